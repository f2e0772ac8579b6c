// Rows of 64 lanes in single precision, and the register-tiled products on them.
#pragma once

#include <immintrin.h>

#include <cstdint>

#include "protocol.hpp"

constexpr int block_lanes = 64;
constexpr int floats = 2 * lanes;
constexpr int vectors = block_lanes / floats;

typedef float Vec __attribute__((vector_size(4 * floats), may_alias));
typedef std::int32_t Ints __attribute__((vector_size(4 * floats), may_alias));

struct alignas(64) Row {
    Vec v[vectors];

    float* lane() { return reinterpret_cast<float*>(v); }
    const float* lane() const { return reinterpret_cast<const float*>(v); }
};

inline Vec at_least(Vec values, float floor) {
#ifdef __AVX512F__
    return _mm512_max_ps(values, _mm512_set1_ps(floor));
#else
    return _mm256_max_ps(values, _mm256_set1_ps(floor));
#endif
}

inline float total(Vec values) {
#ifdef __AVX512F__
    return _mm512_reduce_add_ps(values);
#else
    __m128 sums = _mm256_castps256_ps128(values) + _mm256_extractf128_ps(values, 1);
    sums += _mm_movehl_ps(sums, sums);
    return sums[0] + sums[1];
#endif
}

// 2^t for t <= 0, with a relative error of 3e-6.
inline Vec power_of_two(Vec t) {
    constexpr float rounder = 12582912;
    t = at_least(t, -60);
    const Vec shifted = t + rounder;
    const Vec r = t - (shifted - rounder);
    const Vec p = (((0.00958285364f * r + 0.0559064259f) * r + 0.240240986f) * r + 0.693124193f) * r + 1;
    return (Vec)((Ints)p + ((Ints)shifted << 23));
}

// result[column] = the column of each lane's row, plus its shift.
template <int Columns>
inline void gather(const float* table, const int* rows, const Row* shifts, Row* result) {
    static_assert(Columns % 4 == 0);
    for (int lane = 0; lane < block_lanes; lane += 8) {
        const float* from[8];
        for (int i = 0; i < 8; i++) from[i] = table + std::size_t(rows[lane + i]) * Columns;
        for (int column = 0; column < Columns; column += 4) {
            __m256 in[4];
            for (int i = 0; i < 4; i++) in[i] = _mm256_loadu2_m128(from[i + 4] + column, from[i] + column);
            const __m256 early = _mm256_unpacklo_ps(in[0], in[1]), next_early = _mm256_unpacklo_ps(in[2], in[3]);
            const __m256 late = _mm256_unpackhi_ps(in[0], in[1]), next_late = _mm256_unpackhi_ps(in[2], in[3]);
            const __m256 out[4] = {_mm256_shuffle_ps(early, next_early, 0x44),
                                   _mm256_shuffle_ps(early, next_early, 0xEE), _mm256_shuffle_ps(late, next_late, 0x44),
                                   _mm256_shuffle_ps(late, next_late, 0xEE)};
            for (int i = 0; i < 4; i++) {
                const __m256 shift = _mm256_load_ps(shifts[column + i].lane() + lane);
                _mm256_store_ps(result[column + i].lane() + lane, out[i] + shift);
            }
        }
    }
}

// result[r] = the sum over k of factors[r][k] * terms[k], in tiles of six rows and two vectors.
template <int Rows, int Terms>
inline void multiply(const float (*factors)[Terms], const Row* terms, Row* result) {
    constexpr int tile = Rows < 6 ? Rows : 6;
    for (int v = 0; v < vectors; v += 2) {
        Vec sums[tile][2] = {};
#pragma GCC unroll 1
        for (int k = 0; k < Terms; k++)
            for (int r = 0; r < tile; r++)
                for (int i = 0; i < 2; i++) sums[r][i] += factors[r][k] * terms[k].v[v + i];
        for (int r = 0; r < tile; r++)
            for (int i = 0; i < 2; i++) result[r].v[v + i] = sums[r][i];
    }
    if constexpr (Rows > tile) multiply<Rows - tile, Terms>(factors + tile, terms, result + tile);
}

// result[r][k] += the sum of left[r] * right[k] over the lanes of some periods, which lie `stride` rows apart.
template <int Rows, int Terms>
inline void correlate(const Row* left, const Row* right, int periods, int stride, float (*result)[Terms]) {
    static_assert(Terms % 2 == 0);
    constexpr int tile = Rows < 6 ? Rows : 6;
    for (int k = 0; k < Terms; k += 2) {
        Vec sums[tile][2] = {};
        for (int at = 0; at < periods * stride; at += stride)
#pragma GCC unroll 1
            for (int v = 0; v < vectors; v++)
                for (int r = 0; r < tile; r++)
                    for (int i = 0; i < 2; i++) sums[r][i] += left[at + r].v[v] * right[at + k + i].v[v];
        for (int r = 0; r < tile; r++)
            for (int i = 0; i < 2; i++) result[r][k + i] += total(sums[r][i]);
    }
    if constexpr (Rows > tile) correlate<Rows - tile, Terms>(left + tile, right, periods, stride, result + tile);
}

// The inventory problem of three stages, and the vectors of doubles that its peers work in.
#pragma once

#include <immintrin.h>

#include <array>
#include <cstdint>

#include "protocol.hpp"

constexpr double order_limit = 150;
constexpr double pair_limit = 200;
constexpr int path_columns = 4;
constexpr int stage_count = 3;

using Vector = double __attribute__((vector_size(8 * lanes)));
using Bits = std::uint64_t __attribute__((vector_size(8 * lanes)));

// Several vectors of paths at once hide the latency of a polynomial.
template <int Vectors>
using Tile = std::array<Vector, Vectors>;

#ifdef __AVX512F__
inline Vector at_least(Vector values, Vector floor) { return _mm512_max_pd(values, floor); }
inline Vector at_most(Vector values, Vector ceiling) { return _mm512_min_pd(values, ceiling); }
#else
inline Vector at_least(Vector values, Vector floor) { return _mm256_max_pd(values, floor); }
inline Vector at_most(Vector values, Vector ceiling) { return _mm256_min_pd(values, ceiling); }
#endif
inline Vector all(double value) { return value - Vector{}; }

template <std::size_t Vectors>
double* flat(std::array<Vector, Vectors>& tile) {
    return reinterpret_cast<double*>(tile.data());
}

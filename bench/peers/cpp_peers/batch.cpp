// The inventory policy, written for that one problem: every size is a constant, a tile of paths goes through all three
// stages in full-width vectors, and each Gaussian stays in registers from its distance to its weight. It checks
// nothing. python_peers/inventory_rule.py describes the rule.
#include <immintrin.h>

#include <array>
#include <cstdint>

#include "protocol.hpp"

using Vector = double __attribute__((vector_size(8 * lanes)));
using Bits = std::uint64_t __attribute__((vector_size(8 * lanes)));

constexpr double order_limit = 150;
constexpr double pair_limit = 200;
constexpr int path_columns = 4;
constexpr int stage_count = 3;

// Adding this rounds to a whole number, and leaves that number in the low bits.
constexpr double rounder = 0x1.8p52;

// 2^r on [-1/2, 1/2] to 3e-16, from the highest power down.
constexpr std::array polynomial = {7.072585949269223e-09,
                                   1.0208690299958306e-07,
                                   1.321544258792169e-06,
                                   1.5252657260200837e-05,
                                   0.0001540353044173605,
                                   0.0013333558230164974,
                                   0.009618129107606888,
                                   0.05550410866444772,
                                   0.24022650695910097,
                                   0.69314718055995,
                                   1.0};

#ifdef __AVX512F__
static Vector at_least(Vector values, Vector floor) { return _mm512_max_pd(values, floor); }
static Vector at_most(Vector values, Vector ceiling) { return _mm512_min_pd(values, ceiling); }
#else
static Vector at_least(Vector values, Vector floor) { return _mm256_max_pd(values, floor); }
static Vector at_most(Vector values, Vector ceiling) { return _mm256_min_pd(values, ceiling); }
#endif
static Vector all(double value) { return value - Vector{}; }

// Several vectors of paths at once hide the latency of the polynomial.
template <int Vectors>
using Tile = std::array<Vector, Vectors>;

template <int Inputs, int Columns>
class Stage {
public:
    explicit Stage(const double*& next) {
        const auto take = [&](auto& field) {
            for (double& value : field) value = *next++;
        };
        atoms.resize(*next++);
        weights.resize(atoms.size());
        constant = *next++;
        take(slopes);
        take(factors);
        take(offsets);
        for (auto& atom : atoms) take(atom);
        take(weights);
    }

    template <int N>
    Tile<N> order(const std::array<Tile<N>, Inputs>& inputs, const Tile<N>& previous) const {
        Tile<N> sum;
        std::array<Tile<N>, Columns> z;
        for (int v = 0; v < N; ++v) {
            sum[v] = all(constant);
            for (int k = 0; k < Inputs; ++k) sum[v] += slopes[k] * inputs[k][v];
            for (int k = 0; k < Columns; ++k) z[k][v] = factors[k] * inputs[k][v] + offsets[k];
        }
        for (size_t j = 0; j < atoms.size(); ++j) add_gaussian<N>(z, atoms[j], weights[j], sum);
        for (int v = 0; v < N; ++v) {
            const Vector most = at_most(pair_limit - previous[v], all(order_limit));
            sum[v] = at_most(at_least(sum[v], Vector{}), most);
        }
        return sum;
    }

private:
    using Atom = std::array<double, Columns>;

    template <int N>
    [[gnu::always_inline]] static void add_gaussian(const std::array<Tile<N>, Columns>& z, const Atom& atom,
                                                    double weight, Tile<N>& sum) {
        Tile<N> shifted, r, p;
#pragma GCC unroll 8
        for (int v = 0; v < N; ++v) {
            Vector t{};
            for (int k = 0; k < Columns; ++k) t -= (z[k][v] - atom[k]) * (z[k][v] - atom[k]);
            t = at_least(t, all(-1021));
            shifted[v] = t + rounder;
            r[v] = t - (shifted[v] - rounder);
            p[v] = all(polynomial[0]);
        }
#pragma GCC unroll 10
        for (size_t i = 1; i < polynomial.size(); ++i) {
#pragma GCC unroll 8
            for (int v = 0; v < N; ++v) p[v] = p[v] * r[v] + polynomial[i];
        }
#pragma GCC unroll 8
        for (int v = 0; v < N; ++v) sum[v] += weight * Vector(Bits(p[v]) + (Bits(shifted[v]) << 52));
    }

    double constant;
    std::array<double, Inputs> slopes;
    std::array<double, Columns> factors, offsets;
    std::vector<Atom> atoms;
    std::vector<double> weights;
};

class Policy {
public:
    explicit Policy(const double* next) : first(next), second(next), third(next) {}

    // The last tile overlaps the one before it, so there must be at least one tile of paths.
    template <int N>
    void decide(const double* paths, size_t count, double* orders) const {
        for (size_t row = 0; row < count; row += N * lanes) {
            const size_t start = std::min(row, count - N * lanes);
            decide_tile<N>(paths + start * path_columns, orders + start * stage_count);
        }
    }

private:
    template <int N>
    void decide_tile(const double* __restrict paths, double* __restrict orders) const {
        Tile<N> x, demand1, demand2, stock;
        for (int i = 0; i < N * lanes; ++i) {
            flat(x)[i] = paths[i * path_columns];
            flat(demand1)[i] = paths[i * path_columns + 1];
            flat(demand2)[i] = paths[i * path_columns + 2];
        }
        Tile<N> order1 = first.order<N>({x}, {});
        for (int v = 0; v < N; ++v) stock[v] = order1[v] - demand1[v];
        Tile<N> order2 = second.order<N>({x, demand1, stock, order1}, order1);
        for (int v = 0; v < N; ++v) stock[v] += order2[v] - demand2[v];
        Tile<N> order3 = third.order<N>({x, demand1, demand2, stock, order2}, order2);
        for (int i = 0; i < N * lanes; ++i) {
            orders[i * stage_count] = flat(order1)[i];
            orders[i * stage_count + 1] = flat(order2)[i];
            orders[i * stage_count + 2] = flat(order3)[i];
        }
    }

    static double* flat(auto& tile) { return reinterpret_cast<double*>(tile.data()); }

    const Stage<1, 1> first;
    const Stage<4, 2> second;
    const Stage<5, 5> third;
};

int main(int, char** arguments) {
    const Folder folder = arguments[1];
    const Policy policy(load(folder, "batch-rule.in").data());
    const auto paths = load(folder, "batch.in");
    const size_t count = paths.size() / path_columns;
    std::vector<double> orders(count * stage_count);
    const double seconds = std::min({
        fastest([&] { policy.decide<4>(paths.data(), count, orders.data()); }),
        fastest([&] { policy.decide<6>(paths.data(), count, orders.data()); }),
        fastest([&] { policy.decide<8>(paths.data(), count, orders.data()); }),
    });
    record(folder, "batch", "C++", seconds, orders);
}

// The inventory policy, written for that one problem: every size is a constant, a tile of paths goes through all three
// stages in full-width vectors, and each Gaussian stays in registers from its exponent to its weight. It checks
// nothing. The Gaussians have the engine's own form (GaussianSum.cs), and python_peers/inventory_rule.py has the rule.
#include <bit>
#include <cmath>

#include "inventory.hpp"

// Adding this rounds to a whole number of eighths, and leaves that number in the low bits.
constexpr double eighths_rounder = 0x1.8p49;

// 2^r / leading on [-1/16, 1/16] to 9e-16, from the second highest power down. The highest has the coefficient 1.
constexpr double leading = 0.00015404433819347582;
constexpr std::array short_polynomial = {8.656339469616904,  62.43740732556605, 360.312550997202,
                                         1559.4633972031538, 4499.660219186176, 6491.63748390431};

// This far from an atom its Gaussian counts as zero.
constexpr double reach = 7.75;

// w * 2^-|z - a|^2 is 2^(2 a.z - |z|^2) times a factor, which goes into a table with the eighth roots of two.
template <int Columns>
struct alignas(64) Term {
    std::int64_t powers[8];
    std::int32_t low_words[8], high_words[8];
    double slopes[Columns], norm = 0;

    Term(const std::array<double, Columns>& atom, double weight) {
        for (int k = 0; k < Columns; ++k) {
            slopes[k] = 2 * atom[k];
            norm += atom[k] * atom[k];
        }
        for (std::int64_t k = 0; k < 8; ++k) {
            powers[k] = std::bit_cast<std::int64_t>(weight * leading * std::exp2(k / 8.0 - norm)) - (k << 49);
            low_words[k] = powers[k];
            high_words[k] = powers[k] >> 32;
        }
    }

    // Takes the whole eighths out of two vectors of exponents, and returns their powers.
    [[gnu::always_inline]] Tile<2> split(Tile<2>& exponents) const {
        const Tile<2> rounded = {exponents[0] + eighths_rounder, exponents[1] + eighths_rounder};
#ifdef __AVX512F__
        Tile<2> result;
        for (int i = 0; i < 2; ++i) {
            const __m512i entries = _mm512_permutexvar_epi64(__m512i(rounded[i]), _mm512_load_si512(powers));
            result[i] = Vector(Bits(entries) + (Bits(rounded[i]) << 49));
            exponents[i] = _mm512_reduce_pd(exponents[i], 0x38);
        }
        return result;
#else
        const __m256i eighths = __m256i(_mm256_shuffle_ps(__m256(rounded[0]), __m256(rounded[1]), 0x88));
        const auto pick = [&](const std::int32_t* words) {
            return _mm256_permutevar8x32_epi32(_mm256_load_si256(reinterpret_cast<const __m256i*>(words)), eighths);
        };
        const __m256i low = pick(low_words), high = _mm256_add_epi32(pick(high_words), _mm256_slli_epi32(eighths, 17));
        for (int i = 0; i < 2; ++i) exponents[i] -= rounded[i] - eighths_rounder;
        return {Vector(_mm256_unpacklo_epi32(low, high)), Vector(_mm256_unpackhi_epi32(low, high))};
#endif
    }
};

template <int Inputs, int Columns>
class Stage {
public:
    explicit Stage(const double*& next) {
        const auto take = [&](auto& field) {
            for (double& value : field) value = *next++;
        };
        std::vector<std::array<double, Columns>> atoms(*next++);
        constant = *next++;
        take(slopes);
        take(factors);
        take(offsets);
        for (auto& atom : atoms) take(atom);
        for (const auto& atom : atoms) {
            terms.emplace_back(atom, *next++);
            squared_radius = std::max(squared_radius, std::pow(std::sqrt(terms.back().norm) + reach, 2));
        }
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
        for (int v = 0; v < N; v += 2) add_gaussians<N>(z, v, sum);
        for (int v = 0; v < N; ++v) {
            const Vector most = at_most(pair_limit - previous[v], all(order_limit));
            sum[v] = at_most(at_least(sum[v], Vector{}), most);
        }
        return sum;
    }

private:
    template <int N>
    [[gnu::always_inline]] void add_gaussians(const std::array<Tile<N>, Columns>& z, int v, Tile<N>& sum) const {
        Tile<2> negated_norms = {}, sums = {};
        for (int i = 0; i < 2; ++i)
            for (int k = 0; k < Columns; ++k) negated_norms[i] -= z[k][v + i] * z[k][v + i];
        for (const Term<Columns>& term : terms) {
            Tile<2> exponents = negated_norms;
            for (int i = 0; i < 2; ++i)
                for (int k = 0; k < Columns; ++k) exponents[i] += term.slopes[k] * z[k][v + i];
            const Tile<2> powers = term.split(exponents);
            for (int i = 0; i < 2; ++i) {
                Vector factor = exponents[i] + short_polynomial[0];
                for (size_t n = 1; n < short_polynomial.size(); ++n)
                    factor = factor * exponents[i] + short_polynomial[n];
                sums[i] += powers[i] * factor;
            }
        }
        for (int i = 0; i < 2; ++i) sum[v + i] += negated_norms[i] > -squared_radius ? sums[i] : Vector{};
    }

    double constant;
    std::array<double, Inputs> slopes;
    std::array<double, Columns> factors, offsets;
    std::vector<Term<Columns>> terms;
    double squared_radius = 0;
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
        fastest([&] { policy.decide<2>(paths.data(), count, orders.data()); }),
        fastest([&] { policy.decide<4>(paths.data(), count, orders.data()); }),
        fastest([&] { policy.decide<6>(paths.data(), count, orders.data()); }),
        fastest([&] { policy.decide<8>(paths.data(), count, orders.data()); }),
    });
    record(folder, "batch", "C++", seconds, orders);
}

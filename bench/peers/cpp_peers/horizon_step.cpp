// The gradient of a training step on the inventory problem, in the weights, the atoms and the bandwidths. Every size
// but the number of atoms is a constant, and a tile of paths goes forward and backward through all three stages.
#include <cmath>

#include "inventory.hpp"

constexpr int most_atoms = 64;
constexpr double half_log2e = 0.7213475204444817;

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

template <int N>
[[gnu::always_inline]] inline Tile<N> power_of_two(const Tile<N>& exponents) {
    Tile<N> shifted, r, p;
    for (int v = 0; v < N; ++v) {
        const Vector t = at_least(exponents[v], all(-1021));
        shifted[v] = t + rounder;
        r[v] = t - (shifted[v] - rounder);
        p[v] = all(polynomial[0]);
    }
#pragma GCC unroll 10
    for (size_t i = 1; i < polynomial.size(); ++i)
        for (int v = 0; v < N; ++v) p[v] = p[v] * r[v] + polynomial[i];
    for (int v = 0; v < N; ++v) p[v] = Vector(Bits(p[v]) + (Bits(shifted[v]) << 52));
    return p;
}

inline double total(Vector values) {
    double sum = 0;
    for (int lane = 0; lane < lanes; ++lane) sum += values[lane];
    return sum;
}

// Its Gaussians read the first Columns of its Inputs.
template <int N, int Inputs, int Columns>
class Stage {
public:
    using Rows = std::array<Tile<N>, Inputs>;

    explicit Stage(const double*& next) : atoms(next[0]), center(next[1]), scale(next[2]) {
        next += 3;
        const auto take = [&](double* field, int count) {
            std::copy_n(next, count, field);
            next += count;
        };
        take(centers, Inputs);
        take(factors, Inputs);
        take(sharpness, Columns);
        take(places[0], atoms * Columns);
        take(linear, 1 + Inputs);
        take(weights, atoms);
    }

    void clear() {
        std::fill_n(linear_sums, 1 + Inputs, Vector{});
        std::fill_n(sharpness_sums, Columns, Vector{});
        std::fill_n(moments[0], atoms * (1 + Columns), Vector{});
    }

    Tile<N> order(const Rows& inputs, const Tile<N>& previous) {
        Tile<N> sum;
        for (int v = 0; v < N; ++v) {
            sum[v] = all(linear[0]);
            for (int k = 0; k < Inputs; ++k) {
                x[k][v] = (inputs[k][v] - centers[k]) * factors[k];
                sum[v] += linear[1 + k] * x[k][v];
            }
            for (int k = 0; k < Columns; ++k) z[k][v] = x[k][v] * sharpness[k];
        }
        for (int j = 0; j < atoms; ++j) {
            Tile<N> exponents = {};
            for (int v = 0; v < N; ++v) {
                for (int k = 0; k < Columns; ++k) exponents[v] += (z[k][v] - places[j][k]) * (z[k][v] - places[j][k]);
                exponents[v] *= -half_log2e;
            }
            kernels[j] = power_of_two<N>(exponents);
            for (int v = 0; v < N; ++v) sum[v] += weights[j] * kernels[j][v];
        }
        for (int v = 0; v < N; ++v) {
            raw[v] = center + scale * sum[v];
            room[v] = pair_limit - previous[v];
            sum[v] = at_most(at_least(raw[v], Vector{}), at_most(room[v], all(order_limit)));
        }
        return sum;
    }

    // From the order's adjoints to the inputs'. What the limit on two orders takes goes to the previous one.
    Rows backward(const Tile<N>& order_bar, Tile<N>& previous_bar) {
        Tile<N> bar;
        for (int v = 0; v < N; ++v) {
            const Vector most = at_most(room[v], all(order_limit));
            bar[v] = (raw[v] >= 0) & (raw[v] <= most) ? scale * order_bar[v] : Vector{};
            previous_bar[v] -= (raw[v] > most) & (room[v] < order_limit) ? order_bar[v] : Vector{};
            linear_sums[0] += bar[v];
            for (int k = 0; k < Inputs; ++k) linear_sums[1 + k] += bar[v] * x[k][v];
        }
        add_moments(bar);
        Rows input_bars;
        for (int v = 0; v < N; v += 2) add_pulls(bar, v, input_bars);
        return input_bars;
    }

    // In the engine's order: weights, atoms, and the logarithms of the sharpness.
    void write(std::vector<double>& gradient) const {
        for (Vector sum : linear_sums) gradient.push_back(total(sum));
        const size_t first_weight = gradient.size();
        for (int j = 0; j < atoms; ++j) gradient.push_back(total(moments[j][0]));
        double by_column[Columns];
        for (int k = 0; k < Columns; ++k) by_column[k] = total(sharpness_sums[k]);
        for (int j = 0; j < atoms; ++j)
            for (int k = 0; k < Columns; ++k) {
                gradient.push_back(weights[j] * (total(moments[j][1 + k]) - places[j][k] * gradient[first_weight + j]));
                by_column[k] += gradient.back() * places[j][k];
            }
        gradient.insert(gradient.end(), by_column, by_column + Columns);
    }

private:
    void add_moments(const Tile<N>& bar) {
        for (int j = 0; j < atoms; ++j) {
            Vector sums[1 + Columns];
            for (int k = 0; k <= Columns; ++k) sums[k] = moments[j][k];
            for (int v = 0; v < N; ++v) {
                const Vector weighted = bar[v] * kernels[j][v];
                sums[0] += weighted;
                for (int k = 0; k < Columns; ++k) sums[1 + k] += weighted * z[k][v];
            }
            for (int k = 0; k <= Columns; ++k) moments[j][k] = sums[k];
        }
    }

    void add_pulls(const Tile<N>& bar, int v, Rows& input_bars) {
        Vector sums[1 + Columns][2] = {};
        for (int j = 0; j < atoms; ++j)
            for (int i = 0; i < 2; ++i) {
                const Vector term = weights[j] * kernels[j][v + i];
                sums[0][i] += term;
                for (int k = 0; k < Columns; ++k) sums[1 + k][i] += term * places[j][k];
            }
        for (int i = 0; i < 2; ++i) {
            for (int k = 0; k < Inputs; ++k) input_bars[k][v + i] = bar[v + i] * (linear[1 + k] * factors[k]);
            for (int k = 0; k < Columns; ++k) {
                const Vector point_bar = bar[v + i] * (sums[1 + k][i] - sums[0][i] * z[k][v + i]);
                sharpness_sums[k] += point_bar * z[k][v + i];
                input_bars[k][v + i] += point_bar * (sharpness[k] * factors[k]);
            }
        }
    }

    const int atoms;
    const double center, scale;
    double centers[Inputs], factors[Inputs], sharpness[Columns];
    double places[most_atoms][Columns], linear[1 + Inputs], weights[most_atoms];
    Tile<N> x[Inputs], z[Columns], kernels[most_atoms], raw, room;
    Vector linear_sums[1 + Inputs], sharpness_sums[Columns], moments[most_atoms][1 + Columns];
};

template <int N>
class Gradient {
public:
    explicit Gradient(const double* next) : first(next), second(next), third(next) {}

    // The batch is a whole number of tiles.
    void compute(const double* paths, const std::vector<int>& rows, std::vector<double>& gradient) {
        first.clear();
        second.clear();
        third.clear();
        for (size_t at = 0; at < rows.size(); at += N * lanes) add_tile(paths, &rows[at], 1.0 / rows.size());
        gradient.clear();
        first.write(gradient);
        second.write(gradient);
        third.write(gradient);
    }

private:
    void add_tile(const double* paths, const int* rows, double weight) {
        Tile<N> data[path_columns], stocks[stage_count], orders[stage_count];
        for (int i = 0; i < N * lanes; ++i)
            for (int k = 0; k < path_columns; ++k) flat(data[k])[i] = paths[rows[i] * path_columns + k];
        const auto restock = [&](int t) {
            for (int v = 0; v < N; ++v)
                stocks[t][v] = (t ? stocks[t - 1][v] : Vector{}) + orders[t][v] - data[1 + t][v];
        };
        orders[0] = first.order({data[0]}, {});
        restock(0);
        orders[1] = second.order({data[0], data[1], stocks[0], orders[0]}, orders[0]);
        restock(1);
        orders[2] = third.order({data[0], data[1], data[2], stocks[1], orders[1]}, orders[1]);
        restock(2);

        // An order's adjoint is its stock's, and what the next stage's rule and limit add.
        Tile<N> stock_bar = {}, order_bar, previous_bar = {};
        const auto step_back = [&](int t, const Tile<N>& from_stock, const Tile<N>& from_order) {
            for (int v = 0; v < N; ++v) {
                stock_bar[v] += from_stock[v] + (stocks[t][v] > 0 ? all(2 * weight) : all(-weight));
                order_bar[v] = stock_bar[v] + from_order[v] + previous_bar[v];
            }
            previous_bar = {};
        };
        step_back(2, {}, {});
        const auto third_bars = third.backward(order_bar, previous_bar);
        step_back(1, third_bars[3], third_bars[4]);
        const auto second_bars = second.backward(order_bar, previous_bar);
        step_back(0, second_bars[2], second_bars[3]);
        first.backward(order_bar, previous_bar);
    }

    Stage<N, 1, 1> first;
    Stage<N, 4, 2> second;
    Stage<N, 5, 5> third;
};

int main(int, char** arguments) {
    const Folder folder = arguments[1];
    const auto rule = load(folder, "gradient-rule.in"), paths = load(folder, "gradient-paths.in");
    const auto drawn = load(folder, "gradient-rows.in");
    const std::vector<int> rows(drawn.begin(), drawn.end());
    std::vector<double> gradient;
    const auto time = [&](auto peer) { return fastest([&] { peer.compute(paths.data(), rows, gradient); }); };
    const double seconds =
        std::min({time(Gradient<2>(rule.data())), time(Gradient<4>(rule.data())), time(Gradient<8>(rule.data()))});
    record(folder, "gradient", "C++", seconds, gradient);
}

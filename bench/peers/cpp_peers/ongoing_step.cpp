// A training step of the default ongoing rule, written for one problem: a shop with lost sales and a lead time of two.
// All is in single precision, with every size known to the compiler. SIGNALS is the number of inputs that are data.
// What the plan reads of the forecasts is worked out beforehand, for each row.
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <map>

#include "float_rows.hpp"

constexpr int groups = 4, dimensions = 4, group_atoms = 16;
constexpr int atoms = groups * group_atoms, directions = groups * dimensions;
constexpr int states = 3;  // The shelf, the order that is coming, and the plan. They follow the signals.
constexpr int inputs = SIGNALS + states;
constexpr int features = (inputs + 2) / 2 * 2;  // Then a constant, and padding.

// What follows the signals in the table. The plan is its target, less a share of the stock that two loads leave.
enum Column { demand_at = SIGNALS, unit_at, first_load_at, second_load_at, target_at, row_length };
constexpr int table_columns = (row_length + 3) / 4 * 4;
constexpr float log2e = 1.44269504f;

using Settings = std::map<std::string, double>;

struct Parameters {
    float linear[1 + directions][features];  // The affine part, and then the projections.
    float weights[atoms];
    float places[atoms][dimensions];

    static constexpr int count = (1 + directions) * features + atoms * (1 + dimensions);
    float* all() { return &linear[0][0]; }

    // Visits them in the engine's order.
    template <class Visit>
    void in_order(Visit visit) {
        visit(linear[0][inputs]);
        for (int i = 0; i < inputs; i++) visit(linear[0][i]);
        for (float& weight : weights) visit(weight);
        for (int d = 1; d <= directions; d++)
            for (int i = 0; i < inputs; i++) visit(linear[d][i]);
        for (auto& place : places)
            for (float& coordinate : place) visit(coordinate);
    }
};

// What the pass backward needs of one period.
struct Period {
    Row x[std::max(features, table_columns)];
    Row u[1 + directions];  // The output and the coordinates, and later their adjoints.
    Row kernels[atoms];
    Row weighted[groups][1 + dimensions];
    Row unit, per_unit, raw, excess, after_first, after_second, share;
};

struct SplitMix {
    std::uint64_t state;

    static std::uint64_t mix(std::uint64_t bits) {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
    std::uint64_t next() { return mix(state += 0x9E3779B97F4A7C15); }
};

class Trainer {
public:
    Parameters rule = {}, gradient = {};

    Trainer(const Folder& folder, Settings settings)
        : set(settings), learning(set["learning"]), length(learning + set["tail"]), periods(length) {
        const std::vector<double> rows = load(folder, "ongoing-rows.in"), ends = load(folder, "ongoing-ends.in");
        const std::vector<double> openings = load(folder, "ongoing-states.in");
        table = static_cast<float*>(std::aligned_alloc(64, (ends.size() * table_columns + 15) / 16 * 64));
        std::fill_n(table, ends.size() * table_columns, 0);
        for (std::size_t row = 0; row < ends.size(); row++) {
            std::copy_n(&rows[row * row_length], row_length, table + row * table_columns);
            const double* state = &openings[4 * row];
            beginnings.push_back({int(ends[row]), float(state[0]), float(state[1]), float(state[2]), float(state[3])});
        }
        for (double row : load(folder, "ongoing-starts.in")) starts.push_back(row);
        for (double seed : load(folder, "ongoing-seeds.in")) generators.push_back({SplitMix::mix(seed)});
        jitter = load(folder, "ongoing-jitter.in");
        const std::vector<double> stored = load(folder, "ongoing-rule.in");
        rule.in_order([at = stored.begin()](float& value) mutable { value = *at++; });
        set_paces();
    }

    void step() {
        const double progress = double(taken % int(set["steps"])) / set["steps"];
        pack();
        gradient = {};
        std::memset(moments, 0, sizeof moments);
        for (SplitMix& generator : generators) {
            start(generator);
            for (int t = 0; t < length; t++) forward(t);
            backward();
        }
        unpack();
        adam(set["step_size"] * std::min((taken + 1) / 20.0, 1.0) * (1 - progress));
    }

private:
    struct Beginning {
        int end;
        float left, coming, due, weight;
    };

    Settings set;
    const int learning, length, unlearned = set["unlearned"];
    const float order_scale = set["order_scale"], gain = set["gain"];
    const float fade_end = set["fade_to"], fade_slope = 1 / (set["fade_to"] - set["fade_from"]);
    const float centers[states] = {float(set["center_0"]), float(set["center_1"]), float(set["center_2"])};
    const float factors[states] = {float(set["factor_0"]), float(set["factor_1"]), float(set["factor_2"])};
    std::vector<Period> periods;
    float* table;
    std::vector<Beginning> beginnings;
    std::vector<int> starts;
    std::vector<double> jitter;
    std::vector<SplitMix> generators;

    Parameters paces = {}, decays = {}, means = {}, squares = {};
    float exponents[atoms][1 + dimensions], pulls[groups][1 + dimensions][group_atoms];
    float to_states[states][1 + directions];
    float moments[groups][1 + dimensions][group_atoms];
    float usual_length = 0;
    int taken = 0;

    alignas(64) int rows[block_lanes], last_rows[block_lanes];
    Row shifts[table_columns] = {}, left, coming, due, periods_left, emphasis;

    void set_paces() {
        for (int d = 0; d <= directions; d++)
            for (int i = 0; i < inputs; i++) {
                paces.linear[d][i] = d == 0 ? 1 : 0.5f;
                decays.linear[d][i] = i >= SIGNALS ? 0 : set["decay"] * (d == 0 ? 0.1 : 1);
            }
        paces.linear[0][inputs] = 1;
        std::fill_n(paces.weights, atoms, 1);
        std::fill_n(decays.weights, atoms, set["decay"]);
        for (auto& place : paces.places) std::fill_n(place, dimensions, 1);
    }

    void pack() {
        for (int j = 0; j < atoms; j++) {
            auto& pull_of = pulls[j / group_atoms];
            exponents[j][0] = 0;
            pull_of[0][j % group_atoms] = rule.weights[j];
            for (int d = 0; d < dimensions; d++) {
                exponents[j][0] -= 0.5f * log2e * rule.places[j][d] * rule.places[j][d];
                exponents[j][1 + d] = log2e * rule.places[j][d];
                pull_of[1 + d][j % group_atoms] = rule.weights[j] * rule.places[j][d];
            }
        }
        for (int d = 0; d <= directions; d++)
            for (int s = 0; s < states; s++) to_states[s][d] = rule.linear[d][SIGNALS + s] * factors[s];
    }

    // An order that would come after the window's end need not be worked out.
    bool arrives(int t) const { return t + 2 < length; }

    void prefetch(int ahead) const {
        for (int row : rows)
            for (int at = 0; at < table_columns; at += 16)
                __builtin_prefetch(table + std::size_t(row + ahead) * table_columns + at, 0, 2);
    }

    void start(SplitMix& generator) {
        for (int& row : rows) row = starts[(generator.next() >> 32) * starts.size() >> 32];
        prefetch(0);
        for (int signal = 0; signal < SIGNALS; signal++) {
            if (jitter[signal] == 0) continue;
            std::uint64_t bits[block_lanes / 4];
            std::int16_t draws[block_lanes];
            for (std::uint64_t& four : bits) four = generator.next();
            std::memcpy(draws, bits, sizeof draws);
            const float factor = jitter[signal] / 65536;
            for (int lane = 0; lane < block_lanes; lane++) shifts[signal].lane()[lane] = draws[lane] * factor;
        }
        for (int lane = 0; lane < block_lanes; lane++) {
            const Beginning& from = beginnings[rows[lane]];
            last_rows[lane] = from.end - 1;
            periods_left.lane()[lane] = from.end - rows[lane];
            left.lane()[lane] = from.left;
            coming.lane()[lane] = from.coming;
            due.lane()[lane] = from.due;
            emphasis.lane()[lane] = from.weight;
        }
    }

    void add_group(Period& now, int group) const {
        const Row* u = now.u + 1 + group * dimensions;
        for (int v = 0; v < vectors; v += 2) {
            Vec base[2] = {}, sums[2] = {};
            for (int i = 0; i < 2; i++) {
                for (int d = 0; d < dimensions; d++) base[i] += u[d].v[v + i] * u[d].v[v + i];
                base[i] *= -0.5f * log2e;
            }
#pragma GCC unroll 2
            for (int j = group * group_atoms; j < (group + 1) * group_atoms; j++)
                for (int i = 0; i < 2; i++) {
                    Vec exponent = base[i] + exponents[j][0];
                    for (int d = 0; d < dimensions; d++) exponent += exponents[j][1 + d] * u[d].v[v + i];
                    const Vec kernel = power_of_two(exponent);
                    now.kernels[j].v[v + i] = kernel;
                    sums[i] += rule.weights[j] * kernel;
                }
            for (int i = 0; i < 2; i++) now.u[0].v[v + i] += sums[i];
        }
    }

    void forward(int t) {
        Period& now = periods[t];
        prefetch(1);
        gather<table_columns>(table, rows, shifts, now.x);
        for (int lane = 0; lane < block_lanes; lane++) rows[lane] = std::min(rows[lane] + 1, last_rows[lane]);
        for (int v = 0; v < vectors; v++) {
            const Vec shelf = left.v[v] + due.v[v];
            now.excess.v[v] = shelf - now.x[demand_at].v[v];
            now.unit.v[v] = now.x[unit_at].v[v];
            now.per_unit.v[v] = 1 / now.unit.v[v];
            now.after_first.v[v] = shelf - now.x[first_load_at].v[v];
            now.after_second.v[v] = at_least(now.after_first.v[v], 0) + coming.v[v] - now.x[second_load_at].v[v];
            now.raw.v[v] = now.x[target_at].v[v] - gain * at_least(now.after_second.v[v], 0);
            const Vec read[states] = {shelf, coming.v[v], now.raw.v[v]};
            Vec farthest = {};
            for (int s = 0; s < states; s++) {
                const Vec input = now.x[SIGNALS + s].v[v] = (read[s] * now.per_unit.v[v] - centers[s]) * factors[s];
                const Vec distance = (Vec)((Ints)input & 0x7FFFFFFF);
                farthest = farthest > distance ? farthest : distance;
            }
            now.share.v[v] = 1 - at_least(1 - at_least((fade_end - farthest) * fade_slope, 0), 0);
            now.x[inputs].v[v] = Vec{} + 1;
        }
        if (arrives(t)) {
            multiply<1 + directions, features>(rule.linear, now.x, now.u);
            for (int group = 0; group < groups; group++) add_group(now, group);
        }
        for (int v = 0; v < vectors; v++) {
            if (arrives(t)) now.raw.v[v] += order_scale * now.u[0].v[v] * now.share.v[v] * now.unit.v[v];
            left.v[v] = at_least(now.excess.v[v], 0);
            due.v[v] = coming.v[v];
            coming.v[v] = at_least(now.raw.v[v], 0);
        }
    }

    void group_backward(Period& now, int group, bool learns) const {
        Row sums[1 + dimensions];
        Row* u = now.u + 1 + group * dimensions;
        multiply<1 + dimensions, group_atoms>(pulls[group], now.kernels + group * group_atoms, sums);
        for (int v = 0; v < vectors; v++) {
            const Vec bar = now.u[0].v[v];
            if (learns) now.weighted[group][0].v[v] = bar;
            for (int d = 0; d < dimensions; d++) {
                if (learns) now.weighted[group][1 + d].v[v] = bar * u[d].v[v];
                u[d].v[v] = bar * (sums[1 + d].v[v] - u[d].v[v] * sums[0].v[v]);
            }
        }
    }

    void backward() {
        Row left_bar = {}, coming_bar = {}, due_bar = {};
        for (int t = length - 1; t >= 0; t--) {
            Period& now = periods[t];
            const bool learns = t < learning;
            const float fade = std::min(1.0, (length - t) / (1 + (length - learning) / 3.0));
            Row weight, raw_bar, state_bars[states];
            for (int v = 0; v < vectors; v++) {
                weight.v[v] = periods_left.v[v] > float(t) ? fade * emphasis.v[v] : 0;
                raw_bar.v[v] = now.raw.v[v] >= 0 ? coming_bar.v[v] : 0;
                const Vec bar = raw_bar.v[v] * order_scale * now.unit.v[v] * now.share.v[v];
                now.u[0].v[v] = !learns ? bar : periods_left.v[v] > float(t + unlearned) ? bar : 0;
            }
            if (arrives(t)) {
                for (int group = 0; group < groups; group++) group_backward(now, group, learns);
                multiply<states, 1 + directions>(to_states, now.u, state_bars);
            } else {
                std::fill_n(state_bars, states, Row{});
            }
            for (int v = 0; v < vectors; v++) {
                const Vec excess = now.excess.v[v];
                const Vec kept = excess >= 0 ? 0.2f * weight.v[v] + left_bar.v[v] : 0;
                const Vec lost = excess <= 0 ? weight.v[v] : 0;
                const Vec plan_bar = raw_bar.v[v] + state_bars[2].v[v] * now.per_unit.v[v];
                const Vec second_bar = now.after_second.v[v] >= 0 ? -gain * plan_bar : 0;
                const Vec first_bar = now.after_first.v[v] >= 0 ? second_bar : 0;
                coming_bar.v[v] = due_bar.v[v] + second_bar + state_bars[1].v[v] * now.per_unit.v[v];
                left_bar.v[v] = due_bar.v[v] = kept - lost + first_bar + state_bars[0].v[v] * now.per_unit.v[v];
            }
        }

        constexpr int stride = sizeof(Period) / sizeof(Row);
        const Period& first = periods[0];
        correlate<1 + directions, features>(first.u, first.x, learning, stride, gradient.linear);
        for (int group = 0; group < groups; group++) {
            const Row* kernels = first.kernels + group * group_atoms;
            correlate<1 + dimensions, group_atoms>(first.weighted[group], kernels, learning, stride, moments[group]);
        }
    }

    void unpack() {
        for (int j = 0; j < atoms; j++) {
            const auto& own = moments[j / group_atoms];
            gradient.weights[j] = own[0][j % group_atoms];
            for (int d = 0; d < dimensions; d++) {
                const float towards = own[1 + d][j % group_atoms] - rule.places[j][d] * gradient.weights[j];
                gradient.places[j][d] = rule.weights[j] * towards;
            }
        }
    }

    // With a long gradient cut down to three times the usual one, and decoupled decay.
    void adam(float step_size) {
        float square = 0;
        for (float value : gradient.linear[0]) square += value * value;
        for (float value : gradient.weights) square += value * value;
        const float norm = std::sqrt(square);
        usual_length = taken == 0 ? norm : usual_length;
        const float kept = std::min(norm, 3 * usual_length);
        usual_length = 0.9f * usual_length + 0.1f * kept;
        taken++;
        const float unbias = std::sqrt(1 - std::pow(0.99, taken)) / (1 - std::pow(0.9, taken));
        for (int i = 0; i < Parameters::count; i++) {
            const float value = kept / norm * gradient.all()[i];
            const float mean = means.all()[i] = 0.9f * means.all()[i] + 0.1f * value;
            const float energy = squares.all()[i] = 0.99f * squares.all()[i] + 0.01f * value * value;
            const float direction = unbias * mean / std::sqrt(energy + 1e-30f);
            rule.all()[i] -= paces.all()[i] * step_size * (direction + decays.all()[i] * rule.all()[i]);
        }
    }
};

int main(int, char** arguments) {
    const Folder folder = arguments[1];
    Settings settings;
    std::ifstream file(folder / "ongoing-settings.in");
    for (std::string name; file >> name;) file >> settings[name];
    if (settings["signals"] != SIGNALS || settings["atoms"] != atoms || settings["lanes"] != block_lanes) {
        std::fprintf(stderr, "The rule does not have the shape that this peer was built for.\n");
        return 1;
    }

    static Trainer trainer(folder, settings);
    std::vector<double> results;
    const auto keep = [&](float value) { results.push_back(value); };
    trainer.step();
    trainer.gradient.in_order(keep);
    double largest = 0;
    for (double value : results) largest = std::max(largest, std::abs(value));
    for (double& value : results) value /= largest;
    for (int step = 1; step < settings["compared_steps"]; step++) trainer.step();
    trainer.rule.in_order(keep);

    constexpr int steps = 10;
    const auto take_steps = [] {
        for (int step = 0; step < steps; step++) trainer.step();
    };
    record(folder, "ongoing", "c++", fastest(take_steps, 1) / steps, results);
}

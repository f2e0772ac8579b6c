// SMOK on the inventory problem with Eigen. It has the engine's shortcuts: one sweep of distances for all stages, and
// the new atom tested before any factor is touched. Each stage keeps the inverse R of its Cholesky factor, so a solve
// is two matrix-vector products, which Eigen does faster than substitution. Every update is O(M²), and a step allocates
// nothing.
//
// Sweeps over the atoms are aligned and padded to whole vectors of the widest kind, so none falls back to scalars. In
// the padding the weights and R are zero, and the diagonal of the inverse is one.
#pragma once

#include <Eigen/Dense>
#include <vector>

#include "protocol.hpp"

class Smok {
    using Index = Eigen::Index;
    using Matrix = Eigen::MatrixXd;
    using Vector = Eigen::VectorXd;
    using Sweep = Eigen::Map<Eigen::ArrayXd, Eigen::AlignedMax>;
    static constexpr Index capacity = 200;
    static constexpr double jitter = 1e-7;
    static_assert(capacity % lanes == 0);

public:
    // The input has the settings, the inputs' and the outputs' centers and scales, and then the paths.
    explicit Smok(const std::vector<double>& input)
        : stages(input[0]),
          width(input[1]),
          inputs(1 + (stages - 1) * width),
          outputs(stages * width),
          step_size(input[2]),
          decay(1 - step_size * input[3]),
          penalty(input[4]),
          gamma(0.5 / (input[5] * input[5])),
          budget(std::pow(input[6] * step_size * step_size, 2)) {
        const double cost_scale = input[7];
        const double* next = input.data() + 8;
        const auto take = [&](Index length) -> Vector {
            next += length;
            return Eigen::Map<const Vector>(next - length, length);
        };
        input_centers = take(inputs);
        input_factors = take(inputs).cwiseInverse();
        centers = take(outputs);
        scales = take(outputs);
        step_factors = -step_size / cost_scale * scales;
        paths = Eigen::Map<const Matrix>(next, 1 + outputs, (input.data() + input.size() - next) / (1 + outputs));

        atoms = Matrix::Zero(capacity, inputs);
        weights = Matrix::Zero(capacity, outputs);
        kernel = solved = half = norms = Matrix::Zero(capacity, stages);
        diagonal = Matrix::Ones(capacity, stages);
        roots.assign(stages, Matrix::Zero(capacity, capacity));
        distances = errors = sums = Vector::Zero(capacity);
        point = Vector::Zero(inputs);
        orders = amounts = Vector::Zero(outputs);
        pivots = slopes = Vector::Zero(stages);
    }

    Index path_count() const { return paths.cols(); }

    void pass() {
        for (Index row = 0; row < paths.cols(); ++row) learn(paths.col(row));
    }

    // The number of atoms, and the rule at the mean of the inputs.
    Vector summary() {
        point.setZero();
        predict();
        Vector result(1 + outputs);
        result << count, orders;
        return result;
    }

private:
    Index padded() const { return (count + lanes - 1) / lanes * lanes; }

    Sweep sweep(auto& table, Index column = 0) const { return {table.data() + column * capacity, padded()}; }

    void predict() {
        sweep(distances) = 0;
        for (Index t = 0, c = 0; t < stages; ++t) {
            for (; c < 1 + t * width; ++c) sweep(distances) += (sweep(atoms, c) - point[c]).square();
            sweep(kernel, t) = (-gamma * sweep(distances)).exp();
            for (Index j = t * width; j < (t + 1) * width; ++j)
                orders[j] = (sweep(weights, j) * sweep(kernel, t)).sum();
        }
    }

    void subgradient(const Eigen::Ref<const Vector>& path) {
        double stock = 0;
        for (Index t = 0; t < stages; ++t) {
            stock += (orders.segment(t * width, width) - path.segment(1 + t * width, width)).sum();
            slopes[t] = stock > 0 ? 2 : -1;
        }
        amounts = 2 * penalty * (orders - orders.cwiseMax(0).cwiseMin(150.0 / width));
        double later = 0;
        for (Index t = stages - 1; t >= 0; --t) {
            later += slopes[t];
            for (Index j = t * width; j < (t + 1) * width; ++j) {
                const double earlier = t > 0 ? orders[j - width] : 0;
                const double pair = 2 * penalty * std::max(orders[j] + earlier - 200.0 / width, 0.0);
                amounts[j] += later + pair;
                if (t > 0) amounts[j - width] += pair;
            }
        }
    }

    void learn(const Eigen::Ref<const Vector>& path) {
        point = (path.head(inputs) - input_centers).cwiseProduct(input_factors);
        predict();
        orders = centers + scales.cwiseProduct(orders);
        subgradient(path);
        amounts = amounts.cwiseProduct(step_factors);

        double spent = 0;
        sweep(errors) = 0;
        for (Index t = 0; t < stages; ++t) {
            solve(t);
            pivots[t] = std::max(1 + jitter - sweep(half, t).square().sum(), jitter);
            spent += pivots[t] * amounts.segment(t * width, width).squaredNorm();
            sweep(errors) += sweep(norms, t) / (sweep(diagonal, t) + sweep(solved, t).square() * (1 / pivots[t]));
        }
        const double cheapest_old = count == 0 ? INFINITY : decay * decay * errors.head(count).minCoeff();
        if (spent <= budget && spent <= cheapest_old) {
            shift(decay);
            // Dropping an old atom as well costs at least what dropping it alone would have.
            if (cheapest_old <= budget) prune(spent);
        } else {
            append();
            prune(0);
        }
    }

    void prune(double spent) {
        while (count > 0) {
            sweep(errors) = 0;
            for (Index t = 0; t < stages; ++t) sweep(errors) += sweep(norms, t) / sweep(diagonal, t);
            spent += errors.head(count).minCoeff();
            if (spent > budget) return;
            Index cheapest;
            errors.head(count).minCoeff(&cheapest);
            remove(cheapest);
        }
    }

    void solve(Index t) {
        const Index size = padded();
        const auto root = roots[t].topLeftCorner(size, size);
        const auto k = kernel.col(t).head(size);
        auto y = half.col(t).head(size);
        auto x = solved.col(t).head(size);
        if (size <= 32) {
            y.noalias() = root.leftCols(count) * k.head(count);
            x.head(count).noalias() = root.leftCols(count).transpose() * y;
            return;
        }
        // Two panels skip the quarter of the matrix that is all zeros; Eigen's triangular product is slower than
        // either.
        const Index top = size / (2 * lanes) * lanes;
        const auto corner = root.block(top, top, size - top, count - top);
        y.noalias() = root.leftCols(top) * k.head(top);
        y.tail(size - top).noalias() += corner * k.segment(top, count - top);
        x.head(top).noalias() = root.leftCols(top).transpose() * y;
        x.segment(top, count - top).noalias() = corner.transpose() * y.tail(size - top);
    }

    void shift(double keep) {
        for (Index t = 0; t < stages; ++t) {
            sweep(norms, t) = 0;
            for (Index j = t * width; j < (t + 1) * width; ++j) {
                sweep(weights, j) = keep * sweep(weights, j) + amounts[j] * sweep(solved, t);
                sweep(norms, t) += sweep(weights, j).square();
            }
        }
    }

    void append() {
        for (Index t = 0; t < stages; ++t) {
            const double inverse = 1 / std::sqrt(pivots[t]);
            roots[t].row(count).head(count) = -inverse * solved.col(t).head(count);
            roots[t](count, count) = inverse;
            diagonal(count, t) = 0;
            diagonal.col(t).head(count + 1) += roots[t].row(count).head(count + 1).cwiseAbs2();
            solved.col(t).head(count).setZero();
            solved(count, t) = 1;
        }
        atoms.row(count++) = point;
        shift(decay);
    }

    // Rotations fold the column's entries into one row, which is then dropped with the column.
    void remove_from_root(Index t, Index gone) {
        auto root = roots[t].topLeftCorner(count, count);
        sums.head(count) = root.row(gone);
        for (Index i = gone + 1; i < count; ++i) {
            const double length = std::sqrt(sums[gone] * sums[gone] + root(i, gone) * root(i, gone));
            const double c = sums[gone] / length;
            const double s = root(i, gone) / length;
            root.row(i - 1).head(i + 1) = c * root.row(i).head(i + 1) - s * sums.head(i + 1).transpose();
            sums.head(i + 1) = c * sums.head(i + 1) + s * root.row(i).head(i + 1).transpose();
        }
        for (Index j = gone; j < count - 1; ++j) root.col(j) = root.col(j + 1);
        root.row(count - 1).setZero();
        root.col(count - 1).setZero();
        diagonal.col(t).head(count) = root.colwise().squaredNorm();
        diagonal(count - 1, t) = 1;
    }

    void remove(Index gone) {
        for (Index t = 0; t < stages; ++t) {
            const auto root = roots[t].topLeftCorner(count, count);
            solved.col(t).head(count).noalias() = root.transpose() * root.col(gone);
            amounts.segment(t * width, width) = -weights.row(gone).segment(t * width, width) / solved(gone, t);
            remove_from_root(t, gone);
        }
        shift(1);
        for (Matrix* table : {&atoms, &weights, &norms, &solved}) {
            for (Index c = 0; c < table->cols(); ++c) {
                std::copy_n(&(*table)(gone + 1, c), count - gone - 1, &(*table)(gone, c));
            }
            table->row(count - 1).setZero();
        }
        --count;
    }

    const Index stages, width, inputs, outputs;
    const double step_size, decay, penalty, gamma, budget;
    Index count = 0;
    Vector input_centers, input_factors, centers, scales, step_factors;
    Vector distances, errors, sums, point, orders, amounts, pivots, slopes;
    Matrix paths, atoms, weights, kernel, solved, half, diagonal, norms;
    std::vector<Matrix> roots;
};

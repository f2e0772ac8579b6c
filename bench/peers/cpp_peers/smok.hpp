// SMOK on the inventory problem with Eigen. It has the engine's shortcuts: one sweep of distances for all stages, and
// the new atom tested before any factor is touched. Each stage keeps the inverse R of its Cholesky factor, so a solve
// is two matrix-vector products, which Eigen does faster than substitution. Every update is O(M²), and a step allocates
// nothing.
#pragma once

#include <Eigen/Dense>
#include <vector>

#include "protocol.hpp"

class Smok {
    using Index = Eigen::Index;
    using Matrix = Eigen::MatrixXd;
    using Vector = Eigen::VectorXd;
    static constexpr Index capacity = 200;
    static constexpr double jitter = 1e-7;

public:
    explicit Smok(const std::vector<double>& input)
        : stages(input[0]),
          width(input[1]),
          inputs(1 + (stages - 1) * width),
          outputs(stages * width),
          step_size(input[2]),
          decay(1 - input[2] * input[3]),
          penalty(input[4]),
          gamma(0.5 / (input[5] * input[5])),
          budget(std::pow(input[6] * input[2] * input[2], 2)) {
        const double* next = input.data() + 8;
        const auto take = [&](Index count) -> Vector {
            next += count;
            return Eigen::Map<const Vector>(next - count, count);
        };
        input_centers = take(inputs);
        input_factors = take(inputs).cwiseInverse();
        centers = take(outputs);
        scales = take(outputs);
        step_factors = -step_size / input[7] * scales;
        paths = Eigen::Map<const Matrix>(next, 1 + outputs, (input.data() + input.size() - next) / (1 + outputs));
        atoms = Matrix::Zero(capacity, inputs);
        weights = Matrix::Zero(capacity, outputs);
        kernel = solved = half = diagonal = norms = Matrix::Zero(capacity, stages);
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
    void predict() {
        auto squares = distances.head(count).array();
        squares = 0;
        for (Index t = 0, c = 0; t < stages; ++t) {
            for (; c < 1 + t * width; ++c) squares += (atoms.col(c).head(count).array() - point[c]).square();
            // Whole packets, so that no entry falls back to the scalar exp.
            const Index padded = (count + lanes - 1) / lanes * lanes;
            kernel.col(t).head(padded) = (-gamma * distances.head(padded).array()).exp();
            for (Index j = t * width; j < (t + 1) * width; ++j)
                orders[j] = weights.col(j).head(count).dot(kernel.col(t).head(count));
        }
    }

    void subgradient(const Eigen::Ref<const Vector>& path) {
        double stock = 0, later = 0;
        for (Index t = 0; t < stages; ++t) {
            stock += (orders.segment(t * width, width) - path.segment(1 + t * width, width)).sum();
            slopes[t] = stock > 0 ? 2 : -1;
        }
        amounts = 2 * penalty * (orders - orders.cwiseMax(0).cwiseMin(150.0 / width));
        for (Index t = stages - 1; t >= 0; --t) {
            later += slopes[t];
            for (Index j = t * width; j < (t + 1) * width; ++j) {
                const double pair =
                    2 * penalty * std::max(orders[j] + (t > 0 ? orders[j - width] : 0) - 200.0 / width, 0.0);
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
        errors.head(count).setZero();
        for (Index t = 0; t < stages; ++t) {
            solve(t);
            pivots[t] = std::max(1 + jitter - half.col(t).head(count).squaredNorm(), jitter);
            spent += pivots[t] * amounts.segment(t * width, width).squaredNorm();
            errors.head(count).array() +=
                norms.col(t).head(count).array() /
                (diagonal.col(t).head(count).array() + solved.col(t).head(count).array().square() * (1 / pivots[t]));
        }
        if (spent <= budget && (count == 0 || spent <= decay * decay * errors.head(count).minCoeff())) {
            shift(decay);
        } else {
            append();
            spent = 0;
        }
        while (count > 0) {
            errors.head(count).setZero();
            for (Index t = 0; t < stages; ++t)
                errors.head(count).array() += norms.col(t).head(count).array() / diagonal.col(t).head(count).array();
            if ((spent += errors.head(count).minCoeff()) > budget) break;
            Index cheapest;
            errors.head(count).minCoeff(&cheapest);
            remove(cheapest);
        }
    }

    void solve(Index t) {
        const auto root = roots[t].topLeftCorner(count, count);
        if (count <= 32) {
            half.col(t).head(count).noalias() = root * kernel.col(t).head(count);
            solved.col(t).head(count).noalias() = root.transpose() * half.col(t).head(count);
            return;
        }
        // Two panels skip the quarter of the matrix that is all zeros; Eigen's triangular product is slower than
        // either.
        const Index top = count / 8 * 4, rest = count - top;
        half.col(t).head(count).noalias() = root.leftCols(top) * kernel.col(t).head(top);
        half.col(t).segment(top, rest).noalias() +=
            root.bottomRightCorner(rest, rest) * kernel.col(t).segment(top, rest);
        solved.col(t).head(top).noalias() = root.leftCols(top).transpose() * half.col(t).head(count);
        solved.col(t).segment(top, rest).noalias() =
            root.bottomRightCorner(rest, rest).transpose() * half.col(t).segment(top, rest);
    }

    void shift(double keep) {
        for (Index t = 0; t < stages; ++t) {
            auto norm = norms.col(t).head(count).array();
            norm = 0;
            for (Index j = t * width; j < (t + 1) * width; ++j) {
                auto own = weights.col(j).head(count);
                own = keep * own + amounts[j] * solved.col(t).head(count);
                norm += own.array().square();
            }
        }
    }

    void append() {
        for (Index t = 0; t < stages; ++t) {
            const double inverse = 1 / std::sqrt(pivots[t]);
            roots[t].row(count).head(count) = -inverse * solved.col(t).head(count);
            roots[t].col(count).head(count).setZero();
            roots[t](count, count) = inverse;
            diagonal(count, t) = 0;
            diagonal.col(t).head(count + 1) += roots[t].row(count).head(count + 1).cwiseAbs2();
            solved.col(t).head(count).setZero();
            solved(count, t) = 1;
        }
        atoms.row(count) = point;
        weights.row(count++).setZero();
        shift(decay);
    }

    void remove(Index gone) {
        for (Index t = 0; t < stages; ++t) {
            auto root = roots[t].topLeftCorner(count, count);
            solved.col(t).head(count).noalias() = root.transpose() * root.col(gone);
            amounts.segment(t * width, width) = -weights.row(gone).segment(t * width, width) / solved(gone, t);
            // Rotations fold the column's entries into one row, which is then dropped with the column.
            sums.head(count) = root.row(gone);
            for (Index i = gone + 1; i < count; ++i) {
                const double length = std::sqrt(sums[gone] * sums[gone] + root(i, gone) * root(i, gone)),
                             c = sums[gone] / length, s = root(i, gone) / length;
                root.row(i - 1).head(i + 1) = c * root.row(i).head(i + 1) - s * sums.head(i + 1).transpose();
                sums.head(i + 1) = c * sums.head(i + 1) + s * root.row(i).head(i + 1).transpose();
            }
            for (Index j = gone; j < count - 1; ++j) root.col(j) = root.col(j + 1);
            diagonal.col(t).head(count - 1) = root.topLeftCorner(count - 1, count - 1).colwise().squaredNorm();
        }
        shift(1);
        for (Matrix* table : {&atoms, &weights, &norms}) {
            for (Index c = 0; c < table->cols(); ++c)
                std::copy_n(&(*table)(gone + 1, c), count - gone - 1, &(*table)(gone, c));
        }
        --count;
    }

    const Index stages, width, inputs, outputs;
    const double step_size, decay, penalty, gamma, budget;
    Index count = 0;
    Vector input_centers, input_factors, centers, scales, step_factors, distances, errors, sums, point, orders, amounts,
        pivots, slopes;
    Matrix paths, atoms, weights, kernel, solved, half, diagonal, norms;
    std::vector<Matrix> roots;
};

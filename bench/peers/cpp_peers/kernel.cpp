// The kernel matrix in Eigen: distances by one matrix product, in blocks that stay in cache for the exp.
#include <Eigen/Dense>

#include "protocol.hpp"

using Eigen::Index;
using Eigen::MatrixXd;
using Points = Eigen::Map<const MatrixXd>;

constexpr Index point_count = 1024;
constexpr Index atom_count = 256;

static void fill(const Points& points, const Points& atoms, double gamma, Index block, MatrixXd& result) {
    const MatrixXd scaled = 2 * gamma * atoms.transpose();
    const Eigen::ArrayXd atom_terms = gamma * atoms.colwise().squaredNorm();
    for (Index first = 0; first < point_count; first += block) {
        result.middleCols(first, block).noalias() = scaled * points.middleCols(first, block);
        for (Index i = first; i < first + block; ++i) {
            result.col(i) = (result.col(i).array() - atom_terms - gamma * points.col(i).squaredNorm()).exp();
        }
    }
}

int main(int, char** arguments) {
    const Folder folder = arguments[1];
    for (const Index columns : {4, 32, 100}) {
        const std::string workload = "kernel-" + std::to_string(columns);
        const auto input = load(folder, workload + ".in");
        const Points points(input.data(), columns, point_count);
        const Points atoms(input.data() + columns * point_count, columns, atom_count);
        MatrixXd result(atom_count, point_count);
        double best = std::numeric_limits<double>::infinity();
        for (const Index block : {64, 256, 1024}) {
            best = std::min(best, fastest([&] { fill(points, atoms, 0.5 / columns, block, result); }, 0.08));
        }
        record(folder, workload, "Eigen", best, result);
    }
}

// Changes to a Cholesky factor, in Eigen and in qrupdate. Each leaves its upper factor for comparison.
#include <Eigen/Dense>

#include "protocol.hpp"

extern "C" {
void dch1up_(const int* n, double* r, const int* ldr, double* u, double* w);
void dch1dn_(const int* n, double* r, const int* ldr, double* u, double* w, int* info);
void dchdex_(const int* n, double* r, const int* ldr, const int* j, double* w);
}

using Eigen::MatrixXd;
using Eigen::VectorXd;

struct Workload {
    Workload(const Folder& folder, int size) : folder(folder), size(size), gone(size / 4) {
        const auto input = load(folder, "cholesky-" + std::to_string(size) + ".in");
        fresh.compute(Eigen::Map<const MatrixXd>(input.data(), size, size));
        for (size_t at = size * size; at < input.size(); at += size) {
            vectors.push_back(Eigen::Map<const VectorXd>(input.data() + at, size));
        }
    }

    // A small factor loses its row too quickly to time, so several copies do.
    std::vector<MatrixXd> copies() const { return std::vector<MatrixXd>(std::max(256 / size, 1)); }

    void report(const std::string& operation, const std::string& peer, double seconds, const MatrixXd& upper) const {
        record(folder, operation + "-" + std::to_string(size), peer, seconds, upper);
    }

    const Folder folder;
    const int size;
    const int gone;
    Eigen::LLT<MatrixXd> fresh;
    std::vector<VectorXd> vectors;
};

// Eigen has no removal: close the gap, then fold the lost column into the trailing block.
static void remove_row(MatrixXd& lower, int gone, VectorXd& column) {
    const int size = lower.rows();
    const int rest = size - gone - 1;
    column.head(rest) = lower.col(gone).tail(rest);
    for (int j = 0; j < size - 1; ++j) {
        const int top = std::max(j, gone);
        std::copy_n(&lower(top + 1, j < gone ? j : j + 1), size - 1 - top, &lower(top, j));
    }
    auto trailing = lower.block(gone, gone, rest, rest);
    Eigen::internal::llt_inplace<double, Eigen::Lower>::rankUpdate(trailing, column.head(rest), 1.0);
}

static void time_eigen(const Workload& work) {
    Eigen::LLT<MatrixXd> llt;
    const auto reset = [&] { llt = work.fresh; };
    const auto change = [&](double sign) {
        for (const auto& x : work.vectors) llt.rankUpdate(x, sign);
    };
    double seconds = fastest_after(reset, [&] { change(1); });
    work.report("update", "Eigen", seconds / work.vectors.size(), llt.matrixU());

    const auto reset_and_update = [&] {
        reset();
        change(1);
    };
    seconds = fastest_after(reset_and_update, [&] { change(-1); });
    work.report("downdate", "Eigen", seconds / work.vectors.size(), llt.matrixU());

    auto copies = work.copies();
    VectorXd column(work.size);
    const auto reset_copies = [&] {
        for (auto& lower : copies) lower = work.fresh.matrixL();
    };
    seconds = fastest_after(reset_copies, [&] {
        for (auto& lower : copies) remove_row(lower, work.gone, column);
    });
    const int left = work.size - 1;
    work.report("removal", "Eigen", seconds / copies.size(), copies[0].topLeftCorner(left, left).transpose());
}

// qrupdate's rotations may leave a row negated.
static MatrixXd with_positive_diagonal(const MatrixXd& upper) {
    return upper.diagonal().cwiseSign().asDiagonal() * MatrixXd(upper.triangularView<Eigen::Upper>());
}

static void time_qrupdate(const Workload& work) {
    const int* size = &work.size;
    MatrixXd upper;
    VectorXd u(work.size);
    VectorXd w(work.size);
    const auto reset = [&] { upper = work.fresh.matrixU(); };
    const auto update = [&] {
        for (const auto& x : work.vectors) {
            u = x;
            dch1up_(size, upper.data(), size, u.data(), w.data());
        }
    };
    double seconds = fastest_after(reset, update);
    work.report("update", "qrupdate", seconds / work.vectors.size(), with_positive_diagonal(upper));

    const auto reset_and_update = [&] {
        reset();
        update();
    };
    seconds = fastest_after(reset_and_update, [&] {
        int info = 0;
        for (const auto& x : work.vectors) {
            u = x;
            dch1dn_(size, upper.data(), size, u.data(), w.data(), &info);
        }
    });
    work.report("downdate", "qrupdate", seconds / work.vectors.size(), with_positive_diagonal(upper));

    auto copies = work.copies();
    const int fortran_column = work.gone + 1;
    const auto reset_copies = [&] {
        for (auto& copy : copies) copy = work.fresh.matrixU();
    };
    seconds = fastest_after(reset_copies, [&] {
        for (auto& copy : copies) dchdex_(size, copy.data(), size, &fortran_column, w.data());
    });
    const MatrixXd smaller = copies[0].topLeftCorner(work.size - 1, work.size - 1);
    work.report("removal", "qrupdate", seconds / copies.size(), with_positive_diagonal(smaller));
}

int main(int, char** arguments) {
    for (const int size : {16, 64, 256}) {
        const Workload work(arguments[1], size);
        time_eigen(work);
        time_qrupdate(work);
    }
}

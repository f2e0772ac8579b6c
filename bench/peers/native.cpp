// The native peers: Eigen and qrupdate. Reads the workloads from a folder, prints "workload contestant seconds" lines,
// and leaves each output there for comparison.
#include <Eigen/Dense>
#ifdef __FMA__
#include <immintrin.h>
#endif

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "smok.hpp"

extern "C" {
void dch1up_(const int* n, double* r, const int* ldr, double* u, double* w);
void dch1dn_(const int* n, double* r, const int* ldr, double* u, double* w, int* info);
void dchdex_(const int* n, double* r, const int* ldr, const int* j, double* w);
}

namespace {

using Eigen::Index;
using Eigen::Map;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Clock = std::chrono::steady_clock;

std::filesystem::path folder;

std::vector<double> load(const std::string& name) {
    std::vector<double> values(std::filesystem::file_size(folder / name) / sizeof(double));
    std::ifstream(folder / name, std::ios::binary).read(reinterpret_cast<char*>(values.data()), values.size() * sizeof(double));
    return values;
}

void record(const std::string& workload, const std::string& contestant, double seconds, const MatrixXd& output) {
    std::printf("%s %s %.6e\n", workload.c_str(), contestant.c_str(), seconds);
    std::ofstream(folder / (workload + "." + contestant), std::ios::binary)
        .write(reinterpret_cast<const char*>(output.data()), output.size() * sizeof(double));
}

template <class Timed, class Before>
double fastest(Timed timed, Before before, double seconds = 0.15) {
    double best = 1e300;
    const auto start = Clock::now();
    do {
        before();
        const auto from = Clock::now();
        timed();
        best = std::min(best, std::chrono::duration<double>(Clock::now() - from).count());
    } while (std::chrono::duration<double>(Clock::now() - start).count() < seconds);
    return best;
}

// Distances by one matrix product, in blocks that stay in cache for the exp: the fastest form in Eigen.
void kernels() {
    constexpr Index point_count = 1024, atom_count = 256;
    for (const Index columns : {4, 32, 100}) {
        const auto input = load("kernel-" + std::to_string(columns) + ".in");
        const Map<const MatrixXd> points(input.data(), columns, point_count), atoms(input.data() + columns * point_count, columns, atom_count);
        const double gamma = 0.5 / columns;
        MatrixXd result(atom_count, point_count), scaled(atom_count, columns);
        VectorXd atom_terms(atom_count);
        double best = 1e300;
        for (const Index block : {64, 256, 1024}) {
            best = std::min(best, fastest([&] {
                scaled = 2 * gamma * atoms.transpose();
                atom_terms = gamma * atoms.colwise().squaredNorm();
                for (Index first = 0; first < point_count; first += block) {
                    result.middleCols(first, block).noalias() = scaled * points.middleCols(first, block);
                    for (Index i = first; i < first + block; ++i) {
                        result.col(i) = (result.col(i).array() - atom_terms.array() - gamma * points.col(i).squaredNorm()).exp();
                    }
                }
            }, [] {}, 0.08));
        }
        record("kernel-" + std::to_string(columns), "eigen", best, result);
    }
}

void factors() {
    for (const int size : {16, 64, 256}) {
        const auto input = load("cholesky-" + std::to_string(size) + ".in");
        const Map<const MatrixXd> matrix(input.data(), size, size);
        std::vector<VectorXd> vectors;
        for (size_t at = size * size; at < input.size(); at += size) vectors.push_back(Map<const VectorXd>(input.data() + at, size));
        const std::string suffix = "-" + std::to_string(size);
        const double count = vectors.size();
        const Eigen::LLT<MatrixXd> fresh(matrix);
        const int gone = size / 4, rest = size - gone - 1;

        Eigen::LLT<MatrixXd> llt;
        const auto change = [&](double sign) { for (const auto& x : vectors) llt.rankUpdate(x, sign); };
        double seconds = fastest([&] { change(1); }, [&] { llt = fresh; });
        record("update" + suffix, "eigen", seconds / count, llt.matrixU());
        seconds = fastest([&] { change(-1); }, [&] { llt = fresh; change(1); });
        record("downdate" + suffix, "eigen", seconds / count, llt.matrixU());

        std::vector<MatrixXd> copies(std::max(256 / size, 1));
        VectorXd u(size), w(size);
        seconds = fastest([&] {
            for (auto& lower : copies) {
                u.head(rest) = lower.col(gone).tail(rest);
                for (int j = 0; j < size - 1; ++j) {
                    const int top = std::max(j, gone);
                    std::copy_n(&lower(top + 1, j < gone ? j : j + 1), size - 1 - top, &lower(top, j));
                }
                auto trailing = lower.block(gone, gone, rest, rest);
                Eigen::internal::llt_inplace<double, Eigen::Lower>::rankUpdate(trailing, u.head(rest), 1.0);
            }
        }, [&] { for (auto& lower : copies) lower = fresh.matrixL(); });
        record("remove" + suffix, "eigen", seconds / copies.size(), copies[0].topLeftCorner(size - 1, size - 1).transpose());

        MatrixXd upper;
        int info = 0;
        const auto update = [&] { for (const auto& x : vectors) { u = x; dch1up_(&size, upper.data(), &size, u.data(), w.data()); } };
        const auto positive = [](const MatrixXd& r) -> MatrixXd { return r.diagonal().cwiseSign().asDiagonal() * MatrixXd(r.triangularView<Eigen::Upper>()); };
        seconds = fastest(update, [&] { upper = fresh.matrixU(); });
        record("update" + suffix, "qrupdate", seconds / count, positive(upper));
        seconds = fastest([&] { for (const auto& x : vectors) { u = x; dch1dn_(&size, upper.data(), &size, u.data(), w.data(), &info); } },
                          [&] { upper = fresh.matrixU(); update(); });
        record("downdate" + suffix, "qrupdate", seconds / count, positive(upper));
        const int column = gone + 1;
        seconds = fastest([&] { for (auto& r : copies) dchdex_(&size, r.data(), &size, &column, w.data()); }, [&] { for (auto& r : copies) r = fresh.matrixU(); });
        record("remove" + suffix, "qrupdate", seconds / copies.size(), positive(copies[0].topLeftCorner(size - 1, size - 1)));
    }
}

void steps() {
    for (const std::string name : {"step-T3-M15", "step-T10-M15", "step-T10-M60"}) {
        Smok smok(load(name + ".in"));
        smok.pass();
        const VectorXd output = smok.summary();
        double best = 1e300;
        for (int pass = 0; pass < 5; ++pass) best = std::min(best, fastest([&] { smok.pass(); }, [] {}, 0));
        record(name, "eigen", best / smok.path_count(), output);
    }
}

// The time of one double-precision multiply-add, on the widest vectors, when nothing else limits it.
#ifdef __AVX512F__
#define WIDEST "zmm"
#else
#define WIDEST "ymm"
#endif
void fma_limit() {
#ifdef __FMA__
    constexpr int chains = 12, repeats = 200000, lanes = WIDEST[0] == 'z' ? 8 : 4;
    const double seconds = fastest([] {
        _mm256_zeroall();
        for (int i = 0; i < repeats; ++i) {
            asm volatile(".irp r,0,1,2,3,4,5,6,7,8,9,10,11\n vfmadd231pd %%" WIDEST "12, %%" WIDEST "12, %%" WIDEST "\\r\n .endr"
                         ::: "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", "xmm12");
        }
    }, [] {});
    std::printf("fma limit %.6e\n", seconds / (1.0 * lanes * chains * repeats));
#endif
}

}  // namespace

int main(int, char** arguments) {
    folder = arguments[1];
    kernels();
    factors();
    steps();
    fma_limit();
}

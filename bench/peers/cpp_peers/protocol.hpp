// How a C++ peer reads its inputs, times itself and reports. harness.py describes the protocol.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <limits>
#include <string>
#include <vector>

// The doubles in the widest vector that the build may use.
#ifdef __AVX512F__
constexpr int lanes = 8;
#else
constexpr int lanes = 4;
#endif

using Folder = std::filesystem::path;

inline std::vector<double> load(const Folder& folder, const std::string& name) {
    std::vector<double> values(std::filesystem::file_size(folder / name) / sizeof(double));
    std::ifstream file(folder / name, std::ios::binary);
    file.read(reinterpret_cast<char*>(values.data()), values.size() * sizeof(double));
    return values;
}

// The output is anything with data() and size().
template <class Doubles>
void record(const Folder& folder, const std::string& workload, const std::string& contestant, double seconds,
            const Doubles& output) {
    std::printf("%s %s %.6e\n", workload.c_str(), contestant.c_str(), seconds);
    std::ofstream file(folder / (workload + "." + contestant), std::ios::binary);
    file.write(reinterpret_cast<const char*>(output.data()), output.size() * sizeof(double));
}

// The least time of one call, among as many as fit in so many seconds, and at least one. `before` is not timed.
template <class Before, class Timed>
double fastest_after(Before before, Timed timed, double seconds = 0.15) {
    using Clock = std::chrono::steady_clock;
    const auto since = [](Clock::time_point from) {
        return std::chrono::duration<double>(Clock::now() - from).count();
    };
    double best = std::numeric_limits<double>::infinity();
    const auto start = Clock::now();
    do {
        before();
        const auto from = Clock::now();
        timed();
        best = std::min(best, since(from));
    } while (since(start) < seconds);
    return best;
}

template <class Timed>
double fastest(Timed timed, double seconds = 0.15) {
    return fastest_after([] {}, timed, seconds);
}

// Times the SMOK step of smok.hpp.
#include "protocol.hpp"
#include "smok.hpp"

int main(int, char** arguments) {
    constexpr int timed_passes = 5;
    const Folder folder = arguments[1];
    for (const std::string workload : {"step-T3-M15", "step-T10-M15", "step-T10-M60"}) {
        Smok smok(load(folder, workload + ".in"));
        smok.pass();
        const Eigen::VectorXd output = smok.summary();
        double best = std::numeric_limits<double>::infinity();
        for (int pass = 0; pass < timed_passes; ++pass) {
            best = std::min(best, fastest([&] { smok.pass(); }, 0));
        }
        record(folder, workload, "C++", best / smok.path_count(), output);
    }
}

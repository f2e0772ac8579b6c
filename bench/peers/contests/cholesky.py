"""Changes to a Cholesky factor, against Eigen and qrupdate."""
from findings import Findings, WorkingSet, peers_of, versus
from harness import ENGINE, Bench

SIZES = (16, 64, 256)
OPERATIONS = ("update", "downdate", "removal")


def run(bench: Bench) -> Findings:
    times = bench.take_turns(bench.engine("cholesky"), bench.cpp("cholesky", "-lqrupdate"))
    findings = Findings([], disagreement=bench.check_agreement(times, list(times)))
    for operation in OPERATIONS:
        for size in SIZES:
            own = times[f"{operation}-{size}"]
            work = f"Cholesky {operation}, M = {size}"
            findings.rows.append(versus(work, own[ENGINE], peers_of(own), floor=1.5, aim=2))

    for size in SIZES:
        findings.working_sets.append(WorkingSet(f"Cholesky, M = {size}", "The triangle", 8 * size * (size + 1) // 2))
    return findings

"""The kernel matrix, against Eigen and scikit-learn."""
from dataclasses import replace

from findings import Findings, Target, WorkingSet, peers_of, slowdown, versus
from harness import ENGINE, Bench

POINTS = 1024
ATOMS = 256
COLUMNS = (4, 32, 100)
EXP_OPERATIONS = 12


def run(bench: Bench) -> Findings:
    times = bench.take_turns(bench.engine("kernel"), bench.cpp("kernel"), bench.python("kernel_sklearn"))
    findings = Findings([], disagreement=bench.check_agreement(times, [f"kernel-{n}" for n in COLUMNS]))
    for columns in COLUMNS:
        work = f"Kernel matrix {POINTS} × {ATOMS}, {columns} columns"
        ours = times[f"kernel-{columns}"][ENGINE]
        peers = peers_of(times[f"kernel-{columns}"])
        share = POINTS * ATOMS * (columns + EXP_OPERATIONS) * bench.fma_seconds / ours
        aim = Target("2×, or 85%", min(peers.values()) >= 2 * ours or share >= 0.85)
        row = versus(work, ours, peers, floor=1.3)
        findings.rows.append(replace(row, result=f"{row.result}; {share:.0%} of the FMA limit", aim=aim))
        findings.working_sets.append(WorkingSet(work, "Packed atoms", 8 * ATOMS * columns))

    for columns in COLUMNS:
        distant = times[f"distant-{columns}"][ENGINE]
        usual = times[f"kernel-{columns}"][ENGINE]
        findings.rows.append(slowdown(f"The same, distant points, {columns} columns", distant, usual, ceiling=1.2))

    findings.working_sets.append(WorkingSet("Kernel matrix", "The result, written once", 8 * POINTS * ATOMS))
    findings.notes.append(
        f"The FMA limit is {1e-9 / bench.fma_seconds:.1f} multiply-adds of doubles a nanosecond, as measured. "
        f"A Gaussian counts as one for each column and {EXP_OPERATIONS} for the exp."
    )
    return findings

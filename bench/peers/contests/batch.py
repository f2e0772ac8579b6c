"""A batch of decisions from a trained policy, against the same rule written out for that one problem."""
import shutil
from dataclasses import replace

from builds import PEERS
from contests.kernel import EXP_OPERATIONS
from findings import Findings, Target, WorkingSet, duration, no_allocation, peers_of, versus
from harness import ENGINE, Bench
from python_peers import inventory_rule

PATHS = 100_000

# This policy of 60 Gaussians is stored so that the work does not change with the trainer.
POLICY = PEERS / "inventory-policy.json"


def multiply_adds(stages: list[inventory_rule.Stage]) -> int:
    """For one path: each Gaussian's columns, its exp and its weight."""
    return sum(len(stage.atoms) * (len(stage.factors) + EXP_OPERATIONS + 1) for stage in stages)


def run(bench: Bench) -> Findings:
    shutil.copy(POLICY, bench.folder / "policy.json")
    stages = inventory_rule.read(POLICY)
    inventory_rule.flatten(stages).tofile(bench.folder / "batch-rule.in")
    peers = [bench.cpp("batch"), bench.python("batch_numba"), bench.python("batch_numpy")]
    times = bench.take_turns(bench.engine("batch"), *peers)
    disagreement = bench.check_agreement(times, ["batch"])
    work = f"Batch of {PATHS:,} paths, inventory-3 with 60 Gaussians"
    ours = times["batch"][ENGINE]
    share = PATHS * multiply_adds(stages) * bench.fma_seconds / ours
    row = versus(work, ours, peers_of(times["batch"]), floor=1.1)
    rows = [
        replace(row, result=f"{row.result}; {share:.0%} of the FMA limit", aim=Target("85%", share >= 0.85)),
        versus("That batch on two threads", times["batch"][f"{ENGINE}-2"], {"one thread": ours}, floor=1.8),
        no_allocation("Allocation by warm decisions and batches", times["batch-bytes"][ENGINE]),
    ]
    latency = (
        f"One decision of three stages takes {duration(times['latency-median'][ENGINE])} at the median "
        f"and {duration(times['latency-99'][ENGINE])} at the 99th percentile, timer included."
    )
    streamed = WorkingSet(work, "Paths and decisions, touched once", PATHS * 8 * (4 + 3))
    return Findings(rows, [latency], [streamed], disagreement)

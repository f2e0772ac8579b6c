"""A training step of a fixed horizon: its gradient against C++, and its cost as the horizon and the history grow."""
import shutil

from contests.batch import POLICY
from findings import Findings, Row, duration, peers_of, slowdown, versus
from harness import ENGINE, Bench

CEILING = 1.5

# Stages and paths. A rule has all its inputs only after a few stages, so 100 are set against 25 and not 3.
GROWTH = (((3, 10**4), (3, 10**6)), ((25, 10**4), (100, 10**4)))


def run(bench: Bench) -> Findings:
    shutil.copy(POLICY, bench.folder / "policy.json")
    times = bench.take_turns(bench.engine("descent"), bench.engine("gradient"), bench.cpp("horizon_step"))
    disagreement = bench.check_agreement(times, ["gradient"])

    def seconds(stages: int, paths: int) -> float:
        return times[f"descent-{stages}-{paths}"][ENGINE]

    def work(stages: int, paths: int) -> str:
        return f"A training step on {stages} stages and {paths:,} paths, for each path in the batch and each stage"

    own = times["gradient"]
    title = "The gradient of a step on 128 paths, inventory-3 with 60 Gaussians"
    rows = [versus(title, own[ENGINE], peers_of(own), floor=1.1, aim=2)]
    for small, large in GROWTH:
        rows.append(Row(work(*small), duration(seconds(*small))))
        rows.append(slowdown(work(*large), seconds(*large), seconds(*small), CEILING))
    return Findings(rows, disagreement=disagreement)

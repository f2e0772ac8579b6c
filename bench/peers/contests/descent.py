"""What one step of training costs for each path and stage, as the horizon and the history grow."""
from findings import Findings, Row, duration, slowdown
from harness import ENGINE, Bench

CEILING = 1.5

# Stages and paths. A rule has all its inputs only after a few stages, so 100 are set against 25 and not 3.
GROWTH = (((3, 10**4), (3, 10**6)), ((25, 10**4), (100, 10**4)))


def run(bench: Bench) -> Findings:
    times = bench.take_turns(bench.engine("descent"))

    def seconds(stages: int, paths: int) -> float:
        return times[f"descent-{stages}-{paths}"][ENGINE]

    def work(stages: int, paths: int) -> str:
        return f"A training step on {stages} stages and {paths:,} paths, for each path in the batch and each stage"

    rows = []
    for small, large in GROWTH:
        rows.append(Row(work(*small), duration(seconds(*small))))
        rows.append(slowdown(work(*large), seconds(*large), seconds(*small), CEILING))
    return Findings(rows)

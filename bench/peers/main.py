"""Runs the contests on each instruction set, and prints the report. A whole run also writes it to perf-reports/."""
import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import instruction_sets
import report
from builds import Builds
from contests import (
    batch,
    cholesky,
    controller,
    descent,
    kernel,
    ongoing_step,
    reading,
    smok_step,
    threads,
    whole_train,
)
from findings import Findings
from harness import Bench

ROUNDS = 3

# In the report's order: what users wait for comes first.
CONTESTS: dict[str, Callable[[Bench], Findings]] = {
    "train": whole_train.run,
    "reading": reading.run,
    "ongoing-step": ongoing_step.run,
    "descent": descent.run,
    "threads": threads.run,
    "batch": batch.run,
    "controller": controller.run,
    "step": smok_step.run,
    "kernel": kernel.run,
    "cholesky": cholesky.run,
}


def parse_arguments() -> argparse.Namespace:
    keys = [each.key for each in instruction_sets.available()]
    if not keys:
        sys.exit("The contests need an x86-64 CPU with AVX2.")
    parser = argparse.ArgumentParser(prog="bench/peers/run", description=__doc__)
    parser.add_argument("contests", nargs="*", metavar="CONTEST", help=f"run only these: {', '.join(CONTESTS)}")
    parser.add_argument("--only", choices=keys, help="run on one instruction set")
    parser.add_argument("--rounds", type=int, default=ROUNDS, help="turns for each contestant")
    parser.add_argument("--no-build", action="store_true", help="use the engine and its interfaces as last built")
    arguments = parser.parse_args()
    for name in arguments.contests:
        if name not in CONTESTS:
            parser.error(f"there is no contest '{name}'; choose from {', '.join(CONTESTS)}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def run_contest(name: str, bench: Bench) -> Findings:
    start = time.perf_counter()
    findings = CONTESTS[name](bench)
    print(f"{name} on {bench.instruction_set.title}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return findings


def main() -> int:
    arguments = parse_arguments()
    builds = Builds(rebuild=not arguments.no_build)
    results: report.Results = []
    for instruction_set in instruction_sets.available():
        if arguments.only in (None, instruction_set.key):
            with tempfile.TemporaryDirectory() as folder:
                bench = Bench(instruction_set, Path(folder), builds, arguments.rounds)
                results.append((instruction_set, [run_contest(name, bench) for name in arguments.contests or CONTESTS]))

    text = report.render(builds.cpu[1], arguments.rounds, results)
    print(text)
    if not arguments.contests and not arguments.only:
        builds.write_report("peers.md", text)

    rows = [row for _, contests in results for findings in contests for row in findings.rows]
    return int(any(row.floor is not None and not row.floor.met for row in rows))


if __name__ == "__main__":
    sys.exit(main())

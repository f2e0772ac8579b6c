"""Times code that was compiled ahead of time against the warm JIT. bench/aot builds the programs and runs this."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from workloads import INVENTORY, SHOP, daily_sales, inventory_paths

import smokfast

TRAINING = ["horizon", "smok", "ongoing"]
ALLOWED_RATIO = 1.1

# The JIT recompiles hot code in the background, and has settled after so many runs.
WARMING_ROUNDS = 2

PATHS = inventory_paths(1000)
SALES = daily_sales(items=8, days=364)


class Contestant(NamedTuple):
    name: str
    command: list[str]
    environment: dict[str, str]
    workloads: list[str]


class Timing(NamedTuple):
    seconds: float
    figure: float


def train(workload: str) -> smokfast.Policy:
    if workload == "ongoing":
        return smokfast.train(SHOP, SALES, series="date", by="item", threads=1, progress=False)
    return smokfast.train(INVENTORY, PATHS, method="smok" if workload == "smok" else "auto", threads=1, progress=False)


def serve() -> None:
    """Answers as the C# program does, but through the shared library. Copying and reading the frame are timed too."""
    for line in sys.stdin:
        before = time.process_time()
        policy = train(line.strip())
        print(time.process_time() - before, policy.summary["validation"][0], flush=True)


def take_turns(contestants: list[Contestant], rounds: int) -> list[dict[str, Timing]]:
    """Each one's fastest time for each workload. Taking turns lets all meet the same noise."""
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen(one.command, env=os.environ | one.environment, **pipes) for one in contestants]
    fastest: list[dict[str, Timing]] = [{} for _ in contestants]
    for turn in range(-WARMING_ROUNDS, rounds):
        for workload in contestants[0].workloads:
            for contestant, process, best in zip(contestants, processes, fastest):
                if workload in contestant.workloads and (turn >= 0 or contestant.command[0] == "dotnet"):
                    assert process.stdin is not None and process.stdout is not None
                    print(workload, file=process.stdin, flush=True)
                    timing = Timing(*map(float, process.stdout.readline().split()))
                    best[workload] = min(timing, best.get(workload, timing))
    for process in processes:
        process.communicate()
    return fastest


def compare(contestants: list[Contestant], rounds: int) -> float:
    """Prints a table of ratios to the first contestant, and returns the largest."""
    base, *others = take_turns(contestants, rounds)
    workloads = contestants[0].workloads
    print(f"\n| | {' | '.join(workloads)} |\n|---|{'--:|' * len(workloads)}")
    print(f"| {contestants[0].name}, seconds | {' | '.join(f'{base[name].seconds:.3f}' for name in workloads)} |")
    for contestant, timings in zip(contestants[1:], others):
        # A build without FMA rounds differently, and training may then take another course.
        marks = {name: "" if timings[name].figure == base[name].figure else "*" for name in workloads}
        cells = [f"{timings[name].seconds / base[name].seconds:.2f}{marks[name]}" for name in workloads]
        print(f"| {contestant.name} | {' | '.join(cells)} |", flush=True)
    return max(timings[name].seconds / base[name].seconds for timings in others for name in workloads)


def write_inputs() -> None:
    train("horizon").save("inventory.json")
    train("ongoing").save("shop.json")
    PATHS.to_numpy().tofile("inventory.bin")
    SALES["demand"].to_numpy().tofile("shop.bin")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["library", "embedding", "serve"])
    parser.add_argument("--programs", type=Path, help="the folder of the builds of SmokFast.AheadOfTime")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    if arguments.part == "serve":
        serve()
        return 0

    jit = ["dotnet", str(arguments.programs / "jit" / "SmokFast.AheadOfTime.dll")]
    library = [sys.executable, os.path.abspath(__file__), "serve"]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs()
        print("Time as a multiple of the JIT's. A star marks a result that differs from the JIT's in any bit.")
        if arguments.part == "embedding":
            workloads = [*TRAINING, "decide"]
            builds = [
                Contestant(name, [str(arguments.programs / name / "SmokFast.AheadOfTime")], {}, workloads)
                for name in ("default", "x86-64-v3", "native")
            ]
            compare([Contestant("JIT", jit, {}, workloads), *builds], arguments.rounds)
            return 0

        widths = [("AVX2", "x86-64-v3", {"DOTNET_EnableAVX512": "0"})]
        if "avx512vl" in Path("/proc/cpuinfo").read_text():
            widths.append(("AVX-512", "x86-64-v4", {}))
        worst = 0.0
        for name, level, switches in widths:
            pair = [
                Contestant(f"JIT on {name}", jit, switches, TRAINING),
                Contestant(f"The library, {level}", library, {"SMOKFAST_CPU": level}, TRAINING),
            ]
            worst = max(worst, compare(pair, arguments.rounds))
    print(f"\nThe worst is {worst:.2f}, and {ALLOWED_RATIO} is allowed.")
    return int(worst > ALLOWED_RATIO)


if __name__ == "__main__":
    sys.exit(main())

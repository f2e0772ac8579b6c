"""Runs the engine and its peers in turn, checks that their outputs agree, and writes the report. Exits 1 if a floor is missed."""
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tool_timings

ROUNDS = 4
STEPS = {"T3-M15": "T = 3", "T10-M15": "T = q = r = 10", "T10-M60": "T = q = r = 10"}
Times = dict[str, dict[str, float]]


class Line(NamedTuple):
    work: str
    ours: str
    other: str
    result: str
    floor: str
    holds: bool


def show(seconds: float) -> str:
    unit, scale = next(pair for pair in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)) if seconds >= pair[1] or pair[0] == "ns")
    return f"{seconds / scale:.3g} {unit}"


def measure(folder: Path, engine: list[str]) -> Times:
    """The contestants take turns, so that a slow spell of the machine cannot fall on one of them alone."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")} | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    times: Times = {}
    for _ in range(ROUNDS):
        for command in ([*engine, "time"], [str(folder / "native")], [sys.executable, "-B", str(Path(__file__).with_name("python_peers.py"))]):
            for line in subprocess.run([*command, folder], env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines():
                workload, contestant, value = line.split()
                own = times.setdefault(workload, {})
                own[contestant] = min(own.get(contestant, np.inf), float(value))
    return times


def largest_disagreement(folder: Path, times: Times) -> float:
    pairs = [(workload, peer) for workload, own in times.items() for peer in own if (folder / f"{workload}.smokfast").exists() and peer not in ("smokfast", "smokfast-2")]
    gaps = {pair: float(np.abs(np.fromfile(folder / f"{pair[0]}.smokfast") - np.fromfile(folder / ".".join(pair))).max()) for pair in pairs}
    if wrong := [pair for pair, gap in gaps.items() if not gap <= 1e-6]:
        sys.exit(f"These outputs differ from the engine's: {wrong}")
    return max(gaps.values())


def lines(times: Times) -> list[Line]:
    def versus(work: str, workload: str, floor: float | None, peers: tuple[str, ...] = ()) -> Line:
        ours = times[workload]["smokfast"]
        others = {peer: time for peer, time in times[workload].items() if (peer in peers if peers else not peer.startswith("smokfast"))}
        ratio = min(others.values()) / ours
        return Line(work, show(ours), ", ".join(f"{peer} {show(time)}" for peer, time in others.items()), f"{ratio:.3g}× as fast", f"{floor}×" if floor else "", ratio >= (floor or 0))

    def slowdown(work: str, ours: float, usual: float, ceiling: float) -> Line:
        return Line(work, show(ours), f"usual {show(usual)}", f"{ours / usual:.2f}× the time", f"under {ceiling}×", ours / usual < ceiling)

    def threads(work: str, workload: str) -> Line:
        one, two = times[workload]["smokfast"], times[workload]["smokfast-2"]
        return Line(work, show(two), f"one thread {show(one)}", f"{one / two:.2f}× as fast", "1.7×", one / two >= 1.7)

    found = [versus(f"Kernel matrix 1024 × 256, {n} columns", f"kernel-{n}", 1.3) for n in (4, 32, 100)]
    found += [slowdown(f"The same, distant points, {n} columns", times[f"distant-{n}"]["smokfast"], times[f"kernel-{n}"]["smokfast"], 1.2) for n in (4, 32, 100)]
    found += [versus(f"Cholesky {name}, M = {n}", f"{name}-{n}", 1.0) for name in ("update", "downdate", "remove") for n in (16, 64, 256)]
    for case, size in STEPS.items():
        step = times[f"step-{case}"]
        found += [versus(f"SMOK step, {size}, {times[f'atoms-{case}']['smokfast']:.0f} atoms", f"step-{case}", 1.2, ("eigen",)),
                  versus("The same, against NumPy", f"step-{case}", 100 if case == "T3-M15" else None, ("numpy",)),
                  slowdown("The same, from a problem file", step["smokfast-file"], step["smokfast"], 1.5)]
    allocated = times["bytes"]["smokfast"]
    return [*found, versus("Batch of 100,000 paths, inventory-3", "batch", 10), threads("That batch on two threads", "batch"), threads("Default training on two threads", "tuning"),
            Line("Allocation by warm steps, decisions and batches", f"{allocated:.0f} bytes", "", "", "0", allocated == 0)]


def main(folder: Path, benchmarks: str, tool: Path, reports: Path) -> int:
    engine = ["dotnet", benchmarks]
    slug, cpu = subprocess.run([*engine, "cpu"], check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    subprocess.run([*engine, "prepare", folder], check=True)
    times = measure(folder, engine)
    gap, table = largest_disagreement(folder, times), lines(times)
    start_up, sizes = tool_timings.start_up(tool, folder), tool_timings.growth(tool, folder)
    steepest = max(larger.train.seconds / smaller.train.seconds for smaller, larger in zip(sizes[:2], sizes[1:3]))
    table += [Line("Training time for ten times the paths", "", "", f"{steepest:.1f}× at most", "under 10×", steepest <= 10),
              Line("Peak memory to train on a million paths", f"{sizes[2].train.megabytes:.0f} MB", "", "", "under 1 GB", sizes[2].train.megabytes < 1000)]
    shares = [f"{1024 * 256 * (n + 12) * times['fma']['limit'] / times[f'kernel-{n}']['smokfast']:.0%}" for n in (4, 32, 100)] if "fma" in times else ["unmeasured"]
    stages = json.loads((folder / "policy.json").read_text())["content"]["rule"]["stages"]
    kernels, operations = sum(stage["atomCount"] for stage in stages), sum(stage["atomCount"] * (len(stage["bandwidths"]) + 13) for stage in stages)
    least_batch = show(100_000 * operations * times["fma"]["limit"]) if "fma" in times else "an unmeasured time"
    text = "\n".join([
        f"# SmokFast and its peers on {cpu}", "",
        f"Command: `bench/peers/run`. {os.cpu_count()} cores; one thread unless said; double precision; NumPy {np.__version__}. Each time is the fastest repeat in",
        f"{ROUNDS} alternating rounds, and ratios are against the fastest peer listed. All outputs agree with the engine's within {gap:.0e}.", "",
        "| Work | SmokFast | Beside it | Result | Floor | |", "|---|--:|---|---|---|---|",
        *(f"| {' | '.join(line[:5])} | {'MISSED' if not line.holds else 'met' if line.floor else ''} |" for line in table), "",
        f"The kernel matrix reaches {', '.join(shares)} of the measured FMA limit at 4, 32 and 100 columns, counting one multiply-add for each column",
        f"and 12 for the exp. At that limit the batch's {kernels} Gaussians for each path would alone take {least_batch}.", "",
        f"One decision of three stages takes {show(times['latency-median']['smokfast'])} at the median and {show(times['latency-99']['smokfast'])} at the 99th percentile, timer included.", "",
        "## The tool", "", f"Start-up of the precompiled tool, from process start to exit: {'; '.join(f'{name} {show(seconds)}' for name, seconds in start_up.items())}.", "",
        "Inventory with default settings, on all cores, reading and writing CSV included:", "",
        "| Stages | Paths | `train` | Peak memory | `decide` | Peak memory |", "|--:|--:|--:|--:|--:|--:|",
        *(f"| {size.stages} | {size.paths:,} | {show(size.train.seconds)} | {size.train.megabytes:.0f} MB | {show(size.decide.seconds)} | {size.decide.megabytes:.0f} MB |" for size in sizes), ""])
    (reports / slug).mkdir(parents=True, exist_ok=True)
    (reports / slug / "peers.md").write_text(text)
    print(text)
    return int(not all(line.holds for line in table))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]), Path(sys.argv[4])))

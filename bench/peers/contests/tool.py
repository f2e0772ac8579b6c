"""Times the smokfast tool as a whole: start-up, and time and memory as the paths and the stages grow."""
import os
import subprocess
import time
from typing import NamedTuple

from findings import Findings, Row, Target, duration
from harness import Bench

SIZES = ((3, 10**4), (3, 10**5), (3, 10**6), (10, 10**4), (100, 10**4))  # Stages and paths.


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run_tool(bench: Bench, *arguments: object) -> Usage:
    command = ["dotnet", str(bench.builds.tool), *map(str, arguments)]
    start = time.perf_counter()
    process = subprocess.Popen(
        command, env=bench.environment, cwd=bench.folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"smokfast {arguments} failed")
    return Usage(time.perf_counter() - start, usage.ru_maxrss / 1024)


def run(bench: Bench) -> Findings:
    start_up = min(run_tool(bench, "--version").seconds for _ in range(10))
    rows = [Row("`--version`, from process start to exit", duration(start_up))]
    for stages, paths in SIZES:
        size = ["--stages", stages, "--rows", paths, "--test-rows", 1]
        run_tool(bench, "generate", "inventory", "-o", ".", "--force", *size)
        train = run_tool(bench, "train", "problem.toml", "train.csv", "-o", "large.json")
        decide = run_tool(bench, "decide", "large.json", "train.csv", "-o", "decisions.csv")
        for command, usage in (("train", train), ("decide", decide)):
            work = f"`{command}` on inventory, {stages} stages, {paths:,} paths"
            floor = Target("under 1 GB", usage.megabytes < 1000) if paths == 10**6 else None
            rows.append(Row(work, duration(usage.seconds), result=f"{usage.megabytes:.0f} MB at most", floor=floor))
    return Findings(rows)

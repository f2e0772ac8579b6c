"""Times the smokfast tool as a whole: start-up, and growth with the paths and the stages."""
import os
import subprocess
import time
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    seconds: float
    megabytes: float


class Size(NamedTuple):
    stages: int
    paths: int
    train: Usage
    decide: Usage


def run(tool: Path, *arguments: object) -> Usage:
    start = time.perf_counter()
    process = subprocess.Popen(["dotnet", tool, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"smokfast {arguments} failed")
    return Usage(time.perf_counter() - start, usage.ru_maxrss / 1024)


def growth(tool: Path, folder: Path) -> list[Size]:
    sizes = []
    for stages, paths in ((3, 10**4), (3, 10**5), (3, 10**6), (10, 10**4), (100, 10**4)):
        run(tool, "generate", "inventory", "-o", folder, "--force", "--stages", stages, "--rows", paths, "--test-rows", 1)
        train = run(tool, "train", folder / "problem.toml", folder / "train.csv", "-o", folder / "large.json")
        sizes.append(Size(stages, paths, train, run(tool, "decide", folder / "large.json", folder / "train.csv", "-o", folder / "decisions.csv")))
    return sizes


def start_up(tool: Path, folder: Path) -> dict[str, float]:
    (folder / "one.csv").write_text("x,demand_1,demand_2\n2,100,100\n")
    commands = {"`--version`": ["--version"], "`decide` on one row": ["decide", folder / "policy.json", folder / "one.csv"]}
    return {name: min(run(tool, *command).seconds for _ in range(10)) for name, command in commands.items()}

"""Times the smokfast tool as users run it, from process start to exit, beside version 1.0."""
import json
import os
import subprocess
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from findings import Findings, Row, Target, duration, versus
from harness import Bench

RELEASE = "version 1.0"
STARTS_IN_ROUND = 5
START_AIM = 0.05  # In seconds.
NOTE = (
    "The tool is built as `dotnet pack` builds it here, and uses all cores. A native program keeps to AVX2 on every "
    "CPU. Version 1.0 is built from git history, and precompiled as in its own package."
)


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def run_tool(bench: Bench, tool: Path, line: str) -> Usage:
    start = time.perf_counter()
    process = subprocess.Popen(
        [str(tool), *line.split()],
        env=bench.environment,
        cwd=bench.folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{tool} {line} failed")
    return Usage(time.perf_counter() - start, usage.ru_maxrss / 1024)


def keep_one_series(table: Path) -> None:
    header, *rows = table.read_text().splitlines()
    table.write_text("\n".join([header, *(row for row in rows if ",item-12," in row)]) + "\n")


def cold_decisions(bench: Bench) -> list[Row]:
    tool, release = bench.builds.tool, bench.builds.release
    run_tool(bench, tool, "generate shop -o shop")
    run_tool(bench, tool, "train shop/problem.toml shop/sales.csv --series date --by item -o shop.json")
    keep_one_series(bench.folder / "shop" / "sales.csv")
    keep_one_series(bench.folder / "shop" / "stock.csv")
    run_tool(bench, release, "generate inventory -o small")
    run_tool(bench, release, "train small/problem.toml small/train.csv -o small.json")
    (bench.folder / "one.csv").write_text("x,demand_1,demand_2\n2,100,100\n")

    one_series = "decide shop.json shop/sales.csv --with shop/stock.csv --next"
    one_row = "decide small.json one.csv"
    starts = [(release, one_row), (tool, one_series), (tool, one_row), (bench.builds.tool_without_linker, one_series)]
    turns = [[run_tool(bench, *start).seconds for start in starts] for _ in range(STARTS_IN_ROUND * bench.rounds)]
    released, series, row, unlinked = (min(times) for times in zip(*turns))

    peer = {f"`decide` on one row in {RELEASE}": released}
    aim = Target(duration(START_AIM), series <= START_AIM)
    return [
        replace(versus("A cold `decide --next` on a year of one series", series, peer, floor=2), aim=aim),
        versus("The same, packed where there is no C linker", unlinked, peer, floor=None, aim=2),
        versus("A cold `decide` on one row", row, peer, floor=1),
    ]


def test_cost(bench: Bench, policy: str) -> float:
    evaluate = [str(bench.builds.tool), "evaluate", policy, "long/test.csv", "--json"]
    done = subprocess.run(evaluate, cwd=bench.folder, check=True, capture_output=True)
    return float(json.loads(done.stdout)["mean"])


def long_horizon(bench: Bench) -> list[Row]:
    run_tool(bench, bench.builds.tool, "generate inventory -o long --stages 100 --rows 10000 --test-rows 10000")
    train = "train long/problem.toml long/train.csv -o"

    # The release takes so long that noise evens out, so it runs once, between two of ours.
    first = run_tool(bench, bench.builds.tool, f"{train} ours.json")
    released = run_tool(bench, bench.builds.release, f"{train} released.json")
    second = run_tool(bench, bench.builds.tool, f"{train} ours.json")
    seconds = min(first.seconds, second.seconds)
    ours, theirs = test_cost(bench, "ours.json"), test_cost(bench, "released.json")
    change = f"{ours / theirs - 1:+.3%}"
    return [
        versus("`train` on 100 stages and 10,000 paths", seconds, {RELEASE: released.seconds}, floor=3),
        Row("Its test cost", f"{ours:,.0f}", f"{RELEASE} {theirs:,.0f}", change, Target("no higher", ours <= theirs)),
    ]


def million_paths(bench: Bench) -> list[Row]:
    run_tool(bench, bench.builds.tool, "generate inventory -o large --rows 1000000 --test-rows 1")
    rows = []
    for command, files in (
        ("train", "large/problem.toml large/train.csv -o large.json"),
        ("decide", "large.json large/train.csv -o decisions.csv"),
    ):
        usage = run_tool(bench, bench.builds.tool, f"{command} {files}")
        work = f"`{command}` on 3 stages and 1,000,000 paths"
        floor = Target("under 1 GB", usage.megabytes < 1000)
        rows.append(Row(work, duration(usage.seconds), result=f"{usage.megabytes:.0f} MB at most", floor=floor))
    return rows


def run(bench: Bench) -> Findings:
    return Findings([*cold_decisions(bench), *long_horizon(bench), *million_paths(bench)], notes=[NOTE])

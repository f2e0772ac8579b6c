"""Times the way from a history to tomorrow's orders, beside DuckDB and Polars, which only read it and add it up."""
import subprocess
import sys
import time
from typing import NamedTuple

from findings import Findings, Row, duration, peers_of, versus
from harness import ENGINE, Bench, Times

READING = f"{ENGINE}-reading"
# A time outside the history is refused once all of that has been read, and before anything is decided.
STOP = "--from 1900-01-01"
NOTE = (
    "In the reading contest all use every core. The tool's times run from its start to its exit, while the peers "
    "are already loaded and warm. Reading alone ends once the engine's series are made."
)


class Workload(NamedTuple):
    title: str
    arguments: str | None  # Of `decide`; None for what Python times.
    floor: float
    aim: float


RECEIPTS = "receipts.json --with receipts-stock.csv"
WEEKS = "weeks.json --with weeks-stock.csv"
WORKLOADS = {
    "receipts": Workload("3,000,000 receipts", f"{RECEIPTS} receipts.csv", 1, 2),
    "german": Workload("The same with decimal commas and dates day first", f"{RECEIPTS} receipts-german.csv", 1, 2),
    "long": Workload("30,000 series of 156 weeks in CSV, with quoted names", f"{WEEKS} weeks.csv", 0.5, 1),
    "american": Workload("The same by date, all quoted, month first", f"{WEEKS} weeks-american.csv", 0.5, 1),
    "joined": Workload("The same with a count for each week", f"{WEEKS} weeks.csv --with weeks-counts.csv", 0.5, 1),
    "parquet": Workload("The same in Parquet", f"{WEEKS} weeks.parquet", 0.5, 1),
    "frame": Workload("The same in a pandas DataFrame", None, 0.5, 1),
}


def run_tool(bench: Bench, line: str, status: int = 0) -> float:
    start = time.perf_counter()
    done = subprocess.run([str(bench.builds.tool), *line.split()], cwd=bench.folder, capture_output=True, text=True)
    if done.returncode != status or (status and "is outside" not in done.stderr):
        sys.exit(f"smokfast {line}: {done.stderr}")
    return time.perf_counter() - start


def in_python(bench: Bench, name: str) -> list[str]:
    """Arrow takes its number of threads from OpenMP's, which the other contests hold to one."""
    return ["env", "-u", "OMP_NUM_THREADS", *bench.python(name, bench.builds.python)]


def take_turns(bench: Bench) -> Times:
    times: Times = {}
    for _ in range(bench.rounds):
        bench.take_turn(in_python(bench, "frames"), times)
        for name, workload in WORKLOADS.items():
            if workload.arguments is not None:
                whole = run_tool(bench, f"decide {workload.arguments} --next -o {name}.orders")
                reading = run_tool(bench, f"decide {workload.arguments} {STOP}", status=2)
                for contestant, seconds in (ENGINE, whole), (READING, reading):
                    times[name][contestant] = min(times[name].get(contestant, seconds), seconds)
    return times


def require_same_orders(bench: Bench, *names: str) -> None:
    if len({(bench.folder / f"{name}.orders").read_bytes() for name in names}) > 1:
        sys.exit(f"The orders from {', '.join(names)} differ.")


def rows_of(workload: Workload, times: dict[str, float]) -> list[Row]:
    peers = peers_of(times)
    return [
        versus(f"`decide --next`: {workload.title}", times[ENGINE], peers, workload.floor, workload.aim),
        versus("Its reading alone", times[READING], peers, floor=None),
    ]


def run(bench: Bench) -> Findings:
    bench.output(in_python(bench, "histories"))
    train = "train problem.toml --series time --by item"
    run_tool(bench, f"{train} receipts-few.csv --every 1d --combine sum --absent zero -o receipts.json")
    run_tool(bench, f"{train} weeks-few.csv -o weeks.json")
    times = take_turns(bench)
    require_same_orders(bench, "receipts", "german")
    require_same_orders(bench, "long", "american", "parquet")

    rows = [row for name, workload in WORKLOADS.items() for row in rows_of(workload, times[name])]
    pricing = min(run_tool(bench, f"evaluate weeks.json weeks.csv {STOP}", status=2) for _ in range(bench.rounds))
    return Findings([*rows, Row("Reading the CSV of weeks for `evaluate`", duration(pricing))], notes=[NOTE])

"""Times each feature through each interface at two sizes. A whole run also writes the report to perf-reports/."""
import argparse
import os
import sys
import tempfile
from pathlib import Path

from builds import Builds
from features.cases import CASES, GROWTH, Case
from features.clients import ENGINE, INTERFACES, Usage, measure
from findings import duration
from report import table

NOTE = f"""\
Each cell has the time on the larger input, its growth from one {GROWTH} times smaller, and the process's peak memory.
Each is one run on all cores. The engine has its data in memory, and is warm where a run is short. C# reads the CSV
file first and includes the JIT's work; C reads it too. The tool counts from its start to its exit. Python is given a
DataFrame. Dask goes from Parquet to files on two workers. An empty cell is a feature that the interface lacks."""


def cell(small: Usage | None, large: Usage | None) -> str:
    if small is None or large is None:
        return ""
    memory = "" if large.megabytes is None else f", {large.megabytes:.0f} MB"
    return f"{duration(large.seconds)}, ×{large.seconds / small.seconds:.1f}{memory}"


def measure_case(builds: Builds, case: Case, interfaces: list[str], size: int) -> list[dict[str, Usage]]:
    """For each action, by interface. The tool goes first, as its policy serves all."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "case")
        case.write(size, folder)
        ordered = ["Tool", *(interface for interface in interfaces if interface != "Tool")]
        return [
            {key: usage for each in ordered for key, usage in measure(builds, each, action, folder).items()}
            for action in case.actions
        ]


def rows_of(builds: Builds, case: Case, interfaces: list[str]) -> list[list[str]]:
    small, large = (measure_case(builds, case, interfaces, size) for size in (case.size, GROWTH * case.size))
    title = case.title.format(GROWTH * case.size)
    rows = [
        [title, f"`{action}`", *(cell(before.get(each), after.get(each)) for each in INTERFACES)]
        for action, before, after in zip(case.actions, small, large)
    ]
    print(*(" | ".join(row) for row in rows), sep="\n", file=sys.stderr)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/features", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"run only these: {', '.join(CASES)}")
    others = [interface for interface in INTERFACES if interface != ENGINE]
    parser.add_argument("--only", choices=others, action="append", help="run only this interface, beside the tool")
    parser.add_argument("--no-build", action="store_true", help="use the engine and its interfaces as last built")
    arguments = parser.parse_args()
    for name in set(arguments.cases) - set(CASES):
        parser.error(f"there is no case '{name}'; choose from {', '.join(CASES)}")

    builds = Builds(rebuild=not arguments.no_build)
    rows = [row for name in arguments.cases or CASES for row in rows_of(builds, CASES[name], arguments.only or others)]
    paragraphs = [
        f"# Each feature through each interface on {builds.cpu[1]}",
        f"Command: `bench/features`. {os.cpu_count()} cores.\n{NOTE}",
        table(["Input", "Action", *INTERFACES], "|---|---|" + "--:|" * len(INTERFACES), rows),
    ]
    text = "\n\n".join(paragraphs) + "\n"
    print(text)
    if not arguments.cases and not arguments.only:
        builds.write_report("features.md", text)


if __name__ == "__main__":
    main()

"""Lays the findings out as Markdown."""
import os
from importlib.metadata import version

from findings import Findings, Row, Target, WorkingSet
from instruction_sets import InstructionSet

# Those of the i7-8557U, the CPU whose speed we promise.
CACHES = {"L1, 32 KB": 32 << 10, "L2, 256 KB": 256 << 10, "L3, 8 MB": 8 << 20}

Results = list[tuple[InstructionSet, list[Findings]]]


def table(header: list[str], alignment: str, rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in [header, *rows]]
    return "\n".join([lines[0], alignment, *lines[1:]])


def verdict(target: Target | None, missed: str) -> str:
    if target is None:
        return ""
    return f"{target.text}: {'met' if target.met else missed}"


def row_cells(row: Row) -> list[str]:
    return [row.work, row.ours, row.beside, row.result, verdict(row.floor, "MISSED"), verdict(row.aim, "not yet")]


def working_set_cells(working_set: WorkingSet) -> list[str]:
    size = working_set.size
    shown = f"{size / 1024:.3g} KB" if size < 999 << 10 else f"{size / (1 << 20):.3g} MB"
    cache = next((name for name, capacity in CACHES.items() if size <= capacity), "Memory")
    return [working_set.work, working_set.contents, shown, cache]


def section(instruction_set: InstructionSet, contests: list[Findings]) -> list[str]:
    header = ["Work", "SmokFast", "Beside it", "Result", "Floor", "Aim"]
    rows = [row_cells(row) for findings in contests for row in findings.rows]
    notes = [note for findings in contests for note in findings.notes]
    return [f"## {instruction_set.title}", table(header, "|---|--:|---|---|---|---|", rows), *notes]


def working_sets(contests: list[Findings]) -> list[str]:
    rows = [working_set_cells(each) for findings in contests for each in findings.working_sets]
    if not rows:
        return []
    return [
        "## Working sets",
        "What each loop keeps coming back to on AVX2, and the smallest cache of an i7-8557U that holds it.",
        table(["Work", "Holds", "Size", "Fits in"], "|---|---|--:|---|", rows),
    ]


def render(cpu: str, rounds: int, results: Results) -> str:
    disagreement = max(findings.disagreement for _, contests in results for findings in contests)
    versions = ", ".join(f"{name} {version(name)}" for name in ("JAX", "Numba", "NumPy", "Polars", "DuckDB"))
    paragraphs = [
        f"# SmokFast and its peers on {cpu}",
        f"Command: `bench/peers/run`. {os.cpu_count()} cores; {versions}. "
        "One thread and double precision unless said.\n"
        f"Each time is the fastest repeat in {rounds} alternating rounds, and a ratio is against the fastest peer "
        f"listed. Outputs agree with the engine's within {disagreement:.0e}.\n"
        "For AVX2, the engine runs with `DOTNET_EnableAVX512=0`, C++ is built for x86-64-v3, "
        "and the Python libraries are held to AVX2 by their own switches.",
    ]
    for instruction_set, contests in results:
        paragraphs += section(instruction_set, contests)
    _, first_contests = results[0]
    paragraphs += working_sets(first_contests)
    return "\n\n".join(paragraphs) + "\n"

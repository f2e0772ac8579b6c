"""A period of one shop's controller, through each interface that has one: a decision, and then the demand."""
from features import clients
from features.actions import PERIODS
from features.cases import CASES
from findings import Findings, Row, Target, duration
from harness import Bench

# In seconds. The aim is half.
CEILINGS = {clients.ENGINE: 2e-6, "C": None, "Python": 15e-6}


def under(seconds: float, ceiling: float | None, share: float) -> Target | None:
    return None if ceiling is None else Target(duration(share * ceiling), seconds <= share * ceiling)


def run(bench: Bench) -> Findings:
    folder = bench.folder / "controller"
    CASES["shops"].write(100, folder)
    clients.measure(bench.builds, "Tool", "train", folder)
    turns = [
        clients.measure(bench.builds, interface, "periods", folder)
        for _ in range(bench.rounds)
        for interface in ("C#", "C", "Python")
    ]
    rows = []
    for interface, ceiling in CEILINGS.items():
        seconds = min(turn[interface].seconds for turn in turns if interface in turn) / PERIODS
        work = f"A period of a shop's controller, from {'C#' if interface == clients.ENGINE else interface}"
        rows.append(Row(work, duration(seconds), floor=under(seconds, ceiling, 1), aim=under(seconds, ceiling, 0.5)))
    return Findings(rows)

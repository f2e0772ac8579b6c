"""A step of the paper's SMOK on the inventory problem, against C++ and NumPy written for that one problem."""
from typing import NamedTuple

from findings import Findings, WorkingSet, no_allocation, slowdown, versus
from harness import ENGINE, Bench


class Case(NamedTuple):
    name: str
    title: str
    stages: int
    width: int  # Markets, and also suppliers.
    numpy_floor: float | None


CASES = (
    Case("T3-M15", "T = 3", stages=3, width=1, numpy_floor=100),
    Case("T10-M15", "T = q = r = 10", stages=10, width=10, numpy_floor=None),
    Case("T10-M60", "T = q = r = 10", stages=10, width=10, numpy_floor=None),
)


def step_bytes(case: Case, atoms: int) -> int:
    inputs = 1 + (case.stages - 1) * case.width
    outputs = case.stages * case.width
    return 8 * (atoms * (inputs + outputs) + case.stages * atoms * (atoms + 1) // 2)


def run(bench: Bench) -> Findings:
    times = bench.take_turns(bench.engine("step"), bench.cpp("smok_step"), bench.python("smok_numpy"))
    findings = Findings([], disagreement=bench.check_agreement(times, [f"step-{case.name}" for case in CASES]))
    for case in CASES:
        step = times[f"step-{case.name}"]
        atoms = round(times[f"atoms-{case.name}"][ENGINE])
        work = f"SMOK step from a problem file, {case.title}, {atoms} atoms"
        hand_written = step[f"{ENGINE}-coded"]
        findings.rows += [
            versus(work, step[ENGINE], {"C++": step["C++"]}, floor=1.5, aim=2),
            slowdown("The same, against our step with a cost in C#", step[ENGINE], hand_written, ceiling=1.5),
            versus("That step with a cost in C#", hand_written, {"NumPy": step["NumPy"]}, case.numpy_floor),
        ]
        findings.working_sets.append(WorkingSet(work, "Atoms, weights and factors", step_bytes(case, atoms)))

    findings.rows.append(no_allocation("Allocation by warm SMOK steps", times["step-bytes"][ENGINE]))
    return findings

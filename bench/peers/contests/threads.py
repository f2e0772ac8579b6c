"""Default training of a fixed horizon, on two threads against one."""
from findings import Findings, versus
from harness import ENGINE, Bench


def run(bench: Bench) -> Findings:
    times = bench.take_turns(bench.engine("threads"))["training"]
    work = "Default training of inventory-3 on two threads"
    return Findings([versus(work, times[f"{ENGINE}-2"], {"one thread": times[ENGINE]}, floor=1.8)])

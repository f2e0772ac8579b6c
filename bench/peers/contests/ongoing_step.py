"""A training step of the default ongoing rule, with its plan, against C++ written for that one problem."""
from dataclasses import replace

import shops
from findings import Findings, Target, WorkingSet, duration, no_allocation, peers_of, versus
from harness import ENGINE, Bench

# Results in single precision, after ten steps.
TOLERANCE = 1e-4

GROUPS, DIMENSIONS = 4, 4
EXP_MULTIPLY_ADDS = 7  # Four in the polynomial, and three additions that some processors run on the same units.

# Without these GCC may not vectorize a square root or a choice. Neither changes a result.
CPP_FLAGS = ("-fno-math-errno", "-fno-trapping-math")


def multiply_adds(settings: dict[str, float]) -> float:
    """For one step."""
    linear_rows = 1 + GROUPS * DIMENSIONS
    linear = linear_rows * (settings["signals"] + 4)
    moments = settings["atoms"] * (1 + DIMENSIONS)
    played = linear + settings["atoms"] * (DIMENSIONS + EXP_MULTIPLY_ADDS) + moments + 3 * linear_rows
    deciding = settings["learning"] + settings["tail"] - settings["delay"]
    window = deciding * played + settings["learning"] * (linear + moments)
    return settings["blocks"] * settings["lanes"] * window


def working_sets(settings: dict[str, float]) -> list[WorkingSet]:
    contents = {
        "period_bytes": "The rule's rows for one period of 64 windows",
        "window_bytes": "What one thread keeps for the pass backward, written and read once",
        "table_bytes": "The history, which all threads share",
    }
    return [WorkingSet("Ongoing step", text, int(settings[name])) for name, text in contents.items()]


def run(bench: Bench) -> Findings:
    shop = shops.generated_supermarket()
    (bench.folder / "weekly.toml").write_text(shop.problem)
    shop.write_csv(bench.folder / "weekly.csv", shop.training_periods)
    engine = bench.engine("ongoing-step")
    lines = (bench.folder / "ongoing-settings.in").read_text().splitlines()
    settings = {name: float(value) for name, value in map(str.split, lines)}
    cpp = bench.cpp("ongoing_step", f"-DSIGNALS={settings['signals']:.0f}", *CPP_FLAGS)
    times = bench.take_turns(engine, cpp)
    gap = bench.check_agreement(times, ["ongoing"], TOLERANCE)
    own = times["ongoing"]
    windows = int(settings["blocks"] * settings["lanes"])
    length = int(settings["learning"] + settings["tail"])
    share = multiply_adds(settings) * bench.fma_seconds / 2 / own[ENGINE]
    row = versus(f"Ongoing training step, {windows} windows of {length}", own[ENGINE], peers_of(own), floor=1.1)
    aim = Target("2×, or 70%", own["c++"] >= 2 * own[ENGINE] or share >= 0.7)
    rows = [
        replace(row, result=f"{row.result}; {share:.0%} of the FMA limit", aim=aim),
        versus("That step on two threads", times["threads"][f"{ENGINE}-2"], {"one thread": own[ENGINE]}, floor=1.8),
        no_allocation("Allocation by warm ongoing steps", times["bytes"][ENGINE]),
    ]
    note = (
        f"The ongoing step has {settings['signals'] + 3:.0f} inputs and {settings['atoms']:.0f} Gaussians, and takes "
        f"{duration(own[ENGINE] / windows / length)} for each window and period. Both rules run in single "
        f"precision; the first gradient and the parameters after ten steps agree within {gap:.0e}."
    )
    return Findings(rows, [note], working_sets(settings))

"""A whole `smokfast train` of an ongoing problem with no options, against a neural policy whose fit JAX compiles."""
import json
import os
import subprocess
import time
from typing import NamedTuple

import shops
from builds import PEERS
from findings import Findings, Row, Target, versus
from harness import Bench
from shops import Depot, Shop

CORES = 2
CREDITS = {
    "SUPERMARKET_CSV": "The supermarket is Corporación Favorita, as prepared in `MatiasAlvo/Neural_inventory_control`.",
    "BAKERY_CSV": "The bakeries' sales are from `d3group/ddop`.",
}


class Fit(NamedTuple):
    steps: float
    seconds: float
    cost: float


def on_two_cores() -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])


def train(bench: Bench, case: Shop | Depot) -> tuple[float, float]:
    """The seconds from the tool's start to its exit, and the policy's cost on the periods after the history."""
    problem, policy = bench.folder / "shop.toml", bench.folder / "shop.json"
    history, whole = bench.folder / "past.csv", bench.folder / "all.csv"
    problem.write_text(case.problem)
    case.write_csv(history, case.training_periods)
    case.write_csv(whole, case.demands.shape[1])
    tool = str(bench.builds.tool)
    command = [tool, "train", str(problem), str(history), "--series", "time", "--by", "item", "-o", str(policy)]
    seconds = []
    for _ in range(bench.rounds):
        start = time.perf_counter()
        subprocess.run(command, env=bench.environment, check=True, capture_output=True, preexec_fn=on_two_cores)
        seconds.append(time.perf_counter() - start)
    evaluate = [tool, "evaluate", str(policy), str(whole), "--from", case.time(case.training_periods), "--json"]
    evaluation = subprocess.run(evaluate, check=True, capture_output=True).stdout
    return min(seconds), float(json.loads(evaluation)["mean"])


def fit_network(bench: Bench, case: Shop | Depot) -> list[Fit]:
    """The longest fit, and then ever shorter ones that come within 0.2% of the best."""
    shops.save_case(bench.folder, case)
    command = bench.python("neural_shop" if isinstance(case, Shop) else "neural_depot")
    environment = {**os.environ, **bench.instruction_set.environment}
    printed = subprocess.check_output(command, env=environment, cwd=PEERS, preexec_fn=on_two_cores, text=True)
    return [Fit(*map(float, line.split())) for line in printed.splitlines()]


def contest(bench: Bench, case: Shop | Depot) -> list[Row]:
    ours, cost = train(bench, case)
    fits = fit_network(bench, case)

    def against(work: str, fit: Fit, floor: float | None = None, aim: float | None = None) -> Row:
        return versus(work, ours, {f"JAX, {fit.steps:,.0f} steps": fit.seconds}, floor, aim)

    best = min(fit.cost for fit in fits)
    no_higher = Target("no higher", cost <= best)
    return [
        against(f"`train` on {case.title}", fits[0], floor=8, aim=20),
        Row("Its test cost", f"{cost:.4g}", f"JAX {best:.4g}", f"{cost / best - 1:+.1%}", no_higher),
        against("Against JAX's time to come within 0.2% of that cost", fits[-1]),
    ]


def run(bench: Bench) -> Findings:
    cases: list[Shop | Depot] = [shops.supermarket(), shops.lost_sales(), shops.bakeries()]
    note = (
        "`train` and JAX run on two cores. `train` counts from the tool's start to its exit. The neural fit counts "
        "only its steps, with no start-up, reading, compiling or validation, and its steps are halved for as long as "
        "its test cost allows."
    )
    credits = [credit for name, credit in CREDITS.items() if name in os.environ]
    return Findings([row for case in cases for row in contest(bench, case)], [" ".join([note, *credits])])

"""A whole `smokfast train` of an ongoing problem with no options, against one untuned fit of a neural policy."""
import json
import os
import subprocess
import time
from dataclasses import replace

import shops
from builds import PEERS
from findings import Findings, Row, versus
from harness import Bench
from shops import Shop

CORES = 2
ROUNDS = 5

# A window must outlast the lead time by several periods.
WINDOWS = {2: 10, 4: 16}


def on_two_cores() -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])


def train(bench: Bench, shop: Shop) -> tuple[float, float]:
    """The seconds from the tool's start to its exit, and the policy's cost on the periods after the history."""
    problem, policy = bench.folder / "shop.toml", bench.folder / "shop.json"
    history, whole = bench.folder / "past.csv", bench.folder / "all.csv"
    problem.write_text(shop.problem)
    shop.write_csv(history, shop.training_periods)
    shop.write_csv(whole, shop.demands.shape[1])
    tool = str(bench.builds.tool)
    command = [tool, "train", str(problem), str(history), "--series", "time", "--by", "item", "-o", str(policy)]
    seconds = []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        subprocess.run(command, env=bench.environment, check=True, capture_output=True, preexec_fn=on_two_cores)
        seconds.append(time.perf_counter() - start)
    evaluate = [tool, "evaluate", str(policy), str(whole), "--from", shop.time(shop.training_periods), "--json"]
    evaluation = subprocess.run(evaluate, check=True, capture_output=True).stdout
    return min(seconds), float(json.loads(evaluation)["mean"])


def fit_network(bench: Bench, shop: Shop, threads: int) -> tuple[float, float]:
    shop.demands.tofile(bench.folder / f"{shop.name}.in")
    settings = {name: value for name, value in vars(shop).items() if name not in ("title", "demands")}
    settings |= {"series": len(shop.demands), "window": WINDOWS[shop.lead]}
    (bench.folder / "neural.json").write_text(json.dumps(settings))
    environment = {**bench.environment, "OPENBLAS_NUM_THREADS": str(threads), "OMP_NUM_THREADS": str(threads)}
    command = bench.python("neural_shop")
    printed = subprocess.check_output(command, env=environment, cwd=PEERS, preexec_fn=on_two_cores)
    seconds, cost = map(float, printed.split())
    return seconds, cost


def contest(bench: Bench, shop: Shop) -> Row:
    ours, our_cost = train(bench, shop)
    theirs, their_cost = min(fit_network(bench, shop, threads) for threads in (1, CORES))
    row = versus(f"`train` on {shop.title}", ours, {"neural fit": theirs}, floor=3, aim=10)
    return replace(row, result=f"{row.result}; test cost {our_cost:.4g} against {their_cost:.4g}")


def run(bench: Bench) -> Findings:
    rows = [contest(bench, shop) for shop in (shops.supermarket(), shops.lost_sales())]
    note = (
        "`train` runs on two cores, and counts from the tool's start to its exit. The neural fit counts only its "
        "1,200 steps, once on one thread and once on two, by the faster."
    )
    if "SUPERMARKET_CSV" in os.environ:
        note += " The real sales are Corporación Favorita's, as prepared in `MatiasAlvo/Neural_inventory_control`."
    return Findings(rows, [note])

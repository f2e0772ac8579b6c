"""The problems that the features are timed on, each with a generated history of any size."""
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from builds import ROOT

GROWTH = 10
FIRST_DAY = "2022-01-03"
BY_ITEM = {"series": "time", "by": ["item"]}

SHOP = """
stages = "ongoing"
minimize = "0.2 * left + lost"
uncertain.demand = {{}}
decisions.order = {{ min = 0, integer = true }}
states.shelf = {{ equals = "lag(left) + lag(order, {lead})" }}
states.left = {{ equals = "max(shelf - demand, 0)" }}
states.lost = {{ equals = "max(demand - shelf, 0)" }}
"""

BUDGET = """
stages = "ongoing"
minimize = "sum(0.2 * left + max(demand - shelf, 0))"
constraints = ["sum(order) <= {allowance}"]
sets.item = {{ column = "item" }}
uncertain.demand = {{ over = ["item"] }}
decisions.order = {{ over = ["item"], min = 0 }}
states.shelf = {{ over = ["item"], equals = "lag(left) + lag(order, 2)" }}
states.left = {{ over = ["item"], equals = "max(shelf - demand, 0)" }}
"""

BATTERY = """
stages = "ongoing"
maximize = "price * (0.9 * discharge - charge / 0.9)"
uncertain.price = {{ seen = "before" }}
decisions.charge = {{ min = 0, max = {rate} }}
decisions.discharge = {{ min = 0, max = {rate} }}
states.level = {{ equals = "lag(level) + charge - discharge", min = 0, max = 4 }}
"""

INVENTORY = """
stages = 3
covariates = ["x"]
minimize = "2 * max(stock, 0) + max(-stock, 0)"
constraints = ["order + lag(order) <= 200"]
uncertain.demand = {}
decisions.order = { min = 0, max = 150 }
states.stock = { equals = "lag(stock) + order - demand" }
"""

Inputs = tuple[str, pd.DataFrame]  # A problem file, and a history.


@dataclass(frozen=True)
class Case:
    title: str  # With a place for the size.
    size: int  # The smaller one.
    make: Callable[[int], Inputs]
    actions: tuple[str, ...]  # The first is `train`, whose policy the others use.
    options: dict[str, Any] = field(default_factory=dict)  # Of `train`.

    def write(self, size: int, folder: Path) -> None:
        problem, history = self.make(size)
        folder.mkdir()
        (folder / "problem.toml").write_text(problem)
        (folder / "options.json").write_text(json.dumps(self.options))
        history.to_csv(folder / "data.csv", index=False)
        history.to_parquet(folder / "data.parquet")


def sales(items: int, periods: int, step: str = "7D") -> pd.DataFrame:
    """Levels from 2 to 100, which drift and follow the year."""
    random = np.random.default_rng(1)
    times = pd.date_range(FIRST_DAY, periods=periods, freq=step)
    year = 1 + 0.3 * np.cos(2 * np.pi * times.dayofyear.to_numpy() / 365)
    drift = np.cumsum(random.normal(0, 0.3 / periods**0.5, (items, periods)), axis=1)
    means = 2 * 50 ** random.random((items, 1)) * year * np.exp(drift)
    index = pd.MultiIndex.from_product([range(items), times], names=["item", "time"])
    return pd.DataFrame({"demand": random.poisson(means).ravel()}, index).reset_index()


def budget(items: int) -> Inputs:
    history = sales(items, 104)
    return BUDGET.format(allowance=round(0.9 * items * history["demand"].mean())), history


def battery(days: int, in_hour: int) -> Inputs:
    """Two peaks a day, with noise that lasts a few hours."""
    hours = np.arange(24 * in_hour * days) / in_hour
    noise = pd.Series(np.random.default_rng(1).normal(0, 25 * in_hour**0.5, len(hours))).ewm(halflife=2 * in_hour)
    prices = 50 - 15 * np.cos(2 * np.pi * hours / 24) - 10 * np.cos(4 * np.pi * hours / 24) + noise.mean()
    times = pd.date_range(FIRST_DAY, periods=len(hours), freq=f"{60 // in_hour}min")
    return BATTERY.format(rate=1 / in_hour), pd.DataFrame({"time": times, "price": prices.round(2)})


def inventory(paths: int) -> Inputs:
    random = np.random.default_rng(1)
    x = random.normal(size=paths)
    demands = {f"demand_{stage}": 60 + 25 * np.sin(2 * x + stage) + random.normal(0, 3, paths) for stage in (1, 2, 3)}
    return INVENTORY, pd.DataFrame({"x": x, **demands}).round(3)


def grid(paths: int) -> Inputs:
    random = np.random.default_rng(1)
    names = [f"inflow_{region}_{month}" for month in range(1, 7) for region in ("north", "south")]
    inflows = pd.DataFrame(random.gamma(4, 0.7, (paths, len(names))).round(2), columns=names)
    return (ROOT / "examples" / "grid" / "problem.toml").read_text(), inflows


ONGOING = ("train", "next", "plan", "evaluate")
FIXED = ("train", "decide", "evaluate")
STUDIES = ("explain", "report", "compare", "backtest")
CASES = {
    "shops": Case("{:,} shops, 156 weeks", 1000, lambda n: (SHOP.format(lead=2), sales(n, 156)), ONGOING, BY_ITEM),
    "studies": Case(
        "{:,} shops, 104 weeks", 10, lambda n: (SHOP.format(lead=2), sales(n, 104)), ("train", *STUDIES), BY_ITEM
    ),
    "separate": Case(
        "{:,} shops apart, 365 days",
        2,
        lambda n: (SHOP.format(lead=2), sales(n, 365, "1D")),
        ("train", "next"),
        {**BY_ITEM, "separate": True},
    ),
    "lead": Case(
        "A lead time of {:,} days", 100, lambda n: (SHOP.format(lead=n), sales(2, 4000, "1D")), ONGOING[:2], BY_ITEM
    ),
    "members": Case("{:,} members under one budget, 104 weeks", 1000, budget, ONGOING, {"series": "time"}),
    "hours": Case("A battery, {:,} days of hours", 73, lambda n: battery(n, 1), ONGOING, {"series": "time"}),
    "minutes": Case("A battery, {:,} days of five minutes", 37, lambda n: battery(n, 12), ONGOING, {"series": "time"}),
    "horizon": Case("{:,} paths of three stages", 100_000, inventory, (*FIXED, "init")),
    "baselines": Case("{:,} paths of three stages", 100, inventory, ("train", "compare-paths")),
    "grid": Case("{:,} paths of a grid, solved", 200, grid, (*FIXED, "prices")),
}

"""The problems and the synthetic histories of bench/aot and bench/cluster."""

from __future__ import annotations

import numpy as np
import pandas as pd

INVENTORY = """
stages = 3
covariates = ["x"]
minimize = "2 * max(stock, 0) + max(-stock, 0)"
constraints = ["order + lag(order) <= 200"]
uncertain.demand = {}
decisions.order = { min = 0, max = 150 }
states.stock = { equals = "lag(stock) + order - demand" }
"""

SHOP = """
stages = "ongoing"
minimize = "0.2 * left + lost"
uncertain.demand = {}
decisions.order = { min = 0, integer = true }
states.shelf = { equals = "lag(left) + lag(order, 2)" }
states.left = { equals = "max(shelf - demand, 0)" }
states.lost = { equals = "max(demand - shelf, 0)" }
"""


def inventory_paths(count: int) -> pd.DataFrame:
    """Demand bends with the covariate, so that the rule needs its kernels."""
    random = np.random.default_rng(1)
    x = random.normal(size=count)
    demands = {f"demand_{stage}": 60 + 25 * np.sin(2 * x + stage) + random.normal(0, 3, count) for stage in (1, 2, 3)}
    return pd.DataFrame({"x": x, **demands})


def daily_sales(items: int, days: int) -> pd.DataFrame:
    """Levels from 2 to 100 a day, with a weekly season. Each item's rows are together."""
    random = np.random.default_rng(1)
    dates = pd.date_range("2025-01-06", periods=days)
    means = np.outer(2 * 50 ** random.random(items), 1 + 0.4 * np.sin(2 * np.pi * np.arange(days) / 7))
    index = pd.MultiIndex.from_product([range(items), dates], names=["item", "date"])
    return pd.DataFrame({"demand": random.poisson(means).ravel().astype(float)}, index).reset_index()

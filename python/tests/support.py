"""Problems, histories and the tool, for the tests."""

from __future__ import annotations

import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import smokfast

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = ROOT / "tests" / "SmokFast.Tests" / "Fixtures"
TOOL = shlex.split(os.environ.get("SMOKFAST", "")) or [
    "dotnet",
    str(ROOT / "src/SmokFast.Cli/bin/Debug/net10.0/SmokFast.Cli.dll"),
]

SHOP = """
stages = "ongoing"
minimize = "max(stock, 0) + 4 * max(-stock, 0)"
uncertain.demand = {}
decisions.order = { min = 0, integer = true }
states.stock = { equals = "lag(stock) + order - demand" }
"""

TWO_DAYS = SHOP.replace('"ongoing"', "2").replace(", integer = true", "")

DEPOT = """
stages = "ongoing"
minimize = "0.03 * depot + sum(0.2 * left + 2 * max(demand - shelf, 0))"
sets.shop = { column = "site" }
parameters.lead = { over = ["shop"] }
uncertain.demand = { over = ["shop"] }
decisions.buy = { min = 0 }
decisions.ship = { over = ["shop"], min = 0 }
states.depot = { equals = "lag(depot) + lag(buy, 2) - sum(ship)", min = 0 }
states.shelf = { over = ["shop"], equals = "lag(left) + lag(ship, lead)" }
states.left = { over = ["shop"], equals = "max(shelf - demand, 0)" }
"""

NEWSVENDOR = """
stages = 1
covariates = ["heat", "kind"]
minimize = "max(order - demand, 0) + 3 * max(demand - order, 0)"
uncertain.demand = {}
decisions.order = { min = 0 }
"""


def sales(sites: int = 3, periods: int = 70, times: pd.Index | None = None) -> pd.DataFrame:
    """A row for each period and site, by default daily from Monday, 6 January 2025."""
    times = pd.date_range("2025-01-06", periods=periods) if times is None else times
    random = np.random.default_rng(1)
    frames = [
        pd.DataFrame({"time": times, "site": f"site-{site:02}", "demand": random.poisson(8 + 5 * site, len(times))})
        for site in range(sites)
    ]
    return pd.concat(frames).sort_values(["time", "site"], ignore_index=True)


def stalls(count: int = 120) -> pd.DataFrame:
    """A row for each day of a newsvendor. The kinds are numbers, but the middle one sells most."""
    random = np.random.default_rng(2)
    heat = random.uniform(10, 30, count).round(1)
    kind = random.integers(1, 4, count)
    demand = 2 * heat + 40 * (kind == 2) + random.normal(0, 2, count)
    return pd.DataFrame({"heat": heat, "kind": kind, "demand": demand})


def starting_rule(problem: Any, data: pd.DataFrame, **options: Any) -> smokfast.Policy:
    """For tests to which the decisions do not matter."""
    with pytest.warns(smokfast.InputWarning) as warned:
        policy = smokfast.train(problem, data, time_limit=0, **options)
    assert any("training stopped" in str(warning.message) for warning in warned)
    return policy


def run_tool(*arguments: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run([*TOOL, *map(str, arguments)], capture_output=True, text=True)


def tool(*arguments: object) -> str:
    done = run_tool(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files_in(folder: Path | str) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in Path(folder).glob("*.json")}

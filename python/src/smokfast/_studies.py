"""Comparisons and backtests."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _native
from ._evaluation import Evaluation, in_snake_case, read_evaluation
from ._options import BacktestOptions, CompareOptions, plain, with_tables
from ._policy import with_warm_start
from ._problem import Problem, compile_problem
from ._progress import Progress, monitored, reporter
from ._tables import Data, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Backtest:
    """All stretches as one `evaluation`, and a row for each in `periods`. Savings are on the decisions in the data."""

    evaluation: Evaluation
    periods: pd.DataFrame
    recorded: float | None
    saving: float | None
    saving_interval: tuple[float, float] | None


def compare(
    problem: Problem,
    data: Data,
    test: Data | None = None,
    *,
    progress: Progress = None,
    **options: Unpack[CompareOptions],
) -> pd.DataFrame:
    """Prices several methods on the same test: a row for each, with the members of the tool's `compare --json`.

    An ongoing problem may take `start` in the place of `test`. Methods that need OR-Tools do not apply.
    """
    given = with_tables(plain(options, CompareOptions))
    given["test"] = None if test is None else Table(test, "test").handle
    results = _run("compare", problem, data, given, progress)
    return _to_frame(json.loads(results)).set_index("method")


def backtest(
    problem: Problem, data: Data, *, progress: Progress = None, **options: Unpack[BacktestOptions]
) -> Backtest:
    """Trains on the past, prices the following stretch of time, and rolls forward."""
    text = _run("backtest", problem, data, with_warm_start(with_tables(plain(options, BacktestOptions))), progress)
    members = in_snake_case(json.loads(text))
    periods = _to_frame(members["periods"])
    return Backtest(read_evaluation(text), periods, members["recorded"], members["saving"], members["saving_interval"])


def _run(name: str, problem: Problem, data: Data, options: dict[str, Any], progress: Progress) -> str:
    compiled = compile_problem(problem)
    with reporter(progress) as report, monitored(report) as (monitor, tick):
        return _native.text(name, compiled, Table(data).handle, {**options, "monitor": monitor}, tick=tick)


def _to_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A column in which nothing was measured still holds numbers."""
    frame = pd.DataFrame(map(in_snake_case, rows))
    empty = [name for name in frame if frame[name].isna().all() and not str(name).endswith("interval")]
    return frame.astype(dict.fromkeys(empty, float))

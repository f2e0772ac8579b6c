"""Training, and the policies that it gives."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _native
from ._answers import to_answer
from ._columns import spell
from ._controller import Controller, spell_facts
from ._evaluation import Evaluation, read_evaluation
from ._native import Handle
from ._options import DecideOptions, EvaluateOptions, ExplainOptions, TrainOptions, plain, with_tables
from ._problem import Problem, compile_problem
from ._progress import Progress, Report, monitored, reporter
from ._tables import Data, PathLike, Table, to_frame

if TYPE_CHECKING:
    from typing_extensions import Unpack

SUMMARY_COLUMNS = [
    "group", "validation", "affine", "blind", "atoms", "stopped", "settings", "inputs", "targets", "file", "error"
]


class Policy:
    """A trained rule with its problem, or one for each group. `train` and `load` make one.

    It never changes, so threads may share it. It pickles.
    """

    def __init__(self, handle: Handle) -> None:
        if not isinstance(handle, Handle):
            raise TypeError("a Policy comes from smokfast.train or smokfast.load")
        self._handle = handle
        self._about = handle.describe()

    def __getstate__(self) -> dict[str, Any]:
        return {"text": _native.text("to_text", self._handle), "training": self._about["training"]}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        # The engine is not called yet: a pool's worker that fails to unpickle its task leaves the pool waiting.
        self._stored = stored

    @functools.cached_property
    def _handle(self) -> Handle:
        return _native.make("from_text", self._stored["text"])

    @functools.cached_property
    def _about(self) -> Any:
        return {**self._handle.describe(), "training": self._stored["training"]}

    def __repr__(self) -> str:
        horizon = "ongoing" if self._about["ongoing"] else "fixed horizon"
        decisions = self._about["decisions"]
        names = ", ".join(decisions[:3]) + (", ..." if len(decisions) > 3 else "")
        return f"<smokfast.Policy: {horizon}, decides {names}{', one for each group' * self._about['separate']}>"

    @property
    def summary(self) -> pd.DataFrame:
        """How training went: one row, or one for each group. A file does not keep it, so after `load` it is empty."""
        summary = pd.DataFrame(self._about["training"], columns=SUMMARY_COLUMNS)
        summary = summary.astype({"validation": float, "affine": float, "blind": float, "atoms": "Int64"})
        return summary if self._about["separate"] else summary.drop(columns=["group", "file", "error"])

    @property
    def trained_on(self) -> str | None:
        """Such as "12 series from 2025-01-01 to 2025-12-31"; None for a policy of an earlier release."""
        return None if self._about["trained_on"] is None else str(self._about["trained_on"])

    def decide(self, data: Data, **options: Unpack[DecideOptions]) -> Any:
        """The decisions that are due, in the kind of frame that came: a row for each of its rows, under its index.

        With `next=True` or `plan`, or where rows are combined, there is a row for each series and period instead.
        """
        return decide_table(self, Table(data), with_tables(plain(options, DecideOptions)))

    def review(self, data: Data, **options: Unpack[DecideOptions]) -> tuple[Any, pd.DataFrame]:
        """The nightly run: each series' next decisions, and what a buyer should look at, the costliest first.

        A series whose data contradict each other has empty decisions, and an alert of the kind `withheld`.
        """
        table = Table(data)
        given = {**with_tables(plain(options, DecideOptions)), "next": True, "alerts": True}
        decisions = _decisions(self, table, given)
        return to_answer(decisions, table, self._about["member_column"]), to_frame(_native.make("alerts", decisions))

    def explain(self, data: Data, **options: Unpack[ExplainOptions]) -> pd.DataFrame:
        """Why it decides as it does: for each series' or path's latest decisions, or for the `row` at that position.

        There is a row for each figure, whose `kind` is a level, a state, a decision (or a recorded one) or an effect.
        """
        given = with_tables(plain(options, ExplainOptions))
        return to_frame(_native.make("explain", self._handle, Table(data).handle, given))

    def evaluate(self, data: Data, **options: Unpack[EvaluateOptions]) -> Evaluation:
        """Prices the policy's own decisions. For an ongoing problem, the rows before `start` are only the past."""
        given = with_tables(plain(options, EvaluateOptions))
        return read_evaluation(_native.text("evaluate", self._handle, Table(data).handle, given))

    def start(self, covariates: Mapping[str, object] | None = None, *, group: object = None) -> Controller:
        """Starts an ongoing policy on one series or one group of members, from the initial values and with no past.

        `covariates` are the series' fixed facts. With separate policies, `group` is its key, or a tuple of its keys.
        """
        keys: Sequence[object] = group if isinstance(group, (tuple, list)) else [group]
        options = {
            "covariates": spell_facts({} if covariates is None else covariates),
            "group": None if group is None else [spell(key) for key in keys],
        }
        return Controller(self, options)

    def save(self, path: PathLike) -> None:
        """Writes the file that the tool would, or the folder of separate policies."""
        _native.call("save", self._handle, os.fspath(path))


def train(problem: Problem, data: Data, *, progress: Progress = None, **options: Unpack[TrainOptions]) -> Policy:
    """Learns a policy from a history.

    Args:
        problem: The path of a problem file, its TOML text, or a dict of the same shape.
        data: A frame of pandas, Polars or pyarrow, or the path of a CSV file, a workbook or a Parquet file.
        progress: Whether to show it; or a function, which is told the fraction done and the activity.
        options: The tool's, with underscores. `--with` is `join`.

    Raises:
        InputError: The problem, the data or an option is faulty.
    """
    given = with_tables(plain(options, TrainOptions))
    compiled = compile_problem(problem)
    with reporter(progress) as report:
        return train_table(compiled, Table(data), given, report)


def load(path: PathLike) -> Policy:
    """Reads a policy file, or a folder of separate policies."""
    return Policy(_native.make("load", os.fspath(path), None))


def decide_table(policy: Policy, table: Table, options: dict[str, Any]) -> Any:
    return to_answer(_decisions(policy, table, options), table, policy._about["member_column"])


def _decisions(policy: Policy, table: Table, options: dict[str, Any]) -> Handle:
    return _native.make("decide", policy._handle, table.handle, {**options, "carry": table.frame is None})


def train_table(problem: Handle, table: Table, options: dict[str, Any], report: Report | None = None) -> Policy:
    given = with_warm_start(options)
    with monitored(report) as (monitor, tick):
        return Policy(_native.make("train", problem, table.handle, {**given, "monitor": monitor}, tick=tick))


def with_warm_start(options: dict[str, Any]) -> dict[str, Any]:
    warm = options.get("warm_start")
    if warm is not None and not isinstance(warm, Policy):
        raise TypeError(f"warm_start must be a Policy, not {type(warm).__name__}")
    return {**options, "warm_start": warm and warm._handle}

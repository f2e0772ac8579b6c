"""The keywords, which are the tool's options with underscores. docs/data.md and docs/commands.md explain them."""

from __future__ import annotations

import datetime
import difflib
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Union

import numpy as np
import pandas as pd

from ._columns import spell
from ._messages import InputError
from ._tables import Data, Table, heading

if TYPE_CHECKING:
    from ._policy import Policy

Time = Union[str, int, datetime.date, np.datetime64, pd.Period]


class DataOptions(TypedDict, total=False):
    series: str | Sequence[str] | None
    by: str | Sequence[str] | None
    path: str | None
    stage: str | None
    every: str | None
    combine: str | Mapping[str, str] | None
    absent: Literal["unknown", "zero", "closed"] | None
    skip_closed_days: bool
    time_zone: str | None
    where: str | Sequence[str] | Mapping[str, object] | None
    negate: str | Sequence[str] | None
    running_total: str | Sequence[str] | None
    stamps: Literal["start", "end"] | None
    across: str | None
    join: Data | Sequence[Data] | Mapping[str, Data] | None
    window_start: Time | None
    drop_bad_rows: bool
    decimal: Literal["point", "comma"] | None
    dates: Literal["dmy", "mdy", "ymd"] | None
    encoding: str | None
    sheet: str | None


class _PlayOptions(DataOptions, total=False):
    next: bool
    open_orders: Data | None
    start: Time | None
    threads: int | None


class ExplainOptions(_PlayOptions, total=False):
    row: int | None


class DecideOptions(_PlayOptions, total=False):
    plan: int | None
    keep: str | Sequence[str] | None
    prices: bool
    flag_column: bool


class EvaluateOptions(DataOptions, total=False):
    start: Time | None
    weight: str | None


class _LearningOptions(DataOptions, total=False):
    calendar: bool
    lags: int
    seed: int
    threads: int | None
    time_limit: float | None
    time_order: bool


class CompareOptions(_LearningOptions, total=False):
    methods: str | Sequence[str] | None
    start: Time | None
    weight: str | None


class _MethodOptions(_LearningOptions, total=False):
    separate: bool
    method: Literal["auto", "smok", "mok"]
    treat_as: Literal["sample", "scenarios"] | None
    decisions: Literal["solved", "learned"] | None
    max_atoms: int | None
    warm_start: Policy | None
    exact_last_stage: bool
    bandwidth: float | None
    regularization: float | None
    penalty: float | None
    step_size: float | None
    parsimony: float | None
    epochs: int | None
    diminishing_steps: bool


class TrainOptions(_MethodOptions, total=False):
    weight: str | None


class BacktestOptions(_MethodOptions, total=False):
    periods: int | None
    first_share: float | None


def plain(options: Mapping[str, Any], allowed: type) -> dict[str, Any]:
    """The options that were given, as the library spells them. Tables and policies stay as they are."""
    for name in options.keys() - allowed.__annotations__.keys():
        similar = difflib.get_close_matches(name, allowed.__annotations__, 1)
        raise TypeError(f"{name!r} is not an option here" + (f"; did you mean {similar[0]!r}?" if similar else ""))
    return {name: _plain(name, value) for name, value in options.items() if value is not None}


def with_tables(options: dict[str, Any]) -> dict[str, Any]:
    """Plain options, with a handle for each table to join."""
    joined = []
    for position, (name, data) in enumerate(options.get("join", [])):
        handle = Table(data, f"join[{position if name is None else name!r}]").handle
        joined.append(handle if name is None else [name, handle])
    orders = {"open_orders": Table(options["open_orders"], "open_orders").handle} if "open_orders" in options else {}
    return {**options, **orders, "join": joined}


def _plain(name: str, value: Any) -> Any:
    if name == "where" and isinstance(value, Mapping):
        return [f"{heading(column)}={','.join(_headings(cells))}" for column, cells in value.items()]
    if name in ("by", "keep", "where", "negate", "running_total"):
        return _headings(value)
    if name == "series":
        return ",".join(_headings(value))
    if name in ("start", "window_start", "time_zone"):
        return spell(value)
    if name == "combine" and isinstance(value, Mapping):
        return ",".join(f"{column}={how}" for column, how in value.items())
    if name == "join":
        return _named_tables(value)
    if isinstance(value, (float, np.floating)) and not math.isfinite(value):
        raise InputError(f"the option {name!r} takes a finite number, and not {value}.")
    return value


def _headings(value: Any) -> list[str]:
    return [heading(label) for label in (value if pd.api.types.is_list_like(value) else [value])]


def _named_tables(value: Any) -> list[tuple[str | None, Data]]:
    if isinstance(value, Mapping):
        return list(value.items())
    return [(None, table) for table in (value if isinstance(value, (list, tuple)) else [value])]

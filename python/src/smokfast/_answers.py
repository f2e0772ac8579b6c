"""Decisions in the kind of frame that the data came in. Carried columns come from that, and so keep their types."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._columns import MISSING, Column, Kind
from ._labels import read_labels
from ._native import Handle
from ._tables import Table, columns_of, frame_of, get_column, heading, is_polars, to_frame


@dataclass(frozen=True)
class _Carried:
    """The cells of one of the data's columns, by their positions. A row of -1 gives an empty cell."""

    position: int
    rows: NDArray[np.int64]


@dataclass(frozen=True)
class _Answer:
    """`rows` are those of the data that it answers. Where its own rows stand for periods, `period` names them."""

    columns: list[_Carried | Column]
    period: Column | None
    rows: NDArray[np.int64]


def to_answer(decisions: Handle, data: Table, member_column: str | None) -> Any:
    if data.frame is None or (isinstance(data.frame, pd.DataFrame) and data.frame.empty):
        return to_frame(decisions)
    rows = get_column(decisions, None).values

    def column_of(name: str, origin: int | None) -> _Carried | Column:
        if origin is None:
            return get_column(decisions, name)
        if member_column is None:
            return _Carried(origin, rows)
        # A whole's row may answer a member's, of which it takes only the group's keys.
        return _Carried(origin, np.where(get_column(decisions, name).values == MISSING, -1, rows))

    described = decisions.describe()["columns"]
    columns = [column_of(one["name"], one["origin"]) for one in described]
    periods = (column for column, one in zip(columns, described) if one["period"] and isinstance(column, Column))
    period = next(periods, None)
    if len(data.frame) == 0:
        # A frame with no rows may still have a first decision, but has nothing to carry.
        columns = [column for column in columns if isinstance(column, Column)]
    answer = _Answer(columns, period, rows)
    if isinstance(data.frame, pd.DataFrame):
        return _in_pandas(answer, data.frame)
    return _in_polars(answer, data.frame) if is_polars(data.frame) else _in_arrow(answer, data.frame)


def _in_pandas(answer: _Answer, frame: pd.DataFrame) -> pd.DataFrame:
    given = columns_of(frame)
    levels = len(given) - len(frame.columns) if answer.period is None else 0

    def column_of(column: _Carried | Column) -> tuple[Hashable, pd.Series]:
        if isinstance(column, _Carried):
            label, values = given[column.position]
            return label, _take(values, column.rows)
        is_period = column is answer.period
        return column.name, read_labels(column, _times_of(given, column.name)) if is_period else column.to_pandas()

    made = frame_of([column_of(one) for one in answer.columns if isinstance(one, Column) or one.position >= levels])
    return made if answer.period is not None else made.set_axis(frame.index.take(answer.rows), axis=0)


def _take(values: pd.Series, rows: NDArray[np.int64]) -> pd.Series:
    taken = values.take(rows)
    if (rows >= 0).all():
        return taken
    # numpy's whole numbers have no empty cell, and shop 7 must not become 7.0.
    return (taken.convert_dtypes() if taken.dtype.kind in "biu" else taken).mask(rows < 0)


def _times_of(given: list[tuple[Hashable, pd.Series]], name: str) -> pd.Series:
    """The column of that name, or else the headings that are times."""
    for label, values in given:
        if heading(label).strip() == name:
            return values
    labels = [label for label, _ in given if isinstance(label, (pd.Timestamp, pd.Period, np.datetime64))]
    return pd.Series(labels, dtype=None if labels else object)


def _in_polars(answer: _Answer, frame: Any) -> Any:
    import polars as pl

    def column_of(column: _Carried | Column) -> Any:
        if isinstance(column, _Carried):
            return frame.to_series(column.position).gather(pl.Series(column.rows).replace(-1, None))
        if column.kind == Kind.TEXT:
            return pl.Series(column.name, column.to_pandas().tolist(), pl.String)
        values = pl.Series(column.name, column.values, nan_to_null=True)
        if column.kind == Kind.TIME:
            values = values.cast(pl.Datetime("us", column.zone and "UTC"))
            return values.cast(frame.schema.get(column.name, values.dtype))
        return values

    return pl.DataFrame([column_of(column) for column in answer.columns])


def _in_arrow(answer: _Answer, table: Any) -> Any:
    import pyarrow as pa

    def column_of(column: _Carried | Column) -> tuple[str, Any]:
        if isinstance(column, _Carried):
            rows = pa.array(column.rows, mask=column.rows < 0)
            return table.column_names[column.position], table.column(column.position).take(rows)
        array = column.to_arrow()[1]
        if column.kind == Kind.TIME and column.name in table.column_names:
            return column.name, array.cast(table.schema.field(column.name).type)
        return column.name, array.cast(pa.string()) if column.kind == Kind.TEXT else array

    names, arrays = zip(*map(column_of, answer.columns))
    return pa.Table.from_arrays(list(arrays), list(names))

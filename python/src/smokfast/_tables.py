"""DataFrames and files as the library's tables, and its tables as DataFrames."""

from __future__ import annotations

import ctypes
import hashlib
import os
from collections.abc import Hashable
from typing import Union

import numpy as np
import pandas as pd
from pandas.api import types

from . import _native
from ._columns import Column, Kind, spell
from ._labels import read_labels
from ._native import CColumn, Handle

PathLike = Union[str, "os.PathLike[str]"]
Data = Union[pd.DataFrame, pd.Series, PathLike]


class Table:
    """A table that the library has. `frame` is None if it is a file."""

    def __init__(self, data: Data, name: str = "data") -> None:
        self.frame: pd.DataFrame | None = None
        self._columns: list[Column] = []
        if isinstance(data, (str, os.PathLike)):
            self.handle = _native.make("open", os.fspath(data))
            return
        if not isinstance(data, (pd.DataFrame, pd.Series)):
            raise TypeError(f"{name} must be a pandas DataFrame or a path, not {type(data).__name__}")

        self.frame = data.to_frame() if isinstance(data, pd.Series) else data
        self._columns = [Column.of(heading(label), values) for label, values in columns_of(self.frame)]
        views = (CColumn * len(self._columns))(*(column.view() for column in self._columns))
        self.handle = _native.make("table", name, views, len(views))

    def digest(self) -> str:
        """A hash of just what the library was given of a frame."""
        digest = hashlib.sha256()
        for column in self._columns:
            digest.update(repr((column.name, int(column.kind), len(column.values), column.texts, column.zone)).encode())
            digest.update(column.values.data)
        return digest.hexdigest()


def heading(label: Hashable) -> str:
    """The ('demand', 1) of a pivot table is demand_1."""
    parts = label if isinstance(label, tuple) else (label,)
    return "_".join(text for text in map(spell, parts) if text)


def columns_of(frame: pd.DataFrame) -> list[tuple[Hashable, pd.Series]]:
    """The levels of the index that say more than a row's number, named as by `reset_index`; and then the columns."""
    levels = []
    for position, name in enumerate(frame.index.names):
        values = pd.Series(frame.index.get_level_values(position))
        label = name if name is not None else "index" if frame.index.nlevels == 1 else f"level_{position}"
        is_row_number = name is None and (types.is_integer_dtype(values.dtype) or len(values) == 0)
        if not is_row_number and label not in frame.columns:
            levels.append((label, values))
    return [*levels, *frame.items()]


def to_frame(table: Handle) -> pd.DataFrame:
    names = [column["name"] for column in table.describe()["columns"]]
    return frame_of([(name, _get(table, name).to_pandas()) for name in names])


def to_answer(decisions: Handle, data: Table) -> pd.DataFrame:
    """The decisions for a frame. Carried columns are taken from the frame itself, and so keep their types."""
    if data.frame is None or data.frame.empty:
        return to_frame(decisions)

    given = columns_of(data.frame)
    rows = _get(decisions, None).values
    described = decisions.describe()["columns"]
    origins = [column["origin"] for column in described if column["origin"] is not None]
    made = [_get(decisions, column["name"]) for column in described if column["origin"] is None]

    # Where rows stand for periods, their labels come before the decisions.
    by_period = made[0].kind == Kind.TEXT
    if not by_period:
        level_count = len(given) - len(data.frame.columns)
        origins = [origin for origin in origins if origin >= level_count]
    columns = [(given[origin][0], given[origin][1].take(rows)) for origin in origins]
    if by_period:
        periods = made.pop(0)
        columns.append((periods.name, read_labels(periods, _times_of(given, periods.name))))
    answer = frame_of([*columns, *((column.name, column.to_pandas()) for column in made)])
    return answer if by_period else answer.set_axis(data.frame.index.take(rows), axis=0)


def _get(table: Handle, name: str | None) -> Column:
    column = CColumn()
    _native.call("get_column", table, name, ctypes.byref(column))
    return Column.copy_of(column)


def frame_of(columns: list[tuple[Hashable, pd.Series]]) -> pd.DataFrame:
    """By position, as names may repeat."""
    frame = pd.concat([values.to_frame().reset_index(drop=True) for _, values in columns], axis=1)
    return frame.set_axis([heading(label) if isinstance(label, tuple) else label for label, _ in columns], axis=1)


def _times_of(given: list[tuple[Hashable, pd.Series]], name: str) -> pd.Series:
    """The column of that name, or else the headings that are times."""
    for label, values in given:
        if heading(label).strip() == name:
            return values
    labels = [label for label, _ in given if isinstance(label, (pd.Timestamp, pd.Period, np.datetime64))]
    return pd.Series(labels, dtype=None if labels else object)

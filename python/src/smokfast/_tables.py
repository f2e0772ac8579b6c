"""Frames and files as the library's tables, and its tables as DataFrames."""

from __future__ import annotations

import ctypes
import hashlib
import os
import sys
from collections.abc import Hashable
from typing import Any, Protocol, Union

import pandas as pd
from pandas.api import types

from . import _native
from ._columns import Column, is_arrow, spell
from ._native import CColumn, Handle


class ArrowFrame(Protocol):
    """A frame of Polars, a table of pyarrow, or anything else that has Arrow's C stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


PathLike = Union[str, "os.PathLike[str]"]
Data = Union[pd.DataFrame, pd.Series, ArrowFrame, PathLike]

_stream_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Table:
    """A table that the library has. `frame` is None if it is a file."""

    def __init__(self, data: Data, name: str = "data") -> None:
        self.frame: Any = None
        if isinstance(data, (str, os.PathLike)):
            self.handle = _native.make("open", os.fspath(data))
        elif isinstance(data, (pd.DataFrame, pd.Series)):
            self.frame = data.to_frame() if isinstance(data, pd.Series) else data
            self.handle = _from_pandas(self.frame, name)
        elif is_polars(data):
            self.frame = getattr(data, "collect", lambda: data)()
            self.handle = _from_arrow(self.frame, name)
        elif hasattr(data, "__arrow_c_stream__"):
            # A query's rows may come only once, and the answer is made from them too.
            import pyarrow

            self.frame = pyarrow.table(data)
            self.handle = _from_arrow(self.frame, name)
        else:
            raise TypeError(f"{name} must be a pandas DataFrame, another frame or a path, not {type(data).__name__}")


def digest(frame: pd.DataFrame) -> str:
    """A hash of just what the library reads of a frame."""
    hashed = hashlib.sha256()
    for column in (Column.of(heading(label), values) for label, values in columns_of(frame)):
        hashed.update(repr((column.name, int(column.kind), len(column.values), column.texts, column.zone)).encode())
        hashed.update(column.values.data)
    return hashed.hexdigest()


def is_polars(data: object) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(data, (polars.DataFrame, polars.LazyFrame))


def _from_arrow(frame: ArrowFrame, name: str) -> Handle:
    capsule = frame.__arrow_c_stream__()
    return _native.make("arrow_table", name, _stream_in(capsule, b"arrow_array_stream"))


def _from_pandas(frame: pd.DataFrame, name: str) -> Handle:
    """Where pyarrow holds some columns already, all go its way, which copies none."""
    given = [(heading(label), values) for label, values in columns_of(frame)]
    pyarrow: Any = sys.modules.get("pyarrow")
    if not any(is_arrow(values) for _, values in given) or not hasattr(pyarrow.Table, "__arrow_c_stream__"):
        columns = [Column.of(label, values) for label, values in given]
        views = (CColumn * len(columns))(*(column.view() for column in columns))
        return _native.make("table", name, views, len(views))

    def to_arrow(label: str, values: pd.Series) -> tuple[Any, Any]:
        if not is_arrow(values):
            return Column.of(label, values).to_arrow()
        array = values.array.__arrow_array__()
        return pyarrow.field(label, array.type), array

    fields, arrays = zip(*(to_arrow(label, values) for label, values in given))
    return _from_arrow(pyarrow.Table.from_arrays(list(arrays), schema=pyarrow.schema(fields)), name)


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
    return frame_of([(name, get_column(table, name).to_pandas()) for name in names])


def get_column(table: Handle, name: str | None) -> Column:
    column = CColumn()
    _native.call("get_column", table, name, ctypes.byref(column))
    return Column.copy_of(column)


def frame_of(columns: list[tuple[Hashable, pd.Series]]) -> pd.DataFrame:
    """By position, as names may repeat."""
    frame = pd.concat([values.to_frame().reset_index(drop=True) for _, values in columns], axis=1)
    return frame.set_axis([heading(label) if isinstance(label, tuple) else label for label, _ in columns], axis=1)

"""A column of pandas as the buffer of a smokfast_column, and back."""

from __future__ import annotations

import ctypes
import datetime
import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from ._messages import InputError
from ._native import CColumn, encode

# The same bits as NaT.
MISSING = np.iinfo(np.int64).min

_CALENDAR = np.array(["0001-01-01", "9999-12-31T23:59:59"], "datetime64[s]")


class Kind(enum.IntEnum):
    """smokfast_type."""

    NUMBER = 0
    INTEGER = 1
    BOOLEAN = 2
    TIME = 3
    TEXT = 4
    CATEGORY = 5


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    values: NDArray[Any]
    texts: Sequence[str] = ()
    zone: str | None = None

    @staticmethod
    def of(name: str, values: pd.Series) -> Column:
        values = _with_plain_type(values)
        dtype = values.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            return _texts(name, Kind.CATEGORY, values)
        if holds_times(values) and _fits_calendar(values):
            zone = getattr(dtype, "tz", None)
            return Column(name, Kind.TIME, microseconds(values), zone=None if zone is None else _zone_name(name, zone))
        if types.is_bool_dtype(dtype):
            return Column(name, Kind.BOOLEAN, _integers(values))
        if types.is_float_dtype(dtype):
            return Column(name, Kind.NUMBER, _numbers(values))
        if types.is_integer_dtype(dtype) and not _exceeds_int64(values):
            return Column(name, Kind.INTEGER, _integers(values))
        return _texts(name, Kind.TEXT, values)

    @staticmethod
    def copy_of(column: CColumn) -> Column:
        kind = Kind(column.type)
        values = np.empty(column.length, np.float64 if kind == Kind.NUMBER else np.int64)
        ctypes.memmove(values.ctypes.data, column.values, values.nbytes)
        texts = [text.decode() for text in column.texts[:column.text_count]]
        return Column(column.name.decode(), kind, values, texts, column.zone and column.zone.decode())

    def view(self) -> CColumn:
        """It points into `values`, so this column must outlive it."""
        return CColumn(
            name=encode(self.name),
            type=self.kind,
            values=self.values.ctypes.data,
            length=len(self.values),
            texts=(ctypes.c_char_p * len(self.texts))(*map(encode, self.texts)),
            text_count=len(self.texts),
            zone=None if self.zone is None else encode(self.zone),
        )

    def to_arrow(self) -> tuple[Any, Any]:
        """A field and an array of pyarrow's, which shares `values`."""
        import pyarrow as pa

        missing = None if self.kind == Kind.NUMBER else self.values == MISSING
        array = pa.array(self.values, mask=missing if missing is not None and missing.any() else None, from_pandas=True)
        if self.kind == Kind.BOOLEAN:
            array = array.cast(pa.bool_())
        elif self.kind == Kind.TIME:
            array = array.view(pa.timestamp("us", self.zone and self.zone.replace("UTC+", "+").replace("UTC-", "-")))
        elif self.kind in (Kind.TEXT, Kind.CATEGORY):
            array = pa.DictionaryArray.from_arrays(array, pa.array(map(encode, self.texts), pa.string()))
        notes = {"smokfast:text": ""} if self.kind == Kind.TEXT else None
        return pa.field(self.name, array.type, metadata=notes), array

    def to_pandas(self) -> pd.Series:
        if self.kind == Kind.NUMBER:
            return pd.Series(self.values)
        missing = self.values == MISSING
        if self.kind == Kind.INTEGER:
            return pd.Series(pd.arrays.IntegerArray(self.values, missing))
        if self.kind == Kind.BOOLEAN:
            return pd.Series(pd.arrays.BooleanArray(self.values == 1, missing))
        if self.kind == Kind.TIME:
            times = pd.Series(self.values.view("datetime64[us]"))
            return times if self.zone is None else times.dt.tz_localize("UTC").dt.tz_convert(self.zone)
        return pd.Series(np.array([*self.texts, None], object)[np.where(missing, -1, self.values)], dtype=object)


def holds_times(values: pd.Series) -> bool:
    return bool(types.is_datetime64_any_dtype(values.dtype)) and not is_arrow(values)


def is_arrow(values: pd.Series) -> bool:
    """Whether pyarrow holds the column, as it does any text in pandas 3."""
    return str(getattr(values.dtype, "storage", "")).startswith("pyarrow")


def microseconds(times: pd.Series) -> NDArray[np.int64]:
    """Since 1970, in UTC if the times have a zone. pandas 2 keeps times in any of four units."""
    naive = times if times.dt.tz is None else times.dt.tz_convert(None)
    return np.ascontiguousarray(naive.to_numpy().astype("datetime64[us]", copy=False).view(np.int64))


def spell(value: object) -> str:
    """A heading, a key or a time as a file would have it."""
    if isinstance(value, (pd.Period, np.datetime64)):
        value = value.start_time if isinstance(value, pd.Period) else pd.Timestamp(value)
    if isinstance(value, datetime.datetime) and value.tzinfo is None and _is_midnight(value):
        return value.date().isoformat()
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        # One missing value turns a column of whole numbers into floats, and shop 7 must not become 7.0.
        return str(int(value))
    return str(value)


def _is_midnight(time: datetime.datetime) -> bool:
    return 1 <= time.year <= datetime.MAXYEAR and time.time() == datetime.time()


def _with_plain_type(values: pd.Series) -> pd.Series:
    """Finds the times, numbers and truths that are held as something else."""
    dtype = values.dtype
    if isinstance(dtype, pd.SparseDtype):
        return _with_plain_type(values.sparse.to_dense())
    if is_arrow(values) and dtype.kind not in "biuf" and not types.is_string_dtype(dtype):
        return _with_plain_type(values.astype(object))
    if isinstance(dtype, pd.PeriodDtype):
        return values.dt.start_time
    if isinstance(dtype, pd.CategoricalDtype) and isinstance(dtype.categories, (pd.DatetimeIndex, pd.PeriodIndex)):
        return _with_plain_type(pd.Series(dtype.categories.array.take(values.cat.codes.to_numpy(), allow_fill=True)))
    if dtype != object:
        return values

    known = values.notna()
    content = types.infer_dtype(values[known])
    if content in ("floating", "mixed-integer-float", "decimal"):
        return values.where(known, np.nan).astype(np.float64)
    if content == "boolean":
        return values.where(known, None).astype("boolean")
    if content == "datetime":
        # Times of several zones stay as they are, and go as text with their offsets.
        return values.where(known, pd.NaT).infer_objects()
    return values


def _fits_calendar(times: pd.Series) -> bool:
    """Only pandas' coarser units reach outside it."""
    if getattr(times.dt, "unit", "ns") == "ns":
        return True
    ends = np.array([end.to_datetime64() for end in (times.min(), times.max()) if end is not pd.NaT], "datetime64[s]")
    return bool(np.all((_CALENDAR[0] <= ends) & (ends <= _CALENDAR[1])))


def _exceeds_int64(values: pd.Series) -> bool:
    return bool(types.is_unsigned_integer_dtype(values.dtype) and (values.dropna() > np.iinfo(np.int64).max).any())


def _integers(values: pd.Series) -> NDArray[np.int64]:
    if isinstance(values.dtype, np.dtype):
        return np.ascontiguousarray(values.to_numpy(), np.int64)
    known = values.notna().to_numpy()
    integers = np.full(len(values), MISSING)
    integers[known] = values[known].to_numpy(np.int64)
    return integers


def _numbers(values: pd.Series) -> NDArray[np.float64]:
    stored = np.dtype(getattr(values.dtype, "numpy_dtype", values.dtype))
    numbers: NDArray[Any] = values.to_numpy(stored, na_value=np.nan)
    if stored.itemsize < 8:
        # A 0.1 in single precision is the 0.1 that it stands for, as in the tool, and not 0.10000000149.
        distinct, positions = np.unique(numbers, return_inverse=True)
        numbers = np.where(distinct == np.round(distinct), distinct, distinct.astype(str).astype(np.float64))[positions]
    return np.ascontiguousarray(numbers, np.float64)


def _texts(name: str, kind: Kind, values: pd.Series) -> Column:
    try:
        codes, distinct = pd.factorize(values.to_numpy() if values.dtype == object else values)
    except TypeError:
        # Lists and the like cannot be hashed, which is a fault only where their column is used.
        codes, distinct = pd.factorize(values.map(str))
    return Column(name, kind, np.where(codes < 0, MISSING, codes.astype(np.int64)), [spell(one) for one in distinct])


def _zone_name(column: str, zone: datetime.tzinfo) -> str:
    """The name in the tz database, from the zones of zoneinfo, pytz or dateutil."""
    offset = zone.utcoffset(None)
    if offset is not None:
        return str(datetime.timezone(offset))
    file = str(getattr(zone, "_filename", ""))
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or file.partition("zoneinfo/")[2]
    if not name:
        raise InputError(f"column {column!r}: its time zone has no name; use one, as in tz_convert('Europe/Berlin').")
    return str(name)

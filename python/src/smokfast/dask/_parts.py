"""Cuts a Dask DataFrame into parts that hold whole groups, each with what it must know of the rest."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Union

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._columns import holds_times, microseconds
from .._messages import InputError
from .._options import with_tables
from .._tables import PathLike, Table, digest
from . import _keys
from ._parquet import read_parquet

Data = Union[dd.DataFrame, PathLike]

_GROUP = "smokfast group"
_ORDER = "smokfast order"
_OUTLINES_IN_MERGE = 16

# No hour, day, week or month starts within a quarter of an hour, in any zone.
_QUARTER_HOUR_MICROSECONDS = 15 * 60 * 1_000_000


@dataclass(frozen=True)
class Joined:
    """A table to join, with the hash of the keys that it shares with the data."""

    name: str | None
    frame: pd.DataFrame
    keys: list[Hashable]
    hashes: NDArray[np.uint64]

    def for_rows(self, rows: pd.DataFrame) -> Joined:
        if not self.keys:
            return self
        wanted = np.isin(self.hashes, _keys.hashes(rows, self.keys))
        return replace(self, frame=self.frame[wanted], hashes=self.hashes[wanted])


@dataclass(frozen=True)
class Part:
    """Some whole groups. `whole` outlines the times of all the data, so that every part has the same periods."""

    rows: pd.DataFrame
    groups: NDArray[np.uint64]
    joined: list[Joined]
    whole: Table | None

    def each_group(self) -> Iterator[Part]:
        return map(self.take, pd.Series(self.groups).groupby(self.groups).indices.values())

    def take(self, positions: NDArray[Any]) -> Part:
        rows = self.rows.iloc[positions].reset_index(drop=True)
        return Part(rows, self.groups[positions], [table.for_rows(rows) for table in self.joined], self.whole)

    def options(self, given: dict[str, Any]) -> dict[str, Any]:
        joined = [(table.name, table.frame) for table in self.joined]
        return with_tables({**given, "join": joined, "whole": self.whole and self.whole.handle})

    def digests(self) -> list[object]:
        """Of all but its own rows."""
        joined = [(table.name, digest(table.frame)) for table in self.joined]
        return [joined, self.whole and digest(self.whole.frame)]


class Partitioned:
    """The delayed arguments of `open_part`, for each partition."""

    def __init__(self, data: Data) -> None:
        data = read_parquet(data) if isinstance(data, (str, os.PathLike)) else data
        if not isinstance(data, dd.DataFrame):
            raise TypeError(f"data must be a Dask DataFrame or the path of Parquet files, not {type(data).__name__}")
        self._data = data
        self.empty = _keys.flat(dd.utils.make_meta(data))

    def has(self, names: Sequence[str]) -> bool:
        return all(_keys.find(self.empty, name) is not None for name in names)

    def columns(self, names: Sequence[str]) -> list[Hashable]:
        for name in names:
            if not self.has([name]):
                raise InputError(f"data: there is no column {name!r}; the header has {list(self.empty.columns)}.")
        return [_keys.find(self.empty, name) for name in names]

    def times(self, series: str | None, required: bool) -> list[Hashable]:
        """The columns that the option `series` names; none if the data lacks them and may."""
        if series is None and required:
            raise InputError("an ongoing problem on a cluster needs a row a period; name its time with 'series'.")
        if series is None:
            return []
        names = [series] if self.has([series]) else series.split(",")
        return self.columns(names) if required or self.has(names) else []

    def cut(self, keys: list[Hashable], times: list[Hashable], options: dict[str, Any], shuffle: bool) -> list[Any]:
        """With `shuffle`, the rows of each key are brought together, wherever they were."""
        parts = self._data.to_delayed()
        tagged = [dask.delayed(_tag)(part, number, keys) for number, part in enumerate(parts)]
        whole = None
        if times:
            whole = dask.delayed(_without_amounts)(_outline_of_all(tagged, times, options.get("every")), keys + times)
        if shuffle:
            frame = dd.from_delayed(tagged, meta=_tag(self.empty, 0, keys), verify_meta=False)
            tagged = frame.shuffle(_GROUP).to_delayed()
        joined = dask.delayed([_joined(name, table, keys) for name, table in options.get("join", [])], traverse=False)
        return [(part, joined, whole) for part in tagged]


def open_part(tagged: pd.DataFrame, joined: list[Joined], whole: pd.DataFrame | None) -> Part:
    """Runs on a worker. Rows are put back in their first order, so that no result depends on the shuffle."""
    outline = None if whole is None or whole.empty else Table(_untagged(whole), "all of the data")
    part = Part(_untagged(tagged), tagged[_GROUP].to_numpy(np.uint64), joined, outline)
    return part.take(np.argsort(tagged[_ORDER].to_numpy()))


def _tag(frame: pd.DataFrame, number: int, keys: list[Hashable]) -> pd.DataFrame:
    frame = _keys.flat(frame)
    return frame.assign(**{_GROUP: _keys.hashes(frame, keys), _ORDER: (number << 32) + np.arange(len(frame))})


def _untagged(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns=[_GROUP, _ORDER]).reset_index(drop=True)


def _joined(name: str | None, table: object, keys: list[Hashable]) -> Joined:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"on a cluster, join takes pandas DataFrames, not {type(table).__name__}")
    frame = _keys.flat(table)
    shared = [key for key in keys if _keys.find(frame, str(key)) is not None]
    return Joined(name, frame, shared, _keys.hashes(frame, [_keys.find(frame, str(key)) for key in shared]))


def _outline_of_all(parts: list[Any], times: list[Hashable], every: str | None) -> Any:
    holds_events = re.fullmatch(r"\s*\d*\s*(h|d|w|mo)[a-z]*\s*", every or "", re.IGNORECASE) is not None
    outlines = [dask.delayed(_outline)([part], times, holds_events) for part in parts]
    while len(outlines) > 1:
        batches = [outlines[first:first + _OUTLINES_IN_MERGE] for first in range(0, len(outlines), _OUTLINES_IN_MERGE)]
        outlines = [dask.delayed(_outline)(batch, times, holds_events) for batch in batches]
    return outlines[0]


def _without_amounts(outline: pd.DataFrame, kept: list[Hashable]) -> pd.DataFrame:
    """Only whether a number is there matters. Otherwise a correction to one series would have all trained again."""
    outline = outline.copy()
    for name, values in outline.drop(columns=[*kept, _GROUP, _ORDER]).items():
        if pd.api.types.is_numeric_dtype(values.dtype):
            outline[name] = np.where(np.isfinite(values.to_numpy(float, na_value=np.nan)), 0, np.nan)
    return outline


def _outline(frames: list[pd.DataFrame], times: list[Hashable], holds_events: bool) -> pd.DataFrame:
    """A row for each time and each pattern of empty cells. It prefers one series, whose rows then show the step."""
    rows = pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
    rows = rows.sort_values([_GROUP, _ORDER], ignore_index=True)
    marks = rows.isna().set_axis(range(len(rows.columns)), axis=1)
    for time in times:
        # Receipts have nearly as many times as rows.
        is_coarse = holds_events and holds_times(rows[time])
        marks[time] = microseconds(rows[time]) // _QUARTER_HOUR_MICROSECONDS if is_coarse else rows[time]
    return rows[~marks.duplicated()]

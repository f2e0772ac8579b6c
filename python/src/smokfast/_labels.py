"""Gives the labels of periods the type that the input's times have."""

from __future__ import annotations

import datetime

import pandas as pd
from pandas.api import types

from ._columns import Column, Kind, holds_times


def read_labels(labels: Column, like: pd.Series) -> pd.Series:
    """Labels stay text where the input's are, or where no such type holds them, as for the 2025-W15 after 202514."""
    like = like.iloc[:0] if len(like) and like.dtype != object else like.dropna().infer_objects()
    if isinstance(like.dtype, pd.CategoricalDtype):
        like = pd.Series(like.cat.categories)
    values = labels.to_pandas()
    holds_dates = like.dtype == object and types.infer_dtype(like) == "date"
    if labels.kind == Kind.TEXT and (holds_dates or holds_times(like) or isinstance(like.dtype, pd.PeriodDtype)):
        zone = getattr(like.dtype, "tz", None)
        values = pd.Series([_time(text, zone) for text in labels.texts]).take(labels.values)
    elif labels.kind == Kind.TEXT and _are_numbers(labels, like):
        values = values.astype("int64")

    if isinstance(like.dtype, pd.PeriodDtype):
        return values.dt.to_period(like.dtype.freq)
    if holds_dates:
        return values.dt.date
    if types.is_integer_dtype(values.dtype):
        # The period after 127 does not fit an int8.
        numbers = values.to_numpy("int64")
        fits = (numbers.astype(getattr(like.dtype, "numpy_dtype", like.dtype)) == numbers).all()
        return values.astype(like.dtype if fits else "int64")
    return values.astype(like.dtype) if holds_times(values) or isinstance(like.dtype, pd.StringDtype) else values


def _are_numbers(labels: Column, like: pd.Series) -> bool:
    return bool(types.is_numeric_dtype(like.dtype)) and all(text.lstrip("-").isdigit() for text in labels.texts)


def _time(text: str, zone: datetime.tzinfo | None) -> pd.Timestamp:
    time = pd.Timestamp(text)
    if time.tzinfo is None:
        # In a few zones the clocks change at midnight, and a day still needs its start.
        return time.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return time.tz_localize(None) if zone is None else time.tz_convert(zone)

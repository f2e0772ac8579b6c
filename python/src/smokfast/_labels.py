"""Gives the labels of periods the type that the input's times have."""

from __future__ import annotations

import datetime

import pandas as pd
from pandas.api import types

from ._columns import Column, holds_times

_LENGTH_OF_MONTH_LABEL = len("2025-04")


def read_labels(labels: Column, like: pd.Series) -> pd.Series:
    """Labels stay text where the input's are, or where no such type holds them, as for the 2025-W15 after 202514."""
    like = like.dropna()
    if isinstance(like.dtype, pd.CategoricalDtype):
        like = like.astype(like.cat.categories.dtype)
    distinct = _read(list(labels.texts), like.infer_objects())
    return distinct.take(labels.values)


def _read(texts: list[str], like: pd.Series) -> pd.Series:
    if isinstance(like.dtype, pd.PeriodDtype):
        return pd.Series([pd.Timestamp(text) for text in texts]).dt.to_period(like.dtype.freq)
    if holds_times(like):
        ends_months = bool(like.dt.is_month_end.all())
        return pd.Series([_time(text, like.dt.tz, ends_months) for text in texts]).astype(like.dtype)
    if types.infer_dtype(like) == "date":
        return _read(texts, pd.to_datetime(like)).dt.date
    if types.is_numeric_dtype(like.dtype) and all(text.lstrip("-").isdigit() for text in texts):
        numbers = pd.Series([int(text) for text in texts])
        # The period after 127 does not fit an int8.
        fits = (numbers.to_numpy().astype(getattr(like.dtype, "numpy_dtype", like.dtype)) == numbers).all()
        return numbers.astype(like.dtype) if fits else numbers
    return pd.Series(texts, dtype=like.dtype if isinstance(like.dtype, pd.StringDtype) else object)


def _time(text: str, zone: datetime.tzinfo | None, ends_months: bool) -> pd.Timestamp:
    time = pd.Timestamp(text)
    if ends_months and len(text) == _LENGTH_OF_MONTH_LABEL:
        time += pd.offsets.MonthEnd()
    if time.tzinfo is None:
        # In a few zones the clocks change at midnight, and a day still needs its start.
        return time.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return time.tz_localize(None) if zone is None else time.tz_convert(zone)

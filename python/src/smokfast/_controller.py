"""One series of an ongoing problem, period by period."""

from __future__ import annotations

import functools
import operator
from array import array
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import zip_longest
from math import nan
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import _native
from ._messages import InputError
from ._options import Time

if TYPE_CHECKING:
    from ._policy import Policy

    Known = Mapping[str, float | Sequence[float]] | None

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_UNKNOWN = array("d", [nan])
_NOTHING = array("d")


class Controller:
    """Follows one series: `decide` when a period starts, and `observe` when it ends. `Policy.start` makes one.

    Values, decisions and states go by the names of their columns. A controller pickles, with its policy.
    """

    def __init__(self, policy: Policy, options: dict[str, Any]) -> None:
        self._policy = policy
        self._group = options.get("group")
        self._handle = _native.make("start", policy._handle, options)

    def __getstate__(self) -> dict[str, Any]:
        return {"policy": self._policy, "group": self._group, "state": _native.text("to_text", self._handle)}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        self._policy = stored["policy"]
        self._group = stored["group"]
        self._state = stored["state"]

    @functools.cached_property
    def _handle(self) -> _native.Handle:
        """After unpickling, it is made on first use, as a policy's is."""
        return _native.make("start", self._policy._handle, {"group": self._group, "state": self._state})

    @functools.cached_property
    def _about(self) -> Any:
        return self._policy._about

    @property
    def states(self) -> dict[str, float]:
        """The states at the end of the last period observed; zeros before the first."""
        states = np.empty(len(self._about["states"]))
        _native.call("states", self._handle, states)
        return dict(zip(self._about["states"], states.tolist()))

    @property
    def alerts(self) -> list[str]:
        """The kinds of alert on the last decisions. With "withheld" among them, those must not be acted on."""
        return list(self._handle.describe()["alerts"])

    def count(self, states: Mapping[str, float | None]) -> None:
        """Gives states as they stand before the next period, such as a battery's level after a restart."""
        row = self._row(self._named(states, "states"), "states")
        _native.call_plainly("count", self._handle.number, *row.buffer_info())

    def expect(self, arriving: Mapping[str, Sequence[float]]) -> None:
        """Gives all that is on its way of some decisions: what is due in the next period, the one after, and so on."""
        padded = {name: _course(name, due) or [0.0] for name, due in dict(arriving).items()}
        if padded:
            periods = self._periods(padded, "decisions")
            _native.call_plainly("expect", self._handle.number, *periods.buffer_info())

    def remember(self, time: Time, values: Mapping[str, float | None]) -> None:
        """Takes in a period of the past, for the rule to look back on. No states move."""
        row = self._row(self._named(values, "values"), "values")
        _native.call_plainly("remember", self._handle.number, self._time(time), *row.buffer_info())

    def decide(self, time: Time, known: Known = None) -> dict[str, float]:
        """Decides the period that starts at `time`, or that has that number.

        `known` has the values that are seen before the decision. For one known ahead, give a list from this period on.
        """
        names = self._about["decisions"]
        periods, decisions = self._periods(known), _UNKNOWN * len(names)
        buffers = (*periods.buffer_info(), *decisions.buffer_info())
        _native.call_plainly("step", self._handle.number, self._time(time), *buffers)
        return dict(zip(names, decisions))

    def plan(self, time: Time, periods: int, known: Known = None) -> pd.DataFrame:
        """The schedule from a period on, if all comes as it is now known or forecast. The controller stays as it is.

        It has a row for each of the periods, with the decisions, the uncertain values and the states.
        """
        if operator.index(periods) < 1:
            raise InputError(f"a plan needs at least one period, and not {periods}.")
        names = [name for kind in ("decisions", "values", "states") for name in self._about[kind]]
        rows = np.empty((periods, len(names)))
        courses = self._periods(known)
        _native.call("plan", self._handle, self._time(time), *courses.buffer_info(), rows)
        return pd.DataFrame(rows, columns=names).rename_axis("ahead")

    def observe(self, values: Mapping[str, float | None]) -> None:
        """Ends the period. A value left out is unknown, and a decision or a state overrules the simulation."""
        given = self._named(values, "values", "decisions", "states")
        rows = self._row(given, "values"), self._row(given, "decisions"), self._row(given, "states")
        buffers = (*rows[0].buffer_info(), *rows[1].buffer_info(), *rows[2].buffer_info())
        _native.call_plainly("observe", self._handle.number, *buffers)

    def _periods(self, known: Known, kind: str = "values") -> array[float]:
        if known is None:
            return _NOTHING
        given = self._named(known, kind)
        courses = [_course(name, given.get(name)) for name in self._about[kind]]
        return array("d", [value for period in zip_longest(*courses, fillvalue=nan) for value in period])

    def _row(self, given: dict[str, Any], kind: str) -> array[float]:
        return array("d", [_number(name, given[name]) if name in given else nan for name in self._about[kind]])

    def _named(self, given: Mapping[str, object], *kinds: str) -> dict[str, Any]:
        named = dict(given)
        strays = set(named)
        for kind in kinds:
            strays.difference_update(self._about[kind])
        for stray in strays:
            names = ", ".join(name for kind in kinds for name in self._about[kind])
            raise InputError(f"{stray!r} is not among the problem's {' or '.join(kinds)}: {names}.")
        return named

    def _time(self, time: Any) -> int:
        is_number = isinstance(time, (int, np.integer))
        if is_number == self._about["dated"]:
            needed = "periods with dates, so it needs a time" if is_number else "numbered periods, so it needs a number"
            raise InputError(f"this policy was trained on {needed}, and not {time!r}.")
        if is_number:
            return operator.index(time)
        if type(time) is datetime and time.tzinfo is None:
            return (time - _EPOCH) // _MICROSECOND

        try:
            start = time.start_time if isinstance(time, pd.Period) else pd.Timestamp(time)
        except ValueError:
            start = pd.NaT
        if start is pd.NaT:
            raise InputError(f"{time!r} is not a time.")
        zone = self._about["options"]["time_zone"]
        if start.tzinfo is not None and zone is not None:
            start = start.tz_convert(zone)
        local: datetime = start.to_pydatetime(warn=False)
        return (local.replace(tzinfo=None) - _EPOCH) // _MICROSECOND


def _number(name: str, value: Any) -> float:
    try:
        return np.nan if value is None or value is pd.NA else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name!r} must be a number, and not {value!r}.") from None


def _course(name: str, value: Any) -> list[float]:
    return [_number(name, one) for one in (value if pd.api.types.is_list_like(value) else [value])]

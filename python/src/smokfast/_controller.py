"""One series or one group of members of an ongoing problem, period by period."""

from __future__ import annotations

import functools
import operator
from array import array
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import zip_longest
from math import nan
from typing import TYPE_CHECKING, Any, Union

import numpy as np
import pandas as pd

from . import _native
from ._columns import spell
from ._messages import InputError
from ._options import Time

if TYPE_CHECKING:
    from ._policy import Policy

    ByMember = Union[Mapping[Any, Any], pd.Series]
    Values = Mapping[str, float | None | ByMember]
    Known = Mapping[str, float | Sequence[float] | ByMember] | None

    # A name; or, for what each member has its own of, a name and a member.
    Cell = str | tuple[str, str]

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_UNKNOWN = array("d", [nan])
_NOTHING = array("d")
_KINDS = ("decisions", "values", "states")


class Controller:
    """Follows one series: `decide` when a period starts, and `observe` when it ends. `Policy.start` makes one.

    Values, decisions and states go by the names of their columns. Where the data names a set's members, it
    follows a group of them, and what is over the set is a mapping from members. A controller pickles, with its policy.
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

    @functools.cached_property
    def _cells(self) -> dict[str, list[Cell]]:
        """The library's rows of each kind, until the members change."""
        own, members = self._about["per_member"], self.members
        return {
            kind: [
                *(name for name in self._about[kind] if name not in own),
                *((name, member) for member in members for name in self._about[kind] if name in own),
            ]
            for kind in _KINDS
        }

    @property
    def members(self) -> list[str]:
        """Those that have joined, named as a file would spell them."""
        return list(self._handle.describe()["members"])

    @property
    def states(self) -> dict[str, Any]:
        """The states at the end of the last period observed; zeros before the first."""
        states = np.empty(len(self._cells["states"]))
        _native.call("states", self._handle, states)
        return self._by_name("states", states.tolist())

    @property
    def alerts(self) -> list[str]:
        """The kinds of alert on the last decisions. With "withheld" among them, those must not be acted on."""
        return list(self._handle.describe()["alerts"])

    def join(self, members: Mapping[Any, Mapping[str, object]]) -> None:
        """Adds members between two periods, each with its facts. They start from the initial values, with no past."""
        _native.call("join", self._handle, {spell(name): spell_facts(facts) for name, facts in dict(members).items()})
        self.__dict__.pop("_cells", None)

    def leave(self, member: object) -> None:
        """Takes a member out between two periods, with all that it holds."""
        _native.call("leave", self._handle, spell(member))
        self.__dict__.pop("_cells", None)

    def count(self, states: Values) -> None:
        """Gives states as they stand before the next period, such as a battery's level after a restart."""
        row = self._row(self._named(states, "states"), "states")
        _native.call_plainly("count", self._handle.number, *row.buffer_info())

    def expect(self, arriving: Mapping[str, Sequence[float] | ByMember]) -> None:
        """Gives all that is on its way of some decisions: what is due in the next period, the one after, and so on."""
        padded = {cell: _course(cell, due) or [0.0] for cell, due in self._named(arriving, "decisions").items()}
        if padded:
            periods = self._periods(padded, "decisions")
            _native.call_plainly("expect", self._handle.number, *periods.buffer_info())

    def remember(self, time: Time, values: Values) -> None:
        """Takes in a period of the past, for the rule to look back on. No states move."""
        row = self._row(self._named(values, "values"), "values")
        _native.call_plainly("remember", self._handle.number, self._time(time), *row.buffer_info())

    def decide(self, time: Time, known: Known = None) -> dict[str, Any]:
        """Decides the period that starts at `time`, or that has that number.

        `known` has the values that are seen before the decision. For one known ahead, give a list from this period on.
        """
        periods, decisions = self._known(known), _UNKNOWN * len(self._cells["decisions"])
        buffers = (*periods.buffer_info(), *decisions.buffer_info())
        _native.call_plainly("step", self._handle.number, self._time(time), *buffers)
        return self._by_name("decisions", decisions)

    def plan(self, time: Time, periods: int, known: Known = None) -> pd.DataFrame:
        """The schedule from a period on, if all comes as it is now known or forecast. The controller stays as it is.

        It has a row for each of the periods, with the decisions, the uncertain values and the states.
        """
        if operator.index(periods) < 1:
            raise InputError(f"a plan needs at least one period, and not {periods}.")
        cells = [cell for kind in _KINDS for cell in self._cells[kind]]
        rows = np.empty((periods, len(cells)))
        courses = self._known(known)
        _native.call("plan", self._handle, self._time(time), *courses.buffer_info(), rows)
        plan = pd.DataFrame(rows, columns=cells).rename_axis("ahead")
        if self._about["per_member"]:
            plan.columns = pd.MultiIndex.from_tuples([(cell, "") if isinstance(cell, str) else cell for cell in cells])
        return plan

    def observe(self, values: Values) -> None:
        """Ends the period. A value left out is unknown, and a decision or a state overrules the simulation."""
        given = self._named(values, "values", "decisions", "states")
        rows = self._row(given, "values"), self._row(given, "decisions"), self._row(given, "states")
        buffers = (*rows[0].buffer_info(), *rows[1].buffer_info(), *rows[2].buffer_info())
        _native.call_plainly("observe", self._handle.number, *buffers)

    def _known(self, known: Known) -> array[float]:
        return _NOTHING if known is None else self._periods(self._named(known, "values"), "values")

    def _periods(self, given: dict[Cell, Any], kind: str) -> array[float]:
        courses = [_course(cell, given.get(cell)) for cell in self._cells[kind]]
        return array("d", [value for period in zip_longest(*courses, fillvalue=nan) for value in period])

    def _row(self, given: dict[Cell, Any], kind: str) -> array[float]:
        return array("d", [_number(cell, given[cell]) if cell in given else nan for cell in self._cells[kind]])

    def _named(self, given: Mapping[Any, object], *kinds: str) -> dict[Cell, Any]:
        named = dict(given)
        strays = set(named)
        for kind in kinds:
            strays.difference_update(self._about[kind])
        for stray in strays:
            names = ", ".join(name for kind in kinds for name in self._about[kind])
            raise InputError(f"{stray!r} is not among the problem's {' or '.join(kinds)}: {names}.")
        for name in self._about["per_member"]:
            if name in named:
                named.update(self._by_cell(name, named.pop(name), kinds))
        return named

    def _by_cell(self, name: str, values: Any, kinds: Sequence[str]) -> dict[Cell, Any]:
        if not isinstance(values, (Mapping, pd.Series)):
            raise InputError(f"each member has its own {name!r}, so give a mapping from members, and not {values!r}.")
        cells: dict[Cell, Any] = {(name, spell(member)): value for member, value in values.items()}
        for stray in set(cells).difference(*(self._cells[kind] for kind in kinds)):
            raise InputError(f"{stray[1]!r} is not a member.")
        return cells

    def _by_name(self, kind: str, row: Iterable[float]) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for cell, value in zip(self._cells[kind], row):
            if isinstance(cell, str):
                named[cell] = value
            else:
                named.setdefault(cell[0], {})[cell[1]] = value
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


def spell_facts(facts: Mapping[str, object]) -> dict[str, str | None]:
    return {name: None if pd.isna(value) else spell(value) for name, value in dict(facts).items()}


def _number(name: Cell, value: Any) -> float:
    try:
        return np.nan if value is None or value is pd.NA else float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name!r} must be a number, and not {value!r}.") from None


def _course(name: Cell, value: Any) -> list[float]:
    return [_number(name, one) for one in (value if pd.api.types.is_list_like(value) else [value])]

"""Turns what the engine has to say into exceptions, warnings and log records."""

from __future__ import annotations

import inspect
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log = logging.getLogger("smokfast")
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputError(ValueError):
    """A fault in a problem, a table, an option or a stored file. The message names the place and the cause."""


class InputWarning(UserWarning):
    """Something about the data or the result that the tool would warn of."""


class WithheldWarning(InputWarning):
    """A series whose data contradict each other has no decision. The tool would exit with status 2."""


def tell(lines: str) -> None:
    """Passes on the lines of smokfast_last_messages."""
    for line in lines.split("\n"):
        kind, _, text = line.partition(": ")
        if kind == "warning":
            warn(text)
        elif kind == "error":
            warn(text, WithheldWarning)
        elif text:
            _log.info(text)


def warn(text: str, category: type[InputWarning] = InputWarning) -> None:
    collected = _collected.get()
    if collected is None:
        warnings.warn(text, category, stacklevel=_depth_of_caller())
    else:
        collected.append(text)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Keeps this thread's warnings in a list. `warnings.catch_warnings` would take those of all threads."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def _depth_of_caller() -> int:
    """The stack level, seen from `warn`, of the first frame outside this package."""
    frame = inspect.currentframe()
    depth = 0
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "smokfast":
        frame = frame.f_back
        depth += 1
    return depth

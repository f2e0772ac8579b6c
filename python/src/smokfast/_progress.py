"""Shows the progress of long calls."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Callable, Union

from . import _native

Report = Callable[[float, str], object]
Progress = Union[bool, Report, None]


@contextmanager
def reporter(progress: Progress) -> Iterator[Report | None]:
    """By default progress is shown where someone is watching: in a terminal or a notebook."""
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if callable(progress):
        yield progress
    elif not progress:
        yield None
    else:
        try:
            yield _draw
        finally:
            print(file=sys.stderr)


@contextmanager
def monitored(report: Report | None) -> Iterator[tuple[_native.Handle, Callable[[], None] | None]]:
    """A monitor for one call of the library, and the `tick` that passes on what it shows."""
    monitor = _native.make("monitor")

    def tick() -> None:
        if report is not None:
            latest = monitor.describe()
            report(latest["fraction"], latest["activity"])

    try:
        yield monitor, None if report is None else tick
    except BaseException:
        # After a Ctrl+C, or a fault in the report, the engine is still at work on its own thread.
        _native.call("cancel", monitor)
        raise
    tick()


def _draw(fraction: float, activity: str) -> None:
    width = shutil.get_terminal_size().columns - 1
    # A group's name comes from the data, and must not steer the terminal.
    shown = "".join(character if character.isprintable() else "?" for character in activity)
    print(f"\r{f'training {fraction:4.0%}  {shown}':{width}.{width}}", end="", file=sys.stderr, flush=True)

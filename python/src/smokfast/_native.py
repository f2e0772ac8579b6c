"""The functions of smokfast.h. ctypes releases the GIL for each call."""

from __future__ import annotations

import ctypes
import functools
import json
import threading
from collections.abc import Callable
from ctypes import POINTER, c_char_p, c_int32, c_int64, c_size_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ._messages import InputError, tell

_OK = 0
_BAD_INPUT = 2
_SECONDS_BETWEEN_TICKS = 0.1


class CColumn(ctypes.Structure):
    _fields_ = [
        ("name", c_char_p),
        ("type", c_int32),
        ("values", c_void_p),
        ("length", c_size_t),
        ("texts", POINTER(c_char_p)),
        ("text_count", c_size_t),
        ("zone", c_char_p),
    ]


_HANDLE = c_uint64
_NEW_HANDLE = POINTER(c_uint64)
_TEXT = c_char_p
_NEW_TEXT = POINTER(c_char_p)
_DOUBLES = [c_void_p, c_size_t]
_PARAMETERS: dict[str, list[Any]] = {
    "free": [_HANDLE],
    "describe": [_HANDLE, _NEW_TEXT],
    "to_text": [_HANDLE, _NEW_TEXT],
    "save": [_HANDLE, _TEXT],
    "version": [_NEW_TEXT],
    "table": [_TEXT, POINTER(CColumn), c_size_t, _NEW_HANDLE],
    "arrow_table": [_TEXT, c_void_p, _NEW_HANDLE],
    "open": [_TEXT, _NEW_HANDLE],
    "get_column": [_HANDLE, _TEXT, POINTER(CColumn)],
    "problem": [_TEXT, _NEW_HANDLE],
    "train": [_HANDLE, _HANDLE, _TEXT, _NEW_HANDLE],
    "load": [_TEXT, _TEXT, _NEW_HANDLE],
    "from_text": [_TEXT, _NEW_HANDLE],
    "decide": [_HANDLE, _HANDLE, _TEXT, _NEW_HANDLE],
    "explain": [_HANDLE, _HANDLE, _TEXT, _NEW_HANDLE],
    "alerts": [_HANDLE, _NEW_HANDLE],
    "evaluate": [_HANDLE, _HANDLE, _TEXT, _NEW_TEXT],
    "compare": [_HANDLE, _HANDLE, _TEXT, _NEW_TEXT],
    "backtest": [_HANDLE, _HANDLE, _TEXT, _NEW_TEXT],
    "monitor": [_NEW_HANDLE],
    "cancel": [_HANDLE],
    "start": [_HANDLE, _TEXT, _NEW_HANDLE],
    "join": [_HANDLE, _TEXT],
    "leave": [_HANDLE, _TEXT],
    "remember": [_HANDLE, c_int64, *_DOUBLES],
    "step": [_HANDLE, c_int64, *_DOUBLES, *_DOUBLES],
    "plan": [_HANDLE, c_int64, *_DOUBLES, *_DOUBLES],
    "observe": [_HANDLE, *_DOUBLES, *_DOUBLES, *_DOUBLES],
    "count": [_HANDLE, *_DOUBLES],
    "expect": [_HANDLE, *_DOUBLES],
    "states": [_HANDLE, *_DOUBLES],
}

# These can take minutes, during which the main thread must stay free to see a Ctrl+C.
_LONG = {"train", "load", "decide", "explain", "evaluate", "compare", "backtest"}


@functools.lru_cache(maxsize=None)
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(Path(__file__).with_name("libsmokfast.so")))
    for name, parameters in _PARAMETERS.items():
        getattr(loaded, f"smokfast_{name}").argtypes = parameters
    loaded.smokfast_last_error.restype = c_char_p
    loaded.smokfast_last_messages.restype = c_char_p
    return loaded


class Handle:
    """Owns one of the library's handles. It is made empty, so a call that was abandoned still has an owner to fill."""

    def __init__(self) -> None:
        self.number = c_uint64()
        self._free = library().smokfast_free

    def __del__(self) -> None:
        if self.number.value:
            self._free(self.number)

    def describe(self) -> Any:
        return json.loads(text("describe", self))


def call(name: str, *arguments: object) -> None:
    """Calls smokfast_NAME. A dict goes as JSON, and an array as its address and its length."""
    _settle(_run(name, lambda: _invoke(name, arguments), None))


def call_plainly(name: str, *arguments: object) -> None:
    """The same for a short call whose arguments ctypes takes as they are. It costs a microsecond, and `call` ten."""
    loaded = library()
    status = getattr(loaded, f"smokfast_{name}")(*arguments)
    if status != _OK or loaded.smokfast_last_messages():
        _settle(_outcome(status))


def make(name: str, *arguments: object, tick: Callable[[], None] | None = None) -> Handle:
    """Calls a function that gives a handle. While it runs, `tick` is called now and then on this thread."""
    made = Handle()
    _settle(_run(name, lambda: _invoke(name, (*arguments, ctypes.byref(made.number))), tick))
    return made


def text(name: str, *arguments: object, tick: Callable[[], None] | None = None) -> str:
    """Calls a function that gives a text."""

    def read() -> _Outcome:
        result = c_char_p()
        return _invoke(name, (*arguments, ctypes.byref(result)))._replace(text=(result.value or b"").decode())

    return _settle(_run(name, read, tick))


def encode(value: str) -> bytes:
    """As a C string, which a zero would cut short."""
    try:
        if "\0" not in value:
            return value.encode()
    except UnicodeEncodeError:
        pass
    raise InputError(f"{value[:60]!r} holds a zero character or half of a surrogate pair, and so is not text.")


class _Outcome(NamedTuple):
    """All that a call left behind, which the library keeps only on the thread that made it."""

    status: int
    error: str
    messages: str
    text: str = ""


def _invoke(name: str, arguments: tuple[object, ...]) -> _Outcome:
    parts = (part for argument in arguments for part in _marshal(argument))
    return _outcome(getattr(library(), f"smokfast_{name}")(*parts))


def _outcome(status: int) -> _Outcome:
    loaded = library()
    error = "" if status == _OK else loaded.smokfast_last_error().decode(errors="replace")
    return _Outcome(status, error, loaded.smokfast_last_messages().decode())


def _marshal(argument: object) -> tuple[object, ...]:
    if isinstance(argument, Handle):
        return (argument.number,)
    if isinstance(argument, str):
        return (encode(argument),)
    if isinstance(argument, dict):
        return (encode(json.dumps(argument, default=_to_json, ensure_ascii=False)),)
    if isinstance(argument, np.ndarray):
        return (argument.ctypes.data, argument.size)
    return (argument,)


def _to_json(value: object) -> object:
    if isinstance(value, Handle):
        return value.number.value
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"no option takes a value like {value!r}")


def _run(name: str, work: Callable[[], _Outcome], tick: Callable[[], None] | None) -> _Outcome:
    sees_signals = threading.current_thread() is threading.main_thread()
    if tick is None and not (name in _LONG and sees_signals):
        return work()

    outcome: list[_Outcome | Exception] = []
    done = threading.Event()

    def run() -> None:
        try:
            outcome.append(work())
        except Exception as fault:
            outcome.append(fault)
        done.set()

    threading.Thread(target=run, name=f"smokfast {name}", daemon=True).start()
    while not done.wait(_SECONDS_BETWEEN_TICKS):
        if tick is not None:
            tick()
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]


def _settle(outcome: _Outcome) -> str:
    # Warnings come first, as they may explain the error.
    tell(outcome.messages)
    if outcome.status != _OK:
        raise InputError(outcome.error) if outcome.status == _BAD_INPUT else RuntimeError(outcome.error)
    return outcome.text

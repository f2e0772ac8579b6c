"""A problem from a path, from TOML text, or from a dict of the same shape."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, Union

import numpy as np
import pandas as pd

from . import _native
from ._messages import InputError
from ._native import Handle
from ._tables import PathLike

Problem = Union[PathLike, Mapping[str, Any]]


def compile_problem(problem: Problem) -> Handle:
    if isinstance(problem, (str, os.PathLike)):
        return _native.make("problem", os.fspath(problem))
    if not isinstance(problem, Mapping):
        raise TypeError(f"the problem must be a path, TOML text or a dict, not {type(problem).__name__}")

    entries = list(_entries(problem))
    lines = [f"{'.'.join(map(_quoted, keys))} = {_toml(value, keys)}\n" for keys, value in entries]
    try:
        return _native.make("problem", "".join(lines) + "\n")
    except InputError as fault:
        # A line of the generated text means nothing to the author of a dict.
        def keys_of(line: re.Match[str]) -> str:
            number = int(line[1])
            return _place(entries[number - 1][0] if number <= len(entries) else ())

        raise InputError(re.sub(r"^problem:(\d+)", keys_of, str(fault))) from None


def _entries(problem: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """One for each line: a key, or a member of a section such as 'decisions'."""
    for key, value in problem.items():
        if isinstance(value, Mapping) and value:
            yield from (((key, name), member) for name, member in value.items() if member is not None)
        elif value is not None:
            yield (key,), value


def _toml(value: Any, keys: tuple[str, ...]) -> str:
    if isinstance(value, (np.ndarray, np.generic, pd.Series, pd.Index)):
        value = value.tolist()
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, (bool, int, float)):
        return repr(value).lower()
    if isinstance(value, Mapping):
        members = (f"{_quoted(key)} = {_toml(item, (*keys, key))}" for key, item in value.items() if item is not None)
        return f"{{{', '.join(members)}}}"
    if isinstance(value, (list, tuple, range)):
        return f"[{', '.join(_toml(item, keys) for item in value)}]"
    raise InputError(f"{_place(keys)}: {value!r} is no number, text, list or dict.")


def _quoted(text: object) -> str:
    """JSON's escapes are all TOML's too."""
    return json.dumps(str(text), ensure_ascii=False)


def _place(keys: tuple[str, ...]) -> str:
    return "problem" + "".join(f"[{key!r}]" for key in keys)

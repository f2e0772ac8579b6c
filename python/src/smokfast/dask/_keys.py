"""Tells which rows belong to one group, as the engine would."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._columns import spell
from .._tables import columns_of, frame_of, heading

_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"


def flat(frame: pd.DataFrame) -> pd.DataFrame:
    """With what the engine reads of the index as columns."""
    return frame_of([(heading(label), values) for label, values in columns_of(frame)])


def find(frame: pd.DataFrame, name: str) -> Hashable | None:
    """The column of that name. Letter case only matters where it tells two columns apart."""
    similar: list[Hashable] = [label for label in frame.columns if _folded(label) == _folded(name)]
    if not similar:
        return None
    return name if name in similar else similar[0]


def without_member(by: Sequence[str], member_column: str | None) -> list[str]:
    """Members share something, so their column never parts them, even where `by` names it."""
    return [name for name in by if member_column is None or _folded(name) != _folded(member_column)]


def hashes(frame: pd.DataFrame, keys: Sequence[Hashable]) -> NDArray[np.uint64]:
    """A number for each row, the same wherever the engine sees one group: for North and north, or 7 and '7'.

    It may also be the same for two groups. That only makes them travel together, and the engine tells them apart.
    """
    texts = pd.DataFrame({-1: np.zeros(len(frame), np.uint64)})
    for position, key in enumerate(keys):
        codes, distinct = pd.factorize(frame[key])
        texts[position] = pd.util.hash_array(np.array([*map(_folded, distinct), ""], object))[codes]
    result: NDArray[np.uint64] = pd.util.hash_pandas_object(texts, index=False).to_numpy()
    return result


def _folded(key: object) -> str:
    return unicodedata.normalize("NFKD", spell(key).strip().strip(_INVISIBLE).strip()).upper()

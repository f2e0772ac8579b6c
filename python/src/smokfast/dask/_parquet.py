"""Folders of Parquet files, through the engine's own reader and writer, so that pyarrow is not needed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

import dask
import dask.dataframe as dd
import pandas as pd

from .. import _native
from .._messages import InputError
from .._tables import PathLike, Table, to_frame


def read_parquet(path: PathLike) -> dd.DataFrame:
    """A Parquet file, or all in a folder, with a partition for each. A folder such as store=7 gives a column."""
    path = Path(path).absolute()
    found = [file for file in path.rglob("*") if file.suffix.lower() in (".parquet", ".pq")]
    shown = [file for file in found if not any(step.startswith((".", "_")) for step in file.relative_to(path).parts)]
    files = sorted(shown, key=_in_number_order) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path}: this folder holds no Parquet files.")
    return dd.from_delayed([dask.delayed(_read)(file, path) for file in files], meta=_read(files[0], path).iloc[:0])


def to_parquet(data: dd.DataFrame, folder: PathLike) -> None:
    """Writes a file for each partition, each whole or not at all, and removes the parts of an earlier, longer run."""
    folder = Path(folder).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    parts = {part_name(number): part for number, part in enumerate(data.to_delayed())}
    dask.compute([dask.delayed(write)(part, folder / name) for name, part in parts.items()])
    remove_other_parts(folder, parts)


def part_name(number: int) -> str:
    return f"part-{number:05}.parquet"


def write(frame: pd.DataFrame, file: Path) -> None:
    _native.call("save", Table(frame).handle, str(file))


def remove_other_parts(folder: Path, kept: Iterable[str]) -> None:
    """They would be read along with the new ones."""
    for name in {file.name for file in folder.glob("part-[0-9][0-9][0-9][0-9][0-9].parquet")}.difference(kept):
        (folder / name).unlink()


def _read(file: Path, root: Path) -> pd.DataFrame:
    frame = to_frame(Table(file).handle)
    for name, mark, value in (step.partition("=") for step in file.relative_to(root).parts[:-1]):
        if mark and unquote(name) not in frame.columns:
            cell = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
            frame[unquote(name)] = pd.Series(cell, frame.index, object)
    return frame


def _in_number_order(file: Path) -> str:
    """part.9 comes before part.10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(file))

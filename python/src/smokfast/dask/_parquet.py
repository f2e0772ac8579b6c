"""Folders of Parquet files, through the engine's own reader and writer, so that pyarrow is not needed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

import dask
import dask.dataframe as dd
import pandas as pd

from .. import _native
from .._messages import InputError
from .._tables import PathLike, Table, to_frame


def read_parquet(path: PathLike) -> dd.DataFrame:
    """A Parquet file, or those in a folder, with a partition for each. Times that have a zone come in UTC."""
    path = Path(path).absolute()
    entries = sorted(path.iterdir(), key=_in_number_order) if path.is_dir() else [path]
    for entry in entries:
        if entry.is_dir() and not entry.name.startswith((".", "_")):
            raise InputError(f"{entry}: folders within the folder are not read; use dask.dataframe.read_parquet.")
    files = [entry for entry in entries if entry == path or entry.suffix.lower() in (".parquet", ".pq")]
    if not files:
        raise InputError(f"{path}: this folder holds no Parquet files.")
    return dd.from_delayed([dask.delayed(_read)(file) for file in files], meta=_read(files[0]).iloc[:0])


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


def _read(file: Path) -> pd.DataFrame:
    return to_frame(Table(file).handle)


def _in_number_order(file: Path) -> str:
    """part.9 comes before part.10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), file.name)

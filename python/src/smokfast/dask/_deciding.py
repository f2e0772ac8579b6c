"""Decisions, partition by partition."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask
import numpy as np
import pandas as pd

from .. import _native
from .._messages import InputError, collect_warnings
from .._options import DecideOptions, plain
from .._policy import Policy, decide_table, load
from .._tables import PathLike, Table, digest
from ._keys import without_member
from ._parquet import part_name, remove_other_parts, write
from ._parts import Data, Part, Partitioned, open_part
from ._receipts import Receipt, Row
from ._reports import as_skipped, failure, label, to_report

if TYPE_CHECKING:
    from typing_extensions import Unpack

_COLUMNS = ["file", "status", "rows", "group", "error", "warnings"]
_WITHHELD = re.compile(r"no decision for the \w+(?: '(?P<group>.*?)')?[: ]|more series have no decision")


def decide(policy: Policy | PathLike, data: Data, folder: PathLike, **options: Unpack[DecideOptions]) -> pd.DataFrame:
    """Decides with a pooled policy or a set of them, and writes a Parquet file for each partition into a folder.

    From a folder of policies, each worker reads only those that it needs. A partition is skipped if its file was made
    from the same policies, data and options.

    Returns:
        A row for each file, whose `status` is 'decided' or 'skipped'; and one for each group that 'failed'.

    Raises:
        InputError: The policy is faulty, or every group failed.
    """
    # All files must have the same columns, whether or not they have a dead end to flag.
    given: dict[str, Any] = {"threads": 1, **plain(options, DecideOptions), "flag_column": True}
    if "open_orders" in given:
        raise InputError("open_orders is not split over partitions; record the orders in the data, or join them.")
    folder = Path(folder).absolute()
    if isinstance(data, (str, os.PathLike)) and folder.resolve() in (Path(data).resolve(), Path(data).resolve().parent):
        raise InputError(f"{folder}: this folder holds the data; give the decisions another.")
    if not isinstance(policy, Policy):
        policy = Path(policy).absolute() if Path(policy).is_dir() else load(policy)
    about = _policies_for(policy, pd.DataFrame())._about
    layout = {**about["options"], **given}

    partitioned = Partitioned(data)
    times = partitioned.times(layout["series"], required=about["ongoing"] or "series" in given)
    has_paths = not times and layout["path"] is not None and partitioned.has([layout["path"]])
    by = partitioned.columns(without_member(layout["by"], about["member_column"]))
    keys = partitioned.columns([layout["path"]]) if has_paths else by
    parts = partitioned.cut(keys, times, layout, shuffle=bool(times) or has_paths)

    folder.mkdir(parents=True, exist_ok=True)
    job = dask.delayed(_Job(policy, by, keys, {**given, "join": None}, folder), traverse=False)
    done = dask.compute(*(dask.delayed(_Job.run)(job, part_name(number), *part) for number, part in enumerate(parts)))
    remove_other_parts(folder, [row["file"] for rows in done for row in rows if "file" in row])
    return to_report(done, _COLUMNS, folder).astype({"rows": "Int64"})


def _policies_for(policy: Policy | Path, groups: pd.DataFrame) -> Policy:
    if isinstance(policy, Policy):
        return policy
    return Policy(_native.make("load", str(policy), {"groups": Table(groups.drop_duplicates()).handle}))


class _Job:
    """What all workers are told."""

    def __init__(
        self, policy: Policy | Path, by: list[Hashable], keys: list[Hashable], options: dict[str, Any], folder: Path
    ) -> None:
        self._policy = policy
        self._by = by
        self._keys = keys
        self._options = options
        self._folder = folder

    def run(self, name: str, *arguments: Any) -> list[Row]:
        part = open_part(*arguments)
        if part.rows.empty:
            return []
        with collect_warnings() as warnings:
            policy = _policies_for(self._policy, part.rows[self._by])
        receipt = Receipt(self._folder, name, [policy, digest(part.rows), *part.digests()], self._options)
        done = receipt.read()
        if done is not None:
            return as_skipped(done)

        rows: list[Row] = []
        frames = self._decide(policy, part, warnings, rows)
        if frames:
            decisions = pd.concat(frames, ignore_index=True)
            write(decisions, self._folder / name)
            rows.append({"file": name, "status": "decided", "rows": len(decisions), "warnings": warnings})
        receipt.write(rows)
        return rows

    def _decide(self, policy: Policy, part: Part, warnings: list[str], failures: list[Row]) -> list[pd.DataFrame]:
        """One fault stops a whole call, so a part that has one is halved until the group stands alone."""
        groups = np.unique(part.groups)
        name = "the group's data" if len(groups) == 1 and self._keys else "the partition"
        fault = None
        with collect_warnings() as own:
            try:
                decisions = decide_table(policy, Table(part.rows, name), part.options(self._options))
            except InputError as error:
                fault = str(error)

        # The engine only warns, and leaves the decisions empty. Among a million rows, that would go unseen.
        if policy._about["separate"] and any("no policy" in warning for warning in own):
            fault = "there is no policy for it."
        if fault is None:
            for text in own:
                withheld = _WITHHELD.search(text)
                if withheld is None:
                    warnings.append(text)
                else:
                    failures.append(failure(withheld["group"] or "", text))
            return [decisions]
        if len(groups) == 1:
            failures.append(failure(label(part, self._keys), fault))
            return []
        is_early = part.groups < groups[len(groups) // 2]
        halves = (part.take(np.flatnonzero(half)) for half in (is_early, ~is_early))
        return [frame for half in halves for frame in self._decide(policy, half, warnings, failures)]

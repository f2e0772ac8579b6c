"""A policy for each group."""

from __future__ import annotations

import tempfile
from collections.abc import Hashable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask
import pandas as pd

from .. import _native
from .._messages import InputError, collect_warnings, warn
from .._native import Handle
from .._options import TrainOptions, plain
from .._policy import Policy, train_table
from .._problem import Problem, compile_problem
from .._tables import PathLike, Table, digest
from ._keys import without_member
from ._parts import Data, Part, Partitioned, open_part
from ._receipts import Receipt, Row
from ._reports import as_skipped, failure, label, to_report

if TYPE_CHECKING:
    from typing_extensions import Unpack

_COLUMNS = ["group", "status", "validation", "affine", "blind", "atoms", "stopped", "file", "error", "warnings"]


def train(problem: Problem, data: Data, folder: PathLike, **options: Unpack[TrainOptions]) -> pd.DataFrame:
    """Trains a policy for each group of `by`, into a folder like that of the tool's `train --separate`.

    Each policy is written as soon as it is trained. A group is skipped if the folder has its policy from the same
    problem, data and options.

    Returns:
        A row for each group, whose `status` is 'trained', 'skipped' or 'failed'.

    Raises:
        InputError: The problem is faulty, or every group failed.
    """
    given: dict[str, Any] = {"threads": 1, "separate": True, **plain(options, TrainOptions)}
    compiled = compile_problem(problem)
    about = compiled.describe()
    by = without_member(given.get("by", []), about["member_column"])
    if not by or not given["separate"]:
        raise InputError("a cluster trains a policy for each group of 'by'; for one pooled policy, use smokfast.train.")
    partitioned = Partitioned(data)
    keys = partitioned.columns(by)
    times = partitioned.times(given.get("series"), required=about["ongoing"] or "series" in given)
    parts = partitioned.cut(keys, times, given, shuffle=True)

    folder = Path(folder).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    # Dask cannot stop a task that has begun, so the tasks watch a file that goes when this call ends, as by Ctrl+C.
    with tempfile.NamedTemporaryFile(prefix=".smokfast-", dir=folder) as waiting:
        job = _Job(_native.text("to_text", compiled), keys, {**given, "join": None}, Path(waiting.name))
        shared = dask.delayed(job, traverse=False)
        done = dask.compute(*(dask.delayed(_Job.run)(shared, *part) for part in parts))
    report = to_report(done, _COLUMNS, folder).sort_values("group", ignore_index=True)

    stale = sorted({file.name for file in folder.glob("*.json")}.difference(report["file"]))
    if stale:
        warn(f"{folder}: {len(stale)} stale policy file(s), such as {stale[0]!r}, are not from this training.")
    return report


class _Job:
    """What all workers are told."""

    def __init__(self, problem: str, keys: list[Hashable], options: dict[str, Any], waiting: Path) -> None:
        self._problem = problem
        self._keys = keys
        self._options = options
        self._waiting = waiting
        self._folder = waiting.parent

    def run(self, *part: Any) -> list[Row]:
        problem = compile_problem(self._problem + "\n")
        return [row for group in open_part(*part).each_group() for row in self._train_once(problem, group)]

    def _train_once(self, problem: Handle, group: Part) -> list[Row]:
        try:
            inputs = [self._problem, digest(group.rows), *group.digests()]
            receipt = Receipt(self._folder, f"{group.groups[0]:016x}", inputs, self._options)
            done = receipt.read()
            if done is not None:
                return as_skipped(done)
            with collect_warnings() as warnings:
                table = Table(group.rows, "the group's data")
                policy = train_table(problem, table, group.options(self._options), self._stop_if_abandoned)
        except (InputError, RuntimeError) as fault:
            return [failure(label(group, self._keys), str(fault))]

        self._save(policy)
        rows = [
            {**row, "status": "failed" if row["error"] else "trained", "warnings": warnings}
            for row in policy._about["training"]
        ]
        receipt.write(rows)
        return rows

    def _stop_if_abandoned(self, *progress: object) -> None:
        if not self._waiting.exists():
            raise CancelledError

    def _save(self, policy: Policy) -> None:
        """By way of an empty folder, as `save` looks for stale files, and this folder may hold a million."""
        with tempfile.TemporaryDirectory(prefix=".smokfast-", dir=self._folder) as empty:
            policy.save(empty)
            for file in list(Path(empty).iterdir()):
                file.replace(self._folder / file.name)

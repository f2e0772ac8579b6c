"""What a run on the cluster says of its groups."""

from __future__ import annotations

from collections.abc import Hashable
from pathlib import Path

import pandas as pd

from .._columns import spell
from .._messages import InputError, warn
from ._parts import Part
from ._receipts import Row


def label(part: Part, keys: list[Hashable]) -> str:
    """The part's first group, as the engine names it."""
    return ", ".join("" if pd.isna(key) else spell(key).strip() for key in (part.rows[name].iloc[0] for name in keys))


def failure(group: str, fault: str) -> Row:
    return {"group": group, "status": "failed", "error": fault}


def as_skipped(rows: list[Row]) -> list[Row]:
    return [row if row["status"] == "failed" else {**row, "status": "skipped"} for row in rows]


def to_report(parts: list[list[Row]], columns: list[str], folder: Path) -> pd.DataFrame:
    """Warns once of all failures and once of all warnings, as there may be a million. With nothing done, it raises."""
    report = pd.DataFrame([row for rows in parts for row in rows], columns=columns)
    failed = report[report["status"] == "failed"].sort_values("group")
    if report.empty:
        raise InputError("data: there are no rows of data.")
    if len(failed) == len(report):
        raise InputError(f"{folder}: no group could be done. The first, {_describe(failed.iloc[0])}")
    if len(failed):
        warn(f"{len(failed)} group(s) failed, and the report lists them. The first, {_describe(failed.iloc[0])}")
    warned = [text for texts in report["warnings"].dropna() for text in texts]
    if warned:
        warn(f"there were {len(warned)} warning(s), and the report lists them. The first: {warned[0]}")
    return report


def _describe(failed: pd.Series) -> str:
    return f"{failed['group']!r}: {failed['error']}"

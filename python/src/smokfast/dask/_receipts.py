"""Notes of finished work, by which a rerun knows what to skip."""

from __future__ import annotations

import hashlib
import json
import os
import uuid
from pathlib import Path
from typing import Any

from .. import _native
from .._policy import Policy

Row = dict[str, Any]


class Receipt:
    """For one piece of work: a hash of all that went in, and of each file that came out. It is written last."""

    def __init__(self, folder: Path, name: str, inputs: list[object], options: dict[str, Any]) -> None:
        self._folder = folder
        self._file = folder / ".receipts" / name
        # The number of threads changes no result, and the tables to join are among the inputs.
        deciding = {name: value for name, value in options.items() if name not in ("threads", "join")}
        release = _native.text("version").split()[0]
        text = json.dumps([release, inputs, deciding], sort_keys=True, default=_as_text)
        self._fingerprint = hashlib.sha256(text.encode()).hexdigest()

    def read(self) -> list[Row] | None:
        """The work's report, if it was done from the same inputs and its files are still as it left them."""
        try:
            stored = json.loads(self._file.read_bytes())
            rows: list[Row] = stored["rows"]
            if stored["fingerprint"] == self._fingerprint and stored["files"] == self._hashes(rows):
                return rows
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None

    def write(self, rows: list[Row]) -> None:
        self._file.parent.mkdir(exist_ok=True)
        temporary = self._file.with_suffix(f".{uuid.uuid4().hex}")
        temporary.write_text(json.dumps({"fingerprint": self._fingerprint, "files": self._hashes(rows), "rows": rows}))
        os.replace(temporary, self._file)

    def _hashes(self, rows: list[Row]) -> dict[str, str]:
        names = [row["file"] for row in rows if row.get("file")]
        return {name: hashlib.sha256((self._folder / name).read_bytes()).hexdigest() for name in names}


def _as_text(value: object) -> str:
    return _native.text("to_text", value._handle) if isinstance(value, Policy) else str(value)

"""What `Policy.evaluate` returns."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, fields
from typing import Any, Literal


@dataclass(frozen=True)
class Evaluation:
    """The members of the tool's `evaluate --json`. The mean is for one path, or for one period of one series."""

    sense: Literal["minimize", "maximize"]
    paths: int
    mean: float
    interval: tuple[float, float] | None
    quantiles: dict[float, float]
    cvar_level: float
    cvar: float
    risk_adjusted: float
    dead_ends: int
    discounted: float | None
    censored_share: float
    mean_as_recorded: float
    fill_rate: float | None
    periods_of_cover: float | None
    states: dict[str, float]
    decisions: dict[str, float]
    cost_terms: dict[str, float]
    constraints: list[dict[str, Any]]
    targets: list[dict[str, Any]]


def read_evaluation(text: str) -> Evaluation:
    members = in_snake_case(json.loads(text))
    members["quantiles"] = {float(share): value for share, value in members["quantiles"].items()}
    for kind in ("constraints", "targets"):
        members[kind] = [in_snake_case(use) for use in members[kind]]
    return Evaluation(**{field.name: members[field.name] for field in fields(Evaluation)})


def in_snake_case(members: dict[str, Any]) -> dict[str, Any]:
    """A JSON object's members as Python names them, with intervals as tuples."""
    named = {re.sub("([A-Z])", r"_\1", name).lower(): value for name, value in members.items()}
    return {name: tuple(value) if name.endswith("interval") and value else value for name, value in named.items()}

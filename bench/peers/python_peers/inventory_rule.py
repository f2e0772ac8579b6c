"""The stored inventory policy, with its constants folded as anyone would who wrote it out by hand.

Stage 1 reads (x), stage 2 (x, demand 1, stock 1, order 1), and stage 3 (x, demand 1, demand 2, stock 2, order 2).
"""
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from python_peers.protocol import Array

ORDER_LIMIT = 150.0
PAIR_LIMIT = 200.0


class Stage(NamedTuple):
    """order = constant + slopes · inputs + Σ weight · 2^-|z - atom|², where z = factors · first inputs + offsets."""

    constant: float
    slopes: Array
    factors: Array
    offsets: Array
    atoms: Array
    weights: Array


def fold(stored: dict[str, Any], center: float, scale: float) -> Stage:
    input_centers = np.array([each["center"] for each in stored["inputs"]])
    input_scales = np.array([each["scale"] for each in stored["inputs"]])
    constant, slopes, weights = np.split(scale * np.array(stored["weights"]), [1, 1 + len(input_scales)])
    sharpness = np.sqrt(0.5 * np.log2(np.e)) / np.array(stored["bandwidths"])
    columns = len(sharpness)
    factors = sharpness / input_scales[:columns]
    return Stage(
        constant=center + constant[0] - slopes @ (input_centers / input_scales),
        slopes=slopes / input_scales,
        factors=factors,
        offsets=-factors * input_centers[:columns],
        atoms=np.reshape(stored["atoms"], (-1, columns)) * sharpness,
        weights=weights,
    )


def read(policy: Path) -> list[Stage]:
    rule = json.loads(policy.read_text())["content"]["rule"]
    return [fold(*parts) for parts in zip(rule["stages"], rule["centers"], rule["scales"])]


def flatten(stages: list[Stage]) -> Array:
    """For C++: each stage's number of atoms, and then its fields in order."""
    return np.concatenate([np.asarray(part).ravel() for stage in stages for part in (len(stage.atoms), *stage)])

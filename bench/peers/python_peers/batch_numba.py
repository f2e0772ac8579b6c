"""The inventory policy in Numba. Every inner loop runs over a block of paths, and LLVM turns it into vectors.

The library's exp would stop that, so the exp is a polynomial, as in cpp_peers/horizon_step.cpp.
"""
from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba
import numpy as np

from python_peers import inventory_rule
from python_peers.inventory_rule import ORDER_LIMIT, PAIR_LIMIT, Stage
from python_peers.protocol import Array, fastest, folder, load, record

Function = TypeVar("Function", bound=Callable[..., object])

# Adding this rounds to a whole number, and leaves that number in the low bits.
ROUNDER = 1.5 * 2.0**52

# 2^r on [-½, ½] to 3e-16, from the highest power down.
POLYNOMIAL = (
    7.072585949269223e-09, 1.0208690299958306e-07, 1.321544258792169e-06, 1.5252657260200837e-05,
    0.0001540353044173605, 0.0013333558230164974, 0.009618129107606888, 0.05550410866444772,
    0.24022650695910097, 0.69314718055995, 1.0,
)


def compiled(function: Function) -> Function:
    """Reordering sums is not allowed: it would undo the rounder."""
    options = {"fastmath": {"contract", "nnan", "ninf", "nsz"}, "error_model": "numpy", "cache": True}
    return cast(Function, numba.njit(function, **options))


@compiled
def exp2(t: float) -> float:
    t = max(t, -1021.0)
    shifted = t + ROUNDER
    r = t - (shifted - ROUNDER)
    p = 0.0
    for coefficient in POLYNOMIAL:
        p = p * r + coefficient
    bits = np.float64(p).view(np.int64) + (np.float64(shifted).view(np.int64) << 52)
    return float(np.int64(bits).view(np.float64))


@compiled
def raw_orders(stage: Stage, inputs: Array, work: Array, orders: Array) -> None:
    lanes = len(orders)
    exponents = work[0]
    z = work[1:]
    orders[:] = stage.constant
    for k in range(len(stage.slopes)):
        slope = stage.slopes[k]
        for i in range(lanes):
            orders[i] += slope * inputs[k, i]
    for k in range(len(stage.factors)):
        factor = stage.factors[k]
        offset = stage.offsets[k]
        for i in range(lanes):
            z[k, i] = inputs[k, i] * factor + offset
    for j in range(len(stage.weights)):
        exponents[:] = 0.0
        for k in range(len(stage.factors)):
            center = stage.atoms[j, k]
            for i in range(lanes):
                gap = z[k, i] - center
                exponents[i] -= gap * gap
        weight = stage.weights[j]
        for i in range(lanes):
            orders[i] += weight * exp2(exponents[i])


@compiled
def decide(stages: tuple[Stage, ...], paths: Array, block: int, result: Array) -> None:
    inputs = np.empty((5, block))
    work = np.empty((6, block))
    raw = np.empty(block)
    for first in range(0, len(paths), block):
        rows = paths[first:first + block]
        orders = result[first:first + block]
        lanes = len(rows)
        for i in range(lanes):
            inputs[0, i] = rows[i, 0]
        raw_orders(stages[0], inputs, work, raw[:lanes])
        for i in range(lanes):
            order = min(max(raw[i], 0.0), ORDER_LIMIT)
            orders[i, 0] = order
            inputs[1, i] = rows[i, 1]
            inputs[2, i] = order - rows[i, 1]
            inputs[3, i] = order
        raw_orders(stages[1], inputs, work, raw[:lanes])
        for i in range(lanes):
            order = min(max(raw[i], 0.0), ORDER_LIMIT, PAIR_LIMIT - inputs[3, i])
            orders[i, 1] = order
            inputs[3, i] = inputs[2, i] + order - rows[i, 2]
            inputs[2, i] = rows[i, 2]
            inputs[4, i] = order
        raw_orders(stages[2], inputs, work, raw[:lanes])
        for i in range(lanes):
            orders[i, 2] = min(max(raw[i], 0.0), ORDER_LIMIT, PAIR_LIMIT - inputs[4, i])


def main() -> None:
    stages = tuple(inventory_rule.read(folder() / "policy.json"))
    paths = load("batch.in").reshape(-1, 4)
    result = np.empty((len(paths), len(stages)))
    decide(stages, paths, 256, result)  # Compiles it.
    seconds = min(fastest(partial(decide, stages, paths, block, result)) for block in (128, 256, 512))
    record("batch", "Numba", seconds, result)


if __name__ == "__main__":
    main()

"""The Python peers: scikit-learn and NumPy. They speak the same protocol as native.cpp."""
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import sklearn
from sklearn.metrics.pairwise import rbf_kernel

from numpy_smok import Array, Smok

FOLDER = Path(sys.argv[1])


def fastest(timed: Callable[[], object], seconds: float = 0.15) -> float:
    best, start = float("inf"), time.perf_counter()
    while best == float("inf") or time.perf_counter() - start < seconds:
        before = time.perf_counter()
        timed()
        best = min(best, time.perf_counter() - before)
    return best


def record(workload: str, contestant: str, seconds: float, output: Array) -> None:
    print(workload, contestant, seconds)
    np.ascontiguousarray(output).tofile(FOLDER / f"{workload}.{contestant}")


def decide(rule: dict[str, Any], paths: Array, block: int) -> Array:
    """The policy file's rule on the inventory problem, in blocks that stay in cache, with one product for each kernel."""
    stages = []
    for stage in rule["stages"]:
        sharpness = 1 / np.array(stage["bandwidths"])
        atoms = np.reshape(stage["atoms"], (stage["atomCount"], len(sharpness))) * sharpness
        exponents = np.column_stack([atoms, -0.5 * np.square(atoms).sum(1), np.full(len(atoms), -0.5)])
        stages.append((stage["inputs"], sharpness[:, None], exponents, np.array(stage["weights"])))
    result = np.empty((len(stages), len(paths)))
    for first in range(0, len(paths), block):
        columns, orders = paths[first:first + block].T.copy(), result[:, first:first + block]
        stocks: list[Array] = []
        pools = {"Column": columns, "Decision": orders, "State": stocks}
        for t, (inputs, sharpness, exponents, weights) in enumerate(stages):
            z = np.array([(pools[one["kind"]][one["sources"][0]] - one["center"]) / one["scale"] for one in inputs])
            scaled = z[:len(sharpness)] * sharpness
            kernel = exponents @ np.vstack([scaled, np.ones(z.shape[1]), np.einsum("ij,ij->j", scaled, scaled)])
            np.exp(kernel, out=kernel)
            raw = rule["centers"][t] + rule["scales"][t] * (weights[0] + weights[1:1 + len(z)] @ z + weights[1 + len(z):] @ kernel)
            orders[t] = np.clip(raw, 0, np.minimum(150, 200 - orders[t - 1]) if t else 150)
            stocks.append((stocks[-1] if t else 0) + orders[t] - columns[1 + t])
    return result.T


def main() -> None:
    sklearn.set_config(assume_finite=True)
    for columns in (4, 32, 100):
        points, atoms = np.split(np.fromfile(FOLDER / f"kernel-{columns}.in").reshape(-1, columns), [1024])
        record(f"kernel-{columns}", "scikit-learn", fastest(lambda: rbf_kernel(points, atoms, 0.5 / columns)), rbf_kernel(points, atoms, 0.5 / columns))
    for name in ("step-T3-M15", "step-T10-M15", "step-T10-M60"):
        smok = Smok(np.fromfile(FOLDER / f"{name}.in"))
        smok.run_pass()
        output = smok.summary()
        record(name, "numpy", min(fastest(smok.run_pass, 0) for _ in range(5)) / len(smok.points), output)
    rule, paths = json.loads((FOLDER / "policy.json").read_text())["content"]["rule"], np.fromfile(FOLDER / "batch.in").reshape(-1, 4)
    record("batch", "numpy", min(fastest(lambda: decide(rule, paths, block)) for block in (2048, 8192, len(paths))), decide(rule, paths, 8192))


main()

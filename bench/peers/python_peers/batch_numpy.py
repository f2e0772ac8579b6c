"""The inventory policy in NumPy, in blocks that stay in cache, with one matrix product for each stage's Gaussians."""
import json
from functools import partial
from typing import Any

import numpy as np

from python_peers.protocol import Array, fastest, folder, load, record

ORDER_LIMIT = 150
PAIR_LIMIT = 200


class Stage:
    def __init__(self, stored: dict[str, Any], center: float, scale: float) -> None:
        self.inputs = stored["inputs"]
        self.sharpness = 1 / np.array(stored["bandwidths"])[:, None]
        atoms = np.reshape(stored["atoms"], (stored["atomCount"], len(self.sharpness))) * self.sharpness.T
        # Against the rows [z, 1, |z|²] this gives -|z - atom|² / 2.
        self.exponents = np.column_stack([atoms, -0.5 * np.square(atoms).sum(1), np.full(len(atoms), -0.5)])
        weights = scale * np.array(stored["weights"])
        self.constant = center + weights[0]
        self.slopes = weights[1:1 + len(self.inputs)]
        self.weights = weights[1 + len(self.inputs):]

    def raw_order(self, pools: dict[str, Array]) -> Array:
        z = np.array([(pools[one["kind"]][one["sources"][0]] - one["center"]) / one["scale"] for one in self.inputs])
        scaled = z[:len(self.sharpness)] * self.sharpness
        kernel = self.exponents @ np.vstack([scaled, np.ones(z.shape[1]), np.einsum("ij,ij->j", scaled, scaled)])
        np.exp(kernel, out=kernel)
        order: Array = self.constant + self.slopes @ z + self.weights @ kernel
        return order


def decide(stages: list[Stage], paths: Array, block: int) -> Array:
    result = np.empty((len(stages), len(paths)))
    for first in range(0, len(paths), block):
        columns = paths[first:first + block].T.copy()
        orders = result[:, first:first + block]
        stocks = np.empty_like(orders)
        pools = {"Column": columns, "Decision": orders, "State": stocks}
        for t, stage in enumerate(stages):
            most = np.minimum(ORDER_LIMIT, PAIR_LIMIT - orders[t - 1]) if t else ORDER_LIMIT
            orders[t] = np.clip(stage.raw_order(pools), 0, most)
            stocks[t] = (stocks[t - 1] if t else 0) + orders[t] - columns[1 + t]
    return result.T


def main() -> None:
    rule = json.loads((folder() / "policy.json").read_text())["content"]["rule"]
    stages = [Stage(*parts) for parts in zip(rule["stages"], rule["centers"], rule["scales"])]
    paths = load("batch.in").reshape(-1, 1 + len(stages))
    seconds = min(fastest(partial(decide, stages, paths, block)) for block in (2048, 8192, len(paths)))
    record("batch", "NumPy", seconds, decide(stages, paths, 8192))


if __name__ == "__main__":
    main()

"""The inventory policy in NumPy, in blocks that stay in cache, with one matrix product for each stage's Gaussians."""
from functools import partial

import numpy as np

from python_peers import inventory_rule
from python_peers.inventory_rule import ORDER_LIMIT, PAIR_LIMIT, Stage
from python_peers.protocol import Array, fastest, folder, load, record


class RawOrder:
    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        # Against the rows [z, 1, |z|²] these give -|z - atom|² · ln 2. NumPy's exp is faster than its exp2.
        norms = np.square(stage.atoms).sum(1)
        self.exponents = np.log(2) * np.column_stack([2 * stage.atoms, -norms, -np.ones_like(norms)])

    def __call__(self, *columns: Array) -> Array:
        stage = self.stage
        inputs = np.array(columns)
        z = inputs[:len(stage.factors)] * stage.factors[:, None] + stage.offsets[:, None]
        kernel = self.exponents @ np.vstack([z, np.ones(z.shape[1]), np.einsum("ij,ij->j", z, z)])
        np.exp(kernel, out=kernel)
        order: Array = stage.constant + stage.slopes @ inputs + stage.weights @ kernel
        return order


def decide(stages: list[RawOrder], paths: Array, block: int) -> Array:
    result = np.empty((len(stages), len(paths)))
    for first in range(0, len(paths), block):
        x, demand1, demand2, _ = paths[first:first + block].T.copy()
        order1 = np.clip(stages[0](x), 0, ORDER_LIMIT)
        stock1 = order1 - demand1
        most = np.minimum(ORDER_LIMIT, PAIR_LIMIT - order1)
        order2 = np.clip(stages[1](x, demand1, stock1, order1), 0, most)
        stock2 = stock1 + order2 - demand2
        most = np.minimum(ORDER_LIMIT, PAIR_LIMIT - order2)
        order3 = np.clip(stages[2](x, demand1, demand2, stock2, order2), 0, most)
        result[:, first:first + block] = order1, order2, order3
    return result.T


def main() -> None:
    stages = [RawOrder(stage) for stage in inventory_rule.read(folder() / "policy.json")]
    paths = load("batch.in").reshape(-1, 4)
    seconds = min(fastest(partial(decide, stages, paths, block)) for block in (2048, 8192, len(paths)))
    record("batch", "NumPy", seconds, decide(stages, paths, 8192))


if __name__ == "__main__":
    main()

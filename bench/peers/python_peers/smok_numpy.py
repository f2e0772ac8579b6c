"""SMOK on the inventory problem in NumPy, with all stages stacked so that a step is a few dozen array calls.

Each stage keeps the inverse R of its Cholesky factor: a solve is two products, and every update is O(M²).
"""
import numpy as np

from python_peers.protocol import Array, fastest, load, record

JITTER = 1e-7
TIMED_PASSES = 5


class Smok:
    def __init__(self, values: Array) -> None:
        stages = int(values[0])
        width = int(values[1])
        step_size, regularization, self.penalty, bandwidth, parsimony, cost_scale = values[2:8]
        inputs = 1 + (stages - 1) * width
        outputs = stages * width
        ends = np.cumsum([inputs, inputs, outputs, outputs])
        input_centers, input_scales, centers, scales, paths = np.split(values[8:], ends)
        paths = paths.reshape(-1, 1 + outputs)
        self.points = (paths[:, :inputs] - input_centers) / input_scales
        self.demands = paths[:, 1:].reshape(-1, stages, width).sum(2)
        self.centers = centers.reshape(stages, width)
        self.scales = scales.reshape(stages, width)
        self.step_factors = -step_size / cost_scale * self.scales
        self.decay = 1 - step_size * regularization
        self.budget = (parsimony * step_size**2) ** 2
        self.limit = 150 / width
        self.pair_limit = 200 / width
        seen = np.arange(inputs) < 1 + width * np.arange(stages)[:, None]
        self.exponents = seen * (-0.5 / bandwidth**2)
        self.atoms = np.zeros((inputs, 0))
        self.weights = np.zeros((stages, width, 0))
        self.roots = np.zeros((stages, 0, 0))
        self.diagonal = np.zeros((stages, 0))
        self.norms = np.zeros((stages, 0))

    def run_pass(self) -> None:
        for point, demands in zip(self.points, self.demands):
            self.learn(point, demands)

    def summary(self) -> Array:
        """The number of atoms, and the rule at the mean of the inputs."""
        return np.append(self.atoms.shape[1], self.weights @ self.kernel(np.zeros(len(self.atoms))))

    def kernel(self, point: Array) -> Array:
        values: Array = np.exp(self.exponents @ np.square(self.atoms - point[:, None]))
        return values[:, :, None]

    def subgradient(self, orders: Array, demands: Array) -> Array:
        stocks = (orders.sum(1) - demands).cumsum()
        slopes = np.where(stocks > 0, 2.0, -1.0)[::-1].cumsum()[::-1]
        pairs = orders - self.pair_limit
        pairs[1:] += orders[:-1]
        np.maximum(pairs, 0, out=pairs)
        excess = orders - np.minimum(np.maximum(orders, 0), self.limit) + pairs
        excess[:-1] += pairs[1:]
        result: Array = slopes[:, None] + 2 * self.penalty * excess
        return result

    def learn(self, point: Array, demands: Array) -> None:
        kernel = self.kernel(point)
        orders = self.centers + self.scales * (self.weights @ kernel)[:, :, 0]
        amounts = self.subgradient(orders, demands) * self.step_factors

        half = (self.roots @ kernel).transpose(0, 2, 1)
        solved = half @ self.roots
        pivots = np.maximum(1 + JITTER - np.square(half).sum(2), JITTER)
        diagonal = self.diagonal + np.square(solved[:, 0]) / pivots
        spent = (pivots * np.square(amounts)).sum()
        self.weights *= self.decay
        if spent <= self.budget and spent <= self.decay**2 * (self.norms / diagonal).sum(0).min(initial=np.inf):
            self.weights += amounts[:, :, None] * solved
        else:
            self.append(point, amounts, solved[:, 0], pivots, diagonal)
            spent = 0.0
        while self.atoms.shape[1]:
            self.norms = np.square(self.weights).sum(1)
            errors = (self.norms / self.diagonal).sum(0)
            cheapest = errors.argmin()
            spent += errors[cheapest]
            if spent > self.budget:
                break
            self.remove(cheapest)

    def append(self, point: Array, amounts: Array, solved: Array, pivots: Array, diagonal: Array) -> None:
        stages, count = solved.shape
        roots = np.zeros((stages, count + 1, count + 1))
        roots[:, :count, :count] = self.roots
        roots[:, count, :count] = -solved
        roots[:, count, count] = 1
        roots[:, count] /= np.sqrt(pivots)
        self.roots = roots
        self.diagonal = np.concatenate([diagonal, 1 / pivots], 1)
        self.atoms = np.concatenate([self.atoms, point[:, None]], 1)
        self.weights = np.concatenate([self.weights, amounts[:, :, None]], 2)

    def remove(self, gone: int) -> None:
        # The rotations that fold the column into one row, all at once, as running sums.
        column = self.roots[:, gone:, gone, None]
        rows = self.roots[:, gone:]
        lengths = np.square(column).cumsum(1)
        folded = (column * rows).cumsum(1)
        self.weights -= self.weights[:, :, gone, None] * (folded[:, -1:] / lengths[:, -1:])
        later = rows[:, 1:] - column[:, 1:] * folded[:, :-1] / lengths[:, :-1]
        later *= np.sqrt(lengths[:, :-1] / lengths[:, 1:])
        self.roots = np.delete(np.concatenate([self.roots[:, :gone], later], 1), gone, 2)
        self.atoms = np.delete(self.atoms, gone, 1)
        self.weights = np.delete(self.weights, gone, 2)
        self.diagonal = np.square(self.roots).sum(1)
        self.norms = np.delete(self.norms, gone, 1)


def main() -> None:
    for name in ("step-T3-M15", "step-T10-M15", "step-T10-M60"):
        smok = Smok(load(f"{name}.in"))
        smok.run_pass()
        output = smok.summary()
        seconds = min(fastest(smok.run_pass, seconds=0) for _ in range(TIMED_PASSES))
        record(name, "NumPy", seconds / len(smok.points), output)


if __name__ == "__main__":
    main()

"""A neural policy for a depot: one network for all its shops, and one for its purchases. Shops that ask for more than
there is are all scaled down. A fit has 600 steps of 30 windows, each with every shop.
"""
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from python_peers import neural
from python_peers.neural import Layers, Tensor
from python_peers.protocol import folder
from shops import Depot, load_case

STEPS, WINDOWS, WINDOW_LENGTH = 600, 30, 12
WEEK = 7


class State(NamedTuple):
    shelves: Tensor  # As [window, shop].
    pipeline: Tensor  # As [window, day]: what the depot holds, and then its open purchases.


class Network:
    def __init__(self, depot: Depot) -> None:
        self.depot = depot
        self.inputs, self.levels = self.inputs_of(depot.demands)
        self.total_inputs, _ = self.inputs_of(depot.demands.sum(axis=0, keepdims=True))
        self.demands = neural.single(depot.demands.T)

    def inputs_of(self, demands: Tensor) -> tuple[Tensor, Tensor]:
        """As [period, series, input], and the levels as [period, series]."""
        level, columns = neural.past_of(demands, lags=WEEK)
        days = np.arange(demands.shape[1])
        usual = np.empty_like(demands)
        for weekday in range(WEEK):
            usual[:, weekday::WEEK] = neural.smoothed(demands[:, weekday::WEEK], 4)
        columns += [np.minimum(np.roll(usual, -ahead, axis=1) / level, 8) for ahead in range(Depot.LEAD + 2)]
        columns += [1.0 * (days % WEEK == weekday) for weekday in range(WEEK)]
        columns += [np.roll(self.depot.holidays, -ahead) for ahead in range(-1, WEEK)]
        return neural.standardized(columns, self.depot.training_periods).swapaxes(0, 1), neural.single(level.T)

    def start(self, key: Tensor) -> list[Layers]:
        pooled = self.inputs.shape[2] + Depot.LEAD + 1
        return [neural.new_network(own, pooled + extra) for own, extra in zip(jax.random.split(key), (1, 0))]

    def period(self, networks: list[Layers], state: State, day: Tensor) -> tuple[State, Tensor]:
        level, demand = self.levels[day], self.demands[day]
        total = level.sum(axis=1, keepdims=True)
        pooled = jnp.concatenate([state.pipeline, state.shelves.sum(axis=1, keepdims=True)], axis=1) / total - 1
        shared = jnp.broadcast_to(pooled[:, None], (*level.shape, pooled.shape[1]))
        own = jnp.concatenate([self.inputs[day], (state.shelves / level - 1)[..., None], shared], axis=2)
        asked = level * neural.amount(networks[0], own)
        buy = total[:, 0] * neural.amount(networks[1], jnp.concatenate([self.total_inputs[day, 0], pooled], axis=1))
        ship = asked * jnp.minimum(1, state.pipeline[:, :1] / asked.sum(axis=1, keepdims=True))
        kept = state.pipeline[:, 0] - ship.sum(axis=1)
        excess = state.shelves - demand
        left = jax.nn.relu(excess)
        cost = Depot.DEPOT_HOLDING * kept + (Depot.HOLDING * left + left - excess).sum(axis=1)
        pipeline = jnp.concatenate([state.pipeline[:, 1:], buy[:, None]], axis=1).at[:, 0].add(kept)
        return State(left + ship, pipeline), (cost, state)

    def play_from(self, networks: list[Layers], first: int, end: int) -> Tensor:
        state = State(jnp.zeros((1, self.demands.shape[1])), jnp.full((1, Depot.LEAD), float(Depot.FIRST_PURCHASES)))
        return jax.lax.scan(partial(self.period, networks), state, jnp.arange(first, end)[:, None])[1]

    def reach(self, networks: list[Layers]) -> Tensor:
        return self.play_from(networks, 0, self.depot.training_periods)[1]

    def loss(self, networks: list[Layers], reached: State, key: Tensor) -> Tensor:
        starts = jax.random.randint(key, (WINDOWS,), WEEK, self.depot.training_periods - WINDOW_LENGTH + 1)
        state = State(reached.shelves[starts, 0], reached.pipeline[starts, 0])
        costs, _ = jax.lax.scan(partial(self.period, networks), state, starts + jnp.arange(WINDOW_LENGTH)[:, None])[1]
        return costs.mean()

    def test_cost(self, networks: list[Layers]) -> Tensor:
        return self.play_from(networks, self.depot.training_periods, len(self.demands))[0].mean()


if __name__ == "__main__":
    network = Network(load_case(folder()))
    neural.report(neural.Task(network.start, network.reach, network.loss, network.test_cost), STEPS)

"""A neural policy for shops with lost sales: 1,200 steps of 512 windows. A state is the shelf, and the open orders."""
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from python_peers import neural
from python_peers.neural import Layers, Tensor
from python_peers.protocol import folder
from shops import Shop, load_case

STEPS, WINDOWS = 1200, 512
WEEKS_IN_YEAR = 52

# By the lead time, which a window must outlast by several periods.
WINDOW_LENGTHS = {2: 10, 4: 16}


class Shops:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        demands = shop.demands
        level, columns = neural.past_of(demands, lags=4)
        if shop.is_weekly:
            year_ago = np.maximum(neural.lagged(level, WEEKS_IN_YEAR), 0.5)
            for ahead in range(shop.lead + 2):
                columns.append(np.minimum(neural.lagged(demands, WEEKS_IN_YEAR - ahead) / year_ago, 4))
            angles = 2 * np.pi * np.arange(demands.shape[1]) * 7 / 365.25
            columns += [np.sin(cycles * angles + phase) for cycles in (1, 2, 3, 12) for phase in (0, np.pi / 2)]
        self.inputs = neural.standardized(columns, shop.training_periods)
        self.levels, self.demands = neural.single(level), neural.single(demands)

    def start(self, key: Tensor) -> Layers:
        return neural.new_network(key, self.inputs.shape[2] + self.shop.lead)

    def period(self, layers: Layers, rounds: bool, state: Tensor, data: Tensor) -> tuple[Tensor, Tensor]:
        inputs, level, demand = data
        order = level * neural.amount(layers, jnp.concatenate([inputs, state / level[:, None] - 1], axis=1))
        excess = state[:, 0] - demand
        left = jax.nn.relu(excess)
        coming = jnp.concatenate([state[:, 1:], (order.round() if rounds else order)[:, None]], axis=1)
        return coming.at[:, 0].add(left), (self.shop.holding * left + self.shop.penalty * (left - excess), state)

    def play(self, layers: Layers, series: Tensor, periods: Tensor, state: Tensor, rounds: bool = False) -> Tensor:
        """The cost of each period, and the state that it starts from. Periods are [period, window]."""
        data = [each[series, periods] for each in (self.inputs, self.levels, self.demands)]
        return jax.lax.scan(partial(self.period, layers, rounds), state, data)[1]

    def reach(self, layers: Layers) -> Tensor:
        state = jnp.repeat(self.levels[:, :1], self.shop.lead, axis=1)
        return self.play(layers, jnp.arange(len(state)), jnp.arange(self.shop.training_periods)[:, None], state)[1]

    def loss(self, layers: Layers, reached: Tensor, key: Tensor) -> Tensor:
        length = WINDOW_LENGTHS[self.shop.lead]
        keys = jax.random.split(key)
        series = jax.random.randint(keys[0], (WINDOWS,), 0, len(self.demands))
        starts = jax.random.randint(keys[1], (WINDOWS,), 1, self.shop.training_periods - length + 1)
        costs, _ = self.play(layers, series, starts + jnp.arange(length)[:, None], reached[starts, series])
        return costs[self.shop.lead:].mean()

    def test_cost(self, layers: Layers) -> Tensor:
        count, periods = self.demands.shape
        state = jnp.full((count, self.shop.lead), float(self.shop.initial))
        state = state.at[:, 0].mul(2)  # What was left, and the first delivery.
        tested = jnp.arange(self.shop.training_periods, periods)[:, None]
        return self.play(layers, jnp.arange(count), tested, state, rounds=True)[0].mean()


if __name__ == "__main__":
    shops = Shops(load_case(folder()))
    neural.report(neural.Task(shops.start, shops.reach, shops.loss, shops.test_cost), STEPS)

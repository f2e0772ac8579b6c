"""One untuned neural policy for a shop with lost sales, in PyTorch: two hidden layers of 64, fitted by Adam through the
simulation on 1,200 batches of 512 windows. There is no validation and no second fit.

It prints its seconds and its test cost. Only the fit is timed:
not PyTorch's start-up, reading the history, or working out the inputs.
"""
import json
import time
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from python_peers.protocol import Array, folder, load

STEPS, WINDOWS, HIDDEN = 1200, 512, 64
STEPS_BETWEEN_RENEWALS = 100
WEEKS_IN_YEAR = 52


@dataclass(frozen=True)
class Shop:
    name: str
    series: int
    training_periods: int
    lead: int
    holding: float
    penalty: float
    window: int
    is_weekly: bool
    initial: float


def smoothed(values: Array, half_life: float) -> Array:
    """The weighted mean of what came before each period."""
    keep = 0.5 ** (1 / half_life)
    means = np.empty_like(values)
    total, weight = np.zeros(len(values)), 0.0
    for period in range(values.shape[1]):
        means[:, period] = total / weight if weight else values[:, 0]
        total, weight = keep * total + values[:, period], keep * weight + 1
    return means


def lagged(values: Array, periods: int) -> Array:
    return np.pad(values, ((0, 0), (periods, 0)))[:, :-periods]


def inputs_of(demands: Array, shop: Shop) -> tuple[Array, Array]:
    """Each period's level, and what it can know of its series' past in units of that."""
    level = smoothed(demands, 8) + 0.5
    sizes = [lagged(demands, periods) for periods in range(1, 5)]
    sizes += [smoothed(demands, half_life) for half_life in (2, 26)]
    sizes.append(smoothed(np.abs(demands - level), 8))
    columns = [np.minimum(size / level, 8) for size in sizes] + [np.log(level), smoothed(1.0 * (demands == 0), 8)]
    if shop.is_weekly:
        year_ago = np.maximum(lagged(level, WEEKS_IN_YEAR), 0.5)
        columns += [np.minimum(lagged(demands, WEEKS_IN_YEAR - ahead) / year_ago, 4) for ahead in range(shop.lead + 2)]
        years = np.broadcast_to(np.arange(demands.shape[1]) * 7 / 365.25, demands.shape)
        for cycles in (1, 2, 3, 12):
            angles = 2 * np.pi * cycles * years
            columns += [np.sin(angles), np.cos(angles)]
    inputs = np.stack(columns, axis=2)
    seen = inputs[:, :shop.training_periods]
    return level, (inputs - seen.mean(axis=(0, 1))) / (seen.std(axis=(0, 1)) + 1e-6)


class Policy:
    """A state is the shelf, and then the orders on their way."""

    def __init__(self, shop: Shop, demands: Array) -> None:
        self.shop = shop
        level, inputs = inputs_of(demands, shop)
        self.demands, self.levels, self.inputs = (torch.from_numpy(each).float() for each in (demands, level, inputs))
        width = inputs.shape[2] + shop.lead
        layers = [nn.Linear(width, HIDDEN), nn.ELU(), nn.Linear(HIDDEN, HIDDEN), nn.ELU(), nn.Linear(HIDDEN, 1)]
        self.network = nn.Sequential(*layers)

    def play(self, series: Tensor, periods: Tensor, state: Tensor, rounds: bool = False) -> tuple[Tensor, Tensor]:
        """The cost of each period, and the state that it starts from. Periods are [period, window]."""
        costs, states = [], []
        columns = (each[series, periods] for each in (self.inputs, self.levels, self.demands))
        for inputs, level, demand in zip(*columns):
            states.append(state)
            output = self.network(torch.cat([inputs, state / level[:, None] - 1], dim=1))[:, 0]
            order = nn.functional.softplus(output + 0.5) * level
            excess = state[:, 0] - demand
            left = excess.relu()
            costs.append(self.shop.holding * left + self.shop.penalty * (left - excess))
            coming = torch.cat([state[:, 1:], (order.round() if rounds else order)[:, None]], dim=1)
            state = torch.cat([coming[:, :1] + left[:, None], coming[:, 1:]], dim=1)
        return torch.stack(costs), torch.stack(states)

    def play_all(self, first: int, end: int, state: Tensor, rounds: bool = False) -> tuple[Tensor, Tensor]:
        with torch.no_grad():
            return self.play(torch.arange(self.shop.series), torch.arange(first, end)[:, None], state, rounds)

    def fit(self) -> None:
        shop = self.shop
        optimizer = torch.optim.Adam(self.network.parameters(), lr=5e-3)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, STEPS)
        for step in range(STEPS):
            if step % STEPS_BETWEEN_RENEWALS == 0:
                _, reached = self.play_all(0, shop.training_periods, self.levels[:, :1].repeat(1, shop.lead))
            series = torch.randint(shop.series, (WINDOWS,))
            starts = torch.randint(1, shop.training_periods - shop.window + 1, (WINDOWS,))
            costs, _ = self.play(series, starts + torch.arange(shop.window)[:, None], reached[starts, series])
            optimizer.zero_grad()
            costs[shop.lead:].mean().backward()
            optimizer.step()
            schedule.step()


def main() -> None:
    shop = Shop(**json.loads((folder() / "neural.json").read_text()))
    torch.manual_seed(1)
    demands = load(f"{shop.name}.in").reshape(shop.series, -1)
    policy = Policy(shop, demands)
    start = time.perf_counter()
    policy.fit()
    seconds = time.perf_counter() - start

    initial = torch.full((shop.series, shop.lead), float(shop.initial))
    initial[:, 0] *= 2  # What was left, and the first delivery.
    costs, _ = policy.play_all(shop.training_periods, demands.shape[1], initial, rounds=True)
    print(seconds, float(costs.mean()))


if __name__ == "__main__":
    main()

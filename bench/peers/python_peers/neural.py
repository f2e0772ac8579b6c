"""What the neural policies share: their inputs, a network of two hidden layers, and a fit that JAX compiles whole.

A fit is Adam through the simulation, on windows that start in states which the policy reached. It has no validation.
"""
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from python_peers.protocol import Array

Tensor = Any
Layers = list[tuple[Tensor, Tensor]]

HIDDEN = 64
STEP_SIZE = 5e-3
RENEWALS = 12
CLOSE_TO_BEST = 1.002

# Of the longest fit. Each shorter one has a whole schedule of its own, which does better than stopping a long one.
SHARES = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)


class Task(NamedTuple):
    start: Callable[[Tensor], Any]  # From a random key to parameters.
    reach: Callable[[Any], Tensor]  # From parameters to the state in each period of the history.
    loss: Callable[[Any, Tensor, Tensor], Tensor]  # From those two and a key to the cost of a batch of windows.
    test_cost: Callable[[Any], Tensor]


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


def past_of(demands: Array, lags: int) -> tuple[Array, list[Array]]:
    """Each period's level, and what it can know of its series' past in units of that."""
    level = smoothed(demands, 8) + 0.5
    sizes = [lagged(demands, periods) for periods in range(1, lags + 1)]
    sizes += [smoothed(demands, half_life) for half_life in (2, 26)]
    sizes.append(smoothed(np.abs(demands - level), 8))
    return level, [np.minimum(size / level, 8) for size in sizes] + [np.log(level), smoothed(1.0 * (demands == 0), 8)]


def standardized(columns: list[Array], training_periods: int) -> Tensor:
    """As [series, period, input]."""
    inputs = np.stack(np.broadcast_arrays(*columns), axis=2)
    seen = inputs[:, :training_periods]
    return single((inputs - seen.mean(axis=(0, 1))) / (seen.std(axis=(0, 1)) + 1e-6))


def single(values: Array) -> Tensor:
    return jnp.asarray(values, jnp.float32)


def new_network(key: Tensor, inputs: int) -> Layers:
    widths = [inputs, HIDDEN, HIDDEN, 1]
    return [
        (jax.random.uniform(own, (rows, columns), minval=-1) / rows**0.5, jnp.zeros(columns))
        for own, rows, columns in zip(jax.random.split(key, 3), widths, widths[1:])
    ]


def amount(layers: Layers, inputs: Tensor) -> Tensor:
    """In levels. It starts near one."""
    for weights, bias in layers[:-1]:
        inputs = jax.nn.elu(inputs @ weights + bias)
    weights, bias = layers[-1]
    return jax.nn.softplus((inputs @ weights + bias)[..., 0] + 0.5)


def fit(task: Task, key: Tensor, steps_between_renewals: Tensor) -> Any:
    def step_size(step: Tensor) -> Tensor:
        return STEP_SIZE * (1 + jnp.cos(jnp.pi * step / (RENEWALS * steps_between_renewals))) / 2

    optimizer = optax.adam(step_size)

    def stretch(renewal: Tensor, progress: Any) -> Any:
        reached = task.reach(progress[0])

        def step(taken: Tensor, progress: Any) -> Any:
            parameters, moments = progress
            draw = jax.random.fold_in(key, renewal * steps_between_renewals + taken)
            moves, moments = optimizer.update(jax.grad(task.loss)(parameters, reached, draw), moments)
            return optax.apply_updates(parameters, moves), moments

        return jax.lax.fori_loop(0, steps_between_renewals, step, progress)

    start = task.start(key)
    return jax.lax.fori_loop(0, RENEWALS, stretch, (start, optimizer.init(start)))[0]


def report(task: Task, most_steps: int) -> None:
    """Prints the steps, seconds and test cost of ever shorter fits, until one is not close to the best."""
    key = jax.random.key(1)
    compiled = jax.jit(lambda key, steps: fit(task, key, steps)).lower(key, 1).compile()
    test_cost = jax.jit(task.test_cost)
    jax.block_until_ready(compiled(key, 1))
    best = np.inf
    for share in SHARES:
        steps = round(share * most_steps / RENEWALS)
        start = time.perf_counter()
        parameters = jax.block_until_ready(compiled(key, steps))
        seconds = time.perf_counter() - start
        cost = float(test_cost(parameters))
        best = min(best, cost)
        if cost > CLOSE_TO_BEST * best:
            return
        print(steps * RENEWALS, seconds, cost)

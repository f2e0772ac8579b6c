"""The shops that ongoing training is timed on. In each, what is not on the shelf is lost."""
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

FIRST_WEEK = np.datetime64("2013-01-01")
WEEK = np.timedelta64(7, "D")
SUPERMARKET_SERIES, SUPERMARKET_WEEKS, TEST_WEEKS = 504, 171, 40


@dataclass(frozen=True)
class Shop:
    name: str
    title: str
    demands: Array  # As [series, period].
    training_periods: int
    lead: int
    holding: float
    penalty: float
    initial: float
    is_weekly: bool

    @property
    def problem(self) -> str:
        return f"""
            stages = "ongoing"
            minimize = "{self.holding} * left + {self.penalty} * lost"
            uncertain.demand = {{}}
            decisions.order = {{ min = 0, integer = true, initial = {self.initial} }}
            states.shelf = {{ equals = "lag(left) + lag(order, {self.lead})" }}
            states.left = {{ equals = "max(shelf - demand, 0)", initial = {self.initial} }}
            states.lost = {{ equals = "max(demand - shelf, 0)" }}
        """

    def time(self, period: int) -> str:
        return str(FIRST_WEEK + period * WEEK if self.is_weekly else period + 1)

    def write_csv(self, path: Path, periods: int) -> None:
        times = [self.time(period) for period in range(periods)]
        with path.open("w") as file:
            file.write("item,time,demand\n")
            for item, demands in enumerate(self.demands):
                file.writelines(f"{item},{time},{demand:g}\n" for time, demand in zip(times, demands))


def weekly_shop(name: str, title: str, demands: Array) -> Shop:
    training = demands.shape[1] - TEST_WEEKS
    return Shop(name, title, demands, training, lead=2, holding=0.2, penalty=1, initial=0, is_weekly=True)


def generated_supermarket() -> Shop:
    """Series of all sizes, which drift, follow the year and the month, and now and then sell nothing for a while."""
    random = np.random.default_rng(1)
    count = SUPERMARKET_SERIES
    sizes = 5 * 60 ** random.random(count)
    seasonality = 0.4 * random.random(count)
    drift = np.zeros(count)
    is_listed = np.ones(count, dtype=bool)
    weeks = []
    for week in range(SUPERMARKET_WEEKS):
        of_year = 1 + seasonality * np.cos(2 * np.pi * 7 * week / 365.25)
        of_month = 1.2 if (FIRST_WEEK + week * WEEK).item().day <= 7 else 1
        drift = 0.9 * drift + 0.1 * random.normal(size=count)
        is_listed ^= random.random(count) < np.where(is_listed, 0.01, 0.2)
        means = sizes * of_year * of_month * np.exp(drift + 0.15 * random.normal(size=count))
        weeks.append(is_listed * random.poisson(means))
    return weekly_shop("weekly", f"{count} generated weekly series", np.array(weeks, dtype=float).T.copy())


def supermarket() -> Shop:
    """Real sales are not ours to ship. Under a heading, each line has a product, a store and its weeks."""
    path = os.environ.get("SUPERMARKET_CSV")
    if path is None:
        return generated_supermarket()
    demands = np.loadtxt(path, delimiter=",", skiprows=1)[:, 2:].copy()
    return weekly_shop("supermarket", f"{len(demands)} real supermarket series", demands)


def lost_sales() -> Shop:
    """From Zipkin's test bed. The optimum is 6.84."""
    demands = np.random.default_rng(1).poisson(5, (50, 2400)).astype(float)
    title = "lost sales with a lead time of 4"
    return Shop("lost-sales", title, demands, 400, lead=4, holding=1, penalty=9, initial=5, is_weekly=False)

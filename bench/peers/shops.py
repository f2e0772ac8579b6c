"""The shops and the depot that ongoing training is timed on. In each, what is not on the shelf is lost."""
import os
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from dateutil.easter import easter
from numpy.typing import NDArray

Array = NDArray[np.float64]

FIRST_WEEK = np.datetime64("2013-01-01")
WEEK = np.timedelta64(7, "D")
SUPERMARKET_SERIES, SUPERMARKET_WEEKS, TEST_WEEKS = 504, 171, 40
FIRST_DAY = np.datetime64("2016-01-02")
BAKERIES, BAKERY_DAYS, TEST_DAYS = 35, 1215, 280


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


@dataclass(frozen=True)
class Depot:
    """Purchases reach it after some days, and its shops on the day after they are sent."""

    LEAD, FIRST_PURCHASES, DEPOT_HOLDING, HOLDING = 3, 7000, 0.03, 0.2

    title: str
    demands: Array  # As [shop, day].
    holidays: Array

    @property
    def training_periods(self) -> int:
        return len(self.holidays) - TEST_DAYS

    @property
    def problem(self) -> str:
        return f"""
            stages = "ongoing"
            minimize = "{self.DEPOT_HOLDING} * depot + sum({self.HOLDING} * left + max(demand - shelf, 0))"
            sets.shop = {len(self.demands)}
            uncertain.demand = {{ over = ["shop"] }}
            uncertain.holiday = {{ ahead = 7 }}
            decisions.buy = {{ min = 0, initial = {self.FIRST_PURCHASES} }}
            decisions.ship = {{ over = ["shop"], min = 0 }}
            states.depot = {{ equals = "lag(depot) + lag(buy, {self.LEAD}) - sum(ship)", min = 0 }}
            states.shelf = {{ over = ["shop"], equals = "lag(left) + lag(ship)" }}
            states.left = {{ over = ["shop"], equals = "max(shelf - demand, 0)" }}
        """

    def time(self, period: int) -> str:
        return str(FIRST_DAY + period)

    def write_csv(self, path: Path, periods: int) -> None:
        columns = {f"demand_{shop + 1}": demands for shop, demands in enumerate(self.demands)}
        times = [self.time(period) for period in range(len(self.holidays))]
        table = pd.DataFrame({"item": "dough", "time": times, "holiday": self.holidays, **columns})
        table.head(periods).to_csv(path, index=False)


def save_case(folder: Path, case: Shop | Depot) -> None:
    (folder / "case.pickle").write_bytes(pickle.dumps(case))


def load_case(folder: Path) -> Any:
    return pickle.loads((folder / "case.pickle").read_bytes())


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


def holidays_in(days: int) -> Array:
    """Those of southern Germany."""
    fixed = {(1, 1), (1, 6), (5, 1), (10, 3), (11, 1), (12, 25), (12, 26)}
    after_easter = {-2, 0, 1, 39, 49, 50, 60}
    dates = (FIRST_DAY + np.arange(days)).tolist()
    return np.array([(d.month, d.day) in fixed or (d - easter(d.year)).days in after_easter for d in dates], float)


def bakeries() -> Depot:
    """Real sales have a column for each shop. Generated ones follow the week, drift, and are low on holidays."""
    path = os.environ.get("BAKERY_CSV")
    if path is not None:
        demands = np.loadtxt(path, delimiter=",", skiprows=1).T.copy()
        return Depot(f"a depot for {len(demands)} real bakeries", demands, holidays_in(demands.shape[1]))

    random = np.random.default_rng(1)
    holidays = holidays_in(BAKERY_DAYS)
    week = random.uniform(0.7, 1.3, (BAKERIES, 7))[:, np.arange(BAKERY_DAYS) % 7]
    drift = np.cumsum(random.normal(0, 0.005, week.shape), axis=1) + random.normal(0, 0.15, week.shape)
    means = random.uniform(50, 350, (BAKERIES, 1)) * week * np.exp(drift) * (1 - 0.7 * holidays)
    return Depot(f"a depot for {BAKERIES} generated shops", random.poisson(means).astype(float), holidays)

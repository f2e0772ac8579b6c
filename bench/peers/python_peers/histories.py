"""Writes a till's receipts and weekly sales for the reading contest, each as several programs would save it."""
from datetime import date, datetime

import numpy as np
import polars as pl

from python_peers.protocol import folder

RECEIPTS, ITEMS_SOLD, DAYS = 3_000_000, 2_000, 400
SERIES, WEEKS = 30_000, 156
SERIES_TRAINED_ON = 30
PROBLEM = """\
stages = "ongoing"
minimize = "0.2 * left + lost"
uncertain.demand = {}
decisions.order = { min = 0, integer = true }
states.shelf = { equals = "lag(left) + lag(order, 2)" }
states.left = { equals = "max(shelf - demand, 0)" }
states.lost = { equals = "max(demand - shelf, 0)" }
"""


def write_beside(name: str, history: pl.DataFrame, periods: pl.Series) -> None:
    """A few series to train on, and the counts and orders of all in the last two periods."""
    items = history.select("item").unique(maintain_order=True)
    history.join(items.head(SERIES_TRAINED_ON), on="item").write_csv(folder() / f"{name}-few.csv")
    stock = items.join(periods.tail(2).to_frame("time"), how="cross").with_columns(left=9, order=7)
    stock.write_csv(folder() / f"{name}-stock.csv")


def write_receipts(random: np.random.Generator) -> None:
    seconds = pl.Series(np.sort(random.integers(0, DAYS * 86_400, RECEIPTS)))
    receipts = pl.select(
        time=pl.lit(datetime(2024, 1, 1)) + pl.duration(seconds=seconds),
        item=pl.Series(random.integers(10_000, 10_000 + ITEMS_SOLD, RECEIPTS)),
        demand=pl.Series(random.integers(1, 4, RECEIPTS)),
    )
    receipts.write_csv(folder() / "receipts.csv", datetime_format="%Y-%m-%d %H:%M:%S")
    receipts.cast({"demand": pl.Float64}).write_csv(
        folder() / "receipts-german.csv",
        separator=";",
        decimal_comma=True,
        float_precision=2,
        datetime_format="%d.%m.%Y %H:%M:%S",
    )
    write_beside("receipts", receipts, receipts["time"].dt.date().unique().sort())


def write_weeks(random: np.random.Generator) -> None:
    weeks = pl.date_range(date(2022, 1, 3), date(2030, 1, 1), "1w", eager=True).head(WEEKS)
    items = pl.DataFrame({"item": [f"Article {number}, in a box" for number in range(SERIES)]})
    means = random.lognormal(1.5, 1, (SERIES, 1)) * (1 + 0.3 * np.sin(np.arange(WEEKS) * 2 * np.pi / 52))
    sales = items.join(weeks.to_frame("time"), how="cross", maintain_order="left_right")
    sales = sales.with_columns(demand=random.poisson(means).ravel())
    sales.write_csv(folder() / "weeks.csv")
    sales.write_parquet(folder() / "weeks.parquet")
    by_date = sales.sort("time", maintain_order=True)
    by_date.write_csv(folder() / "weeks-american.csv", date_format="%m/%d/%Y", quote_style="always")
    sales.select("item", "time", left=pl.col("demand") + 2).write_csv(folder() / "weeks-counts.csv")
    write_beside("weeks", sales, weeks)


if __name__ == "__main__":
    (folder() / "problem.toml").write_text(PROBLEM)
    write_receipts(np.random.default_rng(1))
    write_weeks(np.random.default_rng(2))

"""DuckDB and Polars only read each history and add it up or average it. They are told its types."""
import os
from collections.abc import Callable
from contextlib import suppress

import duckdb
import pandas as pd
import polars as pl
import smokfast

from python_peers.protocol import fastest, folder

# Long enough for a second call, which finds the peer warm.
SECONDS = 1.5


def add_up_in_duckdb(source: str) -> object:
    return duckdb.sql(f"select item, time::date, sum(demand) from {source} group by all").fetchnumpy()


def add_up_in_polars(receipts: pl.LazyFrame) -> object:
    return receipts.group_by("item", pl.col("time").dt.date()).agg(pl.sum("demand")).collect()


def average(sales: pl.LazyFrame) -> object:
    return sales.group_by("item").agg(pl.col("demand").sort_by("time").ewm_mean(half_life=8).last()).collect()


def scan_weeks(name: str) -> pl.LazyFrame:
    return pl.scan_csv(name, schema_overrides={"time": pl.Date})


def main() -> None:
    os.chdir(folder())
    sales = pd.read_parquet("weeks.parquet").astype({"time": "datetime64[us]"})
    stock = pd.read_csv("weeks-stock.csv", parse_dates=["time"])
    policy = smokfast.load("weeks.json")

    def read_frame() -> None:
        with suppress(smokfast.InputError):
            policy.decide(sales, start="1900-01-01", join=stock)

    german = "read_csv('receipts-german.csv', decimal_separator=',', timestampformat='%d.%m.%Y %H:%M:%S')"
    receipts = pl.scan_csv("receipts.csv", schema_overrides={"time": pl.Datetime})
    american = pl.scan_csv("weeks-american.csv").with_columns(pl.col("time").str.to_date("%m/%d/%Y"))
    joined = scan_weeks("weeks.csv").join(scan_weeks("weeks-counts.csv"), on=["item", "time"], how="left")
    jobs: dict[str, Callable[[], object]] = {
        "receipts DuckDB": lambda: add_up_in_duckdb("'receipts.csv'"),
        "receipts Polars": lambda: add_up_in_polars(receipts),
        "german DuckDB": lambda: add_up_in_duckdb(german),
        "long Polars": lambda: average(scan_weeks("weeks.csv")),
        "american Polars": lambda: average(american),
        "joined Polars": lambda: average(joined),
        "parquet Polars": lambda: average(pl.scan_parquet("weeks.parquet")),
        "frame Polars": lambda: average(pl.from_pandas(sales).lazy()),
        "frame smokfast": lambda: policy.decide(sales, next=True, join=stock),
        "frame smokfast-reading": read_frame,
    }
    for name, job in jobs.items():
        print(name, fastest(job, SECONDS))


if __name__ == "__main__":
    main()

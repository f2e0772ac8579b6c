"""Measures the series an hour that smokfast.dask trains and decides on one worker and on two. See bench/cluster."""

from __future__ import annotations

import argparse
import functools
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
from distributed import Client, LocalCluster
from workloads import SHOP, daily_sales

import smokfast
import smokfast.dask

DAYS = 730
PARTITIONS = 8
POOLED_ITEMS = 20

# Deciding is so much faster than training that it needs more series to be timed on.
DECIDED_FOR_EACH_TRAINED = 50


def write_sales(items: int, folder: Path) -> None:
    """In the order of time, as a till writes them, so that every group spans all files."""
    sales = daily_sales(items, DAYS).sort_values("date", ignore_index=True)
    smokfast.dask.to_parquet(dd.from_pandas(sales, npartitions=PARTITIONS, sort=False), folder)


def seconds_of(work: Callable[[], pd.DataFrame], status: str) -> float:
    before = time.perf_counter()
    report = work()
    seconds = time.perf_counter() - before
    if not (report["status"] == status).all():
        raise RuntimeError(f"not all was {status}:\n{report}")
    return seconds


def measure(groups: int, pooled: smokfast.Policy, folder: Path) -> dict[str, float]:
    """Groups an hour, from Parquet files to the files written."""
    many = groups * DECIDED_FOR_EACH_TRAINED
    write_sales(groups, folder / "few")
    write_sales(many, folder / "many")
    train = functools.partial(smokfast.dask.train, SHOP, folder / "few", folder / "policies", series="date", by="item")
    stock = pd.DataFrame({"item": range(many), "left": 5, "order": 5})
    decide = functools.partial(smokfast.dask.decide, next=True, join=stock)
    return {
        "Train": groups / seconds_of(train, "trained"),
        "Rerun, with all done": groups / seconds_of(train, "skipped"),
        "Decide, each with its own policy": groups
        / seconds_of(lambda: decide(folder / "policies", folder / "few", folder / "own"), "decided"),
        "Decide, pooled": many / seconds_of(lambda: decide(pooled, folder / "many", folder / "pooled"), "decided"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", type=int, default=160)
    groups = parser.parse_args().groups

    # The stock names only the last of the two orders on their way.
    warnings.filterwarnings("ignore", ".*no record of a decision", smokfast.InputWarning)
    pooled = smokfast.train(SHOP, daily_sales(POOLED_ITEMS, DAYS), series="date", by="item", progress=False)
    rates = []
    for workers in (1, 2):
        cluster = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        with cluster, Client(cluster), tempfile.TemporaryDirectory() as folder:
            rates.append(measure(groups, pooled, Path(folder)))

    print("| Series an hour | One worker | Two | Speed-up |\n|---|--:|--:|--:|")
    for name, one in rates[0].items():
        two = rates[1][name]
        print(f"| {name} | {3600 * one:,.0f} | {3600 * two:,.0f} | {two / one:.2f} |")


if __name__ == "__main__":
    main()

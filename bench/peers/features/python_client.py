"""python_client INTERFACE ACTION FOLDER: runs one action through the package or through Dask, and prints its seconds.

The package gets a DataFrame. Dask reads Parquet and writes files, on two workers that are already up.
"""
import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
import smokfast

from features.actions import DECIDING, PERIODS

PARTITIONS = 4


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def play_periods(policy: Any) -> None:
    shop = policy.start()
    start, week = datetime(2025, 1, 6), timedelta(weeks=1)
    for period in range(PERIODS):
        shop.decide(start + period * week)
        shop.observe({"demand": 10 + period % 7})


def with_package(action: str, options: dict[str, Any]) -> float:
    data = pd.read_parquet("data.parquet")
    if action == "train":
        return seconds_of(lambda: smokfast.train("problem.toml", data, progress=False, **options))
    policy = smokfast.load("policy")
    if action == "periods":
        return seconds_of(lambda: play_periods(policy))
    if action == "evaluate":
        return seconds_of(lambda: policy.evaluate(data))
    return seconds_of(lambda: policy.decide(data, **DECIDING[action]))


def with_dask(action: str, options: dict[str, Any]) -> float:
    from distributed import Client, LocalCluster
    from smokfast import dask

    data = pd.read_parquet("data.parquet")
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client, tempfile.TemporaryDirectory() as name:
        client.run(exec, "import smokfast.dask")
        parts, results = Path(name, "parts"), Path(name, "results")
        parts.mkdir()
        length = -(-len(data) // PARTITIONS)
        for part in range(PARTITIONS):
            data.iloc[part * length:(part + 1) * length].to_parquet(parts / f"{part}.parquet", index=False)
        if action == "train":
            return seconds_of(lambda: dask.train("problem.toml", parts, results, series="time", by=options["by"]))
        return seconds_of(lambda: dask.decide("policy", parts, results, **DECIDING[action]))


if __name__ == "__main__":
    interface, action, folder = sys.argv[1:]
    os.chdir(folder)
    warnings.simplefilter("ignore", smokfast.InputWarning)
    print((with_dask if interface == "Dask" else with_package)(action, json.loads(Path("options.json").read_text())))

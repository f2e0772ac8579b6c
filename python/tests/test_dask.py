"""On a cluster of two worker processes on loopback."""

import contextlib
import os
import signal
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from support import DEPOT, FIXTURES, NEWSVENDOR, SHOP, TWO_DAYS, files_in, sales, stalls, starting_rule

import smokfast
import smokfast.dask
from smokfast.dask._receipts import Receipt

BY_SITE: Any = {"series": "time", "by": "site"}
COUNTS = pd.DataFrame({"site": [f"site-{site:02}" for site in range(6)], "stock": range(6)})


@pytest.fixture(scope="module", autouse=True)
def client() -> Iterator[Client]:
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        with Client(cluster) as connected:
            assert len({os.getpid(), *connected.run(os.getpid).values()}) == 3
            yield connected


def spread(frame: pd.DataFrame, partitions: int = 3) -> dd.DataFrame:
    """The rows are in the order of time, so every group has some in every partition."""
    return dd.from_pandas(frame, npartitions=partitions, sort=False)


def on_one_machine(data: pd.DataFrame, problem: str = SHOP, **options: Any) -> dict[str, bytes]:
    smokfast.train(problem, data, separate=True, **options).save("one machine")
    return files_in("one machine")


def assert_decided(expected: pd.DataFrame, order: list[str], folder: str = "orders") -> None:
    written = smokfast.dask.read_parquet(folder).compute().drop(columns="infeasible")
    pd.testing.assert_frame_equal(
        written.sort_values(order, ignore_index=True), expected.sort_values(order, ignore_index=True), check_dtype=False
    )


def statuses(report: pd.DataFrame) -> dict[str, int]:
    return dict(report["status"].value_counts())


def test_from_parquet_to_parquet_all_is_as_on_one_machine() -> None:
    data = sales(6)
    smokfast.dask.to_parquet(spread(data), "sales")
    report = smokfast.dask.train(SHOP, "sales", "policies", **BY_SITE)
    assert statuses(report) == {"trained": 6}
    assert files_in("policies") == on_one_machine(data, **BY_SITE)

    smokfast.dask.decide("policies", "sales", "orders", next=True, join=COUNTS)
    assert_decided(smokfast.load("one machine").decide(data, next=True, join=COUNTS), ["site"])


def test_a_pooled_policy_decides_as_on_one_machine(shop: smokfast.Policy) -> None:
    data = sales(6)
    data.loc[data.index > 200, "site"] = data["site"].str.upper()
    smokfast.dask.decide(shop, spread(data.set_index("time")), "orders", start="2025-02-01")
    assert_decided(shop.decide(data, start="2025-02-01"), ["time", "site"])


def test_paths_are_decided_where_they_lie(newsvendor: smokfast.Policy) -> None:
    data = stalls().assign(day=range(120))
    report = smokfast.dask.decide(newsvendor, spread(data), "orders")
    assert report["rows"].tolist() == [40, 40, 40]
    assert_decided(newsvendor.decide(data), ["day"])


def test_fixed_horizons_are_trained_by_group() -> None:
    problem = NEWSVENDOR.replace(', "kind"', "")
    smokfast.dask.train(problem, spread(stalls()), "policies", by="kind")
    assert files_in("policies") == on_one_machine(stalls(), problem, by="kind")


@pytest.mark.parametrize("absent", ["zero", "closed"])
def test_a_group_that_stopped_selling_keeps_the_calendar_of_all(absent: Any) -> None:
    """Alone, the first site's receipts would end a month early, and the second's would have no Mondays."""
    days = sales(4)
    days = days[~((days["site"] == "site-00") & (days["time"] > "2025-02-15"))]
    days = days[~((days["site"] == "site-01") & (days["time"].dt.weekday == 0))]
    days = days[days["time"].dt.weekday < 6]
    receipts = days.loc[days.index.repeat(2)].reset_index(drop=True)
    receipts["time"] += pd.to_timedelta(np.random.default_rng(1).integers(0, 86_400, len(receipts)), "s")
    receipts["time"] = receipts["time"].dt.tz_localize("Asia/Kolkata")
    options = {**BY_SITE, "every": "1d", "combine": "sum", "absent": absent}

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", smokfast.InputWarning)
        smokfast.dask.train(SHOP, spread(receipts, 5), "policies", **options)
        assert files_in("policies") == on_one_machine(receipts, **options)
        smokfast.dask.decide("policies", spread(receipts, 5), "orders", next=True)
        expected = smokfast.load("policies").decide(receipts, next=True)
    assert expected["time"].nunique() == 1
    assert_decided(expected, ["site"])


def die_once_after_saving(marker: str) -> None:
    """Makes the first worker to write its second policy die before it has noted that."""
    write = Receipt.write
    written = []

    def die_or_write(receipt: Receipt, rows: Any) -> None:
        written.append(rows)
        with contextlib.suppress(FileExistsError):
            if len(written) == 2:
                Path(marker).touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
        write(receipt, rows)

    setattr(Receipt, "write", die_or_write)


def test_a_worker_killed_midway_loses_nothing(client: Client) -> None:
    before = set(client.run(os.getpid).values())
    client.run(die_once_after_saving, str(Path("killed").absolute()))
    report = smokfast.dask.train(SHOP, spread(sales(12)), "policies", **BY_SITE)
    client.wait_for_workers(2)
    assert Path("killed").exists() and len(before - set(client.run(os.getpid).values())) == 1
    assert len(report) == 12 and "failed" not in statuses(report)
    assert files_in("policies") == on_one_machine(sales(12), **BY_SITE)


def test_a_group_that_fails_is_reported_while_the_rest_finish(shop: smokfast.Policy) -> None:
    data = sales(6).astype({"demand": float})
    data.loc[2, "demand"] = np.inf
    good = data[data["site"] != "site-02"]
    with pytest.warns(smokfast.InputWarning, match="1 group.s. failed.*'site-02'"):
        report = smokfast.dask.train(SHOP, spread(data), "policies", **BY_SITE)
    assert "column 'demand'" in report.set_index("group").loc["site-02", "error"]
    assert files_in("policies") == on_one_machine(good, **BY_SITE)

    with pytest.warns(smokfast.InputWarning, match="1 group.s. failed.*'site-02'"):
        smokfast.dask.decide(shop, spread(data, 1), "orders")
    assert_decided(shop.decide(good), ["time", "site"])


@pytest.mark.filterwarnings("ignore:.*the latest window")
@pytest.mark.parametrize("problem", [SHOP, TWO_DAYS], ids=["ongoing", "windows"])
def test_a_group_with_no_policy_is_reported(problem: str) -> None:
    on_one_machine(sales(3), problem, **BY_SITE)
    with pytest.warns(smokfast.InputWarning, match="2 group.s. failed.*'site-03': there is no policy for it"):
        smokfast.dask.decide("one machine", spread(sales(5), 2), "orders")
    assert_decided(smokfast.load("one machine").decide(sales(3)), ["time", "site"])


def test_the_rows_of_a_path_are_brought_together() -> None:
    data = pd.DataFrame({"week": [*range(40)] * 2, "stage": np.repeat([1, 2], 40), "demand": np.arange(80) % 7})
    policy = smokfast.train(TWO_DAYS, data, path="week")
    smokfast.dask.decide(policy, spread(data), "orders")
    assert_decided(policy.decide(data), ["week", "stage"])


def test_a_rerun_trains_just_what_has_changed() -> None:
    def train(data: pd.DataFrame, problem: str = SHOP, partitions: int = 3, **options: Any) -> list[str]:
        report = smokfast.dask.train(problem, spread(data, partitions), "policies", **BY_SITE, **options)
        return list(report["group"][report["status"] == "trained"])

    data = sales(3)
    everything = ["site-00", "site-01", "site-02"]
    assert train(data) == everything
    times = {file: file.stat().st_mtime_ns for file in Path("policies").glob("*.json")}
    assert train(data, partitions=2, threads=2) == []
    assert times == {file: file.stat().st_mtime_ns for file in times}

    for row, site in enumerate(everything):
        data.loc[row, "demand"] += 1
        assert train(data) == [site]
    Path("policies/policy-site-01.json").write_text("{}")
    Path("policies/policy-site-02.json").unlink()
    assert train(data) == ["site-01", "site-02"]
    assert train(data, seed=2) == everything
    assert train(data, SHOP.replace("4 *", "5 *"), seed=2) == everything
    assert train(data, join=COUNTS) == everything
    assert train(data, join=COUNTS.replace({"stock": {1: 9}})) == ["site-01"]


def test_a_rerun_decides_just_what_has_changed(shop: smokfast.Policy) -> None:
    def decide(policy: smokfast.Policy, data: pd.DataFrame, partitions: int = 3, **options: Any) -> dict[str, int]:
        return statuses(smokfast.dask.decide(policy, spread(data, partitions), "orders", **options))

    data = sales(12)
    assert decide(shop, data) == {"decided": 3}
    assert decide(shop, data) == {"skipped": 3}
    data.loc[0, "demand"] += 1
    assert decide(shop, data) == {"decided": 1, "skipped": 2}
    assert decide(shop, data, start="2025-02-01") == {"decided": 3}
    other = starting_rule(SHOP, data, **BY_SITE)
    assert decide(other, data, start="2025-02-01") == {"decided": 3}
    assert decide(other, data, partitions=2) == {"decided": 2}
    assert_decided(other.decide(data), ["time", "site"])


def test_what_is_wrong_for_all_groups_raises() -> None:
    data = spread(sales())
    with pytest.raises(smokfast.InputError, match="^problem:3"):
        smokfast.dask.train(SHOP.replace("minimize", "minimise"), data, "policies", **BY_SITE)
    with pytest.raises(smokfast.InputError, match="no column 'shop'"):
        smokfast.dask.train(SHOP, data, "policies", series="time", by="shop")
    with pytest.raises(smokfast.InputError, match="name its time with 'series'"):
        smokfast.dask.train(SHOP, data, "policies", by="site")
    with pytest.raises(smokfast.InputError, match="no group could be done.*'demand'"):
        smokfast.dask.train(SHOP, data.drop(columns="demand"), "policies", **BY_SITE)


def test_parquet_keeps_values_and_their_kinds() -> None:
    arrow = smokfast.dask.read_parquet(FIXTURES / "written-by-arrow.parquet").compute()
    assert arrow["id"].tolist() == [9007199254740993, pd.NA, -7]
    assert arrow["shop"].tolist() == ["North", "Köln", "South"]
    assert arrow["promo"].tolist() == [True, pd.NA, False]
    assert arrow["utc"][1] == pd.Timestamp("2024-03-01 10:00:00.25Z") and pd.isna(arrow["naive"][1])
    smokfast.dask.to_parquet(spread(arrow), "copy")
    pd.testing.assert_frame_equal(smokfast.dask.read_parquet("copy").compute().reset_index(drop=True), arrow)


@pytest.mark.filterwarnings("ignore::smokfast.InputWarning")
def test_groups_of_members_stay_together() -> None:
    data = sales(sites=6).assign(region=lambda frame: frame["site"].str[-1].astype(int) % 2, lead=1)
    smokfast.dask.train(DEPOT, spread(data), "policies", series="time", by=["region", "site"])
    assert files_in("policies") == on_one_machine(data, DEPOT, series="time", by="region")
    smokfast.dask.decide("policies", spread(data), "orders", next=True)
    expected = smokfast.load("policies").decide(data, next=True)
    assert len(expected) == 6 + 2
    assert_decided(expected, ["region", "site"])

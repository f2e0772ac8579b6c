"""Dates, zones, categories and missing values mean what they mean in pandas."""

import datetime
import decimal
import zoneinfo
from typing import Any, Callable

import numpy as np
import pandas as pd
import pytest
from support import NEWSVENDOR, SHOP, sales, stalls, starting_rule

import smokfast

Change = Callable[[pd.DataFrame], pd.DataFrame]


def next_orders(policy: smokfast.Policy, data: pd.DataFrame, **options: Any) -> pd.DataFrame:
    with pytest.warns(smokfast.InputWarning, match="followed"):
        return policy.decide(data, next=True, **options)


def strided(frame: pd.DataFrame) -> pd.DataFrame:
    backward = np.repeat(frame["demand"].to_numpy(float)[::-1], 2)[::-2]
    return pd.DataFrame({"time": frame["time"], "site": frame["site"], "demand": backward}, copy=False)


SAME_SALES: dict[str, Change] = {
    "float32": lambda frame: frame.astype({"demand": "float32"}),
    "uint8": lambda frame: frame.astype({"demand": "uint8"}),
    "big-endian": lambda frame: frame.assign(demand=frame["demand"].to_numpy().astype(">f8")),
    "nullable": lambda frame: frame.convert_dtypes(),
    "objects": lambda frame: frame.astype(object),
    "decimals": lambda frame: frame.assign(demand=frame["demand"].map(decimal.Decimal)),
    "text": lambda frame: frame.astype(str),
    "sparse": lambda frame: frame.astype({"demand": pd.SparseDtype(float, 8.0)}),
    "strided": strided,
    "categories": lambda frame: frame.astype("category"),
    "dates": lambda frame: frame.assign(time=frame["time"].dt.date),
    "periods": lambda frame: frame.assign(time=frame["time"].dt.to_period("D")),
    "zoned": lambda frame: frame.assign(time=frame["time"].dt.tz_localize("Pacific/Auckland")),
    "index": lambda frame: frame.set_index("time"),
    "multi-index": lambda frame: frame.set_index(["site", "time"]),
    "lists aside": lambda frame: frame.assign(tags=[[1]] * len(frame), wait=pd.Timedelta(1), huge=np.uint64(2**63)),
}


@pytest.mark.parametrize("change", SAME_SALES.values(), ids=SAME_SALES)
def test_a_type_changes_no_decision_and_comes_back(shop: smokfast.Policy, change: Change) -> None:
    data = change(sales())
    decided = shop.decide(data)
    assert decided["order"].tolist() == shop.decide(sales())["order"].tolist()
    pd.testing.assert_frame_equal(decided.drop(columns="order"), data.drop(columns="demand"))
    pd.testing.assert_frame_equal(data, change(sales()))


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2025-01-06", periods=61),
        pd.date_range("2025-01-29", periods=62, tz="Europe/Berlin"),
        pd.date_range(end="2025-03-30 03:00", periods=200, freq="60min", tz="Europe/Berlin"),
        pd.date_range(end="2025-11-02 06:00Z", periods=200, freq="60min").tz_convert("America/New_York"),
        pd.date_range("2025-01-06", periods=200, freq="60min", tz="UTC").tz_convert(zoneinfo.ZoneInfo("Asia/Kolkata")),
        pd.date_range("2025-01-06", periods=200, freq="60min", tz="dateutil/Europe/London"),
        pd.date_range("2025-01-06", periods=200, freq="15min", tz=datetime.timezone(datetime.timedelta(hours=-3.5))),
        pd.date_range("2020-01-31", periods=61, freq=pd.offsets.MonthEnd()),
        pd.period_range("2020-01", periods=61, freq="M"),
        pd.period_range("2024-01-03", periods=61, freq="W-WED"),
        pd.period_range("2010Q1", periods=61, freq="Q"),
        pd.Index(range(1, 62)),
    ],
    ids=lambda times: f"{times.dtype} {times[-1]}",
)
def test_the_next_period_has_the_type_of_the_times(times: pd.Index) -> None:
    data = sales(2, times=times[:-1])
    orders = next_orders(starting_rule(SHOP, data, series="time", by="site"), data)
    pd.testing.assert_series_equal(orders["time"], pd.Series(times[[-1, -1]], name="time"))


def test_a_policy_keeps_its_clock_for_times_in_another_zone() -> None:
    data = sales(1, times=pd.date_range("2025-03-20", periods=500, freq="60min", tz="Europe/Berlin"))
    data["demand"] += 30 * (data["time"].dt.hour == 12)
    policy = smokfast.train(SHOP.replace("min = 0", 'min = 0, max = "if(hour == 12, 999, 0)"'), data, series="time")
    orders = policy.decide(data.assign(time=data["time"].dt.tz_convert("Asia/Tokyo")))["order"]
    assert set(data["time"].dt.hour[orders > 0]) == {12}


def test_one_midnight_is_an_hour_of_an_hourly_series() -> None:
    data = sales(1, times=pd.date_range("2025-01-06", periods=200, freq="60min"))
    policy = starting_rule(SHOP, data, series="time")
    with pytest.warns(smokfast.InputWarning, match="followed|hardly any past"):
        decided = policy.decide(data.head(1), next=True)
    assert decided["time"].tolist() == [pd.Timestamp("2025-01-06 01:00")]


def test_an_unnamed_index_of_times_is_found() -> None:
    demand = sales(1).set_index("time")["demand"].rename_axis(None)
    assert smokfast.train(SHOP, demand).decide(demand).index.equals(demand.index)


def test_dates_may_be_headings(shop: smokfast.Policy) -> None:
    orders = next_orders(shop, sales().pivot(index="site", columns="time", values="demand"))
    pd.testing.assert_frame_equal(orders.rename(columns={"period": "time"}), next_orders(shop, sales()))


@pytest.mark.parametrize("dtype, missing", [(float, np.nan), ("Int64", pd.NA), ("Float32", pd.NA), (object, None),
                                            (object, pd.NA), (object, pd.NaT)])
def test_a_missing_value_is_unknown_and_not_zero(shop: smokfast.Policy, dtype: Any, missing: Any) -> None:
    data = sales().astype({"demand": dtype})
    data.loc[100, "demand"] = missing
    assert shop.evaluate(data).paths == len(data) - 1


@pytest.mark.parametrize("column", ["time", "site"])
def test_a_missing_time_or_key_is_refused(shop: smokfast.Policy, column: str) -> None:
    data = sales()
    data.loc[5, column] = None
    with pytest.raises(smokfast.InputError, match=f"^data, row 5: column '{column}' is empty"):
        shop.decide(data)


def test_an_infinite_value_is_refused(newsvendor: smokfast.Policy) -> None:
    with pytest.raises(smokfast.InputError, match="^data, row 1: column 'heat'"):
        newsvendor.decide(pd.DataFrame({"heat": [20, np.inf, 20], "kind": 1}))


def test_numbers_in_a_categorical_are_categories(newsvendor: smokfast.Policy) -> None:
    with pytest.warns(smokfast.InputWarning, match="row 3: '4' in 'kind' was not seen") as warned:
        orders = newsvendor.decide(pd.DataFrame({"heat": 20, "kind": [1.0, 2.0, 3.0, 4.0]}))["order"]
    assert orders[:3].tolist() == pytest.approx([41, 81, 41], abs=3)
    assert warned[0].filename == __file__


def test_single_precision_is_read_as_it_prints(newsvendor: smokfast.Policy) -> None:
    assert newsvendor.decide(stalls().astype({"heat": "float32"})).equals(newsvendor.decide(stalls()))


def test_names_may_be_in_any_script() -> None:
    data = sales().rename(columns={"site": "店舗", "time": "Größe", "demand": "ζήτηση"})
    data["店舗"] = " 🥖 " + data["店舗"]
    problem = SHOP.replace("demand = {}", 'demand = { columns = "ζήτηση" }')
    orders = next_orders(smokfast.train(problem, data, series="Größe", by="店舗"), data)
    assert orders["店舗"].tolist() == data["店舗"].unique().tolist()


@pytest.mark.parametrize("key", ["a\0b", "\ud800"])
def test_a_key_that_c_cannot_hold_is_refused(shop: smokfast.Policy, key: str) -> None:
    with pytest.raises(smokfast.InputError, match="is not text"):
        shop.decide(sales(1).assign(site=pd.Series([key] * 70, dtype=object)))


def test_decisions_line_up_with_a_shuffled_frame(shop: smokfast.Policy) -> None:
    shuffled = sales().sample(frac=1, random_state=1)
    assert shop.decide(shuffled).sort_index().equals(shop.decide(sales()))


def test_rows_that_are_dropped_keep_their_place(newsvendor: smokfast.Policy) -> None:
    data = stalls(5).set_axis(list("abcde"))
    data.loc["b"] = np.nan
    data.loc["d", "heat"] = np.nan
    with pytest.warns(smokfast.InputWarning, match="row 1"):
        orders = newsvendor.decide(data, drop_bad_rows=True)["order"]
    assert orders.isna().to_dict() == {"a": False, "b": True, "c": False, "d": True, "e": False}


def test_a_joined_count_overrules_the_simulation(shop: smokfast.Policy) -> None:
    counts = pd.DataFrame({"site": ["site-00", "site-01", "site-02"], "stock": [500, 0, 0]})
    orders = shop.decide(sales(), next=True, join=counts)["order"]
    assert orders[0] == 0 and orders[1] > 10
    faulty = [counts.assign(stock=[500, "few", 0])]
    with pytest.raises(smokfast.InputError, match=r"^join\[0\], row 1: column 'stock'"):
        shop.decide(sales(), join=faulty)
    with pytest.warns(smokfast.WithheldWarning, match=r"'site-01': join\[0\], row 1: column 'stock'"):
        decided, alerts = shop.review(sales(), join=faulty)
    assert decided["order"].dropna().to_dict() == {0: orders[0], 2: orders[2]}
    assert list(alerts[alerts["kind"] == "withheld"]["site"]) == ["site-01"]


def test_a_dead_end_is_flagged() -> None:
    problem = NEWSVENDOR.replace("uncertain", 'constraints = ["order <= heat"]\nuncertain')
    policy = starting_rule(problem, stalls())
    with pytest.warns(smokfast.InputWarning, match="no feasible choice"):
        flags = policy.decide(pd.DataFrame({"heat": [20, -1], "kind": 1}))["infeasible"]
    assert flags.tolist() == [None, "order <= heat"]


def test_an_empty_frame_is_refused(shop: smokfast.Policy) -> None:
    with pytest.raises(smokfast.InputError, match="no rows"):
        shop.decide(sales().head(0))
    with pytest.raises(smokfast.InputError, match="no columns"):
        shop.decide(pd.DataFrame())


@pytest.mark.parametrize("as_dates", [False, True])
def test_the_period_after_business_month_ends_is_one_too(as_dates: bool) -> None:
    ends = pd.Series(pd.date_range("2010-01-01", periods=42, freq=pd.offsets.BMonthEnd()))
    ends = ends.dt.date if as_dates else ends
    data = pd.DataFrame({"time": ends[:-1], "demand": 5, "stock": 0})
    assert starting_rule(SHOP, data, series="time").decide(data, next=True)["time"][0] == ends[41]


def test_an_export_reads_as_the_clean_frame(shop: smokfast.Policy) -> None:
    issues = (-sales().pivot(index="time", columns="site", values="demand")).assign(kind="issue")
    export = pd.concat([issues, issues.assign(kind="receipt")])
    options: Any = {"across": "site", "where": {"kind": "issue"}, "negate": "demand"}
    policy = smokfast.train(SHOP, export, series="time", **options)
    decided = policy.decide(export).sort_values(["time", "site"], ignore_index=True)
    assert decided[["time", "site", "order"]].values.tolist() == shop.decide(sales()).values.tolist()

"""Parquet and frames, against what pyarrow, Polars and DuckDB write and read. Debian has none of them."""

import datetime
import decimal
from typing import Any

import numpy as np
import pandas as pd
import pytest
from support import SHOP, sales, starting_rule, tool

import smokfast

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")
pl = pytest.importorskip("polars")
duckdb = pytest.importorskip("duckdb")

COUNTS = pd.DataFrame({"site": ["site-00", "site-01", "site-02"], "stock": [3, 40, 0]})
TOMORROW = datetime.date(2025, 3, 17)


def next_orders(policy: smokfast.Policy, data: Any) -> Any:
    return policy.decide(data, next=True, join=COUNTS)


def write_with_encodings(table: Any, path: str) -> None:
    encodings = {"site": "DELTA_BYTE_ARRAY", "time": "DELTA_BINARY_PACKED", "demand": "BYTE_STREAM_SPLIT"}
    pq.write_table(table, path, use_dictionary=False, column_encoding=encodings, data_page_version="2.0")


@pytest.mark.parametrize("write", [
    pq.write_table,
    write_with_encodings,
    lambda table, path: pq.write_table(table, path, row_group_size=17, compression="zstd"),
    lambda table, path: pq.write_table(table, path, use_deprecated_int96_timestamps=True, store_schema=False),
    lambda table, path: pq.write_to_dataset(table, path, partition_cols=["site"]),
    lambda table, path: pl.from_arrow(table).write_parquet(path),
    lambda table, path: pl.from_arrow(table).write_parquet(path, partition_by="site"),
    lambda table, path: duckdb.from_arrow(table).query("t", f"copy t to '{path}' (parquet_version v2)"),
    lambda table, path: duckdb.from_arrow(table).write_parquet(path, partition_by=["time"]),
])
def test_parquet_is_read_however_it_was_written(shop: smokfast.Policy, write: Any) -> None:
    unused = pa.array([decimal.Decimal("1.5")] * 210, pa.decimal128(38, 30))
    table = pa.table(sales()).append_column("x", unused).append_column("tags", pa.array([[1]] * 210))
    write(table, "sales.parquet")
    assert next_orders(shop, "sales.parquet")["order"].tolist() == next_orders(shop, sales())["order"].tolist()


def test_text_that_shares_its_start_is_whole(shop: smokfast.Policy) -> None:
    names = {"site-00": "Köln 10", "site-01": "Köln 20", "site-02": "Köln 21"}
    write_with_encodings(pa.table(sales().replace(names)), "sales.parquet")
    assert shop.decide("sales.parquet")["site"].tolist() == list(names.values()) * 70


@pytest.mark.parametrize("frequency", ["D", "B", "W", "W-WED", "M", "Q", "Q-MAR", "Y", "Y-JUN", "h", "15min"])
@pytest.mark.filterwarnings("ignore:.*(BDay|Period).*:FutureWarning")
def test_periods_in_parquet_are_their_starts(frequency: str) -> None:
    data = sales(1, times=pd.period_range("2025-01-06", periods=30, freq=frequency))
    data.to_parquet("sales.parquet")
    policy = starting_rule(SHOP, data, series="time", skip_closed_days=True)
    assert policy.decide("sales.parquet")["time"].tolist() == data["time"].dt.start_time.tolist()


def test_the_zone_in_parquet_is_the_clock() -> None:
    sales(times=pd.date_range("2025-01-06", periods=70, tz="Europe/Berlin")).to_parquet("sales.parquet")
    policy = smokfast.train(SHOP, "sales.parquet", series="time", by="site")
    assert next_orders(policy, "sales.parquet")["time"][0] == pd.Timestamp(TOMORROW, tz="Europe/Berlin")


def test_parquet_is_written_with_its_types_and_true_statistics(shop: smokfast.Policy) -> None:
    others = {
        "id": pa.array([2**63 + 7] * 210, pa.uint64()),
        "price": pa.array([decimal.Decimal("-1.50"), None] * 105, pa.decimal128(9, 2)),
        "wide": pa.array([decimal.Decimal("1.5")] * 210, pa.decimal256(76, 38)),
        "small": pa.array([0.1] * 210, pa.float32()),
        "loaded": pa.array([datetime.date(9999, 12, 31)] * 210),
        "seen": pa.array([1_750_000_000_123] * 210, pa.timestamp("ms", "Asia/Kolkata")),
    }
    given = pa.table({"time": pa.array(sales()["time"]), "site": pa.array(list(sales()["site"])), **others})
    pq.write_table(given.append_column("demand", pa.array(sales()["demand"])), "sales.parquet")
    shop.save("policy.json")
    tool("decide", "policy.json", "sales.parquet", "-o", "out.parquet")
    assert pq.read_table("out.parquet", page_checksum_verification=True).select(given.column_names).equals(given)

    tool("decide", "policy.json", "sales.parquet", "--keep", "time", "-o", "out.parquet")
    march = datetime.datetime(2025, 3, 1)
    assert len(pd.read_parquet("out.parquet", filters=[("time", ">=", march)])) == 48
    assert len(duckdb.sql("from 'out.parquet' where time >= '2025-03-01'").fetchall()) == 48
    assert pl.scan_parquet("out.parquet").filter(pl.col("time") >= march).collect().height == 48


@pytest.mark.parametrize("time", ["Date", "Datetime", "String"])
@pytest.mark.parametrize("site", ["String", "Categorical"])
def test_polars_gets_polars(shop: smokfast.Policy, time: str, site: str) -> None:
    frame = pl.from_pandas(sales()).with_columns(pl.col("time").cast(pl.Date), tags=[1, 2])
    frame = frame.cast({"time": getattr(pl, time), "site": getattr(pl, site), "demand": pl.UInt8})
    decided = shop.decide(frame)
    assert decided.drop("order").equals(frame.drop("demand"))
    assert decided["order"].to_list() == shop.decide(sales())["order"].tolist()

    coming = shop.decide(frame.lazy(), next=True, join=pl.from_pandas(COUNTS))
    assert coming.schema == {"site": frame.schema["site"], "time": frame.schema["time"], "order": pl.Float64}
    assert [str(time)[:10] for time in coming["time"]] == [str(TOMORROW)] * 3
    assert coming["order"].to_list() == next_orders(shop, sales())["order"].tolist()


def test_arrow_gets_arrow_in_whatever_chunks(shop: smokfast.Policy) -> None:
    whole = pa.table(sales()).set_column(0, "time", pa.array(sales()["time"].dt.date))
    table = pa.concat_tables([whole.slice(0, 101), whole.slice(101, 0), whole.slice(101)])
    for data in table, duckdb.from_arrow(whole):
        coming = next_orders(shop, data)
        assert coming["time"].to_pylist() == [TOMORROW] * 3
        assert coming["order"].to_pylist() == next_orders(shop, sales())["order"].tolist()
    assert shop.evaluate(table).mean == shop.evaluate(sales()).mean
    with pytest.raises(smokfast.InputError, match="row 150: column 'site' is empty"):
        shop.decide(table.set_column(1, "site", pa.array(sales()["site"].where(np.arange(210) != 150))))


def test_arrow_s_memory_is_given_back(shop: smokfast.Policy) -> None:
    before = pa.total_allocated_bytes()
    shop.evaluate(pa.table(sales().to_dict("list")))
    assert pa.total_allocated_bytes() == before


def test_dates_that_pyarrow_holds_keep_their_type(shop: smokfast.Policy) -> None:
    dask = pytest.importorskip("smokfast.dask")
    data = sales().astype({"time": pd.ArrowDtype(pa.date32())})
    coming = next_orders(shop, data)
    assert (coming["time"].dtype, coming["time"][0]) == (data["time"].dtype, TOMORROW)

    dask.decide(shop, pytest.importorskip("dask.dataframe").from_pandas(data, 2), "out", next=True, join=COUNTS)
    assert sorted(pd.read_parquet("out")["order"]) == sorted(coming["order"])


@pytest.mark.parametrize("column", [
    lambda: pd.array([[1]] * 210, dtype=pd.ArrowDtype(pa.list_(pa.int8()))),
    lambda: pd.array([{"a": 1}] * 210, dtype=pd.ArrowDtype(pa.struct([("a", pa.int8())]))),
    lambda: np.array(["9999-12-31"] * 210, "M8[s]"),
    lambda: np.array(["20000-01-01"] * 210, "M8[s]"),
])
def test_a_column_that_is_not_used_may_hold_anything(shop: smokfast.Policy, column: Any) -> None:
    data = sales().assign(x=column())
    decided = shop.decide(data)
    assert decided["x"].equals(data["x"])
    assert decided["order"].equals(shop.decide(sales())["order"])

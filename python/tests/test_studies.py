"""Comparisons, backtests and explanations, against the tool's."""

import json
from pathlib import Path

import pandas as pd
import pytest
from support import NEWSVENDOR, SHOP, sales, stalls, tool

import smokfast

LAYOUT = ["--series", "time", "--by", "site", "--json"]


@pytest.fixture
def ordered() -> pd.DataFrame:
    frame = sales().assign(order=14)
    frame.to_csv("sales.csv", index=False)
    Path("shop.toml").write_text(SHOP)
    return frame


def test_a_comparison_is_the_tool_s_less_what_needs_or_tools(ordered: pd.DataFrame) -> None:
    done: list[float] = []
    found = smokfast.compare(
        SHOP, ordered, series="time", by="site", start="2025-03-01", progress=lambda share, _: done.append(share)
    )
    expected = json.loads(tool("compare", "shop.toml", "sales.csv", "--from", "2025-03-01", *LAYOUT))
    finished = found[found["status"] == "finished"]
    assert list(finished.index) == ["auto", "affine", "plan", "order-up-to", "rolling-lp", "recorded"]
    for result in expected[:6]:
        row = finished.loc[result["method"]]
        assert (row["mean"], row["saving"], row["fill_rate"]) == (result["mean"], result["saving"], result["fillRate"])
        assert row["saving_interval"] == tuple(result["savingInterval"])
    assert done[-1] == 1


def test_a_fixed_horizon_is_compared_on_a_test_and_a_bound_says_what_it_lacks() -> None:
    history, test = stalls()[:80], stalls()[80:]
    found = smokfast.compare(NEWSVENDOR, history, test, methods=["auto", "hindsight"])
    assert found["mean"]["auto"] == smokfast.train(NEWSVENDOR, history).evaluate(test).mean
    assert "OR-Tools" in found["note"]["hindsight"]
    with pytest.raises(smokfast.InputError, match="is not a method"):
        smokfast.compare(NEWSVENDOR, history, test, methods="best")


def test_a_backtest_is_the_tool_s(ordered: pd.DataFrame) -> None:
    found = smokfast.backtest(SHOP, ordered, series="time", by="site", periods=2)
    expected = json.loads(tool("backtest", "shop.toml", "sales.csv", "--periods", 2, *LAYOUT))
    assert (found.evaluation.mean, found.saving) == (expected["mean"], expected["saving"])
    assert list(found.periods["recorded"]) == [period["recorded"] for period in expected["periods"]]


def test_every_series_is_explained_with_the_decision_that_it_gets(shop: smokfast.Policy) -> None:
    frame = sales(sites=25).assign(stock=0)
    reasons = shop.explain(frame, next=True)
    decided = reasons[reasons["kind"] == "decision"]
    assert list(decided["value"]) == list(shop.decide(frame, next=True)["order"])
    assert list(reasons[reasons["name"] == "plan"]["value"]) == pytest.approx(list(decided["value"]), rel=0.3)
    assert set(shop.explain(frame, row=26)["place"]) == {"site-01, 2025-01-07"}
    assert list(decided["site"]) == sorted(set(frame["site"]))


def test_a_path_is_explained_by_its_position(newsvendor: smokfast.Policy) -> None:
    reasons = newsvendor.explain(stalls(), row=3).set_index("name")
    assert set(reasons["place"]) == {"data, row 3, stage 1"}
    assert reasons["kind"].to_dict() == {"order": "decision", "heat": "effect", "kind": "effect"}
    assert reasons["value"]["order"] == newsvendor.decide(stalls())["order"][3]
    with pytest.raises(smokfast.InputError, match="^data, row 120: the policy decides nothing"):
        newsvendor.explain(stalls(), row=120)

"""Sets whose members the data names."""

import json
import pickle
from typing import Any

import pandas as pd
import pytest
from support import DEPOT, sales, tool

import smokfast

SITES = pd.DataFrame({"site": [0, 1, 2], "lead": [1, 2, 1]})
SALES = sales().assign(site=lambda frame: frame["site"].str[-1].astype(int))


@pytest.fixture(scope="module")
def depot() -> smokfast.Policy:
    return smokfast.train(DEPOT, SALES, series="time", join=SITES)


@pytest.mark.parametrize("kind", ["pandas", "polars", "pyarrow"])
def test_the_whole_s_row_names_no_member_and_keys_keep_their_type(depot: smokfast.Policy, kind: str) -> None:
    library = pytest.importorskip(kind)
    frame: Any = SALES if kind == "pandas" else library.table(SALES) if kind == "pyarrow" else library.DataFrame(SALES)
    with pytest.warns(smokfast.InputWarning):
        decided = depot.decide(frame, next=True, join=SITES)
    decided = decided if kind == "pandas" else decided.to_pandas()
    assert list(decided["site"][:3]) == [0, 1, 2]
    assert list(decided["site"].isna()) == list(decided["ship"].isna()) == [False, False, False, True]
    assert list(decided["buy"].isna()) == [True, True, True, False]


def test_a_controller_decides_as_the_table_does_and_members_come_and_go(depot: smokfast.Policy) -> None:
    table = depot.decide(SALES, join=SITES)
    group = depot.start()
    group.join({site: {"lead": lead} for site, lead in zip(SITES["site"], SITES["lead"])})
    for time, rows in list(SALES.groupby("time"))[:20]:
        decided = group.decide(time)
        expected = table[table["time"] == time]
        assert decided == {"buy": expected["buy"].iloc[3], "ship": dict(zip("012", expected["ship"]))}
        group.observe({"demand": rows.set_index("site")["demand"]})

    group = pickle.loads(pickle.dumps(group))
    group.leave(1)
    group.join({"new": {"lead": 2}})
    assert list(group.decide("2025-01-26")["ship"]) == group.members == ["0", "2", "new"]
    with pytest.raises(smokfast.InputError, match="'1' is not a member"):
        group.observe({"demand": {1: 5}})
    group.observe({"demand": {"new": 5}, "left": {0: 7}})
    assert group.states["left"]["0"] == 7
    assert group.plan("2025-01-27", 2)["ship"].shape == (2, 3)
    with pytest.raises(smokfast.InputError, match="'lead'"):
        group.join({"other": {}})
    with pytest.raises(smokfast.InputError, match="each member has its own 'left'"):
        group.count({"left": 5})


def test_counts_and_deliveries_reach_the_whole_and_the_member_that_they_name(depot: smokfast.Policy) -> None:
    group = depot.start()
    group.join({"a": {"lead": 2}, "b": {"lead": 2}})
    group.count({"depot": 30, "left": {"b": 3}})
    group.expect({"buy": [5], "ship": {"a": [7]}})
    shipped = sum(group.decide("2025-04-01")["ship"].values())
    group.observe({"demand": {"a": 0, "b": 0}})
    assert group.states["shelf"] == {"a": 7, "b": 3}
    assert group.states["depot"] == pytest.approx(30 + 5 - shipped)


def test_a_group_is_priced_as_by_the_tool_and_its_whole_is_explained_first(depot: smokfast.Policy) -> None:
    SALES.to_csv("sales.csv", index=False)
    SITES.to_csv("sites.csv", index=False)
    depot.save("policy.json")
    expected = json.loads(tool("evaluate", "policy.json", "sales.csv", "--with", "sites.csv", "--json"))
    assert depot.evaluate(SALES, join=SITES).mean == expected["mean"]

    decided = depot.decide(SALES, join=SITES).groupby("site", dropna=False).last()
    reasons = depot.explain(SALES, join=SITES).query("kind == 'decision'")
    assert list(reasons["site"].fillna("")) == ["", "0", "1", "2"]
    assert list(reasons["value"]) == [decided["buy"].iloc[3], *decided["ship"].iloc[:3]]


@pytest.mark.filterwarnings("ignore::smokfast.InputWarning")
def test_a_member_s_class_may_be_declared_before_a_fact_of_the_whole() -> None:
    problem = """
    stages = "ongoing"
    covariates = ["kind", "room"]
    minimize = "sum(max(order - demand, 0))"
    constraints = ["sum(order) <= room", { expr = "mean(max(demand - order, 0)) <= 1", per = "kind" }]
    sets.shop = { column = "site" }
    uncertain.demand = { over = ["shop"] }
    decisions.order = { over = ["shop"], min = 0 }
    """
    kinds = {0: "a", 1: "b", 2: "b"}
    data = SALES.assign(kind=SALES["site"].map(kinds), room=80)
    policy = smokfast.train(problem, data, series="time")
    group = policy.start({"room": 80})
    group.join({site: {"kind": kind} for site, kind in kinds.items()})
    for time, rows in data.groupby("time"):
        group.remember(time, {"demand": rows.set_index("site")["demand"]})
    expected = policy.decide(data, next=True).dropna(subset=["site"])
    assert list(group.decide("2025-03-17")["order"].values()) == list(expected["order"])

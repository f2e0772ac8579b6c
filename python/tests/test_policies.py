"""Problems, options, storage and controllers."""

import copy
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from support import NEWSVENDOR, SHOP, sales, stalls, starting_rule

import smokfast

SHOP_AS_DICT: dict[str, Any] = {
    "stages": "ongoing",
    "minimize": "max(stock, 0) + 4 * max(-stock, 0)",
    "uncertain": {"demand": {}},
    "decisions": {"order": {"min": np.int64(0), "max": float("inf"), "integer": True}},
    "states": {"stock": {"equals": "lag(stock) + order - demand"}},
}


def content(policy: smokfast.Policy) -> bytes:
    policy.save("content.json")
    return Path("content.json").read_bytes()


def test_a_problem_is_a_path_or_text_or_a_dict(shop: smokfast.Policy) -> None:
    Path("shop.toml").write_text(SHOP, encoding="utf-16")
    problems: list[Any] = ["shop.toml", Path("shop.toml"), SHOP_AS_DICT]
    for problem in problems:
        assert content(smokfast.train(problem, sales(), series="time", by=["site"])) == content(shop)


def test_a_fault_in_a_dict_is_placed_by_its_keys() -> None:
    with pytest.raises(smokfast.InputError, match=r"^problem\['decisions'\]\['order'\]: .*'mni'"):
        smokfast.train({**SHOP_AS_DICT, "decisions": {"order": {"mni": 0}}}, sales())


@pytest.mark.parametrize(
    "options, fault, words",
    [
        ({"sed": 1}, TypeError, "did you mean 'seed'"),
        ({"seed": 1.5}, smokfast.InputError, "'seed' takes a whole number"),
        ({"absent": "zeros"}, smokfast.InputError, "Did you mean 'zero'"),
        ({"time_limit": float("nan")}, smokfast.InputError, "finite"),
        ({"threads": 0}, smokfast.InputError, "at least 1"),
        ({"by": "shop"}, smokfast.InputError, "^data: there is no column 'shop'"),
        ({"warm_start": "policy.json"}, TypeError, "must be a Policy"),
        ({"join": 5}, TypeError, "must be a pandas DataFrame"),
    ],
)
def test_a_bad_option_is_named(options: Any, fault: type[Exception], words: str) -> None:
    options = {"series": "time", "by": "site", **options}
    with pytest.raises(fault, match=words):
        smokfast.train(SHOP, sales(), **options)


def test_a_missing_or_damaged_file_is_refused(shop: smokfast.Policy) -> None:
    with pytest.raises(smokfast.InputError, match="absent.json: there is no such file"):
        smokfast.load("absent.json")
    Path("cut.json").write_bytes(content(shop)[:200])
    with pytest.raises(smokfast.InputError, match="cut short"):
        smokfast.load("cut.json")


def test_a_warm_start_is_where_training_starts(shop: smokfast.Policy) -> None:
    warm = starting_rule(SHOP, sales(), series="time", by="site", warm_start=shop)
    cold = starting_rule(SHOP, sales(), series="time", by="site")
    assert warm.evaluate(sales()).mean == pytest.approx(shop.evaluate(sales()).mean, rel=0.02)
    assert content(warm) != content(cold)


def test_a_policy_pickles_with_its_summary(shop: smokfast.Policy) -> None:
    stored = pickle.dumps(shop)
    assert b"smokfast._" not in stored
    assert content(pickle.loads(stored)) == content(shop) == content(copy.deepcopy(shop))
    assert pickle.loads(stored).summary["validation"].tolist() == shop.summary["validation"].tolist() > [0]


def test_a_group_that_fails_leaves_the_others() -> None:
    data = sales().astype({"demand": object})
    data.loc[4, "demand"] = "many"
    with pytest.warns(smokfast.InputWarning, match="the group 'site-01' failed: data, row 4"):
        policy = smokfast.train(SHOP, data, series="time", by="site", separate=True)
    assert policy.summary.dropna(subset="error")["group"].tolist() == ["site-01"]
    with pytest.warns(smokfast.InputWarning, match="no policy"):
        orders = pickle.loads(pickle.dumps(policy)).decide(sales())
    assert orders["order"].isna().tolist() == (orders["site"] == "site-01").tolist()
    assert policy.start(group="site-02").states == {"stock": 0}
    with pytest.raises(smokfast.InputError, match="no policy for the group 'site-01'"):
        policy.start(group="site-01")


def test_saving_over_other_groups_warns_of_those_left() -> None:
    smokfast.train(SHOP, sales(2), series="time", by="site", separate=True).save("policies")
    with pytest.warns(smokfast.InputWarning, match="stale.*policy-site-01.json"):
        smokfast.train(SHOP, sales(1), series="time", by="site", separate=True).save("policies")


def transport(plants: int, markets: int) -> tuple[dict[str, Any], pd.DataFrame]:
    problem = {
        "stages": 2,
        "minimize": "sum(make) + sum(cost * ship) + 9 * sum(max(demand - sum(ship, plant), 0))",
        "constraints": [{"expr": "sum(ship, market) <= lag(make)", "stages": [2]}],
        "sets": {"plant": plants, "market": markets},
        "parameters": {"cost": {"over": ["plant", "market"], "values": np.ones((plants, markets))}},
        "uncertain": {"demand": {"over": ["market"], "stages": [1]}},
        "decisions": {
            "make": {"over": ["plant"], "stages": [1], "min": 0},
            "ship": {"over": ["plant", "market"], "stages": [2], "min": 0},
        },
    }
    demands = np.random.default_rng(1).uniform(5, 9, (8, markets))
    return problem, pd.DataFrame(demands, columns=[f"demand_{market + 1}" for market in range(markets)])


def test_programs_that_the_tool_gives_to_or_tools_get_a_warning() -> None:
    problem, data = transport(20, 80)
    problem["minimize"] += "".join(f" + sum(max(ship - {load}, 0))" for load in range(1, 3))
    with pytest.warns(smokfast.InputWarning) as warned:
        smokfast.train(problem, data, time_limit=0)
    assert any("tool has OR-Tools" in str(warning.message) for warning in warned)


def test_a_controller_decides_as_decide_does_and_survives_pickling() -> None:
    problem = SHOP.replace("uncertain", 'covariates = ["size"]\nuncertain.promo = { ahead = 2 }\nuncertain', 1)
    times = pd.date_range("2025-03-01", periods=90, tz="Europe/Berlin")
    data = sales(2, times=times).assign(promo=lambda frame: frame["time"].dt.day % 9 == 0)
    data["size"] = np.where(data["site"] == "site-00", "small", "large")
    data["demand"] += 20 * data["promo"]
    policy = smokfast.train(problem, data, series="time", by="site")
    own = data[data["site"] == "site-01"].reset_index(drop=True)

    controller = policy.start({"size": "large"})
    orders = []
    for day, row in own.head(80).iterrows():
        if day < 60:
            controller.remember(row["time"], row[["promo", "demand"]])
            continue
        orders.append(controller.decide(row["time"].tz_convert("UTC"), {"promo": own["promo"][day:day + 3]})["order"])
        controller = pickle.loads(pickle.dumps(controller))
        controller.observe(row[["promo", "demand"]])
    with pytest.warns(smokfast.InputWarning, match="past the file's end"):
        assert orders == policy.decide(own, start=times[60])["order"][60:80].tolist()
    assert controller.states == {"stock": sum(orders) - own["demand"][60:80].sum()}


def test_a_plan_starts_with_the_next_decision_and_moves_nothing(shop: smokfast.Policy) -> None:
    controller = shop.start()
    plan = controller.plan("2025-01-06", 3)
    assert list(plan.columns) == ["order", "demand", "stock"]
    assert np.allclose(plan["stock"], (plan["order"] - plan["demand"]).cumsum())
    assert controller.decide("2025-01-06")["order"] == plan["order"][0]
    with pytest.raises(smokfast.InputError, match="at least one period"):
        controller.plan("2025-01-06", 0)

    data = sales(2).assign(stock=0.0)
    schedule = shop.decide(data, plan=4)
    assert len(schedule) == 8
    assert schedule["order"][::4].tolist() == shop.decide(data, next=True)["order"].tolist()


def test_a_controller_takes_records_and_names_faults(shop: smokfast.Policy) -> None:
    controller = shop.start()
    with pytest.raises(RuntimeError, match="No period is open"):
        controller.observe({"demand": 1})
    with pytest.raises(smokfast.InputError, match="needs a time, and not 5"):
        controller.decide(5)
    with pytest.raises(smokfast.InputError, match="'soon' is not a time"):
        controller.decide("soon")
    controller.decide("2025-01-06")
    with pytest.raises(smokfast.InputError, match="'demnad' is not among"):
        controller.observe({"demnad": 1})
    controller.observe({"demand": 4, "order": 10})
    assert controller.states == {"stock": 6}
    with pytest.raises(smokfast.InputError, match="fixed horizon"):
        starting_rule(NEWSVENDOR, stalls()).start()

"""The package and the tool are one engine: the same files, decisions, figures and messages."""

import io
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES, NEWSVENDOR, ROOT, SHOP, TWO_DAYS, files_in, run_tool, sales, stalls, tool

import smokfast
from smokfast import _options

BY_SITE: Any = {"series": "time", "by": "site"}


def flags(options: dict[str, Any]) -> list[str]:
    return [f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}") for name, value in options.items()]


def write(problem: str, data: pd.DataFrame) -> list[str]:
    Path("problem.toml").write_text(problem)
    data.to_csv("data.csv", index=False)
    return ["problem.toml", "data.csv"]


@pytest.mark.parametrize(
    "problem, data, options",
    [
        (SHOP, sales(), {**BY_SITE, "seed": 7}),
        (SHOP, sales(periods=700), {**BY_SITE, "every": "1w", "combine": "sum", "absent": "zero"}),
        (NEWSVENDOR, stalls(), {"time_order": True}),
        (NEWSVENDOR, stalls(), {"method": "smok", "epochs": 2, "max_atoms": 9, "bandwidth": 1.5, "step_size": 0.1}),
        (TWO_DAYS, sales(periods=71), {**BY_SITE, "calendar": True, "lags": 1}),
    ],
    ids=["ongoing", "weeks", "wide", "smok", "windows"],
)
def test_a_policy_has_the_bytes_of_the_tools(problem: str, data: pd.DataFrame, options: Any) -> None:
    tool("train", *write(problem, data), *flags(options), "-o", "tool.json")
    smokfast.train(problem, data, **options).save("python.json")
    assert Path("python.json").read_bytes() == Path("tool.json").read_bytes()


def test_a_columns_zone_is_the_tools_time_zone() -> None:
    data = sales(1, times=pd.date_range("2025-03-20", periods=400, freq="60min", tz="Europe/Berlin"))
    tool("train", *write(SHOP, data), "--series=time", "--time-zone=Europe/Berlin", "-o", "tool.json")
    smokfast.train(SHOP, data, series="time").save("python.json")
    assert Path("python.json").read_bytes() == Path("tool.json").read_bytes()


def test_separate_policies_are_the_tools_folder() -> None:
    tool("train", *write(SHOP, sales()), *flags(BY_SITE), "--separate", "-o", "tool")
    policy = smokfast.train(SHOP, sales(), series="time", by="site", separate=True)
    policy.save("python")
    assert files_in("python") == files_in("tool") and len(files_in("tool")) == 3
    assert smokfast.load("tool").decide(sales()).equals(policy.decide(sales()))


def test_solved_periods_need_no_or_tools() -> None:
    tool("generate", "shipment", "--rows=40", "--test-rows=5", "-o", ".")
    tool("train", "problem.toml", "train.csv", "-o", "tool.json")
    policy = smokfast.train("problem.toml", pd.read_csv("train.csv", float_precision="round_trip"))
    policy.save("python.json")
    assert Path("python.json").read_bytes() == Path("tool.json").read_bytes()
    expected = pd.read_csv(io.StringIO(tool("decide", "tool.json", "test.csv")))
    pd.testing.assert_frame_equal(policy.decide("test.csv"), expected, check_dtype=False)


def test_shadow_prices_are_the_tools() -> None:
    problem = (ROOT / "examples/battery/problem.toml").read_text()
    data = pd.DataFrame(np.random.default_rng(1).integers(10, 90, (60, 8))).rename(columns=lambda at: f"price_{at + 1}")
    policy = smokfast.train(problem, data, decisions="solved")
    policy.save("policy.json")
    expected = pd.read_csv(io.StringIO(tool("decide", "policy.json", write(problem, data)[1], "--prices")))
    assert len(expected.columns) > 16
    pd.testing.assert_frame_equal(policy.decide(data, prices=True), expected, check_dtype=False)


def test_decisions_and_figures_are_the_tools(shop: smokfast.Policy) -> None:
    shop.save("policy.json")
    write(SHOP, sales())
    written = tool("decide", "policy.json", "data.csv", "--from", "2025-02-01")
    expected = pd.read_csv(io.StringIO(written), parse_dates=["time"])
    pd.testing.assert_frame_equal(shop.decide(sales(), start="2025-02-01"), expected)

    figures = json.loads(tool("evaluate", "policy.json", "data.csv", "--from", "2025-02-01", "--json"))
    priced = shop.evaluate(sales(), start=pd.Timestamp("2025-02-01"))
    assert (priced.mean, priced.paths) == (figures["mean"], figures["paths"])
    assert priced.interval == tuple(figures["interval"])
    assert (priced.quantiles[0.95], priced.cost_terms) == (figures["quantiles"]["0.95"], figures["costTerms"])


def test_a_fault_has_the_tools_message_with_the_rows_position() -> None:
    data = pd.concat([sales(), sales().iloc[[4]]])
    said = run_tool("train", *write(SHOP, data), *flags(BY_SITE), "-o", "tool.json").stderr.splitlines()[-1]
    with pytest.raises(ValueError) as raised:
        smokfast.train(SHOP, data, series="time", by="site")
    assert raised.type is smokfast.InputError
    assert "data.csv:212" in said and "line 6" in said
    assert said.endswith(str(raised.value).replace("data, row 210", "data.csv:212").replace("row 4", "line 6"))


@pytest.mark.parametrize("name", ["format-1-auto", "format-1-smok", "format-1-derived"])
@pytest.mark.filterwarnings("ignore::smokfast.InputWarning")
def test_a_released_policy_decides_as_it_did(name: str) -> None:
    columns = json.loads((FIXTURES / f"{name}.json").read_bytes())["content"]
    recorded = json.loads((FIXTURES / f"{name}.expected.json").read_bytes())
    paths = pd.DataFrame([dict(zip(columns["columns"], one["path"])) for one in recorded])
    for covariate in columns["problem"]["covariates"]:
        if "categories" in covariate:
            names = dict(enumerate(covariate["categories"]))
            paths[covariate["name"]] = [names.get(code, "new") for code in paths[covariate["name"]]]
    decided = smokfast.load(FIXTURES / f"{name}.json").decide(paths)[columns["decisions"]]
    assert decided.to_numpy().tolist() == [pytest.approx(one["decisions"], abs=1e-7) for one in recorded]


@pytest.mark.parametrize(
    "command, keywords, not_offered",
    [
        ("train", _options.TrainOptions, set()),
        ("decide", _options.DecideOptions, {"alerts", "explain", "like_input"}),
        ("compare", _options.CompareOptions, {"json", "report", "neighbours", "radius"}),
        ("backtest", _options.BacktestOptions, {"json"}),
        ("evaluate", _options.EvaluateOptions, {"json", "report"}),
    ],
)
def test_each_option_of_the_tool_is_a_keyword(command: str, keywords: type, not_offered: set[str]) -> None:
    renamed = {"with": "join", "from": "start", "no_exact_last_stage": "exact_last_stage"}
    names = {name.replace("-", "_") for name in re.findall(r"^ +(?:-\w, )?--([a-z-]+)", tool(command, "--help"), re.M)}
    expected = {renamed.get(name, name) for name in names} - {"output", "help"} - not_offered
    assert set(keywords.__annotations__) == expected


@pytest.mark.filterwarnings("ignore::smokfast.InputWarning")
@pytest.mark.parametrize("name", ["excel-97.xls", "hidden.xlsx", "written-by-arrow.parquet"])
def test_files_are_read_as_the_tool_reads_them(name: str) -> None:
    arguments = [FIXTURES / "shops-policy.json", FIXTURES / name]
    expected = pd.read_csv(io.StringIO(tool("decide", *arguments)))
    decided = smokfast.load(arguments[0]).decide(arguments[1])
    assert decided.columns.tolist() == expected.columns.tolist()
    assert decided["order_1"].tolist() == pytest.approx(expected["order_1"].tolist())


def test_a_file_may_have_any_of_the_tools_encodings(shop: smokfast.Policy) -> None:
    data = sales().assign(site=lambda frame: "Łódź " + frame["site"])
    data.to_csv("data.csv", index=False, sep=";", encoding="cp1250")
    assert shop.decide("data.csv", encoding="windows-1250")["site"].tolist() == data["site"].tolist()


def test_the_version_is_the_tools() -> None:
    assert tool("--version").startswith(smokfast.__version__)
    assert ROOT not in Path(smokfast.__file__).parents, "the tests are for the installed wheel"

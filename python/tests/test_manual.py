"""The manual's samples run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, SHOP, sales, tool

import smokfast


def samples(page: str, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)


def output_of(*command: str, **environment: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page, expected", [("python.md", "item-12 2026-01-01"), ("dask.md", "trained    12")])
def test_the_python_samples_run(page: str, expected: str) -> None:
    tool("generate", "shop", "-o", "shop")
    Path("sample.py").write_text("\n".join(samples(page, "python")))
    assert expected in output_of(sys.executable, "sample.py")


def test_the_c_example_is_built_and_runs() -> None:
    for folder in ("artifacts", "examples"):
        Path(folder).symlink_to(ROOT / folder)
    assert output_of("bash", "-ec", samples("c.md", "sh")[1]) == "With 4 left, order 6.\n"
    assert smokfast.load("policy.json").evaluate(sales(1).rename(columns={"time": "date"})).paths == 70


def test_the_package_needs_no_dotnet_and_runs_on_each_build() -> None:
    sales().to_pickle("sales.pickle")
    script = f"""
import pandas, smokfast
policy = smokfast.train({SHOP!r}, pandas.read_pickle("sales.pickle"), series="time", by="site")
print(policy.summary["validation"][0], open("/proc/self/maps").read())
"""
    costs = []
    for level in ("x86-64-v2", "x86-64-v3"):
        cost, libraries = output_of(sys.executable, "-c", script, PATH="", SMOKFAST_CPU=level).split(" ", 1)
        assert f"libsmokfast-{level}.so" in libraries and "dotnet" not in libraries
        costs.append(float(cost))
    assert costs[0] == pytest.approx(costs[1], rel=0.05)

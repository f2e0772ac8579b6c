"""Runs one action through one interface, in a process of its own."""
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from builds import PEERS, Builds
from features.actions import COMMANDS, DECIDING, PERIODS

ENGINE = "Engine"
INTERFACES = (ENGINE, "C#", "Tool", "C", "Python", "Dask")


class Usage(NamedTuple):
    seconds: float
    megabytes: float | None = None


def run(command: list[str], folder: Path) -> tuple[list[str], Usage]:
    """What it printed, and what the whole process took."""
    with tempfile.TemporaryFile("w+") as printed, tempfile.TemporaryFile("w+") as errors:
        # A child starts with its parent's peak, so a small program that measures it stands between.
        measured = ["/usr/bin/time", "-f", "%M", *command]
        start = time.perf_counter()
        status = subprocess.run(measured, cwd=folder, stdout=printed, stderr=errors, env=environment()).returncode
        seconds = time.perf_counter() - start
        printed.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{' '.join(command)} failed:\n{errors.read()}")
        return printed.read().split(), Usage(seconds, int(errors.read().split()[-1]) / 1000)


def environment() -> dict[str, str]:
    return {**os.environ, "PYTHONPATH": str(PEERS)}


def flags(options: dict[str, Any]) -> list[str]:
    def words(value: Any) -> list[str]:
        return [] if value is True else [",".join(value) if isinstance(value, list) else str(value)]

    return [word for name, value in options.items() for word in (f"--{name}", *words(value))]


def tool_line(action: str, options: dict[str, Any]) -> list[str]:
    if action in DECIDING:
        return ["decide", "policy", "data.csv", *flags(DECIDING[action]), "-o", "out.csv"]
    usual = {"train": ("train problem.toml data.csv -o policy", True), "evaluate": ("evaluate policy data.csv", False)}
    line, trains = (usual | COMMANDS)[action]
    return [*line.split(), *(flags(options) if trains else [])]


def offers(interface: str, action: str, options: dict[str, Any]) -> bool:
    if interface == "Tool":
        return action != "periods"
    if interface == "Dask":
        splits = "by" in options or "series" not in options
        return "separate" in options if action == "train" else splits and action in DECIDING
    if interface in (ENGINE, "C#") and ("separate" in options or action == "prices"):
        return False
    return action not in COMMANDS


def measure(builds: Builds, interface: str, action: str, folder: Path) -> dict[str, Usage]:
    """By interface: the process of C# also times the bare engine."""
    options = json.loads((folder / "options.json").read_text())
    if interface == ENGINE or not offers(interface, action, options):
        return {}
    if interface == "Tool":
        return {interface: run([str(builds.tool), *tool_line(action, options)], folder)[1]}

    if interface == "C#":
        command = ["dotnet", str(builds.benchmarks), "feature", action, str(folder)]
    elif interface == "C":
        given = PERIODS if action == "periods" else options if action == "train" else DECIDING.get(action, {})
        command = [str(builds.c_client), "decide" if action in DECIDING else action, json.dumps(given)]
    else:
        command = [str(builds.python), "-B", "-m", "features.python_client", interface, action, str(folder)]
    printed, whole = run(command, folder)
    own = {interface: Usage(float(printed[0]), None if interface == "Dask" else whole.megabytes)}
    return own | {ENGINE: Usage(float(printed[1]))} if interface == "C#" else own

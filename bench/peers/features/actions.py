"""What the interfaces are asked to do. FeatureClient.cs and client.c know the same names."""
from typing import Any

# Those that a controller plays, for the action `periods`.
PERIODS = 20_000

# The options of each action that is a `decide`.
DECIDING: dict[str, dict[str, Any]] = {
    "decide": {},
    "next": {"next": True},
    "plan": {"plan": 24},
    "prices": {"prices": True},
}

# What only the tool does, and whether it takes the options of `train`.
COMMANDS = {
    "explain": ("decide policy data.csv --next --explain 2 -o out.csv", False),
    "report": ("evaluate policy data.csv --report out.html", False),
    "init": ("init inventory data.csv --uncertain demand -o starter.toml", False),
    "compare": ("compare problem.toml data.csv --from 2023-07-03", True),
    "compare-paths": ("compare problem.toml data.csv data.csv", True),
    "backtest": ("backtest problem.toml data.csv", True),
}

"""One module for each contest. Each has `run(bench: Bench) -> Findings`, and a line in `main.CONTESTS`."""

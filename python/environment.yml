# Current versions of what the package is tested with and measured beside. Nothing is pinned, so that a break shows here first.
channels: [conda-forge]
dependencies: [python, pip, pandas, pyarrow, polars, python-duckdb, dask-core, distributed, pytest]

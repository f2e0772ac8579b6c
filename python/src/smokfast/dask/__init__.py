"""Trains and decides for many series on a Dask cluster, from Parquet to Parquet.

The work runs on Dask's current scheduler. Folders must be at the same path on all workers.
"""

from ._deciding import decide
from ._parquet import read_parquet, to_parquet
from ._training import train

__all__ = ["decide", "read_parquet", "to_parquet", "train"]

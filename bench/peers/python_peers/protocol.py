"""How a Python peer reads its inputs, times itself and reports. The harness describes the protocol."""
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def folder() -> Path:
    return Path(sys.argv[1])


def load(name: str) -> Array:
    return np.fromfile(folder() / name)


def fastest(timed: Callable[[], object], seconds: float = 0.15) -> float:
    """The least time of one call, among as many as fit in so many seconds, and at least one."""
    best = float("inf")
    start = time.perf_counter()
    while True:
        before = time.perf_counter()
        timed()
        after = time.perf_counter()
        best = min(best, after - before)
        if after - start >= seconds:
            return best


def record(workload: str, contestant: str, seconds: float, output: Array) -> None:
    print(workload, contestant, seconds)
    np.ascontiguousarray(output).tofile(folder() / f"{workload}.{contestant}")

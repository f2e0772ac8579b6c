"""The kernel matrix in scikit-learn."""
from functools import partial

import sklearn
from sklearn.metrics.pairwise import rbf_kernel

from python_peers.protocol import fastest, load, record

POINTS = 1024


def main() -> None:
    sklearn.set_config(assume_finite=True)
    for columns in (4, 32, 100):
        rows = load(f"kernel-{columns}.in").reshape(-1, columns)
        matrix = partial(rbf_kernel, rows[:POINTS], rows[POINTS:], gamma=0.5 / columns)
        record(f"kernel-{columns}", "scikit-learn", fastest(matrix), matrix())


if __name__ == "__main__":
    main()

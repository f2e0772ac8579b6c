# The peers, beside what python/environment.yml has. Nothing is pinned, so that each is at its latest.
channels: [conda-forge]
dependencies: [jax, optax, numba, scikit-learn]

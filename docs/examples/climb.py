import numpy as np


def search(bounds, evaluate, rng, step=0.05):
    """Keep the best of sixteen random moves from the best design so far."""
    best = bounds[:, 1]
    while evaluate.remaining:
        moves = rng.normal(size=(16, len(bounds))) * step * np.ptp(bounds, axis=1)
        designs = np.clip(np.vstack([best, best + moves[1:]]), bounds[:, 0], bounds[:, 1])
        best = designs[evaluate(designs).argmin()]

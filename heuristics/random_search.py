"""Random search: the floor that any other method should beat."""

import numpy as np

from gridgap.heuristics.base import Search
from gridgap.heuristics.evaluator import Evaluator
from gridgap.models.parameters import Integers


class RandomSearch(Search):
    """Designs drawn uniformly from the bounds."""

    def __call__(self, bounds: Integers, evaluate: Evaluator, rng: np.random.Generator) -> None:
        while evaluate.remaining:
            evaluate(
                rng.integers(bounds[:, 0], bounds[:, 1] + 1, (min(evaluate.remaining, 1024), len(bounds)))
            )

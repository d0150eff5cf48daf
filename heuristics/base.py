"""What a built-in search method is."""

from typing import ClassVar

import numpy as np

from gridgap.heuristics.evaluator import Evaluator
from gridgap.models.parameters import Flags, Floats, Table


class Search(Table):
    """A method's settings, and the method. It is called just as a user's own function is."""

    #: A method that draws no random numbers is run once, as more runs would only be copies.
    deterministic: ClassVar[bool] = False

    def __call__(self, bounds: Floats, evaluate: Evaluator, rng: np.random.Generator) -> None:
        raise NotImplementedError

    def warm_up(self, bounds: Floats, evaluate: Evaluator) -> None:
        """Import what a run needs, so that the first run is not charged for it."""


def slots(bounds: Floats, whole: Flags) -> tuple[Floats, Floats]:
    """The real interval in which rounding gives the first and the last count as wide a slot as the others."""
    low, high = bounds.T.astype(float)
    margin = np.where(whole, 0.5, 1e-9 * (low == high))  # libraries refuse a range of no length
    return low - margin, high + margin

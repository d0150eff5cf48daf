"""How a function itself rounds a variable that the case has in steps, as by `int(x[0])`.

A swarm that asks such a function for 7.6 panels has tried 7, and not the nearest number.
"""

from collections.abc import Callable

import numpy as np

from gridgap.models.design_space import DesignSpace
from gridgap.models.function.agreement import agree
from gridgap.models.parameters import Floats

#: The function is called at these shares of a step.
_SHARES = np.array([0.02, 0.48, 0.52, 0.98])
#: By how many of those give the scores of the step below: the share at which it goes over to the step above.
_THRESHOLDS = {4: 1.0, 2: 0.5, 0: 0.0}
#: So many steps at which the scores change must all show the same rounding.
STEPS_TRIED = 2

#: From values to a row of scores for each design.
Scoring = Callable[[Floats], Floats]


def threshold_of(column: int, space: DesignSpace, sample: Floats, scored: Scoring, called: Scoring) -> float:
    """1 if it rounds down, 0.5 if to the nearest, and 0 if up. NaN if it does none of those, or if that is unsure."""
    below = sample[sample[:, column] < space.high[column]]
    above = below.copy()
    above[:, column] += 1
    thresholds = []
    for ends in zip(space.values(below), space.values(above), strict=True):
        scores = scored(np.array(ends))
        if not agree(*scores).all():
            between = ends[0] + _SHARES[:, None] * (ends[1] - ends[0])
            thresholds.append(_threshold(called(between), *scores))
        if len(thresholds) == STEPS_TRIED:
            break
    if not thresholds or any(threshold != thresholds[0] for threshold in thresholds):
        return np.nan
    may_truncate = thresholds[0] != 0.5 and space.bounds[column, 0] < 0  # which rounds towards 0
    return np.nan if may_truncate else thresholds[0]


def _threshold(between: Floats, below: Floats, above: Floats) -> float:
    like_below = int(agree(between, below).all(axis=1).sum())
    is_one_jump = agree(between[:like_below], below).all() and agree(between[like_below:], above).all()
    return _THRESHOLDS.get(like_below, np.nan) if is_one_jump else np.nan

"""Which side of a box is worth splitting, for a judge that knows nothing of what the sides stand for."""

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.search.judge import Judge


def measured_weights(judge: Judge, centre: Floats) -> Floats:
    """What the bounds lose for each unit of a side's length, near a good design.

    A limit that binds counts as much as the objective does.
    """
    problem = judge.problem
    span = np.maximum(problem.high - problem.low, 1e-9)
    reach = np.maximum(0.03 * np.abs(centre), 0.01 * span)
    reach = np.where(problem.integral, np.ceil(reach), reach)
    steps = np.vstack([np.diag(reach), 0 * reach])
    lows, highs = np.maximum(centre - steps, problem.low), np.minimum(centre + steps, problem.high)
    lengths, weights = np.maximum((highs - lows).diagonal(), 1e-300), np.zeros(len(span))
    for name, own in judge.least(lows, highs).items():
        with np.errstate(invalid="ignore"):
            loss = np.maximum(np.nan_to_num(own[-1] - own[:-1], posinf=0.0, neginf=0.0), 0.0)
        if loss.any() and (name in ("rest", judge.second) or own[-1] + 2 * loss.sum() > 0):
            weights += loss / loss.sum() / lengths
    # A side that seems to cost nothing still has to be split in the end.
    return np.maximum(weights, 0.1 * (np.mean(weights * span) or 1.0) / span)

"""Finds a file's step, and tells a change of step from gaps: it is a run of rows at one distance from each other."""

import numpy as np

from gridgap.data.dates import DAY
from gridgap.models.parameters import Flags, Integers

#: Gaps that fall by chance seldom leave so many steps empty, in so many equal parts.
_MIN_STEPS = 9
_MIN_ROWS = 3


def _run_lengths(distances: Integers) -> Integers:
    """For each distance, how many equal ones stand together with it."""
    runs = np.cumsum(np.diff(distances, prepend=0) != 0)
    return np.bincount(runs)[runs]


def usual_step(minutes: Integers) -> int:
    """The commonest distance between neighbouring times."""
    steps, counts = np.unique(np.diff(np.unique(minutes)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else DAY


def finest_step(minutes: Integers) -> int:
    """The usual step of these sorted times, or a part of it on which a run of them lies."""
    usual = usual_step(minutes)
    distances = np.diff(minutes)
    steady = distances[(_run_lengths(distances) >= _MIN_STEPS) & (distances > 0)]
    return int(steady[usual % steady == 0].min(initial=usual))


def on_longer_step(distances: Integers, step: int) -> Flags:
    """Which distances between values belong to a run on a longer step than this."""
    rows = _run_lengths(distances)
    empty_steps = rows * (distances // step - 1)
    return (rows >= _MIN_ROWS) & (empty_steps >= _MIN_STEPS)

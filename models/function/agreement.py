"""How a record's results are read, and when they count as equal to the function's."""

from typing import Any

import numpy as np

from gridgap.models.parameters import Flags, Floats

#: Two answers within this share of each other are the same.
SAME = 1e-9


def agree(one: Floats, other: Floats, scale: Any = 0.0) -> Any:
    """`scale` is the size of each score elsewhere, beside which a difference from 0 may be rounding."""
    return np.isclose(one, other, rtol=SAME, atol=1e-12 * scale, equal_nan=True)


def usual_sizes(table: Floats) -> Floats:
    """Of each score, from a row for each design."""
    return np.median(np.abs(np.nan_to_num(table, posinf=0.0, neginf=0.0)), axis=0)


def traced_scores(results: Floats) -> tuple[Floats, Flags]:
    """From a record's results: the scores as (scores, designs), and the designs that only a call can score."""
    failed, beyond = results[-2:] != 0
    return np.where(failed, np.nan, results[:-2]), beyond

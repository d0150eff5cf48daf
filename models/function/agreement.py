"""When two answers count as the same."""

from typing import Any

import numpy as np

from gridgap.models.parameters import Floats

#: Two answers within this share of each other are the same.
SAME = 1e-9


def agree(one: Floats, other: Floats, scale: Any = 0.0) -> Any:
    """`scale` is the size of each score elsewhere, beside which a difference from 0 may be rounding."""
    return np.isclose(one, other, rtol=SAME, atol=1e-12 * scale, equal_nan=True)


def usual_sizes(table: Floats) -> Floats:
    """Of each score, from a row for each design."""
    return np.median(np.abs(np.nan_to_num(table, posinf=0.0, neginf=0.0)), axis=0)

"""Holds a rewritten program against the trace that it was made from, before any bound is derived from it."""

from collections.abc import Sequence

import numpy as np

from gridgap.models.codegen.block_engine import Engine
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Flags, Floats

#: Two results agree if they differ by no more than this share of their size, or of the result's usual size.
TOLERANCE = 1e-9


def disagreements(rewritten: Program, trace: Engine, results: Sequence[int], points: Floats) -> Flags:
    """For each of the points, which are (inputs, points), whether one of these results differs there."""
    return differences(Engine(rewritten).run(points)[list(results)], trace.run(points)[list(results)])


def differences(actual: Floats, expected: Floats) -> Flags:
    """Likewise, from the results as (results, points)."""
    sizes = np.where(np.isfinite(expected), np.abs(expected), 0.0)
    allowed = TOLERANCE * np.maximum(sizes, np.median(sizes, axis=1, keepdims=True))
    with np.errstate(invalid="ignore"):  # ∞ − ∞
        agrees = (actual == expected) | (np.abs(actual - expected) <= allowed)
    agrees |= np.isnan(actual) & np.isnan(expected)
    return ~agrees.all(axis=0)

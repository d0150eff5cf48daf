"""Moore's interval arithmetic on a program, written apart from `bounds/`, to hold derived bounds against.

A value is a pair of arrays, with an entry for each box. NaN stands for "no bound", as does whatever follows from it.
"""

import numpy as np

from gridgap.models.ir.interpretation import interpret

#: Each inexact result is widened by this share of its size and of 1, which is more than the margins for rounding.
SLACK = 1e-8
_RISING = {"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "atan": np.arctan, "near": np.positive}


def plain_intervals(program, lows, highs):
    """From corners as (inputs, boxes), the interval of each result: (results, 2, boxes)."""
    boxes = lows.shape[1]
    inputs = [np.array(ends) for ends in zip(lows, highs, strict=True)]
    with np.errstate(all="ignore"):
        *_, (last, values) = interpret(program, inputs, lambda number: np.full((2, boxes), number), _apply)
    return np.array([values[output] for output in last.outputs])


def _apply(name, operands):
    if name == "where":
        (test_low, test_high), then, otherwise = operands
        hull = np.array([np.minimum(then[0], otherwise[0]), np.maximum(then[1], otherwise[1])])
        return np.where(
            (test_low > 0) | (test_high < 0), then, np.where(test_low == test_high, otherwise, hull)
        )
    result = np.array(
        _exact(name, *operands) if name in _EXACT else _widened(_inexact(name, *operands)), float
    )
    return np.where(np.isnan(operands).any(axis=(0, 1)), np.nan, result)


_EXACT = ("min", "max", "abs", "lt", "le", "eq", "floor", "rint")


def _exact(name, a, b=None):
    match name:
        case "min":
            return np.minimum(a, b)
        case "max":
            return np.maximum(a, b)
        case "abs":
            return np.maximum(np.maximum(a[0], -a[1]), 0), np.abs(a).max(axis=0)
        case "lt":
            return a[1] < b[0], a[0] < b[1]
        case "le":
            return a[1] <= b[0], a[0] <= b[1]
        case "eq":
            return (a[1] <= b[0]) & (b[1] <= a[0]), (a[0] <= b[1]) & (b[0] <= a[1])
    return getattr(np, name)(a)


def _inexact(name, a, b=None):
    if name in _RISING:
        return _RISING[name](a)
    match name:
        case "add":
            return a + b
        case "sub":
            return a - b[::-1]
        case "mul":
            return np.square(_exact("abs", a)) if a is b else _over_corners(np.multiply, a, b)
        case "div":
            return np.where((b[0] <= 0) & (b[1] >= 0), np.nan, _over_corners(np.divide, a, b))
        case "pow":
            return np.where(a[0] < 0, np.nan, _over_corners(np.power, a, b))
    assert name in ("sin", "cos"), name
    return np.array([[-1.0], [1.0]]) + 0 * a


def _over_corners(operation, a, b):
    corners = operation(a[:, None], b[None, :])
    return np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


def _widened(interval):
    return interval + np.array([[-SLACK], [SLACK]]) * (1 + np.abs(interval).max(axis=0))

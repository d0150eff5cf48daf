"""Curves that are given by points, and functions that are run on each element."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.values import Traced, where
from gridgap.models.tracing.python.arrays import FLOAT, INT, as_array, of_elements, without_labels
from gridgap.models.tracing.python.conversions import cast, is_finite, is_nan
from gridgap.models.tracing.python.elementwise import as_type, elementwise
from gridgap.models.tracing.python.number_types import MAY_BE_INT, as_built_in
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed


def _floats(tracer: Tracer, values: Any) -> list[Any]:
    return [cast(item, FLOAT) for item in as_array(tracer, values).items()]


def _check_rising(tracer: Tracer, knots: list[Any]) -> None:
    """A NaN is in no order, even if it is alone."""
    for earlier, later in pairwise(knots if len(knots) > 1 else 2 * knots):
        tracer.caveats.beyond_if(v.negation(earlier <= later), "the points of a curve are not in order")


def _interpolated(knots: list[Any], heights: list[Any], left: Any, right: Any, x: Any) -> Any:
    """From the right: each segment takes over for the x that lie before its end."""
    height = where(x > knots[-1], heights[-1] if right is None else right, heights[-1])
    for k in reversed(range(len(knots) - 1)):
        is_before_the_next = x < knots[k + 1]
        if isinstance(is_before_the_next, Traced) or is_before_the_next:
            slope = (heights[k + 1] - heights[k]) / (knots[k + 1] - knots[k])
            height = where(is_before_the_next, v.near(slope * (x - knots[k]) + heights[k]), height)
    height = where(x < knots[0], heights[0] if left is None else left, height)
    if len(knots) > 1:  # one point gives its height even for a NaN
        height = where(is_nan(x), x, height)
    return cast(height, FLOAT)


def _on_each(tracer: Tracer, function: Any, x: Any) -> Any:
    """For a function of one float that may itself depend on the design, so that it must get the plain elements too.

    A second operand that counts as traced sees to that. Of `np.add`, only the type of the result is used.
    """
    floats = as_type(tracer, without_labels(tracer, x), FLOAT)
    return elementwise(tracer, np.add, lambda element, _: function(element), floats, tracer.trace.lift(0.0))


@listed("np.interp")
def _interp(tracer: Tracer, x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    knots, heights = _floats(tracer, xp), _floats(tracer, fp)
    if len(knots) != len(heights) or not knots:
        raise ValueError("a curve needs as many heights as points, and one at least")
    _check_rising(tracer, knots)
    tracer.caveats.beyond_if(knots[0] == -np.inf, "a curve has a point that is not finite")
    for height in heights:
        holds = is_finite(height) if isinstance(height, Traced) else np.isfinite(height)
        tracer.caveats.beyond_if(v.negation(holds), "a curve has a point that is not finite")
    return _on_each(tracer, partial(_interpolated, knots, heights, left, right), x)


@listed("interp1d.__call__")
def _interp1d(tracer: Tracer, curve: Any, x: Any) -> Any:
    """SciPy's, where it is linear and does not extrapolate."""
    if curve._kind != "linear" or curve._extrapolate or curve.y.ndim != 1:
        raise Untraceable(
            "an `interp1d` that is not plainly linear is given values that depend on the sizes",
            "Use np.interp",
        )
    if curve.bounds_error:
        is_outside = _on_each(
            tracer, lambda element: v.either(element < curve.x[0], element > curve.x[-1]), x
        )
        tracer.caveats.raises_if(tracer.call(np.any, [is_outside], {}))
        ends: Any = None, None
    else:
        ends = (np.ravel(end)[0] for end in (curve._fill_value_below, curve._fill_value_above))
    return as_array(tracer, _interp(tracer, x, curve.x, curve.y, *ends))


@listed("np.searchsorted")
def _searchsorted(tracer: Tracer, a: Any, value: Any, /, side: str = "left") -> Any:
    """The number of points that the value has passed. NaN counts as larger than any number."""
    if side not in ("left", "right"):
        raise ValueError("the side must be left or right")
    knots = _floats(tracer, a)
    _check_rising(tracer, knots)

    def place(x: Any) -> Any:
        count: Any = np.int64(0)
        for knot in knots:
            is_before = x <= knot if side == "left" else x < knot
            count = count + cast(v.negation(is_before), INT)
        return count

    return as_type(tracer, _on_each(tracer, place, value), INT)


@listed("vectorize.__call__")
def _vectorized(tracer: Tracer, function: Any, *arguments: Any) -> Any:
    """Unless it is told the type of its results, NumPy takes that of the first."""
    if function.excluded or function.signature:
        raise Untraceable("np.vectorize is given `excluded` or `signature`", "Write it as a loop")
    arrays = [as_array(tracer, argument) for argument in arguments]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    columns = [array.moved(lambda positions: np.broadcast_to(positions, shape)).items() for array in arrays]
    with tracer.trace.at(tracer.trace.step, hoisting=len(columns[0]) > 1):
        results = [
            tracer.call(function.pyfunc, list(map(as_built_in, row)), {})
            for row in zip(*columns, strict=True)
        ]
    if function.otypes:
        return of_elements(tracer, results, np.empty(shape), np.dtype(function.otypes[0]))
    first = tracer.call(function.pyfunc, [column[0] for column in columns], {})
    if isinstance(first, Traced) and first.types & MAY_BE_INT and first.kind < v.INTEGER:
        raise Untraceable(
            "np.vectorize may take its results for integers, by the sizes", "Give it otypes=[float]"
        )
    return of_elements(tracer, results, np.empty(shape), as_array(tracer, first).dtype)

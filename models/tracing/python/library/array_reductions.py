"""Sums, extremes, means and the like, of arrays and of pandas' columns. pandas leaves NaN out of them."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.per_step import NUMBERS
from gridgap.models.tracing.core.reductions import by_the_real_function, total
from gridgap.models.tracing.core.values import INTEGER, SCALARS, TRUTH, Traced, where
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.access import TracedMethod
from gridgap.models.tracing.python.arrays import (
    BOOL,
    FLOAT,
    Selection,
    as_array,
    is_from_pandas,
    may_be_of_integers,
    of_elements,
    selected,
    unwrapped,
)
from gridgap.models.tracing.python.containers import refuse_unknown_length, without_stretches
from gridgap.models.tracing.python.conversions import cast, is_nan
from gridgap.models.tracing.python.elementwise import as_type, choose, elementwise
from gridgap.models.tracing.python.library.array_moves import shared_array
from gridgap.models.tracing.python.library.ufuncs import numpy_maximum, numpy_minimum
from gridgap.models.tracing.python.number_types import as_built_in, types_of
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.tables import is_table, pandas


def plus(a: Any, b: Any) -> Any:
    """A plain zero is left out, which keeps a sum over a mostly empty array short."""
    return a if isinstance(b, NUMBERS) and b == 0 else a + b


class ArrayReduction(NamedTuple):
    combine: Callable[[Any, Any], Any]
    neutral: Any
    in_numpy: np.ufunc


SUM = ArrayReduction(plus, 0, np.add)
PRODUCT = ArrayReduction(operator.mul, 1, np.multiply)
MAXIMUM = ArrayReduction(numpy_maximum, -math.inf, np.maximum)
MINIMUM = ArrayReduction(numpy_minimum, math.inf, np.minimum)
ANY = ArrayReduction(v.either, False, np.logical_or)
ALL = ArrayReduction(v.both, True, np.logical_and)


def may_have_nan(array: TracedArray) -> bool:
    if array.dtype.kind != "f":
        return False
    if array.is_rolled:
        return True
    return any(item.taint if isinstance(item, Traced) else math.isnan(item) for item in array.items())


def counted(tracer: Tracer, a: Any, skips_nan: bool = False) -> tuple[TracedArray, TracedArray | None]:
    """The values, and which of them count if not all do."""
    a = selected(tracer, a)
    values, mask = (a.values, a.mask) if type(a) is Selection else (a, None)
    if type(a) is Selection and is_table(values):
        raise Untraceable("rows that the sizes select are summed or the like", "Take a column of them")
    array = as_array(tracer, values)
    if not (skips_nan or is_from_pandas(a)) or not may_have_nan(array):
        return array, mask
    are_numbers = elementwise(tracer, _is_a_number, lambda x: v.negation(is_nan(x)), array)
    if mask is not None:
        are_numbers = elementwise(tracer, np.logical_and, v.both, mask, are_numbers)
    return array, as_array(tracer, are_numbers)


def _is_a_number(x: Any) -> Any:
    return ~np.isnan(x)


def _along(
    tracer: Tracer, array: TracedArray, axis: Any, of_a_row: Callable[[TracedArray], Any], dtype: np.dtype
) -> Any:
    """One number for each row along the axis, or for all the elements."""
    if axis is None:
        return of_a_row(array)
    rows = np.moveaxis(array.positions, operator.index(axis), -1)
    layout = np.empty(rows.shape[:-1])
    results = [
        of_a_row(TracedArray(array.trace, array.memory, rows[at], array.dtype))
        for at in np.ndindex(layout.shape)
    ]
    return unwrapped(of_elements(tracer, results, layout, dtype))


def folded(
    tracer: Tracer, reduction: ArrayReduction, array: TracedArray, mask: TracedArray | None, axis: Any
) -> Any:
    """Combines the elements in turn, from the neutral one on, which also stands in for those that are left out."""
    dtype = reduction.in_numpy.reduce(np.ones(1, array.dtype)).dtype
    is_an_extreme = reduction in (MAXIMUM, MINIMUM)
    neutral = reduction.neutral if is_an_extreme or dtype == BOOL else dtype.type(reduction.neutral)
    if array.dtype != dtype and dtype != BOOL:
        array = as_array(tracer, as_type(tracer, array, dtype))
    if mask is not None:
        array = as_array(tracer, choose(tracer, mask, array, neutral))

    def of_a_row(row: TracedArray) -> Any:
        pieces = without_stretches(row.pieces()) if reduction is PRODUCT else row.pieces()
        if reduction is SUM and (in_each_step := by_the_real_function(np.sum, pieces)) is not None:
            return cast(in_each_step, dtype)
        result = total(tracer.trace, reduction.combine, [neutral, *pieces], adds=reduction is SUM)
        # NumPy adds and multiplies in another order.
        if reduction is SUM:
            result = v.near(result, pieces)
        elif reduction is PRODUCT:
            result = v.near(result)
        # An extreme of integers has only seemed a float, for the infinity that it began with.
        if is_an_extreme and dtype != FLOAT:
            return tracer.trace.lift(result).typed(TRUTH if dtype == BOOL else INTEGER, types_of(dtype.type))
        return cast(result, dtype)

    return _along(tracer, array, axis, of_a_row, dtype)


def count_of(tracer: Tracer, array: TracedArray, mask: TracedArray | None, axis: Any = None) -> Any:
    if mask is None:
        return array.size if axis is None else array.shape[axis]
    return folded(tracer, SUM, mask, None, axis)


def reduced(
    reduction: ArrayReduction, tracer: Tracer, a: Any, axis: Any = None, skips_nan: bool = False
) -> Any:
    a = selected(tracer, a)
    array, mask = counted(tracer, a, skips_nan)
    axis = _axis_of(a, axis)
    result = folded(tracer, reduction, array, mask, axis)
    if reduction not in (MAXIMUM, MINIMUM):
        return result

    # The extreme of no values at all is NaN for pandas, and NumPy raises. That of nothing but NaN is NaN.
    if array.size == 0:
        raise ValueError("an extreme of no values is sought")
    if type(a) is Selection and not a.from_pandas:
        tracer.caveats.raises_if(v.negation(folded(tracer, ANY, a.mask, None, axis)))
    if mask is None or not (is_from_pandas(a) or (skips_nan and array.dtype == FLOAT)):
        return result
    has_some = folded(tracer, ANY, mask, None, axis)
    if axis is None:
        return where(has_some, result, np.float64(math.nan))
    return choose(tracer, has_some, result, math.nan)


def _axis_of(a: Any, axis: Any) -> Any:
    """A selection has one axis, even if it is from an array with more."""
    if type(a) is not Selection:
        return axis
    if axis not in (None, 0):
        refuse_unknown_length()
    return None


def mean_of(tracer: Tracer, a: Any, axis: Any = None, skips_nan: bool = False) -> Any:
    array, mask = counted(tracer, a, skips_nan)
    axis = _axis_of(a, axis)
    the_sum = folded(tracer, SUM, array, mask, axis)
    return tracer.call(np.divide, [the_sum, count_of(tracer, array, mask, axis)], {})


def _variance(tracer: Tracer, a: Any, ddof: int) -> Any:
    if is_table(a) and a.ndim > 1:
        raise Untraceable(
            "the spread of a whole table that depends on the sizes is taken", "Take its columns"
        )
    array, mask = counted(tracer, a)
    deviations = tracer.call(np.subtract, [array, mean_of(tracer, a)], {})
    squares = as_array(tracer, tracer.call(np.square, [deviations], {}))
    freedom = count_of(tracer, array, mask) - ddof
    variance = tracer.call(np.divide, [folded(tracer, SUM, squares, mask, None), v.maximum(freedom, 0)], {})
    return cast(where(freedom > 0, variance, math.nan), FLOAT) if is_from_pandas(a) else variance


def _list_reduction(name: str, reduce: Callable[..., Any], *also: str) -> None:
    @listed(f"np.{name}", f"ndarray.{name}", f"Series.{name}", f"number.{name}", *also)
    def of_an_array(tracer: Tracer, a: Any, axis: Any = None) -> Any:
        return of_a_frame(tracer, a, axis) if is_table(a) and a.ndim > 1 else reduce(tracer, a, axis)

    @listed(f"DataFrame.{name}")
    def of_a_frame(tracer: Tracer, frame: Any, axis: Any = 0) -> Any:
        if axis in (1, "columns"):
            return tracer.call(pandas().Series, [reduce(tracer, frame, 1), frame.index], {})
        if axis not in (0, "index"):
            raise Untraceable("a whole table that depends on the sizes is summed or the like", "Give an axis")
        results = [tracer.call(TracedMethod(column, name), [], {}) for column in tables.columns_of(frame)]
        return tracer.call(pandas().Series, [results, frame.columns], {})


_list_reduction("sum", partial(reduced, SUM))
_list_reduction("prod", partial(reduced, PRODUCT))
_list_reduction("max", partial(reduced, MAXIMUM), "np.amax")
_list_reduction("min", partial(reduced, MINIMUM), "np.amin")
_list_reduction("any", partial(reduced, ANY))
_list_reduction("all", partial(reduced, ALL))
_list_reduction("mean", mean_of)


def _list_skipping_nan(title: str, reduce: Callable[..., Any]) -> None:
    @listed(title)
    def of_the_numbers(tracer: Tracer, a: Any, axis: Any = None) -> Any:
        return reduce(tracer, a, axis, skips_nan=True)


_list_skipping_nan("np.nansum", partial(reduced, SUM))
_list_skipping_nan("np.nanmax", partial(reduced, MAXIMUM))
_list_skipping_nan("np.nanmin", partial(reduced, MINIMUM))
_list_skipping_nan("np.nanmean", mean_of)


@listed("np.count_nonzero")
def _count_nonzero(tracer: Tracer, a: Any, axis: Any = None) -> Any:
    a = as_array(tracer, a) if is_table(a) else selected(tracer, a)
    count = reduced(SUM, tracer, as_type(tracer, a, BOOL), axis)
    counts_in_python = axis is None and type(np.count_nonzero([1])) is int  # as older versions of NumPy do
    return as_built_in(count) if counts_in_python else count


def _list_spread(owner: str, usual_ddof: int) -> None:
    @listed(f"{owner}.var")
    def variance(tracer: Tracer, a: Any, *, ddof: int = usual_ddof) -> Any:
        return _variance(tracer, a, ddof)

    @listed(f"{owner}.std")
    def standard_deviation(tracer: Tracer, a: Any, *, ddof: int = usual_ddof) -> Any:
        return _variance(tracer, a, ddof) ** 0.5


_list_spread("np", usual_ddof=0)
_list_spread("ndarray", usual_ddof=0)
_list_spread("Series", usual_ddof=1)


@listed("np.apply_along_axis", shares=True)
def _apply_along_axis(tracer: Tracer, func1d: Any, axis: Any, arr: Any) -> Any:
    """For a function that gives one number. NumPy gives all results the type of the first."""
    array = shared_array(tracer, arr).moved(np.ndarray.view)
    array.read_only = True  # so that a function that writes to its row ends the trace
    rows = array.moved(lambda positions: np.moveaxis(positions, operator.index(axis), -1))
    layout = np.empty(rows.shape[:-1])
    results = [
        tracer.resolved(tracer.call(func1d, [rows.at(rows.positions[at])], {}))
        for at in np.ndindex(layout.shape)
    ]
    if not results or not all(isinstance(result, SCALARS) for result in results):
        raise Untraceable("np.apply_along_axis does not get one number for each row", "Write it as a loop")
    dtype = as_array(tracer, results[0]).dtype
    if dtype != BOOL and may_be_of_integers(results[0]):
        raise Untraceable("np.apply_along_axis may take its results for integers", "Return a float")
    return of_elements(tracer, results, layout, dtype)

"""Sorting, the places of extremes, and the place of a value among sorted ones."""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import NotListed
from gridgap.models.tracing.core.values import where
from gridgap.models.tracing.python.arrays import FLOAT, INT, as_array, of_elements
from gridgap.models.tracing.python.conversions import cast, is_nan
from gridgap.models.tracing.python.indexing import set_element
from gridgap.models.tracing.python.iteration import certain_items_of
from gridgap.models.tracing.python.library.ufuncs import ignoring_nan, numpy_maximum
from gridgap.models.tracing.python.operators import operate, truth_of
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.tables import is_table

#: At most this many values are sorted. Each pair of them is compared.
MAX_SORTED = 32


def _position(beats: Callable[[Any, Any], Any], tracer: Tracer, a: Any) -> Any:
    """Of the first extreme. NumPy takes the first NaN for one, and a Series leaves NaN out."""
    skips_nan = is_table(a) and a.ndim == 1
    best, *others = as_array(tracer, a).items()
    position = 0
    for number, item in enumerate(others, 1):
        if skips_nan:
            wins_by_nan = v.both(is_nan(best), v.negation(is_nan(item)))
        else:
            wins_by_nan = v.both(is_nan(item), v.negation(is_nan(best)))
        is_better = v.either(beats(item, best), wins_by_nan)
        best = where(is_better, item, best)
        position = where(is_better, number, position)
    if skips_nan:
        # pandas puts an infinity in place of each NaN, which then ties with a real one.
        is_unsure = v.negation(abs(best) < math.inf)
        tracer.caveats.beyond_if(is_unsure, "pandas seeks the place of an extreme that is not finite")
    return cast(position, INT)


@listed("np.argmax", "ndarray.argmax", "Series.argmax")
def _argmax(tracer: Tracer, a: Any) -> Any:
    return _position(operator.gt, tracer, a)


@listed("np.argmin", "ndarray.argmin", "Series.argmin")
def _argmin(tracer: Tracer, a: Any) -> Any:
    return _position(operator.lt, tracer, a)


def refuse_to_sort_many(count: int) -> None:
    """It is asked before the values are read, for which a long series would have to be unrolled."""
    if count > MAX_SORTED:
        raise NotListed(
            f"more than {MAX_SORTED} values that depend on the sizes are sorted", "Use min, max or sums"
        )


def in_order(items: list[Any]) -> list[Any]:
    """Smallest first and NaN last. Each item sinks past those before it, by a minimum and a maximum for each pair."""
    refuse_to_sort_many(len(items))
    ordered: list[Any] = []
    for item in items:
        for place in reversed(range(len(ordered))):
            smaller = ignoring_nan(v.minimum, ordered[place], item)
            ordered[place] = numpy_maximum(ordered[place], item)
            item = smaller
        ordered.insert(0, item)
    return ordered


@listed("np.sort")
def _sort(tracer: Tracer, a: Any, axis: Any = -1) -> TracedArray:
    array = as_array(tracer, a)
    if axis is None:
        array, axis = array.moved(np.ravel), 0
    refuse_to_sort_many(array.shape[operator.index(axis)] if array.ndim else 0)
    items = array.items()
    ordered = list(items)
    rows = np.moveaxis(np.arange(array.size).reshape(array.shape), operator.index(axis), -1)
    for at in np.ndindex(rows.shape[:-1]):
        for place, item in zip(rows[at], in_order([items[place] for place in rows[at]]), strict=True):
            ordered[place] = item
    return of_elements(tracer, ordered, array.positions, array.dtype)


@listed("ndarray.sort", shares=True)
def _sort_in_place(tracer: Tracer, a: Any, axis: Any = -1) -> None:
    set_element(tracer, a, ..., _sort(tracer, a, operator.index(axis)))


@listed("np.argsort", "ndarray.argsort")
def _argsort(tracer: Tracer, a: Any, *, kind: Any = None) -> TracedArray:
    """An item's rank is the number of items that go before it. Of two equal ones, the earlier does.

    Only a stable sort promises that. The order in which NumPy's usual sort leaves them depends on the processor.
    """
    array = as_array(tracer, a)
    if is_table(a) or array.ndim != 1 or array.size > MAX_SORTED or kind not in (None, "stable"):
        raise NotListed(
            f"np.argsort follows one row of up to {MAX_SORTED} values, with no `kind` but 'stable'",
            "Use min, max or sums",
        )
    items = array.items()
    ranks: list[Any] = [0] * len(items)
    for earlier, later in itertools.combinations(range(len(items)), 2):
        are_swapped = _sorts_before(items[later], items[earlier])
        ranks[earlier] += where(are_swapped, 1, 0)
        ranks[later] += where(are_swapped, 0, 1)
        if kind is None:
            are_tied = v.negation(v.either(are_swapped, _sorts_before(items[earlier], items[later])))
            tracer.caveats.beyond_if(are_tied, "np.argsort meets a tie, and is not told kind='stable'")

    def place_of(rank: int) -> Any:
        place = 0
        for number, its_rank in enumerate(ranks):
            place = where(its_rank == rank, number, place)
        return place

    return of_elements(tracer, list(map(place_of, range(len(items)))), np.empty(len(items)), INT)


def _sorts_before(a: Any, b: Any) -> Any:
    """NaN goes last."""
    return v.either(a < b, v.both(is_nan(b), v.negation(is_nan(a))))


@listed("np.median")
def _median(tracer: Tracer, a: Any) -> Any:
    array = as_array(tracer, a)
    refuse_to_sort_many(array.size)
    ordered = in_order([cast(item, FLOAT) for item in array.items()])
    half = len(ordered) // 2
    middle = ordered[half] if len(ordered) % 2 else (ordered[half - 1] + ordered[half]) / 2
    return cast(where(is_nan(ordered[-1]), math.nan, middle), FLOAT)


def _bisect(tracer: Tracer, items: Any, goes_left: Callable[[Any], Any]) -> Any:
    """Python's own binary search, so that it gives the same for items that are not in order."""
    items = certain_items_of(tracer, items)

    def search(low: int, high: int) -> Any:
        if low == high:
            return low
        middle = (low + high) // 2
        is_left = goes_left(tracer.resolved(items[middle]))
        return tracer.branch(is_left, lambda: search(low, middle), lambda: search(middle + 1, high))

    return search(0, len(items))


def _is_below(tracer: Tracer, a: Any, b: Any) -> Any:
    return truth_of(tracer, operate(tracer, operator.lt, a, b))


@listed("bisect.bisect_right")  # which is `bisect.bisect` too
def _bisect_right(tracer: Tracer, a: Any, x: Any) -> Any:
    return _bisect(tracer, a, lambda item: _is_below(tracer, x, item))


@listed("bisect.bisect_left")
def _bisect_left(tracer: Tracer, a: Any, x: Any) -> Any:
    return _bisect(tracer, a, lambda item: v.negation(_is_below(tracer, item, x)))

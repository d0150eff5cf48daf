"""Weighted sums: products of vectors and matrices, averages, norms and integrals."""

import math
import operator
import re
from functools import reduce
from typing import Any

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.trace import LONG
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.arrays import BOOL, FLOAT, as_array, of_elements, without_labels
from gridgap.models.tracing.python.conversions import cast
from gridgap.models.tracing.python.elementwise import as_type
from gridgap.models.tracing.python.indexing import get_element
from gridgap.models.tracing.python.library.array_accumulation import differences, neighbours
from gridgap.models.tracing.python.library.array_moves import diagonal
from gridgap.models.tracing.python.library.array_reductions import SUM, folded, mean_of, reduced
from gridgap.models.tracing.python.operators import operate
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.tables import is_table


@listed("np.average")
def _average(tracer: Tracer, a: Any, *, weights: Any = None) -> Any:
    if weights is None:
        return mean_of(tracer, without_labels(tracer, a))
    a, weights = as_array(tracer, a), as_array(tracer, weights)
    if a.shape != weights.shape:
        raise TypeError("the weights have another shape")
    total_weight = reduced(SUM, tracer, weights)
    tracer.caveats.raises_if(total_weight == 0)
    weighted = tracer.call(np.multiply, [as_type(tracer, a, FLOAT), weights], {})
    return reduced(SUM, tracer, weighted) / total_weight


def _has_nan(tracer: Tracer, values: Any) -> Any:
    return tracer.call(np.any, [tracer.call(np.isnan, [values], {})], {})


@listed("np.dot", "ndarray.dot")
def _dot(tracer: Tracer, a: Any, b: Any, /) -> Any:
    left, right = as_array(tracer, a), as_array(tracer, b)
    if left.ndim and right.ndim:
        return _matmul(tracer, left, right)
    product = tracer.call(np.multiply, [left, right], {})
    tracer.caveats.beyond_if(_has_nan(tracer, product), "`dot` may take 0 × ∞ for 0")
    return product


@listed("np.matmul", "Series.dot")
def _matmul(tracer: Tracer, a: Any, b: Any, /) -> Any:
    has_a_table = is_table(a) or is_table(b)
    tables.check_labels(a, b)
    a, b = as_array(tracer, a), as_array(tracer, b)
    most_axes = max(a.ndim, b.ndim)
    if has_a_table and most_axes > 1:
        raise Untraceable("a table that depends on the sizes is multiplied as a matrix", "Use .to_numpy()")
    if a.dtype == b.dtype == BOOL or most_axes > 2:
        raise Untraceable(
            "truths, or arrays with three axes, are multiplied as matrices", "Use np.sum of a product"
        )
    if not (a.ndim and b.ndim) or a.shape[-1] != b.shape[0]:
        raise ValueError("the shapes are not aligned")
    if b.ndim > 1:
        a = get_element(tracer, a, (..., None))
    products = as_array(tracer, tracer.call(np.multiply, [a, b], {}))
    return folded(tracer, SUM, products, None, -b.ndim)


@listed("np.linalg.norm")
def _norm(tracer: Tracer, x: Any) -> Any:
    floats = as_array(tracer, as_type(tracer, as_array(tracer, x), FLOAT))
    squares = tracer.call(np.square, [floats.moved(np.ravel)], {})
    return reduced(SUM, tracer, squares) ** 0.5


@listed("np.trapezoid", "np.trapz")
def _trapezoid(tracer: Tracer, y: Any, x: Any = None, dx: Any = 1.0) -> Any:
    widths = dx if x is None else differences(tracer, x)
    sums_of_heights = tracer.call(np.add, list(neighbours(tracer, as_array(tracer, y))), {})
    doubled_areas = tracer.call(np.multiply, [widths, sums_of_heights], {})
    return reduced(SUM, tracer, tracer.call(np.divide, [doubled_areas, 2.0], {}), -1)


@listed("np.outer")
def _outer(tracer: Tracer, a: Any, b: Any) -> Any:
    column = as_array(tracer, a).moved(lambda positions: positions.reshape(-1, 1))
    return tracer.call(np.multiply, [column, as_array(tracer, b).moved(np.ravel)], {})


@listed("ufunc.outer")
def _ufunc_outer(tracer: Tracer, function: np.ufunc, a: Any, b: Any, /) -> Any:
    if is_table(a) or is_table(b):
        raise Untraceable("`outer` is given a table that depends on the sizes", "Use .to_numpy() first")
    left, right = as_array(tracer, a), as_array(tracer, b)
    new_axes = (None,) * right.ndim
    return tracer.call(function, [get_element(tracer, left, (..., *new_axes)), right], {})


@listed("np.inner")
def _inner(tracer: Tracer, a: Any, b: Any, /) -> Any:
    return _matmul(tracer, as_array(tracer, a), as_array(tracer, b).moved(np.transpose))


@listed("np.trace", "ndarray.trace")
def _trace(tracer: Tracer, a: Any, offset: int = 0) -> Any:
    return reduced(SUM, tracer, diagonal(tracer, as_array(tracer, a), offset), -1)


@listed("np.kron")
def _kron(tracer: Tracer, a: Any, b: Any) -> Any:
    """NumPy's own product with ones says which element of each factor goes to each place."""
    left, right = as_array(tracer, a), as_array(tracer, b)
    lefts = left.moved(lambda positions: np.kron(positions, np.ones(right.shape, dtype=int)))
    rights = right.moved(lambda positions: np.kron(np.ones(left.shape, dtype=int), positions))
    return tracer.call(np.multiply, [lefts, rights], {})


def _contracted(tracer: Tracer, arrays: list[TracedArray], axes: list[list[Any]], kept: list[Any]) -> Any:
    """A sum of products. `axes` names each array's axes, and the sum is over all names but those that are kept."""
    if any(array.dtype == BOOL or not array.size for array in arrays):
        raise Untraceable("truths, or empty arrays, are multiplied and summed", "Use np.sum of a product")
    lengths: dict[Any, int] = {}
    for array, names in zip(arrays, axes, strict=True):
        for name, length in zip(names, array.shape, strict=True):
            if lengths.setdefault(name, length) != length or names.count(name) > 1:
                raise Untraceable(
                    "axes are paired that differ, or are of one array", "Use np.sum of a product"
                )
    order = kept + [name for name in lengths if name not in kept]

    def aligned(array: TracedArray, names: list[Any]) -> TracedArray:
        """With an axis for every name, in one order."""
        own_axes = [names.index(name) for name in order if name in names]
        shape = [lengths[name] if name in names else 1 for name in order]
        return array.moved(lambda positions: positions.transpose(own_axes).reshape(shape))

    products = reduce(lambda a, b: tracer.call(np.multiply, [a, b], {}), map(aligned, arrays, axes))
    rows = as_array(tracer, products).moved(
        lambda positions: positions.reshape(*positions.shape[: len(kept)], -1)
    )
    sums = folded(tracer, SUM, rows, None, -1)
    tracer.caveats.beyond_if(_has_nan(tracer, sums), "NumPy may take an infinite factor out of a sum")
    return sums


@listed("np.einsum")
def _einsum(tracer: Tracer, subscripts: Any, a: Any, b: Any, /) -> Any:
    """Of two arrays. Without an arrow, the letters that stand once are kept, in the order of the alphabet."""
    pattern = re.fullmatch(r"([a-z]*),([a-z]*)(?:->([a-z]*))?", str(subscripts).replace(" ", ""))
    if not pattern:
        raise Untraceable("np.einsum is given other subscripts than small letters", "Name each axis")
    first, second, kept = pattern.groups()
    if kept is None:
        kept = sorted(set(first) ^ set(second))
    if len(set(kept) & set(first + second)) < len(kept):
        raise ValueError("a subscript of the result is repeated, or is of no array")
    arrays = [as_array(tracer, a), as_array(tracer, b)]
    return _contracted(tracer, arrays, [list(first), list(second)], list(kept))


@listed("np.tensordot")
def _tensordot(tracer: Tracer, a: Any, b: Any, axes: Any = 2) -> Any:
    """The last axes of `a` are paired with as many of the first of `b`."""
    left, right = as_array(tracer, a), as_array(tracer, b)
    if type(axes) is not int or not 0 < axes <= min(left.ndim, right.ndim):
        raise Untraceable("np.tensordot is not given a number of axes to pair", "Use np.einsum")
    first = list(range(left.ndim))
    second = [left.ndim - axes + axis for axis in range(right.ndim)]
    kept = sorted(set(first) ^ set(second))
    return as_array(tracer, _contracted(tracer, [left, right], [first, second], kept))


@listed("np.convolve")
def _convolve(tracer: Tracer, a: Any, kernel: Any, /, mode: str = "full") -> Any:
    """Each element is the product of a part of the longer array with the shorter one, reversed."""
    longer, shorter = sorted((as_array(tracer, a), as_array(tracer, kernel)), key=len, reverse=True)
    dtype = np.result_type(longer.dtype, shorter.dtype)
    if longer.ndim != 1 or shorter.ndim != 1 or not shorter.size or dtype == BOOL:
        raise Untraceable("np.convolve is not given two rows of numbers", "Write it as a loop")
    values = [cast(item, dtype) for item in longer.items()]
    weights = [cast(item, dtype) for item in shorter.items()]
    places = {
        "full": range(len(values) + len(weights) - 1),
        "same": range((len(weights) - 1) // 2, (len(weights) - 1) // 2 + len(values)),
        "valid": range(len(weights) - 1, len(values)),
    }[mode]

    def element(place: int) -> Any:
        lags = range(max(0, place - len(values) + 1), min(place + 1, len(weights)))
        terms = [values[place - lag] * weights[lag] for lag in lags]
        return v.near(reduce(operator.add, terms), terms)

    with tracer.trace.at(tracer.trace.step, hoisting=len(values) >= LONG):
        return of_elements(tracer, list(map(element, places)), np.empty(len(places)), dtype)


@listed("statistics.fmean")
def _fmean(tracer: Tracer, data: Any, /) -> Any:
    items = tracer.call(list, [data], {})
    return operate(
        tracer, operator.truediv, tracer.call(math.fsum, [items], {}), tracer.call(len, [items], {})
    )

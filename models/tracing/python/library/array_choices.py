"""Choosing elements by conditions."""

import operator
from functools import partial, reduce
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.python.arrays import BOOL, Selection, as_array, without_labels
from gridgap.models.tracing.python.elementwise import as_type, choose
from gridgap.models.tracing.python.indexing import get_element, set_element
from gridgap.models.tracing.python.iteration import certain_items_of
from gridgap.models.tracing.python.operators import operate
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.tables import is_table


@listed("np.where")
def _where(tracer: Tracer, condition: Any, x: Any = None, y: Any = None, /) -> Any:
    if x is None and y is None:
        return _nonzero(tracer, condition)
    operands = [without_labels(tracer, operand) for operand in (condition, x, y)]
    chosen = choose(tracer, *operands)
    return chosen if type(chosen) is Selection else as_array(tracer, chosen)


@listed("np.nonzero", "ndarray.nonzero")
def _nonzero(tracer: Tracer, a: Any, /) -> Any:
    mask = as_array(tracer, as_type(tracer, as_array(tracer, a), BOOL))
    if mask.ndim != 1:
        raise Untraceable("the places are sought in a table that depends on the sizes", "Use the mask")
    return (Selection(as_array(tracer, np.arange(len(mask))), mask),)


@listed("np.select")
def _select(tracer: Tracer, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    chosen = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        if as_array(tracer, condition).dtype != BOOL:
            raise TypeError("each condition must be an array of truths")
        chosen = _where(tracer, condition, choice, chosen)
    return chosen


@listed("np.flatnonzero")
def _flatnonzero(tracer: Tracer, a: Any) -> Selection:
    return _nonzero(tracer, as_array(tracer, a).moved(np.ravel))[0]


@listed("np.piecewise")
def _piecewise(tracer: Tracer, x: Any, condlist: Any, funclist: Any) -> Any:
    """A function is given the elements for which its condition holds. One more function is for all the others."""
    values = as_array(tracer, x)
    conditions = [as_array(tracer, condition) for condition in certain_items_of(tracer, condlist)]
    pieces = certain_items_of(tracer, funclist)
    if is_table(x) or any(mask.shape != values.shape or mask.dtype != BOOL for mask in conditions):
        raise Untraceable("np.piecewise is not given an array, and a list of masks for it", "Use np.where")
    if len(pieces) == len(conditions) + 1:
        has_a_piece = reduce(partial(operate, tracer, operator.or_), conditions)
        conditions.append(as_array(tracer, operate(tracer, operator.invert, has_a_piece)))

    result = tracer.call(np.zeros_like, [values], {})

    def fill(condition: TracedArray, function: Any) -> None:
        heights = tracer.call(function, [get_element(tracer, values, condition)], {})
        set_element(tracer, tracer.current(result), condition, heights)

    for condition, piece in zip(conditions, pieces, strict=True):
        if callable(piece):  # which is not called if it has no elements
            tracer.branch(tracer.call(np.any, [condition], {}), partial(fill, condition, piece), lambda: None)
        else:
            set_element(tracer, tracer.current(result), condition, piece)
    return result

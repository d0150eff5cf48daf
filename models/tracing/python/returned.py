"""Calls the user's function on traced inputs, and reads the scores off what it returns."""

from collections.abc import Callable, Container
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.partial import PartlySet, Unusable
from gridgap.models.tracing.core.values import SCALARS
from gridgap.models.tracing.python.arrays import FLOAT, as_array
from gridgap.models.tracing.python.containers import has_gaps, refuse_gaps
from gridgap.models.tracing.python.conversions import cast
from gridgap.models.tracing.python.number_types import NUMPY
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.tables import is_table, is_traced_table


def call_with_inputs(
    tracer: Tracer,
    function: Callable[..., Any],
    variables: list[tuple[float, float, bool]],
    arguments_of: Callable[[Any], Any] | None = None,
) -> Any:
    """A variable is its range, and whether it is whole. The function takes one array, or what `arguments_of` gives."""
    inputs = [tracer.trace.input(*variable) for variable in variables]
    inputs = [cast(number.typed(number.kind, NUMPY), FLOAT) for number in inputs]

    def run() -> Any:
        return tracer.call(
            function, list(arguments_of(inputs)) if arguments_of else [as_array(tracer, inputs)], {}
        )

    return tracer.cases.attempt(run)


def scores_in(
    tracer: Tracer, returned: Any, entries: Callable[[Any], dict[Any, Any]], wanted: Container[Any]
) -> dict[Any, Any]:
    """The numbers among what `entries` finds in it, which is made for plain values. A missing one is NaN.

    The extremes of an array are under `(key, "min")` and `(key, "max")`, if those are `wanted`. An untraced
    value is given as it is.
    """
    returned = tracer.current(tracer.resolved(returned))
    if type(returned) is TracedArray:
        returned = returned.items() if returned.ndim < 2 or returned.size == 1 else []
    elif is_table(returned):
        is_traced_table(tracer, returned)
    elif isinstance(returned, list | tuple):
        refuse_gaps(tracer, returned)
    scores: dict[Any, Any] = {}
    for key, held in entries(returned).items():
        item = held.item if type(held) is PartlySet else held
        if type(item) is Unusable and item.place:
            scores |= dict.fromkeys([key, (key, "min"), (key, "max")], item)
            continue
        is_text = type(held) is Unusable and not tracer.trace.is_rolled
        score = None if is_text else _single(tracer, tracer.held_or(held, lambda: np.nan))
        if isinstance(score, SCALARS):
            scores[key] = score
        for end, extreme in (("min", np.min), ("max", np.max)):
            if (key, end) in wanted:
                scores[key, end] = tracer.call(extreme, [score], {})
    return scores


def _single(tracer: Tracer, value: Any) -> Any:
    value = tracer.current(value)
    if type(value) in (TracedArray, np.ndarray) and value.size == 1:
        return as_array(tracer, value).items()[0]
    if isinstance(value, list | tuple) and len(value) == 1 and not has_gaps(tracer, value):
        return _single(tracer, tracer.resolved(value[0]))
    return value

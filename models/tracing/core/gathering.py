"""How a rolled loop reads another value in each step, as it does `made[t]` of an array that an earlier loop has filled.

Each function gives one number that stands for all the steps of the reading loop.
"""

from collections.abc import Callable
from functools import partial, reduce
from operator import or_
from typing import Any

import numpy as np

from gridgap.models.parameters import Flags
from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.per_step import FEW_VALUES, NUMBERS, PerStep, RolledLoop
from gridgap.models.tracing.core.trace import (
    AT_A_STEP,
    CODE,
    FIRST,
    KIND,
    OPERANDS,
    SITE,
    TAINT,
    TIME,
    Gather,
)
from gridgap.models.tracing.core.values import INPUT, KNOWN, WHERE, Traced, multiply, where

#: Values that no step has made are worked out again in the loop, to this many operations back.
DEEPEST = 12
#: Beyond that, so many of them are worked out before the loop.
MAX_BEFORE_THE_LOOP = 400


def by_step(loop: RolledLoop, holds: Flags, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
    """What one function gives in the steps where this holds, and what the other gives in the rest."""
    holds = holds[loop.steps]
    if holds.all():
        return then()
    if not holds.any():
        return otherwise()
    with loop.only(holds):
        a = then()
    with loop.only(~holds):
        b = otherwise()
    one, other = _as_a_gather(loop, a), _as_a_gather(loop, b)
    if one is None or other is None:
        return where(PerStep.of_array(loop, holds), a, b)
    either = Gather(*(np.where(holds, *sides) for sides in zip(one, other, strict=True)))
    return _gathered(loop, either, a.types | b.types, min(a.kind, b.kind))


def _as_a_gather(loop: RolledLoop, value: Any) -> Gather | None:
    if not isinstance(value, Traced) or value.index < 0:
        return None
    if value.time == loop.time:
        return loop.trace.gathers.get(value.index)
    return _gather_of(loop, np.full(loop.length, value.index)) if value.time else None


def _gather_of(loop: RolledLoop, nodes: np.ndarray) -> Gather:
    """What restates a step of another loop is read from that loop."""
    rows, _ = loop.trace.rows_of(nodes)
    restates = rows[:, CODE] == AT_A_STEP
    steps = np.zeros(len(nodes), dtype=np.int64)
    steps[restates] = [loop.trace.steps_read[node] for node in nodes[restates].tolist()]
    return Gather(np.where(restates, rows[:, FIRST], nodes), steps)


def _gathered(loop: RolledLoop, gather: Gather, types: int, kind: int) -> Any:
    trace = loop.trace
    rows, ranges = trace.rows_of(np.unique(gather.nodes))
    if rows[:, TIME].max() >= loop.time:
        raise MustUnroll
    taint = int(np.bitwise_or.reduce(rows[:, TAINT]))
    like = Traced(trace, 0, float(ranges[:, 0].min()), float(ranges[:, 1].max()), kind, types, taint, 0)
    return trace.gather(loop, gather, like)


def from_a_loop(source: RolledLoop, value: Any, loop: RolledLoop, steps: np.ndarray) -> Any:
    """What a value of a loop that has ended was in these of its steps."""
    if source is loop and (steps == loop.steps).all():
        return value
    if type(value) is PerStep:
        return value.at_steps(loop, steps)
    if not isinstance(value, Traced) or value.time != source.time:
        return value
    return from_loops([source.trace.worked_out_in(source, value)], np.zeros_like(steps), loop, steps)


def from_loops(results: list[Traced], which: np.ndarray, loop: RolledLoop, steps: np.ndarray) -> Any:
    """In each step, one of these results of operations of loops that have ended, in one of their steps."""
    nodes = np.array([result.index for result in results])[which]
    types = reduce(or_, (result.types for result in results))
    return _gathered(
        loop, Gather(nodes, steps.astype(np.int64)), types, min(result.kind for result in results)
    )


def from_one_step(source: RolledLoop, value: Any, step: int) -> Any:
    """What a value of a loop that has ended was in one step."""
    if type(value) is PerStep:
        return value.item(step)
    if not isinstance(value, Traced) or value.time != source.time:
        return value
    return source.trace.at_a_step(source, source.trace.worked_out_in(source, value), step)


def of_elements(index: PerStep, element_at: Callable[[int], Any]) -> Any:
    """In each step, the element at its index. Some may depend on the design."""
    loop = index.loop
    indices, which = np.unique(index.array, return_inverse=True)
    elements = list(map(element_at, indices.tolist()))
    element_types = set(map(type, elements))
    if all(issubclass(element_type, NUMBERS) for element_type in element_types):
        return PerStep.of_few_items(loop, elements, which)
    distinct = {id(element): element for element in elements}
    if len(distinct) == 1:
        return elements[0]
    if not all(issubclass(element_type, (Traced, *KNOWN)) for element_type in element_types):
        raise MustUnroll

    again = partial(of_elements, index, element_at)
    of_the_loop = [element for element in distinct.values() if _differs_by_step(loop, element)]
    if len(of_the_loop) > FEW_VALUES:
        raise MustUnroll
    if of_the_loop:  # such as one total for each month
        return by_step(
            loop, np.array([element is of_the_loop[0] for element in elements])[which], again, again
        )
    if any(issubclass(element_type, NUMBERS) for element_type in element_types):
        return by_step(
            loop, np.array([isinstance(element, NUMBERS) for element in elements])[which], again, again
        )
    types = reduce(or_, (element.types for element in distinct.values()))
    kind = min(element.kind for element in distinct.values())
    operands = np.array([element.index for element in elements])[which]
    read = _of_operands(loop, operands, DEEPEST)
    return loop.trace.number_class(
        loop.trace, read.index, read.low, read.high, kind, types, read.taint, read.time
    )


def _differs_by_step(loop: RolledLoop, element: Any) -> bool:
    return type(element) is PerStep or (isinstance(element, Traced) and element.time == loop.time)


def _of_operands(loop: RolledLoop, operands: np.ndarray, depth: int) -> Traced:
    trace = loop.trace
    operands = operands[loop.steps]
    if (operands == operands[0]).all():
        return trace.value(int(operands[0]))
    if (operands < 0).all():
        return trace.lift(PerStep.of_array(loop, np.array(trace.constants)[~operands]))
    again = partial(_of_operands, loop, operands, depth)
    if (operands < 0).any():
        return trace.lift(by_step(loop, operands < 0, again, again))

    rows, ranges = trace.rows_of(operands)
    kind = int(rows[:, KIND].min())
    is_loose = rows[:, TIME] == 0
    if not is_loose.any():
        return _gathered(loop, _gather_of(loop, operands), 0, kind)
    if not is_loose.all():
        return trace.lift(by_step(loop, is_loose, again, again))

    # An unrolled loop has such values in the steps that use them, and so its bounds see what they are made of.
    code = int(rows[0, CODE])
    if depth and code > INPUT and (rows[:, CODE] == code).all():
        a, b, c = (_of_operands(loop, used.astype(np.int64), depth - 1) for used in rows[:, OPERANDS].T)
        taint = int(np.bitwise_or.reduce(rows[:, TAINT]))
        low, high = float(ranges[:, 0].min()), float(ranges[:, 1].max())
        outer_site, trace.site = trace.site, int(rows[0, SITE])
        redone = trace.write(code, a, b, low, high, kind, c if code == WHERE else None, taint)
        trace.site = outer_site
        return redone
    distinct, which = np.unique(operands, return_inverse=True)
    if len(distinct) > MAX_BEFORE_THE_LOOP:
        raise MustUnroll
    with trace.at(loop.time - 1):
        copies = [multiply(trace.value(operand), trace.lift(1.0)).index for operand in distinct.tolist()]
    return _gathered(loop, _gather_of(loop, np.array(copies)[which]), 0, kind)

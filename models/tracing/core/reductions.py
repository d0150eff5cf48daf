"""Sums, extremes and the like of many items, placed in the trace so that their bounds are as tight as can be."""

import math
import sys
from collections.abc import Callable
from functools import reduce
from itertools import chain
from typing import Any

from gridgap.models.tracing.core.carried_ranges import carried_ranges
from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.gathering import from_a_loop
from gridgap.models.tracing.core.per_step import PerStep, RolledLoop, Stretch, side_by_side
from gridgap.models.tracing.core.trace import LONG, Trace
from gridgap.models.tracing.core.values import INFINITE, KNOWN, TRUTH, Traced

Combine = Callable[[Any, Any], Any]


def running(trace: Trace, combine: Combine, items: list[Any]) -> list[Any]:
    """The result after each item.

    In a long list, each item is combined within the step that made it. If the items come from no steps, as those of
    an array of multiples of a size do, each gets a step of its own.
    """
    results = items[:1]
    is_long = len(items) >= LONG and not trace.step
    times = [item.time for item in items if isinstance(item, Traced)] if is_long else []
    makes_steps = 4 * len(set(times)) < len(times)
    with trace.at(trace.step, hoisting=is_long):
        for item in items[1:]:
            if makes_steps:
                trace.next_step()
            results.append(combine(results[-1], item))
    if makes_steps:
        trace.clock += 1
    return results


def by_the_real_function(function: Callable[[list[Any]], Any], items: list[Any]) -> Any:
    """For items that differ only by step: a sum in each step, with the code's own last digits. None for any others."""
    if PerStep not in map(type, items) or not all(isinstance(item, KNOWN) for item in items):
        return None
    return PerStep.apply(_of_a_list, function, *items)


def _of_a_list(function: Callable[[list[Any]], Any], *items: Any) -> Any:
    return function(list(items))


def total(trace: Trace, combine: Combine, pieces: list[Any], adds: bool = False) -> Any:
    """The last result, for items among which may be stretches.

    Either `combine` `adds`, or its result is never outside the range of its operands and the truths.
    """
    if not any(type(piece) is Stretch for piece in pieces):
        return running(trace, combine, pieces)[-1]
    if trace.in_rolled_loop:
        raise MustUnroll
    result = None
    for group in side_by_side(pieces):
        piece = group[0]
        if type(piece) is Stretch:
            result = _with_stretches(trace, combine, result, group, adds)
        else:
            with trace.at(0, hoisting=True):
                result = piece if result is None else combine(result, piece)
    return result


def _with_stretches(trace: Trace, combine: Combine, start: Any, stretches: list[Stretch], adds: bool) -> Any:
    loop, items = stretches[0].loop, [stretch.item for stretch in stretches]
    if start is None:
        raise MustUnroll
    if not any(isinstance(value, Traced) for value in (start, *items)):
        by_item = (item.items() if type(item) is PerStep else [item] * loop.length for item in items)
        return reduce(combine, chain.from_iterable(zip(*by_item, strict=True)), start)
    if isinstance(start, Traced) and start.time >= loop.time:  # which the loop cannot wait for
        trace.unroll_if_quick()
        later = trace.new_loop(loop.length)
        with trace.at(later.time):
            items = [from_a_loop(loop, item, later, later.steps) for item in items]
        loop = later
    return over_the_steps(trace, loop, combine, start, *items, adds=adds, tight=True)


def over_the_steps(
    trace: Trace,
    loop: RolledLoop,
    combine: Combine,
    start: Any,
    *items: Any,
    adds: bool = False,
    tight: bool = False,
) -> Any:
    """One more value that a rolled loop carries: it begins as `start`, and is combined with the items in each step.

    The range of a sum rests on that of its largest term, unless it is to be `tight`, which takes a run over the steps.
    """
    start = trace.lift(start)
    if start.time >= loop.time:
        raise MustUnroll
    with trace.at(loop.time):
        terms = [trace.lift(item) for item in items]
        once = trace.lift(reduce(combine, terms, start))
        assumed = once.typed(min(start.kind, once.kind), start.types | once.types)
        lowest, highest = min(term.low for term in terms), max(term.high for term in terms)
        assumed.low, assumed.high = min(start.low, lowest), max(start.high, highest)
        at_the_end = _range_of_a_sum(start, lowest, highest, loop.length * len(terms)) if adds else None
        if at_the_end:
            assumed.low, assumed.high = min(start.low, at_the_end[0]), max(start.high, at_the_end[1])
            if assumed.may_be_infinite:
                assumed.taint |= INFINITE
        elif once.kind == TRUTH:
            assumed.low, assumed.high = min(assumed.low, 0.0), max(assumed.high, 1.0)
        carried = trace.carry(loop, start, assumed)
        following = trace.hand_on(loop, carried, reduce(combine, terms, carried))

    stays_within = adds or assumed.low <= following.low <= following.high <= assumed.high
    if not stays_within or following.taint & ~assumed.taint or following.kind < assumed.kind:
        raise MustUnroll
    result = following.typed(following.kind, following.types)
    if at_the_end and tight:
        at_the_end = carried_ranges(trace, loop, [carried.index])[carried.index].at_the_end
    if at_the_end:
        result.low, result.high = at_the_end
    return trace.last(loop, result)


def _range_of_a_sum(start: Traced, lowest: float, highest: float, count: int) -> tuple[float, float]:
    """Each of the additions rounds by at most half a unit in the last place of the sum of all magnitudes."""

    def end(first: float, each: float, outwards: int) -> float:
        rounding = count * sys.float_info.epsilon * (abs(first) + count * abs(each))
        bound = first + count * each + outwards * rounding
        return outwards * math.inf if math.isnan(bound) else bound

    return end(start.low, lowest, -1), end(start.high, highest, 1)

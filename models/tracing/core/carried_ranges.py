"""The range of each value that a rolled loop carries, by interval arithmetic through all its steps.

An unrolled loop gets these as it is traced, from the rules in `ir/ranges.py`. Here those rules are written as a program
in their turn, with a low and a high end for each value, and that is run over the steps.

Each end is kept within the range that its instruction already has. That range stands in where a rule gives NaN, and for
an operation that has no rule here. So the result is sound if each carried value stays within what was assumed of it,
which the caller checks.
"""

import math
from collections.abc import Container
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.ir.operations import OPERATIONS, Rising
from gridgap.models.ir.ranges import NEAR_ERROR, Range
from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.evaluation import in_each_step, values_of
from gridgap.models.tracing.core.per_step import PerStep, RolledLoop
from gridgap.models.tracing.core.trace import CARRIED, CODE, GATHERED, OPERANDS, Row, Trace
from gridgap.models.tracing.core.values import Traced, maximum, minimum, where


class CarriedRange(NamedTuple):
    throughout: Range
    at_the_end: Range


class _Ends(NamedTuple):
    low: Any
    high: Any


def carried_and_used(trace: Trace, loop: RolledLoop, start: int) -> list[int]:
    """The carried values that the body uses. Its instructions are those from `start` on."""
    rows, _ = trace.rows_of(np.arange(start, trace.count))
    used = set(rows[rows[:, CODE] >= 0, OPERANDS].ravel().tolist())
    return [index for index in loop.next_of if index in used]


def behind(trace: Trace, loop: RolledLoop, wanted: list[int], known: Container[int] = ()) -> dict[int, Row]:
    """In order, the loop's instructions that these rest on, in this step or an earlier one, up to the known ones."""
    rows: dict[int, Row] = {}
    waiting = list(wanted)
    while waiting:
        index = waiting.pop()
        if index < 0 or index in rows or index in known:
            continue
        row = trace.instruction(index)
        if row.time == loop.time:
            rows[index] = row
            waiting += [loop.next_of[index]] if row.code == CARRIED else row.operands
    return dict(sorted(rows.items()))


def carried_ranges(trace: Trace, loop: RolledLoop, wanted: list[int]) -> dict[int, CarriedRange]:
    """By operand, for these carried values and for those that they rest on."""
    if (
        loop.results and not loop.ends_of_results
    ):  # for each of its sums, the walk then need not go further back
        walk = _WalkOfEnds(trace, loop, loop.results)
        ends = [walk.trace.worked_out_in(walk.loop, end).index for k in loop.results for end in walk.ends[k]]
        by_step = in_each_step(walk.trace, range(1, walk.trace.count), ends)
        loop.ends_of_results = dict(zip(loop.results, by_step.reshape(-1, 2, loop.length), strict=True))
    walk = _WalkOfEnds(trace, loop, wanted)
    if not walk.carried:
        return {}
    results = []
    with walk.trace.at(walk.loop.time):
        for index, following in walk.carried.items():
            so_far = walk.carry(trace.value(trace.instruction(index).first))
            widest = _Ends(minimum(so_far.low, following.low), maximum(so_far.high, following.high))
            results += [
                walk.trace.last(walk.loop, end).index for end in (*walk.hand_on(so_far, widest), *following)
            ]
    ranges = values_of(walk.trace, results, np.zeros((1, 1))).reshape(-1, 2, 2).tolist()
    return {
        index: CarriedRange((lowest, highest), (last_low, last_high))
        for index, ((lowest, highest), (last_low, last_high)) in zip(walk.carried, ranges, strict=True)
    }


class _WalkOfEnds:
    """The program on ends, as a trace with one rolled loop."""

    def __init__(self, original: Trace, loop: RolledLoop, wanted: list[int]) -> None:
        self._original = original
        self._known = loop.ends_of_results
        self.trace = Trace()
        self.trace.input(0.0, 0.0, True)  # a program has one at least
        self.loop = self.trace.new_loop(loop.length)
        self.ends: dict[int, _Ends] = {}

        body = behind(original, loop, wanted, self._known)
        with self.trace.at(self.loop.time):
            for index, row in body.items():
                if row.code == CARRIED:
                    self.ends[index] = self.carry(original.value(row.first))
                elif row.code == GATHERED:  # in each step, the range of the instruction that it reads
                    self.ends[index] = self._columns(original.rows_of(original.gathers[index].nodes)[1].T)
                else:
                    self.ends[index] = self.apply(row)
            #: For each carried value, its ends in the next step.
            self.carried = {
                index: self.hand_on(self.ends[index], self.ends_of(loop.next_of[index]))
                for index, row in body.items()
                if row.code == CARRIED
            }

    def carry(self, first: Traced) -> _Ends:
        trace = self.trace
        anything = Traced(trace, 0, -math.inf, math.inf, v.REAL, 0, v.UNDEFINED, 0)
        return _Ends(
            trace.carry(self.loop, first.low, anything), trace.carry(self.loop, first.high, anything)
        )

    def hand_on(self, carried: _Ends, following: _Ends) -> _Ends:
        return _Ends(*(self.trace.hand_on(self.loop, *ends) for ends in zip(carried, following, strict=True)))

    def ends_of(self, operand: int) -> _Ends:
        if operand not in self.ends:
            value = self._original.value(operand)
            if operand in self._known:
                self.ends[operand] = self._columns(self._known[operand])
            elif operand in self._original.columns and not value.taint:
                column = self.trace.lift(PerStep.of_array(self.loop, self._original.columns[operand].array))
                self.ends[operand] = _Ends(column, column)
            else:
                self.ends[operand] = _Ends(self.trace.lift(value.low), self.trace.lift(value.high))
        return self.ends[operand]

    def _columns(self, ends: np.ndarray) -> _Ends:
        return _Ends(*(self.trace.lift(PerStep.of_array(self.loop, end.copy())) for end in ends))

    def apply(self, row: Row) -> _Ends:
        operands = row.operands
        may_be_nan = [bool(self._original.value(operand).taint) for operand in operands]
        low, high = _rule(row, [self.ends_of(operand) for operand in operands], may_be_nan)
        return _Ends(maximum(self.trace.lift(row.low), low), minimum(self.trace.lift(row.high), high))


def _rule(row: Row, operands: list[_Ends], may_be_nan: list[bool]) -> tuple[Any, Any]:
    a, b = operands[0], operands[-1]
    operation = OPERATIONS[row.code]
    match operation.name:
        case "add":
            return a.low + b.low, a.high + b.high
        case "sub":
            return a.low - b.high, a.high - b.low
        case "mul":
            return _at_corners(v.multiply, a, b)
        case "div":
            return _only_if(v.either(b.low > 0, b.high < 0), _at_corners(v.divide, a, b))
        case "pow":
            is_monotone = v.either(a.low > 0, v.both(a.low == 0, b.low > 0))
            return _only_if(is_monotone, _widened(*_at_corners(v.power, a, b)))
        case "min":
            return minimum(a.low, b.low), a.high if may_be_nan[1] else minimum(a.high, b.high)
        case "max":
            return a.low if may_be_nan[1] else maximum(a.low, b.low), maximum(a.high, b.high)
        case "lt":
            return not any(may_be_nan) and a.high < b.low, a.low < b.high
        case "le":
            return not any(may_be_nan) and a.high <= b.low, a.low <= b.high
        case "eq":
            always = not any(may_be_nan) and v.both(a.high <= b.low, b.high <= a.low)
            return always, v.both(a.low <= b.high, b.low <= a.high)
        case "where":
            then = operands[1]
            low = where(a.low, then.low, where(a.high, minimum(then.low, b.low), b.low))
            return low, where(a.low, then.high, where(a.high, maximum(then.high, b.high), b.high))
        case "abs":
            return maximum(a.low, -a.high), maximum(-a.low, a.high)
        case "floor":
            return v.floor(a.low), v.floor(a.high)
        case "rint":
            return v.nearest_whole(a.low), v.nearest_whole(a.high)
        case "near":
            return _widened(a.low, a.high)
    if isinstance(operation.shape, Rising):
        return _widened(v.on_curve(operation, a.low), v.on_curve(operation, a.high))
    return row.low, row.high


def _at_corners(operate: Any, a: _Ends, b: _Ends) -> tuple[Any, Any]:
    """A corner that is NaN, as 0 × ∞ is, lies between the others."""
    corners = [operate(x, y) for x in a for y in b]
    return reduce(minimum, corners), reduce(maximum, corners)


def _only_if(condition: Any, ends: tuple[Any, Any]) -> tuple[Any, Any]:
    return where(condition, ends[0], -math.inf), where(condition, ends[1], math.inf)


def _widened(low: Any, high: Any) -> tuple[Any, Any]:
    return low - NEAR_ERROR * abs(low), high + NEAR_ERROR * abs(high)

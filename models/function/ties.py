"""Finds the designs for which a last digit decides a comparison. Those are scored by the function itself.

The trace adds in order, where NumPy adds in pairs, and its powers and logarithms may come from another library.
Each such value is marked `near`. What follows from them is worked out twice more, with all of them nudged one way
and then the other. A design is tied if that turns a comparison or a rounding, and the turn changes a result.
"""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from gridgap.models.function.agreement import SAME
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Flags, Floats
from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.evaluation import values_of
from gridgap.models.tracing.core.per_step import Stretch
from gridgap.models.tracing.core.reductions import total
from gridgap.models.tracing.core.rerolling import program_of
from gridgap.models.tracing.core.scheduling import is_in_long_loop
from gridgap.models.tracing.core.trace import CODE, LONG, OPERANDS, THIRD, TIME, Trace
from gridgap.models.tracing.core.values import Traced, both, either, minimum, negation

#: A value is nudged by this share of its terms, or by up to twice as much. A sum of 8,760 equal terms in order is
#: off by a third of that.
NUDGE = 5e-13
#: At most this many operations are worked out again. If there are more, those in loops are left out.
MAX_REDONE = 10_000
_DISCRETE = (v.LT, v.LE, v.EQ, v.FLOOR, v.RINT)
_GOLDEN = 0.6180339887


def tie_test(
    trace: Trace, results: Sequence[Traced], times: np.ndarray, sample: Floats
) -> tuple[Program | None, list[Traced]]:
    """A program that says whether a design is tied, and the values of the trace that are its inputs.

    It may write some of those on the trace.
    """
    rows, is_needed = trace.table(), times >= 0
    if not (is_needed & (rows[:, CODE] == v.NEAR)).any():
        return None, []
    affected = _affected(rows, is_needed, MAX_REDONE)
    runs = [trace.loops[time].length if time in trace.loops else 1 for time in rows[affected, TIME].tolist()]
    if sum(runs) > MAX_REDONE:
        affected = _affected(rows, is_needed & ~is_in_long_loop(trace, times), trace.count)[-MAX_REDONE:]
    if not np.isin(rows[affected, CODE], _DISCRETE).any():
        return None, []
    if trace.is_in_rolled_loop(rows[affected]).any() or (rows[affected, CODE] < 0).any():
        raise MustUnroll
    operands = rows[affected, OPERANDS]
    scales = {node: _scale(trace, trace.terms[node]) for node in _cancelling(trace, affected, sample)}
    given = np.setdiff1d([*operands[operands >= 0], *scales.values()], affected).astype(int).tolist()
    is_another = is_needed.copy()
    is_another[affected] = False
    used_elsewhere = [*rows[is_another, OPERANDS].T, [result.index for result in results]]
    handed_on = np.array(affected)[np.isin(affected, np.concatenate(used_elsewhere))].tolist()

    test = Trace()
    inputs = {node: test.input(-np.inf, np.inf, False) for node in given}
    as_traced = _redone(trace, test, rows, affected, inputs, {}, 0)
    is_tied: Any = False
    for nudged in [_redone(trace, test, rows, affected, as_traced, scales, sign) for sign in (1, -1)]:
        turned = [
            abs(nudged[node] - as_traced[node]) > 0 for node in affected if rows[node, CODE] in _DISCRETE
        ]
        changed = [_differs(nudged[node], as_traced[node]) for node in handed_on]
        is_tied = either(is_tied, both(reduce(either, turned, False), reduce(either, changed, False)))
    return program_of(test, [test.lift(is_tied)], len(given)), [trace.value(node) for node in given]


def _of_each_term(trace: Trace, terms: list[Any], function: Any) -> list[Any]:
    """Each result joins the step that made its term."""
    is_long = len(terms) >= LONG or Stretch in map(type, terms)
    results = []
    for term in terms:
        if type(term) is Stretch:
            with trace.at(term.loop.time):
                results.append(term._replace(item=function(trace.value(trace.lift(term.item).index))))
        elif isinstance(term, Traced):
            with trace.at(0, hoisting=is_long):
                results.append(function(trace.value(term.index)))
        else:
            results.append(function(term))
    return results


def _cancelling(trace: Trace, affected: list[int], sample: Floats) -> list[int]:
    """The sums whose terms cancel in a sampled design, by more than rounding residue."""
    sums = [node for node in affected if node in trace.terms]
    if not sums:
        return []
    length = trace.count
    operands: list[int] = []
    signs: list[int] = []
    starts = []
    for node in sums:
        starts.append(len(operands))
        for term in trace.terms[node]:
            if type(term) is Stretch:  # of which only magnitudes are told, so its two signs are taken apart
                for sign in (1, -1):
                    [part] = _of_each_term(
                        trace, [term], lambda value, sign=sign: v.maximum(0.0, sign * value)
                    )
                    operands.append(trace.lift(part.item).index)
                    signs.append(sign)
            else:
                operands.append(trace.lift(term).index)
                signs.append(1)
    terms = (
        np.nan_to_num(values_of(trace, operands, sample), posinf=0.0, neginf=0.0) * np.array(signs)[:, None]
    )
    trace.forget_from(length)
    gains = np.add.reduceat(terms.clip(min=0), starts)
    losses = -np.add.reduceat(terms.clip(max=0), starts)
    cancels = np.minimum(gains, losses).max(axis=1) > SAME * np.maximum(gains, losses).max(axis=1)
    return np.array(sums)[cancels].tolist()


def _scale(trace: Trace, terms: list[Any]) -> int:
    """Writes the sum of the terms' magnitudes. Where they cancel, a sum's rounding is a share of that."""
    return int(total(trace, operator.add, [0.0, *_of_each_term(trace, terms, abs)], adds=True).index)


def _affected(rows: np.ndarray, is_followed: Flags, most: int) -> list[int]:
    """In order: those of the followed instructions that rest on a `near` value, and those values.

    It gives up once there are more than `most`.
    """
    operands = rows[:, OPERANDS]
    is_source = (operands >= 0) & (rows[np.maximum(operands, 0), CODE] == v.NEAR) & is_followed[:, None]
    sources = set(operands[is_source].tolist())
    affected: set[int] = set()
    nodes = np.flatnonzero(is_followed)
    nodes = nodes[nodes > min(sources, default=len(rows))]
    for node, a, b, c in zip(nodes.tolist(), *operands[nodes].T.tolist(), strict=True):
        if a in affected or b in affected or c in affected or a in sources or b in sources or c in sources:
            affected.add(node)
            if len(affected) > most:
                break
    return sorted(affected | sources)


def _redone(
    trace: Trace,
    test: Trace,
    rows: np.ndarray,
    affected: list[int],
    as_traced: dict[int, Traced],
    scales: dict[int, int],
    sign: int,
) -> dict[int, Traced]:
    """With a sign of 0 nothing is nudged, and `as_traced` need only have the inputs."""
    values = dict(as_traced)

    def operand(known: dict[int, Traced], node: int) -> Traced:
        return known[node] if node >= 0 else test.lift(trace.constants[~node])

    for count, node in enumerate(affected):
        code, *operands = rows[node, : THIRD + 1].tolist()
        a, b, c = (operand(values, each) for each in operands)
        if code == v.NEAR and sign:
            # Each by its own share, so that a difference or a ratio of two such values moves too.
            share = sign * NUDGE * (1 + count * _GOLDEN % 1)
            values[node] = a + share * minimum(values[scales[node]] if node in scales else abs(a), 1e300)
        elif code == v.NEAR:
            values[node] = a
        elif code == v.EQ and sign:
            # Two values that a nudge takes past each other may be equal in between.
            apart = operand(as_traced, operands[0]) - operand(as_traced, operands[1])
            values[node] = test.lift(either(a == b, (a - b) * apart < 0))
        else:
            third = c if code == v.WHERE else None
            values[node] = test.write(code, a, b, -np.inf, np.inf, v.REAL, third, taint=v.UNDEFINED)
    return values


def _differs(a: Traced, b: Traced) -> Any:
    """By more than rounding, or in that only one is NaN."""
    are_equal = either(a == b, abs(a - b) <= SAME * minimum(abs(a), abs(b)))
    are_both_nan = both(a != a, b != b)
    return negation(either(are_equal, are_both_nan))

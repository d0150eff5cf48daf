"""What a rolled loop carries that is the same for every design, such as the hour of `hour = (hour + 1) % 24`.

An unrolled loop has a plain number there in each step, which may be an index or decide an `if`. So the rolled loop must
have a `PerStep`. It is found by guessing and checking.

1. The body is traced with the counter as a value that is not known. Where it is needed as an index, its value in the
   first step serves as a makeshift.
2. Its instructions are run over the steps. That gives a guess for each step.
3. The body is traced with the guess. It holds, by induction, if each step leaves the next step's guess.
"""

from typing import Any

import numpy as np

from gridgap.models.ir.operations import OPERATIONS
from gridgap.models.tracing.core.carried_ranges import behind
from gridgap.models.tracing.core.evaluation import in_each_step
from gridgap.models.tracing.core.per_step import PerStep, RolledLoop
from gridgap.models.tracing.core.trace import CARRIED
from gridgap.models.tracing.core.values import INPUT, INTEGER, Traced

#: Up to here every integer is a double.
LARGEST_EXACT_INTEGER = 2**53


def in_the_first_step(loop: RolledLoop, value: Traced) -> float | None:
    """Its value there, if it rests on nothing but possible counters and the step's own data."""
    trace = loop.trace
    known: dict[int, Any] = dict(loop.possible_counters)

    def value_of(operand: int) -> Any:
        if operand in trace.columns:
            return trace.columns[operand].array[loop.steps[0]]
        if operand < 0:
            return trace.constants[~operand]
        if operand not in known:
            row = trace.instruction(operand)
            if row.time != loop.time or row.code <= INPUT:
                raise LookupError
            known[operand] = OPERATIONS[row.code].value(
                *(np.float64(value_of(used)) for used in row.operands)
            )
        return known[operand]

    try:
        return float(value_of(value.index))
    except LookupError:
        return None


def independent_of_the_design(loop: RolledLoop, start: int) -> tuple[set[int], bool]:
    """Those of the body's values that are the same for every design, and whether any other value uses one.

    The body's instructions are those from `start` on.
    """
    trace = loop.trace
    if not loop.possible_counters:
        return set(), False
    body = {index: trace.instruction(index) for index in range(start, trace.count)}
    operands_of = {
        index: [loop.next_of[index]] if row.code == CARRIED else [used for used in row.operands if used >= 0]
        for index, row in body.items()
        if row.time == loop.time and (row.code > INPUT or index in loop.possible_counters)
    }
    independent = set(operands_of)
    count = 0
    while len(independent) != count:
        count = len(independent)
        for index, operands in operands_of.items():
            if not independent.issuperset(operands):
                independent.discard(index)
    others = (row for index, row in body.items() if index not in independent)
    return independent, any(not independent.isdisjoint(row.operands) for row in others)


def outgrows_a_double(loop: RolledLoop, independent: set[int]) -> bool:
    """Whether one of these values may be an integer of which Python keeps more digits, as in a random generator."""
    rows = map(loop.trace.instruction, independent)
    return any(
        row.code != CARRIED and row.kind == INTEGER and max(-row.low, row.high) > LARGEST_EXACT_INTEGER
        for row in rows
    )


def guesses_for(loop: RolledLoop, counters: list[int]) -> list[Any]:
    """What each holds as the steps begin, in the type that it has in the first."""
    body = behind(loop.trace, loop, counters)
    firsts = [row.first for row in body.values() if row.code == CARRIED]
    guesses = []
    for counter, values in zip(counters, in_each_step(loop.trace, [*body, *firsts], counters), strict=True):
        first = loop.possible_counters[counter]
        in_its_type = values.astype(np.asarray(first).dtype)
        guesses.append(PerStep.of_array(loop, in_its_type, built_in=not isinstance(first, np.generic)))
    return guesses

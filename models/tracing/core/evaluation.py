"""The values that a trace's instructions have for some designs."""

import math
from collections.abc import Iterator

import numpy as np

from gridgap.models.codegen.block_engine import Engine, every_value
from gridgap.models.parameters import Floats
from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.reductions import over_the_steps
from gridgap.models.tracing.core.rerolling import program_of
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.values import Traced, maximum, where


def values_in_batches(trace: Trace, operands: np.ndarray, designs: Floats) -> Iterator[Floats]:
    """For a few designs at a time, (operands, designs).

    What is in a rolled loop has a value in each step. For that, this gives the largest finite magnitude.
    """
    if not trace.loops:
        done = 0
        for values in every_value(trace.table(), trace.constants, designs):
            yield values.take(operands, axis=0)[:, : len(designs) - done]
            done += values.shape[1]
        return
    if trace.in_rolled_loop:
        raise MustUnroll
    count = trace.count
    program = program_of(
        trace, [_one_number(trace, operand) for operand in operands.tolist()], designs.shape[1]
    )
    trace.forget_from(count)
    yield Engine(program).run(np.ascontiguousarray(designs.T))


def values_of(trace: Trace, operands: list[int] | np.ndarray, designs: Floats) -> Floats:
    """As (operands, designs)."""
    return np.hstack(list(values_in_batches(trace, np.asarray(operands, dtype=int), designs)))


def _one_number(trace: Trace, operand: int) -> Traced:
    value = trace.value(operand)
    if value.time not in trace.loops:
        return value
    with trace.at(value.time):
        magnitude = abs(value)
        if value.may_be_infinite:
            magnitude = where(magnitude < math.inf, magnitude, 0.0)
    return over_the_steps(trace, trace.loops[value.time], maximum, 0.0, magnitude)

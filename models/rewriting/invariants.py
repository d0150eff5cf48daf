"""The range of every value of a program on a region, in all runs of its block, proven by induction over the runs.

Lemma. Give each output of each block a range, and each input its range in the region. Suppose that for every block:
if each read lies within the hull of its origins' ranges, and each column within its own, then each output lies within
its range. Then that is so in every run, since a run reads only inputs and what earlier runs have written.

Such ranges are found by abstract interpretation (Cousot and Cousot 1977, doi:10.1145/512950.512973). Each block is
gone through on ranges, and again whenever one that it reads has grown. An end that keeps moving is *widened* to the
next number that the block mentions, since a limit such as 0.9 is written there, and at last to infinity. It ends when
nothing grows, which is the lemma's premise. The time does not depend on how often a block runs.
"""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce

import numpy as np

from gridgap.models.ir.program import Block, Program
from gridgap.models.ir.range_analysis import ANYTHING, ValueRange, range_of_number, range_of_operation
from gridgap.models.rewriting.dataflow import INPUT, Origin, in_order_of_first_run, origins
from gridgap.models.rewriting.region import Region

#: An output's range is widened once it has grown so many times...
GROWTHS_BEFORE_WIDENING = 2
#: ...and after so many, an end that moves goes straight to 0 or to infinity.
GROWTHS_BEFORE_GIVING_UP = 10


def ranges_on(program: Program, region: Region) -> list[list[ValueRange]]:
    """For each block, the range of each instruction. None is wider than the instruction's facts say."""
    return _Induction(program, region).run()


def ranges_in_a_run(block: Block, reads: Sequence[ValueRange]) -> list[ValueRange]:
    """Of each instruction, in any run whose reads lie within these ranges."""
    values: list[ValueRange] = []
    for (operation, operands, argument), facts in zip(block.instructions, block.facts, strict=True):
        if operation == "read":
            value = reads[argument]
        elif operation == "column":
            value = _range_of_column(block.columns[:, argument])
        elif operation == "number":
            value = range_of_number(argument)
        else:
            value = range_of_operation(operation, [values[operand] for operand in operands])
            if operation == "mul" and operands[0] == operands[1]:  # a square
                value = value.within(0.0, math.inf)
        values.append(value.within(facts.low, facts.high))
    return values


def _range_of_column(numbers: np.ndarray) -> ValueRange:
    low, high = float(numbers.min()), float(numbers.max())
    return ANYTHING if math.isnan(low) else ValueRange(low, high)


class _Induction:
    def __init__(self, program: Program, region: Region) -> None:
        self._program = program
        self._origins = origins(program)
        self._ranges = {
            Origin(INPUT, number): ValueRange(low, high)
            for number, (low, high) in enumerate(zip(region.low, region.high, strict=True))
        }
        self._growths: Counter[Origin] = Counter()
        self._readers: dict[Origin, set[int]] = {}
        for number, of_reads in enumerate(self._origins):
            for origin in set().union(*of_reads):
                self._readers.setdefault(origin, set()).add(number)

    def run(self) -> list[list[ValueRange]]:
        """The earliest block that waits goes first, so a loop has settled before what follows it is begun."""
        order = in_order_of_first_run(self._program)
        place_of = {number: place for place, number in enumerate(order)}
        values: list[list[ValueRange]] = [[] for _ in order]
        waiting = list(range(len(order)))
        is_waiting = set(order)
        while waiting:
            number = order[heapq.heappop(waiting)]
            is_waiting.remove(number)
            block = self._program.blocks[number]
            values[number] = ranges_in_a_run(block, self._reads(number))
            for output, position in enumerate(block.outputs):
                origin = Origin(number, output)
                if self._grows(origin, values[number][position], values[number]):
                    for reader in self._readers.get(origin, set()) - is_waiting:
                        is_waiting.add(reader)
                        heapq.heappush(waiting, place_of[reader])
        return values

    def _reads(self, number: int) -> list[ValueRange]:
        """An origin whose block has not been gone through yet has no values so far."""
        return [
            reduce(ValueRange.hull, [self._ranges[origin] for origin in of_read if origin in self._ranges])
            for of_read in self._origins[number]
        ]

    def _grows(self, origin: Origin, written: ValueRange, in_the_block: list[ValueRange]) -> bool:
        """Makes the output's range hold what is written to it."""
        before = self._ranges.get(origin)
        after = before.hull(written) if before else written
        if after == before:
            return False
        self._growths[origin] += 1
        if before and self._growths[origin] > GROWTHS_BEFORE_WIDENING:
            stops = [0.0]
            if self._growths[origin] <= GROWTHS_BEFORE_GIVING_UP:
                stops += [value.low for value in in_the_block if value.number is not None]
            block = self._program.blocks[origin.block]
            facts = block.facts[block.outputs[origin.output]]
            after = _widened(before, after, stops).within(facts.low, facts.high).hull(after)
        self._ranges[origin] = after
        return True


def _widened(before: ValueRange, after: ValueRange, stops: list[float]) -> ValueRange:
    """An end that has moved goes on to the next stop."""
    low, high = after.low, after.high
    if low < before.low:
        low = max((stop for stop in stops if stop <= low), default=-math.inf)
    if high > before.high:
        high = min((stop for stop in stops if stop >= high), default=math.inf)
    return ValueRange(low, high, after.may_be_nan)

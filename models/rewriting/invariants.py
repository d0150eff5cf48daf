"""The range of every value of a program on a region, in all runs of its block, proven by induction over the runs.

Lemma. Give each output of each block a range, and each input its range in the region. Suppose that for every block:
if each read lies within the hull of its origins' ranges, and each column within its own, then each output lies within
its range. Then that is so in every run, since a run reads only inputs and what earlier runs have written.

Such ranges are found by abstract interpretation (Cousot and Cousot 1977, doi:10.1145/512950.512973). Each block is
gone through on ranges, and again whenever one that it reads has grown. An end that keeps moving is *widened* to the
next number that the block mentions, since a limit such as 0.9 is written there, and at last to infinity. It ends when
nothing grows, which is the lemma's premise. The time does not depend on how often a block runs.

Plain ranges lose a level that is clipped by an `if`, since both arms count whatever the test says. So the outputs may
also be followed *along paths*: see `path_search`.
"""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce

import numpy as np

from gridgap.models.ir.program import Block, Program
from gridgap.models.ir.range_analysis import ANYTHING, ValueRange, range_of_number, range_of_operation
from gridgap.models.rewriting.dataflow import (
    INPUT,
    Origin,
    carried,
    in_order_of_first_run,
    origins,
    origins_behind,
)
from gridgap.models.rewriting.path_search import CHOICES, PathSearch, Setting
from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.steady import SteadyValues
from gridgap.models.rewriting.terms import MODERATE

#: Once a carried value's range has grown so many times, an end that moves goes straight to 0 or to infinity.
GROWTHS_BEFORE_GIVING_UP = 12
#: Paths are followed to at most so many of the choices behind a block's divisors.
MAX_BEHIND_DIVISORS = 48
#: As a share of the largest limit in a block.
ROOM_FOR_ROUNDING = 1e-9


def ranges_on(program: Program, region: Region, along_paths: bool = False) -> list[list[ValueRange]]:
    """For each block, the range of each instruction. None is wider than the instruction's facts say."""
    return _Induction(program, region, along_paths).run()


def _range_of(
    block: Block, position: int, reads: Sequence[ValueRange], earlier: list[ValueRange]
) -> ValueRange:
    """Of an instruction, in any run whose reads and earlier instructions lie within these ranges."""
    operation, operands, argument = block.instructions[position]
    if operation == "read":
        value = reads[argument]
    elif operation == "column":
        value = _range_of_column(block.columns[:, argument])
    elif operation == "number":
        value = range_of_number(argument)
    else:
        value = range_of_operation(operation, [earlier[operand] for operand in operands])
        if operation == "mul" and operands[0] == operands[1]:  # a square
            value = value.within(0.0, math.inf)
    return value.within(block.facts[position].low, block.facts[position].high)


def _range_of_column(numbers: np.ndarray) -> ValueRange:
    low, high = float(numbers.min()), float(numbers.max())
    return ANYTHING if math.isnan(low) else ValueRange(low, high)


class _Induction:
    def __init__(self, program: Program, region: Region, along_paths: bool) -> None:
        self._program = program
        self._setting = Setting(SteadyValues(program), region) if along_paths else None
        self._origins = origins(program)
        self._ranges = {
            Origin(INPUT, number): ValueRange(low, high)
            for number, (low, high) in enumerate(zip(region.low, region.high, strict=True))
        }
        self._behind = origins_behind(program, self._origins)
        self._carried = carried(self._behind)
        #: For each output, the ranges behind it when its paths were last followed, and what that gave.
        self._along_paths: dict[Origin, tuple[list[ValueRange | None], ValueRange]] = {}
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
            values[number] = self._ranges_in(number)
            for output, position in enumerate(block.outputs):
                origin = Origin(number, output)
                if self._grows(origin, values[number][position], values[number]):
                    for reader in self._readers.get(origin, set()) - is_waiting:
                        is_waiting.add(reader)
                        heapq.heappush(waiting, place_of[reader])
        return values

    def _ranges_in(self, number: int) -> list[ValueRange]:
        """Paths are followed to the outputs and, outside loops, to the choices behind a divisor that may be near 0."""
        block, reads = self._program.blocks[number], self._reads(number)
        values: list[ValueRange] = []
        for position in range(len(block.instructions)):
            values.append(_range_of(block, position, reads, values))
        if not self._setting:
            return values

        search = PathSearch(block, number, values, self._setting)
        if len(block.turns) == 1 and (choices := _behind_small_divisors(block, values)):
            for position in range(min(choices), len(values)):
                values[position] = _range_of(block, position, reads, values)
                if position in choices:
                    values[position] = search.range_of(position, in_depth=False)
        for output, position in enumerate(block.outputs):
            origin = Origin(number, output)
            premises = [self._ranges.get(each) for each in sorted(self._behind[origin])]
            if origin not in self._along_paths or self._along_paths[origin][0] != premises:
                in_depth = origin not in self._carried or not self._is_a_total(origin)
                self._along_paths[origin] = premises, search.range_of(position, in_depth)
            values[position] = values[position].both(self._along_paths[origin][1])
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
        if before and origin in self._carried:
            block = self._program.blocks[origin.block]
            facts = block.facts[block.outputs[origin.output]]
            widened = _widened(before, after, self._stops(origin, in_the_block))
            after = widened.within(facts.low, facts.high).hull(after)
        self._ranges[origin] = after
        return True

    def _stops(self, origin: Origin, in_the_block: list[ValueRange]) -> list[float]:
        """A total that only moves away from 0 stays beyond what it starts from. Any other value may meet a limit."""
        if self._growths[origin] > GROWTHS_BEFORE_GIVING_UP:
            return [0.0]
        if not self._is_a_total(origin):
            return [0.0, *_limits_in(self._program.blocks[origin.block], in_the_block)]
        starts = [self._ranges[each] for each in self._behind[origin] if each in self._ranges]
        above_zero = min((start.low for start in starts if start.low > 0), default=0.0)
        below_zero = max((start.high for start in starts if start.high < 0), default=0.0)
        return [0.0, above_zero, below_zero]

    def _is_a_total(self, origin: Origin) -> bool:
        """Whether its block reads it back and never tests it, so that nothing there can stop its growth."""
        block = self._program.blocks[origin.block]
        reads = {read for read, of_read in enumerate(self._origins[origin.block]) if origin in of_read}
        rests_on_it: list[bool] = []
        for operation, operands, argument in block.instructions:
            tested = operands[:1] if operation == "where" else operands
            if operation in CHOICES and any(rests_on_it[operand] for operand in tested):
                return False
            is_its_read = operation == "read" and argument in reads
            rests_on_it.append(is_its_read or any(rests_on_it[operand] for operand in operands))
        return bool(reads)


def _behind_small_divisors(block: Block, values: list[ValueRange]) -> set[int]:
    """The first few `where`s that they rest on, other than those between truths."""
    behind: set[int] = set()
    for position in reversed(range(len(values))):
        operation, operands, _ = block.instructions[position]
        if position in behind:
            behind.update(operands)
        if operation == "div" and max(values[operands[1]].low, -values[operands[1]].high) < 1 / MODERATE:
            behind.add(operands[1])
    choices = (each for each in behind if block.instructions[each].operation == "where")
    return set(sorted(each for each in choices if not block.facts[each].whole)[:MAX_BEHIND_DIVISORS])


def _limits_in(block: Block, values: list[ValueRange]) -> list[float]:
    """The ends of what a block compares, chooses or subtracts, where no column has gone into that."""
    is_simple: list[bool] = []
    limits: list[float] = []
    for operation, operands, _ in block.instructions:
        is_simple.append(operation != "column" and all(is_simple[operand] for operand in operands))
        if operation in (*CHOICES, "sub"):
            limits += [end for operand in operands if is_simple[operand] for end in values[operand][:2]]
    return limits


def _widened(before: ValueRange, after: ValueRange, stops: list[float]) -> ValueRange:
    """An end that has moved goes on to the next stop. Just beyond each is another, for what passes it by rounding."""
    low, high = after.low, after.high
    margin = ROOM_FOR_ROUNDING * max(abs(stop) for stop in stops if math.isfinite(stop))
    stops = [stop + side * margin for stop in stops for side in (-1, 0, 1)]
    if low < before.low:
        low = max((stop for stop in stops if stop <= low), default=-math.inf)
    if high > before.high:
        high = min((stop for stop in stops if stop >= high), default=math.inf)
    return ValueRange(low, high, after.may_be_nan)

"""What a trace shows of each size alone, in the counts of the search: its cells, and its thresholds."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gridgap.models.design_space import Cells
from gridgap.models.function.scorer import FLAGS
from gridgap.models.ir.program import Instruction
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.cells import cells_of
from gridgap.models.rewriting.editing import with_results
from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.specialising import specialised
from gridgap.models.rewriting.steady import SteadyValues
from gridgap.models.rewriting.thresholds import thresholds_of
from gridgap.models.search.branching_rule import SMALLEST
from gridgap.models.search.scales import scale_of

#: The cells are held against the trace on this many seeded designs, beside the witnesses.
SEEDED = 64


class SizesInTrace:
    """Only these `scores` count, with the flags that say whether the function fails."""

    def __init__(self, problem: Any, scores: Sequence[str]) -> None:
        self._problem = problem
        trace = problem.source.trace.program
        count = len(trace.blocks[-1].outputs)
        self._results = [*map(problem.scores.index, scores), *range(count - FLAGS, count)]
        self._program = with_results(trace, self._results)
        self._steady = SteadyValues(self._program)
        self._lows, self._highs = problem.values(np.array([problem.low, problem.high])).tolist()
        self._free = np.flatnonzero(problem.high > problem.low).tolist()

    @cached_property
    def cells(self) -> dict[int, Cells]:
        cells = {
            column: cells_of(self._steady, column, self._lows[column], self._highs[column])
            for column in self._free
            if not self._problem.integral[column]
        }
        finite = {column: of_column for column, of_column in cells.items() if of_column}
        return finite if finite and self._stays_in_trace() and self._is_constant_on(finite) else {}

    def _is_constant_on(self, by_column: dict[int, Cells]) -> bool:
        """Holds the cells against the trace: on the witnesses, on seeded designs, and on those at their cells' ends."""
        problem, source = self._problem, self._problem.source
        witnesses = source.trace.witnesses
        counts = np.vstack(
            [problem.widen(witnesses.needed), problem.widen(witnesses.further), problem.sample(SEEDED)]
        )
        representatives, firsts, lasts = counts.copy(), counts.copy(), counts.copy()
        for column, cells in by_column.items():
            numbers = cells.numbers_of(counts[:, column])
            representatives[:, column] = cells.representatives[numbers]
            firsts[:, column] = cells.starts[numbers]
            lasts[:, column] = cells.ends[numbers]
        expected, *others = (
            source.engine.run(problem.values(designs).T)[self._results]
            for designs in (representatives, counts, firsts, lasts)
        )
        return all(np.array_equal(results, expected, equal_nan=True) for results in others)

    def _stays_in_trace(self) -> bool:
        """Code that was not traced may use a size in any way. The last flag says whether a design reaches any."""
        region = Region(tuple(self._lows), tuple(self._highs), tuple(self._problem.whole.tolist()))
        flag = len(self._program.blocks[-1].outputs) - 1
        last = specialised(with_results(self._program, [flag]), region).blocks[-1]
        return last.instructions[last.outputs[flag]] == Instruction.number(0.0)

    @cached_property
    def thresholds(self) -> dict[int, Floats]:
        """As `Oracle.thresholds` has them."""
        by_column = {column: self._sides_of_thresholds(column) for column in self._free}
        return {column: sides for column, sides in by_column.items() if len(sides)}

    def _sides_of_thresholds(self, column: int) -> Floats:
        problem = self._problem
        above, divides_by_its_zero = thresholds_of(
            self._program, self._steady, column, self._lows[column], self._highs[column]
        )
        if problem.integral[column]:
            counts = {self._first_count_from(column, value) for value in above.tolist()}
            above = np.array(sorted(counts | {problem.low[column] + 1} if divides_by_its_zero else counts))
            return np.column_stack([above - 1, above])

        sides = np.column_stack([np.nextafter(above, -np.inf) + 0.0, above])
        if divides_by_its_zero:
            smallest = SMALLEST * scale_of(problem, 0 * problem.low, ordinary=1.0)[column]
            sides = np.vstack([[0.0, smallest], sides[above > smallest]])
        return sides

    def _first_count_from(self, column: int, value: float) -> float:
        """Of a whole size: the first whose value is not below this."""
        problem = self._problem
        counts = range(int(problem.low[column]), int(problem.high[column]) + 1)

        def value_at(count: int) -> float:
            return problem.values(np.full(len(problem.low), float(count)))[column]

        return float(counts[bisect_left(counts, value, key=value_at)])

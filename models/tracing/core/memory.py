"""The cells behind a traced array. All views of the array share them.

A cell holds what was last written to it, and until then what the memory's source gives for it. The source is a list, a
plain array, a formula, other arrays, or what rolled loops have left. A formula is worked out only for the cells
that are read. So a loop that is traced once can read `pv[t]` for all steps at once, with a position that is a
`PerStep`.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.tracing.core.cells_by_step import CellsByStep
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.gathering import by_step, from_a_loop, from_loops, from_one_step, of_elements
from gridgap.models.tracing.core.partial import MISSING
from gridgap.models.tracing.core.per_step import PerStep, RolledLoop, Stretch, side_by_side
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.undo_log import ATTRIBUTE, CELL, UndoLog
from gridgap.models.tracing.core.values import KNOWN, Traced, where


class Operand(NamedTuple):
    """Of a formula: cells that no longer change, and which of them each of the formula's cells takes."""

    memory: "Memory"
    positions: np.ndarray


class Formula:
    """A source whose cells are a function of its operands' cells. An operand may also be one number."""

    def __init__(self, trace: Trace, function: Callable[..., Any], operands: Sequence[Any]) -> None:
        if trace.in_rolled_loop:
            raise MustUnroll
        trace.has_formulas = True
        self._trace = trace
        self._function = function
        self.operands = operands
        self._in_loops: dict[RolledLoop, dict[Any, Any]] = {}
        self._site = trace.site
        self._origin = trace.origin

    def read(self, position: Any, known: dict[Any, Any]) -> Any:
        """`known` has what this reading has worked out so far, since formulas may share operands."""
        key = id(self), position.array.tobytes() if type(position) is PerStep else position
        if type(position) is PerStep and not position.loop.is_open:  # as each of several sums does
            known = self._in_loops.setdefault(position.loop, {})
        if key not in known:
            elements = [
                operand.memory.read(picked(operand.positions, position), known)
                if type(operand) is Operand
                else operand
                for operand in self.operands
            ]
            known[key] = self._apply(elements)
        return known[key]

    def loop_times(self, positions: np.ndarray) -> np.ndarray:
        return self._loop_times[positions]

    @cached_property
    def _loop_times(self) -> np.ndarray:
        arrays = [operand for operand in self.operands if type(operand) is Operand]
        return np.max([array.memory.loop_times(array.positions) for array in arrays], axis=0)

    def _apply(self, elements: list[Any]) -> Any:
        """As if it had been worked out with the whole array, where it was written."""
        trace = self._trace
        outer_site, trace.site = trace.site, self._site
        outer_origin, trace.origin = trace.origin, self._origin
        try:
            with trace.at(trace.step) if trace.in_rolled_loop else trace.at(0, hoisting=True):
                return self._function(*elements)
        finally:
            trace.site = outer_site
            trace.origin = outer_origin


def picked(positions: np.ndarray, index: Any) -> Any:
    """positions[index], for an integer or a `PerStep`."""
    if type(index) is PerStep:
        return PerStep.of_array(index.loop, positions[index.as_indices(len(positions))], built_in=True)
    return int(positions[index])


class LeftByLoops:
    """A source whose cells each hold a value of a rolled loop in one of its steps, or else what is `below`."""

    def __init__(self, memory: "Memory") -> None:
        """It begins with what the memory holds."""
        earlier = memory.source
        if isinstance(earlier, LeftByLoops):
            self._below: Memory = Memory(earlier._below.source, memory.size)
            self._below.written = earlier._below.written | memory.written
            self._values: list[tuple[RolledLoop, Any]] = list(earlier._values)
            self._which: np.ndarray = earlier._which.copy()
            self._which[list(memory.written)] = -1
            self._step: np.ndarray = earlier._step.copy()
        else:
            self._below = Memory(earlier, memory.size)
            self._below.written = memory.written.copy()
            self._values = []
            self._which = np.full(memory.size, -1, dtype=np.int32)
            self._step = np.zeros(memory.size, dtype=np.int32)

    def add(self, loop: RolledLoop, positions: np.ndarray, value: Any) -> None:
        """There is a position for each step. Those outside the memory are passed over."""
        if isinstance(value, Traced) and value.time == loop.time:
            value = loop.trace.worked_out_in(loop, value)
        steps = np.flatnonzero((positions >= 0) & (positions < len(self._which)))
        self._which[positions[steps]] = len(self._values)
        self._step[positions[steps]] = steps
        self._values.append((loop, value))

    def read(self, position: Any, known: dict[Any, Any]) -> Any:
        if type(position) is not PerStep:
            if self._which[position] < 0:
                return self._below.read(position, known)
            source, value = self._values[self._which[position]]
            return from_one_step(source, value, int(self._step[position]))
        loop, which, steps = position.loop, self._which[position.array], self._step[position.array]
        if (which == which[0]).all():
            if which[0] < 0:
                return self._below.read(position, known)
            source, value = self._values[which[0]]
            return from_a_loop(source, value, loop, steps)
        is_a_result = [
            isinstance(value, Traced) and value.time == source.time for source, value in self._values
        ]
        reads_a_result = np.array([*is_a_result, False])[which]
        if reads_a_result.all():
            distinct, which = np.unique(which, return_inverse=True)
            return from_loops([self._values[k][1] for k in distinct.tolist()], which, loop, steps)
        again = partial(self.read, position, known)
        return by_step(loop, reads_a_result if reads_a_result.any() else which == which[0], again, again)

    def loop_times(self, positions: np.ndarray) -> np.ndarray:
        which = self._which[positions]
        times = np.array([*(loop.time for loop, _ in self._values), 0], dtype=np.int32)[which]
        return np.where(which < 0, self._below.loop_times(positions), times)


class Joined:
    """A source whose cells are those of several arrays, one after another."""

    def __init__(self, parts: Sequence[Operand]) -> None:
        self._parts = parts
        self._starts = np.cumsum([0, *(len(part.positions) for part in parts)])

    def read(self, position: Any, known: dict[Any, Any]) -> Any:
        numbers = (
            np.searchsorted(
                self._starts, position.array if type(position) is PerStep else [position], "right"
            )
            - 1
        )
        if (numbers == numbers[0]).all():
            memory, positions = self._parts[numbers[0]]
            return memory.read(picked(positions, position - int(self._starts[numbers[0]])), known)
        again = partial(self.read, position, known)
        return by_step(position.loop, numbers <= (numbers.min() + numbers.max()) // 2, again, again)

    def loop_times(self, positions: np.ndarray) -> np.ndarray:
        return np.concatenate([memory.loop_times(cells) for memory, cells in self._parts])[positions]


#: The sources that work a cell out as it is read.
OnDemand = Formula | LeftByLoops | Joined


class Memory:
    def __init__(self, source: list[Any] | np.ndarray | OnDemand, size: int) -> None:
        self.source = source
        self.size = size
        self.written: dict[int, Any] = {}
        #: The cells that the rolled loop writes whose body is being traced.
        self.by_step: tuple[CellsByStep, ...] = ()
        self.was_written = False
        #: Where two branches each made an array, the memory of the array that stands for both.
        self.merged_into: Memory | None = None

    @classmethod
    def of_pieces(cls, pieces: list[Any]) -> "Memory":
        """Of items among which are stretches."""
        size = sum(piece.loop.length if type(piece) is Stretch else 1 for piece in pieces)
        return cls(np.zeros(size), size).with_pieces(np.arange(size), pieces)

    def with_pieces(self, positions: np.ndarray, pieces: list[Any]) -> "Memory":
        """A copy in which these cells hold the items."""
        source = LeftByLoops(self)
        copy = Memory(source, self.size)
        start = 0
        for group in side_by_side(pieces):
            if type(group[0]) is Stretch:
                end = start + len(group) * group[0].loop.length
                for turn, stretch in enumerate(group):
                    source.add(stretch.loop, positions[start + turn : end : len(group)], stretch.item)
                start = end
            else:
                copy.written[int(positions[start])] = group[0]
                start += 1
        return copy

    @property
    def is_rolled(self) -> bool:
        """Whether its cells are worked out as they are read."""
        return isinstance(self.source, OnDemand) or bool(self.by_step)

    def frozen(self) -> "Memory":
        """A copy that later writes do not reach."""
        self._check_merged()
        if self.by_step:
            raise MustUnroll
        return self.contents

    @property
    def contents(self) -> "Memory":
        """All its cells as one value, which the undo log can keep and two branches can merge."""
        copy = Memory(self.source, self.size)
        copy.written = self.written.copy()
        return copy

    @contents.setter
    def contents(self, other: "Memory") -> None:
        self.source, self.written = other.source, other.written.copy()

    def _check_merged(self, writing: bool = False) -> None:
        successor = self.merged_into
        while successor:
            if writing or successor.was_written:
                raise Untraceable(
                    "an array that a branch has made is changed after the branch, and is also used through a view",
                    "Take the view after the `if`",
                )
            successor = successor.merged_into

    # Reading.

    def read(self, position: Any, known: dict[Any, Any] | None = None) -> Any:
        if self.merged_into:
            self._check_merged()
        if self.by_step:
            positions = self._in_each_step(position)
            for cells in self._cells_near(positions):
                steps_back = cells.steps_back(positions)
                if steps_back is not None:
                    return self._read_back(cells, steps_back) if steps_back else cells.value
        return self.read_untouched(position, known)

    def read_untouched(self, position: Any, known: dict[Any, Any] | None = None) -> Any:
        """As it was before the present rolled loop came to it."""
        if type(position) is not PerStep:
            element = self.written.get(position, MISSING)
            return self._read_the_source(position, known) if element is MISSING else element
        if not self.written:
            return self._read_the_source(position, known)
        is_written = np.isin(position.array, list(self.written), kind="table")
        return by_step(
            position.loop,
            is_written,
            lambda: of_elements(position, self.written.__getitem__),
            lambda: self._read_the_source(position.simplest(), known),
        )

    def _read_the_source(self, position: Any, known: dict[Any, Any] | None) -> Any:
        source = self.source
        if isinstance(source, OnDemand):
            return source.read(position, {} if known is None else known)
        if type(position) is not PerStep:
            return source[position]
        if isinstance(source, np.ndarray) and source.dtype != object:
            return PerStep.of_array(position.loop, source[position.array])
        return of_elements(position, source.__getitem__)

    def read_all(self, positions: list[int]) -> list[Any]:
        if self.is_rolled or self.merged_into:
            return [self.read(position) for position in positions]
        source: Any = self.source
        if not self.written:
            return [source[position] for position in positions]
        written = self.written
        return [written[position] if position in written else source[position] for position in positions]

    def _read_back(self, cells: CellsByStep, steps_back: int) -> Any:
        for back in range(len(cells.earlier) + 1, steps_back + 1):
            position = cells.start - back * cells.stride
            if any(other.holds(position) for other in self.by_step):
                raise MustUnroll
            if position in self.written:
                cells.earlier[back] = self.written[position]
            else:  # one outside the array is never read
                cells.earlier[back] = (
                    self.in_the_source(position, cells.loop) if 0 <= position < self.size else 0.0
                )
        return cells.earlier[steps_back]

    def in_the_source(self, position: int, loop: RolledLoop) -> Any:
        """What a cell held at first. While a loop's body is traced, nothing can be worked out for before it."""
        if isinstance(self.source, OnDemand):
            loop.preparations.append(lambda: self.written.setdefault(position, self.read(position)))
            raise MustUnroll
        return self.source[position]

    def loop_times(self, positions: np.ndarray) -> np.ndarray:
        """For each of these cells, the time of the latest rolled loop that it rests on, or 0."""
        if not isinstance(self.source, OnDemand):
            return np.zeros(len(positions), dtype=np.int32)
        times = self.source.loop_times(positions)
        times[np.isin(positions, list(self.written))] = 0
        return times

    def _in_each_step(self, position: Any) -> np.ndarray:
        return position.array if type(position) is PerStep else np.full(self.by_step[0].loop.length, position)

    def _cells_near(self, positions: np.ndarray) -> list[CellsByStep]:
        """Those of `by_step` that may have some of these positions. A day's loop writes 24 sets to one array."""
        apart = int(np.gcd.reduce(positions - positions[0]))
        first = int(positions[0])
        return [cells for cells in self.by_step if (first - cells.start) % math.gcd(apart, cells.stride) == 0]

    # Writing.

    def write(self, log: UndoLog, position: Any, element: Any) -> None:
        if self.merged_into:
            self._check_merged(writing=True)
        self.was_written = True
        if self.by_step or type(position) is PerStep:
            if cells := self._cells_at(log, position):
                log.write(ATTRIBUTE, cells, "value", element)
                return
            position = position.one_number() if type(position) is PerStep else position
        log.write(CELL, self, position, element)

    def _cells_at(self, log: UndoLog, position: Any) -> CellsByStep | None:
        """None unless each step writes a cell of its own."""
        positions = self._in_each_step(position)
        for cells in self._cells_near(positions):
            if cells.are_at(positions):
                return cells
        if type(position) is not PerStep or id(self) in log.fresh:
            return None
        cells = CellsByStep(position.loop, positions)
        if not cells.are_at(positions):
            return None
        if any(other.holds(cells.positions).any() for other in self._cells_near(cells.positions)):
            raise MustUnroll
        cells.value = self.read_untouched(position)
        position.loop.cells_by_step.append((self, cells))
        self.by_step += (cells,)
        return cells

    def keep(self, log: UndoLog, written: list[tuple[CellsByStep, Any]]) -> None:
        """After a rolled loop: the cells that it has written, each with its value in a step."""
        is_plain = isinstance(self.source, np.ndarray) and self.source.dtype != object
        if is_plain and all(isinstance(value, KNOWN) for _, value in written):
            after = Memory(np.array(self.source), self.size)
            after.written = self.written
            for cells, value in written:
                is_within = (cells.positions >= 0) & (cells.positions < self.size)
                numbers = value.array[is_within] if type(value) is PerStep else value
                after.source[cells.positions[is_within]] = numbers  # type: ignore[index]
                overwritten = set(cells.positions.tolist())
                after.written = {k: element for k, element in after.written.items() if k not in overwritten}
        else:
            source = LeftByLoops(self)
            for cells, value in written:
                source.add(cells.loop, cells.positions, value)
            after = Memory(source, self.size)
        self.replace(log, after)

    def replace(self, log: UndoLog, other: "Memory") -> None:
        """Writes all cells at once."""
        self._check_merged(writing=True)
        self.was_written = True
        log.write(ATTRIBUTE, self, "contents", other)


def chosen(trace: Trace, condition: Any, then: Memory, otherwise: Memory) -> Memory:
    """Each cell is that of one memory where the condition holds, and else that of the other. Neither may change."""
    every_cell = np.arange(then.size)
    operands = [condition, Operand(then, every_cell), Operand(otherwise, every_cell)]
    return Memory(Formula(trace, where, operands), then.size)

"""The cells behind a traced array. All views of the array share them.

A cell holds what was last written to it, and until then what the memory's source gives for it. The source is a list, a
plain array, or a formula. A formula is worked out only for the cells that are read. So a loop that is traced once can
read `pv[t]` for all steps at once, with a position that is a `PerStep`.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.partial import MISSING
from gridgap.models.tracing.core.per_step import PerStep, RolledLoop, Stretch
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.undo_log import ATTRIBUTE, CELL, UndoLog
from gridgap.models.tracing.core.values import KNOWN


class CellsByStep:
    """Evenly spaced cells, of which a rolled loop writes one in each step, as in `level[t + 1] = ...`."""

    def __init__(self, loop: RolledLoop, positions: np.ndarray, value: Any, previous: Any) -> None:
        self.loop = loop
        self.positions = positions
        self._stride = int(positions[1] - positions[0])
        if self._stride <= 0 or (np.diff(positions) != self._stride).any():
            raise MustUnroll
        #: The cell of the step before the first.
        self.position_before = int(positions[0]) - self._stride
        #: What the present step's cell holds.
        self.value = value
        #: What the step before left in its cell. The loop carries it, so after the loop it is the last cell's.
        self.previous = previous

    def holds(self, positions: Any) -> Any:
        """For a position or an array of them: whether it is one of these cells."""
        offsets = positions - self.positions[0]
        return (offsets >= 0) & (offsets % self._stride == 0) & (positions <= self.positions[-1])

    def read_one(self, position: int) -> Any:
        if self.loop.is_open:
            raise MustUnroll
        if isinstance(self.value, KNOWN):
            step = (position - int(self.positions[0])) // self._stride
            return self.value.item(step) if type(self.value) is PerStep else self.value
        if position != self.positions[-1]:
            raise MustUnroll
        return self.previous

    def read_each(self, positions: PerStep) -> Any:
        """MISSING if the cells are read before the loop comes to write them."""
        shifts = positions.array - self.positions if positions.loop is self.loop else None
        if shifts is None or (shifts != shifts[0]).any():
            raise MustUnroll
        if shifts[0] == 0:
            return self.value
        if self.loop.is_open and shifts[0] == -self._stride:
            return self.previous
        if self.loop.is_open and shifts[0] > 0:
            return MISSING
        raise MustUnroll


class Operand(NamedTuple):
    """Of a formula: cells that no longer change, and which of them each of the formula's cells takes."""

    memory: "Memory"
    positions: np.ndarray


class Formula:
    """A source whose cells are a function of its operands' cells. An operand may also be one number."""

    def __init__(self, trace: Trace, function: Callable[..., Any], operands: Sequence[Any]) -> None:
        if trace.in_rolled_loop:
            raise MustUnroll
        trace.is_rolled = True
        self._trace = trace
        self._function = function
        self.operands = operands
        self._site = trace.site
        self._origin = trace.origin

    def read(self, position: Any, known: dict[Any, Any]) -> Any:
        """`known` has what this reading has worked out so far, since formulas may share operands."""
        key = id(self), position.array.tobytes() if type(position) is PerStep else position
        if key not in known:
            elements = [
                operand.memory.read(picked(operand.positions, position), known)
                if type(operand) is Operand
                else operand
                for operand in self.operands
            ]
            known[key] = self._apply(elements)
        return known[key]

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
        return PerStep.of_array(index.loop, positions[index.array], built_in=True)
    return int(positions[index])


class Memory:
    def __init__(self, source: list[Any] | np.ndarray | Formula, size: int) -> None:
        self.source = source
        self.size = size
        self.written: dict[int, Any] = {}
        self.by_step: tuple[CellsByStep, ...] = ()
        self.was_written = False
        #: Where two branches each made an array, the memory of the array that stands for both.
        self.merged_into: Memory | None = None

    @classmethod
    def of_pieces(cls, pieces: list[Any]) -> "Memory":
        """Of items among which are stretches."""
        lengths = [piece.loop.length if type(piece) is Stretch else 1 for piece in pieces]
        memory = cls(np.zeros(sum(lengths)), sum(lengths))
        for piece, end in zip(pieces, accumulate(lengths), strict=True):
            if type(piece) is Stretch:
                positions = np.arange(end - piece.loop.length, end)
                memory.by_step += (CellsByStep(piece.loop, positions, piece.item, piece.last),)
            else:
                memory.written[end - 1] = piece
        return memory

    def frozen(self) -> "Memory":
        """A copy that later writes do not reach."""
        self._check_merged()
        if any(cells.loop.is_open for cells in self.by_step):
            raise MustUnroll
        copy = Memory(self.source, self.size)
        copy.written = self.written.copy()
        copy.by_step = self.by_step
        return copy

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
        if type(position) is PerStep:
            return self._read_each(position, {} if known is None else known)
        element = self.written.get(position, MISSING)
        if element is not MISSING:
            return element
        for cells in self.by_step:
            if cells.holds(position):
                return cells.read_one(position)
        if type(self.source) is Formula:
            return self.source.read(position, {} if known is None else known)
        return self.source[position]  # type: ignore[index]

    def read_all(self, positions: list[int]) -> list[Any]:
        if type(self.source) is Formula or self.by_step or self.merged_into:
            return [self.read(position) for position in positions]
        source: Any = self.source
        if not self.written:
            return [source[position] for position in positions]
        written = self.written
        return [written[position] if position in written else source[position] for position in positions]

    def _read_each(self, positions: PerStep, known: dict[Any, Any]) -> Any:
        for cells in self.by_step:
            if cells.holds(positions.array).any():
                element = cells.read_each(positions)
                if element is not MISSING:
                    return element
        if positions.loop.is_open and positions.item(0) in self.written:
            # The step before has written it, so each step is about to write the next cell.
            stride = positions.item(1) - positions.item(0)
            return self._cells_at(positions + stride).previous
        return self.read_untouched(positions, known)

    def read_untouched(self, positions: PerStep, known: dict[Any, Any]) -> Any:
        """In each step, a cell that no rolled loop has written."""
        if self.written and np.isin(positions.array, list(self.written)).any():
            raise MustUnroll
        if type(self.source) is Formula:
            return self.source.read(positions, known)
        if isinstance(self.source, np.ndarray):
            return PerStep.of_array(positions.loop, self.source[positions.array])
        source: Any = self.source
        return PerStep.of_items(positions.loop, [source[position] for position in positions.array.tolist()])

    def in_the_source(self, position: int) -> Any:
        """What a cell held at first. While a loop's body is traced, no formula can be worked out for before it."""
        if isinstance(self.source, Formula):
            raise MustUnroll
        return self.source[position]

    def rolled_part(self, positions: np.ndarray) -> tuple[RolledLoop, int] | None:
        """A rolled loop that these cells rest on, and how many of them come before the first that does."""
        waiting = [(self, positions)]
        seen = set()
        while waiting:
            memory, wanted = waiting.pop()
            if (id(memory.source), id(memory.by_step), int(wanted[0])) in seen:
                continue
            seen.add((id(memory.source), id(memory.by_step), int(wanted[0])))
            for cells in memory.by_step:
                held = cells.holds(wanted)
                if held.any():
                    return cells.loop, int(held.argmax())
            if type(memory.source) is Formula:
                for operand in memory.source.operands:
                    if type(operand) is Operand:
                        waiting.append((operand.memory, operand.positions[wanted]))
        return None

    # Writing.

    def write(self, log: UndoLog, position: Any, element: Any) -> None:
        if self.merged_into:
            self._check_merged(writing=True)
        self.was_written = True
        if type(position) is PerStep:
            if id(self) in log.fresh:  # each step makes an array of its own
                raise MustUnroll
            log.write(ATTRIBUTE, self._cells_at(position), "value", element)
            return
        for cells in self.by_step:
            if cells.holds(position):
                raise MustUnroll
        log.write(CELL, self, position, element)

    def _cells_at(self, positions: PerStep) -> CellsByStep:
        loop = positions.loop
        for cells in self.by_step:
            if cells.loop is loop and np.array_equal(cells.positions, positions.array):
                return cells
            if cells.holds(positions.array).any():
                raise MustUnroll
        stride = positions.item(1) - positions.item(0)
        cell_before = positions.item(0) - stride  # which the step before the rolled ones has written
        is_within = 0 <= cell_before < self.size and positions.item(-1) < self.size
        if not is_within or any(cells.holds(cell_before) for cells in self.by_step):
            raise MustUnroll
        previous = (
            self.written[cell_before] if cell_before in self.written else self.in_the_source(cell_before)
        )
        cells = CellsByStep(loop, positions.array, self.read_untouched(positions, {}), previous)
        loop.cells_by_step.append((self, cells))
        self.by_step += (cells,)
        return cells

    def replace(self, log: UndoLog, other: "Memory") -> None:
        """Writes all cells at once. The memory must be one that may change."""
        self._check_merged(writing=True)
        before = self.source, self.written, self.by_step

        def undo() -> None:
            self.source, self.written, self.by_step = before

        log.note(self, undo)
        self.was_written = True
        self.source, self.written, self.by_step = other.source, other.written.copy(), other.by_step

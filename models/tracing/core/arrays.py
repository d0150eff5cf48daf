"""An array whose elements may depend on the design.

It is a plain array of positions in a `Memory`. Slicing, reshaping and transposing are done by NumPy on the positions,
so a result is a view or a copy exactly where that of a real array would be.

It is no real array, and cannot be turned into one. Code that the tracer does not know can do nothing with it unseen.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from gridgap.models.memory_cap import BYTES_PER_NUMBER, claim
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.memory import Formula, Memory, Operand
from gridgap.models.tracing.core.per_step import BYTES_PER_ITEM, PerStep, RolledLoop, Stretch
from gridgap.models.tracing.core.trace import LONG, Trace
from gridgap.models.tracing.core.undo_log import UndoLog

#: A traced number with its instruction and its place in a list.
BYTES_PER_TRACED_ELEMENT = 250
#: A cell that is written, with its entry in the undo log.
BYTES_PER_WRITTEN_CELL = 300
#: An array is not taken apart by the loops that it rests on if the parts are shorter than this on average.
SHORTEST_STRETCH = 5


class TracedArray:
    """`dtype` is the type of its elements. The core only passes that on."""

    __slots__ = ("dtype", "memory", "positions", "read_only", "trace")

    def __init__(self, trace: Trace, memory: Memory, positions: np.ndarray, dtype: Any) -> None:
        self.trace = trace
        self.memory = memory
        self.positions = positions
        self.dtype = dtype
        self.read_only = False

    @classmethod
    def of(cls, trace: Trace, source: Any, layout: np.ndarray, dtype: Any) -> "TracedArray":
        """A new array with the shape of `layout`, whose axes also lie in memory as those of `layout` do.

        The source has the elements row by row.
        """
        claim(2 * BYTES_PER_NUMBER * layout.size)
        positions = np.empty_like(layout, dtype=np.int64)
        positions[...] = np.arange(positions.size).reshape(positions.shape)
        return cls(trace, Memory(source, positions.size), positions, dtype)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.positions.shape

    @property
    def ndim(self) -> int:
        return self.positions.ndim

    @property
    def size(self) -> int:
        return self.positions.size

    def __len__(self) -> int:
        return len(self.positions)

    def __array__(self, *arguments: Any, **named: Any) -> NoReturn:
        raise Untraceable(
            "an array that depends on the sizes reaches code that gridgap does not know",
            "Write that step with arithmetic, comparisons and the functions that the manual lists",
        )

    def __deepcopy__(self, memo: Any) -> "TracedArray":
        return self.moved(np.copy)

    # Elements.

    def items(self) -> list[Any]:
        """Its elements, row by row."""
        if self.is_rolled and self.trace.in_rolled_loop:
            raise MustUnroll
        if self.rests_on_rolled_loops:
            self.trace.unroll_if_quick()
        claim(BYTES_PER_ITEM * self.size)
        return self.memory.read_all(self.positions.ravel().tolist())

    @property
    def is_rolled(self) -> bool:
        """Whether it is too long to be read element by element, in a trace whose loops are rolled."""
        return self.trace.rolls(self.size) and self.memory.is_rolled

    @property
    def rests_on_rolled_loops(self) -> bool:
        return self.is_rolled and bool(self.memory.loop_times(self.positions.ravel()).any())

    def pieces(self) -> list[Any]:
        """Its elements, row by row. One `Stretch` may stand for many of them."""
        if not self.is_rolled:
            return self.items()
        if self.trace.in_rolled_loop:
            raise MustUnroll
        positions = self.positions.ravel()
        times = self.memory.loop_times(positions)
        starts = np.flatnonzero(np.diff(times, prepend=-1))
        if len(starts) > len(positions) // SHORTEST_STRETCH:
            self.trace.unroll_if_quick()
            return self._in_a_new_loop(positions)
        pieces = []
        for time, of_one_loop in zip(times[starts].tolist(), np.split(positions, starts[1:]), strict=True):
            pieces += self._pieces_at(of_one_loop, self.trace.loops.get(time))
        return pieces

    def _pieces_at(self, positions: np.ndarray, loop: RolledLoop | None) -> list[Any]:
        """If they can be, they are worked out within the loop that they rest on."""
        if loop and len(positions) % loop.length == 0:
            with suppress(MustUnroll):
                return self._stretches(loop, positions)
        if loop:
            self.trace.unroll_if_quick()
        if self.trace.rolls(len(positions)):
            return self._in_a_new_loop(positions)
        return self.memory.read_all(positions.tolist())

    def _in_a_new_loop(self, positions: np.ndarray) -> list[Any]:
        """The first element stands alone, since an extreme must begin with it."""
        first = self.memory.read(int(positions[0]))
        return [first, *self._stretches(self.trace.new_loop(len(positions) - 1), positions[1:])]

    def _stretches(self, loop: RolledLoop, positions: np.ndarray) -> list[Stretch]:
        by_turn = positions.reshape(loop.length, -1).T
        with self.trace.at(loop.time):
            items = [self.memory.read(PerStep.of_array(loop, turn.copy(), built_in=True)) for turn in by_turn]
        return [Stretch(loop, item, None, len(items)) for item in items]

    def assign(self, log: UndoLog, positions: np.ndarray, values: "TracedArray") -> None:
        """Writes the values, broadcast, to these cells of its memory."""
        values = values.moved(lambda array: np.broadcast_to(array, positions.shape))
        is_everything = (
            positions.size == self.memory.size and (positions.ravel() == np.arange(positions.size)).all()
        )
        if self.trace.rolls(positions.size) and log.may_change(self.memory):
            if is_everything:
                self.memory.replace(log, values.moved(np.copy).memory)
                return
            if values.rests_on_rolled_loops and (np.diff(positions.ravel()) > 0).all():
                self.memory.replace(log, self.memory.with_pieces(positions.ravel(), values.pieces()))
                return
        claim(BYTES_PER_WRITTEN_CELL * positions.size)
        for position, element in zip(positions.ravel().tolist(), values.items(), strict=True):
            self.memory.write(log, position, element)

    # New arrays.

    def at(self, positions: np.ndarray) -> "TracedArray":
        """The cells at these positions: a view if NumPy has made them as a view of its own, and else a copy."""
        if positions.size == 0 or np.may_share_memory(positions, self.positions):
            view = TracedArray(self.trace, self.memory, positions, self.dtype)
            view.read_only = self.read_only or not positions.flags.writeable
            return view
        picked = TracedArray(self.trace, self.memory, positions, self.dtype)
        if self.trace.rolls(positions.size) and not isinstance(self.memory.source, list):
            return each(self.trace, _unchanged, [picked], self.dtype)
        return TracedArray.of(self.trace, picked.items(), positions, self.dtype)

    def moved(self, move: Callable[[np.ndarray], Any]) -> "TracedArray":
        """What a function of NumPy's gives that only moves elements about."""
        return self.at(move(self.positions))


def _unchanged(element: Any) -> Any:
    return element


def each(trace: Trace, function: Callable[..., Any], operands: Sequence[Any], dtype: Any) -> TracedArray:
    """The function of each element, with NumPy's broadcasting. An operand is a traced array or one number."""
    arrays = [operand for operand in operands if type(operand) is TracedArray]
    layout = _layout_of_a_result(arrays)

    def spread(array: TracedArray) -> np.ndarray:
        return np.broadcast_to(array.positions, layout.shape).ravel()

    if trace.rolls(layout.size):
        claim(BYTES_PER_NUMBER * len(arrays) * layout.size)
        frozen = [
            Operand(operand.memory.frozen(), spread(operand)) if type(operand) is TracedArray else operand
            for operand in operands
        ]
        return TracedArray.of(trace, Formula(trace, function, frozen), layout, dtype)
    claim((BYTES_PER_TRACED_ELEMENT + BYTES_PER_ITEM * len(arrays)) * layout.size)
    columns = [
        operand.memory.read_all(spread(operand).tolist())
        if type(operand) is TracedArray
        else [operand] * layout.size
        for operand in operands
    ]
    with trace.at(trace.step, hoisting=layout.size >= LONG):
        return TracedArray.of(trace, list(map(function, *columns)), layout, dtype)


def _layout_of_a_result(arrays: list[TracedArray]) -> np.ndarray:
    """NumPy lays out a result as its operands lie in memory, on which it depends whether a reshaping is a view."""
    if len(arrays) == 1:
        return arrays[0].positions
    positions = [array.positions for array in arrays]
    return np.nditer([*positions, None], flags=["zerosize_ok"]).operands[-1]

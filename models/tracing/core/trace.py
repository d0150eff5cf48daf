"""The instructions of a whole calculation, in the order in which they were met.

An instruction is an operation from the table in `ir/operations.py`, with up to three operands. An operand from 0 up is
an earlier instruction, and one below 0 is the constant at ~operand.

Each instruction has a time, which says to which step of a loop it belongs, so that the loop can be found again.

- Within a long loop, the time is that of the step.
- Work on a whole array is hoisted: each element joins the step that made its operands. So the bounds of a step see
  what a later sum does with its results.
- What rests on the inputs alone has the time 0, and goes where it is first needed.
"""

import math
import struct
import sys
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.ir.operations import OPERATIONS, Wave
from gridgap.models.ir.program import SourceLine
from gridgap.models.memory_cap import claim
from gridgap.models.parameters import Flags, Floats
from gridgap.models.tracing.core.errors import MustUnroll
from gridgap.models.tracing.core.per_step import NUMBERS, PerStep, RolledLoop
from gridgap.models.tracing.core.values import (
    ADD,
    DIV,
    FALSE,
    INFINITE,
    INPUT,
    MUL,
    REAL,
    SUB,
    TRUE,
    TRUTH,
    UNDEFINED,
    WHERE,
    WHOLE,
    Traced,
    kind_of_type,
    multiply,
)

#: Three instructions that only a trace with rolled loops has. They work nothing out, and only restate a value.
#: - CARRIED is its operand in the first step, and then what the step before has left: see `RolledLoop.next_of`.
#: - AT_A_STEP is what its operand was in one step of a loop that has ended: see `Trace.steps_read`.
#: - GATHERED is another earlier value in each step of its loop: see `Trace.gathers`.
CARRIED, AT_A_STEP, GATHERED = -1, -2, -3
#: The columns of `Trace.table`. An instruction that is not PINNED to its time was hoisted, or has none.
CODE, FIRST, SECOND, THIRD, TIME, PINNED, KIND, TAINT, ORIGIN, SITE = range(10)
OPERANDS = slice(FIRST, THIRD + 1)
#: A loop or an array this long is taken to run along the steps of a series.
LONG = 64
#: From this length on, a loop is traced once and an array's elements are worked out only when they are read. A shorter
#: loop is unrolled in little time, and each of its steps then has ranges of its own.
WORTH_ROLLING = 2000
SHORTER_IN_A_LONG_TRACE = 4
#: So many operations are unrolled in a few seconds.
QUICK_TO_UNROLL = 300_000

#: A float counts as whole only below this, where sums of whole floats are exact.
LARGEST_WHOLE = 1e15

#: A rolled loop has some arrays and lists with an entry for each step, which take at least this much.
BYTES_PER_ROLLED_STEP = 200
_WRITES_PER_CLAIM = 1024

_ROW = struct.Struct("=10i2d")
_WAVES = {code for code, operation in enumerate(OPERATIONS) if isinstance(operation.shape, Wave)}


class Row(NamedTuple):
    code: int
    first: int
    second: int
    third: int
    time: int
    pinned: int
    kind: int
    taint: int
    origin: int
    site: int
    low: float
    high: float

    @property
    def operands(self) -> tuple[int, ...]:
        """Those that it is worked out from. One that restates a value has none."""
        return (self.first, self.second, self.third)[: OPERATIONS[self.code].arity] if self.code >= 0 else ()


class RolledColumn(NamedTuple):
    """A constant that differs from step to step of a rolled loop."""

    array: np.ndarray
    value: Traced


class Gather(NamedTuple):
    """For each step of a loop, an earlier instruction; and if that is a rolled loop's, in which of its steps."""

    nodes: np.ndarray
    steps: np.ndarray


class Trace:
    """A language's own trace says which class its numbers have, and what types its arithmetic gives."""

    def __init__(self, may_roll: bool = False, number_class: type[Traced] = Traced) -> None:
        self.number_class = number_class
        self._rows = bytearray()
        self.count = 0
        self.constants = array("d", [0.0, 1.0])
        #: For the constants that differ from step to step of a rolled loop, by operand. `constants` has NaN for them.
        self.columns: dict[int, RolledColumn] = {}
        #: For a `near` value whose terms may cancel, those terms.
        self.terms: dict[int, list[Any]] = {}

        self._kind_and_types: dict[type, tuple[int, int]] = {}  # for each type of plain number met so far

        self.clock = 0  # the latest time
        self.step = 0  # the time of the present step of a long loop, or 0 outside one
        self.hoisting = False
        self.site = 0  # of the comparison that is being written: see `Findings`
        #: The user's statements, and the number among them of the one that is being followed.
        self.origins: list[SourceLine | None] = [None]
        self.origin = 0

        self._may_roll = may_roll
        self.has_formulas = False  # whether it has an array that is worked out on demand
        self.loops: dict[int, RolledLoop] = {}  # by time
        #: By the instructions that are AT_A_STEP, and that are GATHERED.
        self.steps_read: dict[int, int] = {}
        self.gathers: dict[int, Gather] = {}
        #: Those instructions by what they restate. A value that is read twice must be one value to its bounds.
        self._restated: dict[Any, int] = {}

        self.false = self.number_class(self, FALSE, 0.0, 0.0, TRUTH, self.types_of(bool), 0, 0)
        self.true = self.number_class(self, TRUE, 1.0, 1.0, TRUTH, self.types_of(bool), 0, 0)

    @staticmethod
    def types_of(number_type: type) -> int:
        """The bits of `Traced.types` for a plain number of this type."""
        return 0

    @staticmethod
    def promote(a_types: int, b_types: int) -> int:
        """The bits of `Traced.types` for the result of arithmetic."""
        return 0

    def plain_number(self, value: Traced) -> Any:
        """A value whose range is one number, as that number. None if its type is not known."""
        return value.low

    # Writing.

    def input(self, low: float, high: float, whole: bool) -> Any:
        """The inputs must be the first instructions."""
        return self.write(INPUT, self.false, self.false, low, high, WHOLE if whole else REAL)

    def new_origin(self, file: str, line: int) -> int:
        self.origins.append(SourceLine(file, line) if line else None)
        return len(self.origins) - 1

    def lift(self, number: Any) -> Any:
        """Any number as an operand."""
        number_type = type(number)
        if number_type not in self._kind_and_types:
            if isinstance(number, Traced):
                return number
            if number_type is bool:
                return self.true if number else self.false
            if number_type is PerStep:
                return self._column(number)
            if not isinstance(number, NUMBERS):
                raise TypeError(f"a {number_type.__name__} is not a number")
            self._kind_and_types[number_type] = kind_of_type(number_type), self.types_of(number_type)
        kind, types = self._kind_and_types[number_type]
        value = float(number)
        self.constants.append(value)
        operand = -len(self.constants)
        if value != value:
            return self.number_class(self, operand, -math.inf, math.inf, REAL, types, UNDEFINED, 0)
        if kind == WHOLE and not (value.is_integer() and -LARGEST_WHOLE < value < LARGEST_WHOLE):
            kind = REAL
        return self.number_class(self, operand, value, value, kind, types, 0, 0)

    def _column(self, by_step: PerStep) -> Traced:
        numbers = by_step.simplest()
        if type(numbers) is not PerStep:
            return self.lift(numbers)
        if numbers.lifted is None:
            column = numbers.array.astype(float)
            self.constants.append(math.nan)
            operand = -len(self.constants)
            low, high, taint = float(column.min()), float(column.max()), 0
            if math.isnan(low):
                low, high, taint = -math.inf, math.inf, UNDEFINED
            kind = min(map(kind_of_type, numbers.types))
            if kind == WHOLE and not (max(-low, high) < LARGEST_WHOLE and (np.floor(column) == column).all()):
                kind = REAL
            types = 0
            for number_type in numbers.types:
                types |= self.types_of(number_type)
            numbers.lifted = self.number_class(
                self, operand, low, high, kind, types, taint, numbers.loop.time
            )
            self.columns[operand] = RolledColumn(numbers.array, numbers.lifted)
        return numbers.lifted

    def write(
        self,
        code: int,
        a: Traced,
        b: Traced,
        low: float,
        high: float,
        kind: int,
        c: Traced | None = None,
        taint: int = 0,
    ) -> Any:
        """An operation with fewer than two operands is given `false` for the rest."""
        types = 0  # those of a choice are for its caller to say
        if c is None:
            c = self.false
            types = self.promote(a.types, b.types)
        taint |= a.taint | b.taint | c.taint
        are_finite = a.high - a.low + b.high - b.low < math.inf
        if not are_finite and not taint and _infinity_may_give_nan(code, a, b):
            taint = INFINITE

        time = self.step
        pinned = True
        if not time:
            time = max(a.time, b.time, c.time)
            pinned = time > 0 and not self.hoisting
            if pinned:
                time = self.clock
        if self.loops:
            time = self._time_after(time, a.time, b.time, c.time)

        if not low < high:
            # An end that is NaN is no bound. A range that holds an infinity must keep an infinite width.
            low = min(low, sys.float_info.max) if low == low else -math.inf
            high = max(high, -sys.float_info.max) if high == high else math.inf
        self._rows += _ROW.pack(
            code, a.index, b.index, c.index, time, pinned, kind, taint, self.origin, self.site, low, high
        )
        index = self.count
        self.count = index + 1
        if not index % _WRITES_PER_CLAIM:
            claim()
        return self.number_class(self, index, low, high, kind, types, taint, time)

    def carry(self, loop: RolledLoop, first: Any, like: Traced) -> Any:
        """A value that the loop carries. It has the range, kind, types and taint of `like`."""
        first = self.lift(first)
        if not first.time:  # no step has it yet, from which the loop could read it
            with self.at(loop.time - 1):
                first = multiply(first, self.lift(1.0))
        return self._restate(CARRIED, first, loop.time, like)

    def hand_on(self, loop: RolledLoop, carried: Traced, following: Any) -> Any:
        """Says what a carried value is in the next step. Gives that, as the result of an operation of the loop."""
        following = self.worked_out_in(loop, following)
        loop.next_of[carried.index] = following.index
        return following

    def worked_out_in(self, loop: RolledLoop, value: Any) -> Any:
        """The same number, as the result of an operation of the loop. Only such a one can be read elsewhere."""
        value = self.lift(value)
        if value.time == loop.time and self.instruction(value.index).code > INPUT:
            return value
        with self.at(loop.time):
            return multiply(value, self.lift(1.0)).typed(value.kind, value.types)

    def at_a_step(self, loop: RolledLoop, value: Traced, step: int) -> Any:
        """What the result of an operation of the loop is in one step. It keeps the range that `value` has."""
        key = value.index, step, value.low, value.high
        if key not in self._restated:
            self._restated[key] = self.count
            self.steps_read[self.count] = step
            self._restate(AT_A_STEP, value, loop.time + 1, value)
        return self._like(self._restated[key], loop.time + 1, value)

    def last(self, loop: RolledLoop, value: Traced) -> Any:
        return self.at_a_step(loop, value, loop.length - 1)

    def gather(self, loop: RolledLoop, gather: Gather, like: Traced) -> Any:
        """It has the range, kind, types and taint of `like`. Its nodes must have times before the loop's."""
        key = loop.time, gather.nodes.tobytes(), gather.steps.tobytes()
        if key not in self._restated:
            self._restated[key] = self.count
            self.gathers[self.count] = gather
            self._restate(GATHERED, self.value(int(gather.nodes.max())), loop.time, like)
        return self._like(self._restated[key], loop.time, like)

    def _restate(self, code: int, operand: Traced, time: int, like: Traced) -> Any:
        about = like.kind, like.taint, self.origin, 0, like.low, like.high
        self._rows += _ROW.pack(code, operand.index, FALSE, FALSE, time, True, *about)
        self.count += 1
        return self._like(self.count - 1, time, like)

    def _like(self, index: int, time: int, like: Traced) -> Any:
        return self.number_class(self, index, like.low, like.high, like.kind, like.types, like.taint, time)

    def forget_from(self, count: int) -> None:
        """Takes back the latest instructions. Nothing may refer to them any more."""
        del self._rows[count * _ROW.size :]
        self.count = count
        by_instruction: list[dict[int, Any]] = [self.terms, self.steps_read, self.gathers]
        for notes in (*by_instruction, *(loop.next_of for loop in self.loops.values())):
            for index in [index for index in notes if index >= count]:
                del notes[index]
        self._restated = {key: index for key, index in self._restated.items() if index < count}

    # Times.

    @contextmanager
    def at(self, step: int, hoisting: bool = False) -> Iterator[None]:
        """Writes within this step, which may be that of a rolled loop, or with 0 outside any."""
        before = self.step, self.hoisting
        self.step, self.hoisting = step, hoisting
        try:
            yield
        finally:
            self.step, self.hoisting = before

    def next_step(self) -> None:
        if self.step in self.loops:
            self.loops[self.step].part_starts.append(self.count)
            return
        self.clock += 1
        self.step = self.clock

    def end_steps(self) -> None:
        self.clock += 1
        self.step = 0

    def rolls(self, length: int) -> bool:
        """Whether a loop or an array of this length is to be traced once."""
        return self._may_roll and length >= WORTH_ROLLING

    def rolls_a_loop(self, steps: int) -> bool:
        """As `rolls`. Once the trace is long, so is a shorter loop, such as that over the hours of each month."""
        so_far = self.clock + sum(loop.length for loop in self.loops.values())
        return self.rolls(steps) or (self.rolls(so_far) and self.rolls(steps * SHORTER_IN_A_LONG_TRACE))

    def unroll_if_quick(self) -> None:
        """Before values of a loop are worked on outside it, where an unrolled trace would have that in their steps.

        Their bounds then see fewer links, which is worth it only for a long trace.
        """
        if self.operations() < QUICK_TO_UNROLL:
            raise MustUnroll

    def new_loop(self, length: int, began: int | None = None) -> RolledLoop:
        """The time before it is left free for what it needs once, and the time after it is that of its results."""
        claim(BYTES_PER_ROLLED_STEP * length)
        time = self.clock + 2
        self.clock = time + 1
        self.loops[time] = RolledLoop(self, time, length, began or time)
        return self.loops[time]

    @property
    def is_rolled(self) -> bool:
        return self.has_formulas or bool(self.loops)

    @property
    def in_rolled_loop(self) -> bool:
        return self.step in self.loops

    def _time_after(self, time: int, *of_operands: int) -> int:
        """A value of a rolled loop is used in that loop alone, and the loop uses nothing that comes after it."""
        loops = self.loops
        for of_operand in of_operands:
            if of_operand in loops and of_operand != self.step:
                raise MustUnroll
            if of_operand > time:  # as a total has, for which a loop was made in the midst of a step
                if time in loops:
                    raise MustUnroll
                time = of_operand
        return time

    # Reading.

    def table(self) -> np.ndarray:
        """A row for each instruction."""
        return self._as_integers()[:, : SITE + 1].copy()

    def ranges(self) -> Floats:
        """The low and the high end of each instruction's value."""
        return self._as_integers()[:, SITE + 1 :].copy().view(float)

    def rows_of(self, nodes: np.ndarray) -> tuple[np.ndarray, Floats]:
        """The rows of `table` and of `ranges` for these instructions."""
        rows = self._as_integers()[nodes]
        return rows[:, : SITE + 1], rows[:, SITE + 1 :].copy().view(float)

    def _as_integers(self) -> np.ndarray:
        return np.frombuffer(self._rows, np.int32).reshape(-1, _ROW.size // 4)

    def is_in_rolled_loop(self, rows: np.ndarray) -> Flags:
        return np.isin(rows[:, TIME], list(self.loops))

    def operations(self) -> int:
        """How many instructions it would have if every loop were unrolled."""
        rows = self._as_integers()
        counts = np.bincount(rows[rows[:, CODE] >= 0, TIME], minlength=self.clock + 1).tolist()
        return sum(counts) + sum((loop.length - 1) * counts[time] for time, loop in self.loops.items())

    def instruction(self, operand: int) -> Row:
        """A constant looks like an input."""
        if operand < 0:
            return Row(INPUT, FALSE, FALSE, FALSE, 0, False, REAL, 0, 0, 0, -math.inf, math.inf)
        return Row(*_ROW.unpack_from(self._rows, _ROW.size * operand))

    def value(self, operand: int) -> Traced:
        """An operand as a number."""
        if operand >= 0:
            about: Row | Traced = self.instruction(operand)
        elif operand in self.columns:
            about = self.columns[operand].value
        else:
            about = self.lift(self.constants[~operand])
        return Traced(self, operand, about.low, about.high, about.kind, 0, about.taint, about.time)

    def is_zero(self, operand: int) -> bool:
        return operand < 0 and self.constants[~operand] == 0

    def negated(self, operand: int) -> int | None:
        """If the operand is the negation of a truth, that truth."""
        row = self.instruction(operand)
        is_negation = row.code == WHERE and self.is_zero(row.second) and row.third == TRUE
        return row.first if is_negation else None


def _infinity_may_give_nan(code: int, a: Traced, b: Traced) -> bool:
    """As ∞ − ∞, 0 × ∞, ∞ / ∞ and the sine of ∞ do."""
    if code in (ADD, SUB):
        added_low, added_high = (b.low, b.high) if code == ADD else (-b.high, -b.low)
        return a.high == -added_low == math.inf or -a.low == added_high == math.inf
    if code == MUL:
        return (a.may_be_infinite and b.may_be_zero) or (b.may_be_infinite and a.may_be_zero)
    if code == DIV:
        return a.may_be_infinite and b.may_be_infinite
    return code in _WAVES and a.may_be_infinite

"""Where the expressions in one input jump: the exact doubles between which a rounding or a comparison changes.

Lemma. Rounding to the nearest double is monotone. So if g is monotone in x and c is constant, then as doubles

    g + c,  g − c,  c − g,  g × c,  g / c,  min(g, c),  max(g, c),  sqrt(g),  floor(g),  rint(g),  g < c,  g <= c

are monotone in x too, as are |g| and c / g where g keeps its sign. So are the sum, the minimum and the maximum of two
that move the same way, and their product if neither is negative. A monotone function that is the same at both ends of
an interval is constant on it. Bisection on the doubles therefore finds every jump of a rounding or a comparison.

The input's range is kept as a row of *cells*. Each rounding or comparison cuts them at its jumps, and is a constant on
each cell from there on. So whatever follows from it need only be monotone cell by cell.
"""

from collections.abc import Callable, Iterable
from enum import IntEnum

import numpy as np

from gridgap.models.ir.operations import BY_NAME, COMPARISONS
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.steady import SteadyValues

#: An expression with more jumps than this is taken for a smooth one.
MAX_CELLS = 100_000
#: No more expressions in one input than this are gone through.
MAX_EXPRESSIONS = 600
ROUNDINGS = ("floor", "rint")


class Course(IntEnum):
    """What an expression is known to do on each cell. Each says less than the one before."""

    CONSTANT = 0
    MONOTONE = 1  # and finite
    UNKNOWN = 2


class Partition:
    """The cells of one input's range on which the roundings and comparisons behind `wanted` are constant."""

    def __init__(self, steady: SteadyValues, low: float, high: float, wanted: Iterable[int]) -> None:
        self._steady = steady
        #: The first and the last double of each cell.
        self.starts = np.array([low], dtype=float)
        self.ends = np.array([high], dtype=float)
        #: The roundings and comparisons of something that moves within a cell.
        self.jumping: list[int] = []
        self._courses: dict[int, Course] = {}
        self._at_ends: dict[int, Floats] = {}  # for the cells as they are now
        for expression in steady.behind(wanted)[:MAX_EXPRESSIONS]:
            course = self._course_of(expression)
            if course is Course.MONOTONE and not np.isfinite(self.at_ends(expression)).all():
                course = Course.UNKNOWN
            self._courses[expression] = course

    def course(self, expression: int) -> Course:
        return self._courses.get(expression, Course.UNKNOWN)

    def jumps_of(self, expression: int) -> Floats:
        """For one that is constant on each cell: the first double after each change."""
        values = self.at_ends(expression)[0]
        return self.starts[1:][values[1:] != values[:-1]]

    def value(self, expression: int, x: Floats, nudge: float = 0.0) -> Floats:
        """Where the input has these values. Each `near` is moved by the share `nudge` of itself."""
        return self._evaluated(expression, x, {}, nudge)

    def at_ends(self, expression: int) -> Floats:
        """As (2, cells)."""
        if expression not in self._at_ends:
            self._evaluated(expression, np.array([self.starts, self.ends]), self._at_ends)
        return self._at_ends[expression]

    def _evaluated(self, wanted: int, x: Floats, known: dict[int, Floats], nudge: float = 0.0) -> Floats:
        for expression in self._steady.behind([wanted]):
            if expression in known:
                continue
            operation, operands, argument = self._steady.expressions[expression]
            with np.errstate(all="ignore"):
                if operation == "read":
                    known[expression] = x
                elif operation == "number":
                    known[expression] = np.full(x.shape, argument, dtype=float)
                elif operation == "near":
                    known[expression] = known[operands[0]] * (1 + nudge)
                else:
                    known[expression] = BY_NAME[operation].value(*map(known.get, operands)).astype(float)
        return known[wanted]

    def _course_of(self, expression: int) -> Course:
        operation, operands, _ = self._steady.expressions[expression]
        if operation == "read":
            return Course.MONOTONE
        courses = [self._courses[operand] for operand in operands]
        if max(courses, default=Course.CONSTANT) is not Course.MONOTONE:
            return max(courses, default=Course.CONSTANT)
        if operation in (*ROUNDINGS, *COMPARISONS):
            return Course.CONSTANT if self._cut_at_jumps(expression) else Course.UNKNOWN
        return Course.MONOTONE if self._is_monotone(operation, operands) else Course.UNKNOWN

    def _moves(self, expression: int) -> bool:
        return self._courses[expression] is Course.MONOTONE

    def _is_monotone(self, operation: str, operands: tuple[int, ...]) -> bool:
        """For operands that are monotone or constant."""
        first, last = operands[0], operands[-1]
        if operation == "where":
            return not self._moves(first)
        if operation == "abs" or (operation == "div" and self._moves(last) and not self._moves(first)):
            return self._cut(lambda x: np.sign(self.value(last, x)))
        if len(operands) == 1:
            return operation in ("near", "sqrt")
        if not (self._moves(first) and self._moves(last)):
            return operation != "pow"

        a, b = self.at_ends(first), self.at_ends(last)
        together = np.sign(a[1] - a[0]) * np.sign(b[1] - b[0])
        if operation == "sub":
            return bool((together <= 0).all())
        if operation == "mul":
            return bool((together >= 0).all() and (a >= 0).all() and (b >= 0).all())
        return operation in ("add", "min", "max") and bool((together >= 0).all())

    def _cut_at_jumps(self, expression: int) -> bool:
        """Of a rounding or a comparison. Says whether it is now constant on each cell."""
        operation, operands, _ = self._steady.expressions[expression]
        first, last = operands[0], operands[-1]
        if operation in COMPARISONS and self._moves(first) and self._moves(last):
            return first == last

        def steps(x: Floats) -> Floats:
            if operation != "eq":
                return self.value(expression, x)
            a, b = self.value(first, x), self.value(last, x)
            return (a > b).astype(float) - (a < b)  # which is monotone, as a == b is not

        self.jumping.append(expression)
        return self._cut(steps)

    def _cut(self, steps: Callable[[Floats], Floats]) -> bool:
        """At the jumps of a function that is monotone on each cell. Says whether they were few enough."""
        below, above = _ranks(self.starts), _ranks(self.ends)
        at_below, at_above = steps(self.starts), steps(self.ends)
        if len(below) + np.abs(at_above - at_below).sum() > MAX_CELLS:  # its values are whole
            return False
        found = []
        while len(below):
            holds_a_jump = at_below != at_above
            are_neighbours = below + 1 == above
            found.append(above[holds_a_jump & are_neighbours])
            is_open = holds_a_jump & ~are_neighbours
            below, above, at_below, at_above = (each[is_open] for each in (below, above, at_below, at_above))
            middle = (below >> 1) + (above >> 1) + (below & above & 1)  # which cannot overflow
            at_middle = steps(_doubles(middle))
            below, above = np.concatenate([below, middle]), np.concatenate([middle, above])
            at_below, at_above = np.concatenate([at_below, at_middle]), np.concatenate([at_middle, at_above])

        jumps = _doubles(np.concatenate(found))
        if len(jumps):
            self.starts = np.union1d(self.starts, jumps)
            self.ends = np.append(np.nextafter(self.starts[1:], -np.inf) + 0.0, self.ends[-1])
            self._at_ends = {}
        return True


def _ranks(doubles: Floats) -> np.ndarray:
    """Integers in the order of the doubles, in which neighbours differ by 1. Both zeros are 0."""
    magnitudes = np.abs(doubles).view(np.int64)
    return np.where(doubles < 0, -magnitudes, magnitudes)


def _doubles(ranks: np.ndarray) -> Floats:
    magnitudes = np.abs(ranks).view(float)
    return np.where(ranks < 0, -magnitudes, magnitudes)

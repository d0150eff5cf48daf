"""Answers questions about one block by following its paths, each with its `conditions`.

An instruction is followed as the user's code ran it: first the test of a `where`, and then only the arm that is chosen.
The paths cover every run, so what holds at the end of each holds always. Where they are too many, the choices that lie
furthest from the question are not followed, and count as leaves with their plain ranges. That is always sound.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from gridgap.models.ir.operations import COMPARISONS
from gridgap.models.ir.program import Block
from gridgap.models.ir.range_analysis import ANYTHING, ValueRange, range_of_operation
from gridgap.models.rewriting.conditions import Conditions
from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.steady import SteadyValues
from gridgap.models.rewriting.terms import Term, Terms

CHOICES = ("where", "min", "max", "abs", *COMPARISONS)
#: A question is tried with so many choices followed, and then with fewer...
CHOICES_FOLLOWED = (64, 24, 12, 6)
FEW_CHOICES_FOLLOWED = (16, 6)
#: ...if it makes more tests than this.
TESTS_PER_TRY = 600
#: The questions of one pass make no more tests than this, which takes a few seconds.
TESTS_IN_ALL = 25_000
#: A question follows at most so many instructions, and a steady value so many expressions. Both keep recursion short.
MAX_INSTRUCTIONS = 160
MAX_EXPRESSIONS = 30

#: The position of a test, and the answer that it is known to have.
Guard = Iterable[tuple[int, bool]]


class Order(NamedTuple):
    """That an instruction's value is at most a steady expression's (side 1), or at least that (side −1)."""

    position: int
    expression: int
    side: int


class Question(NamedTuple):
    """A comparison of two instructions. None stands for 0."""

    test: str
    first: int | None
    second: int | None


class Setting:
    """What the searches of one program's blocks share."""

    def __init__(self, steady: SteadyValues, region: Region) -> None:
        self.steady = steady
        self.region = region
        self.tests_left = TESTS_IN_ALL


class _TooManyPaths(Exception):
    pass


class PathSearch:
    """`ranges` has one for each instruction, and `orders` hold of the block's reads."""

    def __init__(
        self,
        block: Block,
        number: int,
        ranges: Sequence[ValueRange],
        setting: Setting,
        orders: Iterable[Order] = (),
    ) -> None:
        self._instructions = block.instructions
        self._expressions = setting.steady.in_block[number]
        self._is_looped = len(block.turns) > 1
        self._ranges = ranges
        self._ranges_of_expressions = dict(zip(self._expressions, ranges, strict=True))
        self._setting = setting
        self._terms = Terms()
        self._zero = self._terms.constant(0.0)
        self._steady_terms: dict[int, Term] = {}
        self._followed: set[int] = set()
        self._tests_left = 0
        self._at_the_start = Conditions(self._terms)
        for position, expression, side in orders:
            lower, upper = (self._as_a_leaf(position), self._steady(expression))[::side]
            if not (lower.range.may_be_nan or upper.range.may_be_nan):
                self._at_the_start = self._at_the_start.given(lower, upper)

    def range_of(self, position: int, in_depth: bool = True) -> ValueRange:
        for start in self._tries([position], CHOICES_FOLLOWED if in_depth else FEW_CHOICES_FOLLOWED):
            try:
                by_path = [path.tight_range_of(term) for path, term in self._values(position, start)]
            except _TooManyPaths:
                continue
            return reduce(ValueRange.hull, by_path).both(self._ranges[position])
        return self._ranges[position]

    def sure_answer(self, question: Question, guard: Guard) -> bool | None:
        """The one answer that it has wherever the guard holds. None if it may have both."""
        guard = sorted(guard)
        operands = [position for position in question[1:] if position is not None]
        for start in self._tries([*operands, *(test for test, _ in guard)]):
            seen: set[bool] = set()
            try:
                for path in self._within(guard, start):
                    for further, (a, b) in self._all_values(question[1:], path):
                        seen.update(answer for _, answer in self._answers(further, question.test, a, b))
                        if len(seen) == 2:
                            return None
            except _TooManyPaths:
                continue
            return seen.pop() if seen else None
        return None

    def keeps(self, order: Order) -> bool:
        """Whether it holds in every run."""
        limit = self._steady(order.expression)
        for start in self._tries([order.position]):
            try:
                return all(
                    answer
                    for path, term in self._values(order.position, start)
                    for _, answer in self._answers(path, "le", *(term, limit)[:: order.side])
                )
            except _TooManyPaths:
                continue
        return False

    # How far a question is followed.

    def _tries(self, positions: list[int], depths: Sequence[int] = CHOICES_FOLLOWED) -> Iterator[Conditions]:
        """Sets up each try in turn, and gives the conditions from which it starts."""
        tried = None
        for choices in depths:
            self._followed = self._nearest(positions, choices)
            self._tests_left = TESTS_PER_TRY
            if self._setting.tests_left > 0 and self._followed != tried:
                tried = self._followed
                self._at_the_start.resolved = {}
                yield self._at_the_start

    def _nearest(self, positions: list[int], choices: int) -> set[int]:
        """Going back through the block from each of these positions at once."""
        followed: set[int] = set()
        waiting = sorted((0, position) for position in positions)  # each with how far back it lies
        while waiting and len(followed) < MAX_INSTRUCTIONS:
            distance, position = heapq.heappop(waiting)
            operation, operands, _ = self._instructions[position]
            is_steady_in_a_loop = self._is_looped and self._expressions[position] is not None
            if position in followed or not operands or is_steady_in_a_loop:
                continue
            choices -= operation in CHOICES
            if choices >= 0 or operation not in CHOICES:
                followed.add(position)
                for operand in operands:
                    heapq.heappush(waiting, (distance + position - operand, operand))
        return followed

    # Following.

    def _as_a_leaf(self, position: int) -> Term:
        if (number := self._ranges[position].number) is not None:
            return self._terms.constant(number)
        if (expression := self._expressions[position]) is not None:
            return self._steady(expression)
        return self._terms.leaf(position, self._ranges[position])

    def _steady(self, wanted: int) -> Term:
        """In the inputs, so that a size cancels against its multiple, whichever block has worked that out."""
        steady, made = self._setting.steady, self._steady_terms
        if wanted not in made:
            behind = steady.behind([wanted])
            if len(behind) > MAX_EXPRESSIONS:
                made[wanted] = self._steady_leaf(wanted, ANYTHING)
            else:
                for expression in behind:
                    made[expression] = self._of_expression(expression)
        return made[wanted]

    def _of_expression(self, expression: int) -> Term:
        """Once its operands have their terms. A choice is not followed."""
        operation, operands, argument = self._setting.steady.expressions[expression]
        if operation == "number":
            return self._terms.constant(argument)
        if operation == "read":
            low, high, _ = self._setting.region
            return self._steady_leaf(expression, ValueRange(low[argument], high[argument]))
        terms = [self._steady_terms[operand] for operand in operands]
        if operation in CHOICES:
            return self._steady_leaf(
                expression, range_of_operation(operation, [term.range for term in terms])
            )
        return self._terms.apply(operation, *terms)

    def _steady_leaf(self, expression: int, known: ValueRange) -> Term:
        in_the_block = self._ranges_of_expressions.get(expression, ANYTHING)
        return self._terms.leaf(("expression", expression), known.both(in_the_block))

    def _values(self, position: int | None, path: Conditions) -> Iterator[tuple[Conditions, Term]]:
        """Each path that goes on from this one, with the instruction's term on it."""
        if position is None:
            yield path, self._zero
        elif position in path.resolved:
            yield path, path.resolved[position]
        elif position not in self._followed:
            yield path, self._as_a_leaf(position)
        else:
            for further, term in self._operated(position, path):
                is_a_choice = self._instructions[position].operation == "where"
                known = further.given_range(term, self._ranges[position]) if is_a_choice else further
                known.resolved[position] = term
                yield known, term

    def _all_values(
        self, positions: Sequence[int | None], path: Conditions
    ) -> Iterator[tuple[Conditions, tuple[Term, Term]]]:
        """Of the first and the last, which may be one."""
        for further, a in self._values(positions[0], path):
            for furthest, b in self._values(positions[-1], further):
                yield furthest, (a, b)

    def _operated(self, position: int, path: Conditions) -> Iterator[tuple[Conditions, Term]]:
        operation, operands, _ = self._instructions[position]
        if operation == "where":
            for further, holds in self._truths(operands[0], path):
                yield from self._values(operands[1 if holds else 2], further)
            return
        terms = self._terms
        for further, (a, b) in self._all_values(operands, path):
            if operation not in CHOICES:
                yield further, terms.apply(operation, *(a, b)[: len(operands)])
                continue
            if operation == "min":
                question, if_so, if_not = ("lt", b, a), b, a
            elif operation == "max":
                question, if_so, if_not = ("lt", a, b), b, a
            elif operation == "abs":
                question, if_so, if_not = ("lt", a, self._zero), terms.apply("sub", self._zero, a), a
            else:
                question, if_so, if_not = (operation, a, b), terms.constant(1.0), self._zero
            for furthest, answer in self._answers(further, *question):
                yield furthest, if_so if answer else if_not

    def _truths(self, test: int, path: Conditions) -> Iterator[tuple[Conditions, bool]]:
        for further, term in self._values(test, path):
            if (truth := term.range.truth) is not None:
                yield further, truth
            else:
                for furthest, is_zero in self._answers(further, "eq", term, self._zero):
                    yield furthest, not is_zero

    def _within(self, guard: list[tuple[int, bool]], path: Conditions) -> Iterator[Conditions]:
        if not guard:
            yield path
            return
        (test, wanted), *rest = guard
        for further, holds in self._truths(test, path):
            if holds == wanted:
                yield from self._within(rest, further)

    def _answers(self, path: Conditions, test: str, a: Term, b: Term) -> Iterator[tuple[Conditions, bool]]:
        self._tests_left -= 1
        self._setting.tests_left -= 1
        if self._tests_left < 0:
            raise _TooManyPaths
        return path.answers(test, a, b)

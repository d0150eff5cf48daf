"""A step as a piecewise-linear map: symbolic execution, in which a path ends as soon as its conditions cannot hold.

An instruction is followed as the code ran it: first the test of a choice, and then only the arm that is chosen. Each
comparison that a path has not settled forks it, and adds an inequality to its cone.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.cones import Cone, Prover
from gridgap.models.bounds.balance.linear_values import (
    ARITHMETIC,
    LinearValue,
    LinearValues,
    simplest_comparison,
)
from gridgap.models.bounds.balance.merging import LinearPiece, merged
from gridgap.models.bounds.balance.variables import MAX_VARIABLES, StepVariables, TooIntricate
from gridgap.models.memory_cap import claim
from gridgap.models.parameters import Floats
from gridgap.models.stopwatch import running_stopwatch

#: Some outputs of a step are given up once they have had so many paths, or all steps together so many, which take
#: some twenty seconds; or if so many pieces are left after they have been merged.
MAX_PATHS = 1500
MAX_PATHS_IN_ALL = 4000
MAX_PIECES = 96

#: How one number may stand to another.
_BELOW, _EQUAL, _ABOVE = -1, 0, 1
_TRUE_IF = {"lt": {_BELOW}, "le": {_BELOW, _EQUAL}, "eq": {_EQUAL}}


class LinearMap(NamedTuple):
    """Every point that meets the `given` inequalities lies in one of the pieces if it is clear of the `floors`."""

    pieces: list[LinearPiece]
    given: Cone
    #: The indices of the variables that were met on the way. All of them are taken to be finite.
    variables: list[int]
    #: For the number 1 and each size that is taken to be above 0, by its index: it must be above this row · |v|.
    floors: dict[int, Floats]


class _OpenPath(NamedTuple):
    values: dict[int, LinearValue]
    cone: Cone
    #: For pairs of identities, how the first may still stand to the second.
    orders: dict[tuple[int, int], frozenset[int]]
    #: The instructions that are yet to be worked out, the next one last.
    waiting: list[int]


class PathCount:
    """Of all the maps of one trace so far."""

    def __init__(self) -> None:
        self.paths = 0


def linear_map(variables: StepVariables, outputs: Sequence[int], count: PathCount) -> LinearMap:
    """For the instructions at these positions. If they have too many paths, each is just an opaque variable."""
    try:
        return _Execution(variables, variables.opaque, count).map_of(outputs)
    except TooIntricate:
        return _Execution(variables, set(outputs), count).map_of(outputs)


class _Execution:
    def __init__(self, variables: StepVariables, opaque: set[int], count: PathCount) -> None:
        self._block = variables.block
        self._opaque = opaque
        self._values = LinearValues(variables)
        self._floors = {index: np.zeros(MAX_VARIABLES) for index in (0, *self._values.positive)}
        self._count = count
        self._last_path = min(count.paths + MAX_PATHS, MAX_PATHS_IN_ALL)

    def map_of(self, outputs: Sequence[int]) -> LinearMap:
        pieces = []
        open_paths = [_OpenPath({}, Cone.everything(MAX_VARIABLES), {}, list(outputs))]
        while open_paths:
            claim()
            running_stopwatch().check()
            path = open_paths.pop()
            if path.waiting:
                open_paths += self._advance(path)
            else:
                pieces.append(self._piece(path, outputs))
        pieces = merged(pieces, self._values.given)
        if len(pieces) > MAX_PIECES:
            raise TooIntricate
        return LinearMap(pieces, self._values.given, sorted(self._values.met), self._floors)

    def _piece(self, path: _OpenPath, outputs: Sequence[int]) -> LinearPiece:
        rows, errors = zip(
            *(self._values.as_output(position, path.values[position]) for position in outputs), strict=True
        )
        return LinearPiece(path.cone, np.array(rows), np.array(errors))

    # Following a path.

    def _advance(self, path: _OpenPath) -> list[_OpenPath]:
        """Works out instructions until the path ends or forks. Gives the paths that go on from there."""
        values, waiting = path.values, path.waiting
        while waiting:
            position = waiting[-1]
            if position in values:
                waiting.pop()
                continue
            operation, operands, _ = self._block.instructions[position]
            if not operands or position in self._opaque or not _is_followed(operation):
                values[position] = self._values.leaf(position)
                continue

            needed = operands[:1] if operation == "where" else operands
            if missing := [operand for operand in needed if operand not in values]:
                waiting += missing
            elif operation in ARITHMETIC:
                values[position] = self._values.arithmetic(
                    position, *(values[operand] for operand in operands)
                )
            elif operation == "near":
                values[position] = self._values.near(values[operands[0]])
            elif (forks := self._choose(path, position)) is not None:
                return forks
        return [path]

    def _choose(self, path: _OpenPath, position: int) -> list[_OpenPath] | None:
        """Makes a choice or a comparison if the path settles it. If not, gives paths that do."""
        operation, operands, _ = self._block.instructions[position]
        compared = operands[:1] if operation in ("where", "abs") else operands
        a, b, *_ = *(path.values[operand] for operand in compared), self._values.number(0.0)
        first, second = simplest_comparison(a, b)
        test = {"min": "le", "max": "lt", "abs": "lt", "where": "eq"}.get(operation, operation)
        possible = self._orders(path, first, second)
        if possible is None:
            path.values[position] = self._values.as_opaque(position)
            return None
        if possible & _TRUE_IF[test] and possible - _TRUE_IF[test]:
            are_whole = all(self._block.facts[operand].whole for operand in compared)
            return list(self._forks(path, a, b, possible, test, are_whole))

        answer = possible <= _TRUE_IF[test]
        if operation == "where":
            chosen = operands[2] if answer else operands[1]
            if chosen in path.values:
                path.values[position] = path.values[chosen]
            else:
                path.waiting.append(chosen)
        elif operation == "min":
            path.values[position] = a if answer else b
        elif operation == "max":
            path.values[position] = b if answer else a
        elif operation == "abs":
            path.values[position] = self._values.negated(a) if answer else a
        else:
            path.values[position] = self._values.number(float(answer))
        return None

    def _orders(self, path: _OpenPath, a: LinearValue, b: LinearValue) -> frozenset[int] | None:
        """How a may stand to b on a path. None if either is NaN, which stands in no order."""
        if math.isnan(a.number or 0.0) or math.isnan(b.number or 0.0):
            return None
        if None not in (a.number, b.number) or math.isinf(a.number or 0.0) or math.isinf(b.number or 0.0):
            x, y = a.number or 0.0, b.number or 0.0  # beside an infinity, 0 stands in for any finite value
            return frozenset({(x > y) - (x < y)})
        if a.identity == b.identity:
            return frozenset({_EQUAL})
        return path.orders.get((a.identity, b.identity), frozenset({_BELOW, _EQUAL, _ABOVE}))

    def _forks(
        self,
        path: _OpenPath,
        a: LinearValue,
        b: LinearValue,
        possible: frozenset[int],
        test: str,
        are_whole: bool,
    ) -> Iterator[_OpenPath]:
        """One for each answer that can be given. Not being equal counts as two, since each has to be convex."""
        if test == "eq":
            cases = [frozenset({order}) for order in sorted(possible)]
        else:
            cases = [possible & _TRUE_IF[test], possible - _TRUE_IF[test]]
        alive = []
        for case in cases:
            cone = path.cone
            gap = 1.0 if are_whole and _EQUAL not in case else 0.0
            if _BELOW not in case:
                cone = self._values.requiring(cone, a, b, gap)
            if _ABOVE not in case:
                cone = self._values.requiring(cone, b, a, gap)
            if not self._is_empty(cone):
                alive.append((case, cone))

        self._count.paths += max(len(alive) - 1, 0)
        if self._count.paths > self._last_path:
            raise TooIntricate
        first, second = (value.identity for value in simplest_comparison(a, b))
        for case, cone in alive:
            mirrored = frozenset(-order for order in case)
            orders = path.orders | {(first, second): case, (second, first): mirrored}
            yield _OpenPath(dict(path.values), cone, orders, list(path.waiting))

    def _is_empty(self, cone: Cone) -> bool:
        """Whether it needs the number 1, or a size that is above 0, to be 0 but for rounding."""
        known = Prover(cone.meeting(self._values.given))
        for index in self._floors:
            slack = known.slack_of(-np.eye(MAX_VARIABLES)[index])
            if slack is not None:
                self._floors[index] = np.maximum(self._floors[index], slack)
                return True
        return False


def _is_followed(operation: str) -> bool:
    return operation in (*ARITHMETIC, *_TRUE_IF, "min", "max", "abs", "where", "near")

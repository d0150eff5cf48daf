"""A step as a piecewise-linear map: symbolic execution, in which a path ends as soon as its conditions cannot hold.

On a path each value is a polynomial in the step's `variables`, and is linear but for a division by a size. A condition
is multiplied through by that size, which is above 0. A value that is not of this form goes on as an opaque variable.

Rounding. Each value also has its *magnitude*: the same polynomial with nothing cancelled, in the variables' absolute
values. A chain of n operations is off by at most n × 1.1e-16 of that, so MARGIN × the magnitude covers thousands. It
becomes the slack of a condition, so that a point near a tie takes both paths, and the error of an output.
"""

import math
import operator
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.cones import Cone, Prover
from gridgap.models.bounds.balance.merging import LinearPiece, merged
from gridgap.models.bounds.balance.variables import (
    MAX_VARIABLES,
    StepVariables,
    TooIntricate,
    Variable,
    reads_of,
)
from gridgap.models.bounds.paths.polynomials import (
    ONE,
    Polynomial,
    constant,
    lone_unknown,
    minus,
    monomial_quotient,
    negated,
    of_unknown,
    plus,
    times,
)
from gridgap.models.bounds.paths.rounding import MARGIN
from gridgap.models.bounds.paths.values import is_moderate
from gridgap.models.ir.operations import BY_NAME
from gridgap.models.memory_cap import claim
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.registers import register_read
from gridgap.models.stopwatch import running_stopwatch

#: A step is given up once it has had so many paths, or if so many pieces are left after they have been merged.
MAX_PATHS = 1500
MAX_PIECES = 96
#: An end of a range is no help if it lies this many times a variable's usual size from 0.
FAR = 1e3

#: How one number may stand to another.
_BELOW, _EQUAL, _ABOVE = -1, 0, 1
_TRUE_IF = {"lt": {_BELOW}, "le": {_BELOW, _EQUAL}, "eq": {_EQUAL}}
_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}


class LinearMap(NamedTuple):
    """Every point that meets the `given` inequalities lies in one of the pieces if it is clear of the `floors`."""

    pieces: list[LinearPiece]
    given: Cone
    #: The indices of the variables that were met on the way. All of them are taken to be finite.
    variables: list[int]
    #: For the number 1 and each size that is taken to be above 0, by its index: it must be above this row · |v|.
    floors: dict[int, Floats]


class _Linear(NamedTuple):
    polynomial: Polynomial
    magnitude: Polynomial
    #: Values with the same identity are the same double.
    identity: int
    #: Unless it is None, the value is exactly this.
    number: float | None = None
    #: Two values that stand to each other as this one does to 0, if it is their difference or a multiple of that.
    signed_as: "tuple[_Linear, _Linear] | None" = None


class _Path(NamedTuple):
    values: dict[int, _Linear]
    cone: Cone
    #: For pairs of identities, how the first may still stand to the second.
    orders: dict[tuple[int, int], frozenset[int]]
    #: The instructions that are yet to be worked out, the next one last.
    waiting: list[int]


def linear_map(variables: StepVariables, outputs: Sequence[int]) -> LinearMap:
    """For the instructions at these positions. If they have too many paths, each is just an opaque variable."""
    try:
        return _Execution(variables, variables.opaque).map_of(outputs)
    except TooIntricate:
        return _Execution(variables, set(outputs)).map_of(outputs)


class _Execution:
    def __init__(self, variables: StepVariables, opaque: set[int]) -> None:
        self._variables = variables
        self._block = variables.block
        self._opaque = opaque
        self._identities: dict[Hashable, int] = {}
        self._positive = {variables.of_register(register) for register in variables.positive}
        self._met = {0, *self._positive}
        self._floors = {index: np.zeros(MAX_VARIABLES) for index in sorted(self._met)}
        self._paths = 1
        self._given = Cone.everything(MAX_VARIABLES)
        for index in sorted(self._met):
            self._given = self._given.with_row(variables.row({index: 1.0}), np.zeros(MAX_VARIABLES))
        self._leaves: dict[int, _Linear] = {}

    def map_of(self, outputs: Sequence[int]) -> LinearMap:
        pieces = []
        open_paths = [_Path({}, Cone.everything(MAX_VARIABLES), {}, list(outputs))]
        while open_paths:
            claim()
            running_stopwatch().check()
            path = open_paths.pop()
            if path.waiting:
                open_paths += self._advance(path)
            else:
                pieces.append(self._piece(path, outputs))
        pieces = merged(pieces, self._given)
        if len(pieces) > MAX_PIECES:
            raise TooIntricate
        return LinearMap(pieces, self._given, sorted(self._met), self._floors)

    def _piece(self, path: _Path, outputs: Sequence[int]) -> LinearPiece:
        rows, errors = [], []
        for position in outputs:
            value = path.values[position]
            if not self._is_usable(value) or self._denominator(value.magnitude) != {ONE: 1.0}:
                value = self._as_opaque(position)
            rows.append(self._row(value.polynomial))
            errors.append(MARGIN * self._row(value.magnitude).sum())
        return LinearPiece(path.cone, np.array(rows), np.array(errors))

    # Following a path.

    def _advance(self, path: _Path) -> list[_Path]:
        """Works out instructions until the path ends or forks. Gives the paths that go on from there."""
        values, waiting = path.values, path.waiting
        while waiting:
            position = waiting[-1]
            if position in values:
                waiting.pop()
                continue
            operation, operands, _ = self._block.instructions[position]
            if not operands or position in self._opaque or not _is_followed(operation):
                values[position] = self._leaf(position)
                continue

            needed = operands[:1] if operation == "where" else operands
            if missing := [operand for operand in needed if operand not in values]:
                waiting += missing
            elif operation in _ARITHMETIC:
                values[position] = self._arithmetic(position, *(values[operand] for operand in operands))
            elif operation == "near":
                value = values[operands[0]]
                doubled = plus(value.magnitude, value.magnitude)
                values[position] = _Linear(value.polynomial, doubled, self._identity("near", value.identity))
            elif (forks := self._choose(path, position)) is not None:
                return forks
        return [path]

    def _choose(self, path: _Path, position: int) -> list[_Path] | None:
        """Makes a choice or a comparison if the path settles it. If not, gives paths that do."""
        operation, operands, _ = self._block.instructions[position]
        compared = operands[:1] if operation in ("where", "abs") else operands
        a, b, *_ = *(path.values[operand] for operand in compared), self._number(0.0)
        first, second = _simplest_comparison(a, b)
        test = {"min": "le", "max": "lt", "abs": "lt", "where": "eq"}.get(operation, operation)
        possible = self._orders(path, first, second)
        if possible is None:
            path.values[position] = self._as_opaque(position)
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
            path.values[position] = self._negated(a) if answer else a
        else:
            path.values[position] = self._number(float(answer))
        return None

    def _orders(self, path: _Path, a: _Linear, b: _Linear) -> frozenset[int] | None:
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
        self, path: _Path, a: _Linear, b: _Linear, possible: frozenset[int], test: str, are_whole: bool
    ) -> Iterator[_Path]:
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
                cone = self._requiring(cone, a, b, gap)
            if _ABOVE not in case:
                cone = self._requiring(cone, b, a, gap)
            if not self._is_empty(cone):
                alive.append((case, cone))

        self._paths += max(len(alive) - 1, 0)
        if self._paths > MAX_PATHS:
            raise TooIntricate
        first, second = (value.identity for value in _simplest_comparison(a, b))
        for case, cone in alive:
            mirrored = frozenset(-order for order in case)
            orders = path.orders | {(first, second): case, (second, first): mirrored}
            yield _Path(dict(path.values), cone, orders, list(path.waiting))

    def _requiring(self, cone: Cone, larger: _Linear, smaller: _Linear, gap: float = 0.0) -> Cone:
        """With larger >= smaller + gap. If that is not linear it is left out, which is sound."""
        magnitude = plus(plus(larger.magnitude, smaller.magnitude), constant(gap))
        denominator = self._denominator(magnitude)
        if denominator is None:
            return cone
        difference = minus(minus(larger.polynomial, smaller.polynomial), constant(gap))
        slack = MARGIN * self._row(times(magnitude, denominator))
        return cone.with_row(self._row(times(difference, denominator)), slack)

    def _is_empty(self, cone: Cone) -> bool:
        """Whether it needs the number 1, or a size that is above 0, to be 0 but for rounding."""
        known = Prover(cone.meeting(self._given))
        for index in self._floors:
            slack = known.slack_of(-np.eye(MAX_VARIABLES)[index])
            if slack is not None:
                self._floors[index] = np.maximum(self._floors[index], slack)
                return True
        return False

    # Values.

    def _identity(self, *key: Hashable) -> int:
        return self._identities.setdefault(key, len(self._identities))

    def _number(self, number: float) -> _Linear:
        return _Linear(constant(number), constant(abs(number)), self._identity("number", number), number)

    def _negated(self, value: _Linear) -> _Linear:
        if value.number is not None:
            return self._number(-value.number)
        return _Linear(negated(value.polynomial), value.magnitude, self._identity("negated", value.identity))

    def _leaf(self, position: int) -> _Linear:
        operation, _, argument = self._block.instructions[position]
        if operation == "number":
            return self._number(argument)
        if operation == "read":
            return self._read(position)
        if operation == "column":
            first, ratio = self._variables.as_multiple(position)
            if first != position:
                term = self._as_opaque(first).polynomial
                magnitude = times(term, constant(abs(ratio)))
                return _Linear(times(term, constant(ratio)), magnitude, self._identity("column", position))
        return self._as_opaque(position)

    def _read(self, position: int) -> _Linear:
        register = register_read(self._block, position)
        position = reads_of(self._block)[register]
        index = self._variables.of_register(register)
        term = of_unknown(index)
        if register in self._variables.registers.size_of:
            size = self._variables.of_register(self._variables.registers.size_of[register])
            term = times(term, {((size, -1),): 1.0})
        return self._variable(position, index, term, has_range=register not in self._variables.totals)

    def _as_opaque(self, position: int) -> _Linear:
        index = self._variables.index(Variable("opaque", position))
        return self._variable(position, index, of_unknown(index))

    def _variable(self, position: int, index: int, term: Polynomial, has_range: bool = True) -> _Linear:
        """The first time, the range of the instruction at this position joins what is given."""
        if index not in self._leaves:
            self._met.add(index)
            value = self._leaves[index] = _Linear(term, term, self._identity("variable", index))
            facts = self._block.facts[position]
            if has_range and abs(facts.low) <= FAR * facts.usual_size:
                self._given = self._requiring(self._given, value, self._number(facts.low))
            if has_range and abs(facts.high) <= FAR * facts.usual_size:
                self._given = self._requiring(self._given, self._number(facts.high), value)
        return self._leaves[index]

    def _arithmetic(self, position: int, a: _Linear, b: _Linear) -> _Linear:
        operation = self._block.instructions[position].operation
        if a.number is not None and b.number is not None:
            with np.errstate(all="ignore"):
                return self._number(float(BY_NAME[operation].value(a.number, b.number)))
        if not self._is_usable(a) or not self._is_usable(b):
            return self._as_opaque(position)
        if (exact := self._without_rounding(operation, a, b)) is not None:
            return exact

        identities = [a.identity, b.identity]
        identity = self._identity(
            operation, *(sorted(identities) if operation in ("add", "mul") else identities)
        )
        if operation in ("add", "sub"):
            polynomial = plus(a.polynomial, b.polynomial, 1.0 if operation == "add" else -1.0)
            value = _Linear(polynomial, plus(a.magnitude, b.magnitude), identity)
        else:
            factor = b if operation == "mul" else self._inverse(b)
            if factor is None:
                return self._as_opaque(position)
            value = _Linear(
                times(a.polynomial, factor.polynomial), times(a.magnitude, factor.magnitude), identity
            )
        is_linear = self._is_usable(value) and self._denominator(value.magnitude) is not None
        if not is_linear:
            return self._as_opaque(position)
        return value._replace(signed_as=self._signed_as(operation, a, b))

    def _signed_as(self, operation: str, a: _Linear, b: _Linear) -> tuple[_Linear, _Linear] | None:
        """The difference of two doubles has the right sign. So has a product, which is taken not to round to 0."""
        if operation == "sub":
            return _simplest_comparison(a, b)
        if operation == "add":
            return None
        for value, factor in ((a, b), (b, a)):
            if sign := self._sure_sign(factor):
                return _simplest_comparison(value, self._number(0.0))[::sign]
        return None

    def _sure_sign(self, value: _Linear) -> int:
        """That of a number or of a plain multiple of a size. It is 0 for anything else."""
        if len(value.polynomial) != 1:
            return 0
        [(monomial, coefficient)] = value.polynomial.items()
        is_plain = value.magnitude == {monomial: abs(coefficient)}
        if is_plain and all(unknown in self._positive for unknown, _ in monomial):
            return 1 if coefficient > 0 else -1
        return 0

    def _without_rounding(self, operation: str, a: _Linear, b: _Linear) -> _Linear | None:
        """The result, if it follows from a law that is exact for finite doubles."""
        if b.number == (0 if operation in ("add", "sub") else 1):
            return a
        if (operation, a.number) in (("add", 0), ("mul", 1)):
            return b
        if (operation == "mul" and 0 in (a.number, b.number)) or (
            operation == "sub" and a.identity == b.identity
        ):
            return self._number(0.0)
        return None

    def _inverse(self, value: _Linear) -> _Linear | None:
        """Only of a number or of a multiple of a size. If much has cancelled in that, its inverse is the less sure."""
        if len(value.polynomial) != 1 or value.magnitude.keys() != value.polynomial.keys():
            return None
        [(monomial, coefficient)] = value.polynomial.items()
        cancellation = value.magnitude[monomial] / abs(coefficient)
        if cancellation > FAR or (monomial != ONE and lone_unknown(monomial) not in self._positive):
            return None
        inverse = monomial_quotient(ONE, monomial)
        return _Linear({inverse: 1 / coefficient}, {inverse: cancellation / abs(coefficient)}, value.identity)

    # Linear forms.

    def _is_usable(self, value: _Linear) -> bool:
        return is_moderate(value.magnitude)

    def _denominator(self, p: Polynomial) -> Polynomial | None:
        """1, or the size that makes a polynomial linear when it is multiplied by it. None if neither does."""
        divisors = {unknown for monomial in p for unknown, power in monomial if power < 0}
        denominator = of_unknown(divisors.pop()) if divisors else {ONE: 1.0}
        is_linear = all(
            monomial == ONE or lone_unknown(monomial) is not None for monomial in times(p, denominator)
        )
        return denominator if is_linear else None

    def _row(self, p: Polynomial) -> Floats:
        return self._variables.row({lone_unknown(monomial) or 0: value for monomial, value in p.items()})


def _simplest_comparison(a: _Linear, b: _Linear) -> tuple[_Linear, _Linear]:
    """Two values that stand to each other as these do. So x < y and 0 < 2 (y − x) are one decision."""
    if b.number == 0 and a.signed_as:
        return a.signed_as
    if a.number == 0 and b.signed_as:
        return b.signed_as[1], b.signed_as[0]
    return a, b


def _is_followed(operation: str) -> bool:
    return operation in (*_ARITHMETIC, *_TRUE_IF, "min", "max", "abs", "where", "near")

"""The values of a step's instructions on one path, as linear forms with bounds on their rounding.

On a path each value is a polynomial in the step's `variables`, and is linear but for a division by a size. A condition
is multiplied through by that size, which is above 0. A value that is not of this form goes on as an opaque variable.

Rounding. Each value also has its *magnitude*: the same polynomial with nothing cancelled, in the variables' absolute
values. A chain of n operations is off by at most n × 1.1e-16 of that, so MARGIN × the magnitude covers thousands. It
becomes the slack of a condition, so that a point near a tie takes both paths, and the error of an output.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.cones import Cone
from gridgap.models.bounds.balance.variables import (
    MAX_VARIABLES,
    StepVariables,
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
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.registers import register_read

#: An end of a range is no help if it lies this many times a variable's usual size from 0.
FAR = 1e3
ARITHMETIC = ("add", "sub", "mul", "div")


class LinearValue(NamedTuple):
    polynomial: Polynomial
    magnitude: Polynomial
    #: Values with the same identity are the same double.
    identity: int
    #: Unless it is None, the value is exactly this.
    number: float | None = None
    #: Two values that stand to each other as this one does to 0, if it is their difference or a multiple of that.
    signed_as: "tuple[LinearValue, LinearValue] | None" = None


class LinearValues:
    """Makes the values of one map, and notes the variables that it meets."""

    def __init__(self, variables: StepVariables) -> None:
        self._variables = variables
        self._block = variables.block
        self._identities: dict[Hashable, int] = {}
        self._leaves: dict[int, LinearValue] = {}
        #: The indices of the sizes that are taken to be above 0, and those of all variables so far.
        self.positive = sorted(variables.of_register(register) for register in variables.positive)
        self.met = {0, *self.positive}
        #: What holds of those in every run.
        self.given = Cone.everything(MAX_VARIABLES)
        for index in sorted(self.met):
            self.given = self.given.with_row(variables.row({index: 1.0}), np.zeros(MAX_VARIABLES))

    def as_output(self, position: int, value: LinearValue) -> tuple[Floats, float]:
        """Its row, and its error as a multiple of the largest magnitude of a variable."""
        if not self._is_usable(value) or self._denominator(value.magnitude) != {ONE: 1.0}:
            value = self.as_opaque(position)
        return self._row(value.polynomial), MARGIN * self._row(value.magnitude).sum()

    def requiring(self, cone: Cone, larger: LinearValue, smaller: LinearValue, gap: float = 0.0) -> Cone:
        """With larger >= smaller + gap. If that is not linear it is left out, which is sound."""
        magnitude = plus(plus(larger.magnitude, smaller.magnitude), constant(gap))
        denominator = self._denominator(magnitude)
        if denominator is None:
            return cone
        difference = minus(minus(larger.polynomial, smaller.polynomial), constant(gap))
        slack = MARGIN * self._row(times(magnitude, denominator))
        return cone.with_row(self._row(times(difference, denominator)), slack)

    # Values.

    def _identity(self, *key: Hashable) -> int:
        return self._identities.setdefault(key, len(self._identities))

    def number(self, number: float) -> LinearValue:
        return LinearValue(constant(number), constant(abs(number)), self._identity("number", number), number)

    def negated(self, value: LinearValue) -> LinearValue:
        if value.number is not None:
            return self.number(-value.number)
        return LinearValue(
            negated(value.polynomial), value.magnitude, self._identity("negated", value.identity)
        )

    def near(self, value: LinearValue) -> LinearValue:
        """The user's own code may get its last digits otherwise, so its magnitude counts twice."""
        doubled = plus(value.magnitude, value.magnitude)
        return LinearValue(value.polynomial, doubled, self._identity("near", value.identity))

    def leaf(self, position: int) -> LinearValue:
        operation, _, argument = self._block.instructions[position]
        if operation == "number":
            return self.number(argument)
        if operation == "read":
            return self._read(position)
        if operation == "column":
            first, ratio = self._variables.as_multiple(position)
            if first != position:
                term = self.as_opaque(first).polynomial
                magnitude = times(term, constant(abs(ratio)))
                return LinearValue(
                    times(term, constant(ratio)), magnitude, self._identity("column", position)
                )
        return self.as_opaque(position)

    def _read(self, position: int) -> LinearValue:
        register = register_read(self._block, position)
        position = reads_of(self._block)[register]
        index = self._variables.of_register(register)
        term = of_unknown(index)
        if register in self._variables.registers.size_of:
            size = self._variables.of_register(self._variables.registers.size_of[register])
            term = times(term, {((size, -1),): 1.0})
        return self._variable(position, index, term, has_range=register not in self._variables.totals)

    def as_opaque(self, position: int) -> LinearValue:
        index = self._variables.index(Variable("opaque", position))
        return self._variable(position, index, of_unknown(index))

    def _variable(self, position: int, index: int, term: Polynomial, has_range: bool = True) -> LinearValue:
        """The first time, the range of the instruction at this position joins what is given."""
        if index not in self._leaves:
            self.met.add(index)
            value = self._leaves[index] = LinearValue(term, term, self._identity("variable", index))
            facts = self._block.facts[position]
            if has_range and abs(facts.low) <= FAR * facts.usual_size:
                self.given = self.requiring(self.given, value, self.number(facts.low))
            if has_range and abs(facts.high) <= FAR * facts.usual_size:
                self.given = self.requiring(self.given, self.number(facts.high), value)
        return self._leaves[index]

    def arithmetic(self, position: int, a: LinearValue, b: LinearValue) -> LinearValue:
        operation = self._block.instructions[position].operation
        if a.number is not None and b.number is not None:
            with np.errstate(all="ignore"):
                return self.number(float(BY_NAME[operation].value(a.number, b.number)))
        if not self._is_usable(a) or not self._is_usable(b):
            return self.as_opaque(position)
        if (exact := self._without_rounding(operation, a, b)) is not None:
            return exact

        identities = [a.identity, b.identity]
        identity = self._identity(
            operation, *(sorted(identities) if operation in ("add", "mul") else identities)
        )
        if operation in ("add", "sub"):
            polynomial = plus(a.polynomial, b.polynomial, 1.0 if operation == "add" else -1.0)
            value = LinearValue(polynomial, plus(a.magnitude, b.magnitude), identity)
        else:
            factor = b if operation == "mul" else self._inverse(b)
            if factor is None:
                return self.as_opaque(position)
            value = LinearValue(
                times(a.polynomial, factor.polynomial), times(a.magnitude, factor.magnitude), identity
            )
        is_linear = self._is_usable(value) and self._denominator(value.magnitude) is not None
        if not is_linear:
            return self.as_opaque(position)
        return value._replace(signed_as=self._signed_as(operation, a, b))

    def _signed_as(
        self, operation: str, a: LinearValue, b: LinearValue
    ) -> tuple[LinearValue, LinearValue] | None:
        """The difference of two doubles has the right sign. So has a product, which is taken not to round to 0."""
        if operation == "sub":
            return simplest_comparison(a, b)
        if operation == "add":
            return None
        for value, factor in ((a, b), (b, a)):
            if sign := self._sure_sign(factor):
                first, second = simplest_comparison(value, self.number(0.0))
                return (first, second) if sign > 0 else (second, first)
        return None

    def _sure_sign(self, value: LinearValue) -> int:
        """That of a number or of a plain multiple of a size. It is 0 for anything else."""
        if len(value.polynomial) != 1:
            return 0
        [(monomial, coefficient)] = value.polynomial.items()
        is_plain = value.magnitude == {monomial: abs(coefficient)}
        if is_plain and all(unknown in self.positive for unknown, _ in monomial):
            return 1 if coefficient > 0 else -1
        return 0

    def _without_rounding(self, operation: str, a: LinearValue, b: LinearValue) -> LinearValue | None:
        """The result, if it follows from a law that is exact for finite doubles."""
        if b.number == (0 if operation in ("add", "sub") else 1):
            return a
        if (operation, a.number) in (("add", 0), ("mul", 1)):
            return b
        if (operation == "mul" and 0 in (a.number, b.number)) or (
            operation == "sub" and a.identity == b.identity
        ):
            return self.number(0.0)
        return None

    def _inverse(self, value: LinearValue) -> LinearValue | None:
        """Only of a number or of a multiple of a size. If much has cancelled in that, its inverse is the less sure."""
        if len(value.polynomial) != 1 or value.magnitude.keys() != value.polynomial.keys():
            return None
        [(monomial, coefficient)] = value.polynomial.items()
        cancellation = value.magnitude[monomial] / abs(coefficient)
        if cancellation > FAR or (monomial != ONE and lone_unknown(monomial) not in self.positive):
            return None
        inverse = monomial_quotient(ONE, monomial)
        return LinearValue(
            {inverse: 1 / coefficient}, {inverse: cancellation / abs(coefficient)}, value.identity
        )

    # Linear forms.

    def _is_usable(self, value: LinearValue) -> bool:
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


def simplest_comparison(a: LinearValue, b: LinearValue) -> tuple[LinearValue, LinearValue]:
    """Two values that stand to each other as these do. So x < y and 0 < 2 (y − x) are one decision."""
    if b.number == 0 and a.signed_as:
        return a.signed_as
    if a.number == 0 and b.signed_as:
        return b.signed_as[1], b.signed_as[0]
    return a, b

"""The lines of a block that computes bounds, and interval arithmetic in them."""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

from gridgap.models.compiler.tapes.polynomials import Polynomial, Product
from gridgap.models.compiler.tapes.program import LEAVES, Line

#: Stands for "no bound". No value is taken to be larger, and a product of four such is still a number.
HUGE = 1e60
_FOLDED: dict[str, Callable[[float, float], float]] = {
    "add": float.__add__, "sub": float.__sub__, "mul": float.__mul__, "min": min, "max": max,
    "lt": lambda a, b: float(a < b), "le": lambda a, b: float(a <= b),
}  # fmt: skip


class Unknown(NamedTuple):
    """The lines that bound it on a box, and say whether it may be undefined there. Then what holds on every box."""

    lower: int
    upper: int
    doubt: int
    low: float
    high: float
    whole: bool


class Formulas:
    """Equal lines are one line, and a line is known by its number."""

    def __init__(self) -> None:
        self.lines: list[Line] = []
        self._known: dict[Line, int] = {}
        self.no, self.yes = self.number(0.0), self.number(1.0)
        self.unknowns: dict[int, Unknown] = {}
        self._products: dict[Product, tuple[int, int, int]] = {}

    def line(self, *line: object) -> int:
        if (found := self._known.get(line)) is None:
            found = self._known[line] = len(self.lines)
            self.lines.append(line)
        return found

    def number(self, value: float) -> int:
        return self.line("number", float(value) + 0.0)

    def value(self, line: int) -> float | None:
        return self.lines[line][1] if self.lines[line][0] == "number" else None

    def do(self, name: str, a: int, b: int) -> int:
        x, y = self.value(a), self.value(b)
        if x is not None and y is not None and name in _FOLDED:
            return self.number(_FOLDED[name](x, y))
        if (
            (name in ("add", "sub") and y == 0)
            or (name == "mul" and y == 1)
            or (name in ("min", "max") and a == b)
        ):
            return a
        if (name == "add" and x == 0) or (name == "mul" and x == 1):
            return b
        return (
            self.line(name, *sorted((a, b)))
            if name in ("add", "mul", "min", "max")
            else self.line(name, a, b)
        )

    def where(self, condition: int, then: int, otherwise: int) -> int:
        if (known := self.value(condition)) is not None or then == otherwise:
            return then if known else otherwise
        return (
            condition
            if (then, otherwise) == (self.yes, self.no)
            else self.line("where", condition, then, otherwise)
        )

    def all(self, conditions: Iterable[int]) -> int:
        return reduce(lambda a, b: self.where(a, b, self.no), sorted(set(conditions)), self.yes)

    def any(self, conditions: Iterable[int]) -> int:
        return reduce(lambda a, b: self.where(a, self.yes, b), sorted(set(conditions)), self.no)

    def best(self, name: str, lines: Iterable[int]) -> int:
        """Their "min" or their "max"."""
        return reduce(lambda a, b: self.do(name, a, b), sorted(set(lines)))

    def signed(self, unknown: int) -> tuple[int, int, int]:
        """Its bounds, cut to the sign that it always has; and that sign, or 0."""
        own = self.unknowns[unknown]
        sign = 1 if own.low >= 0 else -1 if own.high <= 0 else 0
        if own.lower == own.upper or not sign:
            return own.lower, own.upper, sign
        cut = "max" if sign > 0 else "min"
        return self.do(cut, own.lower, self.no), self.do(cut, own.upper, self.no), sign

    def clear_of_zero(self, lower: int, upper: int) -> int:
        return self.any([self.do("lt", self.no, lower), self.do("lt", upper, self.no)])

    def inverse(self, lower: int, upper: int, sign: int) -> tuple[int, int, int]:
        """Where it is not 0."""
        if sign:
            ends = [
                self.do("max" if sign > 0 else "min", own, self.number(sign / HUGE)) for own in (upper, lower)
            ]
            return self.do("div", self.yes, ends[0]), self.do("div", self.yes, ends[1]), sign
        apart = self.clear_of_zero(lower, upper)
        return (
            self.where(apart, self.do("div", self.yes, upper), self.number(-HUGE)),
            self.where(apart, self.do("div", self.yes, lower), self.number(HUGE)),
            0,
        )

    def _times(self, a: tuple[int, int, int], b: tuple[int, int, int]) -> tuple[int, int, int]:
        a, b = (a, b) if b[2] else (b, a)

        def end(which: int) -> int:
            mine = [which if b[2] > 0 else 1 - which] if b[2] else [0, 1]
            theirs = [which if a[2] > 0 else 1 - which] if a[2] else [0, 1]
            return self.best(
                "max" if which else "min", (self.do("mul", a[i], b[j]) for i in mine for j in theirs)
            )

        return end(0), end(1), a[2] * b[2]

    def product(self, product: Product) -> tuple[int, int, int]:
        if product not in self._products:
            factors = []
            for unknown, power in product:
                own = self.unknowns[unknown]
                alone = len(product) == 1 and power == 1
                factor = (own.lower, own.upper, 0) if alone else self.signed(unknown)
                factor = factor if power > 0 else self.inverse(*factor)
                raised = reduce(self._times, [factor] * abs(power))
                factors.append(raised if power % 2 else (self.do("max", raised[0], self.no), raised[1], 1))
            self._products[product] = reduce(self._times, factors)
        return self._products[product]

    def bound(self, p: Polynomial, side: int, pad: float = 0.0) -> int:
        """On a box, from above if the side is 1 and from below if it is −1; and further out by the pad."""
        total = self.no
        for product in sorted((own for own in p if own), key=lambda own: (p[own] < 0, own)):
            end = self.product(product)[p[product] * side > 0]
            total = self.do(
                "add" if p[product] > 0 else "sub", total, self.do("mul", end, self.number(abs(p[product])))
            )
        rest = p.get((), 0.0) + side * pad
        return self.do("add", total, self.number(rest if math.isfinite(rest) else math.copysign(HUGE, rest)))

    def needed(self, results: Iterable[int], seen: set[int]) -> list[int]:
        """The lines that these rest on, other than those that were `seen`, to which they are added."""
        found, waiting = [], list(results)
        while waiting:
            if (line := waiting.pop()) not in seen:
                seen.add(line)
                found.append(line)
                waiting += () if self.lines[line][0] in LEAVES else self.lines[line][1:]
        return found

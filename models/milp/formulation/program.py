"""A mixed-integer linear program, written for all steps at once.

One `Linear` holds an expression for every step, so a constraint over a year is one line of arithmetic on arrays. The
program becomes sparse matrices at almost no cost, and a Pyomo model on request.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from gridgap.models.parameters import Flags, Floats, Integers

#: A *size* is chosen once, and a *flow* belongs to the dispatch. A *switch* is a binary of a single step.
VariableRole = Literal["size", "flow", "switch"]
#: A *limit* spans all the steps, and may be eased. A *switch* needs a binary of a single step, and is left out with it.
ConstraintRole = Literal["rule", "limit", "switch"]


class Linear:
    """Affine expressions, one for each step or a single one: `constant` plus the sum over `terms` of weight × column.

    A term is (columns, weights). Those and the constant are each an array over the steps, or one number for all.
    """

    __array_ufunc__ = None  # so that `array * expression` comes here

    def __init__(self, terms: list[tuple[Any, Any]], constant: Any = 0.0) -> None:
        self.terms = terms
        self.constant = constant

    def __add__(self, other: "Linear | Floats | float") -> "Linear":
        if not isinstance(other, Linear):
            other = Linear([], other)
        return Linear(self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, factor: Floats | Flags | float) -> "Linear":
        return Linear([(columns, weight * factor) for columns, weight in self.terms], self.constant * factor)

    __radd__ = __add__
    __rmul__ = __mul__

    def __sub__(self, other: "Linear | Floats | float") -> "Linear":
        return self + other * -1.0

    def __rsub__(self, other: Floats | float) -> "Linear":
        return self * -1.0 + other

    def __getitem__(self, chosen: Any) -> "Linear":
        """Some of the expressions, by any index of NumPy's."""

        def part(values: Any) -> Any:
            return values[chosen] if np.ndim(values) else values

        return Linear([(part(columns), part(weight)) for columns, weight in self.terms], part(self.constant))

    @property
    def columns(self) -> Integers:
        """Of a plain variable."""
        columns, _ = self.terms[0]
        return columns

    def total(self, count: int) -> "Linear":
        """The sum of this many expressions, as one that only `require_total` and `weights` take."""
        terms = [
            (np.broadcast_to(columns, count), np.broadcast_to(weight, count))
            for columns, weight in self.terms
        ]
        return Linear(terms, float(np.broadcast_to(self.constant, count).sum()))

    def weights(self, width: int) -> Floats:
        """Of a single expression or a total: the weight of each column."""
        weights = np.zeros(width)
        for columns, weight in self.terms:
            np.add.at(weights, columns, weight)
        return weights

    def at(self, values: Floats) -> Floats:
        """Each step's expression, given a value for each column."""
        return sum((values[columns] * weight for columns, weight in self.terms), self.constant)


class SparseRows(NamedTuple):
    """`matrix @ x ≥ rhs`, or `=`."""

    matrix: sparse.csr_array
    rhs: Floats


def positive_part(matrix: sparse.csr_array) -> sparse.csr_array:
    """The positive entries alone. No 0 is stored for the others, since an infinite bound would make it NaN."""
    part = sparse.csr_array(matrix, copy=True)
    part.sum_duplicates()
    part.data = np.maximum(part.data, 0.0)
    part.eliminate_zeros()
    return part


@dataclass(frozen=True)
class VariableBlock:
    name: str
    index: Any  # the steps, or other labels
    low: Floats
    high: Floats
    whole: Flags
    role: VariableRole
    period: str | None = None


@dataclass(frozen=True)
class ConstraintBlock:
    """`expression` ≥ 0, or = 0."""

    name: str
    steps: Integers | None  # of each row; None for a single row, which may span them all
    expression: Linear | SparseRows
    equal: bool
    role: ConstraintRole
    period: str | None = None


@dataclass
class MixedIntegerProgram:
    """Its columns are the variables in the order in which they were added."""

    steps: int
    period: str | None = None
    variables: list[VariableBlock] = field(default_factory=list)
    constraints: list[ConstraintBlock] = field(default_factory=list)
    objective: Linear = field(default_factory=lambda: Linear([]))

    @property
    def width(self) -> int:
        return sum(len(block.index) for block in self.variables)

    def section(self, period: str | None, steps: int) -> "MixedIntegerProgram":
        """A view through which one period adds to this program, under its own name and with its own steps."""
        return replace(self, period=period, steps=steps)

    # Writing.

    def add(
        self,
        name: str,
        high: Floats | float,
        low: Floats | float = 0.0,
        index: Any = None,
        whole: Flags | bool = False,
        role: VariableRole = "flow",
    ) -> Linear:
        """A variable for each step, or for each entry of `index`."""
        if index is None:
            index = np.arange(self.steps)
        count = len(index)
        columns = self.width + np.arange(count)
        lows = np.broadcast_to(np.asarray(low, dtype=float), count)
        highs = np.broadcast_to(np.asarray(high, dtype=float), count)
        block = VariableBlock(name, index, lows, highs, np.broadcast_to(whole, count), role, self.period)
        self.variables.append(block)
        return Linear([(columns, 1.0)])

    def add_switch(self, name: str, steps: Integers | None = None) -> Linear:
        """A binary for each step, or for each of these."""
        return self.add(name, 1.0, index=steps, whole=True, role="switch")

    def require(
        self,
        name: str,
        expression: Linear,
        steps: Integers | None = None,
        equal: bool = False,
        role: ConstraintRole = "rule",
    ) -> None:
        """`expression` ≥ 0, or = 0: in every step, or in the `steps` that it was narrowed to."""
        steps = np.arange(self.steps) if steps is None else np.asarray(steps, dtype=int)
        if len(steps):
            self.constraints.append(ConstraintBlock(name, steps, expression, equal, role, self.period))

    def require_total(self, name: str, expression: Linear, role: ConstraintRole = "rule") -> None:
        """A single row, `expression` ≥ 0."""
        self.constraints.append(ConstraintBlock(name, None, expression, False, role, self.period))

    # Reading.

    def of_columns(self, attribute: Literal["low", "high", "whole", "role"]) -> np.ndarray:
        parts = [np.broadcast_to(getattr(block, attribute), len(block.index)) for block in self.variables]
        return np.concatenate(parts)

    def rows_of(self, block: ConstraintBlock) -> SparseRows:
        expression = block.expression
        if isinstance(expression, SparseRows):
            return expression
        if block.steps is None:
            row = sparse.csr_array(expression.weights(self.width)[None, :])
            return SparseRows(row, np.array([-expression.constant]))
        return self.rows_by_step(expression, len(block.steps))

    def rows_by_step(self, expression: Linear, steps: int) -> SparseRows:
        """The expression in each step is `matrix @ x − rhs`."""
        rows = np.tile(np.arange(steps), len(expression.terms))
        columns = np.concatenate([np.broadcast_to(columns, steps) for columns, _ in expression.terms])
        weights = np.concatenate([np.broadcast_to(weight, steps) for _, weight in expression.terms])
        matrix = sparse.csr_array((weights.astype(float), (rows, columns)), shape=(steps, self.width))
        matrix.eliminate_zeros()
        return SparseRows(matrix, -np.broadcast_to(expression.constant, steps).astype(float))

"""Reads what an extension has added to the Pyomo model back into the columns and rows of the program."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.core.expr.numvalue import is_potentially_variable
from pyomo.repn import generate_standard_repn
from scipy import sparse

from gridgap.models.errors import InputError
from gridgap.models.milp.extension.changes import ModelSnapshot, ends_of, not_finite
from gridgap.models.milp.extension.rows import ColumnFacts, NamedRows
from gridgap.models.milp.pyomo_model import PyomoModel
from gridgap.models.parameters import Floats

#: Solvers take a bound from this on for none.
NO_BOUND = 1e20


class _InProgram(NamedTuple):
    """A Pyomo variable is `origin + stride ×` this column of the program."""

    column: int
    stride: float = 1.0
    origin: float = 0.0


class ExpressionParts(NamedTuple):
    columns: list[int]
    weights: list[float]
    constant: float
    nonlinear: Any = None  # the rest, as a Pyomo expression


class _TwoSidedRow(NamedTuple):
    name: str
    body: ExpressionParts
    low: float | None
    high: float | None


def _numbers_in(expression: Any) -> Iterator[float]:
    """Its constants, and the values of its parameters."""
    nodes = [] if expression is None else [expression]
    while nodes:
        node = nodes.pop()
        if not is_potentially_variable(node):
            yield pyo.value(node)
        elif node.is_expression_type():
            nodes += node.args


class AdditionsReader:
    """`variables` are all those of the extended model: gridgap's in the program's order, and then the added ones."""

    def __init__(self, built: PyomoModel, snapshot: ModelSnapshot) -> None:
        self._formulation = built.formulation
        self._snapshot = snapshot
        self._added = snapshot.added_variables()
        self.variables = built.columns + self._added
        #: The added constraints that `linear_rows` has had to pass over.
        self.nonlinear_constraints: list[Any] = []

        # Pyomo's variables build expressions when they are compared, so they are looked up by `id`.
        self._in_program = {
            id(variable): _InProgram(column) for column, variable in enumerate(self.variables)
        }
        problem = built.formulation.problem
        for column, name in enumerate(problem.names):
            units = built.model.units[name]
            self._in_program[id(units)] = _InProgram(column, problem.stride[column], problem.origin[column])

    def column_of(self, variable: Any) -> int:
        return self._in_program[id(variable)].column

    def parts_of(self, expression: Any, name: str) -> ExpressionParts:
        """A fixed variable counts as the number that it is fixed at."""
        form = generate_standard_repn(expression, quadratic=False)
        if any(
            id(variable) not in self._in_program for variable in (*form.linear_vars, *form.nonlinear_vars)
        ):
            raise InputError(f"milp.extend: {name} uses a variable that is not part of the model.")
        columns = []
        weights = []
        constant = form.constant
        for variable, weight in zip(form.linear_vars, form.linear_coefs, strict=True):
            column, stride, origin = self._in_program[id(variable)]
            columns.append(column)
            weights.append(stride * weight)
            constant += origin * weight
        if not all(map(math.isfinite, (*weights, constant, *_numbers_in(form.nonlinear_expr)))):
            raise not_finite(name, "has a coefficient")
        return ExpressionParts(columns, weights, constant, form.nonlinear_expr)

    def weights_of(self, parts: ExpressionParts) -> Floats:
        """For each column."""
        return self._matrix_of([parts]).toarray()[0]

    # Rows.

    def linear_rows(self) -> NamedRows:
        """A row for each finite end of each added linear constraint, and of each bound that was narrowed."""
        bodies = []
        rhs = []
        names = []
        for name, body, low, high in self._two_sided_rows():
            for end, sign in ((low, 1), (high, -1)):  # an upper end is a lower end on the negative
                if end is not None and sign * end > -math.inf:
                    bodies.append(body._replace(weights=[sign * weight for weight in body.weights]))
                    rhs.append(sign * (end - body.constant))
                    names.append(name)
        return NamedRows(self._matrix_of(bodies), np.array(rhs, dtype=float), names)

    def _two_sided_rows(self) -> Iterator[_TwoSidedRow]:
        for constraint in self._snapshot.added_constraints():
            name = constraint.name
            try:
                low, high = constraint.lb, constraint.ub
            except ValueError as error:
                if "non-finite" not in str(error):
                    raise
                raise not_finite(name, "has a bound") from None
            body = self.parts_of(constraint.body, name)
            if any(end is not None and math.isnan(end) for end in (low, high)):
                raise not_finite(name, "has a bound")
            if body.nonlinear is not None:
                self.nonlinear_constraints.append(constraint)
            elif body.columns or list(identify_variables(constraint.expr)):
                yield _TwoSidedRow(name, body, low, high)
            elif not pyo.value(constraint.expr):
                raise InputError(f"milp.extend: no variable enters {name}, and it is false.")
        for variable, low, high in self._snapshot.rebounded():
            column, stride, origin = self._in_program[id(variable)]
            yield _TwoSidedRow(
                f"the bounds of {variable.name}", ExpressionParts([column], [stride], origin), low, high
            )

    def _matrix_of(self, rows: list[ExpressionParts]) -> sparse.csr_array:
        columns = np.array([column for row in rows for column in row.columns], dtype=np.int64)
        weights = np.array([weight for row in rows for weight in row.weights], dtype=float)
        starts = np.cumsum([0, *(len(row.columns) for row in rows)])
        matrix = sparse.csr_array((weights, columns, starts), (len(rows), len(self.variables)))
        matrix.sum_duplicates()
        return matrix

    # Columns.

    def column_facts(self) -> tuple[ColumnFacts, bool]:
        """And whether the bounds of some added variable leave it no value."""
        program = self._formulation.program
        low, high = np.array([ends_of(variable) for variable in self._added], dtype=float).reshape(-1, 2).T
        low = np.where(low <= -NO_BOUND, -np.inf, low)
        high = np.where(high >= NO_BOUND, np.inf, high)
        whole = np.array(
            [variable.is_integer() and not variable.fixed for variable in self._added], dtype=bool
        )
        low = np.where(whole, np.ceil(low - 1e-9), low)
        high = np.where(whole, np.floor(high + 1e-9), high)
        columns = np.arange(len(self.variables))
        facts = ColumnFacts(
            low=np.append(program.of_columns("low"), np.minimum(low, high)),
            high=np.append(program.of_columns("high"), high),
            whole=np.append(program.of_columns("whole"), whole),
            added=columns >= program.width,
            size=columns < len(self._formulation.problem.names),
        )
        return facts, bool((low > high).any())

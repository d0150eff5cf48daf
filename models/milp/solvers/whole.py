"""The whole MILP, solved in one piece: by which route, on what scale, and when the solver's bound is believed."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from gridgap.models.errors import InputError
from gridgap.models.milp.formulation.model import Formulation
from gridgap.models.milp.formulation.program import Linear, MixedIntegerProgram
from gridgap.models.milp.solvers.result import SolverResult
from gridgap.models.milp.solvers.scaling import MINIMUM_OBJECTIVE, prices_lie_too_far_apart
from gridgap.models.milp.solvers.whole_in_highs import solve_in_highs
from gridgap.models.solution import magnitude
from gridgap.models.stopwatch import Stopwatch

if TYPE_CHECKING:  # Pyomo is slow to import
    from gridgap.models.milp.extension.extended_model import ExtendedModel

#: The gap for a solve that asks only whether there is any solution.
ANY_SOLUTION = 0.5


class WholeSolver:
    def __init__(
        self, name: str, formulation: Formulation, extension: "ExtendedModel | None", watch: Stopwatch
    ) -> None:
        self._name = name
        self._formulation = formulation
        self._extension = extension
        self._watch = watch

    def solve(self, best_objective: float, gap: float) -> SolverResult:
        """`best_objective` is the best that is known, and sets the scale. A bound of infinity proves infeasibility."""
        if self._extension and self._extension.unbounded_variable:
            return self._infeasible_or_unbounded(best_objective)
        result = self._solve_on_a_fit_scale(self._formulation.program, best_objective, gap)
        if result.bound < math.inf:
            return result._replace(bound=-math.inf) if self._has_a_swamped_row() else result
        if self._extension:
            return self._infeasible_or_unbounded(best_objective)
        return result

    def _has_a_swamped_row(self) -> bool:
        """Where the worst scenario counts, each scenario's objective is a row."""
        formulation = self._formulation
        return formulation.problem.horizon.worst and any(
            prices_lie_too_far_apart(formulation.program, objective)
            for objective in formulation.scenarios.values()
        )

    def _infeasible_or_unbounded(self, best_objective: float) -> SolverResult:
        """An extended MILP without an optimum is infeasible only if it still has none with no objective."""
        without_objective = replace(self._formulation.program, objective=Linear([]))
        result = self._solve_on_a_fit_scale(without_objective, best_objective, ANY_SOLUTION)
        if result.values is not None:
            assert self._extension
            culprit = self._extension.unbounded_variable or "the variables that lower it"
            raise InputError(
                f"milp.extend: the model is unbounded: its objective can fall without end. Give bounds to {culprit}."
            )
        if result.bound == math.inf:
            return result
        return SolverResult(None, math.inf, -math.inf, finished=False)

    def _solve_on_a_fit_scale(
        self, program: MixedIntegerProgram, best_objective: float, gap: float
    ) -> SolverResult:
        """Scaled for the best objective, and again if the optimum turns out too near the solver's tolerances."""
        expected = magnitude(best_objective)
        while True:
            result = self._solve_once(program, expected, gap)
            reached = magnitude(result.bound if result.values is None else result.objective)
            if (
                reached * result.factor >= MINIMUM_OBJECTIVE
                or not program.objective.weights(program.width).any()
            ):
                return result
            # There is no time for another scale, or none to be had.
            if not result.finished or reached > expected / 2:
                return result._replace(bound=-math.inf)
            expected = reached

    def _solve_once(self, program: MixedIntegerProgram, expected: float, gap: float) -> SolverResult:
        nonlinear = self._extension if self._extension and self._extension.why_nonlinear else None
        if self._name == "highs" and nonlinear is None:
            return solve_in_highs(program, expected, gap, self._watch)

        from gridgap.models.milp.solvers.whole_in_pyomo import solve_as_written, solve_in_pyomo

        if nonlinear is None:
            return solve_in_pyomo(self._name, program, expected, gap, self._watch)
        minimise = bool(program.objective.terms)
        return solve_as_written(self._name, nonlinear, minimise, expected, gap, self._watch)

"""The one evaluator that every search method calls, so that all have the same simulator, penalty and budget.

A method minimises the penalised objective. With a ceiling C above the objective of every feasible design, that is

    the objective          for a feasible design,
    C (1 + violation)      for an infeasible one.

So any feasible design ranks above any infeasible one, and there is no weight of a penalty to tune.
"""

from typing import Any

import numpy as np

from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.scores import Scores


class BudgetSpent(BaseException):
    """Ends a run. It is no Exception, so that a method's own error handling cannot swallow it."""


def ceiling_above(largest: float) -> float:
    """A number that is clearly above a score's largest value, whether that is large or 0."""
    return 1.001 * largest + 1.0


class Evaluator:
    """Scores designs, counts each against the budget, and keeps the best.

    `evaluate(designs)` takes one design or an (n, variables) array and gives a number, or n numbers, to
    minimise: the objective if the design is feasible, and otherwise something above every feasible one that
    grows with the violation. Variables are rounded to their steps, and all are clipped to the bounds. A design that
    is scored twice counts twice. A call beyond the budget scores what still fits and then ends the run.

    Public: calling it, `scores`, `whole`, `budget`, `evaluations`, `remaining` and `end_generation`.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.budget = budget
        self.evaluations = 0
        #: The counts of the design with the least penalised objective so far.
        self.best: Floats | None = None
        #: (evaluations, objective) at each feasible improvement.
        self.history: list[tuple[int, float]] = []
        #: The evaluations that had been spent as each generation ended, where the method tells.
        self.generation_ends: list[int] = []
        #: What went wrong in scoring, such as a crash of the user's function. It is not the method's failure.
        self.fault: Exception | None = None
        self.whole = problem.whole
        self._best_penalised = np.inf
        self._ceiling = ceiling_above(max(problem.upper_bound("objective"), 0.0))

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    @property
    def trace(self) -> list[tuple[int, float]]:
        """`history`, under the name that it has on a run and that users' algorithms read."""
        return self.history

    def end_generation(self) -> None:
        """Note that a generation has ended, for the figure of convergence by generation."""
        self.generation_ends.append(self.evaluations)

    def __call__(self, designs: Any) -> Any:
        penalised = self.penalised(self.scores(designs))
        is_one_design = np.ndim(designs) == 1
        return penalised[0].tolist() if is_one_design else penalised

    def objectives(self, scores: Scores) -> Floats:
        """What is minimised, as finite numbers, whatever the limits."""
        return np.fmin(scores.objective, self._ceiling)

    def penalised(self, scores: Scores) -> Floats:
        return np.where(scores.feasible, self.objectives(scores), self._ceiling * (1 + scores.violation))

    def scores(self, designs: Any) -> Scores:
        """The full scores, for a method that handles the limits itself. Counted just the same."""
        values = np.atleast_2d(np.asarray(designs, dtype=float))
        if values.ndim != 2 or values.shape[1] != len(self.whole) or np.isnan(values).any():
            raise InputError(
                "Designs must be numbers in an array of shape (n, "
                f"{len(self.whole)}), not {values.shape}, and none NaN."
            )
        counts = self.problem.widen(values[: self.remaining])
        if self.fault:  # which the method has caught
            raise BudgetSpent
        try:
            scores = self.problem.score(counts)
        except Exception as error:
            self.fault = error
            raise
        self._keep(counts, scores)
        self.evaluations += len(counts)
        if len(counts) < len(values):
            raise BudgetSpent
        return scores

    def _keep(self, counts: Floats, scores: Scores) -> None:
        """Take the batch in order, as if its designs had been scored one by one."""
        penalised = self.penalised(scores)
        candidates = np.flatnonzero(penalised < self._best_penalised)
        for index in candidates.tolist():
            if penalised[index] < self._best_penalised:  # an earlier candidate may have lowered it
                self.best = counts[index]
                self._best_penalised = penalised[index]
                if scores.feasible[index]:
                    self.history.append((self.evaluations + index + 1, float(scores.objective[index])))

"""The one evaluator that every search method calls."""

from typing import Any

import numpy as np

from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats, Integers
from gridgap.models.problem import Problem
from gridgap.models.scores import Scores


class BudgetSpent(BaseException):
    """Ends a run. It is no Exception, so that a method's own error handling cannot swallow it."""


class Evaluator:
    """Scores designs, counts each against the budget, and keeps the best.

    `evaluate(designs)` takes one design or an (n, variables) array and gives a number, or n numbers, to
    minimise: the cost if the design is feasible, and otherwise something above every feasible cost that
    grows with the violation. Fractions are rounded and counts outside the bounds are clipped. A design that
    is scored twice counts twice. A call beyond the budget scores what still fits and then ends the run.

    Public: calling it, `scores`, `budget`, `evaluations` and `remaining`.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem, self.budget, self.evaluations = problem, budget, 0
        self.best: Integers | None = None
        #: (evaluations, cost) at each feasible improvement.
        self.trace: list[tuple[int, float]] = []
        self._low, self._high = problem.bounds.T
        self._best_fitness = np.inf
        dearest = float(np.abs(problem.accounts.unit_cost) @ problem.high) + problem.operating_range()[1]
        self._ceiling = 1.001 * dearest + 1.0

    @property
    def remaining(self) -> int:
        return self.budget - self.evaluations

    def __call__(self, designs: Any) -> Any:
        fitness = self._fitness(self.scores(designs))
        return float(fitness[0]) if np.ndim(designs) == 1 else fitness

    def _fitness(self, scores: Scores) -> Floats:
        return np.where(scores.feasible, scores.cost, self._ceiling * (1 + scores.violation))

    def scores(self, designs: Any) -> Scores:
        """The full scores, for a method that handles the limits itself. Counted just the same."""
        values = np.atleast_2d(np.asarray(designs, dtype=float))
        if values.ndim != 2 or values.shape[1] != len(self._low) or np.isnan(values).any():
            raise InputError(
                "Designs must be numbers in an array of shape (n, "
                f"{len(self._low)}), not {values.shape}, and none NaN."
            )
        counts = self.problem.widen(np.clip(np.floor(values[: self.remaining] + 0.5), self._low, self._high))
        scores = self.problem.score(counts)
        fitness = self._fitness(scores)
        record = np.minimum.accumulate(np.append(self._best_fitness, fitness))
        for index in np.flatnonzero(fitness < record[:-1]).tolist():
            self.best = counts[index]
            if scores.feasible[index]:
                self.trace.append((self.evaluations + index + 1, float(scores.cost[index])))
        self._best_fitness = record[-1]
        self.evaluations += len(counts)
        if len(counts) < len(values):
            raise BudgetSpent
        return scores

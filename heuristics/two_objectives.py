"""Searches for a front: their evaluator, and one run of one of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridgap.heuristics.evaluator import Evaluator
from gridgap.heuristics.running import SearchFunction, spend
from gridgap.heuristics.settings import UsedSettings
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.scores import Scores


def undominated(points: Floats) -> np.ndarray:
    """The rows of (n, 2) values that no other beats or equals, in the order of the second column."""
    order = np.lexsort((points[:, 0], points[:, 1]))
    first = points[order, 0]
    return order[first < np.append(np.inf, np.minimum.accumulate(first)[:-1])]


class FrontEvaluator(Evaluator):
    """`evaluate(designs)` gives two numbers to minimise for each design: the objective and the second score.

    A score of which more is better is negated. An infeasible design is worse in both than any feasible one.
    The result of a run is every feasible design that it scored and that no other of them dominates.
    """

    def __init__(self, problem: Problem, budget: int, second: str) -> None:
        super().__init__(problem, budget)
        self._second = second
        self._ceilings = np.array([self._ceiling, 1.001 * problem.most(second) + 1.0])
        self.kept, self.points = np.zeros((0, len(problem.names))), np.zeros((0, 2))

    def objectives(self, scores: Scores) -> Floats:
        second = self.problem.direction(self._second) * scores[self._second]
        return np.fmin(np.column_stack([scores.objective, second]), self._ceilings)

    def _fitness(self, scores: Scores) -> Floats:
        values = self.objectives(scores)
        return np.where(scores.feasible[:, None], values, np.outer(1 + scores.violation, self._ceilings))

    def _keep(self, counts: Floats, scores: Scores) -> None:
        kept = np.vstack([self.kept, counts[scores.feasible]])
        points = np.vstack([self.points, self._fitness(scores)[scores.feasible]])
        chosen = undominated(points)
        self.kept, self.points = kept[chosen], points[chosen]


@dataclass(frozen=True)
class FrontRun:
    """Each entry of `front` has a design and its two scores, as they are reported."""

    method: str
    seed: int | None
    evaluations: int | None
    seconds: float | None
    error: str | None = None
    front: list[dict[str, Any]] = field(default_factory=list)
    settings: UsedSettings | None = None  # None if it was imported, or saved without them

    @property
    def counted_front(self) -> list[dict[str, Any]]:
        """The points that count in the statistics. A failed run has none."""
        return self.front if self.error is None else []


def front_of(evaluator: FrontEvaluator, names: tuple[str, str]) -> list[dict[str, Any]]:
    evaluator.problem.confirm(evaluator.kept)
    return [
        {
            "design": evaluator.problem.design(counts),
            names[0]: evaluator.problem.direction(names[0]) * first + 0.0,
            names[1]: evaluator.problem.direction(names[1]) * second + 0.0,
        }
        for counts, (first, second) in zip(evaluator.kept, evaluator.points.tolist(), strict=True)
    ]


def run_for_front(
    problem: Problem, names: tuple[str, str], label: str, search: SearchFunction, seed: int, budget: int
) -> FrontRun:
    evaluator = FrontEvaluator(problem, budget, names[1])
    about = spend(evaluator, label, search, seed)
    return FrontRun(**about, front=front_of(evaluator, names))

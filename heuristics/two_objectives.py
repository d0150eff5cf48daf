"""Searches for a front: their evaluator, and one run of one of them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gridgap.heuristics.evaluator import Evaluator, ceiling_above
from gridgap.heuristics.running import SearchFunction, spend
from gridgap.heuristics.settings import UsedSettings
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.scores import Scores

#: Evaluations between two siftings of the designs that a run has scored.
SIFT_EVERY = 100_000


def undominated(points: Floats) -> np.ndarray:
    """The rows of (n, 2) values that no other beats or equals, in the order of the second column.

    In that order, a point is undominated exactly if its first value is below that of every point before it.
    """
    order = np.lexsort((points[:, 0], points[:, 1]))
    first = points[order, 0]
    least_before = np.append(np.inf, np.minimum.accumulate(first)[:-1])
    return order[first < least_before]


class FeasibleDesigns(NamedTuple):
    counts: Floats
    points: Floats  # their two values to minimise


class FrontEvaluator(Evaluator):
    """`evaluate(designs)` gives two numbers to minimise for each design: the objective and the second score.

    A score of which more is better is negated. An infeasible design is worse in both than any feasible one.
    The result of a run is every feasible design that it scored and that no other of them dominates.
    """

    def __init__(self, problem: Problem, budget: int, second: str) -> None:
        super().__init__(problem, budget)
        self._second = second
        self._ceilings = np.array([self._ceiling, ceiling_above(problem.upper_bound(second))])
        self._batches = [FeasibleDesigns(np.zeros((0, len(problem.names))), np.zeros((0, 2)))]

    def objectives(self, scores: Scores) -> Floats:
        second = self.problem.direction(self._second) * scores[self._second]
        return np.fmin(np.column_stack([scores.objective, second]), self._ceilings)

    def penalised(self, scores: Scores) -> Floats:
        values = self.objectives(scores)
        return np.where(scores.feasible[:, None], values, np.outer(1 + scores.violation, self._ceilings))

    def _keep(self, counts: Floats, scores: Scores) -> None:
        """Sifting is gridgap's work and not the method's, so it waits for the end of all but a very long run."""
        feasible = scores.feasible
        self._batches.append(FeasibleDesigns(counts[feasible], self.penalised(scores)[feasible]))
        if self.evaluations // SIFT_EVERY != (self.evaluations + len(counts)) // SIFT_EVERY:
            self.front()

    def front(self) -> FeasibleDesigns:
        """The designs that no other dominates. The others are forgotten."""
        counts = np.vstack([batch.counts for batch in self._batches])
        points = np.vstack([batch.points for batch in self._batches])
        kept = undominated(points)
        front = FeasibleDesigns(counts[kept], points[kept])
        self._batches = [front]
        return front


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

    def to_dict(self) -> dict[str, Any]:
        """What a study of fronts saves."""
        return {
            "method": self.method,
            "seed": self.seed,
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "error": self.error,
            "front": self.front,
            "settings": self.settings and self.settings.to_dict(),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "FrontRun":
        return cls(
            method=stored["method"],
            seed=stored["seed"],
            evaluations=stored["evaluations"],
            seconds=stored["seconds"],
            error=stored["error"],
            front=stored["front"],
            settings=UsedSettings.from_dict(stored["settings"]) if stored.get("settings") else None,
        )


def front_of(evaluator: FrontEvaluator, names: tuple[str, str]) -> list[dict[str, Any]]:
    """Each design of the evaluator's front with its two scores, in their own signs. Adding 0.0 turns −0 into 0."""
    problem = evaluator.problem
    first_name, second_name = names
    front = evaluator.front()
    problem.confirm(front.counts)
    return [
        {
            "design": problem.design(counts),
            first_name: problem.direction(first_name) * first + 0.0,
            second_name: problem.direction(second_name) * second + 0.0,
        }
        for counts, (first, second) in zip(front.counts, front.points.tolist(), strict=True)
    ]


def run_for_front(
    problem: Problem, names: tuple[str, str], label: str, search: SearchFunction, seed: int, budget: int
) -> FrontRun:
    evaluator = FrontEvaluator(problem, budget, names[1])
    about = spend(evaluator, label, search, seed)
    return FrontRun(**about, front=front_of(evaluator, names))

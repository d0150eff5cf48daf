"""A search on finitely many of the values of some variables, each of which then looks whole.

The count k of such a variable stands for the k-th of those values. They rise, so a box of counts lies within the
parent's box from its first design to its last, and the parent's bounds on that box hold for it.

Whatever is proven holds for the designs of the subspace. Whether those stand for all designs is the caller's to know.
"""

from collections.abc import Mapping

import numpy as np

from gridgap.models.parameters import Flags, Floats, Span
from gridgap.models.problem import Problem
from gridgap.models.scores import Scores
from gridgap.models.search.initial_pseudocosts import measured_pseudocosts
from gridgap.models.search.oracle import OpenBoxes, Oracle
from gridgap.models.search.underestimators import Underestimators


class Subspace(Problem):
    """A design has the same values and scores in it as in its parent. Only its counts differ."""

    def __init__(self, parent: Problem, spans: Mapping[str, Span]) -> None:
        super().__init__(parent.name, spans, [name for name in parent.names if name not in parent.variables])
        self.parent = parent
        self.limits = parent.limits
        self.labels = parent.labels

    def in_parent(self, counts: Floats) -> Floats:
        """The same designs in the parent's counts. It keeps their order, so it turns a box's corners too."""
        raise NotImplementedError

    def nearest(self, parents_counts: Floats) -> Floats:
        """For each of the parent's designs, the counts of the last one below it or the first one above."""
        raise NotImplementedError

    def design(self, counts: Floats) -> dict[str, float]:
        return self.parent.design(self.in_parent(np.array([counts]))[0])

    def score(self, counts: Floats) -> Scores:
        return self.parent.score(self.in_parent(counts))

    def direction(self, score: str) -> int:
        return self.parent.direction(score)

    def lower_bound(self, score: str) -> float:
        return self.parent.lower_bound(score)

    @property
    def resumes_by_calls_alone(self) -> bool:
        return self.parent.resumes_by_calls_alone


class SubspaceOracle(Oracle):
    """Without `with_bounds` it only scores."""

    problem: Subspace

    def __init__(self, subspace: Subspace, parents: Oracle, with_bounds: bool = True) -> None:
        super().__init__(subspace, parents.second)
        self._parents = parents
        # With prices, the parent's remainder would not be the objective.
        self._with_bounds = with_bounds and not np.any(parents.price)

    @property
    def bounded(self) -> bool:  # type: ignore[override]
        return self._with_bounds and self._parents.bounded

    def seconds_for(self, designs: float, in_all: bool = False) -> float:
        """The designs that the parent remembers may be others than these."""
        return self._parents.seconds_for(designs)

    def _corners(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        return self.problem.in_parent(lows), self.problem.in_parent(highs)

    def lower_bounds(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        return self._parents.lower_bounds(*self._corners(lows, highs))

    def coarse_bounds(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        return self._parents.coarse_bounds(*self._corners(lows, highs))

    def affine_bounds(self, lows: Floats, highs: Floats) -> dict[str, Underestimators]:
        """A whole dimension's values need not be evenly spaced. So along it each is flat, at its lowest."""
        is_whole = self.problem.integral
        if is_whole.all():
            return {}
        lows, highs = self._corners(lows, highs)
        return {
            name: Underestimators(
                relaxation.minimum(np.where(is_whole, highs - lows, 0.0)),
                np.where(is_whole, 0.0, relaxation.slopes),
            )
            for name, relaxation in self._parents.affine_bounds(lows, highs).items()
        }

    def lacks_a_limits_bound(self, lows: Floats, highs: Floats) -> Flags:
        return self._parents.lacks_a_limits_bound(*self._corners(lows, highs))

    def thresholds(self) -> dict[int, Floats]:
        subspace = self.problem
        thresholds = dict(self._parents.thresholds())
        for column, sides in thresholds.items():
            if subspace.integral[column]:
                designs = np.tile(subspace.parent.low, (len(sides), 1))
                designs[:, column] = sides[:, 0]
                counts = subspace.nearest(designs)
                below = np.unique(counts[:, column] - (subspace.in_parent(counts)[:, column] > sides[:, 0]))
                below = below[(below >= subspace.low[column]) & (below < subspace.high[column])]
                thresholds[column] = np.column_stack([below, below + 1])
        return thresholds

    @property
    def steps_per_run(self) -> int:
        return self._parents.steps_per_run

    @property
    def bounding_cost(self) -> float:
        return self._parents.bounding_cost

    @property
    def seconds_to_derive(self) -> float:
        return self._parents.seconds_to_derive

    @property
    def may_yet_tighten(self) -> bool:
        return self._parents.may_yet_tighten

    def initial_pseudocosts(self, centre: Floats) -> Floats:
        return measured_pseudocosts(self, centre)

    def warm_up(self) -> None:
        self._parents.warm_up()

    def advice(self, boxes: OpenBoxes | None = None) -> str | None:
        if boxes:
            lows, highs = self._corners(boxes.lows, boxes.highs)
            boxes = boxes._replace(lows=lows, highs=highs)
        return self._parents.advice(boxes)

"""What an exact solve returns, and the one place that decides whether it may be called optimal."""

import math
from dataclasses import dataclass, field
from typing import Any

from gridgap.models.errors import InconsistencyError
from gridgap.models.exact.first_bound import energy_bound
from gridgap.models.milp.checker import schedule_faults
from gridgap.models.parameters import Integers
from gridgap.models.problem import Problem
from gridgap.models.schedule import Schedule

#: "optimal" means that the cost is within this share of a proven lower bound.
OPTIMALITY_GAP = 1e-6


def noise(cost: float) -> float:
    """The difference below which two costs of this size count as the same."""
    return OPTIMALITY_GAP * max(abs(cost), 1e-3)


@dataclass(frozen=True)
class Solution:
    """The best design found under one kind of dispatch, and a cost that no design can beat."""

    dispatch: str  # "foresight" or "rule"
    status: str  # "optimal", "time_limit" or "infeasible"
    design: dict[str, int] | None
    cost: float | None
    lower_bound: float | None
    seconds: float
    method: str
    interrupted: bool = False
    scores: dict[str, Any] | None = None  # the design's figures under this dispatch
    under_rule: dict[str, Any] | None = None  # foresight only: its figures under the dispatch rule
    diagnosis: dict[str, Any] | None = None  # why no design is feasible
    warnings: list[str] = field(default_factory=list)
    schedule: Schedule | None = field(default=None, repr=False, compare=False)

    @property
    def remaining_gap(self) -> float | None:
        """The share of the cost that is not yet proven necessary."""
        if self.cost is None or self.lower_bound is None:
            return None
        return (self.cost - self.lower_bound) / max(abs(self.cost), 1e-3)

    def to_dict(self) -> dict[str, Any]:
        stored = {name: value for name, value in vars(self).items() if name != "schedule"}
        return stored | {"remaining_gap": self.remaining_gap}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Solution":
        return cls(**{name: value for name, value in stored.items() if name != "remaining_gap"})


class Progress:
    """The best design and the best lower bound so far. A bound of infinity proves that none is feasible."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.counts: Integers | None = None
        self.cost = math.inf
        self.schedule: Schedule | None = None  # None where the design is run by the rule
        self.bound = energy_bound(problem)

    def offer(self, counts: Integers, cost: float, schedule: Schedule | None = None) -> bool:
        """Keep a feasible design if it is the cheapest yet."""
        better = cost < self.cost
        if better:
            self.counts, self.cost, self.schedule = counts.copy(), float(cost), schedule
        return better

    def offer_schedule(self, counts: Integers, schedule: Schedule, claimed: float) -> None:
        """Keep a solver's schedule at the cost that it really has, which tidying may have lowered."""
        cost = self.problem.describe(counts, schedule)["cost"]
        if cost > claimed + 10 * noise(max(abs(claimed), self.problem.operating_range()[1] * 1e-2)):
            raise InconsistencyError(
                f"The solver's schedule costs {cost:.9g}, not {claimed:.9g} as it reports."
            )
        self.offer(counts, cost, schedule)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, float(bound))

    @property
    def closed(self) -> bool:
        return self.bound == math.inf or self.cost - self.bound <= noise(self.bound)

    def conclude(self, dispatch: str, method: str, seconds: float, interrupted: bool) -> Solution:
        """The solution, its schedule verified by the checker."""
        problem, counts = self.problem, self.counts
        common: dict[str, Any] = {"seconds": seconds, "method": method, "interrupted": interrupted}
        if counts is None:
            if self.bound == math.inf:
                return Solution(dispatch, "infeasible", None, None, None, **common)
            return Solution(dispatch, "time_limit", None, None, self.bound, **common)
        if self.bound > self.cost + 10 * noise(self.cost):
            raise InconsistencyError(
                f"A feasible design costs {self.cost:.9g}, below the bound {self.bound:.9g}."
            )
        schedule = self.schedule or problem.schedule(counts)
        if faults := schedule_faults(
            problem.case, dict(zip(problem.names, counts.tolist(), strict=True)), schedule
        ):
            raise InconsistencyError(f"The schedule that was found fails its check: {'; '.join(faults)}.")
        at_top = [
            f"{name} = {count} sits on its upper bound. A larger `max` may give a cheaper design."
            for (name, count), (low, high) in zip(problem.design(counts).items(), problem.bounds, strict=True)
            if low < high == count
        ]
        return Solution(
            dispatch,
            "optimal" if self.closed else "time_limit",
            problem.design(counts),
            self.cost,
            min(self.bound, self.cost),
            scores=problem.describe(counts, self.schedule),
            under_rule=problem.describe(counts) if dispatch == "foresight" else None,
            warnings=at_top,
            schedule=schedule,
            **common,
        )

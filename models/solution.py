"""What an exact solve returns, and the gap within which it counts as optimal."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from gridgap.models.errors import InputError
from gridgap.models.notices import Kind, Notice, read_warnings, write_warnings
from gridgap.models.problem import Problem

#: "optimal" means that the objective is within this share of a proven lower bound, unless another is asked for.
DEFAULT_GAP = 1e-6
DEFAULT_GAP_CONTINUOUS = 1e-3  # where any size is continuous
#: A gap is a share of the objective, or of this if that is more: near 0 it is absolute.
MIN_MAGNITUDE = 1e-3
#: The narrowest and the widest gap that may be asked for.
MIN_GAP = 1e-9
MAX_GAP = 0.5


def magnitude(objective: float) -> float:
    """What a gap is a share of. Near an objective of 0, the gap is absolute."""
    return max(abs(objective), MIN_MAGNITUDE)


def noise(value: float, gap: float = DEFAULT_GAP) -> float:
    """The difference below which two objectives of this size count as the same."""
    return gap * magnitude(value)


def check_gap(gap: Any) -> None:
    if gap is None:
        return
    is_number = isinstance(gap, Real) and not isinstance(gap, bool)
    if not (is_number and MIN_GAP <= float(gap) <= MAX_GAP):
        raise InputError(f"The gap is {gap!r}: it must be a share from 1e-9 to 0.5. For 0.1%, write 0.001.")


def tolerance_for(problem: Problem, gap: float | None) -> float:
    """The gap that was asked for, or else the default for this problem."""
    check_gap(gap)
    if gap is not None:
        return float(gap)
    return DEFAULT_GAP if problem.integral.all() else DEFAULT_GAP_CONTINUOUS


def within_gap(objective: float, bound: float, gap: float) -> bool:
    """As a share of the smaller of the two, so that it holds whichever a reader divides by."""
    return objective - bound <= noise(min(abs(objective), abs(bound)), gap)


@dataclass(frozen=True)
class Solution:
    """The best design found under one kind of dispatch, and a value of the objective that no design can beat.

    `status` is one of these:

    - "optimal": the objective is within `tolerance` of the lower bound.
    - "infeasible": no design meets the limits.
    - "time_limit": the gap is open, and the search was ended. `advice` says whether more time may close it.
    - "relaxed": the gap is open, and more time would prove no more.
    - "best_known": there is no bound at all.
    - "unchecked": the gap is closed, but the trace has not been checked in full against the user's function.
    """

    dispatch: str  # "foresight" or "rule"
    status: str
    design: dict[str, float] | None
    cost: float | None
    lower_bound: float | None
    seconds: float
    method: str
    interrupted: bool = False
    scores: dict[str, Any] | None = None  # the design's figures under this dispatch
    under_rule: dict[str, Any] | None = None  # foresight only: its figures under the dispatch rule
    diagnosis: dict[str, Any] | None = None  # why no design is feasible
    warnings: list[Notice] = field(default_factory=list)
    objective: float | None = None
    tolerance: float = DEFAULT_GAP
    advice: str | None = None  # what would help an open proof
    #: Where the MILP was extended: the function's `name`, the `cost` that it adds, and its `variables`.
    extension: dict[str, Any] | None = None
    #: Where there are several periods: the optimum of the first alone, and how it does over all.
    first_period_alone: dict[str, Any] | None = None
    schedule: Any = field(default=None, repr=False, compare=False)
    #: For each piece of the user's code that was traced, what the trace was checked on. See `Check.to_dict`.
    checked: list[dict[str, Any]] = field(default_factory=list)
    #: Where the proof is open: the proven optimum of a lattice of designs, which is not the problem's. It has the
    #: lattice's `steps`, its number of `designs`, and the `design` and `objective`, both None if none is feasible.
    lattice: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.objective is None and self.design is not None:
            object.__setattr__(self, "objective", self.cost)

    @property
    def proven(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def floor(self) -> float:
        """No feasible design goes below this."""
        if self.lower_bound is None:
            return math.inf if self.status == "infeasible" else -math.inf
        return self.lower_bound

    @property
    def is_open(self) -> bool:
        """Whether more time may tell more."""
        return self.status in ("time_limit", "best_known", "unchecked")

    @property
    def npc(self) -> float | None:
        return (self.scores or {}).get("npc")

    @property
    def lcoe(self) -> float | None:
        return (self.scores or {}).get("lcoe")

    @property
    def remaining_gap(self) -> float | None:
        """The share of the objective that is not yet proven necessary."""
        if self.objective is None or self.lower_bound is None:
            return None
        return (self.objective - self.lower_bound) / magnitude(self.objective)

    def to_dict(self) -> dict[str, Any]:
        """What a study saves and `--json` prints. The schedule is saved apart, as arrays."""
        return {
            "dispatch": self.dispatch,
            "status": self.status,
            "design": self.design,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "seconds": self.seconds,
            "method": self.method,
            "interrupted": self.interrupted,
            "scores": self.scores,
            "under_rule": self.under_rule,
            "diagnosis": self.diagnosis,
            **write_warnings(self.warnings),
            "objective": self.objective,
            "tolerance": self.tolerance,
            "advice": self.advice,
            "extension": self.extension,
            "first_period_alone": self.first_period_alone,
            "checked": self.checked,
            "lattice": self.lattice,
            "remaining_gap": self.remaining_gap,
            "npc": self.npc,
            "lcoe": self.lcoe,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Solution":
        """A key that is read with a default is one that older studies lack."""
        return cls(
            dispatch=stored["dispatch"],
            status=stored["status"],
            design=stored["design"],
            cost=stored["cost"],
            lower_bound=stored["lower_bound"],
            seconds=stored["seconds"],
            method=stored["method"],
            interrupted=stored.get("interrupted", False),
            scores=stored.get("scores"),
            under_rule=stored.get("under_rule"),
            diagnosis=stored.get("diagnosis"),
            warnings=read_warnings(stored),
            objective=stored.get("objective"),
            tolerance=stored.get("tolerance", DEFAULT_GAP),
            advice=stored.get("advice"),
            extension=stored.get("extension"),
            first_period_alone=stored.get("first_period_alone"),
            checked=stored.get("checked", []),
            lattice=stored.get("lattice"),
        )


def on_upper_bound(problem: Problem, design: dict[str, float]) -> list[str]:
    """The variables that could be smaller, and no larger."""
    return [
        name
        for (name, count), (low, high) in zip(design.items(), problem.bounds, strict=True)
        if low < high == count
    ]


def upper_bound_warnings(problem: Problem, design: dict[str, float]) -> list[Notice]:
    return [
        Notice(
            f"{name} = {design[name]} sits on its upper bound. A larger `max` may give a better design.",
            Kind.UPPER_BOUND,
            name,
        )
        for name in on_upper_bound(problem, design)
    ]

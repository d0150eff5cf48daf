"""What was asked of a study. It is saved with the study."""

from copy import deepcopy
from dataclasses import asdict, dataclass
from typing import Any

from gridgap.comparison.results.settings import described_plainly

#: The kind of study that may share a folder with a comparison or a solve of its case.
SENSITIVITY = "sensitivity"


@dataclass(frozen=True)
class Move:
    """Where a sensitivity study takes one parameter, down or up."""

    value: float
    is_cut_short: bool  # by the least or the largest value that is allowed
    position: int | None  # of its case in the study. None if that limit left it no room to move


@dataclass(frozen=True)
class MovedParameter:
    key: str  # dotted, as in the case
    value: float  # in the case itself; of a series, its mean
    is_series: bool
    down: Move
    up: Move


@dataclass(frozen=True)
class SensitivityPlan:
    """What a sensitivity study moves. Its first case is the one in which nothing is moved."""

    by: float  # the share
    parameters: list[MovedParameter]
    left_out: dict[str, str]  # by key, a sentence that says why it is not moved
    are_found: bool  # whether they were found in the user's script, since the case lists none
    cautions: list[str]  # about the values that were used
    #: For each case, the objective that a few very different designs all have, if they do. It is then a penalty.
    plateaus: list[float | None]

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "SensitivityPlan":
        parameters: Any = [
            MovedParameter(**entry | {"down": Move(**entry["down"]), "up": Move(**entry["up"])})
            for entry in stored["parameters"]
        ]
        return cls(**stored | {"parameters": parameters})


@dataclass(frozen=True)
class Plan:
    """Of a study of one objective."""

    kind: str  # "compare", "sweep", "solve" or "sensitivity"
    methods: list[dict[str, Any]]  # each with its label, name, settings and number of runs
    runs: int  # of each stochastic method
    budget: int  # evaluations for each run
    seed: int  # of the first run
    time_limit: float | None  # seconds for each proof
    dispatches: list[str]  # the optima to prove
    imported: list[dict[str, Any]]  # designs that were found elsewhere
    gap: float | None = None  # the share within which an optimum is to be proven
    exact: dict[str, str] | None = None  # a choice of method and solver for foresight
    suite: int | None = None  # the version of the standard suite
    sensitivity: SensitivityPlan | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `study.json` holds under "asked", and `--json` under "settings"."""
        return {
            "kind": self.kind,
            "methods": described_plainly(self.methods),
            "runs": self.runs,
            "budget": self.budget,
            "seed": self.seed,
            "time_limit": self.time_limit,
            "dispatches": list(self.dispatches),
            "imported": deepcopy(self.imported),
            "gap": self.gap,
            "exact": deepcopy(self.exact),
            "suite": self.suite,
        } | ({"sensitivity": asdict(self.sensitivity)} if self.sensitivity else {})

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Plan":
        """A key that is read with a default is one that older studies lack."""
        return cls(
            kind=stored["kind"],
            methods=stored["methods"],
            runs=stored["runs"],
            budget=stored["budget"],
            seed=stored["seed"],
            time_limit=stored["time_limit"],
            dispatches=stored["dispatches"],
            imported=stored["imported"],
            gap=stored.get("gap"),
            exact=stored.get("exact"),
            suite=stored.get("suite"),
            sensitivity=SensitivityPlan.from_dict(stored["sensitivity"]) if "sensitivity" in stored else None,
        )


@dataclass(frozen=True)
class FrontPlan:
    """Of a front. A field that `Plan` has too means the same."""

    kind: str  # "front"
    objectives: list[str]
    dispatch: str
    points: int  # how many to prove
    methods: list[dict[str, Any]]
    runs: int
    budget: int
    seed: int
    time_limit: float | None
    gap: float | None
    imported: list[dict[str, Any]]

    @property
    def score_names(self) -> tuple[str, str]:
        first, second = self.objectives
        return first, second

    def to_dict(self) -> dict[str, Any]:
        """What `study.json` holds under "asked", and `--json` under "settings"."""
        return {
            "kind": self.kind,
            "objectives": list(self.objectives),
            "dispatch": self.dispatch,
            "points": self.points,
            "methods": described_plainly(self.methods),
            "runs": self.runs,
            "budget": self.budget,
            "seed": self.seed,
            "time_limit": self.time_limit,
            "gap": self.gap,
            "imported": deepcopy(self.imported),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "FrontPlan":
        return cls(
            kind=stored["kind"],
            objectives=stored["objectives"],
            dispatch=stored["dispatch"],
            points=stored["points"],
            methods=stored["methods"],
            runs=stored["runs"],
            budget=stored["budget"],
            seed=stored["seed"],
            time_limit=stored["time_limit"],
            gap=stored["gap"],
            imported=stored["imported"],
        )

"""The terms in which tables and figures see a design's operation: titled flows, a load, levels and energies."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.designs import ReportedDesign
from gridgap.models.parameters import Floats
from gridgap.models.system.site import Clock

FlowKind = Literal["named", "unserved", "dumped", "unexplained supply", "unexplained use"]
#: Rows of an energy balance: each a title and an energy.
Energies = list[tuple[str, float]]


class TitledSeries(NamedTuple):
    """It has a value for each step. That of a level is the one at the step's end."""

    title: str
    unit: str
    values: Floats


class Flow(NamedTuple):
    """It keeps to one side of zero. Above zero it feeds the bus, and below zero it draws from it."""

    title: str
    power: Floats
    kind: FlowKind = "named"


@dataclass(frozen=True)
class DesignOperation:
    """Of one design. All designs of a case have the same titles, in the same order."""

    title: str
    levels: list[TitledSeries]
    #: None where no flows are known, and all below is then empty. The flows are in its unit, and add up to it.
    load: TitledSeries | None = None
    flows: list[Flow] = field(default_factory=list)  # in the order in which they are stacked, away from zero
    #: How hard each step is. The hardest days are those with the greatest sum of it.
    strain: Floats = field(default_factory=lambda: np.zeros(0))
    supplied: Energies = field(default_factory=list)
    used: Energies = field(default_factory=list)
    #: Rows that stand below the balance, and are no part of it.
    beside_balance: Energies = field(default_factory=list)


class Wording(NamedTuple):
    """What captions and notes must say of one kind of problem."""

    power: str  # the title of the flows' axis
    stack: str  # how a figure of the flows is read
    hardest: str  # completes "the seven days …"
    levels: str  # what the levels are
    how_run: str  # completes "The design is the best of the runs of ga"
    clock: str  # what was assumed of the steps
    energy_unit: str
    is_yearly: bool  # whether the energies are those of a year
    balance_note: str
    scaling_note: str


class Operations(ABC):
    """Gives the operation of a case's reported designs. Only `of` may take a simulation."""

    clock: Clock
    has_flows: bool

    def __init__(self, result: CaseResult) -> None:
        self.result = result

    @abstractmethod
    def knows(self, key: str) -> bool:
        """Whether there is an operation of the reported design with this key."""

    @abstractmethod
    def has_levels(self, keys: Sequence[str]) -> bool:
        """Whether any of these designs has a level to draw."""

    @abstractmethod
    def wording(self, panels: int = 1) -> Wording:
        """For so many designs side by side."""

    @abstractmethod
    def of(self, design: ReportedDesign, period: str | None) -> DesignOperation: ...

    def period(self, wanted: str | int | None, design: ReportedDesign) -> str | None:
        """The name of the period that is wanted, or else of the design's hardest. None where there is only one."""
        return None

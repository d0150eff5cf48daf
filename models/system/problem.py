"""A system as a problem: what the proofs, the heuristics and a saved study ask of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridgap.models.errors import InconsistencyError, InputError, suggest
from gridgap.models.parameters import Floats
from gridgap.models.system.checker import schedule_faults
from gridgap.models.system.extremes import least_objective, most_objective, most_score
from gridgap.models.system.first_bound import energy_bound
from gridgap.models.system.judge import SystemJudge
from gridgap.models.system.labels import readout
from gridgap.models.system.schedule import Schedule
from gridgap.models.system.scores import LIMIT_KEYS, direction
from gridgap.models.system.storing import fingerprint, pack_case
from gridgap.models.system.system import System
from gridgap.models.system.thumb import rule_of_thumb

#: A front sets one of the first against one of the second.
FIRSTS, SECONDS = ("cost", "lcoe"), ("lpsp", "elf", "lolp", "co2_kg_per_year", "renewable_share")
_SHORT = {"co2": "co2_kg_per_year", "renewable": "renewable_share", "renewables": "renewable_share"}


class SystemProblem(System):
    dispatches = ("foresight", "rule")
    scores_beyond_bounds = True

    def most(self, score: str) -> float:
        return most_objective(self) if score == "objective" else most_score(self, score)

    def least(self, score: str) -> float:
        return (
            least_objective(self, energy_bound(self)) if score == "objective" else min(direction(score), 0.0)
        )

    def direction(self, score: str) -> int:
        return direction(score)

    def new_judge(self, second: str | None) -> SystemJudge:
        return SystemJudge(self, second)

    def pack(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        return pack_case(self.case)

    def fingerprint(self) -> str:
        return fingerprint(self.case)

    def rule_of_thumb(self, settings: Any) -> Floats:
        return rule_of_thumb(self, settings.energy_margin, settings.battery_hours, settings.tank_hours)

    def readout(self, scores: dict[str, Any]) -> list[tuple[str, Any, str]]:
        return readout(self.case, self.labels, scores)

    def warm_up(self) -> None:
        for batch in (1, 2):
            self.score(np.tile(self.low, (batch, 1)))

    def certify(self, counts: Floats | None, schedule: Schedule | None) -> tuple[dict[str, Any], Any, None]:
        if counts is None:
            return {}, None, None
        checked = schedule or self.schedule(counts)
        if faults := schedule_faults(self.case, self.by_name(counts), checked, by_rule=schedule is None):
            raise InconsistencyError(f"The schedule that was found fails its check: {'; '.join(faults)}.")
        return self.describe(counts, schedule), checked, None

    def _with(self, table: str, **values: Any) -> "SystemProblem":
        tables: dict[str, Any] = {table: getattr(self.case, table).model_copy(update=values)}
        changed = SystemProblem(replace(self.case, **tables))
        changed.warnings = self.warnings
        return changed

    def for_front(self, objectives: Sequence[str]) -> tuple["SystemProblem", list[str]]:
        """The money comes first, in whichever order the two were given."""
        given = [name.lower() for name in objectives or ("cost", "lpsp")]
        names = sorted((_SHORT.get(name, name) for name in given), key=lambda name: name not in FIRSTS)
        for name in (name for name in names if name not in (*FIRSTS, *SECONDS)):
            raise InputError(
                f'"{name}" cannot be an objective of a front. {suggest(name, (*FIRSTS, *SECONDS))}'
            )
        if len(names) != 2 or names[0] not in FIRSTS or names[1] not in SECONDS:
            raise InputError(f"A front has two objectives: cost or lcoe, and one of {', '.join(SECONDS)}.")
        if self.case.economics.weights == {names[0]: 1.0}:
            return self, names
        basis = self.case.economics.basis
        return self._with(
            "economics", objective=basis if names[0] == "cost" else names[0], cost_basis=basis
        ), names

    def limited(self, score: str, level: float) -> "SystemProblem":
        """With a score held to a signed level, unless its own limit is tighter."""
        table, name = LIMIT_KEYS[score].split(".")
        own = getattr(getattr(self.case, table), name)
        if level == np.inf or (own is not None and direction(score) * own <= level):
            return self
        return self._with(table, **{name: abs(level)})

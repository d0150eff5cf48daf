"""A system as a problem: what the proofs, the heuristics and a saved study ask of it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from gridgap.models.checks import Check, Evidence
from gridgap.models.errors import InconsistencyError, InputError, suggest
from gridgap.models.function.agreement import agree
from gridgap.models.parameters import Floats
from gridgap.models.problem import Certificate
from gridgap.models.scores import TOLERANCE
from gridgap.models.solve.system.oracle import SystemOracle
from gridgap.models.solve.system.simulated_system import SimulatedSystem
from gridgap.models.solve.system.stored_case import fingerprint, identity, pack_case
from gridgap.models.solve.system.tracing_accounts import check_accounts
from gridgap.models.system.bounds.extremes import maximum_objective, maximum_score
from gridgap.models.system.bounds.first_bound import minima_by_scenario, minimum_objective
from gridgap.models.system.case import Case, Uncertainty
from gridgap.models.system.dispatch.schedule import Schedule
from gridgap.models.system.dispatch.schedule_check import TOLERANCE as SCHEDULE_TOLERANCE
from gridgap.models.system.dispatch.schedule_check import schedule_faults
from gridgap.models.system.economics.linear_forms import why_not_linear
from gridgap.models.system.initial_sizing import initial_sizing, technologies
from gridgap.models.system.labels import readout
from gridgap.models.system.scores import LIMIT_KEYS, direction

#: A front sets one of the first against one of the second.
FIRST_SCORES = ("cost", "lcoe")
SECOND_SCORES = ("lpsp", "elf", "lolp", "co2_kg_per_year", "renewable_share")
_SHORT_NAMES = {"co2": "co2_kg_per_year", "renewable": "renewable_share", "renewables": "renewable_share"}
#: An error lists at most this many of a schedule's faults.
MAX_FAULTS_LISTED = 9


def _front_scores(objectives: Sequence[str]) -> list[str]:
    """The money comes first, in whichever order the two were given."""
    names = [_SHORT_NAMES.get(name.lower(), name.lower()) for name in objectives or ("cost", "lpsp")]
    names.sort(key=lambda name: name not in FIRST_SCORES)
    choices = (*FIRST_SCORES, *SECOND_SCORES)
    for name in names:
        if name not in choices:
            raise InputError(f'"{name}" cannot be an objective of a front. {suggest(name, choices)}')
    if len(names) != 2 or names[0] not in FIRST_SCORES or names[1] not in SECOND_SCORES:
        raise InputError(f"A front has two objectives: cost or lcoe, and one of {', '.join(SECOND_SCORES)}.")
    return names


def _held_to(case: Case, score: str, level: float) -> Case:
    """With a signed score held to a level, in each scenario whose own limit is not tighter."""
    stated = attrgetter(LIMIT_KEYS[score])(case)
    is_tighter = stated is not None and direction(score) * stated <= level
    table, key = LIMIT_KEYS[score].split(".")
    held = replace(case, scenarios=()).changed(table, **{key: stated if is_tighter else abs(level)})
    scenarios = [scenario._replace(case=_held_to(scenario.case, score, level)) for scenario in case.scenarios]
    return replace(held, scenarios=tuple(scenarios))


class SystemProblem(SimulatedSystem):
    scores_beyond_bounds = True

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.is_extended = bool(case.milp.extend)
        if reason := self._why_no_milp():
            self.no_foresight = f"{reason}, so no MILP can state it."
        else:
            self.dispatches = ("foresight", "rule")

    def _why_no_milp(self) -> str | None:
        for accounts in self.horizon.accounts:
            if reason := why_not_linear(accounts):
                return reason
        if self.accounts.lcoe_weight:
            minimum_lcoe = min(minima["lcoe"] for minima in minima_by_scenario(self))
            if minimum_lcoe == -math.inf:
                return "the LCOE is not linear, and economics.function's cost has no plain lower bound"
        return None

    def upper_bound(self, score: str) -> float:
        return maximum_objective(self) if score == "objective" else maximum_score(self, score)

    def lower_bound(self, score: str) -> float:
        if score == "objective":
            return minimum_objective(self)
        return 0.0 if direction(score) > 0 else -1.0  # the renewable share is at most 1

    def direction(self, score: str) -> int:
        return direction(score)

    def new_oracle(self, second: str | None) -> SystemOracle:
        return SystemOracle(self, second)

    def pack(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        return pack_case(self.case)

    def identity(self, with_calls: bool = True) -> dict[str, Any]:
        return identity(self.case)

    def fingerprint(self) -> str:
        return fingerprint(self.case)

    def initial_sizing(self, settings: Any) -> Floats:
        return initial_sizing(self, settings.energy_margin, settings.battery_hours, settings.tank_hours)

    def technologies(self) -> list[list[str]]:
        return technologies(self)

    def readout(self, scores: dict[str, Any]) -> list[tuple[str, Any, str]]:
        return readout(self.case, self.labels, scores)

    def warm_up(self) -> None:
        """One design and a batch have machine code of their own."""
        for designs in (1, 2):
            self.score(np.tile(self.low, (designs, 1)))

    # Checking a result.

    def broken(self, counts: Floats, schedule: Schedule | None) -> list[str]:
        """The keys of the limits that a design breaks, under a solver's schedule or else under the rule."""
        excesses = self.horizon.combined(self.units(counts), self.figures_by_period(counts, schedule))
        tolerance = SCHEDULE_TOLERANCE if schedule else TOLERANCE
        return [limit.key for limit in self.limits if excesses[limit.key] > tolerance]

    def faults(self, counts: Floats, schedule: Schedule | None, limits: bool = True) -> list[str]:
        """Where a solver's schedule, or else the rule's, breaks the physics or, with `limits`, a limit."""
        units = self.by_name(counts)
        periods = self.horizon.periods
        faults = []
        for number, period in enumerate(periods):
            if schedule:
                flows = schedule.periods[number]
            elif number == period.plant:
                flows = period.system.schedule(counts)
            else:
                continue  # under the rule it has the flows of its plant
            case = period.system.case
            if not limits:
                case = case.changed("uncertainty", limits="mean")  # so that none holds on one period alone
            place = f" in {period.name}" if len(periods) > 1 else ""
            faults += [f"{fault}{place}" for fault in schedule_faults(case, units, flows, not schedule)]

        if schedule and limits and not faults:
            return [f"{key} is broken" for key in self.broken(counts, schedule)]
        return faults

    def _accounts_repeat(self, counts: Floats) -> bool:
        """Whether the user's accounts, if there are any, still answer for this design as their trace does."""
        units = self.units(counts)
        for period, totals in zip(self.horizon.periods, self.totals_of(counts, None), strict=True):
            accounts = period.system.accounts
            if user_accounts := accounts.user_accounts:
                inputs = np.array(user_accounts.inputs(units, accounts.handed_over(units, totals)))[:, None]
                if not agree(user_accounts.table(inputs).T, user_accounts.called(inputs).T, 1e-3).all():
                    return False
        return True

    def check_originals(self, evidence: Evidence) -> list[Check]:
        designs = np.vstack([evidence.best, evidence.neighbours, evidence.discarded])
        cases = [scenario.case for scenario in self.case.scenarios] or [self.case]  # each has its own trace
        checks = [check for case in cases if (check := check_accounts(case, designs))]
        if evidence.dispatch == "rule" and self.case.operation.rule is not None:
            checks.append(Check("rule", 0))
        return checks

    def certify(self, counts: Floats | None, schedule: Schedule | None) -> Certificate:
        if counts is None:
            return Certificate({}, None)
        if faults := self.faults(counts, schedule):
            listed = "; ".join(faults[:MAX_FAULTS_LISTED])
            raise InconsistencyError(f"The schedule that was found fails its check: {listed}.")
        if not self._accounts_repeat(counts):
            raise InputError(
                f"economics.function does not repeat what was traced of it, at {self.design(counts)}. "
                "It must depend on its arguments alone."
            )
        if schedule:  # whose limits `faults` has just checked, within a solver's tolerance
            return Certificate(self.describe(counts, schedule, tolerance=math.inf), schedule)
        return Certificate(self.describe(counts), self.schedule(counts))

    # Problems that derive from this one.

    def variant(self, case: Case) -> "SystemProblem":
        variant = SystemProblem(case)
        variant.warnings = self.warnings
        variant.inputs = self.inputs
        return variant

    def first_period(self) -> "SystemProblem | None":
        """The first year of the likeliest scenario, as if it repeated. None if there is no other period."""
        horizon = self.horizon
        if len(horizon.periods) == 1:
            return None
        case = horizon.periods[horizon.likeliest].system.case
        return SystemProblem(replace(case, uncertainty=Uncertainty()))

    def unextended(self) -> "SystemProblem":
        """Without the user's addition to the MILP."""
        return self.variant(self.case.changed("milp", extend=None)) if self.is_extended else self

    def for_front(self, objectives: Sequence[str]) -> tuple["SystemProblem", list[str]]:
        names = _front_scores(objectives)
        first = names[0]
        economics = self.case.economics
        if economics.weights == {first: 1.0}:
            return self, names
        objective = economics.basis if first == "cost" else first
        case = self.case.changed("economics", objective=objective, cost_basis=economics.basis)
        return self.variant(case), names

    def limited(self, score: str, level: float) -> "SystemProblem":
        return self if level == math.inf else self.variant(_held_to(self.case, score, level))

"""The designs that tables and figures set side by side, with all that is known of each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from gridgap.heuristics.running import Run
from gridgap.models.labels import Labels
from gridgap.models.problem import Problem
from gridgap.models.solution import Solution
from gridgap.models.solve.function.design_series import DesignSeries
from gridgap.models.system.dispatch.schedule import Schedule
from gridgap.models.system.horizon import Period
from gridgap.models.system.system import System


def solution_title(solution: Solution, labels: Labels) -> str:
    """What heads an exact solve's column. Only a proven one is called an optimum."""
    if solution.dispatch == "foresight":
        name = "Extended MILP" if solution.extension else "MILP"
        optimum = f"{name} optimum"
    else:
        name = "Exact search" if labels.optimum == "optimum" else "Rule"
        optimum = labels.optimum.capitalize()
    if solution.status == "best_known" and solution.dispatch == "rule":
        return "Best known"
    return {"optimal": optimum, "infeasible": name}.get(solution.status, f"{name}, unproven")


@dataclass(frozen=True)
class ReportedDesign:
    """The design of an exact solve, or the best feasible design of a method's runs."""

    key: str  # "foresight", "rule" or the method's label
    title: str
    design: dict[str, float]
    scores: dict[str, Any]
    solution: Solution | None = None  # None for a method's
    #: A function's own series and costs. None for a system, in a sweep, and in a study that was saved without them.
    series: DesignSeries | None = None

    @classmethod
    def of_solution(cls, solution: Solution, labels: Labels) -> Self:
        title = solution_title(solution, labels)
        return cls(solution.dispatch, title, solution.design or {}, solution.scores or {}, solution)

    @classmethod
    def of_best_run(cls, method: str, runs: Sequence[Run], problem: Problem) -> Self | None:
        """A run keeps a few scores. The rest come from simulating its design again, if that gives the same result."""
        succeeded = [run for run in runs if run.succeeded and run.objective is not None]
        if not succeeded:
            return None
        run = min(succeeded, key=lambda run: run.objective or 0.0)
        kept: dict[str, Any] = {
            "objective": run.objective,
            "cost": run.cost,
            "npc": run.npc,
            "lcoe": run.lcoe,
            "elf": run.elf,
            "lpsp": run.lpsp,
        }
        scores = kept | (run.scores or {})
        if problem.has_costs:  # a report runs none of the user's code, and so not their accounts
            again = problem.describe(problem.counts(run.design)[0])
            if again["feasible"] and math.isclose(again["objective"], scores["objective"], rel_tol=1e-9):
                scores = again
        return cls(method, method, run.design or {}, scores)

    def hardest_period(self, problem: System) -> str | None:
        """The period that binds this design, where the case has several."""
        return self.scores.get("binding_period") if len(problem.horizon.periods) > 1 else None

    def flows(self, problem: System, period: str | int | None = None) -> tuple[Period, Schedule] | None:
        """One period, by default the hardest, with the flows at each step. A sweep keeps none of the MILP's."""
        schedule = self.solution.schedule if self.solution else None
        if self.solution and self.solution.dispatch == "foresight" and schedule is None:
            return None
        if period is None and len(problem.horizon.periods) > 1:
            period = self.hardest_period(problem) or problem.horizon.periods[problem.horizon.likeliest].name
        return problem.in_period(problem.counts(self.design)[0], schedule, period)

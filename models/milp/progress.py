"""The progress of a solve with foresight, whose designs come with schedules."""

import math

from gridgap.models.errors import InconsistencyError
from gridgap.models.parameters import Floats
from gridgap.models.search.solution import Progress, noise
from gridgap.models.system.checker import schedule_faults
from gridgap.models.system.extremes import most_objective
from gridgap.models.system.schedule import Schedule
from gridgap.models.system.system import System

RELAXED = "The MILP is a relaxation of this case, so more time would not close the gap."


class MilpProgress(Progress):
    problem: System

    def faults(self, counts: Floats, schedule: Schedule) -> list[str]:
        return schedule_faults(self.problem.case, self.problem.by_name(counts), schedule)

    def offer_schedule(self, counts: Floats, schedule: Schedule, claimed: float | None = None) -> float:
        """Keep a solver's schedule at the objective that it really has, and return that.

        `claimed` is the solver's own value where its model is exact. A relaxation's schedule may break a rule,
        and is then passed over.
        """
        if claimed is None and self.faults(counts, schedule):
            return math.inf
        objective = self.problem.describe(counts, schedule)["objective"]
        if claimed is not None and objective > claimed + 10 * noise(
            max(abs(claimed), most_objective(self.problem) / 100)
        ):
            raise InconsistencyError(
                f"The solver's schedule gives {objective:.9g}, not {claimed:.9g} as it reports."
            )
        self.offer(counts, objective, schedule)
        return objective

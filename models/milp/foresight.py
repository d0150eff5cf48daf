"""The foresight optimum: which solver runs when, and how a relaxation is tightened and rounded."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gridgap.models.milp.benders.commitment import Scheduler
from gridgap.models.milp.benders.cuts import BoxCuts, Lessons
from gridgap.models.milp.benders.decomposition import Decomposition
from gridgap.models.milp.benders.on_off import OnOffSearch
from gridgap.models.milp.benders.periods import PeriodDecomposition
from gridgap.models.milp.dispatch import has_switching
from gridgap.models.milp.formulation import Model
from gridgap.models.milp.in_highs import solve_in_highs
from gridgap.models.milp.objective import is_relaxed, runs_of, tangent_at
from gridgap.models.milp.progress import RELAXED, MilpProgress
from gridgap.models.milp.reading import joined, read_counts, read_runs
from gridgap.models.parameters import Floats
from gridgap.models.search.diagnosis import diagnose, diagnose_nearest
from gridgap.models.search.solution import noise
from gridgap.models.search.stopwatch import OutOfTime, Stopwatch
from gridgap.models.system.schedule import Schedule

#: Beyond this many steps, a solver given all the binaries gets less far than branching on the sizes does.
MAX_ON_OFF_STEPS = 1000
#: The whole model is not tried, unless it is asked for, if its periods have more steps than this between them.
MAX_WHOLE_STEPS = 40_000
#: Seconds of branching between two schedules.
TURN_S = 5.0


class Foresight:
    """Works on `progress`, from a design `start` that is good under the rule."""

    def __init__(self, start: Floats, lessons: Lessons, progress: MilpProgress, watch: Stopwatch) -> None:
        self.problem = problem = progress.problem
        self.start, self.lessons, self.progress, self.watch = start, lessons, progress, watch
        self.search: Decomposition | None = None
        self._tangent = tangent_at(problem, start)
        self._weights = problem.case.economics.weights
        self._exact = not is_relaxed(problem) and "lcoe" not in self._weights
        self._runs, self._extended = runs_of(problem, self._tangent), bool(problem.case.milp.extend)
        self._model: Model | None = None
        #: Why the whole model was solved, where the decomposition was asked for.
        self.why_whole: str | None = None

    @property
    def model(self) -> Model:
        """With the case's extension."""
        if self._model is None:
            self._model = Model(self.problem, self._tangent)
            if self._extended:
                self._in_pyomo()
        return self._model

    def _in_pyomo(self) -> Any:
        from gridgap.models.milp.extending import in_pyomo  # Pyomo is slow to import

        return in_pyomo(self.model, self.watch.check)

    @property
    def cuts(self) -> BoxCuts | None:
        return self.search.box_cuts() if self.search and not self._extended else None

    def _tighten(self) -> bool:
        """A bound on the LCOE makes the next model's objective closer to it. Says whether that is worth a solve."""
        progress = self.progress
        if list(self._weights) != ["lcoe"] or len(self.problem.horizon.scenarios) > 1 or progress.closed:
            return False
        before, lcoe = self._tangent.lcoe, progress.bound / self._weights["lcoe"]
        self._tangent, self._model = replace(self._tangent, lcoe=max(lcoe, before)), None
        left = min(progress.objective / self._weights["lcoe"] - lcoe, abs(lcoe))
        return lcoe - before > max(noise(lcoe, progress.gap) / 10, left / 5 * is_relaxed(self.problem))

    def whole(self, solver: str | None = None) -> None:
        """By a solver that Pyomo knows or, given none, straight by HiGHS."""
        progress = self.progress
        with suppress(OutOfTime):
            while True:
                model = self.model
                if solver or (model.extension and not model.extension.linear):
                    from gridgap.models.milp.whole import solve_in_pyomo

                    answer = solve_in_pyomo(solver or "highs", self._in_pyomo(), progress.gap / 2, self.watch)
                else:
                    answer = solve_in_highs(model.program, progress.gap / 2, self.watch)
                values, objective, bound, finished = answer
                if values is not None:
                    counts = read_counts(model, values)
                    claimed = objective if self._exact and finished else None  # else the checker decides
                    schedule = joined(
                        model.runs, read_runs(model, values, counts, not is_relaxed(self.problem))
                    )
                    progress.offer_schedule(counts, schedule, claimed)
                progress.raise_bound(bound)
                if not finished:
                    return
                if not self._tighten():
                    progress.exhausted = None if self._exact and progress.closed else RELAXED
                    return

    def _decomposition(self) -> Decomposition:
        if len(self._runs) > 1 and not (self.problem.horizon.on_mean or self._extended):
            return PeriodDecomposition(self.problem, self._tangent, self.start, self.lessons)
        return Decomposition(self.model, self.start, self.lessons)

    def best_effort(self, counts: Floats) -> Schedule | None:
        """For one design, whether or not it can meet the limits. None if the relaxation gives no real schedule."""
        schedule = self._decomposition().best_effort(counts, self.watch)
        return None if self.problem.faults(counts, schedule, limits=False) else schedule

    def relax(self) -> None:
        """Run the decomposition once, as far as time allows."""
        self.watch.check()
        self.search = search = self._decomposition()
        try:
            search.run(self.progress, self.watch)
        finally:
            search.remember()

    def decompose(self) -> None:
        problem, progress, watch = self.problem, self.progress, self.watch
        switching, finished = has_switching(problem), False
        with suppress(OutOfTime):
            if self._extended and (reason := self.model.extension.why_whole):
                self.why_whole = reason
                return self.whole()
        with suppress(OutOfTime), watch.share(0.6 if switching else 1.0):  # the rest is for rounding
            while not finished:
                try:
                    self.relax()
                finally:
                    self._offer(switching)
                finished = not self._tighten()
        progress.exhausted = RELAXED if finished and not switching else None
        if not switching or not self.search or progress.closed:
            return
        with suppress(OutOfTime):
            machine, alone = problem.case.generator, len(self._runs) == 1 and not self._extended
            if self.search.best and machine and machine.needs_commitment and alone:
                self._commit(self.search.best[0])
            if (
                len(self._runs) > 1
                and sum(own.system.case.clock.steps for own in self._runs) > MAX_WHOLE_STEPS
            ):
                progress.exhausted = RELAXED if finished else None
            elif not progress.closed:
                self.whole()

    def _commit(self, counts: Floats) -> None:
        """By turns, seek a cheaper on/off schedule and a higher bound, for as long as either has more to try."""
        progress, watch = self.progress, self.watch
        scheduler = Scheduler(self._tangent, progress, watch)
        scheduler.attempt(counts, tries=3)
        if self.problem.case.clock.steps <= MAX_ON_OFF_STEPS:
            return
        search, branching = OnOffSearch(counts, self._tangent, progress, watch), True
        while branching:
            until = watch.elapsed + TURN_S
            while branching and watch.elapsed < until:
                branching = search.step()
            scheduler.attempt(search.likeliest)
        for neighbour in scheduler.neighbours():
            scheduler.attempt(neighbour)

    def _offer(self, switching: bool) -> None:
        if (search := self.search) and search.best:
            self.lessons.counts["foresight"] = search.best[0]
            schedule = search.schedule(*search.best, not (switching or is_relaxed(self.problem)))
            self.progress.offer_schedule(
                search.best[0], schedule, search.cost if self._exact and not switching else None
            )

    def explain(self) -> dict[str, Any]:
        """Why no design is feasible."""
        problem, search = self.problem, self.search
        if self._extended:
            found = diagnose_nearest(problem, self.start)
            without = found["message"].partition(". ")[2] * bool(found["broken"])
            return found | {
                "message": f"No design meets the limits and what milp.extend adds. {without}".strip()
            }
        with suppress(OutOfTime):
            if search and search.cost == math.inf and (counts := search.nearest(self.watch)) is not None:
                return diagnose(
                    problem, counts, problem.describe(counts, search.best_effort(counts, self.watch), np.inf)
                )
        return diagnose_nearest(problem, self.start)

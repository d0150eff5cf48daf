"""The foresight optimum: which solver runs when, and how a relaxation is tightened and rounded."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from gridgap.models.milp.benders.commitment import Scheduler
from gridgap.models.milp.benders.cuts import BoxCuts, Lessons
from gridgap.models.milp.benders.decomposition import Decomposition
from gridgap.models.milp.benders.on_off import OnOffSearch
from gridgap.models.milp.formulation import Model, has_switching
from gridgap.models.milp.in_highs import solve_in_highs
from gridgap.models.milp.objective import is_relaxed, tangent_at
from gridgap.models.milp.progress import RELAXED, MilpProgress
from gridgap.models.milp.reading import read_counts, read_schedule
from gridgap.models.parameters import Floats
from gridgap.models.search.diagnosis import diagnose, diagnose_nearest
from gridgap.models.search.solution import noise
from gridgap.models.search.stopwatch import OutOfTime, Stopwatch
from gridgap.models.system.first_bound import energy_bound

#: Beyond this many steps, a solver given all the binaries gets less far than branching on the sizes does.
MAX_ON_OFF_STEPS = 1000
#: Seconds of branching between two schedules.
TURN_S = 5.0


class Foresight:
    """Works on `progress`, from a design `start` that is good under the rule."""

    def __init__(self, start: Floats, lessons: Lessons, progress: MilpProgress, watch: Stopwatch) -> None:
        self.problem = problem = progress.problem
        self.start, self.lessons, self.progress, self.watch = start, lessons, progress, watch
        self.search: Decomposition | None = None
        self._tangent = tangent_at(problem, start, energy_bound(problem))
        self._weights = problem.case.economics.weights
        self._exact = not is_relaxed(problem) and "lcoe" not in self._weights

    @property
    def cuts(self) -> BoxCuts | None:
        return self.search.box_cuts() if self.search else None

    def _tighten(self) -> bool:
        """A bound on the LCOE makes the next model's objective closer to it. Says whether that is worth a solve."""
        progress = self.progress
        if list(self._weights) != ["lcoe"] or progress.closed:
            return False
        before, lcoe = self._tangent.lcoe, progress.bound / self._weights["lcoe"]
        self._tangent = replace(self._tangent, lcoe=max(lcoe, before))
        left = min(progress.objective / self._weights["lcoe"] - lcoe, abs(lcoe))
        return lcoe - before > max(noise(lcoe, progress.gap) / 10, left / 5 * is_relaxed(self.problem))

    def whole(self, solver: str | None = None) -> None:
        """By a solver that Pyomo knows or, given none, straight by HiGHS."""
        progress, solve = self.progress, partial(solve_in_highs)
        if solver:
            from gridgap.models.milp.whole import solve_in_pyomo  # Pyomo is slow to import

            solve = partial(solve_in_pyomo, solver)
        with suppress(OutOfTime):
            while True:
                model = Model(self.problem, self._tangent)
                values, objective, bound, finished = solve(model.program, progress.gap / 2, self.watch)
                if values is not None:
                    counts = read_counts(model, values)
                    claimed = objective if self._exact and finished else None  # else the checker decides
                    progress.offer_schedule(counts, read_schedule(model, values, counts), claimed)
                progress.raise_bound(bound)
                if not finished:
                    return
                if not self._tighten():
                    progress.exhausted = None if self._exact else RELAXED
                    return

    def relax(self) -> None:
        """Run the decomposition once, as far as time allows."""
        self.watch.check()
        self.search = search = Decomposition(self.problem, self.start, self.lessons, self._tangent)
        try:
            search.run(self.progress, self.watch)
        finally:
            search.remember()

    def decompose(self) -> None:
        problem, progress, watch = self.problem, self.progress, self.watch
        switching, finished = has_switching(problem.case), False
        with suppress(OutOfTime), watch.share(0.6 if switching else 1.0):  # the rest is for rounding
            while not finished:
                try:
                    self.relax()
                finally:
                    self._offer(self._exact and not switching)
                finished = not self._tighten()
        progress.exhausted = RELAXED if finished and not switching else None
        if not switching or not self.search or progress.closed:
            return
        with suppress(OutOfTime):
            if self.search.best and (machine := problem.case.generator) and machine.needs_commitment:
                self._commit(self.search.best[0])
            if not progress.closed:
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

    def _offer(self, exact: bool) -> None:
        if (search := self.search) and search.best:
            self.lessons.counts["foresight"] = search.best[0]
            self.progress.offer_schedule(
                search.best[0], search.schedule(*search.best), search.cost if exact else None
            )

    def explain(self) -> dict[str, Any]:
        """Why no design is feasible."""
        with suppress(OutOfTime):
            if (
                (search := self.search)
                and search.cost == math.inf
                and (nearest := search.nearest(self.watch))
            ):
                counts, flows = nearest
                if search.matrices.excess(search.matrices.point(counts), flows) > 0:
                    return diagnose(
                        self.problem, counts, self.problem.describe(counts, search.schedule(counts, flows))
                    )
        return diagnose_nearest(self.problem, self.start)

"""The foresight optimum by Benders decomposition of the Pyomo model, on the sizes."""

import math

import numpy as np

from gridgap.models.exact.cuts import BoxCuts, Cut, Lessons
from gridgap.models.exact.master import Master
from gridgap.models.exact.solution import Progress, noise
from gridgap.models.exact.stopwatch import Stopwatch
from gridgap.models.exact.subproblem import Outcome, Subproblem
from gridgap.models.extremes import most_objective
from gridgap.models.milp.formulation import build_model
from gridgap.models.milp.matrices import compile_model
from gridgap.models.milp.objective import Tangent
from gridgap.models.milp.reading import read_schedule
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.schedule import Schedule

#: The fractional phase ends once it is this close to its own optimum.
FRACTIONAL_GAP = 1e-3
#: In that phase no size moves by more than this share of the cost at a time, which keeps each LP warm.
REACH = 0.04


class Decomposition:
    """Solves the model with the binaries of single steps relaxed. `best` holds that problem's design and flows."""

    def __init__(self, problem: Problem, start: Floats, lessons: Lessons, tangent: Tangent) -> None:
        self.problem, self.start, self.lessons = problem, start, lessons
        self.model = build_model(problem, tangent, templates=True)
        self.matrices = compile_model(self.model)
        self.subproblem = Subproblem(self.matrices)
        self._typical = max(abs(float(problem.score(start[None, :]).objective[0])), 1e-3)
        self._typical = min(self._typical, max(abs(most_objective(problem)), 1e-3))
        self.master = Master(self.matrices, problem.integral, self._typical)
        self.cuts: list[Cut] = []
        self.best: tuple[Floats, Floats] | None = None
        self.cost = math.inf
        self._seen: set[tuple[float, ...]] = set()
        self._recall()

    def _recall(self) -> None:
        sizes, rows = self.matrices.point(self.start), len(self.matrices.balances)
        for on_cost, prices in self.lessons.prices:
            if len(prices) == rows and on_cost in self.subproblem.lps:
                self._keep([self.subproblem.cut(on_cost, prices, sizes)])
        for on_cost, lp in self.subproblem.lps.items():
            shape, basis = self.lessons.bases.get(on_cost, (None, None))
            if shape == (lp.highs.getNumRow(), lp.highs.getNumCol()):
                lp.highs.setBasis(basis)

    def remember(self) -> None:
        self.lessons.prices = self.subproblem.prices
        for on_cost, lp in self.subproblem.lps.items():
            if (basis := lp.highs.getBasis()).valid:
                self.lessons.bases[on_cost] = (lp.highs.getNumRow(), lp.highs.getNumCol()), basis

    def _keep(self, cuts: list[Cut]) -> None:
        self.cuts += cuts
        for cut in cuts:
            self.master.add(cut)

    def probe(self, sizes: Floats, watch: Stopwatch) -> Outcome:
        outcome = self.subproblem.solve(sizes, watch)
        self._keep(outcome.cuts)
        return outcome

    def within_budget(self, sizes: Floats) -> bool:
        rows = self.matrices.sizing
        return bool(np.all(rows.sizes @ sizes >= rows.rhs - 1e-9 * np.maximum(np.abs(rows.rhs), 1.0)))

    def _try(self, counts: Floats, watch: Stopwatch) -> Outcome:
        sizes = self.matrices.point(counts)
        outcome = self.probe(sizes, watch)
        self._seen.add(tuple(counts))
        if outcome.cost is not None and outcome.cost < self.cost and self.within_budget(sizes):
            self.best, self.cost = (counts, outcome.flows), outcome.cost
        return outcome

    def run(self, progress: Progress, watch: Stopwatch) -> None:
        """Raise the bound in `progress` until it meets `cost`, or proves that no design is feasible."""
        whole, first = self.problem.integral, self._try(self.start, watch)
        centre, cost = self.matrices.point(self.start), first.cost if self.best else None
        hint = self.lessons.hint("foresight", len(self.start))
        if hint is not None and self.best:  # a neighbour's optimum is a better centre, if it is feasible here
            hint = np.clip(hint, self.problem.low, self.problem.high)
            self._try(hint, watch)
            centre, cost = self.matrices.point(self.best[0]), self.cost
        self._close_in(centre, cost, progress, watch)
        while True:
            sizes, bound = self.master.solve(True, watch)
            progress.raise_bound(min(bound, self.cost))
            if sizes is None or self.cost - bound <= noise(bound, progress.gap) / 4:
                return
            counts = self.matrices.counts(sizes, whole)
            if tuple(counts) in self._seen and not whole.all():
                return
            if tuple(counts) in self._seen:
                self.master.exclude(counts)
            elif self._try(counts, watch).cost is None and not whole.all():
                # The cuts near the limits from outside; a little more of everything may be within them.
                larger = np.minimum(counts * (1 + progress.gap / 8), self.problem.high)
                self._try(np.where(whole, counts, larger), watch)

    def _close_in(self, centre: Floats, cost: float | None, progress: Progress, watch: Stopwatch) -> None:
        """Gather cuts around the optimum with fractional sizes, each between the master's and the best point."""
        sizes = self.matrices.sizes
        for _ in range(200):
            target, bound = self.master.solve(False, watch)
            progress.raise_bound(min(bound, self.cost))
            if target is None or (cost is not None and cost - bound <= FRACTIONAL_GAP * abs(cost)):
                return
            if cost is None:  # no feasible point yet, so go where the cuts point, and somewhat beyond
                point = np.minimum(target * 1.05, sizes.high)
                point[len(self.start) :] = target[len(self.start) :]
                point = point if self.within_budget(point) else target
            else:
                reach = REACH * self._typical / np.maximum(np.abs(sizes.cost), 1e-9 * self._typical)
                box = np.maximum(centre - reach, sizes.low), np.minimum(centre + reach, sizes.high)
                near, _ = self.master.solve(False, watch, box)
                point = (centre + (target if near is None else near)) / 2
            found = self.probe(point, watch).cost
            if found is not None and (cost is None or found < cost):
                centre, cost = point, found

    def nearest(self, watch: Stopwatch) -> tuple[Floats, Floats] | None:
        """For a case with no feasible design: one within the budget that exceeds the limits least, or nearly."""
        self.master.seek_least_excess()
        found, least = None, math.inf
        counts = self.problem.high.copy()
        counts[self.matrices.thresholded] = self.start[self.matrices.thresholded]
        for _ in range(20):
            sizes = self.matrices.point(counts)
            if self.within_budget(sizes) and (outcome := self.probe(sizes, watch)).excess < least:
                found, least = (counts, outcome.flows), outcome.excess
            target, bound = self.master.solve(True, watch)
            if target is None or least <= bound * 1.001 + 2e-9:
                break
            counts = self.matrices.counts(target, self.problem.integral)
        return found

    def schedule(self, counts: Floats, flows: Floats) -> Schedule:
        for variable, value in zip(self.matrices.flows.variables, flows.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        return read_schedule(self.model, self.problem, counts)

    def box_cuts(self) -> BoxCuts:
        return BoxCuts(self.cuts, self.matrices)

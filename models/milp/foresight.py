"""The foresight optimum: which method runs when.

`decompose` is the default. Benders decomposition solves the MILP with the binaries of single steps relaxed. If the
case has none, that is the optimum. If it has some, that is a bound and a design, and the rest of the time goes to
schedules in which they are whole: by the heuristics for an on/off generator, and then by the whole MILP.

`whole` hands the MILP to a solver in one piece.

Either may solve more than once: for an LCOE, with a new price of shedding (see `lcoe`); and for an extension that turns
out to reward waste, with binaries that forbid it.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gridgap.models.diagnosis import diagnose, diagnose_nearest
from gridgap.models.errors import InconsistencyError, InputError
from gridgap.models.milp.benders.box_cuts import BoxCuts
from gridgap.models.milp.benders.decomposition import Decomposition
from gridgap.models.milp.benders.periods import PeriodDecomposition, independent_parts
from gridgap.models.milp.commitment.branching import OnOffSearch
from gridgap.models.milp.commitment.schedules import CommitmentHeuristic
from gridgap.models.milp.formulation.model import Formulation, FormulationOptions
from gridgap.models.milp.formulation.objective import is_relaxed, tangent_at
from gridgap.models.milp.formulation.solutions import read_counts, read_schedule
from gridgap.models.milp.formulation.switching import has_switching
from gridgap.models.milp.formulation.year_groups import year_groups_of
from gridgap.models.milp.lcoe import SheddingPrice, minimises_one_lcoe
from gridgap.models.milp.progress import FAR_APART, RELAXED, MilpProgress
from gridgap.models.milp.solvers.result import SolverResult
from gridgap.models.milp.solvers.whole import WholeSolver
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.parameters import Floats
from gridgap.models.stopwatch import OutOfTime, Stopwatch
from gridgap.models.system.dispatch.schedule import Schedule
from gridgap.models.system.system import System

if TYPE_CHECKING:  # Pyomo is slow to import
    from gridgap.models.milp.extension.extended_model import ExtendedModel

#: Beyond this many steps, a solver given all the binaries gets less far than branching on the sizes does.
MAX_ON_OFF_STEPS = 1000
#: The whole MILP is not tried, unless it is asked for, if its periods have more steps than this between them.
MAX_WHOLE_STEPS = 40_000
#: With binaries in single steps, the relaxation gets this share of the time. The rest is for making them whole.
RELAXATION_SHARE = 0.6
#: Seconds of branching between two schedules.
TURN_S = 5.0


class Foresight:
    """Works on `progress`, from a design `start` that is good under the rule.

    Given a `narrowed` problem, it looks no further than that one's ranges.
    """

    def __init__(
        self,
        start: Floats,
        warm_start: WarmStart,
        progress: MilpProgress,
        watch: Stopwatch,
        narrowed: System | None = None,
    ) -> None:
        self.problem = problem = narrowed or progress.problem
        self._start = start
        self._warm_start = warm_start
        self._progress = progress
        self._watch = watch
        self._is_extended = bool(problem.case.milp.extend)
        self._options = FormulationOptions(stated=None if problem is progress.problem else progress.problem)
        #: Whether a solver's objective must be that of its schedule. Otherwise the checker and the accounts decide.
        self._is_exact = not (
            is_relaxed(problem)
            or "lcoe" in problem.case.economics.weights
            or self._is_extended
            or narrowed is not None  # what is left of a wide range may still be a large big M
        )

        self._tangent = tangent_at(problem, start)
        self._shedding_price: SheddingPrice | None = None
        progress.from_model = float
        if minimises_one_lcoe(problem):
            self._shedding_price = SheddingPrice(problem, progress, self._tangent.lcoe, is_relaxed(problem))
            self._tangent = replace(self._tangent, lcoe=self._shedding_price.lcoe)
            progress.from_model = self._shedding_price.bound
        self._year_groups = year_groups_of(problem, self._tangent)

        self._formulation: Formulation | None = None
        self._extension: ExtendedModel | None = None
        self._decomposition: Decomposition | None = None  # the latest
        self._lcoe_of_cuts = self._tangent.lcoe  # the price of shedding when it was made
        #: Why the whole MILP was solved, where the decomposition was asked for.
        self.why_whole: str | None = None
        #: The extension's variables of which each period has its own copy.
        self.copied: list[str] = []
        #: Whether the extension takes the same month of several years for one.
        self.joins_years = False

    # The MILP.

    def _formulate(self) -> Formulation:
        """It is built when it is first needed, and again after a change, with the case's extension."""
        if self._formulation is None:
            formulation = Formulation(self.problem, self._tangent, options=self._options)
            if self._is_extended:
                from gridgap.models.milp.extension.extended_model import extended

                self._extension = extended(formulation, self._watch.check)
                formulation = self._extension.formulation
                self._tangent = formulation.tangent
                self._options = formulation.options
                self.copied = self._extension.copied
                self.joins_years = self._extension.joins_years
            self._formulation = formulation
        return self._formulation

    def _current_extension(self) -> "ExtendedModel | None":
        if self._is_extended:
            self._formulate()
        return self._extension

    def check_extension(self) -> None:
        """Raises if the extension is refused on the stated ranges, but for a big M that they make too large."""
        self._options = replace(self._options, only_bounds=True)
        with suppress(OutOfTime):
            self._formulate()

    def _price_shedding_at(self, lcoe: float) -> None:
        assert self._shedding_price is not None
        self._shedding_price.lcoe = lcoe
        self._tangent = replace(self._tangent, lcoe=lcoe)
        self._formulation = None
        self._year_groups = year_groups_of(self.problem, self._tangent)

    def _revise_shedding_price(self, objective: float, schedule: Schedule | None) -> bool:
        """After a solve, moves the MILP's objective closer to the LCOE. Says whether that is worth another."""
        price = self._shedding_price
        if price is None or not price.revise(objective, schedule):
            return False
        self._price_shedding_at(price.lcoe)
        return True

    def _forbid_waste(self) -> bool:
        """Adds the binaries that an extension's last solution has shown to be needed. Says whether it did."""
        if self._options.one_way or self._progress.closed:
            return False
        extension = self._current_extension()
        if extension is None or not extension.rewards_waste:
            return False
        self._options = replace(self._options, one_way=True)
        self._formulation = None
        return True

    def _offer(
        self, counts: Floats, read: Callable[[bool], Schedule | None], claimed: float | None
    ) -> Schedule | None:
        """Offers a solution's schedule. Where shedding pays, that is `read` both without its shedding and with it."""
        schedule = read(False)
        self._progress.offer_schedule(counts, schedule, claimed)
        if any(np.min(group.objective.get("unserved", 0.0)) < 0 for group in self._year_groups):
            schedule = read(True)
            self._progress.offer_schedule(counts, schedule, claimed)
        return schedule

    # In one piece.

    def whole(self, solver: str = "highs") -> None:
        progress = self._progress
        if self._shedding_price:
            self._shedding_price.start_again()
        with suppress(OutOfTime):
            while True:
                formulation = self._formulate()
                whole_solver = WholeSolver(solver, formulation, self._extension, self._watch)
                result = whole_solver.solve(progress.objective, progress.solver_gap / 2)
                schedule = self._offer_whole(formulation, result)
                progress.raise_by_model(result.bound)
                if not result.finished:
                    return
                if self._forbid_waste():
                    continue
                if result.values is not None and schedule is None:
                    self._refuse_a_broken_constraint(solver)
                if not self._revise_shedding_price(result.objective, schedule):
                    why_open = RELAXED if result.bound > -math.inf else FAR_APART
                    progress.exhausted = None if progress.closed else why_open
                    return

    def _offer_whole(self, formulation: Formulation, result: SolverResult) -> Schedule | None:
        if result.values is None:
            return None
        counts = read_counts(formulation, result.values)
        is_believed = self._is_exact and result.finished and result.bound > -math.inf
        claimed = result.objective if is_believed else None
        return self._offer(counts, partial(read_schedule, formulation, result.values, counts), claimed)

    def _refuse_a_broken_constraint(self, solver: str) -> None:
        """For a solution that gives no schedule. If waste is not the cause, the solver's tolerances are."""
        extension = self._extension
        assert extension is not None
        if not extension.rewards_waste:
            raise InputError(
                f"milp.extend: the solution of {solver} breaks {extension.broken} by more than "
                "rounding. Its numbers may lie too far apart, as with a very large big M."
            )

    # By decomposition.

    def decompose(self) -> None:
        progress = self._progress
        with suppress(OutOfTime):
            extension = self._current_extension()
            if extension and extension.why_whole:
                self.why_whole = extension.why_whole
                self.whole()
                return

        switching = has_switching(self.problem)
        finished = False
        schedule = None
        with suppress(OutOfTime), self._watch.share(RELAXATION_SHARE if switching else 1.0):
            while not finished:
                try:
                    relaxed_optimum = self.relax()
                finally:  # even if time is up, there may be a design
                    schedule = self._offer_decomposed(switching)
                finished = not self._revise_shedding_price(relaxed_optimum, schedule)
        progress.exhausted = RELAXED if finished and not switching else None
        if progress.closed or not self._decomposition:
            return

        with suppress(OutOfTime):
            if switching:
                self._make_binaries_whole(finished)
            elif finished and self._is_extended and (self._forbid_waste() or schedule is None):
                extension = self._current_extension()
                assert extension is not None
                self.why_whole = extension.why_whole or "a constraint is met only by the whole model"
                progress.exhausted = None
                self.whole()

    def _new_decomposition(self) -> Decomposition:
        self._lcoe_of_cuts = self._tangent.lcoe
        # An extension may tie the periods together.
        if not self._is_extended and len(independent_parts(self.problem.horizon, self._year_groups)) > 1:
            return PeriodDecomposition(self.problem, self._tangent, self._start, self._warm_start)
        return Decomposition(self._formulate(), self._start, self._warm_start)

    def relax(self) -> float:
        """Run the decomposition once, as far as time allows. Gives the MILP's objective at its best design."""
        self._watch.check()
        decomposition = self._decomposition = self._new_decomposition()
        try:
            decomposition.run(self._progress, self._watch)
        finally:
            decomposition.save_warm_start()
        return decomposition.cost

    def _offer_decomposed(self, switching: bool) -> Schedule | None:
        decomposition = self._decomposition
        if decomposition is None or decomposition.best is None:
            return None
        counts, flows = decomposition.best
        self._warm_start.counts["foresight"] = counts
        claimed = decomposition.cost if self._is_exact and not switching else None
        return self._offer(counts, partial(decomposition.schedule, counts, flows), claimed)

    def _make_binaries_whole(self, relaxation_finished: bool) -> None:
        generator = self.problem.case.generator
        best = self._decomposition.best if self._decomposition else None
        is_plain = len(self._year_groups) == 1 and not self._is_extended
        if best and generator and generator.needs_commitment and is_plain:
            self._commit_generator(best.counts)

        groups = self._formulate().year_groups if self._is_extended else self._year_groups
        steps = sum(group.system.case.clock.steps for group in groups)
        if len(groups) > 1 and steps > MAX_WHOLE_STEPS:
            self._progress.exhausted = RELAXED if relaxation_finished else None
        elif not self._progress.closed:
            self.whole()

    def _commit_generator(self, counts: Floats) -> None:
        """By turns, seek a cheaper on/off schedule and a higher bound, for as long as either has more to try."""
        progress, watch = self._progress, self._watch
        heuristic = CommitmentHeuristic(self.problem, self._tangent, progress, watch)
        heuristic.attempt(counts, wanted=3)
        if self.problem.case.clock.steps <= MAX_ON_OFF_STEPS:
            return
        search = OnOffSearch(self.problem, counts, self._tangent, progress, watch)
        branching = True
        while branching:
            end_of_turn = watch.elapsed + TURN_S
            while branching and watch.elapsed < end_of_turn:
                branching = search.step()
            heuristic.attempt(search.most_promising)
        for neighbour in heuristic.neighbours():
            heuristic.attempt(neighbour)

    # For the search under the rule, and for narrowing wide ranges.

    def fractional(self, objective: float) -> tuple[Decomposition, float]:
        """The decomposition with fractional sizes alone, and its bound on the MILP, given a design's objective."""
        self._options = replace(self._options, only_bounds=True)
        if self._shedding_price and objective < math.inf:
            self._price_shedding_at(objective / self.problem.accounts.lcoe_weight)
        self._watch.check()
        decomposition = self._decomposition = self._new_decomposition()
        bound = -math.inf
        if decomposition.matrices.constant > -math.inf:
            # HiGHS may fail on very large sizes, and then no more is proven.
            with suppress(InconsistencyError):
                for master_bound in decomposition.close_in(self._watch):
                    bound = max(bound, master_bound)
        return decomposition, bound

    def maximum_in_model(self, objective: float) -> float:
        """The most that the MILP's objective can be for a design that reaches this one.

        For an LCOE it is a weighted mean of the design's own and the price of shedding.
        """
        if self._shedding_price is None:
            return objective
        return max(objective, self._shedding_price.lcoe * self.problem.accounts.lcoe_weight)

    @property
    def cuts(self) -> BoxCuts | None:
        """Those that hold for every design under the rule, which knows of no extension and no narrowed range."""
        if not self._decomposition or self._is_extended or self._options.stated:
            return None
        cuts = self._decomposition.box_cuts()
        price = self._lcoe_of_cuts * self.problem.accounts.lcoe_weight
        if self._shedding_price and price > self._progress.bound:
            # With shedding priced above some design's LCOE, the MILP's objective is no bound. Its limits still hold.
            cuts.bounds_the_objective = False
        return cuts

    # For designs that may be infeasible.

    def best_effort(self, counts: Floats) -> Schedule | None:
        """For one design, whether or not it can meet the limits. None if the relaxation gives no real schedule."""
        schedule = self._new_decomposition().best_effort(counts, self._watch)
        return None if self._progress.faults(counts, schedule, limits=False) else schedule

    def explain(self) -> dict[str, Any]:
        """Why no design is feasible."""
        problem, decomposition = self.problem, self._decomposition
        if self._is_extended:
            diagnosis = diagnose_nearest(problem, self._start)
            message = "No design meets the limits and what milp.extend adds."
            if diagnosis["broken"]:
                _, _, after_first_sentence = diagnosis["message"].partition(". ")
                message = f"{message} {after_first_sentence}".strip()
            return diagnosis | {"message": message}
        if decomposition and decomposition.cost == math.inf:
            with suppress(OutOfTime):
                counts = decomposition.nearest_to_feasible(self._watch)
                if counts is not None:
                    schedule = decomposition.best_effort(counts, self._watch)
                    return diagnose(problem, counts, problem.describe(counts, schedule, np.inf))
        return diagnose_nearest(problem, self._start)

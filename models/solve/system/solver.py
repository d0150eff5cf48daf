"""A system's two optima, and what each lends to the other.

The rule's schedule is one of those that foresight may choose. So for every design

    objective with foresight <= objective under the rule.

A design that is feasible under the rule is therefore an incumbent for the MILP. And Benders' cuts, which bound the
objective with foresight, bound the boxes of the search under the rule too.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gridgap.models.milp.benders.box_cuts import BoxCuts
from gridgap.models.milp.progress import MilpProgress
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Floats
from gridgap.models.progress import Progress
from gridgap.models.scores import TOLERANCE
from gridgap.models.search.box_proof import BoxProof
from gridgap.models.search.proof import Proof
from gridgap.models.solution import Solution
from gridgap.models.solve.optima import DEFAULT_LIMIT_S, OptimumSolver
from gridgap.models.solve.system.problem import SystemProblem
from gridgap.models.stopwatch import OutOfTime, Stopwatch
from gridgap.models.system.extension import Extension

if TYPE_CHECKING:
    from gridgap.models.milp.foresight import Foresight

#: With a binary in each step, a year's MILP is seldom finished at all, so by default it gets fewer seconds.
DEFAULT_LIMIT_SWITCHING_S = 60.0
#: Branch and bound fetches Benders' cuts after this many simulations.
SIMULATIONS_BEFORE_CUTS = 10_000_000
#: It does so this many times sooner with an operating cost, which the cuts bound well...
SOONER_WITH_OPERATING_COST = 30
#: ...and again sooner where the rule has switches, which loosen its interval bounds.
SOONER_WITH_SWITCHES = 10
#: The shares of the time that is left which the cuts, and the first period alone, may take.
TIME_FOR_CUTS = 0.5
TIME_FOR_FIRST_PERIOD = 0.25
#: A solver's schedule meets a limit within this.
SOLVER_TOLERANCE = 1e-6


def _about_extension(text: str) -> Notice:
    return Notice(text, Kind.EXTENSION, "milp.extend")


def _with_extension(solution: Solution, extension: Extension, foresight: "Foresight") -> Solution:
    """With what the user's addition to the MILP came to, and notes on how it was taken in."""
    outcome: dict[str, Any] = {"name": extension.name, "cost": None, "variables": {}}
    if solution.schedule:
        outcome = {key: solution.schedule.extension[key] for key in outcome}

    notes = []
    if foresight.why_whole:
        notes.append(f"The model was solved whole, since in {extension.name} {foresight.why_whole}.")
    if foresight.copied:
        notes.append(
            f"{extension.name} was called for each period, so each has its own {', '.join(foresight.copied)}. "
            "For a variable that the periods share, add it to the model and loop over `period`."
        )
    if foresight.joins_years:
        notes.append(
            f"{extension.name} joins the same month of different years, since month[t] runs from 1 to 12 in each. "
            "A monthly charge or limit then counts once for all of them. To keep the years apart, index by "
            "(year[t], month[t])."
        )
    return replace(solution, extension=outcome, warnings=[*solution.warnings, *map(_about_extension, notes)])


class SystemSolver(OptimumSolver):
    """Under either dispatch. The MILP's modules are imported late, since the rule seldom needs HiGHS and SciPy."""

    problem: SystemProblem
    _cuts: BoxCuts | None = None
    _asked_for_cuts = False

    def _default_limit_s(self, dispatch: str) -> float:
        if dispatch == "rule":
            return DEFAULT_LIMIT_S
        from gridgap.models.milp.formulation.switching import has_switching

        return DEFAULT_LIMIT_SWITCHING_S if has_switching(self.problem) else DEFAULT_LIMIT_S

    def _new_foresight(self, start: Floats, progress: MilpProgress, watch: Stopwatch) -> "Foresight":
        from gridgap.models.milp.foresight import Foresight

        return Foresight(start, self.warm_start, progress, watch)

    def _with_foresight(
        self, start: Floats, progress: MilpProgress, watch: Stopwatch, method: str | None, solver: str
    ) -> Solution:
        from gridgap.models.milp.wide_ranges import RangeNarrowing

        extension = self.problem.case.milp.extend
        if extension:  # of which the rule's schedule and the first bound know nothing
            progress.counts = None
            progress.objective = math.inf
            progress.bound = -math.inf
        asked_for_whole = method == "whole" or solver != "highs"

        def run(foresight: "Foresight") -> None:
            if asked_for_whole:
                foresight.whole(solver)
            else:
                foresight.decompose()

        foresight = RangeNarrowing(self.warm_start, progress, watch, run).solve(start)
        if not asked_for_whole:
            self._cuts = foresight.cuts

        method_used = f"whole model, {solver}" if asked_for_whole or foresight.why_whole else "decomposition"
        solution = progress.conclude("foresight", method_used, watch.elapsed, watch.interrupted)
        if solution.status == "infeasible":
            solution = replace(solution, diagnosis=foresight.explain())
        return _with_extension(solution, extension, foresight) if extension else solution

    def _first_period_alone(
        self, dispatch: str, start: Floats, gap: float | None, watch: Stopwatch
    ) -> dict[str, Any] | None:
        """What ignoring all later years and other scenarios would have chosen, and how that does over all of them."""
        problem = self.problem
        first_period = problem.first_period()
        if first_period is None or (dispatch == "foresight" and problem.is_extended):
            return None

        schedule = None  # without one, the design is scored under the rule
        with watch.share(TIME_FOR_FIRST_PERIOD):
            alone = SystemSolver(first_period).solve(dispatch, watch.remaining / 2, gap=gap)
            watch.interrupted |= alone.interrupted
            if not alone.design:
                return None
            counts = problem.counts(alone.design)[0]
            if dispatch == "foresight":
                with suppress(OutOfTime):
                    schedule = self._new_foresight(start, MilpProgress(problem), watch).best_effort(counts)
        return {
            "period": problem.horizon.periods[problem.horizon.likeliest].name,
            "design": alone.design,
            "status": alone.status,
            "objective": alone.objective,
            "scored_under": "foresight" if schedule else "rule",
            "scores": problem.describe(counts, schedule, SOLVER_TOLERANCE if schedule else TOLERANCE),
            "broken": problem.broken(counts, schedule),
        }

    # Benders' cuts for the search under the rule.

    def _lend_cuts(self, proof: Proof, start: Floats, progress: Progress, watch: Stopwatch) -> None:
        if not isinstance(proof, BoxProof) or "foresight" not in self.problem.dispatches:
            return
        search = proof.search
        has_asked = self._cuts or self._asked_for_cuts
        if not has_asked and search.runs > self._simulations_before_cuts() and len(search.open):
            self._asked_for_cuts = True
            self._cuts = self._cuts_of_relaxation(start, progress, watch)
        search.cuts = self._cuts

    def _simulations_before_cuts(self) -> float:
        """They are never fetched with wear, or with a generator that switches, whose fuel has a bound of its own."""
        case = self.problem.case
        has_switches = not self.problem.step.plain
        if self.problem.accounts.wear or (case.generator and has_switches):
            return math.inf
        simulations = SIMULATIONS_BEFORE_CUTS
        if case.generator or case.grid:
            simulations //= SOONER_WITH_OPERATING_COST
        if has_switches:
            simulations //= SOONER_WITH_SWITCHES
        return simulations

    def _cuts_of_relaxation(self, start: Floats, progress: Progress, watch: Stopwatch) -> BoxCuts | None:
        """Of the MILP without the user's addition, which the rule need not obey. Its bound goes to `progress`."""
        from gridgap.models.milp.wide_ranges import has_wide_range

        relaxed = MilpProgress(self.problem.unextended(), progress.gap)
        foresight = self._new_foresight(start, relaxed, watch)
        with suppress(OutOfTime), watch.share(TIME_FOR_CUTS):
            if has_wide_range(self.problem):
                foresight.fractional(math.inf)  # the cuts hold as ever, but a big M may mislead the master
            else:
                foresight.relax()
        progress.raise_bound(relaxed.bound)
        return foresight.cuts

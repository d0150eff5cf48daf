"""The state of an exact solve, and the one place that decides whether its result may be called optimal.

A solve keeps two numbers, and only ever brings them closer:

    bound <= the optimum <= objective.

`objective` is that of the incumbent, the best feasible design so far. The result is "optimal" only if

1. the two lie within the gap of each other;
2. every trace that the bound rests on agrees with the user's own code, on all the designs that check it; and
3. the incumbent, scored afresh, is feasible and has that objective.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.checks import Check, Evidence
from gridgap.models.errors import InconsistencyError
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.solution import (
    Solution,
    magnitude,
    noise,
    tolerance_for,
    upper_bound_warnings,
    within_gap,
)

UNFINISHED_CHECK = (
    "The search is complete, but there was no time to call the function on all the designs that check its trace. "
    "What would help: more time (--time-limit; with --out the calls that were made are kept)."
)
MORE_TIME = "more time (--time-limit; with --out {} goes on where it stopped)"
NOT_CLOSING = "The gap had all but stopped closing."
#: A wider gap is suggested only where less than this is left, since 0.5 is the widest that may be asked for.
MAX_GAP_TO_SUGGEST = 0.45
#: In a continuous dimension, the incumbent's neighbours lie this share of the range away.
NEIGHBOUR_DISTANCE = 1e-3
#: So many further designs lie between that distance and this one.
FURTHER_DESIGNS, FURTHEST_DISTANCE = 16, 0.1


def _around(problem: Problem, counts: Floats) -> Floats:
    """A design's neighbours in each dimension, and then seeded designs from near it to far.

    Tight bounds discard the whole neighbourhood of an optimum at once, and so leave no sample of it.
    """
    ranges = problem.high - problem.low
    moves = np.diag(np.where(problem.integral, 1.0, NEIGHBOUR_DISTANCE * ranges))
    distances = np.geomspace(NEIGHBOUR_DISTANCE, FURTHEST_DISTANCE, FURTHER_DESIGNS)[:, None]
    further = distances * ranges * np.random.default_rng(0).uniform(-1, 1, (FURTHER_DESIGNS, len(counts)))
    further = np.where(problem.integral, np.rint(further), further)
    return np.clip(counts + np.vstack([-moves, moves, further]), problem.low, problem.high)


class OnALattice(NamedTuple):
    """What a search has proven of a lattice. Its designs are in the problem's counts."""

    steps: dict[str, float]
    designs: int
    best: Floats  # one design, or none if no design on it is feasible
    discarded: Floats


class Progress:
    """The incumbent and the best lower bound so far. A bound of infinity proves that no design is feasible.

    `tell` hears the objective and the bound whenever either moves.
    """

    def __init__(
        self, problem: Problem, gap: float | None = None, tell: Callable[[float, float], None] | None = None
    ) -> None:
        self.problem = problem
        self.gap = tolerance_for(problem, gap)
        self._tell = tell

        self.counts: Floats | None = None
        self.objective = math.inf
        self.schedule: Any = None  # None where the design is run by the rule
        self.bound = problem.lower_bound("objective")

        # A solver fills these in before it concludes.
        #: Why more time would prove no more.
        self.exhausted: str | None = None
        self.advice: str | None = None
        #: On how the search was made.
        self.notices: list[Notice] = []
        #: Whether the gap was still closing at the end.
        self.is_closing = True
        self.lattice: OnALattice | None = None
        #: Designs from boxes that the search discarded.
        self.discarded: Floats = np.zeros((0, len(problem.low)))
        self.time_is_up: Callable[[], bool] = lambda: True

    def offer(self, counts: Floats, objective: float, schedule: Any = None) -> bool:
        """Keep a feasible design if it is the best yet. Says whether it is."""
        is_better = objective < self.objective
        if is_better:
            self.counts = counts.copy()
            self.objective = float(objective)
            self.schedule = schedule
            self._report()
        return is_better

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = float(bound)
            self._report()

    def _report(self) -> None:
        if self._tell:
            self._tell(self.objective, min(self.bound, self.objective))

    @property
    def closed(self) -> bool:
        """Whether the search has no more to do."""
        if self.bound == math.inf:
            return True
        return self.bound > -math.inf and within_gap(self.objective, self.bound, self.gap)

    # The verdict.

    def check_early(self, time_is_up: Callable[[], bool]) -> None:
        """Make the calls that the checks need while there is still time. `conclude` then finds them made."""
        self.time_is_up = time_is_up
        self.problem.check_originals(self._evidence("rule"))

    def conclude(self, dispatch: str, method: str, seconds: float, interrupted: bool) -> Solution:
        """The solution, once the problem has checked its traces and certified the incumbent."""
        problem = self.problem
        began = time.perf_counter()
        checks = problem.check_originals(self._evidence(dispatch))
        seconds += time.perf_counter() - began

        certificate = problem.certify(self.counts, self.schedule)
        mismatches = [Notice(check.sentence(), Kind.TRACE_MISMATCH) for check in checks if check.mismatch]
        if certificate.objection or mismatches:
            self.bound = -math.inf  # it holds for something else than the user's problem
            self.advice = None
            self.lattice = None

        status = self._status(checks)
        lower_bound = self.bound if math.isfinite(self.bound) else None
        warnings = self.notices + problem.remarks() + mismatches
        of_the_solve: dict[str, Any] = {
            "seconds": seconds,
            "method": method,
            "interrupted": interrupted,
            "tolerance": self.gap,
            "advice": UNFINISHED_CHECK if status == "unchecked" else self._what_would_help(),
            "checked": [check.to_dict() for check in checks],
            "lattice": None if any(check.unchecked for check in checks) else self._lattice_optimum(),
        }
        if self.counts is None:
            return Solution(dispatch, status, None, None, lower_bound, warnings=warnings, **of_the_solve)

        design = problem.design(self.counts)
        self._check_consistency(design, certificate.scores)
        return Solution(
            dispatch,
            status,
            design,
            certificate.scores.get("cost"),
            None if lower_bound is None else min(lower_bound, self.objective),
            objective=self.objective,
            scores=certificate.scores,
            under_rule=problem.describe(self.counts) if dispatch == "foresight" else None,
            warnings=upper_bound_warnings(problem, design) + warnings,
            schedule=certificate.schedule,
            **of_the_solve,
        )

    def _evidence(self, dispatch: str) -> Evidence:
        """A lattice's optimum is checked as the incumbent is. The designs that the two proofs discarded take turns."""
        problem = self.problem
        best = neighbours = self.discarded[:0]
        if self.counts is not None:
            best = self.counts[None, :]
            neighbours = _around(problem, self.counts)
        if self.lattice is None:
            return Evidence(dispatch, best, neighbours, self.discarded, self.time_is_up)
        samples = (self.lattice.discarded, self.discarded)
        turns = np.concatenate([np.arange(len(sample)) for sample in samples])
        discarded = np.vstack(samples)[np.argsort(turns, kind="stable")]
        return Evidence(
            dispatch, np.vstack([best, self.lattice.best]), neighbours, discarded, self.time_is_up
        )

    def _lattice_optimum(self) -> dict[str, Any] | None:
        """As `Solution.lattice` has it. Its figures are the user's own code's."""
        if self.lattice is None:
            return None
        steps, designs, best, _ = self.lattice
        scores: dict[str, Any] = (
            self.problem.describe(best[0]) if len(best) else {"design": None, "objective": None}
        )
        if len(best) and not (scores["feasible"] and scores["objective"] >= self.bound - noise(self.bound)):
            raise InconsistencyError(
                f"The optimum of a lattice, {scores['design']}, is infeasible or below the bound."
            )
        return {
            "steps": {name: step for name, step in steps.items() if name in self.problem.variables},
            "designs": designs,
            "design": scores["design"],
            "objective": scores["objective"],
        }

    def _status(self, checks: list[Check]) -> str:
        """`Solution` says what each means."""
        if self.closed and any(check.unchecked for check in checks):
            return "unchecked"
        if self.closed:
            return "infeasible" if self.counts is None else "optimal"
        if not math.isfinite(self.bound):
            return "best_known"
        return "relaxed" if self.exhausted else "time_limit"

    def _check_consistency(self, design: dict[str, float], scores: dict[str, Any]) -> None:
        """Neither can fail unless gridgap is wrong, and then nothing may be published."""
        if self.bound > self.objective + 10 * noise(self.objective):
            raise InconsistencyError(
                f"A feasible design reaches {self.objective:.9g}, below the bound {self.bound:.9g}."
            )
        if not scores["feasible"] or abs(scores["objective"] - self.objective) > noise(self.objective, 1e-9):
            raise InconsistencyError(
                f"The search scored {design} as feasible at {self.objective:.12g}, but it is "
                f"{'feasible' if scores['feasible'] else 'infeasible'} at {scores['objective']}."
            )

    def _what_would_help(self) -> str | None:
        if self.closed:
            return None
        if self.bound == -math.inf:
            return self.advice or None
        if self.exhausted:
            return f"{self.exhausted} What would help: {self.advice}." if self.advice else self.exhausted

        resumable = "a proof under the rule" if "foresight" in self.problem.dispatches else "the proof"
        remedies = [MORE_TIME.format(resumable)] if self.is_closing else []
        gap_left = (self.objective - self.bound) / magnitude(min(abs(self.objective), abs(self.bound)))
        if gap_left < MAX_GAP_TO_SUGGEST:
            leading_place = 10.0 ** math.floor(math.log10(gap_left))
            rounded_up = math.ceil(gap_left * 1.01 / leading_place) * leading_place
            remedies.append(f"--gap {rounded_up:.1g}, which this bound already meets")
        if self.advice:
            remedies.append(self.advice)
        what_would_help = f"What would help: {'; or '.join(remedies)}." if remedies else ""
        return what_would_help if self.is_closing else f"{NOT_CLOSING} {what_would_help}".strip()

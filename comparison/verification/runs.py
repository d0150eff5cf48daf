"""The heuristics' runs: each reported design is scored again, and each method gets one line."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from gridgap.comparison.storage.index import RunTask
from gridgap.comparison.verification.claims import MALFORMED, Contradiction, Verification, malformed
from gridgap.comparison.verification.designs import counts_of, require_no
from gridgap.comparison.verification.differences import first_difference, shown
from gridgap.comparison.verification.originals import original_of, scored_by_the_original
from gridgap.data.notes import plural
from gridgap.heuristics.running import Run
from gridgap.heuristics.two_objectives import FrontRun
from gridgap.models.errors import InputError
from gridgap.models.problem import Problem

#: No more than this many of one method's runs get a line of their own.
MAX_LINES = 10
_SCORES_OF_A_RUN = ("objective", "feasible", "cost", "npc", "lcoe", "elf", "lpsp")


class MethodRuns:
    """One claim for all the runs of a method, and a further one for each that is contradicted."""

    def __init__(self, verification: Verification, label: str) -> None:
        self._verification = verification
        self.claim = verification.add("runs", f'the runs of "{label}"')
        self.total = 0
        #: Those whose case could be loaded.
        self.runs: list[StatedRun] = []
        self.scored = 0
        self.repeated = 0
        self._contradicted = 0
        #: Why some run was not scored, or was not made again.
        self.obstacle = ""

    def contradict(self, stated: "StatedRun", by_what: str) -> None:
        stated.is_contradicted = True
        self._contradicted += 1
        self.claim.contradict("")
        if self._contradicted <= MAX_LINES:
            self._verification.add("runs", stated.subject).contradict(by_what)

    def conclude(self, otherwise: str) -> None:
        """`otherwise` says why some run was left, where no obstacle is known."""
        total = self.total
        runs = plural(total, "run")
        original = " or ".join(sorted({original_of(stated.problem) for stated in self.runs}))
        scored = f"In {self.scored:,} of {runs}, {original} gives every reported score"
        why = self.obstacle or otherwise
        if self._contradicted:
            self.claim.text = self.claim.text or f"{self._contradicted:,} of {runs} did not hold."
        elif not self.scored:
            self.claim.leave(why)
        elif not any(stated.task for stated in self.runs) and self.scored == total:
            self.claim.confirm(
                f"{scored}. They were imported, so the study does not show how they were found."
            )
        elif self.scored == self.repeated == total:
            self.claim.confirm(
                f"{scored}. Each was made again from its seed, with the same result and history."
            )
        else:
            self.claim.leave(f"{scored}, and {self.repeated:,} came out the same when made again. {why}")


@dataclass
class StatedRun:
    run: Run | FrontRun
    problem: Problem
    subject: str
    line: MethodRuns
    task: RunTask | None  # None if it was imported
    #: Whether the study scored its designs on a trace of the user's function.
    was_traced: bool
    is_contradicted: bool = False


def _require_history(run: Run) -> None:
    """It lists each improvement, and so ends on the run's result."""
    for (earlier, higher), (later, lower) in pairwise(run.trace):
        if later <= earlier or lower > higher:
            raise Contradiction(
                f"Its history goes from {shown(higher)} at evaluation {earlier} to {shown(lower)} at {later}."
            )
    if run.trace and run.feasible:
        require_no(first_difference(run.trace[-1][1], run.objective, "the end of its history"), "its design")


def _require_scores(run: Run | FrontRun, problem: Problem) -> None:
    points: list[dict[str, Any]]
    if isinstance(run, FrontRun):
        points = [point | {"feasible": True} for point in run.front]
    elif run.design is not None:
        named = {name: getattr(run, name) for name in _SCORES_OF_A_RUN if getattr(run, name) is not None}
        points = [named | {"design": run.design}, (run.scores or {}) | {"design": run.design}]
    elif run.feasible or run.objective is not None:
        raise Contradiction("It has a result, and no design.")
    else:
        points = []
    if not points:
        return
    counts = np.array([counts_of(problem, point["design"]) for point in points])
    scores = scored_by_the_original(problem, counts)
    for row, point in enumerate(points):
        found = scores.row(row) | {"design": point["design"]}
        if difference := first_difference(point, found):
            design = problem.labels.design(point["design"])
            raise Contradiction(f"It reports {design}. {difference.in_words(original_of(problem))}")


def check_scores(stated: StatedRun) -> None:
    run = stated.run
    try:
        if stated.task and run.seed != stated.task.seed:
            raise Contradiction(f"It is saved with seed {run.seed}, so the run of its own seed is missing.")
        _require_scores(run, stated.problem)
        if isinstance(run, Run):
            _require_history(run)
    except Contradiction as contradiction:
        stated.line.contradict(stated, str(contradiction))
    except InputError as error:
        stated.line.obstacle = str(error)
    except MALFORMED as error:
        stated.line.obstacle = malformed(error)
    else:
        stated.line.scored += 1

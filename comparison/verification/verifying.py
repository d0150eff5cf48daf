"""A verification, step by step.

1. With no code run: the hashes, and the tables, figures and text.
2. The cases are loaded again, from the study's bundle.
3. Each reported design is scored. The time limit counts from here.
4. The optima are proven again, and the runs are made again.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from gridgap.comparison.audit.result import Audit
from gridgap.comparison.bundle.checking import check_hashes
from gridgap.comparison.bundle.reloading import reloaded
from gridgap.comparison.results.front import Front
from gridgap.comparison.results.study import Study
from gridgap.comparison.running.options import Options, PathLike
from gridgap.comparison.running.spare_cores import room_for_processes
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.studies import held_studies
from gridgap.comparison.verification.allowance import INTERRUPTED, MORE_TIME, Allowance
from gridgap.comparison.verification.cases import FreshCases
from gridgap.comparison.verification.claims import Verification, checking
from gridgap.comparison.verification.environment import Environment
from gridgap.comparison.verification.outputs import check_outputs
from gridgap.comparison.verification.parts import note_hashes, read_result
from gridgap.comparison.verification.proving import ProofSchedule
from gridgap.comparison.verification.runs import check_scores
from gridgap.comparison.verification.searches import StatedSearches
from gridgap.comparison.verification.solves import StatedSolves
from gridgap.models.problem import Problem

#: Under any time limit, the reported designs get these seconds to be scored.
SCORING_S = 30.0
#: Tracing the further cases' functions may take this share of the time that is left.
SHARE_OF_THE_TRACES = 0.5
#: Where there are runs too, the further proofs may take this share of the time that is left.
SHARE_OF_THE_PROOFS = 2 / 3

OUT_OF_TIME = f"The time ran out. {MORE_TIME}"
OF_THE_GIVEN_CASE = "whatever the given case names"
OF_AN_AUDIT = (
    "Of an audit, only the hashes and the tables are checked. Its arithmetic, its scores and its optima are not. To "
    "check those, run gridgap audit on its case again."
)


@dataclass(frozen=True)
class VerifyRequest:
    folder: PathLike
    options: Options  # for the time limit, and those who watch the progress
    #: Files or folders in which what the bundle left out is sought.
    supplied: Sequence[PathLike] = ()
    #: The case of a study that does not hold it.
    case: Any = None
    #: Hears which files, functions and commands will be run, before any is.
    announce: Callable[[list[str]], None] = field(default=lambda files: None)


class Verifier:
    def __init__(self, request: VerifyRequest) -> None:
        self.verification = Verification()
        self._request = request
        self._options = request.options
        self._solves = StatedSolves(self.verification)
        self._searches: list[StatedSearches] = []
        self._has_listed_all = False

    def run(self, cleanup: ExitStack) -> None:
        request = self._request
        verification = self.verification
        folder = Folder(request.folder)
        hashes = check_hashes(request.folder, request.supplied, request.case)
        manifest = folder.manifest()
        note_hashes(verification, folder, hashes)
        result = read_result(verification, folder, manifest) if manifest else None
        if manifest is None or result is None:
            return
        environment = Environment(hashes.versions | manifest["versions"], manifest.get("made_on", []))
        verification.notes += environment.notes
        if not (hashes.faults or isinstance(result, Audit)):
            verification.code = hashes.code + ([] if request.case is None else [OF_THE_GIVEN_CASE])
            request.announce(verification.code)

        self._options.watch("Making the tables and figures again", 0, 1)
        check_outputs(verification, folder, result, environment)
        self._options.watch("Making the tables and figures again", 1, 1)
        if isinstance(result, Audit):
            verification.add("audit", "the audit's verdicts").leave(OF_AN_AUDIT)
            self._has_listed_all = True
            return

        cases = FreshCases(verification, environment, has_changed=bool(hashes.faults))
        results = [result, getattr(result, "sensitivity", None)]
        for saved, of_it in zip(held_studies(folder, manifest), results, strict=False):
            if of_it:
                self._list_claims(saved, of_it, cases, environment, cleanup)
        self._has_listed_all = True
        try:
            self._check_claims(cases.problems)
        finally:
            cases.check_reads()

    def _list_claims(
        self,
        saved: SavedStudy,
        result: Study | Front,
        cases: FreshCases,
        environment: Environment,
        cleanup: ExitStack,
    ) -> None:
        again = None
        if not cases.has_changed:
            again = cleanup.enter_context(reloaded(saved, self._request.supplied, self._request.case))
        problems, obstacles = cases.load(saved, result, again, self._options.watch)
        self._solves.add(result, problems, obstacles)
        searches = StatedSearches(self.verification, saved, result, problems, obstacles)
        if again:
            searches.get_ready(again, environment.excuse_for_a_run)
        self._searches.append(searches)

    def _score_the_designs(self, allowance: Allowance) -> None:
        """Before any function is traced, so that each new trace is held against these calls too."""
        runs = [stated for searches in self._searches for stated in searches.runs]
        checks: list[Callable[[], None]] = [
            *self._solves.scorings,
            *(partial(check_scores, run) for run in runs),
        ]
        for done, check in enumerate(checks, 1):
            if allowance.remaining_s <= 0 and allowance.elapsed_s > SCORING_S:
                return
            check()
            self._options.watch("Scoring the reported designs", done, len(checks))

    def _trace(self, problems: list[Problem], stage: str, allowance: Allowance) -> None:
        """A function for each core at a time, while there is time. One that is left is traced when it is needed."""
        at_once = 1 + room_for_processes()
        for done in range(0, len(problems), at_once):
            if allowance.remaining_s <= 0:
                return
            self._options.watch(stage, done, len(problems))
            with checking():  # a function that fails here says so again at its proof
                workload = Workload(problems[done : done + at_once], [], allowance.remaining_s)
                workload.prepare(lambda *_: None, 0, at_once)

    def _check_claims(self, problems: list[Problem]) -> None:
        allowance = Allowance(self._options.time_limit)
        proofs = ProofSchedule(self._solves.tasks, allowance, self._options)
        self._score_the_designs(allowance)
        self._trace(problems[:1], "Preparing the case", allowance)
        proofs.score_the_headline()
        with allowance.share(SHARE_OF_THE_TRACES):
            self._trace(problems[1:], "Preparing the further cases", allowance)
        with ExitStack() as runs_under_way:
            for searches in self._searches:
                runs_under_way.enter_context(searches.running(allowance, self._options.watch))
            has_runs = any(searches.runs for searches in self._searches)
            with allowance.share(SHARE_OF_THE_PROOFS if has_runs else 1.0):
                proofs.prove_the_rest()
        proofs.call_every_design()

    def conclude(self) -> None:
        """Gives each claim that was never reached its reason."""
        verification = self.verification
        why = INTERRUPTED if verification.interrupted else OUT_OF_TIME
        if not self._has_listed_all:
            rest = verification.add("optimum", "the designs, optima and runs")
            rest.leave(why if verification.interrupted else "The study cannot be read.")
        for searches in self._searches:
            searches.conclude(why)
        verification.leave_the_rest(why)


def verify_study(request: VerifyRequest) -> Verification:
    """Ctrl-C ends it with what is known by then."""
    began = time.perf_counter()
    verifier = Verifier(request)
    try:
        with ExitStack() as cleanup:
            verifier.run(cleanup)
    except KeyboardInterrupt:
        verifier.verification.interrupted = True
    verifier.conclude()
    verifier.verification.seconds = time.perf_counter() - began
    return verifier.verification

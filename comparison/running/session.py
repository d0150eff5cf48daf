"""What comparisons, sweeps, fronts and audits do alike: claim a folder, start workers, and do what is not yet saved.

A study is resumed by asking for it again. Each result is saved as it ends, and a session computes only the results
that the folder lacks. So an interruption loses no more than the tasks that were under way, and a study can grow.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar

from gridgap.comparison.bundle.keeping import Keeper
from gridgap.comparison.results.gaps import Benchmarks
from gridgap.comparison.running.options import Options
from gridgap.comparison.running.proofs import solve_all
from gridgap.comparison.running.spare_cores import room_for_processes
from gridgap.comparison.running.workers import Workers
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage import parts, traces
from gridgap.comparison.storage.claiming import claimed
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.index import RunTask
from gridgap.comparison.storage.request import Request
from gridgap.comparison.storage.runs import AnyRun, load_runs, save_run
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.writing import to_json
from gridgap.models.errors import StartAgain
from gridgap.models.notices import Kind, as_notice
from gridgap.models.problem import Problem

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Session:
    """One stretch of work on a study, which may begin it or resume it."""

    saved: SavedStudy
    workers: Workers
    options: Options

    def complete_optima(self, *, chain_length: int = 1, with_schedules: bool) -> list[Benchmarks]:
        """The optima of every problem. `with_schedules` saves their flows at each step too."""
        return solve_all(self.workers, self.saved, self.options, chain_length, with_schedules)

    def begin_runs(
        self, tasks: Sequence[RunTask], kind: type[AnyRun], work: Callable[[Workload, RunTask], AnyRun]
    ) -> None:
        """If there are spare cores, they begin the runs that `complete_runs` may ask for."""
        if self.workers.uses_spare_cores:
            saved_runs = load_runs(self.saved, tasks, kind)
            self.workers.begin(work, [task for task in tasks if task not in saved_runs])

    def complete_runs(
        self,
        tasks: Sequence[RunTask],
        kind: type[AnyRun],
        work: Callable[[Workload, RunTask], AnyRun],
        check: Callable[[RunTask, AnyRun], None] | None = None,
    ) -> dict[RunTask, AnyRun]:
        """The run of every task. `check` sees each new one before it is saved, and may end the study."""
        runs = load_runs(self.saved, tasks, kind)
        missing = [task for task in tasks if task not in runs]
        for task, run in self.workers.map(work, missing):
            if check:
                check(task, run)
            save_run(self.saved, task, run)
            runs[task] = run
            self.options.watch("Running the heuristics", len(runs), len(tasks))
        return runs


def _request(asked: dict[str, Any], workload: Workload, audited: Problem | None) -> Request:
    return Request(
        json.loads(to_json(asked)),  # as it would be read back, with lists for tuples
        workload.problems,
        [workload.dispatches_of(position) for position in range(len(workload.problems))],
        [method.requested() for method in workload.methods[0]] if workload.methods else [],
        audited,
    )


def _warn_of_unchecked_inputs(case: Problem, saved: SavedStudy) -> None:
    """The same problem may have been in another study before."""
    lasting = [warning for warning in case.warnings if as_notice(warning).kind != Kind.OLDER_STUDY]
    notices = [*(inputs.warning for inputs in case.inputs if inputs.warning), *saved.notices]
    case.warnings = lasting + [notice for notice in notices if notice not in lasting]


@contextmanager
def open_session(
    asked: dict[str, Any],
    workload: Workload,
    options: Options,
    libraries: Sequence[str] = (),
    audited: Problem | None = None,
    loaded: Problem | None = None,
) -> Iterator[Session]:
    """Begin a study in `options.out`, or go on with the one that is there.

    The folder stays locked throughout. It gets the workload's cases or the `audited` one, and the versions of the
    further `libraries`. A front gives its case as it was `loaded` too.
    The workers come first, so that a scheduler that does not answer leaves the folder untouched.
    """
    is_saved = options.out is not None
    all_inputs = dict.fromkeys([*workload.inputs, *(audited.inputs if audited else ())])
    with ExitStack() as stack:
        for inputs in all_inputs:
            stack.enter_context(inputs.in_use(must_be_as_loaded=is_saved))
        keeper = Keeper(workload, options, audited, loaded) if is_saved else None
        if is_saved and not options.overwrite:
            traces.offer_kept_traces(Folder(options.out), workload.problems)
        workload.prepare(options.watch, options.runs, options.workers or 1 + room_for_processes())
        workers = stack.enter_context(Workers(workload, options.workers, options.scheduler))
        request = _request(asked, workload, audited)
        saved = stack.enter_context(claimed(Folder(options.out), request, options.overwrite, libraries))
        if keeper:
            stack.enter_context(keeper.around_the_work(saved))
        for position, case in enumerate(request.cases if is_saved else ()):
            _warn_of_unchecked_inputs(case, saved)
            parts.save_case(saved, position, case)
        if is_saved:
            traces.keep_traces(saved.folder, workload.problems)
        has_workers = workers.spreads or (workers.uses_spare_cores and any(workload.methods))
        stack.enter_context(parts.keeping_calls(saved, workload.problems, has_workers))
        stack.push(workers)  # so that they end before the folder is given up
        yield Session(saved, workers, options)
        for inputs in all_inputs:
            inputs.refuse_a_mixture()


def starting_again(study: Callable[..., _Result]) -> Callable[..., _Result]:
    """Once a trace is found to disagree with the user's code, the study goes on without it.

    The disagreement is then among the function's inputs, so what was saved on the strength of the trace is made again.
    """

    @wraps(study)
    def run(*arguments: Any, **keywords: Any) -> _Result:
        while True:
            with suppress(StartAgain):
                return study(*arguments, **keywords)

    return run

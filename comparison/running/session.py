"""What comparisons, sweeps, fronts and audits do alike: claim a folder, start workers, and do what is not yet saved.

A study is resumed by asking for it again. Each result is saved as it ends, and a session computes only the results
that the folder lacks. So an interruption loses no more than the tasks that were under way.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, TypeVar

from gridgap.comparison.results.gaps import Benchmarks
from gridgap.comparison.running.options import Options
from gridgap.comparison.running.proofs import solve_all
from gridgap.comparison.running.workers import Workers
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage import parts
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.runs import AnyRun, RunTask, load_runs, save_run
from gridgap.models.errors import StartAgain
from gridgap.models.problem import Problem

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Session:
    """One stretch of work on a study, which may begin it or resume it."""

    folder: Folder
    workers: Workers
    options: Options
    versions: dict[str, str]  # of the libraries, in this session and the earlier ones

    def complete_optima(self, *, chain_length: int = 1, with_schedules: bool) -> list[Benchmarks]:
        """The optima of every problem. `with_schedules` saves their flows at each step too."""
        return solve_all(self.workers, self.folder, self.options, chain_length, with_schedules)

    def complete_runs(
        self,
        tasks: Sequence[RunTask],
        kind: type[AnyRun],
        work: Callable[[Workload, RunTask], AnyRun],
        check: Callable[[RunTask, AnyRun], None] | None = None,
    ) -> dict[RunTask, AnyRun]:
        """The run of every task. `check` sees each new one before it is saved, and may end the study."""
        runs = load_runs(self.folder, tasks, kind)
        missing = [task for task in tasks if task not in runs]
        for task, run in self.workers.map(work, missing):
            if check:
                check(task, run)
            save_run(self.folder, task, run)
            runs[task] = run
            self.options.watch("Running the heuristics", len(runs), len(tasks))
        return runs


@contextmanager
def open_session(
    asked: dict[str, Any],
    workload: Workload,
    options: Options,
    saved_problems: Sequence[Problem],
    libraries: Sequence[str] = (),
) -> Iterator[Session]:
    """Begin a study in `options.out`, or resume the one there if the same was `asked` of it.

    The folder stays locked throughout. It gets the `saved_problems`, and the versions of the further `libraries`.
    The workers come first, so that a scheduler that does not answer leaves the folder untouched.
    """
    folder = Folder(options.out)
    workload.prepare(options.watch, options.runs)
    with (
        Workers(workload, options.workers, options.scheduler) as workers,
        folder.claimed(asked, options.overwrite, libraries) as versions,
        parts.working(folder, saved_problems, workers.spreads),
    ):
        yield Session(folder, workers, options, versions)


def starting_again(study: Callable[..., _Result]) -> Callable[..., _Result]:
    """Once a trace is found to disagree with the user's code, the study replaces all that it has saved so far."""

    @wraps(study)
    def run(*arguments: Any, **keywords: Any) -> _Result:
        while True:
            try:
                return study(*arguments, **keywords)
            except StartAgain:
                arguments = tuple(
                    replace(argument, overwrite=True) if isinstance(argument, Options) else argument
                    for argument in arguments
                )

    return run

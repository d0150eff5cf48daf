"""Makes the heuristics' runs again from their seeds.

Scoring shows that a design has its cost. Only a second run shows that the method found that design, and when.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gridgap.comparison.running.options import Watcher
from gridgap.comparison.running.workers import Workers
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage.index import RunTask
from gridgap.comparison.verification.allowance import Allowance
from gridgap.comparison.verification.differences import Difference, first_difference
from gridgap.comparison.verification.originals import is_traced, seconds_of_calls
from gridgap.comparison.verification.runs import StatedRun
from gridgap.heuristics.original.method import keeping_scripts_waiting
from gridgap.heuristics.running import Run
from gridgap.heuristics.two_objectives import FrontRun
from gridgap.models.errors import InputError, StartAgain

SCORED_OTHERWISE = "the function was traced only there or only here, and a trace has other last digits"
UNSEEDED = "The method does not repeat its own runs from a seed, so none can be made again."

#: Makes one run as the study did, here or in another process.
Rerun = Callable[[Workload, RunTask], Run | FrontRun]


def _what_repeats(run: Run | FrontRun) -> dict[str, Any]:
    """With its result first. An error's text may name a path, so its kind alone counts."""
    record = run.to_dict()
    del record["seconds"]
    record["history"] = record.pop("trace", None)
    record["error"] = run.error and run.error.partition(":")[0]
    record["settings"] = run.settings and run.settings.values
    return {"objective": record.get("objective")} | record


class Reruns:
    """`tasks` has each run under its place in the `workload`.

    `excuse` says why a run may rightly come out otherwise here. It is empty if none may.
    """

    def __init__(
        self, workload: Workload, rerun: Rerun, tasks: dict[RunTask, StatedRun], excuse: str, is_older: bool
    ) -> None:
        self._workload = workload
        self._rerun = rerun
        self._tasks = tasks
        self._excuse = excuse
        self._is_older = is_older

    def _difference(self, stated: Run | FrontRun, again: Run | FrontRun) -> Difference | None:
        record = _what_repeats(stated)
        if self._is_older:  # whose format did not keep all that a run has today
            record = {name: value for name, value in record.items() if value not in (None, [])}
        return first_difference(record, _what_repeats(again))

    def _judge(self, task: RunTask, again: Run | FrontRun) -> None:
        stated = self._tasks[task]
        line = stated.line
        difference = self._difference(stated.run, again)
        excuse = self._excuse or (SCORED_OTHERWISE if stated.was_traced != is_traced(stated.problem) else "")
        if difference is None:
            line.repeated += 1
        elif excuse:
            in_words = difference.in_words("a second run")
            line.obstacle = f"In {stated.subject}: {in_words} That may be because {excuse}."
        elif line.obstacle == UNSEEDED or self._difference(again, self._rerun(self._workload, task)):
            line.obstacle = UNSEEDED
        else:
            line.contradict(stated, difference.in_words("the same run, made again from its seed,"))

    @contextmanager
    def begun(self, allowance: Allowance, watch: Watcher) -> Iterator[None]:
        """The spare cores get on with the runs meanwhile. At the end, this process helps them, while there is time.

        The methods take turns, the quickest first, so that each has had its share whenever that ends.
        A run is not cut off, so one that needs calls is begun only if they fit.
        """
        tasks = [
            task
            for task, stated in sorted(
                self._tasks.items(), key=lambda item: (item[0].seed, item[1].run.seconds or 0)
            )
            if not stated.is_contradicted
            and seconds_of_calls(stated.problem, self._workload.budget) <= allowance.remaining_s
        ]
        with Workers(self._workload, None) as workers, keeping_scripts_waiting():
            if tasks and allowance.remaining_s > 0:
                workers.begin(self._rerun, tasks)
            yield
            try:
                self._collect(workers, tasks, allowance, watch)
            except InputError as error:
                self._give_up(str(error))
            except StartAgain as mismatch:
                self._give_up(f"The function differs from its trace: {mismatch.args[1]}")

    def _collect(
        self, workers: Workers, tasks: Sequence[RunTask], allowance: Allowance, watch: Watcher
    ) -> None:
        if allowance.remaining_s <= 0:
            return
        for done, (task, again) in enumerate(workers.map(self._rerun, tasks), 1):
            self._judge(task, again)
            watch("Making the runs again", done, len(tasks))
            if allowance.remaining_s <= 0:
                return

    def _give_up(self, why: str) -> None:
        for stated in self._tasks.values():
            stated.line.obstacle = stated.line.obstacle or why

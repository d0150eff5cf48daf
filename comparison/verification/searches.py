"""Lists the runs that a study claims, and gets its methods ready to make them again."""

import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from gridgap.comparison.bundle.reloading import ReloadedStudy
from gridgap.comparison.results.front import Front
from gridgap.comparison.results.plans import FrontPlan, Plan
from gridgap.comparison.results.study import Study
from gridgap.comparison.running.engine import make_run
from gridgap.comparison.running.fronts import make_front_run
from gridgap.comparison.running.methods import Method, method_named
from gridgap.comparison.running.options import Watcher
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage import fronts, studies
from gridgap.comparison.storage.index import RunTask
from gridgap.comparison.storage.runs import load_all_runs
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.verification.allowance import Allowance
from gridgap.comparison.verification.claims import Verification, checking
from gridgap.comparison.verification.designs import require_no
from gridgap.comparison.verification.differences import first_difference
from gridgap.comparison.verification.reruns import Rerun, Reruns
from gridgap.comparison.verification.runs import MethodRuns, StatedRun
from gridgap.data.notes import plural
from gridgap.heuristics.running import Run
from gridgap.heuristics.two_objectives import FrontRun
from gridgap.models.errors import InputError
from gridgap.models.problem import Problem


def _with_tries(method: Method, described: dict[str, Any], case: int) -> Method:
    """Trial and error scores the designs that the plan lists for the case."""
    if not described.get("tries"):
        return method
    search: Any = method.search
    return replace(method, search=search.model_copy(update={"tries": described["tries"][case]}))


class StatedSearches:
    """By position, `problems` has the cases that were loaded afresh, and `obstacles` why the others were not."""

    def __init__(
        self,
        verification: Verification,
        saved: SavedStudy,
        result: Study | Front,
        problems: dict[int, Problem],
        obstacles: dict[int, str],
    ) -> None:
        self._verification = verification
        self._saved = saved
        self._result = result
        self._problems = problems
        self._obstacles = obstacles
        self._reruns: Reruns | None = None
        self._methods = saved.asked["methods"]
        saved_runs = self._saved_runs()
        labels = [method["label"] for method in self._methods] if saved_runs else []
        self.lines = {label: MethodRuns(verification, label) for label in labels}
        for task, run in saved_runs.items():
            self._add(run, task)
        for run in self._imported_runs:
            self._add(run, None)

    def _saved_runs(self) -> dict[RunTask, Any]:
        """All that were asked for, also those that the tables leave out as copies of the first."""
        result = self._result
        if isinstance(result, Front):
            return load_all_runs(self._saved, fronts.run_tasks(result.plan, result.solved), FrontRun)
        return load_all_runs(
            self._saved, studies.run_tasks(Plan.from_dict(self._saved.asked), result.cases), Run
        )

    @property
    def _imported_runs(self) -> list[Any]:
        result = self._result
        by_method: Any = result.by_method if isinstance(result, Front) else result.cases[0].runs
        own = {method["label"] for method in self._methods}
        return [run for label, runs in by_method.items() if label not in own for run in runs]

    def _was_traced(self, position: int) -> bool:
        result = self._result
        solution = result.solved[math.inf] if isinstance(result, Front) else result.cases[position].main
        return any(check["subject"] == "function" for check in solution.checked)

    def _add(self, run: Run | FrontRun, task: RunTask | None) -> None:
        if run.method not in self.lines:
            self.lines[run.method] = MethodRuns(self._verification, run.method)
        line = self.lines[run.method]
        position = task.case if task else 0
        seed = task.seed if task else run.seed
        subject = f'the run of "{run.method}"' + ("" if seed is None else f" with seed {seed}")
        if isinstance(self._result, Study) and len(self._result.cases) > 1:
            subject += f" on {self._result.cases[position].label}"
        line.total += 1
        if position in self._problems:
            line.runs.append(
                StatedRun(run, self._problems[position], subject, line, task, self._was_traced(position))
            )
        else:
            line.obstacle = self._obstacles[position]

    @property
    def runs(self) -> list[StatedRun]:
        return [stated for line in self.lines.values() for stated in line.runs]

    def _check_imports(self) -> None:
        """That the imported runs are those of the table that was imported, with none left out."""
        plan = self._result.plan
        if not plan.imported or 0 not in self._problems:
            return
        claim = self._verification.add("runs", "the list of imported results")
        with checking(claim):
            problem = self._problems[0]
            found: Any
            if isinstance(plan, FrontPlan):
                found = fronts.score_imported(plan, problem)
            else:
                found = studies.score_imported(plan, problem)
            require_no(first_difference(_listed(self._imported_runs), _listed(found)), "the imported table")
            claim.confirm(f"It has the {plural(len(plan.imported), 'design')} that were imported.")

    def _method(self, number: int, again: ReloadedStudy) -> Method:
        """A name that the study gives for its own code is never run. Only the bundle can supply that."""
        described = self._methods[number]
        if "code" in described or ".py:" in described["name"]:
            method = again.method(number)
            if method is None:
                raise InputError("The study does not hold the code of this method.")
            return method
        objectives = 2 if isinstance(self._result, Front) else 1
        return method_named(described["name"], described["settings"], described["label"], objectives)

    def get_ready(self, again: ReloadedStudy, excuse: str) -> None:
        """For the methods that can be had here, on the cases that could be loaded."""
        self._check_imports()
        methods = {}
        for number, described in enumerate(self._methods):
            if (line := self.lines.get(described["label"])) and self._problems:
                try:
                    methods[number] = self._method(number, again)
                except InputError as error:
                    line.obstacle = f"It cannot be run here. {error}"
                else:
                    self._require_every_seed(line, described, methods[number])

        method_places = {number: place for place, number in enumerate(methods)}
        case_places = {position: place for place, position in enumerate(self._problems)}
        tasks = {
            RunTask(case_places[task.case], method_places[task.method], task.seed): stated
            for stated in self.runs
            if (task := stated.task) and task.method in methods
        }
        by_case = [
            [_with_tries(method, self._methods[number], position) for number, method in methods.items()]
            for position in self._problems
        ]
        workload = Workload(
            list(self._problems.values()), [], None, None, by_case, self._saved.asked["budget"]
        )
        rerun: Rerun = make_run
        if isinstance(self._result, Front):
            rerun = partial(make_front_run, self._result.plan.score_names)
        is_older = self._saved.begun_in_format is not None
        self._reruns = Reruns(workload, rerun, tasks, excuse, is_older) if tasks else None

    def running(self, allowance: Allowance, watch: Watcher) -> AbstractContextManager[None]:
        return self._reruns.begun(allowance, watch) if self._reruns else nullcontext()

    def conclude(self, otherwise: str) -> None:
        for line in self.lines.values():
            line.conclude(otherwise)

    def _require_every_seed(self, line: MethodRuns, described: dict[str, Any], method: Method) -> None:
        asked_for = 1 if method.deterministic else self._saved.asked["runs"]
        if described["runs"] != asked_for:
            line.claim.contradict(
                f"The study asked for {plural(asked_for, 'run')} of it, and reports {described['runs']:,}."
            )


def _listed(runs: list[Any]) -> dict[str, Any]:
    """By method, as a study groups them."""
    in_order = sorted(runs, key=lambda run: run.method)
    keys = ("method", "seed", "evaluations", "design", "front")
    return {"imported": [{key: run.to_dict().get(key) for key in keys} for run in in_order]}

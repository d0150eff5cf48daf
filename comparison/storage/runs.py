"""The heuristics' runs as parts of a study's folder, and back. A study and a front keep theirs alike."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from gridgap.comparison.storage.index import RunTask
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.heuristics.running import Run
from gridgap.heuristics.two_objectives import FrontRun

AnyRun = TypeVar("AnyRun", Run, FrontRun)


def tasks_of(case: int, methods: list[dict[str, Any]], first_seed: int) -> list[RunTask]:
    """Every run of a plan's methods on one case."""
    return [
        RunTask(case, number, seed)
        for number, method in enumerate(methods)
        for seed in range(first_seed, first_seed + method["runs"])
    ]


def save_run(saved: SavedStudy, task: RunTask, run: Run | FrontRun) -> None:
    if saved.folder.path:
        saved.put(saved.index.run(task, saved.asked), run.to_dict(), case=task.case, method=task.method)


def load_runs(saved: SavedStudy, tasks: Sequence[RunTask], kind: type[AnyRun]) -> dict[RunTask, AnyRun]:
    """Those that the folder holds whole, under the labels that their methods have now."""
    runs = {}
    for task in tasks if saved.folder.path else ():
        if stored := saved.folder.get(saved.index.run(task, saved.asked)):
            runs[task] = replace(kind.from_dict(stored), method=saved.asked["methods"][task.method]["label"])
    return runs


def load_all_runs(saved: SavedStudy, tasks: Sequence[RunTask], kind: type[AnyRun]) -> dict[RunTask, AnyRun]:
    runs = load_runs(saved, tasks, kind)
    if len(runs) < len(tasks):
        raise saved.folder.unfinished()
    return runs


def imported_runs(saved: SavedStudy, kind: type[AnyRun], score: Callable[[], list[AnyRun]]) -> list[AnyRun]:
    """Designs found elsewhere are scored once and saved, so that a report needs none of the user's code."""
    if not saved.asked["imported"]:
        return []
    part = saved.index.imported(saved.asked)
    if stored := saved.folder.get(part):
        return [kind.from_dict(run) for run in stored]
    if saved.request is None and saved.folder.is_sealed:
        raise saved.folder.unfinished()
    runs = score()
    saved.put(part, [run.to_dict() for run in runs], case=0)
    return runs

"""A study's cases, optima and open boxes as parts of its folder, and back."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridgap.comparison.results.gaps import Benchmarks
from gridgap.comparison.storage.folder import Folder, Part, is_as_written
from gridgap.comparison.storage.input_records import recorded
from gridgap.comparison.storage.request import Owner
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.writing import set_aside, write_atomically
from gridgap.models.function import call_log
from gridgap.models.notices import read_warnings, write_warnings
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.solution import Solution
from gridgap.models.solve.kinds import unpack
from gridgap.models.system.dispatch.schedule import Schedule
from gridgap.models.user_code.inputs import Inputs


def save_case(saved: SavedStudy, position: int, problem: Problem) -> None:
    if saved.folder.path is None:
        return
    stored, arrays = problem.pack()
    stored = {
        **stored,
        "series": saved.folder.put_series("series", arrays),
        **write_warnings(problem.warnings),
        "origins": problem.origins,
    }
    part = saved.index.case(position)
    saved.folder.get(part)  # which tells of any damage
    saved.put(part, stored, case=position)


def load_case(saved: SavedStudy, position: int) -> Problem | None:
    stored = saved.folder.get(saved.index.case(position))
    arrays = stored and saved.folder.get_series(stored["series"])
    if arrays is None:
        return None
    problem = unpack(stored, arrays)
    problem.warnings = list(dict.fromkeys([*read_warnings(stored), *saved.notices]))
    problem.origins = stored.get("origins")
    return problem


def _open_log(folder: Folder, part: Part) -> Path:
    """The file of a function's calls, which holds whole batches alone."""
    assert folder.path is not None
    file = folder.file_of(part.name)
    if call_log.key_of(file) == part.key:
        if call_log.cut_to_whole_batches(file):
            folder.note_damage(part.name)
        return file
    if file.exists() and not is_as_written(file):
        folder.note_damage(part.name)
        set_aside(file, folder.path)
    write_atomically(file, call_log.heading(part.key))
    return file


def first_with_each_function(problems: Sequence[Problem]) -> dict[int, Problem]:
    """By position, the first of the problems to have each user's function. The points of a sweep may share one."""
    positions: dict[Inputs, int] = {}
    for position, problem in enumerate(problems):
        if problem.keeps_calls:
            positions.setdefault(problem.inputs[0], position)
    return {position: problems[position] for position in positions.values()}


@contextmanager
def keeping_calls(saved: SavedStudy, problems: Sequence[Problem], has_workers: bool) -> Iterator[None]:
    """Lets each problem keep the calls of a user's function in the folder. Those that share a function share a log."""
    with ExitStack() as stack:
        with_a_log = first_with_each_function(problems) if saved.folder.path else {}
        for position, problem in enumerate(problems):
            log = _open_log(saved.folder, saved.index.calls(position)) if position in with_a_log else None
            stack.enter_context(problem.working(log, has_workers))
        yield


class BoxesFile(NamedTuple):
    """Where a proof's open boxes go. It is sent to the worker that has the proof."""

    study: Path
    part: Part
    problem_key: str

    @classmethod
    def of(cls, saved: SavedStudy, position: int) -> "BoxesFile | None":
        if saved.folder.path is None:
            return None
        return cls(saved.folder.path, saved.index.boxes(position), saved.index.calls(position).key)


@dataclass
class SavedBoxes:
    """The checkpoint store in which one proof keeps its open boxes, and the seconds that it has taken so far."""

    file: BoxesFile
    problem: Problem
    #: Of the proof's earlier legs. A leg that was killed counts up to its last checkpoint.
    earlier_seconds: float = 0.0
    _began: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        self._folder = Folder(self.file.study)
        self._folder.is_claimed = True

    def load(self) -> dict[str, Floats] | None:
        state = self._folder.get(self.file.part)
        if state and "seconds" in state:
            self.earlier_seconds = max(self.earlier_seconds, float(state.pop("seconds")))
        return state

    def save(self, state: dict[str, Floats]) -> None:
        seconds = self.earlier_seconds + time.perf_counter() - self._began
        records = recorded(self._folder, [Owner(self.file.problem_key, self.problem.inputs)])
        self._folder.put(self.file.part, state | {"seconds": np.array(seconds)}, records)


def _put_period(folder: Folder, schedule: Schedule) -> str:
    """Save one period's schedule, and give the name of its part."""
    arrays = {f"source.{key}": kw for key, kw in schedule.sources_kw.items()}
    arrays |= {f"flow.{key}": kw for key, kw in schedule.flows_kw.items()}
    arrays |= {f"level.{key}": kwh for key, kwh in schedule.levels_kwh.items()}
    return folder.put_series("schedule", arrays)


def _with_prefix(arrays: dict[str, Floats], prefix: str) -> dict[str, Floats]:
    return {key.removeprefix(prefix): values for key, values in arrays.items() if key.startswith(prefix)}


def _get_period(folder: Folder, name: str) -> Schedule | None:
    arrays = folder.get_series(name)
    if arrays is None:
        return None
    # Format 1 knew only these two stores, and saved their levels with no prefix.
    arrays |= {f"level.{key}": arrays[key] for key in ("battery", "tank") if key in arrays}
    return Schedule(
        _with_prefix(arrays, "source."), _with_prefix(arrays, "flow."), _with_prefix(arrays, "level.")
    )


def _get_schedule(folder: Folder, names: list[str]) -> Schedule | None:
    """None if any of its periods is missing."""
    periods = []
    for name in names:
        period = _get_period(folder, name)
        if period is None:
            return None
        periods.append(period)
    first, *later = periods
    return replace(first, later=tuple(later))


def save_optima(
    saved: SavedStudy,
    position: int,
    benchmarks: Benchmarks,
    with_schedules: bool = True,
    chain: str | None = None,
) -> None:
    """An interrupted solve is not saved: run again, it should get its full time.

    `chain` is the key of the problems with which this one was solved in turn, if there were others.
    """
    if saved.folder.path is None or any(solution.interrupted for solution in benchmarks.solutions):
        return
    stored = {}
    for solution in benchmarks.solutions:
        entry: dict[str, Any] = {"solution": solution.to_dict(), "schedule": None}
        if with_schedules and solution.schedule:
            first, *later = (_put_period(saved.folder, period) for period in solution.schedule.periods)
            entry["schedule"] = first
            if later:
                entry["later"] = later
        if chain:
            entry["chain"] = chain
        stored[solution.dispatch] = entry
    saved.put(saved.index.optima(position), stored, solved=position)


def chain_of(saved: SavedStudy, position: int) -> str | None:
    stored = saved.folder.get(saved.index.optima(position)) or {}
    return next((entry.get("chain") for entry in stored.values()), None)


def load_optima(saved: SavedStudy, position: int) -> Benchmarks | None:
    """None unless all that was saved of them is still there."""
    stored = saved.folder.get(saved.index.optima(position))
    if not stored:
        return None
    solutions = {}
    for dispatch, entry in stored.items():
        solution = Solution.from_dict(entry["solution"])
        if entry["schedule"]:
            schedule = _get_schedule(saved.folder, [entry["schedule"], *entry.get("later", ())])
            if schedule is None:
                return None
            solution = replace(solution, schedule=schedule)
        solutions[dispatch] = solution
    return Benchmarks(solutions.get("foresight"), solutions.get("rule"))

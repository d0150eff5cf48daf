"""One run of one method: seeded, budgeted, and leaving the caller's random state as it was."""

import random
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gridgap.heuristics.base import BuiltInMethod
from gridgap.heuristics.evaluator import BudgetSpent, Evaluator
from gridgap.heuristics.libraries.base import LibraryMethod
from gridgap.heuristics.original.record import OwnSearch
from gridgap.heuristics.settings import UsedSettings, settings_of_function
from gridgap.models.errors import InputError, is_fault_of_the_machine
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.tracebacks import described
from gridgap.models.user_code.loader import UserCode

SearchFunction = Callable[[Any, Evaluator, np.random.Generator], Any]

# pyswarms and users' methods draw from global generators, so runs in one process take turns.
_GLOBAL_STATE = threading.RLock()
#: A failed run keeps this many characters of its error.
LONGEST_ERROR = 500


@dataclass(frozen=True)
class Run:
    """The best design that a run scored. One that raised has an `error`, and what it had found by then."""

    method: str
    seed: int | None
    evaluations: int | None
    seconds: float | None
    design: dict[str, float] | None = None
    cost: float | None = None
    feasible: bool = False
    elf: float | None = None
    lpsp: float | None = None
    lcoe: float | None = None
    error: str | None = None
    trace: list[tuple[int, float]] = field(default_factory=list)
    objective: float | None = None
    npc: float | None = None
    scores: dict[str, Any] | None = None  # those that are limited, or that a table shows beside the objective
    settings: UsedSettings | None = None  # None if it was imported, or saved without them
    generation_ends: list[int] = field(default_factory=list)  # in evaluations, where the method told them
    own_search: OwnSearch | None = None  # if it is a run of the script's own search

    def __post_init__(self) -> None:
        if self.objective is None:
            object.__setattr__(self, "objective", self.cost)

    @property
    def succeeded(self) -> bool:
        """Whether its design counts in the statistics: it is feasible, and the run did not fail."""
        return self.feasible and self.error is None

    def to_dict(self) -> dict[str, Any]:
        """What a study saves."""
        return {
            "method": self.method,
            "seed": self.seed,
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "design": self.design,
            "cost": self.cost,
            "feasible": self.feasible,
            "elf": self.elf,
            "lpsp": self.lpsp,
            "lcoe": self.lcoe,
            "error": self.error,
            "trace": self.trace,
            "objective": self.objective,
            "npc": self.npc,
            "scores": self.scores,
            "settings": self.settings and self.settings.to_dict(),
            "generation_ends": self.generation_ends,
        } | ({"own_search": asdict(self.own_search)} if self.own_search else {})

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Run":
        """A key that is read with a default is one that older studies lack."""
        return cls(
            method=stored["method"],
            seed=stored["seed"],
            evaluations=stored["evaluations"],
            seconds=stored["seconds"],
            design=stored.get("design"),
            cost=stored.get("cost"),
            feasible=stored.get("feasible", False),
            elf=stored.get("elf"),
            lpsp=stored.get("lpsp"),
            lcoe=stored.get("lcoe"),
            error=stored.get("error"),
            trace=[tuple(point) for point in stored["trace"]],
            objective=stored.get("objective"),
            npc=stored.get("npc"),
            scores=stored.get("scores"),
            settings=UsedSettings.from_dict(stored["settings"]) if stored.get("settings") else None,
            generation_ends=stored.get("generation_ends", []),
            own_search=OwnSearch(**stored["own_search"]) if "own_search" in stored else None,
        )


def scored_run(problem: Problem, counts: Floats, **about: Any) -> Run:
    """The run that ended on this design. `about` has the fields of a run that are not scores."""
    problem.confirm(counts[None, :])
    scores = problem.score(counts[None, :]).row(0)
    limited = [limit.score for limit in problem.limits]
    shown = {name: scores[name] for name in (*problem.labels.beside_run, *limited)}
    return Run(
        design=problem.design(counts),
        cost=scores.get("cost"),
        feasible=scores["feasible"],
        elf=scores.get("elf"),
        lpsp=scores.get("lpsp"),
        lcoe=scores.get("lcoe"),
        objective=scores["objective"],
        npc=scores.get("npc"),
        scores=shown,
        **about,
    )


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    with _GLOBAL_STATE:
        python_state = random.getstate()
        numpy_state = np.random.get_state()
        random.seed(seed)
        np.random.seed(seed)
        try:
            with redirect_stdout(sys.stderr):  # a method's prints must not spoil --json
                yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


def _used_settings(search: SearchFunction, evaluator: Evaluator) -> UsedSettings:
    method = search.func if isinstance(search, partial) else search
    if isinstance(method, UserCode):  # gridgap's own methods may be handed over too
        method = method.function
    if isinstance(method, BuiltInMethod | LibraryMethod):
        return method.used_settings(evaluator)
    return settings_of_function(search)


def _error_of(search: SearchFunction, evaluator: Evaluator, seed: int) -> str | None:
    """Run the search, and give what it raised. The end of its budget is no error."""
    try:
        search(evaluator.problem.bounds, evaluator, np.random.default_rng(seed))
    except BudgetSpent:
        pass
    except (Exception, SystemExit) as raised:
        if is_fault_of_the_machine(raised) and isinstance(raised, Exception):
            evaluator.fault = evaluator.fault or raised
        # Compiled code that called the evaluator may report the budget's end as an error of its own.
        if not isinstance(raised.__cause__, BudgetSpent):
            return f"{type(raised).__name__}: {raised}"[:LONGEST_ERROR]
    return None


def _ending(fault: Exception, label: str) -> Exception:
    """What is not the method's doing ends the study, so that no failure of the method is saved."""
    if not is_fault_of_the_machine(fault):
        return fault
    return InputError(
        f'The machine failed during a run of "{label}": {described(fault)}. With --out, the same command resumes.'
    )


def spend(evaluator: Evaluator, label: str, search: SearchFunction, seed: int) -> dict[str, Any]:
    """Run a search until it ends or the budget does. Returns what every kind of run records."""
    # Compiling the simulator and importing a library are not the method's time.
    evaluator.problem.warm_up()
    if hasattr(search, "warm_up"):
        with _seeded(0):
            search.warm_up(evaluator.problem.bounds, evaluator)
    with _seeded(seed):
        began = time.perf_counter()
        error = _error_of(search, evaluator, seed)
        seconds = time.perf_counter() - began
        settings = _used_settings(search, evaluator)
    if evaluator.fault:
        raise _ending(evaluator.fault, label)
    if error is None and not evaluator.evaluations:
        error = "The method returned without calling the evaluator."
    return {
        "method": label,
        "seed": seed,
        "evaluations": evaluator.evaluations,
        "seconds": seconds,
        "error": error,
        "settings": settings,
    }


def run_method(problem: Problem, label: str, search: SearchFunction, seed: int, budget: int) -> Run:
    evaluator = Evaluator(problem, budget)
    about = spend(evaluator, label, search, seed)
    about["generation_ends"] = evaluator.generation_ends
    if evaluator.best is None:
        return Run(**about)
    return scored_run(problem, evaluator.best, trace=evaluator.history, **about)

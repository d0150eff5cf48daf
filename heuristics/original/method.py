"""A run of a script's own search. Its result is, as for every method, the best design that it scored."""

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from gridgap.heuristics.evaluator import Evaluator
from gridgap.heuristics.original.record import OwnSearch
from gridgap.heuristics.running import LONGEST_ERROR, Run, scored_run
from gridgap.heuristics.settings import LIBRARY, SCRIPT, UsedSettings, plain
from gridgap.models.parameters import Flags, Floats
from gridgap.models.problem import Problem

if TYPE_CHECKING:
    from gridgap.heuristics.original.rehearsal import RehearsedSearch, Searched

#: A process keeps one script waiting, that of the latest problem. Its threads take turns with it.
_waiting: "weakref.WeakKeyDictionary[Problem, RehearsedSearch]" = weakref.WeakKeyDictionary()
_turn = threading.Lock()


def has_own_search(problem: Problem) -> bool:
    return bool(getattr(getattr(problem, "model", None), "script", None))


def _let_the_script_go() -> None:
    while _waiting:
        _waiting.popitem()[1].close()


@contextmanager
def keeping_scripts_waiting() -> Iterator[None]:
    """Around a study's runs. A worker's script ends with the worker."""
    try:
        yield
    finally:
        _let_the_script_go()


def run_own_search(problem: Any, label: str, seed: int) -> Run:
    from gridgap.heuristics.original.rehearsal import RehearsedSearch

    problem.warm_up()
    with _turn:
        if problem not in _waiting:
            _let_the_script_go()
            _waiting[problem] = RehearsedSearch(problem)
        search = _waiting[problem]
        return _as_a_run(problem, search, search.run(seed), label, seed)


def _improvements(values: Floats) -> Flags:
    """Whether each is below all before it."""
    return values < np.minimum.accumulate(np.append(np.inf, values))[:-1]


def _objective_of(design: list[float] | None, problem: Any, search: "RehearsedSearch") -> float | None:
    if design is None:
        return None
    scores = problem.scores_in(search.scoring.table(np.array([design])))
    return float(scores.objective[0]) if scores.feasible[0] else None


def _as_a_run(problem: Any, search: "RehearsedSearch", searched: "Searched", label: str, seed: int) -> Run:
    """A design outside the ranges is counted, and can be no result. One between the steps stands for the nearest."""
    outcome = searched.outcome
    placed = search.scoring.place(np.array(outcome.designs).reshape(-1, len(problem.variables)))
    is_of_the_case = placed.is_inside & placed.is_that_design.all(axis=1)
    inside = np.flatnonzero(placed.is_inside)
    scores = problem.scores_in(searched.table)
    evaluator = Evaluator(problem, len(inside))
    # Only what the search itself found better counts, lest a design that it scorned come out well once it is rounded.
    improving = inside[_improvements(evaluator.penalised(scores)[inside])]
    if len(improving):
        evaluator.scores(problem.values(placed.counts[improving]))

    feasible = np.where(scores.feasible, scores.objective, np.inf)
    best_elsewhere = feasible[~is_of_the_case].min(initial=np.inf)
    is_best_elsewhere = best_elsewhere < feasible[is_of_the_case].min(initial=np.inf)
    own_search = OwnSearch(
        optimiser=outcome.optimiser,
        place=outcome.place,
        seeded_from=search.seeded_from,
        is_same_for_each_seed=search.is_same_for_each_seed,
        why_called=searched.why_called,
        outside=int((~placed.is_inside).sum()),
        between=int((placed.is_inside & ~is_of_the_case).sum()),
        own_objective=float(best_elsewhere) if is_best_elsewhere else None,
        returned_objective=_objective_of(outcome.returned, problem, search),
        uncounted=outcome.uncounted,
        other_problem=outcome.other_problem,
    )
    error = outcome.error or (None if outcome.designs else "The script's search made no evaluation.")
    set_by = {name: LIBRARY if name in outcome.defaults else SCRIPT for name in outcome.settings}
    about: dict[str, Any] = {
        "method": label,
        "seed": seed,
        "evaluations": len(outcome.designs),
        "seconds": outcome.seconds,
        "error": error and error[:LONGEST_ERROR],
        "settings": UsedSettings({name: plain(value) for name, value in outcome.settings.items()}, set_by),
        "own_search": own_search,
    }
    if evaluator.best is None:
        return Run(**about)
    history = [(int(improving[number - 1]) + 1, objective) for number, objective in evaluator.history]
    return scored_run(problem, evaluator.best, trace=history, **about)

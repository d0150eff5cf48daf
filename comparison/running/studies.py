"""The studies of one objective: a solve, a comparison and a sweep. Each checks its request and lists its cases."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from gridgap.comparison.results.case import CaseResult
from gridgap.comparison.results.study import Study
from gridgap.comparison.running.engine import run_study
from gridgap.comparison.running.methods import default_methods
from gridgap.comparison.running.options import MAX_RUNS, Options, PathLike
from gridgap.data.documents.design_tables import read_designs, read_imports
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.validation import shown
from gridgap.models.errors import InputError
from gridgap.models.problem import Problem
from gridgap.models.solve.optima import DISPATCHES, check_request

MAX_SWEEP_POINTS = 10_000


def solve(problem: Problem, dispatch: str | None, exact: dict[str, str], options: Options) -> Study:
    """One optimum, as a study without heuristics."""
    dispatch = dispatch or problem.dispatches[0]
    check_request(problem, dispatch, **exact)
    cases = [CaseResult(problem.name, problem)]
    return run_study("solve", cases, [dispatch], replace(options, methods=[]), exact=exact or None)


def compare(
    problems: Sequence[Problem],
    options: Options,
    tries: PathLike | None = None,
    imports: Sequence[PathLike] = (),
) -> Study:
    """Every optimum that the problems offer, and the heuristics on each problem."""
    if not problems or (len(problems) > 1 and (tries or imports)):
        raise InputError("Give one case for listed tries or imported results, and at least one otherwise.")
    listed = [row["design"] for row in read_designs(Path(tries), problems[0])] if tries else []
    imported = read_imports([Path(file) for file in imports], problems[0])
    if options.methods is None:
        named_by_case = list(problems[0].methods) if len(problems) == 1 else []
        options = replace(options, methods=named_by_case or default_methods(problems))
    _check_run_count(len(problems), options)
    return run_study("compare", _labelled_cases(problems), _offered(problems), options, listed, imported)


def sweep(
    problem: LoadedProblem, vary: Mapping[str, Sequence[Any]], dispatch: str, options: Options
) -> Study:
    """Every combination of the values, the last key changing fastest."""
    if dispatch not in (*DISPATCHES, "both") or (options.methods and dispatch == "foresight"):
        raise InputError(
            'The dispatch must be "rule", "foresight" or "both", and heuristics need the rule optimum.'
        )
    dispatches = chosen_dispatches(problem, dispatch)
    if not vary or not all(map(_is_list_of_values, vary.values())):
        raise InputError(
            "A sweep needs a key and a list of its values, as in --vary reliability.max_elf=0.1,0.01."
        )
    options = replace(options, methods=options.methods or [])
    points = math.prod(map(len, vary.values()))
    if points > MAX_SWEEP_POINTS:
        raise InputError(
            f"The sweep has {points:,} points, and may have at most {MAX_SWEEP_POINTS:,}. Vary fewer values."
        )
    _check_run_count(points, options)
    return run_study("sweep", _sweep_points(problem, vary), dispatches, options)


def chosen_dispatches(problem: Problem, dispatch: str) -> list[str]:
    """The one that is named, which the problem must offer, or for "both" all that it offers."""
    check_request(problem, "rule" if dispatch == "both" else dispatch)
    return _offered([problem]) if dispatch == "both" else [dispatch]


def _check_run_count(cases: int, options: Options) -> None:
    if options.methods and cases * options.runs > MAX_RUNS:
        raise InputError(
            f"{options.runs:,} runs on each of {cases:,} cases are above the limit of {MAX_RUNS:,} runs of a method. "
            "Ask for fewer."
        )


def _offered(problems: Sequence[Problem]) -> list[str]:
    """The optima that any of the problems has."""
    return [
        dispatch for dispatch in DISPATCHES if any(dispatch in problem.dispatches for problem in problems)
    ]


def _labelled_cases(problems: Sequence[Problem]) -> list[CaseResult]:
    """Problems that share a name are told apart by their places in the list."""
    names = [problem.name for problem in problems]
    cases = []
    for number, problem in enumerate(problems, 1):
        label = problem.name if names.count(problem.name) == 1 else f"{problem.name} ({number})"
        cases.append(CaseResult(label, problem))
    return cases


def _is_list_of_values(values: Any) -> bool:
    return not isinstance(values, str) and hasattr(values, "__len__") and len(values) > 0


def _sweep_points(problem: LoadedProblem, vary: Mapping[str, Sequence[Any]]) -> list[CaseResult]:
    points = []
    faults: list[str] = []
    for combination in product(*vary.values()):
        values = {
            key: value.tolist() if hasattr(value, "tolist") else value  # NumPy's numbers become Python's
            for key, value in zip(vary, combination, strict=True)
        }
        try:
            changed = problem.changed(values)
        except InputError as error:
            faults += error.faults or [str(error)]
            continue
        label = ", ".join(f"{key} = {shown(value)}" for key, value in values.items())
        points.append(CaseResult(label, changed, values=values))
    if faults:
        raise InputError.listing("The sweep", faults)
    return points

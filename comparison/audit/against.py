"""A case against a user's function: the same designs scored in both, and where they differ most."""

from pathlib import Path
from typing import Any

import numpy as np

from gridgap.comparison.results.statistics import finite
from gridgap.data.documents.function_loader import open_source
from gridgap.models.errors import InputError
from gridgap.models.function.scoring import ScoreSource
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.notices import Kind, Notice, write_warnings
from gridgap.models.parameters import Floats, Span
from gridgap.models.problem import Problem

#: Two scores agree within this share of the larger. Beside 0, within its square of the score's largest value.
AGREEMENT = 1e-6
MAX_DESIGNS = 100_000


def against(problem: Problem, function: Any, count: int) -> dict[str, Any]:
    """What `check --against` reports, from `count` seeded designs.

    A lone number is set against the objective, and named scores against those of the same name. Designs that the
    case finds infeasible are counted apart, since a function may return a penalty for them.
    """
    if not 1 <= count <= MAX_DESIGNS or not problem.variables:
        raise InputError(
            f"A check against a function needs a case with variables, and from 1 to {MAX_DESIGNS:,} designs."
        )
    variables = {name: _variable_table(problem.spans[name]) for name in problem.variables}
    values = {one.name: one.value for one in getattr(problem, "parameters", ()) if one.is_set}
    source, warnings = _source_with({"function": function, "variables": variables}, values)
    caller = source.caller
    counts = problem.sample(count)
    case_scores = problem.score(counts)
    function_scores = caller.table(problem.values(counts)[:, problem.columns])

    # The function returned a bare number, which goes under the name "cost" although it has none.
    is_lone = source.names == ["cost"] and "cost" not in caller.layout.places
    case_names = {name.casefold(): name for name in case_scores.row(0)}
    matches = {name: "objective" if is_lone else case_names.get(name.casefold()) for name in source.names}
    if not any(matches.values()):
        raise InputError(
            f"The function's scores, {', '.join(matches)}, share no name with the case's: {', '.join(case_names)}."
        )

    rows = []
    for (name, case_name), in_function in zip(matches.items(), function_scores.T, strict=True):
        if case_name is None:
            continue
        in_case = case_scores[case_name].astype(float)
        for feasible in (True, False):
            chosen = np.flatnonzero(case_scores.feasible == feasible)
            if len(chosen):
                heading = {"score": case_name if is_lone else name, "feasible": feasible}
                rows.append(heading | _differences(problem, counts, in_case, in_function, chosen))

    if caller.erratic:
        warnings.append(caller.erratic)
    if failure := caller.memory.failure:
        warnings.append(Notice(failure, Kind.FAILED_CALLS))
    agrees_where_feasible = not any(row["differing"] for row in rows if row["feasible"])
    return {
        "function": caller.target.shown,
        "designs": len(counts),
        "agrees": not any(row["differing"] for row in rows),
        "agrees_where_feasible": agrees_where_feasible if case_scores.feasible.any() else None,
        "differences": sorted(rows, key=lambda row: (not row["feasible"], -row["largest_difference"])),
        "unmatched": [name for name, case_name in matches.items() if case_name is None],
        **write_warnings(warnings),
    }


def _source_with(table: dict[str, Any], values: dict[str, Any]) -> tuple[ScoreSource, list[Notice]]:
    """The function gets the values that the case sets for its parameters, if it can take them all."""
    try:
        return open_source(FunctionSettings.model_validate(table | {"parameters": values}), (Path.cwd(),)), []
    except InputError as error:
        if not values:
            raise
        source, _ = _source_with(table, {})
        text = f"The case sets {', '.join(values)}, but {source.caller.target.shown} runs with its own values. {error}"
        return source, [Notice(text, Kind.INPUT, "model.parameters")]


def _variable_table(span: Span) -> dict[str, Any]:
    """A variable as the case file of a function would give it."""
    return {"min": span.low, "max": span.high, "step": span.step, "continuous": not (span.whole or span.step)}


def _relative_differences(in_case: Floats, in_function: Floats) -> Floats:
    """As shares of the larger of each pair. Two NaNs are the same, and a NaN differs from a number by 1."""
    with np.errstate(all="ignore"):
        largest = np.abs(in_case[np.isfinite(in_case)]).max(initial=0)
        larger = np.maximum(np.abs(in_case), np.abs(in_function))
        shares = np.abs(in_case - in_function) / np.maximum(larger, AGREEMENT * largest)
        same = (in_case == in_function) | (np.isnan(in_case) & np.isnan(in_function))
        return np.where(same, 0.0, np.nan_to_num(shares, nan=1.0))


def _differences(
    problem: Problem, counts: Floats, in_case: Floats, in_function: Floats, chosen: np.ndarray
) -> dict[str, Any]:
    """For one score: how many of the chosen designs differ, and the design that differs most."""
    differences = _relative_differences(in_case, in_function)
    worst = chosen[differences[chosen].argmax()]
    return {
        "designs": len(chosen),
        "differing": int((differences[chosen] > AGREEMENT).sum()),
        "largest_difference": float(differences[worst]),
        "design": problem.design(counts[worst]),
        "in_case": finite(in_case[worst]),
        "in_function": finite(in_function[worst]),
    }

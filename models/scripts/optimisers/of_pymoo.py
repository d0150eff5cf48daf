"""Reads a call of pymoo's `minimize`, or of an algorithm's `setup`. A problem writes its F, G and H into a dict."""

from typing import Any

import numpy as np

from gridgap.models.parameters import Span
from gridgap.models.scripts import forms, wrappers
from gridgap.models.scripts.optimisers.constraints import Constraints, several_objectives
from gridgap.models.scripts.script import Unreadable, Variables
from gridgap.models.scripts.search import Call, OfADesign, Search, spans

#: pymoo takes an equality to hold within this.
EQUALITY_TOLERANCE = 1e-4
#: The way from `evaluate` to `_evaluate`. A problem that has its own may give other scores than `_evaluate` does.
_ON_THE_WAY = ("evaluate", "do", "_evaluate_vectorized", "_evaluate_elementwise")


def minimize(call: Call, variables: Variables) -> Search:
    given = call.named()
    problem = given["problem"]
    _refuse_another_way(problem)
    algorithm = given.get("algorithm") or given["self"]
    repairs = _repairs_of(algorithm)
    declared = getattr(problem, "vars", None)
    if declared:
        ranges = [_range_of(name, variable) for name, variable in declared.items()]
        form = _dict_form(list(declared), ranges, variables)
    else:
        is_whole = "RoundingRepair" in repairs or np.dtype(problem.vtype or float).kind in "biu"
        lows, highs = (np.broadcast_to(np.array(end), problem.n_var) for end in (problem.xl, problem.xu))
        ranges = spans(lows, highs, is_whole)
        form = forms.array_form(is_whole, variables)
    if not problem.elementwise:
        form = wrappers.as_sequence(list, [form]) if declared else wrappers.as_row(form)

    constraints = Constraints()
    if problem.n_ieq_constr:
        constraints.add("G", wrappers.item("G"), high=0.0, size=problem.n_ieq_constr)
    if problem.n_eq_constr:
        constraints.add("H", wrappers.item("H"), -EQUALITY_TOLERANCE, EQUALITY_TOLERANCE, problem.n_eq_constr)
    objective = wrappers.then(wrappers.item("F"), wrappers.flat)
    objectives = several_objectives([False] * problem.n_obj)
    written = wrappers.then(form, wrappers.filling_a_dict(problem._evaluate))
    own_repairs = sorted(repairs - {"RoundingRepair", "NoRepair"})
    return Search(
        wrappers.then(written, constraints.after(objective, objectives)),
        problem.objs[0] if type(problem).__name__ == "FunctionalProblem" else problem._evaluate,
        ranges=ranges,
        constraints=constraints.limits,
        takes_a_swarm=not (problem.elementwise or declared or objectives),
        objectives=objectives,
        passes_fractions=repairs <= {"NoRepair"} and _samples_fractions(algorithm),
        names=list(map(str, declared or ())),
        why_unsure_of_ranges=f"its {own_repairs[0]} may rule designs out" if own_repairs else "",
    )


def _refuse_another_way(problem: Any) -> None:
    for name in _ON_THE_WAY:
        owner = next((kind for kind in type(problem).__mro__ if name in vars(kind)), None)
        if owner and owner.__module__ != "pymoo.core.problem":
            raise Unreadable(
                f"whose problem has the method `{name}` of {owner.__name__}, which may change its scores. Hand over "
                "a problem that has `_evaluate` alone."
            )


def _repairs_of(algorithm: Any) -> set[str]:
    """The names of their classes."""
    mating = getattr(algorithm, "mating", None)
    owners = (algorithm, mating, getattr(mating, "crossover", None), getattr(mating, "mutation", None))
    repairs = [getattr(owner, "repair", None) for owner in owners]
    return {type(repair).__name__ for repair in repairs if repair}


def _samples_fractions(algorithm: Any) -> bool:
    """For its first population, as it does by default. A problem's `vtype` is only a hint, which it does not heed."""
    sampling = getattr(getattr(algorithm, "initialization", None), "sampling", None)
    return type(sampling).__name__ in ("FloatRandomSampling", "LHS", "LatinHypercubeSampling")


def _range_of(name: str, variable: Any) -> Span:
    kind = type(variable).__name__
    if kind not in ("Real", "Integer", "Binary"):
        raise Unreadable(
            f'whose variable "{name}" is a {kind}, and no range. Choose among its values by an Integer.'
        )
    low, high = (0, 1) if kind == "Binary" else variable.bounds
    return spans([low], [high], whole=kind != "Real")[0]


def _dict_form(keys: list[Any], ranges: list[Span], variables: Variables) -> OfADesign:
    examples = [np.int64(0) if span.whole else np.float64(0) for span in ranges]
    return wrappers.as_dict(dict(zip(keys, forms.numbers_like(examples, variables), strict=True)))

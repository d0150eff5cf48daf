"""Reads a call of mealpy's `solve`. Its problem is a dict or an object, and several objectives are summed."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridgap.models.parameters import Span
from gridgap.models.scripts import wrappers
from gridgap.models.scripts.optimisers.constraints import Constraints
from gridgap.models.scripts.script import Unreadable, Variables
from gridgap.models.scripts.search import Call, Search, spans

#: What each kind of variable is called if the script gives it no name.
_DEFAULT_NAMES = ("variable", "float", "integer", "binary", "boolean")
#: With one of these of its own, a problem changes a design before it is scored.
_AMENDMENTS = ("amend_position", "correct_solution", "get_target")


def solve(call: Call, _: Variables) -> Search:
    """Version 2 has `fit_func`, `lb` and `ub`, where version 3 has `obj_func` and `bounds`."""
    given = call.named()
    problem = given.get("problem") or given["self"].problem

    def setting(name: str) -> Any:
        return problem.get(name) if isinstance(problem, Mapping) else getattr(problem, name, None)

    for name in _AMENDMENTS:
        if setting(name) and not inspect.unwrap(setting(name)).__module__.startswith("mealpy."):
            raise Unreadable(
                f"whose problem has its own {name}, so it is unsure which designs are allowed. Name the function in "
                "model.function, and give the variables' ranges."
            )
    function = setting("fit_func") or setting("obj_func")
    weights = setting("obj_weights")
    summed = wrappers.total if weights is None else wrappers.weighted_sum(np.ravel(weights).astype(float))
    objective = wrappers.then(wrappers.called_with(function, wrappers.as_array), summed)

    bounds = setting("bounds")
    if bounds is None:
        ranges, names = spans(np.ravel(setting("lb")), np.ravel(setting("ub"))), []
    else:
        groups = list(bounds) if isinstance(bounds, list | tuple | np.ndarray) else [bounds]
        ranges = [span for group in groups for span in _ranges_of(group)]
        names = [_name_of(group) for group in groups for _ in range(group.n_vars)]
    return Search(
        Constraints().after(objective),
        function,
        ranges=ranges,
        passes_fractions=True,
        maximise=setting("minmax") == "max",
        names=[name if names.count(name) == 1 else None for name in names],
    )


def _ranges_of(group: Any) -> list[Span]:
    """mealpy widens a whole variable's bounds by less than 1, so the whole numbers between them are those declared."""
    kind = type(group).__name__
    if kind not in ("FloatVar", "IntegerVar", "BinaryVar", "BoolVar"):
        raise Unreadable(
            f"with a {kind}, which is no range of numbers. Choose among its values by an IntegerVar."
        )
    return spans(group.lb, group.ub, whole=kind != "FloatVar")


def _name_of(group: Any) -> str | None:
    return str(group.name) if group.n_vars == 1 and group.name not in _DEFAULT_NAMES else None

"""Reads the first call of a DEAP toolbox's `evaluate`. No one call runs its search, and it declares no ranges."""

import array
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from gridgap.models.parameters import Span
from gridgap.models.scripts import forms, wrappers
from gridgap.models.scripts.optimisers.constraints import Constraints, several_objectives
from gridgap.models.scripts.script import Unreadable, Variables
from gridgap.models.scripts.search import Call, Search


def registering(register: Callable[..., None], diverted: Callable[[Any], Any]) -> Callable[..., None]:
    """Takes the place of `Toolbox.register`. The built-in `map` stays, so that the calls are made in this process."""

    def register_instead(toolbox: Any, alias: str, function: Any, *arguments: Any, **keywords: Any) -> None:
        if alias == "map":
            return register(toolbox, alias, map)
        register(toolbox, alias, function, *arguments, **keywords)
        if alias == "evaluate":
            bound = toolbox.evaluate
            toolbox.evaluate = diverted(bound)
            # `Toolbox.decorate` reads these, as of a `partial`.
            vars(toolbox.evaluate).update(func=bound.func, args=bound.args, keywords=bound.keywords)

    return register_instead


def evaluate(call: Call, variables: Variables) -> Search:
    """The function gets a plain list or array, which has no `fitness`."""
    bound: Any = call.real
    individual, *further = call.arguments
    genes = np.array(individual) if isinstance(individual, np.ndarray) else list(individual)
    if not (isinstance(individual, list | np.ndarray | array.array) and forms.is_vector(genes)):
        raise Unreadable(
            "with an individual that is no flat list of numbers. Keep one number for each variable in it."
        )
    form = forms.like(genes, variables)

    constraints = Constraints()
    function = bound.func
    while penalty := _penalty_around(function):
        is_feasible = wrappers.then(wrappers.called_with(penalty.fbty_fct, form), wrappers.is_true)
        constraints.add(penalty.fbty_fct, is_feasible, low=1.0)
        function = function.__wrapped__
    arguments = [*map(wrappers.as_it_was, bound.args), form, *map(wrappers.as_it_was, further)]
    keywords = {name: wrappers.as_it_was(value) for name, value in (bound.keywords | call.keywords).items()}
    objective = wrappers.then(wrappers.called_with_each(function, arguments, keywords), wrappers.flat)

    maximised = [weight > 0 for weight in call.arguments[0].fitness.weights]
    objectives = several_objectives(maximised)
    return Search(
        constraints.before(objective, objectives),
        function,
        len(bound.args),
        ranges=[
            Span(float(gene), float(gene), whole=not isinstance(gene, float | np.floating)) for gene in genes
        ],
        constraints=constraints.limits,
        maximise=maximised[0],
        objectives=objectives,
        why_unsure_of_ranges="DEAP declares no ranges",
        script_calls_it=True,
        design_of=lambda later: [list(map(float, later.arguments[0]))],
    )


def _penalty_around(function: Any) -> Any:
    """The `DeltaPenalty` or `ClosestValidPenalty` that has decorated it. Its test of feasibility becomes a limit."""
    if inspect.isfunction(function) and function.__globals__.get("__name__") == "deap.tools.constraint":
        return inspect.getclosurevars(function).nonlocals["self"]
    return None

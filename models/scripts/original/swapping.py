"""Makes a script's call of a library's optimiser, with its functions swapped: one function for each library.

Every setting stays the script's, but for those that would spread the calls over other processes.
"""

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from gridgap.models.scripts.optimisers.constraints import MAX_APART
from gridgap.models.scripts.search import Call

Function = Callable[..., Any]


class ReturnedNumber(NamedTuple):
    """One number among all that the functions of a call return."""

    constraint: int | None  # its place among the call's; None for the objective
    position: int


def parts_of(constraint: int | None = None) -> dict[int, ReturnedNumber]:
    """Of a function that returns the numbers of one constraint, or else the objectives."""
    return {position: ReturnedNumber(constraint, position) for position in range(MAX_APART)}


class Swap(Protocol):
    def __call__(
        self, function: Function, parts: Mapping[Any, ReturnedNumber], rows_of: Function = ...
    ) -> Function:
        """`parts` says what stands under each key of the function's answer.

        `rows_of` takes the function's first argument to its designs, if those are not its rows already.
        """


class Swapped(NamedTuple):
    run: Callable[[], Any]
    #: Those that the optimiser keeps in its object, beside the call's own.
    settings: Mapping[str, Any] = {}
    #: Whether the call only sets the search up, so that the script must go on.
    goes_on: bool = False


def _calling_with(call: Call, changes: Mapping[str, Any]) -> Callable[[], Any]:
    """A change to a parameter that this version of the library lacks is left out."""
    bound = call.bound()
    bound.arguments.update(
        {name: value for name, value in changes.items() if name in bound.signature.parameters}
    )
    return partial(call.real, *bound.args, **bound.kwargs)


def _scipy_constraints(given: Any, swap: Function) -> list[Any]:
    swapped = []
    is_one = isinstance(given, Mapping) or hasattr(given, "lb")
    for place, constraint in enumerate([given] if is_one else given):
        if isinstance(constraint, Mapping):
            constraint = {**constraint, "fun": swap(constraint["fun"], parts_of(place))}
        elif hasattr(constraint, "fun"):
            constraint = copy.copy(constraint)
            constraint.fun = swap(constraint.fun, parts_of(place))
        swapped.append(constraint)
    return swapped


def scipy(call: Call, swap: Swap) -> Swapped:
    """Several workers make differential evolution update its population once in a generation, and not at each trial."""
    given = call.named()
    changes: dict[str, Any] = {}
    swap_one: Function = swap
    if given.get("workers") not in (1, None):
        changes |= {"workers": 1, "updating": "deferred", "vectorized": False}
    elif given.get("vectorized"):
        swap_one = partial(swap, rows_of=np.transpose)
    name = "func" if "func" in given else "fun"
    changes[name] = swap_one(given[name], parts_of())
    local = given.get("minimizer_kwargs") or {}
    if given.get("constraints"):
        changes["constraints"] = _scipy_constraints(given["constraints"], swap_one)
    elif local.get("constraints"):
        changes["minimizer_kwargs"] = local | {
            "constraints": _scipy_constraints(local["constraints"], swap_one)
        }
    return Swapped(_calling_with(call, changes))


def pyswarm(call: Call, swap: Swap) -> Swapped:
    given = call.named()
    changes: dict[str, Any] = {"func": swap(given["func"], parts_of()), "processes": 1}
    if given["f_ieqcons"]:
        changes["f_ieqcons"] = swap(given["f_ieqcons"], parts_of(0))
    elif given["ieqcons"]:
        changes["ieqcons"] = [
            swap(function, parts_of(place)) for place, function in enumerate(given["ieqcons"])
        ]
    return Swapped(_calling_with(call, changes))


def pyswarms(call: Call, swap: Swap) -> Swapped:
    given = call.named()
    swarm = given["self"]
    changes = {"objective_func": swap(given["objective_func"], parts_of()), "n_processes": None}
    settings = {"algorithm": type(swarm).__name__, "n_particles": swarm.n_particles, **swarm.options}
    return Swapped(_calling_with(call, changes), settings | {"velocity_clamp": swarm.velocity_clamp})


def mealpy(call: Call, swap: Swap) -> Swapped:
    """Its modes with threads and processes search as the mode "swarm" does."""
    given = call.named()
    algorithm = given["self"]
    problem = given.get("problem") or algorithm.problem
    is_dict = isinstance(problem, dict)
    for name in ("fit_func", "obj_func"):
        if function := problem.get(name) if is_dict else getattr(problem, name, None):
            (problem if is_dict else vars(problem))[name] = swap(function, parts_of())
    changes = {"mode": "swarm"} if given.get("mode") in ("thread", "process") else {}
    settings = {"algorithm": type(algorithm).__name__, **algorithm.get_parameters()}
    return Swapped(_calling_with(call, changes), settings)


def geneticalgorithm(call: Call, swap: Swap) -> Swapped:
    model = call.named()["self"]
    model.f = swap(model.f, parts_of())
    return Swapped(call.run, model.param)


def pymoo(call: Call, swap: Swap) -> Swapped:
    from pymoo.core.problem import LoopedElementwiseEvaluation

    given = call.named()
    problem = given["problem"]
    algorithm = given.get("algorithm") or given["self"]
    problem._evaluate = _pymoo_evaluation(problem, swap)
    problem.elementwise_runner = LoopedElementwiseEvaluation()
    settings: dict[str, Any] = {"algorithm": type(algorithm).__name__}
    settings |= {name: getattr(algorithm, name, None) for name in ("pop_size", "n_offsprings")}
    return Swapped(call.run, settings, goes_on="self" in given)


def _pymoo_evaluation(problem: Any, swap: Swap) -> Function:
    """`_evaluate` writes F, G and H into a dict. It is swapped as a function that returns their columns."""
    evaluate = problem._evaluate
    widths = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    widths = {letter: width for letter, width in widths.items() if width}
    declared = list(getattr(problem, "vars", None) or ())

    def rows_of(variables: Any) -> Any:
        if not declared:
            return variables
        designs = [variables] if problem.elementwise else variables
        return [[design[name] for name in declared] for design in designs]

    def columns_of(
        variables: Any, written: dict[str, Any], *arguments: Any, **keywords: Any
    ) -> dict[str, Any]:
        evaluate(variables, written, *arguments, **keywords)
        columns: dict[str, Any] = {
            key: None for key, value in written.items() if key not in widths and value is not None
        }
        for letter, width in widths.items():
            value = written[letter]
            table = np.column_stack(value) if isinstance(value, list) else np.asarray(value)
            columns |= {f"{letter}{place}": column for place, column in enumerate(table.reshape(-1, width).T)}
        return columns

    parts = {
        f"{letter}{position}": ReturnedNumber(None if letter == "F" else place - 1, position)
        for place, (letter, width) in enumerate(widths.items())
        for position in range(width)
    }
    swapped = swap(columns_of, parts, rows_of)

    def evaluate_instead(variables: Any, written: dict[str, Any], *arguments: Any, **keywords: Any) -> None:
        columns = swapped(variables, written, *arguments, **keywords)
        for letter, width in widths.items():
            table = np.column_stack([columns[f"{letter}{place}"] for place in range(width)])
            written[letter] = table[0] if problem.elementwise else table

    return evaluate_instead


#: By the top-level module of the optimiser that is called.
SWAPPING: dict[str, Callable[[Call, Swap], Swapped]] = {
    swapping.__name__: swapping for swapping in (scipy, pyswarm, pyswarms, mealpy, geneticalgorithm, pymoo)
}

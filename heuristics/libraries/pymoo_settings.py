"""Reads the settings out of a pymoo algorithm that has been set up, with those of its operators."""

from collections.abc import Mapping
from typing import Any

from gridgap.heuristics.libraries.base import parameters_of
from gridgap.heuristics.settings import defaults_of, plain

#: These change what is printed, kept or returned, and not the search; or they are set for each start.
_BOOKKEEPING = {
    *("output", "display", "callback", "verbose", "cmaes_verbose", "verb_log", "save_history", "archive"),
    *("return_least_infeasible", "return_all_opt", "seed", "termination", "evaluator", "ref_dirs"),
}
#: An algorithm may put a mating of its own in place of these, so that their defaults say nothing.
_OPERATORS = ("selection", "crossover", "mutation")
#: Settings of CMA-ES that have an effect only together with another.
_NEEDS = {
    "incpopsize": "restarts",
    "restart_from_best": "restarts",
    "noise_change_sigma_exponent": "noise_handler",
    "noise_kappa_exponent": "noise_handler",
}


def _unwrapped(value: Any) -> Any:
    """pymoo keeps a parameter that can be tuned in a variable of its own."""
    from pymoo.core.variable import Variable

    return value.value if isinstance(value, Variable) else value


def _described(value: Any) -> Any:
    """An operator as its name and settings, such as "SBX (prob=0.9, eta=15)". Anything else is its plain value."""
    value = _unwrapped(value)
    if not type(value).__module__.startswith("pymoo."):
        return plain(value)
    parameters = parameters_of(type(value)) - {"name"}
    settings = {name: _unwrapped(item) for name, item in vars(value).items() if name in parameters}
    listed = ", ".join(
        f"{name}={item}" for name, item in settings.items() if isinstance(item, int | float | str)
    )
    return f"{type(value).__name__} ({listed})" if listed else type(value).__name__


def settings_of(algorithm: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Each parameter's value where the algorithm or one of its parts keeps it, and otherwise as it was passed."""
    kept = vars(algorithm)
    passed: dict[str, Any] = {}
    for owner in type(algorithm).__mro__[:-1]:
        for name, default in defaults_of(vars(owner).get("__init__", object)).items():
            passed.setdefault(name, None if name in _OPERATORS else default)
    passed |= given
    mating, sampling = (getattr(kept.get(part), "__dict__", {}) for part in ("mating", "initialization"))
    if kept.get("mating") is not None:  # differential evolution keeps F and CR there
        own_parameters = parameters_of(type(kept["mating"])) - {"n_max_iterations"}
        passed |= {name: None for name in mating if name in own_parameters and name not in passed}
    for name in ("mating", "swarm"):  # its parts are listed one by one
        passed.pop(name, None)
    options = kept.get("options", {})  # CMA-ES hands these to the package cma
    values = {}
    for name in (name for name in passed if name not in _BOOKKEEPING):
        places = (kept.get(name), mating.get(name), sampling.get(name), options.get(name), passed[name])
        values[name] = _described(next((value for value in places if value is not None), None))
    if options and not values.get("popsize"):
        values["pop_size"] = _population_of_cma(options, algorithm.problem.n_var)
    elif "pop_size" in given and "popsize" in given:
        del values["popsize"]  # `pop_size` replaces it
    if "pop_size" in given and "n_offsprings" in given:
        values.pop("rule", None)  # by which an evolution strategy finds one from the other
    return {name: value for name, value in values.items() if name not in _NEEDS or values.get(_NEEDS[name])}


def _population_of_cma(options: Mapping[str, Any], variables: int) -> int:
    from cma import CMAOptions  # type: ignore[import-untyped]

    return int(options.get("popsize") or CMAOptions().eval("popsize", loc={"N": variables}))

"""Reads the calls of scipy.optimize. All minimise `func(x, *args)`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gridgap.models.parameters import Span
from gridgap.models.scripts import wrappers
from gridgap.models.scripts.optimisers.constraints import Constraints
from gridgap.models.scripts.script import Unreadable, Variables
from gridgap.models.scripts.search import Call, OfADesign, Search, spans

#: SLSQP, the default of `minimize` under constraints, takes an equality to hold within this.
EQUALITY_TOLERANCE = 1e-6
#: The methods of `minimize` that heed neither bounds nor constraints, and those that heed only bounds.
_HEED_NEITHER = ("cg", "bfgs", "newton-cg", "dogleg", "trust-ncg", "trust-exact", "trust-krylov")
_HEED_ONLY_BOUNDS = ("nelder-mead", "powell", "l-bfgs-b", "tnc")


def _ranges(bounds: Any, count: int | None = None, whole: Any = False) -> list[Span]:
    """From pairs, or from a `Bounds`, whose ends may stand for all the `count` variables."""
    lows: Any
    highs: Any
    if bounds is None:
        lows, highs = [None], [None]
    elif hasattr(bounds, "lb"):
        lows, highs = np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub))
    else:
        lows, highs = zip(*bounds, strict=True)
    count = count or len(lows)
    return spans(*(np.broadcast_to(np.array(ends), count) for ends in (lows, highs, whole)))


def _further(arguments: Any) -> tuple[Any, ...]:
    """The local optimisers take anything but a tuple for one argument."""
    return arguments if isinstance(arguments, tuple) else (arguments,)


def _constraints(
    given: Any, form: OfADesign = wrappers.as_array, tolerance: float = EQUALITY_TOLERANCE
) -> Constraints:
    """An equality holds within the `tolerance`. Or else 0.1 + 0.2 would not be 0.3."""
    constraints = Constraints()
    is_one = isinstance(given, Mapping) or hasattr(given, "lb")
    for one in [given] if is_one else () if given is None else given:
        written, function, low, high = _one_constraint(one, form)
        margin = tolerance * np.equal(low, high)
        constraints.add(written, function, low - margin, high + margin)
    return constraints


def _one_constraint(given: Any, form: OfADesign) -> tuple[Any, OfADesign, Any, Any]:
    """The arguments of `Constraints.add`, from a dict, a `NonlinearConstraint`, a `LinearConstraint` or `Bounds`."""
    if isinstance(given, Mapping):
        function = wrappers.called_with(given["fun"], form, tuple(given.get("args", ())))
        return given["fun"], function, 0.0, {"ineq": math.inf, "eq": 0.0}[given["type"].lower()]
    ends = np.ravel(given.lb), np.ravel(given.ub)
    if hasattr(given, "fun"):
        return given.fun, wrappers.called_with(given.fun, form), *ends
    if hasattr(given, "A"):
        dense = given.A.toarray() if hasattr(given.A, "toarray") else given.A
        return "linear", wrappers.times(np.atleast_2d(np.array(dense, dtype=float))), *ends
    return "bounds", wrappers.as_array, *ends


def differential_evolution(call: Call, _: Variables) -> Search:
    """With `vectorized`, a function takes a column for each design, unless `workers` overrides that."""
    given = call.named()
    takes_a_swarm = bool(given["vectorized"]) and given["workers"] == 1
    form = wrappers.as_column if takes_a_swarm else wrappers.as_array
    whole = False if given["integrality"] is None else given["integrality"]
    objective = wrappers.called_with(given["func"], form, tuple(given["args"] or ()))
    constraints = _constraints(given["constraints"], form, tolerance=0.0)  # it allows none
    ranges = _ranges(given["bounds"], whole=whole)
    return Search(
        constraints.before(objective),
        given["func"],
        ranges=ranges,
        constraints=constraints.limits,
        takes_a_swarm=takes_a_swarm,
    )


def within_bounds(call: Call, _: Variables) -> Search:
    given = call.named()
    if (given.get("minimizer_kwargs") or {}).get("constraints"):
        raise Unreadable(
            "with constraints that hold for its local searches alone, so it is unsure whether they limit the "
            "problem. Hand them to differential_evolution or shgo."
        )
    objective = wrappers.called_with(given["func"], wrappers.as_array, tuple(given["args"]))
    return Search(Constraints().after(objective), given["func"], ranges=_ranges(given["bounds"]))


def _objective(function: Any, arguments: tuple[Any, ...], jac: Any) -> OfADesign:
    """With `jac=True` it returns its gradient too."""
    objective = wrappers.called_with(function, wrappers.as_array, arguments)
    return wrappers.then(objective, wrappers.item(0)) if jac is True else objective


def shgo(call: Call, _: Variables) -> Search:
    given = call.named()
    local = {**(given["options"] or {}), **(given["minimizer_kwargs"] or {})}
    objective = _objective(given["func"], tuple(given["args"] or ()), local.get("jac"))
    constraints = _constraints(given["constraints"] or local.get("constraints"))
    ranges = _ranges(given["bounds"])
    return Search(constraints.before(objective), given["func"], ranges=ranges, constraints=constraints.limits)


def _local(function: Any, start: Any, given: Mapping[str, Any]) -> Search:
    objective = _objective(function, _further(given.get("args", ())), given.get("jac"))
    constraints = _constraints(given.get("constraints"))
    ranges = _ranges(given.get("bounds"), np.size(start))
    return Search(
        constraints.after(objective),
        function,
        ranges=ranges,
        constraints=constraints.limits,
        caution=_what_its_method_ignores(given, bool(constraints.limits)),
    )


def _what_its_method_ignores(given: Mapping[str, Any], has_constraints: bool) -> str:
    """SciPy only warns of that, and searches on."""
    method = str(given.get("method"))
    ignored = []
    if method.lower() in _HEED_NEITHER and given.get("bounds") is not None:
        ignored.append("bounds")
    if method.lower() in (*_HEED_NEITHER, *_HEED_ONLY_BOUNDS) and has_constraints:
        ignored.append("constraints")
    if not ignored:
        return ""
    return (
        f"with the method {method}, which ignores its {' and '.join(ignored)}. gridgap heeds them, so the script's "
        "own result may break them, and cost less than the optimum."
    )


def minimize(call: Call, _: Variables) -> Search:
    given = call.named()
    return _local(given["fun"], given["x0"], given)


def basinhopping(call: Call, _: Variables) -> Search:
    given = call.named()
    search = _local(given["func"], given["x0"], given["minimizer_kwargs"] or {})
    if given["accept_test"]:
        return replace(search, why_unsure_of_ranges="its accept_test may rule designs out")
    return search


def minimize_scalar(call: Call, _: Variables) -> Search:
    given = call.named()
    objective = wrappers.called_with(given["fun"], wrappers.as_number(0, np.float64), _further(given["args"]))
    ranges = _ranges(None if given["bounds"] is None else [given["bounds"]])
    return Search(Constraints().after(objective), given["fun"], ranges=ranges)


def brute(call: Call, _: Variables) -> Search:
    """A slice with a step is that grid, if no `finish` leaves it. Otherwise the grid only samples the range."""
    given = call.named()
    arguments = tuple(given["args"]) if np.iterable(given["args"]) else (given["args"],)
    objective = wrappers.called_with(given["func"], wrappers.as_array, arguments)
    ranges = [_axis(axis, keeps_its_steps=not callable(given["finish"])) for axis in given["ranges"]]
    return Search(Constraints().after(objective), given["func"], ranges=ranges)


def _axis(axis: Any, keeps_its_steps: bool) -> Span:
    axis = axis if isinstance(axis, slice) else slice(*axis, *([2j] if len(axis) < 3 else []))
    points = np.mgrid[axis]
    low, high = float(points.min()), float(points.max())
    if isinstance(axis.step, complex) or not keeps_its_steps:
        return Span(low, high, whole=False)
    step = abs(float(axis.step or 1))
    return Span(low, high) if step == 1 and low.is_integer() else Span(low, high, whole=False, step=step)

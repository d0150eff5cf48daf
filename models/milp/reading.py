"""The schedule that a solved model holds, tidied for reporting."""

from typing import Any

import numpy as np

from gridgap.models.case import Case
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.schedule import Schedule

#: A flow up to this is the solver's rounding, and does not count as running or as a shortfall.
DUST_KW = 1e-7


def read_counts(model: Any) -> Floats:
    """A count that appears in no constraint and costs nothing has no value, and takes its least."""
    counts = {
        name: n.lb if n.value is None else min(max(n.value, n.lb), n.ub) for name, n in model.units.items()
    }
    for name, block in model.source.items():
        chosen = [
            count for count, true in (block.component("at_most") or {}).items() if (true.value or 0) > 0.5
        ]
        counts[name] = min([counts[name], *chosen])
    return np.array(
        [round(own) if model.units[name].is_integer() else own for name, own in counts.items()], float
    )


def _values(variable: Any) -> Floats:
    return np.maximum([entry.value or 0.0 for entry in variable.values()], 0.0)


def _net(flows: dict[str, Floats], taking: str, giving: str, round_trip: float) -> None:
    net = flows[taking] * round_trip - flows[giving]
    flows[taking], flows[giving] = np.maximum(net, 0.0) / round_trip, np.maximum(0.0 - net, 0.0)


def _settle(case: Case, sides: dict[str, Floats], served_kw: Floats, rating_kw: float) -> dict[str, Floats]:
    """From each side's surplus before the converter: serve what can be served, and dump the rest."""
    inverting, rectifying, load_kw = case.inverter_efficiency, case.rectifier_efficiency, case.load.power_kw
    rectified = np.maximum(-sides["dc"], 0.0) / rectifying if case.two_sided else 0 * load_kw
    passable = np.minimum(np.maximum(sides["dc"], 0.0) * inverting, rating_kw)
    served_kw = np.clip(np.maximum(served_kw, sides["ac"] - rectified + passable), 0.0, load_kw)
    served_kw = np.where(load_kw - served_kw <= DUST_KW, load_kw, served_kw)
    inverted = np.maximum(served_kw - sides["ac"], 0.0)
    dumped = np.maximum(sides["dc"] - inverted / inverting, 0.0) + np.maximum(
        sides["ac"] - rectified - served_kw, 0.0
    )
    converter = {"inverted": inverted, "rectified": rectified} if case.two_sided else {}
    return converter | {"dumped": dumped, "unserved": load_kw - served_kw}


def read_schedule(model: Any, problem: Problem, counts: Floats) -> Schedule:
    """The model's flows, with no step that both fills and drains a store, buys and sells, or dumps and sheds.

    The MILP allows such steps because dumping is free. Removing them changes no level.
    """
    case, count = problem.case, problem.by_name(counts)
    flows = {name: _values(variable) for name, variable in model.flows.items()}
    sources, levels = problem.sources_kw(counts), {}
    sides = {"dc": np.zeros(case.clock.steps), "ac": np.zeros(case.clock.steps)}
    for name, output in sources.items():
        sides[case.side_of(case.sources[name])] += output
    for storage in case.storages:
        taking, giving = storage.inlet.flow, storage.outlet.flow
        _net(flows, taking, giving, storage.inlet.efficiency * storage.outlet.efficiency)
        for name in (taking, giving):
            flows[name][flows[name] <= DUST_KW / 10] = 0.0
        sides[storage.side] += flows[giving] - flows[taking]
        level = _values(model.store[storage.name].level)
        start = case.operation.start_share * storage.usable_kwh * count[storage.name]
        levels[storage.name] = np.append(level[-1] if case.operation.start == "cyclic" else start, level)
    if case.generator:
        flows["generator"][flows["generator"] <= DUST_KW] = 0.0
        if (on := model.switching.component("on")) is not None and on[0].value is not None:
            flows["generator"][_values(on) < 0.5] = 0.0
        sides[case.side_of(case.generator)] += flows["generator"]
    if case.grid:
        _net(flows, "import", "export", 1.0)
        sides[case.side_of(case.grid)] += flows["import"] - flows["export"]
    rating_kw = (
        case.inverter.rated_kw * count["inverter"] if case.inverter and case.inverter.rated_kw else np.inf
    )
    served_kw = case.load.power_kw - flows["unserved"]
    kept = {name: flow for name, flow in flows.items() if name not in ("running", "short")}
    return Schedule(sources, kept | _settle(case, sides, served_kw, rating_kw), levels)

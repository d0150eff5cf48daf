"""The schedule that a solution of the model holds, tidied for reporting."""

from dataclasses import replace

import numpy as np

from gridgap.models.milp.dispatch import Dispatch
from gridgap.models.milp.formulation import Model
from gridgap.models.milp.matrices import meant_counts, thresholds_of
from gridgap.models.milp.objective import Run
from gridgap.models.parameters import Floats
from gridgap.models.system.case import Case
from gridgap.models.system.schedule import Schedule

#: A flow up to this is the solver's rounding, and does not count as running or as a shortfall.
DUST_KW = 1e-7


def read_counts(model: Model, values: Floats) -> Floats:
    problem, (columns, thresholds, places) = model.problem, thresholds_of(model)
    counts = np.clip(values[: len(problem.names)], problem.low, problem.high)
    return meant_counts(counts, problem.integral, columns, thresholds, values[places])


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


def _lacking(case: Case, sides: dict[str, Floats], served_kw: Floats) -> Floats:
    """On the grid's side, with what it must send to the other."""
    if case.side_of(case.grid) == "dc":
        return np.maximum(served_kw - sides["ac"], 0.0) / case.inverter_efficiency - sides["dc"]
    return served_kw - sides["ac"] + np.maximum(-sides["dc"], 0.0) / case.rectifier_efficiency


def _tidied(model: Dispatch, values: Floats, counts: Floats) -> Schedule:
    """The model's flows, with no step that both fills and drains a store, buys and sells, dumps an
    import, or dumps and sheds.

    The MILP allows such steps because dumping is free. Removing them changes no level.
    """
    problem, case, count = model.problem, model.case, model.problem.by_name(counts)
    flows = {name: np.maximum(values[variable.columns], 0.0) for name, variable in model.flows.items()}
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
        level = np.maximum(values[model.levels[storage.name].columns], 0.0)
        start = case.operation.start_share * storage.usable_kwh * count[storage.name]
        if case.operation.start == "cyclic":
            gain = model.gains.get(storage.name)
            start = max(level[-1] - (values[gain.columns[0]] if gain else 0.0), 0.0)
        levels[storage.name] = np.append(start, level)
    if case.generator:
        flows["generator"][flows["generator"] <= DUST_KW] = 0.0
        flows["generator"][flows.get("on", 1.0) < 0.5] = 0.0
        sides[case.side_of(case.generator)] += flows["generator"]
    rating_kw = (
        case.inverter.rated_kw * count["inverter"] if case.inverter and case.inverter.rated_kw else np.inf
    )
    served_kw = case.load.power_kw - flows["unserved"]
    if case.grid:
        _net(flows, "import", "export", 1.0)
        sides[case.side_of(case.grid)] -= flows["export"]
        flows["import"] = np.clip(_lacking(case, sides, served_kw), 0.0, flows["import"])
        sides[case.side_of(case.grid)] += flows["import"]
    kept = {name: flow for name, flow in flows.items() if name not in ("running", "on", "short")}
    return Schedule(sources, kept | _settle(case, sides, served_kw, rating_kw), levels)


def _as_solved(dispatch: Dispatch, tidied: Schedule, values: Floats) -> Schedule:
    flows = {
        name: np.maximum(values[own.columns], 0.0)
        for name, own in dispatch.flows.items()
        if name in tidied.flows_kw
    }
    left_over = sum(
        (values[columns] * weight for columns, weight in dispatch.left_over.terms),
        dispatch.left_over.constant,
    )
    return replace(tidied, flows_kw=flows | {"dumped": np.maximum(left_over, 0.0)})


def read_runs(model: Model, values: Floats, counts: Floats, may_be_untidy: bool = False) -> list[Schedule]:
    """A schedule for each run. An extension may rule out tidying, and then the first says so."""
    schedules = [_tidied(own, values, counts) for own in model.dispatches]
    if not model.extension:
        return schedules
    tidied = values.copy()
    for dispatch, schedule in zip(model.dispatches, schedules, strict=True):
        for name in dispatch.flows.keys() & schedule.flows_kw:
            tidied[dispatch.flows[name].columns] = schedule.flows_kw[name]
    solved, added = model.extension.at(values), model.extension.at(tidied)
    if added and solved and added["cost"] <= solved["cost"] + 1e-9 * abs(solved["cost"]):
        return [replace(schedules[0], extension=added | {"checked": True}), *schedules[1:]]
    if not (solved and may_be_untidy):
        return []
    schedules = [_as_solved(*own, values) for own in zip(model.dispatches, schedules, strict=True)]
    return [replace(schedules[0], extension=solved | {"checked": False}), *schedules[1:]]


def joined(runs: list[Run], schedules: list[Schedule]) -> Schedule | None:
    """The schedule of every period, carried by the first."""
    each = [schedule for run, schedule in zip(runs, schedules, strict=False) for _ in run.periods]
    return replace(each[0], later=tuple(each[1:])) if each else None

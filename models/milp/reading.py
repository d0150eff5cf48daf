"""The schedule that a solved model holds, tidied for reporting."""

from typing import Any

import numpy as np

from gridgap.models.parameters import Floats, Integers
from gridgap.models.problem import Problem
from gridgap.models.schedule import Schedule

#: A generator's output up to this is the solver's rounding, and does not count as running.
DUST_KW = 1e-7


def read_counts(model: Any) -> Integers:
    """A count that appears in no constraint and costs nothing has no value, and takes its least."""
    return np.array(
        [round(n.lb if n.value is None else n.value) for n in model.units.values()], dtype=np.int64
    )


def read_schedule(model: Any, problem: Problem, counts: Integers) -> Schedule:
    """The model's flows, with no step that both fills and drains a store, buys and sells, or dumps and sheds.

    The MILP allows such steps because dumping is free. Removing them changes no level and raises no cost.
    """
    case, plant = problem.case, problem.simulator.plant
    count = dict(zip(problem.names, counts.tolist(), strict=True))

    def values(path: str) -> Floats:
        variable = model.find_component(path)
        if variable is None:
            return np.zeros(case.clock.steps)
        return np.maximum([entry.value or 0.0 for entry in variable.values()], 0.0)

    def netted(taking: str, giving: str, round_trip: float) -> tuple[Floats, Floats]:
        net = values(taking) * round_trip - values(giving)
        return np.maximum(net, 0.0) / round_trip, np.maximum(0.0 - net, 0.0)

    def levels(block: str, name: str) -> Floats:
        level, store = values(f"{block}.level"), getattr(case, name)
        if store is None or plant.cyclic:
            return np.append(level[-1], level)
        return np.append(plant.start * store.usable_kwh * count[name], level)

    flows = {"generator": values("generator.output")}
    flows["generator"][flows["generator"] <= DUST_KW] = 0.0
    if case.generator and case.generator.needs_commitment:
        flows["generator"][values("generator.running") < 0.5] = 0.0
    flows["charge"], flows["discharge"] = netted(
        "battery.inflow", "battery.outflow", plant.battery.round_trip
    )
    flows["electrolyser"], flows["fuel_cell"] = netted(
        "hydrogen.inflow", "hydrogen.outflow", plant.hydrogen.round_trip
    )
    flows["import"], flows["export"] = netted("grid.imported", "grid.exported", 1.0)

    sources = problem.sources_kw(counts)
    given = (
        sum(sources.values()) + flows["discharge"] + flows["fuel_cell"] + flows["generator"] + flows["import"]
    )
    spare_kw = np.maximum(given - flows["charge"] - flows["electrolyser"] - flows["export"], 0.0)
    passable_kw = case.load.power_kw
    if case.inverter and case.inverter.rated_kw:
        passable_kw = np.minimum(passable_kw, case.inverter.rated_kw * count["inverter"])
    served_kw = np.maximum(case.load.power_kw - values("unserved"), 0.0)
    served_kw = np.maximum(served_kw, np.minimum(passable_kw, spare_kw * case.inverter_efficiency))
    flows["unserved"] = case.load.power_kw - served_kw
    flows["dumped"] = np.maximum(spare_kw - served_kw / case.inverter_efficiency, 0.0)
    return Schedule(sources, flows, levels("battery", "battery"), levels("hydrogen", "tank"))

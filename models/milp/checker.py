"""Checks a schedule against the case, step by step, with no code of the formulation or of the simulator."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridgap.models.case import Case
from gridgap.models.parameters import Floats
from gridgap.models.schedule import Schedule
from gridgap.models.sources.hydro import Hydro

#: Allowed error, as a share of the peak load for flows, and absolute for limits that are shares.
TOLERANCE = 1e-6

Excesses = Iterator[tuple[str, Any]]


def schedule_faults(case: Case, counts: Mapping[str, int], schedule: Schedule) -> list[str]:
    """Each rule that the schedule breaks, with its worst step. Rules carry the names of the model's constraints."""
    slack = TOLERANCE * max(float(case.load.power_kw.max()), 1.0) * max(case.clock.step_hours, 1.0)
    faults = [
        f"the count of {name} is outside its bounds"
        for name, part in case.components.items()
        if not part.span[0] <= counts[name] <= part.span[1]
    ]
    for check in (_bus, _sources, _stores, _backup):
        for rule, excess in check(case, counts, schedule):
            if not np.max(excess) <= slack:
                faults.append(f"{rule} is broken by {np.max(excess):.3g} at step {np.argmax(excess)}")
    broken = [(rule, excess) for rule, excess in _limits(case, counts, schedule) if not excess <= TOLERANCE]
    return faults + [f"{rule} is broken by {excess:.3g}" for rule, excess in broken]


def _rating(case: Case, counts: Mapping[str, int], name: str, key: str) -> float:
    """A component's total rating: none if it is absent, and no limit if it does not state one."""
    part = getattr(case, name)
    if part is None:
        return 0.0
    return np.inf if getattr(part, key) is None else counts[name] * getattr(part, key)


def _bus(case: Case, counts: Mapping[str, int], schedule: Schedule) -> Excesses:
    flows = schedule.flows_kw
    served = case.load.power_kw - flows["unserved"]
    for name, flow in (flows | schedule.sources_kw | {"served": served}).items():
        yield f"the sign of {name}", -flow
    given = sum(schedule.sources_kw.values()) + sum(
        flows[k] for k in ("discharge", "fuel_cell", "generator", "import")
    )
    taken = sum(flows[k] for k in ("charge", "electrolyser", "export", "dumped"))
    yield (
        "energy_balance",
        np.abs(given - taken - served / (case.inverter.efficiency if case.inverter else 1)),
    )
    if case.inverter:
        yield "inverter_limit", served - _rating(case, counts, "inverter", "rated_kw")


def _sources(case: Case, counts: Mapping[str, int], schedule: Schedule) -> Excesses:
    for name, source in case.sources.items():
        if isinstance(source, Hydro):
            design_flow = counts[name] * source.design_flow_m3_s
            flow = np.minimum(source.flow_m3_s, source.max_flow_ratio * design_flow)
            flow = np.where(source.flow_m3_s * (1 + 1e-11) < source.min_flow_ratio * design_flow, 0.0, flow)
            possible = source.efficiency * 9.81 * source.head_m * (1 - source.head_loss) * flow
            yield f"dry_stop or size of {name}", schedule.sources_kw[name] - possible


def _store(case: Case, name: str, level: Floats, usable: float, expected: Floats) -> Excesses:
    yield f"store_balance of the {name}", np.abs(level[1:] - expected)
    yield f"capacity of the {name}", np.maximum(level - usable, -level)
    if case.operation.start == "cyclic":
        yield f"the {name}'s cycle", level[0] - level[-1]
    else:
        yield f"the {name}'s start", abs(level[0] - case.operation.start * usable)


def _stores(case: Case, counts: Mapping[str, int], schedule: Schedule) -> Excesses:
    flows, hours = schedule.flows_kw, case.clock.step_hours
    yield "charge_limit", flows["charge"] - _rating(case, counts, "battery", "max_charge_kw")
    yield "discharge_limit", flows["discharge"] - _rating(case, counts, "battery", "max_discharge_kw")
    for name in ("electrolyser", "fuel_cell"):
        yield f"{name}_limit", flows[name] - (_rating(case, counts, name, "rated_kw") if case.tank else 0.0)
    if battery := case.battery:
        kept = schedule.battery_kwh[:-1] * (1 - battery.self_discharge_per_hour) ** hours
        change = (
            flows["charge"] * battery.charge_efficiency - flows["discharge"] / battery.discharge_efficiency
        )
        usable = counts["battery"] * battery.capacity_kwh * battery.depth_of_discharge
        yield from _store(case, "battery", schedule.battery_kwh, usable, kept + change * hours)
    if tank := case.tank:
        made = flows["electrolyser"] * (case.electrolyser.efficiency if case.electrolyser else 1)
        used = flows["fuel_cell"] / (case.fuel_cell.efficiency if case.fuel_cell else 1)
        change = made * tank.fill_efficiency - used / tank.draw_efficiency
        usable = counts["tank"] * tank.capacity_kg * (1 - tank.min_level) * 39.7
        yield from _store(case, "tank", schedule.tank_kwh, usable, schedule.tank_kwh[:-1] + change * hours)


def _backup(case: Case, counts: Mapping[str, int], schedule: Schedule) -> Excesses:
    output, capacity = schedule.flows_kw["generator"], _rating(case, counts, "generator", "rated_kw")
    yield "capacity of the generator", output - capacity
    if case.generator:
        yield "min_load", np.where(output > 0, case.generator.min_load_ratio * capacity - output, 0.0)
    for name in ("import", "export"):
        allowed: Any = 0.0
        if case.grid:
            limit = getattr(case.grid, f"max_{name}_kw")
            allowed = (
                np.where(case.grid.available > 0, np.inf, 0.0)
                if limit is None
                else limit * case.grid.available
            )
        yield f"the {name} limit", schedule.flows_kw[name] - allowed


def _limits(case: Case, counts: Mapping[str, int], schedule: Schedule) -> Excesses:
    load, flows, limits = case.load.power_kw, schedule.flows_kw, case.limits
    if case.reliability.max_elf is not None:
        yield (
            "max_elf",
            (flows["unserved"][load > 0] / load[load > 0]).sum() / len(load) - case.reliability.max_elf,
        )
    if case.reliability.max_lpsp is not None:
        yield "max_lpsp", flows["unserved"].sum() / load.sum() - case.reliability.max_lpsp
    if limits.min_renewable_share:
        bought = (flows["generator"] + flows["import"]).sum() * (
            case.inverter.efficiency if case.inverter else 1
        )
        served = (load - flows["unserved"]).sum()
        yield "min_renewable_share", (bought - (1 - limits.min_renewable_share) * served) / load.sum()
    if limits.max_co2_kg_per_year is not None:
        kg_per_hour = flows["import"] * (case.grid.co2_kg_per_kwh if case.grid else 0.0)
        if machine := case.generator:
            idling = (flows["generator"] > 0) * counts["generator"] * machine.rated_kw
            litres = idling * machine.idle_fuel_l_per_rated_kwh + flows["generator"] * machine.fuel_l_per_kwh
            kg_per_hour = kg_per_hour + litres * machine.co2_kg_per_l
        over = kg_per_hour.mean() * 8760 - limits.max_co2_kg_per_year
        yield "max_co2_kg_per_year", over / max(limits.max_co2_kg_per_year, 1.0)
    if limits.max_capital is not None:
        spent = sum(counts[name] * part.capital for name, part in case.components.items())
        yield "max_capital", (spent - limits.max_capital) / max(limits.max_capital, 1.0)

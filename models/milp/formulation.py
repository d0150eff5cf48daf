"""The one Pyomo model of sizing and dispatch with foresight. Both exact solves of it start from here.

Each component is a block with a `to_bus(t)` term; `energy_balance` adds them up. Flows are kW and levels
are usable kWh at the end of a step. Every flow has finite bounds, which the decomposition's cuts rely on.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base import constraint

from gridgap.models.components import Battery, Generator, Grid, Tank
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.simulator.plant import grid_limits_kw
from gridgap.models.sources.base import Supply

#: A block's net contribution to the bus at a step.
Term = Callable[[int], Any]


# Pyomo's switch for templates is global.
_BUILDING = threading.Lock()


def build_model(problem: Problem, templates: bool = False) -> pyo.ConcreteModel:
    """With `templates` the model compiles to matrices faster, but Pyomo's file writers cannot read it."""
    case = problem.case
    with _BUILDING, PauseGC():
        m = pyo.ConcreteModel(name="gridgap")
        m.templates = templates
        m.steps = pyo.Set(initialize=range(case.clock.steps))
        spans = {name: part.span for name, part in case.components.items()}
        m.units = pyo.Var(problem.names, domain=pyo.NonNegativeIntegers, bounds=lambda _, name: spans[name])
        m.source = pyo.Block(list(problem.supplies))
        terms = [_source(m.source[name], m.units[name], supply) for name, supply in problem.supplies.items()]
        if case.battery:
            terms.append(_battery(m, problem, case.battery))
        if case.tank:
            terms.append(_hydrogen(m, problem, case.tank))
        if case.generator:
            terms.append(_generator(m, case.generator))
        if case.grid:
            terms.append(_grid(m, problem))
        drawn = _load(m, problem)

        # What is left over on the bus is dumped, at no cost.
        m.energy_balance = pyo.Constraint(
            m.steps, rule=lambda _, t: sum(term(t) for term in terms) >= drawn(t)
        )

        _limits(m, problem)
        _cost(m, problem)
    return m


def _flow(m: Any, most: Any) -> pyo.Var:
    """A variable for each step, from 0 to a number or a series."""
    if np.ndim(most) == 0:
        return pyo.Var(m.steps, bounds=(0.0, float(most)))
    tops = most.tolist()
    return pyo.Var(m.steps, bounds=lambda _, t: (0.0, tops[t]))


def _alike(steps: Any, rule: Callable[[Any, Any], Any], block: Any, name: str) -> None:
    """Add a constraint that has the same form at every step. As a Pyomo template it is compiled only once."""
    before, constraint.TEMPLATIZE_CONSTRAINTS = constraint.TEMPLATIZE_CONSTRAINTS, block.model().templates
    try:
        block.add_component(name, pyo.Constraint(steps, rule=rule))
    finally:
        constraint.TEMPLATIZE_CONSTRAINTS = before


def _cap(block: Any, name: str, flow: pyo.Var, per_unit: float, units: pyo.Var) -> None:
    _alike(block.model().steps, lambda _, t: flow[t] <= per_unit * units, block, name)


def _source(block: Any, units: Any, supply: Supply) -> Term:
    unit_kw = supply.unit_kw.tolist()
    if supply.ceiling_kw is None or supply.most_units is None:
        return lambda t: unit_kw[t] * units
    m, (low, high) = block.model(), units.bounds
    most = np.minimum(supply.most_units, high).astype(int)
    top_kw = np.where(most < low, 0.0, np.minimum(supply.ceiling_kw, supply.unit_kw * most))
    block.output = _flow(m, top_kw)
    block.size = pyo.Constraint(m.steps, rule=lambda _, t: block.output[t] <= unit_kw[t] * units)

    # The dry-season stop: one binary for each distinct threshold, true only if units ≤ threshold.
    dry = np.flatnonzero((most >= low) & (most < high)).tolist()
    thresholds = np.unique(most[dry]).tolist()
    if thresholds:
        block.at_most = pyo.Var(thresholds, domain=pyo.Binary)
        rises = np.diff([*thresholds, high]).tolist()
        block.threshold = pyo.Constraint(
            expr=units
            <= high - sum(rise * block.at_most[k] for k, rise in zip(thresholds, rises, strict=True))
        )
        block.nested = pyo.Constraint(
            range(1, len(thresholds)),
            rule=lambda _, k: block.at_most[thresholds[k - 1]] <= block.at_most[thresholds[k]],
        )
        block.dry_stop = pyo.Constraint(
            dry, rule=lambda _, t: block.output[t] <= float(top_kw[t]) * block.at_most[int(most[t])]
        )
    return lambda t: block.output[t]


def _store(
    block: Any, problem: Problem, units: Any, usable_kwh: float, keep: float, gain: float, give: float
) -> None:
    """level = keep × the level before + what is stored − what is removed."""
    m, hours, start = block.model(), problem.case.clock.step_hours, problem.case.operation.start
    last, stored, removed = len(m.steps) - 1, gain * hours, hours / give
    block.level = level = _flow(m, usable_kwh * units.ub)
    _cap(block, "capacity", level, usable_kwh, units)
    first = level[last] if start == "cyclic" else start * usable_kwh * units
    inflow, outflow = block.inflow, block.outflow

    def balance(t: Any, before: Any) -> Any:
        return level[t] - keep * before - stored * inflow[t] + removed * outflow[t] == 0

    block.first_balance = pyo.Constraint(expr=balance(0, first))
    _alike(range(1, last + 1), lambda _, t: balance(t, level[t - 1]), block, "store_balance")


def _battery(m: Any, problem: Problem, battery: Battery) -> Term:
    m.battery = block = pyo.Block()
    units, hours = m.units["battery"], problem.case.clock.step_hours
    # No useful step moves more than the whole usable energy.
    whole_kw = battery.usable_kwh * units.ub / hours
    block.inflow, block.outflow = _flow(m, whole_kw / battery.charge_efficiency), _flow(m, whole_kw)
    if battery.max_charge_kw:
        _cap(block, "charge_limit", block.inflow, battery.max_charge_kw, units)
    if battery.max_discharge_kw:
        _cap(block, "discharge_limit", block.outflow, battery.max_discharge_kw, units)
    keep = (1 - battery.self_discharge_per_hour) ** hours
    _store(
        block,
        problem,
        units,
        battery.usable_kwh,
        keep,
        battery.charge_efficiency,
        battery.discharge_efficiency,
    )
    return lambda t: block.outflow[t] - block.inflow[t]


def _hydrogen(m: Any, problem: Problem, tank: Tank) -> Term:
    m.hydrogen = block = pyo.Block()
    electrolyser, cell = problem.case.electrolyser, problem.case.fuel_cell
    block.inflow = _flow(m, electrolyser.rated_kw * electrolyser.span[1] if electrolyser else 0)
    block.outflow = _flow(m, cell.rated_kw * cell.span[1] if cell else 0)
    gain, give = tank.fill_efficiency, tank.draw_efficiency
    if electrolyser:
        _cap(block, "electrolyser_limit", block.inflow, electrolyser.rated_kw, m.units["electrolyser"])
        gain *= electrolyser.efficiency
    if cell:
        _cap(block, "fuel_cell_limit", block.outflow, cell.rated_kw, m.units["fuel_cell"])
        give *= cell.efficiency
    _store(block, problem, m.units["tank"], tank.usable_kwh, 1.0, gain, give)
    return lambda t: block.outflow[t] - block.inflow[t]


def _generator(m: Any, machine: Generator) -> Term:
    m.generator = block = pyo.Block()
    units, (low, high) = m.units["generator"], machine.span
    block.output = output = _flow(m, machine.rated_kw * high)
    _cap(block, "capacity", output, machine.rated_kw, units)
    if machine.needs_commitment:
        # running = units × on, which `runs_no_more` and the `switching` block make exact for a binary `on`.
        block.running = running = _flow(m, high)
        _cap(block, "runs_no_more", running, 1.0, units)
        block.switching = switch = pyo.Block()
        switch.on = on = pyo.Var(m.steps, domain=pyo.Binary)
        switch.off_runs_none = pyo.Constraint(m.steps, rule=lambda _, t: running[t] <= high * on[t])
        switch.on_runs_all = pyo.Constraint(
            m.steps, rule=lambda _, t: running[t] >= units - high * (1 - on[t])
        )
        switch.runs_no_fewer = pyo.Constraint(m.steps, rule=lambda _, t: running[t] >= low * on[t])
        block.full_load = pyo.Constraint(
            m.steps, rule=lambda _, t: output[t] <= machine.rated_kw * running[t]
        )
        least_kw = machine.min_load_ratio * machine.rated_kw
        block.min_load = pyo.Constraint(m.steps, rule=lambda _, t: output[t] >= least_kw * running[t])
    return lambda t: output[t]


def _grid(m: Any, problem: Problem) -> Term:
    m.grid = block = pyo.Block()
    case = problem.case
    # Finite stand-ins for a missing limit: all that the bus could use, and all that it could offer.
    used_kw, offered_kw = case.load.power_kw / case.inverter_efficiency, np.zeros(case.clock.steps)
    for name, supply in problem.supplies.items():
        offered_kw = offered_kw + supply.unit_kw * m.units[name].ub
    for store in (m.component("battery"), m.component("hydrogen")):
        if store is not None:
            used_kw, offered_kw = used_kw + store.inflow[0].ub, offered_kw + store.outflow[0].ub
    if case.generator:
        offered_kw = offered_kw + m.generator.output[0].ub
    import_kw, export_kw = grid_limits_kw(case)
    block.imported = _flow(m, np.minimum(import_kw, used_kw))
    block.exported = _flow(m, np.minimum(export_kw, offered_kw))
    return lambda t: block.imported[t] - block.exported[t]


def _load(m: Any, problem: Problem) -> Term:
    """Adds the unserved load, and returns what the inverter draws from the bus."""
    case, load_kw = problem.case, problem.case.load.power_kw.tolist()
    m.unserved = unserved = _flow(m, case.load.power_kw)
    if case.inverter and (rated_kw := case.inverter.rated_kw):
        units = m.units["inverter"]
        peaks = np.flatnonzero(case.load.power_kw > rated_kw * units.lb).tolist()
        m.inverter_limit = pyo.Constraint(
            peaks, rule=lambda _, t: load_kw[t] - unserved[t] <= rated_kw * units
        )
    per_efficiency = 1 / case.inverter_efficiency
    return lambda t: load_kw[t] * per_efficiency - per_efficiency * unserved[t]


def _total(flow: pyo.Var, weight: float | Floats) -> Any:
    weights = np.broadcast_to(weight, len(flow)).tolist()
    return pyo.quicksum(w * variable for w, variable in zip(weights, flow.values(), strict=True) if w)


def _fuel_l(m: Any, machine: Generator, factor: float) -> Any:
    """Litres an hour, summed over the steps, times a factor."""
    litres = _total(m.generator.output, factor * machine.fuel_l_per_kwh)
    if machine.needs_commitment:
        litres += _total(m.generator.running, factor * machine.idle_fuel_l_per_rated_kwh * machine.rated_kw)
    return litres


def _limits(m: Any, problem: Problem) -> None:
    """Each limit is a fraction times the number of steps, which keeps its coefficients near 1."""
    case, accounts, steps = problem.case, problem.accounts, len(m.steps)
    load_kw = case.load.power_kw
    m.limit = pyo.Constraint([limit.score for limit in accounts.limits])
    for limit in accounts.limits:
        allowed = limit.value / limit.scale * steps
        if limit.score == "elf":
            held = _total(m.unserved, np.divide(1.0, load_kw, out=np.zeros(steps), where=load_kw > 0))
        elif limit.score == "lpsp":
            held = _total(m.unserved, 1 / load_kw.mean())
        elif limit.score == "renewable_share":
            held, allowed = _total(m.unserved, (1 - limit.value) / load_kw.mean()), steps - allowed
            bought = [m.generator.output] if case.generator else []
            bought += [m.grid.imported] if case.grid else []
            held += sum(_total(flow, case.inverter_efficiency / load_kw.mean()) for flow in bought)
        elif limit.score == "co2_kg_per_year":
            factor = case.clock.step_hours * accounts.per_year / limit.scale * steps
            held = _fuel_l(m, case.generator, factor * case.generator.co2_kg_per_l) if case.generator else 0
            held += _total(m.grid.imported, factor * case.grid.co2_kg_per_kwh) if case.grid else 0
        else:  # the capital budget, which concerns the counts alone and stays in money
            prices = zip(accounts.unit_capital.tolist(), problem.names, strict=True)
            held, allowed = sum(price * m.units[name] for price, name in prices if price), limit.value
        if not pyo.is_constant(held):
            m.limit[limit.score] = held <= allowed


def _trade(m: Any, grid: Grid, factor: float) -> Any:
    paid = _total(m.grid.imported, factor * grid.import_price_per_kwh)
    return paid + _total(m.grid.exported, -factor * grid.export_price_per_kwh)


def _cost(m: Any, problem: Problem) -> None:
    case, accounts = problem.case, problem.accounts
    factor = accounts.weight * case.clock.step_hours
    prices = zip(accounts.unit_cost.tolist(), problem.names, strict=True)
    cost = sum(price * m.units[name] for price, name in prices)
    cost += _total(m.unserved, factor * (case.economics.unserved_cost_per_kwh or 0.0))
    if machine := case.generator:
        cost += _fuel_l(m, machine, factor * machine.fuel_price_per_l)
        if machine.needs_commitment:
            cost += _total(m.generator.running, factor * machine.om_per_hour)
    if case.grid:
        cost += _trade(m, case.grid, factor)
    m.cost = pyo.Objective(expr=cost, sense=pyo.minimize)

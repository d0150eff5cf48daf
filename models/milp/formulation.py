"""The one Pyomo model of sizing and dispatch with foresight. Both exact solves of it start from here.

Each component is a block with a term for its side of the bus; `energy_balance` adds them up. Flows are kW and
levels are usable kWh at the end of a step. Every flow has finite bounds, which the decomposition's cuts rely
on. The binaries of single steps stand apart in `switching`, so that leaving that block out relaxes the model.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from gridgap.models.case import Case
from gridgap.models.components import Generator, Grid
from gridgap.models.extremes import most_flows, most_trade_kw
from gridgap.models.milp.limits import add_limits
from gridgap.models.milp.objective import Prices, Tangent
from gridgap.models.milp.pieces import alike, cap, flow_variable, total
from gridgap.models.problem import Problem
from gridgap.models.sources.base import Supply
from gridgap.models.stores.base import Storage

#: A block's net contribution to the bus at a step.
Term = Callable[[int], Any]

# Pyomo's switch for templates is global.
_BUILDING = threading.Lock()


def counts_shortfalls(case: Case) -> bool:
    return case.reliability.max_lolp is not None or "lolp" in case.economics.weights


def tempting_steps(case: Case) -> list[int]:
    """The steps in which buying and selling at once would pay."""
    if (grid := case.grid) is None:
        return []
    both_open = np.minimum(*grid.limits_kw) > 0
    return np.flatnonzero(both_open & (grid.export_price_per_kwh > grid.import_price_per_kwh)).tolist()


def has_switching(case: Case) -> bool:
    return bool(
        (case.generator and case.generator.needs_commitment)
        or counts_shortfalls(case)
        or tempting_steps(case)
    )


def build_model(problem: Problem, tangent: Tangent, templates: bool = False) -> pyo.ConcreteModel:
    """With `templates` the model compiles to matrices faster, but Pyomo's file writers cannot read it.

    `flows` on the model holds its variables under the names that a schedule gives them.
    """
    case, prices = problem.case, Prices(problem, tangent)
    with _BUILDING, PauseGC():
        m = pyo.ConcreteModel(name="gridgap")
        m.templates, m.flows = templates, {}
        m.steps = pyo.Set(initialize=range(case.clock.steps))
        m.units = pyo.Var(problem.names)
        for name, (low, high, whole) in case.spans.items():  # foresight has no use for a rule's settings
            m.units[name].bounds = low, high if name in case.components else low
            m.units[name].domain = pyo.Integers if whole else pyo.Reals
        m.switching, m.source = pyo.Block(), pyo.Block(list(problem.supplies))
        m.store = pyo.Block([storage.name for storage in case.storages])
        terms: dict[str, list[Term]] = {"dc": [], "ac": []}
        for name, supply in problem.supplies.items():
            terms[case.side_of(case.sources[name])].append(_source(m.source[name], m.units[name], supply))
        for storage in case.storages:
            terms[storage.side].append(_store(m.store[storage.name], problem, storage))
        if case.generator:
            terms[case.side_of(case.generator)].append(_generator(m, case.generator))
        _load(m, case)
        if case.grid:
            terms[case.side_of(case.grid)].append(_grid(m, problem, case.grid))
        _balances(m, problem, terms, "dumped" in prices.flows)
        add_limits(m, problem)
        purchases = sum(price * m.units[name] for name, price in prices.units.items())
        running = sum(total(m.flows[name], price) for name, price in prices.flows.items())
        m.cost = pyo.Objective(expr=prices.constant + purchases + running, sense=pyo.minimize)
    return m


def _source(block: Any, units: Any, supply: Supply) -> Term:
    unit_kw = supply.unit_kw.tolist()
    if supply.ceiling_kw is None or supply.most_units is None:
        return lambda t: unit_kw[t] * units
    m, (low, high) = block.model(), units.bounds
    most = np.minimum(supply.most_units, high)
    most = most.astype(int) if units.is_integer() else most
    top_kw = np.where(most < low, 0.0, np.minimum(supply.ceiling_kw, supply.unit_kw * most))
    block.output = flow_variable(m, top_kw)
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
            dry, rule=lambda _, t: block.output[t] <= float(top_kw[t]) * block.at_most[most[t].item()]
        )
    return lambda t: block.output[t]


def _store(block: Any, problem: Problem, storage: Storage) -> Term:
    """level = keep × the level before + what is stored − what is removed."""
    m, hours, start = block.model(), problem.case.clock.step_hours, problem.case.operation.start
    units, most_kw = m.units[storage.name], storage.most_kw(problem.by_name(problem.high), hours)
    block.inflow, block.outflow = inflow, outflow = flow_variable(m, most_kw[0]), flow_variable(m, most_kw[1])
    for port, flow, name in (
        (storage.inlet, inflow, "inflow_limit"),
        (storage.outlet, outflow, "outflow_limit"),
    ):
        m.flows[port.flow] = flow
        if port.kw:
            cap(block, name, flow, port.kw, m.units[port.component])
    block.level = level = flow_variable(m, storage.usable_kwh * units.ub)
    cap(block, "capacity", level, storage.usable_kwh, units)
    last, keep = len(m.steps) - 1, (1 - storage.loss_per_hour) ** hours
    stored, removed = storage.inlet.efficiency * hours, hours / storage.outlet.efficiency

    def balance(t: Any, before: Any) -> Any:
        return level[t] - keep * before - stored * inflow[t] + removed * outflow[t] == 0

    first = level[last] if start == "cyclic" else start * storage.usable_kwh * units
    block.first_balance = pyo.Constraint(expr=balance(0, first))
    alike(range(1, last + 1), lambda _, t: balance(t, level[t - 1]), block, "store_balance")
    return lambda t: outflow[t] - inflow[t]


def _generator(m: Any, machine: Generator) -> Term:
    m.generator = block = pyo.Block()
    units, (low, high, _) = m.units["generator"], machine.span
    block.output = m.flows["generator"] = output = flow_variable(m, machine.rated_kw * high)
    cap(block, "capacity", output, machine.rated_kw, units)
    if machine.needs_commitment:
        # running = units × on, which `runs_no_more` and the `switching` block make exact for a binary `on`.
        block.running = m.flows["running"] = running = flow_variable(m, high)
        cap(block, "runs_no_more", running, 1.0, units)
        switch = m.switching
        switch.on = on = pyo.Var(m.steps, domain=pyo.Binary)
        switch.off_runs_none = pyo.Constraint(m.steps, rule=lambda _, t: running[t] <= high * on[t])
        switch.on_runs_all = pyo.Constraint(
            m.steps, rule=lambda _, t: running[t] >= units - high * (1 - on[t])
        )
        switch.runs_no_fewer = pyo.Constraint(m.steps, rule=lambda _, t: running[t] >= low * on[t])
        alike(m.steps, lambda _, t: output[t] <= machine.rated_kw * running[t], block, "full_load")
        if least_kw := machine.min_load_ratio * machine.rated_kw:
            alike(m.steps, lambda _, t: output[t] >= least_kw * running[t], block, "min_load")
    return lambda t: output[t]


def _load(m: Any, case: Case) -> None:
    load_kw = case.load.power_kw.tolist()
    m.unserved = m.flows["unserved"] = unserved = flow_variable(m, case.load.power_kw)
    if counts_shortfalls(case):
        m.short = m.flows["short"] = short = flow_variable(m, 1.0)
        m.shortfall = pyo.Constraint(m.steps, rule=lambda _, t: unserved[t] <= load_kw[t] * short[t])
        m.switching.sheds = sheds = pyo.Var(m.steps, domain=pyo.Binary)
        m.switching.whole_steps = pyo.Constraint(m.steps, rule=lambda _, t: short[t] == sheds[t])


def _grid(m: Any, problem: Problem, grid: Grid) -> Term:
    m.grid = block = pyo.Block()
    case, (most_in, most_out) = problem.case, most_trade_kw(problem)
    block.imported = m.flows["import"] = imported = flow_variable(m, most_in)
    block.exported = m.flows["export"] = exported = flow_variable(m, most_out)
    tempting, load_kw = tempting_steps(case), case.load.power_kw.tolist()
    per_reach = 1 / case.reach(grid)

    def usable(_: Any, t: int) -> Any:
        """An import goes to the load or to a store. It is never dumped, nor sold again."""
        across = {"dc": 1 / case.rectifier_efficiency, "ac": 1 / case.inverter_efficiency}
        stored = sum(
            m.flows[own.inlet.flow][t] * (1.0 if own.side == case.side_of(grid) else across[own.side])
            for own in case.storages
        )
        return imported[t] + per_reach * m.unserved[t] - stored <= per_reach * load_kw[t]

    paid = np.flatnonzero(grid.import_price_per_kwh < 0).tolist()
    block.usable = pyo.Constraint(sorted({*tempting, *paid}), rule=usable)
    m.switching.buys = buys = pyo.Var(tempting, domain=pyo.Binary)
    m.switching.only_buys = pyo.Constraint(
        tempting, rule=lambda _, t: imported[t] <= float(most_in[t]) * buys[t]
    )
    m.switching.only_sells = pyo.Constraint(
        tempting, rule=lambda _, t: exported[t] <= float(most_out[t]) * (1 - buys[t])
    )
    return lambda t: imported[t] - exported[t]


def _balances(m: Any, problem: Problem, terms: dict[str, list[Term]], dumping_counts: bool) -> None:
    """What is left over on a side is dumped. With one side, the inverter draws just what the load is given."""
    case, load_kw, unserved = problem.case, problem.case.load.power_kw.tolist(), m.unserved
    per_efficiency, rated_kw = 1 / case.inverter_efficiency, case.inverter and case.inverter.rated_kw
    if case.two_sided:
        m.converter = block = pyo.Block()
        most_kw = most_flows(problem).used_kw
        block.inverted = m.flows["inverted"] = inverted = flow_variable(m, most_kw)
        block.rectified = m.flows["rectified"] = rectified = flow_variable(
            m, most_kw + most_flows(problem).offered_kw
        )
        if case.grid:  # exports may cross too
            for t, more in enumerate(most_trade_kw(problem)[1].tolist()):
                inverted[t].setub(inverted[t].ub + more)
        for name in ("inverted", "rectified") if rated_kw else ():
            cap(block, f"{name}_limit", m.flows[name], rated_kw or 0.0, m.units["inverter"])
        terms["dc"].append(lambda t: case.rectifier_efficiency * rectified[t] - per_efficiency * inverted[t])
        terms["ac"].append(lambda t: inverted[t] - rectified[t] + unserved[t] - load_kw[t])
    else:
        terms = {"dc": [*terms["dc"], lambda t: per_efficiency * unserved[t] - load_kw[t] * per_efficiency]}
        if rated_kw:
            units = m.units["inverter"]
            peaks = np.flatnonzero(case.load.power_kw > rated_kw * units.lb).tolist()
            m.inverter_limit = pyo.Constraint(
                peaks, rule=lambda _, t: load_kw[t] - unserved[t] <= rated_kw * units
            )
    m.energy_balance = pyo.Constraint(
        list(terms), m.steps, rule=lambda _, side, t: sum(term(t) for term in terms[side]) >= 0
    )
    if dumping_counts:
        m.dumped = m.flows["dumped"] = dumped = flow_variable(m, sum(most_flows(problem)))
        m.dumping = pyo.Constraint(
            m.steps, rule=lambda _, t: dumped[t] >= sum(term(t) for own in terms.values() for term in own)
        )

"""The case's limits as rows of the model."""

from typing import Any

import pyomo.environ as pyo

from gridgap.models.components import Generator
from gridgap.models.milp.pieces import total
from gridgap.models.problem import Problem


def _fuel_l(m: Any, machine: Generator, factor: float) -> Any:
    """Litres an hour, summed over the steps, times a factor."""
    litres = total(m.generator.output, factor * machine.fuel_l_per_kwh)
    if machine.needs_commitment:
        litres += total(m.generator.running, factor * machine.idle_fuel_l_per_rated_kwh * machine.rated_kw)
    return litres


def add_limits(m: Any, problem: Problem) -> None:
    """Each limit is a fraction times the number of steps, which keeps its coefficients near 1."""
    case, accounts, steps = problem.case, problem.accounts, len(m.steps)
    load_kw = case.load.power_kw
    m.limit = pyo.Constraint([limit.score for limit in accounts.limits])
    for limit in accounts.limits:
        allowed = limit.value / limit.scale * steps
        if limit.score == "elf":
            held = total(m.unserved, case.load.per_kw)
        elif limit.score == "lolp":
            held = total(m.short, 1.0)
        elif limit.score == "lpsp":
            held = total(m.unserved, 1 / load_kw.mean())
        elif limit.score == "renewable_share":
            held, allowed = total(m.unserved, (1 - limit.value) / load_kw.mean()), steps - allowed
            for flow, part in (("generator", case.generator), ("import", case.grid)):
                held += total(m.flows[flow], case.reach(part) / load_kw.mean()) if part else 0
        elif limit.score == "co2_kg_per_year":
            factor = case.clock.step_hours * accounts.per_year / limit.scale * steps
            held = _fuel_l(m, case.generator, factor * case.generator.co2_kg_per_l) if case.generator else 0
            held += total(m.grid.imported, factor * case.grid.co2_kg_per_kwh) if case.grid else 0
        else:  # the capital budget, which concerns the counts alone and stays in money
            prices = zip(accounts.unit_capital.tolist(), problem.names, strict=True)
            held, allowed = sum(price * m.units[name] for price, name in prices if price), limit.value
        if not pyo.is_constant(held):
            m.limit[limit.score] = held <= allowed

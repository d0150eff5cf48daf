"""The objective as the MILP states it: linear in the counts and the flows, and never above the real one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.system.case import Case
from gridgap.models.system.extremes import least_lcoe, most_trade_kw
from gridgap.models.system.system import System


@dataclass(frozen=True)
class Tangent:
    """Where the relaxations are tightest. Any lives will do, and any LCOE that no feasible design goes below."""

    lcoe: float
    lives: dict[str, float] = field(default_factory=dict)


def tangent_at(problem: System, counts: Floats, least_cost: float) -> Tangent:
    """At the wear that a design has under the rule."""
    plain, accounts = problem.values(counts).tolist(), problem.accounts
    totals = problem.simulator.totals_of_one(plain)
    lives = {
        name: wear.lives_of_use(plain[accounts.columns[name]], totals[wear.total])
        for name, wear in accounts.wear.items()
    }
    return Tangent(least_lcoe(problem, least_cost), lives)


def paid_steps(case: Case) -> np.ndarray:
    """The steps in which an import earns money."""
    if (grid := case.grid) is None:
        return np.zeros(0, dtype=int)
    return np.flatnonzero((grid.limits_kw[0] > 0) & (grid.import_price_per_kwh < 0))


def is_relaxed(problem: System) -> bool:
    """Whether the MILP, with all its binaries, may still lie below what any real dispatch can reach."""
    case, weights = problem.case, problem.case.economics.weights
    paid_to_waste = len(paid_steps(case)) > 0
    curved = {"dumped_kwh", "renewable_share"} & set(weights) or ("lcoe" in weights and len(weights) > 1)
    return bool(problem.accounts.wear or paid_to_waste or curved)


class Prices:
    """The objective is `constant`, plus `units[name]` for each unit, plus `flows[name]` for each kW and step."""

    def __init__(self, problem: System, tangent: Tangent) -> None:
        self.problem, case, accounts = problem, problem.case, problem.accounts
        self.constant, self.units = 0.0, dict(zip(problem.names, accounts.unit_price, strict=True))
        self.flows: dict[str, Any] = {}
        weights, hours, load_kw = case.economics.weights, case.clock.step_hours, case.load.power_kw
        money, per_load = accounts.cost_weight * accounts.weight * hours, 1 / load_kw.sum()
        self._charge("unserved", money * (case.economics.unserved_cost_per_kwh or 0.0))
        # With a share s of the load served, this is s × LCOE + (1 − s) × the tangent's, which is no more.
        self._charge(
            "unserved", (weights.get("lpsp", 0.0) + weights.get("lcoe", 0.0) * tangent.lcoe) * per_load
        )
        self._charge("unserved", weights.get("elf", 0.0) * problem.case.load.per_kw / case.clock.steps)
        self._charge("short", weights.get("lolp", 0.0) / case.clock.steps)
        self._charge("dumped", weights.get("dumped_kwh", 0.0) * hours)
        carbon = weights.get("co2_kg_per_year", 0.0) * accounts.per_year * hours
        if machine := case.generator:
            litre = money * machine.fuel_price_per_l + carbon * machine.co2_kg_per_l
            self._charge("generator", litre * machine.fuel_l_per_kwh)
            idling = litre * machine.idle_fuel_l_per_rated_kwh * machine.rated_kw
            self._charge("running", idling + money * machine.om_per_hour)
        if grid := case.grid:
            self._charge("import", money * grid.import_price_per_kwh + carbon * grid.co2_kg_per_kwh)
            self._charge("export", -money * grid.export_price_per_kwh)
        if weight := weights.get("renewable_share"):
            self._renewable_share(weight)
        for name in accounts.wear:
            self._wear(name, tangent.lives.get(name, 0.0))

    def _charge(self, flow: str, price: Any) -> None:
        if np.any(price):
            self.flows[flow] = self.flows.get(flow, 0.0) + price

    def _renewable_share(self, weight: float) -> None:
        """The share is at most 1 − bought / the larger of the load and the most that could be bought."""
        case = self.problem.case
        most_kw = float(most_trade_kw(self.problem)[0].sum()) * case.reach(case.grid)
        if machine := case.generator:
            most_kw += machine.span.high * machine.rated_kw * case.clock.steps * case.reach(machine)
        self.constant += weight
        for flow, part in (("generator", case.generator), ("import", case.grid)):
            if part:
                self._charge(flow, -weight * case.reach(part) / max(most_kw, case.load.power_kw.sum()))

    def _wear(self, name: str, near: float) -> None:
        """A line below the cost of wear. Count times lives is linear in the flows, or at least bounded by them."""
        case, accounts = self.problem.case, self.problem.accounts
        wear = accounts.wear[name]
        height, slope = wear.support(case.economics.basis, near)
        self.units[name] += accounts.cost_weight * height
        price = accounts.cost_weight * slope * wear.lives_per_use
        if name == "generator":
            self._charge("running", price)
        for storage in case.storages:
            for port in (storage.inlet, storage.outlet):
                if name in (storage.name, port.component):
                    self._charge(port.flow, price if name == storage.name else price / (port.kw or 1.0))

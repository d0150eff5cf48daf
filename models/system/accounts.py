"""From a design's totals to its cost, its objective and its limits, under any dispatch.

The formulas are written once. They take plain floats for one design, arrays for many, and the nodes of a
graph, from which come the bounds on a box of designs.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridgap.models.compiler.arithmetic import Quantity, inverse, most, pick
from gridgap.models.scores import TOLERANCE, violation
from gridgap.models.system.case import Case
from gridgap.models.system.scores import SystemScores, limits_of
from gridgap.models.system.site import HOURS_PER_YEAR
from gridgap.models.system.wear import wear_of

Counts = Sequence[Quantity]
Totals = Mapping[str, Quantity]

#: As an objective, the LCOE counts at least this share of the load as served, so that it stays a number.
LEAST_SERVED = 1e-9

_SCORES = [name for name in SystemScores.__dataclass_fields__ if name != "feasible"]


def _weighted(counts: Counts, prices: list[float]) -> Quantity:
    """Summed in a fixed order: BLAS would round differently from batch to batch."""
    total = 0.0
    for count, price in zip(counts, prices, strict=True):
        total = total + count * price
    return total


class Accounts:
    """The prices and limits of one case. The objective is `unit_price @ counts` and then the rest."""

    def __init__(self, case: Case) -> None:
        self.case, economics = case, case.economics
        self.limits, self.wear = limits_of(case), wear_of(case)
        self.columns = {name: column for column, name in enumerate(case.spans)}
        parts, settings = case.components.values(), [0.0] * (len(case.spans) - len(case.components))
        self._basis, self._weights = economics.basis, economics.weights
        self._costs = {
            basis: [sum(economics.unit_cost(part, basis=basis).values()) for part in parts] + settings
            for basis in (self._basis, "npc")
        }
        self._capitals = [part.capital for part in parts] + settings
        self.unit_cost, self.unit_capital = np.array(self._costs[self._basis]), np.array(self._capitals)
        self.per_year = HOURS_PER_YEAR / case.clock.hours
        #: What 1 spent over the series adds to the cost.
        self.weight = self.per_year * economics.yearly_weight
        self._npc_weight = self.per_year / economics.crf
        self.load_kwh = float(case.load.power_kw.sum() * case.clock.step_hours)
        #: What 1 of cost adds to the objective if all the load is served.
        self.cost_weight = self._weights.get("cost", 0.0) + self._weights.get("lcoe", 0.0) / (
            self.load_kwh * self.weight
        )
        self.unit_price = self.unit_cost * self.cost_weight
        self._reaches = case.reach(case.generator), case.reach(case.grid)

    def _spent(self, counts: Counts, totals: Totals) -> tuple[dict[str, Quantity], Quantity]:
        """What running the system costs over the series, by cause, and the litres that it burns."""
        case, hours, fuel_l = self.case, self.case.clock.step_hours, 0.0
        spent = {"unserved": totals["unserved"] * (hours * (case.economics.unserved_cost_per_kwh or 0.0))}
        if machine := case.generator:
            unit_steps = totals.get("unit_steps", totals["running"] * counts[self.columns["generator"]])
            fuel_l = unit_steps * (hours * machine.rated_kw * machine.idle_fuel_l_per_rated_kwh)
            fuel_l = fuel_l + totals["generated"] * (hours * machine.fuel_l_per_kwh)
            if "fuel" in totals:  # a bound on a box of designs may know more of the sum than of its parts
                fuel_l = most(fuel_l, totals["fuel"] * hours)
            spent |= {
                "fuel": fuel_l * machine.fuel_price_per_l,
                "running": unit_steps * (hours * machine.om_per_hour),
            }
        if case.grid:
            spent["grid"] = totals["trade"] * hours
        return spent, fuel_l

    def lives(self, counts: Counts, totals: Totals) -> dict[str, Quantity]:
        """The lives that the project uses up, of each component that wears."""
        return {
            name: own.lives(counts[self.columns[name]], totals[own.total]) for name, own in self.wear.items()
        }

    def _worn(self, basis: str, counts: Counts, totals: Totals) -> Quantity:
        lives = self.lives(counts, totals) if self.wear else {}
        return sum(
            [counts[self.columns[name]] * self.wear[name].extra(basis, own) for name, own in lives.items()],
            0.0,
        )

    def figures(self, counts: Counts, totals: Totals) -> dict[str, Quantity]:
        """The scores; `rest`, the objective less its purchases; and under each limit's key, its excess."""
        case, load_kwh, hours, steps = (
            self.case,
            self.load_kwh,
            self.case.clock.step_hours,
            self.case.clock.steps,
        )
        by_cause, fuel_l = self._spent(counts, totals)
        spent = sum(by_cause.values(), 0.0)
        running = spent * self.weight + self._worn(self._basis, counts, totals)
        npc = cost = _weighted(counts, self._costs[self._basis]) + running
        if self._basis != "npc":
            npc = (
                _weighted(counts, self._costs["npc"])
                + spent * self._npc_weight
                + self._worn("npc", counts, totals)
            )
        unserved_kwh = totals["unserved"] * hours
        generator_kwh, import_kwh = totals.get("generated", 0.0) * hours, totals.get("imported", 0.0) * hours
        served_kwh = load_kwh - unserved_kwh
        per_served = inverse(most(served_kwh, LEAST_SERVED * load_kwh))
        bought_kwh = generator_kwh * self._reaches[0] + import_kwh * self._reaches[1]
        co2_kg = fuel_l * (case.generator.co2_kg_per_l if case.generator else 0.0)
        co2_kg = co2_kg + import_kwh * (case.grid.co2_kg_per_kwh if case.grid else 0.0)
        found = {
            "cost": cost,
            "npc": npc,
            "lcoe": cost * per_served * (1 / self.weight),
            "elf": totals["loss_ratio"] * (1 / steps),
            "lpsp": unserved_kwh * (1 / load_kwh),
            "lolp": totals["short_steps"] * (1 / steps),
            "capital": _weighted(counts, self._capitals),
            "unserved_kwh": unserved_kwh,
            "dumped_kwh": totals["dumped"] * hours,
            "generator_kwh": generator_kwh,
            "generator_hours": totals.get("running", 0.0) * hours,
            "fuel_l": fuel_l,
            "import_kwh": import_kwh,
            "export_kwh": totals.get("exported", 0.0) * hours,
            "renewable_share": most(1 - bought_kwh * per_served, 0.0),
            "co2_kg_per_year": co2_kg * self.per_year,
        }
        objective, rest = 0.0, running * self.cost_weight
        for name, weight in self._weights.items():
            objective = objective + found[name] * weight
            if name == "lcoe":
                rest = rest + cost * most(per_served - 1 / load_kwh, 0.0) * (weight / self.weight)
            elif name != "cost":
                rest = rest + found[name] * weight
        for limit in self.limits:
            if limit.score == "renewable_share":  # in the linear form that the MILP has
                found[limit.key] = (bought_kwh - (1 - limit.value) * served_kwh) * (1 / load_kwh)
            else:
                found[limit.key] = limit.excess(found[limit.score])
        found["objective"], found["rest"] = objective, rest
        return found

    def scores(self, counts: Counts, totals: Totals, tolerance: float = TOLERANCE) -> SystemScores:
        """From plain floats for one design, or from a row of numbers for each count and each total."""
        found = self.figures(counts, totals)
        found["violation"] = violation(self.limits, found, tolerance)
        found["lcoe"] = pick(1 - LEAST_SERVED - found["lpsp"], found["lcoe"], np.nan)
        if type(totals["unserved"]) is float:
            rows = np.array([found[name] for name in _SCORES])[:, None]
        else:
            rows = np.array(np.broadcast_arrays(*(found[name] for name in _SCORES)))
        table = dict(zip(_SCORES, rows, strict=True))
        return SystemScores(**table, feasible=table["violation"] == 0)

    def breakdown(self, counts: Counts, totals: Totals) -> dict[str, Any]:
        """One design's cost by component and by element. Each of the two adds up to the cost."""
        acs, economics, lives = self._basis == "acs", self.case.economics, self.lives(counts, totals)
        entries = [
            (name, element, count * price)
            for (name, part), count in zip(self.case.components.items(), counts, strict=False)
            for element, price in economics.unit_cost(part, lives.get(name)).items()
        ]
        booked = {
            "unserved": ("unserved", "adc" if acs else "unserved"),
            "fuel": ("generator", "fuel"),
            "running": ("generator", "aom" if acs else "om"),
            "grid": ("grid", "grid"),
        }
        entries += [
            (*booked[cause], own * self.weight) for cause, own in self._spent(counts, totals)[0].items()
        ]
        by_component: dict[str, float] = {}
        by_element: dict[str, float] = {}
        for name, element, amount in entries:
            by_component[name] = by_component.get(name, 0.0) + amount
            by_element[element] = by_element.get(element, 0.0) + amount
        life_years = {name: economics.years / own if own else None for name, own in lives.items()}
        return {"cost_by_component": by_component, "cost_by_element": by_element} | (
            {"life_years": life_years} if lives else {}
        )

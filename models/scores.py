"""From a design's energy totals to its cost, its reliability and whether it meets the limits."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gridgap.models.case import Case
from gridgap.models.parameters import Flags, Floats, Integers
from gridgap.models.simulator import plant as p
from gridgap.models.site import HOURS_PER_YEAR

#: Shares are met within this, and amounts within this fraction of their limit.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Scores:
    """One entry for each design. Energies, hours and litres are totals over the whole series."""

    cost: Floats
    elf: Floats
    lpsp: Floats
    feasible: Flags
    violation: Floats  # the limits' excesses, summed as fractions; 0 where feasible
    lcoe: Floats  # NaN where nothing is served
    capital: Floats
    unserved_kwh: Floats
    dumped_kwh: Floats
    generator_kwh: Floats
    generator_hours: Floats
    fuel_l: Floats
    import_kwh: Floats
    export_kwh: Floats
    renewable_share: Floats
    co2_kg_per_year: Floats

    def row(self, index: int) -> dict[str, Any]:
        """One design's figures as plain Python values, with None for NaN."""
        values = {field.name: getattr(self, field.name)[index].item() for field in fields(self)}
        return {name: None if value != value else value for name, value in values.items()}


@dataclass(frozen=True)
class Limit:
    """A limit in force: its key in the case, the score that it holds, and its value."""

    key: str
    score: str
    value: float

    @property
    def scale(self) -> float:
        """What an excess is divided by to make it a fraction."""
        return max(self.value, 1.0) if self.score in ("capital", "co2_kg_per_year") else 1.0


def limits_of(case: Case) -> list[Limit]:
    stated = [
        ("reliability.max_elf", "elf", case.reliability.max_elf),
        ("reliability.max_lpsp", "lpsp", case.reliability.max_lpsp),
        ("limits.min_renewable_share", "renewable_share", case.limits.min_renewable_share or None),
        ("limits.max_co2_kg_per_year", "co2_kg_per_year", case.limits.max_co2_kg_per_year),
        ("limits.max_capital", "capital", case.limits.max_capital),
    ]
    return [Limit(key, score, value) for key, score, value in stated if value is not None]


def _weighted(counts: Integers, prices: Floats) -> Floats:
    """counts @ prices, summed in a fixed order: BLAS would round differently from batch to batch."""
    total = np.zeros(len(counts))
    for column, price in enumerate(prices):
        total += counts[:, column] * price
    return total


class Accounts:
    """The prices and limits of one case, applied to the totals of any dispatch."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.limits = limits_of(case)
        self.elements = {name: case.economics.unit_cost(part) for name, part in case.components.items()}
        self.unit_cost = np.array([sum(parts.values()) for parts in self.elements.values()], dtype=float)
        self.unit_capital = np.array([part.capital for part in case.components.values()], dtype=float)
        self.per_year = HOURS_PER_YEAR / case.clock.hours
        #: What 1 spent over the series adds to the objective.
        self.weight = self.per_year * case.economics.yearly_weight
        self.load_kwh = float(case.load.power_kw.sum() * case.clock.step_hours)

    def _generator_use(self, counts: Integers, totals: Floats) -> tuple[Floats, Floats]:
        """Litres burnt, and hours run times the number of units."""
        machine = self.case.generator
        if machine is None:
            return np.zeros(len(counts)), np.zeros(len(counts))
        units = counts[:, list(self.elements).index("generator")]
        unit_hours = totals[p.RUNNING] * self.case.clock.step_hours * units
        idle_l = unit_hours * machine.rated_kw * machine.idle_fuel_l_per_rated_kwh
        return idle_l + totals[p.GENERATED] * machine.fuel_l_per_kwh, unit_hours

    def operating(self, counts: Integers, totals: Floats) -> dict[str, Floats]:
        """What running the system adds to the objective, by cause."""
        spent = {"unserved": totals[p.UNSERVED] * (self.case.economics.unserved_cost_per_kwh or 0.0)}
        if machine := self.case.generator:
            fuel_l, unit_hours = self._generator_use(counts, totals)
            spent |= {"fuel": fuel_l * machine.fuel_price_per_l, "running": unit_hours * machine.om_per_hour}
        if self.case.grid:
            spent["grid"] = totals[p.TRADE]
        return {cause: amount * self.weight for cause, amount in spent.items()}

    def scores(self, counts: Integers, totals: Floats, tolerance: float = TOLERANCE) -> Scores:
        case, designs = self.case, len(counts)
        cost = _weighted(counts, self.unit_cost) + sum(self.operating(counts, totals).values())
        fuel_l, _ = self._generator_use(counts, totals)
        served_kwh = self.load_kwh - totals[p.UNSERVED]
        served_kwh[served_kwh < 1e-12 * self.load_kwh] = 0.0
        drawn_kwh, bought_kwh = (
            served_kwh / case.inverter_efficiency,
            totals[p.GENERATED] + totals[p.IMPORTED],
        )
        co2_kg = fuel_l * (case.generator.co2_kg_per_l if case.generator else 0.0)
        co2_kg = co2_kg + totals[p.IMPORTED] * (case.grid.co2_kg_per_kwh if case.grid else 0.0)
        held = {
            "elf": totals[p.LOSS_RATIO] / case.clock.steps,
            "lpsp": totals[p.UNSERVED] / self.load_kwh,
            "capital": _weighted(counts, self.unit_capital),
            "co2_kg_per_year": co2_kg * self.per_year,
        }
        violation = np.zeros(designs)
        for limit in self.limits:
            if limit.score == "renewable_share":  # in the linear form that the MILP has
                excess = (
                    (bought_kwh - (1 - limit.value) * drawn_kwh) * case.inverter_efficiency / self.load_kwh
                )
            else:
                excess = (held[limit.score] - limit.value) / limit.scale
            violation += np.where(excess > tolerance, excess, 0.0)
        bought_share = np.divide(bought_kwh, drawn_kwh, out=np.zeros(designs), where=drawn_kwh > 0)
        return Scores(
            cost=cost,
            feasible=violation == 0,
            violation=violation,
            lcoe=np.divide(
                cost, served_kwh * self.weight, out=np.full(designs, np.nan), where=served_kwh > 0
            ),
            unserved_kwh=totals[p.UNSERVED],
            dumped_kwh=totals[p.DUMPED],
            generator_kwh=totals[p.GENERATED],
            generator_hours=totals[p.RUNNING] * case.clock.step_hours,
            fuel_l=fuel_l,
            import_kwh=totals[p.IMPORTED],
            export_kwh=totals[p.EXPORTED],
            renewable_share=np.maximum(1 - bought_share, 0.0),
            **held,
        )

    def breakdown(self, counts: Integers, totals: Floats) -> dict[str, dict[str, float]]:
        """One design's cost by component and by element. Each of the two adds up to the cost."""
        acs = self.case.economics.objective == "acs"
        entries = [
            (name, element, count * price)
            for (name, prices), count in zip(self.elements.items(), counts.tolist(), strict=True)
            for element, price in prices.items()
        ]
        booked = {
            "unserved": ("unserved", "adc" if acs else "unserved"),
            "fuel": ("generator", "fuel"),
            "running": ("generator", "aom" if acs else "om"),
            "grid": ("grid", "grid"),
        }
        operating = self.operating(counts[None, :], totals[:, None])
        entries += [(*booked[cause], float(amount[0])) for cause, amount in operating.items()]
        by_component: dict[str, float] = {}
        by_element: dict[str, float] = {}
        for name, element, amount in entries:
            by_component[name] = by_component.get(name, 0.0) + amount
            by_element[element] = by_element.get(element, 0.0) + amount
        return {"cost_by_component": by_component, "cost_by_element": by_element}

    def operating_range(self, largest: Integers, most_offered_kwh: float) -> tuple[float, float]:
        """Bounds on what running can add to the objective, for any counts up to `largest`."""
        case, totals, earned = self.case, np.zeros((p.TOTALS, 1)), 0.0
        totals[p.UNSERVED] = self.load_kwh
        if case.generator:
            totals[p.GENERATED] = case.generator.span[1] * case.generator.rated_kw * case.clock.hours
            totals[p.RUNNING] = case.clock.steps
        if case.grid:
            totals[p.TRADE] = self.load_kwh / case.inverter_efficiency * case.grid.import_price_per_kwh.max()
            allowed_kwh = p.grid_limits_kw(case)[1].sum() * case.clock.step_hours
            sold_kwh = min(most_offered_kwh + totals[p.GENERATED, 0], allowed_kwh)
            earned = sold_kwh * case.grid.export_price_per_kwh.max()
        dearest = sum(float(amount[0]) for amount in self.operating(largest[None, :], totals).values())
        return 0.0 - earned * self.weight, dearest

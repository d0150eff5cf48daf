"""The years of a project: growth and ageing turn the case as written, which is year 1, into a case for each."""

import math
from dataclasses import replace
from typing import NamedTuple

from gridgap.models.parameters import Sized
from gridgap.models.system.case import Case
from gridgap.models.system.dispatch.rules.trace import RuleTrace
from gridgap.models.system.economics.discounting import LIVES_MARGIN
from gridgap.models.system.sources.hydro import Hydro


class YearlyChange(NamedTuple):
    """The factors by which a year differs from year 1."""

    load: float
    #: Of each component that ages: the share of its output or its capacity.
    left: tuple[tuple[str, float], ...]
    fuel_price: float
    grid_prices: float

    def flows_key(self, trace: RuleTrace) -> tuple[object, ...]:
        """The same for two years in which this rule gives the same flows. Prices count only if it reads them."""
        return self.load, self.left, self.grid_prices if reads_grid_prices(trace) else None


def reads_grid_prices(trace: RuleTrace) -> bool:
    return any(
        kind in ("read", "series") and str(operands[-1]).endswith("_price_per_kwh")
        for kind, *operands in trace.instructions
    )


def _age(component: Sized, years: int) -> float:
    """After so many years: the time since it was last replaced by the calendar."""
    life_years = component.life_years or math.inf
    replacements = math.floor(years / life_years + LIVES_MARGIN)
    if replacements == 0:
        return years
    return max(years - life_years * replacements, 0.0)


def yearly_changes(case: Case) -> list[YearlyChange]:
    """One for each year, or a single one if all years are alike."""
    load_growth = case.load.growth_per_year
    fuel_growth = case.generator.fuel_price_growth_per_year if case.generator else 0.0
    grid_growth = case.grid.price_growth_per_year if case.grid else 0.0
    ageing = {name: part for name, part in case.components.items() if part.ageing}
    years_differ = load_growth or fuel_growth or grid_growth or ageing
    return [
        YearlyChange(
            load=(1 + load_growth) ** elapsed,
            left=tuple((name, (1 - part.ageing) ** _age(part, elapsed)) for name, part in ageing.items()),
            fuel_price=(1 + fuel_growth) ** elapsed,
            grid_prices=(1 + grid_growth) ** elapsed,
        )
        for elapsed in range(case.economics.years if years_differ else 1)
    ]


def present_value_shares(case: Case, years: int) -> list[float]:
    """Each year's share of the present value of a yearly payment."""
    present_values = [(1 + case.economics.rate) ** -year for year in range(years)]
    total = sum(present_values)
    return [value / total for value in present_values]


def _with_aged_sources(case: Case, left: dict[str, float]) -> Case:
    sources = {}
    outputs = {}
    for name, source in case.sources.items():
        update = {"degradation_per_year": 0.0}
        if isinstance(source, Hydro):  # whose output is no multiple of one unit's
            update["efficiency"] = source.efficiency * left.get(name, 1.0)
        else:
            unit_kw = case.supplies[name].unit_kw
            outputs[name] = unit_kw * left[name] if name in left else unit_kw
        sources[name] = source.model_copy(update=update)
    return replace(case, sources=sources, outputs=outputs)


def _with_aged_stores(case: Case, left: dict[str, float]) -> Case:
    capacity_left = {name: share for name, share in left.items() if name not in case.sources}
    stores = {name: store.model_copy(update={"fade_per_year": 0.0}) for name, store in case.stores.items()}
    aged = replace(case, stores=stores, capacity_left=capacity_left)
    for name in capacity_left:
        if name not in stores:  # the battery and the tank have tables of their own
            aged = aged.changed(name, fade_per_year=0.0)
    return aged


def in_year(case: Case, change: YearlyChange) -> Case:
    """A case that repeats that year. Nothing in it grows or ages any further."""
    left = dict(change.left)
    year = replace(_with_aged_sources(case, left), scenarios=())
    year = _with_aged_stores(year, left)
    year = year.changed("load", power_kw=case.load.power_kw * change.load, growth_per_year=0.0)
    if generator := case.generator:
        fuel_price = generator.fuel_price_per_l * change.fuel_price
        year = year.changed("generator", fuel_price_per_l=fuel_price, fuel_price_growth_per_year=0.0)
    if grid := case.grid:
        year = year.changed(
            "grid",
            import_price_per_kwh=grid.import_price_per_kwh * change.grid_prices,
            export_price_per_kwh=grid.export_price_per_kwh * change.grid_prices,
            price_growth_per_year=0.0,
        )
    return year

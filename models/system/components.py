"""Everything on the bus that is neither a renewable source nor a store."""

from collections.abc import Iterator, Mapping
from typing import Any

from gridgap.models.ir.arithmetic import inverse
from gridgap.models.parameters import (
    UNUSUAL_GROWTH,
    Amount,
    CaseTable,
    Efficiency,
    Floats,
    Growth,
    Machine,
    Positive,
    PowerSeries,
    PriceSeries,
    Share,
    ShareSeries,
    Side,
    Sized,
    UnitsKey,
    key,
    needs,
    side_key,
)

#: Stands for no limit. It is finite, so that an outage, which multiplies it by 0, gives 0.
UNLIMITED_KW = 1e30


class Load(CaseTable):
    """The demand, on the AC side of the inverter."""

    power_kw: PowerSeries = key("Demand")
    growth_per_year: Growth = key("Yearly growth, from year 2 on", 0.0, UNUSUAL_GROWTH)

    @property
    def per_kw(self) -> Floats:
        """1 / load, and 0 where there is none."""
        return inverse(self.power_kw)


class Inverter(Sized):
    """The converter between the DC side and the AC side. Its rating, if any, holds on the AC side, in and out."""

    units: UnitsKey = key("A fixed count, or `{ min, max }` to make it a variable", 1)
    rated_kw: Positive | None = key("AC power that one unit passes; no limit if left out", None)
    efficiency: Efficiency = key("AC power given over DC power drawn", 1.0)
    rectifier_efficiency: Efficiency | None = key("In the other direction; `efficiency` if left out", None)

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        yield from needs(given, "rated_kw", "units")
        if given.get("units") != 1:
            yield from needs(given, "units", "rated_kw")


class Generator(Machine):
    """One machine of `units` × `rated_kw`, with a linear fuel curve."""

    rated_kw: Positive = key("Output of one unit")
    fuel_l_per_kwh: Amount = key("Fuel for each kWh of output")
    idle_fuel_l_per_rated_kwh: Amount = key("Fuel for each kW of capacity and hour of running", 0.0)
    fuel_price_per_l: Amount = key("Price of fuel")
    fuel_price_growth_per_year: Growth = key("Its real yearly growth, from year 2 on", 0.0, UNUSUAL_GROWTH)
    min_load_ratio: Share = key("Minimum output while running, as a share of capacity", 0.0)
    om_per_hour: Amount = key("O&M of one unit for each hour of running", 0.0)
    co2_kg_per_l: Amount = key("CO₂ from a litre of fuel", 0.0)
    side: Side = side_key()

    @property
    def needs_commitment(self) -> bool:
        """Whether being on, as such, has a cost or a consequence, so that the MILP needs binaries."""
        return bool(self.min_load_ratio or self.costs_to_run)

    @property
    def costs_to_run(self) -> bool:
        return bool(self.idle_fuel_l_per_rated_kwh or self.om_per_hour or self.life_hours)


class Grid(CaseTable):
    """A connection to the public grid. Either price may be negative, or above the other."""

    import_price_per_kwh: PriceSeries = key("Price paid for imports")
    export_price_per_kwh: PriceSeries = key("Price received for exports", 0.0)
    price_growth_per_year: Growth = key(
        "Real yearly growth of both prices, from year 2 on", 0.0, UNUSUAL_GROWTH
    )
    max_import_kw: Amount | None = key("Import limit", None)
    max_export_kw: Amount | None = key("Export limit; 0 forbids exports", None)
    available: ShareSeries = key("1 while the grid is up, 0 in an outage; a fraction scales both limits", 1.0)
    co2_kg_per_kwh: Amount = key("CO₂ of imported electricity", 0.0)
    side: Side = side_key()

    @property
    def limits_kw(self) -> tuple[Floats, Floats]:
        """The import and export limits at each step. A partly available step has that share of each."""
        import_kw = UNLIMITED_KW if self.max_import_kw is None else self.max_import_kw
        export_kw = UNLIMITED_KW if self.max_export_kw is None else self.max_export_kw
        return import_kw * self.available, export_kw * self.available

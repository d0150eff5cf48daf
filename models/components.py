"""Everything on the bus that is not a renewable source."""

from collections.abc import Iterator, Mapping
from typing import Any

from gridgap.models.parameters import (
    Amount,
    Efficiency,
    Loss,
    Positive,
    PowerSeries,
    PriceSeries,
    Share,
    ShareSeries,
    Sized,
    Table,
    UnitsKey,
    key,
    needs,
)

HYDROGEN_KWH_PER_KG = 39.7


class Load(Table):
    """The demand, on the far side of the inverter."""

    power_kw: PowerSeries = key("Demand")


class Inverter(Sized):
    """Passes the load up to its capacity, if it has one, and draws passed load / efficiency from the bus."""

    units: UnitsKey = key("A fixed count, or `{ min, max }` to make it a variable", 1)
    rated_kw: Positive | None = key("Load that one unit passes; no limit if left out", None)
    efficiency: Efficiency = key("Load passed over power drawn", 1.0)

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        yield from super().conflicts(given)
        yield from needs(given, "rated_kw", "units")
        if given.get("units") != 1:
            yield from needs(given, "units", "rated_kw")


class Battery(Sized):
    """The first store to be charged and the first to be drawn on."""

    capacity_kwh: Positive = key("Nominal energy of one unit")
    depth_of_discharge: Efficiency = key("Usable share of the capacity", 1.0)
    charge_efficiency: Efficiency = key("Stored over taken", 1.0)
    discharge_efficiency: Efficiency = key("Given over removed", 1.0)
    self_discharge_per_hour: Loss = key("Share of the usable energy lost each hour", 0.0)
    max_charge_kw: Positive | None = key("Charging limit of one unit, at the bus", None)
    max_discharge_kw: Positive | None = key("Discharging limit of one unit, at the bus", None)

    @property
    def usable_kwh(self) -> float:
        return self.capacity_kwh * self.depth_of_discharge


class Electrolyser(Sized):
    """Turns surplus power into hydrogen."""

    rated_kw: Positive = key("Electric input of one unit")
    efficiency: Efficiency = key("Hydrogen energy made over electricity taken", 1.0)


class Tank(Sized):
    """Holds hydrogen, at 39.7 kWh/kg."""

    capacity_kg: Positive = key("Hydrogen held by one unit")
    min_level: Loss = key("Share that must stay in the tank", 0.0)
    fill_efficiency: Efficiency = key("Stored over made", 1.0)
    draw_efficiency: Efficiency = key("Delivered to the fuel cell over removed", 1.0)

    @property
    def usable_kwh(self) -> float:
        return self.capacity_kg * (1 - self.min_level) * HYDROGEN_KWH_PER_KG


class FuelCell(Sized):
    """Turns hydrogen back into power."""

    rated_kw: Positive = key("Electric output of one unit")
    efficiency: Efficiency = key("Electricity given over hydrogen energy used", 1.0)


class Generator(Sized):
    """One machine of `units` × `rated_kw`, with a linear fuel curve."""

    rated_kw: Positive = key("Output of one unit")
    fuel_l_per_kwh: Amount = key("Fuel for each kWh of output")
    idle_fuel_l_per_rated_kwh: Amount = key("Fuel for each kW of capacity and hour of running", 0.0)
    fuel_price_per_l: Amount = key("Price of fuel")
    min_load_ratio: Share = key("Least output while running, as a share of capacity", 0.0)
    om_per_hour: Amount = key("Upkeep of one unit for each hour of running", 0.0)
    co2_kg_per_l: Amount = key("CO₂ from a litre of fuel", 0.0)

    @property
    def needs_commitment(self) -> bool:
        """Whether being on, as such, has a cost or a consequence, so that the MILP needs binaries."""
        return self.min_load_ratio > 0 or self.idle_fuel_l_per_rated_kwh > 0 or self.om_per_hour > 0


class Grid(Table):
    """A connection to the public grid, at the bus."""

    import_price_per_kwh: PriceSeries = key("Price paid for imports")
    export_price_per_kwh: PriceSeries = key("Price received for exports; at most the import price", 0.0)
    max_import_kw: Amount | None = key("Import limit", None)
    max_export_kw: Amount | None = key("Export limit; 0 forbids exports", None)
    available: ShareSeries = key("1 while the grid is up, 0 in an outage; a fraction scales both limits", 1.0)
    co2_kg_per_kwh: Amount = key("CO₂ of imported electricity", 0.0)

"""A whole case, with its series resolved to arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from gridgap.models.components import Battery, Electrolyser, FuelCell, Generator, Grid, Inverter, Load, Tank
from gridgap.models.economics import Economics
from gridgap.models.parameters import Amount, Share, Sized, Table, key
from gridgap.models.site import Clock, Site, Time
from gridgap.models.sources import Source


class Reliability(Table):
    """Limits on unserved load. A case needs one of them, or a price for unserved energy."""

    max_elf: Share | None = key("Limit on the mean over steps of unserved / load", None)
    max_lpsp: Share | None = key("Limit on total unserved / total load", None)


class Limits(Table):
    """Further limits that every method respects."""

    min_renewable_share: Share | None = key("Least value of 1 − (generator + imports) / load served", None)
    max_co2_kg_per_year: Amount | None = key("Limit on CO₂ from fuel and imports", None)
    max_capital: Amount | None = key("Limit on the first purchase of all components", None)


def _cyclic_or_share(value: Any) -> Any:
    if value == "cyclic":
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError('must be "cyclic" or a number from 0 to 1')
    return float(value)


class Operation(Table):
    """How the stores start and how the generator is run."""

    start: Annotated[Literal["cyclic"] | float, BeforeValidator(_cyclic_or_share)] = key(
        '`"cyclic"`, or the share of its usable energy with which each store starts', "cyclic"
    )
    strategy: Literal["load_following", "cycle_charging"] = key("The generator's rule", "load_following")
    charge_to: Share | None = key(
        "Cycle charging: once started, run until the battery holds this share of its usable energy", None
    )

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        if "charge_to" in given and given.get("strategy") != "cycle_charging":
            yield 'charge_to: has an effect only with strategy = "cycle_charging".'


#: The tables of a case file other than its sources. Components stand in the order of a design's columns.
TABLES: dict[str, type[Table]] = {
    "economics": Economics,
    "reliability": Reliability,
    "limits": Limits,
    "operation": Operation,
    "site": Site,
    "time": Time,
    "load": Load,
    "battery": Battery,
    "electrolyser": Electrolyser,
    "tank": Tank,
    "fuel_cell": FuelCell,
    "inverter": Inverter,
    "generator": Generator,
    "grid": Grid,
}


@dataclass(frozen=True)
class Case:
    """Validated tables. `data_labels` maps a series' key to "reconstructed" or "synthetic"."""

    name: str
    clock: Clock
    economics: Economics
    load: Load
    reliability: Reliability = field(default_factory=Reliability)
    limits: Limits = field(default_factory=Limits)
    operation: Operation = field(default_factory=Operation)
    site: Site = field(default_factory=Site)
    time: Time = field(default_factory=Time)
    sources: dict[str, Source] = field(default_factory=dict)
    battery: Battery | None = None
    electrolyser: Electrolyser | None = None
    tank: Tank | None = None
    fuel_cell: FuelCell | None = None
    inverter: Inverter | None = None
    generator: Generator | None = None
    grid: Grid | None = None
    data_labels: dict[str, str] = field(default_factory=dict)

    @property
    def components(self) -> dict[str, Sized]:
        """Everything that has a count: the sources in the file's order, then the rest."""
        tables = {name: getattr(self, name) for name in TABLES}
        return {**self.sources, **{name: table for name, table in tables.items() if isinstance(table, Sized)}}

    def table_key(self, component: str) -> str:
        """The dotted key of a component's table in the case file."""
        return f"sources.{component}" if component in self.sources else component

    @property
    def inverter_efficiency(self) -> float:
        return self.inverter.efficiency if self.inverter else 1.0

    @property
    def data_note(self) -> str:
        """The sentence that goes with every result that rests on generated series; else empty."""
        parts = [
            f"{label} series ({', '.join(name for name, own in self.data_labels.items() if own == label)})"
            for label in sorted(set(self.data_labels.values()))
        ]
        return f"Rests on {' and '.join(parts)}, not on measurements." if parts else ""

"""A whole case, with its series resolved to arrays."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator

from gridgap.models.parameters import (
    UNUSUAL_LOSS,
    Amount,
    Between,
    CaseTable,
    Floats,
    NumberSeries,
    Range,
    Share,
    Sized,
    Span,
    Whole,
    key,
    needs,
)
from gridgap.models.system.components import Generator, Grid, Inverter, Load
from gridgap.models.system.economics.settings import Economics
from gridgap.models.system.site import Clock, Site, Time
from gridgap.models.system.sources import KINDS as SOURCE_KINDS
from gridgap.models.system.sources import Source
from gridgap.models.system.sources.base import Supply
from gridgap.models.system.stores import KINDS as STORE_KINDS
from gridgap.models.system.stores import Battery, Store
from gridgap.models.system.stores.base import Storage
from gridgap.models.system.stores.hydrogen import Electrolyser, FuelCell, Tank


class Reliability(CaseTable):
    """Limits on unserved load. A case needs one of these keys, or a price for unserved energy."""

    max_elf: Share | None = key("Limit on the mean over steps of unserved / load", None, UNUSUAL_LOSS)
    max_lpsp: Share | None = key("Limit on total unserved / total load", None, UNUSUAL_LOSS)
    max_lolp: Share | None = key("Limit on the share of steps with a shortfall", None, UNUSUAL_LOSS)
    no_limit: bool = key("Says that any amount of load may go unserved", False)

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        if given.get("no_limit") is True:
            yield from (
                f"{name}: cannot stand beside no_limit. Keep one of the two."
                for name in given
                if name.startswith("max_")
            )


class SizeLimit(Between):
    """A limit on something that units take up, such as land."""

    per_unit: Annotated[dict[str, float], Field(min_length=1)] = key("What one unit of each component takes")


class Limits(CaseTable):
    """Further limits that every method respects."""

    min_renewable_share: Share | None = key("Minimum of 1 − (generator + imports) / load served", None)
    max_co2_kg_per_year: Amount | None = key("Limit on CO₂ from fuel and imports", None)
    max_capital: Amount | None = key("Limit on the first purchase of all components", None)
    sizes: dict[str, SizeLimit] = key("Limits on sums of sizes, under names of your choice", {})
    scores: dict[str, Between] = key("A `min` or a `max` for any score, by its name", {})


class Milp(CaseTable):
    """The MILP of dispatch with foresight."""

    extend: Any = key(
        'A function that adds to the Pyomo model, as `"file.py:function"`. The file is run', None
    )


class Uncertainty(CaseTable):
    """How scenarios are made and weighed."""

    objective: Literal["mean", "worst"] = key(
        "Minimise the scenarios' weighted mean, or the worst of them", "mean"
    )
    limits: Literal["each", "mean"] = key(
        "Hold the limits in each scenario, or on their weighted mean", "each"
    )
    weather_years: bool | list[Whole] = key(
        "A scenario for each whole calendar year of the series that span several: `true`, or a list of years",
        False,
    )
    seeds: Annotated[Whole, Field(ge=1)] | None = key(
        "This many scenarios, from the generated series' next seeds", None
    )


class RuleSeries(CaseTable):
    """A series that only a rule reads."""

    values: NumberSeries = key("Taken as it is, in whatever unit")


class Scenario(NamedTuple):
    name: str
    weight: float  # all sum to 1
    case: "Case"


def _cyclic_or_share(value: Any) -> str | float:
    if value == "cyclic":
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError('must be "cyclic" or a number from 0 to 1')
    return float(value)


def _setting(value: Any) -> Any:
    if isinstance(value, dict | Range):
        return Range.model_validate(value)
    is_finite = not isinstance(value, float) or math.isfinite(value)
    if not (isinstance(value, int | float | str | list) and is_finite):
        raise ValueError("must be a number, true or false, text, a list, or { min, max }")
    return value


class OperationSettings(CaseTable):
    """How the stores start, and the rule that runs the system."""

    start: Annotated[Literal["cyclic"] | float, BeforeValidator(_cyclic_or_share)] = key(
        '`"cyclic"`, or the share of its usable energy with which each store starts', "cyclic"
    )
    strategy: Literal["load_following", "cycle_charging"] = key("The built-in rule", "load_following")
    charge_to: Share | None = key(
        "Cycle charging: once started, run until the battery holds this share of its usable energy", None
    )
    rule: Any = key('Your own rule, as `"file.py:function"`, in place of `strategy`. The file is run', None)
    settings: dict[str, Annotated[Any, PlainValidator(_setting)]] = key(
        "The rule's settings by name. `{ min, max }` makes one a variable", {}
    )
    store_order: list[str] = key(
        "The stores' order; `battery`, the named stores, then `tank` if left out", []
    )

    @property
    def start_share(self) -> float:
        """How full the stores are as the first pass begins."""
        return 0.0 if self.start == "cyclic" else self.start

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        if "charge_to" in given and given.get("strategy") != "cycle_charging":
            yield 'charge_to: has an effect only with strategy = "cycle_charging".'
        if "rule" in given and given.get("strategy") == "cycle_charging":
            yield "rule: cannot stand beside strategy. Keep one of the two."
        if given.get("settings"):
            yield from needs(given, "settings", "rule")


#: The tables of a case file other than its named ones. Components stand in the order of a design's columns.
TABLES: dict[str, type[CaseTable]] = {
    "economics": Economics,
    "reliability": Reliability,
    "limits": Limits,
    "operation": OperationSettings,
    "milp": Milp,
    "uncertainty": Uncertainty,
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
#: The tables that hold components under names of the user's choice, and the kinds that these may be.
GROUPS: dict[str, Mapping[str, type[Sized]]] = {"sources": SOURCE_KINDS, "stores": STORE_KINDS}


@dataclass(frozen=True)
class Case:
    """Validated tables. `data_labels` maps a series' key to "reconstructed" or "synthetic"."""

    name: str
    clock: Clock
    economics: Economics
    load: Load
    reliability: Reliability = field(default_factory=Reliability)
    limits: Limits = field(default_factory=Limits)
    operation: OperationSettings = field(default_factory=OperationSettings)
    milp: Milp = field(default_factory=Milp)
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    site: Site = field(default_factory=Site)
    time: Time = field(default_factory=Time)
    sources: dict[str, Source] = field(default_factory=dict)
    stores: dict[str, Store] = field(default_factory=dict)
    battery: Battery | None = None
    electrolyser: Electrolyser | None = None
    tank: Tank | None = None
    fuel_cell: FuelCell | None = None
    inverter: Inverter | None = None
    generator: Generator | None = None
    grid: Grid | None = None
    data_labels: dict[str, str] = field(default_factory=dict)
    #: One unit's kW, for each source whose model ran on other steps than the case's.
    outputs: dict[str, Floats] = field(default_factory=dict)
    rule_series: dict[str, Floats] = field(default_factory=dict)
    #: In a later year, the share of its usable energy that each store has left.
    capacity_left: dict[str, float] = field(default_factory=dict)
    #: If there are any, the case itself is a copy of the likeliest.
    scenarios: tuple[Scenario, ...] = ()

    @cached_property
    def tables(self) -> dict[str, CaseTable]:
        """Every table under its dotted key: the sources and named stores in the file's order, then the rest."""
        tables: dict[str, CaseTable] = {}
        for group in GROUPS:
            tables |= {f"{group}.{name}": table for name, table in getattr(self, group).items()}
        for name in TABLES:
            if (table := getattr(self, name)) is not None:
                tables[name] = table
        return tables

    @classmethod
    def of(cls, tables: Mapping[str, CaseTable], **more: Any) -> "Case":
        """The reverse of `tables`."""
        fields: dict[str, Any] = {group: {} for group in GROUPS}
        for path, table in tables.items():
            group, _, name = path.rpartition(".")
            if group:
                fields[group][name] = table
            else:
                fields[name] = table
        return cls(**fields, **more)

    @cached_property
    def components(self) -> dict[str, Sized]:
        """Everything that has a count, by its name without its group."""
        components = {}
        for path, table in self.tables.items():
            if isinstance(table, Sized):
                _, _, name = path.rpartition(".")
                components[name] = table
        return components

    @cached_property
    def spans(self) -> dict[str, Span]:
        """The columns of a design: every component's count, then the rule's settings that are variables."""
        spans = {name: component.span for name, component in self.components.items()}
        for name, setting in self.operation.settings.items():
            if isinstance(setting, Range):
                spans[name] = setting.span
        return spans

    @cached_property
    def series(self) -> dict[str, Floats]:
        """Every series under its dotted key."""
        series = {}
        for path, table in self.tables.items():
            for name in table.series_keys():
                if (values := getattr(table, name)) is not None:
                    series[f"{path}.{name}"] = values
        for name, values in self.rule_series.items():
            series[f"series.{name}"] = values
        return series

    @cached_property
    def supplies(self) -> dict[str, Supply]:
        return {
            name: Supply(self.outputs[name]) if name in self.outputs else source.supply(self.site, self.clock)
            for name, source in self.sources.items()
        }

    @cached_property
    def storages(self) -> list[Storage]:
        """Every store, in the order in which the built-in rules use them."""
        storages = {}
        if self.battery:
            storages["battery"] = self.battery.storage("battery")
        for name, store in self.stores.items():
            storages[name] = store.storage(name)
        if self.tank:
            storages["tank"] = self.tank.between(self.electrolyser, self.fuel_cell)
        return [
            replace(
                storages[name],
                side=self.side_of(self.components[name]),
                usable_kwh=storages[name].usable_kwh * self.capacity_left.get(name, 1.0),
            )
            for name in self.operation.store_order or storages
        ]

    def changed(self, table: str, **values: Any) -> "Case":
        """With other values in one table, in every scenario too."""
        scenarios = tuple(
            scenario._replace(case=scenario.case.changed(table, **values)) for scenario in self.scenarios
        )
        tables: dict[str, Any] = {table: getattr(self, table).model_copy(update=values)}
        return replace(self, scenarios=scenarios, **tables)

    def table_key(self, component: str) -> str:
        """The dotted key of a component's table in the case file."""
        for group in GROUPS:
            if component in getattr(self, group):
                return f"{group}.{component}"
        return component

    def span_key(self, column: str) -> str:
        """The dotted key that sets the values of a design's column."""
        if column in self.components:
            return f"{self.table_key(column)}.units"
        return f"operation.settings.{column}"

    def side_of(self, table: CaseTable | None) -> str:
        """Without an inverter there is only one side."""
        return getattr(table, "side", "dc") if self.inverter else "dc"

    @cached_property
    def two_sided(self) -> bool:
        """Whether anything but the load is on the AC side."""
        return any(self.side_of(table) == "ac" for table in self.tables.values())

    @property
    def rule_side(self) -> str:
        """The side from which a rule sees the bus: that of the first store, or else the generator's or the grid's."""
        return self.storages[0].side if self.storages else self.side_of(self.generator or self.grid)

    @property
    def inverter_efficiency(self) -> float:
        return self.inverter.efficiency if self.inverter else 1.0

    @property
    def rectifier_efficiency(self) -> float:
        if self.inverter and self.inverter.rectifier_efficiency:
            return self.inverter.rectifier_efficiency
        return self.inverter_efficiency

    def reach(self, table: CaseTable | None) -> float:
        """The share of a component's output that reaches the load."""
        return self.inverter_efficiency if self.side_of(table) == "dc" else 1.0

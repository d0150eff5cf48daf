"""Keys that have no effect in the case that gives them."""

from collections.abc import Collection, Iterator

from gridgap.models.notices import Notice, input_warning
from gridgap.models.system.case import Case
from gridgap.models.system.sources.pv import Pv
from gridgap.models.system.sources.wind import Wind
from gridgap.models.system.system import System
from gridgap.models.system.years import reads_grid_prices, yearly_changes

#: Dotted keys, and the end of a sentence that says why they have no effect.
Idle = tuple[list[str], str]

#: Nobody gives these for completeness. Other idle keys are worth a word only where somebody varies them.
_GIVEN_ON_PURPOSE = (
    "economics.salvage",
    "economics.component_reliability",
    "generator.fuel_price_growth_per_year",
)
#: The user's accounts stand in for these keys of a component, and of [economics].
_PRICES_OF_COMPONENTS = (
    "capital",
    "fixed_capital",
    "replacement",
    "om_per_year",
    "om_per_hour",
    "life_cycles",
    "life_hours",
)
_PRICES_OF_PROJECT = (
    "fixed_capital",
    "fixed_om_per_year",
    "unserved_cost_per_kwh",
    "salvage",
    "component_reliability",
)


def warnings_of_idle_keys(system: System, varied: Collection[str]) -> Iterator[Notice]:
    """`varied` are the dotted keys that a scenario, a sweep or `--set` gave."""
    case = system.case
    reasons: dict[str, str] = {}
    for keys, reason in (*_by_accounts(system), *_by_project(case), *_by_components(case)):
        reasons = dict.fromkeys(keys, reason) | reasons
    for key, reason in reasons.items():
        is_varied = any(f"{name}.".startswith(f"{key}.") for name in varied)
        if is_varied or (key in _GIVEN_ON_PURPOSE and _differs_from_default(case, key)):
            yield input_warning(key, f"{key} has no effect{reason}.")
    yield from _of_missing_partners(case)


def _differs_from_default(case: Case, key: str) -> bool:
    path, _, name = key.rpartition(".")
    table = case.tables.get(path)
    return table is not None and getattr(table, name) != type(table).model_fields[name].default


def _by_accounts(system: System) -> Iterator[Idle]:
    case = system.case
    accounts = case.economics.function
    if not accounts:
        return
    fuel = ["generator.fuel_price_per_l", "generator.fuel_price_growth_per_year"]
    yield fuel, ", since economics.function prices the fuel"

    whole_cost = " on the cost, since economics.function gives all of it"
    yield [f"economics.{name}" for name in _PRICES_OF_PROJECT], whole_cost
    for name, component in case.components.items():
        prices = list(_PRICES_OF_COMPONENTS)
        if not component.ageing:
            prices.append("life_years")
        yield [f"{case.table_key(name)}.{price}" for price in prices], whole_cost
    if len(yearly_changes(case)) == 1:
        rates = ("discount_rate", "nominal_rate", "inflation_rate")
        yield [f"economics.{name}" for name in rates], whole_cost
    if "grid_cost" not in accounts.totals and not reads_grid_prices(system.trace):
        tariff = ["grid.import_price_per_kwh", "grid.export_price_per_kwh", "grid.price_growth_per_year"]
        if case.grid and case.grid.max_export_kw != 0:  # a negative price stops exports
            tariff.remove("grid.export_price_per_kwh")
        yield tariff, ", since economics.function does not read the total grid_cost"


def _by_project(case: Case) -> Iterator[Idle]:
    economics = case.economics
    of_other_basis = "salvage" if economics.basis == "acs" else "component_reliability"
    yield [f"economics.{of_other_basis}"], f" where the cost is the {economics.basis.upper()}"
    if economics.years == 1:
        yearly = [
            f"{path}.{name}"
            for path, table in case.tables.items()
            for name in type(table).model_fields
            if name.endswith(("growth_per_year", "degradation_per_year", "fade_per_year"))
        ]
        yield yearly, ", since it begins in year 2 and economics.years is 1"
    if economics.basis == "npc" and not economics.salvage:
        lasting = [
            f"{case.table_key(name)}.replacement"
            for name, component in case.components.items()
            if not component.wear_limit and economics.calendar_lives(component) <= 1
        ]
        yield lasting, ", since a unit lasts as long as the project"


def _by_components(case: Case) -> Iterator[Idle]:
    for name, component in case.components.items():
        if component.span.high == 0 and name != "inverter":
            table = case.table_key(name)
            keys = [f"{table}.{key}" for key in type(component).model_fields if key != "units"]
            yield keys, f", since {table}.units is 0"
    for name, source in case.sources.items():
        if isinstance(source, Pv) and source.tilt_deg == 0:
            yield [f"sources.{name}.azimuth_deg", f"sources.{name}.albedo"], ", since the array lies flat"
        if isinstance(source, Wind) and source.power_curve:
            yield [f"sources.{name}.rated_kw"], " on the output, which the power curve gives"
    is_tilted = any(
        isinstance(source, Pv) and source.ghi_w_m2 is not None for source in case.sources.values()
    )
    if not (is_tilted or case.data_labels):  # generated sun follows the site
        yield ["site.latitude_deg", "site.longitude_deg"], ", since no array is given by ghi_w_m2"
    if not case.storages:
        yield ["operation.start"], ", since the case has no store"
    if not case.generator:
        yield ["operation.strategy", "operation.charge_to"], ", since the case has no generator"
    if case.grid and case.grid.max_export_kw == 0:
        yield ["grid.export_price_per_kwh"], ", since grid.max_export_kw is 0"
    if case.grid and case.grid.max_import_kw == 0:
        yield ["grid.import_price_per_kwh"], ", since grid.max_import_kw is 0"


def _of_missing_partners(case: Case) -> Iterator[Notice]:
    """Keys that act only together with another."""
    if not case.inverter and any(getattr(table, "side", "dc") == "ac" for table in case.tables.values()):
        yield input_warning(
            None, 'side = "ac" has no effect, since the case has no [inverter] between the two sides.'
        )
    if case.limits.max_co2_kg_per_year is not None:
        key = "limits.max_co2_kg_per_year"
        for name, factor in (("generator", "co2_kg_per_l"), ("grid", "co2_kg_per_kwh")):
            emitter = getattr(case, name)
            if emitter and factor not in emitter.model_fields_set:
                yield input_warning(
                    key, f"{key} does not count the {name}, since {name}.{factor} is not given."
                )

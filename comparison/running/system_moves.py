"""What a sensitivity study moves in a system, and the system with one of those keys moved in every scenario."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gridgap.comparison.running.moves import Movable, Movables, is_a_number, is_zero_sentence, rounded
from gridgap.data.documents.document import Document, is_within, override, value_at
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.scenarios import Variant, named_variants
from gridgap.data.documents.system_loader import LoadedSystem
from gridgap.models.errors import InputError, suggest
from gridgap.models.system.case import Case
from gridgap.models.system.plausibility.idle_keys import warnings_of_idle_keys
from gridgap.models.system.system import System

#: These are moved by default, after the components' capital costs.
_USUAL_KEYS = (
    "generator.fuel_price_per_l",
    "grid.import_price_per_kwh",
    "grid.export_price_per_kwh",
    "economics.unserved_cost_per_kwh",
    "economics.discount_rate",
    "economics.nominal_rate",
    "load.power_kw",
)
#: A power that has either of these is scaled by them, and may have no `scale`. A generated load has both.
_TARGETS = ("peak_kw", "kwh_per_year")


def _variants(system: LoadedSystem) -> list[Variant]:
    """The named scenarios. Without any, the case itself is the only one."""
    return named_variants(system.document, [], []) or [Variant("", 1.0, {})]


def _documents(system: LoadedSystem) -> list[Document]:
    """Of each named scenario, the likeliest first."""
    variants = sorted(_variants(system), key=lambda variant: -variant.weight)
    return [override(system.document, variant.overrides, system.folders) for variant in variants]


def _cases(system: LoadedSystem) -> list[Case]:
    """Of each scenario, the likeliest first."""
    scenarios = sorted(system.case.scenarios, key=lambda scenario: -scenario.weight)
    return [scenario.case for scenario in scenarios] or [system.case]


def _given(document: Document, key: str) -> Any:
    try:
        return value_at(document, key)
    except (KeyError, TypeError, IndexError):
        return None


def _numeric_keys(table: Mapping[str, Any], path: str = "") -> Iterator[str]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _numeric_keys(value, f"{path}{name}.")
        elif is_a_number(value):
            yield path + name


def _number(system: LoadedSystem, key: str, given: float) -> Movable:
    """Its declaration says whether it is whole, and not the way in which it is written: a price of 2 goes to 2.4."""
    path, _, name = key.rpartition(".")
    table = system.case.tables.get(path)
    if table is None:  # nothing declares the settings of a rule
        return Movable(key, given if path == "operation.settings" else float(given))
    declared = type(table).model_json_schema()["properties"][name]
    allowed = declared.get("anyOf", [declared])[0]
    value = int(given) if isinstance(getattr(table, name), int) else float(given)
    return Movable(key, value, allowed.get("minimum", -math.inf), allowed.get("maximum", math.inf))


def _movable(system: LoadedSystem, documents: list[Document], key: str) -> Movable | None:
    """In the likeliest scenario in which it is not 0. None if there is no such scenario."""
    given = [value for document in documents if (value := _given(document, key)) is not None]
    if all(map(is_a_number, given)):
        return next((_number(system, key, value) for value in given if value), None)
    series = [case.series[key] for case in _cases(system) if key in case.series]
    return next(
        (Movable(key, float(values.mean()), is_series=True) for values in series if values.any()), None
    )


def _idle_keys(system: LoadedSystem, keys: list[str]) -> dict[str, str]:
    """Those that have no effect in any scenario, such as prices beside the user's own accounts, with the reason."""
    by_scenario = [
        {
            warning.place: str(warning)
            for warning in warnings_of_idle_keys(System(case, one_period=True), keys)
        }
        for case in _cases(system)
    ]
    return {key: by_scenario[0][key] for key in keys if all(key in idle for idle in by_scenario)}


def _check_chosen(system: LoadedSystem, documents: list[Document], chosen: Sequence[str]) -> None:
    numbers = [key for document in documents for key in _numeric_keys(document)]
    series = [key for case in _cases(system) for key in case.series]
    given = [key for key in series if any(_given(document, key) is not None for document in documents)]
    known = list(dict.fromkeys([*numbers, *given]))
    faults = [
        f"{key}: the case gives no number and no series under this key. {suggest(key, known)}"
        for key in chosen
        if key not in known
    ]
    if faults:
        raise InputError.listing("The request", faults)


def selection_of_system(system: LoadedSystem, chosen: Sequence[str]) -> Movables:
    """The `chosen` keys, or else the prices, the rate and the load, as far as the case has them."""
    documents = _documents(system)
    _check_chosen(system, documents, chosen)
    capitals = [f"{system.case.table_key(name)}.capital" for name in system.case.components]
    movables = {key: _movable(system, documents, key) for key in chosen or [*capitals, *_USUAL_KEYS]}
    if chosen:
        left_out = {key: is_zero_sentence(key) for key, movable in movables.items() if movable is None}
    else:
        left_out = _idle_keys(system, [key for key, movable in movables.items() if movable])
    return Movables(
        [movable for key, movable in movables.items() if movable and key not in left_out], left_out
    )


def _scaled_series(given: Any, factor: float) -> dict[str, Any]:
    """By the keys with which it is scaled already, or else by `scale`."""
    table = dict(given) if isinstance(given, Mapping) else {"values": given}
    targets = [name for name in _TARGETS if name in table]
    if "generate" in table and not targets:
        raise InputError("generated weather cannot be scaled. Choose one of its numbers, such as mean_m_s.")
    return table | {name: rounded(table.get(name, 1.0) * factor) for name in targets or ["scale"]}


def _overrides(system: LoadedSystem, document: Document, key: str, share: float) -> dict[str, Any]:
    """For one scenario. A replacement that has no price of its own follows the capital cost anyway."""
    path, _, name = key.rpartition(".")
    overrides: dict[str, Any] = {}
    for moved_key in [key, f"{path}.replacement"] if name == "capital" else [key]:
        given = _given(document, moved_key)
        if is_a_number(given):
            overrides[moved_key] = _number(system, moved_key, given).moved(share) if given else given
        elif given is not None:
            overrides[moved_key] = _scaled_series(given, 1 + share)
    return overrides


def moved_system(system: LoadedSystem, key: str, share: float) -> LoadedProblem:
    """Each scenario's own value is moved by the share, which is negative for a move down."""
    if not system.document.get("scenarios"):
        return system.changed(_overrides(system, system.document, key, share))
    scenarios = {}
    for variant in _variants(system):
        moved = _overrides(system, override(system.document, variant.overrides, system.folders), key, share)
        # Overrides are applied in order, so the moved ones go last. They hold all that was set within them.
        others = {
            name: value
            for name, value in variant.overrides.items()
            if not any(is_within(name, moved_key) for moved_key in moved)
        }
        scenarios[variant.name] = {"weight": variant.weight, "set": others | moved}
    return system.changed({"scenarios": scenarios})

"""The scenarios of a case, as overrides: those that it names, times its weather years, times its seeds."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from gridgap.data.dates import DAY, minutes_of, year_of
from gridgap.data.documents.document import Document, is_within, value_at
from gridgap.data.series.raw_series import RawSeries
from gridgap.data.size_limits import MAX_PERIODS
from gridgap.data.validation import validate
from gridgap.models.errors import InputError
from gridgap.models.notices import Notice, input_warning
from gridgap.models.parameters import CaseTable, Positive, key
from gridgap.models.system.case import Case, Uncertainty
from gridgap.models.system.scores import limits_of, on_sizes

#: A table with one of these is a whole series or component, and no path to a key.
_DEFINING_KEYS = ("file", "values", "generate", "kind")


class ScenarioTable(CaseTable):
    """One scenario: the case with other values."""

    weight: Positive = key("Its weight among the scenarios; the weights are normalised", 1.0)
    set: dict[str, Any] = key("Values by their dotted keys, as `--set` takes them", {})

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        if not isinstance(given.get("set"), dict):
            return
        for name in given["set"]:
            if name.partition(".")[0] in ("scenarios", "uncertainty", "milp", "extends", "model"):
                yield f'set."{name}": is the same for all scenarios.'
            elif "units" in name.split("."):
                yield f'set."{name}": all scenarios share the variables and their bounds.'


class Variant(NamedTuple):
    """A scenario, or one of the choices that make it up."""

    name: str
    weight: float
    overrides: dict[str, Any]


def too_many(count: int, what: str) -> InputError:
    return InputError(
        f"The case has {count:,} {what}, above the limit of {MAX_PERIODS:,} periods. Use fewer."
    )


def named_variants(document: Document, faults: list[str], warnings: list[Notice]) -> list[Variant]:
    given = document.get("scenarios", {})
    if not isinstance(given, dict):
        faults.append("scenarios: must be tables such as [scenarios.NAME].")
        return []
    variants = []
    for name, table in given.items():
        if scenario := validate(ScenarioTable, table, f"scenarios.{name}", faults):
            overrides = _with_dotted_keys(scenario.set, document, f"scenarios.{name}.set", warnings)
            variants.append(Variant(name, scenario.weight, overrides))
    for name in given:
        if not 0 < len(name.strip()) <= 60:
            faults.append(f'scenarios."{name}": needs a name of up to 60 characters.')
    return variants


def _with_dotted_keys(
    given: Mapping[str, Any], base: Document, place: str, warnings: list[Notice], path: str = ""
) -> dict[str, Any]:
    """TOML reads `grid.max_import_kw = 9`, without quotes, as a table `grid`. It must not replace the case's."""
    overrides = {}
    for name, value in given.items():
        dotted = path + name
        before = base.get(name)
        if not (isinstance(value, dict) and isinstance(before, dict)):
            overrides[dotted] = value
        elif value.keys().isdisjoint(_DEFINING_KEYS):
            overrides |= _with_dotted_keys(value, before, place, warnings, f"{dotted}.")
        else:
            overrides[dotted] = value
            if lost := [inner for inner in before if inner not in value and inner not in _DEFINING_KEYS]:
                text = (
                    f"{place} replaces all of {dotted}, and so drops its {', '.join(lost)}. Put the key in quotes to "
                    f'say what is meant: "{dotted}" for all of it, or "{dotted}.{next(iter(value))}" for that alone.'
                )
                warnings.append(input_warning(place, text))
    return overrides


def warnings_of_hidden_overrides(overridden: Collection[str], named: list[Variant]) -> Iterator[Notice]:
    """Of the keys that a sweep or `--set` gave, those that every scenario sets anew."""
    for name in overridden:
        is_set_anew = [any(is_within(name, outer) for outer in variant.overrides) for variant in named]
        if named and all(is_set_anew):
            yield input_warning(
                name,
                f"{name} has no effect, since every scenario sets its own. Leave it out of a scenario's `set`, "
                f"or vary scenarios.{named[0].name}.set.{name} instead.",
            )


def drawn_variants(
    document: Document, series: dict[str, RawSeries], uncertainty: Uncertainty
) -> list[Variant]:
    """Each weather year with each seed, for the series of one named scenario. Their weights sum to 1."""
    if uncertainty.seeds and uncertainty.seeds > MAX_PERIODS:
        raise too_many(uncertainty.seeds, "seeds")
    factors = []
    if uncertainty.weather_years:
        factors.append(_weather_years(document, series, uncertainty.weather_years))
    if uncertainty.seeds:
        factors.append(_seeds(document, series, uncertainty.seeds))
    weight = 1 / math.prod(map(len, factors))
    variants = []
    for choices in product(*factors):
        overrides = {key: value for choice in choices for key, value in choice.overrides.items()}
        variants.append(Variant(", ".join(choice.name for choice in choices), weight, overrides))
    return variants


def _series_table(document: Document, key: str) -> Mapping[str, Any]:
    """A series as it was given, in the form of a table."""
    group, _, name = key.partition(".")
    # A name in `series` may have dots, so it cannot be looked up as a dotted key.
    given = document["series"][name] if group == "series" else value_at(document, key)
    return given if isinstance(given, Mapping) else {"values": given}


def _whole_years(series: RawSeries) -> list[int]:
    """A shift of time zone may leave some hours of a year out."""
    if series.edges is None:
        return []
    begin = int(series.edges[0])
    end = int(series.edges[-1])
    years = range(year_of(begin), year_of(end) + 1)
    return [year for year in years if begin < minutes_of(year) + DAY and end > minutes_of(year + 1) - DAY]


def _weather_years(
    document: Document, series: dict[str, RawSeries], wanted: bool | list[int]
) -> list[Variant]:
    """Each picks one year from every series that has several."""
    years_by_key = {key: years for key, raw in series.items() if len(years := _whole_years(raw)) > 1}
    if not years_by_key:
        raise InputError(
            "uncertainty.weather_years: no series has dates that span two whole calendar years or more."
        )
    shared = set.intersection(*map(set, years_by_key.values()))
    chosen = sorted(shared) if isinstance(wanted, bool) else list(dict.fromkeys(wanted))
    if not chosen or not set(chosen) <= shared:
        ranges = "; ".join(f"{key} has {years[0]} to {years[-1]}" for key, years in years_by_key.items())
        raise InputError(
            f"uncertainty.weather_years: every long series must hold each year whole, but {ranges}."
        )
    variants = []
    for year in chosen:
        overrides = {key: {**_series_table(document, key), "year": year} for key in years_by_key}
        variants.append(Variant(str(year), 1.0, overrides))
    return variants


def _seeds(document: Document, series: dict[str, RawSeries], count: int) -> list[Variant]:
    """Each adds one number to the seed of every generated series."""
    tables = {key: _series_table(document, key) for key in series}
    seeds = {key: table.get("seed", 0) for key, table in tables.items() if "generate" in table}
    if not seeds:
        raise InputError("uncertainty.seeds: the case has no generated series.")
    variants = []
    for added in range(count):
        overrides = {f"{key}.seed": seed + added for key, seed in seeds.items()}
        variants.append(Variant(f"seed +{added}", 1.0, overrides))
    return variants


def forbidden_differences(name: str, case: Case, first: Case) -> Iterator[str]:
    """A fault for what must be the same in every scenario, and in this one is not as in the first."""
    if _sizes(case) != _sizes(first):
        yield f"scenario {name}: changes the components, their units or the variables, which all scenarios share."
    if _objective(case) != _objective(first):
        yield f"scenario {name}: changes the objective, its currency or the scores, which all scenarios share."
    unshared = _limits_on_operation(case) ^ _limits_on_operation(first)
    if unshared and first.uncertainty.limits == "mean":
        yield f"scenario {name}: adds or removes {', '.join(sorted(unshared))}, but the limits hold on the mean."


def _sizes(case: Case) -> object:
    fixed = {name: part.span for name, part in case.components.items() if isinstance(part.units, int)}
    return list(case.spans.items()), fixed


def _objective(case: Case) -> object:
    economics = case.economics
    users_scores = economics.function.scores if economics.function else None
    return economics.weights, economics.basis, economics.currency, users_scores


def _limits_on_operation(case: Case) -> set[str]:
    return {limit.key for limit in limits_of(case) if not on_sizes(limit.key)}

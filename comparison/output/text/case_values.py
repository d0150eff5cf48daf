"""The values of a case that a paper lists, each under its dotted key, and those that differ between several cases."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from gridgap.comparison.output.text.key_titles import key_title
from gridgap.comparison.output.text.numbers import as_given
from gridgap.models.function.parameters import Parameter
from gridgap.models.labels import Labels
from gridgap.models.parameters import CaseTable, Range, Sized
from gridgap.models.problem import Problem
from gridgap.models.solve.function.problem import FunctionProblem
from gridgap.models.system.case import Case
from gridgap.models.system.sources.wind import SHEAR_EXPONENT, Wind

#: Stands for a value that is not the same at all the points of a sweep.
VARIED = "varied"
PRICES = ("capital", "replacement", "om_per_year", "life_years")
#: Keys that only name things, and keys that the methods state in words.
_NAMES = {"kind", "label", "math_label", "unit_label", "currency"}
_IN_THE_METHODS = {"units", "objective", "cost_basis", "no_limit", "sizes", "scores"}
_IN_THE_METHODS |= {"function", "rule", "extend", "strategy", "settings"}

Values = dict[str, Any]


class Extent(NamedTuple):
    """Of a series."""

    mean: float
    minimum: float
    maximum: float


def common_values(each: Iterable[Values]) -> Values:
    """Every key that any of them has, with its value if that is the same in all, and else `VARIED`."""
    first, *others = each
    keys = dict.fromkeys(key for values in (first, *others) for key in values)
    common = {}
    for key in keys:
        is_same = key in first and all(other.get(key) == first[key] for other in others)
        common[key] = first[key] if is_same else VARIED
    return common


def function_parameters(problems: Iterable[Problem]) -> list[Parameter]:
    """Those that a function's case lists. One whose value differs between the problems has the value `VARIED`."""
    each = [problem.parameters for problem in problems if isinstance(problem, FunctionProblem)]
    if not each:
        return []
    values = common_values({parameter.name: parameter.value for parameter in listed} for listed in each)
    by_name = {parameter.name: parameter for listed in each for parameter in listed}
    set_names = {parameter.name for listed in each for parameter in listed if parameter.is_set}
    return [replace(by_name[name], value=value, is_set=name in set_names) for name, value in values.items()]


def range_text(problem: Problem, name: str) -> str:
    span = problem.spans[name]
    if name not in problem.variables or span.low == span.high:
        return f"{as_given(span.low)}, fixed"
    text = f"{as_given(span.low)} to {as_given(span.high)}"
    if span.step:
        return f"{text} in steps of {as_given(span.step)}"
    return text if span.whole else f"{text}, continuous"


def prices_of(case: Case) -> Values:
    """With the values that hold where the case gives none. A unit that wears out may have no life in years."""
    values = {}
    for name, part in case.components.items():
        life_years = part.life_years or (None if part.wear_limit else case.economics.years)
        prices = (part.capital, part.renewal_price, part.om_per_year, life_years)
        for key, value in zip(PRICES, prices, strict=True):
            values[f"{case.table_key(name)}.{key}"] = value
    return values


def _is_default(table: CaseTable, name: str) -> bool:
    value = getattr(table, name)
    default = type(table).model_fields[name].default
    return value is None or (isinstance(value, int | float | str | list | dict) and value == default)


def _default_matters(case: Case, table: CaseTable, name: str) -> bool:
    """Whether a key that was left at its default has an effect. The table itself refuses one that would have none."""
    applies = {
        "side": case.two_sided,
        "component_reliability": case.economics.basis == "acs",
        "start": bool(case.storages),
        "limits": bool(case.scenarios),
    }
    if name in applies:
        return applies[name]
    given = {key: value for key, value in table if not _is_default(table, key)}
    return set(table.conflicts(given | {name: None})) <= set(table.conflicts(given))


def _parameters(case: Case, table: CaseTable) -> Iterator[tuple[str, Any]]:
    elsewhere = {
        *_NAMES,
        *_IN_THE_METHODS,
        *table.series_keys(),
        *(PRICES if isinstance(table, Sized) else ()),
    }
    uses_power_law = isinstance(table, Wind) and table.hub_height_m and not table.roughness_m
    for name, value, _ in table.entries():
        if name == "shear_exponent" and uses_power_law:
            yield name, round(SHEAR_EXPONENT, 4) if value is None else value
        elif name in elsewhere or value is None:
            continue
        elif name == "power_curve":
            yield name, f"{len(value)} points"
        elif "." in name or not _is_default(table, name) or (value and _default_matters(case, table, name)):
            yield name, ", ".join(map(str, value)) if isinstance(value, list) else value


def parameters_of(case: Case) -> Values:
    """Those that are no price and no series. A loss or a cost of 0 is left out."""
    values = {
        f"{path}.{name}": value
        for path, table in case.tables.items()
        for name, value in _parameters(case, table)
    }
    settings = case.operation.settings.items()
    return values | {
        f"operation.settings.{name}": value for name, value in settings if not isinstance(value, Range)
    }


def series_of(case: Case) -> Values:
    """The extent of each series, but for a constant that is the default."""
    extents = {}
    for dotted, series in case.series.items():
        path, _, name = dotted.rpartition(".")
        extent = Extent(float(series.mean()), float(series.min()), float(series.max()))
        default = type(case.tables[path]).model_fields[name].default if path in case.tables else None
        if not extent.minimum == extent.maximum == default:
            extents[dotted] = extent
    return extents


def part_and_title(dotted: str, labels: Labels) -> tuple[str, str]:
    """For a parameter: the component or the table that it belongs to, and its name in words."""
    path = dotted.split(".")
    owner = path[1] if path[0] in ("sources", "stores") else path[0]
    return labels[owner], key_title(labels, dotted if owner in ("reliability", "limits") else path[-1])

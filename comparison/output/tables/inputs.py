"""What a case was given: its sizes' ranges, its prices, its other parameters, its series and its scenarios.

Each table takes one problem, or all the points of a sweep. A value that differs between those is shown as varied.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from gridgap.comparison.output.tables.table import Cell, Column, Table
from gridgap.comparison.output.text.case_values import (
    PRICES,
    VARIED,
    Values,
    common_values,
    function_parameters,
    parameters_of,
    part_and_title,
    prices_of,
    range_text,
    series_of,
)
from gridgap.comparison.output.text.key_titles import key_title
from gridgap.comparison.output.text.numbers import as_given, measured, value_cell
from gridgap.comparison.output.text.prose import sentences
from gridgap.models.problem import Problem
from gridgap.models.system.site import HOURS_PER_YEAR
from gridgap.models.system.system import System
from gridgap.models.titles import followed_by

#: The sign that marks a value in print, and what it means. A value that a source states has none.
SIGNS = {
    "assumed": ("*", "Assumed."),
    "default": ("†", "Assumed by gridgap, as the case does not give it."),
    "fitted": ("‡", "Fitted."),
    "implied": ("#", "Implied by the source's other figures."),
}


class OriginMarks:
    """Marks values by where they come from, and remembers which marks it has used, for the note."""

    def __init__(self, problem: Problem) -> None:
        self._origins = problem.origins
        self._used: set[str] = set()

    def origin(self, dotted: str) -> str:
        """As a word, for the CSV file."""
        return (self._origins or {}).get(dotted, {}).get("mark", "")

    def sign(self, dotted: str) -> str:
        origin = self.origin(dotted)
        self._used.add(origin)
        sign, _meaning = SIGNS.get(origin, ("", ""))
        return sign

    def cell(self, dotted: str, value: Any) -> Any:
        if value is None or value is VARIED:
            return value
        value = value_cell(value)
        sign = self.sign(dotted)
        return f"{value}{sign}" if isinstance(value, str) else Cell(value, write=as_given, sign=sign)

    @property
    def note(self) -> str:
        if self._origins is None:
            return "The study was saved without the origins of its values, so what was assumed is not marked."
        return sentences(*(" ".join(SIGNS[origin]) for origin in SIGNS if origin in self._used))


def _ranges(problems: Sequence[Problem]) -> Values:
    return common_values({name: range_text(problem, name) for name in problem.names} for problem in problems)


def _scenario_note(system: System) -> str:
    return "The values are those of the likeliest scenario." if system.case.scenarios else ""


def ranges_table(problems: Sequence[Problem], subject: str, suffix: str) -> Table:
    """For a function, whose prices gridgap does not know."""
    first = problems[0]
    rows = [[first.labels.heading(name), text] for name, text in _ranges(problems).items()]
    caption = f"{subject}: the sizes that were sought, and their ranges."
    note = "A size takes whole values unless its range says otherwise."
    return Table(
        f"components{suffix}", caption, [Column("Size"), Column("Range")], rows, first.data_note, note
    )


def function_parameters_table(problems: Sequence[Problem], subject: str, suffix: str) -> Table:
    """Those that the case lists. It has no rows if there are none."""
    parameters = function_parameters(problems)
    rows = [
        [
            parameter.title,
            parameter.name,
            None if parameter.value is None else value_cell(parameter.value),
            parameter.unit,
            "case" if parameter.is_set else "code",
        ]
        for parameter in parameters
    ]
    columns = [
        Column("Parameter"),
        Column("Name in the code", printed=any(parameter.label for parameter in parameters)),
        Column("Value", as_given),
        Column("Unit", printed=any(parameter.unit for parameter in parameters)),
        Column("Set by"),
    ]
    caption = f"{subject}: the function's parameters."
    note = "These are the ones that the case lists. Any other value is as the code has it."
    return Table(f"parameters{suffix}", caption, columns, rows, problems[0].data_note, note)


def components_table(systems: Sequence[System], subject: str, suffix: str) -> Table:
    first = systems[0]
    case = first.case
    labels = first.labels
    marks = OriginMarks(first)
    prices = common_values(prices_of(system.case) for system in systems)
    ranges = _ranges(systems)
    units = common_values(system.labels.units for system in systems)
    rows = []
    for name in case.components:
        path = case.table_key(name)
        is_priced = prices[f"{path}.capital"] or prices[f"{path}.om_per_year"]
        if not (is_priced or name in units or name in first.variables):
            continue  # such as an inverter that is only an efficiency
        values = {"units": ranges[name]} | {key: prices[f"{path}.{key}"] for key in PRICES}
        cells = [marks.cell(f"{path}.{key}", value) for key, value in values.items()]
        origins = [f"{key} {origin}" for key in values if (origin := marks.origin(f"{path}.{key}"))]
        rows.append([labels[name], units.get(name), *cells, "; ".join(origins)])
    columns = [Column("Component"), Column("One unit"), Column("Units", as_given)]
    columns += [Column(key_title(labels, key), as_given) for key in PRICES]
    columns.append(Column("Origin", printed=False))
    note = "Costs are for one unit, and O&M is operation and maintenance."
    if case.economics.function:
        note += f" The function {case.economics.function.name} gives the cost, and may not use these."
    caption = f"{subject}: the components, their ranges and their prices."
    note = sentences(note, _scenario_note(first), marks.note)
    return Table(f"components{suffix}", caption, columns, rows, first.data_note, note)


def parameters_table(systems: Sequence[System], subject: str, suffix: str) -> Table:
    first = systems[0]
    labels = first.labels
    marks = OriginMarks(first)
    values = common_values(parameters_of(system.case) for system in systems)
    titles = {dotted: part_and_title(dotted, labels) for dotted in values}
    # The components come first, in their own order.
    components = [labels[name] for name in first.case.components]
    parts = list(dict.fromkeys([*components, *(part for part, _ in titles.values())]))
    in_order = sorted(values, key=lambda dotted: parts.index(titles[dotted][0]))
    rows: list[list[Any]] = []
    group_starts = []
    for part, keys in groupby(in_order, key=lambda dotted: titles[dotted][0]):
        group_starts.append(len(rows))
        for dotted in keys:
            part_in_print = part if len(rows) == group_starts[-1] else ""
            value = marks.cell(dotted, values[dotted])
            rows.append([part, part_in_print, titles[dotted][1], value, dotted, marks.origin(dotted)])
    columns = [
        Column("Part", printed=False),
        Column("Part", in_csv=False),
        Column("Parameter"),
        Column("Value", as_given),
        Column("Key", printed=False),
        Column("Origin", printed=False),
    ]
    note = "Ratings are for one unit, and rates are fractions. A loss or a cost that is not listed is 0."
    note = sentences(note, _scenario_note(first), marks.note)
    caption = f"{subject}: the technical and economic parameters."
    return Table(
        f"parameters{suffix}",
        caption,
        columns,
        rows,
        first.data_note,
        note,
        key_columns=2,
        group_starts=tuple(group_starts),
    )


def series_table(systems: Sequence[System], subject: str, suffix: str) -> Table:
    first = systems[0]
    case = first.case
    marks = OriginMarks(first)
    origins = first.origins or {}
    extents = common_values(series_of(system.case) for system in systems)
    rows = []
    for dotted, extent in extents.items():
        title = followed_by(key_title(first.labels, dotted), marks.sign(dotted))
        source = case.data_labels.get(dotted) or origins.get(dotted, {}).get("file", "")
        rows.append([title, VARIED, VARIED, VARIED, ""] if extent is VARIED else [title, *extent, source])
    columns = [Column("Series"), *(Column(title, measured) for title in ("Mean", "Least", "Most"))]
    columns.append(Column("Source", printed=any(row[-1] for row in rows)))
    notes = []
    if all(system.case.clock == case.clock for system in systems):
        notes.append(f"There are {case.clock.steps:,} steps of {case.clock.step_hours:g} h.")
    if (load := extents["load.power_kw"]) is not VARIED:
        notes.append(f"At its mean, the load is {load.mean * HOURS_PER_YEAR:,.0f} kWh a year.")
    if any(period.year for period in first.horizon.periods):
        notes.append("The series are those of year 1.")
    note = sentences(*notes, _scenario_note(first), marks.note)
    return Table(f"series{suffix}", f"{subject}: the input series.", columns, rows, first.data_note, note)


def scenarios_table(systems: Sequence[System], subject: str, suffix: str) -> Table:
    """A row for each scenario, and a column for each value in which they differ."""
    first = systems[0]
    scenarios = first.case.scenarios
    means = [{key: extent.mean for key, extent in series_of(scenario.case).items()} for scenario in scenarios]
    by_scenario = [
        prices_of(scenario.case) | parameters_of(scenario.case) | of_series
        for scenario, of_series in zip(scenarios, means, strict=True)
    ]
    differing = [key for key, value in common_values(by_scenario or [{}]).items() if value is VARIED]
    series = {key for of_series in means for key in of_series}
    columns = [Column("Scenario"), Column("Weight", measured)]
    columns += [
        Column(key_title(first.labels, key), measured if key in series else as_given) for key in differing
    ]
    rows = [
        [
            scenario.name,
            scenario.weight,
            *(value_cell(values[key]) if key in values else None for key in differing),
        ]
        for scenario, values in zip(scenarios, by_scenario, strict=True)
    ]
    note = sentences(
        "A series is given by its mean." if series.intersection(differing) else "",
        "A dash is a value that is 0 or is not set." if any(None in row for row in rows) else "",
        "These are the scenarios of the sweep's first point." if len(systems) > 1 else "",
    )
    caption = f"{subject}: the scenarios, and the values in which they differ."
    return Table(f"scenarios{suffix}", caption, columns, rows, first.data_note, note)

"""The tables `[model.series]` and `[model.parameters]` of a draft, from loading that draft and calling its function."""

import re
import tomllib
from pathlib import Path

from gridgap.data.documents.function_loader import load_function_case
from gridgap.data.templates.series_roles import guess_series
from gridgap.data.templates.writing import as_key, as_value, placeholder
from gridgap.models.errors import InputError
from gridgap.models.function.parameters import Parameter
from gridgap.models.notices import Notice
from gridgap.models.solve.function.design_series import DesignSeries

#: With more parameters than this, all are left as comments, for the user to choose from.
_MAX_LISTED = 20
_EFFICIENCY = re.compile(r"(?i)(.*[._])?(eta|η|eff|efficienc|dod|derat|soc).*|.*(eff|efficiency)")


def with_further_tables(text: str, file: Path) -> tuple[str, list[Notice]]:
    """A draft that cannot be loaded yet stays as it is. Its first use then says why."""
    try:
        problem = load_function_case(tomllib.loads(text), file.name, (file.absolute().parent,))
        shown = problem.sample_series(marks_inputs=True)
        parameters = problem.possible_parameters()
    except InputError:
        return text, []

    series_lines, has_roles = _series_table(shown)
    if shown.series:
        step = f"# step_hours = 1  # of each of its {shown.steps:,} steps. Until this is set, nothing is given per year"
        text = re.sub(r"(?m)^\[model\].*(\n.+)*", lambda table: f"{table[0]}\n{step}", text, count=1)
    lines = [*series_lines, *_parameters_table(parameters)]
    guess = f"The roles and units of the series are a guess from their names: confirm them in {file.name}."
    warnings = [placeholder("model.series", guess)] if has_roles else []
    return text + "".join(f"{line}\n" for line in lines), [*warnings, *shown.notes]


def _series_table(shown: DesignSeries) -> tuple[list[str], bool]:
    """Its lines, and whether any role is guessed."""
    if not shown.series:
        return [], False
    guesses = guess_series(shown.series)
    lines = [
        "",
        "# The function's own arrays. These roles and units are A GUESS from their names: confirm each.",
        "# A role is supply, demand or level. The first demand is the load, and the unserved load is a supply.",
        "[model.series]",
    ]
    if not any(entry.label == "Load" for entry in guesses.values()):
        lines.append('# No name suggests the load. List it here, first, with role = "demand".')
    lines += [
        f"{as_key(name)} = {as_value(entry.model_dump(exclude_defaults=True))}"
        for name, entry in guesses.items()
    ]
    lines += [
        f"# {as_key(series.name)} = {as_value({'label': series.name})}"
        for series in shown.series
        if series.name not in guesses
    ]
    return lines, bool(guesses)


def _parameters_table(parameters: list[Parameter]) -> list[str]:
    """An entry with no value keeps the script's own, and so changes no result."""
    if not parameters:
        return []
    lines = [
        "",
        "# What `gridgap sensitivity` moves. Each keeps the code's own value, unless it gets one here, as `value = 2`.",
        "# A max of 1 is a guess from the name.",
        "[model.parameters]",
    ]
    opening = "# " if len(parameters) > _MAX_LISTED else ""
    for parameter in parameters:
        is_a_share = isinstance(parameter.value, int | float) and 0 < parameter.value <= 1
        entry = "{ max = 1 }" if is_a_share and _EFFICIENCY.fullmatch(parameter.name) else "{}"
        lines.append(f"{opening}{as_key(parameter.name)} = {entry}  # {as_value(parameter.value)}")
    return lines

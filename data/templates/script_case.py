"""The case that a script amounts to: from its optimiser's call, or from the function that it calls again and again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gridgap.data.documents.document import override
from gridgap.data.documents.script_loader import (
    limits_of,
    numbered_where_unnamed,
    objective_name,
    range_table,
    script_target,
    settings_of,
)
from gridgap.data.templates.function_tables import with_further_tables
from gridgap.data.templates.writing import as_key, as_value, path_from, placeholder, quoted
from gridgap.models.errors import InputError
from gridgap.models.function.rehearsal import Rehearsal
from gridgap.models.function.score_layout import sounds_like_an_objective
from gridgap.models.notices import Notice
from gridgap.models.parameters import Span
from gridgap.models.scripts.guessing import widened
from gridgap.models.scripts.search import Guess, Search

#: Stands for the width of a range that the script leaves open.
_PLACEHOLDER_WIDTH = 100
#: These say how the script is run, and so may be given before the case is written.
_KEYS_OF_THE_RUN = ("call", "arguments", "answers", "folder", "files", "call_limit_s")


def draft_script_case(
    file: Path, script: Path, function: str | None, overrides: Mapping[str, Any]
) -> tuple[str, list[Notice]]:
    """The case's text, and what its user should be told. With `function`, that is taken even from an optimiser."""
    allowed = [f"model.{key}" for key in _KEYS_OF_THE_RUN]
    if other := next((key for key in overrides if key not in allowed), None):
        raise InputError(
            f"Write {other} in the case once it is there. Here --set takes only {', '.join(allowed)}."
        )
    folders = (Path.cwd(),)
    table = override({"model": {"script": script}}, overrides, folders)["model"]
    model = settings_of(table, "The case").model_copy(
        update={"script": table["script"], "function": function}
    )
    with Rehearsal(script_target(model, folders), model.call_limit_s) as rehearsal:
        found = rehearsal.found
        if isinstance(found, Guess):
            lines, warnings = _by_hand(found, file)
        else:
            if found.has_no_declared_ranges:
                found = replace(found, ranges=widened(rehearsal.later_calls().ranges))
            lines, warnings = _by_an_optimiser(found, file)

    if rehearsal.files:
        table["files"] = rehearsal.files
    table["script"] = path_from(file.absolute().parent, script)
    opening = [
        "format = 1",
        f"name = {quoted(file.stem)}",
        "",
        "[model]  # loading this case runs the script",
    ]
    opening += [f"{key} = {as_value(value)}" for key, value in table.items()]
    text, about_tables = with_further_tables("\n".join([*opening, *lines]) + "\n", file)
    return text, [*rehearsal.repairs, *warnings, *about_tables]


def _by_an_optimiser(search: Search, file: Path) -> tuple[list[str], list[Notice]]:
    warnings = []
    lines = [f"# It calls {search.optimiser} at {search.place}. That call gives whatever is left out below."]
    if search.objectives:
        first, *others = search.objectives
        lines.append(f"objective = {quoted(first)}  # or {', '.join(others)}")
        text = f"The script has several objectives. The first is taken: see {file.name}."
        warnings.append(placeholder("model.objective", text))
    else:
        lines.append(f"objective = {quoted(objective_name(search))}  # its name in tables and figures")
        lines += ["maximise = true"] * search.maximise
    if limits := limits_of(search):
        lines += [
            "",
            "[model.limits]",
            *(f"{as_key(name)} = {as_value(ends)}" for name, ends in limits.items()),
        ]

    names = numbered_where_unnamed(search.names)
    lines += [
        "",
        "# In the script's order. Rename them freely. With continuous = false, one takes whole numbers only.",
    ]
    lines += _variables(names, search.ranges)
    unbounded = [
        name for name, span in zip(names, search.ranges, strict=True) if math.isinf(span.high - span.low)
    ]
    if unbounded:
        text = f"The script gives no finite range for {', '.join(unbounded)}: edit the placeholders in {file.name}."
        warnings.append(placeholder("model.variables", text))
    elif search.why_unsure_of_ranges:
        text = f"The ranges are a guess, since {search.why_unsure_of_ranges}: confirm them in {file.name}."
        warnings.append(placeholder("model.variables", text))
    return lines, warnings


def _by_hand(guess: Guess, file: Path) -> tuple[list[str], list[Notice]]:
    lines = [
        f"function = {quoted(guess.function_name)}  # its first call, at {guess.place}, gives its other arguments"
    ]
    if guess.vector:
        lines.append(f"vector = {quoted(guess.vector)}  # the argument that holds the variables")
    if guess.scores and not guess.scores_have_names:
        lines.append(f"scores = {as_value(guess.scores)}")
    if len(guess.scores) > 1:
        objective = next(filter(sounds_like_an_objective, guess.scores), guess.scores[0])
        other = next(score for score in guess.scores if score != objective)
        lines.append(f"objective = {quoted(objective)}")
        lines.append(
            f"# limits = {{ {as_key(other)} = {{ max = 0.01 }} }}  # any that the search applies itself"
        )
    lines.append("# maximise = true  # if more is better")
    lines += ["", "# The ranges are guessed from the values that the script passed while it was watched."]
    lines += _variables(numbered_where_unnamed(guess.names), guess.ranges)
    text = (
        f"The script calls {guess.function_name} again and again, so that is taken for its function, unless --function "
        f"names another. Its ranges are a guess, and so are the objective and the lack of limits: confirm "
        f"them in {file.name}."
    )
    return lines, [placeholder("model.variables", text)]


def _variables(names: Sequence[str], ranges: Sequence[Span]) -> list[str]:
    lines = ["[model.variables]"]
    for name, span in zip(names, ranges, strict=True):
        low = span.low if math.isfinite(span.low) else min(0, span.high - _PLACEHOLDER_WIDTH)
        high = span.high if math.isfinite(span.high) else low + _PLACEHOLDER_WIDTH
        lines.append(f"{as_key(name)} = {as_value(range_table(span._replace(low=low, high=high)))}")
    return lines

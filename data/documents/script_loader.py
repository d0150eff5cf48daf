"""From a case with `model.script` to a whole table `[model]`: what the case leaves out, the script's own call gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gridgap.data.documents.document import SCRIPT_SUFFIXES
from gridgap.data.user_code import is_dotted_name, readable_file
from gridgap.data.validation import shown, validate
from gridgap.models.errors import InputError, suggest
from gridgap.models.function.rehearsal import Rehearsal
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.function.target import Target
from gridgap.models.notices import Kind, Notice, Severity
from gridgap.models.parameters import Span
from gridgap.models.scripts.script import Script, Variables
from gridgap.models.scripts.search import Guess, Search
from gridgap.models.solve.function.problem import space_of
from gridgap.models.user_code.inputs import Inputs

Table = dict[str, Any]
#: Two runs of a script are held against each other on up to this many designs.
COMPARED_DESIGNS = 48
_COMPLETED = ("variables", "limits")


class OpenedScript(NamedTuple):
    table: Table  # with all that the script gives
    target: Target
    notices: list[Notice]


def as_far_as_it_stands_alone(table: Any) -> Any:
    """Beside a script's optimiser, a variable or a limit may lack keys. It is checked once that has given them."""
    if not (isinstance(table, dict) and "script" in table and "function" not in table):
        return table
    return {key: value for key, value in table.items() if not (key in _COMPLETED and _holds_tables(value))}


def _holds_tables(value: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(inner, dict) for inner in value.values())


def settings_of(table: Table, subject: str) -> FunctionSettings:
    """A script stands in them by its name alone, so that a study stays the same when its folder is moved."""
    faults: list[str] = []
    model = validate(FunctionSettings, table, "model", faults)
    if model is None:
        raise InputError.listing(subject, faults)
    return model.model_copy(update={"script": Path(model.script).name}) if model.script else model


def script_target(model: FunctionSettings, folders: tuple[Path, ...]) -> Target:
    if not (isinstance(model.script, str) and model.script.lower().endswith(SCRIPT_SUFFIXES)):
        raise InputError(f"model.script: {shown(model.script)} must name a file that ends in .py or .ipynb.")
    if model.function is not None and not (
        isinstance(model.function, str) and is_dotted_name(model.function)
    ):
        raise InputError(
            f"model.function: beside model.script, {shown(model.function)} must be the bare name of a function, "
            'as in "cost".'
        )
    if model.objective in model.also:
        raise InputError(
            "model.objective: must be a score of model.function. Swap that with the one in model.also."
        )
    if wrong := [name for name in model.also if not is_dotted_name(name) or name == model.function]:
        raise InputError(
            f"model.also: {shown(wrong[0])} must be the bare name of another function than model.function."
        )
    try:
        path = readable_file(model.script, getattr(model.script, "folders", folders))
    except InputError as error:
        raise InputError(f"model.script: {error}") from None
    function = model.function and str(model.function)
    variables = _wholeness(model) if function else {}
    script = Script(
        path.name,
        function,
        model.call,
        model.vector,
        tuple(model.arguments),
        tuple(model.answers),
        variables,
        also=tuple(model.also),
        files=dict(model.files),
        is_sure_to_call_an_optimiser="call" in model.model_fields_set and not function,
    )
    inputs = Inputs(path.parent)
    inputs.working_folder = (path.parent / (model.folder or "")).resolve()
    if not inputs.working_folder.is_dir():
        raise InputError(
            f"model.folder: {inputs.working_folder} is no folder. Its path starts from the script's own."
        )
    return Target("script", path.name, inputs, script, parameters=model.parameter_values)


def _wholeness(model: FunctionSettings) -> Variables:
    return {name: variable.span.has_whole_values for name, variable in model.variables.items()}


def open_script(
    table: Table, model: FunctionSettings, subject: str, folders: tuple[Path, ...]
) -> OpenedScript:
    """`model` is the table `as_far_as_it_stands_alone`."""
    target = script_target(model, folders)
    with Rehearsal(target, model.call_limit_s) as rehearsal:
        search = rehearsal.found
        if isinstance(search, Guess):
            raise InputError(
                f"The script {target.shown} calls no optimiser that gridgap knows. It seems to search by code of its "
                f"own, which calls {search.function_name} at {search.place}. {_drafting(model)} for that: confirm its "
                "ranges and limits, and then give the case in place of the script. If it does call an optimiser "
                "later, --set model.call=1 waits for that."
            )
        if rehearsal.files:
            table = table | {"files": rehearsal.files}
        if search.optimiser:
            table = table | _objective(model, search)
            table["variables"] = _variables(table.get("variables", {}), search, model)
            table["limits"] = _limits(table.get("limits", {}), search)
        if model.also and not (model.objective or model.scores):  # or a further score would be taken for it
            table = table | {"objective": "cost"}
        model = settings_of(table, subject)
        space = space_of("", model)
        answers = rehearsal.answers(_wholeness(model), space.values(space.sample(COMPARED_DESIGNS)))
        notices = []
        if search.caution:
            notices.append(Notice(f"{_the_call(model, search)}, {search.caution}", Kind.INPUT, search.place))
        if search.passes_fractions:
            unrounded = rehearsal.unrounded(list(model.variables), answers.designs[0])
            notices += _about_fractions(unrounded, model, search)
        if search.optimiser and "call" not in table:
            notices += _about_further_calls(rehearsal.further_calls(), model, search)
        if search.script_calls_it:
            notices += rehearsal.later_calls(_wholeness(model), answers).notices
    target = replace(
        target,
        shown=f"{target.shown}:{search.function_name}",
        what=replace(
            target.what, variables=_wholeness(model), files=rehearsal.files, declared=search.declared
        ),
        fellow_answers=answers,
    )
    return OpenedScript(table, target, [*rehearsal.repairs, *notices])


def _about_fractions(places: list[int], model: FunctionSettings, search: Search) -> list[Notice]:
    variables = list(_wholeness(model).items())
    names = [name for place, (name, is_whole) in enumerate(variables) if is_whole and place in places]
    if not names:
        return []
    text = (
        f"{_the_call(model, search)}, which passes fractions for {', '.join(names)}, and the function does not round "
        "them. gridgap takes whole numbers, as the script declares, so the script's own result may be better than "
        f"the optimum. --set model.variables.{names[0]}.continuous=true allows fractions."
    )
    return [Notice(text, Kind.INPUT, search.place)]


def _about_further_calls(places: list[str], model: FunctionSettings, search: Search) -> list[Notice]:
    if not places:
        return []
    text = (
        f"{_the_call(model, search)}, and that first call is taken. It may call an optimiser again, at "
        f"{' and at '.join(places[:3])}. --set model.call=2 takes the second call, and so on."
    )
    return [Notice(text, Kind.INPUT, search.place, Severity.NOTE)]


def _the_call(model: FunctionSettings, search: Search) -> str:
    return f"The script {Path(model.script).name} calls {search.optimiser} at {search.place}"


def _drafting(model: FunctionSettings) -> str:
    return f"`gridgap init --script {model.script}` drafts a case"


# The objective and the limits.


def objective_name(search: Search) -> str:
    return "fitness" if search.maximise else "cost"


def _objective(model: FunctionSettings, search: Search) -> Table:
    """The case may give the optimiser's one objective any name."""
    constraints = [constraint.name for constraint in search.constraints]
    if model.scores:
        raise InputError(
            f"model.scores: {_the_call(model, search)}, which says what its scores are. Leave this key out. "
            "model.objective can name the objective."
        )
    if search.objectives and model.objective not in search.objectives:
        raise InputError(
            f"{_the_call(model, search)}, with the objectives {', '.join(search.objectives)}. Say which to optimise, "
            f"as in --set model.objective=f1. For their front, give `gridgap front` both that and "
            f"--objectives {_for_a_front(search)}."
        )
    if model.objective in constraints:
        raise InputError(
            f'model.objective: "{model.objective}" is the name of one of the script\'s constraints.'
        )
    maximise = search.objectives.get(model.objective or "", search.maximise)
    return {
        "objective": model.objective or objective_name(search),
        "maximise": model.maximise if "maximise" in model.model_fields_set else maximise,
    }


def _for_a_front(search: Search) -> str:
    return ",".join(
        [f"max:{name}" if is_maximised else name for name, is_maximised in search.objectives.items()][:2]
    )


def limits_of(search: Search) -> dict[str, Table]:
    return {
        name: {end: bound for end, bound in (("min", low), ("max", high)) if math.isfinite(bound)}
        for name, low, high, *_ in search.constraints
    }


def _limits(given: Mapping[str, Table], search: Search) -> dict[str, Table]:
    limits = limits_of(search)
    return limits | {name: limits.get(name, {}) | ends for name, ends in given.items()}


# The variables.


def numbered_where_unnamed(names: Sequence[str | None]) -> list[str]:
    numbered = [f"x{position + 1}" for position in range(len(names))]
    return [
        name if name and name not in numbered else number
        for name, number in zip(names, numbered, strict=True)
    ]


def range_table(span: Span) -> Table:
    """Without an end that is infinite."""
    table: Table = {
        end: bound for end, bound in (("min", span.low), ("max", span.high)) if math.isfinite(bound)
    }
    return table | ({"step": span.step} if span.step else {"continuous": not span.whole})


def _variables(given: Mapping[str, Table], search: Search, model: FunctionSettings) -> dict[str, Table]:
    """The case either changes some by the script's names for them, or lists all in order, by names of its own."""
    names = numbered_where_unnamed(search.names)
    if not set(given) <= set(names):
        _check_that_all_are_listed(list(given), names, _the_call(model, search))
        names = list(given)

    if search.why_unsure_of_ranges:
        if len(given) < len(names):
            raise InputError(
                f"{_the_call(model, search)}, but {search.why_unsure_of_ranges}. So the case must give the "
                f"variables' ranges. {_drafting(model)} for you to confirm."
            )
        return {name: given[name] for name in names}

    variables = {
        name: _merged(range_table(span), given.get(name, {}))
        for name, span in zip(names, search.ranges, strict=True)
    }
    if unbounded := [name for name, table in variables.items() if not {"min", "max"} <= table.keys()]:
        raise InputError(
            f"{_the_call(model, search)}, with no finite range for {', '.join(unbounded)}, and a proof needs one. "
            f"Give the optimiser bounds. Or else {_drafting(model)}, in which to put them. If this call is not the "
            f"search, --set model.call={model.call + 1} takes the next."
        )
    for name, span in zip(names, search.ranges, strict=True):
        if span.low > span.high and name not in given:
            kind = "whole number" if span.whole else "number"
            raise InputError(
                f"{_the_call(model, search)}, with a range for {name} that holds no {kind}. See that its lower bound "
                "comes first, or give its min and max in model.variables."
            )
    return variables


def _merged(of_the_script: Table, of_the_case: Table) -> Table:
    kinds = {"continuous", "step"}
    replaced = kinds if kinds & of_the_case.keys() else set()
    return {key: value for key, value in of_the_script.items() if key not in replaced} | of_the_case


def _check_that_all_are_listed(given: list[str], names: list[str], the_call: str) -> None:
    if len(given) != len(names):
        unknown = next(name for name in given if name not in names)
        raise InputError(
            f'model.variables: {the_call}, with {len(names)} variables, none of which it calls "{unknown}". '
            f"{suggest(unknown, names)} To rename them, list all {len(names)} in order."
        )
    for position, name in enumerate(given):
        if name in names and names[position] != name:
            raise InputError(
                f"model.variables: {name} stands at place {position + 1}, but at place {names.index(name) + 1} in the "
                f"script. List them in its order: {', '.join(names)}."
            )

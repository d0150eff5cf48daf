"""From a case with `[model]` to its problem. The function is loaded and called, to learn its scores."""

import math
import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from gridgap.data.documents.case_file import read_case_file
from gridgap.data.documents.claims import Claim
from gridgap.data.documents.document import Document, override
from gridgap.data.documents.loaded_problem import LoadedProblem
from gridgap.data.documents.script_loader import as_far_as_it_stands_alone, open_script, settings_of
from gridgap.data.user_code import is_dotted_name, readable_file
from gridgap.data.validation import shown, validate
from gridgap.models.errors import InputError
from gridgap.models.function.octave import signature_in, with_outputs_named
from gridgap.models.function.parameters import (
    Parameter,
    possible_parameters,
    settled_parameters,
    with_parameters,
)
from gridgap.models.function.score_layout import limited_scores, positions_named
from gridgap.models.function.scoring import ScoreSource
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.function.target import Target
from gridgap.models.notices import Kind, Notice, as_notice, write_warnings
from gridgap.models.solve.function.problem import FunctionProblem, space_of
from gridgap.models.system.case import GROUPS, TABLES
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import handed_over


class LoadedFunction(LoadedProblem, FunctionProblem):
    #: The table `[model]`, with all that a script's own call gives. Its `document` has only what the case says.
    completed_table: dict[str, Any]
    #: Whether the case lists no parameter itself, so that any that it has came singly, as by `--set`.
    parameters_are_only_set = False

    def possible_parameters(self) -> list[Parameter]:
        """The numbers that the case could set, and that the function rests on. It is loaded once more for this."""
        return possible_parameters(self.source.caller.target, self.model.call_limit_s)

    def report(self) -> dict[str, Any]:
        how_it_is_scored = self.source.report(
            self.needed
        )  # this traces the function, which may add to the remarks
        notices = dict.fromkeys(map(as_notice, [*self.warnings, *self.remarks()]))
        return super().report() | {
            "variable_steps": {name: span.step for name, span in self.spans.items() if span.step},
            "function": self.shown,
            "scores": self.scores,
            "objective": self.target,
            "maximise": self.sign < 0,
            "limits": {limit.key: limit.value for limit in self.limits},
            "parameters": {parameter.name: _described(parameter) for parameter in self.parameters},
            "designs": self.size if self.size < math.inf else None,
            **how_it_is_scored,
            # The source's report has the findings under a separate key.
            **write_warnings(notice for notice in notices if notice.kind != Kind.FINDING),
        }

    def _changed(self, overrides: Mapping[str, Any]) -> "LoadedFunction":
        """A script is read afresh for all but other limits, since a parameter may move its ranges and constraints."""
        completed = override(self.document | {"model": self.completed_table}, overrides, self.folders)
        try:
            document = override(self.document, overrides, self.folders)
        except InputError:  # a key is removed that only the script has given
            document = completed
        if not _differs_only_in_limits(completed["model"], self):
            return load_function_case(document, self.subject, self.folders)
        problem = load_function_case(completed, self.subject, self.folders, earlier=self)
        problem.document = problem.document | {"model": document["model"]}
        return problem


def _described(parameter: Parameter) -> dict[str, Any]:
    return {key: value for key, value in asdict(parameter).items() if key != "name"}


def load_function_case(
    document: Document, subject: str, folders: tuple[Path, ...], earlier: LoadedFunction | None = None
) -> LoadedFunction:
    """`earlier` differs from it in its limits alone. The two then share their function and its calls."""
    of_systems = [name for name in (*TABLES, *GROUPS) if name in document]
    faults = [
        f"{name}: cannot stand beside [model], whose function is the whole system." for name in of_systems
    ]
    claims = document.get("claims", [])
    if isinstance(claims, list):
        claims = list(map(_with_scores_gathered, claims))
    case_file = read_case_file(
        document | {"claims": claims}, subject, folders, ["model", *of_systems], faults
    )
    table = document["model"]
    model = validate(FunctionSettings, as_far_as_it_stands_alone(table), "model", faults)
    if model is None or faults:
        raise InputError.listing(subject, faults)

    script_notices: list[Notice] = []
    if earlier:
        source = earlier.source
        script_notices = list(earlier.script_notices)
        model = settings_of(table, subject)
    elif model.script is not None:
        table, target, script_notices = open_script(table, model, subject, folders)
        model = settings_of(table, subject)
        source = _source_of(target, model)
    else:
        source = open_source(model, folders)
    try:
        problem = LoadedFunction(
            case_file.top_level.name, model, source.caller.target.shown, source.names, source
        )
    except InputError as error:
        raise InputError.listing(subject, error.faults) from None
    problem.remember(case_file)
    problem.completed_table = table
    problem.script_notices = script_notices
    if model.parameters:
        _take_parameters(problem, subject)
    problem.warnings += [*script_notices, *problem.unused_answers()]
    if source.caller.erratic:
        problem.warnings.append(source.caller.erratic)
    return problem


def _take_parameters(problem: LoadedFunction, subject: str) -> None:
    """Where the case sets no value, only now is there one to hold against the parameter's range."""
    settled = settled_parameters(problem.source.caller, problem.model.call_limit_s)
    faults = [
        f"model.parameters.{name}: {fault}."
        for name, entry in problem.model.parameters.items()
        if (fault := entry.fault_of(settled.in_use[name]))
    ]
    if faults:
        raise InputError.listing(subject, faults)
    problem.parameter_values = settled.in_use
    problem.warnings += settled.notices


def _with_scores_gathered(claim: Any) -> Any:
    """A claim may give a figure under the name of any of the function's scores. Those go under `scores`."""
    if not isinstance(claim, dict):
        return claim
    gathered = {name: value for name, value in claim.items() if name in Claim.model_fields}
    if scores := {name: value for name, value in claim.items() if name not in gathered}:
        gathered["scores"] = scores
    return gathered


def _differs_only_in_limits(table: dict[str, Any], earlier: LoadedFunction) -> bool:
    model = validate(FunctionSettings, table, "model", [])
    before = FunctionSettings.model_validate(earlier.completed_table)
    return (
        model is not None
        and before.model_copy(update={"limits": model.limits}) == model
        and repr(before.parameter_values) == repr(model.parameter_values)  # in Python, True equals 1
        and list(before.variables) == list(model.variables)  # equal dicts may differ in their order
        and set(limited_scores(model, earlier.source.names)) <= set(earlier.source.names)
    )


def open_source(model: FunctionSettings, folders: tuple[Path, ...]) -> ScoreSource:
    try:
        if model.function is None:
            target = _command_target(model.command, folders)
        else:
            target = find_target(model.function, folders)
    except InputError as error:
        key = "command" if model.function is None else "function"
        raise InputError(f"model.{key}: {error}") from None
    target = with_parameters(target, model.parameter_values)
    if target.kind == "octave":
        model = with_outputs_named(model, target.folder / target.what)
    return _source_of(target, model)


def _source_of(target: Target, model: FunctionSettings) -> ScoreSource:
    target = replace(target, expected=positions_named(model), scores=tuple(model.scores))
    with target.first_calls():
        return ScoreSource(target, model, space_of("", model))


# Where the function is.


def find_target(function: Any, folders: tuple[Path, ...]) -> Target:
    if callable(function):
        code = handed_over(function)
        return Target("object", code.name, code.inputs, function)
    text = function if isinstance(function, str) else ""
    folders = getattr(function, "folders", folders)
    if octave := re.fullmatch(r"(?P<file>.+\.m)(?::(?P<name>\w+))?", text):
        return _octave_target(readable_file(octave["file"], folders), octave["name"])
    file_or_module, _, name = text.rpartition(":")
    if is_dotted_name(name) and file_or_module.endswith(".py"):
        path = readable_file(file_or_module, folders)
        return Target("file", f"{path.name}:{name}", Inputs(path.parent), path.name, name)
    if is_dotted_name(name) and is_dotted_name(file_or_module):
        return Target("module", str(text), Inputs(folders[0]), file_or_module, name)
    raise InputError(f'{shown(function)} must be "file.py:name", "package.module:name" or "file.m".')


def _octave_target(path: Path, name: str | None) -> Target:
    signature = signature_in(path)
    if name not in (None, path.stem, signature and signature.name):
        raise InputError(
            f'"{name}" is not the first function of {path.name}, and Octave can call no other from outside. '
            f"Move it to a file of its own, {name}.m."
        )
    return Target("octave", path.name, Inputs(path.parent), path.name, path.stem)


def _command_target(command: Any, folders: tuple[Path, ...]) -> Target:
    try:
        words = shlex.split(command, posix=os.name != "nt") if isinstance(command, str) else command
    except ValueError:
        words = None
    if not (isinstance(words, list) and words and all(isinstance(word, str) for word in words)):
        raise InputError(f'{shown(command)} must be a program and its arguments, as in ["julia", "mine.jl"].')
    name = " ".join(Path(word).name or word for word in words)[:80]
    folders = getattr(command, "folders", folders)
    return Target("command", name, Inputs(folders[0]), list(map(str, words)))

"""The table `[model]` of a case."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from gridgap.models.parameters import (
    Between,
    CaseTable,
    Label,
    Mathematics,
    Range,
    Whole,
    key,
    math_label_key,
    needs,
    one_of,
)

MAX_VARIABLES = 200


class FunctionVariable(Range):
    """One entry of the array that the function takes."""

    label: Label | None = key("Its name in tables and figures", None)
    math_label: Mathematics | None = math_label_key()
    unit_label: Label | None = key('What 1 of it is, in tables and figures, as `"kW"` or `"2.5 kWh"`', None)


class FunctionSettings(CaseTable):
    """A function that turns sizes into scores, in place of every table of a system."""

    script: Any = key("A script or a notebook, which is run until it calls an optimiser or `function`", None)
    function: Any = key(
        '`"file.py:name"`, `"package.module:name"` or `"file.m"`; beside `script`, a bare name. It is run',
        None,
    )
    command: Any = key(
        "In its place, a program and its arguments: a design a line in, scores a line out", None
    )
    also: list[str] = key(
        "Further functions of the script's, of the same variables. Each gives a score of its name", []
    )
    call: Annotated[Whole, Field(ge=1)] = key(
        "Which of the script's calls of an optimiser, or of `function`, is taken", 1
    )
    vector: str | None = key("The function's argument that holds the variables, if several could", None)
    folder: str | None = key('In which the script is run, from its own, as `".."`', None)
    files: dict[str, str] = key("For a path at which the script seeks a file, where that is now", {})
    arguments: list[str] = key("The script's command-line arguments", [])
    answers: list[str] = key(
        "What the script is told, in turn, at each `input` and each of tkinter's dialogs", []
    )
    variables: Annotated[dict[str, FunctionVariable], Field(min_length=1, max_length=MAX_VARIABLES)] = key(
        "By name, in the order of the function's array. A script's optimiser gives those that are left out",
        {},
    )
    scores: list[str] = key("Names for the numbers of a function that returns several without names", [])
    objective: str | None = key("The score to minimise; `cost`, or the only one, if left out", None)
    maximise: bool = key("Maximise it instead", False)
    limits: dict[str, Between] = key("By score, as `{ lpsp = { max = 0.01 } }`", {})
    unit: Annotated[str, Field(max_length=20)] = key("Of the objective, for tables and figures", "")
    call_limit_s: Annotated[float, Field(gt=0, le=1e6)] = key("A call that takes longer is an error", 300.0)
    record: bool = key("Try to trace and compile a Python function. If false, it is only called", True)
    label: Literal["synthetic", "reconstructed"] | None = key("Marks every result, if its data is", None)

    @classmethod
    def conflicts(cls, given: Mapping[str, Any]) -> Iterator[str]:
        if "script" in given:
            yield from one_of(given, "script", "command")
        else:
            yield from one_of(given, "function", "command")
        for name in ("also", "call", "vector", "folder", "files", "arguments", "answers"):
            yield from needs(given, name, "script")
        for name in ("also", "vector"):
            yield from needs(given, name, "function")
        if "variables" not in given and ("function" in given or "script" not in given):
            yield "variables: is missing."

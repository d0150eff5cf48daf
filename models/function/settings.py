"""The table `[model]` of a case."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gridgap.models.function.series_settings import FunctionSeries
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


def _plain_value(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _plain_value(value.tolist())
    if isinstance(value, list):
        return list(map(_plain_value, value))
    if isinstance(value, str | PurePath):
        return str(value)
    if not isinstance(value, int | float) or not abs(value) < 1e308:
        raise ValueError("must be a finite number, true or false, a text or a list of those")
    return value


class ParameterEntry(CaseTable):
    """An argument of the function, or a name that its file assigns at the top level. A bare value is its `value`."""

    value: Annotated[Any, AfterValidator(_plain_value)] = key(
        "A number, true or false, a text or a list; the script's own if left out", None
    )
    label: Label | None = key("Its name in tables and figures", None)
    unit: Annotated[str, Field(max_length=20)] = key("Of its value, for tables and figures", "")
    min: float | None = key("The least value that it may be given, also by `gridgap sensitivity`", None)
    max: float | None = key("The largest", None)

    @model_validator(mode="after")
    def _within_its_range(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min must not be above max")
        if self.value is not None and (fault := self.fault_of(self.value)):
            raise ValueError(fault)
        return self

    def fault_of(self, value: Any) -> str | None:
        if self.min is None and self.max is None:
            return None
        if type(value) not in (int, float):
            return "has a min or a max, so its value must be a number"
        if self.min is not None and value < self.min:
            return f"its value, {value}, is below its min of {self.min:g}"
        if self.max is not None and value > self.max:
            return f"its value, {value}, is above its max of {self.max:g}"
        return None


def _as_tables(entries: Any) -> Any:
    if not isinstance(entries, dict):
        return entries
    return {name: entry if isinstance(entry, dict) else {"value": entry} for name, entry in entries.items()}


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
    parameters: Annotated[dict[str, ParameterEntry], BeforeValidator(_as_tables)] = key(
        "By name, values to set in the script, as `{ fuel_price = 1.5 }`, or tables that describe them", {}
    )
    scores: list[str] = key("Names for the numbers of a function that returns several without names", [])
    objective: str | None = key("The score to minimise; `cost`, or the only one, if left out", None)
    maximise: bool = key("Maximise it instead", False)
    limits: dict[str, Between] = key("By score, as `{ lpsp = { max = 0.01 } }`", {})
    unit: Annotated[str, Field(max_length=20)] = key("Of the objective, for tables and figures", "")
    series: dict[str, FunctionSeries] = key("Labels, units and roles for the function's arrays, by name", {})
    steps: Annotated[Whole, Field(ge=2)] | None = key("The length of its series, if that is in doubt", None)
    step_hours: Annotated[float, Field(gt=0, le=8784)] | None = key(
        "The length of one step of its series. If left out, 1 is assumed and nothing is given per year", None
    )
    costs: list[str] = key(
        'The parts of its cost, or the dict that holds them. `"-salvage"` is subtracted', []
    )
    call_limit_s: Annotated[float, Field(gt=0, le=1e6)] = key("A call that takes longer is an error", 300.0)
    record: bool = key("Try to trace and compile a Python function. If false, it is only called", True)
    label: Literal["synthetic", "reconstructed"] | None = key("Marks every result, if its data is", None)

    @property
    def parameter_values(self) -> dict[str, Any]:
        """None for one that keeps the script's own."""
        return {name: entry.value for name, entry in self.parameters.items()}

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

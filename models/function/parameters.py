"""A function's parameters, seen from gridgap's side: those that its case lists, and those that it could have.

`scripts/parameters` sets them, where the function is loaded.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from gridgap.models.errors import InputError
from gridgap.models.function.channel import ChildChannel
from gridgap.models.function.settings import FunctionSettings, ParameterEntry
from gridgap.models.function.target import Target
from gridgap.models.parameters import Floats

if TYPE_CHECKING:
    from gridgap.models.function.caller import Caller
    from gridgap.models.user_code.parameter_names import ParameterNames, Settled


@dataclass(frozen=True)
class Parameter:
    """`value` is the one in use: the case's if it `is_set`, and else the script's own. None if it is no plain data."""

    name: str
    value: Any
    label: str | None = None
    unit: str = ""
    min: float | None = None
    max: float | None = None
    is_set: bool = False

    @property
    def key(self) -> str:
        """For `--set` and `changed`. Without the quotes, "limits.max" would be the `max` of the parameter limits."""
        is_quoted = "." in self.name and self.name.rpartition(".")[2] in ParameterEntry.model_fields
        return f'model.parameters."{self.name}"' if is_quoted else f"model.parameters.{self.name}"

    @property
    def title(self) -> str:
        return self.label or self.name


def listed_parameters(model: FunctionSettings, in_use: Mapping[str, Any]) -> list[Parameter]:
    return [
        Parameter(
            name,
            in_use.get(name, entry.value),
            entry.label,
            entry.unit,
            entry.min,
            entry.max,
            entry.value is not None,
        )
        for name, entry in model.parameters.items()
    ]


def with_parameters(target: Target, values: Mapping[str, Any]) -> Target:
    """None keeps the script's own value. A function that was handed over gets its arguments here and now."""
    if not values:
        return target
    if not target.is_python:
        raise InputError(
            f"model.parameters: gridgap sets those of Python alone, and {target.shown} is run by another program. "
            "Change the value in its file, or pass it in model.command."
        )
    if target.kind != "object":
        return replace(target, parameters=dict(values))

    from gridgap.models.user_code.loader import handed_over

    keywords = {}
    settled = _names_of(target.what).settle(
        values, lambda argument, value: keywords.update({argument.name: value})
    )
    if settled.faults:
        raise InputError.listing(f"The function {target.shown}", settled.faults)
    if keywords:
        function = partial(target.what, **keywords)
        target = replace(target, what=function, inputs=handed_over(function).inputs)
    return replace(target, parameters=dict(values))


def settled_parameters(caller: "Caller", limit_s: float) -> "Settled":
    """The values in use, and what is to be said of them. The function must have parameters."""
    target = caller.target
    if target.kind == "object":  # whose defaults are the values by now
        _refuse_a_cache_of_designs(target, caller.first)
        return _names_of(target.what).settle(dict.fromkeys(target.parameters), lambda *_: None)
    return caller.channel.apply(_settled, (), limit_s)


def _refuse_a_cache_of_designs(target: Target, called: Floats) -> None:
    """A function that was handed over is one and the same for all values, and so is its cache."""
    from gridgap.models.user_code.further_arguments import dicts_held

    keys = tuple(called.tolist()), called.tobytes(), called.astype(int).tobytes()
    is_set = any(value is not None for value in target.parameters.values())
    if is_set and any(key in held for held in dicts_held(target.what) for key in keys):
        raise InputError(
            f"model.parameters: the function {target.shown} keeps a dict by the design alone, which may give it the "
            'results of other values. Put the values in that key, or name its file, as in function = "mine.py:cost".'
        )


def possible_parameters(target: Target, limit_s: float) -> list[Parameter]:
    """The numbers that a case could set, and that the function rests on. A file is loaded once more for this."""
    if not target.is_python:
        return []
    if target.kind == "object":
        values = _names_of(target.what).possible()
    else:
        channel = ChildChannel(replace(target, seeks_parameters=True), limit_s)
        values = channel.apply(_possible, (), limit_s)
        channel.close()
    return [Parameter(name, value) for name, value in values.items()]


def _names_of(function: Callable[..., Any]) -> "ParameterNames":
    from gridgap.models.user_code.further_arguments import Callee, further_arguments
    from gridgap.models.user_code.parameter_names import ParameterNames

    return ParameterNames(further_arguments(Callee(function), partials_pass=False), None)


# In the function's process.


def _settled(_: Callable[..., Any]) -> "Settled":
    from gridgap.models.scripts.parameters import ParameterSetter

    return ParameterSetter.current.settled


def _possible(_: Callable[..., Any]) -> dict[str, Any]:
    from gridgap.models.scripts.parameters import ParameterSetter

    return ParameterSetter.current.possible()

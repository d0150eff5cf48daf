"""The settings that a run really had, as plain values that can be saved with it."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.user_code.loader import UserCode

#: Who set a value: the user, the script whose own search it is, gridgap, or a default of the library or of a function.
USER = "user"
SCRIPT = "script"
GRIDGAP = "gridgap"
LIBRARY = "library"
FUNCTION = "function"
#: A longer list is data rather than a setting, and only its length is recorded.
LONGEST_LIST = 20


@dataclass(frozen=True)
class UsedSettings:
    """The value of each setting that took effect, and who set it."""

    values: dict[str, Any] = field(default_factory=dict)
    set_by: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)  # given by the user, and without effect

    def to_dict(self) -> dict[str, Any]:
        return {
            "values": self.values,
            "set_by": self.set_by,
            "ignored": self.ignored,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "UsedSettings":
        return cls(
            values=stored["values"],
            set_by=stored["set_by"],
            ignored=stored.get("ignored", []),
        )


def plain(value: Any) -> Any:
    """The value as JSON can hold it. A function or any other object is known by its name."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, list | tuple | dict) and len(value) > LONGEST_LIST:
        return f"{len(value):,} values"
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    return str(getattr(value, "__name__", type(value).__name__))


def used_settings(
    values: Mapping[str, Any], given: Collection[str], default_by: str, chosen: Collection[str] = ()
) -> UsedSettings:
    """`values` are those that took effect. The user has `given` some, and gridgap has `chosen` some."""
    set_by = {}
    for name in values:
        if name in given:
            set_by[name] = USER
        elif name in chosen:
            set_by[name] = GRIDGAP
        else:
            set_by[name] = default_by
    ignored = sorted(name for name in given if name not in values)
    return UsedSettings({name: plain(value) for name, value in values.items()}, set_by, ignored)


def defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    """The default of each parameter that has one."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # a compiled function has no signature
        return {}
    return {name: entry.default for name, entry in parameters.items() if entry.default is not entry.empty}


def settings_of_function(search: Callable[..., Any]) -> UsedSettings:
    """The arguments with which a user's own method is called, beyond the bounds, the evaluator and the generator."""
    given: dict[str, Any] = {}
    positional: list[Any] = []
    while isinstance(search, partial | UserCode):
        if isinstance(search, UserCode):
            search = search.function
            continue
        given = search.keywords | given
        positional = [*search.args, *positional]
        search = search.func
    try:
        signature = inspect.signature(search)
    except (TypeError, ValueError):
        return used_settings(given, given, FUNCTION)
    positional_kinds = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    positional_names = [
        name for name, entry in signature.parameters.items() if entry.kind in positional_kinds
    ]
    given = dict(zip(positional_names, positional, strict=False)) | given
    filled = positional_names[: len(positional) + 3]  # with the bounds, the evaluator and the generator
    defaults = {name: value for name, value in defaults_of(search).items() if name not in filled}
    return used_settings(defaults | given, given, FUNCTION)

"""Validates one table of a case, and words every fault with its key, its value and a remedy."""

import json
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from gridgap.models.errors import suggest
from gridgap.models.parameters import CaseTable, Range

T = TypeVar("T", bound=CaseTable)

#: By the type of pydantic's error.
_WORDING = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "float_type": "must be a number, without quotes",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false, without quotes",
    "string_type": "must be text in quotes",
    "list_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "literal_error": "must be {expected}",
    "value_error": "{error}",
}


def shown(value: Any) -> str:
    """A value much as TOML writes it, cut short."""
    text = json.dumps(value, default=str, ensure_ascii=False, skipkeys=True)
    return text if len(text) <= 60 else text[:57] + "..."


def validate(kind: type[T], given: Any, key: str, faults: list[str]) -> T | None:
    """The table that stands under this dotted key, or None once its faults have been added to the list."""
    if not isinstance(given, Mapping):
        faults.append(f"{key} = {shown(given)}: must be a table.")
        return None
    conflicts = [f"{key}.{conflict}".lstrip(".") for conflict in kind.conflicts(given)]
    try:
        table = kind.model_validate(dict(given))
    except ValidationError as error:
        faults += [_worded(details, kind, key) for details in error.errors()]
        table = None
    faults += conflicts
    return None if conflicts else table


def _worded(error: Mapping[str, Any], kind: type[CaseTable], key: str) -> str:
    """One of pydantic's errors, in the case file's terms."""
    path = error["loc"]
    value = error["input"]
    place = key + "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    place = place.lstrip(".")
    if error["type"] == "missing":
        return f"{place}: is missing."
    if error["type"] == "extra_forbidden":
        known_keys = _table_at(kind, path[:-1]).model_fields
        return f"{place}: is not a known key. {suggest(str(path[-1]), known_keys)}"

    bounds = error.get("ctx", {})
    wording = _WORDING[error["type"]].format(**bounds) if error["type"] in _WORDING else error["msg"].lower()
    is_above_share = bounds.get("le", bounds.get("lt")) == 1 and 1 < value <= 100
    is_below_rate = -1 < bounds.get("ge", 0) < 0 and value / 100 >= bounds["ge"]
    if is_above_share or is_below_rate:
        wording += f". For {value:g}%, write {value / 100:g}"
    if isinstance(value, Mapping):
        return f"{place}: {wording}."
    return f"{place} = {shown(value)}: {wording}."


def _table_at(kind: type[CaseTable], path: tuple[Any, ...]) -> type[CaseTable]:
    """The kind of table that stands at this path within one of this kind."""
    names = iter(path)
    for name in names:
        annotation = kind.model_fields[name].annotation
        types = [part for part in (annotation, *typing.get_args(annotation)) if isinstance(part, type)]
        tables = [part for part in types if issubclass(part, CaseTable)]
        if not tables:
            return Range  # a rule's setting
        if typing.get_origin(annotation) is dict:
            next(names, None)  # the user chose that name
        kind = tables[0]
    return kind

"""The entries of `[model.parameters]` in a document. Their names may have dots, and so differ from all other keys."""

from typing import Any

from gridgap.models.function.settings import ParameterEntry

PARAMETERS = ["model", "parameters"]


def path_of_key(key: str, document: dict[str, Any]) -> list[str]:
    """The names of the tables that lead to a dotted key's value, and its own."""
    path = key.split(".")
    if path[:2] != PARAMETERS or len(path) == len(PARAMETERS):
        return path
    whole = key.split(".", 2)[2]
    name, _, last = whole.rpartition(".")
    if name and last in ParameterEntry.model_fields and whole not in entries_in(document):
        return [*PARAMETERS, name.strip("\"'"), last]
    return [*PARAMETERS, whole.strip("\"'")]


def entries_in(document: dict[str, Any]) -> dict[str, Any]:
    model = document.get("model")
    entries = model.get("parameters") if isinstance(model, dict) else None
    return entries if isinstance(entries, dict) else {}


def join_dotted_names(document: dict[str, Any]) -> None:
    """TOML reads `config.price = 2` as a table `config`. It becomes the entry "config.price"."""
    if entries := entries_in(document):
        document["model"]["parameters"] = _joined(entries, "")


def _joined(entries: dict[str, Any], prefix: str) -> dict[str, Any]:
    joined: dict[str, Any] = {}
    for name, entry in entries.items():
        if isinstance(entry, dict) and entry and entry.keys().isdisjoint(ParameterEntry.model_fields):
            joined |= _joined(entry, f"{prefix}{name}.")
        else:
            joined[prefix + name] = entry
    return joined


def set_entry(entries: dict[str, Any], path: list[str], value: Any) -> None:
    """`path` is its name, and perhaps one of its keys. A value keeps the entry's label, unit and range."""
    name, *keys = path
    entry = entries.get(name, {})
    if not keys and (isinstance(value, dict) or not isinstance(entry, dict) or not entry):
        entries[name] = value
    else:
        table = entry if isinstance(entry, dict) else {"value": entry}
        entries[name] = table | {keys[0] if keys else "value": value}

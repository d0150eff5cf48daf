"""A case as plain nested data: read from TOML, merged with the cases that it extends, and overridden.

Nothing is validated here, so any value may be of any type.
"""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridgap.data.cases import bundled, suite
from gridgap.data.documents.parameter_entries import (
    PARAMETERS,
    entries_in,
    join_dotted_names,
    path_of_key,
    set_entry,
)
from gridgap.data.files import BACKSLASH_ADVICE, FileReference, decode, read_bytes
from gridgap.data.size_limits import MAX_CASE_BYTES, MAX_EXTENDS, MAX_NESTING
from gridgap.models.errors import InputError, suggest

Document = dict[str, Any]

FORMAT = 1
#: In `provenance`, the mark of a value that replaced the case's.
OVERRIDDEN = "user"
_KEYS_OF_FILES = ("file", "rule", "script", "function", "command", "extend")
#: A file with one of these stands for a case that has `model.script` alone.
SCRIPT_SUFFIXES = (".py", ".ipynb")
#: These hold tables under names that the user chooses.
_GROUPS = ("sources", "stores", "scenarios")
#: What a word processor, a web page or a chat leaves in a case that is pasted from it.
_PASTED = {
    "```": "Leave out the lines with ```, which only mark code in a web page or a chat.",
    "[“”‘’]": "Curly quotes, as a word processor makes them, are not quotes in TOML.",
    "[\u00a0\u2000-\u200b\u202f\ufeff]": "The line has a no-break space, or the like. Type its spaces again.",
    "[−–]": "The line has a dash or a typeset minus sign. Type a plain - in its place.",
}


class OpenedDocument(NamedTuple):
    document: Document
    subject: str  # what to call it in messages
    folders: tuple[Path, ...]  # in which later overrides look for files


def read_document(
    source: str | os.PathLike[str] | Mapping[str, Any], folder: Path | None = None
) -> OpenedDocument:
    """From the path of a case or a script, a bundled case's name, or a dict whose paths are relative to `folder`."""
    if isinstance(source, Mapping):
        folder = folder or Path.cwd()
        document = {"name": "Case"} | _plain_copy(source, (folder,))
        return OpenedDocument(_resolve(document, folder, chain=()), "The case", (folder,))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A case is a path, a bundled case's name or a dict, not a {type(source).__name__}.")
    path = find_case(source, Path())
    document = _read_file(path, chain=())
    if path in bundled().values():
        return OpenedDocument(document, path.stem, (Path.cwd(),))
    return OpenedDocument(document, path.name, (path.absolute().parent, Path.cwd()))


def override(document: Document, overrides: Mapping[str, Any], folders: tuple[Path, ...]) -> Document:
    """A copy with each dotted key's value replaced whole. None removes a key."""
    document = _plain_copy(document, folders)
    for key, value in overrides.items():
        if value is None:
            _remove(document, [key])
        elif key == "remove":
            _remove(document, value)
        else:
            _set(document, key, value, folders)
    return _resolve(document, Path(), chain=())


def value_at(document: Document, key: str) -> Any:
    """Under a dotted key that is known to be there."""
    value: Any = document
    for name in path_of_key(key, document):
        value = value[name]
    return value


def is_within(key: str, outer: str) -> bool:
    """Whether a dotted key is `outer`, or lies in the table of that name."""
    return key == outer or key.startswith(f"{outer}.")


def parse_toml(text: str, name: str) -> Document:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        message = f"{name} is not valid TOML: {error}."
        if "\\" in str(error) or "hex value" in str(error):
            message += f" {BACKSLASH_ADVICE}"
        elif advice := _advice_on_pasted_text(text, str(error)):
            message += f" {advice}"
        raise InputError(message) from None


def _advice_on_pasted_text(text: str, error: str) -> str | None:
    """What the line at fault holds that looks right, and is not. Where no line is named, any may be at fault."""
    if place := re.search(r"at line (\d+)", error):
        text = text.split("\n")[int(place[1]) - 1]
    return next((advice for pattern, advice in _PASTED.items() if re.search(pattern, text)), None)


def _too_deep(what: str) -> InputError:
    return InputError(
        f"{what} has tables or arrays nested deeper than the limit of {MAX_NESTING}. "
        "Look for brackets or dots that repeat, or for a table that holds itself."
    )


def find_case(name: str | os.PathLike[str], folder: Path) -> Path:
    """A file, or else a bundled case."""
    path = folder / os.path.expanduser(name)
    by_name = bundled() | {f"suite/{problem}": file for problem, file in suite().items()}
    if not os.path.isfile(path) and str(name) in by_name:
        return by_name[str(name)]
    is_bare_word = not path.suffix and len(Path(name).parts) == 1
    if is_bare_word and not os.path.exists(path):
        raise InputError(f'"{name}" is neither a file nor a bundled case. {suggest(str(name), bundled())}')
    return path


def _plain_copy(value: Any, folders: tuple[Path, ...], key: str = "", depth: int = 0) -> Any:
    """A copy in which numpy's scalars are plain and each key that names a file knows its folders.

    `depth` counts the tables and arrays that hold the value.
    """
    if depth > MAX_NESTING:
        raise _too_deep("The case")
    if isinstance(value, Mapping):
        return {
            str(name): _plain_copy(item, folders, name, depth + 1)
            for name, item in value.items()
            if item is not None
        }
    if isinstance(value, list | tuple):
        return [_plain_copy(item, folders, depth=depth + 1) for item in value]
    if key == "power_curve" and isinstance(value, np.ndarray):
        return value.tolist()
    if key in _KEYS_OF_FILES and isinstance(value, str | os.PathLike):
        return value if isinstance(value, FileReference) else FileReference(os.fspath(value), folders)
    return value.item() if isinstance(value, np.generic) else value


# Cases that extend others. `chain` holds the files that have led to this one.


def _read_file(path: Path, chain: tuple[Path, ...]) -> Document:
    if path.suffix.lower() in SCRIPT_SUFFIXES:
        return {"name": path.stem, "model": {"script": FileReference(str(path), (Path.cwd(),))}}
    text = decode(read_bytes(path, MAX_CASE_BYTES), path.name)
    if path.resolve() in chain:
        raise InputError(f"{path.name} extends itself, through {' → '.join(link.name for link in chain)}.")
    if len(chain) > MAX_EXTENDS:
        raise InputError(
            f"{chain[0].name} begins a chain of extended cases above the limit of {MAX_EXTENDS}."
        )
    document = {"name": path.stem} | _plain_copy(parse_toml(text, path.name), (path.absolute().parent,))
    return _resolve(document, path.parent, (*chain, path.resolve()))


def _resolve(document: Document, folder: Path, chain: tuple[Path, ...]) -> Document:
    """Carry out its keys `extends` and `remove`."""
    version = document.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        raise InputError(
            f"format = {version!r}: this version of gridgap reads format {FORMAT}. "
            "A higher number needs a newer gridgap."
        )
    join_dotted_names(document)
    parent = document.pop("extends", None)
    removed = document.pop("remove", [])
    if parent is None:
        _remove(document, removed)
        return document
    if not isinstance(parent, str):
        raise InputError("extends must be the name of a case, or its path, in quotes.")
    base = _read_file(find_case(parent, folder), chain)
    base.pop("description", None)
    _remove(base, removed)
    _merge(base, document)
    return base


def _merge(base: Document, child: Document) -> None:
    """Tables, sources, stores and parameters merge key by key. A value in them, a series too, is replaced whole."""

    def merge(into: Document, name: str, value: Any, key: str, levels: int) -> None:
        if levels > 0 and isinstance(value, dict) and isinstance(into.get(name), dict):
            for inner_name, inner_value in value.items():
                merge(into[name], inner_name, inner_value, f"{key}.{inner_name}", levels - 1)
        else:
            into[name] = value
            _update_provenance(base, key, mark=None if into is base else OVERRIDDEN)

    marks = child.pop("provenance", {})
    if entries_in(base) and entries_in(child):
        for name, entry in child["model"].pop("parameters").items():
            set_entry(entries_in(base), [name], entry)
    for name, value in child.items():
        merge(base, name, value, key=name, levels=2 if name in _GROUPS else 1)
    if marks:
        inherited = base.get("provenance")
        can_merge = isinstance(inherited, dict) and isinstance(marks, dict)
        base["provenance"] = inherited | marks if can_merge else marks


# Changing one key.


def _set(document: Document, key: str, value: Any, folders: tuple[Path, ...]) -> None:
    path = path_of_key(key, document)
    is_of_a_parameter = path[:2] == PARAMETERS and path != PARAMETERS
    parents = PARAMETERS if is_of_a_parameter else path[:-1]
    table = document
    for parent in parents:
        table = table.setdefault(parent, {})
        if not isinstance(table, dict):
            raise InputError(f"{key} cannot be set, since {parent} is not a table. Set {parent} as a whole.")
    value = _plain_copy(value, folders, path[-1], depth=len(path))
    if is_of_a_parameter:
        set_entry(table, path[len(PARAMETERS) :], value)
    else:
        table[path[-1]] = value
        join_dotted_names(document)
    _update_provenance(document, key, OVERRIDDEN)


def _remove(document: Document, keys: Any) -> None:
    if not isinstance(keys, list) or not all(isinstance(key, str) for key in keys):
        raise InputError('remove must be a list of keys, as in remove = ["battery", "sources.pv"].')
    for key in keys:
        *parents, name = path_of_key(key, document)
        table = document
        for parent in parents:
            inner = table.get(parent)
            table = inner if isinstance(inner, dict) else {}
        if name not in table:
            raise InputError(f'remove: the case has no "{key}". {suggest(name, table)}')
        del table[name]
        _update_provenance(document, key, mark=None)


def _update_provenance(document: Document, key: str, mark: str | None) -> None:
    """What the case said of the origin of a value no longer holds once that value is replaced."""
    marks = document.get("provenance")
    if not isinstance(marks, dict):
        return
    for marked in list(marks):
        if is_within(marked, key):
            del marks[marked]
    if mark and not key.startswith("provenance"):
        marks[key] = mark

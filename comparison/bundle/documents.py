"""A case's document as JSON, with a place for each path, and back.

It is the document after `extends` and `--set`, so it serves for a dict as for a file. What JSON cannot hold stands as a
table with the key "$", which says what kind of thing it is.
"""

import math
import os
import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np

from gridgap.comparison.bundle.layout import path_at
from gridgap.comparison.bundle.sources import Place
from gridgap.data.documents.document import Document, parse_toml
from gridgap.data.files import FileReference, locate
from gridgap.models.user_code.places import is_users

_KIND = "$"
_FILE_AND_FUNCTION = re.compile(r"(?P<file>.+\.(?:py|m))(?P<function>:[\w.]+)")
#: The keys whose plain text may be an absolute path that gridgap itself follows.
_KEYS_OF_PATHS = re.compile(r"model\.(folder|files\..+)|scenarios\..+\.(file|rule|function|extend)")


class NotStorable(Exception):
    """Why a case or a method cannot be loaded again, as a sentence."""


def _is_same(first: Any, second: Any) -> bool:
    """An array or a function is the same only as itself."""
    if type(first) is not type(second):
        return False
    if isinstance(first, dict):
        return list(first) == list(second) and all(_is_same(first[name], second[name]) for name in first)
    if isinstance(first, list):
        return len(first) == len(second) and all(map(_is_same, first, second))
    if isinstance(first, str | int | float):
        return first == second and getattr(first, "folders", None) == getattr(second, "folders", None)
    return first is second


def changes_between(base: Document, document: Document, prefix: str = "") -> dict[str, Any]:
    """The overrides that turn the one into the other. A table is replaced whole unless its keys are the same."""
    changes: dict[str, Any] = {name: None for name in base if name not in document}
    for name, value in document.items():
        earlier: Any = base.get(name)
        has_the_same_keys = (
            isinstance(value, dict) and isinstance(earlier, dict) and list(value) == list(earlier)
        )
        if has_the_same_keys and not any("." in inner for inner in value):
            changes |= changes_between(earlier, value, f"{prefix}{name}.")
        elif not _is_same(earlier, value):
            changes[prefix + name] = value
    return changes


@dataclass(frozen=True)
class DocumentPacker:
    place_of: Callable[[Path], Place]
    #: Gives "file.py:name" for the function that was handed over under a key.
    name_of: Callable[[str, Any], FileReference]
    takes_arrays: bool

    def packed(self, value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: self.packed(item, f"{key}.{name}" if key else name) for name, item in value.items()}
        if key == "model.command":
            return self._command(value)
        if isinstance(value, list):
            return [self.packed(item, key) for item in value]
        if isinstance(value, FileReference):
            return self._reference(value)
        if isinstance(value, str) and _KEYS_OF_PATHS.fullmatch(key) and os.path.isabs(value):
            return self._reference(FileReference(value, (Path(value).parent,)))
        if isinstance(value, date | time) or (isinstance(value, float) and not math.isfinite(value)):
            return {_KIND: "toml", "text": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if callable(value):
            return self._reference(self.name_of(key, value))
        return self._array(value, key)

    def _reference(self, text: FileReference) -> Any:
        """It may also name a module, a program or one of pvlib's files."""
        named = _FILE_AND_FUNCTION.fullmatch(text)
        path = locate(FileReference(named["file"] if named else text, text.folders))
        is_a_path = os.path.isabs(text) or os.path.isfile(path) or (named and path.suffix == ".py")
        if is_a_path and not text.startswith("pvlib:"):
            return {_KIND: "file", "place": self.place_of(path), "then": named["function"] if named else ""}
        return self._text(text)

    def _text(self, text: FileReference) -> Any:
        return {_KIND: "text", "text": str(text), "place": self.place_of(text.folders[0])}

    def _command(self, command: Any) -> Any:
        words = shlex.split(command, posix=os.name != "nt") if isinstance(command, str) else command
        if isinstance(command, FileReference) and not any(map(os.path.isabs, words)):
            return self._text(command)
        return list(map(self._word, words))

    def _word(self, word: str) -> Any:
        """Another machine has its installed programs elsewhere."""
        if not os.path.isabs(word):
            return word
        if os.path.realpath(word) == os.path.realpath(sys.executable):
            return {_KIND: "python"}
        if not is_users(word):
            return Path(word).name if os.path.isfile(word) and os.access(word, os.X_OK) else word
        return {_KIND: "file", "place": self.place_of(Path(word)), "then": ""}

    def _array(self, value: Any, key: str) -> Any:
        """Or a pandas object, with its times."""
        if not self.takes_arrays:
            raise NotStorable(f"{key} was given from Python, and only a bundle keeps such a value.")
        try:
            numbers = np.array(value, dtype=float)
        except (TypeError, ValueError):
            raise NotStorable(f"{key} is a {type(value).__name__}, which a case file cannot hold.") from None
        with_gaps = numbers.astype(object)
        with_gaps[np.isnan(numbers)] = None
        packed = {_KIND: "array", "values": with_gaps.tolist()}
        index: Any = getattr(value, "index", None)
        if hasattr(index, "to_timestamp"):
            index = index.to_timestamp()
        if hasattr(index, "tz"):
            packed |= {"times": [stamp.isoformat() for stamp in index], "zone": index.tz and str(index.tz)}
        return packed


def _unpacked_array(packed: dict[str, Any]) -> Any:
    numbers = np.array(packed["values"], dtype=float)
    if "times" not in packed:
        return numbers
    import pandas as pd

    times = pd.to_datetime(packed["times"], utc=bool(packed["zone"]), format="ISO8601")
    return pd.Series(numbers.ravel(), times.tz_convert(packed["zone"]) if packed["zone"] else times)


def unpacked(value: Any, root: Path) -> Any:
    """For the copy whose tree begins at `root`."""
    if isinstance(value, list):
        return [unpacked(item, root) for item in value]
    if not isinstance(value, dict):
        return value
    match value.get(_KIND):
        case "file":
            path = path_at(value["place"], root)
            return FileReference(f"{path}{value['then']}", (path.parent,))
        case "text":
            return FileReference(value["text"], (path_at(value["place"], root),))
        case "python":
            return sys.executable
        case "toml":
            return parse_toml(f"value = {value['text']}", "A value of the case")["value"]
        case "array":
            return _unpacked_array(value)
    return {name: unpacked(item, root) for name, item in value.items()}

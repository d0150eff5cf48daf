"""The code that loading a study again would run. It is read from the recipes, and none of it is run here."""

import shlex
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridgap.comparison.bundle.documents import unpacked
from gridgap.comparison.bundle.layout import path_at
from gridgap.comparison.bundle.sources import Place, StudySources
from gridgap.models.errors import InputError

#: Files that are run, and so could stand in for a module or a function.
CODE_SUFFIXES = (".py", ".ipynb", ".pyc", ".pth", ".so", ".pyd", ".m", ".mex", ".oct")
#: How the keys of a case end that name code, or another case that may.
_KEYS_OF_CODE = ("function", "script", "command", "rule", "extend", "extends")


def _named_in(table: dict[str, Any]) -> Iterator[str]:
    """A key may be dotted, as in a scenario or at a point of a sweep."""
    for key, value in table.items():
        name = key.rpartition(".")[2]
        if isinstance(value, dict):
            yield from _named_in(value)
        elif name == "command":
            yield f"the command {shlex.join(map(str, value)) if isinstance(value, list) else value}"
        elif name in _KEYS_OF_CODE and isinstance(value, str):
            yield value


def code_of(sources: StudySources, lacking: Collection[Place]) -> list[str]:
    """The files of code that are at hand, and then any other function or command that a recipe names."""
    files = [
        file.place
        for file in sources.files
        if file.role != "former" and file.place not in lacking and file.place.lower().endswith(CODE_SUFFIXES)
    ]
    named: list[str] = []
    for recipe in sources.recipes:
        if any(place in lacking for place in recipe.needs):
            continue
        for packed in (recipe.document or {}, recipe.changes):
            # What cannot be unpacked is not loaded either.
            with suppress(InputError, KeyError, TypeError, ValueError, AttributeError):
                named += _named_in(unpacked(packed, Path()))
    named += [
        str(path_at(method.file, Path()))
        for method in sources.methods
        if method and not method.why_not and not any(place in lacking for place in method.needs)
    ]
    paths = {str(path_at(place, Path())) for place in files}
    return files + [name for name in named if paths.isdisjoint([name, name.rpartition(":")[0]])]

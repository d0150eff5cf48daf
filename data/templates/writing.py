"""What the templates need: values as TOML, paths as a case names them, and warnings of what was made up."""

import json
import os
import re
from pathlib import Path
from typing import Any

from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import MAX_NUMBER


def placeholder(place: str | None, text: str) -> Notice:
    return Notice(text, Kind.PLACEHOLDER, place)


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def as_key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else quoted(name)


def as_value(value: Any) -> str:
    """With every digit, so that it is read back as it is."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{as_key(name)} = {as_value(inner)}' for name, inner in value.items())} }}"
    if isinstance(value, float) and value.is_integer() and abs(value) < MAX_NUMBER:
        value = int(value)
    return json.dumps(value, ensure_ascii=False)


def inline_table(**keys: str | float | None) -> str:
    """Without the keys that are None."""
    pairs = []
    for name, value in keys.items():
        if isinstance(value, str):
            pairs.append(f"{name} = {quoted(value)}")
        elif value is not None:
            pairs.append(f"{name} = {value:.10g}")
    return f"{{ {', '.join(pairs)} }}"


def path_from(folder: Path, file: Path | str) -> str:
    """As a case in this folder names the file."""
    if str(file).startswith("pvlib:"):
        return str(file)
    path = Path(file).resolve()
    if path.drive != folder.resolve().drive:  # on Windows, no relative path leads there
        return Path(file).as_posix()
    return Path(os.path.relpath(path, folder.resolve())).as_posix()

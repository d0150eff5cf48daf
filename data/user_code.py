"""Finds the function that a case or a command names as `file.py:function`, and has the loader load it."""

from pathlib import Path
from typing import Any

from gridgap.data.files import FileReference, locate, read_bytes
from gridgap.data.size_limits import MAX_CASE_BYTES
from gridgap.data.validation import shown
from gridgap.models.errors import InputError
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import NotLoaded, UserCode, handed_over, load_file
from gridgap.models.user_code.working_folder import working_folder_of


def is_dotted_name(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def readable_file(name: str, folders: tuple[Path, ...]) -> Path:
    path = locate(FileReference(name, folders))
    read_bytes(path, MAX_CASE_BYTES)  # which says why, if it cannot
    return path.resolve()


def users_code(given: Any, is_called_afresh: bool = False) -> UserCode:
    """From a function, or a text that names one. `HeldValues` explains `is_called_afresh`."""
    if callable(given):
        return handed_over(given, is_called_afresh)
    file, _, name = given.rpartition(":") if isinstance(given, str) else ("", "", "")
    if not file.endswith(".py") or not is_dotted_name(name):
        raise InputError(f'{shown(given)} must name a file and a function in it, as in "mine.py:rule".')
    path = readable_file(file, getattr(given, "folders", ()) or (Path(),))
    inputs = Inputs(path.parent)
    inputs.working_folder = working_folder_of(path)
    try:
        return load_file(path, name, inputs)
    except NotLoaded as why:
        raise InputError(f"{file}:{name} {why}") from None

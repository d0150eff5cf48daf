"""Finds the file and the name under which a function that was handed over from Python can be loaded again.

A study holds no pickled code. So the function must be one that its file makes by itself: the file is loaded in a fresh
process, and the function must hold the very same values there. That also shows which files it is made from.
"""

import ast
import inspect
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from gridgap.comparison.bundle.documents import NotStorable
from gridgap.data.files import FileReference
from gridgap.models.errors import InputError
from gridgap.models.function.channel import LOADING_S, ChildChannel
from gridgap.models.function.target import Target
from gridgap.models.user_code.held_values import HeldValues
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import name_of
from gridgap.models.user_code.name_flow import is_main_guard
from gridgap.models.user_code.places import file_of, is_users

_REMEDY = 'Put it at the top level of a file, with the values that it needs, and name it as "file.py:name".'


class NamedFunction(NamedTuple):
    text: FileReference  # as "file.py:name"
    inputs: Inputs  # of loading it so


def held_digests(function: Callable[..., Any]) -> dict[str, str]:
    return HeldValues({name_of(getattr(function, "func", function)): function}).digests


def _line_being_run(file: str) -> int | None:
    """At the file's top level, if this call has come from there."""
    frame: FrameType | None = sys._getframe()
    while frame:
        if frame.f_code.co_name == "<module>" and Path(frame.f_code.co_filename).absolute() == Path(file):
            return frame.f_lineno
        frame = frame.f_back
    return None


def _would_run_the_study_again(file: str, is_main: bool) -> bool:
    line = _line_being_run(file)
    if line is None:
        return is_main
    return not any(
        isinstance(statement, ast.If)
        and is_main_guard(statement)
        and statement.lineno <= line <= (statement.end_lineno or 0)
        for statement in ast.parse(Path(file).read_bytes()).body
    )


def _file_and_name(function: Any) -> tuple[Path, str]:
    subject = f"The function {name_of(function)}"
    module = inspect.getmodule(function.func if isinstance(function, partial) else function)
    file = file_of(module)
    if module is None or file is None or not file.endswith(".py") or not is_users(file):
        raise NotStorable(
            f"{subject} has no Python file of yours, as when it is typed in a notebook. {_REMEDY}"
        )
    name = next((name for name, value in vars(module).items() if value is function), None)
    if name is None:
        raise NotStorable(f"{subject} has no name at the top level of {Path(file).name}. {_REMEDY}")
    if _would_run_the_study_again(file, module.__name__ == "__main__"):
        raise NotStorable(
            f"{subject} is in {Path(file).name}, and loading that would run this study again. Put the call of "
            'gridgap under `if __name__ == "__main__":`.'
        )
    return Path(file).resolve(), name


def named(function: Any) -> NamedFunction:
    path, name = _file_and_name(function)
    target = Target("file", f"{path.name}:{name}", Inputs(path.parent), path.name, name)
    try:
        channel = ChildChannel(target, LOADING_S)
        afresh = channel.apply(held_digests, (), LOADING_S)
    except InputError as error:
        raise NotStorable(f"{error} A bundle loads it from its file, and in that file's folder.") from None
    channel.close()
    now = held_digests(function)
    if differing := [value for value in now | afresh if now.get(value) != afresh.get(value)]:
        raise NotStorable(
            f"The function {name} holds another {differing[0]} than it does when {path.name} is loaded afresh. "
            f"{_REMEDY}"
        )
    return NamedFunction(FileReference(f"{path}:{name}", (path.parent,)), target.inputs)

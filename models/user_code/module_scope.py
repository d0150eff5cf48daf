"""The part of a process's state that belongs to one user's file: its folder, its path and its helper modules.

Python keeps one table of modules, by name, so two cases that each have a `prices.py` would share whichever came
first. A scope puts its own modules in that table only while its code runs, and takes them out again.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from gridgap.models.user_code.places import file_of, is_users_module


class _Settings(NamedTuple):
    """Of the process."""

    path: list[str]
    argv: list[str]
    writes_no_bytecode: bool
    working_folder: str

    @classmethod
    def current(cls) -> "_Settings":
        return cls(sys.path, sys.argv, sys.dont_write_bytecode, os.getcwd())

    def apply(self) -> None:
        sys.path = self.path
        sys.argv = self.argv
        sys.dont_write_bytecode = self.writes_no_bytecode
        with suppress(OSError):  # a worker on another machine may lack the folder
            os.chdir(self.working_folder)


class ModuleScope:
    """The code imports from `folder` first, and leaves no __pycache__ there."""

    def __init__(
        self, folder: Path, working_folder: Path, script: str, added_path: Sequence[str] = ()
    ) -> None:
        self.folder = folder
        self.script = script
        self.modules: dict[str, ModuleType] = {}
        self._inherited_path = list(map(os.path.abspath, sys.path))
        path = [*added_path, str(folder), *self._inherited_path]
        self._inside = _Settings(path, [script], True, str(working_folder))
        self._outside = self._inside
        self._hidden: dict[str, ModuleType] = {}
        self._names_on_entry: set[str] = set()
        self._neighbours: list[str] = []
        with suppress(OSError):
            self._neighbours = [name.removesuffix(".py") for name in os.listdir(folder)]

    def __reduce__(self) -> tuple[type, tuple[Path, Path, str, list[str]]]:
        """With what the code has added to its path. The modules that the function uses travel with the function."""
        added = [entry for entry in self._inside.path if entry not in self._inherited_path]
        return ModuleScope, (self.folder, Path(self._inside.working_folder), self.script, added)

    def _namesakes(self) -> list[str]:
        """The calling program's modules that have the name of one of this folder's, and are another file."""
        packages = set()
        for name in self._neighbours:
            module = sys.modules.get(name)
            is_from_here = Path(file_of(module) or "").is_relative_to(self.folder / name) or (
                file_of(module) == str(self.folder / f"{name}.py")
            )
            if name != "__main__" and is_users_module(module) and not is_from_here:
                packages.add(name)
        return [name for name in list(sys.modules) if name.partition(".")[0] in packages] if packages else []

    def enter(self) -> None:
        in_the_way = {*self._namesakes(), *self.modules} & sys.modules.keys()
        self._hidden = {name: sys.modules.pop(name) for name in in_the_way}
        self._names_on_entry = set(sys.modules)
        sys.modules.update(self.modules)
        self._outside = _Settings.current()
        self._inside.apply()

    def own_modules(self) -> dict[str, ModuleType]:
        """While it is entered: the user's modules that its code has imported."""
        added = sys.modules.keys() - self._names_on_entry
        return {name: sys.modules[name] for name in added if is_users_module(sys.modules[name])}

    def leave(self) -> None:
        self.modules = self.own_modules()
        for name in self.modules:
            del sys.modules[name]
        sys.modules.update(self._hidden)
        self._inside = _Settings.current()
        self._outside.apply()

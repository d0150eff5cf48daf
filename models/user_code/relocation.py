"""Leads a user's code to a copy of its files, where it asks for them by their paths on its author's machine.

Those paths may hold the author's name, so each is known only by a *mark*, which is a digest of it. Compiled code that
opens a file by itself is not reached, and nor is another program.
"""

import builtins
import hashlib
import io
import os
import posixpath
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import wraps
from importlib import import_module
from pathlib import Path, PureWindowsPath
from stat import S_ISDIR
from typing import Any

_MARK_DIGITS = 16
#: Python's own, before it is replaced.
_stat = os.stat


def _has_a_drive(path: str) -> bool:
    return path[1:3] in (":\\", ":/")


def _is_a_folder(path: Path) -> bool:
    try:
        return S_ISDIR(_stat(path).st_mode)
    except (OSError, ValueError):
        return False


def _plain(path: str) -> str:
    """Alike on every system, since a script that was written on Windows may be run elsewhere."""
    plain = posixpath.normpath(path.replace("\\", "/"))
    return plain.casefold() if _has_a_drive(path) else plain


def mark_of(path: str) -> str:
    return hashlib.sha256(os.fsencode(_plain(path))).hexdigest()[:_MARK_DIGITS]


def spellings(path: str, root: str | Path) -> list[str]:
    """The path itself, and the path from the home folder and from `root`, if it lies within those."""
    plain = _plain(path)
    starts = {"~": _plain(os.path.expanduser("~")), "<root>": _plain(str(root))}
    within = [
        name + plain.removeprefix(start)
        for name, start in starts.items()
        if f"{plain}/".startswith(f"{start}/")
    ]
    return [plain, *within]


@dataclass(frozen=True)
class Relocation:
    root: Path  # of the copy
    #: By each mark of a file or a folder, its path from the root.
    places: Mapping[str, str]
    #: The paths for which the case itself says where the file is.
    left_alone: frozenset[str] = frozenset()

    def _copy_of(self, path: str) -> str | None:
        """Within the copy, only a folder that has been renamed leads elsewhere."""
        ways = spellings(path, self.root)
        if ways[-1].startswith("<root>"):
            ways = ways[-1:]
        place = next((self.places[mark] for mark in map(mark_of, ways) if mark in self.places), None)
        return None if place is None else str(self.root / place)

    def now_at(self, given: Any) -> Any:
        """A file that is not known goes with its folder, if the copy has that. So the code writes into the copy too."""
        if not isinstance(given, str | os.PathLike) or (text := os.fsdecode(given)) in self.left_alone:
            return given
        path = PureWindowsPath(text) if _has_a_drive(text) else Path(os.path.abspath(text))
        for known in (path, *path.parents):
            if copy := self._copy_of(str(known)):
                moved = Path(copy, *path.relative_to(known).parts)
                return str(moved) if moved != path and _is_a_folder(moved.parent) else given
        return given


#: Those whose copies exist, and the one of the code that is running.
_open_ones: list[Relocation] = []
_in_force: Relocation | None = None
#: The functions that have been replaced, by their module and their name.
_real: dict[tuple[Any, str], Callable[..., Any]] = {}


@contextmanager
def relocating(relocation: Relocation) -> Iterator[None]:
    """Code that is loaded from within its root meanwhile is led by it."""
    _open_ones.append(relocation)
    try:
        yield
    finally:
        _open_ones.remove(relocation)


def relocation_of(folder: Path) -> Relocation | None:
    return next((relocation for relocation in _open_ones if folder.is_relative_to(relocation.root)), None)


def _takers_of_paths() -> list[tuple[Any, str]]:
    """NumPy's `loadtxt` has kept Python's `open` as it was."""
    of_os = ("open", "stat", "lstat", "access", "listdir", "scandir", "chdir", "mkdir", "remove", "unlink")
    return [
        (builtins, "open"),
        (io, "open"),
        (import_module("numpy.lib._datasource"), "open"),
        *((os, name) for name in of_os),
        *((os.path, name) for name in ("exists", "isfile", "isdir")),
    ]


def _led(real: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(real)
    def led(*arguments: Any, **keywords: Any) -> Any:
        if _in_force and arguments and keywords.get("dir_fd") is None:
            arguments = (_in_force.now_at(arguments[0]), *arguments[1:])
        return real(*arguments, **keywords)

    return led


def _finder_in_the_copy(entry: str) -> Any:
    """For a folder that the code adds to Python's path."""
    moved = _in_force.now_at(entry) if _in_force else entry
    if moved != entry:
        for hook in sys.path_hooks:
            with suppress(ImportError):
                return hook(moved)
    raise ImportError


def lead_by(relocation: Relocation | None) -> None:
    """From now on. With None, Python's functions are its own again."""
    global _in_force
    if relocation is _in_force:
        return
    if _in_force:
        for (module, name), real in _real.items():
            setattr(module, name, real)
        sys.path_hooks.remove(_finder_in_the_copy)
    for entry in list(sys.path_importer_cache):
        if any(one and one.now_at(entry) != entry for one in (_in_force, relocation)):
            del sys.path_importer_cache[entry]
    _in_force = relocation
    if relocation:
        for module, name in _takers_of_paths():
            _real[module, name] = getattr(module, name)
            setattr(module, name, _led(_real[module, name]))
        sys.path_hooks.insert(0, _finder_in_the_copy)

"""Keeps a run of a script from changing the user's files, saving figures and sleeping.

What Python writes goes to a copy in a scratch folder, from which it can be read back. Any other change that Python
hears of is refused. Compiled libraries and other programs are beyond this, and folders are really made.
"""

import builtins
import hashlib
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any

import psutil

from gridgap.models.scripts.import_hook import ImportHook
from gridgap.models.user_code.file_watch import unwatched
from gridgap.models.user_code.places import is_users

#: Python's audit events that change the file which is their first argument.
_CHANGES = ("os.remove", "os.rename", "os.rmdir", "os.truncate", "shutil.rmtree")


def _is_path(file: Any) -> bool:
    return isinstance(file, str | bytes | os.PathLike)


def _part_from_open_files() -> None:
    """A fork shares each open file with its parent, and its place in that file too."""
    for file in psutil.Process().open_files():
        if is_users(file.path) and hasattr(file, "mode"):  # which only Linux tells
            is_read = file.mode == "r"
            with unwatched(), open(file.path if is_read else os.devnull, "rb" if is_read else "wb") as own:
                os.lseek(own.fileno(), file.position, os.SEEK_SET)
                os.dup2(own.fileno(), file.fd)


class Containment:
    """It is made before the script starts, which may import a function by its name, and does nothing until `begin`."""

    def __init__(self, hook: ImportHook) -> None:
        self._hook = hook
        self._is_on = False
        self._scratch = ""
        self._tell: Callable[[str], None] = lambda _: None

        self._replace("time", "sleep", lambda *_: None)
        self._replace("matplotlib.pyplot", "figure", self._draw)
        self._replace("matplotlib.figure", "Figure.savefig", lambda *_, **__: self._tell("figure"))
        self._replace("numpy", "savetxt", self._save_text)  # which keeps an `open` of its own
        for name in ("remove", "unlink"):
            self._replace("os", name, self._remove)
        for name in ("rename", "replace"):
            self._replace("os", name, self._rename)

    def _replace(self, module: str, attribute: str, instead: Callable[..., Any]) -> None:
        """`instead` gets the real function first."""

        def contained(real: Callable[..., Any]) -> Callable[..., Any]:
            @wraps(real)
            def either(*arguments: Any, **keywords: Any) -> Any:
                return instead(real, *arguments, **keywords) if self._is_on else real(*arguments, **keywords)

            return either

        self._hook.replace(module, attribute, contained)

    def begin(self, scratch: str, tell: Callable[[str], None]) -> None:
        """`tell` hears of each thing that is kept from happening, and of each new figure."""
        _part_from_open_files()
        self._scratch = tempfile.tempdir = scratch
        self._tell = tell
        self._replace("io", "open", self._open)
        builtins.open = io.open
        sys.addaudithook(self._refuse_other_changes)
        self._is_on = True

    @contextmanager
    def lifted(self) -> Iterator[None]:
        """For a call of the function itself, which may need its files, as when it runs another program."""
        was_on, self._is_on = self._is_on, False
        try:
            yield
        finally:
            self._is_on = was_on

    def _copy_of(self, file: Any) -> Path | None:
        """None for what is not the user's, and so needs no care."""
        if not _is_path(file):
            return None
        path = os.path.abspath(os.fsdecode(file))
        if path.startswith(self._scratch) or not is_users(path):
            return None
        digest = hashlib.sha256(os.fsencode(path)).hexdigest()
        return Path(self._scratch, digest + Path(path).suffix)

    def _open(self, real: Any, file: Any, mode: str = "r", *arguments: Any, **keywords: Any) -> Any:
        copy = self._copy_of(file)
        writes = bool(set(mode) & set("wax+"))
        if copy is None or not (writes or copy.exists()):
            return real(file, mode, *arguments, **keywords)
        if writes:
            self._tell("file")
        with unwatched():
            if "r" in mode and not copy.exists():
                shutil.copyfile(file, copy)
            return real(copy, mode, *arguments, **keywords)

    def _save_text(self, real: Any, fname: Any, *arguments: Any, **keywords: Any) -> None:
        self._tell("file")
        with unwatched():
            real(self._copy_of(fname) or fname, *arguments, **keywords)

    def _remove(self, real: Any, path: Any, **keywords: Any) -> None:
        copy = self._copy_of(path)
        if copy is None:
            return real(path, **keywords)
        self._tell("file")
        copy.unlink(missing_ok=True)

    def _rename(self, real: Any, src: Any, dst: Any, **keywords: Any) -> None:
        source, destination = self._copy_of(src), self._copy_of(dst)
        if source or destination:
            self._tell("file")
        if source is None or source.exists():
            real(source or src, destination or dst, **keywords)

    def _draw(self, real: Any, *arguments: Any, **keywords: Any) -> Any:
        self._tell("figure")
        return real(*arguments, **keywords)

    def _refuse_other_changes(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not self._is_on:
            return
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in _CHANGES or event == "os.mkdir") and self._copy_of(arguments[0]):
            self._tell("file")
            if event != "os.mkdir":
                raise PermissionError(f"A run of the script's own search may not change {arguments[0]}.")

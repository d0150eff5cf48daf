"""Hears of each file that a user's code opens, through Python's audit events, and notes it as an input.

A file is noted just before it is read. What the code writes is its output, and no input. Compiled code that opens a
file by itself raises no event, and nor does a mere test of whether a file exists.
"""

import os
import shlex
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any

from gridgap.models.user_code.inputs import (
    ABSENT,
    FILE,
    LISTING,
    OUTPUT,
    Inputs,
    Stamp,
    file_digest,
    listing_digest,
    stamp_of,
)
from gridgap.models.user_code.places import is_users

#: The frames outside this module's are the calling program's.
_LOADER = "gridgap.models.user_code.loader"
_WRITES = os.O_WRONLY | os.O_RDWR
#: A file that is opened with one of these has no content that the code could read.
_WRITES_ALONE = os.O_WRONLY | os.O_TRUNC | os.O_EXCL


class _State(threading.local):
    is_deaf = False


_thread = _State()
#: The watch of the code that is running. The threads that this code starts are heard by it too.
_listening: "FileWatch | None" = None


class FileWatch:
    """`here` is where the code's folder is for this process, which differs on a worker that has no such folder."""

    def __init__(self, inputs: Inputs, here: Path) -> None:
        self.inputs = inputs
        self._here = here
        #: Python files that have been read, and whose imports the loader has yet to look at.
        self.new_sources: list[str] = []
        #: By path, as it was when it was last read.
        self._stamps: dict[str, Stamp] = {}
        self._written: set[str] = set()
        self._temporary_folders: set[str] = set()
        self._listed_folders: set[str] = set()
        self._runs_programs = False

    def _name(self, kind: str, given: str) -> str:
        return self.inputs.name_of(kind, given, None if os.path.isabs(given) else self._here)

    def _is_input(self, path: str) -> bool:
        if path in self._written or not is_users(path):
            return False
        return not any(path.startswith(folder) for folder in self._temporary_folders)

    def read(self, given: str) -> None:
        if given.endswith(".pyc") and "__pycache__" in given:  # an import reads that in place of the source
            given = source_from_cache(given)
        path = os.path.abspath(given)
        if not self._is_input(path):
            return
        stamp = stamp_of(path)
        is_special = stamp is not None and not os.path.isfile(path)  # reading a pipe would empty it
        if is_special or (path in self._stamps and self._stamps[path] == stamp) or _is_a_library_loading():
            return

        name, digest = self._name(FILE, given), file_digest(path)
        has_changed = path in self._stamps and digest != self.inputs.digest_of(name)
        self._stamps[path] = stamp
        # A file that changes between the calls of code that runs programs is a program's output.
        self.inputs.note(name, OUTPUT if has_changed and self._runs_programs else digest)
        if path.endswith(".py"):
            self.new_sources.append(path)
        elif os.path.dirname(path) in self._listed_folders:
            self._note_listing(given)

    def _note_listing(self, file: str) -> None:
        """Only files of a type that the code reads count, so that a new note beside them changes nothing."""
        pattern = Path(file).with_name("*" + Path(file).suffix)
        name = self._name(LISTING, str(pattern))
        if self.inputs.digest_of(name) is None:
            self.inputs.note(name, listing_digest(pattern))

    def write(self, given: str) -> None:
        path = os.path.abspath(given)
        if not self._is_input(path):
            return
        self._written.add(path)
        name = self._name(FILE, given)
        if self.inputs.digest_of(name) == ABSENT:  # as a cache is, before the code has filled it
            self.inputs.note(name, OUTPUT)
        elif path in self._stamps:
            self.inputs.note_rewritten(name)

    # The events.

    def _on_open(self, file: Any, _mode: Any, flags: int) -> None:
        for path in _paths([file]):
            if not flags & _WRITES_ALONE:
                self.read(path)
            if flags & _WRITES:
                self.write(path)

    def _on_database(self, file: Any) -> None:
        self._on_library(file)
        for path in _paths([file]):
            self.write(path)

    def _on_library(self, file: Any) -> None:
        """A name that is no file's is looked up by the system."""
        for path in filter(os.path.isfile, _paths([file])):
            self.read(path)

    def _on_import(self, _module: str, extension_file: Any, *_: Any) -> None:
        self._on_library(extension_file)

    def _on_rename(self, _source: Any, target: Any, *_: Any) -> None:
        for path in _paths([target]):
            self.write(path)

    def _on_remove(self, file: Any, *_: Any) -> None:
        for given in _paths([file]):
            path = os.path.abspath(given)
            self._written.discard(path)
            if self._stamps.pop(path, None):
                self.inputs.note(self._name(FILE, given), OUTPUT)

    def _on_temporary_folder(self, folder: Any) -> None:
        lasting = set(filter(os.path.isdir, self._temporary_folders))
        self._temporary_folders = lasting | {os.path.join(os.path.abspath(folder), "")}

    def _on_listing(self, folder: Any) -> None:
        is_an_import = sys._getframe(2).f_code.co_filename.startswith("<frozen importlib")
        if not is_an_import:
            self._listed_folders.update(map(os.path.abspath, _paths(["." if folder is None else folder])))

    def _on_program(self, _executable: Any, arguments: Any, folder: Any = None, *_: Any) -> None:
        """What the program opens cannot be heard. The files that its command names can."""
        self._runs_programs = True
        for argument in _paths(arguments if isinstance(arguments, list | tuple) else [arguments]):
            words = [argument]
            with suppress(ValueError):
                words += shlex.split(argument, posix=os.name != "nt")  # it may be a line for a shell
            for word in words:
                self._on_library(os.path.join(folder or "", word))

    def _on_shell(self, line: Any) -> None:
        self._on_program(None, line)


_HANDLERS: dict[str, Callable[..., None]] = {
    "open": FileWatch._on_open,
    "sqlite3.connect": FileWatch._on_database,
    "ctypes.dlopen": FileWatch._on_library,
    "import": FileWatch._on_import,
    "os.rename": FileWatch._on_rename,
    "os.remove": FileWatch._on_remove,
    "tempfile.mkdtemp": FileWatch._on_temporary_folder,
    "os.listdir": FileWatch._on_listing,
    "os.scandir": FileWatch._on_listing,
    "subprocess.Popen": FileWatch._on_program,
    "os.system": FileWatch._on_shell,
}


def _paths(arguments: Iterable[Any]) -> list[str]:
    """Without the descriptors of files that are open already."""
    return [os.fsdecode(given) for given in arguments if isinstance(given, str | bytes | os.PathLike)]


def _is_a_library_loading() -> bool:
    """What an installed package reads as it is imported, such as a cache of fonts, is its own affair."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__") not in ("__main__", _LOADER):
        file = frame.f_code.co_filename
        if not file.startswith("<") and is_users(file):
            return False
        if frame.f_code.co_name == "<module>" and not file.startswith("<"):
            return True
        frame = frame.f_back
    return False


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _HANDLERS and _listening and not _thread.is_deaf:
        # A path that the system will refuse is for the code itself to meet.
        with unwatched(), suppress(OSError, ValueError):
            _HANDLERS[event](_listening, *arguments)


@cache
def _install_hook() -> None:
    """A hook cannot be removed, so only a process that runs users' code gets one."""
    sys.addaudithook(_hear)


def listen_with(watch: FileWatch | None) -> None:
    global _listening
    _install_hook()
    _listening = watch


@contextmanager
def unwatched() -> Iterator[None]:
    """For gridgap's own files, while a user's algorithm is running."""
    was_deaf, _thread.is_deaf = _thread.is_deaf, True
    try:
        yield
    finally:
        _thread.is_deaf = was_deaf

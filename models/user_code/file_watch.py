"""Hears of each file that a user's code opens, through Python's audit events, and notes it as an input.

A file is noted just before it is read. What the code writes is its output, and no input. Compiled code that opens a
file by itself raises no event, and nor does a mere test of whether a file exists.
"""

import glob
import os
import shlex
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any

from gridgap.models.user_code.imports import version_of
from gridgap.models.user_code.input_kinds import (
    ABSENT,
    FILE,
    LISTING,
    Stamp,
    file_digest,
    listing_digest,
    stamp_of,
)
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.places import is_users
from gridgap.models.user_code.relocation import lead_by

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
    """`here` is the code's working folder in this process, which differs on a worker that has no such folder."""

    def __init__(self, inputs: Inputs, here: Path) -> None:
        self.inputs = inputs
        self._here = here
        #: Python files that have been read, and whose imports the loader has yet to look at.
        self.new_sources: list[str] = []
        #: By path, as it was when it was last read.
        self._stamps: dict[str, Stamp] = {}
        self._written: set[str] = set()
        self._temporary_folders: set[str] = set()
        #: The name of each listing, by its pattern as an absolute path.
        self._listings: dict[str, str] = {}
        #: Likewise of each database, which can change while it stays open.
        self._databases: dict[str, str] = {}
        self._runs_programs = False

    def _name(self, kind: str, given: str) -> str:
        return self.inputs.name_of(kind, given, self._here)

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
        if has_changed and self._runs_programs:  # one of which has written it
            self.inputs.note_output(name)
        else:
            self.inputs.note(name, digest)
        if path.endswith(".py"):
            self.new_sources.append(path)

    def write(self, given: str) -> None:
        path = os.path.abspath(given)
        if not self._is_input(path):
            return
        self._written.add(path)
        self.inputs.note_output_folder(self._name(FILE, os.path.dirname(path)))
        name = self._name(FILE, given)
        if self.inputs.digest_of(name) == ABSENT:  # as a cache is, before the code has filled it
            self.inputs.note_output(name)
        elif path in self._stamps:
            self.inputs.note_rewritten(name)
        for pattern, listing in self._listings.items():
            if fnmatch(path, pattern):
                self.inputs.note_output(listing)

    def _listed(self, given: str) -> None:
        """Only the first listing counts, and none of a place to which the code writes."""
        pattern = os.path.normpath(os.path.join(glob.escape(os.getcwd()), given))
        if pattern in self._listings or not self._is_input(pattern) or _is_a_library_loading():
            return
        name = self._listings[pattern] = self._name(LISTING, given)
        if any(fnmatch(path, pattern) for path in self._written):
            self.inputs.note_output(name)
        else:
            start = self.inputs.folder if os.path.isabs(given) else self._here
            self.inputs.note(name, listing_digest(name.removeprefix(LISTING), start))

    def look_at_databases(self) -> None:
        """One that the code has changed is its log."""
        for path, name in self._databases.items():
            if stamp_of(path) != self._stamps.get(path):
                self.inputs.note_output(name)

    def missed(self, error: Exception) -> None:
        """What the code has failed for lack of. NumPy and Python's imports look first, and so open nothing."""
        if isinstance(error, ModuleNotFoundError) and error.name:
            module = error.name.partition(".")[0]
            if version := version_of(module, self.inputs.folder):
                self.inputs.note_package(module, version)
            self.read(str(self.inputs.folder / f"{error.name.replace('.', '/')}.py"))
        elif isinstance(error, FileNotFoundError):
            for path in _paths([error.filename or str(error).removesuffix(" not found.")]):
                self.read(path)

    # The events.

    def _on_open(self, file: Any, _mode: Any, flags: int) -> None:
        for path in _paths([file]):
            if not flags & _WRITES_ALONE:
                self.read(path)
            if flags & _WRITES:
                self.write(path)

    def _on_database(self, file: Any) -> None:
        for given in _paths([file]):
            path = os.path.abspath(given)
            if path not in self._databases and os.path.isfile(path):
                self.read(given)
                self._databases[path] = self._name(FILE, given)
            elif path not in self._databases:
                self.write(given)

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
                self.inputs.note_output(self._name(FILE, given))

    def _on_temporary_folder(self, folder: Any) -> None:
        lasting = set(filter(os.path.isdir, self._temporary_folders))
        self._temporary_folders = lasting | {os.path.join(os.path.abspath(folder), "")}

    def _on_listing(self, folder: Any) -> None:
        if _is_asked_by_the_user(sys._getframe(2)):
            for path in _paths(["." if folder is None else folder]):
                self._listed(os.path.join(glob.escape(path), "*"))

    def _on_glob(self, pattern: Any, _recursive: Any = None, folder: Any = None, *_: Any) -> None:
        self._listed(os.path.join(glob.escape(os.fsdecode(folder or "")), os.fsdecode(pattern)))

    def _on_path_glob(self, folder: Path, pattern: Any) -> None:
        self._on_glob(pattern, folder=folder)

    def _on_path_rglob(self, folder: Path, pattern: Any) -> None:
        self._on_glob(os.path.join("**", pattern), folder=folder)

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
    "glob.glob/2": FileWatch._on_glob,
    "pathlib.Path.glob": FileWatch._on_path_glob,
    "pathlib.Path.rglob": FileWatch._on_path_rglob,
    "subprocess.Popen": FileWatch._on_program,
    "os.system": FileWatch._on_shell,
}


def _paths(arguments: Iterable[Any]) -> list[str]:
    """Without the descriptors of files that are open already."""
    return [os.fsdecode(given) for given in arguments if isinstance(given, str | bytes | os.PathLike)]


def _is_asked_by_the_user(lister: FrameType) -> bool:
    """Imports and patterns list folders too, and take only what they are looking for."""
    code = lister.f_code
    if code.co_name in ("iterdir", "walk", "_walk"):
        return True
    return not code.co_filename.startswith("<frozen") and is_users(code.co_filename)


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


def note_what_was_missed(error: Exception) -> None:
    """So that a failure for lack of a file is not kept once the file is there."""
    if _listening:
        with unwatched(), suppress(OSError, ValueError):
            _listening.missed(error)


def listen_with(watch: FileWatch | None) -> None:
    global _listening
    _install_hook()
    _listening = watch
    lead_by(watch.inputs.relocation if watch else None)


@contextmanager
def unwatched() -> Iterator[None]:
    """For gridgap's own files, while a user's algorithm is running."""
    was_deaf, _thread.is_deaf = _thread.is_deaf, True
    try:
        yield
    finally:
        _thread.is_deaf = was_deaf

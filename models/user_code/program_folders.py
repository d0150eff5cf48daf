"""The files that another program, such as Octave, is taken to rest on. What it really opens cannot be seen.

They are the files that its command names, and all files in and below their folders and the one in which it runs.
"""

import os
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from gridgap.models.notices import Kind, Notice
from gridgap.models.user_code.input_kinds import FILE, NEAR, Stamp, stamp_of
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.places import is_a_study, is_users, is_written_by_people

#: A folder may be a whole home. No more than this is read of it, the nearest files first.
MAX_FOLDER_FILES = 5_000
MAX_FOLDER_BYTES = 500_000_000
#: A folder that has one of these is a Python environment.
_OF_AN_ENVIRONMENT = ("pyvenv.cfg", "conda-meta")


def _is_gridgaps_output(path: Path) -> bool:
    """As after `gridgap ... > result.json`."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            if os.path.samestat(path.stat(), os.fstat(stream.fileno())):
                return True
    return False


def _files_below(folders: Sequence[Path]) -> Iterator[Path]:
    waiting = deque(folders)
    visited = set()
    while waiting:
        folder = waiting.popleft()
        if folder.resolve() in visited:
            continue
        visited.add(folder.resolve())
        with suppress(OSError):
            for path in sorted(folder.iterdir()):
                if path.name.startswith(".") or not is_users(str(path)):
                    continue
                if path.is_dir():
                    if not is_a_study(path) and not any(
                        (path / name).exists() for name in _OF_AN_ENVIRONMENT
                    ):
                        waiting.append(path)
                elif path.is_file() and not is_written_by_people(path):
                    yield path


class ProgramFolders:
    """Made before the program's first calls, so that the files which those change can be told for its outputs."""

    def __init__(self, folder: Path, words: Sequence[str]) -> None:
        paths = [folder / word for word in words]
        named = [path for path in paths if os.path.exists(path) and is_users(str(path))]
        self._named = {path: stamp_of(path) for path in named if path.is_file()}
        self._around: dict[Path, Stamp] = {}
        self._warning: Notice | None = None

        total_bytes = 0
        for path in _files_below([*(path.parent if path.is_file() else path for path in named), folder]):
            stamp = self._around[path] = stamp_of(path)
            total_bytes += stamp[1] if stamp else 0
            if len(self._around) > MAX_FOLDER_FILES or total_bytes > MAX_FOLDER_BYTES:
                del self._around[path]
                self._warning = Notice(
                    f"The program's folders hold more than {MAX_FOLDER_FILES:,} files or "
                    f"{MAX_FOLDER_BYTES / 1e6:,.0f} MB, so a study will not notice a change to {path.name} or to "
                    "the files beyond it. Give the program a folder of its own.",
                    Kind.INPUT,
                )
                break

    def finish_loading(self, inputs: Inputs) -> None:
        """Only the named files tell one program from another, so that a new file beside them starts nothing afresh."""
        _note_unchanged(self._named, inputs, FILE)
        inputs.finish_loading()
        others = {path: stamp for path, stamp in self._around.items() if path not in self._named}
        _note_unchanged(others, inputs, NEAR)
        inputs.warning = self._warning


def _note_unchanged(stamps: dict[Path, Stamp], inputs: Inputs, kind: str) -> None:
    for path, stamp in stamps.items():
        if stamp_of(path) == stamp and not _is_gridgaps_output(path):
            inputs.note_file(path, kind)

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
from gridgap.models.user_code.inputs import Inputs, Stamp, stamp_of
from gridgap.models.user_code.places import is_users

#: A folder may be a whole home. No more than this is read of it, the nearest files first.
MAX_FOLDER_FILES = 5_000
MAX_FOLDER_BYTES = 500_000_000
#: Case files, which a study checks by their content; and what people write about their work or log of it.
PASSED_OVER = (
    *(".toml", ".tex", ".bib", ".aux", ".md", ".pdf", ".doc", ".docx", ".pptx", ".html"),
    *(".png", ".jpg", ".svg", ".fig", ".log", ".out", ".err", ".asv", "~", "octave-workspace"),
)
#: A folder that has one of these is a saved study or a Python environment.
_FOREIGN_FOLDERS = ("study.json", "pyvenv.cfg", "conda-meta")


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
                if path.is_dir() and not any((path / name).exists() for name in _FOREIGN_FOLDERS):
                    waiting.append(path)
                elif path.is_file() and not path.name.lower().endswith(PASSED_OVER):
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
        _note_unchanged(self._named, inputs)
        inputs.finish_loading()
        _note_unchanged(self._around, inputs)
        inputs.warning = self._warning


def _note_unchanged(stamps: dict[Path, Stamp], inputs: Inputs) -> None:
    for path, stamp in stamps.items():
        if stamp_of(path) == stamp and not _is_gridgaps_output(path):
            inputs.note_file(path)

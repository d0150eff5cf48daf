"""Gives each of a study's files its place: its path from the deepest folder that holds them all.

So a relative path between two files leads the same way in a copy. What lies above that folder is left out, and a folder
on the way down that bears the name of the author or of the machine gets another.
"""

import getpass
import os
import platform
import tempfile
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from gridgap.comparison.bundle.sources import OF_GRIDGAP, Place, checked_place
from gridgap.data import cases
from gridgap.models.user_code.relocation import mark_of, spellings

GRIDGAPS_CASES = Path(cases.__file__).resolve().parent
#: In the place of a folder's name that would tell who or where the author is.
_NO_NAME = "_"


def is_gridgaps(path: Path) -> bool:
    return path.is_relative_to(GRIDGAPS_CASES)


def home() -> Path:
    return Path(os.path.expanduser("~")).resolve()


def is_broad(folder: Path) -> bool:
    """Whether it holds all sorts of things: a home, the folder of temporary files, or one above those."""
    broad = (home(), Path(tempfile.gettempdir()).resolve())
    return folder == folder.parent or any(other.is_relative_to(folder) for other in broad)


def shared_folder(folders: Sequence[Path]) -> Path:
    """The deepest that holds them all. It has no parts if there is none, as for two of Windows' drives."""
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:
        return Path()


def path_at(place: Place, root: Path) -> Path:
    """In a copy whose tree begins at `root`."""
    first, _, rest = checked_place(place).partition("/")
    return GRIDGAPS_CASES / checked_place(rest) if first == OF_GRIDGAP else root / place


def _private_names() -> set[str]:
    names = {home().name, platform.node(), platform.node().partition(".")[0]}
    with suppress(OSError, KeyError):  # a container's user may have no name
        names.add(getpass.getuser())
    return names


class Layout:
    """`folders` are all that the tree must hold. Within the `case_folders` every name stays."""

    def __init__(self, folders: Iterable[Path], case_folders: Collection[Path]) -> None:
        self.root = shared_folder([folder for folder in folders if not is_gridgaps(folder)])
        self._shared = self.root.parts
        self._case_folders = [folder for folder in case_folders if not is_broad(folder)]
        self._private_names = _private_names()

    def holds(self, path: Path) -> bool:
        return bool(self._shared) and path.is_relative_to(self.root)

    def _name_of(self, path: Path) -> str:
        if path == path.parent:
            return "".join(filter(str.isalpha, path.drive))[:1]
        is_within_a_case = any(folder in path.parents for folder in self._case_folders)
        is_private = path.name in self._private_names and path.is_dir() and not is_within_a_case
        return _NO_NAME if is_private else path.name

    def place(self, path: Path) -> Place:
        if is_gridgaps(path):
            return PurePosixPath(OF_GRIDGAP, *path.relative_to(GRIDGAPS_CASES).parts).as_posix()
        on_the_way = [*reversed(path.parents), path][len(self._shared) :]
        return PurePosixPath(*map(self._name_of, on_the_way)).as_posix()

    def marks(self, paths: Iterable[Path]) -> dict[str, Place]:
        """For these files and folders, and the folders between them and the root."""
        own = {path for path in paths if not is_gridgaps(path)}
        above = {folder for path in own for folder in path.parents if self.holds(folder)}
        marked = own | {folder for folder in above if not is_broad(folder)}
        return {
            mark_of(spelling): self.place(path)
            for path in sorted(marked)
            for spelling in spellings(str(path), self.root)
        }

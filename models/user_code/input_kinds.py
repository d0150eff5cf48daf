"""The kinds of thing that a user's code can rest on, and how each gets its digest.

An input is named by its kind and then by what it is. The names and the digests are part of a saved study.

    file:data/load.csv      a file that was read, or looked for and not found
    near:data/load.mat      a file that lies near another program, which may or may not read it
    listing:data/*.csv      the names that a pattern or a folder's listing has given
    package:microgrids      a module that is imported, and is not the user's. Its digest is its version
    value:PRICE             a value that a function holds, if it was handed over from Python
    command:line            the words that start another program
    trace:mismatch          how a function has been found to differ from its trace

A path leads from the code's own folder, so that a project can be moved. One that begins with ./ leads from the folder
in which the code runs, where that is another.
"""

import glob
import hashlib
import os
from contextlib import suppress
from pathlib import Path

from gridgap.models.user_code.notebooks import NOTEBOOK_SUFFIX, NoNotebook, code_cells
from gridgap.models.user_code.places import is_a_study, is_users, is_written_by_people

FILE, NEAR, LISTING, PACKAGE, VALUE = "file:", "near:", "listing:", "package:", "value:"
COMMAND_LINE = "command:line"
MISMATCH = "trace:mismatch"
FROM_THE_WORKING_FOLDER = "./"

#: In the place of a digest: there is no such file or module.
ABSENT = "absent"

#: Git changes the line endings of source files between systems, and that changes no result.
_SOURCE_SUFFIXES = (".py", ".m")

Digests = dict[str, str]
#: A file's time and size, by which a change shows without reading it. None if it is not there.
Stamp = tuple[int, int] | None


def stamp_of(path: str | Path) -> Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def is_known_by_its_bytes(path: str | Path) -> bool:
    """Whether its digest is its SHA-256."""
    return not (str(path).endswith(_SOURCE_SUFFIXES) or str(path).lower().endswith(NOTEBOOK_SUFFIX))


def file_digest(path: str | Path, name: str | None = None) -> str:
    """`name` is the one under which it was read, if it now has another."""
    name = name or str(path)
    try:
        if name.lower().endswith(NOTEBOOK_SUFFIX):
            with suppress(NoNotebook):
                return hashlib.sha256(repr(code_cells(path)).encode()).hexdigest()
        with open(path, "rb") as file:
            if name.endswith(_SOURCE_SUFFIXES):
                return hashlib.sha256(file.read().replace(b"\r\n", b"\n")).hexdigest()
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ABSENT


def listing_digest(pattern: str, folder: Path) -> str:
    """A new study does not count, and nor does a new note in a folder that is listed whole."""
    takes_any_name = os.path.basename(pattern) == "*"
    names = []
    for name in sorted(glob.glob(pattern, root_dir=folder, recursive=True)):
        path = Path(os.path.normpath(folder / name))
        is_a_note = takes_any_name and is_written_by_people(path)
        on_the_way = [Path(name), *Path(name).parents[:-1]]
        is_in_a_study = any(is_a_study(folder / step) for step in on_the_way)
        if is_users(str(path)) and not is_in_a_study and not is_a_note:
            names.append(Path(name).as_posix())
    return hashlib.sha256(repr(names).encode()).hexdigest()


def described(name: str) -> str:
    """An input within a sentence, such as "the file data/load.csv"."""
    kind, _, thing = name.partition(":")
    titles = {NEAR: "file", LISTING: "list of files"}
    return f"the {titles.get(f'{kind}:', kind)} {thing}"


def without_its_folders(name: str) -> str:
    """What stays of an input's name when a project is moved."""
    kind, _, thing = name.partition(":")
    return f"{kind}:{thing.rpartition('/')[2]}"

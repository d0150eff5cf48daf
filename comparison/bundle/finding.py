"""Finds each listed file on this machine: in the bundle, beside a case file that is given, or among supplied files.

A file is taken by its SHA-256 alone, so it is the very one on which the results rest, wherever it lies.
"""

import hashlib
import os
import posixpath
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gridgap.comparison.bundle.copying import is_within, sha256_of
from gridgap.comparison.bundle.layout import path_at
from gridgap.comparison.bundle.sources import ListedFile, Sources
from gridgap.models.errors import InputError
from gridgap.models.user_code.input_kinds import file_digest
from gridgap.models.user_code.places import BUNDLE

Supplied = Sequence[str | os.PathLike[str]]

LINE_ENDINGS = "Only its line endings differ, so git or a mail program has probably changed them"


def differs_in_line_endings(path: Path, sha256: str) -> bool:
    unix = path.read_bytes().replace(b"\r\n", b"\n")
    return sha256 in (hashlib.sha256(text).hexdigest() for text in (unix, unix.replace(b"\n", b"\r\n")))


def files_below(folder: Path) -> Iterator[Path]:
    for inner, _, names in os.walk(folder):
        yield from (Path(inner, name) for name in sorted(names))


class FileFinder:
    """`case` counts only if it is the path of a file."""

    def __init__(self, study: Path, sources: Sources, supplied: Supplied, case: Any) -> None:
        bundle = study / BUNDLE
        offered = [path for path in files_below(bundle) if is_within(bundle, str(path.relative_to(bundle)))]
        self._supplied: list[Path] = []
        for given in supplied:
            path = Path(given).expanduser().absolute()
            if not path.exists():
                raise InputError(f"--with {given}: there is no such file or folder.")
            self._supplied += files_below(path) if path.is_dir() else [path]
        self._by_size: dict[int, list[Path]] = defaultdict(list)
        for path in filter(os.path.isfile, [*offered, *self._supplied]):
            self._by_size[path.stat().st_size].append(path)
        self._anchor = _anchor(sources, case)

    def beside_the_case(self, file: ListedFile) -> Path | None:
        """Where it lay from the case file, if there is a file there."""
        if self._anchor is None or file.is_gridgaps:
            return None
        place, folder = self._anchor
        path = folder / posixpath.relpath(f"/{file.place}", f"/{place}")
        return path if path.is_file() else None

    def find(self, file: ListedFile) -> Path | None:
        if file.is_gridgaps:
            path = path_at(file.place, Path())
            return path if file_digest(path) == file.digest else None
        # A file that had changed by the time it was listed has the wrong size there, but may be supplied by its name.
        candidates = [
            *self._by_size[file.size],
            *filter(None, [self.beside_the_case(file)]),
            *self._namesakes(file),
        ]
        candidates.sort(key=lambda path: not path.as_posix().endswith(file.place))
        return next((path for path in candidates if sha256_of(path) == file.sha256), None)

    def _namesakes(self, file: ListedFile) -> list[Path]:
        return [
            path for path in self._supplied if path.name == posixpath.basename(file.place) and path.is_file()
        ]

    def why_lacking(self, file: ListedFile, has_bundle: bool) -> str:
        """For one that is not found, in words that follow its name."""
        if file.is_gridgaps:
            return "is not the one that comes with this gridgap. Install the study's version"
        if namesakes := self._namesakes(file):
            cause = f". {LINE_ENDINGS}" if differs_in_line_endings(namesakes[0], file.sha256) else ""
            return f"is not the supplied {namesakes[0]}, whose SHA-256 is another{cause}"
        if not has_bundle:
            return "is not in the study, which has no bundle. Give its case file with --case, or the file with --with"
        if file.why_left_out:
            return f"was left out of the bundle, since it {file.why_left_out}. Supply it with --with"
        return "is not in the bundle as it was read. Supply it with --with"


def _anchor(sources: Sources, case: Any) -> tuple[str, Path] | None:
    """The place of the case file's folder, and where that is on this machine."""
    if not isinstance(case, str | os.PathLike) or not os.path.isfile(case):
        return None
    path = Path(case).resolve()
    sha256 = sha256_of(path)
    own = [file for file in sources.files if not file.is_gridgaps]
    same = [file for file in own if file.sha256 == sha256]
    namesakes = [file for file in own if posixpath.basename(file.place) == path.name]
    return next(((posixpath.dirname(file.place), path.parent) for file in (*same, *namesakes)), None)

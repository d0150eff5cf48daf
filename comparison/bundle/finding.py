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
from gridgap.comparison.bundle.sources import ListedFile, SourceList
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

    def __init__(self, study: Path, listed: SourceList, supplied: Supplied, case: Any) -> None:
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
        self._has_bundle = bool(listed.bundle)
        self._case = (
            Path(case).resolve() if isinstance(case, str | os.PathLike) and os.path.isfile(case) else None
        )
        self._case_sha256 = self._case and sha256_of(self._case)
        self._listed = listed

    def beside_the_case(self, file: ListedFile) -> Path | None:
        """Where it lay from the case file, if there is a file there. Each study in a folder has its own places."""
        if self._case is None or file.is_gridgaps:
            return None
        files = next(
            sources.files for sources in self._listed.studies if any(one is file for one in sources.files)
        )
        same = [one for one in files if one.sha256 == self._case_sha256]
        namesakes = [one for one in files if posixpath.basename(one.place) == self._case.name]
        for case in (*same, *namesakes):
            path = self._case.parent / posixpath.relpath(
                f"/{file.place}", posixpath.dirname(f"/{case.place}")
            )
            if path.is_file() and not case.is_gridgaps:
                return path
        return None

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

    def why_lacking(self, file: ListedFile) -> str:
        """For one that is not found, in words that follow its name."""
        if file.is_gridgaps:
            return "is not the one that comes with this gridgap. Install the study's version"
        if namesakes := self._namesakes(file):
            cause = f". {LINE_ENDINGS}" if differs_in_line_endings(namesakes[0], file.sha256) else ""
            return f"is not the supplied {namesakes[0]}, whose SHA-256 is another{cause}"
        if not self._has_bundle:
            return "is not in the study, which has no bundle. Give its case file with --case, or the file with --with"
        if file.why_left_out:
            return f"was left out of the bundle, since it {file.why_left_out}. Supply it with --with"
        return "is not in the bundle as it was read. Supply it with --with"

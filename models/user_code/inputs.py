"""What one piece of a user's code rests on, with a digest of each thing.

An input is named by its kind and then by what it is. The names and the digests are part of a saved study.

    file:data/load.csv     a file that was read, or looked for and not found
    listing:data/*.csv     the names of the files of one type, in a folder that was listed
    package:microgrids     an installed package that is imported; its digest is its version
    value:PRICE            a value that a function holds, if it was handed over from Python

Paths lead from the code's own folder, so that a project can be moved.
"""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.user_code.imports import version_of

if TYPE_CHECKING:
    from gridgap.models.user_code.held_values import HeldValues

FILE, LISTING, PACKAGE, VALUE = "file:", "listing:", "package:", "value:"

#: In the place of a digest: the file could not be read.
ABSENT = "absent"
#: It was read with two contents, so what was worked out from it belongs to neither.
TWO_VERSIONS = "two versions"
#: It has turned out to be the code's own output, and no input.
OUTPUT = "output"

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


def file_digest(path: str | Path) -> str:
    try:
        with open(path, "rb") as file:
            if str(path).endswith(_SOURCE_SUFFIXES):
                return hashlib.sha256(file.read().replace(b"\r\n", b"\n")).hexdigest()
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ABSENT


def listing_digest(pattern: Path) -> str:
    names = sorted(path.name for path in pattern.parent.glob(pattern.name))
    return hashlib.sha256(repr(names).encode()).hexdigest()


def described(name: str) -> str:
    """An input within a sentence, such as "the file data/load.csv"."""
    kind, _, thing = name.partition(":")
    return f"the list of files {thing}" if name.startswith(LISTING) else f"the {kind} {thing}"


class News(NamedTuple):
    """What another process has learnt."""

    digests: Digests
    rewritten: set[str]


class Inputs:
    """It grows as the code runs, since a file may be read late, or for a few designs only."""

    def __init__(self, folder: Path, held: "HeldValues | None" = None) -> None:
        self.folder = folder
        self.held = held
        #: Where some of the inputs were too many to note.
        self.warning: Notice | None = None
        #: The first input that was read in two versions, if any.
        self.mixed: str | None = None
        #: It goes up whenever a digest is added or changed.
        self.revision = 0
        self._digests: Digests = {}
        #: Files that the code has read and then written. Only their first content counts.
        self._rewritten: set[str] = set()
        self._names_at_load: list[str] = []
        self._news = News({}, set())

    def __getstate__(self) -> dict[str, Any]:
        """A function's values are looked at only in the process in which it was handed over."""
        return vars(self) | {"held": None, "_news": News({}, set())}

    def name_of(self, kind: str, path: str | Path, start: str | Path | None = None) -> str:
        try:
            return kind + Path(os.path.relpath(path, start or self.folder)).as_posix()
        except ValueError:  # on Windows, it is on another drive
            return kind + Path(path).as_posix()

    # Filling it.

    def note(self, name: str, digest: str) -> None:
        known = self._digests.get(name)
        if known in (digest, OUTPUT) or (known and name in self._rewritten):
            return
        is_second_version = known is not None and digest != OUTPUT
        self._digests[name] = self._news.digests[name] = TWO_VERSIONS if is_second_version else digest
        self.revision += 1
        if TWO_VERSIONS in (known, self._digests[name]):
            self.mixed = next((name for name, now in self._digests.items() if now == TWO_VERSIONS), None)

    def note_file(self, path: str | Path) -> None:
        self.note(self.name_of(FILE, path), file_digest(path))

    def note_rewritten(self, name: str) -> None:
        if name not in self._rewritten:
            self._rewritten.add(name)
            self._news.rewritten.add(name)

    def digest_of(self, name: str) -> str | None:
        return self._digests.get(name)

    def take_news(self) -> News | None:
        """What has been learnt since this was last called, or since the record came from another process."""
        if not any(self._news):
            return None
        news, self._news = self._news, News({}, set())
        return news

    def hear(self, news: News | None) -> None:
        if news:
            for name in news.rewritten:
                self.note_rewritten(name)
            for name, digest in news.digests.items():
                self.note(name, digest)

    def finish_loading(self) -> None:
        """What has been read by now is read by every load, and so can tell one piece of code from another."""
        if self.held:
            self.held.after_running()
        self._names_at_load = list(self._digests)

    # Reading it.

    @property
    def digests(self) -> Digests:
        return self._with_values(list(self._digests))

    @property
    def at_load(self) -> Digests:
        return self._with_values(self._names_at_load)

    def _with_values(self, names: list[str]) -> Digests:
        digests = {name: self._digests[name] for name in names if self._digests[name] != OUTPUT}
        if self.held:
            digests |= {VALUE + name: digest for name, digest in self.held.digests.items()}
        return dict(sorted(digests.items()))

    def refuse_a_mixture(self) -> None:
        if self.mixed:
            raise InputError(
                f"Your code has met two versions of {described(self.mixed)}. Either that has changed since the code "
                "was loaded, or a worker has another copy. Make it the same everywhere, and begin again."
            )

    @contextmanager
    def in_use(self, must_be_as_loaded: bool) -> Iterator[None]:
        """Around a study's work, so that what the code does to its own values is not taken for an edit."""
        edited = self.held.before_running() if self.held else []
        if edited and must_be_as_loaded:
            raise InputError(
                f"Since the case was loaded, {described(VALUE + edited[0])} has changed. Load the case again."
            )
        try:
            yield
        finally:
            if self.held:
                self.held.after_running()

    # Holding it against an earlier record.

    def changed_from(self, earlier: Mapping[str, str]) -> list[str]:
        """Those of the earlier inputs that differ, either as the code has read them or as they are now."""
        current = self._digests | self.digests
        read_now = {(Path(name).name, digest) for name, digest in current.items() if name.startswith(FILE)}
        changed = []
        for name, digest in earlier.items():
            if current.get(name) == OUTPUT:
                continue
            on_disk = None if name in self._rewritten else self.look_up(name)
            has_moved = on_disk == ABSENT and name not in current and (Path(name).name, digest) in read_now
            if {current.get(name), on_disk} - {digest, None} and not has_moved:
                changed.append(name)
        return changed

    def differing_here(self) -> list[str]:
        """On a worker, which need not have the files that the code was loaded from."""
        return [
            name
            for name in self.changed_from(self.digests)
            if name.startswith(PACKAGE) or (name.startswith(FILE) and self.look_up(name) != ABSENT)
        ]

    def look_up(self, name: str) -> str | None:
        """Its digest on this machine, now. None for a value, which only the function can show."""
        _, _, thing = name.partition(":")
        if name.startswith(FILE):
            return file_digest(self.folder / thing)
        if name.startswith(LISTING):
            return listing_digest(self.folder / thing)
        if name.startswith(PACKAGE):
            return version_of(thing) or ABSENT
        return None

    def adopt(self, earlier: Mapping[str, str]) -> None:
        """New work that builds on saved work rests on its inputs too."""
        for name, digest in earlier.items():
            if name not in self._digests and self.look_up(name) == digest:
                self.note(name, digest)

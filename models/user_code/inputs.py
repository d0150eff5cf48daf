"""What one piece of a user's code rests on: a digest for each input, under the names of `input_kinds`.

A file is an input from its first reading on. Three things can happen to it later.

- The code writes it. It is then *rewritten*: only its first content counts, and later ones are not looked at.
- It proves to be an *output*, such as that of a program which the code runs. It is dropped, and never noted again.
- It is read with another content, for neither of those causes. The record is then *mixed*. What was worked out belongs
  to neither version, so nothing more is saved or reported.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from gridgap.models.errors import InputError
from gridgap.models.notices import Notice
from gridgap.models.user_code.imports import version_of
from gridgap.models.user_code.input_kinds import (
    ABSENT,
    FILE,
    FROM_THE_WORKING_FOLDER,
    LISTING,
    MISMATCH,
    NEAR,
    PACKAGE,
    VALUE,
    Digests,
    described,
    file_digest,
    listing_digest,
    without_its_folders,
)
from gridgap.models.user_code.relocation import relocation_of

if TYPE_CHECKING:
    from gridgap.models.user_code.held_values import HeldValues


class News(NamedTuple):
    """What another process has learnt, in the order in which it is to be taken in."""

    outputs: set[str]
    rewritten: set[str]
    readings: list[tuple[str, str]]
    output_folders: set[str]


def _no_news() -> News:
    return News(set(), set(), [], set())


class Inputs:
    """It grows as the code runs, since a file may be read late, or for a few designs only."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder  # the code's own
        self.working_folder = folder
        self.held: HeldValues | None = None
        #: False for a rule, whose trace is all that counts. Its inputs only serve to say why that has changed.
        self.are_binding = True
        #: Where some of the inputs were too many to note.
        self.warning: Notice | None = None
        #: It goes up whenever an input is added or dropped.
        self.revision = 0
        #: The inputs that were read in two versions.
        self.mixed: set[str] = set()
        #: The folders into which the code writes, named as files are. No result rests on them, but a copy needs them.
        self.output_folders: set[str] = set()
        #: Where its files now lie, if this is a scratch copy of a bundle.
        self.relocation = relocation_of(folder)
        self._digests: Digests = {}
        self._rewritten: set[str] = set()
        self._outputs: set[str] = set()
        self._names_at_load: list[str] = []
        self._news = _no_news()

    def __getstate__(self) -> dict[str, Any]:
        """A function's values are looked at only in the process in which it was handed over."""
        return vars(self) | {"held": None, "_news": _no_news()}

    def name_of(self, kind: str, path: str | Path, working_folder: Path | None = None) -> str:
        """A path that is not absolute is named from the working folder, which may lie elsewhere in this process."""
        is_relative = not os.path.isabs(path)
        start = (working_folder or self.working_folder) if is_relative else self.folder
        mark = FROM_THE_WORKING_FOLDER if is_relative and self.working_folder != self.folder else ""
        try:
            return kind + mark + Path(os.path.relpath(path, start)).as_posix()
        except ValueError:  # on Windows, it is on another drive
            return kind + Path(os.path.abspath(path)).as_posix()

    # Filling it.

    def note(self, name: str, digest: str) -> None:
        known = self._digests.get(name)
        if name in self._outputs or name in self.mixed or known == digest:
            return
        if known is None:
            self._digests[name] = digest
            self.revision += 1
        elif name in self._rewritten:
            return
        else:
            self.mixed.add(name)
        self._news.readings.append((name, digest))

    def note_file(self, path: str | Path, kind: str = FILE) -> None:
        self.note(self.name_of(kind, path), file_digest(path))

    def note_package(self, module: str, version: str) -> None:
        """Whether it is found may depend on what the code has added to its path by then, and is no second version."""
        known = self._digests.get(PACKAGE + module)
        if known is None or ABSENT not in (known, version):
            self.note(PACKAGE + module, version)

    def note_rewritten(self, name: str) -> None:
        if name not in self._rewritten:
            self._rewritten.add(name)
            self._news.rewritten.add(name)
            self.mixed.discard(name)

    def note_output(self, name: str) -> None:
        if name not in self._outputs:
            self._outputs.add(name)
            self._news.outputs.add(name)
            self._digests.pop(name, None)
            self.mixed.discard(name)
            self.revision += 1

    def note_output_folder(self, name: str) -> None:
        if name not in self.output_folders:
            self.output_folders.add(name)
            self._news.output_folders.add(name)

    def is_output(self, name: str) -> bool:
        return name in self._outputs

    def digest_of(self, name: str) -> str | None:
        return self._digests.get(name)

    @property
    def news(self) -> News | None:
        """What has been learnt since the record came from another process, or since `take_news`."""
        return self._news if any(self._news) else None

    def take_news(self) -> News | None:
        if news := self.news:
            self._news = _no_news()
        return news

    def hear(self, news: News | None) -> None:
        if news is None:
            return
        for name in news.outputs:
            self.note_output(name)
        for name in news.rewritten:
            self.note_rewritten(name)
        for name, digest in news.readings:
            self.note(name, digest)
        for name in news.output_folders:
            self.note_output_folder(name)

    def finish_loading(self) -> None:
        """What has been read by now is read by every load, and so can tell one piece of code from another."""
        if self.held:
            self.held.after_running()
        self._names_at_load = list(self._digests)

    # Reading it.

    @property
    def digests(self) -> Digests:
        return dict(sorted((self._digests | self._values()).items()))

    def _values(self) -> Digests:
        return {VALUE + name: digest for name, digest in self.held.digests.items()} if self.held else {}

    @property
    def identity(self) -> list[tuple[str, str]]:
        """The inputs that were known once it was loaded, wherever they lie."""
        if not self.are_binding:
            return []
        known = {name: self._digests[name] for name in self._names_at_load if name in self._digests}
        return sorted(
            (without_its_folders(name), digest) for name, digest in (known | self._values()).items()
        )

    def refuse_a_mixture(self) -> None:
        if self.mixed:
            raise InputError(
                f"Your code has met two versions of {described(min(self.mixed))}. Either that has changed since the "
                "code was loaded, or a worker has another copy. Make it the same everywhere, and begin again."
            )

    @contextmanager
    def in_use(self, must_be_as_loaded: bool) -> Iterator[None]:
        """Around a study's work, so that what the code does to its own values is not taken for an edit."""
        edited = self.held.before_running() if self.held else []
        if edited and must_be_as_loaded and self.are_binding:
            raise InputError(
                f"Since the case was loaded, {described(VALUE + edited[0])} has changed. Load the case again."
            )
        try:
            yield
        finally:
            if self.held:
                self.held.after_running()

    # Holding it against an earlier record.

    def _start_of(self, thing: str) -> Path:
        return self.working_folder if thing.startswith(FROM_THE_WORKING_FOLDER) else self.folder

    def path_of(self, name: str) -> Path:
        """Of a file or a pattern, on this machine."""
        _, _, thing = name.partition(":")
        return Path(os.path.normpath(self._start_of(thing) / thing))

    def look_up(self, name: str) -> str | None:
        """Its digest on this machine, now. None for what only the code can show."""
        _, _, thing = name.partition(":")
        start = self._start_of(thing)
        if name.startswith((FILE, NEAR)):
            return file_digest(start / thing)
        if name.startswith(LISTING):
            return listing_digest(thing, start)
        if name.startswith(PACKAGE):
            return version_of(thing, self.folder) or "the user's own"
        return None

    def changed_from(self, earlier: Mapping[str, str]) -> list[str]:
        """Those of the earlier inputs that differ, either as the code has read them or as they are now."""
        as_read = self.digests
        wherever_they_lie = {(without_its_folders(name), digest) for name, digest in as_read.items()}
        changed = []
        for name, digest in earlier.items():
            if name in self._outputs or name == MISMATCH:
                continue
            if name in as_read:
                # A package is found by the code's own path, and a rewritten file has changed by now.
                is_settled = name in self._rewritten or name.startswith(PACKAGE)
                is_same = as_read[name] == digest and (is_settled or self.look_up(name) in (digest, None))
            else:
                now = self.look_up(name)
                has_moved = now == ABSENT and (without_its_folders(name), digest) in wherever_they_lie
                is_same = now in (digest, None) or has_moved
            if not is_same:
                changed.append(name)
        return changed

    def differing_here(self) -> list[str]:
        """On a worker. It need not have all that the code was loaded from, and what it lacks shows when it is read."""
        names = [
            name for name in self._digests if not name.startswith(LISTING) and name not in self._rewritten
        ]
        return [name for name in names if self.look_up(name) not in (self._digests[name], ABSENT, None)]

    def adopt(self, earlier: Mapping[str, str]) -> None:
        """New work that builds on saved work rests on its inputs too."""
        for name, digest in earlier.items():
            if name not in self._digests and (name == MISMATCH or self.look_up(name) == digest):
                self.note(name, digest)

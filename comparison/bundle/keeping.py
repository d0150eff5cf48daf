"""Keeps the list of a study's sources true, and its bundle if it has one: as its work begins, and again as it ends.

The first copy is made before the work, so an edit meanwhile does no harm. The second adds what was read late.
"""

import hashlib
import os
import re
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from pathlib import Path

from gridgap.comparison.bundle.consent import Consent, Objection
from gridgap.comparison.bundle.copying import is_intact, stored_name, write_bundle
from gridgap.comparison.bundle.gathering import Gathered, Gatherer
from gridgap.comparison.bundle.notes import notes_for, versions_in_use
from gridgap.comparison.bundle.sources import (
    ListedFile,
    Place,
    SourceList,
    latest_of_each,
    read_list,
    write_list,
)
from gridgap.comparison.bundle.telling import shown_path, what_it_gives_away, what_it_holds, what_it_lacks
from gridgap.comparison.running.options import Options
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage.folder import MANIFEST, Folder
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.data.documents.document import SCRIPT_SUFFIXES
from gridgap.models.errors import InputError
from gridgap.models.problem import Problem
from gridgap.models.user_code.input_kinds import LISTING
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.places import BUNDLE

#: Beyond this the largest files are left out, unless each is asked for by its name.
MAX_BUNDLE_BYTES = 100_000_000


def _content(path: Path, sha256: str) -> bytes | None:
    """None unless it is the very file that was read."""
    with suppress(OSError):
        if path.is_file() and hashlib.sha256(content := path.read_bytes()).hexdigest() == sha256:
            return content
    return None


def _would_find(bundle: Path, inputs: Inputs, files: Collection[Path]) -> bool:
    """Whether the code looks through all the folders below one that holds the bundle: by a pattern, or by a walk."""
    for pattern in (inputs.path_of(name) for name in inputs.digests if name.startswith(LISTING)):
        if "**" in pattern.parts and fnmatch(str(bundle / "*"), str(pattern.parent)):
            if any(fnmatch(path.name, pattern.name) for path in files):
                return True
        elif pattern.name == "*" and bundle.is_relative_to(pattern.parent):
            code = [path for path in files if path.suffix in SCRIPT_SUFFIXES and path.is_file()]
            if any(re.search(rb"\bwalk\(", path.read_bytes()) for path in code):
                return True
    return False


class Keeper:
    """Made before the folder is claimed, so that a refusal changes nothing there.

    `loaded` is the case of an audit or a front, from which the workload's problems were made.
    """

    def __init__(
        self, workload: Workload, options: Options, audited: Problem | None, loaded: Problem | None
    ) -> None:
        assert options.out is not None
        self._options = options
        self._bundle = Path(options.out).absolute() / BUNDLE
        folder = Folder(options.out)
        try:
            self._listed = read_list(folder)
        except InputError:
            if not options.overwrite:
                raise
            self._listed = SourceList()
        had_one = bool(self._listed.bundle or folder.damaged) and self._bundle.is_dir()
        self._has_bundle = options.bundle or (had_one and not options.overwrite)
        problems = [loaded] if loaded else [*filter(None, [audited]), *workload.problems]
        methods = workload.methods[0] if workload.methods else ()
        self._gatherer = Gatherer(problems, methods, options.tables, self._has_bundle)
        included = [options.include] if isinstance(options.include, str | os.PathLike) else options.include
        self._consent = Consent(self._gatherer.case_folders(), included or ())
        if options.bundle and self._gatherer.obstacles:
            raise InputError.listing("The bundle", self._gatherer.obstacles)
        if self._has_bundle or self._listed.bundle:
            self._refuse_to_be_read()

    def _refuse_to_be_read(self) -> None:
        """A bundle is never an input of its own study."""
        bundle = self._bundle.resolve()
        files = self._gatherer.files()
        has_read_it = any(path.resolve().is_relative_to(bundle) for path in files)
        if has_read_it or (
            self._has_bundle and any(_would_find(bundle, one, files) for one in self._gatherer.inputs)
        ):
            raise InputError(
                f"The case reads files in {shown_path(bundle)}, or searches for them there, so it would take the "
                "bundle's copies for its data. Choose a folder for --out outside those that it reads."
            )

    @contextmanager
    def around_the_work(self, saved: SavedStudy) -> Iterator[None]:
        if self._options.overwrite:
            write_bundle(self._bundle.parent, self._listed.bundle, {})
            self._listed = SourceList()
        for line in self._update(saved):
            print(line, file=sys.stderr)
        yield
        if not self._has_bundle:
            self._update(saved)
            return
        self._refuse_to_be_read()
        lines = self._update(saved)
        study = self._bundle.parent
        files = [
            *(self._bundle / name for name in self._listed.bundle),
            study / MANIFEST,
            *saved.folder.parts(),
        ]
        lines += what_it_gives_away(study, files, self._gatherer.case_folders())
        self._options.tell_last("\n".join(lines))

    def _update(self, saved: SavedStudy) -> list[str]:
        """Gives what the user is to be told."""
        gathered = self._gatherer.gathered(saved)
        with_this = SourceList(studies=[gathered.sources, *self._listed.studies])
        held = [with_this.of(latest) for latest in latest_of_each(saved.folder.manifest() or {})]
        listed = SourceList(studies=[sources for sources in held if sources])
        lines = []
        if self._has_bundle:
            gathered.sources.versions = versions_in_use(self._gatherer.inputs, saved.versions)
            lines = self._copy(gathered, listed)
            lines += [f"The bundle is out of date. {obstacle}" for obstacle in self._gatherer.obstacles]
            if None in held:
                lines.append("The bundle lacks the folder's other study. Run the command of that one again.")
        write_list(saved.folder, listed)
        self._listed = listed
        return lines

    def _objections(self, gathered: Gathered, held: Sequence[str]) -> dict[Place, Objection]:
        """What the bundle already holds has been agreed to."""
        objections = {}
        total_bytes = 0
        for file in sorted(_wanted(gathered.sources.files), key=lambda file: file.size):
            path = gathered.paths[file.place]
            if file.sha256 not in held and not self._consent.names(path):
                if objection := self._consent.objection(path, is_surely_read=file.role != "near"):
                    objections[file.place] = objection
                    continue
                if total_bytes + file.size > MAX_BUNDLE_BYTES:
                    why = f"would take the bundle above the limit of {MAX_BUNDLE_BYTES / 1e6:g} MB"
                    objections[file.place] = Objection(why, path)
                    continue
            total_bytes += file.size
        return objections

    def _copy(self, gathered: Gathered, listed: SourceList) -> list[str]:
        """The main study's files lie at their places. Another study shares those, and adds what it needs."""
        earlier = self._listed.copies
        intact = {name: sha256 for name, sha256 in earlier.items() if is_intact(self._bundle, name, sha256)}
        earlier_names = {sha256: name for name, sha256 in intact.items()}
        objections = self._objections(gathered, list(earlier.values()))
        copies: dict[Place, str] = {}
        contents: dict[Place, bytes | None] = {}
        for sources in listed.studies:
            is_this_one = sources is gathered.sources
            shared = set(copies.values())
            for file in _wanted(sources.files):
                if file.sha256 in shared or (is_this_one and file.place in objections):
                    continue
                name = stored_name(file.place, copies)
                original = gathered.paths[file.place] if is_this_one else None
                kept = self._bundle / earlier_names[file.sha256] if file.sha256 in earlier_names else None
                if intact.get(name) == file.sha256:
                    contents[name] = None
                elif (source := kept or original) and (content := _content(source, file.sha256)) is not None:
                    contents[name] = content
                else:
                    if is_this_one:
                        objections[file.place] = Objection("has changed since it was read")
                    continue
                copies[name] = file.sha256

        for file in gathered.sources.files:
            file.why_left_out = objections[file.place].why if file.place in objections else ""
        held = set(copies.values())
        left_out = {
            file.place: file
            for one in listed.studies
            for file in _wanted(one.files)
            if file.sha256 not in held
        }
        notes = notes_for(listed.studies, copies, list(left_out.values()))
        write_bundle(self._bundle.parent, self._listed.bundle, notes | contents)
        listed.bundle = {name: hashlib.sha256(note).hexdigest() for name, note in notes.items()} | copies
        of_the_other = Objection("was read for the folder's other study, whose command must be run again")
        lacking = {
            shown_path(gathered.paths.get(place, Path(place))): objections.get(place, of_the_other)
            for place in left_out
        }
        return [what_it_holds(self._bundle, list(copies)), *what_it_lacks(lacking)]


def _wanted(files: Sequence[ListedFile]) -> list[ListedFile]:
    return [file for file in files if not file.is_gridgaps and file.role != "former"]

"""Checks every hash of a saved study. It runs no code and writes nothing.

The parts are held against their seals, and the bundle against the list of sources. The files are also held against the
records of inputs, which the results' own seals name. So a list that was edited to match a changed file does not pass.
"""

import os
import posixpath
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

from gridgap.comparison.bundle.copying import is_within, sha256_of
from gridgap.comparison.bundle.finding import (
    LINE_ENDINGS,
    FileFinder,
    Supplied,
    differs_in_line_endings,
    files_below,
)
from gridgap.comparison.bundle.named_code import CODE_SUFFIXES, code_of
from gridgap.comparison.bundle.sources import (
    FILES,
    SOURCES,
    CodeFolders,
    ListedFile,
    Place,
    SourceList,
    StudySources,
    latest_of_each,
    read_list,
)
from gridgap.comparison.storage.folder import MANIFEST, Folder
from gridgap.comparison.storage.input_records import SavedRecords
from gridgap.comparison.storage.writing import warn
from gridgap.models.errors import InputError
from gridgap.models.function import call_log
from gridgap.models.user_code.input_kinds import (
    ABSENT,
    FILE,
    FROM_THE_WORKING_FOLDER,
    NEAR,
    Digests,
    file_digest,
)
from gridgap.models.user_code.places import BUNDLE, BUNDLE_SUMS, is_installed

#: What file managers, archivers and Python leave behind.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini", "__MACOSX", "__pycache__", ".lock")


class FileRemark(NamedTuple):
    name: str
    remark: str  # in words that follow its name, with no full stop


@dataclass
class HashCheck:
    checked: int = 0
    #: Files that are changed, missing or added.
    faults: list[FileRemark] = field(default_factory=list)
    #: Inputs that the study lacks, and that were not supplied.
    left_out: list[FileRemark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The code that loading the study would run.
    code: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    has_bundle: bool = False

    def add_fault(self, name: str, remark: str) -> None:
        """The first remark on a file is enough."""
        if name not in (fault.name for fault in self.faults):
            self.faults.append(FileRemark(name, remark))


def _is_litter(name: Path) -> bool:
    return any(part in _LITTER or part.startswith("._") or part.endswith(".partial") for part in name.parts)


def _is_whole_log(path: Path) -> bool:
    reader = call_log.Reader(path)
    for _ in reader.new_batches():
        pass
    return call_log.key_of(path) is not None and not reader.has_met_damage


def _check_parts(folder: Folder, check: HashCheck) -> None:
    for path in folder.parts():
        name = f"parts/{path.name}"
        if _is_litter(Path(path.name)):
            continue
        if not path.is_file() or path.suffix not in (".json", ".npz", ".bin"):
            check.notes.append(f"{name} is no part of the study, and is not read.")
            continue
        check.checked += 1
        part = None if path.suffix == ".bin" else folder.read(path.name)
        if not (_is_whole_log(path) if path.suffix == ".bin" else part):
            check.add_fault(name, "differs from its checksum, so it is damaged or has been edited")
        for record in part[1].rests_on if part else ():
            if not folder.file_of(record).exists():
                check.add_fault(f"parts/{record}", f"is missing, and {name} rests on it")


def _changed(path: Path, sha256: str) -> str:
    return "differs from its SHA-256" + (f". {LINE_ENDINGS}" if differs_in_line_endings(path, sha256) else "")


def _check_bundle(study: Path, listed: SourceList, check: HashCheck) -> None:
    """Against the list alone."""
    bundle = study / BUNDLE
    names = [path.relative_to(bundle) for path in files_below(bundle)]
    added = {
        name.as_posix(): sha256_of(bundle / name) if is_within(bundle, str(name)) else None
        for name in names
        if name.as_posix() not in listed.bundle and not _is_litter(name)
    }
    for name, sha256 in listed.bundle.items():
        path, shown = bundle / name, f"{BUNDLE}/{name}"
        check.checked += 1
        renamed = next((other for other in added if added[other] == sha256), None)
        if not is_within(bundle, name):
            check.add_fault(shown, "is reached by a link, and a bundle has none")
        elif not path.is_file() and renamed and not name.isascii():  # as some archivers do
            del added[renamed]
            check.notes.append(f"{shown} is now called {renamed}, and is otherwise unchanged.")
        elif sha256_of(path) == sha256:
            continue
        elif name not in listed.copies:
            check.notes.append(f"{shown} is missing or has been edited. No result rests on it.")
        else:
            check.add_fault(shown, _changed(path, sha256) if path.is_file() else "is missing")
    read = {file.sha256 for sources in listed.studies for file in sources.files}
    for name, sha256 in listed.copies.items():
        if sha256 not in read:
            check.add_fault(f"{BUNDLE}/{name}", "is none of the files that the study has read")
    for name in added:
        if name.lower().endswith(CODE_SUFFIXES):
            check.add_fault(
                f"{BUNDLE}/{name}", "is code that has been added, and could hide a module. It is not run"
            )
        else:
            check.notes.append(f"{BUNDLE}/{name} has been added, and is not read.")


def _recorded_files(
    records: SavedRecords, latest: dict[str, list[str]], sources: StudySources
) -> Iterator[tuple[Place, str]]:
    """Each file on which some result rests, with its digest."""
    for key in dict.fromkeys(key for keys in latest.values() for key in keys):
        for _, record in records.of(key):
            pieces = chain(sources.code_folders.get(key, ()), repeat(CodeFolders()))
            for folders, digests in zip(pieces, record, strict=False):
                yield from _files_in(digests, folders)


def _files_in(digests: Digests, folders: CodeFolders) -> Iterator[tuple[Place, str]]:
    for name, digest in digests.items():
        _, _, path = name.partition(":")
        if name.startswith((FILE, NEAR)) and digest != ABSENT and not is_installed(path):
            start = folders.working if path.startswith(FROM_THE_WORKING_FOLDER) else folders.own
            yield posixpath.normpath(posixpath.join(start, path)), digest


def _check_records(
    recorded: Iterator[tuple[Place, str]], digests: dict[Place, str], check: HashCheck
) -> None:
    """`digests` are those of the listed files. A rule may be recorded in several versions that have one trace."""
    prefix = f"{BUNDLE}/{FILES}/" if check.has_bundle else ""
    by_place = defaultdict(set)
    for place, digest in recorded:
        by_place[place].add(digest)
    by_name = {(posixpath.basename(place), digest) for place, digest in digests.items()}
    for place, allowed in by_place.items():
        # A folder on the way to it may have been renamed, or the project moved.
        lies_elsewhere = any((posixpath.basename(place), digest) in by_name for digest in allowed)
        if place in digests and digests[place] not in allowed:
            check.add_fault(
                prefix + place, "is not the file on which the results rest, by their records of inputs"
            )
        elif place not in digests and not lies_elsewhere:
            remark = (
                "was read for some result, and the list of sources lacks it, so that is out of date or edited"
            )
            check.add_fault(prefix + place, remark)


def _check_files(
    sources: StudySources, held: set[str], finder: FileFinder, check: HashCheck
) -> dict[Place, str]:
    """Those that the bundle does not hold. Gives each file's own digest if it is at hand, and else the list's."""
    digests = {}
    lacking = set()
    for file in sources.files:
        found = finder.find(file)
        digests[file.place] = file_digest(found, file.place) if found else file.digest
        if file.role == "former":
            continue
        if found is None:
            lacking.add(file.place)
        if file.sha256 in held:
            continue
        if found:
            check.checked += 1
        elif beside := finder.beside_the_case(file):
            check.add_fault(file.place, _changed(beside, file.sha256))
        elif _is_needed(file, sources, check.has_bundle):
            check.left_out.append(FileRemark(file.place, finder.why_lacking(file)))
    check.code += code_of(sources, lacking)
    return digests


def _is_needed(file: ListedFile, sources: StudySources, has_bundle: bool) -> bool:
    """Without a bundle, the parts hold all of a system that has no code of the user's."""
    if has_bundle and not file.is_gridgaps:
        return True
    needs = [recipe.needs for recipe in sources.recipes if recipe.has_code]
    needs += [method.needs for method in sources.methods if method]
    return file.role == "near" or any(file.place in places for places in needs)


def check_hashes(path: str | os.PathLike[str], supplied: Supplied = (), case: Any = None) -> HashCheck:
    """Of the manifest, the parts and the bundle. Files that it lacks are sought beside `case`, and in `supplied`."""
    folder = Folder(path)
    assert folder.path is not None
    check = HashCheck(checked=1)
    manifest = folder.manifest()
    if manifest is None and not folder.holds_sealed_parts():
        raise InputError(f"{path} holds no saved study: it has no {MANIFEST} of gridgap's.")
    if manifest is None:
        check.add_fault(MANIFEST, "is missing, damaged or edited")
    if not folder.is_sealed:
        return HashCheck(notes=["The study is of an older format, which has no hashes to check."])
    _check_parts(folder, check)

    listed = read_list(folder)
    if any(damaged.name == SOURCES.name for damaged in folder.damaged):
        check.add_fault(f"parts/{SOURCES.name}", "is not as gridgap writes it")
    check.versions = dict(manifest["versions"]) if manifest else {}
    check.has_bundle = bool(listed.bundle)
    if check.has_bundle:
        _check_bundle(folder.path, listed, check)
    elif (folder.path / BUNDLE / BUNDLE_SUMS).exists():
        check.add_fault(BUNDLE, f"has no list in parts/{SOURCES.name}, so nothing in it can be checked")
    finder = FileFinder(folder.path, listed, supplied, case)
    for latest in latest_of_each(manifest or {}):
        if sources := listed.of(latest):
            digests = _check_files(sources, set(listed.copies.values()), finder, check)
            _check_records(_recorded_files(SavedRecords(folder), latest, sources), digests, check)
            check.versions |= sources.versions
        elif check.has_bundle:
            check.add_fault(
                BUNDLE, "is out of date: it was made for other cases or methods than the study has now"
            )
    check.left_out = list(dict.fromkeys(check.left_out))
    check.code = list(dict.fromkeys(check.code))
    return check


def warn_of_a_changed_bundle(path: str | os.PathLike[str]) -> None:
    """For a report, which has no originals from which to mend it. A bundle that was removed whole is no fault."""
    listed = read_list(Folder(path))
    check = HashCheck()
    if listed.bundle and Path(path, BUNDLE).is_dir():
        _check_bundle(Path(path).absolute(), listed, check)
    for name, remark in check.faults:
        warn(f"{Path(path, name)} {remark}. The command that made the study copies the original again.")

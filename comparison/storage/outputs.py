"""Puts a study's tables, figures and report in its folder, and loses nothing that the user has written there.

A record has the digest of each output as it was written. A file that differs from that has been edited. An edit stays
where it is for as long as gridgap has nothing new to put there. After that its numbers are out of date, so it is
moved to `replaced`; except that a paper's own files stay, and gridgap's new version goes beside them.
"""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from gridgap.comparison.storage.folder import Folder, Part
from gridgap.comparison.storage.writing import set_aside, warn, write_atomically
from gridgap.models.errors import first_and_rest

OUTPUTS = Part("outputs.json")
#: What sets this study's LaTeX labels apart from another's.
LABEL_MARK = Part("label-mark.json")
#: The view with which the outputs were last written, and the installation of gridgap that wrote them.
WRITTEN_WITH = Part("written-with.json")
#: The files in which a researcher writes.
PAPER_FILES = ("paper.tex", "sections.tex", "references.bib")
#: A warning names this many files.
_MAX_NAMED = 3

#: By the name of each output, the digests that it may have: two while it is being replaced.
Record = dict[str, list[str]]


def digest_of(content: bytes) -> str:
    """Git may change the line endings, which is no edit."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _digest_of_file(path: Path) -> str | None:
    try:
        return digest_of(path.read_bytes())
    except OSError:
        return None


def record_of(folder: Folder) -> Record:
    """Older formats list the names alone, so any of those files may have been edited."""
    stored = folder.get(OUTPUTS) or {}
    record = stored if isinstance(stored, dict) else {name: [] for name in stored if isinstance(name, str)}
    return {name: digests for name, digests in record.items() if _lies_within(folder, name)}


def _lies_within(folder: Folder, name: str) -> bool:
    assert folder.path is not None
    return (folder.path / name).parent.resolve().is_relative_to(folder.path.resolve())


def _move_aside(folder: Folder, names: Iterable[str]) -> None:
    assert folder.path is not None and folder.shown is not None
    moved = list(names)
    for name in moved:
        set_aside(folder.path / name, folder.path)
    if moved:
        named = first_and_rest(moved, _MAX_NAMED)
        warn(f"These may hold your own work, and are now in {folder.shown / 'replaced'}: {named}.")


def _withdraw(folder: Folder, record: Record, names: Iterable[str]) -> None:
    """Take away outputs that the study no longer has."""
    assert folder.path is not None
    edited = []
    for name in names:
        path = folder.path / name
        if _digest_of_file(path) in record[name]:
            path.unlink()
        elif path.is_file() and name not in PAPER_FILES:
            edited.append(name)
    _move_aside(folder, edited)


def withdraw_all(folder: Folder) -> None:
    record = record_of(folder)
    _withdraw(folder, record, record)


def _beside(name: str) -> str:
    """Such as paper.new.tex."""
    path = PurePosixPath(name)
    return str(path.with_suffix(f".new{path.suffix}"))


def write_outputs(folder: Folder, files: dict[str, bytes]) -> None:
    assert folder.path is not None and folder.shown is not None
    earlier = record_of(folder)
    kept: Record = {}
    to_write: dict[str, bytes] = {}
    in_the_way = []
    waiting = list(files.items())
    for name, content in waiting:
        path, digest = folder.path / name, digest_of(content)
        written = earlier.get(name, [])
        if not os.path.lexists(path) or _digest_of_file(path) in (digest, *written):
            to_write[name] = content
        elif name not in earlier and (earlier or name in PAPER_FILES):
            warn(f"{folder.shown / name} is not gridgap's, so it is kept. Move it to get gridgap's.")
        elif written == [digest]:
            kept[name] = written
            warn(f"{folder.shown / name} has been edited, and is kept. Remove it to get gridgap's again.")
        elif name in PAPER_FILES and written:
            kept[name] = written
            waiting.append((_beside(name), content))
            warn(
                f"{folder.shown / name} has been edited, and is kept. The new results are in {_beside(name)}."
            )
        else:
            in_the_way.append(name)
            to_write[name] = content

    digests = {name: [digest_of(content)] for name, content in to_write.items()}
    either = {name: [*earlier.get(name, ()), *new] for name, new in digests.items()}
    _move_aside(folder, in_the_way)
    folder.put(OUTPUTS, earlier | either)
    _withdraw(folder, earlier, [name for name in earlier if name not in digests and name not in kept])
    for name, content in to_write.items():
        write_atomically(folder.path / name, content)
    folder.put(OUTPUTS, digests | kept)

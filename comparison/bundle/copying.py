"""Writes a bundle's files, and takes away those that it no longer has. Nothing of the user's is lost."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from gridgap.comparison.bundle.sources import FILES, Place
from gridgap.comparison.storage.writing import set_aside, warn, write_atomically
from gridgap.models.errors import first_and_rest
from gridgap.models.user_code.places import BUNDLE

#: What Windows allows in no name, at no name's end, or as no whole name.
_NOT_ON_WINDOWS = re.compile(
    r'[<>:"\\|?*\x00-\x1f\ud800-\udfff]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.I
)
#: A warning names this many files.
_MAX_NAMED = 3


def sha256_of(path: Path) -> str | None:
    """None if it is no file that can be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def is_within(bundle: Path, name: Place) -> bool:
    """Whether no link leads it elsewhere."""
    return (bundle / name).resolve() == bundle.parent.resolve() / bundle.name / name


def is_intact(bundle: Path, name: Place, sha256: str) -> bool:
    return is_within(bundle, name) and sha256_of(bundle / name) == sha256


def _folded(name: str) -> str:
    """Windows and macOS take two names for one if they differ only in this."""
    return unicodedata.normalize("NFC", name).casefold()


def stored_name(place: Place, taken: Collection[Place]) -> Place:
    """Its place, unless some system could not unzip that."""
    path = PurePosixPath(FILES, *(_NOT_ON_WINDOWS.sub("_", name) for name in PurePosixPath(place).parts))
    folded = set(map(_folded, taken))
    while _folded(str(path)) in folded:
        path = path.with_stem(f"{path.stem}_")
    return str(path)


def _in_the_way(bundle: Path, name: Place) -> Path | None:
    """A link or a file that stands where one of its folders belongs."""
    folders = [bundle / folder for folder in reversed(PurePosixPath(name).parents)]
    return next((path for path in folders if path.is_symlink() or path.is_file()), None)


def write_bundle(study: Path, earlier: Mapping[Place, str], files: Mapping[Place, bytes | None]) -> None:
    """`earlier` has the SHA-256 of each file as it was written. A file whose content is None stays as it is."""
    bundle = study / BUNDLE
    moved = []
    to_write = {
        name: content
        for name, content in files.items()
        if content is not None and not is_intact(bundle, name, hashlib.sha256(content).hexdigest())
    }
    for name in (*(name for name in earlier if name not in files), *to_write):
        path = bundle / name
        if not is_within(bundle, name) and name not in files:
            continue
        obstacle = _in_the_way(bundle, name)
        is_ours = not path.is_symlink() and sha256_of(path) == earlier.get(name, "")
        if obstacle or (os.path.lexists(path) and not is_ours):
            moved.append(name)
            set_aside(obstacle or path, study)
        elif is_ours and name not in files:
            path.unlink()
            with suppress(OSError):  # the folder holds more
                os.removedirs(path.parent)
    for name, content in to_write.items():
        write_atomically(bundle / name, content)
    if moved:
        named = first_and_rest(moved, _MAX_NAMED)
        warn(
            f"These files of the bundle were not as gridgap wrote them, and are now in its folder replaced: {named}."
        )

"""Which files a bundle may take. It is meant to be sent on, so it takes only the case's own, and those asked for."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from gridgap.comparison.bundle.layout import is_broad
from gridgap.models.errors import InputError


class Objection(NamedTuple):
    why: str  # in words that follow "it"
    to_include: Path | None = None


def _is_hidden_in(folder: Path, path: Path) -> bool:
    return any(name.startswith(".") for name in path.relative_to(folder).parts)


class Consent:
    """Each rule is about the real file, wherever links lead."""

    def __init__(self, case_folders: Collection[Path], included: Sequence[str | os.PathLike[str]]) -> None:
        self._case_folders = case_folders
        self._included = [Path(path).expanduser().resolve() for path in included]
        for given, path in zip(included, self._included, strict=True):
            if not path.exists():
                raise InputError(f"--include {given}: there is no such file or folder.")

    def names(self, path: Path) -> bool:
        """Whether the very file was asked for."""
        return path.resolve() in self._included

    def objection(self, path: Path, is_surely_read: bool) -> Objection | None:
        """In a case that sits in a home folder, only what lies directly beside it and is read is the case's."""
        real = path.resolve()
        asked = [folder for folder in self._included if real.is_relative_to(folder)]
        around = [folder for folder in self._case_folders if real.is_relative_to(folder)]
        own = [
            folder for folder in around if not is_broad(folder) or (folder == real.parent and is_surely_read)
        ]
        if any(not _is_hidden_in(folder, real) for folder in (*asked, *own)):
            return None
        if real.name.startswith(".") or real.parent.name.startswith(".") or asked or own:
            return Objection("is hidden", real)
        to_include = real if is_broad(real.parent) else real.parent
        if around:
            return Objection(
                "lies in a home or another shared folder, not in one of the case's own", to_include
            )
        if any(path.is_relative_to(folder) for folder in self._case_folders):
            return Objection("is reached by a link that leads outside the case's folders", to_include)
        return Objection("lies outside the case's folders", to_include)

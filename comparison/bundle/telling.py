"""What the author of a bundle is told: what it holds, what it lacks, and what it would give away."""

import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from gridgap.comparison.bundle.consent import Objection
from gridgap.comparison.bundle.layout import home, is_broad, is_gridgaps
from gridgap.comparison.bundle.sources import Place
from gridgap.models.errors import first_and_rest

#: A message names this many files.
_MAX_NAMED = 8
NOT_KEPT_PRIVATE = (
    "Leaving a file out does not keep its numbers private. The study's parts, tables and figures may still hold them, "
    "as a system's series, a function's arrays and trace, or a table's rows."
)


def shown_path(path: Path) -> str:
    with suppress(ValueError):  # on Windows, it is on another drive
        return min(os.path.relpath(path), str(path), key=len)
    return str(path)


def _flag_for(path: Path) -> str:
    text = shown_path(path)
    return f'--include "{text}"' if os.name == "nt" else f"--include {shlex.quote(text)}"


def _to_include(objections: Iterable[Objection]) -> list[Path]:
    """A folder within another needs no flag of its own, but a file that must be named does."""
    paths = dict.fromkeys(objection.to_include for objection in objections if objection.to_include)
    return [path for path in paths if path.is_file() or paths.keys().isdisjoint(path.parents)]


def what_it_holds(bundle: Path, copies: Sequence[Place]) -> str:
    if not copies:
        return f"The bundle {shown_path(bundle)} holds no file of yours."
    named = first_and_rest([name.rpartition("/")[2] for name in copies], _MAX_NAMED)
    size_bytes = sum(os.path.getsize(bundle / name) for name in copies)
    size = f"{size_bytes / 1e6:,.1f} MB" if size_bytes >= 1e6 else f"{size_bytes / 1e3:,.1f} kB"
    return f"The bundle {shown_path(bundle)} holds {named} ({size})."


def what_it_lacks(objections: Mapping[str, Objection]) -> list[str]:
    """They go by the file as it is shown."""
    lines = [f"  Left out: {file}, since it {objection.why}." for file, objection in objections.items()]
    if len(lines) > _MAX_NAMED:
        lines[_MAX_NAMED:] = [f"  The bundle's README.txt lists all {len(lines):,} that are left out."]
    if objections:
        lines.append(NOT_KEPT_PRIVATE)
    if flags := list(map(_flag_for, _to_include(objections.values()))):
        lines.append(
            "A referee needs what is left out. If it may be sent on, run the command again with "
            f"--bundle {' '.join(flags)}"
        )
    return lines


def what_it_gives_away(study: Path, files: Iterable[Path], case_folders: Iterable[Path]) -> list[str]:
    """A file is never edited, so one that spells out where the author works is only pointed out."""
    folders = [folder.as_posix() for folder in case_folders if not (is_broad(folder) or is_gridgaps(folder))]
    if home().name:
        folders.append(f"{home().parent.name}/{home().name}/")  # which may follow a row of ../
    spelt = {os.fsencode(folder.replace("/", mark)) for folder in folders for mark in ("/", "\\", "\\\\")}
    telling = []
    for path in files:
        content = path.read_bytes() if path.is_file() and path.name != ".lock" else b""
        if any(text in content for text in spelt):
            telling.append(path.relative_to(study).as_posix())
    if not telling:
        return []
    named = first_and_rest(telling, _MAX_NAMED)
    return [f"Before you send the study on, mind that these spell out a path of this machine: {named}."]

"""Which files are the user's own, as against those of Python, its packages, gridgap and the operating system."""

import os
import re
import sys
import sysconfig
from contextlib import suppress
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path
from types import ModuleType

#: gridgap's packages lie in one folder once they are installed, and side by side in a checkout.
_PARENT = Path(__file__).resolve().parents[2]
_PACKAGES = ("models", "data", "heuristics", "comparison")
_OF_THE_SYSTEM = ("/bin", "/dev", "/etc", "/lib", "/proc", "/sys", "/usr/bin", "/usr/lib", "/usr/share")
#: Wherever a folder has one of these names, it holds what was installed or compiled.
_INSTALLED_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}
#: What people write about their work, draw of it, or log of it.
_NOTES_AND_LOGS = (
    *("*.tex", "*.bib", "*.aux", "*.md", "*.pdf", "*.doc", "*.docx", "*.pptx", "*.html"),
    *("*.png", "*.jpg", "*.svg", "*.fig"),
    *("*.log", "*.err", "nohup.out", "slurm-*.out", "*.asv", "*~", "octave-workspace"),
)
#: A study's bundle is a folder of this name, with a list of that name in it.
BUNDLE, BUNDLE_SUMS = "bundle", "SHA256SUMS"
_CASE_FILE = re.compile(rb"^\s*\[?\s*(model|extends|economics)\b", re.MULTILINE)


def gridgap_folders() -> list[Path]:
    """That of the top level, and then those of its packages."""
    top_level = Path(sys.modules["gridgap"].__path__[0]).resolve()
    return [top_level, *(_PARENT / package for package in _PACKAGES)]


_NOT_THE_USERS = tuple(
    os.path.join(os.path.realpath(folder), "")
    for folder in (
        *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "scripts")),
        *map(str, gridgap_folders()),
        *_OF_THE_SYSTEM,
    )
)
#: The bundled cases are inputs like any user's.
_BUNDLED = os.path.join(_PARENT, "data", "cases", "")


@lru_cache(maxsize=4096)
def is_users(absolute_path: str) -> bool:
    path = os.path.realpath(absolute_path)
    if path.startswith(_BUNDLED):
        return "__pycache__" not in path
    if path.startswith(_NOT_THE_USERS) or path == os.path.realpath(sys.executable):
        return False
    return not is_installed(path)


def is_installed(path: str | Path) -> bool:
    return not _INSTALLED_FOLDERS.isdisjoint(Path(path).parts)


def file_of(module: object) -> str | None:
    """Or the folder of a package that has no file. A module that imports lazily is not woken by this."""
    attributes = object.__getattribute__(module, "__dict__") if issubclass(type(module), ModuleType) else {}
    place = attributes.get("__file__")
    if place is None and (spec := attributes.get("__spec__")):
        place = next(iter(spec.submodule_search_locations or ()), None)
    return os.path.abspath(place) if isinstance(place, str) else None


def is_users_module(module: object) -> bool:
    file = file_of(module)
    return file is not None and is_users(file)


def is_written_by_people(path: Path) -> bool:
    """As against data. A case file is among these, since a study checks that by its content."""
    if path.suffix == ".toml":
        with suppress(OSError):
            return _CASE_FILE.search(path.read_bytes()) is not None
    return any(fnmatch(path.name.lower(), pattern) for pattern in _NOTES_AND_LOGS)


def is_a_study(folder: Path) -> bool:
    """Or the bundle of one, which may have been taken out of it. A study that has just begun has its lock alone."""
    if folder.name == BUNDLE and (folder / BUNDLE_SUMS).exists():
        return True
    return (folder / "parts").is_dir() and any(
        (folder / name).exists() for name in ("parts/.lock", "study.json")
    )

"""A study's folder: its manifest, its parts, and the rule that nothing of anyone else's is overwritten.

study.json   the format's version, what was asked for, and the versions of the libraries
parts/       one file for each case, series, optimum, open proof and run, each written atomically;
             and the calls of a user's function, which are appended
"""

import hashlib
import io
import json
import os
import platform
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from gridgap.comparison.storage.writing import to_json, write_atomically
from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats

#: Format 2 adds rules, named stores, objectives and open boxes, and format 3 users' functions and their calls,
#: periods, own accounts and extensions. Each reads the earlier ones as they stand.
FORMAT = 3
MANIFEST = "study.json"
#: Lists the tables, figures and reports that were written, so that only those are ever removed.
OUTPUTS = "outputs"
#: The names of the parts, so that only those are ever removed.
_PART = re.compile(
    r"""
      (case|optima|run) (-\d+)+ \.json
    | (audit|front|imported|outputs) \.json
    | (series|schedule) -[0-9a-f]{16} \.npz
    | boxes-\d+ \.npz
    | calls-\d+ \.(bin|txt)
    """,
    re.VERBOSE,
)
#: A folder that holds any of these, and no manifest, is someone else's.
_RESERVED_NAMES = (
    MANIFEST,
    "results.json",
    "report.html",
    "methods.md",
    "formulation.tex",
    "parts",
    "tables",
    "figures",
)


#: Looking one up reads and parses a file.
_version = cache(metadata.version)


def versions(*libraries: str) -> dict[str, str]:
    """Of Python, of the packages that every study uses, and of these."""
    packages = ("gridgap", "pyomo", "highspy", "deap", "pyswarms", "numpy", "scipy", "llvmlite", "pvlib")
    return {"python": platform.python_version()} | {name: _version(name) for name in (*packages, *libraries)}


def _merged_versions(earlier: dict[str, str], current: dict[str, str]) -> dict[str, str]:
    """A package that has changed since the study began is listed with each version, as "1.26.0 and 2.1.0"."""
    merged = dict(earlier)
    for name, version in current.items():
        listed = earlier[name].split(" and ") if name in earlier else []
        if version not in listed:
            listed.append(version)
        merged[name] = " and ".join(listed)
    return merged


def _is_taken(path: Path) -> bool:
    """A folder that holds nothing but a lock and half-written files is as good as empty."""
    if path.is_dir():
        return any(not entry.name.endswith((".lock", ".partial")) for entry in path.iterdir())
    return os.path.lexists(path)


class Folder:
    """With no path, nothing is saved and nothing is found."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.path = None if path is None else Path(path)

    def manifest(self) -> dict[str, Any] | None:
        """None if the folder holds no study of gridgap's."""
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes()) if self.path else None
        except (OSError, ValueError):
            return None
        if not isinstance(manifest, dict) or not {"format", "asked", "versions"} <= set(manifest):
            return None
        if manifest["format"] not in range(1, FORMAT + 1):
            raise InputError(
                f"{self.path} holds a study in format {manifest['format']}. It needs a newer gridgap."
            )
        return manifest

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep any other gridgap out of the folder."""
        from filelock import FileLock, Timeout

        if self.path is None:
            yield
            return
        try:
            (self.path / "parts").mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.path / "parts" / ".lock", timeout=0)
            lock.acquire()
        except Timeout:
            raise InputError(f"Another gridgap is working in {self.path}.") from None
        except OSError as error:
            raise InputError(f"The folder {self.path} cannot be used: {error.strerror}.") from None
        try:
            yield
        finally:
            lock.release()

    def _obstacle(self, asked: dict[str, Any]) -> str | None:
        """What the folder holds that this study would overwrite, in words."""
        assert self.path is not None
        if manifest := self.manifest():
            # More time continues a study, and does not make it another.
            differing = [
                name for name in asked if manifest["asked"].get(name) != asked[name] and name != "time_limit"
            ]
            return f"a different study (it differs in: {', '.join(differing)})" if differing else None
        taken = [name for name in _RESERVED_NAMES if _is_taken(self.path / name)]
        return f"{', '.join(taken)}, which this study would write to" if taken else None

    @contextmanager
    def claimed(
        self, asked: dict[str, Any], overwrite: bool, libraries: Sequence[str] = ()
    ) -> Iterator[dict[str, str]]:
        """Begin this study here, or resume it. Gives the versions of the libraries that have worked on it."""
        asked = json.loads(to_json(asked))  # as it would be read back, with lists for tuples
        if self.path is None:
            yield versions(*libraries)
            return
        if not overwrite and (obstacle := self._obstacle(asked)):
            raise InputError(f"{self.path} holds {obstacle}. Choose another folder, or add --overwrite.")
        with self.locked():
            used = versions(*libraries)
            earlier = None if overwrite else self.manifest()
            if earlier is None:
                self._clear()
            else:
                used = _merged_versions(earlier["versions"], used)
            manifest = {"format": FORMAT, "asked": asked, "versions": used}
            if earlier is None or any(earlier[key] != value for key, value in manifest.items()):
                write_atomically(self.path / MANIFEST, to_json(manifest, 1).encode())
            for half_written in [
                *self.path.glob(".gridgap-*.partial"),
                *self.path.glob("*/.gridgap-*.partial"),
            ]:
                half_written.unlink()
            yield used

    def _clear(self) -> None:
        """Remove an earlier study's files, and no others. The manifest goes last, so a kill leaves no mixture."""
        assert self.path is not None
        outputs = [self.path / name for name in self.get(OUTPUTS) or []] if self.manifest() else []
        parts = [path for path in (self.path / "parts").iterdir() if _PART.fullmatch(path.name)]
        for path in [*outputs, *parts]:
            if path.is_file() and path.resolve().is_relative_to(self.path.resolve()):
                path.unlink()

    def put(self, name: str, value: Any) -> None:
        if self.path:
            write_atomically(self.path / "parts" / f"{name}.json", to_json(value).encode())

    def get(self, name: str) -> Any:
        """None if the part is missing or damaged, so that it is made again."""
        try:
            return json.loads((self.path / "parts" / f"{name}.json").read_bytes()) if self.path else None
        except (OSError, ValueError):
            return None

    def put_arrays(self, kind: str, arrays: dict[str, Floats]) -> str:
        """Save arrays under a name made from their content, so that a sweep's points share their series."""
        digest = hashlib.sha256(b"".join(name.encode() + values.tobytes() for name, values in arrays.items()))
        name = f"{kind}-{digest.hexdigest()[:16]}"
        if self.path and self.get_arrays(name) is None:
            self.put_named_arrays(name, arrays, np.savez_compressed)
        return name

    def put_named_arrays(self, name: str, arrays: dict[str, Floats], write: Any = np.savez) -> None:
        if self.path:
            buffer = io.BytesIO()
            write(buffer, **arrays)
            write_atomically(self.path / "parts" / f"{name}.npz", buffer.getvalue())

    def get_arrays(self, name: str) -> dict[str, Floats] | None:
        """None if they are missing or damaged. The name may come from a file, and cannot lead out of the folder."""
        if self.path is None:
            return None
        try:
            with np.load(self.path / "parts" / f"{Path(name).name}.npz", allow_pickle=False) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

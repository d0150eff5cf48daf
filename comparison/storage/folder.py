"""A study's folder: its manifest and its parts, each checked as it is read.

study.json   the format's version, what was asked for, the versions of the libraries, and the index of the parts
parts/       one file for each case, series, record of inputs, trace, optimum, open proof and run, each written
             atomically; and the calls of a user's function, which are appended
replaced/    files that stood in the way, and were not as gridgap had written them
"""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from gridgap.comparison.storage import seals
from gridgap.comparison.storage.seals import Arrays, Damaged, Seal
from gridgap.comparison.storage.writing import set_aside, warn, write_atomically
from gridgap.models.errors import InputError
from gridgap.models.function import call_log
from gridgap.models.user_code.input_kinds import Stamp, stamp_of

#: Format 2 adds rules, named stores, objectives and open boxes, and format 3 users' functions and their calls,
#: periods, own accounts and extensions. Format 4 adds the index, the seals and the records of inputs.
FORMAT = 4
FIRST_SEALED_FORMAT = 4
MANIFEST = "study.json"
#: The name of a series has this many digits of its digest.
_DIGITS_IN_A_NAME = 16


class Part(NamedTuple):
    name: str  # of its file in parts/
    key: str = ""


def _bytes_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _opened(path: Path, file: bytes) -> tuple[Any, Seal | None]:
    """A series is sealed by its name."""
    if path.suffix == ".json":
        return seals.opened_json(file)
    arrays, seal = seals.opened_arrays(file)
    if seal is None and path.stem.endswith(seals.digest_of_arrays(arrays)[:_DIGITS_IN_A_NAME]):
        seal = Seal("")
    return arrays, seal


def _is_sealed(path: Path, file: bytes) -> bool:
    try:
        return _opened(path, file)[1] is not None
    except Damaged:
        return False


def is_as_written(path: Path) -> bool:
    """Whether gridgap wrote this part, and it has not changed since."""
    if not path.is_file() or path.suffix not in (".json", ".npz", ".bin"):
        return False
    if path.suffix == ".bin":
        return call_log.key_of(path) is not None
    return _is_sealed(path, _bytes_of(path) or b"")


class Folder:
    """With no path, nothing is saved and nothing is found."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        #: As the user wrote it. Their code may run in another folder, so the path that is used is absolute.
        self.shown = None if path is None else Path(path)
        self.path = None if path is None else Path(path).absolute()
        #: False for a study of an older format, whose parts have no seals.
        self.is_sealed = True
        #: Whether what is damaged will be made again.
        self.is_claimed = False
        self.damaged: list[Path] = []
        self._whole_records: set[str] = set()
        #: The latest part that was written. A proof replaces its large file of boxes again and again.
        self._last_written: tuple[Path, Stamp] | None = None

    def manifest(self) -> dict[str, Any] | None:
        """None if the folder holds no study of gridgap's, or if the manifest is damaged."""
        if self.path is None or not (self.path / MANIFEST).is_file():
            return None
        file = _bytes_of(self.path / MANIFEST) or b""
        try:
            stated = json.loads(file)
            if not isinstance(stated, dict) or not {"format", "asked", "versions"} <= set(stated):
                return None
        except (ValueError, RecursionError):
            return None
        if stated["format"] not in range(1, FORMAT + 1):  # whose seal may be of another kind
            raise InputError(
                f"{self.shown} holds a study in format {stated['format']}. It needs a newer gridgap."
            )
        try:
            manifest, seal = seals.opened_json(file)
        except Damaged:
            return None
        if seal is None and (manifest["format"] >= FIRST_SEALED_FORMAT or "index" in manifest):
            return None
        self.is_sealed = seal is not None
        return manifest

    def put_manifest(self, manifest: dict[str, Any]) -> None:
        assert self.path is not None
        is_ours = self.manifest() is not None
        self.is_sealed = True
        self._write(self.path / MANIFEST, seals.sealed_json(manifest, Seal(""), indent=1), is_ours)

    def parts(self) -> list[Path]:
        """The files in parts/, whoever wrote them."""
        return sorted(self.path.glob("parts/*")) if self.path else []

    def holds_sealed_parts(self) -> bool:
        """Where there is no manifest, these show that one has been lost."""
        return any(map(is_as_written, self.parts()))

    def file_of(self, name: str) -> Path:
        """The name may come from a file, and cannot lead out of the folder."""
        assert self.path is not None
        return self.path / "parts" / Path(name).name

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
            raise InputError(f"Another gridgap is working in {self.shown}.") from None
        except OSError as error:
            raise InputError(f"The folder {self.shown} cannot be used: {error.strerror}.") from None
        try:
            yield
        finally:
            lock.release()

    # Reading.

    def note_damage(self, name: str) -> None:
        assert self.shown is not None
        if (shown := self.shown / "parts" / name) not in self.damaged:
            self.damaged.append(shown)
            if self.is_claimed:
                warn(f"{shown} is damaged or has been edited, so what it held is worked out again.")

    def read(self, name: str) -> tuple[Any, Seal] | None:
        """A part with its seal, whatever its key. None if it is missing or damaged."""
        if self.path is None or (file := _bytes_of(self.file_of(name))) is None:
            return None
        try:
            content, seal = _opened(self.file_of(name), file)
            if seal is None and self.is_sealed:
                raise Damaged
        except Damaged:
            self.note_damage(name)
            return None
        return content, seal or Seal("")

    def get(self, part: Part) -> Any:
        """None unless it is whole, has this key, and the records of its inputs still stand. It is then made again."""
        found = self.read(part.name)
        if found is None:
            return None
        content, seal = found
        is_this_part = seal.key == part.key or not self.is_sealed
        return content if is_this_part and all(map(self._is_whole_record, seal.rests_on)) else None

    def _is_whole_record(self, name: str) -> bool:
        if name not in self._whole_records and self.read(name):
            self._whole_records.add(name)
        return name in self._whole_records

    # Writing.

    def _write(self, path: Path, file: bytes, is_ours: bool | None = None) -> None:
        assert self.path is not None
        if os.path.lexists(path) and self._last_written != (path, stamp_of(path)):
            earlier = _bytes_of(path) if path.is_file() else None
            if earlier == file:
                return
            if is_ours is None:
                is_ours = not self.is_sealed or _is_sealed(path, earlier or b"")
            if not is_ours:
                set_aside(path, self.path)
        write_atomically(path, file)
        self._last_written = path, stamp_of(path)

    def put(self, part: Part, content: Any, rests_on: Sequence[str] = ()) -> None:
        """A part whose name ends in .npz is a dict of arrays, and any other is JSON."""
        if self.path:
            pack = seals.packed_arrays if part.name.endswith(".npz") else seals.sealed_json
            self._write(self.file_of(part.name), pack(content, Seal(part.key, rests_on)))

    def put_record(self, part: Part, content: Any) -> None:
        """One whose name is made from its content, and so is written once."""
        if not self._is_whole_record(part.name):
            self.put(part, content)

    def put_series(self, kind: str, arrays: Arrays) -> str:
        """Save arrays under a name made from their content, so that a sweep's points share them."""
        name = f"{kind}-{seals.digest_of_arrays(arrays)[:_DIGITS_IN_A_NAME]}"
        if self.path and not self._is_whole_record(f"{name}.npz"):
            self._write(self.file_of(f"{name}.npz"), seals.packed_arrays(arrays, None))
        return name

    def get_series(self, name: str) -> Arrays | None:
        return self.get(Part(f"{name}.npz"))

    def remove(self, name: str) -> None:
        self._whole_records.discard(name)
        self.file_of(name).unlink(missing_ok=True)

    def unfinished(self, what: str = "study") -> InputError:
        """Why a report cannot be made."""
        again = "Run the command that began it again"
        if self.damaged:
            return InputError(
                f"{self.damaged[0]} is damaged or has been edited, so the {what} cannot be shown. "
                f"{again}, and that part is worked out afresh."
            )
        return InputError(f"The {what} in {self.shown} is not finished. {again} to resume it.")

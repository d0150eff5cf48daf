"""The one place where files are found and become bytes, and bytes become text."""

import hashlib
import importlib.util
import io
import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Self

from gridgap.data.size_limits import check_unpacked_size
from gridgap.models.errors import InputError, suggest

#: How an xlsx workbook and an npz archive begin.
ZIP_SIGNATURE = b"PK\x03\x04"
#: UTF-8, UTF-16 with or without its mark, and Windows-1252. Latin-1 keeps the digits of any other code page.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]

BACKSLASH_ADVICE = (
    "In TOML a backslash inside double quotes is an escape. Write a path with forward slashes, "
    'as in "data/load.csv", which works on Windows too.'
)

#: By its absolute path, the SHA-256 of each file as it was read, in the order of reading.
FilesRead = dict[Path, str]
_files_read: ContextVar[FilesRead | None] = ContextVar("files_read", default=None)


class FileReference(str):
    """A file's path as it was written, with the folders in which to look for it.

    A case may extend one in another folder, so each path must remember where it was written.
    """

    folders: tuple[Path, ...]

    def __new__(cls, text: str, folders: tuple[Path, ...] = ()) -> Self:
        reference = super().__new__(cls, text)
        reference.folders = folders
        return reference


def locate(file: str) -> Path:
    """In the first of its folders that has it. If none has, in the first, which the error will then name."""
    if file.startswith("pvlib:"):
        package = importlib.util.find_spec("pvlib")
        assert package and package.origin
        return Path(package.origin).parent / "data" / file.removeprefix("pvlib:")
    folders = file.folders if isinstance(file, FileReference) else (Path(),)
    paths = [_join(folder, file) for folder in folders]
    return next(filter(os.path.exists, paths), paths[0])


def _join(folder: Path, file: str) -> Path:
    path = folder / os.path.expanduser(file)
    return path if os.path.isdir(folder) else Path(os.path.normpath(path))  # `init` may not have made it yet


@contextmanager
def noting_reads(earlier: Mapping[Path, str] | None = None) -> Iterator[FilesRead]:
    """The files that gridgap itself reads meanwhile, after the `earlier` ones."""
    files = dict(earlier or {})
    token = _files_read.set(files)
    try:
        yield files
    finally:
        _files_read.reset(token)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if not path.exists():
            raise InputError(f"the file {path.name!r} does not exist. {_why_missing(path)}")
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        size = path.stat().st_size
        if size > max_bytes:
            raise InputError(
                f"{path.name} has {size / 1e6:,.0f} MB, above the limit of {max_bytes / 1e6:,.0f} MB."
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name[:80]} cannot be read: {error.strerror}.") from None
    if (files := _files_read.get()) is not None:
        files[path.absolute()] = hashlib.sha256(content).hexdigest()
    return content


def _why_missing(path: Path) -> str:
    has_escapes = any(ord(character) < 32 for character in str(path))  # as "data\new.csv" has
    if has_escapes or ("\\" in str(path) and os.sep != "\\"):
        return BACKSLASH_ADVICE
    try:
        advice = suggest(path.name, sorted(entry.name for entry in path.parent.iterdir() if entry.is_file()))
    except (OSError, ValueError):
        return f"There is no folder {path.parent}."
    return advice if advice.startswith("Did") else f"It was looked for in {path.parent.resolve()}."


@contextmanager
def refused_if_damaged(fault: str, remedy: str) -> Iterator[None]:
    """Round a library's reader, inside which a damaged file fails in many ways."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{fault} ({str(error)[:120]!r}). {remedy}") from None


def open_archive(data: bytes, file: str) -> zipfile.ZipFile:
    """A workbook's or an npz file's parts, if they unpack to no more than the limit."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked_size(sum(entry.file_size for entry in archive.infolist()), file)
    return archive


def decode(data: bytes, file: str, encoding: str | None = None) -> str:
    """Text with plain newlines and no byte-order mark."""
    from charset_normalizer import from_bytes

    if encoding:
        try:
            text = data.decode(encoding, errors="replace")
        except LookupError:
            raise InputError(
                f'the encoding "{encoding}" is not known. Try a name such as "cp1251".'
            ) from None
    else:
        # A table is no prose, so no reading is ruled out for looking odd.
        text = str(
            from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False).best()
        )
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # loggers pad with zeros, and DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{file} is not a text file or an xlsx workbook. Save it as CSV or xlsx.")
    return text.replace("\r\n", "\n").replace("\r", "\n")

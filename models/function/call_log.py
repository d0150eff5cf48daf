"""The file in which the calls of a function are kept. Several processes may add to it, each a whole batch at a time.

It begins with a line that has its key. Each batch then has

    two lengths     of its rows and of its remarks
    two checksums   of those lengths, and of what follows
    its rows        of doubles: a design, and then its scores
    its remarks     as JSON: the first call that raised, and the function's inputs if more of them are known
"""

import json
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from gridgap.models.errors import InputError
from gridgap.models.user_code.input_kinds import Digests

_OPENING = b"gridgap calls "
_MAX_HEADING_BYTES = 100
_LENGTHS = struct.Struct("<QQ")
_CHECKSUMS = struct.Struct("<II")


class Batch(NamedTuple):
    rows: bytes
    failure: str | None = None
    inputs: Digests | None = None

    def packed(self) -> bytes:
        remarks = json.dumps([self.failure, self.inputs]).encode() if self.failure or self.inputs else b""
        lengths = _LENGTHS.pack(len(self.rows), len(remarks))
        body = self.rows + remarks
        return lengths + _CHECKSUMS.pack(zlib.crc32(lengths), zlib.crc32(body)) + body


def heading(key: str) -> bytes:
    return _OPENING + key.encode() + b"\n"


def key_of(file: Path) -> str | None:
    """None if there is no such log."""
    try:
        with file.open("rb") as log:
            line = log.readline(_MAX_HEADING_BYTES)
    except OSError:
        return None
    is_a_log = line.startswith(_OPENING) and line.endswith(b"\n")
    return line.removeprefix(_OPENING).strip().decode(errors="replace") if is_a_log else None


class Reader:
    """Reads on from where it last stopped. `position` is the end of the last batch that was whole."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self.position = 0
        #: A batch that merely ends early is no damage: a kill cut it short, or it is still being written.
        self.has_met_damage = False

    def new_batches(self) -> Iterator[Batch]:
        if self.has_met_damage or self._file.stat().st_size <= self.position:
            return
        with self._file.open("rb") as log:
            self.position = self.position or len(log.readline(_MAX_HEADING_BYTES))
            log.seek(self.position)
            while batch := self._next(log):
                self.position = log.tell()
                yield batch

    def _next(self, log: IO[bytes]) -> Batch | None:
        lengths, checksums = log.read(_LENGTHS.size), log.read(_CHECKSUMS.size)
        if len(lengths) < _LENGTHS.size or len(checksums) < _CHECKSUMS.size:
            return None
        of_lengths, of_body = _CHECKSUMS.unpack(checksums)
        self.has_met_damage = zlib.crc32(lengths) != of_lengths
        if self.has_met_damage:
            return None
        row_bytes, remark_bytes = _LENGTHS.unpack(lengths)
        body = log.read(row_bytes + remark_bytes)
        if len(body) < row_bytes + remark_bytes:
            return None
        self.has_met_damage = zlib.crc32(body) != of_body
        if self.has_met_damage:
            return None
        return Batch(body[:row_bytes], *json.loads(body[row_bytes:] or b"[]"))


def batches(file: Path) -> Iterator[Batch]:
    """Up to the first that is not whole."""
    return Reader(file).new_batches()


def cut_to_whole_batches(file: Path) -> bool:
    """Tells whether what was cut off was damaged."""
    reader = Reader(file)
    for _ in reader.new_batches():
        pass
    if file.stat().st_size > reader.position:
        with file.open("r+b") as log:
            log.truncate(reader.position)
    return reader.has_met_damage


def append(file: Path, batch: Batch) -> None:
    """In one write, so that no other process's batch comes between."""
    packed = batch.packed()
    try:
        with file.open("ab", buffering=0) as log:
            while packed:  # on a full disk a part is written, and only the next try tells why
                packed = packed[log.write(packed) :]
    except OSError as error:
        raise InputError(
            f"{file} cannot be written: {error.strerror}. What was saved before is intact."
        ) from None

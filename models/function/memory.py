"""The scores of every design that has been called, so that none is called twice.

In a file they are rows of doubles, the design and then its scores. Each process appends its own rows and reads
those of the others, so workers and later runs share them.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gridgap.models.errors import InputError
from gridgap.models.parameters import Floats

#: No more designs than this are kept, which is a few hundred MB.
MOST = 2_000_000


class Memory:
    """Designs and scores are kept as their bytes. `failure` describes the first call that raised."""

    def __init__(self, variables: int, scores: int) -> None:
        self._split, self._width = 8 * variables, 8 * (variables + scores)
        self.known: dict[bytes, bytes] = {}
        self.failure: str | None = None
        self.file: Path | None = None
        self._read = 0

    def __getstate__(self) -> dict[str, Any]:
        """A worker on this machine finds them in the file."""
        return vars(self) | ({"known": {}, "_read": 0} if self.file else {})

    def table(self) -> tuple[Floats, Floats]:
        self.catch_up()
        designs, scores = (np.frombuffer(b"".join(own)) for own in (self.known, self.known.values()))
        return designs.reshape(-1, self._split // 8), scores.reshape(-1, (self._width - self._split) // 8)

    def attach(self, file: Path | None) -> None:
        """From now on, share this file. A row that a kill left unfinished is cut off."""
        self.catch_up()
        own, self.known, self.file, self._read = self.known, {}, file, 0
        if file:
            with file.open("ab") as rows:
                rows.truncate(rows.tell() // self._width * self._width)
        self.catch_up()
        self.keep(
            {design: scores for design, scores in own.items() if design not in self.known}, self.failure
        )

    def catch_up(self) -> None:
        if self.file is None:
            return
        try:
            if self.file.stat().st_size < self._read + self._width:
                return
            with self.file.open("rb") as rows:
                rows.seek(self._read)
                data = rows.read()
        except OSError:  # as on another machine
            self.file = None
            return
        starts = range(0, len(data) - self._width + 1, self._width)
        self.known |= {
            data[at : at + self._split]: data[at + self._split : at + self._width] for at in starts
        }
        self._read += len(starts) * self._width
        with suppress(OSError):
            self.failure = self.failure or self.file.with_suffix(".txt").read_text(encoding="utf-8")

    def keep(self, found: dict[bytes, bytes], failure: str | None) -> None:
        self.failure = self.failure or failure
        if len(self.known) >= MOST:
            return
        self.known |= found
        if self.file is None:
            return
        try:
            if failure and not self.file.with_suffix(".txt").exists():
                self.file.with_suffix(".txt").write_text(failure, encoding="utf-8")
            with self.file.open("ab", buffering=0) as rows:
                rows.write(b"".join(design + scores for design, scores in found.items()))
        except OSError as error:
            raise InputError(f"{self.file} cannot be written: {error.strerror}.") from None

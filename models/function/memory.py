"""The scores of every design that has been called, so that none is called twice.

With a `call_log`, each process appends its own calls and reads those of the others. So workers and later runs
share them.
"""

from pathlib import Path
from typing import Any

import numpy as np

from gridgap.models.function import call_log
from gridgap.models.memory_cap import BYTES_PER_NUMBER, REMEMBERED_CALLS_BYTES
from gridgap.models.parameters import Floats
from gridgap.models.user_code.file_watch import unwatched
from gridgap.models.user_code.inputs import Inputs

#: What Python spends on a design beside its numbers: two objects, and their place in a dict.
_OVERHEAD_BYTES = 170

#: Both as the bytes of their doubles.
ScoresByDesign = dict[bytes, bytes]


class CallMemory:
    """`failure` describes the first call that raised."""

    def __init__(self, variables: int, scores: int, inputs: Inputs) -> None:
        self._variables = variables
        self._scores = scores
        self._inputs = inputs
        self._row_bytes = BYTES_PER_NUMBER * (variables + scores)
        #: `table` makes a second copy of the numbers.
        self.capacity = REMEMBERED_CALLS_BYTES // (_OVERHEAD_BYTES + 2 * self._row_bytes)
        self.known: ScoresByDesign = {}
        self.failure: str | None = None
        self.file: Path | None = None
        self._reader: call_log.Reader | None = None
        self._logged_revision: int | None = None  # of the inputs

    def __getstate__(self) -> dict[str, Any]:
        if self.file:  # in which a worker on this machine finds them
            return vars(self) | {"known": {}, "_reader": call_log.Reader(self.file)}
        return dict(vars(self))

    def table(self) -> tuple[Floats, Floats]:
        """The designs and their scores, with a row for each design."""
        self.catch_up()
        designs = np.frombuffer(b"".join(self.known))
        scores = np.frombuffer(b"".join(self.known.values()))
        return designs.reshape(-1, self._variables), scores.reshape(-1, self._scores)

    def attach(self, file: Path | None) -> None:
        """From now on share this log, and add to it what it lacks."""
        self.catch_up()
        known_before = self.known
        self.known = {}
        self.file = file
        self._reader = call_log.Reader(file) if file else None
        self._logged_revision = None
        self.catch_up()
        lacking = {design: scores for design, scores in known_before.items() if design not in self.known}
        self.keep(lacking, self.failure)

    @unwatched()
    def catch_up(self) -> None:
        """Read the batches that have been added to the log."""
        try:
            for batch in self._reader.new_batches() if self._reader else ():
                self._take_in(batch.rows)
                self.failure = self.failure or batch.failure
        except OSError:  # as on another machine
            self.file = self._reader = None

    def _take_in(self, rows: bytes) -> None:
        design_bytes = BYTES_PER_NUMBER * self._variables
        count = min(len(rows) // self._row_bytes, self.capacity - len(self.known))
        for start in range(0, count * self._row_bytes, self._row_bytes):
            split = start + design_bytes
            self.known[rows[start:split]] = rows[split : start + self._row_bytes]

    @unwatched()
    def keep(self, scored: ScoresByDesign, failure: str | None) -> None:
        """Scores that come from two versions of a file are not saved."""
        self.failure = self.failure or failure
        if len(self.known) >= self.capacity:
            return
        self.known |= scored
        if self.file and scored and not self._inputs.mixed:
            inputs = None if self._logged_revision == self._inputs.revision else self._inputs.digests
            rows = b"".join(design + scores for design, scores in scored.items())
            call_log.append(self.file, call_log.Batch(rows, failure, inputs))
            self._logged_revision = self._inputs.revision

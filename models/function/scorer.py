"""Scores designs by a trace, and says which of them only the function itself can score."""

import numpy as np

from gridgap.models.codegen.block_engine import Engine
from gridgap.models.codegen.remembered_loops import RememberingEngine
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Flags, Floats

#: A batch is cut so that it has no more results than this.
MAX_RESULTS = 8_000_000
MIN_BATCH = 256
#: The last of the program's results are this many flags: see `Scorer`.
FLAGS = 3


class Scorer:
    """The program gives the scores, of which there are `scores`; the inputs of the test for ties; and three flags.

    These say whether the trace is unsure of the design, whether the function raises, and whether the design is
    beyond the trace.
    """

    def __init__(self, program: Program, ties: Program | None, scores: int) -> None:
        self.engine = RememberingEngine(program)
        self._scores = scores
        self._ties = Engine(ties) if ties else None
        self._batch = max(MAX_RESULTS // len(program.blocks[-1].outputs), MIN_BATCH)

    def run(self, inputs: Floats) -> tuple[Floats, Flags]:
        """From (inputs, designs): the scores as (scores, designs), and the designs that are left to the function."""
        parts = [
            self._run(inputs[:, start : start + self._batch])
            for start in range(0, inputs.shape[1], self._batch)
        ]
        if len(parts) == 1:
            return parts[0]
        return np.hstack([scores for scores, _ in parts]), np.hstack([left for _, left in parts])

    def _run(self, inputs: Floats) -> tuple[Floats, Flags]:
        results = self.engine.run(inputs)
        unsure, failed, beyond = results[-FLAGS:] != 0
        left_to_the_function = unsure | beyond
        if self._ties:
            tie_inputs = results[self._scores : -FLAGS]
            left_to_the_function |= self._ties.run(tie_inputs)[0] != 0
        return np.where(failed, np.nan, results[: self._scores]), left_to_the_function

"""The last block of a trace, such as its accounts. It is bounded along its paths, with the registers as its inputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.balance.trials import BlockTrials
from gridgap.models.bounds.balance.variables import reads_of
from gridgap.models.bounds.paths.of_a_trace import TraceBounds
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Flags, Floats
from gridgap.models.rewriting.registers import OnRegisters

#: An end is tried so many times its register's usual size further out...
LOOSENED_BY = 1e3
#: ...and it matters if that lowers a bound by more than this share.
NOTICEABLE = 1e-6


class End(NamedTuple):
    """A lower bound on sign × what a register holds."""

    register: int
    sign: int


class LastBlock:
    def __init__(self, form: OnRegisters, asked: Sequence[tuple[int, int]]) -> None:
        self._form = form
        self._block = last = form.program.blocks[-1]
        alone = replace(last, sources=[set() for _ in last.sources])
        self.bounds = TraceBounds(Program([alone], form.count, form.program.slots), asked)
        #: Those that the bounds rest on, other than the ends of the trace's inputs.
        self.ends = [
            End(register, -1 if is_upper else 1)
            for register, is_upper in self.bounds.ends_read
            if register >= form.program.inputs
        ]

    def lower_bounds(self, lows: Floats, highs: Floats, ends: Floats) -> tuple[Floats, Flags]:
        """As `TraceBounds.lower_bounds`, given also a row for each of `ends`."""
        corners = np.zeros((2, self._form.count, lows.shape[1]))
        corners[:, : len(lows)] = lows, highs
        for (register, sign), end in zip(self.ends, ends, strict=True):
            corners[int(sign < 0), register] = sign * end
        return self.bounds.lower_bounds(*corners)

    def ends_that_matter(self, lows: Floats, highs: Floats, trials: BlockTrials) -> list[End]:
        """Those that have to be tight on some of these boxes. A cost's lower bound seldom needs a total's upper end."""
        at_corners = np.nan_to_num(trials.registers[:, :, 0])
        tight = np.array([(sign * at_corners[register]).min(axis=0) for register, sign in self.ends])
        tight = tight.reshape(len(self.ends), lows.shape[1])
        best, _ = self.lower_bounds(lows, highs, tight)
        enough = np.where(np.isfinite(best), best * (1 - NOTICEABLE * np.sign(best)), best)

        mattering = []
        for place, end in enumerate(self.ends):
            loose = tight.copy()
            facts = self._block.facts[reads_of(self._block)[end.register]]
            furthest = min(end.sign * facts.low, end.sign * facts.high)
            loose[place] = np.maximum(tight[place] - LOOSENED_BY * facts.usual_size, furthest)
            if (self.lower_bounds(lows, highs, loose)[0] < enough).any():
                mattering.append(end)
        return mattering

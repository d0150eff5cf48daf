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
#: It is tried beside so many choices of the other ends that are loose.
MIXTURES = 16


class End(NamedTuple):
    """A lower bound on sign × what a register holds."""

    register: int
    sign: int


class LastBlock:
    def __init__(self, form: OnRegisters, asked: Sequence[tuple[int, int]]) -> None:
        self._form = form
        self._block = last = form.program.blocks[-1]
        alone = replace(last, sources=[set() for _ in last.sources])
        self.bounds = TraceBounds(Program([alone], form.register_count, form.program.slots), asked)
        #: Those that the bounds rest on, other than the ends of the trace's inputs.
        self.ends = [
            End(register, -1 if is_upper else 1)
            for register, is_upper in self.bounds.ends_read
            if register >= form.program.inputs
        ]
        # Only a register that has an end carried is watched for NaN, and that may be all that is asked of it.
        watched = {*range(form.program.inputs), *(end.register for end in self.ends)}
        self.ends += [End(register, 1) for register in sorted(reads_of(last).keys() - watched)]

    def lower_bounds(self, lows: Floats, highs: Floats, ends: Floats) -> tuple[Floats, Flags]:
        """As `TraceBounds.lower_bounds`, given also a row for each of `ends`."""
        corners = np.zeros((2, self._form.register_count, lows.shape[1]))
        corners[:, : len(lows)] = lows, highs
        for (register, sign), end in zip(self.ends, ends, strict=True):
            corners[int(sign < 0), register] = sign * end
        return self.bounds.lower_bounds(*corners)

    def ends_that_matter(self, lows: Floats, highs: Floats, trials: BlockTrials) -> list[End]:
        """Those that have to be tight on some of these boxes. A cost's lower bound seldom needs a total's upper end.

        Each is tried with the others tight, and with some of them loose, since a penalty may hide what else counts.
        """
        at_corners = np.nan_to_num(trials.registers[:, :, 0])
        tight = np.empty((len(self.ends), lows.shape[1]))
        loose = tight.copy()
        for place, (register, sign) in enumerate(self.ends):
            facts = self._block.facts[reads_of(self._block)[register]]
            tight[place] = (sign * at_corners[register]).min(axis=0)
            furthest = min(sign * facts.low, sign * facts.high)
            loose[place] = np.maximum(tight[place] - LOOSENED_BY * facts.usual_size, furthest)

        others_are_loose = np.random.default_rng(0).random((len(self.ends), MIXTURES, 1)) < 0.5
        others_are_loose[:, 0] = False
        mixed = np.where(others_are_loose, loose[:, None], tight[:, None])
        corners = np.tile(lows, MIXTURES), np.tile(highs, MIXTURES)

        def bounds_with(place: int, end: Floats) -> Floats:
            ends = mixed.copy()
            ends[place] = end
            return self.lower_bounds(*corners, ends.reshape(len(ends), -1))[0]

        mattering = []
        for place, end in enumerate(self.ends):
            higher, lower = bounds_with(place, tight[place]), bounds_with(place, loose[place])
            if ((lower > -np.inf) & (lower < higher * (1 - NOTICEABLE * np.sign(higher)))).any():
                mattering.append(end)
        return mattering

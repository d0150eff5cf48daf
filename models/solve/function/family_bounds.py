"""Bounds that are derived once for a *family* of traces, which differ only in numbers outside their loops.

They are those of the lifted program (see `ir/lifting.py`), on boxes that have no length along the lifted inputs: each
member puts its own values there. They may be looser than a member's own, which `RegionBounds` derives if they linger.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.paths.of_a_trace import BoundsTooLarge, TraceBounds
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.ir.lifting import Lifted
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Flags, Floats
from gridgap.models.rewriting.region import Purpose, Region
from gridgap.models.solve.function.rewritten import rewritten


def _with_values(inputs: Floats, values: Floats) -> Floats:
    """From a member's inputs as (inputs, points), those of the lifted program."""
    return np.vstack([inputs, np.tile(values[:, None], inputs.shape[1])])


class SharedForm:
    """The lifted program or a rewriting of it, with its bounds."""

    def __init__(self, program: Program, bounds: TraceBounds) -> None:
        self.program = program
        self.bounds = bounds

    @cached_property
    def engine(self) -> Engine:
        return Engine(self.program)


class FamilyBounds:
    """Derives each form when a member first asks for it. A form depends on the family, and not on who asks."""

    def __init__(self, family: Lifted) -> None:
        self.values = family.values
        self.size_bytes = 0
        self._program = family.program
        self._forms: dict[Hashable, list[SharedForm]] = {}

    def as_traced(self, wanted: Sequence[tuple[int, int]], by_paths: bool) -> SharedForm:
        key = tuple(wanted), by_paths
        if key not in self._forms:
            self._forms[key] = [self._derived(self._program, wanted, by_paths)]
        return self._forms[key][0]

    def rewritten(self, purpose: Purpose, results: list[int]) -> list[SharedForm]:
        """For a member's purpose. Each member has to hold them against its own trace."""
        key = tuple(purpose.wanted), purpose.region
        if key not in self._forms:
            programs = rewritten(self._program, results, self._for_all(purpose), sets=len(self.values))
            try:
                self._forms[key] = [self._derived(program, purpose.wanted) for program in programs]
            except BoundsTooLarge:
                self._forms[key] = []
        return self._forms[key]

    def _for_all(self, purpose: Purpose) -> Purpose:
        low, high, whole = purpose.region
        region = Region(
            (*low, *self.values.min(axis=0).tolist()),
            (*high, *self.values.max(axis=0).tolist()),
            (*whole, *(self.values % 1 == 0).all(axis=0).tolist()),
        )
        points = np.hstack([_with_values(purpose.points, values) for values in self.values])
        return purpose._replace(region=region, points=points)

    def _derived(
        self, program: Program, wanted: Sequence[tuple[int, int]], by_paths: bool = True
    ) -> SharedForm:
        bounds = TraceBounds(program, wanted, held_bytes=self.size_bytes, by_paths=by_paths)
        self.size_bytes += bounds.size_bytes
        return SharedForm(program, bounds)


class Member(NamedTuple):
    family: FamilyBounds
    number: int


class MembersForm:
    """A shared form with one member's values. It takes that member's inputs, as its own trace and bounds would."""

    def __init__(self, form: SharedForm, member: Member) -> None:
        self._form = form
        self._values = member.family.values[member.number]
        self.program = form.bounds.program
        self.size_bytes = form.bounds.size_bytes

    @property
    def engine(self) -> Engine:
        return self._form.bounds.engine

    def results(self, inputs: Floats) -> Floats:
        return self._form.engine.run(_with_values(inputs, self._values))

    def lower_bounds(self, lows: Floats, highs: Floats) -> tuple[Floats, Flags]:
        return self._form.bounds.lower_bounds(
            _with_values(lows, self._values), _with_values(highs, self._values)
        )

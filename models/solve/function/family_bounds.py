"""Bounds for a *family* of traces, which differ only in their numbers. The costly steps are taken once for all.

The lifted program (see `ir/lifting.py`) is rewritten once for each region. The bounds of its *accounts*, which are the
blocks after its loops, are derived once too, and each member runs them with its own values for the lifted inputs.

Up to the end of the loops, a member's numbers are put back before the bounds are derived. Paths cancel an efficiency
exactly only where it is a number, and what they lose in one step they lose in thousands. A step is quick to derive.

The bounds may be looser than a member's own, which `RegionBounds` derives if the search lingers.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.paths.of_a_trace import BoundsTooLarge, TraceBounds, derived_end
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.ir.lifting import Lifted, lifted_reads, with_numbers
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Flags, Floats
from gridgap.models.rewriting.region import Purpose, Region
from gridgap.models.solve.function.rewritten import rewritten


def _with_values(inputs: Floats, values: Floats) -> Floats:
    """From a member's inputs as (inputs, points), those of the lifted program."""
    return np.vstack([inputs, np.tile(values[:, None], inputs.shape[1])])


def _accounts_of(program: Program) -> set[int]:
    """The numbers of the blocks that begin once every loop has ended."""
    last_turn = max((block.turns.max() for block in program.blocks if len(block.turns) > 1), default=-1)
    return {number for number, block in enumerate(program.blocks) if block.turns.min() > last_turn}


class _WithNumbers:
    """A form with some numbers back in its loops, and its bounds. It serves every member that has those numbers."""

    def __init__(self, numbers: list[float], program: Program, bounds: TraceBounds) -> None:
        self.numbers = numbers
        self.bounds = bounds
        self._program = program

    @cached_property
    def engine(self) -> Engine:
        return Engine(self._program)


class MembersForm:
    """A form with all of one member's values. It takes that member's inputs, as its own trace and bounds would."""

    def __init__(self, form: _WithNumbers, values: Floats) -> None:
        self._form = form
        self._values = values
        self.program = form.bounds.program
        self.size_bytes = form.bounds.size_bytes

    @property
    def engine(self) -> Engine:
        return self._form.bounds.engine

    def results(self, inputs: Floats) -> Floats:
        """Of the program from which its bounds are derived."""
        return self._form.engine.run(_with_values(inputs, self._values))

    def lower_bounds(self, lows: Floats, highs: Floats) -> tuple[Floats, Flags]:
        corners = _with_values(lows, self._values), _with_values(highs, self._values)
        return self._form.bounds.lower_bounds(*corners)


class SharedForm:
    """The lifted program or a rewriting of it. Its last `count` inputs are the lifted ones."""

    def __init__(
        self, program: Program, count: int, wanted: Sequence[tuple[int, int]], by_paths: bool
    ) -> None:
        self._program = program
        self._wanted = wanted
        self._by_paths = by_paths
        accounts = _accounts_of(program)
        self._end = derived_end(program, accounts, wanted, by_paths) if accounts else None
        self._to_put_back = lifted_reads(program, set(range(len(program.blocks))) - accounts, count)
        self._latest: _WithNumbers | None = None

    @property
    def size_bytes(self) -> int:
        return self._latest.bounds.size_bytes if self._latest else 0

    def with_values(self, values: Floats, held_bytes: int) -> MembersForm:
        """`held_bytes` is as in `TraceBounds`."""
        numbers = [values[which] for _, _, which in self._to_put_back]
        if self._latest is None or self._latest.numbers != numbers:
            program = with_numbers(self._program, self._to_put_back, values)
            bounds = TraceBounds(program, self._wanted, (), held_bytes, self._by_paths, self._end)
            self._latest = _WithNumbers(numbers, program, bounds)
        return MembersForm(self._latest, values)


class FamilyBounds:
    """Derives each form when a member first asks for it. A form depends on the family, and not on who asks."""

    def __init__(self, family: Lifted) -> None:
        self.values = family.values
        self._program = family.program
        self._forms: dict[Hashable, list[SharedForm]] = {}

    @property
    def size_bytes(self) -> int:
        return sum(form.size_bytes for forms in self._forms.values() for form in forms)

    def as_traced(self, wanted: Sequence[tuple[int, int]], by_paths: bool) -> SharedForm:
        key = tuple(wanted), by_paths
        if key not in self._forms:
            self._forms[key] = [SharedForm(self._program, self.values.shape[1], wanted, by_paths)]
        return self._forms[key][0]

    def rewritten(self, purpose: Purpose, results: list[int]) -> list[SharedForm]:
        """For a member's purpose. Each member has to hold them against its own trace."""
        key = tuple(purpose.wanted), purpose.region
        if key not in self._forms:
            members, count = self.values.shape
            programs = rewritten(self._program, results, self._for_all(purpose), sets=members)
            try:
                self._forms[key] = [SharedForm(program, count, purpose.wanted, True) for program in programs]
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


class Member(NamedTuple):
    family: FamilyBounds
    number: int

    @property
    def values(self) -> Floats:
        return self.family.values[self.number]

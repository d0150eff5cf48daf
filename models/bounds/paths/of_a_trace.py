"""Bounds on the results of a trace, for a batch of boxes: the derived program, compiled and run."""

from collections.abc import Collection, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from gridgap.models.bounds.paths.affine_forms import below_both
from gridgap.models.bounds.paths.box_program import DerivedEnd, end_on_boxes, on_boxes
from gridgap.models.bounds.paths.jumps import JUMP_CODES
from gridgap.models.bounds.paths.parts import INTERVAL_PARTS, LOWER, UNDEFINED, UPPER, affine_parts
from gridgap.models.codegen.block_engine import Engine, compiled_bytes
from gridgap.models.codegen.remembered_loops import RememberingEngine
from gridgap.models.errors import InputError
from gridgap.models.ir.program import Program
from gridgap.models.memory_cap import BOUNDS_BYTES, DERIVING_BYTES, megabytes, rows_in_a_batch, within_share
from gridgap.models.parameters import Flags, Floats

#: A lower bound below minus this says nothing, and nor does an affine form with a coefficient beyond it.
MEANINGLESS = 1e30


class BoundsTooLarge(InputError):
    """A search that can do without the bounds catches it."""

    def __init__(
        self, what: str = "Deriving the function's bounds", limit_bytes: int = DERIVING_BYTES
    ) -> None:
        super().__init__(f"{what} would take more than the limit of {megabytes(limit_bytes)} of memory.")


class _RunResults(NamedTuple):
    """What one run of the last block gives, for each signed result."""

    lower_bounds: Floats  # (results, boxes)
    always_raises: Flags  # (boxes,)
    forms: Floats  # (results, coefficients, boxes)


def _wanted_parts(trace: Program, asked: Sequence[tuple[int, int]], slopes: int) -> list[tuple[int, int]]:
    """Of the two flags, and then of each asked result."""
    results = len(trace.blocks[-1].outputs)
    raises, leaves_trace = results - 2, results - 1
    wanted = [(raises, LOWER), (raises, UNDEFINED), (leaves_trace, UPPER), (leaves_trace, UNDEFINED)]
    for result, sign in asked:
        parts = [LOWER if sign > 0 else UPPER, UNDEFINED]
        if slopes:
            parts += affine_parts(-sign, slopes)
        wanted += [(result, part) for part in parts]
    return wanted


def derived_end(
    trace: Program, blocks: Collection[int], asked: Sequence[tuple[int, int]], by_paths: bool
) -> DerivedEnd:
    """The intervals of its last blocks, for the `TraceBounds` of several traces that end alike."""
    distinct = list(dict.fromkeys(_wanted_parts(trace, asked, slopes=0)))
    with within_share(DERIVING_BYTES, BoundsTooLarge):
        return end_on_boxes(trace, blocks, distinct, by_paths)


class TraceBounds:
    """`asked` lists results, each with a sign. The result times its sign is bounded from below.

    The trace's last two results are flags: whether the function raises, and whether it leaves what was traced. If some
    inputs are listed in `affine_in`, there are affine underestimators in those too. `held_bytes` is the size of
    the search's other bounds, with which these share their memory. Unless `by_paths`, they are plain intervals.
    An `end` comes from `derived_end`, for the same results.
    """

    def __init__(
        self,
        trace: Program,
        asked: Sequence[tuple[int, int]],
        affine_in: Sequence[int] = (),
        held_bytes: int = 0,
        by_paths: bool = True,
        end: DerivedEnd | None = None,
    ) -> None:
        self._affine_in = list(affine_in)
        self._signs = np.array([sign for _, sign in asked])

        wanted = _wanted_parts(trace, asked, len(affine_in))
        distinct = list(dict.fromkeys(wanted))
        with within_share(DERIVING_BYTES, BoundsTooLarge):
            self.program = on_boxes(trace, distinct, affine_in, by_paths, end)
        self.size_bytes = compiled_bytes(self.program)
        if held_bytes + self.size_bytes > BOUNDS_BYTES:
            raise BoundsTooLarge("The function's compiled bounds", BOUNDS_BYTES)
        self._wanted_rows = [distinct.index(entry) for entry in wanted]

    @cached_property
    def engine(self) -> Engine:
        return RememberingEngine(self.program)

    @property
    def ends_read(self) -> list[tuple[int, int]]:
        """The inputs that the intervals rest on, each with 0 for its lower end or 1 for its upper."""
        parts_read = [divmod(slot, INTERVAL_PARTS) for slot in self.program.inputs_read()]
        return [(number, part) for number, part in parts_read if part != UNDEFINED]

    def lower_bounds(self, lows: Floats, highs: Floats) -> tuple[Floats, Flags]:
        """From corners as (inputs, boxes): the bounds, which may be −infinity, and where the function surely raises."""
        [run] = self._run(lows, highs)
        return run.lower_bounds, run.always_raises

    def underestimators(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """Their heights at the lower corners, as (asked, boxes), and how far each rises along a whole edge.

        The rises are (asked, boxes, dimensions). Where there is no bound, the underestimator is flat, at −infinity.
        """
        # Each input has a slope for every dimension, so many boxes at once would not fit in memory.
        batch = rows_in_a_batch(self.program.inputs + len(JUMP_CODES) * len(self._wanted_rows))
        parts = [
            self._underestimators(lows[:, start : start + batch], highs[:, start : start + batch])
            for start in range(0, lows.shape[1], batch)
        ]
        heights, rises = zip(*parts, strict=True)
        return np.concatenate(heights, axis=1), np.concatenate(rises, axis=1)

    def _underestimators(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        runs = self._run(lows, highs)
        with np.errstate(all="ignore"):
            forms = reduce(below_both, [run.forms for run in runs])
        is_bounded = np.min([run.lower_bounds for run in runs], axis=0) > -np.inf
        is_bounded &= (np.abs(forms) < MEANINGLESS).all(axis=1)

        # A slope is the rise from the centre, along half an edge.
        centres = forms[:, 0]
        slopes = np.where(is_bounded[:, None], forms[:, 1:], 0.0).transpose(0, 2, 1)
        heights = np.where(is_bounded, centres - slopes.sum(axis=2), -np.inf)
        return heights, 2 * slopes

    def _run(self, lows: Floats, highs: Floats) -> list[_RunResults]:
        """For each run of the last block."""
        runs = len(JUMP_CODES) if self._affine_in else 1
        boxes = lows.shape[1]
        outputs = self.engine.run(self._inputs(lows, highs)).reshape(runs, -1, boxes)
        return [self._read(rows) for rows in outputs[:, self._wanted_rows]]

    def _inputs(self, lows: Floats, highs: Floats) -> Floats:
        """Each input as all its parts: (inputs × parts, boxes)."""
        inputs, boxes = lows.shape
        undefined = 0 * lows
        parts = [lows, highs, undefined]
        if self._affine_in:
            # An input is its own affine form on both sides. It slopes along its own dimension alone.
            unit_slopes = np.eye(inputs)[self._affine_in, :, None]
            form = [(lows + highs) / 2, *(unit_slopes * (highs - lows) / 2)]
            parts += form + form
        return np.stack(parts, axis=1).reshape(-1, boxes)

    def _read(self, rows: Floats) -> _RunResults:
        """From the wanted parts, in the order in which they were listed."""
        raises_lower, raises_undefined, leaves_upper, leaves_undefined = rows[:4]
        stays_in_trace = (leaves_upper < 0.5) & (leaves_undefined == 0)
        always_raises = stays_in_trace & (raises_lower > 0.5) & (raises_undefined == 0)

        signed = rows[4:].reshape(len(self._signs), -1, rows.shape[1]) * self._signs[:, None, None]
        lower, undefined, forms = signed[:, 0], signed[:, 1], signed[:, 2:]
        holds = stays_in_trace & (undefined == 0) & (lower > -MEANINGLESS)
        return _RunResults(np.where(holds, lower, -np.inf), always_raises, forms)

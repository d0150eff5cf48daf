"""A whole number that the design sets, where the interpreter must know it: a length, an index, a life in years.

The statement that needs it is taken back, and then followed once for each value, as the branches of one long `if`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.tracing.core.branching import Branching
from gridgap.models.tracing.core.budget import Explosive, Meter
from gridgap.models.tracing.core.caveats import Caveats
from gridgap.models.tracing.core.coverage import Coverage
from gridgap.models.tracing.core.errors import Untraceable, ValueNeeded
from gridgap.models.tracing.core.merging import Merger
from gridgap.models.tracing.core.path import Branch, Path
from gridgap.models.tracing.core.undo_log import UndoLog
from gridgap.models.tracing.core.values import Traced, either

#: A number may be split into this many cases.
MAX_CASES = 400
#: If its range is wider, the values of the sampled designs are followed, and this many more.
SPARE_CASES = 32


class _Case(Branch):
    """A branch that a split has opened."""


class _Progress:
    """How far the splits of a statement have got, with all that are nested in them."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        #: For each open split from the outermost: how many of its cases are done, and how many it has.
        self.open: list[tuple[int, int]] = []

    def forecast(self) -> None:
        """Each case of a split is taken to need as much work as any other."""
        share_done, share_of_a_case = 0.0, 1.0
        for done, cases in self.open:
            share_of_a_case /= cases
            share_done += done * share_of_a_case
        if share_done and self._meter.is_a_sample and (limit := self._meter.limit_passed_by(1 / share_done)):
            raise Explosive(
                f"the sizes set counts or indices here, and following all their values would pass {limit}",
                "Look up the numbers that you need in a statement of their own, or set model.record = false",
            )


class CaseSplits:
    """`sampled` gives a value for those of some seeded designs that get to the present point."""

    def __init__(
        self,
        log: UndoLog,
        path: Path,
        caveats: Caveats,
        coverage: Coverage,
        branching: Branching,
        merger: Merger,
        sampled: Callable[[Any], Floats],
    ) -> None:
        self._log = log
        self._path = path
        self._caveats = caveats
        self._coverage = coverage
        self._branching = branching
        self._merger = merger
        self._sampled = sampled
        #: While a statement is followed again: the values that it needed, in the order in which it did.
        self.answers: Iterator[int] | None = None
        self._progress: _Progress | None = None

    def known(self, value: Traced) -> int:
        """The value in the present case."""
        if value.low == value.high and not value.taint:
            return int(value.low)
        known = self._path.known
        if value.index not in known:
            answer = None if self.answers is None else next(self.answers, None)
            if answer is None:
                raise ValueNeeded(value)
            known[value.index] = answer
        return int(known[value.index])

    def attempt(self, run: Callable[[], Any], answers: tuple[int, ...] = ()) -> Any:
        """Runs code with these answers for the first values that it needs, and splits on any other."""
        path = self._path
        mark = len(self._log.entries)
        outer_answers = self.answers
        outer_known = dict(path.known)
        self.answers = iter(answers) if answers else None
        try:
            return run()
        except ValueNeeded as needed:
            path.known = dict(outer_known)
            self.answers = None
            return self.split(run, mark, needed.value, answers)
        finally:
            path.known = outer_known
            self.answers = outer_answers

    def split(self, run: Callable[[], Any], mark: int, value: Traced, answers: tuple[int, ...] = ()) -> Any:
        """`run` has needed this value. It began at this mark of the undo log."""
        self._log.undo(mark)
        first, last = self._cases(value)
        ends = []
        above_the_last: list[Branch] = []
        with self._watched(value, last - first + 1) as watch:
            for case in range(first, last + 1):
                watch(case - first)
                is_reached = value <= case if case < last else True
                self._coverage.event(case, value == case)
                branches = list(above_the_last)
                above_the_last = []
                if isinstance(is_reached, Traced):
                    branches.append(_Case(is_reached, True))
                    above_the_last.append(_Case(is_reached, False))
                ends.append(
                    self._branching.follow(is_reached, branches, partial(self.attempt, run, (*answers, case)))
                )
        return self._merger.join(ends)

    @contextmanager
    def _watched(self, value: Traced, cases: int) -> Iterator[Callable[[int], None]]:
        """Gives what is to be told, before each case, how many are done."""
        outer = self._progress
        progress = self._progress = outer or _Progress(Meter(value.trace))
        progress.open.append((0, cases))

        def watch(done: int) -> None:
            progress.open[-1] = done, cases
            progress.forecast()

        try:
            yield watch
        finally:
            progress.open.pop()
            self._progress = outer

    def _cases(self, value: Traced) -> tuple[int, int]:
        """The first and the last. A design whose value is outside them is beyond the trace."""
        if value.high - value.low < MAX_CASES:
            return int(np.ceil(value.low)), int(np.floor(value.high))
        seen = self._sampled_in_any_case(value)
        smallest, largest = (seen.min(), seen.max()) if len(seen) else (0, 0)
        below = -1 if smallest < SPARE_CASES else smallest / 2
        first = int(max(value.low, min(smallest - 1, below)))
        last = int(min(value.high, largest + SPARE_CASES))
        if last - first >= MAX_CASES:
            raise Untraceable(
                f"a count or an index here takes more than {MAX_CASES} values, by the sizes",
                "Loop over all that there may be, with an `if` inside",
            )
        self._caveats.beyond_if(
            either(value < first, value > last), "a count is beyond what the sampled designs reach"
        )
        return first, last

    def _sampled_in_any_case(self, value: Traced) -> Floats:
        """A statement that is followed again must split just as before, since its answers are matched by order."""
        branches = self._path.branches
        self._path.branches = [branch for branch in branches if type(branch) is not _Case]
        try:
            return self._sampled(value)
        finally:
            self._path.branches = branches

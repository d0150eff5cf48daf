"""Counts a run's evaluations, and tells from what else the script does that its search is over.

No call says that a search by hand has ended. So a rehearsal runs the script to its end, and notes the first thing
that it does after its last evaluation and never did before: it writes a file, draws a figure, asks a question, or calls
the function for another problem. Later runs stop when they come to that.
"""

import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import NoReturn

import numpy as np

from gridgap.models.scripts.original.orders import Design, Event, Outcome, RunSearch
from gridgap.models.tracebacks import described, place_of

#: A search that asks for more has failed.
MAX_EVALUATIONS = 2_000_000
#: Two runs ask for the same design if they differ by no more than this share. Their scores differ in the last digits.
SAME_DESIGN = 1e-6


def event_here(kind: str) -> Event:
    stack = []
    frame: FrameType | None = sys._getframe(1)
    while frame:
        if frame.f_globals.get("__package__") != __package__:
            stack.append((frame.f_code.co_filename, frame.f_lineno))
        frame = frame.f_back
    return Event(kind, tuple(stack))


class Tally:
    def __init__(self, order: RunSearch, finish: Callable[[Outcome], NoReturn]) -> None:
        self.outcome = Outcome()
        self._order = order
        self._finish = finish
        self._began = time.perf_counter()
        #: For each design: which of the script's functions have had it, since it was last counted.
        self._asked: dict[Design, set[int]] = {}
        self._uncounted = 0  # calls since the latest evaluation
        self._events_before: set[Event] = set()
        self._events_since: dict[Event, None] = {}

    def has_counted(self, design: Design) -> bool:
        return design in self._asked

    def count(self, designs: list[Design], function: int) -> None:
        """The objective and the constraints of one design are one evaluation, in whatever order they are asked for."""
        for design in designs:
            asked = self._asked.get(design)
            if asked is None or function in asked:
                asked = self._asked[design] = set()
                self._add(design)
            asked.add(function)
        self.outcome.seconds = time.perf_counter() - self._began
        self.outcome.uncounted += self._uncounted
        self._uncounted = 0
        self._events_before.update(self._events_since)
        self._events_since.clear()

    def _add(self, design: Design) -> None:
        number, expected = len(self.outcome.designs), self._order.expected
        if number == self._order.enough:
            self.finish()
        if number == MAX_EVALUATIONS:
            self.finish(f"The script had not stopped after {MAX_EVALUATIONS:,} evaluations.")
        if expected is not None and not _is_among(design, expected[number : number + 1]):
            self.outcome.has_strayed = True
            self.finish()
        self.outcome.designs.append(design)

    def pass_over(self) -> int:
        """Note a call that is no evaluation. Returns how many there have been in a row."""
        self._uncounted += 1
        return self._uncounted

    def take_off(self, seconds: float) -> None:
        """Time that was not the search's."""
        self._began += seconds

    def stop_if_over(self, event: Event) -> None:
        if event in self._order.ends:
            self.outcome.end = event
            self.finish()

    def note(self, event: Event) -> None:
        self.stop_if_over(event)
        self._events_since[event] = None

    @property
    def end(self) -> Event | None:
        """What shows that the search is over, should it make no more evaluations."""
        return next((event for event in list(self._events_since) if event not in self._events_before), None)

    def finish_after(self, raised: BaseException | None, may_be_over: bool) -> NoReturn:
        """The script has ended. An error in what it does after its search is no failure of that search."""
        if (
            raised is None
            or (isinstance(raised, SystemExit) and not raised.code)
            or (may_be_over and self.end)
        ):
            self.finish()
        self.note(Event("error", ((place_of(raised), 0),)))
        self.finish(described(raised))

    def finish(self, error: str | None = None) -> NoReturn:
        self.outcome.error = error
        self.outcome.end = self.outcome.end or self.end
        self._finish(self.outcome)


def _is_among(design: Design, others: list[Design]) -> bool:
    return any(design == other or np.allclose(design, other, SAME_DESIGN, 0, True) for other in others)

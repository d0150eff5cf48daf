"""When a solve must end, at its time limit or on Ctrl-C, and how a length of time is put in words."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import TracebackType
from typing import Any, Self

#: A call of the user's code gets so many seconds even once the time is up, so that the best design can be confirmed.
PATIENCE_S = 2.0
_SECONDS_IN = {"years": 31_557_600, "days": 86_400, "hours": 3600, "minutes": 60}


def duration(seconds: float) -> str:
    """In the largest unit of which it has at least two."""
    for unit, unit_s in _SECONDS_IN.items():
        if seconds >= 2 * unit_s:
            count = seconds / unit_s
            return f"{count:,.0f} {unit}" if seconds < 1e13 else f"{count:.0e} {unit}"
    return f"{seconds:.0f} s" if seconds >= 1 else "less than a second"


class OutOfTime(Exception):
    """Raised inside a solver, which then reports what it has."""


class Stopwatch:
    """While it is entered on the main thread, a first Ctrl-C only ends the time; a second one interrupts.

    `spent_s` have passed already, in tracing.
    """

    def __init__(self, limit_s: float | None, spent_s: float = 0.0) -> None:
        self._began = time.perf_counter() - spent_s
        self._limit_s = math.inf if limit_s is None else limit_s
        self._previous_handler: Any = None
        self.interrupted = False
        self.on_interrupt: Callable[[], object] = lambda: None

    def __enter__(self) -> Self:
        """It takes Ctrl-C over from Python or from another stopwatch, and leaves any other handler in place."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        handler = signal.getsignal(signal.SIGINT)
        is_a_stopwatch = isinstance(getattr(handler, "__self__", None), Stopwatch)
        if on_main_thread and (handler is signal.default_int_handler or is_a_stopwatch):
            self._previous_handler = signal.signal(signal.SIGINT, self._interrupt)
        self._token = _running.set(self)
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        _running.reset(self._token)
        if self._previous_handler is not None:
            signal.signal(signal.SIGINT, self._previous_handler)

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
        self.on_interrupt()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(self._limit_s - self.elapsed, 0.0)

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """For a while, allow only this fraction of the time that is left."""
        full_limit_s = self._limit_s
        self._limit_s = self.elapsed + fraction * self.remaining
        try:
            yield
        finally:
            self._limit_s = full_limit_s

    def check(self) -> None:
        if self.remaining <= 0:
            raise OutOfTime


_running: ContextVar[Stopwatch | None] = ContextVar("stopwatch", default=None)


def running_stopwatch() -> Stopwatch:
    """That of the solve under way on this thread, by which calls of the user's code end. Else one with no limit."""
    return _running.get() or Stopwatch(None)

"""Interrupts a user's code that runs in this process, once it has had its time."""

import math
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

#: The tracer takes its writes back from the user's objects in this module, which must not be left half way.
_UNDO_LOG = "gridgap.models.tracing.core.undo_log"
#: Seconds after which an alarm that found it at work rings again.
_AGAIN_S = 0.01
#: The system refuses a timer of centuries.
_LONGEST_S = 1e8


class Alarm(BaseException):
    """It is no `Exception`, so that the user's own handlers let it pass."""


def _is_free() -> bool:
    """There is no alarm on Windows, only the main thread hears it, and the user's program may have set it."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not (hasattr(signal, "setitimer") and on_main_thread):
        return False
    seconds_to_ring, _ = signal.getitimer(signal.ITIMER_REAL)
    return seconds_to_ring == 0


def _set(seconds: float) -> None:
    signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_S))


def _ring(_: int, interrupted: FrameType | None) -> None:
    if any(frame.f_globals.get("__name__") == _UNDO_LOG for frame, _ in traceback.walk_stack(interrupted)):
        _set(_AGAIN_S)
    else:
        raise Alarm


@contextmanager
def alarm(seconds: float = math.inf) -> Iterator[Callable[[float], None]]:
    """Raises `Alarm` after so many seconds, where the signal is free. Gives a function that sets it afresh."""
    if not _is_free():
        yield lambda _: None
        return
    previous_handler = signal.signal(signal.SIGALRM, _ring)
    try:
        if seconds < math.inf:
            _set(seconds)
        yield _set
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous_handler or signal.SIG_DFL)

"""A channel to a function: in a process of its own or, for one that was handed over, in this one.

Both kinds keep the limit on a call's time, and turn a function that cannot go on into an `InputError`. `child` is the
other end of the first kind.
"""

import io
import math
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, replace
from typing import IO, Any

from gridgap.models.errors import InputError
from gridgap.models.function.answers import Stopped
from gridgap.models.function.target import Target
from gridgap.models.function.watching import Unvisited, WatchedAnswer, watched_answer
from gridgap.models.parameters import Floats
from gridgap.models.processes import kill_descendants
from gridgap.models.user_code.loader import outside_users_code, text_digest_of, watched

#: Seconds that loading a script may take, at least.
LOADING_S = 120.0
#: A crash is told with the last two lines among this many bytes of the standard error.
LAST_WORDS_BYTES = 300
#: The child's arguments are its parent's process, and then the path on which it finds gridgap.
_START = "import sys; sys.path[:] = sys.argv[2:]; from gridgap.models.function.child import main; main()"
#: No windows open, and each child keeps to one core. The user's own environment comes before these.
_CHILD_ENVIRONMENT = {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def _too_long(limit_s: float) -> str:
    return f"gave no answer within {limit_s:g} s, which model.call_limit_s allows"


def _stopped(target: Target, why: str, design: Floats | None) -> InputError:
    message = f"The function {target.shown} {why}"
    if not message.endswith((".", "?")):
        message += "."
    if design is not None:
        message += f" That was for the design {design.tolist()}."
    return InputError(message)


@dataclass
class _Deadline:
    """Shared with the watchdog, which must not hold the channel itself, or that would never be collected."""

    monotonic_s: float = math.inf

    @property
    def has_passed(self) -> bool:
        return time.monotonic() > self.monotonic_s


def _kill(process: subprocess.Popen[bytes]) -> None:
    kill_descendants(process.pid)
    process.kill()


def _end(process: Any, errors: IO[bytes]) -> None:
    _kill(process)
    process.wait()
    for file in (process.stdin, process.stdout, errors):
        with suppress(OSError):
            file.close()


def _watchdog(process: subprocess.Popen[bytes], deadline: _Deadline) -> None:
    while process.returncode is None:
        if deadline.has_passed:
            _kill(process)
            return
        time.sleep(0.1)


class ChildChannel:
    """`code` is a digest of the user's files. After an error the process is gone, and `open` is false."""

    @outside_users_code()
    def __init__(self, target: Target, limit_s: float) -> None:
        self._target = target
        self._limit_s = limit_s
        self._deadline = _Deadline()
        if target.kind == "object":
            import cloudpickle

            target = replace(target, what=cloudpickle.dumps(target.what))

        path = [os.path.abspath(entry) for entry in sys.path]
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process: Any = subprocess.Popen(
            [sys.executable, "-B", "-c", _START, str(os.getpid()), *path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=_CHILD_ENVIRONMENT | dict(os.environ),
            start_new_session=True,  # Ctrl-C is for the search to hear
        )
        self.close = weakref.finalize(self, _end, self._process, self._errors)
        threading.Thread(target=_watchdog, args=(self._process, self._deadline), daemon=True).start()

        self._send((target, path))
        self.code = self._receive(max(limit_s, LOADING_S))

    @property
    def open(self) -> bool:
        return self.close.alive

    def call(self, designs: Floats, unvisited: Unvisited) -> list[WatchedAnswer]:
        self._send((None, (designs, unvisited)))
        return [self._receive(self._limit_s, design) for design in designs]

    def apply(self, work: Callable[..., Any], given: tuple[Any, ...], limit_s: float) -> Any:
        """`work(function, *given)`, where the function is."""
        self._send((work, given))
        return self._receive(limit_s)

    def _send(self, request: Any) -> None:
        with suppress(OSError):  # if it has ended, reading tells how
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self, limit_s: float, design: Floats | None = None) -> Any:
        self._deadline.monotonic_s = time.monotonic() + limit_s
        went_well = False
        try:
            went_well, result, news = pickle.load(self._process.stdout)
            self._target.inputs.hear(news)
        except (EOFError, OSError, pickle.UnpicklingError):
            result = _too_long(limit_s) if self._deadline.has_passed else self._how_it_ended()
        finally:
            self._deadline.monotonic_s = math.inf
            if not went_well:  # also on Ctrl-C, after which replies would be out of step
                self.close()
        if not went_well:
            raise _stopped(self._target, result, design)
        return result

    def _how_it_ended(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        status = self._process.returncode
        if status is not None and status < 0:
            how = f"crashed, by signal {-status}"
        else:
            how = f"ended its process, with exit status {status}"
        last_words = self._last_words()
        return f"{how}. Its last words were: {last_words}" if last_words else how

    def _last_words(self) -> str:
        size = self._errors.seek(0, os.SEEK_END)
        self._errors.seek(max(size - LAST_WORDS_BYTES, 0))
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        return " ".join(lines[-2:])


class _Nowhere(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


def _alarm_is_free() -> bool:
    """There is none on Windows, only the main thread hears it, and the user's program may have set it."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not (hasattr(signal, "setitimer") and on_main_thread):
        return False
    seconds_to_ring, _ = signal.getitimer(signal.ITIMER_REAL)
    return seconds_to_ring == 0


class InProcessChannel:
    """The time limit holds only where an alarm signal is free to keep it."""

    open = True

    def __init__(self, target: Target, limit_s: float) -> None:
        self._target = target
        self._limit_s = limit_s
        self._code = watched(target.what, target.inputs)

    @property
    def code(self) -> str:
        return text_digest_of(self._target.what)

    def close(self) -> None:
        pass

    @contextmanager
    def _alarm(self) -> Iterator[Callable[[], object]]:
        """Gives a function that sets it afresh."""
        if not _alarm_is_free():
            yield lambda: None
            return

        def ring(*_: object) -> None:
            raise Stopped(_too_long(self._limit_s))

        previous_handler = signal.signal(signal.SIGALRM, ring)
        try:
            yield lambda: signal.setitimer(signal.ITIMER_REAL, self._limit_s)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous_handler or signal.SIG_DFL)

    def call(self, designs: Floats, unvisited: Unvisited) -> list[WatchedAnswer]:
        replies: list[WatchedAnswer] = []
        try:
            with self._alarm() as set_alarm, redirect_stdout(_Nowhere()), self._code.running():
                for design in designs:
                    set_alarm()
                    replies.append(watched_answer(self._target.what, design, unvisited))
        except Stopped as stop:
            culprit = min(len(replies), len(designs) - 1)  # the alarm may ring just after the last answer
            raise _stopped(self._target, str(stop), designs[culprit]) from None
        return replies

    def apply(self, work: Callable[..., Any], given: tuple[Any, ...], limit_s: float) -> Any:
        with redirect_stdout(_Nowhere()), self._code.running():
            return work(self._target.what, *given)


Channel = ChildChannel | InProcessChannel


def open_channel(target: Target, limit_s: float) -> Channel:
    if target.kind == "object":
        return InProcessChannel(target, limit_s)
    return ChildChannel(target, limit_s)

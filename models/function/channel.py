"""A channel to a function: in a process of its own or, for one that was handed over, in this one.

Both kinds keep the limits on a call's time, and turn a function that cannot go on into an `InputError`. `child` is the
other end of the first kind.

A call that outlasts `model.call_limit_s` is the function's fault. One that outlasts what is `allowed_s` by a solve's
time limit is only `Overdue`, and may be made again when there is more time.
"""

import io
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace
from typing import IO, Any

from gridgap.models.alarm import Alarm, alarm
from gridgap.models.errors import InputError
from gridgap.models.function.answers import Stopped
from gridgap.models.function.target import Target
from gridgap.models.function.watching import Unvisited, WatchedAnswer, watched_answer
from gridgap.models.parameters import Floats
from gridgap.models.processes import kill_descendants, kill_group
from gridgap.models.stopwatch import duration
from gridgap.models.user_code.loader import outside_users_code, text_digest_of, watched

#: Seconds that loading a script may take, at least.
LOADING_S = 120.0
#: A crash is told with the last two lines among this many bytes of the standard error.
LAST_WORDS_BYTES = 300
#: The child's arguments are its parent's process, and then the path on which it finds gridgap.
_START = "import sys; sys.path[:] = sys.argv[2:]; from gridgap.models.function.child import main; main()"
#: No windows open, and each child keeps to one core. The user's own environment comes before these.
_CHILD_ENVIRONMENT = {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_NO_ANSWER = "gave no answer"


class Overdue(InputError):
    """A call, or a trace, was cut off by the time limit of a solve."""


def _stopped(
    subject: str, why: str, design: Floats | None, kind: type[InputError] = InputError
) -> InputError:
    message = f"{subject} {why}"
    if not message.endswith((".", "?")):
        message += "."
    if design is not None:
        message += f" That was for the design {design.tolist()}."
    return kind(message)


def _late(
    subject: str,
    limit_s: float,
    allowed_s: float,
    design: Floats | None,
    last_words: str = "",
    silence: str = _NO_ANSWER,
) -> InputError:
    """By whichever of the two limits is the shorter."""
    if limit_s <= allowed_s:
        return _stopped(
            subject,
            f"{silence} within {limit_s:g} s, which model.call_limit_s allows{last_words}",
            design,
        )
    why = f"was cut off by the time limit, in a call that had taken {duration(allowed_s)}{last_words}"
    return _stopped(subject, why, design, Overdue)


@dataclass
class _Deadline:
    """Shared with the watchdog, which must not hold the channel itself, or that would never be collected."""

    monotonic_s: float = math.inf

    @property
    def has_passed(self) -> bool:
        return time.monotonic() > self.monotonic_s


def _kill(process: subprocess.Popen[bytes]) -> None:
    kill_descendants(process.pid)
    kill_group(process.pid)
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
        self._subject = target.subject(is_loaded=False)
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
        self._silence = "has not begun to search" if target.kind == "script" else _NO_ANSWER
        self.code = self._receive(max(limit_s, LOADING_S))
        self._silence = _NO_ANSWER
        self._subject = target.subject(is_loaded=True)

    @property
    def open(self) -> bool:
        return self.close.alive

    def call(
        self, designs: Floats, unvisited: Unvisited, allowed_s: Callable[[], float]
    ) -> list[WatchedAnswer]:
        """`allowed_s` is asked as each call begins."""
        self._send((None, (designs, unvisited)))
        return [self._receive(self._limit_s, allowed_s(), design) for design in designs]

    def apply(
        self, work: Callable[..., Any], given: tuple[Any, ...], limit_s: float, allowed_s: float = math.inf
    ) -> Any:
        """`work(function, *given)`, where the function is."""
        self._send((work, given))
        return self._receive(limit_s, allowed_s)

    def reply(self, message: Any, limit_s: float) -> Any:
        """To a target that holds its own conversation. Returns what it says next."""
        self._send(message)
        return self._receive(limit_s)

    def _send(self, request: Any) -> None:
        with suppress(OSError):  # if it has ended, reading tells how
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self, limit_s: float, allowed_s: float = math.inf, design: Floats | None = None) -> Any:
        self._deadline.monotonic_s = time.monotonic() + min(limit_s, allowed_s)
        went_well = False
        try:
            went_well, result, news = pickle.load(self._process.stdout)
            self._target.inputs.hear(news)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._raise_if_late(limit_s, allowed_s, design)
            result = self._how_it_ended()
        else:
            if not went_well:  # the watchdog kills a program first, and the child may yet report that
                self._raise_if_late(limit_s, allowed_s, design)
        finally:
            self._deadline.monotonic_s = math.inf
            if not went_well:  # also on Ctrl-C, after which replies would be out of step
                self.close()
        if not went_well:
            raise _stopped(self._subject, result, design)
        return result

    def _raise_if_late(self, limit_s: float, allowed_s: float, design: Floats | None) -> None:
        if self._deadline.has_passed:
            raise _late(
                self._subject, limit_s, allowed_s, design, self._last_words(), self._silence
            ) from None

    def _how_it_ended(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        status = self._process.returncode
        if status is not None and status < 0:
            how = f"crashed, by signal {-status}"
        else:
            how = f"ended its process, with exit status {status}"
        return how + self._last_words()

    def _last_words(self) -> str:
        """As a further sentence. They include any lines of a program that were not taken for an answer."""
        size = self._errors.seek(0, os.SEEK_END)
        self._errors.seek(max(size - LAST_WORDS_BYTES, 0))
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        return f". Its last words were: {' '.join(lines[-2:])}" if lines else ""


class _Nowhere(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


class InProcessChannel:
    """The limits on time hold only where an `alarm` is free to keep them."""

    open = True

    def __init__(self, target: Target, limit_s: float) -> None:
        self._target = target
        self._limit_s = limit_s
        self._subject = target.subject(is_loaded=True)
        self._code = watched(target.what, target.inputs)

    @property
    def code(self) -> str:
        return text_digest_of(self._target.what)

    def close(self) -> None:
        pass

    def call(
        self, designs: Floats, unvisited: Unvisited, allowed_s: Callable[[], float]
    ) -> list[WatchedAnswer]:
        replies: list[WatchedAnswer] = []
        try:
            with redirect_stdout(_Nowhere()), self._code.running(), alarm() as set_alarm:
                for design in designs:
                    seconds = allowed_s()
                    set_alarm(min(self._limit_s, seconds))
                    replies.append(watched_answer(self._target.what, design, unvisited))
        except Alarm:
            raise _late(self._subject, self._limit_s, seconds, design) from None
        except Stopped as stop:
            raise _stopped(self._subject, str(stop), design) from None
        return replies

    def apply(
        self, work: Callable[..., Any], given: tuple[Any, ...], limit_s: float, allowed_s: float = math.inf
    ) -> Any:
        try:
            with redirect_stdout(_Nowhere()), self._code.running(), alarm(min(limit_s, allowed_s)):
                return work(self._target.what, *given)
        except Alarm:
            raise _late(self._subject, limit_s, allowed_s, None) from None
        except Stopped as stop:
            raise _stopped(self._subject, str(stop), None) from None


Channel = ChildChannel | InProcessChannel


def open_channel(target: Target, limit_s: float) -> Channel:
    if target.kind == "object":
        return InProcessChannel(target, limit_s)
    return ChildChannel(target, limit_s)

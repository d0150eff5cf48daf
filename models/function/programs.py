"""A program as a Python function. The program lives for as long as that does.

Nothing in a line says which design it answers, so one line of numbers too many would give each later design the
scores of the one before. That is looked for at every call, and `check_in_step` rules it out before a result
is reported.
"""

import queue
import shutil
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridgap.models.function.answers import MAX_QUOTED, Failed, Stopped
from gridgap.models.function.program_lines import read_scores
from gridgap.models.parameters import Floats

#: A longer word is no file's name, and the system may refuse to look it up.
MAX_FILE_NAME = 200
#: An answer that may still be due is awaited for this many seconds, and this many times the slowest call.
DUE_WITHIN_S, DUE_WITHIN_CALLS = 0.5, 2
#: `check_in_step` takes no longer than this many calls.
CALLS_TO_CHECK = 3 + DUE_WITHIN_CALLS


def start_program(words: list[str]) -> Any:
    if (program := shutil.which(words[0])) is None:
        raise Stopped(f'needs the program "{words[0]}", which cannot be found. Install it, or give its path')
    return subprocess.Popen([program, *words[1:]], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def send(process: Any, request: bytes) -> None:
    with suppress(OSError):  # it has ended, which the end of its output shows
        process.stdin.write(request)
        process.stdin.flush()


def ended(process: Any) -> Stopped:
    return Stopped(f"ended its program, with exit status {process.wait()}")


def _pass_on(output: Any, arrivals: "queue.SimpleQueue[list[bytes] | None]") -> None:
    """Lines that were flushed together arrive together. None is the end of the output."""
    unfinished = b""
    while chunk := output.read1():
        *lines, unfinished = (unfinished + chunk).split(b"\n")
        arrivals.put(lines)
    arrivals.put([unfinished])
    arrivals.put(None)


class ExternalProgram:
    """Takes a design on a line, as numbers between spaces, and gives its scores on a line.

    `expected` is how many unnamed numbers the case speaks of.
    """

    def __init__(self, words: list[str], expected: int = 0) -> None:
        self._process = start_program(words)
        self._expected = expected
        self._arrivals: queue.SimpleQueue[list[bytes] | None] = queue.SimpleQueue()
        self._lines: deque[bytes] = deque()
        self._has_ended = False
        self._last_answer = ""
        self._last_talk = ""
        self._slowest_s = 0.0
        #: The first two different answers, each with its request.
        self._known: dict[str, bytes] = {}
        self._is_checked = True
        self._repeats_itself = True
        threading.Thread(target=_pass_on, args=(self._process.stdout, self._arrivals), daemon=True).start()

    def __call__(self, design: Floats) -> Any:
        """A whole number is sent with no decimal point, so that a program may read it as an integer."""
        numbers = [repr(value).removesuffix(".0") for value in design.tolist()]
        request = (" ".join(numbers) + "\n").encode()
        line, scores = self._ask(request)
        self._is_checked = False
        if len(self._known) < 2:
            self._known.setdefault(line, request)
        if isinstance(scores, Failed):
            raise scores
        return scores

    def check_in_step(self) -> None:
        """Ask again for the known answers. If the lines have shifted, the first of them comes where the second should.

        Other answers may also be those of a program that draws random numbers. But only a shift leaves one still due.
        """
        if self._is_checked or not self._repeats_itself:
            return
        self._is_checked = True
        if [self._ask(request)[0] for request in self._known.values()] != list(self._known):
            self._refuse_a_further_answer(DUE_WITHIN_S + DUE_WITHIN_CALLS * self._slowest_s)
            self._repeats_itself = False

    def _ask(self, request: bytes) -> tuple[str, Any]:
        self._refuse_a_further_answer(0.0)
        began = time.perf_counter()
        send(self._process, request)
        answer = self._next_answer(None)
        if answer is None:
            raise ended(self._process)
        self._slowest_s = max(self._slowest_s, time.perf_counter() - began)
        self._last_answer = answer[0]
        self._refuse_a_further_answer(0.0)
        return answer

    def _refuse_a_further_answer(self, wait_s: float) -> None:
        if further := self._next_answer(wait_s):
            place = f'after "{self._last_answer[:MAX_QUOTED]}"' if self._last_answer else "before any design"
            raise Stopped(
                f'printed more lines of numbers than it was given designs: "{further[0][:MAX_QUOTED]}" came {place}. '
                "A stray line puts the answers out of step, and it may have come earlier. Print one line of scores "
                "for each design, and anything else with a word before it, or to the standard error"
            )

    def _next_answer(self, wait_s: float | None) -> tuple[str, Any] | None:
        """A line and its scores, or the failure that it reports. None if none has come in that time, or ever will."""
        while (line := self._next_line(wait_s)) is not None:
            try:
                scores = read_scores(line, self._expected)
            except Failed as failure:
                return line, failure
            if scores is not None:
                if self._last_talk.endswith("["):
                    raise Stopped(
                        f'printed "{line[:MAX_QUOTED]}" within a list that spans several lines. '
                        "Print all of a design's scores on one line"
                    )
                return line, scores
            if line:
                self._last_talk = line
                print(line, file=sys.stderr)  # where the program's last words are sought, if it never answers
        return None

    def _next_line(self, wait_s: float | None) -> str | None:
        while not self._lines:
            if self._has_ended:
                return None
            try:
                lines = self._arrivals.get(timeout=wait_s)
            except queue.Empty:
                return None
            self._has_ended = lines is None
            self._lines.extend(lines or [])
        return self._lines.popleft().decode("utf-8-sig", errors="replace").strip()


def files_behind(words: list[str], folder: Path) -> list[Path]:
    """Those of a command's words that name a file in its folder."""
    return [
        folder / word
        for word in words
        if len(word) < MAX_FILE_NAME and not Path(word).is_absolute() and (folder / word).is_file()
    ]

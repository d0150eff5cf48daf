"""Lets a rehearsal go on for a moment, to see whether the script's later calls of its function are like the first.

The problem has the first call's other arguments. If a later call has others, or gets other scores for its design, the
script searches more than that problem. The script is stopped before it writes anything, so its own results stay.
"""

import os
import sys
import threading
import time
from typing import Any, NamedTuple

from gridgap.models.function.answers import answer_of
from gridgap.models.function.fellow_answers import FellowAnswers, are_alike
from gridgap.models.notices import Kind, Notice, Severity
from gridgap.models.parameters import Span
from gridgap.models.scripts.named_function import other_arguments
from gridgap.models.scripts.pausing import Pause
from gridgap.models.scripts.script import Resume, Variables
from gridgap.models.scripts.search import Call, ValuesSeen
from gridgap.models.user_code.held_values import HeldValues
from gridgap.models.user_code.places import is_users

#: The script goes on for this many seconds, and for `MIN_CALLS` calls if it makes them without a break as long.
WATCHING_S = 1.0
MIN_CALLS = 3
_WRITES = os.O_WRONLY | os.O_RDWR
#: Python's audit events for what else leaves a mark.
_DEEDS = ("os.remove", "os.rename", "os.mkdir", "os.rmdir", "os.system", "subprocess.Popen", "socket.connect")


class SeenLater(NamedTuple):
    notices: list[Notice]
    ranges: list[Span]  # of the values that were passed


class LaterCalls:
    """`fellow` has the function's answers from before the script went on. Without steady ones no score is compared."""

    def __init__(self, pause: Pause, variables: Variables, fellow: FellowAnswers | None) -> None:
        self._pause = pause
        self._variables = variables
        self._is_by_hand = not pause.search.optimiser
        self._fellow = fellow if fellow and fellow.first_holds_for(pause.search.function) else None
        self._calls = 0
        self._seen = ValuesSeen()
        #: The digests of the other arguments: as the first call got them, and as the latest left them.
        self._at_first = self._as_left = self._digests(pause.call)
        self._changed: dict[str, str] = {}  # by argument, the place of the call
        self._other_scores_at = ""
        self._began = self._latest = time.perf_counter()
        self._is_calling = False

    def resume(self) -> Resume:
        sys.addaudithook(self._hear)
        threading.Thread(target=self._end_after_a_break, daemon=True).start()
        return Resume(self._on_call, lambda _: self._result())

    def _digests(self, call: Call) -> dict[str, str]:
        arguments = other_arguments(call, self._pause.search, self._variables) if self._is_by_hand else {}
        return {name: HeldValues({name: value}).digests.get(name, "") for name, value in arguments.items()}

    def _on_call(self, call: Call) -> Any:
        self._is_calling = True
        self._calls += 1
        designs = self._designs(call)
        self._seen.take(designs)
        for name, digest in self._digests(call).items():
            is_new = digest not in (self._at_first.get(name), self._as_left.get(name))
            if is_new and name != "self":  # which holds the search's own state too
                self._changed.setdefault(name, call.place)
        try:
            returned = call.run()
            if self._has_other_scores(designs, returned):
                self._other_scores_at = call.place
        finally:
            self._as_left = self._digests(call)
            self._latest = time.perf_counter()
            self._is_calling = False
        if self._other_scores_at or (self._calls >= MIN_CALLS and self._latest - self._began > WATCHING_S):
            self._pause.finish(self._result())
        return returned

    def _has_other_scores(self, designs: list[list[float]], returned: Any) -> bool:
        """For this call's other arguments, or for what the function reads beside its arguments."""
        if not self._fellow:
            return False
        function = self._pause.search.function
        if self._is_by_hand and len(designs) == 1 and self._is_of_the_case(designs[0]):
            as_called = answer_of(lambda _: returned, designs[0])
            as_in_the_case = answer_of(function, designs[0])
            if isinstance(as_called, dict) and isinstance(
                as_in_the_case, dict
            ):  # which may have further scores
                as_called = as_in_the_case | as_called
            if not are_alike(as_called, as_in_the_case):
                return True
        return not self._fellow.first_holds_for(function)

    def _designs(self, call: Call) -> list[list[float]]:
        assert self._pause.search.design_of
        try:
            return self._pause.search.design_of(call)
        except (
            KeyError,
            TypeError,
            ValueError,
        ):  # it is another function of the same name, or is used otherwise
            return []

    def _is_of_the_case(self, design: list[float]) -> bool:
        return all(
            value % 1 == 0 for value, whole in zip(design, self._variables.values(), strict=True) if whole
        )

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if self._is_calling:
            return
        is_a_file = event == "open" and not isinstance(arguments[0], int)
        writes = is_a_file and arguments[2] & _WRITES and is_users(os.path.abspath(os.fsdecode(arguments[0])))
        if writes or event in _DEEDS:
            self._is_calling = True  # ending it does some of these
            self._pause.finish(self._result())

    def _end_after_a_break(self) -> None:
        while self._is_calling or time.perf_counter() - self._latest < WATCHING_S:
            time.sleep(0.05)
        self._pause.finish(self._result())

    def _result(self) -> SeenLater:
        return SeenLater(self._notices(), self._seen.ranges())

    def _notices(self) -> list[Notice]:
        function, first = self._pause.search.function_name, self._pause.call.place
        taken = f"The problem is that of its first call, at {first}. model.call chooses another."
        if not self._changed and not self._other_scores_at:
            return []
        if not self._changed:
            text = (
                f"Something that {function} reads changes between the script's calls, and its scores with it."
            )
            return [
                Notice(
                    f"{text} That shows in call {self._calls:,}. {taken}", Kind.INPUT, self._other_scores_at
                )
            ]
        place = next(iter(self._changed.values()))
        text = f"The script passes {function} another {' and '.join(self._changed)} at {place}"
        if self._other_scores_at or not self._fellow:
            remedy = (
                "If it is a size, make it a variable. If it is worked out from the sizes, this problem is a wrong "
                "one: name a function that works it out itself."
            )
            return [Notice(f"{text}. {taken} {remedy}", Kind.INPUT, place)]
        text += ", which changed no score there. The first call's is used."
        return [Notice(text, Kind.INPUT, place, Severity.NOTE)]

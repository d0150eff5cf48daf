"""The process of a script's own search: it waits where that search starts, and forks there for each order.

So imports, data and all else that comes before are paid for once. Where a process cannot fork, it serves one order.
"""

import os
import pickle
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, NoReturn

from gridgap.models.function.answers import Stopped
from gridgap.models.function.target import Target
from gridgap.models.scripts.original.by_hand import SearchByHand
from gridgap.models.scripts.original.by_library import LibrarySearch
from gridgap.models.scripts.original.containment import Containment
from gridgap.models.scripts.original.first_draws import FirstDraws
from gridgap.models.scripts.original.orders import (
    CheckData,
    FirstCall,
    Line,
    MoveOn,
    Outcome,
    Row,
    RunSearch,
    ScoresWanted,
    SeededOrder,
    Waiting,
)
from gridgap.models.scripts.original.seeding import Seeding
from gridgap.models.scripts.original.substitute import RunState, digests_of
from gridgap.models.scripts.original.tally import Tally, event_here
from gridgap.models.scripts.pausing import paused
from gridgap.models.scripts.running import Stage
from gridgap.models.scripts.script import Host, Resume
from gridgap.models.user_code.loader import UserCode

#: The exit status of a fork that has sent its reply.
_REPLIED = 86
#: A script that seems to be past its search, and has not wanted its function for so many seconds, is stopped.
IDLE_S = 45.0


@dataclass(frozen=True)
class RerunTarget(Target):
    start: Line | None = None  # where it first waits; else at the first call

    def run(self, host: Host) -> None:
        rerun = _Rerun(host, self)
        self.run_the_script(rerun, rerun.prepare)


def _can_fork() -> bool:
    """A fork has one thread. So the script must need no other, such as those of a pool. tqdm's only redraws a bar."""
    threads = [thread for thread in threading.enumerate() if not type(thread).__module__.startswith("tqdm")]
    return hasattr(os, "fork") and len(threads) == 1


def _first_call() -> FirstCall:
    call, search = paused().call, paused().search
    if search.design_of:
        return FirstCall(digests_of(search.function), [], search.design_of(call)[0])
    arguments = digests_of((call.arguments, call.keywords))
    return FirstCall(digests_of(search.function), list(search.ranges), [arguments])


class _Rerun:
    """The script's host, in front of the real one."""

    def __init__(self, host: Host, target: RerunTarget) -> None:
        self._host = host
        self._inputs = target.inputs
        self._variables = target.what.variables
        self._start = target.start
        self._order: SeededOrder | None = None
        self._tally: Tally | None = None
        self._is_a_fork = False
        self._scoring = threading.RLock()
        self._last_scored = time.monotonic()
        self.tell = host.tell
        self.listen = host.listen

    def prepare(self, stage: Stage) -> None:
        self._stage = stage
        self._seeding = Seeding()
        self._containment = Containment(stage.hook)
        self._draws = FirstDraws(stage.hook.sources, self._seeding, self._before)

    def _before(self, line: Line) -> None:
        if line == self._start:
            self._wait()

    def _wait(self, first_call: FirstCall | None = None) -> None:
        """It returns in a fork with an order, or else to let the script move on."""
        can_fork = _can_fork()
        self.tell(Waiting(self._draws.lines, first_call, can_fork))
        while isinstance(order := self.listen(), SeededOrder):
            fork = os.fork() if can_fork else 0
            if fork == 0:
                self._is_a_fork = can_fork
                return self._begin(order)
            status = os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])
            if status != _REPLIED:
                self.tell(Outcome(error=f"The script ended its process, with exit status {status}."))
        assert isinstance(order, MoveOn)
        self._start = order.line

    def _begin(self, order: SeededOrder) -> None:
        self._order = order
        self._draws.stop()
        self._stage.go_on_in_this_process()
        if isinstance(order, RunSearch):
            self._tally = Tally(order, self._finish_the_run)
        self._containment.begin(order.scratch, self._note)
        self._seeding.begin(order.seed)

    def _note(self, kind: str) -> None:
        if self._tally:
            self._tally.note(event_here(kind))

    # What the script asks of its host.

    def serve(self, code: UserCode) -> Resume:
        if self._order is None:
            self._draws.stop()
            self._wait(_first_call() if self._draws.lines else None)
        order, pause = self._order, paused()
        if isinstance(order, CheckData):
            first_call = _first_call()
            self.finish(first_call if self._gives(order, code) else None)
        assert isinstance(order, RunSearch)
        assert self._tally
        self._tally.outcome.optimiser = pause.search.optimiser
        self._tally.outcome.place = pause.search.place
        self._state = RunState(order, self._tally, self._ask, self._as_written, self._seeding.has_drawn, {})
        if order.shapes:
            self._state.shapes.update(pickle.loads(order.shapes))
        search: SearchByHand | LibrarySearch
        if pause.search.design_of:
            search = SearchByHand(pause, self._variables, self._state)
        else:
            search = LibrarySearch(pause.search, self._state)
        threading.Thread(target=self._stop_once_idle, args=(self._tally,), daemon=True).start()
        return Resume(search.on_call, search.on_end, hears_others=True)

    def finish(self, result: Any) -> NoReturn:
        self._inputs.take_news()  # what the script has read since its last evaluation is no input
        if not self._is_a_fork:
            self._host.finish(result)
        try:
            self.tell(result)
        finally:
            os._exit(_REPLIED)

    def fail(self, why: str) -> NoReturn:
        """After the first call, this is a question that has no answer, such as whether to exit."""
        if self._order is None:
            self._host.fail(why)
        if self._tally is None:
            self.finish(None)
        self._note("question")
        has_searched = self._tally.outcome.designs
        self._tally.finish(None if has_searched else f"The script {why}")

    # A run.

    def _ask(self, question: ScoresWanted) -> list[Row]:
        with self._not_idle():
            self.tell(question)
            return self.listen()

    @contextmanager
    def _not_idle(self) -> Iterator[None]:
        with self._scoring:
            try:
                yield
            finally:
                self._last_scored = time.monotonic()

    def _stop_once_idle(self, tally: Tally) -> None:
        """What follows a search may take hours, or wait for ever, as a server of plots does."""
        self._last_scored = time.monotonic()
        while not threading.Event().wait(1):  # time.sleep returns at once here
            with self._scoring:
                if time.monotonic() - self._last_scored > IDLE_S and tally.end:
                    tally.finish()

    @contextmanager
    def _as_written(self, may_write: bool = True) -> Iterator[None]:
        containment = self._containment.lifted() if may_write else nullcontext()
        with self._not_idle(), self._seeding.as_written(), containment:
            yield

    def _gives(self, order: CheckData, code: UserCode) -> bool:
        try:
            with self._as_written():
                order.expected.check(code.function)
        except Stopped:
            return False
        return True

    def _finish_the_run(self, outcome: Outcome) -> NoReturn:
        outcome.has_drawn |= self._seeding.has_drawn()
        with suppress(
            Exception
        ):  # with no call there are none, and a class within a function cannot be pickled
            outcome.shapes = pickle.dumps(self._state.shapes)
        self.finish(outcome)

"""Calls a function on many designs: once for each, and in a search on all cores and no longer than it may.

The first calls find out which scores the function gives. From then on every answer is a row of those scores, and is
kept in the `CallMemory`. A function that is called again and answers differently is *erratic*, and nothing is proven
of it.
"""

import math
import threading
import time
from collections import ChainMap, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.errors import InputError
from gridgap.models.function.agreement import agree, usual_sizes
from gridgap.models.function.answers import Answer, Key, NumberArray, Returned, numbers_in
from gridgap.models.function.captured import Capture, CaptureRequest
from gridgap.models.function.channel import Channel, ChildChannel, Overdue, open_channel
from gridgap.models.function.fellow_answers import FellowAnswers, holds_another_problem
from gridgap.models.function.memory import CallMemory, ScoresByDesign
from gridgap.models.function.open_channels import about_to_use
from gridgap.models.function.programs import CALLS_TO_CHECK, ExternalProgram
from gridgap.models.function.score_layout import ScoreLayout, named_scores, positions_named
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.function.target import Target
from gridgap.models.function.watching import Unvisited
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Flags, Floats
from gridgap.models.stopwatch import PATIENCE_S, Stopwatch, running_stopwatch
from gridgap.models.threads import usable_threads

#: The first designs that are tried, at most, for one that gives every score.
PROBES = 16
#: Designs are sent in pieces that take this many seconds: to a process on this machine, and to a cluster's worker.
PIECE_S = 0.05
CLUSTER_PIECE_S = 1.0
MAX_PIECE = 20_000
#: Seconds that a search spends on one core before it starts the others.
ALONE_S = 1.0
#: A program is shown to be in step after this many calls, beside which the two more that it takes cost little.
CALLS_BETWEEN_CHECKS = 32
#: A call may outlast a solve's time limit until it has taken `PATIENCE_S`, and so many times the slowest before it.
PATIENCE_IN_CALLS = 3
#: A call whose lines are watched may be this many times as slow.
WATCHING_SLOWDOWN = 10
#: To show their locals, functions under numba's decorators may run as plain Python for this many seconds.
UNCOMPILED_S = 5.0


def keys_of(designs: Floats) -> list[bytes]:
    """A design is known by its bytes, with −0 as 0."""
    return [design.tobytes() for design in np.ascontiguousarray(designs + 0.0)]


def _never() -> bool:
    return False


def _has_a_number(returned: Returned) -> bool:
    return not all(map(math.isnan, numbers_in(returned).values()))


class Caller:
    """`names` are the scores. A call that raised has NaN for all. `erratic` tells of two answers for one design.

    `overdue` tells of a call that the time limit has cut off.
    """

    def __init__(self, target: Target, model: FunctionSettings, probes: Floats) -> None:
        self.target = replace(target, fellow_answers=None)
        self.erratic: Notice | None = None
        self.overdue: Notice | None = None
        #: Whether its jitted functions have been too slow as Python, or have given other scores.
        self.keeps_compiled = False
        #: The case's tables of series and costs whose names it is known to have.
        self.tables_checked: set[str] = set()
        self._limit_s = model.call_limit_s
        self._variables = list(model.variables)
        #: For each design that was called while lines were watched: the unvisited line that it ran, if any.
        self._stray_lines: dict[bytes, str | None] = {}
        self._timed_calls = 0
        self._spent_s = 0.0
        self._slowest_s = 0.0
        #: A program's scores since it was last shown to be in step. They enter the `memory` only then.
        self._unchecked: dict[Channel, ScoresByDesign] = {}

        # `searching` changes these for a while.
        self._channels: list[Channel] = []
        self._cores = 1
        self._out_of_time: Callable[[], bool] = _never
        self._cluster: Any = None

        began = time.perf_counter()
        #: A digest of the user's files.
        self.code = self.channel.code
        self._starting_s = time.perf_counter() - began

        answers = self._probe(probes, set(named_scores(model)))
        self.check_in_step()
        scored = [answer for answer in answers if isinstance(answer, dict)]
        self.layout = ScoreLayout(scored, model, target.shown)
        self.names = self.layout.names
        if not positions_named(model):
            self._refuse_a_number_for_each_variable(probes[:2], answers[:2])
        self.memory = CallMemory(probes.shape[1], len(self.names), target.inputs)
        self._keep(probes[: len(answers)], answers)
        #: The first design that was scored.
        self.first = probes[answers.index(scored[0])]
        self.repeat(self.first[None, :])
        if target.fellow_answers:
            self._hold_to(target.fellow_answers)

    def _hold_to(self, fellow: FellowAnswers) -> None:
        """The answers of a script's rehearsal. A function that differs even from itself is only erratic.

        Later processes have the random numbers of this one, so one design will do for them.
        """
        differing = ~agree(self.table(fellow.designs), self.as_table(fellow.answers)).all(axis=1)
        if differing.any():
            design = fellow.designs[differing][:1]
            self.repeat(design)
            if not self.erratic:
                raise InputError(f"{self.target.subject(is_loaded=False)} {holds_another_problem(design[0])}")
        if not self.erratic:
            self.target = replace(self.target, fellow_answers=fellow.first_alone())

    def __getstate__(self) -> dict[str, Any]:
        """A worker opens a channel of its own."""
        at_rest = {"_cores": 1, "_out_of_time": _never, "_cluster": None}
        return vars(self) | at_rest | {"_channels": [], "_unchecked": {}}

    def _probe(self, probes: Floats, wanted: set[str]) -> list[Answer]:
        """Call two designs at least. Go on until one is scored, and for a while until the `wanted` scores are seen."""
        answers: list[Answer] = []
        seen: set[Key] = set()
        for design in probes[:PROBES]:
            [answer] = self.answers(design[None, :])
            answers.append(answer)
            if isinstance(answer, dict) and _has_a_number(answer):
                seen.update(key for key, value in answer.items() if isinstance(value, float | NumberArray))
            if seen and len(answers) > 1 and (wanted <= seen or len(answers) >= PROBES // 2):
                break
        if not seen:
            why = next((answer for answer in answers if isinstance(answer, str)), "it returned NaN")
            raise InputError(
                f"The function {self.target.shown} failed on each of the first {len(answers)} designs. "
                f"At {self.shown(probes[0])}: {why}"
            )
        return answers

    def _refuse_a_number_for_each_variable(self, designs: Floats, answers: list[Answer]) -> None:
        """A function that takes a whole swarm, with a row for each particle, takes each variable for a particle.

        It shows on two designs: if one gets the other's first variable, it gets the other's first number, and no more.
        """
        positions = list(range(len(self._variables)))
        scored = [answer for answer in answers if isinstance(answer, dict) and list(answer) == positions]
        if len(positions) < 2 or len(scored) < 2 or scored[0][0] == scored[1][0]:
            return
        crossed = np.append(designs[0, 0], designs[1, 1:])
        if np.array_equal(crossed, designs[0]):
            return
        [answer] = self.answers(crossed[None, :])
        if answer == scored[1] | {0: scored[0][0]}:
            raise InputError(
                f"The function {self.target.shown} returns {len(positions)} numbers with no names, one for each "
                "variable. If it takes a swarm of designs, with a row for each particle, wrap it as "
                "`lambda x: cost(x[None, :])[0]`. If they are several scores, name them in model.scores."
            )

    def shown(self, design: Floats) -> str:
        return ", ".join(f"{name} {value:.12g}" for name, value in zip(self._variables, design, strict=True))

    @property
    def channel(self) -> Channel:
        """The first that is open. One that an error has closed is replaced."""
        self._channels = [channel for channel in self._channels if channel.open]
        if not self._channels:
            self._channels.append(open_channel(self.target, self._limit_s))
        if self.target.parameters:
            about_to_use(self._channels[0])
        return self._channels[0]

    @property
    def seconds_each(self) -> float:
        """Of one call, on one core."""
        return self._spent_s / self._timed_calls

    @property
    def cores(self) -> int:
        return self._cluster.size() if self._cluster else self._cores

    # What is asked of it.

    def _known(self) -> Mapping[bytes, bytes]:
        """What a program said before its channel closed can no longer be checked, and is dropped."""
        self._unchecked = {channel: rows for channel, rows in self._unchecked.items() if channel.open}
        return (
            ChainMap(self.memory.known, *self._unchecked.values()) if self._unchecked else self.memory.known
        )

    def table(self, designs: Floats) -> Floats:
        """A row of scores for each design; in a search, of NaN for one that there was no time for."""
        keys = keys_of(designs)
        known = self._known()
        missing = [key for key in dict.fromkeys(keys) if key not in known]
        fresh: ScoresByDesign = {}  # a memory that is full does not take these in
        if missing:
            with self._unless_overdue() if self._out_of_time is not _never else nullcontext():
                fresh = self._call(missing)
        unscored = np.full(len(self.names), np.nan).tobytes()
        rows = b"".join([fresh.get(key) or known.get(key, unscored) for key in keys])
        return np.frombuffer(rows).reshape(len(keys), len(self.names))

    def watched(self, designs: Floats, unvisited: Unvisited) -> tuple[Flags, Floats, list[str | None]]:
        """Which designs there was time for; and for those, the scores and any unvisited line that each ran."""
        not_yet_called = designs[~self.was_called(designs, unvisited)]
        if missing := list(dict.fromkeys(keys_of(not_yet_called))):
            with self._unless_overdue():
                self._call(missing, unvisited if any(unvisited.values()) else None)
        called = self.was_called(designs, unvisited)
        stray_lines = [self._stray_lines.get(key) for key in keys_of(designs[called])]
        return called, self.table(designs[called]), stray_lines

    def was_called(self, designs: Floats, unvisited: Unvisited) -> Flags:
        """Where there are lines to watch, only a call that was watched counts."""
        done = self._stray_lines if any(unvisited.values()) else self.memory.known
        return np.array([key in done for key in keys_of(designs)], dtype=bool)

    @contextmanager
    def _unless_overdue(self) -> Iterator[None]:
        """For work that may be left undone. Nothing is remembered of the call that was cut off."""
        try:
            yield
        except Overdue as overdue:
            self.overdue = Notice(f"{overdue} With more time it is called again.", Kind.TIME_LIMIT)

    def repeat(self, designs: Floats) -> bool:
        """Call designs again, and note the first that answers differently. Says whether there was time."""
        before = self.table(designs)
        with self._unless_overdue():
            again = self.as_table(self.answers(designs))
            self.check_in_step()
            self._compare(designs, before, again)
            return True
        return False

    def capture(
        self, design: Floats, request: CaptureRequest, is_needed: bool = True, afresh: bool = False
    ) -> Capture:
        """One call, with the arrays and numbers that it held. Nothing of it is kept.

        A call that is not needed is cut off once it is far slower than any before. `afresh` asks for a new process.
        """
        from gridgap.models.function.capture import capture_call

        target = self.target
        module = {"module": target.what, "object": getattr(target.what, "__module__", "")}.get(target.kind)
        uncompiled_s = 0.0 if self.keeps_compiled else UNCOMPILED_S
        request = replace(request, package=str(module).partition(".")[0], uncompiled_s=uncompiled_s)
        limit_s = WATCHING_SLOWDOWN * self._limit_s + uncompiled_s
        allowed_s = math.inf if is_needed else PATIENCE_S + WATCHING_SLOWDOWN * self._slowest_s + uncompiled_s
        with ExitStack() as stack:
            channel = self.channel
            if afresh and target.kind != "object":
                channel = ChildChannel(target, self._limit_s)
                stack.callback(channel.close)
            capture: Capture = channel.apply(capture_call, (design + 0.0, request), limit_s, allowed_s)
        if capture.jitted and not self.keeps_compiled and self._differs_from_a_plain_call(design, capture):
            self.keeps_compiled = True
            return self.capture(design, request, is_needed, afresh)
        return capture

    def _differs_from_a_plain_call(self, design: Floats, capture: Capture) -> bool:
        [plain] = self.table(design[None, :])
        [captured] = self.as_table([capture.answer])
        usual = usual_sizes(self.memory.table()[1][:PROBES])
        return not agree(plain, captured, usual).all()

    def objection_to(self, design: Floats, capture: Capture) -> str | None:
        """Why what that call held does not belong to the design's scores, if it does not."""
        if isinstance(capture.answer, str):
            return f"it failed, with {capture.answer}"
        if self._differs_from_a_plain_call(design, capture):
            return "when it was called for them, it gave other scores than before."
        return None

    def _compare(self, designs: Floats, before: Floats, again: Floats) -> None:
        differences = np.argwhere(~agree(before, again))
        if self.erratic or not len(differences):
            return
        row, column = differences[0]
        self.erratic = Notice(
            f"The function gave two answers for one design ({self.shown(designs[row])}): {self.names[column]} was "
            f"{before[row, column]:.12g}, and then {again[row, column]:.12g}. Its first answer for each design is "
            "used, and nothing is called optimal. Seed its random numbers inside it, and keep no state in it. "
            "If you have changed what it reads, load the case again.",
            Kind.ERRATIC,
        )

    def check_in_step(self) -> None:
        """Before results are reported: that each line of a program has answered the design that it seemed to."""
        for channel in self._channels:
            if channel.open and self.target.kind == "command":
                self._check_program(channel, running_stopwatch())
                if channel in self._unchecked:
                    self.memory.keep(self._unchecked.pop(channel), None)

    def _check_program(self, channel: Channel, watch: Stopwatch) -> None:
        limit_s = CALLS_TO_CHECK * self._limit_s
        channel.apply(ExternalProgram.check_in_step, (), limit_s, CALLS_TO_CHECK * self._allowed_s(watch))

    @contextmanager
    def searching(
        self, out_of_time: Callable[[], bool], cluster: Any, on_all_cores: bool = True
    ) -> Iterator[None]:
        """For a while, use all cores or a cluster's worker pool, and make no call once the time is up."""
        self._out_of_time = out_of_time
        self._cluster = cluster
        self._cores = usable_threads() if on_all_cores else 1
        try:
            yield
            self.check_in_step()
        finally:
            self._out_of_time = _never
            self._cluster = None
            self._cores = 1
            while len(self._channels) > 1:
                self._channels.pop().close()

    def checking(self, calls: int, out_of_time: Callable[[], bool]) -> AbstractContextManager[None]:
        """`searching` for a few calls. Other cores are started only if that saves more time than it takes."""
        return self.searching(
            out_of_time, None, on_all_cores=calls * self.seconds_each > 2 * self._starting_s
        )

    # One piece of designs.

    def _allowed_s(self, watch: Stopwatch, unvisited: Unvisited | None = None) -> float:
        """For a call that begins now."""
        slowest_s = self._slowest_s * (WATCHING_SLOWDOWN if unvisited else 1)
        return max(watch.remaining, PATIENCE_S, PATIENCE_IN_CALLS * slowest_s)

    def _send(
        self, channel: Channel, designs: Floats, watch: Stopwatch, unvisited: Unvisited | None = None
    ) -> list[Answer]:
        began = time.perf_counter()
        replies = channel.call(designs, unvisited or {}, partial(self._allowed_s, watch, unvisited))
        seconds = time.perf_counter() - began

        if unvisited:  # watching slows a call down, so its time says nothing
            for design, reply in zip(designs, replies, strict=True):
                self._stray_lines[design.tobytes()] = reply.stray_line
        else:
            if self._timed_calls == 1:  # the first call may have read files or compiled
                self._spent_s = min(self._spent_s, seconds / len(designs))
            self._timed_calls += len(designs)
            self._spent_s += seconds
            self._slowest_s = max(self._slowest_s, seconds / len(designs))
        return [reply.answer for reply in replies]

    def answers(self, designs: Floats) -> list[Answer]:
        """Straight from the function, and not kept."""
        return self._send(self.channel, designs, running_stopwatch())

    def as_table(self, answers: Sequence[Answer]) -> Floats:
        unscored = [math.nan] * len(self.names)
        rows = [self.layout.row(answer) if isinstance(answer, dict) else unscored for answer in answers]
        return np.array(rows).reshape(len(answers), len(self.names))

    def _keep(
        self, designs: Floats, answers: Sequence[Answer], program: Channel | None = None
    ) -> ScoresByDesign:
        """The answers of a `program` are set aside until it has been checked."""
        first_failure = None
        for design, answer in zip(designs, answers, strict=True):
            if isinstance(answer, str):
                first_failure = f"{self.shown(design)}: {answer}"
                break
        table = self.as_table(answers)
        rows = {design.tobytes(): row.tobytes() for design, row in zip(designs, table, strict=True)}
        if program:
            self._unchecked.setdefault(program, {}).update(rows)
        self.memory.keep({} if program else rows, first_failure)
        return rows

    # Spreading many designs over cores.

    def _call(self, keys: list[bytes], unvisited: Unvisited | None = None) -> ScoresByDesign:
        """Those that there is time for."""
        waiting = deque(keys)
        rows = self._call_on_cluster(waiting, unvisited) if self._cluster else {}
        return rows | self._call_here(waiting, unvisited)

    def _next_piece(self, waiting: deque[bytes], seconds: float, unvisited: Unvisited | None) -> Floats:
        """Take designs for so many seconds, and no more than one core's share. Once the time is up, none wait."""
        self.memory.catch_up()  # another process may have scored some by now
        if self._out_of_time():
            waiting.clear()
        size = min(int(seconds / self.seconds_each), len(waiting) // max(self.cores, 1), MAX_PIECE)
        keys = [waiting.popleft() for _ in range(max(size, 1)) if waiting]
        if not unvisited:
            keys = [key for key in keys if key not in self.memory.known]
        return np.frombuffer(b"".join(keys)).reshape(len(keys), len(self._variables))

    def _call_on_cluster(self, waiting: deque[bytes], unvisited: Unvisited | None) -> ScoresByDesign:
        """In rounds, with a piece for each worker."""
        rows: ScoresByDesign = {}
        while waiting:
            pieces = []
            for _ in range(max(self.cores, 1)):
                if waiting and len(piece := self._next_piece(waiting, CLUSTER_PIECE_S, unvisited)):
                    pieces.append(piece)
            work = partial(_answers_on_worker, running_stopwatch().remaining)
            for designs, answers in self._cluster.each(work, pieces):
                rows |= self._keep(designs, answers)
        return rows

    def _call_here(self, waiting: deque[bytes], unvisited: Unvisited | None) -> ScoresByDesign:
        """A thread feeds each channel. The first is fed by this one, where an alarm and Ctrl-C can be heard."""
        rows: ScoresByDesign = {}
        lock = threading.Lock()
        watch = running_stopwatch()

        def feed(channel: Channel) -> None:
            program = channel if self.target.kind == "command" else None
            try:
                while waiting:
                    with lock:
                        designs = self._next_piece(waiting, PIECE_S, unvisited)
                    answers = self._send(channel, designs, watch, unvisited) if len(designs) else []
                    with lock:
                        rows.update(self._keep(designs, answers, program))
                    if len(self._unchecked.get(channel, ())) >= CALLS_BETWEEN_CHECKS:
                        self._check_program(channel, watch)
                        with lock:
                            self.memory.keep(self._unchecked.pop(channel), None)
            finally:
                with lock:
                    waiting.clear()  # after an error, the other threads stop too

        first = self.channel
        others = self._further_channels(len(waiting))
        with ThreadPoolExecutor(len(others) or 1) as threads:
            futures = [threads.submit(feed, channel) for channel in others]
            feed(first)
            for future in futures:
                future.result()
        return rows

    def _further_channels(self, calls: int) -> list[Channel]:
        """For the other cores, once the work is worth their start."""
        is_worth_it = calls > 1 and self._spent_s + calls * self.seconds_each > ALONE_S
        if is_worth_it and not self._out_of_time():
            with suppress(Exception):  # a function that was handed over may not travel
                while len(self._channels) < self._cores:
                    self._channels.append(ChildChannel(self.target, self._limit_s))
            self._cores = min(self._cores, len(self._channels))
        return self._channels[1 : self._cores]


def _answers_on_worker(seconds_left: float, problem: Any, designs: Floats) -> tuple[Floats, list[Answer]]:
    caller = problem.source.caller
    with Stopwatch(seconds_left):
        answers = caller.answers(designs)
        caller.check_in_step()
    return designs, answers

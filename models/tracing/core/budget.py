"""The limits of time and memory on a trace, and forecasts that tell early whether it will pass them."""

import math
import time
from collections.abc import Callable, Collection
from itertools import pairwise

from gridgap.models.memory_cap import TRACING_BYTES, claim, megabytes
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import Unusable
from gridgap.models.tracing.core.trace import Trace

#: No more instructions than this can be re-rolled within the share of memory that tracing has.
MAX_OPERATIONS = 6_000_000
#: Of the processor, so that a busy machine traces what an idle one does.
MAX_SECONDS = 300.0
#: The first part of some work tells what all of it will take. It is judged after this many rounds of a loop, or
#: operations, or seconds.
SAMPLE_ROUNDS, SAMPLE_OPERATIONS, SAMPLE_SECONDS = 256, 100_000, 1.5
#: A loop is looked at after this many rounds, or operations. One that grows, and whose length is unknown, is taken to
#: last until the next look, and for twice as long as it has.
ROUNDS_PER_LOOK, OPERATIONS_PER_LOOK = 16, 5_000
#: A loop's rounds grow if each quarter of them has taken this many times the operations of the quarter before.
GROWTH = 1.2
#: Faster growth than this counts as this, so that a forecast does not overflow.
MAX_POWER = 20
_WAY_ROUND = "Simulate fewer steps, or set model.record = false"


class OverBudget(Untraceable):
    """The trace as a whole has failed, and not one operation in it."""


class TooLarge(OverBudget):
    """Tracing again with the loops unrolled would take still more."""

    def __init__(self, what: str = "following it", limit_bytes: int = TRACING_BYTES) -> None:
        super().__init__(
            f"{what} takes more than the limit of {megabytes(limit_bytes)} of memory", _WAY_ROUND
        )


class Explosive(OverBudget):
    """The work of following the code grows much faster than that of running it."""

    #: The statements that are the cause, as "cost.py, line 9", unless that is the one at its `place`.
    lines: Collection[str] = ()

    def given_up(self) -> dict[str, Unusable]:
        """For another try: the statements that are not to be followed, each with what it gives."""
        reason, way_round = self.args
        lines = self.lines or [self.place.removesuffix(": ")]
        return dict.fromkeys(lines, Unusable(reason, way_round, self.place))


def _limit_passed(operations: float, seconds: float) -> str | None:
    if operations > MAX_OPERATIONS:
        return f"the limit of {MAX_OPERATIONS:,} operations"
    return f"the limit of {MAX_SECONDS:g} s" if seconds > MAX_SECONDS else None


class Meter:
    """The work that has been done since it was made."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._operations_before = trace.count
        self._began = time.process_time()

    @property
    def operations(self) -> int:
        return self._trace.count - self._operations_before

    @property
    def seconds(self) -> float:
        return time.process_time() - self._began

    @property
    def is_a_sample(self) -> bool:
        """Whether it is enough to forecast from."""
        return self.operations > SAMPLE_OPERATIONS or self.seconds > SAMPLE_SECONDS

    def limit_passed_by(self, times_as_much: float) -> str | None:
        """The limit that so many times this work would pass, if any."""
        return _limit_passed(times_as_much * self.operations, times_as_much * self.seconds)


def power_of_growth(counts: list[int]) -> float:
    """The k for which round n of a loop takes work in proportion to n ** k. It is 0 unless the rounds keep growing.

    `counts` has the length of the trace as each round began. The middles of the last two quarters of the rounds lie
    at 5/8 and 7/8 of them, so the work in those quarters is in the ratio (7/5) ** k.
    """
    rounds_each = (len(counts) - 1) // 4
    if not rounds_each:
        return 0.0
    quarters = [end - start for start, end in pairwise(counts[-4 * rounds_each - 1 :: rounds_each])]
    if not all(0 < GROWTH * earlier < later for earlier, later in pairwise(quarters)):
        return 0.0
    return math.log(quarters[3] / quarters[2]) / math.log(7 / 5)


class Budget:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._began = time.process_time()
        self._splits: dict[str, int] = {}  # for each line, the length of the trace when it was last split

    def note_split(self, line: str) -> None:
        """The statement at this line, such as "cost.py, line 9", is followed for several values of a count."""
        self._splits[line] = self._trace.count

    def check(self, more_operations: float = 0, more_seconds: float = 0) -> None:
        seconds = time.process_time() - self._began
        if limit := _limit_passed(self._trace.count + more_operations, seconds + more_seconds):
            raise OverBudget(f"following it takes more than {limit}", _WAY_ROUND)

    def watch_loop(self, length: int | None) -> Callable[[], None]:
        """Gives what is to be called before each round."""
        trace, meter = self._trace, Meter(self._trace)
        counts: list[int] = []
        next_look = trace.count + OPERATIONS_PER_LOOK

        def watch() -> None:
            nonlocal next_look
            counts.append(trace.count)
            claim()
            if len(counts) % ROUNDS_PER_LOOK == 2 or trace.count > next_look:
                next_look = trace.count + OPERATIONS_PER_LOOK
                self._forecast(meter, counts, length)

        return watch

    def _forecast(self, meter: Meter, counts: list[int], length: int | None) -> None:
        """If round n takes work in proportion to n ** k, the first n together take it in proportion to n ** (k + 1)."""
        done = len(counts) - 1
        if not done or not (meter.is_a_sample or done >= SAMPLE_ROUNDS):
            return self.check()
        power = power_of_growth(counts) if meter.is_a_sample else 0.0
        if length is None:
            length = done + max(done, ROUNDS_PER_LOOK) if power else done
        length = max(length, done)  # a list may grow as it is read
        times_as_much = (length / done) ** min(power + 1, MAX_POWER)
        if limit := meter.limit_passed_by(times_as_much):
            self._refuse_if_explosive(limit, bool(power), counts[done // 2])
        return self.check((times_as_much - 1) * meter.operations, (times_as_much - 1) * meter.seconds)

    def _refuse_if_explosive(self, limit: str, rounds_grow: bool, halfway: int) -> None:
        """`halfway` is the length of the trace after half of the loop's rounds so far."""
        lines = [line for line, length in self._splits.items() if length >= halfway]
        too_much = f"following this loop would take more than {limit}"
        if lines:
            line = max(lines, key=self._splits.__getitem__)
            explosion = Explosive(
                f"{too_much}. The sizes set an index or a count at {line}, as they do the height of a stack, and "
                "each round must be followed for every value that it may have",
                "Carry a fixed number of values from round to round, or set model.record = false",
            )
            explosion.lines = lines
            raise explosion
        if rounds_grow:
            raise Explosive(
                f"{too_much}. Each round takes more than the last, as when it goes through a list that grows",
                "Keep a running total instead, or set model.record = false",
            )

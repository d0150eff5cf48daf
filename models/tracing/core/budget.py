"""The limits of time and memory on a trace."""

import time
from collections.abc import Callable

from gridgap.models.memory_cap import TRACING_BYTES, claim, megabytes
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.trace import Trace

#: No more instructions than this can be re-rolled within the share of memory that tracing has.
MAX_OPERATIONS = 6_000_000
#: Of the processor, so that a busy machine traces what an idle one does.
MAX_SECONDS = 300.0
#: A loop's first rounds tell what all of them will take. They are judged after this many rounds, or operations.
SAMPLE_ROUNDS, SAMPLE_OPERATIONS = 256, 100_000
_WAY_ROUND = "Simulate fewer steps, or set model.record = false"


class TooLarge(Untraceable):
    """Tracing again with the loops unrolled would take still more."""

    def __init__(self, what: str = "following it", limit_bytes: int = TRACING_BYTES) -> None:
        super().__init__(
            f"{what} takes more than the limit of {megabytes(limit_bytes)} of memory", _WAY_ROUND
        )


class Budget:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._began = time.process_time()

    def check(self, more_operations: float = 0, more_seconds: float = 0) -> None:
        if self._trace.count + more_operations > MAX_OPERATIONS:
            raise Untraceable(f"it takes more than the limit of {MAX_OPERATIONS:,} operations", _WAY_ROUND)
        if time.process_time() - self._began + more_seconds > MAX_SECONDS:
            raise Untraceable(f"following it takes more than the limit of {MAX_SECONDS:g} s", _WAY_ROUND)

    def watch_loop(self, length: int | None) -> Callable[[], None]:
        """Gives what is to be called before each round."""
        rounds = 0
        operations_before = self._trace.count
        began = time.process_time()

        def watch() -> None:
            nonlocal rounds
            rounds += 1
            claim()
            if rounds % 16 != 2:
                return
            operations = self._trace.count - operations_before
            times_as_much_ahead = 0.0
            if length and (rounds > SAMPLE_ROUNDS or operations > SAMPLE_OPERATIONS):
                times_as_much_ahead = max(length - rounds, 0) / (rounds - 1)  # a list may grow as it is read
            self.check(times_as_much_ahead * operations, times_as_much_ahead * (time.process_time() - began))

        return watch

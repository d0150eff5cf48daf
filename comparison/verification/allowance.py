"""The time that a verification has, and what it may spend on a stronger proof than is needed."""

from collections.abc import Iterator
from contextlib import contextmanager

from gridgap.models.solve.optima import DEFAULT_LIMIT_S
from gridgap.models.stopwatch import Stopwatch

#: Without a time limit, scoring every design is preferred to bounds for as long as all ends within these seconds.
AIM_S = 60.0
MORE_TIME = "A longer --time-limit would help."
INTERRUPTED = "The verification was interrupted."


class Allowance:
    """With a time limit, all of it may be spent. Without one, only what is needed goes on beyond `AIM_S`."""

    def __init__(self, time_limit: float | None) -> None:
        self._watch = Stopwatch(DEFAULT_LIMIT_S if time_limit is None else time_limit)
        self._aim_s = AIM_S if time_limit is None else time_limit

    @property
    def elapsed_s(self) -> float:
        return self._watch.elapsed

    @property
    def remaining_s(self) -> float:
        return self._watch.remaining

    @property
    def spare_s(self) -> float:
        """For a stronger proof than is needed."""
        return min(max(self._aim_s - self.elapsed_s, 0.0), self.remaining_s)

    @property
    def headline_s(self) -> float:
        """For scoring every design of the study's first case, however long it took to load."""
        return min(self._aim_s, self.remaining_s)

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """For a while, allow only this fraction of the time that is left."""
        with self._watch.share(fraction):
            yield

"""What the ways of proving an optimum have in common."""

from collections.abc import Callable

from gridgap.models.parameters import Floats
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.oracle import Oracle
from gridgap.models.search.outlook import Outlook
from gridgap.models.search.parallel import WorkerPool
from gridgap.models.stopwatch import Stopwatch


class Proof:
    """A search that improves the incumbents, with a bound at each of their levels that is valid after every step."""

    def __init__(self, oracle: Oracle, incumbents: Incumbents, watch: Stopwatch) -> None:
        self.oracle = oracle
        self.incumbents = incumbents
        self.watch = watch

    @property
    def method(self) -> str:
        """Its name in a result."""
        raise NotImplementedError

    @property
    def bounds(self) -> Floats:
        raise NotImplementedError

    @property
    def finished(self) -> bool:
        """Whether nothing is left to search."""
        raise NotImplementedError

    @property
    def discarded(self) -> Floats:
        """A sample of the designs that it ruled out."""
        raise NotImplementedError

    def step(self, pool: WorkerPool | None = None) -> None:
        """A second or two of work, at most."""
        raise NotImplementedError

    def check_and_save(self) -> None:
        """After the last step, and before its bounds are relied on."""
        raise NotImplementedError

    def run(self, after_step: Callable[[], None], pool: WorkerPool | None = None) -> None:
        """Until it is finished, or its time is up."""
        while not self.finished and self.watch.remaining > 0:
            self.step(pool)
            after_step()
        self.check_and_save()

    # What steers the sharing of time, and the advice. None of it can make a result wrong.

    @property
    def ends_in_time(self) -> bool:
        """Whether all the designs that are left can be scored within the time limit."""
        raise NotImplementedError

    def outlook(self) -> Outlook:
        raise NotImplementedError

    @property
    def can_gain(self) -> bool:
        """Whether another step could be of any use."""
        return True

    @property
    def is_hopeless(self) -> bool:
        """Whether it has had a fair chance, and is not getting on."""
        raise NotImplementedError

    @property
    def is_closing(self) -> bool:
        """Whether more time is worth advising."""
        return True

    def advice(self) -> str | None:
        """What would help, if it stays open."""
        raise NotImplementedError

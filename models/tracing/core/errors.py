"""How tracing is interrupted. All but `Raised` are no Exceptions, so that the user's handlers cannot swallow them."""

from typing import Any


class Untraceable(BaseException):
    """The code does something that the tracer does not follow. `place` names the line."""

    place = ""

    def __init__(self, reason: str, way_round: str = "") -> None:
        super().__init__(reason, way_round)

    def __str__(self) -> str:
        reason, way_round = self.args
        return f"{self.place}{reason}. {way_round}." if way_round else f"{self.place}{reason}."


class NotListed(Untraceable):
    """The operation itself is not followed, so unrolling the loops would not help."""


class MustUnroll(BaseException):
    """A loop that was traced once does something that needs each of its steps. Tracing starts again, unrolled."""


class ValueNeeded(BaseException):
    """The interpreter must know a value that depends on the design, as it must a length. See `CaseSplits`."""

    def __init__(self, value: Any) -> None:
        self.value = value


class Raised(Exception):
    """The code raises here for every design that gets here, and that has been noted."""

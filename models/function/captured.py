"""What a function held during one call, as plain data. Only `capture`, which makes it, knows the language."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gridgap.models.function.answers import Answer
from gridgap.models.parameters import Floats

#: Where a value was found, from the outside in: the file, the function, the variable, and the keys within that.
Address = tuple[str, ...]
#: Stands in an address for what a function returns, as if that were one of its variables.
RETURNED = "return"
#: Marks one of a function's calls by its number, as in `simulate#1.soc`.
CALL_MARK = "#"


def names_of(address: Address) -> Sequence[str]:
    """What a case may call it, the shortest first: `soc`, `battery.soc`, `simulate.battery.soc` and so on.

    What is kept of an earlier call answers only to the names that say so.
    """
    names = [".".join(address[start:]) for start in reversed(range(len(address)))]
    return [name for name in names if CALL_MARK in name] or names


@dataclass(frozen=True)
class CaptureRequest:
    names: tuple[str, ...] = ()  # those that the case gives to series and costs
    scores: tuple[str, ...] = ()  # its names for what the function returns by position
    package: str = ""  # an installed one that holds the function, and so counts as the user's own
    #: For how many seconds functions under numba's decorators may run as Python. Compiled, they show no locals.
    uncompiled_s: float = 0.0


class Repeats(NamedTuple):
    """Of an array that was not the same in all the calls of its function. That of the last call is kept."""

    function: str
    calls: int
    first: str  # the name by which a case asks for that of the first call


@dataclass(frozen=True, eq=False)
class FoundArray:
    """A copy, as it was when its function returned. It has one axis or two."""

    address: Address
    values: Floats
    #: The same for all the names of one array.
    identity: int
    #: Whether the call has made it, as against the module's arrays and a function's arguments.
    is_made: bool
    #: Whether the name is only one for passing it on: that of an argument, or a position in a tuple.
    is_passed_on: bool = False
    repeats: Repeats | None = None


@dataclass
class Capture:
    """The function's own answer comes first in `arrays` and `numbers`, under addresses that begin with `RETURNED`."""

    answer: Answer
    arrays: list[FoundArray] = field(default_factory=list)
    numbers: dict[Address, float] = field(default_factory=dict)
    #: The addresses of the dicts and objects that hold some of those numbers.
    groups: list[Address] = field(default_factory=list)
    #: Of the names that were asked for: those that the code's text has, whether or not this call came to them.
    names_in_the_code: set[str] = field(default_factory=set)
    #: The arrays that were left out for want of memory.
    too_large: list[str] = field(default_factory=list)
    #: The compiled functions that it called.
    jitted: set[str] = field(default_factory=set)
    #: Whether it has a cache, from which a design that it has met may be answered with no series at all.
    may_remember: bool = False

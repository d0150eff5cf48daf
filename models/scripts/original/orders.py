"""What gridgap and the process of a script's own search say to each other."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridgap.models.function.fellow_answers import FellowAnswers
from gridgap.models.function.score_layout import ScorePlace
from gridgap.models.parameters import Floats, Span

Design = tuple[float, ...]
Row = list[float]  # a design's scores
Stack = tuple[tuple[str, int], ...]  # files and lines, from the innermost


class Line(NamedTuple):
    file: str
    number: int


class Event(NamedTuple):
    """Something that a script does beside searching, such as writing a file, with every line that led to it."""

    kind: str
    stack: Stack


# To the process.


@dataclass(frozen=True)
class MoveOn:
    """Let the script go on as it is written: to this line, or else to its first call."""

    line: Line | None


@dataclass(frozen=True)
class SeededOrder:
    """Take the script on from where it waits, with this seed."""

    seed: int
    scratch: str  # the folder for what it writes


@dataclass(frozen=True)
class CheckData(SeededOrder):
    """Stop at the first call. The reply is the `FirstCall`, if the function still gives these answers."""

    expected: FellowAnswers


@dataclass(frozen=True)
class RunSearch(SeededOrder):
    """The reply is an `Outcome`."""

    columns: dict[ScorePlace, int]  # where the score at each place of an answer stands in a row
    usual: Floats  # the size of each score
    is_erratic: bool  # whether the function differs from itself, so that no answers can be compared
    swaps: bool = True  # whether the script gets gridgap's scores, and not its own function's
    is_rehearsal: bool = False  # if so, some of those are held against the function
    ends: frozenset[Event] = frozenset()  # each shows that the search is over
    shapes: bytes = b""  # of the function's answers, pickled
    expected: list[Design] | None = None  # the run stops once it asks for other designs than these
    enough: int | None = None  # or after so many


# From the process.


class FirstCall(NamedTuple):
    """All in it that random numbers could change."""

    held: dict[str, str]  # digests of the values that the function holds
    ranges: list[Span]  # if a library is given any
    design: list[Any]  # or, for a library, the digest of its arguments


@dataclass(frozen=True)
class Waiting:
    draws: list[Line]  # those so far that have drawn random numbers
    first_call: FirstCall | None  # if it has come to that, and there are such lines
    can_fork: bool  # if not, the next order uses the process up


class ScoresWanted(NamedTuple):
    """The reply has a `Row` for each design."""

    designs: list[Design]
    by_a_call: bool = False


@dataclass
class Outcome:
    designs: list[Design] = field(default_factory=list)  # one for each evaluation
    seconds: float = 0.0  # up to the last of them
    error: str | None = None
    returned: list[float] | None = (
        None  # the design that the optimiser gave as its result, where it has an `x`
    )
    end: Event | None = None  # the first new thing that the script did after them
    optimiser: str = ""  # empty for a search by hand
    place: str = ""  # of its first call
    settings: dict[str, Any] = field(default_factory=dict)
    defaults: list[str] = field(default_factory=list)  # those of the settings that it left to its library
    shapes: bytes = b""
    has_drawn: bool = False  # any random number
    has_strayed: bool = False  # from the designs that were expected
    #: Why the rehearsal was given up. Only a run on the function itself can then tell whether swapping it is safe.
    doubt: str = ""
    #: Whether a call that looks like the others has answered otherwise than gridgap does.
    must_be_watched: bool = False
    uncounted: int = 0  # calls for another problem than the case's, made before the last evaluation
    other_problem: str = ""  # the place of the first such call, of a new design

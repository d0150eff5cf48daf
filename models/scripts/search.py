"""A script's call of an optimiser or of its own function, and the problem that is read from it."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gridgap.models.notices import Notice
from gridgap.models.parameters import Span

#: A function of one design, which is an array of floats.
OfADesign = Callable[[Any], Any]
_latest_signature: dict[str, Any] = {}


@dataclass(frozen=True)
class Call:
    """`real` is what the script meant to call. For a method, the first argument is its object."""

    real: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    place: str  # as "study.py, line 12"

    @property
    def signature(self) -> inspect.Signature:
        """The latest is kept, since a search calls one function again and again."""
        if _latest_signature.get("of") is not self.real:
            _latest_signature.update(signature=inspect.signature(self.real), of=self.real)
        return _latest_signature["signature"]

    def bound(self) -> inspect.BoundArguments:
        return self.signature.bind(*self.arguments, **self.keywords)

    def named(self) -> dict[str, Any]:
        """Every argument by its parameter's name, with the defaults."""
        bound = self.bound()
        bound.apply_defaults()
        return dict(bound.arguments)

    def run(self) -> Any:
        return self.real(*self.arguments, **self.keywords)


class Constraint(NamedTuple):
    """The score of this name, or each of its numbers, must lie from `low` to `high`."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    place: int = 0  # among the constraints of the call
    position: int = 0  # among the numbers that this one returns


class Declared(NamedTuple):
    """What a call says of its problem, beside the function. No score shows it."""

    ranges: tuple[Span, ...]
    constraints: tuple[Constraint, ...]


@dataclass(frozen=True)
class Search:
    """What a script searches.

    For an optimiser, `function` returns a dict: the objective under the key 0, and each constraint under its name.
    Several objectives stand under the names in `objectives`. For a search by hand, it returns what the script's does.
    """

    function: OfADesign
    #: The function as the script wrote it, and the parameter that takes the variables, by position.
    written: Any
    parameter: int = 0
    ranges: Sequence[Span] = ()  # an end that the call does not give is infinite
    constraints: Sequence[Constraint] = ()
    maximise: bool = False
    takes_a_swarm: bool = False  # `function` then takes several designs too, as rows
    #: If there are several, by name: whether each is maximised.
    objectives: dict[str, bool] = field(default_factory=dict)
    names: Sequence[str | None] = ()  # of the variables, where they are known
    why_unsure_of_ranges: str = ""  # if the ranges are only a draft
    caution: str = ""  # of how the call is read, in words that follow its place
    #: Whether the optimiser passes fractions even for a variable that the script declares whole.
    passes_fractions: bool = False
    script_calls_it: bool = False  # the function, where no optimiser does
    #: The rows of variables that a later call then passes.
    design_of: Callable[[Call], list[list[float]]] | None = None
    optimiser: str = ""  # as "SciPy's differential_evolution"; none for a search by hand
    place: str = ""
    function_name: str = ""
    vector: str | None = None  # the parameter that holds all the variables, in a search by hand
    repairs: Sequence[Notice] = ()  # without which the script would not have come to this call

    @property
    def has_no_declared_ranges(self) -> bool:
        """They are then those of the first design."""
        return bool(self.why_unsure_of_ranges) and all(span.low == span.high for span in self.ranges)

    @property
    def declared(self) -> "Declared":
        """Ranges that are only a draft may come from a first design, which is drawn at random."""
        return Declared(() if self.why_unsure_of_ranges else tuple(self.ranges), tuple(self.constraints))

    def without_code(self) -> "Search":
        """It can then be sent to another process."""
        return replace(self, function=float, written=None, design_of=None)


class Guess(NamedTuple):
    """What a search written by hand seems to be after. Its ranges are those of the values that have been passed."""

    function_name: str
    place: str  # of the first call
    vector: str | None  # the parameter that holds all the variables
    names: Sequence[str | None]
    ranges: Sequence[Span]
    scores: Sequence[str]  # as far as the code tells their names
    scores_have_names: bool  # in what the function returns


class Moved(NamedTuple):
    """A file for lack of which a script may have failed, and its namesake."""

    missed: str
    found: str


class ValuesSeen:
    """The least and the largest value that each variable has had in a script's calls."""

    def __init__(self) -> None:
        self._spans: list[Span] = []

    def take(self, designs: Sequence[Sequence[Any]]) -> bool:
        """False if one has another length than those before."""
        for design in designs:
            values = list(map(float, design))
            if not all(map(math.isfinite, values)):
                continue
            earlier = self._spans or [Span(value, value) for value in values]
            if len(earlier) != len(values):
                return False
            self._spans = [
                Span(min(span.low, value), max(span.high, value), span.whole and value.is_integer())
                for span, value in zip(earlier, values, strict=True)
            ]
        return True

    @property
    def changes(self) -> list[bool]:
        return [span.low < span.high for span in self._spans]

    def ranges(self) -> list[Span]:
        return self._spans


def spans(lows: Any, highs: Any, whole: Any = False) -> list[Span]:
    """None is no bound. A whole variable takes the whole numbers between its bounds."""
    flags = [whole] * len(lows) if isinstance(whole, bool) else whole
    ranges = []
    for low, high, is_whole in zip(lows, highs, flags, strict=True):
        low = -math.inf if low is None else float(low)
        high = math.inf if high is None else float(high)
        if is_whole and math.isfinite(high - low):
            low, high = math.ceil(low), math.floor(high)
        ranges.append(Span(low, high, bool(is_whole)))
    return ranges


def name_of(function: Any) -> str:
    """Of what a `partial` or a callable object stands for."""
    while not hasattr(function, "__name__") and hasattr(function, "func"):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")

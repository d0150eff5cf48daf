"""What a bound is lost to, and what the user can do about it."""

from enum import Enum
from typing import NamedTuple

from gridgap.models.ir.program import SourceLine


class Obstacle(Enum):
    """Each says what stands at the line, and then the remedy, which completes "What would help: ..."."""

    PENALTY = (
        "a penalty sets in",
        "returning the penalised quantity as a score of its own, and stating the penalty as a limit in model.limits",
    )
    DIVISION = (
        "the divisor may be 0 or next to it",
        "a `min` above 0 or a `step` for the size behind the divisor, or a test for 0 before the division",
    )
    DOMAIN = (
        "a root, a logarithm or a power may be undefined",
        "holding its operand within its domain, as with max(x, 0)",
    )
    SWITCH = (
        "an on/off decision in the loop may go either way in many steps",
        "a `step` for each size, or coarser ones; or a formula with no jump there, written with min and max",
    )
    TIE = (
        "a test turns on an exact tie or on a rounding residue",
        "comparing with a margin, as in `lost > 1e-6`, or testing the condition that leads to the tie",
    )
    STEP = (
        "a value jumps, by a rounding or at a threshold",
        "a `step` for each size, ranges that end at the jump, or a smooth formula in its place",
    )
    GROWTH = (
        "the bounds on a value that is carried from step to step grow without limit",
        "clipping that value to its range with min and max at the end of each step",
    )
    PATHS = (
        "the step has too many paths to follow one by one",
        "a step with fewer decisions, or clipping what it carries with min and max",
    )
    DEPENDENCY = (
        "one quantity enters several times, and is bounded anew each time",
        "a formula in which it stands once, or narrower ranges",
    )
    LEAVES_TRACE = (
        "a design may go beyond what was traced",
        "ranges that keep the designs from getting there",
    )


class LostBound(NamedTuple):
    obstacle: Obstacle
    origin: SourceLine | None
    #: Whether the loss is spread thin, so that this is only its largest part.
    is_one_of_many: bool = False

    @property
    def advice(self) -> str:
        what_stands_there, remedy = self.obstacle.value
        place = f" at {self.origin}," if self.origin else ""
        how = " in many places, and most of all" if self.is_one_of_many else ""
        return f"{remedy}, since the bound is lost{how}{place} where {what_stands_there}"

"""What the branches leave behind where no choice between numbers will do."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from gridgap.models.tracing.core.errors import NotListed, Untraceable
from gridgap.models.tracing.core.values import SCALARS

#: In place of a name, a key or an attribute that is not set.
MISSING: Any = object()


class _NoValue:
    """It stands where a value would, and must not be taken for one."""

    __slots__ = ()

    def __bool__(self) -> bool:
        raise Untraceable("something that only some designs have is tested", "Give it a value for all sizes")


@dataclass(frozen=True, eq=False)
class Maybe(_NoValue):
    """An item that a list has only for the designs where `present` holds."""

    present: Any
    item: Any


class PartlySet(_NoValue):
    """A name, a key or an attribute that only some designs have set.

    `presence` is a truth, or a `PresenceByBranch`. It is worked out only if it is asked for, since most such names are
    a loop's temporaries.
    """

    __slots__ = ("is_name", "item", "presence")

    def __init__(self, presence: Any, item: Any, is_name: bool) -> None:
        self.presence = presence
        self.item = item
        self.is_name = is_name


class PresenceByBranch:
    """A presence that is `then` where the condition holds, and else `otherwise`."""

    __slots__ = ("condition", "otherwise", "then", "worked_out")

    def __init__(self, condition: Any, then: Any, otherwise: Any) -> None:
        self.condition = condition
        self.then = then
        self.otherwise = otherwise
        self.worked_out: Any = None


@dataclass(frozen=True, eq=False)
class OneOf(_NoValue):
    """One of several things that are no numbers, such as texts. `position` says which."""

    position: Any
    options: tuple[Any, ...]


class Nature(IntEnum):
    """What is known of an `Unusable`. Each says more than the one before."""

    ANYTHING = 0
    #: Code without effects has made it. It may be an object that the trace knows, or a view of one.
    DATA = 1
    #: And writing to it changes nothing that the trace knows: it is new, or it is a number or a text.
    SEPARATE = 2


class Unusable(_NoValue):
    """Something that the trace does not know. It may be held and passed on, but whatever reads it is not followed.

    An *untraced value* is one that code has made which was skipped. It has the `place` where that began.
    """

    __slots__ = ("nature", "place", "reason", "way_round")  # no dataclass, which `asdict` would take apart

    def __init__(
        self, reason: str, way_round: str = "", place: str = "", nature: Nature = Nature.ANYTHING
    ) -> None:
        self.reason = reason
        self.way_round = way_round
        self.place = place
        self.nature = nature

    def __deepcopy__(self, memo: Any) -> "Unusable":
        return self

    def __eq__(self, other: object) -> bool:
        """Python's own rule would call it unequal to everything."""
        raise self.refusal()

    __hash__ = object.__hash__

    def refusal(self) -> Untraceable:
        """What reading it raises."""
        if not self.place:
            return Untraceable(self.reason, self.way_round)
        refusal = NotListed(self.reason, self.way_round)
        refusal.place = self.place
        return refusal

    def with_nature(self, nature: Nature) -> "Unusable":
        return Unusable(self.reason, self.way_round, self.place, nature)

    def merged_with(self, other: Any) -> "Unusable":
        """What stands for this in some designs, and for the other in the rest."""
        if type(other) is Unusable:
            nature = other.nature
        elif other is None or isinstance(other, (str, *SCALARS)):
            nature = Nature.SEPARATE
        else:
            nature = Nature.ANYTHING
        return self if nature >= self.nature else self.with_nature(nature)


#: What a step of a rolled loop has left behind, if that is no number.
LEFT_BY_A_STEP = Unusable("an object from one step of a loop is used outside that step")

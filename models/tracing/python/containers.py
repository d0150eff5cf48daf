"""Lists, tuples and dicts that have gaps: entries that only some designs have, or a stretch of a rolled loop."""

from collections.abc import Iterable
from typing import Any, NoReturn

from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.partial import Maybe, PartlySet
from gridgap.models.tracing.core.per_step import Stretch
from gridgap.models.tracing.python.state import Tracer

GAPS = frozenset({Maybe, PartlySet, Stretch})
#: A list may be split into cases by this many items that only some designs have.
MAX_IN_DOUBT = 6


def parts_of(container: Any) -> Iterable[Any]:
    """The items of a list or a tuple, the values of a dict, or the attributes of an object."""
    if isinstance(container, list | tuple):
        return container
    return (container if isinstance(container, dict) else getattr(container, "__dict__", {})).values()


def holds_gaps(container: Any) -> bool:
    return not GAPS.isdisjoint(map(type, parts_of(container)))


def has_gaps(tracer: Tracer, container: Any) -> bool:
    """`holds_gaps`, without a look at each entry of the many containers that never had any."""
    return id(container) in tracer.merger.gapped and holds_gaps(container)


def noting_gaps(tracer: Tracer, container: Any, new_items: Iterable[Any]) -> Any:
    if not GAPS.isdisjoint(map(type, new_items)):
        tracer.merger.gapped[id(container)] = container
    return container


def new_sequence(tracer: Tracer, items: Any) -> Any:
    """Takes note of a new list or tuple."""
    return tracer.made(noting_gaps(tracer, items, items))


def refuse_gaps(tracer: Tracer, container: Any) -> None:
    if has_gaps(tracer, container):
        raise Untraceable(
            "a list or a dict is used here whose entries exist for some sizes only",
            "Give it every entry for all sizes, with a 0 where there is nothing",
        )


def in_this_case(tracer: Tracer, items: list[Any]) -> list[Any]:
    """Those that a design has. If few are in doubt, the statement is followed once for each subset of them."""
    in_doubt = [item for item in without_stretches(items) if type(item) is Maybe]
    if len(in_doubt) > MAX_IN_DOUBT:
        refuse_gaps(tracer, new_sequence(tracer, items))
    if in_doubt:
        items = [item_of(item) for item in items if type(item) is not Maybe or item.present]
    return tracer.made(items)


def item_of(piece: Any) -> Any:
    """Whether or not every design has it."""
    return piece.item if type(piece) is Maybe else piece


def refuse_unknown_length() -> NoReturn:
    raise Untraceable(
        "the length of a list or of a selection depends on the sizes here",
        "Sum or count it, or keep a 0 for the items that are left out",
    )


def without_stretches(items: list[Any]) -> list[Any]:
    if Stretch in map(type, items):
        raise MustUnroll
    return items


def item_at_an_end(items: list[Any], index: Any) -> Any:
    """Of a list with gaps, an item that no gap parts from the end at which the index begins."""
    if type(index) is not int:
        refuse_unknown_length()
    passed = items[: index + 1] if index >= 0 else items[index:][::-1]
    *between, item = passed
    if len(passed) < max(index + 1, -index) or not GAPS.isdisjoint(map(type, between)) or type(item) is Maybe:
        refuse_unknown_length()
    if type(item) is Stretch:
        if index >= 0:
            raise MustUnroll
        return item.last
    return item


def entries_of(tracer: Tracer, owner: dict[Any, Any], part: str) -> list[Any]:
    """The "keys", "values" or "items" of a dict, of which some exist for some designs only."""
    entries = []
    for key, held in owner.items():
        entry = key
        if part != "keys":
            value = tracer.resolved(held.item if type(held) is PartlySet else held)
            entry = value if part == "values" else (key, value)
        entries.append(Maybe(tracer.path.presence(held), entry) if type(held) is PartlySet else entry)
    return new_sequence(tracer, entries)

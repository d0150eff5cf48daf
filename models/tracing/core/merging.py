"""Where branches meet again: each place that any of them wrote gets a choice between their values.

Where each branch has made an object of one shape, a merged copy stands for both. That is right only if nothing holds
the originals any more, since a later write would reach the copy or an original, and not both. Originals that
something does hold are kept apart, as a `OneOf`.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

from gridgap.models.tracing.core.errors import Raised
from gridgap.models.tracing.core.memory import Memory, chosen
from gridgap.models.tracing.core.partial import (
    LEFT_BY_A_STEP,
    MISSING,
    Maybe,
    OneOf,
    PartlySet,
    PresenceByBranch,
    Unusable,
)
from gridgap.models.tracing.core.per_step import Stretch
from gridgap.models.tracing.core.trace import LONG, Trace
from gridgap.models.tracing.core.undo_log import CELL, ENTRY, TAIL, Change, Changes, Place, UndoLog, read
from gridgap.models.tracing.core.values import SCALARS, both, negation, where

#: A value that is no number may be one of this many things.
MAX_OPTIONS = 400
_TOO_MANY = Unusable("this may be any of too many objects, by the sizes", "Choose between numbers instead")


class BranchEnd(NamedTuple):
    """How a branch ended. It is taken where its condition holds, and that of no earlier branch."""

    condition: Any
    result: Any
    changes: Changes
    fresh: dict[int, Any]


class Objects(Protocol):
    """What a language says of its own objects."""

    def merged(
        self, condition: Any, a: Any, b: Any, are_fresh: bool, merge: Callable[[Any, Any], Any]
    ) -> Any:
        """A new object whose parts are those of the two, merged. None if they are not alike, or must stay apart."""

    def held_by(self, thing: Any, is_fresh: bool) -> Iterable[Any]:
        """The objects in it, if the branches may have made it."""

    def is_name(self, owner: dict[Any, Any]) -> bool:
        """Whether the keys of this dict are the names of variables."""


class Merger:
    """`gapped` has, by identity, the lists and dicts that may have entries which only some designs have."""

    def __init__(self, trace: Trace, log: UndoLog, objects: Objects) -> None:
        self._trace = trace
        self._log = log
        self._objects = objects
        self.gapped: dict[int, Any] = {}
        self._made_by_the_branches: dict[int, Any] = {}
        #: By the identities of a condition and two objects, so that an object under two names stays one.
        self._merged: dict[tuple[int, int, int], tuple[Any, ...]] = {}
        #: By the identity of an object that may change, the merged copies that stand for it.
        self._copies: dict[int, list[Any]] = {}
        self._kept_apart: set[int] = set()

    def join(self, all_ends: list[BranchEnd | None]) -> Any:
        """Writes the choices, and gives the result. A branch that always raises has no end, and no say."""
        ends = [end for end in all_ends if end]
        if not ends:
            raise Raised
        places: Changes = {}
        for end in ends:
            places |= end.changes
            self._made_by_the_branches |= end.fresh
        if self._log.depth:
            self._log.fresh |= self._made_by_the_branches
        ends.reverse()

        # After a whole simulation within one branch, each choice joins the step that made its value.
        trace = self._trace
        was_hoisting = trace.hoisting
        if not trace.step and _has_a_long_series(places):
            trace.hoisting = True
        mark = len(self._log.entries)
        writes_of_the_code = self._log.writes
        try:
            while True:
                result = self._join_all(places, ends)
                still_held = self._originals_still_held(mark, result) if self._copies else None
                if not still_held:
                    return result
                self._kept_apart |= still_held
                self._log.undo(mark)
                self._merged.clear()
                self._copies.clear()
        finally:
            self._log.writes = writes_of_the_code
            trace.hoisting = was_hoisting
            self._made_by_the_branches = {}
            self._merged.clear()
            self._copies.clear()
            self._kept_apart.clear()

    def _join_all(self, places: Changes, ends: list[BranchEnd]) -> Any:
        replaced = {id(change.owner) for change in places.values() if type(change.new) is Memory}
        for place, change in places.items():
            if change.kind == TAIL:
                self._join_tails(place, change.owner, ends)
            elif type(change.new) is Memory:
                self._join_memories(place, change.owner, ends)
            elif place[0] not in replaced:
                self._join_values(place, change, ends)
        result = MISSING
        for end in ends:
            result = self._merge(end.condition, end.result, result)
        return result

    def _originals_still_held(self, mark: int, result: Any) -> set[int]:
        """Their identities. The choices have been written from this mark of the undo log on.

        A place that holds an original itself, as a branch's temporary does, is given the copy instead.
        """
        still_held = {original for original, copies in self._copies.items() if len(copies) > 1}
        waiting = [result]
        for kind, owner, key, old in self._log.entries[mark:]:
            if kind == TAIL:
                waiting += owner[old:]
                continue
            held = read(kind, owner, key)
            if type(held) in (PartlySet, OneOf):
                held = self._with_copies(held)
                self._log.write(kind, owner, key, held)
            waiting.append(held)

        seen: dict[int, Any] = {}
        while waiting:
            thing = waiting.pop()
            if isinstance(thing, SCALARS) or id(thing) in seen:
                continue
            seen[id(thing)] = thing
            if id(thing) in self._copies:
                still_held.add(id(thing))
            waiting += self._objects.held_by(thing, id(thing) in self._made_by_the_branches)
        return still_held

    def _with_copies(self, held: Any) -> Any:
        if type(held) is PartlySet:
            return PartlySet(held.presence, self._with_copies(held.item), held.is_name)
        if type(held) is OneOf:
            return OneOf(held.position, tuple(map(self._with_copies, held.options)))
        while id(held) in self._copies:  # with more than two branches, a copy is merged in its turn
            held = self._copies[id(held)][0]
        return held

    def _join_values(self, place: Place, change: Change, ends: list[BranchEnd]) -> None:
        """The ends come last first."""
        kind, owner, key, old, _ = change
        if kind == CELL and old is MISSING:
            old = owner.read(key)
        value = MISSING
        presence: Any = None
        for end in ends:
            new = end.changes[place].new if place in end.changes else old
            is_set = new is not MISSING
            if type(new) is PartlySet:
                is_set, new = new.presence, new.item
            if presence is None or presence is is_set:
                presence = is_set
            else:
                presence = PresenceByBranch(end.condition, is_set, presence)
            value = self._merge(end.condition, new, value)
        if presence is not True and value is not MISSING:
            is_name = kind == ENTRY and self._objects.is_name(owner)
            if kind == ENTRY and not is_name:
                self.gapped[id(owner)] = owner
            value = PartlySet(presence, value, is_name)
        if value is not old:
            self._log.write(kind, owner, key, value)

    def _join_memories(self, place: Place, owner: Memory, ends: list[BranchEnd]) -> None:
        """A branch has written all the cells at once, as a rolled loop does. The ends come last first."""
        joined = None
        for end in ends:
            if place in end.changes:
                contents = end.changes[place].new
            else:
                contents = owner.contents
                contents.written |= {
                    change.key: change.new for change in end.changes.values() if change.owner is owner
                }
            joined = contents if joined is None else chosen(self._trace, end.condition, contents, joined)
        assert joined is not None
        owner.replace(self._log, joined)

    def _join_tails(self, place: Place, owner: list[Any], ends: list[BranchEnd]) -> None:
        tails: list[Any] = [end.changes[place].new if place in end.changes else [] for end in ends]
        stretch = next((item for tail in tails for item in tail if type(item) is Stretch), None)
        if stretch:  # the list may be kept, as it is where the other branch has returned, but never read
            self._log.extend(owner, [Stretch(stretch.loop, LEFT_BY_A_STEP, LEFT_BY_A_STEP)])
            return
        joined = tails[0]
        for end, tail in zip(ends[1:], tails[1:], strict=True):
            if len(tail) == len(joined) and not any(type(item) is Maybe for item in (*tail, *joined)):
                joined = [self._merge(end.condition, a, b) for a, b in zip(tail, joined, strict=True)]
            else:
                self.gapped[id(owner)] = owner
                others = _only_where(negation(end.condition), joined) if joined else []
                joined = _only_where(end.condition, tail) + others
        self._log.extend(owner, joined)

    def _merge(self, condition: Any, a: Any, b: Any) -> Any:
        """`a` where the condition holds, and else `b`."""
        if a is b or b is MISSING:
            return a
        if a is MISSING:
            return b
        if isinstance(a, SCALARS) and isinstance(b, SCALARS):
            return where(condition, a, b)
        key = id(condition), id(a), id(b)
        if key in self._merged:
            return self._merged[key][0]
        # An older object may have other names, which a merged copy of it would not have.
        are_fresh = id(a) in self._made_by_the_branches and id(b) in self._made_by_the_branches
        if id(a) in self._kept_apart or id(b) in self._kept_apart:
            return _one_of(condition, a, b)
        merged = self._objects.merged(condition, a, b, are_fresh, lambda x, y: self._merge(condition, x, y))
        if merged is None:
            return _one_of(condition, a, b)
        if not isinstance(merged, tuple):
            self._copies.setdefault(id(a), []).append(merged)
            self._copies.setdefault(id(b), []).append(merged)
        self._made_by_the_branches[id(merged)] = self._log.made(merged)
        self._merged[key] = merged, a, b  # which keeps their identities their own
        return merged


def _has_a_long_series(places: Changes) -> bool:
    if len(places) >= LONG:
        return True
    return any(change.kind == TAIL and len(change.new) >= LONG for change in places.values())


def _only_where(condition: Any, items: list[Any]) -> list[Maybe]:
    return [
        Maybe(both(condition, item.present), item.item) if type(item) is Maybe else Maybe(condition, item)
        for item in items
    ]


def _one_of(condition: Any, a: Any, b: Any) -> Any:
    for side, other in ((a, b), (b, a)):
        if type(side) is Unusable:
            return side.merged_with(other)
    a, b = (side if type(side) is OneOf else OneOf(0, (side,)) for side in (a, b))
    if len(a.options) + len(b.options) > MAX_OPTIONS:
        return _TOO_MANY
    options = list(b.options)
    position_of_a = None
    for position_in_a, option in enumerate(a.options):
        position = next(
            (k for k, known in enumerate(options) if _is_same_option(known, option)), len(options)
        )
        if position == len(options):
            options.append(option)
        if position_of_a is None:
            position_of_a = position
        else:
            position_of_a = where(a.position >= position_in_a, position, position_of_a)
    if len(options) == 1:
        return options[0]
    return OneOf(where(condition, position_of_a, b.position), tuple(options))


def _is_same_option(a: Any, b: Any) -> bool:
    return a is b or (type(a) is type(b) is str and a == b)

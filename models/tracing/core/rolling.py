"""Traces a long loop once, in place of once for each step.

The body is run with `PerStep` numbers for the loop's items. Whatever it changes is carried from step to step, and
stands in the trace as a value of which only a range is known. That range decides what the body writes, as when a
divisor may be 0, and the body decides the range. So the body is run several times.

1. Each carried value is assumed to be within ±WIDE. The body is run until no more carried values turn up.
2. Those that are the same for every design become `PerStep` numbers, and it begins again: see `counters.py`.
3. Interval arithmetic through all the steps gives each of the others its true range: see `carried_ranges.py`.
4. The body is run with those ranges. Each value's type is assumed, and its taint, which says whether it may be NaN.
   The runs go on until what is assumed of a value holds for its next value too.

The ranges and the types then hold in every step, by induction. Whatever does not fit raises `MustUnroll`, as an effect
does, or a text that is carried. All is then taken back and the loop is unrolled. The tests hold one against the other.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from gridgap.models.tracing.core.carried_ranges import (
    CarriedRange,
    carried_and_used,
    carried_ranges,
)
from gridgap.models.tracing.core.cells_by_step import CellsByStep
from gridgap.models.tracing.core.counters import guesses_for, independent_of_the_design, outgrows_a_double
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable, ValueNeeded
from gridgap.models.tracing.core.memory import Memory
from gridgap.models.tracing.core.partial import LEFT_BY_A_STEP, MISSING, Maybe, PartlySet
from gridgap.models.tracing.core.per_step import PerStep, RolledLoop, Stretch
from gridgap.models.tracing.core.state import TracerState
from gridgap.models.tracing.core.undo_log import ATTRIBUTE, CELL, ENTRY, TAIL, Change, Changes, Place
from gridgap.models.tracing.core.values import KNOWN, SCALARS, TRUTH, Traced

#: So large that no value of a real system passes it, and so small that a product of three does not overflow.
WIDE = 1e100
#: The most runs of the body in which the assumptions must settle.
MAX_RUNS = 12


@dataclass(frozen=True)
class _Unknown:
    """What is assumed of a carried value as each step begins."""

    low: float
    high: float
    kind: int
    types: int
    taint: int


@dataclass
class _Slot:
    """A place that the body changes. `first` is what it held before the loop.

    `assumed` is what it holds as a step begins: an `_Unknown`, a `PerStep`, or something that is left by a step.
    """

    change: Change
    first: Any
    assumed: Any
    partly_set: PartlySet | None = None
    at_start: Any = None  # in the latest run
    at_end: Any = None
    #: For the end of a list, what a step appends. All else here is about the last of those items.
    appended: list[Any] = field(default_factory=list)


def roll(state: TracerState, loop: RolledLoop, run_body: Callable[[], Any]) -> bool:
    """`run_body` runs all the loop's steps as one. Afterwards every place holds what the last step leaves there.

    Says whether that could be done. If not, all is as it was, and the trace no longer has the loop.
    """
    roller = _Roller(state, loop, run_body)
    mark = len(state.log.entries)
    caveats = {name: getattr(state.caveats, name) for name in state.caveats.NAMES}
    try:
        roller.roll()
        return True
    except (Exception, Untraceable, ValueNeeded, MustUnroll):
        state.log.undo(mark)
        vars(state.caveats).update(caveats)
        roller.forget_the_body()
        del state.trace.loops[loop.time]
        return False
    finally:
        loop.worked_out.clear()
        for memory, _ in loop.cells_by_step:
            memory.by_step = ()


class _Roller:
    def __init__(self, state: TracerState, loop: RolledLoop, run_body: Callable[[], Any]) -> None:
        self._state = state
        self._trace = state.trace
        self._loop = loop
        self._run_body = run_body
        self._slots: dict[Place, _Slot] = {}
        #: The ranges that are assumed in place of ±WIDE.
        self._ranges: dict[Place, tuple[float, float]] = {}
        #: For each counter, what it holds as the steps begin.
        self._guesses: dict[Place, Any] = {}
        self._seeks_counters = True
        self._instructions_before = state.trace.count
        self._coverage_before = state.coverage.mark()
        self._why_beyond_before = state.caveats.why_beyond
        self._mark = 0  # of the undo log, as the latest run of the body began
        self._cell_values: list[Any] = []  # that it left in the cells of its step

    def roll(self) -> None:
        self._settle_with_counters()
        true_ranges = self._true_ranges()
        self._ranges = {place: known.throughout for place, known in true_ranges.items()}
        self._assume_afresh()
        self._settle()
        with self._state.findings.counting(self._loop.length):
            if not self._run() or self._loop.has_makeshift:
                raise MustUnroll
        self._leave_the_last_values(true_ranges)

    def _settle_with_counters(self) -> None:
        loop = self._loop
        for _ in range(MAX_RUNS):
            self._settle()
            independent, are_used = independent_of_the_design(loop, self._instructions_before)
            if not are_used and not loop.has_makeshift:
                break
            counters = {
                place: slot.at_start.index
                for place, slot in self._carried().items()
                if slot.at_start.index in independent and place not in self._guesses
            }
            used = carried_and_used(self._trace, loop, self._instructions_before)
            # One that is only an index has no instruction that uses it, once it is set anew in each step.
            counters = {
                place: index for place, index in counters.items() if index in used or loop.has_makeshift
            }
            if counters:
                self._guesses.update(zip(counters, guesses_for(loop, list(counters.values())), strict=True))
            elif loop.has_makeshift and self._seeks_counters:
                self._seeks_counters = False
            else:
                break
            self._slots = {}
        if loop.has_makeshift:
            raise MustUnroll
        self._seeks_counters = False

    def _true_ranges(self) -> dict[Place, CarriedRange]:
        """A value that may reach ±WIDE breaks the induction. It is then assumed to be anything."""
        for _ in range(MAX_RUNS):
            places = {slot.at_start.index: place for place, slot in self._carried().items()}
            used = carried_and_used(self._trace, self._loop, self._instructions_before)
            if (id(self._state.caveats), ATTRIBUTE, "beyond") in self._slots:
                raise MustUnroll  # the ranges would not cover what narrower ones may let the body do
            ranges = carried_ranges(self._trace, self._loop, used)
            by_place = {places[operand]: known for operand, known in ranges.items()}
            too_large = [
                place
                for place, known in by_place.items()
                if place not in self._ranges and max(map(abs, known.throughout)) >= WIDE
            ]
            if not too_large:
                return by_place
            for place in too_large:
                self._ranges[place] = -math.inf, math.inf
                self._slots[place].assumed = replace(self._slots[place].assumed, low=-math.inf, high=math.inf)
            self._settle()
        raise MustUnroll

    def _assume_afresh(self) -> None:
        """With their true ranges, values may never be NaN that seemed to be, and the caveats may not change at all."""
        caveats = self._state.caveats
        self._slots = {place: slot for place, slot in self._slots.items() if slot.change.owner is not caveats}
        for place, slot in self._carried().items():
            low, high = self._range_of(place, slot.assumed.kind)
            slot.assumed = replace(slot.assumed, low=low, high=high, taint=self._trace.lift(slot.first).taint)

    def _carried(self) -> dict[Place, _Slot]:
        return {place: slot for place, slot in self._slots.items() if type(slot.assumed) is _Unknown}

    def _settle(self) -> None:
        with self._state.findings.counting(0):
            for _ in range(MAX_RUNS):
                if self._run():
                    return
        raise MustUnroll

    # One run of the body.

    def forget_the_body(self) -> None:
        self._trace.forget_from(self._instructions_before)
        self._state.coverage.forget_from(self._coverage_before)
        self._state.caveats.why_beyond = self._why_beyond_before

    def _run(self) -> bool:
        """Says whether all that was assumed has held. If not, it is corrected."""
        trace, log, loop = self._trace, self._state.log, self._loop
        self.forget_the_body()
        cells_known = len(loop.cells_by_step)
        mark = len(log.entries)

        log.open_branch()  # as in a branch, nothing may have an effect
        loop.begin_a_run()
        try:
            with trace.at(loop.time):
                self._begin_the_step()
                changes = self._changes_of_the_body()
                has_new_cells = len(loop.cells_by_step) > cells_known
                if has_new_cells:  # to which a write may belong that was taken for one to a single cell
                    changes = {place: change for place, change in changes.items() if change.kind != CELL}
                    self._slots = {place: slot for place, slot in self._slots.items() if place[1] != CELL}
                self._check_the_arrays(changes)
                held = [self._holds(place, change) for place, change in changes.items()]
                for place, slot in self._slots.items():
                    if place not in changes:
                        held.append(self._holds(place, slot.change._replace(new=_as_begun(slot))))
                if not all(held) or has_new_cells:
                    return False
                for slot in self._carried().values():
                    slot.at_end = trace.hand_on(loop, slot.at_start, slot.at_end)
                return True
        finally:
            loop.is_open = loop.allows_makeshifts = False
            log.undo(mark)
            log.close_branch()

    def _begin_the_step(self) -> None:
        trace, log, loop = self._trace, self._state.log, self._loop
        for memory, cells in loop.cells_by_step:
            within = cells.positions.clip(0, memory.size - 1)
            cells.value = memory.read_untouched(PerStep.of_array(loop, within, built_in=True))
        for slot in self._slots.values():
            slot.at_start = slot.assumed
            if type(slot.assumed) is _Unknown:
                unknown = slot.assumed
                like = Traced(
                    trace, 0, unknown.low, unknown.high, unknown.kind, unknown.types, unknown.taint, 0
                )
                slot.at_start = trace.carry(loop, slot.first, like)
                if not isinstance(slot.first, Traced):
                    loop.possible_counters[slot.at_start.index] = slot.first
            if slot.change.kind == TAIL:
                self._append(slot, [Stretch(loop, None, slot.at_start, len(slot.appended))])
            else:
                self._put(slot, slot.at_start)
        loop.allows_makeshifts = self._seeks_counters
        self._mark = len(log.entries)

    def _append(self, slot: _Slot, stretches: list[Stretch]) -> None:
        self._state.log.extend(slot.change.owner, stretches)
        self._state.merger.gapped[id(slot.change.owner)] = slot.change.owner

    def _put(self, slot: _Slot, value: Any) -> None:
        kind, owner, key, _, _ = slot.change
        if slot.partly_set is not None:
            value = PartlySet(LEFT_BY_A_STEP, value, slot.partly_set.is_name)
        self._state.log.write(kind, owner, key, value)

    def _changes_of_the_body(self) -> Changes:
        """The caveats, and the earlier cells that are read of each array, are carried as any other value is."""
        log, caveats, loop = self._state.log, self._state.caveats, self._loop
        for name in caveats.NAMES:
            log.write(ATTRIBUTE, caveats, name, getattr(caveats, name))
        self._run_body()
        loop.end_of_body = self._trace.count
        self._cell_values = [cells.value for _, cells in loop.cells_by_step]
        for _, cells in loop.cells_by_step:
            for back in range(len(cells.earlier), 0, -1):
                log.write(ENTRY, cells.earlier, back, cells.earlier.get(back - 1, cells.value))
        return {
            place: change
            for place, change in log.changes_since(self._mark).items()
            if type(change.owner) is not CellsByStep
        }

    def _check_the_arrays(self, changes: Changes) -> None:
        """No cell is both carried and written by its own step, and none is written of which a slice has a copy."""
        written = {memory for memory, _ in self._loop.cells_by_step}
        for change in (*changes.values(), *(slot.change for slot in self._slots.values())):
            if change.kind == CELL:
                written.add(change.owner)
                if any(cells.holds(change.key) for cells in change.owner.by_step):
                    raise MustUnroll
        if any(memory_of() in written for memory_of in self._loop.sliced):
            raise MustUnroll

    # What is assumed.

    def _holds(self, place: Place, change: Change) -> bool:
        """Whether what the step leaves in this place fits what was assumed of it."""
        if change.kind == TAIL:
            return self._holds_at_the_end_of_a_list(place, change)
        old, new = change.old, change.new
        if place in self._slots:
            return self._still_holds(place, new)
        if change.kind == CELL and old is MISSING:
            old = change.owner.in_the_source(change.key, self._loop)
        if _is_same(old, new):
            return True
        self._slots[place] = self._new_slot(place, change, old, new)
        return False

    def _holds_at_the_end_of_a_list(self, place: Place, change: Change) -> bool:
        """Items that are no numbers, or that only some steps or designs append, may be kept but never read."""
        appended = change.new
        if not appended or not all(isinstance(item, SCALARS) for item in appended):
            appended = [LEFT_BY_A_STEP]
        if place not in self._slots:
            before = change.owner[: len(change.owner) - len(change.new)][-1:]
            first = before[0] if before and type(before[0]) not in (Stretch, Maybe) else LEFT_BY_A_STEP
            self._slots[place] = self._new_slot(place, change, first, appended[-1])
        slot = self._slots[place]
        has_as_many = len(appended) == len(slot.appended)
        slot.appended = appended
        return self._still_holds(place, appended[-1]) and has_as_many

    def _still_holds(self, place: Place, new: Any) -> bool:
        slot = self._slots[place]
        if type(new) is PartlySet:
            if slot.partly_set is None:
                raise MustUnroll
            new = new.item
        slot.at_end = new
        assumed = self._assumption(place, slot.first, new, slot.assumed)
        if _is_same(assumed, slot.assumed):
            return True
        slot.assumed = assumed
        return False

    def _new_slot(self, place: Place, change: Change, first: Any, new: Any) -> _Slot:
        partly_set = next((held for held in (first, new) if type(held) is PartlySet), None)
        first, new = (held.item if type(held) is PartlySet else held for held in (first, new))
        if first is MISSING:  # a later step is the first to set it, and none reads it before that
            if partly_set is None:
                raise MustUnroll
            first = LEFT_BY_A_STEP
            if isinstance(new, SCALARS):
                like = self._trace.lift(new)
                first = self._trace.lift(0.0).typed(like.kind, like.types)
        assumed = (
            self._guesses[place] if place in self._guesses else self._assumption(place, first, new, None)
        )
        return _Slot(change, first, assumed, partly_set)

    def _assumption(self, place: Place, first: Any, new: Any, so_far: Any) -> Any:
        """The narrowest that holds the first value, the new one, and what has been assumed so far."""
        if so_far is LEFT_BY_A_STEP or not (isinstance(first, SCALARS) and isinstance(new, SCALARS)):
            if place[1] == CELL:
                raise MustUnroll
            return LEFT_BY_A_STEP
        if type(new) is PerStep and not isinstance(first, Traced) and type(so_far) is not _Unknown:
            late = new.one_step_late(first)
            if so_far is None or _is_same(late, so_far):
                return late
        if isinstance(so_far, KNOWN) and _is_same(first, so_far) and _is_same(new, so_far):
            return so_far
        values = [self._trace.lift(first), self._trace.lift(new)]
        if type(so_far) is _Unknown:
            values.append(so_far)
        kind = min(value.kind for value in values)
        types = taint = 0
        for value in values:
            types |= value.types
            taint |= value.taint
        return _Unknown(*self._range_of(place, kind), kind, types, taint)

    def _range_of(self, place: Place, kind: int) -> tuple[float, float]:
        return self._ranges.get(place, (0.0, 1.0) if kind == TRUTH else (-WIDE, WIDE))

    # After the loop.

    def _leave_the_last_values(self, true_ranges: dict[Place, CarriedRange]) -> None:
        trace, log, loop = self._trace, self._state.log, self._loop
        used = carried_and_used(trace, loop, self._instructions_before)
        independent, _ = independent_of_the_design(loop, self._instructions_before)
        if outgrows_a_double(loop, independent):
            raise MustUnroll
        for place, slot in self._slots.items():
            last = slot.at_end
            if type(slot.assumed) is _Unknown:
                if slot.at_start.index in used and place not in true_ranges:
                    raise MustUnroll  # its range was only assumed
                last = self._last_value(slot.at_end, true_ranges.get(place), slot.at_end.index in independent)
            elif slot.assumed is LEFT_BY_A_STEP:
                last = LEFT_BY_A_STEP
            elif type(last) is PerStep:
                last = last.item(-1)
            if slot.change.kind == TAIL:
                self._append(slot, [Stretch(loop, item, last, len(slot.appended)) for item in slot.appended])
            elif slot.change.owner is self._state.caveats:  # which no branch takes back
                setattr(slot.change.owner, slot.change.key, last)
            else:
                self._put(slot, last)

        written: dict[Memory, list[tuple[CellsByStep, Any]]] = {}
        for (memory, cells), value in zip(loop.cells_by_step, self._cell_values, strict=True):
            if not isinstance(value, SCALARS):
                raise MustUnroll
            written.setdefault(memory, []).append((cells, value))
        for memory, cells_and_values in written.items():
            memory.keep(log, cells_and_values)
        left = [*self._cell_values, *(item for slot in self._slots.values() for item in slot.appended)]
        loop.results = sorted(
            {
                value.index
                for value in left
                if isinstance(value, Traced) and value.index >= 0 and value.time == loop.time
            }
        )

    def _last_value(self, value: Traced, known: CarriedRange | None, is_independent: bool) -> Any:
        """A total that is the same for every design, such as that of the load, is a plain number again."""
        last = value.typed(value.kind, value.types)
        if known:
            last.low, last.high = max(last.low, known.at_the_end[0]), min(last.high, known.at_the_end[1])
        is_known = is_independent and last.low == last.high and not last.taint
        number = self._trace.plain_number(last) if is_known else None
        return self._trace.last(self._loop, last) if number is None else number


def _as_begun(slot: _Slot) -> Any:
    """What a place holds that the latest run has not written."""
    return [] if slot.change.kind == TAIL else slot.at_start


def _is_same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if type(a) is not type(b):
        return False
    if type(a) is PerStep:
        return a.key() == b.key()
    if isinstance(a, Traced):
        return False
    return isinstance(a, (_Unknown, str, *SCALARS)) and repr(a) == repr(b)

"""The items that going through something gives, and the loop that uses them."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import count
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable, ValueNeeded
from gridgap.models.tracing.core.partial import Maybe
from gridgap.models.tracing.core.per_step import PerStep, RolledLoop, Stretch
from gridgap.models.tracing.core.rolling import roll
from gridgap.models.tracing.core.trace import LONG
from gridgap.models.tracing.core.values import Traced
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.arrays import Selection
from gridgap.models.tracing.python.containers import (
    entries_of,
    has_gaps,
    in_this_case,
    new_sequence,
    refuse_gaps,
    refuse_unknown_length,
)
from gridgap.models.tracing.python.foreign import check_iterator, note_as_spent, refuse_traced
from gridgap.models.tracing.python.indexing import get_element
from gridgap.models.tracing.python.lazy import GoesOn, Lazy, Zipped, always, length_of
from gridgap.models.tracing.python.long_lists import LongList, has_stretches, item_at, pieces_in
from gridgap.models.tracing.python.number_types import as_built_in
from gridgap.models.tracing.python.objects_by_step import in_each_step
from gridgap.models.tracing.python.pairing import Pairing
from gridgap.models.tracing.python.read_ahead import while_unchanged
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.users_code import package_of, users_method

#: A loop over whole days runs along the steps of a series, even if it is short.
HOURS_A_DAY = 24
#: A loop that is traced once has this many steps traced first, on their own. By then what it carries has its type.
FIRST_STEPS = 2
#: Its body is traced about half a dozen times, so a loop with fewer rounds than this gains little.
MIN_ROUNDS = 16
#: A try may fail for want of something that can be done before the loop, once for each list that it writes to.
MAX_TRIES = 40
#: A round may have a loop within it, of up to the hours of a week.
MAX_STEPS_IN_A_ROUND = 200


def _iterable(tracer: Tracer, values: Any) -> Any:
    """What the user's own `__iter__` gives, or the keys that a dict has for some designs."""
    values = tracer.current(tracer.resolved(values))
    method = users_method(values, "__iter__")
    if method:
        return tracer.call(method, [values], {})
    if isinstance(values, dict) and has_gaps(tracer, values):
        return entries_of(tracer, values, "keys")
    if has_stretches(tracer, values):
        return LongList(values)
    if type(values) is Selection:
        if tables.is_table(values.values):
            refuse_unknown_length()
        return new_sequence(tracer, list(map(Maybe, values.mask.items(), values.values.items())))
    return values


def one_by_one(tracer: Tracer, values: Any, may_have_gaps: bool = True) -> Iterator[Any]:
    """Each item is read only when it is asked for, since a loop may write ahead."""
    values = _iterable(tracer, values)
    if not may_have_gaps:
        refuse_gaps(tracer, values)
    check_iterator(tracer, values)
    if type(values) in (np.ndarray, TracedArray):
        return (_item_of_an_array(tracer, values, index) for index in range(len(values)))
    if tables.is_table(values):
        is_traced = tables.is_traced_table(tracer, values)
        if values.ndim == 1 and (is_traced or values.dtype in (float, int, bool)):
            return map(as_built_in, one_by_one(tracer, tables.cells_of(tracer, values)))
        return iter(values)
    if type(values) is LongList:
        return iter(values)
    if isinstance(values, list) and not may_have_gaps:
        return map(_certain, values)
    is_a_container = isinstance(values, list | tuple | dict | Lazy | Zipped)
    if not is_a_container and package_of(values) not in ("builtins", "itertools", "collections"):
        refuse_traced(tracer, "iter", values)
        if package_of(values) == "numpy":
            return _while_its_array_is_real(tracer, values)
    return iter(values)


def _certain(item: Any) -> Any:
    """A list may get gaps while it is read."""
    if type(item) is Maybe:
        refuse_unknown_length()
    return item


def _while_its_array_is_real(tracer: Tracer, iterator: Any) -> Iterator[Any]:
    """One of NumPy's iterators does not see what is written to its array once that is adopted."""
    adopted = len(tracer.adoptions.memories)
    for item in iterator:
        if len(tracer.adoptions.memories) > adopted:
            adopted = len(tracer.adoptions.memories)
            refuse_traced(tracer, type(iterator).__name__, iterator)
        yield item


def _item_of_an_array(tracer: Tracer, array: Any, index: int) -> Any:
    array = tracer.current(array)
    return array[index] if type(array) is np.ndarray else get_element(tracer, array, index)


def pieces_of(tracer: Tracer, values: Any) -> list[Any]:
    """All its items, as a new list. Some may be a `Maybe`, and one `Stretch` may stand for many."""
    values = _iterable(tracer, values)
    if type(values) is Lazy:
        values = _iterable(tracer, values.as_list())
    if type(values) is TracedArray and values.ndim == 1:
        return values.pieces()
    if type(values) is LongList:
        return pieces_in(values.owner)
    return list(values if type(values) in (list, tuple) else one_by_one(tracer, values))


def items_of(tracer: Tracer, values: Any) -> list[Any]:
    """All its items, as a new list. Some may be a `Maybe`."""
    pieces = pieces_of(tracer, values)
    if Stretch not in map(type, pieces):
        return pieces
    tracer.trace.unroll_if_quick()
    return list(LongList(pieces))


def certain_items_of(tracer: Tracer, values: Any) -> list[Any]:
    """All its items, which every design must have."""
    return in_this_case(tracer, items_of(tracer, values))


def zipped(tracer: Tracer, sources: tuple[Any, ...], strict: bool = False) -> Zipped | Lazy:
    """With one generator among the sources, the result is a generator too. Several must be read ahead."""
    sources = tuple(_iterable(tracer, source) for source in sources)
    generators = [place for place, source in enumerate(sources) if type(source) is Lazy]
    if len(generators) == 1 and not strict:
        return _zipped_with_a_generator(tracer, sources, generators[0])
    readers = [one_by_one(tracer, source, may_have_gaps=False) for source in sources]
    lengths = {length for length in map(length_of, sources) if length is not None}
    may_be_rolled = not strict or len(lengths) == 1
    return Zipped(
        zip(*readers, strict=strict), sources if may_be_rolled else (None,), min(lengths, default=None)
    )


def _zipped_with_a_generator(tracer: Tracer, sources: tuple[Any, ...], place: int) -> Lazy:
    before = [one_by_one(tracer, source, may_have_gaps=False) for source in sources[:place]]
    after = [one_by_one(tracer, source, may_have_gaps=False) for source in sources[place + 1 :]]
    for source in sources:
        note_as_spent(tracer, source)
    return Lazy(tracer, Pairing(tracer, before, sources[place], after).produce, lambda: list(sources))


class Counter:
    """The numbers that `enumerate` gives."""

    def __init__(self, start: Any) -> None:
        self.start = start

    def __iter__(self) -> Iterator[Any]:
        return (self.start + number for number in count())


class Rows:
    """The rows of a plain table, as the one source of a `Zipped`. They are listed only if the loop is rolled."""

    def __init__(self, rows: Callable[[], Iterator[Any]]) -> None:
        self.listed = cache(lambda: list(rows()))


def rows_of(tracer: Tracer, table: Any, rows: Callable[[], Iterator[Any]]) -> Any:
    """What `itertuples` or `iterrows` gives for a long table that is plain. pandas would not see a traced write."""
    columns = [tables.cells_of(tracer, column) for column in tables.columns_of(table)]
    return tracer.made(Zipped(while_unchanged(tracer, [table, *columns], rows()), (Rows(rows),), len(table)))


def iterate(
    tracer: Tracer,
    values: Any,
    each: Callable[[Any], Any],
    goes_on: GoesOn = always,
    rounds_left: Callable[[], int] | None = None,
) -> None:
    """Hands each item to `each`, until that gives True. The rounds of a long loop are the steps of the trace.

    A `while` has no items. It is asked before each of its first rounds how many it may have left.
    """
    trace = tracer.trace
    values = _iterable(tracer, values)
    if type(values) is Lazy:  # whose own loop has the steps
        return values.read(each, goes_on)
    length = length_of(values)
    is_outermost = not trace.step
    if length is None:
        has_steps = is_outermost
    else:
        has_steps = length >= LONG or (length > 0 and length % HOURS_A_DAY == 0)
    watch = tracer.budget.watch_loop(length)
    began, instructions, loops = trace.clock + 1, trace.count, len(trace.loops)
    has_begun = False
    plain_rounds = 0  # the first ones, in which nothing depends on the design yet, as in a night without sun
    try:
        for number, item in enumerate(one_by_one(tracer, values)):
            if trace.count == instructions:
                plain_rounds, began = number, trace.clock + 1
            if number <= plain_rounds + FIRST_STEPS:
                rest = range(number, number + rounds_left() if rounds_left else length or 0)
                is_time = number == plain_rounds + FIRST_STEPS and len(trace.loops) == loops
                if is_time and _is_worth_rolling(tracer, len(rest) + FIRST_STEPS, began):
                    if rounds_left:  # after which it goes on round by round
                        _roll(tracer, range(rest.stop), each, rest, began)
                    elif length_of(values) == length and _roll(tracer, values, each, rest, began):
                        has_steps = True
                        return None
            if has_steps:
                trace.next_step()
            watch()
            if each(item):
                break
            has_begun = True
        if has_stretches(tracer, values):  # a rolled loop within has written to the list that this one reads
            raise MustUnroll
        if _has_an_iterator(values) and isinstance(goes_on(), Traced):
            note_as_spent(tracer, values)
    except ValueNeeded:
        if not has_begun:
            raise
        # A case split would follow the loop again, but what its rounds have set names to cannot be taken back.
        raise Untraceable(
            "an item of this loop needs a count that the sizes set", "Make a list of them"
        ) from None
    finally:
        if has_steps and is_outermost:
            trace.end_steps()


def _has_an_iterator(values: Any) -> bool:
    return (
        any(map(_has_an_iterator, values.sources)) if type(values) is Zipped else hasattr(values, "__next__")
    )


def _is_worth_rolling(tracer: Tracer, rounds: int, began: int) -> bool:
    """A round may have steps of its own, as a day has its hours."""
    trace = tracer.trace
    steps_each = max((trace.clock + 1 - began) // FIRST_STEPS, 1)
    if trace.in_rolled_loop or rounds < MIN_ROUNDS or steps_each > MAX_STEPS_IN_A_ROUND:
        return False
    return trace.rolls_a_loop(rounds * steps_each)


def _can_be_read_at_once(tracer: Tracer, values: Any) -> bool:
    if type(values) is Zipped:
        return not values.was_begun and all(_can_be_read_at_once(tracer, source) for source in values.sources)
    if tables.is_table(values):
        return bool(values.ndim == 1)
    if has_gaps(tracer, values):
        return False
    return type(values) in (range, Counter, Rows, list, tuple, LongList, np.ndarray, TracedArray)


def _lengths_of_lists(tracer: Tracer, values: Any) -> list[int]:
    if type(values) is Zipped:
        return [length for source in values.sources for length in _lengths_of_lists(tracer, source)]
    if has_stretches(tracer, values):
        values = LongList(values)
    return [len(values)] if type(values) in (list, LongList) else []


def _roll(tracer: Tracer, values: Any, each: Callable[[Any], Any], rest: range, began: int) -> bool:
    """Traces the rest of the rounds once, and says whether it could."""
    if not _can_be_read_at_once(tracer, values):
        return False
    trace = tracer.trace
    mark = len(tracer.log.entries)
    lengths = _lengths_of_lists(tracer, values)

    def run_body(loop: RolledLoop) -> None:
        indices = PerStep.of_array(loop, np.arange(rest.start, rest.stop), built_in=True)
        if each(_in_each_step(tracer, values, indices)):
            raise MustUnroll

    for tries_left in reversed(range(MAX_TRIES)):
        loop = trace.new_loop(len(rest), began)
        if roll(tracer, loop, partial(run_body, loop)):
            break
        try:
            if not (loop.preparations and tries_left):
                raise MustUnroll
            for prepare in loop.preparations:
                prepare()
        except MustUnroll:
            tracer.log.undo(mark)
            return False
    if _lengths_of_lists(tracer, values) != lengths:  # one has grown as it was read
        raise MustUnroll
    trace.next_step()  # in which the step of an outer loop goes on
    return True


def _in_each_step(tracer: Tracer, values: Any, indices: PerStep) -> Any:
    """The item, which is read anew in each run of the body."""
    loop = indices.loop
    if type(values) is Zipped and type(values.sources[0]) is Rows:
        return in_each_step(indices, values.sources[0].listed().__getitem__)
    if type(values) is Zipped:
        return tuple(_in_each_step(tracer, source, indices) for source in values.sources)
    if type(values) is Counter:
        return values.start + indices
    if type(values) is range:
        return PerStep.of_array(loop, values.start + values.step * indices.array, built_in=True)
    if type(values) in (list, tuple, LongList):
        return item_at(values.owner if type(values) is LongList else values, indices)
    if not tables.is_table(values):
        return get_element(tracer, tracer.current(values), indices)
    item = _in_each_step(tracer, tables.cells_of(tracer, values), indices)
    return PerStep.of_array(loop, item.array, built_in=True) if type(item) is PerStep else as_built_in(item)

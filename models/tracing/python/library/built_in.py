"""Python's own functions that go through a container: its length, sum, extremes and order."""

import functools
import math
import operator
import sys
from collections.abc import Callable, Sequence
from typing import Any

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.partial import MISSING, Maybe
from gridgap.models.tracing.core.per_step import NUMBERS, Stretch
from gridgap.models.tracing.core.reductions import by_the_real_function, total
from gridgap.models.tracing.core.undo_log import ENTRY
from gridgap.models.tracing.core.values import SCALARS, Traced, where
from gridgap.models.tracing.python.arrays import INT, Selection, unwrapped
from gridgap.models.tracing.python.containers import (
    has_gaps,
    in_this_case,
    item_of,
    new_sequence,
    without_stretches,
)
from gridgap.models.tracing.python.conversions import cast
from gridgap.models.tracing.python.foreign import holds_traced
from gridgap.models.tracing.python.iteration import certain_items_of, pieces_of
from gridgap.models.tracing.python.lazy import Lazy
from gridgap.models.tracing.python.library.array_creation import counted_range
from gridgap.models.tracing.python.library.array_order import in_order, refuse_to_sort_many
from gridgap.models.tracing.python.library.array_reductions import count_of
from gridgap.models.tracing.python.number_types import as_built_in
from gridgap.models.tracing.python.operators import operate, truth_of
from gridgap.models.tracing.python.state import Tracer, raised_on_purpose
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.users_code import users_method

#: Items that are sorted by keys which depend on the design are followed in each of their orders, so there may be few.
MAX_IN_EACH_ORDER = 6


def _are_numbers(pieces: list[Any]) -> bool:
    return all(
        isinstance(piece.item if type(piece) in (Maybe, Stretch) else piece, SCALARS) for piece in pieces
    )


def _resolved_pieces(tracer: Tracer, values: Any) -> list[Any]:
    return [tracer.resolved(piece) for piece in pieces_of(tracer, values)]


def _present_or(neutral: Any, pieces: list[Any]) -> list[Any]:
    return [where(piece.present, piece.item, neutral) if type(piece) is Maybe else piece for piece in pieces]


@listed("len", always=True)
def _len(tracer: Tracer, values: Any, /) -> Any:
    method = users_method(values, "__len__")
    if method:
        return tracer.call(method, [values], {})
    if type(values) is Selection:
        return as_built_in(count_of(tracer, values.mask, values.mask))
    if not has_gaps(tracer, values):
        return len(tracer.resolved(values))
    counts = [_items_in(piece) for piece in pieces_of(tracer, values)]
    return as_built_in(total(tracer.trace, operator.add, [0, *counts]))


@listed("sum", always=True)
def _sum(tracer: Tracer, values: Any, /, start: Any = 0) -> Any:
    pieces = _resolved_pieces(tracer, values)
    if not _are_numbers([start, *pieces]):
        items = certain_items_of(tracer, new_sequence(tracer, pieces))
        return functools.reduce(functools.partial(operate, tracer, operator.add), items, start)
    if not holds_traced(tracer, start, pieces):
        return sum(pieces, start)
    if (in_each_step := by_the_real_function(sum, [start, *pieces])) is not None:
        return in_each_step
    pieces = _present_or(0, pieces)
    result = total(tracer.trace, operator.add, [start, *pieces], adds=True)
    return v.near(result, pieces) if sys.version_info >= (3, 12) else result  # which makes up for rounding


@listed("math.fsum")
def _fsum(tracer: Tracer, values: Any, /) -> Any:
    pieces = _present_or(0, _resolved_pieces(tracer, values))
    result = v.near(total(tracer.trace, operator.add, [0.0, *pieces], adds=True), pieces)
    if isinstance(result, Traced) and result.taint:  # it raises where infinities cancel
        tracer.caveats.may_raise_if(result != result)
    return as_built_in(result)


@listed("math.prod")
def _prod(tracer: Tracer, values: Any, /, *, start: Any = 1) -> Any:
    items = _present_or(1, without_stretches(_resolved_pieces(tracer, values)))
    return total(tracer.trace, operator.mul, [start, *items])


def _list_extreme(
    title: str, extreme: Callable[[Any, Any], Any], beats: Callable[[Any, Any], Any], neutral: float
) -> None:
    @listed(title, always=True)
    def find(tracer: Tracer, /, *values: Any, key: Any = None, default: Any = MISSING) -> Any:
        if len(values) != 1 and default is not MISSING:
            raise TypeError(f"{title}() takes a default only for one iterable")
        if (
            len(values) == 2
            and key is None
            and isinstance(values[0], SCALARS)
            and isinstance(values[1], SCALARS)
        ):
            return extreme(*values)
        pieces = _resolved_pieces(tracer, values[0] if len(values) == 1 else values)
        if not pieces:
            if default is MISSING:
                raise raised_on_purpose(ValueError(f"{title}() is given nothing"))
            return default
        if key is None:
            pieces = [unwrapped(piece) if type(piece) is TracedArray else piece for piece in pieces]
        if key is not None or not _are_numbers(pieces):
            items = in_this_case(tracer, pieces)
            if not items:
                return find(tracer, items, default=default)
            return _best_by_key(tracer, items, key, beats)
        if Maybe not in map(type, pieces):
            return total(tracer.trace, extreme, pieces)
        return _extreme_with_gaps(tracer, extreme, neutral, without_stretches(pieces), default)


def _extreme_with_gaps(tracer: Tracer, extreme: Any, neutral: float, items: list[Any], default: Any) -> Any:
    has_some = _len(tracer, new_sequence(tracer, items)) > 0
    if default is MISSING:
        tracer.caveats.raises_if(v.negation(has_some))
    present = _present_or(neutral, items)
    for item in present:
        if tracer.trace.lift(item).taint:  # a NaN is the result only if it comes first
            tracer.caveats.beyond_if(item != item, "the extreme of a list with gaps meets a NaN")
    result = total(tracer.trace, extreme, present)
    return tracer.branch(has_some, lambda: result, lambda: 0.0 if default is MISSING else default)


def _items_in(piece: Any) -> Any:
    if type(piece) is Stretch:
        if piece.loop.is_open:
            raise MustUnroll
        return piece.loop.length
    return cast(piece.present, INT) if type(piece) is Maybe else 1


def _best_by_key(tracer: Tracer, items: list[Any], key: Any, beats: Callable[[Any, Any], Any]) -> Any:
    """The first item whose key no later one beats."""

    def with_its_key(item: Any) -> tuple[Any, Any]:
        return item, item if key is None else tracer.call(key, [item], {})

    def better_of(best: tuple[Any, Any], candidate: tuple[Any, Any]) -> Any:
        (_, best_key), (_, new_key) = best, candidate
        is_better = truth_of(tracer, operate(tracer, beats, new_key, tracer.resolved(best_key)))
        return tracer.branch(is_better, lambda: candidate, lambda: best)

    best_item, _ = functools.reduce(better_of, map(with_its_key, items))
    return best_item


_list_extreme("min", v.minimum, operator.lt, math.inf)
_list_extreme("max", v.maximum, operator.gt, -math.inf)


def _until(tracer: Tracer, values: Any, decisive: bool) -> Any:
    """`any` stops at the first item that holds, and `all` at the first that does not."""
    if type(values) is Lazy:
        return _read_until(tracer, values, decisive)
    neutral = not decisive
    truths = []
    for piece in pieces_of(tracer, values):
        if type(piece) is Maybe:
            truths.append(where(piece.present, truth_of(tracer, piece.item), neutral))
        else:
            truths.append(piece if type(piece) is Stretch else truth_of(tracer, piece))
    return as_built_in(total(tracer.trace, v.either if decisive else v.both, [neutral, *truths]))


@listed("any", always=True)
def _any(tracer: Tracer, values: Any, /) -> Any:
    return _until(tracer, values, decisive=True)


@listed("all", always=True)
def _all(tracer: Tracer, values: Any, /) -> Any:
    return _until(tracer, values, decisive=False)


@listed("bool", always=True)
def _bool(tracer: Tracer, value: Any = False, /) -> Any:
    return as_built_in(truth_of(tracer, value))


@listed("list", always=True)
def _list(tracer: Tracer, values: Any = (), /) -> Any:
    return new_sequence(tracer, pieces_of(tracer, values))


@listed("tuple", always=True)
def _tuple(tracer: Tracer, values: Any = (), /) -> Any:
    return new_sequence(tracer, tuple(pieces_of(tracer, values)))


@listed("range")
def _range(tracer: Tracer, /, *arguments: Any) -> Any:
    return counted_range(tracer, range, arguments)


@listed("slice", shares=True)
def _slice(tracer: Tracer, /, *arguments: Any) -> slice:
    return slice(*arguments)


def _read_until(tracer: Tracer, values: Lazy, decisive: bool) -> Any:
    """An item is worked out only for the designs for which the answer is still open."""
    state = tracer.made({"is open": True})

    def read(item: Any) -> None:
        holds = truth_of(tracer, item)
        tracer.log.write(ENTRY, state, "is open", v.negation(holds) if decisive else holds)

    values.read(read, lambda: state["is open"])
    return as_built_in(v.negation(state["is open"]) if decisive else state["is open"])


@listed("sorted", always=True)
def in_sorted_order(tracer: Tracer, values: Any, /, *, key: Any = None, reverse: Any = False) -> list[Any]:
    pieces = new_sequence(tracer, pieces_of(tracer, values))
    if key is None and any(type(piece) is Stretch and isinstance(piece.item, Traced) for piece in pieces):
        refuse_to_sort_many(sum(piece.loop.length for piece in pieces if type(piece) is Stretch))
    reverse = bool(reverse)
    if Maybe in map(type, without_stretches(pieces)):
        return _sorted_with_gaps(tracer, pieces, key, reverse)
    items = [tracer.resolved(item) for item in pieces]
    keys = items if key is None else [tracer.call(key, [item], {}) for item in items]
    if not holds_traced(tracer, keys):
        order = sorted(range(len(items)), key=keys.__getitem__, reverse=reverse)
    elif key is None and all(_is_never_nan(tracer, item) for item in items):
        ordered = in_order(items)
        return tracer.made(ordered[::-1] if reverse else ordered)
    else:
        order = _order_in_this_case(tracer, keys, reverse)
    return tracer.made([items[position] for position in order])


def _sorted_with_gaps(tracer: Tracer, pieces: list[Any], key: Any, reverse: bool) -> list[Any]:
    """Lemma: a stable sort by keys that are in a total order leaves any subset of the items in its own sorted order.

    So if no key depends on the design, all items are sorted once, and each keeps its condition.
    """

    def key_of(piece: Any) -> Any:
        item = tracer.resolved(item_of(piece))
        if key is None:
            return item
        present = piece.present if type(piece) is Maybe else True
        return tracer.branch(present, lambda: tracer.call(key, [item], {}), lambda: MISSING)

    mark = len(tracer.log.entries)
    keys = list(map(key_of, pieces))
    if _are_in_a_total_order(keys):
        order = sorted(range(len(pieces)), key=keys.__getitem__, reverse=reverse)
        return new_sequence(tracer, [pieces[position] for position in order])
    tracer.log.undo(mark)  # what working out the keys has written
    return in_sorted_order(tracer, in_this_case(tracer, pieces), key=key, reverse=reverse)


def _are_in_a_total_order(keys: Sequence[Any]) -> bool:
    """Whether they are all texts, all plain numbers but NaN, or all tuples of one length whose parts are so."""
    if all(type(key) is tuple and len(key) == len(keys[0]) for key in keys):
        return all(map(_are_in_a_total_order, zip(*keys, strict=True)))
    return all(type(key) is str for key in keys) or all(
        isinstance(key, NUMBERS) and key == key for key in keys
    )


def _is_never_nan(tracer: Tracer, item: Any) -> bool:
    return isinstance(item, SCALARS) and not tracer.trace.lift(item).taint


def _order_in_this_case(tracer: Tracer, keys: list[Any], reverse: bool) -> list[int]:
    """Python's own sort is run, and the statement is split on each comparison that it makes."""
    if len(keys) > MAX_IN_EACH_ORDER:
        raise Untraceable(
            f"more than {MAX_IN_EACH_ORDER} items are sorted by keys that depend on the sizes",
            "Use min or max",
        )

    def compare(a: int, b: int) -> int:
        is_below = truth_of(tracer, operate(tracer, operator.lt, keys[a], keys[b]))
        return -1 if is_below else 0  # the sort asks for nothing else

    return sorted(range(len(keys)), key=functools.cmp_to_key(compare), reverse=reverse)

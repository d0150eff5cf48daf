"""The methods of lists, tuples, dicts and deques."""

from functools import reduce
from typing import Any

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import MISSING
from gridgap.models.tracing.python.access import before_rearranging, get_item, set_item
from gridgap.models.tracing.python.arrays import INT
from gridgap.models.tracing.python.containers import (
    entries_of,
    has_gaps,
    new_sequence,
    noting_gaps,
    refuse_gaps,
)
from gridgap.models.tracing.python.conversions import cast
from gridgap.models.tracing.python.foreign import before_a_change
from gridgap.models.tracing.python.indexing import known_key
from gridgap.models.tracing.python.iteration import certain_items_of, pieces_of
from gridgap.models.tracing.python.library.built_in import in_sorted_order
from gridgap.models.tracing.python.library.holders import entries_in
from gridgap.models.tracing.python.number_types import as_built_in
from gridgap.models.tracing.python.operators import is_same_item, matches_in
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed
from gridgap.models.tracing.python.users_code import users_method


@listed("list.append", always=True)
def _append(tracer: Tracer, owner: list[Any], item: Any, /) -> None:
    tracer.log.extend(owner, [item])


@listed("list.extend", always=True)
def _extend(tracer: Tracer, owner: list[Any], values: Any, /) -> None:
    added = pieces_of(tracer, values)
    tracer.log.extend(noting_gaps(tracer, owner, added), added)


@listed("list.copy", always=True)
def _copy_of_a_list(tracer: Tracer, owner: list[Any], /) -> list[Any]:
    return new_sequence(tracer, list(owner))


@listed("dict.copy", "deque.copy", always=True)
def _copy(tracer: Tracer, owner: Any, /) -> Any:
    refuse_gaps(tracer, owner)
    return tracer.made(owner.copy())


def _list_rearranging(title: str, keys: int = 0) -> None:
    """For a method that does not look at the items. Its first so many arguments are keys or counts."""
    name = title.partition(".")[2]

    @listed(title, always=True)
    def rearrange(tracer: Tracer, owner: Any, /, *arguments: Any) -> Any:
        arguments = (*known_key(tracer, arguments[:keys]), *arguments[keys:])
        before_rearranging(tracer, owner, name)
        return getattr(owner, name)(*arguments)


for _title in ("list.pop", "list.insert", "dict.pop", "deque.rotate"):
    _list_rearranging(_title, keys=1)
for _title in ("list.reverse", "list.clear", "dict.clear", "dict.popitem"):
    _list_rearranging(_title)
for _title in ("deque.append", "deque.appendleft", "deque.pop", "deque.popleft", "deque.clear"):
    _list_rearranging(_title)


@listed("deque.extend", always=True)
def _extend_a_deque(tracer: Tracer, owner: Any, values: Any, /) -> None:
    added = certain_items_of(tracer, values)
    before_rearranging(tracer, owner, "extend")
    owner.extend(added)


@listed("list.sort", always=True)
def _sort(tracer: Tracer, owner: list[Any], /, *, key: Any = None, reverse: Any = False) -> None:
    ordered = in_sorted_order(tracer, owner, key=key, reverse=reverse)
    if not has_gaps(tracer, owner) or not tracer.log.may_change(owner):
        return set_item(tracer, owner, slice(None), ordered)
    before_a_change(tracer, owner)
    owner[:] = ordered
    return None


@listed("list.count", "tuple.count", shares=True)
def _count(tracer: Tracer, owner: Any, wanted: Any, /) -> Any:
    count: Any = 0
    for match in matches_in(tracer, owner, wanted):
        count = count + cast(match, INT)
    return as_built_in(count)


@listed("list.index", "tuple.index", shares=True)
def _index(tracer: Tracer, owner: Any, wanted: Any, /) -> Any:
    matches = [is_same_item(tracer, item, wanted) for item in certain_items_of(tracer, owner)]
    tracer.caveats.raises_if(v.negation(reduce(v.either, matches, False)))
    position: Any = max(len(matches) - 1, 0)
    for earlier in reversed(range(len(matches) - 1)):
        position = v.where(matches[earlier], earlier, position)
    return position


@listed("tuple._asdict", shares=True)
def _asdict(tracer: Tracer, owner: Any, /) -> Any:
    return tracer.made(owner._asdict())


@listed("tuple._replace", shares=True)
def _replace(tracer: Tracer, owner: Any, /, **changes: Any) -> Any:
    return owner._replace(**changes)


@listed("dict.get", always=True)
def _get(tracer: Tracer, owner: dict[Any, Any], key: Any, default: Any = None, /) -> Any:
    return tracer.held_or(owner.get(known_key(tracer, key), MISSING), lambda: default)


@listed("dict.setdefault", always=True)
def _setdefault(tracer: Tracer, owner: dict[Any, Any], key: Any, default: Any = None, /) -> Any:
    value = _get(tracer, owner, key, default)
    set_item(tracer, owner, key, value)
    return value


@listed("dict.update", always=True)
def _update(tracer: Tracer, owner: dict[Any, Any], source: Any = (), /, **named: Any) -> None:
    for key, value in (entries_in(tracer, source) | named).items():
        set_item(tracer, owner, key, value)


def _list_view(part: str) -> None:
    @listed(f"dict.{part}", always=True)
    def view(tracer: Tracer, owner: dict[Any, Any], /) -> Any:
        return entries_of(tracer, owner, part) if has_gaps(tracer, owner) else getattr(owner, part)()


for _part in ("keys", "values", "items"):
    _list_view(_part)


@listed("operator.getitem", "dict.__getitem__", "list.__getitem__", "tuple.__getitem__", shares=True)
def _getitem(tracer: Tracer, owner: Any, key: Any, /) -> Any:
    if users_method(owner, "__getitem__"):  # which may be where this call has come from, through `super()`
        raise Untraceable("`__getitem__` is called by name on a class that has its own", "Use brackets")
    return get_item(tracer, owner, key)

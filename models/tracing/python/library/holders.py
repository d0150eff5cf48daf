"""What only holds the values that it is given: dicts, deques, namespaces, partial functions and texts."""

import collections
import functools
from types import SimpleNamespace
from typing import Any

from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import Maybe, PartlySet
from gridgap.models.tracing.python.access import get_item
from gridgap.models.tracing.python.containers import (
    has_gaps,
    holds_gaps,
    in_this_case,
    item_of,
    new_sequence,
    noting_gaps,
    refuse_gaps,
)
from gridgap.models.tracing.python.foreign import holds_traced
from gridgap.models.tracing.python.indexing import known_key
from gridgap.models.tracing.python.iteration import certain_items_of, items_of
from gridgap.models.tracing.python.operators import UNWRITTEN
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed


def entries_in(tracer: Tracer, source: Any) -> dict[Any, Any]:
    """What `dict(source)` takes from it."""
    if isinstance(source, dict):
        refuse_gaps(tracer, source)
        return dict(source)
    if hasattr(source, "keys"):
        return {key: get_item(tracer, source, key) for key in tracer.call(source.keys, [], {})}
    pairs = (certain_items_of(tracer, pair) for pair in in_this_case(tracer, items_of(tracer, source)))
    return {known_key(tracer, key): value for key, value in pairs}


@listed("dict", always=True)
def _dict(tracer: Tracer, source: Any = (), /, **named: Any) -> dict[Any, Any]:
    if not hasattr(source, "keys") and not named:
        source = new_sequence(tracer, items_of(tracer, source))
        if has_gaps(tracer, source) and (entries := _with_gaps(tracer, source)):
            return tracer.made(noting_gaps(tracer, entries, entries.values()))
    return tracer.made(entries_in(tracer, source) | named)


def _with_gaps(tracer: Tracer, pairs: list[Any]) -> dict[Any, Any] | None:
    """The dict of pairs that only some designs have. None unless their keys are plain, and all differ."""
    entries = {}
    for piece in pairs:
        pair = item_of(piece)
        if type(pair) is not tuple or len(pair) != 2 or holds_gaps(pair) or holds_traced(tracer, pair[0]):
            return None
        key, value = pair
        entries[key] = PartlySet(piece.present, value, is_name=False) if type(piece) is Maybe else value
    return entries if len(entries) == len(pairs) else None


@listed("dict.fromkeys", shares=True)
def _fromkeys(tracer: Tracer, keys: Any, value: Any = None, /) -> dict[Any, Any]:
    return tracer.made(dict.fromkeys(known_key(tracer, certain_items_of(tracer, keys)), value))


@listed("collections.OrderedDict", shares=True)
def _ordered_dict(tracer: Tracer, source: Any = (), /, **named: Any) -> Any:
    return tracer.made(collections.OrderedDict(entries_in(tracer, source), **named))


@listed("collections.defaultdict", shares=True)
def _defaultdict(tracer: Tracer, factory: Any = None, source: Any = (), /, **named: Any) -> Any:
    return tracer.made(collections.defaultdict(factory, entries_in(tracer, source), **named))


@listed("collections.deque", shares=True)
def _deque(tracer: Tracer, iterable: Any = (), maxlen: Any = None) -> Any:
    return tracer.made(collections.deque(certain_items_of(tracer, iterable), known_key(tracer, maxlen)))


@listed("collections.ChainMap", shares=True)
def _chain_map(tracer: Tracer, /, *maps: Any) -> Any:
    return tracer.made(collections.ChainMap(*maps))


@listed("ChainMap.__getitem__", shares=True)
def _from_the_first_that_has_it(tracer: Tracer, chained: Any, key: Any, /) -> Any:
    key = known_key(tracer, key)
    for entries in chained.maps:
        if type(entries) is not dict:
            raise Untraceable("a ChainMap holds something other than plain dicts", "Merge them with `|`")
        refuse_gaps(tracer, entries)
        if key in entries:
            return tracer.resolved(entries[key])
    raise KeyError(key)


@listed("types.SimpleNamespace", shares=True)
def _namespace(tracer: Tracer, /, **named: Any) -> Any:
    return tracer.made(SimpleNamespace(**named))


@listed("functools.partial", shares=True)
def _partial(tracer: Tracer, function: Any, /, *given: Any, **named: Any) -> Any:
    return functools.partial(function, *given, **named)


@listed("str", "repr", "format", "str.join")
def _text(tracer: Tracer, /, *arguments: Any) -> Any:
    return UNWRITTEN


@listed("str.format")
def _formatted_text(tracer: Tracer, /, *arguments: Any, **named: Any) -> Any:
    return UNWRITTEN

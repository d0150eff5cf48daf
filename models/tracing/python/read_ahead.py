"""A generator whose items are taken one by one, as by `next`, or by a `zip` with another generator.

The interpreter cannot pause a generator, so all its items are worked out at once. That gives what Python does only if
the generator and its reader do not see each other's writes. So the trace ends if

- the generator writes to what it was given, to a name outside it, or to an item that it has handed over;
- or, while items are left, the reader changes anything that the generator uses.
"""

import operator
from collections.abc import Iterator
from types import CellType
from typing import Any, NoReturn

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.partial import Maybe
from gridgap.models.tracing.core.values import SCALARS, either
from gridgap.models.tracing.python.adoption import owner_of_memory
from gridgap.models.tracing.python.containers import without_stretches
from gridgap.models.tracing.python.foreign import Opaque, reachable
from gridgap.models.tracing.python.lazy import Lazy, Zipped
from gridgap.models.tracing.python.state import Tracer


def _refuse() -> NoReturn:
    raise Untraceable(
        "a generator is read with `next` or beside another, and it or its reader changes what the other may use",
        "Go through it with a plain `for`, or make a list of it",
    )


class _Watch:
    """Over objects that must not be written to, and names that must keep their values."""

    def __init__(self, tracer: Tracer) -> None:
        self._tracer = tracer
        self._mark = len(tracer.log.entries)
        self._objects: dict[int, Any] = {}
        self._names: list[tuple[Any, list[Any]]] = []  # what reads them, and what it has read

    def add(self, roots: list[Any]) -> None:
        for thing in reachable(self._tracer, roots):
            if type(thing) is Lazy:
                self._add_names(thing.uses)
                self.add(thing.uses())
            elif type(thing) is Zipped:
                self.add(list(thing.sources))
            elif isinstance(thing, Opaque):
                self._add_names(lambda function=thing: type(function).parts(function))
            elif type(thing) is TracedArray:
                self._objects[id(thing.memory)] = thing.memory
            else:
                written = owner_of_memory(thing) if isinstance(thing, np.ndarray) else thing
                self._objects[id(written)] = written

    def _add_names(self, read: Any) -> None:
        self._names.append((read, read()))

    def check(self) -> None:
        """What has been written since the last check."""
        tracer = self._tracer
        if any(id(owner) in self._objects for _, owner, _, _ in tracer.log.entries[self._mark :]):
            _refuse()
        self._mark = len(tracer.log.entries)
        for identity, (_, memory) in tracer.adoptions.memories.items():
            if identity in self._objects and id(memory) not in self._objects:  # a write has adopted it since
                _refuse()
        for read, values in self._names:
            if not all(map(operator.is_, read(), values)):
                _refuse()


def read_ahead(tracer: Tracer, generator: Lazy) -> Iterator[Any]:
    what_it_uses = _Watch(tracer)
    what_it_uses.add([generator])
    items = _all_items(tracer, generator)
    what_it_uses.check()
    if Maybe in map(type, items):
        raise Untraceable(
            "`next` or `zip` is given items that exist for some sizes only",
            "Use a `for` with a `break`",
        )

    def one_by_one() -> Iterator[Any]:
        for item in items:
            what_it_uses.check()
            yield item

    return one_by_one()


def while_unchanged(tracer: Tracer, sources: list[Any], items: Iterator[Any]) -> Iterator[Any]:
    """Items that a library reads from `sources`. If one is written to before the last, the loop must be unrolled."""
    watch = _Watch(tracer)
    watch.add(sources)

    def checked() -> Iterator[Any]:
        for item in items:
            try:
                watch.check()
            except Untraceable:
                raise MustUnroll from None
            yield item

    return checked()


def _all_items(tracer: Tracer, generator: Lazy) -> list[Any]:
    log, caveats = tracer.log, tracer.caveats
    items: list[Any] = tracer.made([])
    handed_over = _Watch(tracer)
    mark = len(log.entries)
    raises = caveats.raises

    def keep(item: Any) -> None:
        handed_over.check()
        log.extend(items, [item])
        if not isinstance(item, SCALARS):
            handed_over.add([item])

    generator.read(keep)
    handed_over.check()
    if any(_is_an_outer_name(owner) for _, owner, _, _ in log.entries[mark:]):
        _refuse()
    if caveats.raises is not raises:  # the reader may stop before the item that raises
        caveats.may_raise = either(caveats.may_raise, caveats.raises)
        caveats.raises = raises
    return without_stretches(items)


def _is_an_outer_name(owner: Any) -> bool:
    return type(owner) is CellType or (type(owner) is dict and "__builtins__" in owner)

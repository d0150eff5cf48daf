"""What takes an object of any type: tests of its type, its attributes by name, copies, and the like."""

import copy
import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import MISSING, PartlySet
from gridgap.models.tracing.core.per_step import PerStep
from gridgap.models.tracing.core.values import SCALARS, Traced
from gridgap.models.tracing.python import foreign
from gridgap.models.tracing.python.access import TracedMethod, get_attribute, get_item, set_attribute
from gridgap.models.tracing.python.arrays import Selection, copy_of
from gridgap.models.tracing.python.lazy import Lazy, Zipped
from gridgap.models.tracing.python.number_types import as_built_in, examples_of
from gridgap.models.tracing.python.objects_by_step import ObjectsByStep
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.subset import listed, member
from gridgap.models.tracing.python.tables import is_table
from gridgap.models.tracing.python.users_code import users_method


def _examples_of(tracer: Tracer, value: Any) -> list[Any]:
    """Something of each type that the value may have."""
    value = tracer.resolved(value)
    if isinstance(value, Traced | PerStep):
        return examples_of(value)
    if type(value) is TracedArray or (type(value) is Selection and not value.from_pandas):
        return [np.empty(0)]
    if type(value) in (Selection, Lazy, Zipped, ObjectsByStep) or isinstance(value, foreign.Opaque):
        raise Untraceable(
            "the type of this value is asked for, which gridgap does not keep", "Leave that test out"
        )
    return [value]


def _same_for_all(answers: set[Any]) -> Any:
    if len(answers) > 1:
        raise Untraceable("the type of this number depends on the sizes", "Turn it into a float first")
    return answers.pop()


@listed("isinstance", always=True)
def _isinstance(tracer: Tracer, value: Any, classes: Any, /) -> bool:
    return bool(_same_for_all({isinstance(example, classes) for example in _examples_of(tracer, value)}))


@listed("type", shares=True)
def _type(tracer: Tracer, value: Any, /) -> Any:
    return _same_for_all(set(map(type, _examples_of(tracer, value))))


@listed("np.isscalar", shares=True)
def _isscalar(tracer: Tracer, value: Any, /) -> bool:
    return np.isscalar(_examples_of(tracer, value)[0])


@listed("callable", shares=True)
def _callable(tracer: Tracer, value: Any, /) -> bool:
    return callable(value) or type(value) is TracedMethod


@listed("hasattr", always=True)
def _hasattr(tracer: Tracer, owner: Any, name: str, /) -> Any:
    if isinstance(owner, Traced | PerStep | TracedArray | Selection):
        return _same_for_all({hasattr(example, name) for example in _examples_of(tracer, owner)})
    if is_table(owner) and member(owner, name):
        return True
    if isinstance(getattr(type(owner), name, None), property) or users_method(owner, "__getattr__"):
        foreign.refuse_traced(tracer, "hasattr", owner)
    return as_built_in(tracer.path.presence(getattr(owner, name, MISSING)))


@listed("getattr", always=True)
def _getattr(tracer: Tracer, owner: Any, name: str, default: Any = MISSING, /) -> Any:
    if default is MISSING:
        return get_attribute(tracer, owner, name)
    held = getattr(owner, "__dict__", {}).get(name)
    if type(held) is PartlySet:
        return tracer.held_or(held, lambda: default)
    return get_attribute(tracer, owner, name) if _hasattr(tracer, owner, name) else default


@listed("setattr", always=True)
def _setattr(tracer: Tracer, owner: Any, name: str, value: Any, /) -> None:
    set_attribute(tracer, owner, name, value)


@listed("object.__setattr__", always=True)
def _set_directly(tracer: Tracer, owner: Any, name: str, value: Any, /) -> None:
    set_attribute(tracer, owner, name, value, directly=True)


@listed("vars", always=True)
def _vars(tracer: Tracer, owner: Any, /) -> Any:
    return get_attribute(tracer, owner, "__dict__")


@listed("copy.copy", shares=True)
def _copy(tracer: Tracer, x: Any) -> Any:
    x = tracer.current(x)
    if type(x) is TracedArray:
        return copy_of(tracer, x)
    _refuse_copying_hooks(x)
    copied = x.copy() if is_table(x) else copy.copy(x)
    if id(x) in tracer.merger.gapped:
        tracer.merger.gapped[id(copied)] = copied
    return copied if copied is x else tracer.made(copied)


@listed("copy.deepcopy", shares=True)
def _deepcopy(tracer: Tracer, x: Any) -> Any:
    copies: dict[int, Any] = {}
    for thing in foreign.reachable(tracer, [x]):
        _refuse_copying_hooks(thing)
        if isinstance(thing, np.ndarray) and tracer.current(thing) is not thing:
            copies[id(thing)] = copy_of(tracer, tracer.current(thing))
    copied = copy.deepcopy(x, copies)
    for original, new in copies.items():
        tracer.made(new)
        if original in tracer.merger.gapped:
            tracer.merger.gapped[id(new)] = new
    return copied


def _refuse_copying_hooks(thing: Any) -> None:
    hooks = ("__copy__", "__deepcopy__", "__reduce__", "__reduce_ex__", "__getstate__", "__setstate__")
    if type(thing) in (Lazy, Zipped) or any(users_method(thing, hook) for hook in hooks):
        raise Untraceable(
            f"a {type(thing).__name__} that depends on the sizes copies itself", "Copy its parts"
        )


@listed("dataclasses.replace", shares=True)
def _replace(tracer: Tracer, instance: Any, /, **changes: Any) -> Any:
    names = [field.name for field in dataclasses.fields(instance) if field.init]
    fields = {name: get_attribute(tracer, instance, name) for name in names}
    return tracer.call(type(instance), [], fields | changes)


@listed("dataclasses.asdict", shares=True)
def _asdict(tracer: Tracer, instance: Any) -> Any:
    return tracer.made(dataclasses.asdict(_deepcopy(tracer, instance)))


def _keys_of(getter: Any) -> tuple[Any, ...]:
    """Those with which an `itemgetter` or an `attrgetter` was made. It tells them only to be pickled."""
    _, keys = getter.__reduce__()
    return tuple(keys)


@listed("itemgetter.__call__", shares=True)
def _itemgetter(tracer: Tracer, getter: Any, owner: Any, /) -> Any:
    items = tuple(get_item(tracer, owner, key) for key in _keys_of(getter))
    return items[0] if len(items) == 1 else items


@listed("attrgetter.__call__", shares=True)
def _attrgetter(tracer: Tracer, getter: Any, owner: Any, /) -> Any:
    def read(dotted_name: str) -> Any:
        value = owner
        for name in dotted_name.split("."):
            value = get_attribute(tracer, value, name)
        return value

    values = tuple(map(read, _keys_of(getter)))
    return values[0] if len(values) == 1 else values


@listed("_lru_cache_wrapper.__call__", shares=True)
def _without_the_cache(tracer: Tracer, cached: Any, /, *arguments: Any, **named: Any) -> Any:
    for argument in (*arguments, *named.values()):
        if not isinstance(argument, SCALARS) and not isinstance(_examples_of(tracer, argument)[0], Hashable):
            raise TypeError("the argument of a cached function cannot be hashed")
    return tracer.call(cached.__wrapped__, list(arguments), named)

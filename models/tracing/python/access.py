"""Items and attributes: `a[k]` and `a.name`, read, written and deleted."""

from collections import deque
from functools import cached_property, partial
from types import FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import MustUnroll, Untraceable
from gridgap.models.tracing.core.partial import MISSING
from gridgap.models.tracing.core.per_step import PerStep
from gridgap.models.tracing.core.undo_log import ATTRIBUTE, ENTRY, ITEM
from gridgap.models.tracing.python import foreign, subset, tables
from gridgap.models.tracing.python.arrays import Selection, as_array
from gridgap.models.tracing.python.containers import (
    has_gaps,
    item_at_an_end,
    refuse_gaps,
    refuse_unknown_length,
)
from gridgap.models.tracing.python.indexing import (
    INDEX_TYPES,
    assign_element,
    get_element,
    indices_in_each_step,
    known_key,
)
from gridgap.models.tracing.python.iteration import certain_items_of
from gridgap.models.tracing.python.long_lists import has_stretches, item_at, set_long_item
from gridgap.models.tracing.python.number_types import is_built_in
from gridgap.models.tracing.python.numbers import TracedNumber
from gridgap.models.tracing.python.objects_by_step import ObjectsByStep, in_each_step
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.table_indexing import borrowed_column, get_cells, set_cells
from gridgap.models.tracing.python.tables import is_indexer, is_table
from gridgap.models.tracing.python.users_code import is_users, package_of, users_method


class TracedMethod(NamedTuple):
    """A method of something that depends on the design. The call looks it up in the subset."""

    owner: Any
    name: str


# Items.


def get_item(tracer: Tracer, owner: Any, key: Any, site: int = 0) -> Any:
    """The site is that of the owner's text, for `Findings`."""
    owner_type = type(owner)
    if owner_type is np.ndarray:
        owner = tracer.current(owner)
        if type(owner) is np.ndarray and (type(key) in INDEX_TYPES or type(key) is PerStep):
            tracer.findings.read(owner, key, site)
            if type(key) is int:  # the usual case, for speed
                return tracer.resolved(owner[key])
        return get_element(tracer, owner, key)
    if owner_type is TracedArray:
        return get_element(tracer, owner, key)
    if owner_type is dict and type(key) is str:
        return tracer.resolved(owner[key])
    if owner_type is ObjectsByStep:
        return tracer.resolved(owner.item(key))
    method = None if owner_type is list else users_method(owner, "__getitem__")
    if method:
        return tracer.call(method, [owner, key], {})
    if is_table(owner) or is_indexer(owner):
        return get_cells(tracer, owner, key, site)
    if owner_type is Selection:
        if not (is_table(owner.values) and type(key) is str):
            refuse_unknown_length()
        return Selection(as_array(tracer, owner.values[key]), owner.mask, True)
    if subset.kind_of(owner) in (
        "groups",
        "ChainMap",
        "RClass",
        "CClass",
    ):  # of np.r_ and np.c_, the last two
        return tracer.call(TracedMethod(owner, "__getitem__"), [key], {})

    key = known_key(tracer, key)
    if isinstance(owner, dict):
        return _get_entry(tracer, owner, key)
    if isinstance(owner, list | tuple | deque | range | str):
        return _get_from_a_sequence(tracer, owner, key, site)
    if type(key) is PerStep and owner_type.__name__ == "DatetimeIndex" and package_of(owner) == "pandas":
        return ObjectsByStep(key, _dates_in(tracer, owner).__getitem__)
    foreign.refuse_traced(tracer, f"{owner_type.__name__}[...]", owner, key)
    return owner[key]


def _dates_in(tracer: Tracer, index: Any) -> list[Any]:
    """An index cannot change, so they are listed once."""
    if ("dates", id(index)) not in tracer.done_once:
        tracer.done_once["dates", id(index)] = index, list(index)
    return tracer.done_once["dates", id(index)][1]


def borrow_item(tracer: Tracer, owner: Any, key: Any, site: int = 0) -> Any:
    """`get_item`, for code that only goes on to index the result."""
    if type(key) is str and is_table(owner) and owner.ndim > 1:
        return borrowed_column(tracer, owner, key)
    return get_item(tracer, owner, key, site)


def borrow_attribute(tracer: Tracer, owner: Any, name: str) -> Any:
    """`get_attribute`, for code that only goes on to index the result."""
    if is_table(owner) and owner.ndim > 1 and not hasattr(type(owner), name) and name in owner:
        return borrowed_column(tracer, owner, name)
    return get_attribute(tracer, owner, name)


def _get_from_a_sequence(tracer: Tracer, owner: Any, key: Any, site: int) -> Any:
    if has_stretches(tracer, owner):
        return tracer.resolved(item_at(owner, key))
    if has_gaps(tracer, owner):
        return tracer.resolved(item_at_an_end(owner, key))
    if type(owner) is list and type(key) is not slice:
        tracer.findings.read(owner, key, site)
    if type(key) is PerStep:
        return tracer.resolved(item_at(owner, key))
    if type(key) is slice and (indices := indices_in_each_step(key, len(owner))):
        return (
            tracer.made([item_at(owner, index) for index in indices]) if type(owner) is list else owner[key]
        )
    return tracer.made(owner[key]) if type(key) is slice else tracer.resolved(owner[key])


def _get_entry(tracer: Tracer, owner: Any, key: Any) -> Any:
    """A `defaultdict` keeps the default that it makes, and a `Counter` does not."""
    if type(key) is PerStep:
        if key.array.dtype.kind == "i" and type(owner) is dict:
            return tracer.resolved(in_each_step(key, owner.__getitem__))
        key = key.one_number()
    if not hasattr(owner, "__missing__"):
        return tracer.resolved(owner[key])

    def default() -> Any:
        if not getattr(owner, "default_factory", None):
            if is_users(type(owner)):
                return tracer.call(owner.__missing__, [key], {})
            return owner.__missing__(key)
        value = tracer.call(owner.default_factory, [], {})
        tracer.log.write(ENTRY, owner, key, value)
        return value

    return tracer.held_or(owner.get(key, MISSING), default)


def set_item(tracer: Tracer, owner: Any, key: Any, value: Any) -> None:
    if type(owner) is np.ndarray or type(owner) is TracedArray:
        return assign_element(tracer, tracer.current(owner), key, value)
    method = users_method(owner, "__setitem__")
    if method:
        return tracer.call(method, [owner, key, value], {})
    if is_table(owner) or is_indexer(owner):
        return set_cells(tracer, owner, key, value)
    key = known_key(tracer, key)
    if isinstance(owner, dict):
        return _set_entry(tracer, owner, key.one_number() if type(key) is PerStep else key, value)
    if not isinstance(owner, list | deque):
        return tracer.call(owner.__setitem__, [key, value], {})
    if has_stretches(tracer, owner) or (type(key) is PerStep and not key.has_few_values):
        return set_long_item(tracer, owner, key, value)
    refuse_gaps(tracer, owner)
    if type(key) is not slice:
        return tracer.log.write(ITEM, owner, range(len(owner))[key], value)
    items = certain_items_of(tracer, value)
    before_rearranging(tracer, owner, "[...] =")
    owner.__setitem__(key, items)  # type: ignore[index]
    return None


def _set_entry(tracer: Tracer, entries: dict[Any, Any], key: Any, value: Any) -> None:
    """An entry of a `__dict__` is written as an attribute, so that branches which write it both ways are merged."""
    owner = tracer.owner_of_attributes.get(id(entries))
    if owner is not None and type(key) is str and not hasattr(getattr(type(owner), key, None), "__get__"):
        _write_attribute(tracer, owner, key, value)
    else:
        tracer.log.write(ENTRY, entries, key, value)


def delete_item(tracer: Tracer, owner: Any, key: Any) -> None:
    key = known_key(tracer, key)
    if not (isinstance(owner, list | dict | deque) or is_table(owner)) or users_method(owner, "__delitem__"):
        return tracer.call(owner.__delitem__, [key], {})
    before_rearranging(tracer, owner, "del")
    del owner[key]
    return None


def before_rearranging(tracer: Tracer, container: Any, how: str) -> None:
    """For a change that is neither a write to one item nor an append, and so cannot be merged."""
    refuse_gaps(tracer, container)
    if not tracer.log.may_change(container):
        raise Untraceable(
            f"`{how}` changes a container for some sizes only", "Assign to its items, or append"
        )
    foreign.before_a_change(tracer, container)


# Attributes.


def get_attribute(tracer: Tracer, owner: Any, name: str) -> Any:
    if type(owner) in tracer.plain_classes and not hasattr(type(owner), name):  # the usual case, for speed
        return tracer.resolved(getattr(owner, name))
    owner = tracer.current(owner)
    owner_type = type(owner)
    if owner_type in (TracedNumber, TracedArray, Selection) or subset.kind_of(owner) == "groups":
        return _of_something_traced(tracer, owner, name)
    if owner_type is PerStep:
        raise MustUnroll
    if owner_type is ObjectsByStep:
        return tracer.resolved(owner.attribute(name))
    if is_table(owner):
        if tables.is_traced_table(tracer, owner) and hasattr(owner_type, name):
            return _of_something_traced(tracer, owner, name)
        return tracer.resolved(getattr(owner, name))

    described = getattr(owner_type, name, None)
    if type(described) is property and type(described.fget) is FunctionType and is_users(described.fget):
        return tracer.call(described.fget, [owner], {})
    if type(described) is cached_property and is_users(described.func):
        return _cached(tracer, owner, name, described.func)
    hook = users_method(owner, "__getattr__")
    if hook and described is None and name not in getattr(owner, "__dict__", ()):
        return tracer.call(hook, [owner, name], {})
    if _runs_code(described) or users_method(owner, "__getattribute__"):
        foreign.refuse_traced(tracer, f"{owner_type.__name__}.{name}", owner)
    elif not hook and not isinstance(owner, np.ndarray):
        tracer.plain_classes.add(owner_type)
    value = getattr(owner, name)
    if name == "__dict__":  # it may have attributes that only some designs have
        tracer.merger.gapped[id(value)] = value
        if type(value) is dict and not hook:
            tracer.owner_of_attributes[id(value)] = owner
    return tracer.resolved(value)


def _runs_code(described: Any) -> bool:
    """Whether what a class has under an attribute's name works the attribute out, and may look at anything for that."""
    only_fetches = isinstance(described, MemberDescriptorType | GetSetDescriptorType) or callable(described)
    return hasattr(described, "__get__") and not only_fetches and type(described).__name__ != "_tuplegetter"


def _of_something_traced(tracer: Tracer, owner: Any, name: str) -> Any:
    if type(owner) is TracedNumber and is_built_in(owner) and not hasattr(float, name):
        raise AttributeError(f"Python's own numbers have no attribute {name!r}")
    entry = subset.member(owner, name)
    if entry and entry.is_attribute:
        return entry.traced(tracer, owner)
    holds_a_frame = (type(owner) is Selection and is_table(owner.values)) or subset.kind_of(owner) == "groups"
    if holds_a_frame and not entry:
        return get_item(tracer, owner, name)
    real_type = np.ndarray if type(owner) in (TracedNumber, TracedArray, Selection) else type(owner)
    if entry or callable(getattr(real_type, name, None)):
        return TracedMethod(owner, name)
    raise Untraceable(
        f"`.{name}` is read of something that depends on the sizes, and gridgap does not know it",
        foreign.WAY_ROUND,
    )


def _cached(tracer: Tracer, owner: Any, name: str, work_out: Any) -> Any:
    def first_time() -> Any:
        value = tracer.call(work_out, [owner], {})
        tracer.log.write(ENTRY, vars(owner), name, value)
        return value

    return tracer.held_or(vars(owner).get(name, MISSING), first_time)


def set_attribute(tracer: Tracer, owner: Any, name: str, value: Any, directly: bool = False) -> None:
    """`directly` is as `object.__setattr__` does it."""
    described = getattr(type(owner), name, None)
    hook = None if directly else users_method(owner, "__setattr__")
    if hook:
        tracer.call(hook, [owner, name, value], {})
    elif is_table(owner) and described is None and owner.ndim > 1 and name in owner:
        set_item(tracer, owner, name, value)
    elif is_table(owner):
        foreign.refuse_traced(tracer, f".{name} =", value)
        tables.before_a_new_shape(tracer, owner)
        setattr(owner, name, value)
    elif type(described) is property and described.fset:
        tracer.call(described.fset, [owner, value], {})
    elif (
        type(owner) in (TracedArray, TracedNumber)
        or package_of(owner) == "numpy"
        or _runs_a_setter(described)
    ):
        foreign.refuse_traced(tracer, f".{name} =", owner, value)
        foreign.run(tracer, setattr, None, [owner, name, value], {})
    else:
        _write_attribute(tracer, owner, name, value)


def _write_attribute(tracer: Tracer, owner: Any, name: str, value: Any) -> None:
    if isinstance(owner, ModuleType):  # as `global` writes it
        tracer.log.write(ENTRY, vars(owner), name, value)
        return
    hides_the_classes = hasattr(type(owner), name) and name not in getattr(owner, "__dict__", [name])
    if hides_the_classes and not isinstance(owner, type):  # undoing the write would leave it a copy of that
        tracer.log.at_the_end.append(partial(vars(owner).pop, name, None))
    tracer.log.write(ATTRIBUTE, owner, name, value)


def _runs_a_setter(described: Any) -> bool:
    return hasattr(described, "__set__") and not isinstance(described, MemberDescriptorType)

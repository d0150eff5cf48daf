"""The objects and functions that some code can get at, and whether all of them are harmless to it."""

import dataclasses
import datetime
from collections import Counter, OrderedDict, deque
from collections.abc import Callable
from functools import cached_property, partial
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.partial import MISSING, Maybe, Nature, OneOf, PartlySet, Unusable
from gridgap.models.tracing.core.per_step import Stretch
from gridgap.models.tracing.core.values import SCALARS
from gridgap.models.tracing.python import effect_free
from gridgap.models.tracing.python.arrays import Selection
from gridgap.models.tracing.python.jitted import is_jitted
from gridgap.models.tracing.python.numbers import SCALAR_TYPES
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.syntax.functions import Followed
from gridgap.models.tracing.python.tables import is_table
from gridgap.models.tracing.python.users_code import is_generated, is_users, package_of

_UNCHANGING = (*SCALARS, str, bytes, complex, range, slice, type(None), datetime.date, datetime.timedelta)
_CONTAINERS = (list, set, frozenset, deque, dict, OrderedDict, Counter)
#: The special methods that no operation on a finished object runs, or that only show it.
_HARMLESS_HOOKS = ("__init__", "__post_init__", "__new__", "__getnewargs__", "__repr__")


class MayHaveEffects(Exception):
    """The code may do more than its footprint can say."""


def is_separate(value: Any) -> bool:
    """Whether `value += other` can change nothing that the trace knows."""
    if type(value) is PartlySet:
        value = value.item
    if type(value) is Unusable:
        return value.nature == Nature.SEPARATE
    return value is MISSING or isinstance(value, _UNCHANGING)


def is_an_instance(thing: Any) -> bool:
    """Whether it is an object of a class of the user's, or a plain namespace."""
    return type(thing) is SimpleNamespace or (not isinstance(thing, type) and is_users(type(thing)))


class Reach:
    """Goes through all that some code can get at: conditions 1 and 2 of the lemma in `footprint.py`.

    Of the user's objects it looks only at the attributes whose names stand in the code. `read_text` tests a function.
    """

    def __init__(self, tracer: Tracer, read_text: Callable[[Followed], None]) -> None:
        self._tracer = tracer
        self._read_text = read_text
        self._seen: dict[int, Any] = {}
        self._attributes: set[str] = set()
        self.instances: list[Any] = []
        #: An untraced value that it can get at, if there is one.
        self.untraced: Unusable | None = None

    def add_attribute(self, name: str) -> None:
        """One that is read of an object which is not known until the code runs."""
        if name not in self._attributes:
            self._attributes.add(name)
            for instance in list(self.instances):
                self._add_member(instance, name)

    def add(self, thing: Any) -> None:
        thing = self._tracer.current(thing)
        if thing is MISSING or isinstance(thing, _UNCHANGING) or id(thing) in self._seen:
            return
        self._seen[id(thing)] = thing
        for part in self._parts(thing):
            if type(part) not in SCALAR_TYPES:
                self.add(part)

    def _parts(self, thing: Any) -> Any:
        thing_type = type(thing)
        if thing_type is Unusable:
            if thing.nature == Nature.ANYTHING:
                raise MayHaveEffects
            if thing.place and self.untraced is None:
                self.untraced = thing
            return ()
        if thing_type in (Maybe, PartlySet, Stretch):
            return [thing.item]
        if thing_type is OneOf:
            return thing.options
        if thing_type is Selection:
            return [thing.values]
        if thing_type in (np.ndarray, TracedArray):
            return self._cells(thing)
        if thing_type in _CONTAINERS or thing_type is tuple:
            return [*thing, *thing.values()] if isinstance(thing, dict) else thing
        if is_table(thing):
            return ()
        if is_an_instance(thing):
            return self._add_instance(thing)
        return self._parts_of_code(thing)

    def _cells(self, array: Any) -> list[Any]:
        if array.dtype == object:
            return array.items() if type(array) is TracedArray else array.ravel().tolist()
        is_traced = type(array) is TracedArray
        return [self._tracer.skipped.in_memory.get(array.memory)] if is_traced else []

    def _parts_of_code(self, thing: Any) -> list[Any]:
        """Of a function, a class, or an object of a library's, such as a curve."""
        if type(thing) is partial and effect_free.keywords_only_read(thing.keywords) and not thing.args:
            return [thing.func, *thing.keywords.values()]
        if type(thing) is MethodType and is_users(thing.__func__):
            return [thing.__func__, thing.__self__]
        if is_jitted(thing):
            return [thing.py_func]
        if type(thing) is FunctionType and is_users(thing):
            thing = self._tracer.follow(thing)
        if type(thing) is Followed:
            self._read_text(thing)
            return thing.defaults()
        if isinstance(thing, type) and _is_a_record(thing):
            return []
        if _is_a_librarys_object(thing):
            attributes = getattr(thing, "__dict__", {}).values()
            return [value for value in attributes if _is_code_of_the_users(value)]
        is_bound = not isinstance(getattr(thing, "__self__", None), ModuleType | type(None))
        if not callable(thing) or is_bound or not effect_free.function_only_reads(thing):
            raise MayHaveEffects
        return []

    def _add_instance(self, instance: Any) -> Any:
        for ancestor in type(instance).__mro__:
            if ancestor not in (object, tuple, SimpleNamespace) and not _is_a_plain_class(ancestor):
                raise MayHaveEffects
        self.instances.append(instance)
        for name in list(self._attributes):
            self._add_member(instance, name)
        return instance if isinstance(instance, tuple) else ()

    def _add_member(self, instance: Any, name: str) -> None:
        described = getattr(type(instance), name, MISSING)
        if name in effect_free.MAKING_METHODS and hasattr(instance, name):  # it might give an older object
            raise MayHaveEffects
        if type(described) is property:
            self.add(described.fget)
        elif callable(described) or not _is_computed(described):
            self.add(getattr(instance, name, MISSING))
        else:
            raise MayHaveEffects


def plain_attribute(owner: Any, name: str) -> Any:
    """What a module or an object of the user's holds under this name. MISSING if code would work it out."""
    if isinstance(owner, ModuleType):
        return getattr(owner, name, MISSING)
    if not is_an_instance(owner) or hasattr(getattr(type(owner), name, None), "__get__"):
        return MISSING
    has_a_hook = type(getattr(type(owner), "__getattribute__", None)) is FunctionType
    return MISSING if has_a_hook else getattr(owner, "__dict__", {}).get(name, MISSING)


def _is_computed(described: Any) -> bool:
    """Of what a class has under an attribute's name. A slot and a named tuple's field are only fetched."""
    only_fetches = type(described).__name__ in ("member_descriptor", "_tuplegetter")
    return hasattr(described, "__get__") and not only_fetches


def _is_a_plain_class(ancestor: type) -> bool:
    """Whether it is the user's, and no operator, loop or conversion runs code of theirs."""
    hooks = [
        method
        for name, method in vars(ancestor).items()
        if name.startswith("__") and name.endswith("__") and name not in _HARMLESS_HOOKS
    ]
    return is_users(ancestor) and not any(map(_is_code_of_the_users, hooks))


def _is_a_record(made_class: type) -> bool:
    """Whether it is a dataclass or a named tuple with no code of the user's, whose objects only hold their fields."""
    if not is_users(made_class) or made_class.__base__ not in (object, tuple):
        return False
    fields = dataclasses.fields(made_class) if dataclasses.is_dataclass(made_class) else ()
    members = [*vars(made_class).values(), *(field.default_factory for field in fields)]
    has_code = any(
        _is_code_of_the_users(member)
        or isinstance(member, property | cached_property | classmethod | staticmethod)
        for member in members
    )
    return not has_code and bool(fields or hasattr(made_class, "_fields"))


def _is_code_of_the_users(value: Any) -> bool:
    function = getattr(value, "__func__", value) if type(value) is MethodType else value
    if type(function) is FunctionType:
        return is_users(function) and not is_generated(function)
    return type(function) is Followed


def _is_a_librarys_object(thing: Any) -> bool:
    """Such as an index, a fitted curve or a distribution. What has a name is a function."""
    is_known = package_of(thing) in ("numpy", "pandas", "scipy") and "random" not in type(thing).__module__
    is_a_function = callable(thing) and hasattr(thing, "__name__") and type(thing) is not np.vectorize
    return is_known and not is_a_function and not hasattr(thing, "__next__")

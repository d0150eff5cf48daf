"""The list of what the tracer follows where a value depends on the design. The manual's list is made from it.

An entry has the title by which users know it, such as `np.sum` or `Series.clip`, and a function that does the same on
traced values. That function takes the tracer, then the owner if it is a method, and then the real arguments. Its
signature says which of those are followed: any other ends the trace. The entries are in `library/`.
"""

import bisect
import builtins
import collections
import copy
import dataclasses
import functools
import inspect
import itertools
import math
import operator
import statistics
import sys
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import NotListed
from gridgap.models.tracing.python.arrays import Selection
from gridgap.models.tracing.python.numbers import TracedNumber
from gridgap.models.tracing.python.users_code import package_of

#: The modules whose functions may be listed, under the names in the titles. pandas is looked up only once it is loaded.
MODULES = {
    "np": np,
    **{
        module.__name__: module
        for module in (
            math,
            bisect,
            operator,
            itertools,
            functools,
            collections,
            copy,
            dataclasses,
            statistics,
            types,
        )
    },
}
_CONTAINERS = (list, tuple, dict, collections.deque, str)


class Entry(NamedTuple):
    title: str
    traced: Callable[..., Any]
    signature: inspect.Signature
    #: Whether it takes the place of the real thing even where nothing depends on the design.
    always: bool
    #: Whether its result may be a view of an argument, or it may change one. If not, it only reads them.
    shares: bool
    is_attribute: bool

    @property
    def keywords(self) -> list[str]:
        """The optional arguments that are followed."""
        parameters = self.signature.parameters.values()
        return [parameter.name for parameter in parameters if parameter.default is not parameter.empty]

    def check(self, arguments: int, keywords: tuple[str, ...]) -> None:
        """Ends the trace unless so many arguments, with these keywords, are followed."""
        if (self.title, arguments, keywords) in _CHECKED:
            return
        try:
            self.signature.bind(None, *[None] * arguments, **dict.fromkeys(keywords))
        except TypeError:
            unknown = [f"`{keyword}`" for keyword in keywords if keyword not in self.signature.parameters]
            given = " and ".join(unknown) or "these arguments"
            known = ", ".join(f"`{keyword}`" for keyword in self.keywords) or "none"
            raise NotListed(
                f"`{self.title}` is given {given}, with which gridgap does not follow it",
                f"Of its optional arguments, it follows {known}",
            ) from None
        _CHECKED.add((self.title, arguments, keywords))


ENTRIES: dict[str, Entry] = {}
_BY_FUNCTION: dict[Any, Entry] = {}
_CHECKED: set[tuple[str, int, tuple[str, ...]]] = set()


def listed(
    *titles: str, always: bool = False, shares: bool = False, is_attribute: bool = False
) -> Callable[[Any], Any]:
    """Puts the function that it decorates on the list."""

    def add(traced: Any) -> Any:
        for title in titles:
            assert title not in ENTRIES, title
            signature = inspect.signature(traced)
            ENTRIES[title] = Entry(title, traced, signature, always, shares or always, is_attribute)
            function = _named(title)
            if function is not None:
                _BY_FUNCTION.setdefault(function, ENTRIES[title])
        return traced

    return add


def _named(title: str) -> Any:
    """The real function. None for a method, for one of pandas', and for one that this version of NumPy lacks."""
    first, *others = title.split(".")
    thing = MODULES.get(first, getattr(builtins, first, None))
    for name in others:
        if thing is not None:
            thing = getattr(thing, name, None)
    return thing


def function_entry(function: Any) -> Entry | None:
    try:
        entry = _BY_FUNCTION.get(function)
    except TypeError:  # it cannot be hashed
        return None
    return entry or _entry_of_pandas(function)


def _entry_of_pandas(function: Any) -> Entry | None:
    """It is found by its name, since pandas is loaded only if the user's code loads it."""
    name = str(getattr(function, "__qualname__", ""))
    entry = ENTRIES.get(f"pd.{name}")
    if entry is None or "pandas" not in sys.modules:
        return None
    return entry if operator.attrgetter(name)(sys.modules["pandas"]) == function else None


class Groups(NamedTuple):
    """What `groupby` and `resample` give for a table that depends on the design."""

    table: Any
    numbers: Any  # pandas' own groups, of a Series that numbers the rows
    labels: Any  # of a frame's columns that are combined. None where that is not known


def kind_of(owner: Any) -> str:
    """What the titles of its methods begin with."""
    owner_type = type(owner)
    if owner_type is TracedArray:
        return "ndarray"
    if owner_type is TracedNumber:
        return "number"
    if owner_type is Groups:
        return "groups"
    if owner_type is Selection:
        return "Series" if owner.from_pandas else "ndarray"
    for container in _CONTAINERS:
        if isinstance(owner, container):
            return container.__name__
    is_known = package_of(owner) in ("numpy", "pandas", "scipy", "operator", "functools", "collections")
    return owner_type.__name__ if is_known else ""


def member(owner: Any, name: str) -> Entry | None:
    """A method or an attribute. A container's subclass may have given the name a meaning of its own."""
    is_a_container = isinstance(owner, list | dict | collections.deque)
    if is_a_container and inspect.isfunction(getattr(type(owner), name, None)):
        return None
    return ENTRIES.get(f"{kind_of(owner)}.{name}")

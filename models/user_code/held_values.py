"""Digests of what a function holds, where it was handed over from Python and so has no file of its own.

It holds its code, the globals that this names, the variables that it closes over and a `partial`'s arguments, and all
that these hold in turn. The digests are the same in any process that has the same values.
"""

import gc
import hashlib
import random
import sys
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gridgap.models.user_code.imports import globals_named, imported_by, words_in
from gridgap.models.user_code.places import file_of, is_users, is_users_module

_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...)})
#: gridgap seeds these before each run, so the state that they are found in means nothing.
_SHARED_GENERATORS = (random.randint.__self__, np.random.random.__self__)  # type: ignore[attr-defined]

#: For a value that code has changed as it ran, such as a count of its calls: from the code's name, the value's and its
#: new digest, to the digest that it had before. The same function is then still the same when it is handed over again.
_ORIGINS: dict[tuple[str, ...], str] = {}


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _title(thing: Any) -> str:
    return f"{getattr(thing, '__module__', '')}.{getattr(thing, '__qualname__', '')}"


def _is_dunder(name: object) -> bool:
    return isinstance(name, str) and name.startswith("__") and name.endswith("__")


def _is_users_class(kind: type) -> bool:
    """One whose module is not loaded was typed at a prompt."""
    module = sys.modules.get(kind.__module__)
    return module is None or kind.__module__ == "__main__" or is_users_module(module)


def _members_of(value: Any) -> Mapping[Any, Any]:
    """The entries of a dict, or the attributes of an object or of a method's object."""
    owner: Any = value.__self__ if type(value) is MethodType else value
    if issubclass(type(owner), dict):
        return owner
    is_plain = type(owner) is SimpleNamespace or _is_users_class(type(owner))
    return getattr(owner, "__dict__", {}) if is_plain else {}


class _Walk:
    """`named` gets a digest for each value that has a name, so that a message can say which one has changed."""

    def __init__(self, words: Iterable[str]) -> None:
        #: All that the code names. Of a user's module only these attributes count, and not a time that it notes.
        self._words = set(words)
        self._modules: list[ModuleType] = []
        self.named: dict[str, str] = {}
        #: A digest for each member of those too, by the value's name and the member's.
        self.members: dict[tuple[str, str], str] = {}
        self.users_files: set[str] = set()
        self.imported: set[str] = set()
        #: By identity. Each value is kept too, or another could get its address.
        self._done: dict[int, tuple[Any, str]] = {}
        self._names_walked: set[tuple[int, str]] = set()

    def name(self, name: str, value: Any) -> None:
        """Values that share a name share a digest."""
        digest = self.digest(value)
        self.named[name] = _hash(self.named[name], digest) if name in self.named else digest
        for member, content in list(_members_of(value).items()):
            if isinstance(member, str):
                self.members[name, member] = self.digest(content)

    def _name_all(self, names: Iterable[str], values: Mapping[str, Any], prefix: str = "") -> None:
        for name in names:
            if name in values and not _is_dunder(name) and (id(values), name) not in self._names_walked:
                self._names_walked.add((id(values), name))
                self.name(prefix + name, values[name])

    def digest(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return _hash(value)
        if id(value) not in self._done:
            self._done[id(value)] = value, "a cycle"
            self._done[id(value)] = value, _hash(type(value).__qualname__, self._content(value))
        return self._done[id(value)][1]

    def _each(self, values: Iterable[Any]) -> list[Any]:
        return [value if type(value) in _PLAIN else [self.digest(value)] for value in values]

    def _content(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            return self._each(value)
        if kind in (set, frozenset):  # whose order differs between processes
            return sorted(map(self.digest, value))
        if kind is dict:
            return self._each(value), self._each(value.values())
        if kind is np.ndarray:
            if value.dtype.hasobject:
                return value.shape, self._each(value.flat)
            return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).digest()
        if kind is CodeType:  # without its lines, which move when the script around it is edited
            return value.co_code, value.co_names, value.co_varnames, self._each(value.co_consts)
        if kind is FunctionType:
            return self._function(value)
        if kind is MethodType:
            return self._each([value.__func__, value.__self__])
        if kind in (staticmethod, classmethod):
            return self.digest(value.__func__)
        if kind is property:
            return self._each([value.fget, value.fset])
        if issubclass(kind, partial):
            self._name_all(value.keywords, value.keywords)
            return self._each([value.func, value.args]), sorted(value.keywords)
        if issubclass(kind, ModuleType):
            return self._module(value)
        if issubclass(kind, type):
            return self._class(value)
        return self._object(value)

    def _function(self, function: FunctionType) -> Any:
        """A library's function counts by its name, and by what it closes over, which may be the user's."""
        code = function.__code__
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the variable has no value yet
                self.name(name, cell.cell_contents)
        if code.co_filename.startswith("<frozen") or not is_users(code.co_filename):
            self.imported.add(function.__module__)
            return _title(function)
        self._words.update(words_in(code))
        self._name_all(globals_named(code), function.__globals__)
        for name in imported_by(code):
            self.imported.add(name)
            if is_users_module(sys.modules.get(name)):
                self.digest(sys.modules[name])
        return self._each([code, function.__defaults__, function.__kwdefaults__, vars(function)])

    def _module(self, module: ModuleType) -> str:
        name = module.__name__
        if not is_users_module(module):
            self.imported.add(name)
            return name
        file = file_of(module) or ""
        if name != "__main__" and file.endswith(".py"):
            self.users_files.add(file)
        self._modules.append(module)
        return name

    def name_attributes(self) -> None:
        """Those of the modules that have been met. Each may be code that names more."""
        count = -1
        while count < len(self._names_walked):
            count = len(self._names_walked)
            for module in list(self._modules):
                self._name_all(sorted(self._words), vars(module), f"{module.__name__}.")

    def _class(self, kind: type) -> Any:
        if not _is_users_class(kind):
            self.imported.add(kind.__module__)
            return _title(kind)
        members = {
            name: member
            for name, member in vars(kind).items()
            if not _is_dunder(name) or isinstance(member, FunctionType)
        }
        return self._each([kind.__bases__, members])

    def _object(self, value: Any) -> Any:
        """By what it would be pickled as. One that cannot be, such as an open file, counts by its type alone."""
        library = type(value).__module__.partition(".")[0]
        if any(value is generator for generator in _SHARED_GENERATORS):
            return None
        if library == "gridgap" and hasattr(value, "fingerprint"):  # a problem, which also keeps times
            return value.fingerprint()
        if library == "pandas" and hasattr(value, "to_numpy"):  # whose pickle tells how it was built
            return self._each([*getattr(value, "axes", ()), value.to_numpy()])
        try:
            # What a cached function remembers may stand for a file that it read earlier.
            if hasattr(value, "cache_info"):
                return self._each([value.__wrapped__, *gc.get_referents(value)])
            # A library's wrapper, such as a compiled function, counts by what it wraps.
            if not _is_users_class(type(value)) and "__wrapped__" in getattr(value, "__dict__", ()):
                return self.digest(value.__wrapped__)
            with warnings.catch_warnings(action="ignore"):
                reduced = value.__reduce_ex__(4)
            if isinstance(reduced, str):
                return reduced
            # The maker, its arguments and the state; and then iterators over any items.
            return self._each([*reduced[:3], *(list(items or ()) for items in reduced[3:5])])
        except Exception:
            return self.digest(type(value))


class HeldValues:
    """`digests` has one for each named value of the `roots`.

    Code `is_called_afresh` if nothing is kept of its earlier calls, so that an edit of its values simply takes effect.
    Where the roots are modules, `words` are those of the code that imports them.
    """

    def __init__(
        self, roots: Mapping[str, Any], is_called_afresh: bool = False, words: Iterable[str] = ()
    ) -> None:
        self._roots = roots
        self._words = words
        self._is_called_afresh = is_called_afresh
        walk = self._walk()
        self.users_files = sorted(walk.users_files)
        self.imported = sorted({name.partition(".")[0] for name in walk.imported if name})
        self._at_first = walk.members
        self._last_seen = walk.named, walk.members
        #: What the code has been seen to change by itself: values, and members of them.
        self._own_state: set[str | tuple[str, str]] = set()
        self.digests = {name: self._origin(name, digest) for name, digest in walk.named.items()}

    def _walk(self) -> _Walk:
        walk = _Walk(self._words)
        try:
            for name, value in self._roots.items():
                walk.name(name, value)
            walk.name_attributes()
        except RecursionError:  # what cannot be looked through is never taken to be unchanged
            walk.named[min(self._roots)] = _hash(random.SystemRandom().random())
        return walk

    def before_running(self) -> list[str]:
        """The values that the user has changed since the function was handed over, and that it does not follow."""
        walk = self._walk()
        self._last_seen = walk.named, walk.members
        current = {name: self._origin(name, digest) for name, digest in walk.named.items()}
        if self._is_called_afresh:
            self.digests = current
            return []
        values = [name for name, digest in self.digests.items() if current.get(name) != digest]
        members = [
            member
            for member, digest in self._at_first.items()
            if member[0] in values and walk.members.get(member) != digest
        ]
        edited = [name for name in values if name not in self._own_state]
        return edited + [".".join(member) for member in members if member not in self._own_state]

    def after_running(self) -> None:
        """What has changed since `before_running`, or since the start, the code itself has changed."""
        walk = self._walk()
        values, members = self._last_seen
        for name, before in values.items():
            if walk.named.get(name, before) != before:
                self._own_state.add(name)
                _ORIGINS[*self._roots, name, walk.named[name]] = self._origin(name, before)
        self._own_state |= {
            member for member, before in members.items() if walk.members.get(member) != before
        }
        self._last_seen = walk.named, walk.members

    def _origin(self, name: str, digest: str) -> str:
        return _ORIGINS.get((*self._roots, name, digest), digest)

"""Finds the function that a search written by hand is after: the one that the script calls again and again.

It is passed other numbers each time and returns a number, and of all such functions most time is spent in it. That is
only a guess, for its user to confirm. Nothing is proven from it.
"""

import ast
import inspect
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from types import CodeType, FrameType
from typing import Any

import numpy as np

from gridgap.models.scripts import forms
from gridgap.models.scripts.import_hook import ImportHook
from gridgap.models.scripts.search import Guess, ValuesSeen
from gridgap.models.scripts.sources import Sources
from gridgap.models.scripts.variable_names import variable_names
from gridgap.models.tracing.python.users_code import LIBRARIES

#: The script is watched until a function has been called this often, over this many seconds.
MIN_CALLS = 5
WATCHING_S = 3.0
#: Later calls of a function are not looked at, so that one which is called for each time step costs little.
MAX_CALLS = 20_000
#: More numbers than this are a series, and no design.
MAX_NUMBERS = 200
#: A function of several numbers is preferred to that of one, such as a seed, if it takes this share of its time.
MIN_SHARE = 0.3
_UNNAMED_OR_LAZY = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


def _rows_of(value: Any) -> list[Any] | None:
    """The designs that it may stand for."""
    if forms.is_number(value):
        return None if isinstance(value, bool) else [[value]]
    if isinstance(value, dict):
        value = [number for number in value.values() if forms.is_number(number)]
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0 or not len(value):
        return None
    if len(value) <= MAX_NUMBERS and forms.is_vector(value):
        return [value]
    is_a_swarm = len(value) <= 10 * MAX_NUMBERS and forms.is_swarm(value)
    return list(value) if is_a_swarm and 0 < len(value[0]) <= MAX_NUMBERS else None


def _has_a_score(returned: Any) -> bool:
    if isinstance(returned, dict):
        returned = list(returned.values())
    if isinstance(returned, list | tuple):
        return any(map(_has_a_score, returned[:MAX_NUMBERS]))
    has_fields = hasattr(returned, "__dataclass_fields__") or hasattr(returned, "to_dict")
    return forms.is_number(returned) or has_fields or getattr(returned, "size", math.inf) <= 10 * MAX_NUMBERS


def _names_in(returned: Any) -> list[str]:
    """Of its numbers, if it is a dict, a named tuple or a dataclass."""
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    elif hasattr(returned, "__dataclass_fields__"):
        returned = {name: getattr(returned, name) for name in returned.__dataclass_fields__}
    entries = returned.items() if isinstance(returned, dict) else ()
    return [name for name, value in entries if isinstance(name, str) and forms.is_number(value)]


def _unwatched(function: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any, **keywords: Any) -> Any:
        watcher = sys.gettrace()
        sys.settrace(None)
        try:
            return function(*arguments, **keywords)
        finally:
            sys.settrace(watcher)

    return run


@dataclass
class _Record:
    """Of one function."""

    code: CodeType
    place: str
    is_under_an_import: bool
    watched_until: float = math.inf
    calls: int = 0
    seconds: float = 0.0
    returned: Any = None  # the first answer that has a score
    #: By parameter. None for one that has held anything but numbers of one shape.
    seen: dict[str, ValuesSeen | None] = field(default_factory=dict)
    examples: dict[str, Any] = field(default_factory=dict)

    def note(self, arguments: Mapping[str, Any]) -> None:
        self.calls += 1
        for name, value in arguments.items():
            seen = self.seen.setdefault(name, ValuesSeen())
            rows = seen and _rows_of(value)
            if seen and rows and seen.take(rows):
                self.examples.setdefault(name, value)
            else:
                self.seen[name] = None

    def holders(self) -> dict[str, ValuesSeen]:
        """The parameters whose numbers change. If one is a vector, the others rather count its rounds."""
        changing = {name: seen for name, seen in self.seen.items() if seen and any(seen.changes)}
        vectors = [name for name in changing if not forms.is_number(self.examples[name])]
        return {name: changing[name] for name in vectors[:1] or changing}

    @property
    def width(self) -> int:
        return sum(sum(seen.changes) for seen in self.holders().values())

    @property
    def takes_a_swarm(self) -> bool:
        return any(forms.is_swarm(self.examples[name]) for name in self.holders())


class RepeatedCalls:
    """Watches the study's calls, as a debugger would. `on_enough` is called when enough of a function is seen.

    With a `name`, only functions of that name are watched.
    """

    def __init__(
        self, sources: Sources, hook: ImportHook, name: str | None, on_enough: Callable[[], None]
    ) -> None:
        self._sources = sources
        self._name = name and name.rpartition(".")[2]
        self._on_enough = on_enough
        self._records: dict[CodeType, _Record | None] = {}
        self.is_on = True
        hook.replace("numba.core.registry", "CPUDispatcher.__call__", self._watching_jitted)
        hook.replace("numba.core.dispatcher", "Dispatcher.compile", _unwatched)
        hook.replace("builtins", "__import__", self._importing)
        threading.settrace(self._on_call)
        sys.settrace(self._on_call)

    def stop(self) -> None:
        self.is_on = False
        threading.settrace(None)
        sys.settrace(None)

    def _importing(self, real: Callable[..., Any]) -> Callable[..., Any]:
        """A library would take several times as long to load if it were watched."""

        def import_module(name: str, *arguments: Any, **keywords: Any) -> Any:
            is_a_library = name.partition(".")[0] in LIBRARIES
            return (_unwatched(real) if is_a_library else real)(name, *arguments, **keywords)

        return import_module

    def _record_of(self, code: CodeType, module: Mapping[str, Any]) -> _Record | None:
        if code not in self._records:
            has_parameters = code.co_argcount + code.co_kwonlyargcount > 0
            is_named = code.co_name.isidentifier() and self._name in (None, code.co_name)
            is_watched = has_parameters and is_named and not code.co_flags & _UNNAMED_OR_LAZY
            self._records[code] = None
            if is_watched and self._sources.is_of_the_study(str(module.get("__name__")), code.co_filename):
                self._records[code] = _Record(code, *self._whence(code))
        record = self._records[code]
        if not (record and self.is_on):
            return None
        if record.calls < MAX_CALLS:
            return record
        self._see_whether_it_is_enough(record)
        return None

    def _whence(self, code: CodeType) -> tuple[str, bool]:
        callers = [frame for frame in self._sources.frames() if frame.f_code is not code]
        modules = [frame.f_globals.get("__name__") for frame in callers if frame.f_code.co_name == "<module>"]
        return self._sources.place(callers), any(module != "__main__" for module in modules)

    def _on_call(self, frame: FrameType, *_: Any) -> Any:
        code = frame.f_code
        record = self._record_of(code, frame.f_globals)
        if record is None:
            return None
        passed = frame.f_locals
        record.note(
            {name: passed[name] for name in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]}
        )
        frame.f_trace_lines = False
        began = time.perf_counter()

        def on_event(_: FrameType, event: str, returned: Any) -> Any:
            if event == "return":
                self._on_return(record, began, returned)
            return on_event

        return on_event

    def _watching_jitted(self, run: Callable[..., Any]) -> Callable[..., Any]:
        """numba's functions make no frame."""

        def watched(dispatcher: Any, *arguments: Any, **keywords: Any) -> Any:
            function = dispatcher.py_func
            record = self._record_of(function.__code__, function.__globals__)
            if record:
                record.note(dict(zip(function.__code__.co_varnames, arguments, strict=False)) | keywords)
            began = time.perf_counter()
            returned = run(dispatcher, *arguments, **keywords)
            if record:
                self._on_return(record, began, returned)
            return returned

        return watched

    def _on_return(self, record: _Record, began: float, returned: Any) -> None:
        now = time.perf_counter()
        record.seconds += now - began
        record.watched_until = min(
            record.watched_until, now + WATCHING_S
        )  # its first call may compile, or read files
        if record.returned is None and _has_a_score(returned):
            record.returned = returned
        self._see_whether_it_is_enough(record)

    def _see_whether_it_is_enough(self, record: _Record) -> None:
        now = time.perf_counter()
        if record.calls < MIN_CALLS or now < record.watched_until:
            return
        record.watched_until = now + WATCHING_S / 10
        may_be_it = self._name or not record.is_under_an_import
        if may_be_it and self._likeliest() is record:
            self._on_enough()

    def _likeliest(self) -> _Record | None:
        records = [
            one for one in list(self._records.values()) if one and one.returned is not None and one.width
        ]
        records = [one for one in records if not one.is_under_an_import] or records
        longest = max((one.seconds for one in records), default=0.0)
        records = [one for one in records if one.seconds >= MIN_SHARE * longest]
        widths = {one.width for one in records if not one.takes_a_swarm}
        records = [one for one in records if not (one.takes_a_swarm and one.width in widths)]
        return max(records, key=lambda one: (one.width > 1, one.seconds), default=None)

    def guess(self) -> Guess | None:
        record = self._likeliest()
        if record is None:
            return None
        holders = record.holders()
        ranges = [span for seen in holders.values() for span in seen.ranges()]
        names: list[str | None] = list(holders)
        first, example = next((name, record.examples[name]) for name in holders)
        if isinstance(example, dict):
            keys = [str(key) for key, value in example.items() if forms.is_number(value)]
            changing = [position for position, changes in enumerate(holders[first].changes) if changes]
            names, ranges = [keys[k] for k in changing], [ranges[k] for k in changing]
        elif not forms.is_number(example):
            names = variable_names(record.code, record.code.co_varnames.index(first), len(ranges))
        named_scores = _names_in(record.returned)
        scores = named_scores or next(self._names_of_scores(record.code.co_name), [])
        vector = None if forms.is_number(example) else first
        return Guess(
            self._name_of(record.code), record.place, vector, names, ranges, scores, bool(named_scores)
        )

    def _nodes(self) -> Iterator[ast.AST]:
        return (node for tree in self._sources.trees.values() for node in ast.walk(tree))

    def _name_of(self, code: CodeType) -> str:
        """With that of its class or outer function, if another has the same."""
        namesakes = sum(
            isinstance(node, ast.FunctionDef) and node.name == code.co_name for node in self._nodes()
        )
        return code.co_qualname.replace("<locals>.", "") if namesakes > 1 else code.co_name

    def _names_of_scores(self, function: str) -> Iterator[list[str]]:
        """From `cost, lpsp = simulate(...)`, and from `return cost, lpsp`."""
        tuples: list[ast.expr] = []
        for node in self._nodes():
            if isinstance(node, ast.Assign) and isinstance(node.value, ast.Call):
                if ast.unparse(node.value.func).rpartition(".")[2] == function:
                    tuples.insert(0, node.targets[0])
            elif isinstance(node, ast.FunctionDef) and node.name == function:
                tuples += [
                    last.value for last in node.body[-1:] if isinstance(last, ast.Return) and last.value
                ]
        for candidate in tuples:
            names = [getattr(element, "id", "_") for element in getattr(candidate, "elts", ())]
            if len(names) > 1 and len(set(names)) == len(names) and "_" not in names:
                yield names

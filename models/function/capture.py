"""Calls a Python function once, and copies the arrays that it and the user's other functions hold as they return.

It watches by `sys.settrace`, as a debugger would, but hears only of calls and returns and not of lines. The user's code
is not changed, so the call gives what any other would.
"""

import ast
import inspect
import linecache
import os
import re
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import numpy as np

from gridgap.models.function.answers import answer_of
from gridgap.models.function.captured import (
    CALL_MARK,
    RETURNED,
    Address,
    Capture,
    CaptureRequest,
    FoundArray,
    Repeats,
    names_of,
)
from gridgap.models.function.held_arrays import contents, copy_of
from gridgap.models.parameters import Floats
from gridgap.models.tracing.python.users_code import LIBRARIES
from gridgap.models.user_code.places import is_users

#: A function that is called more often is one of a step or a day, and not of a year of the project. Its locals are
#: dropped, since copying them at each return would take longer than the call itself.
MAX_CALLS = 60
#: The copies of one call may have this many numbers, which is 80 MB.
MAX_VALUES = 10_000_000
#: Of one variable, no more numbers and arrays than this are read.
_MAX_IN_A_VARIABLE = 1000
_NO_FUNCTIONS = ("<module>", "<listcomp>", "<dictcomp>", "<setcomp>", "<genexpr>")


class _TooSlow(BaseException):
    """It is no `Exception`, so that the user's own handlers let it pass."""


@dataclass
class _Held:
    """What one function held as it returned."""

    arrays: dict[Address, FoundArray] = field(default_factory=dict)
    numbers: dict[Address, float] = field(default_factory=dict)
    groups: dict[Address, None] = field(default_factory=dict)
    #: Kept alive, so that no later array gets the `id` of one of them.
    originals: list[Any] = field(default_factory=list)


@dataclass
class _UsersFunction:
    code: CodeType
    module: dict[str, Any]
    calls: int = 0
    latest: _Held = field(default_factory=_Held)
    #: The earlier calls that the case names.
    earlier: list[_Held] = field(default_factory=list)
    #: The arrays that were not the same in all its calls.
    changing: set[Address] = field(default_factory=set)

    @property
    def address(self) -> Address:
        parts = [part for part in self.code.co_qualname.split(".") if part != "<locals>"]
        return Path(self.code.co_filename).stem, *parts

    def module_variables(self) -> dict[Address, Any]:
        """Those that its code names."""
        return {
            (self.address[0], name): self.module[name] for name in self.code.co_names if name in self.module
        }

    def repeats(self, array: Address) -> Repeats | None:
        if array not in self.changing:
            return None
        name = ".".join(self.address[1:])
        return Repeats(name, self.calls, ".".join([f"{name}{CALL_MARK}1", *array[len(self.address) :]]))


def _arguments_of(code: CodeType) -> tuple[str, ...]:
    starred = bool(code.co_flags & inspect.CO_VARARGS) + bool(code.co_flags & inspect.CO_VARKEYWORDS)
    return code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + starred]


def _texts_in(constants: tuple[Any, ...]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple):
            yield from _texts_in(constant)


def _names_in_file(file: str) -> set[str]:
    """Of variables, attributes and keywords, and the texts that may be keys."""
    names = set()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse("".join(linecache.getlines(file)))):
            names |= {getattr(node, part, None) for part in ("id", "attr", "arg")}
            if isinstance(node, ast.Constant):
                names.add(node.value)
    return {name for name in names if isinstance(name, str)}


def _is_a_cache(value: Any) -> bool:
    if isinstance(value, dict):
        return isinstance(next(iter(value), None), tuple | bytes)
    return hasattr(type(value), "cache_clear")


class _Watcher:
    def __init__(self, request: CaptureRequest) -> None:
        self._request = request
        #: In the order of their first calls. The key is the `id` of the code, as two files may have equal code.
        self._functions: dict[int, _UsersFunction] = {}
        #: The code that is not watched: that of others, and of functions that are called too often.
        self._unwatched: set[CodeType] = set()
        self._libraries: set[str | None] = set()  # the modules of well-known ones that have been met
        self._answer = _Held()
        #: By the `id` of an array, its latest copy. Most are handed from function to function unchanged.
        self._copies: weakref.WeakValueDictionary[int, Floats] = weakref.WeakValueDictionary()
        #: All that are still held. One that a later call's has replaced takes no room.
        self._live_copies: weakref.WeakValueDictionary[int, Floats] = weakref.WeakValueDictionary()
        #: Of the lists in the modules and in `self`, as each was first met.
        self._lengths_before: dict[Address, int] = {}
        self._too_large: dict[str, None] = {}
        self._jitted: set[str] = set()
        self._may_remember = False
        self._is_late = False

    def _is_users(self, file: str, module: dict[str, Any]) -> bool:
        package = str(module.get("__name__")).partition(".")[0]
        is_in_its_package = package == self._request.package and package not in LIBRARIES
        return is_in_its_package or (not file.startswith("<frozen") and is_users(os.path.abspath(file)))

    # Watching the call.

    def watched(self, function: Callable[..., Any], design: Floats) -> Any:
        debugger = sys.gettrace()
        with self._jitted_functions_as_python():
            sys.settrace(self._on_call)
            try:
                returned = function(design)
            finally:
                sys.settrace(debugger)
        self._take_answer(returned)
        return returned

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        """This hears of every call, so it first gets rid of a library's in the quickest way."""
        if frame.f_globals.get("__name__") in self._libraries:
            return None
        code = frame.f_code
        if code in self._unwatched:
            return None
        if id(code) not in self._functions:
            if not self._is_users(code.co_filename, frame.f_globals):
                self._unwatched.add(code)
                if str(name := frame.f_globals.get("__name__")).partition(".")[0] in LIBRARIES:
                    self._libraries.add(name)
                return None
            self._functions[id(code)] = _UsersFunction(code, frame.f_globals)
            self._measure_lists(self._functions[id(code)], frame.f_locals.get("self"))
        function = self._functions[id(code)]
        function.calls += 1
        if function.calls > MAX_CALLS or code.co_name in _NO_FUNCTIONS:
            self._unwatched.add(code)
            function.latest = _Held()
            return None
        frame.f_trace_lines = self._is_late
        return self._on_event

    def _on_event(self, frame: FrameType, event: str, argument: Any) -> Any:
        if self._is_late:
            raise _TooSlow
        if event == "return" and frame.f_code not in self._unwatched:
            self._take_locals(self._functions[id(frame.f_code)], dict(frame.f_locals), argument)
        return self._on_event

    @contextmanager
    def _jitted_functions_as_python(self) -> Iterator[None]:
        """For a while, numba's class of functions calls their `py_func`, by whatever name they are reached."""
        registry = sys.modules.get("numba.core.registry")
        if registry is None:
            yield
            return
        compiled_call = registry.CPUDispatcher.__call__
        timer = threading.Timer(self._request.uncompiled_s, self._run_out_of_time, [threading.get_ident()])

        def call(dispatcher: Any, /, *arguments: Any, **keywords: Any) -> Any:
            plain = dispatcher.py_func
            if self._is_users(plain.__code__.co_filename, plain.__globals__):
                if not self._jitted and self._request.uncompiled_s:
                    timer.start()
                self._jitted.add(plain.__name__)
                if self._request.uncompiled_s:
                    return plain(*arguments, **keywords)
            return compiled_call(dispatcher, *arguments, **keywords)

        registry.CPUDispatcher.__call__ = call
        try:
            yield
        finally:
            del registry.CPUDispatcher.__call__  # which it inherits
            timer.cancel()

    def _run_out_of_time(self, thread: int) -> None:
        """The watched functions that are under way then hear of their next line, and stop there."""
        self._is_late = True
        frame: FrameType | None = sys._current_frames()[thread]
        while frame:
            frame.f_trace_lines = True
            frame = frame.f_back

    # A log of the search, such as `history.append(cost)`, is no series, whatever its length.

    def _measure_lists(self, function: _UsersFunction, owner: Any) -> None:
        for root, value in (function.module_variables() | {(*function.address, "self"): owner}).items():
            with suppress(Exception):
                for address, original, _ in islice(contents(root, value), _MAX_IN_A_VARIABLE):
                    if isinstance(original, list):
                        self._lengths_before.setdefault(address, len(original))

    def _is_a_log(self, array: FoundArray) -> bool:
        return self._lengths_before.get(array.address) == len(array.values) - 1

    # Copying.

    def _copy(self, address: Address, original: Any, array: np.ndarray) -> Floats | None:
        """An array that the case names is copied even if the others have used up the room."""
        earlier = self._copies.get(id(original))
        if earlier is not None and np.array_equal(earlier.ravel(), array.ravel(), equal_nan=True):
            return earlier
        is_named = not set(names_of(address)).isdisjoint(self._request.names)
        taken = 0 if is_named else sum(copy.size for copy in self._live_copies.values())
        if taken + array.size > MAX_VALUES:
            self._too_large[address[-1]] = None
            return None
        copy = self._copies[id(original)] = copy_of(array)
        self._live_copies[id(copy)] = copy
        return copy

    def _take(
        self, held: _Held, root: Address, value: Any, is_made: bool, used_names: set[str] | None = None
    ) -> None:
        """An object that objects to being read is passed over. The error must not reach the user's code."""
        with suppress(Exception):
            self._may_remember |= _is_a_cache(value)
            for address, original, numbers in islice(contents(root, value, used_names), _MAX_IN_A_VARIABLE):
                if isinstance(numbers, float):
                    held.numbers[address] = numbers
                    held.groups |= dict.fromkeys(address[:end] for end in range(len(root), len(address)))
                elif (copy := self._copy(address, original, numbers)) is not None:
                    held.arrays[address] = FoundArray(address, copy, id(original), is_made)
                    held.originals.append(original)

    def _held_by(self, code: CodeType, address: Address, variables: dict[str, Any]) -> _Held:
        held = _Held()
        arguments = _arguments_of(code)
        for name, value in variables.items():
            is_made = name not in arguments and name not in code.co_freevars
            self._take(held, (*address, name), value, is_made)
        for found, array in held.arrays.items():
            is_an_argument = len(found) == len(address) + 1 and found[-1].partition("[")[0] in arguments
            if is_an_argument or found[-1] == RETURNED or found[-1].endswith("]"):
                held.arrays[found] = replace(array, is_passed_on=True)
        return held

    def _take_locals(self, function: _UsersFunction, variables: dict[str, Any], returned: Any) -> None:
        variables = {RETURNED: returned} | variables
        *outer, name = function.address
        numbered = f"{name}{CALL_MARK}{function.calls}"
        if any(numbered in wanted.split(".") for wanted in self._request.names):
            function.earlier.append(self._held_by(function.code, (*outer, numbered), variables))

        before = function.latest
        function.latest = self._held_by(function.code, function.address, variables)
        for address, array in function.latest.arrays.items():
            earlier = before.arrays.get(address)
            if earlier and not np.array_equal(earlier.values, array.values, equal_nan=True):
                function.changing.add(address)

    def _take_answer(self, returned: Any) -> None:
        """What it returns by position has the names that the case gives to the scores."""
        if isinstance(returned, tuple | list) and not hasattr(returned, "_fields"):
            returned = dict(enumerate(returned))
        if isinstance(returned, dict):
            names = dict(enumerate(self._request.scores))
            returned = {names.get(key, key): value for key, value in returned.items()}
        self._take(self._answer, (RETURNED,), returned, is_made=True)
        for address, array in self._answer.arrays.items():
            self._answer.arrays[address] = replace(array, is_passed_on=len(address) == 1)

    def _of_the_modules(self) -> _Held:
        """The module's arrays that the functions name. Within a dict, a table or an object too, only those."""
        used_names = {part for name in self._request.names for part in name.split(".")}
        variables: dict[Address, Any] = {}
        for function in self._functions.values():
            used_names.update(function.code.co_names, _texts_in(function.code.co_consts))
            variables |= function.module_variables()
        held = _Held()
        for address, value in variables.items():
            self._take(held, address, value, is_made=False, used_names=used_names)
        return held

    # The result.

    def fill(self, capture: Capture) -> None:
        of_the_modules = self._of_the_modules()
        capture.arrays += self._answer.arrays.values()
        holders = [self._answer]
        for function in self._functions.values():
            holders += [function.latest, *function.earlier]
            for address, array in function.latest.arrays.items():
                capture.arrays.append(replace(array, repeats=function.repeats(address)))
            capture.arrays += [array for held in function.earlier for array in held.arrays.values()]
        capture.arrays += of_the_modules.arrays.values()
        capture.arrays = [array for array in capture.arrays if not self._is_a_log(array)]
        for held in holders:
            capture.numbers |= held.numbers
            capture.groups += held.groups
        capture.names_in_the_code = self._names_in_the_code(capture)
        capture.too_large = list(self._too_large)
        capture.jitted = self._jitted
        capture.may_remember = self._may_remember

    def _names_in_the_code(self, capture: Capture) -> set[str]:
        found = {name for array in capture.arrays for name in names_of(array.address)}
        sought = [name for name in self._request.names if name not in found]
        files = {function.code.co_filename for function in self._functions.values()} if sought else set()
        in_the_text = set().union(*map(_names_in_file, files))
        return {name for name in sought if in_the_text.issuperset(re.findall(r"[^.]+$", name))}


def capture_call(function: Callable[..., Any], design: Floats, request: CaptureRequest) -> Capture:
    """It is called where the function lives, which may be another process."""
    watcher = _Watcher(request)
    try:
        capture = Capture(answer_of(lambda variables: watcher.watched(function, variables), design))
    except _TooSlow:
        capture = Capture("it took too long as Python")
    watcher.fill(capture)
    return capture

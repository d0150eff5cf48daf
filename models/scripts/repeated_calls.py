"""Watches a script's calls of its own functions, as a debugger would, until one has been called again and again."""

import inspect
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from types import CodeType, FrameType
from typing import Any

from gridgap.models.scripts.call_records import CallRecord, possible_bounds
from gridgap.models.scripts.guessing import guess_from, likeliest
from gridgap.models.scripts.import_hook import ImportHook
from gridgap.models.scripts.search import Guess

#: The script is watched until a function has been called this often, over this many seconds.
MIN_CALLS = 3
WATCHING_S = 3.0
#: Later calls of a function are not looked at, so that one which is called for each time step costs little.
MAX_CALLS = 20_000
_RUNS_LATER = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


def _unwatched(function: Callable[..., Any]) -> Callable[..., Any]:
    """Imports and numba's compiler would take several times as long if they were watched."""

    def run(*arguments: Any, **keywords: Any) -> Any:
        watcher = sys.gettrace()
        sys.settrace(None)
        try:
            return function(*arguments, **keywords)
        finally:
            sys.settrace(watcher)

    return run


def _values_of(frame: FrameType) -> Iterator[Any]:
    yield from frame.f_locals.values()
    yield from frame.f_globals.values()
    yield from getattr(frame.f_locals.get("self"), "__dict__", {}).values()


class RepeatedCalls:
    """`on_enough` is called when enough of a function is seen. With a `name`, no other function is watched."""

    def __init__(self, hook: ImportHook, name: str | None, on_enough: Callable[[], None]) -> None:
        self._sources = hook.sources
        self._name = name and name.rpartition(".")[2]
        self._on_enough = on_enough
        self._records: dict[CodeType, CallRecord | None] = {}
        self.is_on = True
        hook.replace("numba.core.registry", "CPUDispatcher.__call__", self._watching_jitted)
        hook.replace("numba.core.dispatcher", "Dispatcher.compile", _unwatched)
        hook.replace("builtins", "__import__", _unwatched)
        threading.settrace(self._on_call)
        sys.settrace(self._on_call)

    def stop(self) -> None:
        self.is_on = False
        threading.settrace(None)
        sys.settrace(None)

    def guess(self) -> Guess | None:
        record = self._likeliest()
        return guess_from(record, self._sources.trees.values()) if record else None

    def _likeliest(self) -> CallRecord | None:
        return likeliest(filter(None, list(self._records.values())))

    def _record_of(self, code: CodeType, module: Mapping[str, Any]) -> CallRecord | None:
        """None if this call is not watched."""
        if code not in self._records:
            self._records[code] = None
            if self._is_watched(code, module):
                callers = [frame for frame in self._sources.frames() if frame.f_code is not code]
                nearby = possible_bounds([value for frame in callers for value in _values_of(frame)])
                self._records[code] = CallRecord(code, self._sources.place(callers), nearby)
        record = self._records[code] if self.is_on else None
        if record and record.calls >= MAX_CALLS:
            self._see_whether_it_is_enough(record)
            return None
        return record

    def _is_watched(self, code: CodeType, module: Mapping[str, Any]) -> bool:
        has_parameters = code.co_argcount + code.co_kwonlyargcount > 0
        is_named = code.co_name.isidentifier() and self._name in (None, code.co_name)
        if not (has_parameters and is_named) or code.co_flags & _RUNS_LATER:
            return False
        return self._sources.is_of_the_study(str(module.get("__name__")), code.co_filename)

    def _on_call(self, frame: FrameType, *_: Any) -> Any:
        code = frame.f_code
        record = self._record_of(code, frame.f_globals)
        if record is None:
            return None
        parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        passed = frame.f_locals
        record.note_call({name: passed[name] for name in parameters})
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
            record = sys.gettrace() and self._record_of(function.__code__, function.__globals__)
            if record:
                record.note_call(dict(zip(function.__code__.co_varnames, arguments, strict=False)) | keywords)
            began = time.perf_counter()
            returned = run(dispatcher, *arguments, **keywords)
            if record:
                self._on_return(record, began, returned)
            return returned

        return watched

    def _on_return(self, record: CallRecord, began: float, returned: Any) -> None:
        """The time counts from the end of the first call, which may compile or read files."""
        now = time.perf_counter()
        record.note_return(returned, now - began)
        record.watched_until = min(record.watched_until, now + WATCHING_S)
        self._see_whether_it_is_enough(record)

    def _see_whether_it_is_enough(self, record: CallRecord) -> None:
        now = time.perf_counter()
        if record.calls >= MIN_CALLS and now >= record.watched_until:
            record.watched_until = now + WATCHING_S / 10
            if self._likeliest() is record:
                self._on_enough()

"""Runs a script as its author does, and pauses it inside the call that begins its search.

Nothing is unwound: no `finally` runs, no temporary folder goes, and no `except` of the script's can get in the way. The
process serves its requests from within that call, and ends there. So a process runs one script, once.
"""

import ast
import linecache
import os
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple, NoReturn

from gridgap.models.scripts import named_function, prompts, surroundings
from gridgap.models.scripts.further_calls import Ahead, calls_an_optimiser
from gridgap.models.scripts.import_hook import ImportHook
from gridgap.models.scripts.notebook import Shell
from gridgap.models.scripts.optimisers import OPTIMISERS, Optimiser
from gridgap.models.scripts.repairs import HiddenModules, MovedFiles
from gridgap.models.scripts.repeated_calls import RepeatedCalls
from gridgap.models.scripts.script import Host, Resume, Script, Unreadable, Variables
from gridgap.models.scripts.search import Call, Guess, Moved, Search, name_of
from gridgap.models.scripts.sources import Sources
from gridgap.models.scripts.variable_names import variable_names
from gridgap.models.scripts.wrappers import diverted
from gridgap.models.tracebacks import described, place_of
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import UserCode
from gridgap.models.user_code.module_scope import ModuleScope


@dataclass
class Pause:
    call: Call
    search: Search
    #: Reads the call again, for a case that has other variables.
    read: Callable[[Variables], Search]
    sources: Sources
    finish: Callable[[Any], NoReturn]


class Stage(NamedTuple):
    """For a host that changes more of the script's surroundings, before it starts."""

    hook: ImportHook
    go_on_in_this_process: Callable[[], None]  # to be called in a fork


_pauses: list[Pause] = []
#: What a rehearsal has found, in place of a call at which to pause.
_guesses: list[Guess | Moved] = []


def paused() -> Pause:
    """For work that is sent to the process of a script."""
    return _pauses[-1]


def what_it_searches() -> Search | Guess | Moved:
    """Likewise. A rehearsal may have ended with no more than a guess."""
    return _guesses[-1] if _guesses else paused().search.without_code()


class _Switch:
    """Gets the calls that are waited for, while it `is_on`. It is off within such a call: inner ones do not count."""

    def __init__(self, script: Script, sources: Sources, host: Host, code: UserCode) -> None:
        self._script = script
        self._sources = sources
        self._host = host
        self._code = code
        self._process = os.getpid()
        self._turn = threading.RLock()
        self._passed_over: list[Any] = []
        self._hidden_modules = HiddenModules(sources)
        self.is_on = True
        self.resume: Resume | None = None
        self.before_pausing: list[Callable[[], None]] = []

    @property
    def calls(self) -> int:
        return len(self._passed_over)

    def __reduce__(self) -> NoReturn:
        """So it is passed over among the values that a diverted function holds."""
        raise TypeError("A script's switch stays in its process.")

    def go_on_in_this_process(self) -> None:
        self._process = os.getpid()

    def handle(
        self, real: Any, arguments: tuple[Any, ...], keywords: dict[str, Any], optimiser: Optimiser | None
    ) -> Any:
        """With no optimiser, `real` is the function that the case names."""
        starts_a_search = optimiser and not optimiser.is_the_function
        if starts_a_search and not self._sources.has(sys._getframe(2)):  # a library uses it for its own ends
            return real(*arguments, **keywords)
        call = Call(real, arguments, keywords, self._sources.place())
        if os.getpid() != self._process:
            self._host.fail(
                f"calls {name_of(real)} in a process of its own, at {call.place}, where gridgap cannot take it over. "
                "Have it make that call in its main process."
            )
        with self._turn:
            self.is_on = False
            try:
                return self._answer(call, optimiser)
            finally:
                self.is_on = True

    def _answer(self, call: Call, optimiser: Optimiser | None) -> Any:
        if self.resume:
            is_the_same = optimiser is None or call.real is paused().call.real
            return self.resume.on_call(call) if is_the_same or self.resume.hears_others else call.run()
        if optimiser and optimiser.is_the_function and call.real in self._passed_over:
            return call.run()
        if self.calls + 1 < self._script.call:
            self._passed_over.append(call.real)
            return call.run()
        self.resume = self._pause(call, optimiser)
        return self.resume.on_call(call)

    def _pause(self, call: Call, optimiser: Optimiser | None) -> Resume:
        for tidy in self.before_pausing:
            tidy()
        read = partial(self._read, call, optimiser)
        search = replace(read(self._script.variables), repairs=self._hidden_modules.notices)
        _pauses.append(Pause(call, search, read, self._sources, self._host.finish))
        for compiled in self._sources.compiled:  # a notebook's cells are in no file that is heard of
            self._code.note_compiled(compiled)
        self._code.function = paused().search.function
        return self._host.serve(self._code)

    def _read(self, call: Call, optimiser: Optimiser | None, variables: Variables) -> Search:
        called = optimiser.title if optimiser else self._script.function
        try:
            if optimiser is None:
                search = named_function.read(call, variables, self._script.vector)
                return replace(search, place=call.place, function_name=str(called))
            search = optimiser.read(call, variables)
        except Unreadable as why:
            self._host.fail(f"calls {called} at {call.place}, {why}")
        except Exception as error:
            said = f"{type(error).__name__}: {error}"
            self._host.fail(f"calls {called} at {call.place}, with arguments that cannot be read ({said}).")
        names = (
            search.names
            if any(search.names)
            else variable_names(search.written, search.parameter, len(search.ranges))
        )
        return replace(
            search,
            names=names,
            optimiser=optimiser.title,
            place=call.place,
            function_name=name_of(search.written),
        )


class _Watch:
    """For a search that is written by hand. It stops the script once that is sure to call no optimiser."""

    def __init__(self, script: Script, hook: ImportHook, switch: _Switch, serve: Callable[[], Any]) -> None:
        self._script = script
        self._sources = hook.sources
        self._switch = switch
        self._serve = serve
        self.calls = RepeatedCalls(hook, script.function, self._on_enough)
        switch.before_pausing.append(self.calls.stop)
        hook.sources.before_compiling.append(self._stop_if_it_is_no_use)

    def _stop_if_it_is_no_use(self, _: str, tree: ast.Module) -> None:
        """Watching slows a script down."""
        is_the_script = len(self._sources.trees) == 1
        if is_the_script and not self._script.function and calls_an_optimiser(tree):
            self.calls.stop()

    def _on_enough(self) -> None:
        ahead = Ahead(self._sources)
        if not self._script.function and (ahead.optimiser_calls() or ahead.has_unread_code()):
            self.calls.stop()
        elif self._switch.is_on:  # or else it is within an optimiser that is passed over
            self.serve_the_guess()

    def serve_the_guess(self) -> None:
        """If there is one."""
        if guess := self.calls.guess():
            self.calls.stop()
            _guesses.append(guess)
            self._serve()


def run_until_it_searches(
    script: Script, inputs: Inputs, host: Host, prepare: Callable[[Stage], None] | None = None
) -> NoReturn:
    folder = inputs.folder
    code = UserCode(inputs, ModuleScope(folder, inputs.working_folder, script.file))
    code.function = NotImplemented  # until the script is paused
    code.python_files = {folder / script.file}
    sources = Sources(folder)
    hook = ImportHook(sources)
    switch = _Switch(script, sources, host, code)
    printed = surroundings.ScriptOutput()
    switch.before_pausing.append(printed.stop)
    surroundings.prepare(hook, script.seed)
    prompts.answer_with(script.answers, folder, hook, host.fail)

    if script.function and script.variables:
        named_function.divert(script.function, sources, lambda real: diverted(real, switch, None))
    elif not script.function:
        for optimiser in OPTIMISERS:
            divert = partial(diverted, switch=switch, purpose=optimiser)
            hook.replace(optimiser.module, optimiser.attribute, partial(optimiser.stand_in, diverted=divert))
    is_watched = script.is_rehearsal and not (script.variables or script.is_sure_to_call_an_optimiser)
    watch = _Watch(script, hook, switch, partial(host.serve, code)) if is_watched else None
    moved_files = MovedFiles(script.files, inputs.working_folder, hook)
    switch.before_pausing.append(moved_files.stop_noting)

    def waits_for_the_function() -> bool:
        is_watching = watch is not None and watch.calls.is_on
        return switch.is_on and (is_watching or bool(script.function) or "deap" in sys.modules)

    surroundings.keep_pools_in_this_process(hook, waits_for_the_function)

    if prepare:
        prepare(Stage(hook, switch.go_on_in_this_process))

    main = sys.modules["__main__"] = ModuleType("__main__")
    error: BaseException | None = None
    try:
        with code.running():
            sys.argv += script.arguments
            sys.path.insert(1, str(inputs.working_folder))
            Shell(vars(main), sources, host.fail).run_file(folder / script.file, vars(main))
    except BaseException as raised:
        error = raised
    if switch.resume:
        host.finish(switch.resume.on_end(error))
    if watch and not switch.calls and not _is_a_failure(error):
        watch.serve_the_guess()
    if script.is_rehearsal and not switch.calls and (moved := moved_files.found_elsewhere()):
        _guesses.append(moved)
        host.serve(code)
    host.fail(_why_it_never_searched(script, switch.calls, error, printed.last_words()))


def _is_a_failure(error: BaseException | None) -> bool:
    return bool(error.code) if isinstance(error, SystemExit) else error is not None


def _why_it_never_searched(script: Script, calls: int, error: BaseException | None, last_words: str) -> str:
    awaited = script.function or "an optimiser"
    said = f" Its last words were: {last_words}" if last_words else ""
    if isinstance(error, SystemExit) and error.code:
        if isinstance(error.code, str):
            said = f" It said: {error.code}"
        return (
            f"exits at {place_of(error).removesuffix(': ')}, before it calls {awaited}.{_advice(error)}{said}"
        )
    if error and _is_a_failure(error):
        return f"fails before it calls {awaited}: {described(error).rstrip('.')}.{_advice(error)}"
    if calls:
        return f"calls {awaited} only {'once' if calls == 1 else f'{calls:,} times'}, but model.call is {script.call}."
    if script.function:
        how = "" if script.variables else " with changing numbers"
        return (
            f'ends without calling a function "{awaited}"{how}. See that this is its name after `def`. If the script '
            f'only defines it, leave out model.script and write function = "{script.file}:{awaited}".{said}'
        )
    return (
        "ends without calling an optimiser that gridgap knows, or any function again and again with other numbers. "
        f"If it only defines its cost, try `gridgap init --function {script.file}:NAME`. If it works that out in "
        f"the body of a loop, move those lines into a function of the sizes.{said}"
    )


def _advice(error: BaseException) -> str:
    """For a script that is run otherwise than its author runs it."""
    frames = traceback.extract_tb(error.__traceback__)
    # A script that exits has usually looked at its arguments on an earlier line.
    lines = (
        linecache.getlines(frames[-1].filename) if isinstance(error, SystemExit) else [frames[-1].line or ""]
    )
    if any("argv" in line for line in lines):
        return " If it needs arguments on its command line, list them in model.arguments."
    if isinstance(error, FileNotFoundError | ModuleNotFoundError):
        is_a_module = isinstance(error, ModuleNotFoundError)
        remedy = "Install what is missing. " if is_a_module else "model.files can say where a file is now. "
        return (
            f' {remedy}If it is meant to be run from another folder, say which, as in --set model.folder=".."'
        )
    return ""

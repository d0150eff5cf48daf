"""Pauses a script inside the call that begins its search.

Nothing is unwound: no `finally` runs, no temporary folder goes, and no `except` of the script's can get in the way. The
process serves its requests from within that call, and ends there.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

from gridgap.models.scripts import named_function, wrappers
from gridgap.models.scripts.optimisers import Optimiser
from gridgap.models.scripts.repairs import HiddenModules
from gridgap.models.scripts.script import Host, Resume, Script, Unreadable, Variables
from gridgap.models.scripts.search import Call, Search, name_of
from gridgap.models.scripts.sources import Sources
from gridgap.models.scripts.variable_names import variable_names
from gridgap.models.user_code.loader import NotLoaded, UserCode

if TYPE_CHECKING:
    from gridgap.models.scripts.parameters import ParameterSetter


@dataclass
class Pause:
    call: Call
    search: Search
    #: Reads the call again, for a case that has other variables.
    read: Callable[[Variables], Search]
    sources: Sources
    finish: Callable[[Any], NoReturn]


_pauses: list[Pause] = []


def paused() -> Pause:
    """For work that is sent to the process of a script."""
    return _pauses[-1]


class Switch:
    """Gets the calls that are waited for, while it `is_on`. It is off within such a call: inner ones do not count."""

    def __init__(
        self, script: Script, sources: Sources, host: Host, code: UserCode, setter: "ParameterSetter | None"
    ) -> None:
        self._setter = setter
        self._script = script
        self._sources = sources
        self._host = host
        self._code = code
        self._process = os.getpid()
        self._turn = threading.RLock()
        self._passed_over: list[Any] = []
        #: The first call of each of the script's further functions, in the order in which they were made.
        self._further_calls: dict[str, Call] = {}
        self._hidden_modules = HiddenModules(sources)
        self.is_on = True
        self.resume: Resume | None = None
        self.before_pausing: list[Callable[[], None]] = []

    @property
    def calls(self) -> int:
        return len(self._passed_over)

    @property
    def uncalled(self) -> list[str]:
        """The further functions that are still waited for."""
        return [name for name in self._script.also if name not in self._further_calls]

    def __reduce__(self) -> NoReturn:
        """So it is passed over among the values that a diverted function holds."""
        raise TypeError("A script's switch stays in its process.")

    def go_on_in_this_process(self) -> None:
        self._process = os.getpid()

    def handle(
        self, real: Any, arguments: tuple[Any, ...], keywords: dict[str, Any], purpose: Optimiser | str
    ) -> Any:
        """`purpose` is the optimiser, or else the name by which the case knows this function."""
        optimiser = purpose if isinstance(purpose, Optimiser) else None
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
                if purpose in self._script.also:
                    self._further_calls.setdefault(str(purpose), call)
                    return call.run()
                return self._answer(call, optimiser)
            finally:
                self.is_on = True

    def _answer(self, call: Call, optimiser: Optimiser | None) -> Any:
        if self.resume:
            is_the_same = optimiser is None or call.real is paused().call.real
            return self.resume.on_call(call) if is_the_same or self.resume.hears_others else call.run()
        if optimiser and optimiser.is_the_function and call.real in self._passed_over:
            return call.run()
        if self.calls + 1 < self._script.call or self.uncalled:
            self._passed_over.append(call.real)
            return call.run()
        self.resume = self._pause(call, optimiser)
        return self.resume.on_call(call)

    def _pause(self, call: Call, optimiser: Optimiser | None) -> Resume:
        for tidy in self.before_pausing:
            tidy()
        read = partial(self._read, call, optimiser)
        search = replace(read(self._script.variables), repairs=self._hidden_modules.notices)
        if self._setter:
            try:
                self._setter.settle_for_a_script(wrappers.calls_made_ready, has_searched=self.calls > 0)
            except NotLoaded as why:
                self._host.fail(str(why))
        if self._script.declared not in (None, search.declared):
            self._host.fail(
                f"holds another problem each time that it is run: the ranges or the limits that it passes at "
                f"{call.place} differ between two runs. If it draws random data, seed that, as in np.random.seed(1)."
            )
        _pauses.append(Pause(call, search, read, self._sources, self._host.finish))
        for compiled in self._sources.compiled:  # a notebook's cells are in no file that is heard of
            self._code.note_compiled(compiled)
        self._code.function = paused().search.function
        return self._host.serve(self._code)

    def _read(self, call: Call, optimiser: Optimiser | None, variables: Variables) -> Search:
        if optimiser is None:
            return self._read_by_hand(call, variables)
        with self._reading(optimiser.title, call):
            search = optimiser.read(call, variables)
        names = search.names
        if not any(names):
            names = variable_names(search.written, search.parameter, len(search.ranges))
        function_name = name_of(search.written)
        return replace(
            search, names=names, optimiser=optimiser.title, place=call.place, function_name=function_name
        )

    def _read_by_hand(self, call: Call, variables: Variables) -> Search:
        name, vector = str(self._script.function), self._script.vector
        with self._reading(name, call):
            search = named_function.read(call, variables, vector)
        further = {}
        for further_name, further_call in self._further_calls.items():
            with self._reading(further_name, further_call):
                has_the_vector = vector in further_call.signature.parameters
                read = named_function.read(further_call, variables, vector if has_the_vector else None)
            further[further_name] = read.function
        if further:
            search = replace(
                search, function=wrappers.with_scores(search.function, further), takes_a_swarm=False
            )
        return replace(search, place=call.place, function_name=name)

    @contextmanager
    def _reading(self, called: str, call: Call) -> Iterator[None]:
        try:
            yield
        except Unreadable as why:
            self._host.fail(f"calls {called} at {call.place}, {why}")
        except Exception as error:
            said = f"{type(error).__name__}: {error}"
            self._host.fail(f"calls {called} at {call.place}, with arguments that cannot be read ({said}).")

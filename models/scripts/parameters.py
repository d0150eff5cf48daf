"""Gives a function its parameters, in the process that loads it from a file, a module or a script."""

import importlib
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

from gridgap.models.scripts.import_hook import ImportHook
from gridgap.models.scripts.sources import Sources
from gridgap.models.user_code.further_arguments import Argument, Callee, further_arguments, words_for
from gridgap.models.user_code.loader import NotLoaded, UserCode
from gridgap.models.user_code.name_flow import NameFlow, NamesRead
from gridgap.models.user_code.parameter_names import ParameterNames, Settled, TopLevel
from gridgap.models.user_code.parameter_values import Refused
from gridgap.models.user_code.places import file_of, is_users
from gridgap.models.user_code.set_assignments import SetAssignments

#: numba's cache on the disk knows a function by its text. It would hand back, and keep, code with other values.
_CACHING = (
    ("numba.core.dispatcher", "Dispatcher.enable_caching"),
    ("numba.np.ufunc.ufuncbuilder", "UFuncDispatcher.enable_caching"),
    ("numba.core.ccallback", "CFunc.enable_caching"),
)


class OwnSources(Sources):
    """Of a function in a file or a module: the user's files, and those of the installed `packages`."""

    def __init__(self, folder: Path, packages: set[str]) -> None:
        super().__init__(folder)
        self._packages = packages

    def is_of_the_study(self, module: str, file: str | None) -> bool:
        return bool(file) and (is_users(str(file)) or module.partition(".")[0] in self._packages)


class ParameterSetter:
    """It is made before the user's code runs. See `SetAssignments` for the arguments."""

    #: That of this process, for work that is sent to it.
    current: "ParameterSetter"

    def __init__(self, values: Mapping[str, Any], watches_all: bool, hook: ImportHook) -> None:
        self._values = values
        self.sources = hook.sources
        self._assignments = SetAssignments(values, watches_all)
        self.sources.before_compiling.append(self._assignments.change)
        for module, attribute in _CACHING:
            hook.replace(module, attribute, lambda _: lambda _: None)
        ParameterSetter.current = self

    def settle_for_a_function(self, code: UserCode, name: str) -> None:
        """Once its file has run. Its arguments are bound to it."""
        words = {name.partition(".")[0]}
        keywords = {}

        def give(argument: Argument, value: Any) -> None:
            keywords[argument.name] = value
            with suppress(Refused):  # a compiled function has the keyword alone
                argument.set_default(value)

        with code.running():
            arguments = further_arguments(Callee(code.function), partials_pass=False)
            self._settle(arguments, words, [], give)
        if keywords:
            code.function = partial(code.function, **keywords)

    def settle_for_a_script(self, callees: Sequence[Callee], has_searched: bool) -> None:
        """Once it is paused at the call that names these functions."""
        frames = list(self.sources.frames())
        variables: dict[str, Any] = {}
        for frame in reversed(frames):
            variables |= frame.f_globals | dict(frame.f_locals)
        words = {word for callee in callees for word in words_for(callee, variables)}
        arguments = [
            argument for callee in callees for argument in further_arguments(callee, partials_pass=True)
        ]
        self._settle(arguments, words, frames, Argument.set_default, has_searched)

    def _settle(
        self,
        arguments: list[Argument],
        words: set[str],
        paused_in: list[FrameType],
        give: Callable[[Argument, Any], None],
        has_searched: bool = False,
    ) -> None:
        if not all(
            self._assignments.runs_of(name) or _has_argument(arguments, name) for name in self._values
        ):
            self._import_what_the_function_will(self._flow(paused_in).reach_of(words))
        top_level = TopLevel(self._assignments, self._flow(paused_in), words, bool(paused_in), has_searched)
        self._names = ParameterNames(arguments, top_level)
        self.settled: Settled = self._names.settle(self._values, give)
        if self.settled.faults:
            raise NotLoaded("\n  ".join(["cannot take its parameters:", *self.settled.faults]))

    def _import_what_the_function_will(self, read: NamesRead) -> None:
        """A name may be that of a helper module which the function imports only when it is called."""
        for module in read.modules_imported_within:
            if self.sources.may_be_of_the_study(module):
                with suppress(Exception):  # which the function will meet itself
                    importlib.import_module(module)

    def _flow(self, paused_in: list[FrameType]) -> NameFlow:
        imported = {file_of(module) or "" for name, module in list(sys.modules.items()) if name != "__main__"}
        paused_at = {(frame.f_code.co_filename, frame.f_code.co_name): frame.f_lineno for frame in paused_in}
        return NameFlow(self.sources.trees, imported, paused_at)

    def possible(self) -> dict[str, Any]:
        """An argument that has been set is listed with that value, and not with its default."""
        return {name: self.settled.in_use.get(name, value) for name, value in self._names.possible().items()}


def _has_argument(arguments: list[Argument], name: str) -> bool:
    return any(name in (argument.name, argument.full_name) for argument in arguments)

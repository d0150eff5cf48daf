"""Runs a script as its author does, until it begins to search. A process runs one script, once."""

import ast
import sys
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from gridgap.models.scripts import named_function, prompts, surroundings
from gridgap.models.scripts.failures import is_a_failure, why_it_never_searched
from gridgap.models.scripts.further_calls import Ahead, calls_an_optimiser
from gridgap.models.scripts.import_hook import ImportHook
from gridgap.models.scripts.notebook import Shell
from gridgap.models.scripts.optimisers import OPTIMISERS
from gridgap.models.scripts.pausing import Switch, paused
from gridgap.models.scripts.repairs import MovedFiles
from gridgap.models.scripts.repeated_calls import RepeatedCalls
from gridgap.models.scripts.script import Host, Script
from gridgap.models.scripts.search import Guess, Moved, Search
from gridgap.models.scripts.sources import Sources
from gridgap.models.scripts.wrappers import diverted
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import UserCode
from gridgap.models.user_code.module_scope import ModuleScope

if TYPE_CHECKING:
    from gridgap.models.scripts.parameters import ParameterSetter


class Stage(NamedTuple):
    """For a host that changes more of the script's surroundings, before it starts."""

    hook: ImportHook
    go_on_in_this_process: Callable[[], None]  # to be called in a fork


#: What a rehearsal has found, in place of a call at which to pause.
_guesses: list[Guess | Moved] = []


def what_it_searches() -> Search | Guess | Moved:
    """For work that is sent to its process. A rehearsal may have ended with no more than a guess."""
    return _guesses[-1] if _guesses else paused().search.without_code()


class _SearchWatch:
    """For a search that is written by hand. It stops the script once that is sure to call no optimiser."""

    def __init__(self, script: Script, hook: ImportHook, switch: Switch, serve: Callable[[], Any]) -> None:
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
    script: Script,
    inputs: Inputs,
    host: Host,
    prepare: Callable[[Stage], None] | None = None,
    make_setter: "Callable[[ImportHook], ParameterSetter] | None" = None,
) -> NoReturn:
    folder = inputs.folder
    code = UserCode(inputs, ModuleScope(folder, inputs.working_folder, script.file))
    code.function = NotImplemented  # until the script is paused
    code.python_files = {folder / script.file}
    sources = Sources(folder)
    hook = ImportHook(sources)
    switch = Switch(script, sources, host, code, make_setter(hook) if make_setter else None)
    printed = surroundings.ScriptOutput()
    switch.before_pausing.append(printed.stop)
    surroundings.prepare(hook, script.seed)
    prompts.answer_with(script.answers, folder, hook, host.fail)

    if script.function and script.variables:
        named_function.divert(
            [script.function, *script.also], sources, lambda real, name: diverted(real, switch, name)
        )
    elif not script.function:
        for optimiser in OPTIMISERS:
            divert = partial(diverted, switch=switch, purpose=optimiser)
            hook.replace(optimiser.module, optimiser.attribute, partial(optimiser.stand_in, diverted=divert))
    is_watched = script.is_rehearsal and not (script.variables or script.is_sure_to_call_an_optimiser)
    watch = _SearchWatch(script, hook, switch, partial(host.serve, code)) if is_watched else None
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
    moved = moved_files.found_elsewhere() if script.is_rehearsal and not switch.calls else None
    has_missed_its_optimiser = moved and any(map(calls_an_optimiser, sources.trees.values()))
    if watch and not (switch.calls or is_a_failure(error) or has_missed_its_optimiser):
        watch.serve_the_guess()
    if moved:
        _guesses.append(moved)
        host.serve(code)
    if switch.calls and switch.uncalled and not is_a_failure(error):
        host.fail(f"makes no call of its own to {switch.uncalled[0]}, which model.also names.")
    host.fail(why_it_never_searched(script, switch.calls, error, printed.last_words()))

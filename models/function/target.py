"""Where a function is, and how a process of its own loads it."""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from gridgap.models.function.answers import Stopped
from gridgap.models.function.fellow_answers import FellowAnswers
from gridgap.models.function.octave import Octave
from gridgap.models.function.programs import ExternalProgram, files_behind
from gridgap.models.scripts.script import Host
from gridgap.models.tracebacks import described
from gridgap.models.user_code.input_kinds import COMMAND_LINE, FILE
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import NotLoaded, UserCode, load_file, load_module, watched
from gridgap.models.user_code.places import is_users
from gridgap.models.user_code.program_folders import ProgramFolders

if TYPE_CHECKING:
    from gridgap.models.scripts.import_hook import ImportHook
    from gridgap.models.scripts.parameters import ParameterSetter
    from gridgap.models.scripts.running import Stage

#: These prepare a process that imports the user's files anew, and so lacks the parameters' values. A fork has them.
_SPAWNING = ("multiprocessing.spawn", "joblib.externals.loky.backend.spawn", "loky.backend.spawn")


def _refuse_to_spawn(*_: Any, **__: Any) -> NoReturn:
    raise Stopped(
        "starts a process that would import its files anew, and so lack the values of model.parameters. Have it work "
        "in one process, as with n_jobs=1 or a plain map, since gridgap shares out the designs itself."
    )


@dataclass(frozen=True)
class Target:
    kind: str  # "file", "module", "script", "octave", "command", or "object" for a function that was handed over
    shown: str  # its name in messages
    inputs: Inputs  # what it rests on, as far as that is known yet
    what: Any  # a file's name, a module's, the `Script`, the command's words, or the function
    name: str = ""  # of the function in its file or module
    expected: int = 0  # how many unnamed numbers the case speaks of
    scores: tuple[str, ...] = ()  # their names, if it gives any
    fellow_answers: FellowAnswers | None = None  # of a script, from another process
    #: The value of each, by name. None keeps the script's own.
    parameters: dict[str, Any] = field(default_factory=dict)
    seeks_parameters: bool = False  # whether it is loaded to learn which it could have

    @property
    def folder(self) -> Path:
        """In which it runs."""
        return self.inputs.folder

    @property
    def is_python(self) -> bool:
        return self.kind in ("file", "module", "script", "object")

    def subject(self, is_loaded: bool) -> str:
        """With which a message about it opens."""
        if self.kind == "script" and not is_loaded:
            return f"The script {self.what.file}"
        return f"The function {self.shown}"

    def _wherever_it_lies(self, word: str) -> str:
        """A whole path in a command counts from the command's folder, and that of an installed program not at all."""
        if not os.path.isabs(word):
            return word
        return self.inputs.name_of(FILE, word) if is_users(word) else Path(word).name

    def run(self, host: Host) -> None:
        """Load it and have it served. This changes the process's folder."""
        if self.kind == "script":
            self.run_the_script(host)
        host.serve(self.load())

    def run_the_script(self, host: Host, prepare: "Callable[[Stage], None] | None" = None) -> NoReturn:
        from gridgap.models.scripts.running import run_until_it_searches

        make_setter = self._parameter_setter if self.parameters or self.seeks_parameters else None
        run_until_it_searches(self.what, self.inputs, host, prepare, make_setter)

    def _parameter_setter(self, hook: "ImportHook") -> "ParameterSetter":
        from gridgap.models.scripts.parameters import ParameterSetter

        if any(value is not None for value in self.parameters.values()):
            for module in _SPAWNING:
                hook.replace(module, "get_preparation_data", lambda _: _refuse_to_spawn)
        return ParameterSetter(self.parameters, self.seeks_parameters, hook)

    def _load_with_parameters(self) -> UserCode:
        """An installed package counts as the user's own if it has the function, or opens a parameter's name."""
        from gridgap.models.scripts.import_hook import ImportHook
        from gridgap.models.scripts.parameters import OwnSources

        dotted = [name for name in self.parameters if "." in name] + [self.what] * (self.kind == "module")
        sources = OwnSources(self.folder, {name.partition(".")[0] for name in dotted})
        setter = self._parameter_setter(ImportHook(sources))
        if self.kind == "file":
            code = load_file(self.folder / self.what, self.name, self.inputs, sources.compile_file)
        else:
            code = load_module(self.what, self.name, self.inputs)
        setter.settle_for_a_function(code, self.name)
        return code

    def check_that_it_is_the_same(self, code: UserCode) -> None:
        if self.fellow_answers:
            self.fellow_answers.check(code.function)

    def load(self) -> UserCode:
        try:
            os.chdir(self.folder)
            if self.kind in ("file", "module") and (self.parameters or self.seeks_parameters):
                return self._load_with_parameters()
            if self.kind == "file":
                return load_file(self.folder / self.what, self.name, self.inputs)
            if self.kind == "module":
                return load_module(self.what, self.name, self.inputs)
            if self.kind == "object":
                return watched(pickle.loads(self.what), self.inputs)
            if self.kind == "octave":
                return watched(Octave(self.folder / self.what, self.expected, self.scores), self.inputs)
            return watched(ExternalProgram(self.what, self.expected), self.inputs)
        except NotLoaded as why:
            raise Stopped(str(why)) from None
        except Exception as error:
            raise Stopped(f"failed as it was loaded: {described(error)}") from None

    @contextmanager
    def first_calls(self) -> Iterator[None]:
        """Around loading it and calling it for the first time, after which its inputs are known in the main."""
        if self.is_python:
            yield
            self.inputs.finish_loading()
        else:
            if self.kind == "command":
                self.inputs.note(COMMAND_LINE, repr([self._wherever_it_lies(word) for word in self.what]))
            folders = ProgramFolders(self.folder, self.what if self.kind == "command" else [self.what])
            yield
            folders.finish_loading(self.inputs)

    def text_digest(self, code: UserCode) -> str:
        """Of its source files, just after they are loaded. It is in the fingerprint by which older studies resume."""
        if self.kind == "octave":
            files = sorted(self.folder.glob("*.m"))
        elif self.kind == "command":
            files = files_behind(self.what, self.folder)
        else:
            files = sorted(code.python_files, key=lambda path: path.name)
        texts = [file.read_bytes().replace(b"\r\n", b"\n") for file in files]
        return hashlib.sha256(b"".join(texts)).hexdigest()

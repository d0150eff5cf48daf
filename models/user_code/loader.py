"""The one loader of users' Python: a function in a file or a module, or one that is handed over. Loading runs it."""

import hashlib
import importlib
import inspect
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, module_from_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from gridgap.models.errors import suggest
from gridgap.models.tracebacks import described
from gridgap.models.user_code.file_watch import FileWatch, listen_with, note_what_was_missed, unwatched
from gridgap.models.user_code.held_values import HeldValues
from gridgap.models.user_code.imports import compiled_file, imported_by, version_of, words_in
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.module_scope import ModuleScope
from gridgap.models.user_code.places import file_of, is_users_module

#: A message offers at most this many of a module's functions.
MAX_SUGGESTIONS = 40

#: The code that is running, after any that has called into gridgap and waits. None stands for gridgap itself.
_running: list["UserCode | None"] = [None]
_switching = threading.RLock()


class NotLoaded(Exception):
    """Why not, in words that follow the function's name."""


class UserCode:
    """A user's function with all that belongs to it. Call it, or use `function` inside `running`."""

    function: Callable[..., Any]
    name = ""  # in messages and results
    #: A short digest of its own text, by which results and older studies know it.
    text_digest = ""

    def __init__(self, inputs: Inputs, scope: ModuleScope | None = None) -> None:
        self.inputs = inputs
        #: The files of the modules that loading it has run.
        self.python_files: set[Path] = set()
        self._scope = scope
        can_go_there = scope is not None and inputs.working_folder.is_dir()
        self._watch = FileWatch(inputs, inputs.working_folder if can_go_there else Path.cwd())
        #: The calling program's own modules that this code imports too, and so shares with it.
        self._shared_modules: dict[str, ModuleType] = {}
        self._words: set[str] = set()  # of its files, which tell what it takes from those modules

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        with self.running():
            return self.function(*arguments, **keywords)

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """`inspect` follows this to the function's signature."""
        return self.function

    @contextmanager
    def running(self) -> Iterator[None]:
        """In its folder and with its modules, while the files that it opens are noted."""
        with _turn_of(self):
            try:
                yield
            except Exception as error:
                note_what_was_missed(error)
                raise
            finally:
                self.catch_up()

    def catch_up(self) -> None:
        """While it is running: note what its latest call has shown, beyond the files that were opened."""
        with unwatched():
            self._watch.look_at_databases()
            while self._watch.new_sources:
                with suppress(OSError, SyntaxError, ValueError):
                    self.note_compiled(compiled_file(Path(self._watch.new_sources.pop())))

    def note_compiled(self, compiled: CodeType) -> None:
        """A piece of its text, for the packages that this imports."""
        self._words |= words_in(compiled)
        with unwatched():
            self._note_modules(imported_by(compiled))

    def _note_modules(self, names: list[str]) -> None:
        own = self._scope.own_modules() if self._scope else {}
        for name in names:
            if version := version_of(name, self.inputs.folder):
                self.inputs.note_package(name, version)
            elif name not in own and is_users_module(sys.modules.get(name)):
                self._shared_modules[name] = sys.modules[name]

    def hold(self, held: HeldValues) -> None:
        self.inputs.held = held
        with unwatched():
            self._note_modules(held.imported)
            for file in held.users_files:
                self.inputs.note_file(file)

    # Sending it to a worker.

    def __getstate__(self) -> dict[str, Any]:
        """The user's modules go by value, so that a worker on another machine needs no copy of them."""
        import cloudpickle

        with _turn_of(self):
            modules = list(self._scope.own_modules().values()) if self._scope else []
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            try:
                function = cloudpickle.dumps(self.function)
            finally:
                for module in modules:
                    with suppress(ValueError):  # it was listed under two names
                        cloudpickle.unregister_pickle_by_value(module)
        return {
            "inputs": self.inputs,
            "scope": self._scope,
            "function": function,
            "name": self.name,
            "text_digest": self.text_digest,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        UserCode.__init__(self, state["inputs"], state["scope"])
        self.name = state["name"]
        self.text_digest = state["text_digest"]
        with self.running():
            self.function = pickle.loads(state["function"])


@contextmanager
def _turn_of(code: UserCode | None) -> Iterator[None]:
    """Only one piece of code has its scope and its watch at a time. Threads may end their turns in any order."""
    with _switching:
        _switch(_running[-1], code)
        _running.append(code)
    try:
        yield
    finally:
        with _switching:
            latest = _running[-1]
            del _running[max(place for place, entry in enumerate(_running) if entry is code)]
            _switch(latest, _running[-1])


def _switch(old: UserCode | None, new: UserCode | None) -> None:
    if old is new:
        return
    listen_with(None)  # or the way back to the caller's folder might be led into the copy of a bundle
    if old and old._scope:
        old._scope.leave()
    if new and new._scope:
        new._scope.enter()
    listen_with(new._watch if new else None)


@contextmanager
def outside_users_code() -> Iterator[None]:
    """For what gridgap does in its own folder and with its own path, though a user's algorithm may have asked."""
    with _turn_of(None):
        yield


# Loading.


def _text_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def load_file(
    path: Path, name: str, inputs: Inputs, compiler: Callable[[Path], CodeType] = compiled_file
) -> UserCode:
    """The file runs under its own name, as an import would, so that its `if __name__ == "__main__"` stays unrun."""
    code = UserCode(inputs, ModuleScope(path.parent, inputs.working_folder, path.name))
    with _loading(), code.running():
        compiled = compiler(path)
        code.name = f"{path.name}:{name}"
        code.text_digest = _text_digest(decode_source(path.read_bytes()))
        is_free = path.stem.isidentifier() and path.stem not in sys.modules
        module = module_from_spec(ModuleSpec(path.stem if is_free else f"_script_{code.text_digest}", None))
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        exec(compiled, vars(module))
    return _with_function(code, module, name)


def load_module(module_name: str, name: str, inputs: Inputs) -> UserCode:
    """It is looked for in the folder of the inputs first. Its own file counts even if it is installed."""
    code = UserCode(inputs, ModuleScope(inputs.folder, inputs.folder, module_name))
    with _loading(), code.running():
        module = importlib.import_module(module_name)
        code._note_modules([module_name.partition(".")[0]])
    if module.__file__:
        inputs.note_file(module.__file__)
    return _with_function(code, module, name)


@contextmanager
def _loading() -> Iterator[None]:
    """What the code prints stays out of the command's output."""
    importlib.invalidate_caches()  # its helpers may be newer than Python's list of the folder
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        raise NotLoaded(f"failed as it was loaded: {described(error)}") from None


def _with_function(code: UserCode, module: ModuleType, name: str) -> UserCode:
    """Its name may be dotted, as that of a method is."""
    reached: Any = module
    for part in name.split("."):
        if not hasattr(reached, part):
            members = getattr(reached, "__dict__", {})
            names = [key for key, value in members.items() if callable(value) and not key.startswith("_")]
            advice = suggest(part, names[:MAX_SUGGESTIONS])
            raise NotLoaded(f'cannot be loaded: there is no function "{part}". {advice}')
        reached = getattr(reached, part)
    if not callable(reached):
        raise NotLoaded("is not a function.")
    code.function = reached
    files = map(file_of, [module, *(code._scope.modules.values() if code._scope else ())])
    code.python_files = {Path(file) for file in files if file and file.endswith(".py")}
    if code._shared_modules:
        code.hold(HeldValues(dict(code._shared_modules), words=set(code._words)))
    return code


def watched(function: Callable[..., Any], inputs: Inputs) -> UserCode:
    """A function that is already in this process runs where it is, among the modules of the calling program."""
    code = UserCode(inputs)
    code.function = function
    return code


def handed_over(function: Callable[..., Any], is_called_afresh: bool = False) -> UserCode:
    """See `HeldValues` for `is_called_afresh`."""
    inner = function.func if isinstance(function, partial) else function
    code = watched(function, Inputs(Path.cwd()))
    code.name = name_of(function)
    code.text_digest = text_digest_of(function)
    code.hold(HeldValues({name_of(inner): function}, is_called_afresh))
    _travel_by_value(inspect.getmodule(inner))
    return code


def name_of(function: object) -> str:
    return getattr(function, "__name__", type(function).__name__)


def text_digest_of(function: Any) -> str:
    """Of its source or, where it was typed at a prompt, its bytecode; and of the plain values that it holds."""
    inner = function.func if isinstance(function, partial) else function
    held = [*getattr(function, "args", ())]
    for cell in reversed(getattr(inner, "__closure__", None) or ()):
        with suppress(ValueError):  # the variable has no value yet
            held.insert(0, cell.cell_contents)
    plain_values = repr([value for value in held if isinstance(value, int | float | str)])
    with suppress(OSError, TypeError):
        return _text_digest(inspect.getsource(inner) + plain_values)
    compiled = getattr(inner, "__code__", None)
    if compiled is None:
        return _text_digest(name_of(inner) + plain_values)
    constants = [constant for constant in compiled.co_consts if not inspect.iscode(constant)]
    return _text_digest(compiled.co_code.hex() + repr(constants) + plain_values)


def _travel_by_value(module: ModuleType | None) -> None:
    """Have the module that a function was handed over from pickled whole."""
    import cloudpickle

    if module and is_users_module(module) and module.__name__ != "__main__":
        cloudpickle.register_pickle_by_value(module)

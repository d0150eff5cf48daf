"""Two slips that stop many a published script on any machine but its author's, and that have one reading only.

A repair is made only where the script would otherwise fail, and its user is told of it.
"""

import ast
import builtins
import io
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from pathlib import Path, PureWindowsPath
from types import FunctionType, ModuleType
from typing import Any

from gridgap.models.notices import Kind, Notice
from gridgap.models.scripts.import_hook import ImportHook
from gridgap.models.scripts.search import Moved
from gridgap.models.scripts.sources import Sources, line_in
from gridgap.models.user_code.file_watch import unwatched
from gridgap.models.user_code.places import is_a_study, is_users

#: A file that has moved is sought in this many folders at most.
MAX_FOLDERS = 2000
#: So many of the paths that a script has missed are kept: the latest.
MAX_MISSED = 100
#: The name of `HiddenModules.lend`, among the built-in ones.
_LEND = "__gridgap_lends__"


class MovedFiles:
    """Reads each of `files` in place of the path that the script gives, and notes the others that it misses.

    A key is the script's own text for the path or, if that is absolute and within `folder`, the rest of it from there.
    A value starts from `folder`. Compiled code that opens a file by itself is not reached.
    """

    def __init__(self, files: Mapping[str, str], folder: Path, hook: ImportHook) -> None:
        self._files = files
        self._folder = folder
        self._sources = hook.sources
        self._missed: deque[str] = deque(maxlen=MAX_MISSED)
        self._real_open = io.open
        self._real_stat = os.stat
        builtins.open = io.open = self._open
        os.stat = self._stat
        # `loadtxt` has kept Python's `open` as it was.
        hook.replace("numpy.lib._datasource", "open", lambda real: partial(self._reading, real))

    def stop_noting(self) -> None:
        """The function may read files as it is called, so those that have moved stay so."""
        if not self._files and io.open == self._open:  # or else something has been built on it
            builtins.open = io.open = self._real_open
            os.stat = self._real_stat

    def _key(self, path: Any) -> str | None:
        if not isinstance(path, str | os.PathLike):
            return None
        text = os.fsdecode(path)
        return (
            Path(text).relative_to(self._folder).as_posix()
            if Path(text).is_relative_to(self._folder)
            else text
        )

    def _reading(self, real: Callable[..., Any], path: Any, *arguments: Any, **keywords: Any) -> Any:
        key = self._key(path) if self._files else None
        if key and key in self._files:
            return real(os.path.join(self._folder, self._files[key]), *arguments, **keywords)
        try:
            return real(path, *arguments, **keywords)
        except FileNotFoundError:
            if (key := self._key(path)) and not _is_within_an_import(self._sources):
                self._missed.append(key)
            raise

    def _open(self, file: Any, mode: str = "r", *arguments: Any, **keywords: Any) -> Any:
        if set(mode) & set("wax+"):
            return self._real_open(file, mode, *arguments, **keywords)
        return self._reading(self._real_open, file, mode, *arguments, **keywords)

    def _stat(self, path: Any, **keywords: Any) -> Any:
        return self._reading(self._real_stat, path, **keywords)

    def found_elsewhere(self) -> Moved | None:
        """The last file that it missed of which the folder has one namesake, in any case of letters, and where."""
        missed = list(self._missed)
        namesakes: dict[str, list[Path]] = {}
        with unwatched():
            for path in self._files_within():
                namesakes.setdefault(path.name.casefold(), []).append(path)
        for key in reversed(missed):
            found = namesakes.get(PureWindowsPath(key).name.casefold(), [])
            if len(found) == 1 and key not in self._files and not os.path.exists(key):
                return Moved(key, found[0].relative_to(self._folder).as_posix())
        return None

    def _files_within(self) -> Iterator[Path]:
        for folder, inner, names in islice(os.walk(self._folder), MAX_FOLDERS):
            inner[:] = [name for name in inner if _may_hold_data(Path(folder, name))]
            yield from (Path(folder, name) for name in names if not name.endswith(".py"))


def _may_hold_data(folder: Path) -> bool:
    return not folder.name.startswith(".") and is_users(str(folder)) and not is_a_study(folder)


def _is_within_an_import(sources: Sources) -> bool:
    """Of a library, which looks for many a file of its own."""
    frame: Any = sys._getframe()
    while frame and frame.f_code.co_filename not in sources.trees:
        if frame.f_code.co_name == "<module>":
            return True
        frame = frame.f_back
    return False


def _attributes_used(tree: ast.Module, name: str, hiding: ast.stmt) -> list[str]:
    """Those of this name that may be read once it is hidden.

    None if the script sets one: that changes the function, and the module would not hear of it.
    """
    earlier = tree.body[: tree.body.index(hiding)]
    definitions = [
        node
        for statement in earlier
        for node in ast.walk(statement)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
    ]
    uses = [
        node
        for part in (*definitions, *tree.body[len(earlier) :])
        for node in ast.walk(part)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == name
    ]
    are_only_read = all(isinstance(use.ctx, ast.Load) for use in uses)
    return sorted({use.attr for use in uses}) if are_only_read else []


class HiddenModules:
    """After `import model as search` and `from scipy.optimize import search`, `search.cost` is the module's.

    The function is lent the module's attributes as they are then. So nothing is mended if the module may set one anew.
    """

    def __init__(self, sources: Sources) -> None:
        self.notices: list[Notice] = []
        self._sources = sources
        setattr(builtins, _LEND, self.lend)
        sources.before_compiling.append(self._mend)

    def _mend(self, file: str, tree: ast.Module) -> None:
        modules: dict[str, str] = {}
        for statement in list(tree.body):
            if isinstance(statement, ast.Import):
                modules |= {alias.asname or alias.name: alias.name for alias in statement.names}
            elif isinstance(statement, ast.ImportFrom):
                for name in modules.keys() & {alias.asname or alias.name for alias in statement.names}:
                    used = _attributes_used(tree, name, statement)
                    place = line_in(file, statement.lineno)
                    lending = ast.parse(
                        f"{_LEND}({name}, {name!r}, {modules[name]!r}, {used}, {place!r})"
                    ).body[0]
                    for node in ast.walk(lending):
                        ast.copy_location(node, statement)
                    tree.body.insert(tree.body.index(statement) + 1, lending)

    def _may_set_anew(self, module: ModuleType) -> set[str]:
        """The names that its functions declare `global`."""
        tree = self._sources.trees.get(getattr(module, "__file__", ""))
        nodes = ast.walk(tree) if tree else ()
        return {name for node in nodes if isinstance(node, ast.Global) for name in node.names}

    def lend(self, function: Any, name: str, module_name: str, used: list[str], place: str) -> None:
        module = sys.modules[module_name]
        lacking = [
            attribute for attribute in used if hasattr(module, attribute) and not hasattr(function, attribute)
        ]
        if lacking and type(function) is FunctionType and self._may_set_anew(module).isdisjoint(lacking):
            vars(function).update({attribute: getattr(module, attribute) for attribute in lacking})
            text = (
                f"As it stands, the script fails: {place} hides the module {module_name} behind a function that is "
                f"also called {name}. gridgap takes {' and '.join(lacking)} from that module. "
                "Give one of the two another name."
            )
            self.notices.append(Notice(text, Kind.INPUT, place))

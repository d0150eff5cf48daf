"""Where a running script may yet call an optimiser, by its text. To run it on and see could take hours.

What lies ahead is the rest of each function that is running, the whole of each loop that it is in, and every function
of the study that these name. Functions are told apart by their names alone, so this says "may".
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress

from gridgap.models.scripts.optimisers import OPTIMISERS
from gridgap.models.scripts.sources import Sources, line_in

_LOOPS = (ast.For, ast.While, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)
_RUN_MAGIC = "get_ipython().run_line_magic('run'"

#: A part of a file's tree, with the name of that file.
Piece = tuple[str, ast.AST]


class Imports:
    """What the names that some trees import stand for, as "scipy.optimize.minimize"."""

    def __init__(self, trees: Collection[ast.AST]) -> None:
        self._full_names: dict[str, str] = {}
        self._starred: list[str] = []
        for node in (node for tree in trees for node in ast.walk(tree)):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    package = alias.name.partition(".")[0]
                    self._full_names[alias.asname or package] = alias.name if alias.asname else package
            elif isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
                self._starred.append(node.module or "")
            elif isinstance(node, ast.ImportFrom):
                self._full_names |= {
                    one.asname or one.name: f"{node.module}.{one.name}" for one in node.names
                }
        self._libraries = {name.partition(".")[0] for name in (*self._full_names.values(), *self._starred)}

    def last_name(self, name: str) -> str:
        """What it is called where it is defined."""
        return self._full_names.get(name, name).rpartition(".")[2]

    def is_an_optimisers(self, call: ast.Call) -> bool:
        first, *rest = ast.unparse(call.func).split(".")
        is_imported = first in self._full_names
        full_names = (
            [self._full_names[first]] if is_imported else [f"{star}.{first}" for star in self._starred]
        )
        full_names = [".".join([name, *rest]) for name in full_names]
        for optimiser in OPTIMISERS:
            library = optimiser.module.partition(".")[0]
            owner, _, name = optimiser.attribute.rpartition(".")
            if not owner and f"{optimiser.module}.{name}" in full_names:
                return True
            is_of_another_library = is_imported and not full_names[0].startswith(library)
            if owner and rest[-1:] == [name] and library in self._libraries and not is_of_another_library:
                alias = [getattr(argument, "value", None) for argument in call.args[:1]]
                if not optimiser.is_the_function or alias == [optimiser.name]:
                    return True
        return False


def calls_an_optimiser(tree: ast.AST) -> bool:
    imports = Imports([tree])
    return any(isinstance(node, ast.Call) and imports.is_an_optimisers(node) for node in ast.walk(tree))


def _after(node: ast.AST, line: int) -> Iterator[ast.AST]:
    """What may run once the statement on this line is done, within the same function."""
    if isinstance(node, _LOOPS):
        yield node
    for _, field in ast.iter_fields(node):
        children = field if isinstance(field, list) else [field]
        for position, child in enumerate(children):
            first = getattr(child, "lineno", None)
            if first is not None and first <= line <= child.end_lineno:
                yield from _after(child, line)
                if isinstance(child, ast.stmt):
                    yield from children[position + 1 :]


def _scope_of(tree: ast.AST, name: str, line: int) -> ast.AST:
    around = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
        and node.name == name
        and node.lineno <= line <= (node.end_lineno or 0)
    ]
    return around[-1] if around else tree


def _run_by(node: ast.AST) -> Iterator[ast.AST]:
    """All that is in it, but for the functions that it only defines."""
    yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef):
            yield from _run_by(child)


class Ahead:
    """`passing_over` names a function whose own calls of optimisers do not count: the objective."""

    def __init__(self, sources: Sources, passing_over: str = "") -> None:
        trees: dict[str, ast.AST] = dict(sources.trees)
        waiting: list[Piece] = []
        for frame in sources.frames():
            file, line = frame.f_code.co_filename, frame.f_lineno
            if file in trees:
                waiting += [
                    (file, node) for node in _after(_scope_of(trees[file], frame.f_code.co_name, line), line)
                ]
            if frame.f_code.co_name == "<module>":
                for later_file, text in sources.cells_after(file).items():
                    with suppress(SyntaxError):
                        trees[later_file] = ast.parse(text)
                        waiting.append((later_file, trees[later_file]))

        self._imports = Imports(trees.values())
        definitions: dict[str, list[Piece]] = defaultdict(list)
        for file, tree in trees.items():
            for node in ast.walk(tree):
                if isinstance(node, ast.FunctionDef):
                    definitions[node.name].append((file, node))
                elif isinstance(node, ast.ClassDef):
                    starts = [one for one in node.body if getattr(one, "name", "") == "__init__"]
                    definitions[node.name] += [(file, start) for start in starts]
        definitions.pop(passing_over, None)

        self._pieces: list[Piece] = []
        waiting = [(file, node) for file, node in waiting if not isinstance(node, _DEFINITIONS)]
        self._directly_ahead = [node for _, start in waiting for node in _run_by(start)]
        while waiting:
            file, start = waiting.pop()
            for node in _run_by(start):
                self._pieces.append((file, node))
                if isinstance(node, ast.Name | ast.Attribute):
                    name = self._imports.last_name(node.id) if isinstance(node, ast.Name) else node.attr
                    waiting += definitions.pop(name, [])
        self._sources = sources

    def optimiser_calls(self) -> list[str]:
        """Their places."""
        calls = {
            (file, node.lineno)
            for file, node in self._pieces
            if isinstance(node, ast.Call) and self._imports.is_an_optimisers(node)
        }
        return [line_in(*call) for call in sorted(calls)]

    def has_unread_code(self) -> bool:
        """Whether a function that is running is yet to import or run a file of the study's, which may call one."""
        for node in self._directly_ahead:
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [getattr(node, "module", None) or alias.name for alias in node.names]
                if any(map(self._is_unread, modules)):
                    return True
            elif isinstance(node, ast.Call) and ast.unparse(node).startswith(_RUN_MAGIC):
                return True
        return False

    def _is_unread(self, module: str) -> bool:
        """A relative import names only the end of a module's name."""
        is_loaded = any(f".{name}".endswith(f".{module}") for name in list(sys.modules))
        return not is_loaded and self._sources.may_be_of_the_study(module)

"""Which of the top-level names a function may rest on, by the text of the user's files.

A function rests on the names that it reads, on those that are read by any statement which may change one of these, and
so on. The order of the statements plays no part, and names that are spelt alike count as one. So it errs towards more
names, and one that it does not reach is not read.

A *word* is a name, such as `price`, or an attribute or a text, which is written `.price`.
"""

import ast
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridgap.models.user_code.assignments import NameAssignment, NamePath, module_of, path_of, place_of
from gridgap.models.user_code.imports import globals_named

#: With one of these, code may read a name that its text does not show.
_READS_ANY_NAME = {
    "globals",
    "locals",
    "vars",
    "eval",
    "exec",
    "getattr",
    ".__dict__",
    ".modules",
    ".getmembers",
}
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_DEFINITIONS = (*_FUNCTIONS, ast.ClassDef)
_BLOCKS = (ast.stmt, ast.ExceptHandler, ast.match_case)


def _words_in(node: ast.AST) -> set[str]:
    words = set()
    for part in ast.walk(node):
        match part:
            case ast.Name(id=name, ctx=ast.Load()) | ast.AugAssign(target=ast.Name(id=name)):
                words.add(name)
            case ast.Attribute(attr=name):
                words.add(f".{name}")
            case ast.ImportFrom(names=aliases):
                words.update(f".{alias.name}" for alias in aliases)
            case ast.Constant(value=str(text)):
                words.update([f".{text}", *re.findall(r"@(\w+)", text)])  # as in a query of pandas'
    return words


def _root(node: ast.AST) -> str | None:
    """The name at the start of `a.b[c].d`."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Starred):
        node = node.value
    return node.id if isinstance(node, ast.Name) else None


def _is_stored(node: ast.AST) -> bool:
    return isinstance(getattr(node, "ctx", None), ast.Store | ast.Del)


def _names_bound(node: ast.AST) -> set[str]:
    if isinstance(node, _DEFINITIONS):
        return {node.name}
    if isinstance(node, ast.Import | ast.ImportFrom):
        return {alias.asname or alias.name.partition(".")[0] for alias in node.names}
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name) and _is_stored(part)}


def _declared_global(function: ast.AST) -> set[str]:
    declarations = [part for part in ast.walk(function) if isinstance(part, ast.Global | ast.Nonlocal)]
    return {name for declaration in declarations for name in declaration.names}


def _arguments(function: ast.AST) -> set[str]:
    return {part.arg for part in ast.walk(function) if isinstance(part, ast.arg)}


def _local_names(function: ast.AST) -> set[str]:
    stored = {part.id for part in ast.walk(function) if isinstance(part, ast.Name) and _is_stored(part)}
    return (stored | _arguments(function)) - _declared_global(function)


def _called(node: ast.AST) -> set[str]:
    functions = [part.func for part in ast.walk(node) if isinstance(part, ast.Call)]
    return {getattr(function, "id", None) or getattr(function, "attr", "") for function in functions}


def _called_at_once(node: ast.AST) -> set[str]:
    """A lambda makes its calls later."""
    if isinstance(node, ast.Lambda):
        return set()
    own = {ast.unparse(node.func).rpartition(".")[2]} if isinstance(node, ast.Call) else set()
    return own.union(*map(_called_at_once, ast.iter_child_nodes(node)))


def _passed(node: ast.AST) -> set[str]:
    """The objects that its calls are handed."""
    calls = [part for part in ast.walk(node) if isinstance(part, ast.Call)]
    arguments = [argument for call in calls for argument in (*call.args, *call.keywords)]
    values = [argument.value if isinstance(argument, ast.keyword) else argument for argument in arguments]
    return {root for root in map(_root, values) if root}


def _shared_with(value: ast.AST, modules: Collection[str]) -> set[str]:
    """The objects of which this value may be a part or a view, and the file that it opens."""
    match value:
        case ast.Name(id=name):
            return {name}
        case ast.Attribute(value=whole) | ast.Subscript(value=whole):
            return _shared_with(whole, modules)
        case ast.Tuple(elts=parts) | ast.List(elts=parts) | ast.Call(ast.Name("zip" | "enumerate"), parts):
            return {word for part in parts for word in _shared_with(part, modules)}
        case ast.Call(func=ast.Name(id="open"), args=[path, *_]):
            return _words_in(path)
        case ast.Call(func=ast.Attribute(value=whole, attr=method)) if method != "copy":
            return _shared_with(whole, modules) - set(modules)
    return set()


def _objects_changed(node: ast.AST) -> set[str]:
    """Those that are written to, and those in a call whose result is dropped, as that is made for its effects."""
    changed = set()
    for part in ast.walk(node):
        match part:
            case ast.Attribute() | ast.Subscript() if _is_stored(part):
                changed.add(_root(part))
            case ast.AugAssign(target=target) | ast.keyword(arg="out", value=target):
                changed.add(_root(target))
            case ast.Expr(value=ast.Call() as call) if _root(call.func) != "print":
                changed.update(_passed(call))
                changed.add(_root(call.func) if isinstance(call.func, ast.Attribute) else None)
                texts = [argument.value for argument in call.args if isinstance(argument, ast.Constant)]
                changed.update(f".{text}" for text in texts if isinstance(text, str))  # a file that it writes
    return {word for word in changed if word}


def is_main_guard(statement: ast.If) -> bool:
    return ast.unparse(statement.test) in ("__name__ == '__main__'", "'__main__' == __name__")


@dataclass(eq=False)
class _FlowStep:
    """A simple statement, a definition, or a part of the heading of a compound statement."""

    file: str
    node: Any
    headings: list[ast.AST]  # of the statements around it, which decide whether it runs

    @cached_property
    def reads(self) -> set[str]:
        words = _words_in(self.node)
        if isinstance(self.node, _DEFINITIONS):
            with suppress(SyntaxError):  # it is nested, and has a `nonlocal`
                compiled = compile(ast.Module([self.node], []), self.file, "exec")
                words = {word for word in words if word.startswith(".")} | set(globals_named(compiled))
        return words.union(*map(_words_in, self.headings))


@dataclass
class NamesRead:
    """All that a function may read, and the definitions among that."""

    words: set[str]
    definitions: list[_FlowStep]
    statements: list[_FlowStep]
    modules_named: set[str]

    def has(self, assignment: NameAssignment) -> bool:
        names = {assignment.path[0]}
        if len(assignment.path) > 1:  # after `a = b = {...}`, both have the entry
            names |= _names_bound(assignment.statement)
        if assignment.module[-1] in self.modules_named:
            names |= {f".{name}" for name in names}
        return not names.isdisjoint(self.words)

    @property
    def may_have_any_name(self) -> bool:
        return not _READS_ANY_NAME.isdisjoint(self.words)

    @property
    def names_defined(self) -> set[str]:
        return {step.node.name for step in self.definitions}

    @property
    def modules_imported_within(self) -> list[str]:
        """Its functions, as they run."""
        nodes = [node for step in self.definitions for node in ast.walk(step.node)]
        modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        return modules + [
            node.module
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module and not node.level
        ]

    @cached_property
    def _stores(self) -> list[tuple[NamePath, bool, str]]:
        """What is set within a function, whether that is local to it, and the place."""
        stores: list[tuple[NamePath, bool, str]] = []
        for step in self.definitions:
            for function in (node for node in ast.walk(step.node) if isinstance(node, _FUNCTIONS)):
                local = _local_names(function)
                for node in ast.walk(function):
                    if isinstance(node, ast.arg):
                        stores.append(((node.arg,), True, place_of(step.file, node)))
                    elif _is_stored(node) and (path := path_of(node)):
                        stores.append((path, path[0] in local, place_of(step.file, node)))
        return stores

    def place_that_overwrites(self, assignment: NameAssignment) -> str | None:
        for path, is_local, place in self._stores:
            within_its_module = path[1:] if path[0] == assignment.module[-1] and len(path) > 1 else path
            if not is_local and within_its_module == assignment.path[: len(within_its_module)]:
                return place
        return None

    def sets_attribute(self, name: str) -> bool:
        """On any object, as `self.litres += 1` does."""
        return any(path[1:][-1:] == (name,) for path, _, _ in self._stores)

    def place_that_shadows(self, name: str) -> str | None:
        return next((place for path, is_local, place in self._stores if is_local and path == (name,)), None)


class NameFlow:
    """`imported` are the files that did not run as `__main__`.

    `paused_at` has the line at which a script waits, for each file and function that is running. "<module>" stands for
    the top level.
    """

    def __init__(
        self,
        trees: Mapping[str, ast.Module],
        imported: Collection[str],
        paused_at: Mapping[tuple[str, str], int],
    ) -> None:
        self._imported = imported
        self._paused_at = paused_at
        self._nodes = [node for tree in trees.values() for node in ast.walk(tree)]
        self._functions = defaultdict(list)
        for node in self._nodes:
            if isinstance(node, _FUNCTIONS):
                self._functions[node.name].append(node)
        self._steps: list[_FlowStep] = []
        self._paused_steps: list[_FlowStep] = []
        #: By the call of the optimiser, with its bounds and settings, and by the calls that have led to it.
        self.read_where_it_is_paused: set[str] = set()
        #: Those among them that are read for further arguments, as in `args=(2 * load,)`, or for the constraints.
        self.read_for_the_problem: set[str] = set()
        for file, tree in trees.items():
            self._take_steps(file, "<module>", tree.body, [])

    def _take_steps(self, file: str, scope: str, body: Iterable[ast.AST], headings: list[ast.AST]) -> None:
        """Those that have run. The body of a function that is running, such as `main`, counts as the top level."""
        for node in body:
            children = list(ast.iter_child_nodes(node))
            blocks = [child for child in children if isinstance(child, _BLOCKS)]
            if isinstance(node, ast.If) and is_main_guard(node) and file in self._imported:
                self._take_steps(file, scope, node.orelse, headings)
            elif isinstance(node, _DEFINITIONS):
                self._steps.append(_FlowStep(file, node, headings))
                for function in (part for part in (node, *blocks) if isinstance(part, _FUNCTIONS)):
                    if (file, function.name) in self._paused_at:
                        self._take_steps(file, function.name, function.body, headings)
            elif isinstance(node, ast.withitem):
                self._take_steps(file, scope, children, headings)
            elif blocks:
                heading = [child for child in children if child not in blocks]
                self._take_steps(file, scope, [*heading, *blocks], [*headings, *heading])
            else:
                step = _FlowStep(file, node, headings)
                paused_at = self._paused_at.get((file, scope), math.inf)
                if step.node.end_lineno < paused_at:
                    self._steps.append(step)
                elif step.node.lineno <= paused_at:
                    self._paused_steps.append(step)
                    self.read_where_it_is_paused |= step.reads
                    for part in ast.walk(node):
                        if isinstance(part, ast.keyword) and part.arg in ("args", "kwargs", "constraints"):
                            self.read_for_the_problem |= _words_in(part)

    # What each step may change.

    @cached_property
    def _modules_named(self) -> set[str]:
        """Another file may read the names of these as attributes. A text may be one for `import_module`."""
        names = []
        for node in self._nodes:
            match node:
                case ast.alias(name=name) | ast.ImportFrom(module=str(name)):
                    names.append(name)
                case ast.Call(
                    ast.Attribute(attr="import_module") | ast.Name("import_module"), [argument, *_]
                ):
                    names.append(ast.unparse(argument).strip("'"))
        return {part for name in names for part in name.split(".")}

    @cached_property
    def _shared(self) -> dict[str, set[str]]:
        """For each name, the objects that change with its own."""
        imports = [node for node in self._nodes if isinstance(node, ast.Import)]
        modules = {name for statement in imports for name in _names_bound(statement)}
        shared: dict[str, set[str]] = defaultdict(set)
        for node in self._nodes:
            match node:
                case ast.Assign(targets=[_, _, *_]):  # a = b = []
                    for name in _names_bound(node):
                        shared[name] |= _names_bound(node) | _shared_with(node.value, modules)
                case (
                    ast.Assign(targets=[target], value=value)
                    | ast.For(target=target, iter=value)
                    | ast.withitem(optional_vars=ast.Name() as target, context_expr=value)
                ):
                    for name in _names_bound(target):
                        shared[name] |= _shared_with(value, modules)
        return shared

    def _effects_of_calls(self, node: ast.AST) -> set[str]:
        """What is changed by the user's functions that it calls, at any depth."""
        effects: set[str] = set()
        names = list(_called(node))
        for name in names:
            for function in self._functions.get(name, ()):
                changed = _objects_changed(function)
                effects |= _declared_global(function) | (changed - _local_names(function))
                if changed & _arguments(function):
                    owners = [_root(part.func) for part in ast.walk(node) if isinstance(part, ast.Call)]
                    effects |= _passed(node) | {owner for owner in owners if owner}
                names += _called(function) - set(names)
        return effects

    def _objects_changed_by(self, step: _FlowStep) -> set[str]:
        if isinstance(step.node, _DEFINITIONS):
            return set()
        objects = list(_objects_changed(step.node) | self._effects_of_calls(step.node))
        for name in objects:
            objects += self._shared.get(name, set()) - set(objects)
        return set(objects) - self._functions.keys()

    @cached_property
    def _steps_changing(self) -> dict[str, list[_FlowStep]]:
        steps = defaultdict(list)
        for step in self._steps:
            words = _names_bound(step.node) | self._objects_changed_by(step)
            if module_of(step.file)[-1] in self._modules_named:
                words |= {f".{word}" for word in words}
            for word in words:
                steps[word].append(step)
        return steps

    # What is asked of it.

    def reach_of(self, words: Iterable[str]) -> NamesRead:
        waiting = list(words)
        reached = set(waiting)
        steps: dict[_FlowStep, None] = {}
        for word in waiting:
            for step in self._steps_changing.get(word, ()):
                steps[step] = None
                waiting += step.reads - reached
                reached |= step.reads
        definitions = [step for step in self._steps if step in steps and isinstance(step.node, _DEFINITIONS)]
        statements = [step for step in steps if not isinstance(step.node, _DEFINITIONS)]
        return NamesRead(reached, definitions, statements, self._modules_named)

    @property
    def everything(self) -> NamesRead:
        return self.reach_of(self._steps_changing)

    def place_that_has_called(self, function: str, steps: Iterable[_FlowStep] | None) -> str | None:
        """Among these statements, or else among all that have run.

        One that is paused counts if it both passes the function and calls it, as for the limit of a constraint.
        """
        if steps is None:
            steps = [step for step in self._steps if not isinstance(step.node, _DEFINITIONS)]
        callers = [step for step in steps if function in self._called_at_any_depth(step.node)]
        callers += [
            step for step in self._paused_steps if function in _passed(step.node) & _called_at_once(step.node)
        ]
        return place_of(callers[0].file, callers[0].node) if callers else None

    def _called_at_any_depth(self, node: ast.AST) -> list[str]:
        """The call of a class is that of its `__init__`."""
        classes = [part for part in self._nodes if isinstance(part, ast.ClassDef)]
        names = list(_called_at_once(node))
        for name in names:
            members = [member for one in classes if one.name == name for member in one.body]
            starts = [member for member in members if getattr(member, "name", "").endswith("init__")]
            for function in (*self._functions.get(name, ()), *starts):
                names += _called_at_once(function) - set(names)
        return names

    def is_read_anywhere(self, name: str) -> bool:
        return any(path_of(node)[-1:] == (name,) and not _is_stored(node) for node in self._nodes)

    def only_other_entries_are_read(self, path: NamePath) -> bool:
        """Of a dict or a class: it is read by literal keys alone, and nothing anywhere has this entry's key."""
        called = {node.func for node in self._nodes if isinstance(node, ast.Call)}
        entries = [node for node in self._nodes if isinstance(node, ast.Attribute | ast.Subscript)]
        owners = {entry.value for entry in entries if path_of(entry) and entry not in called}
        uses = [node for node in self._nodes if path_of(node) and not _is_stored(node)]
        uses_of_a_whole = [node for node in uses if path_of(node)[-1] in path[:-1]]
        is_keyed = bool(uses_of_a_whole) and owners.issuperset(uses_of_a_whole)
        return is_keyed and not self.is_read_anywhere(path[-1])

    def places_that_may_set(self, name: str) -> list[str]:
        """In any way, such as by a loop, by `import *` or by a call."""
        places = []
        for step in self._steps:
            attributes = {
                node.attr
                for node in ast.walk(step.node)
                if isinstance(node, ast.Attribute) and _is_stored(node)
            }
            if {name, "*"} & (_names_bound(step.node) | self._objects_changed_by(step) | attributes):
                places.append(place_of(step.file, step.node))
        return list(dict.fromkeys(places))

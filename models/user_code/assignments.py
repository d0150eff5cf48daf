"""The assignments at the top level of a user's file, and how to put a call around the value of each.

The top level includes what lies within an `if`, a loop, a `with` or a `try`, and the body of a class. No function's own
code is changed, so the tracer finds that it still agrees with its text.
"""

import ast
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

#: A name and the attributes or keys after it. Both `prices["fuel"]` and `prices.fuel` are ("prices", "fuel").
NamePath = tuple[str, ...]
_OF_LITERAL_NUMBERS = (ast.Constant, ast.UnaryOp, ast.BinOp, ast.unaryop, ast.operator)


@dataclass(frozen=True, eq=False)
class NameAssignment:
    """A statement has one for each name that it sets, and one for each entry of a dict or keyword of a call."""

    file: str
    path: NamePath
    statement: ast.stmt
    value: ast.expr | None  # if the statement has an expression for it alone
    #: Where other names share its value, or that is unpacked: its target, which is set again after the statement.
    target: ast.expr | None = None
    reads_itself: bool = False  # as `price *= 1.1` does

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def module(self) -> NamePath:
        return module_of(self.file)

    @property
    def full_name(self) -> str:
        return f"{self.module[-1]}.{self.name}"

    @property
    def place(self) -> str:
        return place_of(self.file, self.target or self.value or self.statement)

    @property
    def position(self) -> tuple[str, int, int]:
        """It is the same if the file is compiled again."""
        node = self.target or self.value or self.statement
        return self.file, node.lineno, node.col_offset

    @property
    def is_a_literal_number(self) -> bool:
        """Or arithmetic on such numbers, as in 1 / 3."""
        parts = list(ast.walk(self.value)) if self.value else []
        constants = [part.value for part in parts if isinstance(part, ast.Constant)]
        are_numbers = bool(constants) and all(type(constant) in (int, float) for constant in constants)
        return are_numbers and all(isinstance(part, _OF_LITERAL_NUMBERS) for part in parts)

    @property
    def passed_to(self) -> str | None:
        """The name of the function or class of which it is a keyword, if it is one."""
        for call in (node for node in ast.walk(self.statement) if isinstance(node, ast.Call)):
            if any(keyword.arg in self.path[1:] for keyword in call.keywords):
                return ast.unparse(call.func).rpartition(".")[2]
        return None

    @property
    def is_in_a_class(self) -> bool:
        """Its path then begins with a name that the statement itself does not have."""
        return not any(path_of(node) == self.path[:1] for node in ast.walk(self.statement))

    def is_named(self, name: str) -> bool:
        """With or without its module and packages before it."""
        return name == self.name or (
            name.endswith(f".{self.name}") and ".".join(("", *self.module, self.name)).endswith(f".{name}")
        )


def module_of(file: str) -> NamePath:
    """With all the folders above it, of which the last few may be packages."""
    parts = Path(file).with_suffix("").parts
    return parts[:-1] if parts[-1] == "__init__" else parts


def place_of(file: str, node: Any) -> str:
    return f"{Path(file).name}, line {node.lineno}"


def path_of(node: ast.AST) -> NamePath:
    """Empty unless it is a name, followed by nothing but attributes and literal keys."""
    match node:
        case ast.Name(id=name):
            return (name,)
        case ast.Attribute(value=owner, attr=key) | ast.Subscript(value=owner, slice=ast.Constant(value=key)):
            start = path_of(owner)
            return (*start, str(key)) if start else ()
    return ()


def _paths_read(node: ast.AST) -> Iterator[NamePath]:
    if path := path_of(node):
        yield path
    else:
        for child in ast.iter_child_nodes(node):
            yield from _paths_read(child)


def reads(node: ast.AST, path: NamePath) -> bool:
    """Whether an expression reads what has this path, or a part of it, or the whole of which it is a part."""
    return any(read[: len(path)] == path[: len(read)] for read in _paths_read(node))


def assignments_in(scope: ast.AST, file: str, owner: NamePath = ()) -> Iterator[NameAssignment]:
    """`owner` is the class whose body this is. The members of an enumeration are no values to set."""
    for node in ast.iter_child_nodes(scope):
        if isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
            yield from _of_statement(node, file, owner)
        elif isinstance(node, ast.ClassDef):
            if not any(ast.unparse(base).endswith(("Enum", "Flag")) for base in node.bases):
                yield from assignments_in(node, file, (*owner, node.name))
        elif not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.expr):
            yield from assignments_in(node, file, owner)


def _of_statement(
    statement: ast.Assign | ast.AnnAssign | ast.AugAssign, file: str, owner: NamePath
) -> Iterator[NameAssignment]:
    if statement.value is None:  # it only declares a type
        return
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    for whole_target in targets:
        for target, value in _pairs(whole_target, statement.value):
            path = path_of(target)
            within = path or next(_paths_read(target), ())  # `prices[name]` lies within prices
            if isinstance(statement, ast.AugAssign) or reads(value or statement.value, within):
                yield NameAssignment(file, (*owner, *within), statement, None, reads_itself=True)
            elif path:
                has_its_own_value = value is not None and len(targets) == 1
                yield NameAssignment(
                    file, (*owner, *path), statement, value, None if has_its_own_value else target
                )
                for keys, entry in _entries(value):
                    yield NameAssignment(file, (*owner, *path, *keys), statement, entry)


def _pairs(target: ast.expr, value: ast.expr | None) -> Iterator[tuple[ast.expr, ast.expr | None]]:
    """Each single target, with its part of the value where the text shows that."""
    if isinstance(target, ast.Starred):
        yield target.value, None
    elif isinstance(target, ast.Tuple | ast.List):
        parts = value.elts if isinstance(value, ast.Tuple | ast.List) else []
        has_a_star = any(isinstance(part, ast.Starred) for part in (*target.elts, *parts))
        is_paired = len(parts) == len(target.elts) and not has_a_star
        for position, inner in enumerate(target.elts):
            yield from _pairs(inner, parts[position] if is_paired else None)
    else:
        yield target, value


def _entries(value: ast.expr | None) -> Iterator[tuple[NamePath, ast.expr]]:
    """Those of `{"fuel": 1.3}` or of `Prices(fuel=1.3)`, at any depth."""
    entries = []
    if isinstance(value, ast.Dict):
        pairs = zip(value.keys, value.values, strict=True)
        entries = [(str(key.value), entry) for key, entry in pairs if isinstance(key, ast.Constant)]
    elif isinstance(value, ast.Call):
        entries = [(keyword.arg, keyword.value) for keyword in value.keywords if keyword.arg]
    for key, entry in entries:
        yield (key,), entry
        for keys, inner in _entries(entry):
            yield (key, *keys), inner


class ReportingCalls(ast.NodeTransformer):
    """Changes a tree so that each of some assignments calls a built-in function with its number, as it runs.

    price = 1.3         becomes     price = report(0, 1.3)
    a = b = 0.9                     a = b = 0.9; a = report(1, a)
    price *= 1.1                    price *= 1.1; report(2, None)
    """

    def __init__(self, function: str, numbers: Mapping[NameAssignment, int]) -> None:
        self._function = function
        self._around: dict[ast.AST, list[int]] = {}
        self._after: dict[ast.AST, list[ast.stmt]] = {}
        for assignment, number in numbers.items():
            if assignment.value and not assignment.target:
                self._around.setdefault(assignment.value, []).append(number)
            else:
                self._after.setdefault(assignment.statement, []).append(self._statement(assignment, number))

    def _call(self, number: int, value: ast.expr) -> ast.expr:
        return ast.Call(ast.Name(self._function, ast.Load()), [ast.Constant(number), value], [])

    def _statement(self, assignment: NameAssignment, number: int) -> ast.stmt:
        if assignment.target is None:
            return ast.Expr(self._call(number, ast.Constant(None)))
        as_read: Any = deepcopy(assignment.target)
        as_read.ctx = ast.Load()
        return ast.Assign([assignment.target], self._call(number, as_read))

    def visit(self, node: ast.AST) -> Any:
        changed: Any = self.generic_visit(node)
        for number in self._around.get(node, ()):
            changed = ast.fix_missing_locations(ast.copy_location(self._call(number, changed), node))
        added = [ast.fix_missing_locations(ast.copy_location(new, node)) for new in self._after.get(node, ())]
        return [changed, *added] if added else changed

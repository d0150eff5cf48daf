"""What the text of a statement, an expression or a function shows of its reads, its calls and its writes."""

import ast
from collections.abc import Iterator
from functools import lru_cache

from gridgap.models.tracing.python.syntax.scopes import nodes_in_scope

Reference = ast.Name | ast.Attribute | ast.Subscript

#: Syntax that binds names or reaches objects in ways which an outline does not show.
_UNSEEN = (
    *(ast.Global, ast.Nonlocal, ast.Import, ast.ImportFrom, ast.ClassDef, ast.NamedExpr, ast.Match),
    *(ast.AsyncFunctionDef, ast.Await),
)


class Outline:
    """Like names in the text's inner scopes count as one. Of a function, it has the body and the parameters."""

    def __init__(self, root: ast.AST) -> None:
        parts = root.body if isinstance(root, ast.FunctionDef) else [root]
        nodes = [node for part in parts for node in _walk(part)]
        self.is_complete = not any(isinstance(node, _UNSEEN) for node in nodes)
        self.leaves = _leaves(root)
        self.has_a_loop = any(isinstance(node, ast.For | ast.While) for node in nodes)

        self.calls = [node for node in nodes if isinstance(node, ast.Call)]
        self.attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        names = [node for node in nodes if isinstance(node, ast.Name)]
        self.names = {name.id for name in names}
        #: Each name, attribute and item once, unless it only leads on to another, as `a.b` does in `a.b[0]`.
        self.references = _outermost([node for node in nodes if isinstance(node, Reference)])

        #: The targets of `+=` and the like.
        self.updated = [node.target for node in nodes if isinstance(node, ast.AugAssign)]
        #: For each name, attribute and item that it sets: the value, or None where the text does not show it.
        self.assigned: dict[ast.AST, ast.expr | None] = dict.fromkeys(filter(_is_a_target, nodes))
        for node in nodes:
            if isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
                self.assigned.update(_assignments(node))
        self.set_attributes = {node.attr for node in self.assigned if isinstance(node, ast.Attribute)}
        #: The names that it sets in the scope where it stands.
        self.set_names = {node.id for node in nodes_in_scope(root) if node in self.assigned and node in names}
        #: Those that an assignment sets without reading them, so that what they held before plays no part.
        read = {name.id for name in names if isinstance(name.ctx, ast.Load)}
        self.overwritten = self.set_names - read if isinstance(root, ast.Assign) else set()

        self.defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        parameters = {node.arg for node in ast.walk(root) if isinstance(node, ast.arg)}
        caught = {node.name for node in nodes if isinstance(node, ast.ExceptHandler) and node.name}
        #: For each name that it binds in any way, all its values, as in `assigned`.
        self.values_by_name: dict[str, list[ast.expr | None]] = {
            name: [None] for name in self.defined | parameters | caught
        }
        for name in names:
            if name in self.assigned:
                self.values_by_name.setdefault(name.id, []).append(self.assigned[name])


@lru_cache(maxsize=1024)
def outline_of(node: ast.AST) -> Outline:
    """A statement may be skipped in each step of a long loop."""
    return Outline(node)


def _walk(node: ast.AST) -> Iterator[ast.AST]:
    """It and all within it, but for annotations."""
    yield node
    annotations = getattr(node, "annotation", None), getattr(node, "returns", None)
    for part in ast.iter_child_nodes(node):
        if part not in annotations:
            yield from _walk(part)


def _leaves(node: ast.AST, is_in_a_loop: bool = False) -> bool:
    """Whether it may hand control to anything but what follows it, or defines a function."""
    if isinstance(node, ast.Return | ast.Yield | ast.YieldFrom | ast.FunctionDef):
        return True
    if isinstance(node, ast.Break | ast.Continue):
        return not is_in_a_loop
    body = node.body if isinstance(node, ast.For | ast.While) else ()
    return any(_leaves(part, is_in_a_loop or part in body) for part in ast.iter_child_nodes(node))


def _outermost(references: list[Reference]) -> list[Reference]:
    inner = {node.value for node in references if not isinstance(node, ast.Name)}
    return list({ast.unparse(node): node for node in references if node not in inner}.values())


def _is_a_target(node: ast.AST) -> bool:
    return isinstance(node, Reference) and not isinstance(node.ctx, ast.Load)


def _assignments(
    node: ast.Assign | ast.AnnAssign | ast.AugAssign,
) -> Iterator[tuple[ast.AST, ast.expr | None]]:
    """`a += b` counts as setting a number: it leaves in `a` the object that was there, or a new one."""
    value = ast.Constant(0) if isinstance(node, ast.AugAssign) else node.value
    for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
        if isinstance(target, Reference):
            yield target, value
        elif isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple) and _pair_off(target, value):
            yield from zip(target.elts, value.elts, strict=True)


def _pair_off(targets: ast.Tuple, values: ast.Tuple) -> bool:
    are_single = all(isinstance(target, Reference) for target in targets.elts)
    has_a_star = any(isinstance(value, ast.Starred) for value in values.elts)
    return are_single and not has_a_star and len(targets.elts) == len(values.elts)

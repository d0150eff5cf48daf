"""Blocks, assignments, `if` and `return`.

A `continue`, `break` or `return` only sets flags in the frame. Where those depend on the design, what follows is one
more branch: it runs for the designs whose flag is not set.
"""

import ast
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gridgap.models.tracing.core.errors import Untraceable, ValueNeeded
from gridgap.models.tracing.core.values import truth
from gridgap.models.tracing.python import access
from gridgap.models.tracing.python.numbers import SCALAR_TYPES, TracedNumber
from gridgap.models.tracing.python.operators import operate, operate_in_place
from gridgap.models.tracing.python.syntax.expressions import OPERATORS
from gridgap.models.tracing.python.syntax.scopes import (
    EXITS,
    RESULT,
    STOPPED,
    Code,
    Frame,
    Setter,
    do_nothing,
    nodes_in_scope,
)
from gridgap.models.tracing.python.syntax.skipping import FAILURES, Skipping
from gridgap.models.tracing.python.tables import copies_on_write, is_indexer, is_table

#: Ends every function. It stands on no line of the user's.
FALLS_OFF = ast.Return(None, lineno=0, end_lineno=0)


class _Step(NamedTuple):
    code: Code
    line: int
    number: int  # of the statement, in `Coverage`
    origin: int  # its number in the trace


def _always_exits(body: list[ast.stmt]) -> bool:
    last = body[-1] if body else None
    return isinstance(last, EXITS) or (
        isinstance(last, ast.If) and _always_exits(last.body) and _always_exits(last.orelse)
    )


def _may_exit(node: ast.stmt) -> bool:
    """A `yield` does if its reader wants no more."""
    if isinstance(node, ast.FunctionDef):
        return False
    return any(isinstance(part, (*EXITS, ast.Yield)) for part in nodes_in_scope(node))


def _lines(node: ast.stmt | ast.expr) -> range:
    return range(node.lineno, (node.end_lineno or node.lineno) + 1) if node.lineno else range(0)


class Statements(Skipping):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._statements: dict[int, ast.stmt] = {}  # by their numbers in `Coverage`

    def block(self, nodes: list[Any]) -> Code:
        if not nodes:
            return do_nothing
        start = self.point("block", nodes[0])
        steps: list[_Step] = []
        rest: Code | None = None  # what follows a statement that may exit
        for place, node in enumerate(nodes):
            following = nodes[place + 1 :]
            number = self._numbered(node)
            origin = self.tracer.trace.new_origin(Path(self.scope.file).name, node.lineno)
            if isinstance(node, ast.If) and following and _always_exits(node.body):
                # What follows is its else.
                steps.append(_Step(self._If(node, following), node.lineno, number, origin))
                break
            steps.append(_Step(self.code(node), node.lineno, number, origin))
            if isinstance(node, EXITS):
                break
            if following and _may_exit(node):
                rest = self.block(following)
                break
        return self._run_block(start, steps, rest)

    def _numbered(self, node: ast.stmt) -> int:
        head = {node.lineno}
        for part in ast.iter_child_nodes(node):
            if isinstance(part, ast.expr):
                head.update(_lines(part))
        number = self.tracer.coverage.statement(self.scope.file, _lines(node), head)
        self._statements[number] = node
        return number

    def _run_block(self, start: int, steps: list[_Step], rest: Code | None) -> Code:
        coverage, cases, entries = self.tracer.coverage, self.tracer.cases, self.tracer.log.entries
        file, clear = Path(self.scope.file).name, self.flags(STOPPED)
        trace = self.tracer.trace

        def run(frame: Frame) -> None:
            coverage.reached(start)
            outer_origin = trace.origin
            for code, line, number, origin in steps:
                trace.origin = origin
                coverage.visited[number] = True
                coverage.running = number
                mark = len(entries)
                try:
                    if cases.answers is not None:
                        cases.attempt(partial(code, frame))
                        continue
                    try:  # the same as an attempt, and quicker
                        code(frame)
                    except ValueNeeded as needed:
                        self.tracer.budget.note_split(f"{file}, line {line}")
                        cases.split(partial(code, frame), mark, needed.value)
                except (Exception, Untraceable) as error:
                    vars(error).setdefault("place", f"{file}, line {line}: ")
                    if not isinstance(error, FAILURES):
                        raise
                    self.skip_statement(self._statements[number], frame, error)
            if rest:
                self.unless(frame, STOPPED, clear, partial(rest, frame))
            trace.origin = outer_origin  # the statement round this block goes on

        return run

    def unless(self, frame: Frame, flag: str, clear: Setter, run: Callable[[], Any]) -> None:
        """Runs code for the designs whose flag is not set. For those, `clear` makes that plain."""

        def go_on() -> None:
            clear(frame, False)
            run()

        is_set = frame.names[flag]
        if type(is_set) is not bool:
            is_set = truth(is_set)
        if type(is_set) is TracedNumber:
            self.tracer.branch(is_set, do_nothing, go_on)
        elif not is_set:
            go_on()

    def _Expr(self, node: ast.Expr) -> Code:
        return self.code(node.value)

    def _Pass(self, node: ast.stmt) -> Code:
        return do_nothing

    _Global = _Nonlocal = _Pass

    def _Assign(self, node: ast.Assign) -> Code:
        value_of, setters = self.code(node.value), self.setters(node.targets)

        def run(frame: Frame) -> None:
            value = value_of(frame)
            for setter in setters:
                setter(frame, value)

        return run

    def _AnnAssign(self, node: ast.AnnAssign) -> Code:
        return self._Assign(ast.Assign([node.target], node.value)) if node.value else do_nothing

    def _AugAssign(self, node: ast.AugAssign) -> Code:
        tracer, target = self.tracer, node.target
        value_of, operation = self.code(node.value), OPERATORS[type(node.op)]

        def updated(old: Any, other: Any) -> Any:
            if type(old) in SCALAR_TYPES and type(other) in SCALAR_TYPES:
                return operation(old, other)
            return operate_in_place(tracer, operation, old, other)

        if isinstance(target, ast.Name):
            get, put = self.code(target), self.setter(target)
            return lambda frame: put(frame, updated(get(frame), value_of(frame)))
        owner_of = self.code(target.value)
        key_of = self.code(target.slice if isinstance(target, ast.Subscript) else ast.Constant(target.attr))
        read: Any = access.get_item if isinstance(target, ast.Subscript) else access.get_attribute
        write: Any = access.set_item if isinstance(target, ast.Subscript) else access.set_attribute

        def run(frame: Frame) -> None:
            owner, key = owner_of(frame), key_of(frame)
            old, other = read(tracer, owner, key), value_of(frame)
            is_a_copy = is_table(owner) or is_indexer(owner)  # which is then put back
            if is_a_copy and is_table(old) and not copies_on_write():
                is_a_copy = old.ndim > 1 or type(key) is not str  # a column is a view
            new = operate(tracer, operation, old, other) if is_a_copy else updated(old, other)
            write(tracer, owner, key, new)

        return run

    def _Delete(self, node: ast.Delete) -> Code:
        """A name that is deleted stays, which only spares the code an error."""
        items = [
            (self.code(part.value), self.code(part.slice))
            for part in node.targets
            if isinstance(part, ast.Subscript)
        ]
        is_followed = all(isinstance(part, ast.Subscript | ast.Name) for part in node.targets)

        def run(frame: Frame) -> None:
            if not is_followed or (self.tracer.caveats.handlers and len(items) < len(node.targets)):
                raise Untraceable(
                    "an attribute is deleted, or a name within a `try`", "Set it to None instead"
                )
            for owner, key in items:
                access.delete_item(self.tracer, owner(frame), key(frame))

        return run

    def _If(self, node: ast.If, following: list[ast.stmt] | None = None) -> Code:
        """`core/branching.py` says what happens where the test depends on the design."""
        test, then = self.test(node.test), self.block(node.body)
        otherwise = self.block(node.orelse + (following or []))
        branch = self.tracer.branch
        saw: Callable[[Any], None] = do_nothing
        if not isinstance(node.body[0], ast.Raise):  # a check that never fails is no slip
            comparisons = [self.site(part) for part in ast.walk(node.test) if isinstance(part, ast.Compare)]
            saw = self.tracer.findings.watch_if(self.site(node.test), comparisons, bool(node.orelse))

        def run(frame: Frame) -> None:
            holds = test(frame)
            saw(holds)
            if type(holds) is TracedNumber:
                branch(holds, partial(then, frame), partial(otherwise, frame))
            elif holds:
                then(frame)
            else:
                otherwise(frame)

        return run

    def _Return(self, node: ast.Return) -> Code:
        value_of = self.code(node.value)
        keep = do_nothing if self.scope.yields else self.name_setter(RESULT)
        set_flags = self.flags_of_a_return()
        point = self.point("block" if node is FALLS_OFF else "return", node)

        def run(frame: Frame) -> None:
            self.tracer.coverage.reached(point)
            keep(frame, value_of(frame))
            set_flags(frame, True)

        return run

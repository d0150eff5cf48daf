"""Names, operators, comparisons, displays and calls."""

import ast
import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import OneOf
from gridgap.models.tracing.core.per_step import PerStep, Stretch
from gridgap.models.tracing.core.state import UNRESOLVED
from gridgap.models.tracing.core.undo_log import ATTRIBUTE, ENTRY
from gridgap.models.tracing.core.values import Traced
from gridgap.models.tracing.python import access, tables
from gridgap.models.tracing.python.arrays import Selection, as_array
from gridgap.models.tracing.python.calls import only_talks
from gridgap.models.tracing.python.containers import new_sequence
from gridgap.models.tracing.python.foreign import holds_traced
from gridgap.models.tracing.python.indexing import known_key
from gridgap.models.tracing.python.iteration import certain_items_of, items_of
from gridgap.models.tracing.python.jitted import value_of_a_name
from gridgap.models.tracing.python.number_types import as_built_in, is_built_in, is_numpys, is_numpys_number
from gridgap.models.tracing.python.numbers import SCALAR_TYPES, TracedNumber
from gridgap.models.tracing.python.operators import UNWRITTEN, is_identical, is_member, operate, truth_of
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.syntax.scopes import LEFT, RETURNED, STOPPED, Code, Frame, Scope, Setter

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_CONVERSIONS: dict[int, Any] = {ord("r"): repr, ord("s"): str, ord("a"): ascii}
#: Only a call by one of these names may be one that only talks.
_TALKING = ("print", "pprint", "warn", "debug", "info", "warning", "error", "critical")


def _settled_like(truth: Any, answer: bool) -> Any:
    """What a truth is for the designs for which it has this answer."""
    if isinstance(truth, Traced) and not is_built_in(truth) and not is_numpys(truth):
        return truth
    return np.bool_(answer) if is_numpys_number(truth) else answer


class Expressions:
    def __init__(self, tracer: Tracer, scope: Scope) -> None:
        self.tracer = tracer
        self.scope = scope
        #: For a comprehension, the compiler of the scope around it.
        self.enclosing: Expressions | None = None
        self._sites: dict[ast.AST, int] = {}

    def code(self, node: Any) -> Code:
        if node is None:
            return lambda frame: None
        method = getattr(self, f"_{type(node).__name__}", None)
        if method:
            return method(node)

        def refuse(frame: Frame) -> None:
            raise Untraceable(
                f"Python's `{ast.unparse(node).split()[0]}` is not followed", "Write it with `if` and `for`"
            )

        return refuse

    def within(self, node: ast.AST) -> Any:
        """The compiler for a scope within this one."""
        return type(self)(self.tracer, Scope(node, self.scope.file))

    def site(self, node: ast.expr) -> int:
        if node not in self._sites:
            self._sites[node] = self.tracer.findings.site(self.scope.file, node.lineno, ast.unparse(node))
        return self._sites[node]

    def point(self, kind: Any, node: Any) -> int:
        return self.tracer.coverage.point(kind, self.scope.file, node.lineno)

    # Tests.

    def truth_at(self, node: ast.expr) -> Callable[[Any], Any]:
        """`truth_of` for what this node gives, noted as a test. A comparison notes itself."""
        tracer = self.tracer
        while isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            node = node.operand
        if isinstance(node, ast.Compare):
            return partial(truth_of, tracer)
        point = self.point("test", node)

        def noted_truth(value: Any) -> Any:
            holds = truth_of(tracer, value)
            if TracedNumber in (type(holds), type(value)) and type(value) is not PerStep:
                tracer.coverage.tested(point, holds)
            return holds

        return noted_truth

    def test(self, node: ast.expr) -> Code:
        value, truth = self.code(node), self.truth_at(node)
        return lambda frame: truth(value(frame))

    # Targets.

    def setter(self, node: Any, is_midway: bool = False) -> Setter:
        """`is_midway` says that the statement goes on afterwards, and so may yet be taken back for a case split."""
        tracer = self.tracer
        if isinstance(node, ast.Name):
            return self.name_setter(node.id, is_midway)
        if isinstance(node, ast.Attribute):
            owner = self.code(node.value)
            return lambda frame, value: access.set_attribute(tracer, owner(frame), node.attr, value)
        if isinstance(node, ast.Subscript):
            owner, key = self.code(node.value), self.code(node.slice)
            return lambda frame, value: access.set_item(tracer, owner(frame), key(frame), value)
        star = next((place for place, part in enumerate(node.elts) if isinstance(part, ast.Starred)), None)
        targets = [part.value if isinstance(part, ast.Starred) else part for part in node.elts]
        setters = self.setters(targets, is_midway)

        def unpack(frame: Frame, value: Any) -> None:
            is_plain_tuple = type(value) is tuple and id(value) not in tracer.merger.gapped
            items = list(value) if is_plain_tuple else certain_items_of(tracer, value)
            if star is not None and len(items) >= len(setters) - 1:
                end = len(items) - (len(setters) - star - 1)
                items[star:end] = [tracer.made(items[star:end])]
            if len(items) != len(setters):
                raise ValueError(f"{len(items)} values are unpacked into {len(setters)} names")
            for assign, item in zip(setters, items, strict=True):
                assign(frame, item)

        return unpack

    def setters(self, targets: list[ast.expr], is_midway: bool = False) -> list[Setter]:
        """For targets that are assigned in turn. Any but a name may need a value."""
        is_midway = is_midway or not all(isinstance(target, ast.Name) for target in targets[1:])
        return [self.setter(target, is_midway) for target in targets]

    def name_setter(self, name: str, is_midway: bool = False) -> Setter:
        log = self.tracer.log

        def set_local(frame: Frame, value: Any) -> None:
            if log.depth > frame.depth or is_midway:
                log.write_name(frame.names, name, value)
            else:
                frame.names[name] = value

        def set_nonlocal(frame: Frame, value: Any) -> None:
            holder = frame.holder(name)
            if holder:
                log.write(ENTRY, holder.names, name, value)
            else:
                log.write(ATTRIBUTE, frame.cells[name], "cell_contents", value)

        if name in self.scope.globals:
            return lambda frame, value: log.write(ENTRY, frame.globals, name, value)
        return set_nonlocal if name in self.scope.nonlocals else set_local

    def flags(self, *names: str) -> Setter:
        setters = list(map(self.name_setter, names))

        def assign(frame: Frame, value: Any) -> None:
            for setter in setters:
                setter(frame, value)

        return assign

    def flags_of_a_return(self) -> Setter:
        return self.flags(STOPPED, LEFT, RETURNED) if self.scope.loops else self.flags(STOPPED)

    # Names and operators.

    def _Constant(self, node: ast.Constant) -> Code:
        value = node.value
        return lambda frame: value

    def _Name(self, node: ast.Name) -> Code:
        name, resolved = node.id, self.tracer.resolved

        def get_local(frame: Frame) -> Any:
            try:
                held = frame.names[name]
            except KeyError:
                raise UnboundLocalError(f"the local name {name!r} is not set") from None
            return value_of_a_name(self.tracer, held) if type(held) in UNRESOLVED else held

        if name in self.scope.globals:  # whatever the functions around it have under that name
            return lambda frame: resolved(frame.find_global(name))
        return get_local if name in self.scope.locals else lambda frame: resolved(frame.find(name))

    def _NamedExpr(self, node: ast.NamedExpr) -> Code:
        """Within a comprehension, it binds the name in the function around it."""
        function, levels = self, 0
        while function.enclosing:
            function = function.enclosing
            levels += 1
        value_of, assign = self.code(node.value), function.setter(node.target, is_midway=True)

        def run(frame: Frame) -> Any:
            value = value_of(frame)
            for _ in range(levels):
                frame = frame.parent or frame
            assign(frame, value)
            return value

        return run

    def binary(self, operation: Callable[..., Any]) -> Callable[[Any, Any], Any]:
        tracer = self.tracer

        def apply(a: Any, b: Any) -> Any:
            if type(a) in SCALAR_TYPES and type(b) in SCALAR_TYPES:
                return operation(a, b)
            return operate(tracer, operation, a, b)

        return apply

    def _BinOp(self, node: ast.BinOp) -> Code:
        left, right = self.code(node.left), self.code(node.right)
        operation, tracer = OPERATORS[type(node.op)], self.tracer

        def run(frame: Frame) -> Any:
            """As `binary` does, with one call fewer."""
            a, b = left(frame), right(frame)
            if type(a) in SCALAR_TYPES and type(b) in SCALAR_TYPES:
                return operation(a, b)
            return operate(tracer, operation, a, b)

        return run

    def _UnaryOp(self, node: ast.UnaryOp) -> Code:
        operand, tracer = self.code(node.operand), self.tracer
        if isinstance(node.op, ast.Not):
            return lambda frame: as_built_in(v.negation(truth_of(tracer, operand(frame))))
        operation = OPERATORS[type(node.op)]
        return lambda frame: operate(tracer, operation, operand(frame))

    def _BoolOp(self, node: ast.BoolOp) -> Code:
        """`a and b` is b where a holds, and else a. `a or b` is the other way round."""
        first, *others = node.values
        left, truth = self.code(first), self.truth_at(first)
        right = self.code(others[0] if len(others) == 1 else ast.BoolOp(node.op, others))
        goes_on_if = isinstance(node.op, ast.And)
        tracer = self.tracer

        def run(frame: Frame) -> Any:
            a = left(frame)
            holds = truth(a)
            if type(holds) is not TracedNumber:
                return right(frame) if holds == goes_on_if else a
            stopped = _settled_like(a, not goes_on_if) if holds is a else a
            if goes_on_if:
                return tracer.resolved(tracer.branch(holds, lambda: right(frame), lambda: stopped))
            return tracer.resolved(tracer.branch(holds, lambda: stopped, lambda: right(frame)))

        return run

    def _IfExp(self, node: ast.IfExp) -> Code:
        test, then, otherwise = self.test(node.test), self.code(node.body), self.code(node.orelse)
        tracer = self.tracer
        return lambda frame: _chosen(
            tracer, tracer.branch(test(frame), lambda: then(frame), lambda: otherwise(frame))
        )

    # Comparisons.

    def _comparer(self, test: ast.cmpop) -> Callable[[Any, Any], Any]:
        if type(test) in OPERATORS:
            return self.binary(OPERATORS[type(test)])
        holds = partial(is_identical if isinstance(test, ast.Is | ast.IsNot) else is_member, self.tracer)
        if isinstance(test, ast.IsNot | ast.NotIn):
            return lambda a, b: as_built_in(v.negation(holds(a, b)))
        return holds

    def _Compare(self, node: ast.Compare) -> Code:
        """In a chain, a link is worked out only where the one before it holds."""
        tracer, trace, coverage = self.tracer, self.tracer.trace, self.tracer.coverage
        first = self.code(node.left)
        links = [
            (self._comparer(test), type(test) in OPERATORS, self.code(operand), self.point("test", node))
            for test, operand in zip(node.ops, node.comparators, strict=True)
        ]
        site = self.site(node)
        watch = tracer.findings.watch_operands(site)

        def from_link(frame: Frame, number: int, a: Any) -> Any:
            compare, is_arithmetic, operand, point = links[number]
            b = operand(frame)
            watch(a, b)
            trace.site = site
            try:
                answer = compare(a, b)
            finally:
                trace.site = 0
            if type(answer) is TracedNumber:
                coverage.tested(point, answer)
            elif type(answer) is bool and TracedNumber in (type(a), type(b)):  # the ranges have settled it
                coverage.tested(point, answer)
                are_numbers = is_arithmetic and type(a) in SCALAR_TYPES and type(b) in SCALAR_TYPES
                if are_numbers and (is_numpys_number(a) or is_numpys_number(b)):
                    answer = np.bool_(answer)
            elif type(answer) not in SCALAR_TYPES:
                self._note_each(point, answer)
            if number + 1 == len(links):
                return answer
            holds = truth_of(tracer, answer)
            return tracer.branch(
                holds, lambda: from_link(frame, number + 1, b), lambda: _settled_like(answer, False)
            )

        return lambda frame: from_link(frame, 0, first(frame))

    def _note_each(self, point: int, answers: Any) -> None:
        """Of a comparison of arrays."""
        tracer = self.tracer
        answers = answers.values if type(answers) is Selection else answers
        if type(answers) is TracedArray or (
            tables.is_table(answers) and tables.is_traced_table(tracer, answers)
        ):
            for piece in as_array(tracer, answers).pieces():
                answer = piece.item if type(piece) is Stretch else piece
                if type(answer) is not PerStep:
                    tracer.coverage.tested(point, answer)

    # Items and attributes.

    def _Attribute(self, node: ast.Attribute) -> Code:
        owner, name, tracer = self.code(node.value), node.attr, self.tracer
        plain_classes: set[type] = set()  # whose objects simply hold it

        def run(frame: Frame) -> Any:
            thing = owner(frame)
            if type(thing) in plain_classes:  # the usual case, for speed
                held = getattr(thing, name)
                return tracer.resolved(held) if type(held) in UNRESOLVED else held
            value = access.get_attribute(tracer, thing, name)
            if type(thing) in tracer.plain_classes and not hasattr(type(thing), name):
                plain_classes.add(type(thing))
            return value

        return run

    def _Subscript(self, node: ast.Subscript) -> Code:
        return self._item(node, access.get_item)

    def _item(self, node: ast.Subscript, get: Callable[..., Any]) -> Code:
        owner = self._indexed(node.value)
        key = self.code(node.slice)
        site = self.site(node.value)
        tracer = self.tracer
        return lambda frame: get(tracer, owner(frame), key(frame), site)

    def _indexed(self, node: ast.expr) -> Code:
        """For what is only read on the way to an item of it, as `table["load"].iloc` is."""
        if isinstance(node, ast.Subscript):
            return self._item(node, access.borrow_item)
        if isinstance(node, ast.Attribute):
            owner, name, tracer = self._indexed(node.value), node.attr, self.tracer
            return lambda frame: access.borrow_attribute(tracer, owner(frame), name)
        return self.code(node)

    def _Slice(self, node: ast.Slice) -> Code:
        parts = list(map(self.code, (node.lower, node.upper, node.step)))
        return lambda frame: slice(*(part(frame) for part in parts))

    # Displays.

    def _items(self, nodes: list[ast.expr], may_have_gaps: bool = True) -> Callable[[Frame], list[Any]]:
        parts = [self.code(node.value if isinstance(node, ast.Starred) else node) for node in nodes]
        starred = [isinstance(node, ast.Starred) for node in nodes]
        if starred == [False]:
            return lambda frame: [parts[0](frame)]
        if not any(starred):
            return lambda frame: [part(frame) for part in parts]
        unpacked = partial(items_of if may_have_gaps else certain_items_of, self.tracer)

        def run(frame: Frame) -> list[Any]:
            items = []
            for part, is_starred in zip(parts, starred, strict=True):
                items += unpacked(part(frame)) if is_starred else [part(frame)]
            return items

        return run

    def _entries(self, pairs: Iterable[tuple[Any, ast.expr]]) -> Callable[[Frame], dict[Any, Any]]:
        """A key of None unpacks a dict."""
        parts = [(key and self.code(key), self.code(value)) for key, value in pairs]
        tracer = self.tracer

        def run(frame: Frame) -> dict[Any, Any]:
            entries = {}
            for key_of, value_of in parts:
                if key_of:
                    key = known_key(tracer, key_of(frame))
                    entries[key] = value_of(frame)
                else:
                    entries |= tracer.call(dict, [value_of(frame)], {})
            return entries

        return run

    def _Tuple(self, node: ast.Tuple) -> Code:
        items = self._items(node.elts)
        if any(isinstance(part, ast.Starred) for part in node.elts):
            return lambda frame: new_sequence(self.tracer, tuple(items(frame)))
        return lambda frame: tuple(items(frame))

    def _List(self, node: ast.List) -> Code:
        items = self._items(node.elts)
        return lambda frame: new_sequence(self.tracer, items(frame))

    def _Set(self, node: ast.Set) -> Code:
        items = self._items(node.elts)
        return lambda frame: self.tracer.call(set, [items(frame)], {})

    def _Dict(self, node: ast.Dict) -> Code:
        entries = self._entries(zip(node.keys, node.values, strict=True))
        return lambda frame: self.tracer.made(entries(frame))

    def _JoinedStr(self, node: ast.JoinedStr) -> Code:
        parts = [
            self._formatted(part) if isinstance(part, ast.FormattedValue) else self.code(part)
            for part in node.values
        ]

        def run(frame: Frame) -> Any:
            texts = [part(frame) for part in parts]
            return UNWRITTEN if any(text is UNWRITTEN for text in texts) else "".join(texts)

        return run

    def _formatted(self, node: ast.FormattedValue) -> Code:
        value_of, form_of = self.code(node.value), self.code(node.format_spec)
        convert = _CONVERSIONS.get(node.conversion, lambda value: value)

        def run(frame: Frame) -> Any:
            value, form = value_of(frame), form_of(frame) or ""
            return UNWRITTEN if holds_traced(self.tracer, value, form) else format(convert(value), form)

        return run

    def _Call(self, node: ast.Call) -> Code:
        if isinstance(node.func, ast.Name) and node.func.id == "super" and not node.args:
            return lambda frame: super(frame.find("__class__"), next(iter(frame.names.values())))
        function_of, tracer = self.code(node.func), self.tracer
        name = getattr(node.func, "id", getattr(node.func, "attr", ""))
        arguments = self._items(node.args, may_have_gaps=False)
        named = self._entries(
            (keyword.arg and ast.Constant(keyword.arg), keyword.value) for keyword in node.keywords
        )
        may_only_talk = name in _TALKING

        def run(frame: Frame) -> Any:
            function = function_of(frame)
            if may_only_talk and only_talks(function):
                return None
            given = arguments(frame)
            if (function is min or function is max) and not node.keywords and _are_two_numbers(given):
                return (
                    v.minimum(*given) if function is min else v.maximum(*given)
                )  # the usual call, for speed
            return _chosen(tracer, tracer.call(function, given, named(frame) if node.keywords else {}))

        return run


def _are_two_numbers(values: list[Any]) -> bool:
    return len(values) == 2 and type(values[0]) in SCALAR_TYPES and type(values[1]) in SCALAR_TYPES


def _chosen(tracer: Tracer, value: Any) -> Any:
    """Of several objects, that of the present case. A text that cannot be written may still be passed on."""
    return tracer.resolved(value) if type(value) is OneOf else value

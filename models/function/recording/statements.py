"""Each kind of statement, turned once into a function of the frame.

A `continue`, `break` or `return` only sets flags in the frame. Where those depend on the sizes, what follows is
one more way of a decision.
"""

import ast
import inspect
import linecache
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from gridgap.models.compiler.tapes import tape as t
from gridgap.models.compiler.tapes.tape import Value
from gridgap.models.function.recording.access import SCALARS
from gridgap.models.function.recording.calls import Calls, Eager
from gridgap.models.function.recording.cells import LONG, Maybe, Selection, Unrecordable
from gridgap.models.function.recording.expressions import OPERATORS, Code, Expressions
from gridgap.models.function.recording.journal import Demand, Raised
from gridgap.models.function.recording.scopes import LEFT, RESULT, RETURNED, STOPPED, Frame, Scope, own_nodes

#: A `while` that the sizes end is followed for at most this many rounds.
MOST_ROUNDS = 400
_EXITS = (ast.Return, ast.Break, ast.Continue)
#: Ends every function. It stands on no line of the user's.
_FALLS_OFF = ast.Return(None, lineno=0, end_lineno=0)


def _nothing(*_: Any) -> None:
    pass


def _always_exits(body: list[ast.stmt]) -> bool:
    last = body[-1] if body else None
    return isinstance(last, _EXITS) or (
        isinstance(last, ast.If) and _always_exits(last.body) and _always_exits(last.orelse)
    )


class Followed:
    """A function that is interpreted when it is called."""

    is_followed = True

    def __init__(
        self, definition: "Definition", around: Frame, defaults: tuple[Any, ...], named: dict[str, Any]
    ) -> None:
        self._definition, self._around, self.__name__ = definition, around, definition.name
        self._bind = type(definition.binder)(
            definition.binder.__code__, {}, definition.name, defaults or None
        )
        self._bind.__kwdefaults__ = named

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        around, definition = self._around, self._definition
        names = self._bind(*arguments, **named)
        names[STOPPED] = names[LEFT] = names[RETURNED] = False
        if definition.yields:
            names[RESULT] = definition.journal.made(Eager())
        definition.body(Frame(names, around, around.globals, around.cells, definition.journal.depth))
        return names.get(RESULT)


class Definition:
    """`binder` is a plain function with the same parameters, which gives them by name."""

    def __init__(self, node: Any, compiler: "Statements") -> None:
        self.name, self.journal, self.yields = (
            getattr(node, "name", "<lambda>"),
            compiler.journal,
            compiler.scope.yields,
        )
        given = node.args
        bare = ast.arguments(
            [ast.arg(own.arg) for own in given.posonlyargs],
            [ast.arg(own.arg) for own in given.args],
            given.vararg and ast.arg(given.vararg.arg),
            [ast.arg(own.arg) for own in given.kwonlyargs],
            [None] * len(given.kwonlyargs),
            given.kwarg and ast.arg(given.kwarg.arg),
            [],
        )
        names = [own.arg for own in ast.walk(bare) if isinstance(own, ast.arg)]
        self.binder = eval(
            f"lambda {ast.unparse(bare)}: {{{', '.join(f'{name!r}: {name}' for name in names)}}}"
        )
        body = (
            node.body
            if isinstance(node, ast.FunctionDef)
            else [ast.copy_location(ast.Return(node.body), node)]
        )
        self.body = compiler.block([*body, _FALLS_OFF])


class Statements(Expressions):
    def block(self, nodes: list[Any]) -> Code:
        journal, coverage, steps = self.journal, self.coverage, list[tuple[Code, int, int]]()
        log, visited, after, rest = journal.log, coverage.visited, None, None
        if not nodes:
            return _nothing
        start = coverage.point("block", self.scope.file, nodes[0])
        for k, node in enumerate(nodes):
            number = coverage.statement(self.scope.file, node)
            if (
                isinstance(node, ast.If) and nodes[k + 1 :] and _always_exits(node.body)
            ):  # what follows is its else
                steps.append((self._If(node, nodes[k + 1 :]), node.lineno, number))
                break
            steps.append((self.code(node), node.lineno, number))
            if isinstance(node, _EXITS):
                break
            if (
                nodes[k + 1 :]
                and not isinstance(node, ast.FunctionDef)
                and any(isinstance(own, _EXITS) for own in own_nodes(node))
            ):
                after, rest = self._flags(STOPPED), self.block(nodes[k + 1 :])
                break
        file = Path(self.scope.file).name

        def run(frame: Frame) -> None:
            coverage.reached(start)
            for step, line, number in steps:
                visited[number] = True
                mark = len(log)
                try:
                    if journal.answers is not None:
                        journal.attempt(partial(step, frame))
                        continue
                    try:
                        step(frame)
                    except Demand as demand:
                        journal.fork(partial(step, frame), mark, demand.args[0])
                except (Exception, Unrecordable) as error:
                    vars(error).setdefault("place", f"{file}, line {line}: ")
                    raise
            if after and rest:
                self._unless(frame, STOPPED, after, partial(rest, frame))

        return run

    def _flags(self, *names: str) -> Callable[[Frame, Any], None]:
        setters = list(map(self.name_setter, names))

        def assign(frame: Frame, value: Any) -> None:
            for setter in setters:
                setter(frame, value)

        return assign

    def _unless(
        self, frame: Frame, flag: str, assign: Callable[[Frame, Any], None], run: Callable[[], Any]
    ) -> None:
        def go_on() -> None:
            assign(frame, False)
            run()

        if type(raised := frame.names[flag]) is Value:
            self.journal.branch(raised, _nothing, go_on)
        elif not raised:
            go_on()

    def _Expr(self, node: ast.Expr) -> Code:
        return self.code(node.value)

    def _Pass(self, node: ast.stmt) -> Code:
        return _nothing

    _Global = _Nonlocal = _Pass

    def _Assign(self, node: ast.Assign) -> Code:
        value, setters = self.code(node.value), list(map(self.setter, node.targets))

        def run(frame: Frame) -> None:
            found = value(frame)
            for setter in setters:
                setter(frame, found)

        return run

    def _AnnAssign(self, node: ast.AnnAssign) -> Code:
        return self._Assign(ast.Assign([node.target], node.value)) if node.value else _nothing

    def _AugAssign(self, node: ast.AugAssign) -> Code:
        target, value, operation, access = (
            node.target,
            self.code(node.value),
            OPERATORS[type(node.op)],
            self.access,
        )

        def updated(a: Any, b: Any) -> Any:
            return (
                operation(a, b)
                if type(a) in SCALARS and type(b) in SCALARS
                else access.update(operation, a, b)
            )

        if isinstance(target, ast.Name):
            get, put = self.code(target), self.setter(target)
            return lambda frame: put(frame, updated(get(frame), value(frame)))
        owner_of = self.code(target.value)
        key_of = self.code(target.slice if isinstance(target, ast.Subscript) else ast.Constant(target.attr))
        read = partial(access.get_item, site=0) if isinstance(target, ast.Subscript) else access.get_attribute
        write = access.set_item if isinstance(target, ast.Subscript) else access.set_attribute

        def run(frame: Frame) -> None:
            owner, key = owner_of(frame), key_of(frame)
            write(owner, key, updated(read(owner, key), value(frame)))

        return run

    def _Delete(self, node: ast.Delete) -> Code:
        parts = [
            (self.code(own.value), self.code(own.slice))
            for own in node.targets
            if isinstance(own, ast.Subscript)
        ]

        def run(frame: Frame) -> None:
            for owner, key in parts:
                self.access.delete_item(owner(frame), key(frame))

        return run

    def _If(self, node: ast.If, following: list[ast.stmt] | None = None) -> Code:
        test, then, otherwise = (
            self.test(node.test),
            self.block(node.body),
            self.block(node.orelse + (following or [])),
        )
        branch, saw = self.journal.branch, self.findings.watch_branch(self.scope.file, node)

        def run(frame: Frame) -> None:
            saw(holds := test(frame))
            if type(holds) is Value:
                branch(holds, partial(then, frame), partial(otherwise, frame))
            else:
                (then if holds else otherwise)(frame)

        return run

    def _Continue(self, node: ast.stmt) -> Code:
        return partial(self._flags(STOPPED), value=True)  # type: ignore[call-arg]

    def _Break(self, node: ast.stmt) -> Code:
        return partial(self._flags(STOPPED, LEFT), value=True)  # type: ignore[call-arg]

    def _Return(self, node: ast.Return) -> Code:
        value, keep = self.code(node.value), _nothing if self.scope.yields else self.name_setter(RESULT)
        flags = self._flags(STOPPED, *(LEFT, RETURNED) * bool(self.scope.loops))
        point = self.coverage.point("block" if node is _FALLS_OFF else "return", self.scope.file, node)

        def run(frame: Frame) -> None:
            self.coverage.reached(point)
            keep(frame, value(frame))
            flags(frame, True)

        return run

    def iterate(self, values: Any, each: Callable[[Any], Any]) -> None:
        """Until `each` gives True. The rounds of a long loop, or of one over whole days, are the steps of the tape."""
        tape, plain = self.journal.tape, self.calls.cells.unbox
        if isinstance(values, Selection) or self.access.own_method(values, "__iter__"):
            values = self.access.items(values)
        length, outer = len(values) if hasattr(values, "__len__") else None, tape.step
        ticks = not outer if length is None else length >= LONG or (length % 24 == 0 and length > 0)
        watch = self.findings.budget.loop(length)
        try:
            for item in values:
                if ticks:
                    tape.step = tape.clock = tape.clock + 1
                watch()
                if each(plain(item)):
                    break
        finally:
            if ticks and not outer:
                tape.step, tape.clock = 0, tape.clock + 1

    def _loop(self, node: ast.For | ast.While) -> tuple[Callable[[Frame, Callable[[Code], Any]], bool], Code]:
        """One round, which says whether the loop is over for all designs; and what comes after the last."""
        self.scope.loops += 1
        body, reset = self.block(node.body), self._flags(STOPPED, LEFT, RETURNED)
        self.scope.loops -= 1
        otherwise, settle = self.block(node.orelse), self._flags(STOPPED, LEFT)

        def one_round(frame: Frame, run: Callable[[Code], Any]) -> bool:
            self._unless(frame, LEFT, reset, partial(run, body))
            return frame.names[LEFT] is True

        def finish(frame: Frame) -> None:
            left = frame.names[LEFT]
            settle(frame, frame.names[RETURNED])
            if node.orelse:
                self.journal.branch(left, _nothing, partial(otherwise, frame))

        return one_round, finish

    def _For(self, node: ast.For) -> Code:
        values, assign, (one_round, finish) = self.code(node.iter), self.setter(node.target), self._loop(node)

        def run(frame: Frame) -> None:
            def with_item(item: Any, body: Code) -> None:
                if type(item) is Maybe:
                    return self.journal.branch(item.present, partial(with_item, item.item, body), _nothing)
                assign(frame, item)
                return body(frame)

            self.iterate(values(frame), lambda item: one_round(frame, partial(with_item, item)))
            finish(frame)

        return run

    def _While(self, node: ast.While) -> Code:
        """Where the sizes end it, it is followed for twice as long as the sampled designs need."""
        test, (one_round, finish), journal = self.test(node.test), self._loop(node), self.journal
        leave, enough = self._flags(LEFT), [0]

        def run(frame: Frame) -> None:
            undecided = 0
            if node.orelse:
                raise Unrecordable("a `while` has an `else`", "Set a flag before the `break` instead")

            def guarded(body: Code) -> None:
                holds = journal.attempt(partial(test, frame))
                if type(holds) is Value and holds.low == holds.high:
                    holds = holds.low
                journal.branch(holds, partial(body, frame), partial(leave, frame, True))

            def each(_: Any) -> bool:
                nonlocal undecided
                if one_round(frame, guarded) or type(left := frame.names[LEFT]) is not Value:
                    return frame.names[LEFT] is True
                undecided += 1
                if not enough[0] and not undecided & (undecided - 1) and journal.sampled(left).all():
                    enough[0] = 2 * undecided + 4
                if left.low == 1 or undecided == enough[0]:
                    journal.leave(
                        t.negation(left), "a `while` goes on for longer than for the sampled designs"
                    )
                    return True
                if undecided > MOST_ROUNDS and outer:
                    raise Unrecordable(
                        f"a `while` takes more than {MOST_ROUNDS} rounds",
                        "Write it as a `for` with a `break`",
                    )
                return False

            outer = journal.tape.step
            self.iterate(iter(int, 1), each)
            finish(frame)

        return run

    def _Raise(self, node: ast.Raise) -> Code:
        kind = self.code(node.exc.func if isinstance(node.exc, ast.Call) else node.exc)
        error_of = self.code(node.exc)

        def run(frame: Frame) -> None:
            if isinstance(raised := kind(frame), type) and not issubclass(raised, Exception):
                raise Unrecordable("it may exit", "Return a penalty, or raise an Exception")
            error: Any = (
                (error_of(frame) or sys.exception())
                if not self.journal.depth or self.journal.trying
                else Exception()
            )
            error = error() if isinstance(error, type) else error
            vars(error)["on_purpose"] = True
            raise error

        return run

    def _Assert(self, node: ast.Assert) -> Code:
        test = self.test(node.test)
        return lambda frame: self.journal.fail(t.negation(test(frame)))

    def _Try(self, node: ast.Try) -> Code:
        body, otherwise, last = map(self.block, (node.body, node.orelse, node.finalbody))
        handlers = [
            (self.code(own.type), self.name_setter(own.name or "#error"), self.block(own.body))
            for own in node.handlers
        ]
        journal, going = self.journal, self._flags(STOPPED)

        def run(frame: Frame) -> None:
            try:
                journal.trying += bool(handlers)
                try:
                    body(frame)
                finally:
                    journal.trying -= bool(handlers)
            except Exception as error:
                # A TypeError and the like may be the stand-ins' doing, which no handler of the user's must hide.
                doubtful = isinstance(error, Raised | TypeError | AttributeError) and not hasattr(
                    error, "on_purpose"
                )
                handler = next(
                    (own for own in handlers if isinstance(error, own[0](frame) or Exception)), None
                )
                if doubtful or handler is None:
                    raise
                handler[1](frame, error)
                handler[2](frame)
            else:
                if node.orelse:
                    self._unless(frame, STOPPED, going, partial(otherwise, frame))
            if node.finalbody:
                stopped = frame.names[STOPPED]
                going(frame, False)
                last(frame)
                going(frame, t.either(stopped, frame.names[STOPPED]))

        return run

    def _With(self, node: ast.With) -> Code:
        parts = [
            (self.code(own.context_expr), self.setter(own.optional_vars) if own.optional_vars else _nothing)
            for own in node.items
        ]
        body = self.block(node.body)

        def run(frame: Frame) -> None:
            with ExitStack() as stack:
                for manager, assign in parts:
                    assign(frame, stack.enter_context(manager(frame)))
                body(frame)

        return run

    def _Import(self, node: ast.stmt) -> Code:
        """Python itself runs an import or a class statement."""
        compiled = compile(ast.Module([node], []), self.scope.file, "exec")

        def run(frame: Frame) -> None:
            made: dict[str, Any] = {}
            exec(
                compiled,
                frame.globals | frame.names if isinstance(node, ast.ClassDef) else frame.globals,
                made,
            )
            for name, value in made.items():
                self.name_setter(name)(frame, value)

        return run

    _ImportFrom = _ClassDef = _Import

    def _Lambda(self, node: ast.Lambda | ast.FunctionDef) -> Code:
        definition, defaults = Definition(node, self.within(node)), list(map(self.code, node.args.defaults))
        named = {
            own.arg: self.code(value)
            for own, value in zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
            if value
        }
        return lambda frame: Followed(
            definition,
            frame,
            tuple(own(frame) for own in defaults),
            {name: own(frame) for name, own in named.items()},
        )

    def _FunctionDef(self, node: ast.FunctionDef) -> Code:
        """Of its decorators, those that only make it faster are left out."""
        make, assign = self._Lambda(node), self.name_setter(node.name)
        decorators = [
            self.code(own)
            for own in node.decorator_list
            if not any(word in ast.unparse(own) for word in ("jit", "cache", "wraps"))
        ]

        def run(frame: Frame) -> None:
            function = make(frame)
            for decorator in reversed(decorators):
                function = self.calls.call(decorator(frame), [function], {})
            assign(frame, function)

        return run


class Follower:
    """Finds the text of real functions, and gives each as one that is interpreted."""

    def __init__(self) -> None:
        self.calls: Calls
        self._definitions: dict[Any, Definition | None] = {}
        self._followed: dict[Any, Followed | None] = {}
        self._trees: dict[str, list[Any]] = {}

    def _node(self, code: Any, module: dict[str, Any]) -> Any:
        if code.co_filename not in self._trees:
            tree = ast.parse("".join(linecache.getlines(code.co_filename, module)))
            self._trees[code.co_filename] = [
                own for own in ast.walk(tree) if isinstance(own, ast.FunctionDef | ast.Lambda)
            ]
        found = [
            own
            for own in self._trees[code.co_filename]
            if getattr(own, "name", "<lambda>") == code.co_name
            and min(part.lineno for part in (own, *getattr(own, "decorator_list", ()))) == code.co_firstlineno
        ]
        starts = [(line, column) for line, _, column, end in code.co_positions() if end]
        if len(found) > 1 and starts:  # several lambdas on one line: the last that begins before its code
            found = sorted(
                (own for own in found if (own.body.lineno, own.body.col_offset) <= min(starts)),
                key=lambda own: own.col_offset,
            )
        return found[-1] if found else None

    def __call__(self, function: Any) -> Followed | None:
        if function not in self._followed:
            code = function.__code__
            if code not in self._definitions:
                node = (
                    None if code.co_flags & inspect.CO_COROUTINE else self._node(code, function.__globals__)
                )
                self._definitions[code] = node and Definition(
                    node, Statements(self.calls, Scope(node, code.co_filename))
                )
            cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
            around, definition = Frame({}, None, function.__globals__, cells, 0), self._definitions[code]
            self._followed[function] = (
                Followed(definition, around, function.__defaults__, function.__kwdefaults__)
                if definition
                else None
            )
        return self._followed[function]

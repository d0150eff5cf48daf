"""`def`, `lambda`, `class` and `import`; and how a real function's text is found and compiled."""

import ast
import functools
import inspect
from itertools import pairwise
from typing import Any

from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.python import foreign
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.syntax.exceptions import Exceptions
from gridgap.models.tracing.python.syntax.functions import Definition, Followed, binder_for
from gridgap.models.tracing.python.syntax.loaded_code import Texts
from gridgap.models.tracing.python.syntax.scopes import Code, Frame, Scope, names_in, nodes_in_scope
from gridgap.models.tracing.python.syntax.statements import FALLS_OFF

#: Decorators that change no result.
_ONLY_FASTER = (functools.cache, functools.lru_cache, functools.wraps)


class Compiler(Exceptions):
    def definition(self, node: ast.FunctionDef | ast.Lambda) -> Definition:
        """Of the function whose scope this is."""
        body = (
            node.body
            if isinstance(node, ast.FunctionDef)
            else [ast.copy_location(ast.Return(node.body), node)]
        )
        return Definition(
            getattr(node, "name", "<lambda>"),
            binder_for(node.args),
            self.block([*body, FALLS_OFF]),
            self.scope.yields,
            names_in(ast.walk(node)) - self.scope.locals,
            node,
            self.scope.file,
        )

    def _Lambda(self, node: ast.Lambda | ast.FunctionDef) -> Code:
        definition = self.within(node).definition(node)
        defaults = list(map(self.code, node.args.defaults))
        named_defaults = {
            parameter.arg: self.code(default)
            for parameter, default in zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
            if default
        }

        def run(frame: Frame) -> Followed:
            values = tuple(default(frame) for default in defaults)
            named = {name: default(frame) for name, default in named_defaults.items()}
            return Followed(self.tracer, definition, frame, values, named)

        return run

    def _FunctionDef(self, node: ast.FunctionDef) -> Code:
        """Of its decorators, those that only make it faster are left out."""
        make, assign = self._Lambda(node), self.name_setter(node.name)
        decorators = [
            (self.code(getattr(part, "func", part)), self.code(part)) for part in node.decorator_list
        ]

        def run(frame: Frame) -> None:
            function = make(frame)
            for named, decorator in reversed(decorators):
                if str(getattr(named(frame), "__module__", "")).startswith("numba"):
                    raise Untraceable(
                        "numba compiles a function anew in each call", "Move it out of this one"
                    )
                if named(frame) not in _ONLY_FASTER:
                    function = self.tracer.call(decorator(frame), [function], {})
            assign(frame, function)

        return run

    def _Import(self, node: ast.Import | ast.ImportFrom) -> Code:
        """Python itself runs it."""
        compiled = compile(ast.Module([node], []), self.scope.file, "exec")
        return lambda frame: self._run_and_bind(compiled, frame, frame.globals)

    _ImportFrom = _Import

    def _ClassDef(self, node: ast.ClassDef) -> Code:
        """Python itself runs it, with the names as they are now. Its methods are followed when they are called."""
        compiled = compile(ast.Module([node], []), self.scope.file, "exec")
        read_at_once = names_in(nodes_in_scope(node))

        def run(frame: Frame) -> None:
            visible = frame.globals | frame.names
            foreign.refuse_traced(
                self.tracer, f"class {node.name}", [visible.get(name) for name in read_at_once]
            )
            self._run_and_bind(compiled, frame, visible)

        return run

    def _run_and_bind(self, compiled: Any, frame: Frame, visible: dict[str, Any]) -> None:
        made: dict[str, Any] = {}
        exec(compiled, visible, made)
        for name, value in made.items():
            self.name_setter(name)(frame, value)


class Follower:
    """Gives each real function as one that is interpreted, or None if its text cannot be found."""

    def __init__(self, tracer: Tracer) -> None:
        self._tracer = tracer
        self._texts = Texts()
        self._definitions: dict[Any, Definition | None] = {}  # by code
        self._followed: dict[Any, Followed | None] = {}  # by function

    def __call__(self, function: Any) -> Followed | None:
        if function not in self._followed:
            definition = self._definition(function)
            self._followed[function] = None
            if definition:
                cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
                around = Frame({}, None, function.__globals__, cells, 0)
                defaults = function.__defaults__, function.__kwdefaults__
                self._followed[function] = Followed(self._tracer, definition, around, *defaults)
        return self._followed[function]

    def _definition(self, function: Any) -> Definition | None:
        code = function.__code__
        if code not in self._definitions:
            is_coroutine = code.co_flags & inspect.CO_COROUTINE
            node = None if is_coroutine else self._texts.definition(code, function.__globals__)
            self._definitions[code] = None
            if node:
                _mangle_private_attributes(node, code.co_qualname)
                compiler = Compiler(self._tracer, Scope(node, code.co_filename))
                self._definitions[code] = compiler.definition(node)
        return self._definitions[code]


def _mangle_private_attributes(function: ast.AST, qualified_name: str) -> None:
    """Within the class `Store`, Python reads `self.__level` as `self._Store__level`."""
    scopes = qualified_name.split(".")
    classes = [name for name, inner in pairwise(scopes) if "<locals>" not in (name, inner)]
    if not classes:
        return
    for node in ast.walk(function):
        if isinstance(node, ast.Attribute) and node.attr.startswith("__") and not node.attr.endswith("__"):
            node.attr = f"_{classes[-1].lstrip('_')}{node.attr}"

"""The arguments of a user's function beside the variables: their defaults, and what a script passes for them."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

from gridgap.models.user_code.assignments import path_of, reads
from gridgap.models.user_code.imports import globals_named, words_in
from gridgap.models.user_code.parameter_values import Refused

#: An argument has no default, or is not passed.
NOTHING: Any = inspect.Parameter.empty
#: Among the arguments of a call, this stands for one that holds variables.
DESIGN = object()


class Callee(NamedTuple):
    """A user's function, and all that it is called with."""

    function: Callable[..., Any]
    positional: Sequence[Any] = (DESIGN,)
    keywords: Mapping[str, Any] = {}


def _layers(function: Any) -> list[Any]:
    """From what is called to the function as it is written, through decorators, methods and partials."""
    layers = [function]
    while True:
        if isinstance(function, partial):
            function = function.func
        elif inspect.ismethod(function):
            function = function.__func__
        elif hasattr(function, "__wrapped__"):
            function = function.__wrapped__
        elif type(function) is not FunctionType and inspect.isfunction(type(function).__call__):
            function = function.__call__
        else:
            return layers
        layers.append(function)


@dataclass(frozen=True)
class Argument:
    function: Callable[..., Any]
    name: str
    default: Any
    passed: Any

    @property
    def _written(self) -> Any:
        return _layers(self.function)[-1]

    @property
    def function_name(self) -> str:
        return str(getattr(self._written, "__name__", "function")).strip("<>")

    @property
    def full_name(self) -> str:
        return f"{self.function_name}.{self.name}"

    @property
    def place(self) -> str:
        return self._place_of(1)

    def _place_of(self, line_within: int) -> str:
        code = getattr(self._written, "__code__", None)
        if code is None:
            return "a place that is not known"
        return f"{Path(code.co_filename).name}, line {code.co_firstlineno + line_within - 1}"

    @cached_property
    def _definition(self) -> ast.FunctionDef | None:
        """None for a lambda, and where the text cannot be found."""
        with suppress(OSError, TypeError, SyntaxError):
            [definition, *_] = ast.parse(textwrap.dedent(inspect.getsource(self._written))).body
            if isinstance(definition, ast.FunctionDef) and definition.name == self.function_name:
                has_it = any(getattr(node, "arg", None) == self.name for node in ast.walk(definition.args))
                return definition if has_it else None
        return None

    @property
    def may_be_cached(self) -> bool:
        """A decorator may keep its function's results."""
        return any(hasattr(layer, "__wrapped__") for layer in _layers(self.function))

    @property
    def has_a_name_as_default(self) -> bool:
        """As in `def cost(x, price=price)`, where it follows that name."""
        if not self._definition:
            return False
        signature = self._definition.args
        positional = zip(reversed(signature.args), reversed(signature.defaults), strict=False)
        pairs = [*positional, *zip(signature.kwonlyargs, signature.kw_defaults, strict=True)]
        return any(path_of(default) for argument, default in pairs if default and argument.arg == self.name)

    @property
    def is_never_read(self) -> bool:
        """Only if that is sure."""
        if not self._definition:
            return False
        names = {node.id for node in ast.walk(self._definition) if isinstance(node, ast.Name)}
        is_in_a_query = f"@{self.name}" in ast.unparse(self._definition)  # of pandas'
        return names.isdisjoint({self.name, "locals", "vars", "eval"}) and not is_in_a_query

    @property
    def place_that_overwrites(self) -> str | None:
        """Where the function sets it anew for every design, before it has read it."""
        for statement in self._definition.body if self._definition else ():
            if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
                if reads(statement.value, (self.name,)):
                    return None
                if reads(statement, (self.name,)):  # so it is among the targets
                    return self._place_of(statement.lineno)
            elif reads(statement, (self.name,)):
                return None
        return None

    def set_default(self, value: Any) -> None:
        """So that every call gets the value: those of a script's own search, and the function's of itself."""
        layers = _layers(self.function)
        if type(layers[-1]) is not FunctionType or any(hasattr(layer, "py_func") for layer in layers):
            raise Refused(
                f"is an argument of {self.function_name}, at {self.place}, which is compiled with its defaults. "
                "Give the default a name at the top level, and set that."
            )
        for layer in layers:  # a decorator's wrapper may have the argument too, and pass it on
            if type(layer) is FunctionType:
                _replace_default(layer, self.name, value)


def _replace_default(function: FunctionType, name: str, value: Any) -> None:
    """If it has one for this argument."""
    keyword_defaults = function.__kwdefaults__ or {}
    if name in keyword_defaults:
        function.__kwdefaults__ = keyword_defaults | {name: value}
    if defaults := function.__defaults__:
        code = function.__code__
        names = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
        pairs = zip(names, defaults, strict=True)
        function.__defaults__ = tuple(value if other == name else default for other, default in pairs)


def further_arguments(callee: Callee, partials_pass: bool) -> list[Argument]:
    """Those that can be given by name. The keywords of a `partial` count as passed, or else as defaults."""
    function, positional, keywords = callee
    while partials_pass and isinstance(function, partial):
        positional = (*function.args, *positional)
        keywords = {**function.keywords, **keywords}
        function = function.func
    try:
        signature = inspect.signature(function)
        passed = signature.bind_partial(*positional, **keywords).arguments
    except (TypeError, ValueError):  # it has no signature, or the call will fail
        return []
    return [
        Argument(function, name, one.default, passed.get(name, NOTHING))
        for name, one in signature.parameters.items()
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY) and passed.get(name) is not DESIGN
    ]


def words_for(callee: Callee, variables: Mapping[str, Any]) -> set[str]:
    """The names by which a script's text may know the function, and what it is passed.

    `variables` are the script's, where it makes the call.
    """
    layers = _layers(callee.function)
    owners = [layer.__self__ for layer in layers if inspect.ismethod(layer)]
    things = [*layers, *owners, *callee.positional, *callee.keywords.values()]
    words = {name for name, value in variables.items() if any(value is thing for thing in things)}
    words |= {type(owner).__name__ for owner in owners}
    if code := getattr(layers[-1], "__code__", None):
        attributes = {f".{word}" for word in words_in(code)}
        words |= {code.co_name, *code.co_freevars, *globals_named(code), *attributes}
    return words


def dicts_held(function: Callable[..., Any]) -> list[dict[Any, Any]]:
    """Those that it or its decorators name, close over, or have as a default or an attribute."""
    held: list[Any] = []
    for layer in _layers(function):
        held += getattr(getattr(layer, "__self__", layer), "__dict__", {}).values()
        if type(layer) is FunctionType:
            held += map(layer.__globals__.get, globals_named(layer.__code__))
            held += [*(layer.__defaults__ or ()), *(layer.__kwdefaults__ or {}).values()]
            for cell in layer.__closure__ or ():
                with suppress(ValueError):  # the variable has no value yet
                    held.append(cell.cell_contents)
    return [value for value in held if isinstance(value, dict)]

"""The names that a function's own code gives to the numbers of its vector, where it leaves no doubt.

They go into tables, so `pv = x[0]` and `n = round(x[0])` name a variable, but `watts = 1000 * x[0]` does not.
"""

import ast
import inspect
import linecache
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from gridgap.models.tracing.python.syntax.loaded_code import node_of

#: These leave a size what it is, but for rounding.
_CONVERSIONS = {
    "int",
    "float",
    "round",
    "rint",
    "around",
    "array",
    "asarray",
    "list",
    "tuple",
    "int64",
    "float64",
}
_CONVERTING_METHODS = {"astype", "copy", "tolist", "round", "flatten", "ravel"}
#: A vector that is handed on is followed through this many functions.
_MAX_DEPTH = 3


def variable_names(function: Any, parameter: int, count: int, depth: int = 0) -> list[str | None]:
    """Of the vector that is this parameter, by position. A method's own object does not count.

    A function's code may stand for it. What that calls is then not followed.
    """
    function, parameter = _plain_function(function, parameter)
    definition = _definition_of(function)
    parameters = _parameters(definition) if definition else []
    if definition is None or parameter >= len(parameters):
        return [None] * count
    reader = _Reader(parameters[parameter], count)
    if reader.is_rescaled(definition):
        return [None] * count
    names = _unambiguous(reader.assigned(definition), count)
    if not any(names) and depth < _MAX_DEPTH and inspect.isfunction(function):
        names = _unambiguous(reader.handed_on(definition, function, depth), count)
    return names


def _unambiguous(pairs: Iterator[tuple[int, str | None]], count: int) -> list[str | None]:
    """One name for a position, and one position for a name."""
    by_position = defaultdict(set)
    for position, name in pairs:
        if name and name.strip("_"):
            by_position[position].add(name)
    names = [min(by_position[k]) if len(by_position[k]) == 1 else None for k in range(count)]
    return [name if names.count(name) == 1 else None for name in names]


def _plain_function(function: Any, parameter: int) -> tuple[Any, int]:
    if isinstance(function, partial):
        return _plain_function(function.func, parameter + len(function.args))
    if inspect.ismethod(function):
        return _plain_function(function.__func__, parameter + 1)
    if hasattr(function, "__wrapped__"):
        return _plain_function(function.__wrapped__, parameter)
    if callable(function) and not inspect.isfunction(function):
        return inspect.getattr_static(type(function), "__call__", None), parameter + 1
    return function, parameter


def _definition_of(function: Any) -> ast.FunctionDef | ast.Lambda | None:
    code = getattr(function, "__code__", function)
    if not inspect.iscode(code):
        return None
    return node_of(code, ast.parse("".join(linecache.getlines(code.co_filename))))


def _parameters(definition: ast.FunctionDef | ast.Lambda) -> list[str]:
    return [parameter.arg for parameter in (*definition.args.posonlyargs, *definition.args.args)]


def _unconverted(node: ast.expr) -> ast.expr:
    match node:
        case ast.Call(func=ast.Attribute(value=inner, attr=method)) if (
            method in _CONVERTING_METHODS and getattr(inner, "id", "") not in ("np", "numpy")
        ):
            return _unconverted(inner)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name), args=[inner, *_]) if (
            name in _CONVERSIONS
        ):
            return _unconverted(inner)
        case ast.Call(func=ast.Name(id="map"), args=[ast.Name(id=name), inner]) if name in _CONVERSIONS:
            return _unconverted(inner)
        case ast.Attribute(value=inner, attr="T"):
            return _unconverted(inner)
        case ast.ListComp(elt=element, generators=[loop]) | ast.GeneratorExp(elt=element, generators=[loop]):
            if not loop.ifs and getattr(_unconverted(element), "id", 0) == getattr(loop.target, "id", 1):
                return _unconverted(loop.iter)
    return node


class _Reader:
    def __init__(self, vector: str, count: int) -> None:
        self._vector = vector
        self._count = count

    def _is_the_vector(self, node: ast.expr) -> bool:
        return getattr(_unconverted(node), "id", None) == self._vector

    def _position(self, node: ast.expr) -> int | None:
        """Of `x[2]`, or of `x[:, 2]` in a swarm."""
        match _unconverted(node):
            case ast.Subscript(
                value=whole,
                slice=ast.Constant(value=int(k)) | ast.Tuple(elts=[ast.Slice(), ast.Constant(value=int(k))]),
            ) if self._is_the_vector(whole):
                return k
        return None

    def is_rescaled(self, definition: ast.AST) -> bool:
        """After `x = low + x * width`, its numbers are no longer the variables."""
        for node in ast.walk(definition):
            if isinstance(node, ast.AugAssign) and self._is_the_vector(node.target):
                return True
            if isinstance(node, ast.Assign) and self._is_the_vector(node.targets[0]):
                is_the_same = self._is_the_vector(node.value) or self._position(node.value) is not None
                if not is_the_same:
                    return True
        return False

    def assigned(self, definition: ast.AST) -> Iterator[tuple[int, str | None]]:
        for node in ast.walk(definition):
            if isinstance(node, ast.Assign):
                yield from self._pairs(node.targets[0], node.value)

    def _pairs(self, target: ast.expr, value: ast.expr) -> Iterator[tuple[int, str | None]]:
        if not isinstance(target, ast.Tuple | ast.List):
            if (position := self._position(value)) is not None and not self._is_the_vector(target):
                yield position, getattr(target, "id", None) or getattr(target, "attr", None)
        elif isinstance(value, ast.Tuple | ast.List) and len(value.elts) == len(target.elts):
            for inner_target, inner_value in zip(target.elts, value.elts, strict=True):
                yield from self._pairs(inner_target, inner_value)
        elif self._is_the_vector(value) and len(target.elts) == self._count:
            for position, name in enumerate(target.elts):
                yield position, getattr(name, "id", None) or getattr(name, "attr", None)

    def handed_on(self, definition: ast.AST, function: Any, depth: int) -> Iterator[tuple[int, str | None]]:
        """By the parameters of a function that it calls, as in `simulate(x[0], x[1])` or `simulate(*x)`."""
        closure = inspect.getclosurevars(function)
        visible = {**closure.globals, **closure.nonlocals}
        for node in ast.walk(definition):
            if not (isinstance(node, ast.Call) and getattr(node.func, "id", None) in visible):
                continue
            callee = visible[node.func.id]  # type: ignore[attr-defined]
            plain, first = _plain_function(callee, 0)
            inner = _definition_of(plain)
            parameters = _parameters(inner)[first:] if inner else []
            for keyword in node.keywords:
                if (position := self._position(keyword.value)) is not None:
                    yield position, keyword.arg
            for k, (argument, name) in enumerate(zip(node.args, parameters, strict=False)):
                if isinstance(argument, ast.Starred):
                    if self._is_the_vector(argument.value):
                        yield from enumerate(parameters[k : k + self._count])
                    break
                if self._is_the_vector(argument):
                    yield from enumerate(variable_names(callee, k, self._count, depth + 1))
                elif (position := self._position(argument)) is not None:
                    yield position, name

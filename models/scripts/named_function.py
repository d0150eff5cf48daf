"""A search that is written by hand: the case names the function, and the script's call of it gives the rest.

The function is caught where it gets its name, by one more decorator. So it may be nested, a method, jitted or in
another file, and it keeps its own decorators. Its own code is compiled as it was, so the tracer finds its text.
"""

import ast
import builtins
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from gridgap.models.errors import suggest
from gridgap.models.scripts import forms, wrappers
from gridgap.models.scripts.script import Unreadable, Variables
from gridgap.models.scripts.search import Call, Search
from gridgap.models.scripts.sources import Sources
from gridgap.models.scripts.variable_names import variable_names

#: With a number, the name of a decorator among the built-in ones.
_DECORATOR = "_gridgap_waits_for_"
#: These make no function, and must stay outermost.
_DESCRIPTORS = ("staticmethod", "classmethod")


def divert(names: Sequence[str], sources: Sources, diverted: Callable[[Any, str], Any]) -> None:
    """A name may begin with that of a class or an outer function, as in "Plant.cost"."""

    def decorator(name: str, value: Any) -> Any:
        if not callable(value) or isinstance(value, type):
            return value
        stand_in = diverted(value, name)
        if not inspect.isfunction(value):  # which is not bound to an object when it is looked up in a class
            stand_in = partial(stand_in)
            vars(stand_in).update(getattr(value, "__dict__", {}))
        if hasattr(value, "_numba_type_"):  # so that jitted code can still call it
            stand_in._numba_type_ = value._numba_type_
        return stand_in

    def decorate_each(_: str, tree: ast.Module) -> None:
        for number, name in enumerate(names):
            _decorate(tree, name.split("."), f"{_DECORATOR}{number}")

    for number, name in enumerate(names):
        setattr(builtins, f"{_DECORATOR}{number}", partial(decorator, name))
    sources.before_compiling.append(decorate_each)


def _decorate(tree: ast.Module, wanted: list[str], decorator_name: str) -> None:
    def decorator_at(node: ast.AST) -> ast.Name:
        return ast.copy_location(ast.Name(decorator_name, ast.Load()), node)

    bindings = [(path, node) for path, node in _bindings(tree, []) if path[-len(wanted) :] == wanted]
    # After `cost = njit(cost)`, the later one is meant.
    made_from_itself = [
        path
        for path, node in bindings
        if isinstance(node, ast.Assign)
        and any(getattr(part, "id", "") == path[-1] for part in ast.walk(node.value))
    ]
    for path, node in bindings:
        if isinstance(node, ast.Assign):
            node.value = ast.copy_location(ast.Call(decorator_at(node.value), [node.value], []), node.value)
        elif path not in made_from_itself:
            decorators = node.decorator_list
            position = sum(getattr(decorator, "id", "") in _DESCRIPTORS for decorator in decorators[:1])
            decorators.insert(position, decorator_at(decorators[0] if decorators else node))


def _bindings(scope: ast.AST, path: list[str]) -> Iterator[tuple[list[str], ast.FunctionDef | ast.Assign]]:
    """Each `def`, and each assignment that may give a function its name.

    Within a function that is only a `lambda` or a `partial`. Its `cost = a + b` must stay as it is for the tracer.
    """
    for node in ast.iter_child_nodes(scope):
        if isinstance(node, ast.FunctionDef):
            yield [*path, node.name], node
        elif isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Name):
            is_partial = isinstance(node.value, ast.Call) and ast.unparse(node.value.func).endswith("partial")
            if not path or is_partial or isinstance(node.value, ast.Lambda):
                yield [*path, target.id], node
        is_scope = isinstance(node, ast.FunctionDef | ast.ClassDef)
        if not isinstance(node, ast.expr):
            yield from _bindings(node, [*path, node.name] if is_scope else path)  # type: ignore[attr-defined]


def arguments_of(call: Call) -> dict[str, Any]:
    """By name, with the defaults. What `**` gathers counts one by one."""
    named = call.named()
    for name, parameter in call.signature.parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            named |= named.pop(name)
    return named


def other_arguments(call: Call, search: Search, variables: Variables) -> dict[str, Any]:
    """Those that hold no variable. A dict that holds the variables may hold others too."""
    arguments = arguments_of(call)
    if search.vector is None:
        return {name: value for name, value in arguments.items() if name not in variables}
    vector = arguments.pop(search.vector, None)
    entries = vector.items() if isinstance(vector, dict) else ()
    return arguments | {f"{search.vector}[{key!r}]": value for key, value in entries if key not in variables}


def holders(arguments: Mapping[str, Any], variables: Variables, vector: str | None) -> list[str]:
    """The arguments that hold the variables: one for each, by name, or else one for all."""
    if vector:
        if vector not in arguments:
            raise Unreadable(
                f'which has no argument "{vector}" for model.vector. {suggest(vector, arguments)}'
            )
        if not forms.can_hold(arguments[vector], variables):
            raise Unreadable(
                f"and {vector} does not hold {len(variables)} numbers there, one for each variable."
            )
        return [vector]
    by_name = [name for name in variables if forms.is_number(arguments.get(name))]
    if len(by_name) == len(variables):
        return by_name
    fitting = [name for name, value in arguments.items() if forms.can_hold(value, variables)]
    if len(fitting) > 1:
        raise Unreadable(
            f"and {' and '.join(fitting)} could each hold the {len(variables)} variables. Say which does, as in "
            f'model.vector = "{fitting[0]}".'
        )
    if by_name or not fitting:
        missing = next(name for name in variables if name not in by_name)
        numbers = [name for name, value in arguments.items() if forms.is_number(value)]
        raise Unreadable(
            f'and passes no number as "{missing}". Name each variable after an argument that is a number '
            f"({', '.join(numbers) or 'here there is none'}), or else list one for each number of one vector."
        )
    return fitting


def _check_the_order(call: Call, vector: str, variables: Variables) -> None:
    """A vector holds the variables by position. In another order, each would have the name and range of another."""
    parameters = list(call.signature.parameters)
    if vector not in parameters:
        return
    in_the_code = variable_names(call.real, parameters.index(vector), len(variables))
    for position, name in enumerate(variables):
        if name in in_the_code and in_the_code[position] != name:
            raise Unreadable(
                f"which has {name} at place {in_the_code.index(name) + 1} of {vector}, but model.variables has it at "
                f"place {position + 1}. List them in the function's order."
            )


def read(call: Call, variables: Variables, vector: str | None) -> Search:
    arguments = arguments_of(call)
    holding = holders(arguments, variables, vector)
    is_by_name = forms.is_number(arguments[holding[0]])
    if is_by_name:
        made = dict(
            zip(holding, forms.numbers_like([arguments[name] for name in holding], variables), strict=True)
        )
    else:
        made = {holding[0]: forms.like(arguments[holding[0]], variables)}
        if not isinstance(arguments[holding[0]], dict):
            _check_the_order(call, holding[0], variables)

    # Each argument is passed as the script passed it, by position or by name. A decorator may mind which.
    parameters = call.signature.parameters.values()
    by_position = [
        one.name for one in parameters if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)
    ]
    positional = [wrappers.as_it_was(value) for value in call.arguments]
    keywords = {name: wrappers.as_it_was(value) for name, value in call.keywords.items()}
    for name, form in made.items():
        if name in by_position[: len(positional)]:
            positional[by_position.index(name)] = form
        elif any(one.name == name and one.kind is one.VAR_POSITIONAL for one in parameters):
            positional[len(by_position) :] = forms.numbers_like(arguments[name], variables)
        else:
            keywords[name] = form

    def design_of(later: Call) -> list[list[float]]:
        passed = arguments_of(later)
        values = [passed[name] for name in holding] if is_by_name else passed[holding[0]]
        if isinstance(values, dict):
            values = [values[name] for name in variables]
        return np.array(values, dtype=float).reshape(-1, len(variables)).tolist()

    takes_a_swarm = getattr(arguments[holding[0]], "ndim", 0) == 2
    function = wrappers.called_with_each(call.real, positional, keywords)
    return Search(
        function,
        call.real,
        script_calls_it=True,
        design_of=design_of,
        takes_a_swarm=takes_a_swarm,
        vector=None if is_by_name else holding[0],
    )

"""A function of the user's whose text cannot be found, such as one that was typed at Python's prompt.

It cannot be interpreted, so Python runs it. But it gets only numbers and proxies, which hand every operation back to
the tracer. Its bytecode is checked for what no proxy would see. An `if` on a traced value runs the whole
function once for each answer, so this suits small formulas only.
"""

import builtins
import dis
import operator
from collections.abc import Callable, Iterator
from types import CellType, FunctionType
from typing import Any

from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.values import SCALARS
from gridgap.models.tracing.python import foreign
from gridgap.models.tracing.python.access import get_attribute, get_item, set_attribute, set_item
from gridgap.models.tracing.python.iteration import certain_items_of
from gridgap.models.tracing.python.operators import ON_ARRAYS, operate, operate_in_place, truth_of
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.user_code.imports import codes_within

#: The beginnings of the instructions that act on an object without asking it, or on what lies outside the function.
_UNSEEN = (
    "IS_OP",
    "STORE_GLOBAL",
    "DELETE_GLOBAL",
    "IMPORT_",
    "FORMAT_",
    "MATCH_",
    "CHECK_EXC",
    "PUSH_EXC",
    "BEFORE_",
)
#: The most times that it is run, if its tests depend on the design.
MAX_RUNS = 2000


def call_without_text(
    tracer: Tracer, function: FunctionType, arguments: list[Any], named: dict[str, Any]
) -> Any:
    if not foreign.holds_traced(tracer, function, arguments, named):
        return foreign.run(tracer, function, None, arguments, named)
    codes = list(codes_within(function.__code__))
    instructions = [instruction for code in codes for instruction in dis.get_instructions(code)]
    runs = tracer.done_once.get(("runs", function.__code__), 0) + 1
    tracer.done_once["runs", function.__code__] = runs
    writes_outside = any(
        instruction.opname == "STORE_DEREF" and instruction.argval in function.__code__.co_freevars
        for instruction in instructions
    )
    too_many_runs = runs > MAX_RUNS and tracer.cases.answers is not None
    acts_unseen = any(instruction.opname.startswith(_UNSEEN) for instruction in instructions)
    if writes_outside or too_many_runs or acts_unseen:
        raise Untraceable(f"the text of `{function.__name__}` cannot be found", "Define it in a file")

    def guarded(value: Any) -> Any:
        return _guarded(tracer, value)

    visible = vars(builtins) | function.__globals__
    names = {name: guarded(visible[name]) for code in codes for name in code.co_names if name in visible}
    closure = tuple(CellType(guarded(cell.cell_contents)) for cell in function.__closure__ or ())
    defaults = tuple(map(guarded, function.__defaults__ or ()))
    copy = FunctionType(function.__code__, names | {"__builtins__": {}}, function.__name__, defaults, closure)
    copy.__kwdefaults__ = {name: guarded(value) for name, value in (function.__kwdefaults__ or {}).items()}
    return _bare(copy(*map(guarded, arguments), **{name: guarded(value) for name, value in named.items()}))


def _guarded(tracer: Tracer, value: Any) -> Any:
    value = tracer.resolved(value)
    return value if value is None or isinstance(value, (str, _Proxy, *SCALARS)) else _Proxy(tracer, value)


def _bare(value: Any) -> Any:
    """Without the proxies, also in the containers and generators that the function has made itself."""
    if type(value) is _Proxy:
        return object.__getattribute__(value, "thing")
    if type(value) is dict:
        return {key: _bare(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_bare, value))
    return list(map(_bare, value)) if type(value).__name__ == "generator" else value


def _forwarding(act: Callable[..., Any]) -> Any:
    def method(proxy: Any, *arguments: Any, **named: Any) -> Any:
        tracer = object.__getattribute__(proxy, "tracer")
        return _guarded(tracer, act(tracer, _bare(proxy), *map(_bare, arguments), **_bare(named)))

    return method


class _Proxy(foreign.Opaque):
    __array_ufunc__ = None

    def __init__(self, tracer: Tracer, thing: Any) -> None:
        object.__setattr__(self, "tracer", tracer)
        object.__setattr__(self, "thing", thing)

    __getattribute__ = _forwarding(get_attribute)
    __setattr__ = _forwarding(set_attribute)
    __getitem__ = _forwarding(get_item)
    __setitem__ = _forwarding(set_item)
    __call__ = _forwarding(
        lambda tracer, function, /, *given, **named: tracer.call(function, list(given), named)
    )
    __bool__ = _forwarding(lambda tracer, thing: bool(truth_of(tracer, thing)))

    def parts(self) -> list[Any]:
        return [_bare(self)]

    def __iter__(self) -> Iterator[Any]:
        tracer = object.__getattribute__(self, "tracer")
        return (_guarded(tracer, item) for item in certain_items_of(tracer, _bare(self)))


def _give_operator(operation: Callable[..., Any]) -> None:
    name = operation.__name__.strip("_")
    forms: dict[str, Any] = {name: lambda tracer, *operands: operate(tracer, operation, *operands)}
    if hasattr(operator, f"i{name}"):
        forms[f"r{name}"] = lambda tracer, a, b: operate(tracer, operation, b, a)
        forms[f"i{name}"] = lambda tracer, a, b: operate_in_place(tracer, operation, a, b)
    for form, act in forms.items():
        setattr(_Proxy, f"__{form}__", _forwarding(act))


for _operation in ON_ARRAYS:
    _give_operator(_operation)

"""A function under numba's decorators is followed as Python, but only where numba's own rules give the same."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import PartlySet
from gridgap.models.tracing.core.per_step import NUMBERS
from gridgap.models.tracing.core.values import REAL, SCALARS, TRUTH, WHOLE, Traced, where
from gridgap.models.tracing.python import foreign
from gridgap.models.tracing.python.number_types import example_of
from gridgap.models.tracing.python.state import Tracer

#: For each of numba's types that keeps a traced number as it is, the kind that the number must have at least.
_KIND_NEEDED = {"float64": REAL, "int64": WHOLE, "bool": TRUTH}


def is_jitted(function: Any) -> bool:
    return hasattr(type(function), "nopython_signatures")


def call_jitted(tracer: Tracer, dispatcher: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
    """numba gives NaN where `math` raises, as if a handler had caught that. Such a design is beyond the trace.

    It also raises in a division where NumPy's numbers do not: see `division.py`.
    """
    given = [*arguments, *named.values()]
    if not tracer.log.depth and not foreign.holds_traced(tracer, *given):
        return foreign.run(tracer, dispatcher, None, arguments, named)
    if dispatcher not in tracer.done_once:
        _check_frozen_values(tracer, dispatcher)
        tracer.done_once[dispatcher] = True
    trace = tracer.trace
    raised_before = trace.every_division_may_raise
    trace.every_division_may_raise = dispatcher.targetoptions.get("error_model", "python") == "python"
    trace.jitted_calls += 1
    try:
        with tracer.caveats.handling():
            result = tracer.call(dispatcher.py_func, arguments, named)
    finally:
        trace.every_division_may_raise = raised_before
        trace.jitted_calls -= 1
    _check_types(dispatcher, given, result)
    return result


def value_of_a_name(tracer: Tracer, held: Any) -> Any:
    """Where Python raises for a number that has not been set, numba's code reads 0."""
    if not (tracer.trace.jitted_calls and type(held) is PartlySet and isinstance(held.item, SCALARS)):
        return tracer.resolved(held)
    return where(tracer.path.presence(held), held.item, type(example_of(held.item))(0))


def _check_types(dispatcher: Any, arguments: list[Any], result: Any) -> None:
    """A signature converts the arguments and the result. Only one that changes no value is followed.

    Of several signatures numba takes one that loses nothing, if there is one.
    """
    is_typed = not dispatcher._can_compile
    fitting = [
        signature
        for signature in (dispatcher.nopython_signatures if is_typed else ())
        if all(map(_keeps_the_value, signature.args, arguments))
    ]
    converts = is_typed and not (
        fitting and all(_keeps_the_value(signature.return_type, result) for signature in fitting)
    )
    if converts or dispatcher.locals:
        raise Untraceable(
            f"numba converts the values of `{dispatcher.__name__}` to the types that its decorator names",
            "Name float64 there, or leave the types out",
        )


def _keeps_the_value(kind: Any, value: Any) -> bool:
    if hasattr(kind, "types"):  # a tuple
        return isinstance(value, tuple) and all(map(_keeps_the_value, kind.types, value))
    if isinstance(value, Traced):
        return str(kind) in _KIND_NEEDED and value.kind >= _KIND_NEEDED[str(kind)]
    if isinstance(value, NUMBERS):
        return bool(np.array(value).astype(str(kind)).item() == value)
    return value is None or isinstance(value, np.ndarray | TracedArray)  # an array is never converted


def _check_frozen_values(tracer: Tracer, dispatcher: Any) -> None:
    """numba takes each global and each value of a closure as it was when it compiled the function."""
    function = dispatcher.py_func
    enclosed = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    now = {
        name: function.__globals__[name]
        for name in function.__code__.co_names
        if name in function.__globals__
    }
    now |= {name: cell.cell_contents for name, cell in enclosed}
    changed = [
        name for name, value in now.items() if not callable(value) and foreign.holds_traced(tracer, value)
    ]
    changed += [
        name for name, frozen in _frozen_values(dispatcher) if name in now and not _is_same(frozen, now[name])
    ]
    arrays = {name: value for name, value in now.items() if isinstance(value, np.ndarray)}
    copies = _frozen_arrays(dispatcher) if arrays else set()
    for name, array in arrays.items():  # which may have been changed in place
        if array.nbytes in map(len, copies) and array.tobytes(order="A") not in copies:
            changed.append(name)
    if changed:
        raise Untraceable(
            f"`{changed[0]}` has changed since numba compiled `{dispatcher.__name__}`, which keeps the old value",
            "Pass it as an argument",
        )


def _frozen_values(dispatcher: Any) -> Iterator[tuple[str, Any]]:
    """Code that was loaded from numba's cache does not tell them."""
    for overload in dispatcher.overloads.values():
        for block in getattr(overload.type_annotation, "blocks", {}).values():
            for statement in block.body:
                value: Any = getattr(statement, "value", None)
                if type(value).__name__ in ("Global", "FreeVar"):
                    yield value.name, value.value


def _frozen_arrays(dispatcher: Any) -> set[bytes]:
    """The bytes of the arrays that its machine code holds, as LLVM prints them."""
    copies = set()
    for overload in dispatcher.overloads.values():
        for text in re.findall(r'const\.array\.data.*? c"([^"]*)"', overload.library.get_llvm_str()):
            copies.add(re.sub(rb"\\(\w\w|\\)", _unescaped, text.encode()))
    return copies


def _unescaped(escape: re.Match[bytes]) -> bytes:
    return escape[1] if escape[1] == b"\\" else bytes.fromhex(escape[1].decode())


def _is_same(frozen: Any, now: Any) -> bool:
    if frozen is now or not isinstance(now, (np.ndarray, tuple, *NUMBERS)):
        return frozen is now or not hasattr(now, "py_func")
    return (
        repr(frozen) == repr(now) if isinstance(now, tuple) else np.array_equal(frozen, now, equal_nan=True)
    )

"""A function under numba's decorators is followed as Python, but only where numba's own rules give the same."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gridgap.models.compiler.tapes.tape import INTEGER, NUMBERS, Value
from gridgap.models.function.recording.cells import Cells, Unrecordable
from gridgap.models.function.recording.journal import Journal


@contextmanager
def under_numba(dispatcher: Any, arguments: list[Any], journal: Journal) -> Iterator[None]:
    """While its body is followed.

    numba gives NaN where `math` raises, and raises in a division where NumPy's numbers do not. So a design on
    which either may happen is left to the function.
    """
    _check_types(dispatcher, arguments)
    _check_frozen_values(dispatcher, journal.cells)
    tape, was_strict = journal.tape, journal.tape.strict_division
    tape.strict_division = dispatcher.targetoptions.get("error_model", "python") == "python"
    try:
        with journal.handling():
            yield
    finally:
        tape.strict_division = was_strict


def _check_types(dispatcher: Any, arguments: list[Any]) -> None:
    """A signature converts the arguments and the result. Only one that changes no value is followed."""
    is_typed = not dispatcher._can_compile
    signatures = dispatcher.nopython_signatures if is_typed else []
    harmless = all(
        all(map(_keeps_the_value, signature.args, arguments)) and _holds_doubles(signature.return_type)
        for signature in signatures
    )
    if dispatcher.locals or not harmless:
        raise Unrecordable(
            f"numba converts the values of `{dispatcher.__name__}` to the types that its decorator names",
            "Name only float64 there, or leave the types out",
        )


def _holds_doubles(kind: Any) -> bool:
    if hasattr(kind, "types"):  # a tuple
        return all(map(_holds_doubles, kind.types))
    return str(kind) in ("float64", "none") or hasattr(kind, "ndim")  # an array is never converted


def _keeps_the_value(kind: Any, argument: Any) -> bool:
    if type(argument) is Value:
        return str(kind) == "float64" or (str(kind) == "int64" and argument.kind >= INTEGER)
    if isinstance(argument, NUMBERS):
        return bool(np.array(argument).astype(str(kind)).item() == argument)
    return True


def _check_frozen_values(dispatcher: Any, cells: Cells) -> None:
    """numba takes each global and each value of a closure as it was when it compiled the function."""
    function = dispatcher.py_func
    enclosed = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    now = {
        name: function.__globals__[name]
        for name in function.__code__.co_names
        if name in function.__globals__
    }
    now |= {name: cell.cell_contents for name, cell in enclosed}
    changed = [name for name, value in now.items() if cells.varies(value)]
    changed += [
        name for name, frozen in _frozen_values(dispatcher) if name in now and not _is_same(frozen, now[name])
    ]
    if changed:
        raise Unrecordable(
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


def _is_same(frozen: Any, now: Any) -> bool:
    if frozen is now or not isinstance(now, (np.ndarray, tuple, *NUMBERS)):
        return frozen is now or not hasattr(now, "py_func")
    return (
        repr(frozen) == repr(now) if isinstance(now, tuple) else np.array_equal(frozen, now, equal_nan=True)
    )

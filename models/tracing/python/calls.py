"""Calls. The user's own functions are followed, and so are those on the list. Any other is run, if it may be."""

import dataclasses
import math
import sys
from _sitebuiltins import Quitter
from functools import partial
from types import BuiltinMethodType, FunctionType, MethodType, MethodWrapperType, ModuleType
from typing import Any

import numpy as np

from gridgap.models.tracing.core.case_splits import MAX_CASES
from gridgap.models.tracing.core.partial import Unusable
from gridgap.models.tracing.core.per_step import PerStep
from gridgap.models.tracing.core.values import Traced
from gridgap.models.tracing.python import foreign, subset
from gridgap.models.tracing.python.access import TracedMethod, set_attribute
from gridgap.models.tracing.python.containers import new_sequence
from gridgap.models.tracing.python.foreign import holds_traced, name_of, real_if_plain
from gridgap.models.tracing.python.iteration import pieces_of, rows_of
from gridgap.models.tracing.python.jitted import call_jitted, is_jitted
from gridgap.models.tracing.python.lazy import Lazy, Zipped
from gridgap.models.tracing.python.number_types import examples_of
from gridgap.models.tracing.python.numbers import PLAIN_TYPES, TracedNumber
from gridgap.models.tracing.python.objects_by_step import MethodByStep
from gridgap.models.tracing.python.state import Exit, Tracer
from gridgap.models.tracing.python.subset import Entry
from gridgap.models.tracing.python.syntax.functions import Followed
from gridgap.models.tracing.python.tables import is_table
from gridgap.models.tracing.python.unfollowed_writes import refusing_writes
from gridgap.models.tracing.python.users_code import is_generated, is_users, users_method
from gridgap.models.tracing.python.without_text import call_without_text

_BOUND = (BuiltinMethodType, MethodType, MethodWrapperType)
_LOGGING = ("debug", "info", "warning", "error", "critical", "log")
#: The entries that may be given an untraced value, since they only keep it.
_HOLDERS = {
    *("dict", "dict.update", "collections.OrderedDict", "types.SimpleNamespace"),
    *("list.append", "deque.append", "dataclasses.replace", "tuple._replace"),
}


def only_talks(function: Any) -> bool:
    """Whether it is `print`, or the like. Such calls are left out, with their arguments."""
    owner = getattr(function, "__self__", None)
    module = str(getattr(function, "__module__", None) or type(owner).__module__)
    if function is print or module.split(".")[0] in ("pprint", "_warnings"):
        return name_of(function) in ("print", "pprint", "warn")
    return module == "logging" and name_of(function) in _LOGGING


def exits(function: Any) -> bool:
    """Whether it is `sys.exit`, `exit` or `quit`."""
    return function is sys.exit or type(function) is Quitter


def call(tracer: Tracer, function: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
    function_type = type(function)
    if function_type is Followed:
        return function.run(arguments, named)
    if function_type is np.ufunc and not named and PLAIN_TYPES.issuperset(map(type, arguments)):
        return function(*arguments)  # the usual call in a loop over plain data, for speed
    if function_type is FunctionType and is_users(function):
        followed = tracer.follow(function)
        if followed:
            return followed.run(arguments, named)
        return call_without_text(tracer, function, arguments, named)
    is_a_python_method = function_type is MethodType and type(function.__func__) is FunctionType
    if is_a_python_method and is_users(function.__func__):
        return call(tracer, function.__func__, [function.__self__, *arguments], named)
    if function_type is MethodByStep and not (arguments or named):
        return function.values
    if function_type is partial:
        return call(tracer, function.func, [*function.args, *arguments], function.keywords | named)
    if function_type is TracedMethod:
        return _call_method(tracer, function.owner, function.name, None, arguments, named)
    owner = function.__self__ if function_type in _BOUND else None
    if owner is not None and not isinstance(owner, ModuleType | type):
        return _call_method(tracer, owner, function.__name__, function, arguments, named)

    entry = subset.function_entry(function)
    if entry:
        return _call_listed(tracer, entry, function, None, arguments, named)
    if only_talks(function):
        return None
    if exits(function):
        raise Exit()
    if isinstance(function, type):
        return _construct(tracer, function, arguments, named)
    if is_jitted(function):
        return call_jitted(tracer, function, arguments, named)
    method = users_method(function, "__call__")
    if method:
        return call(tracer, method, [function, *arguments], named)
    entry = subset.member(function, "__call__")
    return _call_listed(tracer, entry, function, function if entry else None, arguments, named)


def _call_method(
    tracer: Tracer, owner: Any, name: str, real: Any, arguments: list[Any], named: dict[str, Any]
) -> Any:
    if name == "__setattr__":  # from `super()`
        return set_attribute(tracer, owner, arguments[0], arguments[1], directly=True)
    if real and only_talks(real):
        return None
    owner = tracer.current(owner)
    gives_rows = name in ("itertuples", "iterrows") and real and is_table(owner)
    if gives_rows and tracer.trace.rolls(len(owner)) and not holds_traced(tracer, owner):
        return rows_of(tracer, owner, partial(real, *arguments, **named))
    return _call_listed(
        tracer, subset.member(owner, name), real or TracedMethod(owner, name), owner, arguments, named
    )


def _call_listed(
    tracer: Tracer,
    entry: Entry | None,
    function: Any,
    owner: Any,
    arguments: list[Any],
    named: dict[str, Any],
) -> Any:
    """Runs the real function if nothing that it gets depends on the design, and else the entry, if there is one."""
    owners = [] if owner is None else [owner]
    if tracer.skipped.lines and not (entry and entry.title in _HOLDERS):
        _refuse_untraced([*arguments, *named.values()])
    if entry and entry.always:
        entry.check(len(owners) + len(arguments), tuple(named))
        return entry.traced(tracer, *owners, *arguments, **named)

    arguments = [_as_a_list_if_lazy(tracer, argument) for argument in arguments]
    given = [*owners, *arguments, *named.values()]
    callable_object = function if owner is None and entry is None else None  # which may hold something too
    if not holds_traced(tracer, callable_object, *given):
        return _run(tracer, _real(function, owner), owner, arguments, named)
    if not (entry and entry.shares):
        result = _run_on_plain_copies(tracer, function, owner, arguments, named, split=entry is None)
        if result is not NotImplemented:
            return result
    if entry is None:
        foreign.refuse_traced(
            tracer, function.name if type(function) is TracedMethod else name_of(function), function, *given
        )
    assert entry
    entry.check(len(owners) + len(arguments), tuple(named))
    try:
        return entry.traced(tracer, *owners, *arguments, **named)
    except Exception as error:
        if not hasattr(error, "place"):  # so it has not come from a line of the user's
            vars(error)["may_be_the_tracers"] = True
        raise


def _refuse_untraced(arguments: list[Any]) -> None:
    """An entry might take one for a flag that is set, or for an argument that is not None."""
    for argument in arguments:
        if type(argument) is Unusable and argument.place:
            raise argument.refusal()


def _run(tracer: Tracer, function: Any, owner: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
    callbacks = list(filter(callable, [*arguments, *named.values()]))
    if isinstance(function, np.vectorize):
        callbacks.append(function)
    if not callbacks:
        return foreign.run(tracer, function, owner, arguments, named)
    with refusing_writes(tracer, name_of(function), callbacks):
        return foreign.run(tracer, function, owner, arguments, named)


def _real(function: Any, owner: Any) -> Any:
    return getattr(owner, function.name) if type(function) is TracedMethod else function


def _as_a_list_if_lazy(tracer: Tracer, argument: Any) -> Any:
    is_finite = type(argument) is Lazy or (type(argument) is Zipped and argument.length is not None)
    return new_sequence(tracer, pieces_of(tracer, argument)) if is_finite else argument


def _run_on_plain_copies(
    tracer: Tracer, function: Any, owner: Any, arguments: list[Any], named: dict[str, Any], split: bool
) -> Any:
    """Runs the real function where its arguments only seem to depend on the design. Else gives NotImplemented.

    They may be traced arrays with plain elements, or differ only by step. With `split` they may also be whole numbers
    with few values, for each of which the statement is followed.
    """
    originals = [owner, *arguments, *named.values()]
    plain_owner = real_if_plain(tracer, owner)
    arguments = [real_if_plain(tracer, argument) for argument in arguments]
    named = {name: real_if_plain(tracer, value) for name, value in named.items()}
    counts = [argument for argument in arguments if type(argument) is TracedNumber] if split else []
    others = [
        value
        for value in arguments
        if type(value) is not PerStep and not any(value is count for count in counts)
    ]
    if holds_traced(tracer, function if owner is None else plain_owner, *others, *named.values()):
        return NotImplemented
    if plain_owner is not owner:
        function = TracedMethod(
            plain_owner, function.name if type(function) is TracedMethod else function.__name__
        )
    function = _real(function, plain_owner)
    if not foreign.has_no_effects(function, plain_owner) or not _are_few(tracer, counts):
        return NotImplemented
    if counts:
        arguments = [
            _in_this_case(tracer, value) if type(value) is TracedNumber else value for value in arguments
        ]
    if PerStep in map(type, arguments):
        return PerStep.apply(partial(function, **named) if named else function, *arguments)
    result = _run(tracer, function, plain_owner, arguments, named)
    given = zip([plain_owner, *arguments, *named.values()], originals, strict=True)
    copies = [plain for plain, original in given if type(plain) is np.ndarray and plain is not original]
    return NotImplemented if _has_a_view(tracer, result, copies) else result


def _has_a_view(tracer: Tracer, result: Any, copies: list[np.ndarray]) -> bool:
    """A view of a copy would not see what is later written to the original."""
    if not copies:
        return False
    arrays = (part for part in foreign.reachable(tracer, [result]) if isinstance(part, np.ndarray))
    return any(np.may_share_memory(array, copy) for array in arrays for copy in copies)


def _are_few(tracer: Tracer, counts: list[TracedNumber]) -> bool:
    """Within a long loop, even a few cases for each step would be too many."""
    if not counts:
        return True
    are_whole = all(count.kind and not count.taint and len(examples_of(count)) == 1 for count in counts)
    return (
        are_whole
        and not tracer.trace.step
        and math.prod(count.high - count.low + 1 for count in counts) <= MAX_CASES
    )


def _in_this_case(tracer: Tracer, count: Traced) -> Any:
    return type(examples_of(count)[0])(tracer.cases.known(count))


def _construct(tracer: Tracer, made_class: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
    if made_class.__name__ == "prange":  # numba's
        return call(tracer, range, arguments, named)
    start = made_class.__init__
    is_followed = type(start) is FunctionType and is_users(start) and tracer.follow(start)
    if is_users(made_class) and made_class.__new__ is object.__new__:
        if is_followed:
            instance = tracer.made(object.__new__(made_class))
            call(tracer, start, [instance, *arguments], named)
            return instance
        if dataclasses.is_dataclass(made_class) and not _has_setters(made_class):
            return _construct_dataclass(tracer, made_class, arguments, named)
    is_named_tuple = (
        issubclass(made_class, tuple) and "_fields" in dir(made_class) and is_generated(made_class.__new__)
    )
    is_plain_error = issubclass(made_class, BaseException) and not is_followed
    if is_named_tuple or is_plain_error:  # they only hold their arguments
        return tracer.made(made_class(*arguments, **named))
    if is_users(made_class) and not holds_traced(tracer, made_class, arguments, named):
        with refusing_writes(tracer, made_class.__name__, [made_class, *arguments, *named.values()]):
            return tracer.made(made_class(*arguments, **named))
    return _call_listed(tracer, None, made_class, None, arguments, named)


def _has_setters(made_class: Any) -> bool:
    """Whether setting its fields would run code of the user's, unfollowed."""
    hook = made_class.__setattr__
    has_hook = type(hook) is FunctionType and is_users(hook) and not is_generated(hook)
    fields = (getattr(made_class, field.name, None) for field in dataclasses.fields(made_class))
    return has_hook or any(isinstance(field, property) for field in fields)


def _construct_dataclass(tracer: Tracer, made_class: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
    """Its generated `__init__` only sets the fields. The user's `__post_init__` is followed."""
    instance = tracer.made(object.__new__(made_class))
    afterwards = users_method(instance, "__post_init__")
    if afterwards:
        vars(instance)["__post_init__"] = lambda *given: call(tracer, afterwards, [instance, *given], {})
    made_class.__init__(instance, *arguments, **named)
    if afterwards:
        del vars(instance)["__post_init__"]
    return instance

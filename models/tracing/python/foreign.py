"""The door to code that is not followed. Nothing that depends on the design may pass it, however deep it lies.

Within a branch, which a design may not take, such code also must be known to have no effects.
"""

import gc
import inspect
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import NotListed, Untraceable
from gridgap.models.tracing.core.partial import Maybe, OneOf, PartlySet, Unusable
from gridgap.models.tracing.core.per_step import PerStep, Stretch
from gridgap.models.tracing.python import tables
from gridgap.models.tracing.python.adoption import owner_of_memory
from gridgap.models.tracing.python.arrays import Selection, plain_copy
from gridgap.models.tracing.python.lazy import Lazy, Zipped
from gridgap.models.tracing.python.numbers import TracedNumber
from gridgap.models.tracing.python.objects_by_step import ObjectsByStep
from gridgap.models.tracing.python.state import Tracer
from gridgap.models.tracing.python.users_code import is_users, package_of
from gridgap.models.user_code.imports import codes_within

#: What holds nothing else.
_ATOMS = frozenset({float, int, bool, str, bytes, complex, range, type(None), np.float64, np.int64, np.bool_})
_OF_THE_TRACER = frozenset(
    {
        ObjectsByStep,
        TracedNumber,
        TracedArray,
        PerStep,
        Selection,
        Maybe,
        PartlySet,
        OneOf,
        Unusable,
        Stretch,
        Lazy,
        Zipped,
    }
)
#: The packages whose functions have no effects, but for those that the pattern below matches.
_WITHOUT_EFFECTS = {
    *("builtins", "math", "cmath", "statistics"),
    *("operator", "_operator", "itertools", "functools", "_functools"),
    *("copy", "datetime", "calendar", "collections", "types", "dataclasses", "enum", "fractions", "decimal"),
    *("bisect", "_bisect", "numpy", "scipy", "pandas", "pvlib", "numpy_financial", "gridgap"),
}
EFFECTS = re.compile(
    r"open|exec|eval|input|exit|quit|next|breakpoint|save.*|dump.*|write.*|tofile|to_(?!numpy|list|dict|frame|datetime).*"
    r"|put.*|copyto|place|fill_diagonal|resize|plot|send|__(set|del|next|i(?!ter|ndex|nt|nvert)).*|now|today"
    r"|(set|del)attr|(set|del)item|at|partition|itemset|seterr|setflags|insort.*|set_(?!index).*"
    r"|i(add|sub|mul|matmul|truediv|floordiv|mod|pow|and|or|xor|concat)"
)
#: The methods that change their owner.
CHANGING = {
    *("sort", "reverse", "insert", "pop", "popleft", "appendleft", "popitem", "remove", "clear"),
    *("add", "discard", "difference_update", "intersection_update", "symmetric_difference_update"),
    *("append", "extend", "extendleft", "update", "subtract", "rotate", "fill", "move_to_end", "__setitem__"),
}
WAY_ROUND = "Write it with arithmetic, comparisons and the functions that the manual lists"


class Opaque:
    """Something of the tracer's own that other code may be handed, such as a function that is interpreted."""

    def parts(self) -> list[Any]:
        """What it holds of the user's."""
        raise NotImplementedError


def reachable(tracer: Tracer, roots: Iterable[Any]) -> Iterator[Any]:
    """All that code can get at which is handed these. A real array that has been adopted comes as the traced one.

    It follows every reference, and stops only at libraries' modules, classes and functions, which are taken to hold
    nothing of the study's.
    """
    waiting = [root for root in roots if type(root) not in _ATOMS]
    seen: dict[int, Any] = {}
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        yield thing
        if type(thing) not in _OF_THE_TRACER:
            held = parts(tracer, thing)
            if not _ATOMS.issuperset(map(type, held)):
                waiting += [part for part in held if type(part) not in _ATOMS]


def parts(tracer: Tracer, thing: Any) -> Any:
    """What it refers to."""
    if issubclass(type(thing), Opaque):
        return type(thing).parts(thing)
    if isinstance(thing, np.ndarray):
        if tracer.current(thing) is not thing:
            return [tracer.current(thing)]
        return thing.ravel().tolist() if thing.dtype == object else ()
    if tables.is_table(thing):
        if tables.is_traced_table(tracer, thing):  # any traced array tells the caller so
            return [TracedArray.of(tracer.trace, [], np.empty(0), None)]
        return ()
    if isinstance(thing, np.flatiter | np.nditer | np.broadcast):  # which do not tell the garbage collector
        return [getattr(thing, name, None) for name in ("base", "operands", "iters")]
    if type(thing) is FunctionType:
        return _used_by(thing) if is_users(thing) else [thing.__closure__]
    if isinstance(thing, type):
        return [*vars(thing).values(), *thing.__bases__] if is_users(thing) else ()
    if isinstance(thing, ModuleType | FrameType | CodeType | Tracer):
        return ()
    return gc.get_referents(thing)


def _used_by(function: FunctionType) -> list[Any]:
    """The values of the names in a function of the user's, also where they are attributes of a module."""
    names = {name for code in codes_within(function.__code__) for name in code.co_names}
    values = [function.__globals__[name] for name in names & function.__globals__.keys()]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module)[name] for name in names & vars(module).keys()]
    return [*values, function.__closure__, function.__defaults__, function.__kwdefaults__]


def traced_within(tracer: Tracer, *roots: Any) -> Any:
    """Something that depends on the design or the step and can be got at from these, or else None."""
    for root in roots:
        if type(root) in _OF_THE_TRACER:
            return root
    return next((thing for thing in reachable(tracer, roots) if type(thing) in _OF_THE_TRACER), None)


def holds_traced(tracer: Tracer, *roots: Any) -> bool:
    return traced_within(tracer, *roots) is not None


def real_if_plain(tracer: Tracer, value: Any) -> Any:
    """For a traced array or column none of whose elements depends on the design: a real copy, for reading."""
    value = tracer.current(value)
    is_column = tables.is_table(value) and value.ndim == 1 and tables.is_traced_table(tracer, value)
    cells = tables.cells_of(tracer, value) if is_column else value
    copy = plain_copy(cells) if type(cells) is TracedArray else None
    if copy is None:
        return value
    copy.flags.writeable = False
    return tables.like(value, copy) if is_column else copy


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def refuse_traced(tracer: Tracer, what: str, *roots: Any) -> None:
    traced = traced_within(tracer, *roots)
    if type(traced) is Unusable:
        raise traced.refusal()
    if traced is not None:
        refusal = NotListed if _rests_on_the_design(traced) else Untraceable
        raise refusal(
            f"`{what}` is called on values that depend on the sizes, and gridgap does not know it", WAY_ROUND
        )


def _rests_on_the_design(traced: Any) -> bool:
    """What only differs by step is plain once the loops are unrolled."""
    return type(traced.item if type(traced) is Stretch else traced) in (TracedNumber, TracedArray, Selection)


def has_no_effects(function: Any, owner: Any) -> bool:
    module = getattr(function, "__module__", None) if owner is None else type(owner).__module__
    module = str(module or type(function).__module__)
    is_pure = module.split(".")[0] in _WITHOUT_EFFECTS and "random" not in module
    return is_pure and not EFFECTS.fullmatch(name_of(function))


def _is_an_iterator(values: Any) -> bool:
    """The tracer's own look after themselves."""
    return hasattr(values, "__next__") and type(values) not in (Lazy, Zipped)


def note_as_spent(tracer: Tracer, values: Any) -> None:
    """Of an iterator that has been read further than some designs read it."""
    if type(values) is Zipped:
        for source in values.sources:
            note_as_spent(tracer, source)
    elif _is_an_iterator(values):
        tracer.spent_iterators[id(values)] = values


def check_iterator(tracer: Tracer, values: Any) -> None:
    """What is read from an iterator cannot be put back for the other branch."""
    if _is_an_iterator(values) and (
        not tracer.log.may_change(values) or id(values) in tracer.spent_iterators
    ):
        raise Untraceable("an iterator is read for some sizes only", "Make a list of it, and use an index")


def run(tracer: Tracer, function: Any, owner: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
    """Runs code that is not followed, on what the caller has found that it may get. `owner` is a method's."""
    name = name_of(function)
    given = [*arguments, *named.values()]
    changed = _changed_by(function, owner, arguments, named)
    if tracer.log.depth or tracer.spent_iterators:
        for argument in given:
            check_iterator(tracer, argument)
    changes_an_older_object = changed is not None and not _may_change(tracer, changed)
    if changes_an_older_object or (tracer.log.depth and not has_no_effects(function, owner)):
        raise Untraceable(
            f"`{name}` is called for some sizes only, and may have effects, such as writing",
            "Move it out of the `if`, or out of the function",
        )
    if changed is not None:
        before_a_change(tracer, changed)
    _note_callbacks(tracer, given)

    result = tracer.resolved(function(*arguments, **named))
    with_one_name = object()
    has_other_names = sys.getrefcount(result) > sys.getrefcount(with_one_name)
    if isinstance(result, np.ndarray) and has_other_names:  # as one from a cache has
        return result
    return tracer.made(result) if _is_new(result, function, [owner, *given]) else result


def _changed_by(function: Any, owner: Any, arguments: list[Any], named: dict[str, Any]) -> Any:
    """What the call is known to write to, or None."""
    name = name_of(function)
    if owner is not None and (name in CHANGING or named.get("inplace")):
        return owner
    if name == "nan_to_num" and arguments and not named.get("copy", all(arguments[1:2])):
        return arguments[0]
    if isinstance(owner, np.ndarray):  # whose methods take what the functions of the same names do
        arguments = [owner, *arguments]
    position = function.nin if isinstance(function, np.ufunc) else _position_of_out(name)
    if position is not None and position < len(arguments) and isinstance(arguments[position], np.ndarray):
        return arguments[position]
    out = named.get("out")
    return out[0] if type(out) is tuple else out


@cache
def _position_of_out(name: str) -> int | None:
    """Among the arguments of NumPy's function of this name."""
    try:
        parameters = inspect.signature(vars(np)[name]).parameters
    except (KeyError, TypeError, ValueError):
        return None
    if "out" not in parameters or parameters["out"].kind == inspect.Parameter.KEYWORD_ONLY:
        return None
    return list(parameters).index("out")


def _may_change(tracer: Tracer, thing: Any) -> bool:
    return tracer.log.may_change(owner_of_memory(thing) if isinstance(thing, np.ndarray) else thing)


def before_a_change(tracer: Tracer, thing: Any) -> None:
    """Notes how to put an array, a table or a container back as it is now."""
    if isinstance(thing, np.ndarray):
        values = thing.copy()
        tracer.log.note(owner_of_memory(thing), lambda: np.copyto(thing, values))
    elif tables.is_table(thing):
        tables.before_a_new_shape(tracer, thing)
    elif hasattr(thing, "clear") and package_of(thing) in ("builtins", "collections"):
        contents = list(thing.items() if isinstance(thing, dict) else thing)
        tracer.log.note(thing, lambda: _refill(thing, contents))


def _refill(container: Any, contents: list[Any]) -> None:
    container.clear()
    if isinstance(container, dict):
        for key, value in contents:
            container[key] = value
    else:
        (container.update if isinstance(container, set) else container.extend)(contents)


def _note_callbacks(tracer: Tracer, arguments: Iterable[Any]) -> None:
    for argument in arguments:
        function = getattr(argument, "__func__", None) if type(argument).__name__ == "method" else argument
        if type(function) is FunctionType:
            code = function.__code__
            tracer.coverage.may_run_unfollowed(
                code.co_filename, {line for *_, line in code.co_lines() if line}
            )


def _is_new(result: Any, function: Any, given: list[Any]) -> bool:
    """Whether nothing else can have a name for it yet."""
    if any(result is thing for thing in given):
        return False
    if isinstance(result, np.ndarray):
        return result.base is None
    is_a_copy = name_of(function) in ("copy", "deepcopy", "assign", "tolist", "sorted")
    return is_a_copy or isinstance(function, type) or hasattr(result, "__next__")

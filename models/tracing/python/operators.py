"""What an operator does, by the types of its operands; and what is true."""

import operator
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from gridgap.models.tracing.core import values as v
from gridgap.models.tracing.core.arrays import TracedArray
from gridgap.models.tracing.core.errors import Untraceable
from gridgap.models.tracing.core.partial import MISSING, Maybe, Unusable
from gridgap.models.tracing.core.per_step import PerStep
from gridgap.models.tracing.core.values import SCALARS, TRUTH, Traced
from gridgap.models.tracing.python import foreign, tables
from gridgap.models.tracing.python.access import before_rearranging, set_item
from gridgap.models.tracing.python.arrays import Selection, as_array, is_array
from gridgap.models.tracing.python.containers import (
    has_gaps,
    new_sequence,
    refuse_gaps,
    refuse_unknown_length,
)
from gridgap.models.tracing.python.foreign import holds_traced
from gridgap.models.tracing.python.indexing import known_key, set_element
from gridgap.models.tracing.python.iteration import items_of
from gridgap.models.tracing.python.number_types import as_built_in, is_built_in, is_numpys_number
from gridgap.models.tracing.python.state import Tracer, raised_on_purpose
from gridgap.models.tracing.python.users_code import is_generated, package_of, users_method

#: What each operator is on arrays.
ON_ARRAYS: dict[Callable[..., Any], Callable[..., Any]] = {
    operator.add: np.add,
    operator.sub: np.subtract,
    operator.mul: np.multiply,
    operator.truediv: np.divide,
    operator.floordiv: np.floor_divide,
    operator.mod: np.remainder,
    operator.pow: np.power,
    operator.matmul: np.matmul,
    operator.and_: np.bitwise_and,
    operator.or_: np.bitwise_or,
    operator.xor: np.bitwise_xor,
    operator.neg: np.negative,
    operator.pos: np.positive,
    operator.invert: np.invert,
    operator.abs: np.absolute,
    operator.lt: np.less,
    operator.le: np.less_equal,
    operator.gt: np.greater,
    operator.ge: np.greater_equal,
    operator.eq: np.equal,
    operator.ne: np.not_equal,
}
_REFLECTED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}
_COMPARISONS = {getattr(operator, name) for name in _REFLECTED}
#: Stands for a text that would show a traced value. It may be printed, which is left out, and nothing else.
UNWRITTEN = Unusable("a text that shows values of the design is used", "Only print it, or leave it out")


def truth_of(tracer: Tracer, value: Any) -> Any:
    """What `if value:` tests."""
    if isinstance(value, SCALARS):
        return v.truth(value)
    value = tracer.current(tracer.resolved(value))
    method = users_method(value, "__bool__")
    if method:
        return v.truth(tracer.call(method, [value], {}))
    if has_gaps(tracer, value) or users_method(value, "__len__"):
        return v.truth(tracer.call(len, [value], {}) > 0)
    if type(value) is Selection:
        refuse_unknown_length()
    if type(value) is TracedArray:
        return v.truth(value.items()[0]) if value.size == 1 else bool(value.positions)
    has_a_rule = hasattr(value, "__bool__") or hasattr(value, "__len__")
    if (
        has_a_rule
        and not isinstance(value, list | tuple | dict)
        and package_of(value) not in ("builtins", "collections")
    ):
        foreign.refuse_traced(tracer, "bool", value)
    return bool(value)


def operate(tracer: Tracer, operation: Callable[..., Any], *operands: Any) -> Any:
    if all(isinstance(operand, SCALARS) for operand in operands):
        return _on_numbers(operation, operands)
    name = operation.__name__.strip("_")
    result = _by_the_users_methods(tracer, name, operands)
    if result is NotImplemented:
        result = _on_traced_containers(tracer, operation, operands)
    if result is not NotImplemented:
        return result
    foreign.refuse_traced(tracer, name, *operands)
    result = operation(*operands)
    return result if any(result is operand for operand in operands) else tracer.made(result)


def _written_method(owner: Any, name: str) -> Any:
    """The user's method, unless it is generated, as a dataclass's comparisons are."""
    method = users_method(owner, name)
    return None if is_generated(method) else method


def _by_the_users_methods(tracer: Tracer, name: str, operands: tuple[Any, ...]) -> Any:
    """That of the left operand, and then the reflected one of the right."""
    method = _written_method(operands[0], f"__{name}__")
    result = tracer.call(method, list(operands), {}) if method else NotImplemented
    if result is not NotImplemented or len(operands) != 2 or is_array(operands[0]):
        return result
    left, right = operands
    reflected = _written_method(right, f"__{_REFLECTED.get(name, 'r' + name)}__")
    return tracer.call(reflected, [right, left], {}) if reflected else NotImplemented


def _compared(tracer: Tracer, operation: Callable[..., Any], a: Any, b: Any) -> Any:
    """Two things that are not both numbers, of which one depends on the design."""
    if operation in (operator.eq, operator.ne):
        are_equal = _equal(tracer, a, b)
        return as_built_in(are_equal if operation is operator.eq else v.negation(are_equal))
    if not (type(a) is type(b) and type(a) in (list, tuple)):
        foreign.refuse_traced(tracer, operation.__name__, a, b)
    refuse_gaps(tracer, a)
    refuse_gaps(tracer, b)
    if not a or not b:
        return operation(len(a), len(b))
    x, y = tracer.resolved(a[0]), tracer.resolved(b[0])
    return tracer.branch(
        is_same_item(tracer, x, y),
        lambda: operate(tracer, operation, a[1:], b[1:]),
        lambda: operate(tracer, operation, x, y),
    )


def _equal(tracer: Tracer, a: Any, b: Any) -> Any:
    a, b = tracer.resolved(a), tracer.resolved(b)
    known_types = (list, tuple, dict, str, type(None), *SCALARS)
    if not all(isinstance(side, known_types) and not users_method(side, "__eq__") for side in (a, b)):
        foreign.refuse_traced(tracer, "==", a, b)
    if not any(isinstance(a, family) and isinstance(b, family) for family in (list, tuple, dict)):
        return False
    if has_gaps(tracer, a) or has_gaps(tracer, b):  # only a comparison with an empty one is followed
        gapped, other = (a, b) if has_gaps(tracer, a) else (b, a)
        if other:
            refuse_gaps(tracer, gapped)
        return tracer.call(len, [gapped], {}) == 0
    if len(a) != len(b) or (isinstance(a, dict) and a.keys() != b.keys()):
        return False
    keys = a.keys() if isinstance(a, dict) else range(len(a))
    matches = [is_same_item(tracer, tracer.resolved(a[key]), tracer.resolved(b[key])) for key in keys]
    return tracer.call(all, [matches], {})


def is_same_item(tracer: Tracer, a: Any, b: Any) -> Any:
    """As containers compare their items: an object is the same as itself, even if it is NaN."""
    if a is b:
        return True
    if _may_be_nan(a) and _may_be_nan(b) and holds_traced(tracer, a, b):
        tracer.caveats.beyond_if(v.both(a != a, b != b), "a container compares two NaNs")
    return truth_of(tracer, operate(tracer, operator.eq, a, b))


def _may_be_nan(value: Any) -> bool:
    return bool(value.taint) if isinstance(value, Traced) else isinstance(value, float) and value != value


def _on_numbers(operation: Callable[..., Any], numbers: tuple[Any, ...]) -> Any:
    if not any(isinstance(number, Traced) for number in numbers):
        return PerStep.apply(operation, *numbers)
    result = operation(*numbers)
    is_settled_by_the_ranges = type(result) is bool
    return np.bool_(result) if is_settled_by_the_ranges and any(map(is_numpys_number, numbers)) else result


def _on_traced_containers(tracer: Tracer, operation: Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    """NotImplemented for what is left to Python."""
    first, last = operands[0], operands[-1]
    if any(map(is_array, operands)):
        if operation not in ON_ARRAYS or not holds_traced(tracer, *operands):
            return NotImplemented
        return tracer.call(ON_ARRAYS[operation], list(operands), {})

    has_a_sequence = isinstance(first, list | tuple) or isinstance(last, list | tuple)
    if operation in (operator.add, operator.mul) and has_a_sequence:
        known = [known_key(tracer, side) if isinstance(side, Traced) else side for side in operands]
        return new_sequence(tracer, operation(*known))
    if operation is operator.or_ and isinstance(first, dict) and isinstance(last, dict):
        entries = tracer.call(dict, [first], {}) | tracer.call(dict, [last], {})
        return tracer.made(entries)
    is_text = type(first) is str or first is UNWRITTEN
    if is_text and operation in (operator.add, operator.mod) and holds_traced(tracer, *operands):
        return UNWRITTEN
    if operation in _COMPARISONS and holds_traced(tracer, *operands):
        return _compared(tracer, operation, first, last)
    return NotImplemented


def operate_in_place(tracer: Tracer, operation: Callable[..., Any], owner: Any, other: Any) -> Any:
    """`owner += other` and the like. Gives what the target is then set to."""
    name = operation.__name__.strip("_")
    method = users_method(owner, f"__i{name}__")
    if method:
        return tracer.call(method, [owner, other], {})
    if isinstance(owner, list | deque) and operation is operator.add:
        tracer.call(owner.extend, [other], {})
        return owner
    if isinstance(owner, dict) and operation is operator.or_:
        tracer.call(owner.update, [other], {})
        return owner

    result = operate(tracer, operation, owner, other)
    if type(owner) in (np.ndarray, TracedArray):
        _write_back(tracer, owner, result)
    elif type(owner) is Selection:
        _write_back_to_a_selection(tracer, owner, result)
    elif _is_written_in_place(owner, result):
        set_item(tracer, owner.iloc, slice(None), result)
    elif tables.is_table(owner):
        before_rearranging(tracer, owner, f"{name} in place")
        tables.become(owner, result)
    elif not hasattr(owner, f"__i{name}__"):
        return result
    elif isinstance(owner, list | dict | set | deque):
        before_rearranging(tracer, owner, f"{name} in place")
        return getattr(operator, f"i{name}")(owner, other)
    else:
        return tracer.call(getattr(owner, f"__i{name}__"), [other], {})
    return owner


def _is_written_in_place(owner: Any, result: Any) -> bool:
    """Without copy-on-write, pandas writes to the memory of a Series if the result fits there."""
    if not tables.is_table(owner) or owner.ndim > 1 or tables.copies_on_write():
        return False
    has_its_type = tables.element_type(owner.dtype) == tables.element_type(result.dtype)
    return bool(has_its_type and owner.index.equals(result.index))


def _write_back(tracer: Tracer, array: Any, result: Any) -> None:
    result_type = result.dtype if type(result) is np.ndarray else as_array(tracer, result).dtype
    if not np.can_cast(result_type, array.dtype, "same_kind"):
        raise raised_on_purpose(TypeError(f"{result_type} cannot be kept in an array of {array.dtype}"))
    set_element(tracer, tracer.current(array), ..., result)


def _write_back_to_a_selection(tracer: Tracer, selection: Selection, result: Selection) -> None:
    """Its values are a copy, which only its views share. pandas might change their type."""
    is_one_array = type(selection.values) is TracedArray
    if not is_one_array or (selection.from_pandas and selection.values.dtype != result.values.dtype):
        raise Untraceable("rows that the sizes select are changed in place", "Write `a = a + b`")
    _write_back(tracer, selection.values, result.values)


def is_identical(tracer: Tracer, a: Any, b: Any) -> Any:
    """`a is b`. Of a number that depends on the design, it is followed only where its value alone decides."""
    a, b = tracer.current(tracer.resolved(a)), tracer.current(tracer.resolved(b))
    if not (isinstance(a, SCALARS) and isinstance(b, SCALARS) and holds_traced(tracer, a, b)):
        return a is b
    traced, other = (a, b) if isinstance(a, Traced) else (b, a)
    if (
        type(other) is not bool
        or not isinstance(traced, Traced)
        or traced.kind != TRUTH
        or not is_built_in(traced)
    ):
        raise Untraceable(
            "`is` asks for the identity of a value that depends on the sizes", "Use `==` instead"
        )
    return traced == other


def is_member(tracer: Tracer, item: Any, container: Any) -> Any:
    """`item in container`."""
    method = users_method(container, "__contains__")
    if method:
        return truth_of(tracer, tracer.call(method, [container, item], {}))
    if tables.is_table(container):
        container = container.keys()
    if isinstance(container, dict) and not isinstance(item, Traced):
        return as_built_in(tracer.path.presence(container.get(known_key(tracer, item), MISSING)))
    if not holds_traced(tracer, item, container):
        foreign.check_iterator(tracer, container)
        return item in container
    if type(item) is PerStep and not holds_traced(tracer, container) and hasattr(container, "__contains__"):
        return PerStep.apply(operator.contains, container, item)
    if type(container) in (np.ndarray, TracedArray):
        return as_built_in(tracer.call(np.any, [operate(tracer, operator.eq, container, item)], {}))
    if isinstance(container, str):
        foreign.refuse_traced(tracer, "in", item)
    return tracer.call(any, [matches_in(tracer, container, item)], {})


def matches_in(tracer: Tracer, container: Any, wanted: Any) -> list[Any]:
    """For each of its items, whether the design has it and it is the wanted one."""
    matches = []
    for item in items_of(tracer, container):
        if type(item) is Maybe:
            matches.append(v.both(item.present, is_same_item(tracer, item.item, wanted)))
        else:
            matches.append(is_same_item(tracer, tracer.resolved(item), wanted))
    return matches

"""What stands for all the steps of a loop that is traced once: the loop itself, and numbers that differ by step."""

import operator
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gridgap.models.memory_cap import claim
from gridgap.models.tracing.core.errors import MustUnroll

NUMBERS = (float, int, np.floating, np.integer, np.bool_)
#: On floats and on small integers, these give on whole arrays exactly what they give number by number.
_ON_WHOLE_ARRAYS = {
    *(operator.add, operator.sub, operator.mul, operator.truediv),
    *(operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne),
}
_ON_WHOLE_ARRAYS_OF_INTEGERS = {operator.floordiv, operator.mod}
#: A product of two integers below this does not overflow.
_SMALL_INTEGER = 2**31
#: A plain number in a list, and another for its position.
BYTES_PER_ITEM = 80


@dataclass(eq=False)
class RolledLoop:
    """`length` steps that stand in the trace as one, all of whose instructions have this `time`."""

    time: int
    length: int
    #: The time of the first step before these, which was traced on its own.
    began: int
    #: For each carried value's operand, the operand that it has in the next step.
    next_of: dict[int, int] = field(default_factory=dict)
    #: Whether its body is being traced.
    is_open: bool = False
    #: The cells of arrays that it writes, one in each step: `memory.CellsByStep`.
    cells_by_step: list[Any] = field(default_factory=list)
    #: What `PerStep.apply` has worked out. The body is traced several times.
    worked_out: dict[Any, Any] = field(default_factory=dict)

    def __deepcopy__(self, memo: Any) -> "RolledLoop":
        return self


class Stretch(NamedTuple):
    """In a list of items, it stands for one item from each step of a rolled loop."""

    loop: RolledLoop
    item: Any  # None while the loop is open
    last: Any


def _operators(operate: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    def left(self: "PerStep", other: Any) -> Any:
        return (
            PerStep.apply(operate, self, other) if isinstance(other, (PerStep, *NUMBERS)) else NotImplemented
        )

    def right(self: "PerStep", other: Any) -> Any:
        return PerStep.apply(operate, other, self) if isinstance(other, NUMBERS) else NotImplemented

    return left, right


class PerStep:
    """A number that is the same for every design, but not for every step, such as the hour or the load.

    Whatever needs it as one number, as an `if` does, would change the loop's shape, and raises `MustUnroll`.
    """

    __array_ufunc__ = None  # so that `np.float64(2) * per_step` comes here

    def __init__(
        self, loop: RolledLoop, array: np.ndarray, types: set[type], items: list[Any] | None
    ) -> None:
        claim(2 * array.nbytes)  # for what is worked out from it next
        self.loop = loop
        self.array = array
        self.types = types  # of its items
        self._items = items
        self.lifted: Any = None  # as a column of the trace

    @staticmethod
    def of_array(loop: RolledLoop, array: np.ndarray, built_in: bool = False) -> Any:
        """Its items are NumPy's numbers, unless they are `built_in`. If all are the same, this is that number."""
        if array.dtype.kind not in "fib":
            raise MustUnroll
        first = array[0].item() if built_in else array[0]
        bits = array.view(f"u{array.itemsize}")
        if (bits == bits[0]).all():
            return first
        return PerStep(loop, array, {type(first)}, None)

    @staticmethod
    def of_items(loop: RolledLoop, items: list[Any]) -> Any:
        types = set(map(type, items))
        if not all(issubclass(item_type, NUMBERS) for item_type in types):
            raise MustUnroll
        array = np.array(items)
        if len(types) == 1:
            return PerStep.of_array(loop, array, not isinstance(items[0], np.generic))
        return PerStep(loop, array.astype(float), types, items)

    @property
    def is_built_in(self) -> bool:
        return not any(issubclass(item_type, np.generic) for item_type in self.types)

    def items(self) -> list[Any]:
        if self._items is None:
            claim(BYTES_PER_ITEM * len(self.array))
            self._items = self.array.tolist() if self.is_built_in else list(self.array)
        return self._items

    def item(self, step: int) -> Any:
        if self._items is not None:
            return self._items[step]
        return self.array[step].item() if self.is_built_in else self.array[step]

    def one_step_late(self, first: Any) -> Any:
        """What a name holds as each step begins, if it is given this number in each step."""
        if self.types == {type(first)}:
            return PerStep.of_array(self.loop, np.append(first, self.array[:-1]), self.is_built_in)
        return PerStep.of_items(self.loop, [first, *self.items()[:-1]])

    def key(self) -> tuple[Any, ...]:
        """Equal for two that have the same items."""
        item_types = tuple(map(type, self.items())) if len(self.types) > 1 else tuple(self.types)
        return item_types, self.array.tobytes()

    @staticmethod
    def apply(function: Callable[..., Any], *operands: Any) -> Any:
        """A function without effects, in each step. No operand may depend on the design."""
        loops = {operand.loop for operand in operands if type(operand) is PerStep}
        if not loops:
            return function(*operands)
        if len(loops) > 1:
            raise MustUnroll
        loop = loops.pop()
        if _works_on_whole_arrays(function, operands):
            arrays = (operand.array if type(operand) is PerStep else operand for operand in operands)
            return PerStep.of_array(loop, function(*arrays), all(map(_is_built_in, operands)))
        key = (function, *map(_key_of, operands))
        if key not in loop.worked_out:
            claim(BYTES_PER_ITEM * loop.length)
            columns = (
                operand.items() if type(operand) is PerStep else repeat(operand) for operand in operands
            )
            try:
                result = PerStep.of_items(loop, list(map(function, *columns)))
            except Exception:  # in some step, which only unrolling can tell from the others
                raise MustUnroll from None
            loop.worked_out[key] = result, operands  # which keeps their identities their own
        return loop.worked_out[key][0]

    __add__, __radd__ = _operators(operator.add)
    __sub__, __rsub__ = _operators(operator.sub)
    __mul__, __rmul__ = _operators(operator.mul)
    __truediv__, __rtruediv__ = _operators(operator.truediv)
    __floordiv__, __rfloordiv__ = _operators(operator.floordiv)
    __mod__, __rmod__ = _operators(operator.mod)
    __pow__, __rpow__ = _operators(operator.pow)
    __and__, __rand__ = _operators(operator.and_)
    __or__, __ror__ = _operators(operator.or_)
    __lt__, __gt__ = _operators(operator.lt)
    __le__, __ge__ = _operators(operator.le)
    __eq__ = _operators(operator.eq)[0]
    __ne__ = _operators(operator.ne)[0]

    def __deepcopy__(self, memo: Any) -> "PerStep":
        return self

    def __neg__(self) -> Any:
        return PerStep.apply(operator.neg, self)

    def __abs__(self) -> Any:
        return PerStep.apply(abs, self)

    def __bool__(self) -> bool:
        nonzero = np.count_nonzero(self.array)
        if 0 < nonzero < len(self.array):
            raise MustUnroll
        return bool(nonzero)

    def _as_one_number(self, *_: Any) -> NoReturn:
        raise MustUnroll

    __index__ = __int__ = __float__ = __hash__ = __repr__ = __format__ = __array__ = _as_one_number


def _key_of(operand: Any) -> Any:
    if type(operand) is PerStep:
        return operand.key()
    if isinstance(operand, NUMBERS):
        return type(operand), repr(operand)
    if isinstance(operand, np.ndarray | list | tuple | set | dict):  # whose contents may change
        return pickle.dumps(operand)
    return id(operand)


def _is_built_in(operand: Any) -> bool:
    return operand.is_built_in if type(operand) is PerStep else not isinstance(operand, np.generic)


def _works_on_whole_arrays(function: Callable[..., Any], operands: tuple[Any, ...]) -> bool:
    if function not in _ON_WHOLE_ARRAYS and function not in _ON_WHOLE_ARRAYS_OF_INTEGERS:
        return False
    if not all(
        len(operand.types) == 1 if type(operand) is PerStep else isinstance(operand, NUMBERS)
        for operand in operands
    ):
        return False
    arrays = [operand.array if type(operand) is PerStep else np.asarray(operand) for operand in operands]
    for array in arrays:
        is_small_integer = array.dtype == np.int64 and np.abs(array).max() < _SMALL_INTEGER
        is_double = array.dtype == np.float64 and function in _ON_WHOLE_ARRAYS
        if not (is_small_integer or is_double):
            return False
    divides = function is operator.truediv or function in _ON_WHOLE_ARRAYS_OF_INTEGERS
    return not divides or bool(arrays[1].all())

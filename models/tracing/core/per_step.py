"""What stands for all the steps of a loop that is traced once: the loop itself, and numbers that differ by step."""

import operator
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple, NoReturn

import numpy as np

from gridgap.models.memory_cap import claim
from gridgap.models.parameters import Flags
from gridgap.models.tracing.core.errors import MustUnroll, ValueNeeded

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
#: Where one number is needed, a statement is followed once for each value, if the steps have no more than this many.
FEW_VALUES = 32


@dataclass(eq=False)
class RolledLoop:
    """`length` steps that stand in the `trace` as one, all of whose instructions have this `time`."""

    trace: Any
    time: int
    length: int
    #: The time of the first step before these, which was traced on its own.
    began: int
    #: For each carried value's operand, the operand that it has in the next step.
    next_of: dict[int, int] = field(default_factory=dict)
    #: Whether its body is being traced.
    is_open: bool = False
    #: Each round of a loop within its body, such as an hour of a day, begins a part of the step. These are the
    #: instructions at which the parts after the first begin, and that at which the body ends.
    part_starts: list[int] = field(default_factory=list)
    end_of_body: int = 0
    #: The cells of arrays that it writes, one in each step, each with its memory: `cells_by_step.CellsByStep`.
    cells_by_step: list[Any] = field(default_factory=list)
    #: The instructions whose values it leaves in arrays and lists; and once asked for, their ranges in each step.
    results: list[int] = field(default_factory=list)
    ends_of_results: dict[int, np.ndarray] = field(default_factory=dict)
    #: The memories of which its body has taken a slice as a copy. It must not write to those.
    sliced: list[Callable[[], Any]] = field(default_factory=list)
    #: What has to be done before the loop, after which it is worth another try.
    preparations: list[Callable[[], Any]] = field(default_factory=list)
    #: For each carried value that began as a plain number, and so may not depend on the design: that number.
    possible_counters: dict[int, Any] = field(default_factory=dict)
    #: Whether the present run of the body has gone on with a makeshift for something that is not known yet.
    has_makeshift: bool = False
    allows_makeshifts: bool = False
    #: What `PerStep.apply` has worked out. The body is traced several times.
    worked_out: dict[Any, Any] = field(default_factory=dict)
    #: Within a branch that only some steps take, for each step: itself if it does, and else the first that does.
    stand_ins: np.ndarray | None = None

    def __deepcopy__(self, memo: Any) -> "RolledLoop":
        return self

    def begin_a_run(self) -> None:
        """Of its body."""
        self.is_open = True
        self.has_makeshift = False
        self.part_starts = []
        self.sliced = []
        self.possible_counters = {}

    @property
    def steps(self) -> np.ndarray:
        """The number of each step, or that of its stand-in."""
        return np.arange(self.length) if self.stand_ins is None else self.stand_ins

    @contextmanager
    def only(self, holds: Flags) -> Iterator[None]:
        """Meanwhile, the steps for which this does not hold have the numbers of one for which it does.

        So nothing is worked out for them that the code would not work out, such as a quotient by their 0.
        """
        outer, steps = self.stand_ins, self.steps
        holds = holds[steps]
        self.stand_ins = np.where(holds, steps, steps[holds.argmax()])
        try:
            yield
        finally:
            self.stand_ins = outer


class Stretch(NamedTuple):
    """In a list of items, it stands for one item from each step of a rolled loop.

    If each step has several items, so many stretches stand side by side, and their items take turns.
    """

    loop: RolledLoop
    item: Any  # None while the loop is open
    last: Any
    items_per_step: int = 1


def side_by_side(pieces: list[Any]) -> Iterator[list[Any]]:
    """Each piece in a list of its own, but for stretches whose items take turns."""
    start = 0
    while start < len(pieces):
        piece = pieces[start]
        end = start + (piece.items_per_step if type(piece) is Stretch else 1)
        yield pieces[start:end]
        start = end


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

    An `if` on it is followed both ways, each for its own steps. Its items are always those of the present branch.
    """

    __array_ufunc__ = None  # so that `np.float64(2) * per_step` comes here

    def __init__(
        self, loop: RolledLoop, array: np.ndarray, types: set[type], items: list[Any] | None
    ) -> None:
        claim(2 * array.nbytes)  # for what is worked out from it next
        self.loop = loop
        self._array = array
        self._types = types
        self._items = items
        self._stand_ins = loop.stand_ins
        self._in_a_branch: PerStep | None = None
        self.lifted: Any = None  # as a column of the trace

    def here(self) -> "PerStep":
        """As the steps have it that take the present branch."""
        stand_ins = self.loop.stand_ins
        if stand_ins is None or stand_ins is self._stand_ins:
            return self
        if self._in_a_branch is None or self._in_a_branch._stand_ins is not stand_ins:
            if len(self._types) == 1:
                self._in_a_branch = PerStep(self.loop, self._array[stand_ins], self._types, None)
            else:
                assert self._items is not None
                items = list(map(self._items.__getitem__, stand_ins.tolist()))
                self._in_a_branch = PerStep._holding(self.loop, items)
        return self._in_a_branch

    @property
    def array(self) -> np.ndarray:
        return self.here()._array

    @property
    def types(self) -> set[type]:
        """Of its items."""
        return self.here()._types

    @staticmethod
    def of_array(loop: RolledLoop, array: np.ndarray, built_in: bool = False) -> Any:
        """Its items are NumPy's numbers, unless they are `built_in`. If all are the same, this is that number."""
        if array.dtype.kind not in "fib":
            raise MustUnroll
        first = array[0].item() if built_in else array[0]
        return first if _are_all_the_same(array) else PerStep(loop, array, {type(first)}, None)

    @staticmethod
    def of_items(loop: RolledLoop, items: list[Any]) -> Any:
        return PerStep._holding(loop, items).simplest()

    @staticmethod
    def of_few_items(loop: RolledLoop, items: list[Any], which: np.ndarray) -> Any:
        """Each step has one of them."""
        return PerStep._holding(loop, items).at_steps(loop, which)

    @staticmethod
    def _holding(loop: RolledLoop, items: list[Any]) -> "PerStep":
        types = set(map(type, items))
        if not all(issubclass(item_type, NUMBERS) for item_type in types):
            raise MustUnroll
        array = np.array(items, dtype=float if len(types) > 1 else None)
        if array.dtype.kind not in "fib":
            raise MustUnroll
        return PerStep(loop, array, types, items if len(types) > 1 else None)

    @staticmethod
    def chosen(loop: RolledLoop, holds: Flags, then: Any, otherwise: Any) -> Any:
        """In each step, one of two numbers that do not depend on the design."""
        types = [side.types if type(side) is PerStep else {type(side)} for side in (then, otherwise)]
        if len(types[0] | types[1]) > 1:
            return PerStep.apply(_one_of_two, PerStep.of_array(loop, holds[loop.steps]), then, otherwise)
        arrays = (side.array if type(side) is PerStep else side for side in (then, otherwise))
        return PerStep.of_array(loop, np.where(holds[loop.steps], *arrays), _is_built_in(then))

    def simplest(self) -> Any:
        """The number itself, if all the steps that take the present branch have the same."""
        here = self.here()
        return here.item(0) if len(here._types) == 1 and _are_all_the_same(here._array) else here

    def one_number(self) -> Any:
        """For what needs that, as a key does. The statement is then followed once for each of its values."""
        array = self.array
        if (array == array[0]).all():
            return self.item(0)
        if not self.has_few_values or np.isnan(array).any():
            raise MustUnroll
        raise ValueNeeded(self)

    def as_indices(self, length: int) -> np.ndarray:
        """An index may be out of range only because a counter is not known yet, or a list not known to grow."""
        indices = self.array
        if indices.dtype.kind != "i":
            raise MustUnroll
        if self.loop.allows_makeshifts and length and not -length <= indices.min() <= indices.max() < length:
            self.loop.has_makeshift = True
            return indices % length
        return indices

    @property
    def has_few_values(self) -> bool:
        return len(np.unique(self.array)) <= FEW_VALUES

    @property
    def is_built_in(self) -> bool:
        return not any(issubclass(item_type, np.generic) for item_type in self.types)

    def items(self) -> list[Any]:
        here = self.here()
        if here._items is None:
            claim(BYTES_PER_ITEM * len(here._array))
            here._items = here._array.tolist() if here.is_built_in else list(here._array)
        return here._items

    def item(self, step: int) -> Any:
        here = self.here()
        if here._items is not None:
            return here._items[step]
        return here._array[step].item() if here.is_built_in else here._array[step]

    def at_steps(self, loop: RolledLoop, steps: np.ndarray) -> Any:
        """For each step of another loop, its number in one of its own steps."""
        if len(self.types) == 1:
            return PerStep.of_array(loop, self.array[steps], self.is_built_in)
        return PerStep.of_items(loop, list(map(self.items().__getitem__, steps.tolist())))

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

    __int__ = __float__ = __hash__ = __repr__ = __format__ = __array__ = _as_one_number

    def __index__(self) -> int:
        return operator.index(self.one_number())


def _are_all_the_same(array: np.ndarray) -> bool:
    bits = array.view(f"u{array.itemsize}")
    return bool(bits[0] == bits[-1] and (bits == bits[0]).all())


def _one_of_two(holds: Any, then: Any, otherwise: Any) -> Any:
    return then if holds else otherwise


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

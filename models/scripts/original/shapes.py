"""Makes, from scores, what the script's function would have returned: its tuple, its dict or its swarm's array."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from gridgap.models.function.answers import Key, entries
from gridgap.models.scripts.forms import is_number, is_vector
from gridgap.models.scripts.original.orders import Row


class LeftOut:
    """Stands where the function returns something that is no score, such as an hourly series.

    A search may keep it or print it. Any other use raises, and the function itself is then called instead.
    """

    def _refuse(self, *_: object) -> NoReturn:
        raise TypeError("the compiled function gives only the scores")

    __bool__ = __eq__ = _refuse
    __hash__ = None  # type: ignore[assignment]

    def __format__(self, specification: str) -> str:
        return ""


def _numbers_in(item: Any, designs: int) -> list[float] | None:
    """None unless it holds one for each design."""
    is_a_list = isinstance(item, list | tuple) and is_vector(item)
    is_an_array = isinstance(item, np.ndarray) and item.dtype.kind in "biuf"
    if (is_number(item) or is_a_list or is_an_array) and np.size(item) == designs:
        return np.ravel(item).astype(float).tolist()
    return None


def _number_like(example: Any, number: float) -> Any:
    """An example that is a whole number, such as 0, may stand where other designs give a fraction."""
    if isinstance(example, bool | np.bool_):
        return type(example)(number) if number in (0, 1) else number
    if isinstance(example, int | np.integer):
        return type(example)(number) if number.is_integer() else number
    return type(example)(number)


def _like(example: Any, numbers: list[float]) -> Any:
    """A number for each design, of the example's type and in its wrapping."""
    if is_number(example):
        return _number_like(example, numbers[0])
    if not isinstance(example, np.ndarray):
        return type(example)(_number_like(example[0], number) for number in numbers)
    array = np.array(numbers if example.dtype.kind == "f" else _like(list(example.flat), numbers))
    if example.ndim == 0:
        return array.reshape(())
    return array.reshape(-1, *example.shape[1:]) if example.shape[0] == example.size else array[None, :]


def _items_by_key(returned: Any, designs: int) -> dict[Key, Any] | None:
    """As they stand in it, under the keys that its scores have. None if it is one item itself."""
    if hasattr(returned, "__dataclass_fields__"):
        return {name: getattr(returned, name) for name in returned.__dataclass_fields__}
    if hasattr(returned, "_fields"):
        return dict(returned._asdict())
    if _numbers_in(returned, designs) is not None:
        return None
    if hasattr(returned, "items"):
        return {key: item for key, (_, item) in zip(entries(returned), returned.items(), strict=False)}
    is_sequence = isinstance(returned, list | tuple) or (
        isinstance(returned, np.ndarray) and returned.ndim == 1
    )
    return dict(enumerate(returned)) if is_sequence else None


def _holding(example: Any, items: list[Any]) -> Any:
    """A container like the example, with these items."""
    if hasattr(example, "_make"):
        return example._make(items)
    if isinstance(example, list | tuple):
        return type(example)(items)
    if isinstance(example, np.ndarray):
        return np.array(items)
    if hasattr(example, "to_numpy"):
        return type(example)(items, index=example.index)
    made = copy.copy(example)
    if isinstance(made, dict):
        made.update(zip(example, items, strict=True))
    else:
        for name, item in zip(example.__dataclass_fields__, items, strict=True):
            object.__setattr__(made, name, item)  # it may be frozen
    return made


class AnswerShape:
    """That of one answer, for so many designs. `columns` says where the score under each key stands in a row.

    `numbers` are the answer's own scores, by their columns, and a `LeftOut` takes the place of all else in it.
    """

    def __init__(self, returned: Any, columns: Mapping[Any, int], designs: int) -> None:
        items = _items_by_key(returned, designs)
        self.numbers: dict[int, list[float]] = {}
        self._columns: list[int | None] = []
        self._examples: list[Any] = []
        for key, item in (items or {0: returned}).items():
            numbers = _numbers_in(item, designs) if key in columns else None
            if numbers is not None:
                self.numbers[columns[key]] = numbers
            self._columns.append(None if numbers is None else columns[key])
            self._examples.append(LeftOut() if numbers is None else copy.copy(item))
        try:
            self._container = _holding(returned, self._examples) if items else None
        except Exception:  # it is of a kind that cannot be made here
            self._container, self._columns, self._examples = None, [None], [LeftOut()]
        self.is_complete = None not in self._columns

    def filled(self, rows: Sequence[Row]) -> Any:
        items = [
            example if column is None else _like(example, [row[column] for row in rows])
            for column, example in zip(self._columns, self._examples, strict=True)
        ]
        return items[0] if self._container is None else _holding(self._container, items)

"""Which of the arrays that a function held are its series: their length, and the name that each goes by."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridgap.models.function.captured import RETURNED, FoundArray, Repeats, names_of
from gridgap.models.parameters import Floats

#: A shorter array is taken for a series only if the case names it, or gives its length.
MIN_STEPS = 6
#: From hours down to minutes.
STEPS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)
#: A matrix with more rows than four years have days has a row for each step. One of steps has at most so many columns.
_MAX_DAYS, _MAX_COLUMNS = 1461, 32
#: Beside a longer one, an array of up to this length is by the year, the month or the week, unless it is of whole days.
_MAX_PERIODS = 72


class UnsureLength(Exception):
    """Its argument is a sentence that says between which lengths."""


def _length(values: Floats) -> int:
    """As a series. A matrix is one of days and hours, or else has a series along its longer axis."""
    if values.ndim == 1:
        return len(values)
    is_of_days = not set(values.shape).isdisjoint(STEPS_IN_A_DAY)
    return values.size if is_of_days and max(values.shape) <= _MAX_DAYS else max(values.shape)


def _by_steps(arrays: Sequence[FoundArray]) -> dict[int, list[FoundArray]]:
    """Lengths that differ by one belong together, as a level has one value more, and its differences one less.

    The number of steps is then that of whole days, or else the length of an input, or else the shortest.
    """
    by_length = defaultdict(list)
    for array in arrays:
        by_length[_length(array.values)].append(array)

    def likelihood(length: int) -> tuple[bool, bool, int]:
        return length % 24 == 0, not all(array.is_made for array in by_length[length]), -length

    by_steps: dict[int, list[FoundArray]] = {}
    for length in sorted(by_length, key=likelihood, reverse=True):
        steps = next((steps for steps in by_steps if abs(steps - length) == 1), length)
        by_steps.setdefault(steps, []).extend(by_length[length])
    return by_steps


def _is_a_summary(steps: int, arrays: list[FoundArray], longer: int) -> bool:
    """Whether arrays of this length hold sums over longer series, or each a piece of them."""
    is_by_day = longer % steps == 0 and longer // steps in STEPS_IN_A_DAY
    is_by_period = steps <= _MAX_PERIODS < longer and steps % 24 != 0
    is_a_piece = any(array.repeats and array.repeats.calls * steps == longer for array in arrays)
    return is_by_day or is_by_period or is_a_piece


def find_steps(arrays: Sequence[FoundArray], listed: Sequence[str], variables: int) -> int | None:
    """The length of the series, or None if there is none. The arrays that the case has `listed` decide, if any."""

    def is_listed(array: FoundArray) -> bool:
        return not set(names_of(array.address)).isdisjoint(listed)

    by_steps = _by_steps(arrays)
    rivals = {steps: named for steps, group in by_steps.items() if (named := list(filter(is_listed, group)))}
    if not rivals:
        rivals = {steps: group for steps, group in by_steps.items() if MIN_STEPS <= steps != variables}
    rivals = {
        steps: group
        for steps, group in rivals.items()
        if not any(_is_a_summary(steps, group, longer) for longer in rivals if longer > steps)
    }
    counts = Counter({steps: len({array.identity for array in group}) for steps, group in rivals.items()})
    if not counts:
        return None
    (commonest, most), *others = counts.most_common()
    if all(most >= 2 * count for _, count in others):
        return commonest
    inputs = {array.identity for array in arrays if not array.is_made and not array.is_passed_on}
    made = [steps for steps, group in rivals.items() if any(array.identity not in inputs for array in group)]
    if len(made) == 1:
        return made[0]
    examples = [
        f"{steps:,} values, as {rivals[steps][-1].address[-1]} has" for steps, _ in counts.most_common(3)
    ]
    raise UnsureLength(f"Its series may have {', or '.join(examples)}. Say which in model.steps.")


def _vectors(array: FoundArray, steps: int) -> Iterator[FoundArray]:
    """Those of an array that have a value for each step, or one more."""
    values = array.values
    lengths = (steps, steps + 1)
    if values.ndim == 1:
        if len(values) in lengths:
            yield array
        return
    rows, columns = values.shape
    if values.size == steps and columns % 24 == 0:  # a row for each day, week or year
        yield replace(array, values=values.ravel())
    elif values.size == steps and rows in STEPS_IN_A_DAY:
        yield replace(array, values=values.T.ravel())
    elif (rows in lengths) != (columns in lengths) and min(rows, columns) <= _MAX_COLUMNS:
        *outer, name = array.address
        index = "[:,{}]" if rows in lengths else "[{}]"
        for number, vector in enumerate(values.T if rows in lengths else values):
            yield replace(array, address=(*outer, name + index.format(number)), values=vector)


class FoundSeries(NamedTuple):
    values: Floats  # one for each step
    start: float | None  # the first value of an array that has one more
    repeats: Repeats | None


class SeriesByName:
    """A name may stand for several arrays, in one function or in several, as long as they are all the same."""

    def __init__(self, arrays: Sequence[FoundArray], steps: int) -> None:
        self.steps = steps
        self._vectors = [vector for array in arrays for vector in _vectors(array, steps)]
        self._by_name: dict[str, list[FoundArray]] = defaultdict(list)
        for vector in self._vectors:
            for name in names_of(vector.address):
                self._by_name[name].append(vector)
        for name, vectors in self._by_name.items():
            # What the function itself returns under a name is what that name means.
            if returned := [vector for vector in vectors if vector.address[0] == RETURNED]:
                self._by_name[name] = [vector for vector in vectors if self._are_the_same(returned, vector)]
                self._by_name[name] += returned

    @property
    def has_any_made(self) -> bool:
        """Whether the call made any of them, and did not only find them in its module or its arguments."""
        return any(vector.is_made and not vector.is_passed_on for vector in self._vectors)

    def _are_the_same(self, vectors: Sequence[FoundArray], other: FoundArray) -> bool:
        ends = other.values[-self.steps :]
        return all(np.array_equal(vector.values[-self.steps :], ends, equal_nan=True) for vector in vectors)

    def get(self, name: str) -> FoundSeries | None:
        """None if no array has this name, or if several have it that differ."""
        vectors = self._by_name.get(name)
        if not vectors or not self._are_the_same(vectors, vectors[0]):
            return None
        values = max((vector.values for vector in vectors), key=len)
        start = float(values[0]) if len(values) > self.steps else None
        # The name of an argument says nothing of which call the array is from, if it has another.
        named = [vector for vector in vectors if not vector.is_passed_on] or vectors
        repeats = next((vector.repeats for vector in named if vector.repeats), None)
        return FoundSeries(np.ascontiguousarray(values[-self.steps :]), start, repeats)

    def _shortest_name(self, vector: FoundArray) -> str | None:
        for name in names_of(vector.address):
            if vector in self._by_name[name] and self.get(name):
                return name
        return None

    def meanings_of(self, name: str) -> list[str]:
        """The longer names that tell apart the arrays which share this one."""
        return list(dict.fromkeys(filter(None, map(self._shortest_name, self._by_name.get(name, ())))))

    def names(self, besides: Sequence[str] = ()) -> list[str]:
        """One for each series but those that go by the names `besides`. A name for passing it on is a last resort."""
        taken = [vector for name in besides for vector in self._by_name.get(name, ())]
        names: dict[str, None] = {}
        for vector in sorted(self._vectors, key=lambda vector: vector.is_passed_on):
            same_array = [other for other in taken if other.identity == vector.identity]
            is_known = vector.is_passed_on and any(
                self._are_the_same([other], vector) for other in same_array
            )
            name = self._shortest_name(vector)
            if name and not is_known and not any(other in taken for other in self._by_name[name]):
                names[name] = None
                taken += self._by_name[name]
        return list(names)

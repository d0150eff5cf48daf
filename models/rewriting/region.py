"""The inputs for which a rewritten program has to be right, and what is wanted of it there."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from gridgap.models.parameters import Floats


class Region(NamedTuple):
    """A box of a program's inputs, ends included. Each field has an entry for each input."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    #: Whether it takes only whole values.
    whole: tuple[bool, ...]


class Purpose(NamedTuple):
    region: Region
    #: The results that will be bounded, the objective first. Each times its sign is bounded from below.
    wanted: Sequence[tuple[int, int]]
    #: Some points of the region, as (inputs, points).
    points: Floats
    #: For some inputs, by number, all the values that they take in the region.
    values: Mapping[int, Floats] = MappingProxyType({})

"""Moving a number down or up by a share, as a sensitivity study does, and reading that share."""

import math
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

from gridgap.models.errors import InputError

#: A moved value has this many digits, so that 0.06 less 20% is the 0.048 that a user would type.
_DIGITS = 12


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def share_of_a_move(by: Any) -> float:
    """From 0.2, "0.2" or "20%"."""
    share = math.nan
    if isinstance(by, str):
        number = by.strip().removesuffix("%")
        with suppress(ValueError):
            share = rounded(float(number) / 100) if by.strip().endswith("%") else float(number)
    elif isinstance(by, Real) and not isinstance(by, bool):
        share = float(by)
    if not 0 < share < 1:
        raise InputError(
            f"The parameters cannot be moved by {by!r}: the share must be above 0 and below 100%, and each is moved "
            "both down and up by it. For a fifth, write 20% or 0.2."
        )
    return share


class Movable(NamedTuple):
    """A number of the case, or a series by its mean. An `int` stays whole."""

    key: str
    value: float
    least: float = -math.inf
    most: float = math.inf
    is_series: bool = False
    #: What it seems to be a share of, such as 1 for an efficiency, where no limit says so.
    likely_most: float = math.inf

    def wanted(self, share: float) -> float:
        """Whatever its limits. A negative share moves it down, also where it is negative itself."""
        if self.is_series:
            return self.value * (1 + share)
        step = abs(self.value * share)
        if isinstance(self.value, int):
            whole_step = max(math.floor(rounded(step) + 0.5), 1)
            return self.value + (whole_step if share > 0 else -whole_step)
        return rounded(self.value + math.copysign(step, share))

    def moved(self, share: float) -> float:
        """Within its limits."""
        wanted = self.wanted(share)
        if wanted < self.least:
            return math.ceil(self.least) if isinstance(self.value, int) else float(self.least)
        if wanted > self.most:
            return math.floor(self.most) if isinstance(self.value, int) else float(self.most)
        return wanted


class Movables(NamedTuple):
    """What a sensitivity study can move in a case."""

    movables: list[Movable]
    left_out: dict[str, str]  # by key, a sentence that says why
    are_found: bool = False  # in the user's script, since the case lists none


def is_a_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def is_zero_sentence(name: str) -> str:
    return f"{name} is 0, and no share of that moves it."

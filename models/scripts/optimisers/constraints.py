"""Gathers an optimiser's constraints as named scores, each with the ends that it must lie between."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gridgap.models.scripts import wrappers
from gridgap.models.scripts.search import Constraint, OfADesign, name_of

#: Up to so many numbers with bounds of their own are a score each. More are rather a series.
MAX_APART = 8
#: The names that an objective may get.
_TAKEN = ("cost", "fitness", "objective")


class Constraints:
    def __init__(self) -> None:
        self.limits: list[Constraint] = []
        self.parts: list[OfADesign] = []
        self._names = set(_TAKEN)

    def _new_name(self, wanted: str) -> str:
        name = base = "constraint" if wanted == "lambda" or wanted in _TAKEN else wanted
        number = 1
        while name in self._names:
            number += 1
            name = f"{base}{number}"
        self._names.add(name)
        return name

    def add(
        self, written: Any, function: OfADesign, low: Any = -math.inf, high: Any = math.inf, size: int = 1
    ) -> None:
        """`written` is the script's function, or a name. An end may be an array, with a bound for each number.

        The few numbers of a constraint whose `size` is known are a score each.
        """
        name = self._new_name(written if isinstance(written, str) else name_of(written))
        lows, highs = np.broadcast_arrays(np.ravel(low).astype(float), np.ravel(high).astype(float))
        if 1 < size <= MAX_APART:
            lows, highs = np.broadcast_to(lows, size), np.broadcast_to(highs, size)
        if len(set(lows)) == 1 == len(set(highs)) and not 1 < size <= MAX_APART:
            readings = {Constraint(name, float(lows[0]), float(highs[0])): wrappers.unchanged}
        elif len(lows) <= MAX_APART:
            readings = {}
            for k, ends in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
                limit = Constraint(self._new_name(f"{name}_{k + 1}"), *ends, position=k)
                readings[limit] = wrappers.then(wrappers.flat, wrappers.item(k))
        else:
            readings = {}
            if len(limited := np.flatnonzero(lows > -math.inf)):
                readings[Constraint(f"{name}_less_min", low=0.0)] = wrappers.less(limited, lows[limited])
            if len(limited := np.flatnonzero(highs < math.inf)):
                readings[Constraint(f"{name}_less_max", high=0.0)] = wrappers.less(limited, highs[limited])
        binding = [limit for limit in readings if limit.low > -math.inf or limit.high < math.inf]
        self.limits += [limit._replace(place=len(self.parts)) for limit in binding]
        scores = wrappers.as_dict({limit.name: readings[limit] for limit in binding})
        self.parts.append(wrappers.then(function, scores))

    def after(self, objective: OfADesign, names: Iterable[str] = ()) -> OfADesign:
        """The function of the `Search`, where the objective is called first. Several objectives have `names`."""
        return wrappers.all_of([_objective_scores(objective, names), *self.parts], list(names) or [0])

    def before(self, objective: OfADesign, names: Iterable[str] = ()) -> OfADesign:
        return wrappers.all_of([*self.parts, _objective_scores(objective, names)], list(names) or [0])


def _objective_scores(objective: OfADesign, names: Iterable[str]) -> OfADesign:
    each = {name: wrappers.item(position) for position, name in enumerate(names)}
    return wrappers.then(objective, wrappers.as_dict(each)) if each else wrappers.as_dict({0: objective})


def several_objectives(are_maximised: Sequence[bool]) -> dict[str, bool]:
    """By name. One alone needs none."""
    named = {f"f{position + 1}": is_maximised for position, is_maximised in enumerate(are_maximised)}
    return named if len(named) > 1 else {}

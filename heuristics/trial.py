"""Trial and error, as an engineer with a simulator and an afternoon might do it."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from gridgap.heuristics.base import Search
from gridgap.heuristics.evaluator import Evaluator
from gridgap.models.parameters import Floats, Positive, Size, Whole, key
from gridgap.models.problem import Problem


def round_step(size: float, whole: bool = True) -> float:
    """The nearest of 1, 2, 5, 10, 20, 50 and so on; for a continuous size, of their tenths and hundredths too."""
    steps = [digit * 10**power for power in range(0 if whole else -6, 10) for digit in (1, 2, 5)]
    return min(steps, key=lambda step: abs(math.log(step / max(size, 1e-9))))


class Trial(Search):
    """Start from rules of thumb or, for a function, from the middle of the bounds.

    While that misses the limits, add a quarter to every size. Then take the
    sizes in turn, dearest first, and move each by a round step, down and else up, for as long as that helps.
    The step is a quarter of the size on the first pass, and half as much on each later one.
    """

    deterministic = True

    max_tries: Annotated[Whole, Field(ge=1)] = key("The engineer's patience", 60)
    energy_margin: Positive = key("Start: the sources together give this many times the load", 1.5)
    battery_hours: Positive = key("Start: each battery or other store carries the mean load this long", 8.0)
    tank_hours: Positive = key("Start: the tank carries the mean load this long", 72.0)
    listed: bool = key("Score the listed `tries` instead, where there are any", True)
    tries: list[dict[str, Size]] = key("Designs to score; from `--tries` or the case if left out", [])

    def _moves_the_start(self, name: str, problem: Problem) -> bool:
        """The hours of a tank mean nothing to a case that sizes none, and no rule of thumb does to a function."""
        least, most = (
            problem.rule_of_thumb(self.model_copy(update={name: value}))[problem.columns]
            for value in (1e-9, 1e9)
        )
        return not np.array_equal(least, most, equal_nan=True)

    def in_effect(self, evaluate: Evaluator) -> dict[str, Any]:
        values = self.model_dump(include={"listed"} & self.model_fields_set)
        if self.listed and self.tries:
            return values | {"tries": f"a list of {len(self.tries):,}"}
        values["max_tries"] = self.max_tries
        for name in ("energy_margin", "battery_hours", "tank_hours"):
            if self._moves_the_start(name, evaluate.problem):
                values[name] = getattr(self, name)
        return values

    def __call__(self, bounds: Floats, evaluate: Evaluator, rng: np.random.Generator) -> None:
        problem = evaluate.problem
        if self.listed and self.tries:
            evaluate([problem.values(problem.counts(design))[0, problem.columns] for design in self.tries])
            return
        tried: dict[tuple[float, ...], tuple[float, float]] = {}

        def attempt(design: Floats) -> tuple[float, float]:
            """Violation and objective. No design is simulated twice, and none once patience has run out."""
            if (name := tuple(design)) not in tried and len(tried) < self.max_tries:
                scores = evaluate.scores(design)
                tried[name] = scores.violation[0], scores.objective[0]
            return tried.get(name, (math.inf, math.inf))

        def within(design: np.ndarray) -> Floats:
            rounded = np.where(evaluate.whole, np.ceil(design), design.round(6))
            return problem.values(problem.widen([rounded]))[0, problem.columns]

        design = within(problem.values(problem.rule_of_thumb(self))[problem.columns])
        while attempt(design)[0] > 0 and attempt(larger := within(design * 1.25))[0] < attempt(design)[0]:
            design = larger
        sizes, prices = design.copy(), (problem.unit_cost / problem.stride)[problem.columns]
        for share in (1 / 4, 1 / 8, 1 / 16):
            for k in np.argsort(-prices * design, kind="stable"):
                step = np.eye(len(design))[k] * round_step(
                    max(design[k], sizes[k]) * share, evaluate.whole[k]
                )
                for direction in (-1, 1):
                    while attempt(moved := within(design + direction * step)) < attempt(design):
                        design = moved

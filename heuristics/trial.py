"""Trial and error, as an engineer with a simulator and an afternoon might do it."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from gridgap.heuristics.base import Search
from gridgap.heuristics.evaluator import Evaluator
from gridgap.models.parameters import Floats, Positive, Size, Whole, key
from gridgap.models.system.system import Problem


def round_step(size: float, whole: bool = True) -> float:
    """The nearest of 1, 2, 5, 10, 20, 50 and so on; for a continuous size, of their tenths and hundredths too."""
    steps = [digit * 10**power for power in range(0 if whole else -6, 10) for digit in (1, 2, 5)]
    return min(steps, key=lambda step: abs(math.log(step / max(size, 1e-9))))


class Trial(Search):
    """Start from rules of thumb. While that misses the limits, add a quarter to every size. Then take the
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

    def __call__(self, bounds: Floats, evaluate: Evaluator, rng: np.random.Generator) -> None:
        problem = evaluate.problem
        if self.listed and self.tries:
            evaluate([problem.counts(design)[0, problem.columns] for design in self.tries])
            return
        tried: dict[tuple[float, ...], tuple[float, float]] = {}

        def attempt(design: Floats) -> tuple[float, float]:
            """Violation and objective. No design is simulated twice, and none once patience has run out."""
            if (name := tuple(design)) not in tried and len(tried) < self.max_tries:
                scores = evaluate.scores(design)
                tried[name] = scores.violation[0], scores.objective[0]
            return tried.get(name, (math.inf, math.inf))

        def within(design: np.ndarray) -> Floats:
            return np.clip(
                np.where(evaluate.whole, np.ceil(design), design.round(6)), bounds[:, 0], bounds[:, 1]
            )

        design = within(self.rule_of_thumb(problem)[problem.columns])
        while attempt(design)[0] > 0 and attempt(larger := within(design * 1.25))[0] < attempt(design)[0]:
            design = larger
        sizes, prices = design.copy(), problem.accounts.unit_cost[problem.columns]
        for share in (1 / 4, 1 / 8, 1 / 16):
            for k in np.argsort(-prices * design, kind="stable"):
                step = np.eye(len(design))[k] * round_step(
                    max(design[k], sizes[k]) * share, evaluate.whole[k]
                )
                for direction in (-1, 1):
                    while attempt(moved := within(design + direction * step)) < attempt(design):
                        design = moved

    def rule_of_thumb(self, problem: Problem) -> Floats:
        """A count for every component. Converters and the generator are sized for the peak load."""
        case = problem.case
        bus_kw = case.load.power_kw / case.inverter_efficiency
        counts = problem.by_name((problem.low + problem.high) / 2) | dict.fromkeys(case.components, 1.0)
        prices = np.maximum(problem.accounts.unit_cost, 1e-9)
        merits = [
            (supply.unit_kw.mean() / prices[k]) ** 2 for k, supply in enumerate(problem.supplies.values())
        ]
        lacking_kw, names = self.energy_margin * bus_kw.mean(), list(problem.supplies)
        for k in sorted(range(len(names)), key=lambda k: -merits[k]):
            name, supply = names[k], problem.supplies[names[k]]
            wanted_kw = lacking_kw * merits[k] / max(sum(merits), 1e-300)
            options = np.unique(
                np.linspace(problem.low[k], problem.high[k], 201).round(0 if problem.integral[k] else 6)
            )
            means = np.minimum([supply.output_kw(option).mean() for option in options], wanted_kw)
            counts[name] = options[np.argmax(means)]  # the first that is enough, or else hydro's best
            lacking_kw, merits[k] = max(lacking_kw - supply.output_kw(counts[name]).mean(), 0.0), 0.0
        for storage in case.storages:
            hours = self.tank_hours if storage.name == "tank" else self.battery_hours
            counts[storage.name] = hours * bus_kw.mean() / (storage.usable_kwh * storage.outlet.efficiency)
        needs_kw = {
            "electrolyser": bus_kw.mean(),
            "fuel_cell": bus_kw.max(),
            "generator": bus_kw.max(),
            "inverter": case.load.power_kw.max(),
        }
        for name, need_kw in needs_kw.items():
            if (part := getattr(case, name)) and part.rated_kw:
                counts[name] = need_kw / part.rated_kw
        return np.array(list(counts.values()))

"""A genetic algorithm, from DEAP's operators."""

import math
import random
from contextlib import ExitStack
from itertools import accumulate, count, pairwise
from typing import Annotated, Any, Literal
from unittest import mock

import numpy as np
from pydantic import Field

from gridgap.heuristics.base import Search, slots
from gridgap.heuristics.evaluator import Evaluator
from gridgap.models.parameters import Amount, Flags, Floats, Share, Whole, key

#: The binary encoding gives a continuous size this many bits.
CONTINUOUS_BITS = 20


class _Individual(list):
    """Genes, and the two faces of fitness that DEAP's selections read. Both select for large values."""

    merit = 0.0
    fitness: Any = None


class _Weight:
    def __init__(self, value: float) -> None:
        self.values = (value,)

    def __lt__(self, other: "_Weight") -> bool:
        return self.values < other.values


def roulette_weights(costs: list[float]) -> list[float]:
    """Slices in proportion to 1 / cost, so that the cheapest is likeliest; shifted if a cost is not positive."""
    best = min(costs)
    return [1 / (1 + (cost - best) / max(abs(best), 1e-12)) for cost in costs]


class Ga(Search):
    """A genetic algorithm. By default as in NSGA-II with one objective: tournaments, simulated binary
    crossover, polynomial mutation, and the best of parents and children surviving, without duplicates.
    """

    population: Annotated[Whole, Field(ge=2, le=100_000)] = key(
        "Individuals, and children in each generation", 48
    )
    generations: Annotated[Whole, Field(ge=1)] | None = key("Stop after this many, the first included", None)
    selection: Literal["tournament", "roulette"] = key("How parents are chosen", "tournament")
    tournament: Annotated[Whole, Field(ge=1, le=1000)] = key("Entrants in a tournament", 2)
    encoding: Literal["real", "binary"] = key("Binary uses one-point crossover and bit flips", "real")
    crossover: Share = key("Chance that a pair is crossed", 0.9)
    mutation: Share | None = key("Chance for each gene or bit; 1 / their number if left out", None)
    crossover_eta: Amount = key("Real encoding: larger keeps children nearer their parents", 2.0)
    mutation_eta: Amount = key("Real encoding: larger makes smaller mutations", 20.0)
    elite: Annotated[Whole, Field(ge=0)] | None = key(
        "Best parents that compete with the children; all if left out", None
    )
    unique: bool = key("Nudge a child that equals a design already scored", True)

    def __call__(self, bounds: Floats, evaluate: Evaluator, rng: np.random.Generator) -> None:
        from deap import tools

        # DEAP draws from Python's global generator, which other threads, as in a Dask worker, also use.
        dice = random.Random(int(rng.integers(2**63)))
        with ExitStack() as patches:
            for module in (tools.crossover, tools.mutation, tools.selection):
                patches.enter_context(mock.patch.object(module, "random", dice))
            self._evolve(
                (_Bits if self.encoding == "binary" else _Reals)(self, bounds, evaluate.whole, tools, dice),
                evaluate,
            )

    def _evolve(self, genome: "_Reals | _Bits", evaluate: Evaluator) -> None:
        seen: set[tuple[float, ...]] = set()
        people: list[_Individual] = []
        for _ in range(self.generations) if self.generations else count():
            if people:
                children = [_Individual(parent) for parent in self._parents(people, genome.tools)]
                for mother, father in zip(children[::2], children[1::2], strict=False):
                    if genome.dice.random() < self.crossover:
                        genome.cross(mother, father)
                for child in children:
                    genome.mutate(child)
            else:
                children = [_Individual(genome.draw()) for _ in range(self.population)]
            designs = [self._novel(genome, child, seen) for child in children]
            for child, cost in zip(children, evaluate(designs).tolist(), strict=True):
                child.merit = cost
            people = sorted(people[: self.elite] + children, key=lambda person: person.merit)[
                : self.population
            ]

    def _parents(self, people: list[_Individual], tools: Any) -> list[_Individual]:
        costs = [person.merit for person in people]
        weights = roulette_weights(costs) if self.selection == "roulette" else [-cost for cost in costs]
        for person, weight in zip(people, weights, strict=True):
            person.fitness = _Weight(weight)
        if self.selection == "roulette":
            return tools.selRoulette(people, self.population)
        return tools.selTournament(people, self.population, self.tournament)

    def _novel(
        self, genome: "_Reals | _Bits", child: _Individual, seen: set[tuple[float, ...]]
    ) -> tuple[float, ...]:
        design = genome.design(child)
        for _ in range(8 if self.unique else 0):
            if design not in seen:
                seen.add(design)
                break
            genome.nudge(child)
            design = genome.design(child)
        return design


class _Reals:
    """One real gene for each count."""

    def __init__(self, settings: Ga, bounds: Floats, whole: Flags, tools: Any, dice: random.Random) -> None:
        self.dice = dice
        self.settings, self.tools, self.bounds = settings, tools, bounds.tolist()
        self.low, self.high = (ends.tolist() for ends in slots(bounds, whole))
        self.whole = whole.tolist()
        self.rate = 1 / len(bounds) if settings.mutation is None else settings.mutation

    def draw(self) -> list[float]:
        return list(map(self.dice.uniform, self.low, self.high))

    def cross(self, mother: list, father: list) -> None:
        self.tools.cxSimulatedBinaryBounded(mother, father, self.settings.crossover_eta, self.low, self.high)

    def mutate(self, child: list) -> None:
        self.tools.mutPolynomialBounded(child, self.settings.mutation_eta, self.low, self.high, self.rate)

    def nudge(self, child: list) -> None:
        gene = self.dice.randrange(len(child))
        step = 1 if self.whole[gene] else (self.high[gene] - self.low[gene]) * self.dice.random() / 1000
        child[gene] = min(
            max(child[gene] + step * self.dice.choice((-1, 1)), self.low[gene]), self.high[gene]
        )

    def design(self, child: list) -> tuple[float, ...]:
        return tuple(
            min(math.floor(gene + 0.5), high) if whole else gene
            for gene, (_, high), whole in zip(child, self.bounds, self.whole, strict=True)
        )


class _Bits:
    """Each count as just enough bits, spread evenly over its range."""

    def __init__(self, settings: Ga, bounds: Floats, whole: Flags, tools: Any, dice: random.Random) -> None:
        self.dice = dice
        self.tools, self.bounds = tools, bounds.tolist()
        self.whole = whole.tolist()
        widths = [max(int(high - low).bit_length(), 2) for low, high in self.bounds]
        self.edges = [0, *accumulate(np.where(whole, widths, CONTINUOUS_BITS).tolist())]
        self.rate = 1 / self.edges[-1] if settings.mutation is None else settings.mutation

    def draw(self) -> list[int]:
        return [self.dice.getrandbits(1) for _ in range(self.edges[-1])]

    def cross(self, mother: list, father: list) -> None:
        self.tools.cxOnePoint(mother, father)

    def mutate(self, child: list) -> None:
        self.tools.mutFlipBit(child, self.rate)

    def nudge(self, child: list) -> None:
        child[self.dice.randrange(len(child))] ^= 1

    def design(self, child: list) -> tuple[float, ...]:
        bits = "".join(map(str, child))
        return tuple(
            low + (int(bits[start:end], 2) * int(high - low + 1) >> (end - start))
            if whole
            else low + int(bits[start:end], 2) * (high - low) / (2**CONTINUOUS_BITS - 1)
            for (start, end), (low, high), whole in zip(
                pairwise(self.edges), self.bounds, self.whole, strict=True
            )
        )

"""mealpy's two hundred metaheuristics. `GWO` is its `OriginalGWO`; variants go by their class names."""

import logging
import math
from collections.abc import Collection
from functools import cache
from typing import Any
from unittest import mock

import numpy as np

from gridgap.heuristics.evaluator import Evaluator
from gridgap.heuristics.libraries.base import LibraryMethod, mended, parameters_of
from gridgap.models.parameters import Floats

POPULATION = 50


@cache
def _classes() -> dict[str, type]:
    import mealpy

    classes = dict(sorted(mealpy.get_all_optimizers(verbose=False).items()))
    plain = {
        name.removeprefix("Original"): own for name, own in classes.items() if name.startswith("Original")
    }
    return plain | {"GA": classes["BaseGA"]} | classes


def _in_batches(kind: Any, score: Any) -> Any:
    """The algorithm, with each population scored in one call. mealpy's "swarm" mode waits for a whole one."""
    from mealpy import Optimizer
    from mealpy.utils.target import Target

    class Batched(kind):
        def _score(self, agents: list[Any]) -> list[Any]:
            for agent, value in zip(
                agents, score([agent.solution for agent in agents]) if agents else (), strict=True
            ):
                agent.target = Target([float(value)], [1.0])
            self.nfe_counter += len(agents)
            return agents

        def update_target_for_population(self, pop: list[Any]) -> list[Any]:
            return self._score(pop) if self.mode == "swarm" else pop

        def generate_population(self, pop_size: int | None = None) -> list[Any]:
            if kind.generate_agent is not Optimizer.generate_agent:
                return super().generate_population(pop_size)
            return self._score(
                [self.generate_empty_agent() for _ in range(self.pop_size if pop_size is None else pop_size)]
            )

    return Batched


class Mealpy(LibraryMethod):
    library = "mealpy"

    @classmethod
    def installer(cls) -> str:
        return 'pip install "mealpy==3.0.2"'  # 3.0.3 demands an older NumPy

    @classmethod
    def algorithms(cls, objectives: int) -> Collection[str]:
        return _classes() if objectives == 1 else ()

    def setting_names(self) -> set[str]:
        return parameters_of(_classes()[self.algorithm]) | {"mode"}

    def _arguments(self, budget: int) -> dict[str, Any]:
        """Many algorithms cool down over their epochs, so there are as many as the budget has populations."""
        size = self.settings.get("pop_size", POPULATION)
        epochs = (
            min(max(math.ceil(budget / size) - 1, 20), 100_000) if isinstance(size, int) and size > 0 else 20
        )
        return {"epoch": epochs, "pop_size": size} | {
            key: own for key, own in self.settings.items() if key != "mode"
        }

    def check(self) -> None:
        if self.settings.get("mode", "swarm") not in ("swarm", "single"):
            raise ValueError('mode must be "swarm" or "single".')
        with _quiet():
            _classes()[self.algorithm](**self._arguments(5000))

    def attempt(self, low: Floats, high: Floats, evaluate: Evaluator, rng: np.random.Generator) -> None:
        from mealpy import FloatVar

        def score(designs: Any) -> Any:
            return evaluate(mended(np.asarray(designs, dtype=float), low))

        # Stating the number of objectives spares the evaluation with which mealpy would find it out.
        problem = {"bounds": FloatVar(low, high), "obj_func": score, "minmax": "min", "log_to": None}
        problem |= {"_n_objs": 1, "obj_weights": np.ones(1)}
        with _quiet():
            optimiser = _in_batches(_classes()[self.algorithm], score)(**self._arguments(evaluate.remaining))
            optimiser.solve(problem, mode=self.settings.get("mode", "swarm"), seed=int(rng.integers(2**31)))


def _quiet() -> Any:
    """mealpy adds a handler to a logger in every constructor. It gets a logger that leads nowhere."""
    logger = logging.Logger("mealpy")
    logger.disabled = True
    return mock.patch("mealpy.utils.logger.Logger.create_logger", return_value=logger)

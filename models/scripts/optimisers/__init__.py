"""The optimisers at whose call a script is paused: one table, and a reader for each library.

A reader imports nothing of its library. It takes the call and the case's variables, if those are known yet, and gives
the `Search`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gridgap.models.scripts.optimisers import (
    of_deap,
    of_geneticalgorithm,
    of_mealpy,
    of_pymoo,
    of_pyswarm,
    of_pyswarms,
    of_scipy,
)
from gridgap.models.scripts.script import Variables
from gridgap.models.scripts.search import Call, Search


@dataclass(frozen=True)
class Optimiser:
    library: str  # as its makers write it
    module: str
    attribute: str  # a function of the module, or a method of a class in it
    read: Callable[[Call, Variables], Search]
    #: Where no call runs a search, and that of the function itself is waited for: what takes the attribute's place.
    #: It gets the attribute, and what diverts a function.
    diverting: Callable[[Any, Callable[[Any], Any]], Any] | None = None

    @property
    def is_the_function(self) -> bool:
        return self.diverting is not None

    @property
    def name(self) -> str:
        """By which a script calls it."""
        return "evaluate" if self.is_the_function else self.attribute.rpartition(".")[2]

    @property
    def title(self) -> str:
        apostrophe = "'" if self.library.endswith("s") else "'s"
        return f"{self.library}{apostrophe} {self.name}"

    def stand_in(self, attribute: Any, diverted: Callable[[Any], Any]) -> Any:
        return self.diverting(attribute, diverted) if self.diverting else diverted(attribute)


OPTIMISERS = [
    Optimiser("SciPy", "scipy.optimize", "differential_evolution", of_scipy.differential_evolution),
    Optimiser("SciPy", "scipy.optimize", "dual_annealing", of_scipy.within_bounds),
    Optimiser("SciPy", "scipy.optimize", "direct", of_scipy.within_bounds),
    Optimiser("SciPy", "scipy.optimize", "shgo", of_scipy.shgo),
    Optimiser("SciPy", "scipy.optimize", "brute", of_scipy.brute),
    Optimiser("SciPy", "scipy.optimize", "basinhopping", of_scipy.basinhopping),
    Optimiser("SciPy", "scipy.optimize", "minimize", of_scipy.minimize),
    Optimiser("SciPy", "scipy.optimize", "minimize_scalar", of_scipy.minimize_scalar),
    Optimiser("pyswarm", "pyswarm", "pso", of_pyswarm.pso),
    Optimiser("pyswarms", "pyswarms.single", "GlobalBestPSO.optimize", of_pyswarms.optimize),
    Optimiser("pyswarms", "pyswarms.single", "LocalBestPSO.optimize", of_pyswarms.optimize),
    Optimiser("pyswarms", "pyswarms.single", "GeneralOptimizerPSO.optimize", of_pyswarms.optimize),
    Optimiser("pyswarms", "pyswarms.discrete", "BinaryPSO.optimize", of_pyswarms.optimize),
    Optimiser("mealpy", "mealpy.optimizer", "Optimizer.solve", of_mealpy.solve),
    Optimiser("pymoo", "pymoo.optimize", "minimize", of_pymoo.minimize),
    Optimiser("pymoo", "pymoo.core.algorithm", "Algorithm.setup", of_pymoo.minimize),
    Optimiser("geneticalgorithm", "geneticalgorithm", "geneticalgorithm.run", of_geneticalgorithm.run),
    Optimiser("DEAP", "deap.base", "Toolbox.register", of_deap.evaluate, of_deap.registering),
]
OPTIMISER_LIBRARIES = {optimiser.module.partition(".")[0] for optimiser in OPTIMISERS}

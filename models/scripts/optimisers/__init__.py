"""The optimisers at whose call a script is paused: one table, and a reader for each library.

A reader imports nothing of its library. It takes the call and the case's variables, if those are known yet, and gives
the `Search`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from gridgap.models.scripts.optimisers import of_scipy
from gridgap.models.scripts.script import Variables
from gridgap.models.scripts.search import Call, Search


@dataclass(frozen=True)
class Optimiser:
    library: str  # as its makers write it
    module: str
    attribute: str  # a function of the module, or a method of a class in it
    read: Callable[[Call, Variables], Search]
    #: True where the library has no call that runs a search, and the call of the function itself is waited for.
    is_the_function: bool = False

    @property
    def name(self) -> str:
        return self.attribute.rpartition(".")[2]

    @property
    def title(self) -> str:
        apostrophe = "'" if self.library.endswith("s") else "'s"
        return f"{self.library}{apostrophe} {self.name}"


OPTIMISERS = [
    Optimiser("SciPy", "scipy.optimize", "differential_evolution", of_scipy.differential_evolution),
    Optimiser("SciPy", "scipy.optimize", "dual_annealing", of_scipy.within_bounds),
    Optimiser("SciPy", "scipy.optimize", "direct", of_scipy.within_bounds),
    Optimiser("SciPy", "scipy.optimize", "shgo", of_scipy.shgo),
    Optimiser("SciPy", "scipy.optimize", "brute", of_scipy.brute),
    Optimiser("SciPy", "scipy.optimize", "basinhopping", of_scipy.basinhopping),
    Optimiser("SciPy", "scipy.optimize", "minimize", of_scipy.minimize),
    Optimiser("SciPy", "scipy.optimize", "minimize_scalar", of_scipy.minimize_scalar),
]
OPTIMISER_LIBRARIES = {optimiser.module.partition(".")[0] for optimiser in OPTIMISERS}

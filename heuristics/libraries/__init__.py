"""Other libraries' optimisers by name, as `library:algorithm`. Each library has one adapter."""

from gridgap.heuristics.libraries.base import LibraryMethod
from gridgap.heuristics.libraries.in_mealpy import Mealpy
from gridgap.heuristics.libraries.in_pymoo import Pymoo
from gridgap.heuristics.libraries.in_scipy import Scipy

LIBRARIES: dict[str, type[LibraryMethod]] = {"scipy": Scipy, "mealpy": Mealpy, "pymoo": Pymoo}

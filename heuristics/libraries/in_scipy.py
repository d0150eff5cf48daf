"""SciPy's global optimisers, and its local ones from random starts."""

from collections.abc import Collection
from typing import Any

import numpy as np

from gridgap.heuristics.evaluator import Evaluator
from gridgap.heuristics.libraries.base import LibraryMethod, mended, parameters_of
from gridgap.models.parameters import Floats

_GLOBAL = ("differential_evolution", "dual_annealing", "basinhopping", "direct", "shgo")
_LOCAL = ("Nelder-Mead", "Powell", "COBYQA")
#: Arguments that the adapter gives, and a user may not.
_OWN = {
    "func",
    "fun",
    "bounds",
    "args",
    "rng",
    "seed",
    "workers",
    "callback",
    "vectorized",
    "integrality",
    "x0",
    "method",
}


class Scipy(LibraryMethod):
    library = "scipy"

    @classmethod
    def algorithms(cls, objectives: int) -> Collection[str]:
        return (*_GLOBAL, *_LOCAL) if objectives == 1 else ()

    @property
    def deterministic(self) -> bool:
        return self.algorithm in ("direct", "shgo")

    def _function(self) -> Any:
        from scipy import optimize

        return getattr(optimize, self.algorithm if self.algorithm in _GLOBAL else "minimize")

    def setting_names(self) -> set[str]:
        return parameters_of(self._function()) - _OWN

    def check(self) -> None:
        self._function()

    def attempt(self, low: Floats, high: Floats, evaluate: Evaluator, rng: np.random.Generator) -> None:
        bounds, many, start = list(zip(low, high, strict=True)), evaluate.budget + 1, rng.uniform(low, high)
        together = (
            self.algorithm == "differential_evolution"
            and self.settings.get("updating", "deferred") == "deferred"
        )
        dice = {"rng" if "rng" in parameters_of(self._function()) else "seed": rng}  # renamed in SciPy 1.15
        # The budget ends a run, rather than a tolerance or a count of iterations.
        arguments: dict[str, dict[str, Any]] = {
            "differential_evolution": {**dice, "maxiter": many, "tol": 0, "polish": False}
            | ({"vectorized": True, "updating": "deferred"} if together else {}),
            "dual_annealing": {**dice, "maxiter": many},
            "direct": {"maxfun": 2 * many + 100, "maxiter": min(many, 100_000), "vol_tol": 0, "len_tol": 0},
            "shgo": {"n": max(many // 8, 8), "sampling_method": "simplicial"},
            "basinhopping": {**dice, "niter": many, "stepsize": float(np.mean(high - low)) / 10},
        }
        local: dict[str, Any] = {
            "method": self.algorithm if self.algorithm in _LOCAL else "Nelder-Mead",
            "bounds": bounds,
        }
        if self.algorithm in _LOCAL:
            given = local | {"x0": start}
        elif self.algorithm == "basinhopping":
            given = arguments[self.algorithm] | {"x0": start, "minimizer_kwargs": local}
        else:
            given = arguments[self.algorithm] | {"bounds": bounds}
        self._function()(lambda designs: evaluate(mended(designs.T, low)), **given | self.settings)

from pymoo.algorithms.soo.nonconvex.es import ES
from pymoo.core.problem import Problem
from pymoo.optimize import minimize


def search(bounds, evaluate, rng):
    class Sizing(Problem):
        def _evaluate(self, designs, out):
            out["F"] = evaluate(designs)

    sizing = Sizing(n_var=len(bounds), xl=bounds[:, 0] - 0.5, xu=bounds[:, 1] + 0.5)
    minimize(sizing, ES(n_offsprings=70), ("n_eval", evaluate.budget), seed=int(rng.integers(2**31)))

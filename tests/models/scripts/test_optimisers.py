"""Each library's call is read as that library means it, and what is built around the user's function is compiled.

One small problem is stated in every library's way: the least 2a + 3b with ab ≥ 12, for a to 9 and b from 1 to 9. By
hand that is 17 in whole numbers, at (4, 3).
"""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize as scipy
from scipy.sparse import csr_array

import gridgap
from gridgap.data.documents.script_loader import limits_of, range_table
from gridgap.models.function.fractions import unrounded_variables
from gridgap.models.parameters import Span
from gridgap.models.scripts.optimisers import OPTIMISERS
from gridgap.models.scripts.script import Unreadable
from gridgap.models.scripts.search import Call, Search
from gridgap.models.scripts.variable_names import variable_names

BOUNDS = [(0, 9), (1, 9)]
LOWS, HIGHS = np.array(BOUNDS).T
WHOLE = [Span(0, 9), Span(1, 9)]
FRACTIONS = [Span(0, 9, whole=False), Span(1, 9, whole=False)]
EVERY_DESIGN = [(a, b) for a in range(10) for b in range(1, 10)]


def cost(x, price=2):
    return price * x[0] + 3 * x[1]


def supply(x):
    return x[0] * x[1]


def surplus(x, demand):
    return supply(x) - demand


def penalised(x, demand=12):
    return cost(x) + 100 * np.maximum(demand - supply(x), 0)


def read(library, real, *arguments, **keywords):
    name = real.__name__
    optimiser = next(one for one in OPTIMISERS if (one.library, one.name) == (library, name))
    return optimiser.read(Call(real, arguments, keywords, "here"), {})


def best_whole_design(search, objective="cost"):
    """By the trace, which must be the function's."""
    variables = {f"x{k}": {"min": low, "max": high} for k, (low, high) in enumerate(BOUNDS)}
    model = {"function": search.function, "variables": variables, "limits": limits_of(search)}
    problem = gridgap.load({"model": model | {"objective": objective, "maximise": search.maximise}})
    problem.source.compile()
    assert problem.source.trace, problem.source.refusal
    scores = problem.score(np.array(EVERY_DESIGN, dtype=float))
    best = np.where(scores.feasible, scores.objective, np.inf).argmin()
    return EVERY_DESIGN[best], scores.objective[best]


AT_LEAST_12 = scipy.NonlinearConstraint(supply, 12, np.inf)
AS_A_DICT = {"type": "ineq", "fun": surplus, "args": (12,)}
SCIPY = {
    "evolution": (scipy.differential_evolution, cost, BOUNDS, {"constraints": AT_LEAST_12}),
    "columns": (scipy.differential_evolution, lambda x: penalised([x[0, :], x[1, :]]), BOUNDS, {"vectorized": True}),
    "annealing": (scipy.dual_annealing, penalised, scipy.Bounds(LOWS, HIGHS), {"args": [12]}),
    "direct": (scipy.direct, penalised, BOUNDS, {}),
    "shgo": (scipy.shgo, cost, BOUNDS, {"constraints": [AS_A_DICT]}),
    "brute": (scipy.brute, penalised, BOUNDS, {"args": 12}),
    "gradient": (scipy.minimize, lambda x: (penalised(x), x), [1, 1], {"bounds": BOUNDS, "jac": True}),
    "local": (scipy.minimize, cost, [1, 1], {"bounds": BOUNDS, "args": 2, "constraints": AS_A_DICT}),
    "hopping": (scipy.basinhopping, cost, [1, 1], {"minimizer_kwargs": {"bounds": BOUNDS, "constraints": AT_LEAST_12}}),
}  # fmt: skip


@pytest.mark.parametrize("way", SCIPY)
def test_scipy(way):
    *call, keywords = SCIPY[way]
    search = read("SciPy", *call, **keywords)
    assert search.ranges == FRACTIONS
    assert best_whole_design(search) == ((4, 3), 17)


@pytest.mark.parametrize(
    "equality",
    [
        {"type": "eq", "fun": lambda x: 0.1 * x[0] + 0.2 * x[1] - 0.3},
        scipy.NonlinearConstraint(lambda x: [0.1 * x[0] + 0.2 * x[1], x[0]], [0.3, 0], [0.3, 9]),
    ],
)
def test_an_equality_of_a_local_search_allows_for_rounding(equality):
    """Only (1, 1) meets it, where the sum is 0.30000000000000004."""
    search = read("SciPy", scipy.minimize, cost, [1, 1], bounds=BOUNDS, constraints=equality)
    assert best_whole_design(search) == ((1, 1), 5)


@pytest.mark.parametrize(
    ("method", "ignored"),
    [(None, ""), ("COBYLA", ""), ("Powell", "constraints"), ("BFGS", "bounds and constraints")],
)
def test_it_is_told_what_a_local_method_ignores(method, ignored):
    search = read("SciPy", scipy.minimize, cost, [1, 1], method=method, bounds=BOUNDS, constraints=AS_A_DICT)
    assert f"ignores its {ignored}." in search.caution if ignored else not search.caution


@pytest.mark.parametrize("design", [[0, 1], [4, 3], [9, 9]])
@pytest.mark.parametrize("rounded", [math.floor, math.ceil, round])
def test_a_whole_variable_whose_fractions_count_is_found(rounded, design):
    partly = Search(lambda x: cost([rounded(x[0]), x[1]]), None, ranges=WHOLE)
    assert unrounded_variables(partly, design) == [1]
    assert unrounded_variables(replace(partly, ranges=[WHOLE[0], FRACTIONS[1]]), design) == []


def test_scipys_whole_variables_lie_between_their_bounds():
    search = read("SciPy", scipy.differential_evolution, cost, [(0.5, 9.5), (0.5, 9.5)], integrality=[1, 0])
    assert search.ranges == [Span(1, 9), Span(0.5, 9.5, whole=False)]


@pytest.mark.parametrize(
    ("axis", "finish", "span"),
    [
        (slice(0, 10), None, Span(0, 9)),
        (slice(0, 10, 2.5), None, Span(0, 7.5, whole=False, step=2.5)),
        ((0, 10, 2), scipy.fmin, Span(0, 8, whole=False)),
        (slice(0, 10, 3j), None, Span(0, 10, whole=False)),
    ],
)
def test_the_ranges_of_brute_force_end_at_its_last_point(axis, finish, span):
    assert read("SciPy", scipy.brute, cost, [axis], finish=finish).ranges == [span]


def test_a_missing_bound_is_left_out_of_the_case():
    search = read("SciPy", scipy.minimize, cost, [1, 1], bounds=[(0, None), (-np.inf, 3)])
    assert [range_table(span) for span in search.ranges] == [
        {"min": 0, "continuous": True},
        {"max": 3, "continuous": True},
    ]
    search = read("SciPy", scipy.minimize_scalar, math.hypot, bounds=(1, 5), args=4)
    assert search.ranges == [Span(1, 5, whole=False)] and search.function(np.array([3.0])) == {0: 5}


@pytest.mark.parametrize("count", [2, 12])
@pytest.mark.parametrize("matrix", [np.array, csr_array])
def test_each_number_of_a_constraint_has_its_own_bounds(count, matrix):
    """Against SciPy's own residuals."""
    rng = np.random.default_rng(count)
    rows = rng.integers(-3, 4, (count, 2))
    at_a_design = rows @ [6, 5]
    lows = np.where(np.arange(count) % 2, -np.inf, at_a_design - rng.integers(1, 6, count))
    linear = scipy.LinearConstraint(matrix(rows), lows, at_a_design + rng.integers(1, 6, count))
    search = read("SciPy", scipy.differential_evolution, cost, BOUNDS, constraints=[linear, AT_LEAST_12])
    allowed = [x for x in EVERY_DESIGN if np.min(linear.residual(x)) >= 0 and supply(x) >= 12]
    assert best_whole_design(search)[1] == min(map(cost, allowed))


def test_a_function_that_writes_to_its_design_leaves_the_next_ones_alone():
    def spoiling(x):
        x *= 0
        return 1

    constraints = [scipy.NonlinearConstraint(spoiling, 1, 1), scipy.NonlinearConstraint(lambda x: x[0], 0, 9)]
    search = read("SciPy", scipy.differential_evolution, cost, BOUNDS, constraints=constraints)
    assert search.function(np.array([4.0, 3.0])) == {0: 17, "spoiling": 1, "constraint": 4}


def test_pyswarm():
    def pso(func, lb, ub, ieqcons=(), f_ieqcons=None, args=(), kwargs=None):
        """The signature of its version 0.6."""

    def spare(x, price, demand):
        return [surplus(x, demand), 9 - x[0]]

    keywords = {"args": (2,), "kwargs": {"demand": 12}, "ieqcons": [lambda *_: -1], "f_ieqcons": spare}
    search = read("pyswarm", pso, lambda x, price, demand: cost(x, price), LOWS, HIGHS, **keywords)
    assert search.ranges == FRACTIONS and best_whole_design(search) == ((4, 3), 17)


def test_geneticalgorithm():
    def run(self):
        """Its constructor has kept these."""

    model = SimpleNamespace(f=penalised, var_bound=np.array(BOUNDS), var_type=np.array([["int"], ["real"]]))
    search = read("geneticalgorithm", run, model)
    assert search.ranges == [WHOLE[0], FRACTIONS[1]] and best_whole_design(search) == ((4, 3), 17)


def test_pyswarms():
    from pyswarms.single import GlobalBestPSO

    def of_a_swarm(swarm, demand):
        panels, packs = swarm[:, 0], swarm[:, 1]
        return np.array([penalised(particle, demand) for particle in zip(panels, packs, strict=True)])

    swarm = GlobalBestPSO(5, 2, {"c1": 1, "c2": 1, "w": 1}, bounds=(LOWS, HIGHS))
    search = read("pyswarms", GlobalBestPSO.optimize, swarm, of_a_swarm, 10, demand=12)
    assert search.ranges == FRACTIONS and best_whole_design(search) == ((4, 3), 17)
    assert variable_names(search.written, 0, 2) == ["panels", "packs"]


def test_mealpy():
    mealpy = pytest.importorskip("mealpy")

    class Sizing(mealpy.Problem):
        def obj_func(self, x):
            sizes = self.decode_solution(x)
            design = [sizes["panels"], sizes["packs"]]
            return [-cost(design), -max(12 - supply(design), 0)]

    bounds = [mealpy.IntegerVar(0, 9, "panels"), mealpy.FloatVar(1, 9, "packs")]
    problem = Sizing(bounds, "max", obj_weights=[1, 100], log_to=None)
    search = read("mealpy", mealpy.Optimizer.solve, None, problem)
    assert (search.ranges, search.names) == ([WHOLE[0], FRACTIONS[1]], ["panels", "packs"])
    assert search.function(np.array([2.0, 2.0]))[0] == problem.get_target(np.array([2.0, 2.0])).fitness
    assert best_whole_design(search) == ((4, 3), 17)
    with pytest.raises(Unreadable, match="PermutationVar"):
        read(
            "mealpy",
            mealpy.Optimizer.solve,
            None,
            {"obj_func": cost, "bounds": mealpy.PermutationVar([1, 2])},
        )


@pytest.mark.parametrize("way", ["swarm", "elementwise", "functions", "mixed"])
def test_pymoo(way):
    pytest.importorskip("pymoo")
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.core.variable import Integer
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    class Sizing(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            x = [x["a"], x["b"]] if way == "mixed" else x.T
            out["F"] = cost(x)
            out["G"] = [12 - supply(x), x[0] - 9]
            out["H"] = x[0] - x[1] - 1

    if way == "functions":
        problem = FunctionalProblem(2, cost, [lambda x: 12 - supply(x)], xl=LOWS, xu=HIGHS)
    else:
        ranges = {"xl": LOWS, "xu": HIGHS, "n_var": 2}
        if way == "mixed":
            ranges = {"vars": {"a": Integer(bounds=(0, 9)), "b": Integer(bounds=(1, 9))}}
        problem = Sizing(n_ieq_constr=2, n_eq_constr=1, elementwise=way != "swarm", **ranges)
    search = read("pymoo", minimize, problem, GA(repair=RoundingRepair()))
    assert search.ranges == WHOLE and best_whole_design(search) == ((4, 3), 17)
    assert read("pymoo", minimize, problem, GA()).ranges == (WHOLE if way == "mixed" else FRACTIONS)


def test_a_pymoo_problem_that_changes_its_scores_elsewhere_is_refused():
    pytest.importorskip("pymoo")
    from pymoo.constraints.as_penalty import ConstraintsAsPenalty
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    with pytest.raises(Unreadable, match="`do` of ConstraintsAsPenalty"):
        read("pymoo", minimize, ConstraintsAsPenalty(get_problem("g1")), None)


@pytest.mark.parametrize("weights", [(1.0,), (1.0, -1.0)])
def test_deap(weights):
    from deap import base, tools

    def profit(prices, genes, scale):
        return (-scale * cost([prices[genes[0]], genes[1]]), supply(genes))[: len(weights)]

    def suffices(genes):
        return supply(genes) >= 12

    class Individual(list):
        fitness = SimpleNamespace(weights=weights)

    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda genes, scale: profit(range(10), genes, scale), scale=1)
    toolbox.decorate("evaluate", tools.DeltaPenalty(suffices, -1000))
    search = read("DEAP", toolbox.evaluate, Individual([5, 5]))
    assert search.why_unsure_of_ranges
    assert search.objectives == ({"f1": True, "f2": False} if len(weights) > 1 else {})
    assert best_whole_design(search, "f1") == ((4, 3), 17)

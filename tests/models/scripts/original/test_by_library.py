"""With its functions swapped, each library asks for the designs that it asks for when it is left alone."""

import contextlib
import types

import numpy as np
import pytest
import scipy.optimize as scipy

from gridgap.models.function.answers import answer_of
from gridgap.models.scripts.optimisers import OPTIMISERS
from gridgap.models.scripts.original.by_library import LibrarySearch
from gridgap.models.scripts.original.orders import RunSearch
from gridgap.models.scripts.original.substitute import RunState
from gridgap.models.scripts.original.tally import Tally
from gridgap.models.scripts.search import Call

BOUNDS = [(0, 9), (1, 9)]
LOWS, HIGHS = np.array(BOUNDS).T


class Finished(BaseException):
    pass


class Plant:
    """It notes each design that its cost or its supply is asked for."""

    def __init__(self):
        self.asked = []

    def cost(self, x, price=2):
        self.asked.append(tuple(map(float, x)))
        return price * x[0] + 3 * x[1]

    def supply(self, x, *_):
        self.asked.append(tuple(map(float, x)))
        return x[0] * x[1] - 12

    def costs(self, swarm):
        return np.array([self.cost(x) for x in swarm])


def call_of(real, *arguments, **keywords):
    return Call(real, arguments, keywords, "here")


def evolution(plant):
    limit = scipy.NonlinearConstraint(plant.supply, 0, np.inf)
    keywords = {"seed": 1, "maxiter": 3, "polish": False, "constraints": limit}
    return call_of(scipy.differential_evolution, plant.cost, BOUNDS, (4,), **keywords)


def vectorised_evolution(plant):
    keywords = {"seed": 1, "maxiter": 3, "vectorized": True, "updating": "deferred"}
    return call_of(
        scipy.differential_evolution,
        lambda columns: plant.costs(np.atleast_2d(columns.T)),
        BOUNDS,
        **keywords,
    )


def local_search(plant):
    limits = [scipy.LinearConstraint([[1, 1]], 0, 15), {"type": "ineq", "fun": plant.supply}]
    return call_of(scipy.minimize, plant.cost, [5, 5], method="SLSQP", bounds=BOUNDS, constraints=limits)


def pyswarms(plant):
    single = pytest.importorskip("pyswarms.single")
    swarm = single.GlobalBestPSO(8, 2, {"c1": 0.5, "c2": 0.3, "w": 0.9}, bounds=(LOWS, HIGHS))
    return call_of(single.GlobalBestPSO.optimize, swarm, plant.costs, 6, verbose=False)


def mealpy(plant):
    library = pytest.importorskip("mealpy")
    bounds = library.FloatVar(lb=LOWS, ub=HIGHS)
    problem = {"obj_func": plant.cost, "bounds": bounds, "minmax": "min", "log_to": None}
    return call_of(library.Optimizer.solve, library.GWO.OriginalGWO(epoch=4, pop_size=10), problem, seed=1)


def pymoo(plant):
    pytest.importorskip("pymoo")
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Sizing(Problem):
        def _evaluate(self, swarm, out, *_, **__):
            out["F"] = plant.costs(swarm)
            out["G"] = [12 - swarm[:, 0] * swarm[:, 1], swarm[:, 0] - 4]

    problem = Sizing(n_var=2, n_obj=1, n_ieq_constr=2, xl=LOWS, xu=HIGHS)
    return call_of(minimize, problem, GA(pop_size=10), ("n_gen", 5), seed=1)


def run_swapped(make_call):
    """The outcome, and the designs for which the script's own functions were called."""
    call = make_call(Plant())
    library = call.real.__module__.partition(".")[0]
    [read] = {
        one.read for one in OPTIMISERS if one.module.startswith(library) and one.name == call.real.__name__
    }
    search = read(call, {})
    keys = [0, *(constraint.name for constraint in search.constraints)]

    def ask(question):
        answers = [answer_of(search.function, design) for design in question.designs]
        return [[answer[key] for key in keys] for answer in answers]

    def finish(_):
        raise Finished

    order = RunSearch(0, "", {key: column for column, key in enumerate(keys)}, np.ones(len(keys)), False)
    tally = Tally(order, finish)
    plant = Plant()
    np.random.seed(1)
    with pytest.raises(Finished):
        state = RunState(order, tally, ask, contextlib.nullcontext, bool, {})
        LibrarySearch(search, state).on_call(make_call(plant))
    return tally.outcome, plant.asked


@pytest.mark.parametrize(
    "make_call", [evolution, vectorised_evolution, local_search, pyswarms, mealpy, pymoo]
)
def test_a_library_searches_as_it_would_alone(make_call):
    alone = Plant()
    np.random.seed(1)
    make_call(alone).run()
    outcome, really_called = run_swapped(make_call)
    assert outcome.error is None
    assert list(dict.fromkeys(outcome.designs)) == list(dict.fromkeys(alone.asked))
    assert len(really_called) < len(alone.asked) / 4


def test_a_design_is_one_evaluation_with_its_constraints():
    """pyswarm asks for the objective only where the constraints hold. This stands in for it, with 3 designs."""

    def pso(func, lb, ub, ieqcons=(), f_ieqcons=None, args=(), kwargs=None, swarmsize=3):
        for x in np.array([[1.0, 1.0], [4.0, 4.0], [4.0, 4.0]]):
            if all(constraint(x) >= 0 for constraint in ieqcons):
                func(x)

    pso.__module__ = "pyswarm"
    outcome, _ = run_swapped(lambda plant: call_of(pso, plant.cost, LOWS, HIGHS, [plant.supply]))
    assert outcome.designs == [(1, 1), (4, 4), (4, 4)]
    assert (outcome.settings, "swarmsize" in outcome.defaults) == ({"swarmsize": 3}, True)


def test_an_optimiser_that_keeps_its_function_is_swapped():
    """This stands in for the package geneticalgorithm."""

    def run(self):
        return [self.f(np.array([size, 2.0])) for size in (1.0, 2.0, 3.0)]

    def make_call(plant):
        model = types.SimpleNamespace(
            f=plant.cost, var_bound=BOUNDS, var_type=["real"] * 2, param={"elit": 1}
        )
        return call_of(run, model)

    run.__module__ = "geneticalgorithm.geneticalgorithm"
    outcome, really_called = run_swapped(make_call)
    assert (len(outcome.designs), really_called, outcome.settings) == (3, [(1, 2)], {"elit": 1})

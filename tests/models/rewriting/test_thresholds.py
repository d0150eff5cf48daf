"""A size's 0, and a threshold on one size, are cases of their own."""

import math

import numpy as np
import pytest
from support.tracing import cost_function_in, problem_of

import gridgap
from gridgap.models.scores import REMAINDER
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.branching_rule import BranchingRule
from gridgap.models.solve.function import region_bounds
from gridgap.models.solve.function.regions import Regions

pytestmark = pytest.mark.filterwarnings("ignore:divide by zero")

LOAD = [3.1, 0.4, 5.2, 7.7, 2.0, 6.5] * 12


def before(x):
    return math.nextafter(x, -math.inf)


def thresholds_in(formula, folder, **variable):
    function = cost_function_in(f"def cost(sizes):\n    x, y = sizes\n    return {formula}\n", folder)
    variables = {"x": {"min": 0, "max": 10, **variable}, "y": {"min": 1, "max": 2}}
    problem = gridgap.load({"model": {"function": function, "variables": variables}})
    return problem.oracle().thresholds().get(0, np.zeros((0, 2))).tolist()


@pytest.mark.parametrize(
    ("formula", "sides"),
    [
        ("y + (x if x >= 0.5 else 0)", [[before(0.5), 0.5]]),
        ("x + (y if x > 0 else 0)", [[0, 5e-324]]),
        ("x + (y if 4 * x > 6 else 0)", [[1.5, math.nextafter(1.5, 2)]]),
        ("y / (0.8 * x) if 0.8 * x > 0 else 0", [[0, 1e-6]]),
        ("min(1 / (x * y), 5)", [[0, 1e-6]]),
        ("y / (x + 1)", []),
        ("x + (1 if x > y else 0)", []),
    ],
)
def test_thresholds_of_a_continuous_size(formula, sides, tmp_path):
    assert thresholds_in(formula, tmp_path, continuous=True) == sides


def test_thresholds_of_a_whole_size_are_in_its_counts(tmp_path):
    assert thresholds_in("x + (y if x == 3 else 0)", tmp_path) == [[2, 3], [3, 4]]
    assert thresholds_in("x + (y if x < 0.3 else 0)", tmp_path, step=0.1) == [[2, 3]]
    assert thresholds_in("min(y / x, 5)", tmp_path, step=0.5) == [[0, 1]]


def test_a_box_lies_within_its_region_and_is_split_with_nothing_lost():
    def cost(x):
        return (x[0] if x[0] > 1.5 else 0) + (x[0] if x[0] < 4 else 2) + (x[1] if x[1] > 0 else 3)

    oracle = problem_of(cost, (6, 5), continuous=True).oracle()
    corners = np.random.default_rng(0).choice([0, 5e-324, 1, 1.5, before(4), 4, 5], (2, 900, 2))
    lows, highs = np.sort(corners, axis=0)
    regions = list(Regions(oracle.problem, oracle.thresholds()).of_boxes(lows, highs))
    assert sorted(np.concatenate([rows for _, rows in regions])) == list(range(900))
    assert len(regions) > 12  # of 6 × 3
    for region, rows in regions:
        assert (region.low <= lows[rows]).all()
        assert (highs[rows] <= region.high).all()

    boxes = Boxes.join([Boxes.whole_space(*ends, 0.0, np.ones(2)) for ends in zip(lows, highs, strict=True)])
    dimension, below, above = BranchingRule(oracle, np.ones(2)).choose(boxes, np.ones(2))
    assert (lows[range(900), dimension] <= below).all()
    assert (above <= np.minimum(np.nextafter(below, np.inf), highs[range(900), dimension])).all()


def test_the_optimum_may_lie_on_either_side_of_a_threshold():
    for test, design in ((lambda x: x < 0.7, 0.7), (lambda x: x > 0, 0.0)):

        def cost(x, test=test):
            return 1 + x[0] + (5 if test(x[0]) else 0) + abs(x[1] - 1)

        solution = gridgap.solve(problem_of(cost, (6, 5), continuous=True))
        assert solution.status == "optimal"
        assert solution.lower_bound <= 1 + design <= solution.objective


def test_a_case_has_the_bounds_of_its_own_program(monkeypatch):
    """With no store, the flag that is carried through the loop is never set."""

    def cost(x):
        used = 0.0
        for load in LOAD:
            used = max(used, min(load / x[1], 1)) if x[1] > 0 else used
        return x[0] + used

    monkeypatch.setattr(region_bounds, "WORK_TO_REWRITE", 0)
    oracle = problem_of(cost, (6, 50), continuous=True).oracle()
    lows, highs = np.array([[1.0, 0.0], [1.0, 1e-6]]), np.array([[2.0, 0.0], [2.0, 15.4]])
    for _ in range(40):
        bounds = oracle.lower_bounds(lows, highs)[REMAINDER]
    assert bounds == pytest.approx([1.0, 1.5])
    oracle.lower_bounds(np.tile(lows[0], (64, 1)), np.tile(highs[0], (64, 1)))
    assert oracle.bounding_cost < 0.1


def test_zero_is_split_off_where_only_a_limit_has_no_bound():
    """The divisor is no value of one size alone, so the cause is found by probing."""

    def scores(x):
        rates = [load / (x[0] * load + x[0] * x[1]) for load in LOAD]
        return {"cost": x[0] + x[1], "rate": sum(rate - min(rate, 1) for rate in rates)}

    problem = problem_of(scores, (6, 5), continuous=True, lows=(0, 1), limits={"rate": {"max": 0.1}})
    oracle, root = problem.oracle(), Boxes.whole_space(problem.low, problem.high, 1.0, np.array([1.0, 9.0]))
    root.remainder[:] = oracle.bound(root.lows, root.highs).remainder
    root.signature[:] = 0
    branches = BranchingRule(oracle, np.ones(2)).choose(root, np.ones(2))
    assert np.ravel(branches).tolist() == [0, 0, pytest.approx(6e-6)]

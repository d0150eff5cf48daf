"""The balance bound of whole functions, against hand calculations and dense sampling."""

import numpy as np
import pytest
from support import stores
from support.balance import balance_bounds, boxes_in, program_of, sampled_results
from support.random_programs import Author
from support.seeds import seeds
from support.stores import HIGHS, LOWS
from support.tracing import all_designs, cost_function_in, problem_of

import gridgap
from gridgap.models.bounds.balance import linear_paths
from gridgap.models.bounds.paths.of_a_trace import TraceBounds
from gridgap.models.solve.function import balancing, region_bounds

pytestmark = pytest.mark.usefixtures("every_trace_is_kept")


def box(*corners):
    return np.array(corners, dtype=float)[:, :, None]


def refilled(x):
    """The example of the package's docstring, with needs that vary about 4."""
    level, total = x[0], 0.0
    for need in [4.0, 3.7, 4.3] * 100:
        if level >= need:
            level -= need
        else:
            total += 10
            level += 10 - need
    return total


def test_a_total_follows_from_the_balance_although_no_decision_is_settled():
    """Each step adds its need to total − level, and the level is never below 0. So total >= 1200 − 5.

    The last step's 4.3 is lost, since the tracer puts that step with the accounts.
    """
    program, region = program_of(refilled, [0], [10])
    [[bound]], _ = balance_bounds(program, region).lower_bounds(*box([3], [5]))
    [[along_paths]], _ = TraceBounds(program, [(0, 1)]).lower_bounds(*box([3], [5]))
    assert 1195 - 4.3 <= bound <= 1200
    assert along_paths < 600


def stuck_at_a_tie(x):
    share, lost = 1.0, 0.0
    for need in [1.0, 2.0, 1.5] * 10:
        after = share - need / x[0]
        if after == 0:
            lost -= 100
        share = max(after, 0.01) if need != 1.5 else 1.0
    return lost


def test_an_exact_tie_within_a_box_is_covered_and_one_outside_it_is_not():
    bounds = balance_bounds(*program_of(stuck_at_a_tie, [0.5], [10]))
    assert stuck_at_a_tie([1.0]) == -1000
    assert bounds.lower_bounds(*box([0.99], [1.0]))[0] <= -1000
    assert bounds.lower_bounds(*box([6], [7]))[0] == pytest.approx(0, abs=1e-5)


def test_a_size_that_is_nearly_0_has_a_bound_and_one_that_may_be_0_has_none():
    tiny = box([10, 1e-6, 2], [10.1, 1e-3, 2.01])
    program, region = program_of(stores.thermostat, (0, 1e-6, 0.5), HIGHS)
    bounds = balance_bounds(program, region)
    lowest = sampled_results(program, *tiny, np.random.default_rng(0)).min()
    assert 0.5 * lowest < bounds.lower_bounds(*tiny)[0] <= lowest
    assert bounds.lower_bounds(*box([10, 0, 2], [11, 2, 3]))[0] == -np.inf


@pytest.mark.parametrize("is_asked_in_each_step", [False, True])
def test_a_total_of_which_only_its_being_nan_is_asked_is_watched(is_asked_in_each_step):
    def function(x):
        level, lost, roots = 0.5 * x[1], 0.0, 0.0
        for t in range(24):
            need = stores.LOAD[t] - x[0] * stores.SUN[t]
            given = min(need, level)
            level = min(level - given, x[1])
            lost += need - given
            if is_asked_in_each_step:
                lost += np.sqrt(np.where(np.isnan(roots), 0.0, 100.0))
            roots += np.sqrt(level - 0.2 * x[0] + 0.5)
        return lost + (0 if is_asked_in_each_step or np.isnan(roots) else 100)

    with np.errstate(invalid="ignore"):
        bounds = balance_bounds(*program_of(function, (0, 1), (10, 20)))
        assert bounds.lower_bounds(*box([8, 5], [8.01, 5.01]))[0] <= function([8, 5])
        assert bounds.lower_bounds(*box([1, 5], [1, 5]))[0] == pytest.approx(function([1, 5]))


@pytest.mark.parametrize("function", stores.VARIANTS)
def test_it_closes_on_steps_as_they_are_written(function):
    program, region = program_of(function, LOWS, HIGHS)
    rng = np.random.default_rng(0)
    lows, highs = boxes_in(region, rng, np.full(64, 0.003))
    lowest = sampled_results(program, lows, highs, rng).min(axis=0)
    [bounds], _ = balance_bounds(program, region).lower_bounds(lows, highs)
    assert (bounds <= lowest).all()
    assert np.mean(1 - bounds / lowest) < 0.03


def assert_holds_on_both_sides(program, region, seed):
    """On boxes of all widths, many with whole corners, and some of one point. Gives how many have a bound."""
    bounds = balance_bounds(program, region, [(0, 1), (0, -1)])
    if bounds is None:
        return 0
    rng = np.random.default_rng(seed)
    lows, highs = boxes_in(region, rng, np.geomspace(0.9, 1e-7, 200))
    lows[:, ::2] = np.floor(lows[:, ::2])
    highs[:, ::4] = lows[:, ::4]
    results = sampled_results(program, lows, highs, rng, whole=all(region.whole))
    (lower, negated_upper), _ = bounds.lower_bounds(lows, highs)
    assert not (lower > results).any()
    assert not (-negated_upper < results).any()
    return np.isfinite(lower).sum()


@pytest.mark.slow
@seeds(2)
def test_it_holds_for_drawn_stores(seed, tmp_path):
    function = cost_function_in(stores.drawn_store(seed), tmp_path)
    assert assert_holds_on_both_sides(*program_of(function, (0, 1, 0), (8, 12, 4), seed % 2 == 1), seed) > 150


@seeds(1)
def test_it_holds_for_drawn_programs_of_any_kind(seed, tmp_path):
    function = cost_function_in(Author(seed + 3).program(), tmp_path)
    assert_holds_on_both_sides(*program_of(function, (0, 0, -2), (4, 5, 2), seed % 2 == 1), seed)


def test_a_step_with_too_many_paths_is_bounded_by_intervals(monkeypatch):
    monkeypatch.setattr(linear_paths, "MAX_PATHS", 3)
    assert assert_holds_on_both_sides(*program_of(stores.two_stores, (0, 1, 0), (40, 120, 9)), 0) == 200


@pytest.mark.slow
def test_a_search_with_it_proves_the_optimum_that_scoring_every_design_finds(monkeypatch):
    monkeypatch.setattr(region_bounds, "WORK_TO_REWRITE", 0)
    monkeypatch.setattr(balancing, "WORK_TO_BALANCE", 10_000)
    lattice = problem_of(stores.percent_with_ties, (40, 120, 9), False, (0, 1, 1))
    lowest = lattice.score(all_designs(lattice)).objective.min()
    solution = gridgap.solve(
        problem_of(stores.percent_with_ties, HIGHS, True, LOWS), gap=0.005, time_limit=120
    )
    assert solution.status == "optimal"
    assert 0.98 * lowest < solution.lower_bound <= lowest

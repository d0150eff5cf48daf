"""The optimum under the rule, and each bound that it rests on, against brute force."""

import itertools
import json
import signal

import numpy as np
import pytest
from support.cases import (
    all_designs,
    any_problem,
    bare,
    brute_force,
    profile,
    random_problem,
    same_cost,
    village,
)
from support.seeds import seeds

import gridgap
from gridgap.models.milp.foresight import Foresight
from gridgap.models.milp.progress import MilpProgress
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.scores import REMAINDER
from gridgap.models.search import branch_and_bound as branching
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.solve.system.box_bounds import BoxBounds
from gridgap.models.solve.system.oracle import SystemOracle
from gridgap.models.stopwatch import Stopwatch


def bare_search(oracle):
    problem = oracle.problem
    pseudocosts = oracle.initial_pseudocosts(problem.high)
    boxes = Boxes.whole_space(problem.low, problem.high, -np.inf, pseudocosts)
    return branching.BranchAndBound(
        oracle, Incumbents(len(problem.low), 1e-10), pseudocosts, boxes, Stopwatch(None)
    )


@seeds(40)
def test_the_proof_equals_brute_force_even_with_no_good_start(seed, monkeypatch):
    problem = any_problem(seed)
    best, solution = brute_force(problem), gridgap.solve(problem, "rule")
    assert solution.status == ("infeasible" if best is None else "optimal")
    assert same_cost(solution.objective, best, 1e-9)

    monkeypatch.setattr(branching, "polish", lambda oracle, counts, *_: counts)
    monkeypatch.setattr(branching.BranchAndBound, "_sample", lambda *_: None)
    search = bare_search(SystemOracle(problem, first_focus=5 if seed % 2 else 10**9))
    while len(search.open):
        search.step()
        assert best is None or search.bounds[0] <= best + 1e-9 * abs(best)
    assert search.incumbents.objective[0] == pytest.approx(np.inf if best is None else best, rel=1e-9)


def random_boxes(problem, rng, count=40):
    corners = rng.integers(problem.low, problem.high + 1, (2, count, len(problem.low))).astype(float)
    corners[1, :10] = corners[0, :10]
    return corners.min(axis=0), corners.max(axis=0)


def assert_bounds_hold(problem, bounds, signs, rng):
    counts = problem.widen(all_designs(problem))
    true = problem.accounts.figures(list(counts.T), problem.simulator.totals(counts))
    lows, highs = random_boxes(problem, rng)
    for name, of_boxes in bounds.lower_bounds(lows, highs).items():
        values = signs[name] * true[name] + np.zeros(len(counts))
        for low, high, bound in zip(lows, highs, of_boxes, strict=True):
            lowest = values[((counts >= low) & (counts <= high)).all(axis=1)].min()
            assert bound <= lowest + 1e-7 + 1e-12 * abs(lowest), name


@seeds(40)
def test_no_design_passes_its_boxs_bounds(seed):
    problem = any_problem(seed, steps=1500 if seed % 20 == 0 else None, max_designs=3000)
    signs = dict.fromkeys(
        (REMAINDER, "elf", "lpsp", "lolp", "fuel_l", "import_kwh", "dumped_kwh", "generator_hours"), 1
    )
    signs |= {"renewable_share": -1, "export_kwh": -1, "unserved_kwh": -1}
    bounds = BoxBounds(problem, signs, of_all=True)
    assert_bounds_hold(problem, bounds, signs, np.random.default_rng(seed))


@seeds(8, 128)
def test_no_design_passes_the_bounds_that_are_derived_path_by_path(seed):
    problem = random_problem(seed, more=seed % 2, ruled=seed % 3, backup=True, on_off=True, max_designs=3000)
    signs = {REMAINDER: 1, "lpsp": 1}
    bounds = BoxBounds(problem, signs, of_all=True, along_paths=True)
    assert_bounds_hold(problem, bounds, signs, np.random.default_rng(seed))


@seeds(8)
def test_no_design_lies_below_its_boxs_affine_relaxations(seed):
    problem, signs = any_problem(seed, max_designs=3000), {REMAINDER: 1, "lpsp": 1}
    bounds = BoxBounds(problem, signs, of_all=True, affine=True)
    counts = problem.widen(all_designs(problem))
    lows, highs = random_boxes(problem, np.random.default_rng(seed))
    true = problem.accounts.figures(list(counts.T), problem.simulator.totals(counts))
    for name, (heights, slopes) in bounds.affine_bounds(lows, highs).items():
        values = true[name] + np.zeros(len(counts))
        for low, high, height, slope in zip(lows, highs, heights, slopes, strict=True):
            inside = ((counts >= low) & (counts <= high)).all(axis=1)
            assert (
                height + (counts[inside] - low) @ slope <= values[inside] + 1e-7 + 1e-9 * abs(values[inside])
            ).all()


@seeds(30, 155, 307)
def test_a_box_of_one_design_is_bounded_at_its_score(seed):
    problem = any_problem(seed)
    counts, oracle = problem.sample(40), problem.oracle()
    scores = problem.score(counts)
    lost = scores.objective - oracle.lower_bounds(counts, counts)[REMAINDER] - counts @ oracle.price
    assert np.abs(lost / (abs(scores.objective) + 1e3))[scores.feasible].max(initial=0) < 1e-9


def test_the_run_on_intervals_loses_little_on_most_designs():
    """It loses more where a rule magnifies rounding, or where the two passes end within rounding of each other."""
    shares = []
    for problem in map(any_problem, range(30)):
        counts, oracle = problem.sample(40), problem.oracle()
        true, sizes = oracle.figures(counts), problem.values(counts)
        lost = true[REMAINDER] - oracle.bounds.lower_bounds(sizes, sizes)[REMAINDER]
        shares += (lost / (abs(true["objective"]) + 1e3))[problem.score(counts).feasible].tolist()
    assert np.quantile(shares, 0.97) < 1e-3


@seeds(8)
def test_units_in_steps_give_the_best_of_those_steps(seed):
    whole = any_problem(seed, max_designs=300)
    names = [name for name in whole.variables if name in whole.case.components][:2]
    ranges = {"min": 0.25, "max": 4, "step": 0.7}
    problem = whole.changed({whole.case.span_key(name): ranges for name in names})
    free = whole.changed({whole.case.span_key(name): {"max": 4, "continuous": True} for name in names})
    axes = [
        [0.25, 0.95, 1.65, 2.35, 3.05, 3.75] if name in names else range(low, high + 1)
        for name, (low, high) in zip(whole.variables, whole.bounds, strict=True)
    ]
    scores = free.evaluate(np.array(list(itertools.product(*axes))))
    best = scores.objective[scores.feasible].min() if scores.feasible.any() else None
    rule, foresight = gridgap.solve(problem, "rule"), gridgap.solve(problem, time_limit=3)
    assert same_cost(rule.objective, best, 1e-9)
    assert best is None or foresight.lower_bound <= best + 1e-6 * abs(best)
    assert all(
        solution.design[name] in axes[whole.variables.index(name)]
        for solution in (rule, foresight)
        if solution.design
        for name in names
    )
    if foresight.status == "optimal":
        assert same_cost(gridgap.solve(problem, method="whole").objective, foresight.objective, 1e-5)


@seeds(20)
def test_no_design_burns_less_than_the_bound_on_fuel_at_any_premium(seed):
    problem = random_problem(seed, more=seed % 2, ruled=seed % 3, backup=True, on_off=True, max_designs=3000)
    problem = problem.changed({"generator.idle_fuel_l_per_rated_kwh": 0.08})
    bounds = BoxBounds(problem, {"fuel_l": 1}, of_all=True)
    for bounds.premium in (0.0, 1.0, 2.5, 16.0):
        assert_bounds_hold(problem, bounds, {"fuel_l": 1}, np.random.default_rng(seed))


@seeds(30)
def test_any_choice_of_steps_bounds_the_shortfalls(seed):
    problem, rng = any_problem(seed, max_designs=3000), np.random.default_rng(seed)
    signs = {"elf": 1, "lpsp": 1}
    bounds = BoxBounds(problem, signs, of_all=True)
    for length in (3, 12, 100):
        chosen = np.ones(problem.case.clock.steps, dtype=bool)
        chosen[rng.integers(1, len(chosen), len(chosen) // length + 1)] = False
        for run in bounds.runs.values():
            run.restrict_to(chosen)
        assert_bounds_hold(problem, bounds, signs, rng)


@seeds(20, 23)
def test_no_design_beats_its_boxs_cuts(seed):
    problem = any_problem(seed, max_designs=3000)
    foresight = Foresight(problem.high.copy(), WarmStart(), MilpProgress(problem), Stopwatch(None))
    foresight.relax()
    counts = problem.widen(all_designs(problem))
    true, (lows, highs) = problem.score(counts), random_boxes(problem, np.random.default_rng(seed))
    for low, high, bound in zip(lows, highs, foresight.cuts.lower_bounds(lows, highs), strict=True):
        inside = ((counts >= low) & (counts <= high)).all(axis=1) & true.feasible
        assert bound <= true.objective[inside].min(initial=np.inf) + 1e-5


@seeds(8)
def test_no_point_of_a_fine_grid_beats_the_bound_on_continuous_sizes(seed):
    problem = random_problem(seed, more=seed % 2, max_designs=150)
    names = problem.variables[:2]
    problem = problem.changed({f"{problem.case.span_key(name)}.continuous": True for name in names})
    axes = [
        np.linspace(*ends, 41) if k < 2 else range(int(ends[0]), int(ends[1]) + 1)
        for k, ends in enumerate(problem.bounds)
    ]
    scores = problem.evaluate(np.array(list(itertools.product(*axes))))
    best = scores.objective[scores.feasible].min(initial=np.inf)
    rule = gridgap.solve(problem, "rule", time_limit=3)
    foresight = gridgap.solve(problem, time_limit=3)
    for solution in (rule, foresight):
        assert best == np.inf or solution.lower_bound <= best + 1e-7 * abs(best)
    if rule.design:
        assert problem.evaluate(json.loads(json.dumps(rule.design))).objective[0] == rule.objective
        assert rule.status != "optimal" or rule.objective <= best + 1.001e-3 * abs(rule.objective)
        assert rule.tolerance == 1e-3


def test_short_of_memory_it_goes_depth_first_and_still_proves(monkeypatch):
    problem = gridgap.load(village())
    monkeypatch.setattr("gridgap.models.search.capacity.MAX_STORED", 100)
    monkeypatch.setattr(branching, "BATCH_WORK", 1)
    search, longest_queue = bare_search(problem.oracle()), 0
    while len(search.open):
        search.step()
        longest_queue = max(longest_queue, len(search.open))
    assert search.incumbents.objective[0] == brute_force(problem)
    assert longest_queue <= 64 * 20  # a batch for each level of depth


@pytest.mark.parametrize("dispatch", ["rule", "foresight"])
def test_out_of_time_it_gives_a_design_and_a_valid_bound(dispatch):
    solution = gridgap.solve(village(), dispatch, time_limit=0)
    assert solution.status == "time_limit"
    assert 0 < solution.lower_bound <= gridgap.solve(village(), dispatch).cost <= solution.cost


def test_ctrl_c_gives_a_design_and_a_valid_bound(monkeypatch):
    step, before = branching.BranchAndBound.step, signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(
        branching.BranchAndBound, "step", lambda self: (step(self), signal.raise_signal(signal.SIGINT))
    )
    solution = gridgap.solve(village(), "rule")
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert (solution.status, solution.interrupted) == ("time_limit", True)
    assert solution.lower_bound <= brute_force(gridgap.load(village())) <= solution.cost


@pytest.mark.parametrize("dispatch", ["rule", "foresight"])
def test_no_feasible_design_names_what_is_in_reach_and_what_holds_it_back(dispatch):
    sources = {"s": profile(1, {"max": 6}, capital=1), "idle": profile(0, {"max": 3}, capital=1)}
    solution = gridgap.solve(bare([10, 10], sources=sources) | {"reliability": {"max_elf": 0.1}}, dispatch)
    assert (solution.status, solution.design, solution.cost) == ("infeasible", None, None)
    assert solution.diagnosis["elf"] == pytest.approx(0.4)
    assert solution.diagnosis["held_back_by"] == ["sources.s.units.max = 6"]


def test_an_optimum_on_its_upper_bound_is_flagged():
    solution = gridgap.solve(
        bare([10, 10], sources={"s": profile(1, {"max": 9}, capital=1)}) | {"reliability": {"max_elf": 0.1}},
        "rule",
    )
    assert solution.design == {"s": 9}
    assert "upper bound" in solution.warnings[0]

import signal

import numpy as np
import pytest
from support.cases import all_designs, bare, brute_force, profile, random_problem, same_cost, village

import gridgap
from gridgap.models.exact import branching
from gridgap.models.exact.cuts import Lessons
from gridgap.models.exact.decomposition import Decomposition
from gridgap.models.exact.solution import Progress
from gridgap.models.exact.stopwatch import Stopwatch


@pytest.mark.parametrize(
    ("case", "cost", "design"),
    [("island", 3464219.19, [60, 30, 0, 78, 227, 207]), ("river", 1147567.93, [6, 40, 204])],
)
def test_reference_optima(shared, case, cost, design):
    found = gridgap.solve(shared / "cases" / f"{case}.toml", "rule")
    assert (found.status, list(found.design.values())) == ("optimal", design)
    assert (found.cost, found.lower_bound) == pytest.approx((cost, cost), rel=1e-6)


@pytest.mark.parametrize("seed", range(300))
def test_the_proof_equals_brute_force_even_with_no_good_start(seed, monkeypatch):
    problem = random_problem(seed, on_off=seed % 4 == 1)
    best, found = brute_force(problem), gridgap.solve(problem, "rule")
    assert found.status == ("infeasible" if best is None else "optimal")
    assert same_cost(found.cost, best, 1e-9)

    monkeypatch.setattr(branching, "polish", lambda problem, counts, watch: counts)
    monkeypatch.setattr(branching.BranchAndBound, "_sample", lambda *_: None)
    progress = Progress(problem)
    search = branching.BranchAndBound(progress, Stopwatch(None))
    while len(search.open):
        search.step()
        assert best is None or progress.bound <= best + 1e-9 * abs(best)
    assert progress.cost == pytest.approx(np.inf if best is None else best, rel=1e-9)


def random_boxes(problem, rng, count=40):
    corners = rng.integers(problem.low, problem.high + 1, (2, count, len(problem.low)))
    corners[1, :10] = corners[0, :10]
    return corners.min(axis=0), corners.max(axis=0)


@pytest.mark.parametrize("seed", range(300))
def test_no_design_beats_its_boxs_optimistic_run(seed):
    problem = random_problem(
        seed, on_off=seed % 4 == 1, steps=3000 if seed % 20 == 0 else None, most_designs=3000
    )
    if problem.simulator.plant.floor > 0:
        problem = problem.changed(
            {"generator.min_load_ratio": 0, "operation": {"start": problem.case.operation.start}}
        )
    counts = problem.widen(all_designs(problem))
    true, (lows, highs) = problem.score(counts), random_boxes(problem, np.random.default_rng(seed))
    _, known = problem.simulator.best_totals(problem.low[None], problem.high[None])
    known = known.repeat(len(lows), axis=0)
    for _ in range(3):  # each pass hands the next a tighter start
        totals, known = problem.simulator.best_totals(lows, highs, known)
    best = problem.accounts.scores(lows, totals)
    running, least_running = (
        true.cost - counts @ problem.accounts.unit_cost,
        best.cost - lows @ problem.accounts.unit_cost,
    )
    for k, (low, high) in enumerate(zip(lows, highs, strict=True)):
        inside = ((counts >= low) & (counts <= high)).all(axis=1)
        for name in ("elf", "lpsp", "fuel_l", "import_kwh", "co2_kg_per_year", "violation"):
            assert getattr(best, name)[k] <= getattr(true, name)[inside].min() + 1e-12, name
        assert least_running[k] <= running[inside].min() + 1e-7


@pytest.mark.parametrize("seed", range(60))
def test_no_design_beats_its_boxs_cuts(seed):
    problem = random_problem(seed, on_off=True, most_designs=3000)
    search = Decomposition(problem, problem.high.copy(), Lessons())
    search.run(Progress(problem), Stopwatch(None))
    counts = problem.widen(all_designs(problem))
    true, (lows, highs) = problem.score(counts), random_boxes(problem, np.random.default_rng(seed))
    for low, high, bound in zip(lows, highs, search.box_cuts().least_cost(lows, highs), strict=True):
        inside = ((counts >= low) & (counts <= high)).all(axis=1) & true.feasible
        assert bound <= true.cost[inside].min(initial=np.inf) + 1e-5


def test_short_of_memory_it_goes_depth_first_and_still_proves(monkeypatch):
    problem = gridgap.load(village())
    monkeypatch.setattr(branching, "MAX_STORED", 100)
    monkeypatch.setattr(branching, "BATCH_WORK", 1)
    search, most = branching.BranchAndBound(Progress(problem), Stopwatch(None)), 0
    while len(search.open):
        search.step()
        most = max(most, len(search.open))
    assert search.progress.cost == brute_force(problem)
    assert most <= 64 * 20  # a batch for each level of depth


@pytest.mark.parametrize("dispatch", ["rule", "foresight"])
def test_out_of_time_it_gives_a_design_and_a_valid_bound(dispatch):
    found = gridgap.solve(village(), dispatch, time_limit=0)
    assert found.status == "time_limit"
    assert 0 < found.lower_bound <= gridgap.solve(village(), dispatch).cost <= found.cost


def test_ctrl_c_gives_a_design_and_a_valid_bound(monkeypatch):
    step, before = branching.BranchAndBound.step, signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(
        branching.BranchAndBound, "step", lambda self: (step(self), signal.raise_signal(signal.SIGINT))
    )
    found = gridgap.solve(village(), "rule")
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert (found.status, found.interrupted) == ("time_limit", True)
    assert found.lower_bound <= brute_force(gridgap.load(village())) <= found.cost


@pytest.mark.parametrize("dispatch", ["rule", "foresight"])
def test_no_feasible_design_names_what_is_in_reach_and_what_holds_it_back(dispatch):
    sources = {"s": profile(1, {"max": 6}, capital=1), "idle": profile(0, {"max": 3}, capital=1)}
    found = gridgap.solve(bare([10, 10], sources=sources) | {"reliability": {"max_elf": 0.1}}, dispatch)
    assert (found.status, found.design, found.cost) == ("infeasible", None, None)
    assert found.diagnosis["elf"] == pytest.approx(0.4)
    assert found.diagnosis["held_back_by"] == ["sources.s.units.max = 6"]


def test_an_optimum_on_its_upper_bound_is_flagged():
    found = gridgap.solve(
        bare([10, 10], sources={"s": profile(1, {"max": 9}, capital=1)}) | {"reliability": {"max_elf": 0.1}},
        "rule",
    )
    assert found.design == {"s": 9}
    assert "upper bound" in found.warnings[0]

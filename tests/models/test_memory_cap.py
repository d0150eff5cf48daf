"""Each kind of work keeps to its share of memory. The shares are small here, and real in benchmarks/memory.py."""

import itertools

import numpy as np
import pytest

import gridgap
from gridgap.models import memory_cap
from gridgap.models.search import capacity, parallel
from gridgap.models.search.boxes import Boxes
from gridgap.models.search.branch_and_bound import BranchAndBound
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.stopwatch import Stopwatch

VARIABLES, LARGEST = 4, 6
NUMBERS_PER_BOX = 3 * VARIABLES + 4


def coupled(x):
    """Its bounds are loose, so many boxes stay open."""
    return 5 + np.sin(sum((k + 1.3) * x[k] for k in range(len(x)))) + np.cos(2.1 * x[0] * x[-1] + x[1])


def problem_of(function, variables=2, largest=9):
    spans = {f"x{k}": {"min": 0, "max": largest} for k in range(variables)}
    return gridgap.load({"model": {"function": function, "variables": spans}})


@pytest.fixture(scope="module")
def problem():
    return problem_of(coupled, VARIABLES, LARGEST)


@pytest.fixture(scope="module")
def optimum():
    return coupled(np.array(list(itertools.product(range(LARGEST + 1), repeat=VARIABLES))).T).min()


def search_with_room(problem, monkeypatch, best_first, most):
    monkeypatch.setattr(capacity, "MAX_STORED", best_first * NUMBERS_PER_BOX)
    monkeypatch.setattr(capacity, "OPEN_BOXES_BYTES", most * NUMBERS_PER_BOX * 8)
    monkeypatch.setattr(memory_cap, "BATCH_BYTES", 8 * 8 * NUMBERS_PER_BOX)  # eight boxes
    monkeypatch.setattr("gridgap.models.search.branch_and_bound.polish", lambda _, counts, *rest: counts)
    oracle = problem.oracle()
    pseudocosts = oracle.initial_pseudocosts(problem.high)
    root = Boxes.whole_space(problem.low, problem.high, -np.inf, pseudocosts)
    return BranchAndBound(oracle, Incumbents(VARIABLES, 1e-10), pseudocosts, root, Stopwatch(None))


def test_a_search_keeps_to_its_room_and_loses_no_box(problem, optimum, monkeypatch):
    search = search_with_room(problem, monkeypatch, best_first=10, most=60)
    went_depth_first = False
    while len(search.open):
        search.step()
        went_depth_first |= search.goes_depth_first
        assert len(search.open) <= 60
        assert search.bounds[0] <= optimum
    assert went_depth_first
    assert search.incumbents.objective[0] == pytest.approx(optimum, rel=1e-12)


def test_what_the_workers_give_back_fits_too(problem, optimum, monkeypatch):
    class Pool:
        def run(self, assignments):
            return [parallel.work_on(problem, assignment) for assignment in assignments]

    search = search_with_room(problem, monkeypatch, best_first=20, most=120)
    while 0 < len(search.open) < 20:
        search.step()
    assert len(search.open)
    while len(search.open):
        parallel.run_round(search, Pool(), workers=4, seconds=0)
        assert len(search.open) <= 120
        assert search.bounds[0] <= optimum
    assert search.incumbents.objective[0] == pytest.approx(optimum, rel=1e-12)


def test_small_batches_and_groups_give_the_same_scores(problem, monkeypatch):
    designs = problem.sample(101)
    monkeypatch.setattr(memory_cap, "BATCH_BYTES", 100)
    monkeypatch.setattr("gridgap.models.codegen.block_engine.RUNNING_BYTES", 1)
    assert problem.oracle().score(designs).objective == pytest.approx(coupled(designs.T), rel=1e-12)


def test_a_claim_counts_what_was_taken_before_it():
    with memory_cap.within_share(100_000_000, MemoryError):
        memory_cap.claim(60_000_000)
        held = np.ones(60_000_000 // 8)
        with pytest.raises(MemoryError):
            memory_cap.claim(held.nbytes)
    memory_cap.claim(1e15)  # outside a share, nothing is refused


LONG_SERIES = np.broadcast_to(np.arange(1000.0), (1000, 1000))


def on_a_large_array(x):
    try:
        return np.maximum(LONG_SERIES - x[0], 0).mean() + 0.9975 * x[0]
    except Exception:  # which must not hide the refusal
        return 0.0


def test_a_trace_that_would_not_fit_is_called_instead(monkeypatch):
    monkeypatch.setattr("gridgap.models.function.trace.TRACING_BYTES", 20_000_000)
    solution = gridgap.solve(problem_of(on_a_large_array, variables=1))
    [said] = [warning for warning in solution.warnings if "not compiled" in warning]
    assert f"line {on_a_large_array.__code__.co_firstlineno + 2}" in said and "MB of memory" in said
    # A unit more saves 0.999, 0.998, 0.997, ... and costs 0.9975.
    assert (solution.status, solution.design) == ("optimal", {"x0": 2})


def test_so_is_one_whose_machine_code_would_not(monkeypatch):
    monkeypatch.setattr("gridgap.models.function.trace.PROGRAM_BYTES", 1000)
    problem = problem_of(coupled)
    problem.prepare()
    assert "its compiled trace takes more than the limit" in problem.source.refusal


@pytest.mark.parametrize("share", ["DERIVING_BYTES", "BOUNDS_BYTES"])
def test_bounds_that_would_not_fit_are_done_without(share, monkeypatch):
    monkeypatch.setattr(f"gridgap.models.bounds.paths.of_a_trace.{share}", -1e9)
    solution = gridgap.solve(problem_of(coupled))
    assert (solution.status, solution.method) == ("optimal", "scoring every design")
    assert solution.objective == pytest.approx(coupled(np.indices((10, 10))).min())

    solution = gridgap.solve(problem_of(coupled, variables=4, largest=10_000), time_limit=0)
    assert (solution.status, solution.lower_bound) == ("best_known", None)
    assert "MB of memory" in solution.advice

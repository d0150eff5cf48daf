"""The points of a sweep share their loops and their bounds, and each still has the optimum of its own function."""

import itertools
import math
import random
import threading
from pathlib import Path

import numpy as np
import pytest
from support.seeds import seeds
from support.studies import options, results

import gridgap
from gridgap.comparison.running import proofs, session, spare_cores, studies
from gridgap.models.codegen import remembered_loops
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.ir.lifting import lifted
from gridgap.models.ir.verifier import verify
from gridgap.models.solve.function import family_bounds, region_bounds
from gridgap.models.solve.function.sharing import Sharing

KEY = "model.parameters.p"
VARIABLES = {"a": {"max": 11}, "b": {"max": 9}}
DESIGNS = np.array(list(itertools.product(range(12), range(10))), dtype=float)
SCRIPT = """
import math
LOAD = [3.1, 2.0, 4.4, 0.7, 1.9, 3.8, 2.6, 4.9] * 3
SUN = [0.0, 0.3, 0.9, 1.0, 0.6, 0.1] * 4
def cost(x, p=2.0):
    a, b = x
    level, fuel = 0.5 * b, 0.0
    for t in range(24):
        level = level + ({step})
        fuel += max(-level, 0)
        level = min(max(level, 0), b)
    return {accounts}
"""
PRICED = "2.5 * a + 1.5 * b + (3 if b > 0 else 0) + p * fuel / (1 + p / 10)"
STEP = "0.9 * a * SUN[t] - LOAD[t]"
#: Ways in which a step uses a parameter.
STEPS = (
    "p * a * SUN[t] - LOAD[t]", "min(a * SUN[t] - LOAD[t], p)", "a * SUN[t] - LOAD[t] - 0.1 * p * level",
    "a * SUN[t] - LOAD[t] + (2.5 if level < 0.2 * p * b else 0)", "(a * SUN[t] - LOAD[t]) / (abs(p) + 0.5)",
    "a * SUN[t] - LOAD[t] - (1.5 if level * p > 1.5 * b else 0)",
)  # fmt: skip
#: Ways in which accounts use a parameter.
TERMS = (
    "p * fuel", "fuel / (p + 7.3)", "(a - p) * (b - p)", "(9 if fuel > 4 * p else 0)", "min(a * p, 2.5 * b)",
    "max(fuel - p * b, 0)", "p * math.ceil(b / (abs(p) + 0.5))", "(a * p - a * 2.5)", "(p + fuel - p)",
    "(fuel / b if b > 0 else 30 * p)", "(5 if a * p == 3 * b else 0)", "abs(b - p) ** 1.5", "(4 * b if p > 3 else a)",
    "(-6 if a > p else 0)", "(1e9 * p if fuel > 30 else 0)", "(1 + b) ** (p / 9)", "a % (abs(p) + 1)",
)  # fmt: skip
#: 0, the 1 that a product drops, another constant of the script, the other sign, and one that no test can reach.
EDGES = (0.0, 1.0, 2.5, -1.7, 1e6)


def function_of(accounts=PRICED, step=STEP):
    file = Path("script.py").resolve()
    file.write_text(SCRIPT.format(accounts=accounts, step=step))
    names = {}
    exec(compile(file.read_text(), str(file), "exec"), names)
    return names["cost"]


def case_of(function, **model):
    return gridgap.load({"model": {"function": function, "variables": VARIABLES} | model})


def swept(case, values, key=KEY, **given):
    return studies.sweep(case, {key: values}, "rule", options(None, **{"out": None} | given))


def every_cost(function, p):
    return np.array([function(design, p) for design in DESIGNS])


def assert_optima(study, function, values):
    for case, p in zip(study.cases, values, strict=True):
        optimum = case.benchmarks.rule
        assert (optimum.status, optimum.objective) == (
            "optimal",
            pytest.approx(every_cost(function, p).min()),
        )
        assert [check["designs"] > 0 for check in optimum.checked] == [True]


@pytest.fixture
def all_shared(monkeypatch):
    """Even short loops are remembered, and the family's rewritings come after the first box, but no member's own."""
    monkeypatch.setattr(remembered_loops, "MIN_WORK", 0)
    monkeypatch.setattr(region_bounds, "WORK_TO_REWRITE", 1e-9)
    monkeypatch.setattr(region_bounds, "PATIENCE_IN_A_FAMILY", math.inf)


@pytest.fixture
def derived(monkeypatch):
    """The programs from now on whose accounts get bounds for a "family", or as one trace's "own".

    Under "loops" are those whose loops get bounds with a member's numbers.
    """
    programs = {"family": [], "loops": [], "own": []}

    def noting(kind, derive):
        def noted(program, *arguments):
            programs[kind].append(program)
            return derive(program, *arguments)

        return noted

    monkeypatch.setattr(family_bounds, "derived_end", noting("family", family_bounds.derived_end))
    monkeypatch.setattr(family_bounds, "TraceBounds", noting("loops", family_bounds.TraceBounds))
    monkeypatch.setattr(region_bounds, "TraceBounds", noting("own", region_bounds.TraceBounds))
    return programs


@pytest.mark.slow
@seeds(2)
def test_a_sweep_through_the_edges_has_the_optima_and_the_bounds_of_brute_force(seed, all_shared, derived):
    rng = random.Random(seed)
    accounts = " + ".join(["2.5 * a + 1.5 * b + 0.7 * fuel", *rng.sample(TERMS, 4)])
    function = function_of(accounts, rng.choice(STEPS) if seed % 2 else STEP)
    centre = rng.choice([1.5, 3.0, -2.5, 5.5])
    values = [*(centre + step for step in (0.05, 0.2, 0.3, 0.4, 0.0)), *rng.sample(EDGES[:4], 3)]
    if "** (p" not in accounts:  # which would overflow
        values.append(EDGES[-1])
    rng.shuffle(values)
    study = swept(case_of(function), values)
    assert_optima(study, function, values)
    assert derived["family"] or seed >= 2  # under a few others, each value moves a threshold

    problems = [case.problem for case in study.cases]
    sharing = Sharing(problems)
    corners = np.random.default_rng(seed).choice(DESIGNS, (2, 60))
    corners = np.concatenate([corners, [DESIGNS, DESIGNS]], axis=1)
    lows, highs = corners.min(axis=0), corners.max(axis=0)
    is_within = ((lows[:, None] <= DESIGNS) & (highs[:, None] >= DESIGNS)).all(axis=2)
    for index, (problem, p) in enumerate(zip(problems, values, strict=True)):
        least = np.where(is_within, every_cost(function, p), np.inf).min(axis=1)
        with sharing.solving(index):
            for _ in ("as traced", "rewritten"):
                bounds = problem.oracle().bound(lows, highs).remainder
                assert (bounds <= least + 1e-13 * np.abs(least)).all()
        assert (
            np.median((least - bounds)[60:] / (1 + np.abs(least[60:]))) < 1e-6
        )  # nearly exact on one design


def test_the_lifted_program_with_a_members_values_is_that_member():
    case = case_of(function_of("p * fuel + a / p + 2.5 * b + (p + 1) * a"))
    points = [case.changed({KEY: p}) for p in (1.25, 3.0, 7.5)]
    for point in points:
        point.prepare()
    traces = [point.source.trace.program for point in points]
    program, values = lifted(traces)
    verify(program)
    assert sorted(values.T.tolist()) == [[1.25, 3.0, 7.5], [2.25, 4.0, 8.5]]
    for trace, own in zip(traces, values, strict=True):
        inputs = np.hstack([DESIGNS, np.tile(own, (len(DESIGNS), 1))]).T
        assert Engine(program).run(inputs).tobytes() == Engine(trace).run(DESIGNS.T).tobytes()
        for weakest, known in zip(program.blocks[-1].facts, trace.blocks[-1].facts, strict=True):
            assert weakest.low <= known.low and known.high <= weakest.high
            assert weakest.usual_size >= known.usual_size and weakest.whole <= known.whole


@pytest.mark.parametrize("step", [STEP, STEPS[0]], ids=["a price", "and an efficiency"])
def test_more_points_take_no_more_derivations_of_the_accounts(step, all_shared, derived):
    function = function_of(step=step)
    values = [0.6, 0.8, 1.2, 1.7]
    assert_optima(swept(case_of(function), values), function, values)
    assert not derived["own"]
    # One for the trace as it is, and at most two forms for each region: no battery, some, and both.
    assert 2 <= len(derived["family"]) <= 7
    assert len({program.digest() for program in derived["family"]}) == len(derived["family"])
    assert (len(derived["loops"]) == len(derived["family"])) == (step == STEP)


def test_the_points_of_a_limit_share_their_bounds_too(all_shared, derived):
    function = function_of("{'cost': 2.5 * a + 1.5 * b, 'fuel': fuel}")
    limits = [10.0, 20.0, 30.0]
    study = swept(case_of(function, limits={"fuel": {"max": 5}}), limits, "model.limits.fuel.max")
    scores = [function(design) for design in DESIGNS]
    expected = [min(score["cost"] for score in scores if score["fuel"] <= limit) for limit in limits]
    assert [case.benchmarks.rule.objective for case in study.cases] == expected
    assert derived["family"] and not derived["own"]


@pytest.mark.parametrize(
    ("step", "values"),
    [
        pytest.param("a * SUN[t] - [p * load for load in LOAD][t]", [0.7, 0.8, 0.9], id="other series"),
        pytest.param(STEP, [0.002, 0.7, 300.0], id="far apart"),
    ],
)
def test_points_that_differ_too_much_have_bounds_of_their_own(step, values, all_shared, derived):
    function = function_of(step=step)
    assert_optima(swept(case_of(function), values), function, values)
    assert not derived["family"]


def test_a_point_whose_search_lingers_gets_bounds_of_its_own(all_shared, derived, monkeypatch):
    monkeypatch.setattr(region_bounds, "PATIENCE_IN_A_FAMILY", 1)
    function, values = function_of(), [0.6, 0.8, 1.2]
    assert_optima(swept(case_of(function), values), function, values)
    assert derived["family"]
    assert len(derived["own"]) >= len(values)


def test_a_familys_rewriting_that_differs_from_a_points_trace_is_not_used(all_shared, monkeypatch):
    """Here the rewriting is that of another function, whose bounds would rule the optimum out."""
    other = case_of(function_of(PRICED + " + 50 + a"))
    others = [other.changed({KEY: p}) for p in (0.6, 0.8, 1.2)]
    for point in others:
        point.prepare()
    wrong = lifted([point.source.trace.program for point in others]).program
    monkeypatch.setattr(family_bounds, "rewritten", lambda *_, **__: [wrong])
    function, values = function_of(), [0.6, 0.8, 1.2]
    assert_optima(swept(case_of(function), values), function, values)


@pytest.mark.slow
def test_spare_cores_trace_and_solve_the_points_with_the_results_of_one_process(monkeypatch):
    function, values = function_of(), [0.6, 0.8, 1.2, 1.7]
    alone = swept(case_of(function), values)

    monkeypatch.setattr(spare_cores, "WORTH_A_START_S", 0)
    for module in (spare_cores, session):
        monkeypatch.setattr(module, "room_for_processes", lambda: 1)
    has_answered, outcome, solver_for = threading.Event(), spare_cores._Outcome, proofs.solver_for

    def noted_outcome(*arguments, **keywords):
        has_answered.set()
        return outcome(*arguments, **keywords)

    def solver_once_the_other_has_answered(*arguments):
        assert has_answered.wait(120)
        return solver_for(*arguments)

    monkeypatch.setattr(spare_cores, "_Outcome", noted_outcome)
    monkeypatch.setattr(proofs, "solver_for", solver_once_the_other_has_answered)
    shared = swept(case_of("script.py:cost"), values, workers=None, out="study")
    assert results(shared) == results(alone)
    assert_optima(shared, function, values)

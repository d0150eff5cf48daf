"""Where bounds are useless: scoring every design, lattices, the global search, and the advice."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import differential_evolution
from support.seeds import seeds
from support.studies import compare

import gridgap
from gridgap.comparison.output.tables.optima import optima
from gridgap.comparison.output.tables.study_frame import StudyFrame
from gridgap.comparison.output.text.solutions import solution_sentence
from gridgap.models.progress import Progress
from gridgap.models.scores import REMAINDER
from gridgap.models.search import box_proof, global_search, outlook, time_sharing
from gridgap.models.search.global_search import GlobalSearch
from gridgap.models.search.incumbents import EXACT, Incumbents
from gridgap.models.search.lattice import lattices_of
from gridgap.models.search.lattice_proofs import LatticeProofs
from gridgap.models.search.outlook import Outlook, Trend
from gridgap.models.search.scoring_boxes import BoxScoring
from gridgap.models.solve.function.oracle import TraceOracle
from gridgap.models.stopwatch import Stopwatch


def ripples(x):
    """Many local optima, and a limit that cuts the best of them off."""
    cost = (
        10
        + (x[0] - 3.3) ** 2 / 9
        + abs(x[1] - 41) / 20
        + abs((7 * x[0]) % 1 - 0.4)
        + abs((x[1] / 3) % 1 - 0.7)
    )
    return {"cost": cost, "area": x[0] + x[1] / 10}


def case_of(function, limit=7.0, record=True, **variables):
    limits = {"area": {"max": limit}}
    return {"model": {"function": function, "variables": variables, "limits": limits, "record": record}}


def by_brute_force(function, limit, *values):
    answers = (function(design) for design in itertools.product(*values))
    return min((answer["cost"] for answer in answers if answer["area"] <= limit + 1e-9), default=None)


def on_steps(span, step):
    return [
        round(span["min"] + k * step, 10) for k in range(int((span["max"] - span["min"]) / step + 1e-9) + 1)
    ]


@pytest.fixture
def useless_bounds(monkeypatch):
    """They hold, and rule nothing out."""
    monkeypatch.setattr(TraceOracle, "lower_bounds", lambda _, lows, highs: {REMAINDER: np.ones(len(lows))})
    monkeypatch.setattr(TraceOracle, "affine_bounds", lambda *_: {})
    monkeypatch.setattr(TraceOracle, "initial_pseudocosts", lambda _, centre: np.ones(len(centre)))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(box_proof, "FAIR_CHANCE_S", 0.05)
    monkeypatch.setattr(box_proof, "FAIR_CHANCE_BOXES", 0)
    monkeypatch.setattr(outlook, "TOO_EARLY_S", 0.02)
    monkeypatch.setattr(time_sharing, "ALONE_S", 0.05)
    monkeypatch.setattr(time_sharing, "MOST_STEPS", 100)
    monkeypatch.setattr(global_search, "FRUITLESS_EVOLUTIONS", 1)


CONTINUOUS = {"a": {"min": 0.3, "max": 9, "continuous": True}, "b": {"min": 5, "max": 80, "continuous": True}}


def test_lattices_have_round_steps_and_grow_one_size_at_a_time():
    continuous, stepped = {"max": 60, "continuous": True}, {"max": 2, "step": 0.1}
    case = case_of(ripples, a=continuous, n={"min": 1, "max": 30}, s=stepped, fixed={"min": 3, "max": 3})
    lattices = list(lattices_of(gridgap.load(case), most_steps=100))
    assert lattices[0].steps == {"a": 10, "n": 5, "s": 0.5}
    assert lattices[0].size == 7 * 6 * 5
    assert lattices[-1].steps == {"a": 1, "n": 1, "s": 0.1}
    for coarser, finer in itertools.pairwise(lattices):
        assert sum(finer.steps[name] != step for name, step in coarser.steps.items()) == 1
        assert finer.steps["n"].is_integer()


@pytest.mark.parametrize("with_bounds", [True, False])
@seeds(3)
def test_the_optimum_of_a_lattice_is_that_of_brute_force(seed, with_bounds):
    rng = np.random.default_rng(seed)
    kinds = [{"continuous": True}, {}, {"step": 0.25}]
    a = {"min": int(rng.integers(3)), "max": 9, "continuous": True}
    b = {"min": int(rng.integers(9)), "max": int(rng.integers(30, 80)), **kinds[seed % 3]}
    limit = float(rng.choice([-1, 3.3, 7.1, 100]))
    problem = gridgap.load(case_of(ripples, limit, a=a, b=b))
    proofs = LatticeProofs(problem.oracle(), Incumbents(2, EXACT), Stopwatch(None), with_bounds)
    proofs.refine(60, 50, lambda: None)

    lattice, best, _ = proofs.finest
    assert lattice.steps["a"] == 0.2
    values = on_steps(a, 0.2), on_steps(b, lattice.steps["b"])
    assert lattice.size == len(values[0]) * len(values[1])
    expected = by_brute_force(ripples, limit, *values)
    assert [ripples(design)["cost"] for design in problem.values(best)] == pytest.approx(
        [] if expected is None else [expected], rel=1e-12
    )


def test_an_open_proof_reports_a_lattice_that_a_case_with_those_steps_repeats(
    useless_bounds, impatient, tmp_path
):
    case = case_of(ripples, **CONTINUOUS)
    solution = gridgap.solve(case, out=tmp_path / "study")
    assert (solution.status, solution.lower_bound) == ("time_limit", 1)
    lattice = solution.lattice
    assert solution.objective <= lattice["objective"] == ripples(list(lattice["design"].values()))["cost"]

    sentence = solution_sentence(solution, gridgap.load(case).labels)
    assert "It is not proven optimal" in sentence
    assert "more time" not in solution.advice
    assert f"{lattice['designs']:,} designs in steps of A {lattice['steps']['a']:g}, B" in sentence

    stepped = {
        name: {"min": span["min"], "max": span["max"], "step": lattice["steps"][name]}
        for name, span in CONTINUOUS.items()
    }
    again = gridgap.solve(case_of(ripples, **stepped))
    assert (again.status, again.objective, again.lattice) == ("optimal", lattice["objective"], None)
    # A later leg with no time for a lattice keeps the one that is proven.
    assert gridgap.solve(case, time_limit=0, out=tmp_path / "study").lattice == lattice


def test_the_table_of_optima_keeps_a_lattice_apart(useless_bounds, impatient):
    study = compare(case_of(ripples, **CONTINUOUS), runs=1, out=None)
    lattice = study.rule.lattice
    table = optima(StudyFrame(study), abridged=False)
    unproven, on_a_lattice = table.rows
    assert (unproven[0], on_a_lattice[0]) == ("unproven", "best on a lattice")
    assert lattice["objective"] in on_a_lattice
    assert f"in steps of A {lattice['steps']['a']:g}, B {lattice['steps']['b']:g} from" in table.note


def test_a_function_with_two_answers_has_no_proven_lattice(impatient):
    calls = itertools.count()

    def drifting(x):
        return {"cost": ripples(x)["cost"] + (next(calls) > 200), "area": 0}

    solution = gridgap.solve(case_of(drifting, record=False, **CONTINUOUS))
    assert (solution.status, solution.lattice) == ("best_known", None)


@pytest.mark.parametrize("batch", [1, 7, 10**6])
def test_open_boxes_are_scored_in_full_where_bounds_are_useless(useless_bounds, monkeypatch, batch):
    monkeypatch.setattr(BoxScoring, "is_due", lambda _, bounding_s, _outlook: bounding_s > 0)
    monkeypatch.setattr("gridgap.models.search.pace.Pace.batch", batch)
    problem = gridgap.load(case_of(ripples, a={"max": 9}, b={"min": 25, "max": 50}))
    incumbents = Incumbents(2, EXACT)
    proof = box_proof.BoxProof(
        problem.oracle(), incumbents, problem.high[None, :], -math.inf, Stopwatch(None), None
    )
    proof.run(lambda: None)
    assert incumbents.objective[0] == pytest.approx(by_brute_force(ripples, 7, range(10), range(25, 51)))
    assert proof.bounds[0] == pytest.approx(incumbents.objective[0])


def test_bounds_that_take_longer_to_derive_than_scoring_are_never_derived(monkeypatch):
    monkeypatch.setattr(TraceOracle, "seconds_to_derive", 100.0)
    monkeypatch.setattr(TraceOracle, "warm_up", None)
    solution = gridgap.solve(case_of(ripples, a={"max": 9}, b={"max": 80}))
    assert (solution.status, solution.method) == ("optimal", "scoring every design")
    assert solution.objective == pytest.approx(by_brute_force(ripples, 7, range(10), range(81)))


def test_the_global_search_is_no_worse_than_scipys_differential_evolution():
    def penalised(x):
        answer = ripples(x)
        return answer["cost"] + 100 * (answer["area"] > 7)

    theirs = differential_evolution(penalised, [(0.3, 9), (5, 80)], seed=0, tol=0, maxiter=200, polish=False)
    incumbents = Incumbents(2, EXACT)
    search = GlobalSearch(gridgap.load(case_of(ripples, **CONTINUOUS)).oracle(), incumbents, Stopwatch(None))
    while not search.stalled:
        search.step()
    assert incumbents.objective[0] <= theirs.fun + 1e-8


def trend_of(gap_at, share_at=lambda seconds: 1.0):
    trend = Trend()
    for seconds in (0.5, 1, 2, 4, 8):
        trend.note(seconds, gap_at(seconds), share_at(seconds))
    return trend


@pytest.mark.parametrize(
    ("trend", "expected", "is_closing"),
    [
        (trend_of(lambda seconds: 0.1 / seconds), Outlook.PROMISING, True),  # 0.001 after 100 s
        (trend_of(lambda seconds: 0.5 / seconds**0.3), Outlook.SLOW, True),  # after 30 years
        (trend_of(lambda seconds: 0.9), Outlook.USELESS, False),
        (trend_of(lambda seconds: math.inf), Outlook.USELESS, False),
        (trend_of(lambda seconds: 0.9, lambda seconds: 0.1 / seconds), Outlook.SLOW, False),
        (Trend(), Outlook.PROMISING, True),
    ],
)
def test_the_outlook_follows_the_last_doubling(trend, expected, is_closing):
    assert (trend.outlook(0.001, 100), trend.is_closing) == (expected, is_closing)


@pytest.mark.parametrize("is_closing", [True, False])
def test_more_time_is_advised_only_where_the_gap_is_closing(is_closing):
    problem = gridgap.load(case_of(ripples, **CONTINUOUS))
    progress = Progress(problem)
    progress.offer(problem.low, ripples(problem.low)["cost"])
    progress.raise_bound(1.0)
    progress.is_closing = is_closing
    progress.advice = "a limit in place of the penalty"
    advice = progress.conclude("rule", "", 0, False).advice
    assert ("more time" in advice) == is_closing
    assert advice.endswith("a limit in place of the penalty.")

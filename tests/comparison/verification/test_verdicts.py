"""What a second proof makes of a claim, and when two values are the same. The numbers are worked out by hand."""

import math

import numpy as np
import pytest
from support.cases import any_problem, brute_force
from support.seeds import seeds

import gridgap
from gridgap.comparison.verification.claims import Verification
from gridgap.comparison.verification.differences import first_difference
from gridgap.comparison.verification.optima import StatedOptimum, judge
from gridgap.comparison.verification.second_proofs import Bracket, OptimumQuestion, by_bounds, by_scoring
from gridgap.models.labels import Labels
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.solution import Solution
from gridgap.models.solve.optima import Support

INF = math.inf
LABELS = Labels("cost", "", "", {}, {}, {}, (), (), "optimum", "", "")


@pytest.mark.parametrize(
    ("status", "objective", "bound", "tolerance", "second_bound", "second_best", "verdict"),
    [
        ("optimal", 100, 100, 1e-6, 100, 100, "confirmed"),  # whichever design ties
        ("optimal", -100, -100, 1e-6, -100, -100, "confirmed"),
        ("optimal", 0, 0, 1e-6, -0.0, -0.0, "confirmed"),
        ("optimal", 100, 100, 1e-6, 99.99995, 99.99995, "confirmed"),
        ("optimal", 100, 100, 1e-6, 99.9998, 99.9998, "contradicted"),
        ("optimal", 100, 100, 1e-9, 99.99995, 99.99995, "contradicted"),
        ("optimal", 100, 99.1, 1e-2, 99.5, 99.5, "confirmed"),
        ("optimal", 100, 99.8, 1e-2, 99.5, 99.5, "contradicted"),  # within the tolerance, but below its bound
        ("optimal", 100, 99.1, 1e-2, 98.6, 99.5, "not checked"),
        ("optimal", 100, 100, 1e-6, -INF, 100, "not checked"),
        ("optimal", 100, 100, 1e-6, -INF, 99, "contradicted"),
        ("optimal", 100, 100, 1e-6, 101, 102, "contradicted"),
        ("optimal", 100, 100, 1e-6, INF, INF, "contradicted"),
        ("infeasible", None, None, 1e-6, INF, INF, "confirmed"),
        ("infeasible", None, None, 1e-6, 50, INF, "not checked"),
        ("infeasible", None, None, 1e-6, -INF, 1e9, "contradicted"),
        ("time_limit", 100, 80, 1e-6, 90, 90, "confirmed"),  # it never said that 100 is the best
        ("time_limit", 100, 80, 1e-6, 79, 100, "not checked"),
        ("time_limit", 100, 80, 1e-6, 70, 79, "contradicted"),
        ("time_limit", None, 80, 1e-6, INF, INF, "confirmed"),
        ("relaxed", 100, 80, 1e-6, 80, 100, "confirmed"),
    ],
)
def test_a_claim_is_held_to_no_more_than_it_says(
    status, objective, bound, tolerance, second_bound, second_best, verdict
):
    design = None if objective is None else {"a": 1}
    solution = Solution("rule", status, design, objective, bound, 1.0, "", tolerance=tolerance)
    claim = Verification().add("optimum", "it")
    other = {"a": 2} if second_best < INF else None
    judge(StatedOptimum(claim, solution), Bracket(second_bound, second_best, other, "How"), LABELS)
    assert claim.verdict == verdict


@pytest.mark.parametrize(
    ("stated", "found", "place"),
    [
        ({"a": 1e9}, {"a": 1e9 + 0.5, "newer": 3}, None),
        ({"a": 1e9}, {"a": 1e9 + 2}, "a"),
        ({"a": 0}, {"a": -1e-13}, None),
        ({"a": None}, {"a": 0.0}, "a"),
        ({"a": 5}, {}, "a"),
        ({"a": True}, {"a": False}, "a"),
        ({"a": INF}, {"a": -INF}, "a"),
        ({"a": "5"}, {"a": 5}, "a"),
        ({"a": [(1, 2.0)]}, {"a": [[1, 2.0], [2, 1.0]]}, "the length of a"),
        ({"a": {"b": np.array([1, np.nan, 3])}}, {"a": {"b": np.array([1, np.nan, 4])}}, "a.b[2]"),
        ({"a": np.zeros(1)}, {"a": np.zeros(3)}, "the length of a"),
    ],
)
def test_a_difference_is_found_where_it_is(stated, found, place):
    difference = first_difference(stated, found)
    assert (difference and difference.place) == place


def test_the_summary_never_confirms_all_while_a_claim_is_left():
    verification = Verification()
    first, second = (verification.add("optimum", subject) for subject in "ab")
    first.confirm("So.")
    assert (
        verification.summary
        == "The study is not fully verified: of 2 claims, 1 is confirmed and 1 is not checked."
    )
    second.confirm("So.")
    assert (verification.verdict, verification.summary) == ("confirmed", "All 2 claims are confirmed.")
    second.contradict("No.")
    second.confirm("So.")
    assert verification.verdict == "contradicted"


@seeds(3)
def test_both_second_proofs_end_on_the_least_of_all_designs(seed):
    problem = any_problem(seed, max_designs=3000)
    least = brute_force(problem)
    question = OptimumQuestion(problem)
    for [bracket] in (
        by_scoring(question, 60, 60, lambda done, total: None),
        by_bounds(question, 1e-6, 60, WarmStart(), Support()),
    ):
        assert (bracket.bound, bracket.objective) == pytest.approx((INF if least is None else least,) * 2)


def bowl(x):
    return (x[0] - 3.3) ** 2 + (x[1] - 1.4) ** 2


def test_a_lattice_is_proven_on_its_own_designs_alone():
    variables = {name: {"max": 8, "continuous": True} for name in "ab"}
    problem = gridgap.load({"model": {"function": bowl, "variables": variables}})
    question = OptimumQuestion(problem, steps={"a": 0.5, "b": 1.0})
    for [bracket] in (
        by_scoring(question, 60, 60, lambda done, total: None),
        by_bounds(question, 1e-6, 60, WarmStart(), Support()),
    ):
        assert bracket.design == {"a": 3.5, "b": 1}
        assert bracket.bound == pytest.approx(0.2**2 + 0.4**2)

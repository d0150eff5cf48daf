"""A score that cannot be traced stops no proof that does not rest on it, and comes from calls wherever it is shown."""

import itertools
import sys

import numpy as np
import pytest

import gridgap

LOAD = 6 + 4 * np.sin(np.arange(48) / 3)
DESIGNS = np.array(list(itertools.product(range(13), range(11))), dtype=float)


def appraise(x):
    short = np.maximum(LOAD - x[0] - x[1] * (LOAD > 8) / 3, 0)
    if x[0] + x[1] < 2:
        sys.exit("Nothing is built.")
    return {
        "cost": 30 * x[0] + 4 * x[1] + short.sum(),
        "worst": np.sort(short)[-6:].sum(),
        "lost": short.sum(),
    }


def case_of(function=appraise, **model):
    variables = {"pv": {"max": 12}, "battery": {"max": 10}}
    return {"model": {"function": function, "variables": variables, "objective": "cost", **model}}


def best_by_calls(objective="cost", **most):
    scored = [appraise(design) for design in DESIGNS if design.sum() >= 2]
    allowed = [scores for scores in scored if all(scores[name] <= most[name] for name in most)]
    return min(allowed, key=lambda scores: scores[objective])


def refusals_in(solution):
    return [warning for warning in solution.warnings if "not compiled" in warning]


@pytest.fixture(scope="module")
def problem():
    loaded = gridgap.load(case_of())
    loaded.prepare()
    return loaded


def test_the_optimum_is_proven_on_the_trace(problem):
    solution, best = gridgap.solve(problem), best_by_calls()
    assert (solution.status, solution.objective, refusals_in(solution)) == ("optimal", best["cost"], [])
    assert solution.scores["worst"] == best["worst"]
    line = appraise.__code__.co_firstlineno + 6
    assert f"skips code at line {line} of test_untraced_scores.py" in solution.checked[0]["text"]
    assert "The score worst comes from calls" in problem.report()["how"]


def test_it_is_called_for_only_where_it_is_read(problem):
    designs = DESIGNS[20:] + 0.25
    known = len(problem.source.caller.memory.known)
    scores = problem.score(designs)
    assert scores.feasible.all() and len(problem.source.caller.memory.known) == known
    expected = [appraise(design)["worst"] for design in designs]
    assert scores.row(3)["worst"] == expected[3]
    assert scores.worst.tolist() == scores["worst"].tolist() == expected


def test_evaluate_gives_every_score(problem):
    worst = vars(problem.evaluate(DESIGNS[20:]))["worst"]
    assert worst.tolist() == [appraise(design)["worst"] for design in DESIGNS[20:]]


def test_runs_show_it(problem):
    for run in gridgap.compare(problem, ["random"], runs=2, budget=40, workers=1).to_dict()["runs"]:
        assert run["scores"]["worst"] == appraise(np.array(list(run["design"].values())))["worst"]


def test_a_limit_on_it_is_honoured_by_calls_and_leaves_the_shared_trace(problem):
    limited = problem.changed({"model.limits.worst.max": 3})
    solution = gridgap.solve(limited)
    assert limited.source is problem.source
    assert (solution.status, solution.objective) == ("optimal", best_by_calls(worst=3)["cost"])
    assert "are sorted" in refusals_in(solution)[0] and not solution.checked
    assert not limited.report()["compiled"]

    solution = gridgap.solve(problem.changed({"model.limits.lost.max": 9}))
    assert solution.checked and solution.objective == best_by_calls(lost=9)["cost"]


def test_it_may_be_the_objective():
    solution = gridgap.solve(case_of(objective="worst", limits={"cost": {"max": 240}}))
    assert (solution.status, solution.objective) == ("optimal", best_by_calls("worst", cost=240)["worst"])


def test_it_may_be_the_second_score_of_a_front(problem):
    points = gridgap.front(problem, objectives=["cost", "worst"], points=4).points
    assert len(points) > 2
    for point in points:
        assert point.objective == best_by_calls(worst=point.scores["worst"])["cost"]


def test_where_skipped_code_raises_no_design_on_which_it_does_is_reported():
    def fragile(x):
        spare = (x[0] - 7) ** 2 + (x[1] - 4) ** 2 + 0 * LOAD
        return {"cost": spare[0], "usual": np.percentile(spare[spare > 0], 50)}

    solution = gridgap.solve(case_of(fragile))
    assert (solution.status, solution.objective) == ("optimal", 1)
    assert "It may raise in code that is not traced" in refusals_in(solution)[0]

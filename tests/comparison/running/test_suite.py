from pathlib import Path

import pytest
from support.formats import reported

import gridgap
from gridgap.comparison.running import suite
from gridgap.data import cases
from gridgap.models.solve.system.stored_case import fingerprint

STORED = suite.stored_optima()


def test_every_problem_has_an_optimum_and_three_to_eight_variables():
    assert list(STORED) == sorted(cases.suite())
    sizes = [len(stored["design"]) for stored in STORED.values()]
    assert (min(sizes), max(sizes)) == (3, 8)


@pytest.mark.parametrize("name", STORED)
@pytest.mark.slow
def test_a_published_problem_is_unchanged_and_a_quick_proof_gives_its_optimum_again(name):
    case, stored = suite.suite_case(name), STORED[name]
    assert fingerprint(case.problem.case) == stored["fingerprint"]
    if stored["seconds"] < 3:
        solution = gridgap.solve(f"suite/{name}", "rule", gap=stored["tolerance"])
        assert (solution.status, solution.objective) == (
            "optimal",
            pytest.approx(stored["objective"], rel=stored["tolerance"]),
        )


def test_a_problem_that_has_changed_is_refused(monkeypatch):
    monkeypatch.setattr(suite, "stored_optima", lambda: {"hydro": STORED["hydro"] | {"objective": 1.0}})
    with pytest.raises(gridgap.InputError, match="not the one that was proven"):
        gridgap.compare(suite=True)


@pytest.mark.slow
def test_the_suite_ranks_methods_without_solving(monkeypatch):
    monkeypatch.setattr("gridgap.models.solve.optima.OptimumSolver.solve", None)
    study = gridgap.compare(methods=["random", "pso"], suite=True, runs=2, budget=1000, out="study")
    first, second = study.to_dict()["ranking"]
    assert (first["method"], second["method"]) == ("pso", "random")
    assert 1 > first["targets_reached"] > second["targets_reached"]
    assert {path.stem for path in Path("study/figures").iterdir()} == {
        "targets-overall",
        "critical-difference",
    }
    assert reported("study")["ranking"] == [first, second]


def test_a_study_of_an_earlier_version_goes_on_in_that_version(no_figures, monkeypatch):
    asked = {"methods": ["trial"], "suite": True, "out": "study"}
    monkeypatch.setattr("gridgap.api.published", lambda result, *_: result)
    monkeypatch.setattr(
        suite, "stored_optima", lambda: {name: STORED[name] for name in ("on-off", "two-sided")}
    )
    with monkeypatch.context() as earlier:
        earlier.setattr(suite, "SUITE_VERSION", 1)
        gridgap.compare(**asked)
    assert len(gridgap.compare(**asked).cases) == 1
    assert len(gridgap.compare(**asked, overwrite=True).cases) == 2

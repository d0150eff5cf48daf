"""A script's own search as a method. Its runs are held against the script itself, run here with the same seed."""

import json
import textwrap
from pathlib import Path

import pytest

import gridgap
from gridgap.heuristics.original.method import keeping_scripts_waiting, run_own_search
from gridgap.models.errors import InputError

HEADING = """
import os, random
import numpy as np
rng = np.random.default_rng(7)
load = rng.uniform(6, 12, 24)
def cost(x):
    return 2 * x[0] + 3 * x[1] + 20 * np.maximum(load - x[0] * x[1], 0).mean()
def anywhere():
    return [random.uniform(0, 9), random.uniform(0, 9)]
"""
CONTINUOUS = {name: {"min": 0, "max": 9, "continuous": True} for name in "ab"}
WHOLE = {name: {"min": 0, "max": 9} for name in "ab"}


def study_of(body, seed=1):
    return HEADING + textwrap.dedent(body).replace("SEED", str(seed))


def case_of(body, **model):
    Path("study.py").write_text(study_of(body), encoding="utf-8")
    return gridgap.load({"model": {"script": "study.py", **model}})


def costs_when_run_alone(body, seed):
    """Of each call of `cost`, in order."""
    costs = []
    noting = "def cost(x):\n    costs.append(unnoted(x))\n    return costs[-1]\ndef unnoted(x):"
    exec(study_of(body, seed).replace("def cost(x):", noting), {"costs": costs})
    return costs


def own_runs(problem, *seeds):
    with keeping_scripts_waiting():
        return [run_own_search(problem, "original", seed) for seed in seeds]


@pytest.mark.slow
def test_a_librarys_search_is_a_default_method_with_no_budget(no_figures):
    body = """
        from scipy.optimize import differential_evolution
        differential_evolution(cost, [(0, 9), (0, 9)], seed=SEED, maxiter=4, polish=False)
    """
    problem = case_of(body)
    study = gridgap.compare(problem, runs=2, seed=3, budget=20, out="study")
    runs = study.cases[0].runs
    assert list(runs) == ["original", "ga", "pso", "random", "trial"]
    for run in runs["original"]:
        costs = costs_when_run_alone(body, run.seed)
        assert run.evaluations == len(costs) == 150
        assert run.own_search.returned_objective == pytest.approx(min(costs), rel=1e-12)
        assert run.trace[-1] == (costs.index(min(costs)) + 1, pytest.approx(min(costs), rel=1e-12))

    methods = Path("study/methods.md").read_text(encoding="utf-8")
    assert (
        "original (set by the script: maxiter 4, polish False; left to the library: strategy best1bin"
        in methods
    )
    assert "all but original within 20 evaluations a run" in methods
    assert "stopped by its own rule, after 150 evaluations a run" in methods

    resumed = gridgap.compare(problem, runs=2, seed=3, budget=20, out="study")
    assert json.dumps(resumed.to_dict()["runs"]) == json.dumps(study.to_dict()["runs"])


@pytest.mark.slow
@pytest.mark.parametrize("can_fork", [True, False])
def test_a_swarm_is_drawn_afresh_and_its_data_and_files_stay(can_fork):
    """A process with a second thread is not forked, as none is on Windows."""
    body = f"""
        import threading
        if not {can_fork}:
            threading.Thread(target=threading.Event().wait, daemon=True).start()
        with open("starts.log", "a") as log:
            log.write("x")
        swarm = rng.uniform(0, 9, (10, 2))
        def simulate(x, plot=False):
            return {{"cost": cost(x), "hourly": load * x[0]}}
        for step in range(3):
            best = min(swarm, key=lambda x: simulate(x)["cost"])
            swarm = (swarm + best) / 2
            with open("progress.txt", "a") as progress:
                progress.write("a step")
        os.remove("result.txt")
        np.savetxt("result.txt", simulate(best, plot=True)["hourly"])
        input("Press Enter")
    """
    Path("result.txt").write_text("published")
    problem = case_of(body, function="simulate", variables=CONTINUOUS)
    starts = len(Path("starts.log").read_text())
    runs = own_runs(problem, 0, 1, 2, 1)
    assert [(run.evaluations, run.error) for run in runs] == [(30, None)] * 4
    assert len({run.trace[0] for run in runs}) == 3 and runs[1].trace == runs[3].trace
    assert (runs[1].own_search.seeded_from, runs[1].own_search.why_called) == ("study.py, line 16", "")
    assert Path("result.txt").read_text() == "published" and not Path("progress.txt").exists()
    if can_fork:
        assert len(Path("starts.log").read_text()) - starts == 2


@pytest.mark.slow
def test_nested_loops_run_once():
    """Only a = 4 and b = 3 meet the whole load, at 2 × 4 + 3 × 3 = 17. The loops go past the case's range for a."""
    body = "print(min(cost([a, b]) for a in (0, 4, 12) for b in (0, 3)))"
    study = gridgap.compare(case_of(body, function="cost", variables=WHOLE), methods="original", runs=3)
    [run] = study.cases[0].runs["original"]
    assert (run.evaluations, run.design, run.objective, run.own_search.outside) == (
        6,
        {"a": 4, "b": 3},
        17,
        2,
    )
    assert study.to_dict()["settings"]["methods"][0]["runs"] == 1


SEARCHES = {
    "a function that counts for the search": (
        """
        calls = 0
        def score(x):
            global calls
            calls += 1
            return cost(x)
        random.seed(SEED)
        while calls < 20:
            score(anywhere())
        """,
        {"why_called": "it changes values that the search may read", "other_problem": ""},
    ),
    "a second search with another argument": (
        """
        def score(x, factor, generation):
            return factor * cost(x)
        random.seed(SEED)
        for factor in (1, 2):
            for generation in range(20):
                score(anywhere(), factor, generation)
        """,
        {"why_called": "", "other_problem": "study.py, line 16"},
    ),
    "a second search with another global": (
        """
        def score(x):
            return factor * cost(x)
        random.seed(SEED)
        for factor in (1, 2):
            for generation in range(20):
                score(anywhere())
        """,
        {"why_called": "the script changes what it reads", "other_problem": "study.py, line 16"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("body", "record"), SEARCHES.values(), ids=SEARCHES)
def test_the_first_search_alone_is_counted(body, record):
    [run] = own_runs(case_of(body, function="score", variables=CONTINUOUS), 5)
    assert (run.evaluations, run.error) == (20, None)
    assert run.objective == pytest.approx(min(costs_when_run_alone(body, 5)[:20]), rel=1e-12)
    assert record.items() <= vars(run.own_search).items()


@pytest.mark.slow
def test_a_constraint_gets_the_value_that_the_objective_has_left():
    body = """
        from scipy.optimize import minimize
        def noting(x):
            global supply
            supply = x[0] * x[1]
            return cost(x)
        limit = {"type": "ineq", "fun": lambda x: [supply - 12, 8 - x[0]]}
        supply = 25
        minimize(noting, [5, 5], method="COBYLA", bounds=[(0, 9), (0, 9)], constraints=limit, options={"maxiter": 20})
    """
    [run] = own_runs(case_of(body), 1)
    assert run.own_search.why_called == "it changes values that the search may read"
    assert run.objective in costs_when_run_alone(body, 1)


@pytest.mark.slow
def test_a_search_that_breaks_off_has_failed():
    body = """
        for step in range(9):
            cost(anywhere()) * (1 / (step - 4))
    """
    for run in own_runs(case_of(body, function="cost", variables=CONTINUOUS), 0, 1):
        assert run.evaluations == 5 and "line 12: ZeroDivisionError" in run.error


@pytest.mark.parametrize(
    ("methods", "message"), [("original", "has no model.script"), ("original(seed=1)", "takes no others")]
)
def test_what_it_cannot_do_is_refused(methods, message):
    problem = gridgap.load({"model": {"function": lambda x: x[0], "variables": WHOLE}})
    with pytest.raises(InputError, match=message):
        gridgap.compare(problem, methods=methods)

"""A user's function that is only called: its proofs, its calls, its outputs, and what it may do wrong."""

import json
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import pytest
from support.cases import bare, profile, write_case
from support.formats import reported
from support.processes import dask_cluster, wait_until

import gridgap

GRID = {"a": {"max": 9}, "b": {"min": -2, "max": 5}}
#: The least cost with `short` at most 0 is 3 × 4 + 5 = 17: b is the cheaper, and 2a + b must reach 13.
SCRIPT = """
from prices import EACH

def scores(x):
    with open("calls.txt", "a") as calls:
        calls.write(f"{x.tolist()}\\n")
    print("scoring")
    a, b = x
    x[:] = 0
    {more}
    return {"cost": EACH[0] * a + EACH[1] * b, "short": max(13 - 2 * a - b, 0), "=size<": a + b, "hours": [1, 2]}
"""


def scripted(more="", **keys):
    Path("own").mkdir(exist_ok=True)
    Path("own/prices.py").write_text("EACH = [float(word) for word in open('prices.txt').read().split()]")
    Path("own/prices.txt").write_text("3 1")
    Path("own/mine.py").write_text(SCRIPT.replace("{more}", more))
    model = {
        "function": "mine.py:scores",
        "variables": GRID,
        "limits": {"short": {"max": 0}},
        "record": False,
    }
    return write_case({"model": model | keys}, "own/case.toml")


def called(function, variables=GRID, **keys):
    return {"model": {"function": function, "variables": variables, "record": False} | keys}


def calls():
    return Counter(Path("own/calls.txt").read_text().splitlines())


def command(*words):
    return subprocess.run([sys.executable, "-m", "gridgap", *words], capture_output=True, text=True)


@pytest.mark.slow
def test_a_script_gets_the_whole_comparison_and_one_call_for_each_design():
    Path("found.csv").write_text("method,a,b\ntheirs,9,5\n")
    done = command(
        "compare",
        scripted(),
        "--runs",
        "3",
        "--budget",
        "60",
        "--workers",
        "2",
        "--import",
        "found.csv",
        "--out",
        "study",
        "--json",
    )
    printed = json.loads(done.stdout)
    assert (printed["rule"]["status"], printed["rule"]["design"], printed["rule"]["cost"]) == (
        "optimal",
        {"a": 4, "b": 5},
        17,
    )
    assert printed["foresight"] is None and {
        run["evaluations"] for run in printed["runs"] if run["method"] == "ga"
    } == {60}
    # The first design and the best are called twice, and each of the three reported designs once more for its series.
    assert len(calls()) == 80 and calls().total() <= 80 + 2 + 3
    page = Path("study/report.html").read_text(encoding="utf-8")
    assert "=size&lt;" in page and "oresight" not in page and "ispatch" not in page
    shutil.rmtree("own")
    assert reported("study")["runs"] == printed["runs"]


def test_a_resume_calls_nothing_again_and_notices_a_changed_neighbour(no_figures):
    case = scripted("import time; time.sleep(0.01)")
    stopped = gridgap.solve(case, time_limit=0.3, out="study")
    assert (stopped.status, stopped.lower_bound) == (
        "best_known",
        None,
    ) and "Scoring all 80" in stopped.advice
    assert gridgap.solve(case, out="study").status == "optimal"
    assert sum(count > 1 for count in calls().values()) <= 4
    Path("own/prices.py").write_text("EACH = [3.0, 1.0]")
    with pytest.raises(gridgap.InputError, match="a different study"):
        gridgap.solve(case, out="study")


def test_steps_are_exact_and_a_maximum_is_found():
    seen = set()
    case = called(
        lambda x: seen.add(x[0]) or {"profit": x[0] * (0.6 - x[0])},
        {"a": {"min": 0.1, "max": 1.05, "step": 0.1}},
        maximise=True,
    )
    study = gridgap.compare(case, ["ga", "pso", "random", "trial"], runs=2, budget=40)
    assert (study.rule.design, study.rule.scores["profit"], study.rule.objective) == ({"a": 0.3}, 0.09, -0.09)
    assert sorted(seen) == [k / 10 for k in range(1, 11)]
    with pytest.raises(gridgap.InputError, match=r"in steps of 0\.1"):
        gridgap.load(case).evaluate([[0.25]])


def test_without_a_proof_the_gaps_are_at_least_and_the_best_run_is_the_reference():
    case = called(
        lambda x: 1 + ((x - 0.3) ** 2).sum(), {name: {"max": 1, "continuous": True} for name in "ab"}
    )
    study = gridgap.compare(case, ["pso"], runs=2, budget=300, time_limit=0, out="study")
    assert (study.rule.status, study.rule.objective) == ("best_known", study.runs.objective.min())
    assert study.to_dict()["at_least"]["search_gap"] and "≥" in Path("study/tables/summary.md").read_text(
        encoding="utf-8"
    )
    assert gridgap.report("study").rule.objective == study.rule.objective
    assert gridgap.solve(case, time_limit=1).objective == pytest.approx(1, abs=1e-8)
    with pytest.raises(gridgap.InputError, match="no optimum with foresight"):
        gridgap.solve(case, "foresight")


@pytest.mark.parametrize(("objectives", "sign"), [("left,right", 1), ("left,max:right", -1)])
def test_a_front_of_any_two_scores_equals_the_undominated_designs(objectives, sign):
    def both(x):
        return {"left": x[0] + 0.1 * x[1], "right": sign * ((x[0] - 6) ** 2 - 20)}

    front = gridgap.front(
        called(both, objective="left"), objectives, ["nsga2"], runs=2, budget=100, out="front"
    )
    assert sorted(design["a"] for design in front.exact.design) == list(range(7))
    assert set(front.exact.status) == {"optimal"} and reported("front") == front.to_dict()


@pytest.mark.parametrize("no_number", [float("inf"), -float("inf"), float("nan")])
def test_a_design_whose_second_score_is_not_finite_is_not_on_the_front(no_number):
    def both(x):
        return {"left": x[0] + 0.1 * x[1], "right": (x[0] - 4) ** 2 if x[0] > 0 else no_number}

    front = gridgap.front(called(both, objective="left"), ["left", "right"])
    assert sorted(design["a"] for design in front.exact.design) == [1, 2, 3, 4]
    assert set(front.exact.status) == {"optimal"}


def test_a_published_design_is_audited_and_a_limit_swept():
    problem = gridgap.load(
        scripted(), {"claims": [{"design": {"a": 10, "b": 0}, "cost": "30.0", "short": 2}]}
    )
    audit = gridgap.audit(problem, out="audit")
    assert audit.claims.verdict.tolist() == ["agrees", "differs"]
    assert audit.designs[0]["search_gap"] == pytest.approx(13 / 17)
    assert gridgap.sweep(problem, {"model.limits.short.max": [0, 4]}, out="sweep").points.cost.tolist() == [
        17,
        11,
    ]


def test_failures_are_infeasible_counted_and_placed():
    solution = gridgap.solve(scripted("1 / int(a - 4); b = b if a != 5 else float('nan')"))
    assert (solution.status, solution.design) == ("optimal", {"a": 6, "b": 1})
    assert (
        "16 of the 80" in solution.warnings[-1]
        and "mine.py, line 10: ZeroDivisionError" in solution.warnings[-1]
    )
    with pytest.raises(gridgap.InputError, match=r"each of the first \d+ designs.*line 10: KeyError"):
        gridgap.load(scripted("{}[1]"))


def test_two_answers_for_one_design_are_never_optimal():
    rng = np.random.default_rng(0)
    solution = gridgap.solve(called(lambda x: x.sum() + (x[0] == 0) * rng.random()))
    assert solution.status == "best_known" and "two answers" in solution.warnings[-1]


@pytest.mark.parametrize(
    ("deed", "said"),
    [
        ("__import__('os')._exit(7)", "exit status 7"),
        ("__import__('os').abort()", "crashed|exit status"),
        ("__import__('time').sleep(60)", "no answer within 1 s"),
    ],
)
def test_one_that_stops_ends_in_a_clear_error_and_leaves_no_process(deed, said):
    before = set(psutil.Process().children(recursive=True))
    with pytest.raises(gridgap.InputError, match=f"({said}).*design"):
        gridgap.solve(scripted(f"if a == 0: {deed}", call_limit_s=1))
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_hung_function_does_not_outlive_a_killed_gridgap():
    case = scripted("__import__('time').sleep(600)")
    with subprocess.Popen([sys.executable, "-m", "gridgap", "solve", case]) as process:
        wait_until(Path("own/calls.txt").exists)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert children
    wait_until(
        lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children)
    )


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_an_octave_function_that_prints_and_fails():
    Path("mine.m").write_text(
        "function s = mine(x)\nshort = max(13 - 2 * x(1) - x(2), 0)\nif x(1) == 0, error('none'); end\n"
        "s.cost = 3 * x(1) + x(2); s.short = short; s.hours = 1:3;\n"
    )
    solution = gridgap.solve(called("mine.m", limits={"short": {"max": 0}}))
    assert (solution.status, solution.cost) == (
        "optimal",
        17,
    ) and "mine.m, line 3: none" in solution.warnings[-1]


@pytest.mark.parametrize(
    "reply", ["f'{a + b} {a}'", "f'total={a + b}, first={a}'", "json.dumps({'total': a + b, 'first': a})"]
)
def test_any_program_takes_a_line_and_gives_a_line(reply):
    loop = "import json, sys\nfor line in sys.stdin:\n a, b = map(float, line.split()); print('hello')"
    loop += f"; print({reply}, flush=True)"
    model = {"command": [sys.executable, "-c", loop], "variables": GRID, "scores": ["total", "first"]}
    assert gridgap.solve({"model": model | {"limits": {"first": {"min": 3}}}}).design == {"a": 3, "b": -2}


def test_a_cluster_scores_the_designs():
    with dask_cluster() as (address, _):
        study = gridgap.compare(
            called(lambda x: abs(x - 2).sum() + 1), ["ga"], runs=2, budget=50, scheduler=address
        )
    assert (study.rule.status, study.rule.design) == ("optimal", {"a": 2, "b": 2})


def test_init_writes_a_case_and_check_finds_where_a_function_differs():
    Path("mine.py").write_text("def cost(x):\n    s = x[0]\n    return 5 * s + (s == 9)\n")
    assert command("init", "--function", "mine.py:cost").returncode == 0
    assert gridgap.load("case.toml").variables == ["s"]
    case = write_case(bare([1, 1], sources={"s": profile(1, {"max": 9}, capital=5)}), "system.toml")
    [row] = json.loads(command("check", case, "--against", "mine.py:cost", "--json").stdout)["against"][
        "differences"
    ]
    assert (row["design"], row["in_case"], row["in_function"], row["differing"]) == ({"s": 9}, 45, 46, 1)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"model.objective": "cots"}, 'Did you mean "cost"'),
        ({"model.variables.a": {"max": 1, "stpe": 2}}, 'Did you mean "step"'),
        ({"model.variables.a.max": 1.5}, "whole numbers"),
        ({"model.function": "mine.py:score"}, 'Did you mean "scores"'),
        ({"model.function": "prices.txt"}, "must be"),
        ({"model.function": "no.such:thing"}, "ModuleNotFoundError"),
        ({"model.function": None, "model.command": "no-such-program"}, "cannot be found"),
        ({"battery.units": 1}, "cannot stand beside"),
    ],
)
def test_bad_tables_are_explained(change, said):
    with pytest.raises(gridgap.InputError, match=said):
        gridgap.load(scripted(), change)

"""A run reports every setting that it had, and none that it ignored."""

import csv
import json
import shutil
import subprocess
from functools import partial, wraps
from pathlib import Path

import pytest
import scipy.optimize
from support.cases import bare, profile, village
from support.formats import reported

import gridgap

#: Each unit costs 10 and gives 1 kW, so three meet the load. The two counts have 8 and 16 values: 3 and 4 bits.
SOURCES = {"a": profile(1, {"max": 7}, capital=10), "b": profile(1, {"max": 15}, capital=20)}
CASE = bare([3, 3], sources=SOURCES) | {"reliability": {"max_elf": 0}}


def settings_of(methods, case=CASE, budget=120):
    runs = gridgap.compare(case, methods, runs=1, budget=budget).runs
    assert runs.error.isna().all()
    return list(runs.settings)


def test_the_genetic_algorithm_reports_only_the_operators_that_it_used():
    real, binary = settings_of("ga(crossover=0),ga(selection=roulette,encoding=binary,elite=2)")
    shared = {"population": 48, "unique": True}
    assert real == shared | {
        **{"selection": "tournament", "tournament": 2, "encoding": "real", "elite": "all"},
        **{"crossover": 0, "mutation": 1 / 2, "mutation_eta": 20},
    }
    assert binary == shared | {
        **{"selection": "roulette", "encoding": "binary", "bits": 7, "elite": 2},
        **{"crossover": 0.9, "mutation": 1 / 7},
    }


def test_the_swarm_reports_the_iterations_over_which_its_inertia_falls():
    assert [used["iterations"] for used in settings_of("pso,pso(iterations=9)")] == [3, 9]  # 120 / 48 is 2.5


def test_trial_and_error_reports_the_rules_of_thumb_that_apply():
    assert settings_of("trial,trial(tries=[{a=3,b=0}])") == [
        {"max_tries": 60, "energy_margin": 1.5},
        {"tries": "a list of 1"},
    ]
    assert list(settings_of("trial", village())[0]) == ["max_tries", "energy_margin", "battery_hours"]


def test_scipy_is_reported_as_it_was_called(monkeypatch):
    calls, evolve = [], scipy.optimize.differential_evolution

    @wraps(evolve)
    def spy(function, **arguments):
        calls.append(arguments)
        return evolve(function, **arguments)

    monkeypatch.setattr(scipy.optimize, "differential_evolution", spy)
    [used] = settings_of("scipy:differential_evolution(popsize=5)")
    passed = {
        name: value for name, value in calls[0].items() if name not in ("bounds", "rng", "seed", "callback")
    }
    assert passed.items() <= used.items()
    assert (used["polish"], used["tol"], used["popsize"]) == (False, 0, 5)
    assert (used["strategy"], used["recombination"]) == ("best1bin", 0.7)  # the defaults in SciPy's manual


def test_a_local_method_of_scipy_reports_the_tolerances_in_force():
    [used] = settings_of("scipy:Powell(tol=0.1,options={xtol=0.2,ftol=0.3,unknown=1})")
    assert used == {"options": {"xtol": 0.2, "ftol": 0.3}, "x0": "uniformly random"}


@pytest.mark.parametrize("budget", [7, 600])
def test_mealpy_reports_the_mode_that_ran_and_the_settings_that_were_read(budget):
    tournament, roulette = settings_of("mealpy:GA,mealpy:GA(selection=roulette,k_way=0.3)", budget=budget)
    assert (tournament["pop_size"], tournament["pc"], tournament["k_way"]) == (50, 0.95, 0.2)
    assert roulette["selection"] == "roulette" and "k_way" not in roulette
    assert tournament["mode"] == "swarm"


def test_pymoo_reports_its_operators_and_how_it_met_the_limits():
    ga, de, cma = settings_of("pymoo:GA,pymoo:DE(CR=0.9),pymoo:CMAES")
    assert (ga["pop_size"], ga["limits"]) == (100, "as a constraint")
    assert ga["crossover"].startswith("SBX (n_parents=2") and "eta=15" in ga["crossover"]
    assert (de["CR"], de["F"], de["crossover"]) == (0.9, 0.5, "bin")
    assert (cma["pop_size"], cma["limits"]) == (6, "as a penalty")  # Hansen's 4 + floor(3 ln 2)
    assert "incpopsize" not in cma  # which only a restart would use


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("ga", "encoding=binary,crossover_eta=30"),
        ("trial", "max_tries=9,tank_hours=1"),
        ("scipy:direct", "eps=0.1,f_min_rtol=0.5"),
        ("mealpy:SingleGA", "pc=0.5,pm=0.1"),
        ("mealpy:BSA", "c1=1.0,fc=0.1"),
        ("mealpy:ABC", "n_limits=5,mode=single"),
        ("pymoo:NelderMead", "n_sample_points=5,init_simplex_scale=0.5"),
    ],
)
def test_a_setting_that_is_left_out_makes_no_difference(name, given):
    effective, ignored = given.split(",")
    methods = {"both": f"{name}({given})", "one": f"{name}({effective})"}
    runs = gridgap.compare(village(), methods, runs=1, budget=250).cases[0].runs
    [both], [one] = runs.values()
    assert both.trace == one.trace != []
    assert effective.partition("=")[0] in both.settings.values
    assert both.settings.ignored == [ignored.partition("=")[0]]


def climb(bounds, evaluate, rng=None, step=0.25, weights=(1, 2), limit=float("inf"), **more):
    evaluate(bounds[:, 1])


def test_a_users_method_reports_its_defaults_and_what_it_was_given():
    assert settings_of({"mine": partial(climb, step=0.5, rule=max)}) == [
        {"step": 0.5, "weights": [1, 2], "limit": "inf", "rule": "max"}
    ]


def test_the_settings_are_in_the_methods_the_table_and_the_json_and_are_saved(no_figures):
    methods = {"mine": "ga(selection=roulette,tournament=5)", "de": "scipy:differential_evolution"}
    vary = {"sources.b.units": [{"max": 15}, 0]}
    gridgap.sweep(CASE, vary, methods, runs=2, budget=50, dispatch="rule", out="study")
    result = reported("study")
    paragraph = Path("study/methods.md").read_text(encoding="utf-8")
    assert "set by gridgap: maxiter 51, tol 0, polish False" in paragraph
    assert "mutation 0.5 or 1," in paragraph
    assert "tournament" not in paragraph and "PSO" not in paragraph
    assert "mine was given tournament, which had no effect" in Path("study/report.html").read_text("utf-8")

    with Path("study/tables/settings.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["Setting"], row["Value"], row["Set by"], row["Cases"]) for row in csv.DictReader(file)]
    assert ("selection", "roulette", "user", "all") in rows
    assert ("mutation", "1.0", "gridgap", "sources.b.units = 0") in rows
    assert ("popsize", "15", "library", "all") in rows
    assert [row["setting"] for row in result["method_settings"]] == [row[0] for row in rows]
    assert result["points"][0]["runs"][-1]["settings"]["polish"] is False
    if shutil.which("pdflatex"):
        subprocess.run(
            ["pdflatex", "-halt-on-error", "study/tables/all.tex"], capture_output=True, check=True
        )


def test_a_front_reports_its_settings(no_figures):
    case = CASE | {"reliability": {"max_elf": 1}}
    gridgap.front(case, "cost,lpsp", "nsga2,pymoo:NSGA3", points=2, runs=1, budget=60, out="study")
    rows = reported("study")["method_settings"]
    used = {(row["method"], row["setting"]): (row["value"], row["set_by"]) for row in rows}
    assert used["nsga2", "mutation"] == (0.5, "gridgap")
    assert used["pymoo:NSGA3", "pop_size"] == (48, "gridgap")
    assert "48 evenly spaced" in Path("study/tables/settings.md").read_text(encoding="utf-8")


def test_a_study_saved_without_settings_says_so(no_figures):
    shutil.copytree(Path(__file__).parents[1] / "comparison/saved-format-3", "study")
    gridgap.report("study")
    paragraph = Path("study/methods.md").read_text(encoding="utf-8")
    assert "ga (population 48" in paragraph and "runs of ga, trial were saved without" in paragraph
    assert json.loads(Path("study/results.json").read_text(encoding="utf-8"))["method_settings"] == []


def test_no_runs_are_claimed_for_an_infeasible_case():
    gridgap.sweep(CASE, {"load.power_kw": [[99, 99]]}, "ga", dispatch="rule", out="study")
    paragraph = Path("study/methods.md").read_text(encoding="utf-8")
    assert "No method was run" in paragraph and "ran 30 times" not in paragraph

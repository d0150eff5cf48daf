"""Scripts as cases, each in processes of its own. The optima are worked out by hand."""

import json
import textwrap
import tomllib
from pathlib import Path

import pytest
from support.files import write

import gridgap
from gridgap.data.templates.script_case import draft_script_case

#: An optimiser that takes no time to import.
PYSWARM = "def pso(func, lb, ub, ieqcons=(), f_ieqcons=None, args=(), kwargs=None): return func(lb)"
TWO_SIZES = {"a": {"max": 9}, "b": {"min": 1, "max": 9}}


@pytest.fixture(autouse=True)
def pyswarm(own_folder):
    write({"pyswarm.py": PYSWARM})


def script(text, name="study.py"):
    Path(name).write_text(textwrap.dedent(text), encoding="utf-8")
    return name


@pytest.mark.slow
def test_an_optimisers_call_gives_the_whole_problem():
    """3 × 4 = 12 costs 2 × 4 + 3 × 3 = 17, and 6 × 2 costs 18."""
    study = script("""
        import tempfile
        from pathlib import Path
        from scipy.optimize import NonlinearConstraint, differential_evolution

        def main(folder):
            def cost(x, price):
                panels, packs = x
                return price * panels + float(Path(folder, "price").read_text()) * packs

            def supply(x):
                return x[0] * x[1]

            try:
                differential_evolution(
                    cost, [(0, 9.5), (1, 9)], (2,), integrality=True, workers=-1,
                    constraints=NonlinearConstraint(supply, 12, float("inf")),
                )
            except BaseException:
                Path("caught").touch()

        if __name__ == "__main__":
            with tempfile.TemporaryDirectory(dir=".") as folder:
                Path(folder, "price").write_text("3")
                main(folder)
            Path("finished").touch()
    """)
    problem = gridgap.load(study)
    report = problem.report()
    assert report["variables"] == {"panels": [0, 9], "packs": [1, 9]}
    assert report["limits"] == {"model.limits.supply.min": 12} and report["compiled"]
    solution = gridgap.solve(problem)
    assert (solution.status, solution.objective, solution.design) == (
        "optimal",
        17,
        {"panels": 4, "packs": 3},
    )
    assert not Path("caught").exists() and not Path("finished").exists()


def test_a_named_function_gets_its_other_arguments_from_the_first_call():
    script(
        """
        class Plant:
            def cost(self, prices, panels, packs=0, *, target):
                if panels > 8:
                    exit("Too many.")
                return sum(prices[:panels]) + abs(packs - target)
        """,
        "plant.py",
    )
    script("""
        from plant import Plant
        for panels in range(1, 5):
            Plant().cost([5, -2, -1, 4] + [1] * 9, panels, target=2.5)
    """)
    variables = {"panels": {"min": 1, "max": 9}, "packs": {"max": 4, "step": 0.5}}
    problem = gridgap.load({"model": {"script": "study.py", "function": "cost", "variables": variables}})
    solution = gridgap.solve(problem)
    assert (solution.status, solution.objective, solution.design) == (
        "optimal",
        2,
        {"panels": 3, "packs": 2.5},
    )
    assert "plant.py, line 5: it called exit (Too many.)" in solution.warnings[-1]


def notebook(*cells, outputs=()):
    listed = [{"cell_type": "code", "source": textwrap.dedent(cell), "outputs": outputs} for cell in cells]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "# A study"}, *listed]})


@pytest.mark.slow
def test_a_notebook_is_a_study_that_resumes_and_notices_a_change(no_figures):
    cells = [
        "%matplotlib inline\n!pip install nothing\n%run prices.ipynb\n%run load.py 3",
        "from pyswarm import pso\ndef cost(x):\n    panels, packs = x\n    return PRICE * abs(panels - LOAD) + packs",
        "%%time\nif False: await nothing\nopen('runs', 'a').write('.')\npso(cost, [0, 1], [9, 9])",
        "%%R\nx <- 1",
    ]
    write(
        {
            "study.ipynb": notebook(*cells),
            "prices.ipynb": notebook("PRICE = float(open('price.txt').read())"),
            "load.py": "import sys\nLOAD = int(sys.argv[1])",
            "price.txt": "2",
        }
    )
    effort = {"runs": 1, "budget": 20, "workers": 1, "out": "out"}
    study = gridgap.compare("study.ipynb", "random", **effort)
    assert study.rule.status == "optimal" and study.rule.objective == pytest.approx(1, rel=1e-3)

    runs = Path("runs").read_text()
    assert gridgap.report("out").runs.equals(study.runs) and Path("runs").read_text() == runs
    write({"study.ipynb": notebook(*cells, outputs=["It has been run since."])})
    assert gridgap.compare("study.ipynb", "random", **effort).rule.seconds == study.rule.seconds
    write({"price.txt": "2.0"})
    with pytest.raises(gridgap.InputError, match=r"price\.txt"):
        gridgap.compare("study.ipynb", "random", **effort)


@pytest.mark.slow
def test_a_later_call_is_told_of_and_can_be_chosen_and_changed():
    study = script("""
        import sys
        from pyswarm import pso
        for price in map(float, sys.argv[1:]):
            pso(lambda x: price * x[0], [1], [9], [lambda x: x[0] - 2])
    """)
    problem = gridgap.load(study, {"model.arguments": ["2", "5"]})
    assert "may call an optimiser again, at study.py, line 5" in problem.warnings[0]
    changes = {"model.call": 2, "model.variables.x1.continuous": False, "model.limits.constraint.min": 0.5}
    problem = gridgap.load(study, {"model.arguments": ["2", "5"], **changes})
    assert not problem.warnings and gridgap.solve(problem).objective == 15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("load = np.random.default_rng().random(); pso(lambda x: x[0] * load, [0], [1])", "another problem each time"),
        ("pso(lambda x: x[0], [np.random.random()], [1])", "another problem each time.*ranges or the limits"),
        ("sys.exit('No data.') if len(sys.argv) < 2 else 0", r"exits at study.py, line 2.*model.arguments.*No data"),
        ("print('Nothing to do.')", "ends without calling an optimiser.*Nothing to do"),
        ("pso(lambda x: x[0], [1], [0])", "a range for x1 that holds no number"),
        ("pso(lambda x: x[0], [0], [np.inf])", "no finite range for x1"),
        ("def f(a, b): return a\nfor a in range(9): f(a, 1)", "calls f at study.py, line 3.*init --script"),
    ],
)  # fmt: skip
def test_a_script_that_gives_no_problem_is_refused_with_the_reason(text, said):
    with pytest.raises(gridgap.InputError, match=said):
        gridgap.load(script(f"import sys, numpy as np; from pyswarm import pso\n{text}"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "said"),
    [("cost(a, 1, price)", "passes cost another price"), ("cost(a, 1)", "Something that cost reads changes")],
)
def test_it_is_told_if_later_calls_have_another_problem(call, said):
    script(f"""
        def cost(a, b, price=None):
            return a * (price or PRICE) + b
        for PRICE in (2, 3):
            for a in range(3):
                price = PRICE
                {call}
        open("results.txt", "w")
    """)
    problem = gridgap.load({"model": {"script": "study.py", "function": "cost", "variables": TWO_SIZES}})
    assert said in problem.warnings[0] and not Path("results.txt").exists()
    assert gridgap.simulate(problem, {"a": 4, "b": 3})["objective"] == 11


@pytest.mark.slow
def test_a_search_by_hand_is_drafted_even_in_a_pool():
    study = script("""
        from multiprocessing import Pool
        import numpy as np

        TABLE, LOW, HIGH = np.arange(12.0).reshape(6, 2), [0, 5], [40, 25]

        def step(level, made):
            return level + made

        def simulate(table, x):
            pv, battery = x
            return sum(step(battery, pv * hour) for hour in range(24)), battery

        def score(x):
            return simulate(TABLE, x)

        def main():
            with Pool(2) as pool:
                swarm = np.random.uniform(LOW, HIGH, (30, 2))
                for x in swarm:
                    npc, lpsp = pool.apply(simulate, (TABLE, x))

        main()
    """)
    text, _ = draft_script_case(Path("case.toml"), Path(study), None, {})
    model = tomllib.loads(text)["model"]
    assert (model["function"], model["vector"]) == ("simulate", "x")
    assert list(model["variables"]) == ["pv", "battery"] and model["variables"]["pv"]["continuous"]
    Path("case.toml").write_text(text)
    assert gridgap.simulate("case.toml", {"pv": 10, "battery": 10})["objective"] == 240 + 2760


@pytest.mark.slow
def test_a_moved_file_and_a_hidden_module_are_mended_and_told():
    write({"data/load.txt": "4", "plant.py": "def cost(x): return abs(x[0] - LOAD)"})
    study = script(r"""
        import plant as pso
        from pyswarm import pso
        import numpy as np, plant
        plant.LOAD = float(np.loadtxt(r"C:\Users\me\Load.txt"))
        pso(pso.cost, [0], [9])
    """)
    problem = gridgap.load(study)
    assert "reads data/load.txt" in problem.warnings[0] and "hides the module plant" in problem.warnings[1]
    assert gridgap.simulate(problem, {"x1": 1})["objective"] == 3
    write({"old/load.txt": "5"})
    with pytest.raises(gridgap.InputError, match=r"Load\.txt not found.*model\.files"):
        gridgap.load(study)


@pytest.mark.slow
def test_a_further_function_gives_a_limit():
    script("""
        def cost(x, price):
            return price * x[0] + 3 * x[1], x[0]
        supply = lambda a, b: a * b
        print(min(cost([a, b], 2) for a in range(10) for b in range(1, 10) if supply(a, b) >= 12))
    """)
    model = {"script": "study.py", "function": "cost", "also": ["supply"], "scores": ["cost", "panels"]}
    problem = gridgap.load({"model": model | {"variables": TWO_SIZES, "limits": {"supply": {"min": 12}}}})
    assert problem.report()["compiled"] and not problem.warnings
    study = gridgap.compare(problem, "original", workers=1)
    assert study.rule.objective == 17 == study.runs.objective.min()


@pytest.mark.slow
def test_the_bundled_script_with_the_manuals_case_has_the_optimum_of_its_own_functions():
    """Against the script's functions on the optimum's neighbours."""
    root = Path(__file__).resolve().parents[3]
    page = (root / "docs/your-script.md").read_text(encoding="utf-8")
    write(
        {
            "lodge.py": (root / "data/cases/lodge.py").read_text(),
            "case.toml": page.split("```toml")[1].split("```")[0],
        }
    )
    problem = gridgap.load("case.toml")
    assert problem.report()["variables"] == {"modules": [0, 200], "packs": [0, 120]}
    best = gridgap.solve(problem)
    assert best.status == "optimal"
    for name in best.design:
        smaller = gridgap.simulate(problem, best.design | {name: best.design[name] - 1})
        assert smaller["generator_share"] > 0.05 or smaller["annual_cost"] > best.objective


@pytest.mark.slow
def test_a_penalty_that_grows_in_a_search_with_deap_is_told_to_whoever_solves_it():
    """At the first weight, leaving 5 unserved costs 2.5, and serving it 5."""
    script("""
        from deap import base, creator
        creator.create("Fitness", base.Fitness, weights=(-1.0,))
        creator.create("Individual", list, fitness=creator.Fitness)
        toolbox = base.Toolbox()
        toolbox.register("evaluate", lambda x: (x[0] + x[1] + weight * max(5 - x[0], 0),))
        for weight in (0.5, 50):
            toolbox.evaluate(creator.Individual([1, 1]))
    """)
    solution = gridgap.solve({"model": {"script": "study.py", "variables": TWO_SIZES}})
    assert solution.objective == 3.5 and "changes between the script's calls" in solution.warnings[0]


@pytest.mark.slow
def test_it_is_told_if_pymoo_passes_fractions_that_the_function_does_not_round():
    pytest.importorskip("pymoo")
    study = script("""
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import ElementwiseProblem
        from pymoo.optimize import minimize

        class Sizing(ElementwiseProblem):
            def _evaluate(self, x, out):
                panels, packs = x
                out["F"] = round(panels) + packs

        minimize(Sizing(n_var=2, xl=0, xu=9, vtype=int), GA())
    """)
    assert "passes fractions for packs, and" in gridgap.load(study).warnings[0]

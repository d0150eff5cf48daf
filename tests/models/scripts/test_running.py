"""Scripts as cases, each in processes of its own. The optima are worked out by hand."""

import textwrap
from pathlib import Path

import gridgap


def script(text, name="study.py"):
    Path(name).write_text(textwrap.dedent(text), encoding="utf-8")
    return name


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

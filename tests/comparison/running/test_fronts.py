import json
from pathlib import Path

import numpy as np
import pytest
from support.cases import all_designs, random_problem, village
from support.formats import reported
from support.seeds import seeds

import gridgap
from gridgap.models.solve.system.problem import SECOND_SCORES
from gridgap.models.system.scores import direction


def every_point(problem, second):
    scores = problem.evaluate(all_designs(problem))
    return np.column_stack([scores.cost, direction(second) * getattr(scores, second)])[scores.feasible]


@seeds(10)
def test_the_points_are_on_the_brute_force_front_and_nothing_is_below_the_staircase(seed):
    second = SECOND_SCORES[seed % 5]
    problem = random_problem(seed, max_designs=3000, backup=seed % 5 > 1, on_off=seed % 3 == 0, more=seed % 2)
    front, true = gridgap.front(problem, [second, "cost"], points=5).to_dict(), every_point(problem, second)
    json.dumps(front, allow_nan=False)
    slack = 2e-9 * np.maximum(np.abs(true).max(axis=0, initial=0), 1)
    assert bool(front["exact"]) == bool(len(true))
    for point in front["exact"]:
        signed = np.array([point["cost"], direction(second) * point[second]])
        assert point["status"] == "optimal"
        assert not ((true <= signed + slack / 1e3).all(axis=1) & (true < signed - slack).any(axis=1)).any()
    for step in front["staircase"]:
        assert (true[true[:, 1] <= direction(second) * step[second], 0] >= step["cost"] - slack[0]).all()
    if 0 < len(front["exact"]) < 5:  # then it is the whole front
        points = np.array([[point["cost"], direction(second) * point[second]] for point in front["exact"]])
        assert all((points <= design + 2 * slack).all(axis=1).any() for design in true)


@seeds(8, 70)
def test_the_foresight_staircase_holds_for_the_rule_too(seed):
    second = ("lpsp", "elf", "co2_kg_per_year", "renewable_share")[seed % 4]
    problem = random_problem(seed, max_designs=3000, backup=True)
    front, true = (
        gridgap.front(problem, ["cost", second], dispatch="foresight", points=4),
        every_point(problem, second),
    )
    for step in front.to_dict()["staircase"]:
        assert (
            true[true[:, 1] <= direction(second) * step[second], 0] >= step["cost"] - 1e-6 * abs(step["cost"])
        ).all()
    assert all(point["status"] == "optimal" for point in front.to_dict()["exact"])


def test_heuristics_and_imports_are_measured_saved_and_resumed(monkeypatch):
    exact = gridgap.front(village(), points=3).to_dict()["exact"]
    rows = [
        ",".join(map(str, [name, *point["design"].values()]))
        for name, points in (("all", exact), ("ends", exact[::2]))
        for point in points
    ]
    Path("theirs.csv").write_text("\n".join(["method,wind,pv,battery", *rows, "none,0,0,0"]))
    asked = {"points": 3, "imports": "theirs.csv", "runs": 3, "budget": 500, "out": "study"}
    front = gridgap.front(village(), "cost,lpsp", ["nsga2", "pymoo:NSGA2", "random"], workers=2, **asked)
    summary = front.summary.set_index("method")
    assert summary.loc["all", ["median_hypervolume_ratio", "median_igd_plus"]].tolist() == pytest.approx(
        [1, 0]
    )
    # Scaled, the ends are (1, 0) and (0, 1). They enclose 0.21; the middle point adds its own rectangle.
    x, y = (
        (exact[1][key] - exact[k][key]) / (exact[2 - k][key] - exact[k][key])
        for key, k in (("cost", 2), ("lpsp", 0))
    )
    assert summary.median_hypervolume_ratio["ends"] == pytest.approx(0.21 / (0.21 + (1 - x) * (1 - y)))
    assert summary.median_igd_plus["ends"] == pytest.approx(min(1 - x, 1 - y) / 3)
    assert (summary.feasible_runs["none"], summary.median_hypervolume_ratio["none"]) == (0, 0)
    assert summary.median_hypervolume_ratio["nsga2"] > summary.median_hypervolume_ratio["random"]
    assert (summary.best_hypervolume_ratio_at_least <= 1).all()
    assert Path("study/figures/front.png").stat().st_size > 10_000
    Path("study/parts/run-0-0-1.json").unlink()
    monkeypatch.setattr("gridgap.models.solve.fronts.FrontSolver.solve", None)
    resumed = gridgap.front(village(), "cost,lpsp", ["nsga2", "pymoo:NSGA2", "random"], **asked)
    assert resumed.summary.equals(front.summary)
    assert reported("study") == resumed.to_dict()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"objectives": "cost,lspp"}, 'Did you mean "lpsp"'),
        ({"objectives": "elf,lpsp"}, "two objectives"),
        ({"points": 1}, "from 2 to"),
        ({"methods": "ga"}, "not a method for a front"),
        ({"methods": "pymoo:DE"}, "for one objective"),
    ],
)
def test_a_bad_request_is_refused(asked, message):
    with pytest.raises(gridgap.InputError, match=message):
        gridgap.front(village(), **asked)

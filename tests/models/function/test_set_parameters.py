"""Parameters by each route on which a function is loaded. The optima are worked out by hand."""

import json
import pickle
from pathlib import Path

import pytest
from support.files import write

import gridgap
from gridgap.comparison.audit.against import against
from gridgap.data.documents.document import override, read_document
from gridgap.models.errors import InputError
from gridgap.models.function import open_channels
from gridgap.models.solve.function.problem import FunctionProblem

pytestmark = pytest.mark.usefixtures("own_folder")

#: It is least at a = best, where it is `floor`.
BOWL = """
best, floor = 3, 1.5
target = 2 * best

def cost(x, weight=1):
    return weight * (2 * x[0] - target) ** 2 + floor
"""
#: An optimiser that takes no time to import, and tries every whole design.
PYSWARM = """
def pso(func, lb, ub, ieqcons=(), f_ieqcons=None, args=(), kwargs={}, intvar=None):
    import numpy as np
    return min((func(np.array([a], float), *args, **kwargs), a) for a in range(lb[0], ub[0] + 1))
"""
SEARCH = "\nfrom pyswarm import pso\npso(cost, [0], [9], intvar=[0]{})\n"


def case(function="bowl.py:cost", **parameters):
    write({"bowl.py": BOWL})
    return {"model": {"function": function, "variables": {"a": {"max": 9}}, "parameters": parameters}}


def costs(problem, *sizes):
    return problem.evaluate([[size] for size in sizes]).objective.tolist()


# The keys.


@pytest.mark.parametrize(
    ("before", "key", "value", "after"),
    [
        ({}, "r", 2, {"r": 2}),
        ({"r": {"label": "Rate", "max": 1}}, "r", 0.5, {"r": {"label": "Rate", "max": 1, "value": 0.5}}),
        ({"r": 2}, "r.max", 3, {"r": {"value": 2, "max": 3}}),
        ({"r": {"label": "Rate"}}, "r", {"max": 1}, {"r": {"max": 1}}),
        ({"config": {"r": 1}}, "config.r", 2, {"config.r": 2}),
        ({}, '"config.r"', 2, {"config.r": 2}),
        ({}, "config.r.unit", "%", {"config.r": {"unit": "%"}}),
        ({}, '"limits.max"', 2, {"limits.max": 2}),
        ({"limits.max": 1}, "limits.max", 2, {"limits.max": 2}),
        ({"config.r": 1, "n": 2}, "config.r", None, {"n": 2}),
    ],
)
def test_a_dotted_key_sets_one_entry_and_keeps_the_rest(before, key, value, after):
    document = read_document({"model": {"parameters": before}}).document
    assert override(document, {f"model.parameters.{key}": value}, ())["model"]["parameters"] == after


def test_a_case_that_extends_another_keeps_its_parameters():
    write({"base.toml": "[model.parameters]\nconfig.r = { label = 'Rate' }\nn = 2"})
    document = read_document({"extends": "base.toml", "model": {"parameters": {"config.r": 3}}}).document
    assert document["model"]["parameters"] == {"config.r": {"label": "Rate", "value": 3}, "n": 2}


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"value": 2, "max": 1}, "its value, 2, is above its max of 1"),
        ({"min": 2}, "its value, 1, is below its min of 2"),
        ({"min": 2, "max": 1}, "min must not be above max"),
        ({"value": 2, "lable": "W"}, 'Did you mean "label"'),
        (float("nan"), "must be a finite number"),
    ],
)
def test_a_bad_entry_is_refused(entry, said):
    with pytest.raises(InputError, match=said):
        gridgap.load(case(lambda x, weight=1: weight * x[0], weight=entry))


def test_another_program_is_refused_before_it_starts():
    with pytest.raises(InputError, match="those of Python alone"):
        gridgap.load(
            {"model": {"command": ["absent"], "variables": {"a": {"max": 9}}, "parameters": {"r": 1}}}
        )


# A function that is handed over.


def test_a_function_that_is_handed_over_takes_its_arguments_and_no_global():
    def cost(x, price, fee=1.5):
        return price * x[0] + fee

    problem = gridgap.load(case(cost, price=2, fee={}))
    assert costs(problem, 3) == [7.5]
    assert costs(problem.changed({"model.parameters.fee": 2}), 3) == [8]
    assert [(one.name, one.value, one.is_set) for one in problem.parameters] == [
        ("price", 2, True),
        ("fee", 1.5, False),
    ]
    assert problem.shown == "cost"
    with pytest.raises(InputError, match=r"a global cannot be set\. Name its file"):
        problem.changed({"model.parameters.BOWL": "a"})


@pytest.mark.parametrize("key_of", [lambda x, _: tuple(map(int, x)), lambda x, _: x.tobytes(), None])
def test_a_function_that_is_handed_over_is_refused_if_its_cache_mixes_the_values(key_of):
    seen = {}

    def cost(x, price=1.0):
        return seen.setdefault(key_of(x, price) if key_of else (*x, price), price * x[0])

    problem = gridgap.load(case(cost, price={}))
    assert costs(problem, 3) == [3]
    if key_of:
        with pytest.raises(InputError, match="keeps a dict by the design alone"):
            problem.changed({"model.parameters.price": 2})
    else:
        assert costs(problem.changed({"model.parameters.price": 2}), 3) == [6]


def test_values_are_part_of_a_problems_identity_and_labels_are_not():
    plain = gridgap.load(case(lambda x, fee=1.5: x[0] + fee * (x[0] == 4.5)))
    listed = plain.changed({"model.parameters.fee": {"label": "Fee", "unit": "$", "max": 9}})
    changed = listed.changed({"model.parameters.fee": 2})
    assert listed.identity() == plain.identity() != changed.identity()
    assert listed.fingerprint() == plain.fingerprint() != changed.fingerprint()
    for problem, value in ((listed, 1.5), (changed, 2.0)):
        saved = FunctionProblem.unpack(json.loads(json.dumps(problem.pack()[0])))
        assert saved.identity(with_calls=False) == problem.identity(with_calls=False)
        assert [(one.title, one.unit, one.max, one.value) for one in saved.parameters] == [
            ("Fee", "$", 9, value)
        ]


@pytest.mark.parametrize(("name", "is_idle"), [("off", True), ("price", False)])
def test_a_sweep_that_changes_no_score_says_so_once_and_a_penalty_raises_no_alarm(name, is_idle):
    def cost(x, price=1.0, off=1.0):
        return price * x[0] + 0 * off if x[0] == 7 else 1e10

    study = gridgap.sweep(case(cost), {f"model.parameters.{name}": [2, 3]}, workers=1)
    said = [
        warning for point in study.cases for warning in point.main.warnings if "changed neither" in warning
    ]
    assert len(said) == is_idle


def test_a_check_against_a_function_gives_it_the_values_or_says_that_it_cannot():
    problem = gridgap.load(case(lambda x, price=1: price * x[0], price=2))
    assert against(problem, lambda x, price=1: x[0] * price, 10)["agrees"]
    report = against(problem, lambda x: x[0], 10)
    assert not report["agrees"]
    assert "runs with its own values" in report["warnings"][0]


# A function in a file.


def test_the_trace_and_a_worker_have_the_values():
    problem = gridgap.load(case(best=4, weight=2, floor={}))
    report = problem.report()
    assert report["compiled"]
    assert report["parameters"]["floor"]["value"] == 1.5
    assert problem.source.by_the_trace(problem.values(problem.counts([[1]])))[0].tolist() == [[73.5]]
    on_a_worker = pickle.loads(pickle.dumps(problem))
    assert list(on_a_worker.source.caller.answers(problem.counts([[1]]))[0].values()) == [73.5]


@pytest.mark.slow
def test_of_many_points_only_a_few_keep_a_process(monkeypatch):
    monkeypatch.setattr(open_channels, "MAX_OPEN", 3)
    problem = gridgap.load(case())
    points = [problem.changed({"model.parameters.floor": floor}) for floor in range(5)]
    assert [list(point.source.caller.answers(point.counts([[3]]))[0].values()) for point in points] == [
        [0],
        [1],
        [2],
        [3],
        [4],
    ]
    assert sum(channel.open for point in points for channel in point.source.caller._channels) <= 3


@pytest.mark.slow
def test_a_saved_sweep_never_takes_the_calls_or_the_trace_of_another_value(no_figures):
    """The penalty gives every value the same first scores."""
    text = "price = 1.0\ndef cost(x):\n    return price * x[0] if x[0] == 7 else 1e10"
    problem = case("hidden.py:cost")
    write({"hidden.py": text})
    for prices in ([2, 3], [3, 4]):
        study = gridgap.sweep(problem, {"model.parameters.price": prices}, out="study")
        assert [point.main.objective for point in study.cases] == [7 * price for price in prices]


@pytest.mark.slow
def test_numbas_cache_on_the_disk_neither_gives_nor_keeps_another_value():
    pytest.importorskip("numba")
    write(
        {
            "fast.py": "import numba\nprice = 1.0\n@numba.njit(cache=True)\ndef cost(x):\n    return price * x[0]"
        }
    )
    problem = gridgap.load(case("fast.py:cost"))
    assert costs(problem.changed({"model.parameters.price": 2}), 3) == [6]
    assert costs(gridgap.load(case("fast.py:cost")), 3) == [3]


@pytest.mark.slow
def test_a_function_whose_pool_would_import_it_anew_is_refused():
    pooled = """
import multiprocessing
def pooled(x):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(cost, [x])
"""
    write({"pooled.py": BOWL + pooled})
    with pytest.raises(InputError, match="would import its files anew"):
        gridgap.load(case("pooled.py:pooled", best=4))


# A whole script.


def script(text, **values):
    write({"pyswarm.py": PYSWARM, "study.py": text})
    return gridgap.load("study.py", {f"model.parameters.{name}": value for name, value in values.items()})


@pytest.mark.slow
def test_a_scripts_ranges_and_its_own_search_follow_the_values():
    main = "if __name__ == '__main__':\n    top = 5\n    pso(cost, [0], [top], intvar=[0])\n    best = 0"
    problem = script(f"{BOWL}from pyswarm import pso\n{main}", best=7, weight=2)
    problem = problem.changed({"model.parameters.top": 8})
    assert problem.bounds.tolist() == [[0, 8]]
    assert problem.warnings == []
    assert costs(problem, 6, 7) == [9.5, 1.5]
    assert {one.name: one.value for one in problem.possible_parameters()} == {
        "best": 7,
        "floor": 1.5,
        "weight": 2,
    }
    [run] = gridgap.compare(problem, methods=["original"], runs=1).cases[0].runs["original"]
    assert (run.design, run.objective) == ({"x1": 7}, 1.5)


@pytest.mark.slow
def test_an_argument_that_the_optimiser_passes_follows_only_a_top_level_name():
    assert costs(script(BOWL + "weight = 2" + SEARCH.format(", args=(weight,)"), weight=3), 4) == [13.5]
    scaled = script(BOWL + "scale = 2" + SEARCH.format(", args=(scale / 2,)"))
    assert [one.name for one in scaled.possible_parameters()] == ["best", "floor", "scale"]
    with pytest.raises(InputError, match="line 5, for which the script passes a value of its own"):
        script(BOWL + SEARCH.format(", args=(2,)"), weight=3)
    with pytest.raises(InputError, match="is both an argument"):
        script(BOWL + "weight = 2" + SEARCH.format(", kwargs={'weight': 2}"), weight=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("search", "call"),
    [
        ("pso(cost, [0], [int(cost([4]))], intvar=[0])", 1),
        ("_, best = pso(cost, [0], [9], intvar=[0])\npso(cost, [0], [best + 2], intvar=[0])", 2),
    ],
)
def test_an_argument_is_refused_if_its_default_has_given_a_range(search, call):
    write({"pyswarm.py": PYSWARM, "study.py": f"{BOWL}from pyswarm import pso\n{search}"})
    with pytest.raises(InputError, match="has been called with its own default"):
        gridgap.load({"model": {"script": "study.py", "call": call, "parameters": {"weight": 2}}})


@pytest.mark.slow
def test_an_argument_is_set_where_a_helper_searches_and_then_calls_the_function():
    search = "def run(f):\n    _, a = pso(f, [0], [9], intvar=[0])\n    print(cost([a]))\nrun(cost)"
    assert costs(script(f"{BOWL}from pyswarm import pso\n{search}", weight=3), 4) == [13.5]


@pytest.mark.slow
def test_the_limit_of_a_constraint_is_found_and_the_settings_of_the_search_are_not():
    search = """
from scipy.optimize import NonlinearConstraint, differential_evolution
most, top, size = 2.5, 9, 5
limit = NonlinearConstraint(lambda x: x[0], 0, most)
differential_evolution(cost, [(0, top)], constraints=limit, popsize=size)
"""
    assert [one.name for one in script(BOWL + search).possible_parameters()] == [
        "best",
        "floor",
        "most",
        "weight",
    ]


@pytest.mark.slow
def test_a_notebooks_cells_and_a_search_by_hand_take_the_values():
    cells = [
        "best, floor = 3, 1.5",
        BOWL.partition("1.5")[2],
        "rounds = 9\nfor a in range(rounds):\n    cost([a])",
    ]
    notebook = {"cells": [{"cell_type": "code", "source": cell} for cell in cells]}
    Path("study.ipynb").write_text(json.dumps(notebook))
    model = case("cost", best=4, weight=2)["model"] | {"script": "study.ipynb"}
    problem = gridgap.load({"model": model})
    assert costs(problem, 1) == [73.5]
    assert problem.report()["compiled"]
    assert [one.name for one in problem.possible_parameters()] == ["best", "floor", "weight"]

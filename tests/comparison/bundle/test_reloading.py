"""A study is zipped and sent on, its originals are deleted, and its problems are loaded from another folder."""

import datetime
import json
import math
import os
import shutil
import subprocess
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.bundles import CASE, PLANT, SCORES, bundled, copies, loaded_again, project, scores, send
from support.cases import bare, profile, write_case
from support.files import write
from support.studies import compare, contents, options

import gridgap
from gridgap.comparison.audit.auditing import audit
from gridgap.comparison.bundle.checking import check_hashes
from gridgap.comparison.bundle.documents import DocumentPacker, changes_between, unpacked
from gridgap.comparison.bundle.reloading import CannotReload, NotTheSameCase
from gridgap.comparison.bundle.sources import read_list, write_list
from gridgap.comparison.running import fronts, studies
from gridgap.comparison.storage.folder import Folder
from gridgap.data.documents.document import override
from gridgap.heuristics.running import run_method
from gridgap.models.errors import InputError
from gridgap.models.user_code.relocation import Relocation, mark_of

WHOLE = {"include": ["../data"]}


def system(load=(1, 2, 3), **tables):
    return bare(load, sources={"pv": profile([1, 1, 1], {"max": 3}, capital=7)}, **tables)


def test_a_sweep_is_loaded_with_the_values_that_were_set(tmp_path):
    project(plant=PLANT + "open('results/log.txt', 'w').close()\n")
    os.mkdir("results")
    write({"child.toml": 'extends = "case.toml"\n'})
    problem = gridgap.load("child.toml", {"model.variables.a.min": 2})
    studies.sweep(problem, {"model.limits.cost.max": [15, 11]}, "rule", options(None, bundle=True, **WHOLE))
    assert {"code/case.toml", "code/child.toml"} <= set(copies())
    study = send(tmp_path)
    before = contents(study)

    with loaded_again(study) as again:
        first, second = again.case(0), again.case(1)
        assert first.bounds[0][0] == 2
        assert first.evaluate([[3], [4]]).feasible.tolist() == [True, True]
        assert second.evaluate([[3], [4]]).feasible.tolist() == [True, False]
        assert first.source is second.source
        again.check_reads()
    assert contents(study) == before
    assert os.listdir() == []


def test_a_file_that_was_left_out_is_supplied_by_its_hash(tmp_path):
    project()
    bundled()
    write(
        {
            tmp_path / "mail/other name.dat": Path("../data/costs.txt").read_text(),
            tmp_path / "wrong/costs.txt": "1",
        }
    )
    study = send(tmp_path)

    assert [file.name for file in check_hashes(study).left_out] == ["data/costs.txt"]
    assert "SHA-256 is another" in check_hashes(study, [tmp_path / "wrong"]).left_out[0].remark
    assert check_hashes(study, [tmp_path / "mail"]).left_out == []
    with loaded_again(study) as again, pytest.raises(CannotReload, match=r"costs\.txt was left out.*--with"):
        again.case(0)
    with loaded_again(study, supplied=[tmp_path / "mail"]) as again:
        assert scores(again.case(0)) == SCORES


def test_a_study_with_no_bundle_is_given_its_case_file(tmp_path):
    project()
    bundled(overrides={"model.maximise": True}, bundle=False)
    study = send(tmp_path, keep_originals=True)
    case = shutil.move(tmp_path / "project", tmp_path / "moved") / "code/case.toml"

    with loaded_again(study) as again, pytest.raises(CannotReload, match="--case"):
        again.case(0)
    with loaded_again(study, case=case) as again:
        assert scores(again.case(0)) == [-score for score in SCORES]
    write({tmp_path / "moved/data/costs.txt": "1"})
    assert [fault.name for fault in check_hashes(study, case=case).faults] == ["data/costs.txt"]


@pytest.mark.slow
def test_a_study_that_lists_no_sources_is_given_its_case():
    saved = Path(__file__).parents[1] / "saved-format-3"
    with loaded_again(saved) as again, pytest.raises(CannotReload, match="--case"):
        again.case(0)
    project()
    compare("case.toml")
    os.remove("study/parts/sources.json")
    with loaded_again("study", case="case.toml") as again:
        assert scores(again.case(0)) == SCORES


ABSOLUTE = """
import os, sys, glob
from pathlib import Path
import numpy as np
sys.path.append("{project}/lib")
from scale import SCALE
os.chdir("{project}/data")
ONE = np.loadtxt("{project}/data/costs.txt")
[FOUND] = glob.glob("{project}/data/cost*")
TWO = np.array(Path(FOUND).read_text().split(), dtype=float)
os.makedirs("{project}/data/out", exist_ok=True)
open("{project}/data/out/log.txt", "w").close()
def cost(x):
    return SCALE * (ONE + TWO + np.loadtxt("costs.txt"))[int(x[0])]
"""


@pytest.mark.parametrize("keep_originals", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_absolute_paths_lead_to_the_copy(tmp_path, keep_originals):
    folder = (tmp_path / "project").as_posix()
    project(plant=ABSOLUTE.format(project=folder), case=CASE.replace("plant", f"{folder}/code/plant"))
    write({"../lib/scale.py": "SCALE = 2 / 3\n"})
    bundled(include=[".."])
    assert folder not in Path("study/parts/sources.json").read_text()
    write({"../data/costs.txt": "0 " * 10, "../lib/scale.py": "SCALE = 0\n", "../data/out/log.txt": "kept"})

    with loaded_again(send(tmp_path, keep_originals)) as again:
        assert scores(again.case(0)) == pytest.approx(SCORES)
        again.check_reads()
    assert not keep_originals or (tmp_path / "project/data/out/log.txt").read_text() == "kept"


def test_code_that_reads_an_original_is_refused(tmp_path):
    project(plant=PLANT.replace("..", (tmp_path / "project").as_posix()))
    bundled(**WHOLE)
    listed = read_list(Folder("study"))
    listed.studies[0].marks = {}
    write_list(Folder("study"), listed)
    with loaded_again("study") as again, pytest.raises(CannotReload, match="no file of its bundle"):
        again.case(0)


def test_a_path_of_windows_is_known_on_any_system(tmp_path):
    os.mkdir("data")
    relocation = Relocation(tmp_path, {mark_of(r"C:\Users\Al\Data"): "data"})
    assert Path(relocation.now_at("c:/users/al/data/Load.csv")) == tmp_path / "data/Load.csv"
    assert relocation.now_at("c:/users/al/other/Load.csv") == "c:/users/al/other/Load.csv"


SCRIPT = [
    "from scipy.optimize import differential_evolution\n" + PLANT.replace("../data/", "C:/old/"),
    "differential_evolution(cost, [(0, 9)], integrality=[True])\n",
]


@pytest.mark.slow
def test_a_notebook_whose_data_has_moved(tmp_path):
    project()
    notebook = {"cells": [{"cell_type": "code", "source": text} for text in SCRIPT]}
    write({"study.ipynb": json.dumps(notebook)})
    moved = {
        "model.files": {"C:/old/costs.txt": str(tmp_path / "project/data/costs.txt")},
        "model.record": False,
    }
    bundled("study.ipynb", moved, **WHOLE)
    assert copies() == ["code/prices.py", "code/study.ipynb", "data/costs.txt"]
    study = send(tmp_path)
    assert check_hashes(study).faults == []
    with loaded_again(study) as again:
        assert scores(again.case(0)) == SCORES


@pytest.mark.slow
def test_a_module_on_pythons_path(tmp_path, monkeypatch):
    project(case=CASE.replace("plant.py", "package.plant"))
    write({"../src/package/__init__.py": "", "../src/package/plant.py": PLANT})
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path / "project/src")
        bundled(include=[".."])
    with loaded_again(send(tmp_path)) as again:
        assert scores(again.case(0)) == SCORES


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["octave", "program"])
def test_another_program(tmp_path, kind):
    if kind == "octave" and not shutil.which("octave-cli"):
        pytest.skip("Octave is not installed")
    program = "for line in open(0):\n    print(float(open('factor.txt').read()) * float(line), flush=True)\n"
    octave = "function c = line_cost(x)\n  c = load('factor.txt') * x(1);\nend\n"
    write({"project/factor.txt": "3", "project/run.py": program, "project/line_cost.m": octave})
    os.chdir("project")
    command = [sys.executable, str(Path("run.py").absolute())]
    model = {"function": "line_cost.m"} if kind == "octave" else {"command": command}
    bundled({"model": model | {"variables": {"a": {"max": 9}}}})
    with loaded_again(send(tmp_path)) as again:
        assert scores(again.case(0)) == [3 * design for design in range(10)]
        assert "cannot be watched" in again.caveats[0]


OWN = """
def rule(bus, system, now):
    pass
def accounts(units, totals):
    return float(open("price.txt").read()) * units["pv"]
def extend(m):
    m.extra_cost += 1
def search(bounds, evaluate, rng, start=0):
    evaluate([[start + int(open("{start}").read())]])
"""


@pytest.mark.parametrize("is_handed_over", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_rule_accounts_an_extension_and_an_algorithm(tmp_path, monkeypatch, is_handed_over):
    start = (tmp_path / "project/start.txt").as_posix()
    write({"project/own.py": OWN.format(start=start), "project/price.txt": "11", start: "1"})
    os.chdir("project")
    code = {name: f"own.py:{name}" for name in ("rule", "accounts", "extend")}
    if is_handed_over:
        module = module_from_spec(spec_from_file_location("own", Path("own.py").absolute()))
        monkeypatch.setitem(sys.modules, "own", module)
        module.__loader__.exec_module(module)
        code = vars(module)
    case = system([1, 2, 3], operation={"rule": code["rule"]}, milp={"extend": code["extend"]})
    case["economics"] |= {"function": code["accounts"]}
    del case["sources"]["pv"]["capital"]
    bundled(case, methods="random,mine=own.py:search(start=1)")
    real_open = open

    with loaded_again(send(tmp_path)) as again:
        problem, method = again.case(0), again.method(1)
        assert problem.evaluate([[3]]).objective.tolist() == [33]
        assert again.method(0) is None
        assert run_method(problem, method.label, method.search, 0, 5).design == {"pv": 2}
        again.check_reads()
    assert open is real_open


HANDING_OVER = """
import sys, gridgap
from functools import partial
from gridgap.comparison.running import options, studies
{plant}
def search(bounds, evaluate, rng, start):
    evaluate([[start]])
def main():
    {change}
    case = gridgap.load({{"model": {{"function": cost, "record": False, "variables": {{"a": {{"max": 9}}}}}}}})
    asked = options.Options([partial(search, start=4)], runs=1, out="study", bundle=True, include="../data")
    studies.compare([case], asked)
{call}
"""
GUARDED = "if __name__ == '__main__':\n    main()"


def hand_over(change="", call=GUARDED):
    project(plant=HANDING_OVER.format(plant=PLANT, change=change, call=call))
    return subprocess.run(
        [sys.executable, "-B", "plant.py"], capture_output=True, text=True, check=False
    ).stderr


@pytest.mark.slow
def test_a_function_that_was_handed_over_is_loaded_from_its_file(tmp_path):
    assert "Error" not in hand_over()
    assert copies() == ["code/plant.py", "code/prices.py", "data/costs.txt"]
    study = send(tmp_path)
    assert check_hashes(study).faults == []
    with loaded_again(study) as again:
        problem = again.case(0)
        assert scores(problem) == SCORES
        assert run_method(problem, "search", again.method(0).search, 0, 5).design == {"a": 4}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "why"),
    [
        ({"change": "COSTS[0] = 1.0"}, "holds another COSTS"),
        ({"call": "main()"}, "would run this study again"),
    ],
)
def test_a_function_that_its_file_does_not_give_is_refused(given, why):
    assert why in hand_over(**given)
    assert not Path("study").exists()


def test_a_system_needs_no_bundle_but_is_held_against_one(tmp_path):
    write({"project/load.csv": "load_kw\n1\n2\n3\n"})
    os.chdir("project")
    case = write_case(system({"file": "load.csv"}))
    compare(case, out=tmp_path / "plain")
    bundled(case)
    study = send(tmp_path)
    for folder in (study, tmp_path / "plain"):
        assert check_hashes(folder).left_out == []
        with loaded_again(folder) as again:
            assert again.case(0).evaluate([[2]]).objective.tolist() == [14]

    listed = read_list(Folder(study))
    listed.studies[0].recipes[0].document["sources"]["pv"]["capital"] = 8
    write_list(Folder(study), listed)
    with loaded_again(study) as again, pytest.raises(NotTheSameCase, match=r"sources\.pv\.capital"):
        again.case(0)


def test_the_files_of_scenarios_and_a_name_that_an_archiver_has_garbled(tmp_path):
    write({f"project/{name}.csv": f"load_kw\n{load}\n2\n3\n" for load, name in enumerate("abé")})
    os.chdir("project")
    files = {"near": "b.csv", "far": str(tmp_path / "project/é.csv")}
    scenarios = {name: {"set": {"load.power_kw.file": file}} for name, file in files.items()}
    bundled(system({"file": "a.csv"}, scenarios=scenarios))
    study = send(tmp_path)
    os.rename(study / "bundle/files/é.csv", study / "bundle/files/Ã©.csv")
    assert check_hashes(study).faults == []
    with loaded_again(study) as again:
        problem = again.case(0)
        assert problem.document["name"] == "Case"  # so it was loaded, and is not the saved one
        assert [scenario.case.load.power_kw[0] for scenario in problem.case.scenarios] == [1, 2]


@pytest.mark.slow
def test_a_bundled_case_needs_no_bundle():
    narrow = {"model.record": False}
    problem = gridgap.load("hamlet", narrow)
    narrow |= {f"model.variables.{name}": {"min": 5, "max": 5 + (name == "pv")} for name in problem.variables}
    problem = problem.changed(narrow)
    studies.solve(problem, None, {}, options(None))
    check = check_hashes("study")
    assert (check.faults, check.left_out) == ([], [])
    design = [[5] * len(problem.variables)]
    with loaded_again("study") as again:
        assert again.case(0).evaluate(design).objective == problem.evaluate(design).objective


@pytest.mark.slow
def test_a_front_keeps_its_directions(tmp_path):
    project(
        plant=PLANT.replace(
            "return FACTOR * COSTS[int(x[0])]", "return {'cost': COSTS[int(x[0])], 'size': x[0]}"
        )
    )
    fronts.front(
        gridgap.load("case.toml"), "cost,max:size", "rule", 2, (), options(None, bundle=True, **WHOLE)
    )
    with loaded_again(send(tmp_path)) as again:
        assert again.case(0).direction("size") == -1


@pytest.mark.slow
def test_a_systems_front_and_audit():
    claim = {"design": {"pv": 2}, "max_elf": 0.5}
    problem = gridgap.load(system(np.array([1.0, 2, 3]), claims=[claim]))
    fronts.front(problem, "lcoe,elf", "rule", 2, (), options(None, bundle=True, out="front"))
    audit(problem, None, 1, 1, options(None, bundle=True))
    with loaded_again("front") as again:
        assert again.case(0).case.economics.weights == {"lcoe": 1}
    with loaded_again("study") as again:
        assert again.case(0).evaluate([[0]]).feasible.all()


@pytest.mark.slow
@pytest.mark.parametrize("first", ["compare", "sensitivity"])
def test_a_sensitivity_study_shares_the_bundle(tmp_path, first, no_figures):
    write({"project/load.csv": "load_kw\n1\n2\n3\n", "project/own.py": OWN.format(start="start.txt")})
    write({"project/start.txt": "1"})
    os.chdir("project")
    case = write_case(system({"file": "load.csv"}, operation={"rule": "own.py:rule"}))
    commands = {
        "compare": lambda **given: compare(case, "own.py:search", **given),
        "sensitivity": lambda **given: gridgap.sensitivity(case, out="study", **given),
    }
    commands.pop(first)(bundle=True)
    commands.popitem()[1]()
    assert copies() == ["case.toml", "load.csv", "own.py", "start.txt"]
    study = send(tmp_path)
    assert check_hashes(study).faults == []
    with loaded_again(study, which=1) as again:
        points = len(Folder(study).manifest()["added"][0]["asked"]["cases"])
        costs = {again.case(point).evaluate([[1]]).objective[0] for point in range(points)}
    assert len(costs) > 1


# Documents.


def round_trip(value):
    packer = DocumentPacker(str, None, takes_arrays=True)
    return unpacked(json.loads(json.dumps(packer.packed({"key": value}), allow_nan=False)), Path())["key"]


@pytest.mark.parametrize(
    "value",
    [0.1, -math.inf, 2**70, True, "/", [1, {"a.b": []}], datetime.date(2020, 2, 29), datetime.time(7, 5)],
)
def test_a_value_comes_back_as_it_was(value):
    assert repr(round_trip(value)) == repr(value)


@pytest.mark.parametrize("zone", [None, "Europe/Paris", datetime.timezone(datetime.timedelta(hours=5.5))])
def test_a_series_keeps_its_gaps_and_its_times_over_a_change_of_the_clocks(zone):
    series = pd.Series([0.1, np.nan, 3, 4], pd.date_range("2021-10-31 01:00", periods=4, freq="h", tz=zone))
    back = round_trip(series)
    np.testing.assert_array_equal(back, series)
    assert list(map(str, back.index)) == list(map(str, series.index))


def test_a_value_that_no_case_file_could_hold_is_refused():
    with pytest.raises(Exception, match="key is a object"):
        round_trip(object())


def random_table(rng, depth=3):
    names = [name for name in ("a", "b", "c.d")[: 2 if depth == 3 else 3] if rng.random() < 0.8]
    plain = [1, 1.0, True, "1", [1]]
    return {
        name: random_table(rng, depth - 1) if depth and rng.random() < 0.6 else plain[rng.integers(5)]
        for name in names
    }


def test_the_changes_between_two_documents_turn_the_one_into_the_other():
    rng = np.random.default_rng(0)
    for _ in range(300):
        base, document = random_table(rng), random_table(rng)
        changed = override(base, changes_between(base, document), ())
        assert json.dumps(changed, sort_keys=True) == json.dumps(document, sort_keys=True)


def test_a_supplied_path_must_exist():
    compare(system([1, 2, 3]))
    with pytest.raises(InputError, match="no such file"):
        check_hashes("study", ["nowhere"])

"""An honest study is confirmed, and a forged one is not, even if it is sealed again and its tables are rebuilt."""

import json
import shutil
import sys
from contextlib import chdir
from pathlib import Path

import pytest
from support.cases import bare, profile, write_case
from support.formats import without_figures
from support.studies import contents

import gridgap
from gridgap.cli import main
from gridgap.comparison.bundle.copying import sha256_of
from gridgap.comparison.running import engine
from gridgap.comparison.storage import seals
from gridgap.comparison.storage.folder import Folder, Part
from gridgap.comparison.storage.outputs import digest_of
from gridgap.comparison.verification import outputs, reruns

pytestmark = pytest.mark.usefixtures("no_figures")

#: Each hour needs 6 kW. A panel gives 1 kW in the first for $10, and a battery moves 1 kWh to the second for $7.
#: So 12 panels and 6 batteries, at $162, are the cheapest that serve both.
SYSTEM = bare(
    [6, 6],
    reliability={"max_elf": 0},
    sources={"pv": profile([1, 0], {"max": 30}, capital=10)},
    battery={"units": {"max": 30}, "capacity_kwh": 1, "capital": 7},
)
#: With 7 in need.txt, the least is 7, at a = 7 and b = 2.
SCRIPT = """
import numpy as np

need = float(open("need.txt").read())
open("log.txt", "w").write("loaded")
load = np.arange(24.0)


def cost(x):
    short = np.maximum(load - x[0], 0)
    return {"cost": x[0] + (x[1] - 2) ** 2, "lack": need - x[0], "unserved": short.sum()}
"""
FUNCTION = {
    "model": {
        "function": "cost.py:cost",
        "limits": {"lack": {"max": 0}},
        "variables": {"a": {"max": 19}, "b": {"max": 9}},
    }
}
SMALL = {"runs": 2, "budget": 40, "out": "study"}


@pytest.fixture(scope="module")
def system_study(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("system")), without_figures():
        Path("found.csv").write_text("method,pv,battery\ntheirs,20,9\ntheirs,21,9\n")
        gridgap.compare(
            write_case(SYSTEM), "random", imports="found.csv", design="random", bundle=True, **SMALL
        )
        return Path("study").absolute()


@pytest.fixture(scope="module")
def function_study(tmp_path_factory):
    """The files that it was made from are gone."""
    with chdir(tmp_path_factory.mktemp("function")), without_figures():
        Path("cost.py").write_text(SCRIPT)
        Path("need.txt").write_text("7")
        Path("mine.py").write_text(
            "def search(bounds, evaluate, rng):\n    evaluate(rng.integers(5, 9, (9, 2)))\n"
        )
        gridgap.compare(write_case(FUNCTION), "mine.py:search", bundle=True, **SMALL)
        for name in ("cost.py", "need.txt", "mine.py", "case.toml"):
            Path(name).unlink()
        return Path("study").absolute()


@pytest.fixture
def system(system_study):
    shutil.copytree(system_study, "study")


@pytest.fixture
def function(function_study):
    shutil.copytree(function_study, "study")


@pytest.fixture
def parts_alone(system, monkeypatch):
    """Making the tables takes most of the time, and a forgery that they do not show needs none."""
    monkeypatch.setattr("gridgap.comparison.verification.verifying.check_outputs", lambda *_: None)


def reseal(name, edit):
    """`edit` changes a file's content in place."""
    path = Path("study", name)
    content, seal = seals.opened_json(path.read_bytes())
    edit(content)
    path.write_bytes(seals.sealed_json(content, seal))


def forge(name, edit):
    reseal(name, edit)
    gridgap.report("study")


def replace_in(name, old, new):
    path = Path("study", name)
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")


def lines(verification, verdict):
    return {claim["subject"]: claim["text"] for claim in verification.claims if claim["verdict"] == verdict}


def contradicted(**options):
    return lines(gridgap.verify("study", **options), "contradicted")


def status_of(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["gridgap", "verify", *words])
    with pytest.raises(SystemExit) as ended:
        main()
    return ended.value.code


def as_optimum(problem, design):
    """An edit that gives the rule's optimum this design, with its true scores."""
    scores = problem.describe(problem.counts(design)[0])
    figures = dict.fromkeys(("cost", "objective", "lower_bound"), scores["objective"])

    def edit(optima):
        optima["rule"]["solution"] |= figures | {"design": design, "scores": scores}
        optima["rule"]["schedule"] = None

    return edit


def with_the_optimum_as_its_result(run):
    """A true pair of a design and its cost, with a history that leads to it."""
    optimum = gridgap.simulate(SYSTEM, {"pv": 12, "battery": 6})
    assert run["objective"] > optimum["objective"] == 162
    run |= {name: optimum[name] for name in run.keys() & optimum.keys()}
    run["scores"] = {name: optimum[name] for name in run["scores"]}
    run["trace"][-1][1] = 162


def test_an_honest_study_is_confirmed_and_left_as_it_is(system, monkeypatch, capsys):
    before = contents()
    assert status_of(monkeypatch, "study", "--json") == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["summary"] == f"All {len(printed['claims'])} claims are confirmed."
    texts = {claim["subject"]: claim["text"] for claim in printed["claims"]}
    assert texts["the optimum under the rule"] == (
        "All 961 designs were scored by the simulator, with no bound: none is better than 162."
    )
    assert "made again from its seed" in texts['the runs of "random"']
    assert contents() == before


def test_a_worse_design_that_is_called_optimal_is_contradicted(system, monkeypatch, capsys):
    forge("parts/optima-0.json", as_optimum(gridgap.load(SYSTEM), {"pv": 12, "battery": 7}))
    assert status_of(monkeypatch, "study") == 4
    [line] = [line for line in capsys.readouterr().out.splitlines() if line.startswith("CONTRADICTED")]
    assert "the optimum is 169, but PV 12, Battery 6 is feasible at 162." in line


def test_bounds_find_it_where_the_designs_are_too_many_to_score(parts_alone, monkeypatch):
    monkeypatch.setattr("gridgap.comparison.verification.allowance.AIM_S", 0.0)
    reseal("parts/optima-0.json", as_optimum(gridgap.load(SYSTEM), {"pv": 12, "battery": 7}))
    assert (
        "feasible at 162. It was solved afresh (branch and bound)"
        in contradicted()["the optimum under the rule"]
    )


def test_each_reported_score_and_flow_counts(parts_alone):
    folder = Folder("study")

    def edit(optima):
        optima["rule"]["solution"]["scores"]["lcoe"] = 0.25
        flows = folder.get_series(optima["foresight"]["schedule"])
        flows["flow.discharge"] = flows["flow.discharge"] / 2
        optima["foresight"]["schedule"] = folder.put_series("schedule", flows)

    reseal("parts/optima-0.json", edit)
    found = contradicted(time_limit=0)
    assert list(found) == [
        "the design of the optimum with foresight",
        "the design of the optimum under the rule",
    ]
    assert "fails its check" in found["the design of the optimum with foresight"]
    assert "gives lcoe as 0.25" in found["the design of the optimum under the rule"]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (with_the_optimum_as_its_result, "objective as 162, and the same run, made again"),
        (lambda run: run["trace"].insert(0, [0, 1e6]), "history[0][0] as 0"),
        (lambda run: run.update(objective=170), "objective as 170, and the simulator gives"),
        (lambda run: run.update(seed=0), "It is saved with seed 0"),
    ],
)
def test_a_changed_run_is_contradicted(parts_alone, edit, words):
    reseal("parts/run-0-0-1.json", edit)
    found = contradicted()
    assert found['the runs of "random"'] == "1 of 2 runs did not hold."
    assert words in found['the run of "random" with seed 1']


def test_under_other_versions_a_run_that_differs_is_only_not_checked(parts_alone):
    reseal("study.json", lambda manifest: manifest["versions"].update(numpy="0.1"))
    reseal("parts/run-0-0-1.json", with_the_optimum_as_its_result)
    verification = gridgap.verify("study")
    assert verification.verdict == "not checked"
    assert "numpy 0.1 (here" in verification.notes[0]
    assert "objective as 162" in lines(verification, "not checked")['the runs of "random"']


def test_a_dropped_run_is_contradicted(parts_alone):
    Path("study/parts/run-0-0-1.json").unlink()
    assert '"random" with seed 1' in contradicted()["the study's parts"]
    reseal("study.json", lambda manifest: manifest["asked"]["methods"][0].update(runs=1))
    reseal("parts/imported.json", list.pop)
    found = contradicted(time_limit=0)
    assert found['the runs of "random"'] == "The study asked for 2 runs of it, and reports 1."
    assert "the list of imported results" in found


def test_a_changed_case_is_contradicted(parts_alone):
    reseal("parts/case-0.json", lambda case: case["tables"]["battery"].update(capital=6))
    assert "battery.capital" in contradicted()["the case"]


@pytest.mark.slow
def test_a_changed_run_is_contradicted_though_the_tables_match_it(system):
    forge("parts/run-0-0-1.json", with_the_optimum_as_its_result)
    assert list(contradicted()) == ['the runs of "random"', 'the run of "random" with seed 1']


def test_a_malformed_part_is_named_without_a_traceback(parts_alone):
    reseal("parts/run-0-0-1.json", lambda run: run.update(trace=[[1]]))
    assert gridgap.verify("study").verdict != "confirmed"
    reseal("parts/optima-0.json", lambda optima: optima["rule"].pop("solution"))
    assert "not as gridgap writes it" in contradicted()["the study's parts"]


def test_an_edited_table_is_contradicted_and_an_edited_paper_is_named(system):
    replace_in("tables/headline.tex", "162", "161")
    replace_in("tables/optima.csv", "162", "152")
    replace_in("results.json", '"cost": 162', '"cost": 160')
    replace_in("sections.tex", "Results", "What we found")
    sealed_too = [digest_of(Path("study/tables/optima.csv").read_bytes())]
    folder = Folder("study")
    folder.put(Part("outputs.json"), folder.get(Part("outputs.json")) | {"tables/optima.csv": sealed_too})

    verification = gridgap.verify("study", time_limit=0)
    found = lines(verification, "contradicted")
    assert set(found) == {"tables/headline.tex", "tables/optima.csv", "results.json"}
    assert "has 161, where the study's parts give 162." in found["tables/headline.tex"]
    assert "Its authors have edited it" in lines(verification, "not checked")["sections.tex"]


def write_and_seal(name, text):
    """An output, with the digest that says that gridgap wrote it so."""
    Path("study", name).write_text(text, encoding="utf-8")
    reseal("parts/outputs.json", lambda record: record.update({name: [digest_of(text.encode())]}))


def test_a_dropped_result_and_another_picture_are_found_though_they_are_sealed(system, monkeypatch):
    results = json.loads(Path("study/results.json").read_bytes())
    del results["settings"]["budget"]
    write_and_seal("results.json", json.dumps(results))
    page = '<img src="data:image/png;base64,{}">'
    write_and_seal("report.html", page.format("AAAA"))
    outputs_of = outputs.outputs_of
    monkeypatch.setattr(
        outputs,
        "outputs_of",
        lambda *given: outputs_of(*given) | {"report.html": page.format("BBBB").encode()},
    )
    verification = gridgap.verify("study", time_limit=0)
    assert "It lacks settings.budget" in lines(verification, "not checked")[outputs.TEXT]
    assert "Drawn otherwise here" in lines(verification, "not checked")[outputs.TEXT]


def test_a_case_file_that_is_not_what_was_run_is_not_confirmed(parts_alone):
    case_file = Path("study/bundle/files/case.toml")
    replace_in("bundle/files/case.toml", '"capital" = 7', '"capital" = 5')

    def with_its_hash(listed):
        listed["bundle"]["files/case.toml"] = sha256_of(case_file)
        [file] = [file for file in listed["studies"][0]["files"] if file["place"] == "case.toml"]
        file.update(sha256=sha256_of(case_file), digest=sha256_of(case_file))

    reseal("parts/sources.json", with_its_hash)
    change = "battery.capital = 7 in place of 5"
    assert change in lines(gridgap.verify("study", time_limit=0), "not checked")["case.toml"]

    reseal(
        "parts/sources.json", lambda listed: listed["studies"][0]["recipes"][0].update(keys_set=["battery"])
    )
    assert (
        f"that were set: {change}." in lines(gridgap.verify("study", time_limit=0), "confirmed")["case.toml"]
    )


def test_a_value_that_was_changed_from_python_is_named_as_set(parts_alone):
    problem = gridgap.load(write_case(SYSTEM)).changed({"battery.capital": 8})
    gridgap.solve(problem, "rule", out="study", bundle=True, overwrite=True)
    assert "battery.capital = 8 in place of 7" in lines(gridgap.verify("study"), "confirmed")["case.toml"]


def test_a_point_of_a_sweep_has_its_stated_value(parts_alone):
    vary = {"battery.capital": [7, 8], "reliability.max_lpsp": [1]}
    gridgap.sweep(write_case(SYSTEM), vary, dispatch="rule", out="study", bundle=True, overwrite=True)
    assert gridgap.verify("study").verdict == "confirmed"
    for values, label, words in [
        ({"battery.capital": 9}, "battery.capital = 9", "= 9, and was solved with 8."),
        ({"reliability.max_lpsp": 1}, "reliability.max_lpsp = 1", "= 7, and was solved with 8."),
        ({"battery.capital": 8}, "battery.capital = 9", "has the values battery.capital = 8."),
    ]:
        edit = {"values": values, "label": label}
        reseal("study.json", lambda manifest, edit=edit: manifest["asked"]["cases"][1].update(edit))
        assert words in contradicted(time_limit=0)["what the sweep has varied"]


def test_a_case_of_ones_own_is_not_the_suite(parts_alone):
    reseal("study.json", lambda manifest: manifest["asked"].update(suite=1))
    assert "its problems[0]" in contradicted(time_limit=0)["the suite"]


@pytest.mark.parametrize(
    ("design", "stated", "words"),
    [
        (
            {"pv": 12, "battery": 7},
            {"lower_bound": 162, "tolerance": 0.1},
            "10%, and the study asked for 0.0001%",
        ),
        (
            {"pv": 30, "battery": 30},
            {"lower_bound": None, "status": "best_known"},
            "called the best known at 510",
        ),
    ],
)
def test_a_worse_design_is_not_excused_by_a_weaker_claim(parts_alone, design, stated, words):
    reseal("parts/optima-0.json", as_optimum(gridgap.load(SYSTEM), design))
    reseal("parts/optima-0.json", lambda optima: optima["rule"]["solution"].update(stated))
    [text] = contradicted(time_limit=0).values()
    assert words in text


@pytest.fixture(scope="module")
def sensitivity_study(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("moved")), without_figures():
        gridgap.sensitivity(write_case(SYSTEM), parameters="battery.capital", out="study", bundle=True)
        return Path("study").absolute()


def swap_the_ends(plan):
    [parameter] = plan["parameters"]
    parameter["down"]["position"], parameter["up"]["position"] = 2, 1


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda plan: plan.update(by=0.5), "down.value as 5.6, and the case gives 3.5"),
        (lambda plan: plan["parameters"][0].update(value=8), "value as 8, and the case gives 7"),
        (lambda plan: plan["parameters"][0]["up"].update(value=9), "up.value as 9, and the case gives 8.4"),
        (lambda plan: plan["parameters"][0]["up"].update(position=None), "no case in which"),
        (swap_the_ends, "battery.capital = 5.6, and was solved with 8.4"),
        (lambda plan: plan.update(plateaus=[None, None, 1.0]), "the penalties[2]"),
    ],
)
def test_a_tornado_moves_what_it_says(sensitivity_study, monkeypatch, edit, words):
    monkeypatch.setattr("gridgap.comparison.verification.verifying.check_outputs", lambda *_: None)
    shutil.copytree(sensitivity_study, "study")
    reseal("study.json", lambda manifest: edit(manifest["asked"]["sensitivity"]))
    assert words in contradicted(time_limit=0)["what the sensitivity study has moved"]


@pytest.mark.slow
def test_a_parameter_has_the_value_that_is_saved_for_it():
    Path("cost.py").write_text("price = 3.0\ndef cost(x):\n    return price * x[0] + 1\n")
    model = {"function": "cost.py:cost", "record": False, "variables": {"a": {"max": 3}}}
    gridgap.solve(write_case({"model": model | {"parameters": {"price": {}}}}), out="study", bundle=True)
    forge("parts/case-0.json", lambda case: case["parameters"].update(price=2.0))
    assert contradicted()["the case"] == "The study gives price as 2, and its code gives 3."


def test_ctrl_c_ends_with_what_is_known(parts_alone, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(engine, "run_method", interrupt)
    assert status_of(monkeypatch, "study") == 130
    printed = capsys.readouterr().out
    assert "confirmed     the optimum under the rule" in printed
    assert "0 came out the same when made again. The verification was interrupted." in printed


@pytest.mark.slow
def test_a_function_is_confirmed_from_its_bundle_alone(function, capsys):
    before = contents()
    verification = gridgap.verify("study")
    assert verification.verdict == "confirmed"
    assert sorted(Path(file).name for file in verification.code) == ["cost.py", "mine.py"]
    assert capsys.readouterr().err.startswith("Verifying runs the study's code")
    assert lines(verification, "confirmed")["the optimum"] == (
        "All 200 designs were scored by calls of the original function, with no bound: none is better than 7."
    )
    assert contents() == before
    assert [path.name for path in Path().iterdir()] == ["study"]


@pytest.mark.slow
def test_a_method_that_draws_unseeded_numbers_is_not_accused():
    """It is verified in its author's folder, which the study's code is led away from, and the caller must not be."""
    Path("mine.py").write_text(
        "import numpy as np\ndef search(bounds, evaluate, rng):\n"
        "    evaluate(np.random.default_rng().integers(0, 30, (np.random.default_rng().integers(1, 10**4), 2)))\n"
    )
    gridgap.compare(write_case(SYSTEM), "mine.py:search", bundle=True, **SMALL | {"budget": 10**4})
    here = Path.cwd()
    verification = gridgap.verify("study")
    assert lines(verification, "not checked")['the runs of "mine.py:search"'].endswith(reruns.UNSEEDED)
    assert verification.verdict == "not checked"
    assert Path.cwd() == here


def test_nothing_is_run_if_a_file_has_changed(function, monkeypatch):
    monkeypatch.setattr("gridgap.comparison.verification.verifying.reloaded", None)
    [data] = Path("study").rglob("need.txt")
    data.write_text("6")
    verification = gridgap.verify("study")
    assert [Path(name).name for name in lines(verification, "contradicted")] == ["need.txt"]
    assert verification.code == []
    assert lines(verification, "not checked")["the optimum"] == "A file has changed, so nothing was run."


@pytest.mark.slow
def test_a_functions_forged_optimum_and_series_are_contradicted(function):
    def halved(designs):
        for series in designs["designs"]["rule"]["series"]:
            values = folder.get_series(series["values"])["values"]
            series["values"] = folder.put_series("values", {"values": values / 2})

    def worse(optima):
        solution = optima["rule"]["solution"]
        solution |= {"design": {"a": 7, "b": 3}, "cost": 8, "objective": 8, "lower_bound": 8}
        solution["scores"] |= {"design": solution["design"], "cost": 8, "objective": 8}

    folder = Folder("study")
    forge("parts/designs-0.json", halved)
    assert list(contradicted(time_limit=0)) == ["the function's series and costs"]

    for seed in (0, 1):  # which might otherwise beat it
        reseal(f"parts/run-0-0-{seed}.json", lambda run: run.update(feasible=False))
    forge("parts/optima-0.json", worse)
    assert "the optimum is 8, but A 7, B 2 is feasible at 7." in contradicted()["the optimum"]


@pytest.mark.slow
@pytest.mark.parametrize("dispatch", ["rule", "foresight"])
def test_a_front_is_proven_at_each_level(dispatch, monkeypatch):
    case = write_case(SYSTEM | {"reliability": {"max_elf": 1}})
    methods = "nsga2" if dispatch == "rule" else None
    gridgap.front(case, "cost,lpsp", methods, dispatch=dispatch, points=3, bundle=True, **SMALL)
    assert gridgap.verify("study").verdict == "confirmed"

    def move_the_cheapest_to_the_first_level(levels):
        levels[0][1] = levels[-1][1]

    monkeypatch.setattr("gridgap.comparison.verification.allowance.AIM_S", 0.0)  # so that it goes by bounds
    reseal("parts/front.json", move_the_cheapest_to_the_first_level)
    found = contradicted()
    assert any("Its lpsp is 1, beyond its level of 0." in text for text in found.values())
    assert any("gives a design at 0, but none goes below 16" in text for text in found.values())


@pytest.mark.slow
def test_a_sensitivity_study_beside_a_comparison_is_verified_too(system):
    gridgap.sensitivity(write_case(SYSTEM), out="study")
    verification = gridgap.verify("study")
    assert verification.verdict == "confirmed"
    assert sum(claim["kind"] == "optimum" for claim in verification.claims) > 4


@pytest.mark.slow
def test_a_false_claim_of_infeasibility_in_a_sweep_is_contradicted():
    gridgap.sweep(SYSTEM, {"battery.units.max": [5, 6]}, dispatch="rule", out="study")
    infeasible = seals.opened_json(Path("study/parts/optima-0.json").read_bytes())[0]
    infeasible["rule"]["solution"]["diagnosis"] = None
    forge("parts/optima-1.json", lambda optima: optima.update(infeasible))
    verification = gridgap.verify("study")
    claim = "the claim of infeasibility under the rule (battery.units.max = {})"
    assert claim.format(5) in lines(verification, "confirmed")
    assert list(lines(verification, "contradicted")) == [claim.format(6)]


@pytest.mark.slow
@pytest.mark.parametrize("fixture", ["format-3-periods", "format-4", "audit"])
def test_a_study_of_an_earlier_release_is_checked_as_far_as_it_can_be(fixture):
    verification = gridgap.verify(Path(__file__).parent.with_name(f"saved-{fixture}"))
    assert verification.verdict == "not checked"
    is_a_system = fixture == "format-3-periods"
    assert ("the optimum under the rule" in lines(verification, "confirmed")) == is_a_system

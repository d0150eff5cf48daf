"""After an input has changed, a study names it and gives no result of before."""

import shutil
import sys
from functools import partial
from pathlib import Path

import pytest
from support.cases import bare, profile, write_case
from support.files import write
from support.studies import COSTS, EDITED_COSTS, compare, contents, count_work, results, ten_designs

import gridgap
from gridgap.models.errors import StartAgain
from gridgap.models.function.scoring import ScoreSource

#: The first calls do not reach every design, so only the search comes to read the file.
READS_LATE = """
import itertools, json
CALLS = itertools.count()
def f(x):
    if next(CALLS) > 4 and x[0] == 6:
        return json.load(open("data/quotes.json"))[6]
    return [9, 8, 7, 5, 6, 7, 8, 9, 10, 11][int(x[0])]
"""
PROGRAM = """
import json, sys
for line in sys.stdin:
    print(json.load(open("data/quotes.json"))[int(line)], flush=True)
"""


def refused_unharmed(named, *request):
    before = contents()
    with pytest.raises(gridgap.InputError, match=f"has changed: {named}"):
        compare(*request)
    assert contents() == before


@pytest.mark.parametrize(
    "model", [{"function": "mine.py:f"}, {"function": None, "command": [sys.executable, "-S", "plant.py"]}]
)
def test_a_file_that_a_function_reads_is_named(model):
    write({"site/mine.py": READS_LATE, "site/plant.py": PROGRAM, "site/data/quotes.json": str(COSTS)})
    model = {key: value for key, value in (ten_designs("")["model"] | model).items() if value is not None}
    write_case({"model": model}, "site/case.toml")
    assert compare("site/case.toml").rule.objective == 5
    shutil.move("site", "moved")
    write({"moved/data/quotes.json": str(EDITED_COSTS)})
    refused_unharmed("the file data/quotes.json", "moved/case.toml")
    for version in "12":
        write({"moved/data/quotes.json": str(COSTS), "moved/results.csv": version})
        assert compare("moved/case.toml").rule.objective == 5


def test_a_whole_path_in_a_command_counts_by_more_than_its_last_name():
    def case(year):
        command = [sys.executable, "-S", "plant.py", str(Path(year, "data").absolute())]
        return {"model": {"command": command, "variables": {"a": {"max": 9}}}}

    write({"plant.py": PROGRAM, "data/quotes.json": str(COSTS)})
    compare(case("2023"))
    refused_unharmed("the command line", case("2024"))


def read_costs(x):
    return float(Path("quotes.txt").read_text().split()[int(x[0])])


def test_the_saved_calls_alone_tell_of_a_change_even_to_a_problem_that_was_loaded_before_it():
    write({"quotes.txt": " ".join(map(str, COSTS))})
    problem = gridgap.load(ten_designs(read_costs))
    compare(problem)
    for path in Path("study/parts").glob("inputs-*"):
        path.unlink()
    write({"quotes.txt": " ".join(map(str, EDITED_COSTS))})
    refused_unharmed("the file quotes.txt", problem)
    assert compare(ten_designs(read_costs), overwrite=True).rule.objective == 2


def small_system(**tables):
    sources = {"pv": profile([0.5, 1.0], {"max": 9}, capital=10)}
    return bare({"file": "load.csv"}, sources=sources, reliability={"max_lpsp": 0}) | tables


@pytest.mark.parametrize(
    ("tables", "source"),
    [
        ({"milp": {"extend": "mine.py:f"}}, "def f(m):\n    import tariff\n    m.extra_cost += tariff.FEE"),
        (
            {"operation": {"rule": "mine.py:f"}},
            "import tariff\ndef f(bus, system, now):\n    now.remember('a', tariff.FEE)",
        ),
        (
            {"economics": {"years": 1, "discount_rate": 0, "function": "mine.py:f"}},
            "import tariff\ndef f(units, totals):\n    return units['pv'] * tariff.FEE",
        ),
    ],
    ids=["extension", "rule", "accounts"],
)
def test_a_helper_of_a_systems_code_is_named(tables, source):
    write({"load.csv": "kW\n2\n3\n", "mine.py": source, "tariff.py": "FEE = 100"})
    compare(small_system(**tables), [])
    write({"tariff.py": "FEE = 900"})
    refused_unharmed("the file tariff.py", small_system(**tables), [])


def test_a_series_is_named_with_its_file_and_a_value_by_its_key():
    write({"load.csv": "kW\n2\n3\n"})
    compare(small_system(), [])
    refused_unharmed("reliability.max_lpsp", small_system(reliability={"max_lpsp": 0.1}), [])
    write({"load.csv": "kW\n2\n3.001\n"})
    refused_unharmed("load.power_kw in the file load.csv", small_system(), [])


QUOTES = list(COSTS)


def from_quotes(x, fee):
    return QUOTES[int(x[0])] + fee * (x[0] == 6)


def test_a_global_and_a_keyword_of_a_function_that_was_handed_over_are_named(monkeypatch):
    problem = gridgap.load(ten_designs(partial(from_quotes, fee=0)))
    compare(problem)
    refused_unharmed("the value fee", ten_designs(partial(from_quotes, fee=-6)))
    monkeypatch.setitem(globals(), "QUOTES", EDITED_COSTS)
    refused_unharmed("the value QUOTES", ten_designs(partial(from_quotes, fee=0)))
    with pytest.raises(gridgap.InputError, match="Since the case was loaded, the value QUOTES has changed"):
        compare(problem, out="another")


@pytest.mark.parametrize("workers", [1, 2])
def test_only_the_method_whose_file_has_changed_is_run_again(workers, monkeypatch, capsys):
    search = "def search(bounds, evaluate, rng):\n    evaluate([int(open('start.txt').read())])"
    write({"mine.py": search, "start.txt": "0"})
    case, methods = ten_designs(partial(from_quotes, fee=0)), "random,own=mine.py:search"
    compare(case, methods, workers=workers)
    work = count_work(monkeypatch)
    for edit, cost in (({"start.txt": "3"}, 5), ({"mine.py": search.replace("read())", "read()) + 1")}, 6)):
        write(edit)
        assert compare(case, methods).runs.query("method == 'own'").cost.tolist() == [cost, cost]
        assert f"made again, since this has changed: the file {min(edit)}" in capsys.readouterr().err
    assert work == {"own": 4}


CACHING = """
import json
try:
    COSTS = json.load(open("cache"))
except OSError:
    COSTS = list(range(10, 0, -1))
    open("cache", "w").write(str(COSTS))
def f(x):
    return COSTS[int(x[0])]
"""


def test_code_that_finds_its_own_cache_still_resumes():
    write({"mine.py": CACHING})
    assert results(compare(ten_designs("mine.py:f"))) == results(compare(ten_designs("mine.py:f")))


def test_a_trace_that_is_found_to_differ_costs_only_what_rested_on_it_and_only_once(monkeypatch):
    def cases():
        traced = ten_designs(lambda x: 1 + (x[0] - 4) ** 2, record=True) | {"name": "Traced"}
        return [ten_designs(partial(from_quotes, fee=0)), traced]

    def differ(source, designs):
        if source.trace:
            raise StartAgain(source.caller.target.shown, "it differs")

    compare(cases(), runs=1)
    monkeypatch.setattr(ScoreSource, "confirm", differ)
    work = count_work(monkeypatch)
    for _ in range(2):
        study = compare(cases(), runs=2)
        assert "called, not compiled: it differs" in " ".join(study.cases[1].main.warnings)
        # The new run of each case, of which the second finds it; and then that case's proof and runs.
        assert work == {"proofs": 1, "random": 4}

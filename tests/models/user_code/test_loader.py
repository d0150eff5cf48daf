import os
import pickle
import sys
from pathlib import Path

import cloudpickle
import pytest
from support.cases import bare
from support.files import write

import gridgap
from gridgap.data.user_code import users_code

PRICED = {
    "at the top": "import prices\ndef f(*_):\n    return prices.FEE",
    "inside the function": "def f(*_):\n    import prices\n    return prices.FEE",
    "by name": "import importlib\ndef f(*_):\n    return importlib.import_module('prices').FEE",
    "from a package": "def f(*_):\n    from tariffs.flat import FEE\n    return FEE",
    "from a file": "def f(*_):\n    return int(open('fee.txt').read())",
}


def site(name, fee, source):
    write({f"{name}/{file}": f"FEE = {fee}" for file in ("prices.py", "tariffs/flat.py")})
    write({f"{name}/fee.txt": str(fee), f"{name}/costs.py": source})
    return f"{name}/costs.py:f"


@pytest.mark.parametrize("source", PRICED.values(), ids=PRICED)
def test_two_files_never_share_a_helper_and_leave_the_process_as_it_was(source):
    before = list(sys.path), os.getcwd()
    north, south = users_code(site("north", 100, source)), users_code(site("south", 700, source))
    assert [north(), south(), north()] == [100, 700, 100]
    assert (sys.path, os.getcwd()) == before
    assert not {"prices", "costs", "tariffs"} & set(sys.modules)
    assert not list(Path().rglob("__pycache__"))
    assert [pickle.loads(cloudpickle.dumps(code))() for code in (south, north)] == [700, 100]


def test_an_algorithm_and_the_accounts_that_it_calls_each_keep_their_helper():
    accounts = site(
        "north", 100, "def f(units, totals):\n    import prices\n    return prices.FEE + units['battery']"
    )
    search = "def f(bounds, evaluate, rng):\n    import prices\n    evaluate([prices.FEE])\n    open('fee.txt').close()"
    case = bare(1.0, battery={"units": {"max": 9}, "capacity_kwh": 1})
    case["economics"]["function"] = accounts
    [run] = gridgap.compare(case, [site("south", 7, search)], runs=1).cases[0].all_runs
    assert (run.error, run.cost) == (None, 107)


def test_the_calling_programs_module_is_shared_only_if_it_is_the_same_file(monkeypatch):
    names = [site("north", 100, PRICED["at the top"]), site("south", 700, PRICED["at the top"])]
    monkeypatch.syspath_prepend("north")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    import prices

    try:
        as_written = users_code(names[0]).inputs.digests
        prices.FEE, prices.STARTED = 150, "never named"
        north, south = map(users_code, names)
        assert (north(), south()) == (150, 700)
        assert north.inputs.changed_from(as_written) == ["value:prices.FEE"]
        assert sys.modules["prices"] is prices
        assert "value:prices.STARTED" not in north.inputs.digests
    finally:
        del sys.modules["prices"]


@pytest.mark.parametrize(
    ("body", "folder"),
    [
        ("pass", "."),
        ("open('data/fee.txt')", "."),
        ("open('data/new.txt', 'w')", "."),
        ("open('own.txt')", "methods"),
        ("open('both.txt')", "methods"),
        ("import helper", "methods"),
        ("open('data/fee.txt'), open(os.path.join(os.path.dirname(__file__), 'own.txt'))", "."),
    ],
)
def test_the_paths_in_a_file_tell_where_it_runs(body, folder):
    write(dict.fromkeys(["data/fee.txt", "both.txt", "methods/both.txt", "methods/own.txt"], ""))
    source = f"import os\ndef f():\n    {body}\n    return os.getcwd()"
    write({"methods/mine.py": source, "methods/helper.py": "open('own.txt')"})
    assert Path(users_code("methods/mine.py:f")()) == Path(folder).absolute()


def test_what_a_file_has_added_to_its_path_goes_with_it_to_a_worker():
    source = "import sys\nsys.path.insert(0, 'lib')\ndef f():\n    import late\n    return late.FEE"
    write({"mine.py": source, "lib/late.py": "FEE = 3"})
    assert pickle.loads(cloudpickle.dumps(users_code("mine.py:f")))() == 3


def test_a_declared_code_page_is_honoured_and_an_undeclared_one_refused():
    Path("mine.py").write_bytes("# coding: cp1251\ndef f():\n    return 'Цена'".encode("cp1251"))
    assert users_code("mine.py:f")() == "Цена"
    Path("mine.py").write_bytes("def f():\n    return 'Цена'".encode("cp1251"))
    with pytest.raises(gridgap.InputError, match=r"mine\.py:f failed as it was loaded.*utf-8"):
        users_code("mine.py:f")

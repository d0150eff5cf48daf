import ast
import hashlib
import os
import sqlite3
import subprocess
import sys
from contextlib import suppress
from functools import lru_cache, partial
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.files import write

import gridgap
from gridgap.data.user_code import users_code
from gridgap.models.user_code import program_folders
from gridgap.models.user_code.inputs import Inputs
from gridgap.models.user_code.loader import load_file
from gridgap.models.user_code.program_folders import ProgramFolders

IMPORTS = "import glob, os, pathlib, sqlite3, subprocess, sys, tempfile, threading\n"


def called(body, calls=1):
    """In its own folder, as a function is."""
    write({"site/mine.py": f"{IMPORTS}def f():\n    {body}"})
    folder = Path("site").absolute()
    code = load_file(folder / "mine.py", "f", Inputs(folder))
    for _ in range(calls):
        with suppress(ImportError, FileNotFoundError):
            code()
    return code


def names_read(code):
    return {name for name in code.inputs.digests if not name.startswith("package:")} - {"file:mine.py"}


@pytest.mark.parametrize(
    ("body", "read"),
    [
        ("open('load.csv').read()", "load.csv"),
        ("open('load.csv', 'r+').read()", "load.csv"),
        ("pathlib.Path(__file__).with_name('load.csv').read_text()", "load.csv"),
        ("import numpy; numpy.loadtxt('load.csv')", "load.csv"),
        ("import pandas; pandas.read_csv('../common/wind.csv')", "../common/wind.csv"),
        ("os.chdir('../common'); open('wind.csv').read()", "../common/wind.csv"),
        ("sys.path.append('../common'); import tools", "../common/tools.py"),
        ("t = threading.Thread(target=lambda: open('load.csv').read()); t.start(); t.join()", "load.csv"),
        ("sqlite3.connect('prices.db').close()", "prices.db"),
        ("subprocess.run([sys.executable, '-S', '../common/tools.py'])", "../common/tools.py"),
    ],
)
def test_a_file_is_an_input_however_the_code_reads_it(body, read):
    write({"site/load.csv": "1\n2\n", "common/wind.csv": "3\n4\n", "common/tools.py": "A = 1"})
    sqlite3.connect("site/prices.db").close()
    code = called(body)
    assert names_read(code) == {f"file:{read}"}
    assert code.inputs.digests[f"file:{read}"] == hashlib.sha256(Path("site", read).read_bytes()).hexdigest()


@pytest.mark.parametrize(
    "body",
    [
        "open('log.txt', 'a').write('x'); open('log.txt').read()",
        "open('deck.tmp', 'w').write(str(os.urandom(4))); os.replace('deck.tmp', 'deck'); open('deck').read()",
        "f = tempfile.NamedTemporaryFile(); open(f.name).read()",
        "d = tempfile.TemporaryDirectory(); os.system(f'echo 1 > {d.name}/out'); open(f'{d.name}/out').read()",
        "os.system(f'echo {os.urandom(4).hex() * len(glob.glob(\"out*\"))} > out'); open('out').read()",
        "db = sqlite3.connect('calls.db'); db.execute('create table if not exists t(a)'); db.close()",
        "import colorsys, numpy; open(numpy.__file__).read()",
    ],
)
def test_what_the_code_writes_or_python_brings_is_no_input(body):
    write({"site/calls.db": ""})
    code = called(body, calls=2)
    assert not {name for name in names_read(code) if name.startswith("file:")}
    code.inputs.refuse_a_mixture()


@pytest.mark.parametrize(
    ("body", "new", "named"),
    [
        ("glob.glob('years/load_*.csv')", "years/load_2021.csv", "listing:years/load_*.csv"),
        ("glob.glob('years/*/price.txt')", "years/2021/price.txt", "listing:years/*/price.txt"),
        ("list(pathlib.Path(__file__).parent.rglob('*.mat'))", "years/a/b.mat", "listing:**/*.mat"),
        ("os.listdir()", "b.dat", "listing:*"),
        ("list(os.walk('empty'))", "empty/first.csv", "listing:empty/*"),
        ("open('extra.txt')", "extra.txt", "file:extra.txt"),
        ("import numpy; numpy.loadtxt('extra.txt')", "extra.txt", "file:extra.txt"),
        ("if sys.flags.debug: import tuning", "tuning.py", "package:tuning"),
        ("__import__('tuning')", "tuning/__init__.py", "package:tuning"),
    ],
)
def test_a_file_that_appears_is_a_change_only_if_the_code_has_looked_for_it(body, new, named):
    write({"site/years/load_2020.csv": "1", "site/empty/.keep": ""})
    inputs = called(body).inputs
    earlier = inputs.digests
    unrelated = ["years/results.csv", "notes.md", "study/parts/.lock", "study/tables/a.mat"]
    write({f"site/{name}": "" for name in unrelated})
    assert Inputs(inputs.folder).changed_from(earlier) == []
    write({f"site/{new}": ""})
    assert Inputs(inputs.folder).changed_from(earlier) == [named]


def test_a_path_from_the_current_folder_is_looked_for_in_the_current_folder(monkeypatch):
    write({"mine.py": "def f():\n    open('start.txt')", "a/start.txt": "1", "b/start.txt": "2"})
    monkeypatch.chdir("a")
    code = users_code("../mine.py:f")
    code()
    monkeypatch.chdir("../b")
    assert users_code("../mine.py:f").inputs.changed_from(code.inputs.digests) == ["file:./start.txt"]


def test_a_file_that_is_read_in_two_versions_is_refused():
    write({"site/load.csv": "1"})
    code = called("open('load.csv').read()")
    write({"site/load.csv": "22"})
    code()
    with pytest.raises(gridgap.InputError, match=r"two versions of the file load\.csv"):
        code.inputs.refuse_a_mixture()


def test_an_imported_package_counts_by_its_version_though_the_import_is_never_reached():
    inputs = called("if sys.flags.debug: import scipy.optimize, dateutil").inputs
    assert inputs.digests["package:scipy"] == metadata.version("scipy")
    assert inputs.digests["package:dateutil"] == metadata.version("python-dateutil")
    assert inputs.changed_from({"package:scipy": "0.9"}) == ["package:scipy"]


# A function that is handed over.

SCRIPT = """
import dataclasses, functools, random, types, numpy as np, pandas as pd
from random import uniform
PRICE, UNUSED = 3.0, 1
SUN, WEATHER = np.arange(5.0), pd.DataFrame({"wind": [1.0, 2.0], "site": ["a", "b"]})
KINDS, SETTINGS = {"pv", "wind", "hydro"}, types.SimpleNamespace(rate={"real": 0.05})
CALLS = []

@dataclasses.dataclass
class Battery:
    kwh: float = 2.0
    def cost(self):
        return self.kwh * 400
BATTERY = Battery()

@functools.lru_cache
def helper(years=20):
    return PRICE * years

@functools.cache
def quotes():
    return vars(quotes).pop("source")  # as from a file that is not read again
quotes.source = 5
quotes()

class Grant:
    def __init__(self, function, amount):
        functools.update_wrapper(self, function)
        self.amount = amount
granted, LOWEST = Grant(abs, 0), 1

def make(margin):
    def cost(x, fuel=1.0):
        CALLS.append(x)
        supply = SUN[1] + WEATHER.wind[0] + len(KINDS) + quotes()
        supply += granted.amount + len(WEATHER.query("wind > @LOWEST"))
        return helper() + supply + SETTINGS.rate["real"] + BATTERY.cost() + margin + uniform(0, 0)
    return cost
f = functools.partial(make(0.5), fuel=1.3)
"""


def values_of(script):
    names = {"__name__": "__main__"}
    exec(compile(script, "<stdin>", "exec"), names)
    return users_code(names["f"])


@pytest.mark.parametrize(
    ("before", "after", "changed"),
    [
        ("PRICE, UNUSED = 3.0, 1", "\n\nPRICE, UNUSED = 3.0, 2", None),
        ("= 3.0", "= 3.0000001", "PRICE"),
        ("arange(5.0)", "arange(5.0) ** 2", "SUN"),
        ("[1.0, 2.0]", "[1.0, 2.5]", "WEATHER"),
        ('"b"', '"c"', "WEATHER"),
        ('"hydro"', '"tide"', "KINDS"),
        ("0.05", "0.06", "SETTINGS"),
        ("* 400", "* 500", "BATTERY"),
        ("Battery()", "Battery(3.0)", "BATTERY"),
        ("years=20", "years=25", "helper"),
        ("make(0.5)", "make(0.6)", "margin"),
        ("fuel=1.3", "fuel=1.4", "fuel"),
        ("+ margin", "- margin", "cost"),
        ("abs, 0), 1", "abs, 0), 2", "LOWEST"),
        ("Grant(abs, 0)", "Grant(abs, 6)", "granted"),
        ("quotes.source = 5", "quotes.source = 6", "quotes"),
    ],
)
def test_each_value_that_a_function_holds_is_named_when_it_changes(before, after, changed):
    earlier = values_of(SCRIPT).inputs.digests
    now = values_of(SCRIPT.replace(before, after)).inputs
    assert now.changed_from(earlier) == ([f"value:{changed}"] if changed else [])


def test_the_values_have_the_same_digests_in_another_process():
    code = "from gridgap.models.user_code.loader import handed_over; print(handed_over(f).inputs.digests)"
    printed = subprocess.run(
        [sys.executable, "-"],
        input=SCRIPT + code,
        text=True,
        capture_output=True,
        env=os.environ | {"PYTHONHASHSEED": "5"},
    )
    assert ast.literal_eval(printed.stdout) == values_of(SCRIPT).inputs.digests


def test_what_a_function_does_to_its_own_values_is_no_edit_but_an_edit_beside_it_is():
    state = {"calls": 0, "price": 3}

    def cost(x):
        state["calls"] += 1

    first = users_code(cost)
    with first.inputs.in_use(must_be_as_loaded=True):
        first(0)
    assert users_code(cost).inputs.changed_from(first.inputs.digests) == []
    state["price"] = 4
    assert users_code(cost).inputs.changed_from(first.inputs.digests) == ["value:state"]
    with pytest.raises(gridgap.InputError, match=r"the value state\.price has changed"):
        first.inputs.in_use(must_be_as_loaded=True).__enter__()


@pytest.mark.parametrize(
    "held",
    [
        sys.stdout,
        (n for n in "ab"),
        lru_cache(abs),
        partial(np.clip, a_min=0),
        pd.Timestamp("2020"),
        np.ma.zeros(2),
    ],
    ids=lambda held: type(held).__name__,
)
def test_any_value_at_all_has_a_steady_digest(held):
    cycle = [held]
    cycle.append(cycle)
    first, second = (users_code(lambda: cycle).inputs.digests for _ in range(2))
    assert first == second


# Another program.


def test_a_program_rests_on_its_folders_but_for_its_outputs_and_what_people_write(monkeypatch):
    near = [
        "case/cost.m",
        "case/private/quotes.m",
        "case/data/deep/wind.out",
        "case/prices.toml",
        "tools/wind.csv",
    ]
    passed_over = [
        "case/paper.tex",
        "case/.git/HEAD",
        "case/old/parts/.lock",
        "case/old/a.csv",
        "case/trace.txt",
    ]
    write(dict.fromkeys([*near, *passed_over, "tools/plant.jl", "elsewhere/other.jl"], ""))
    write({"case/case.toml": "[model]"})
    inputs = Inputs(Path("case").absolute())
    words = [sys.executable, "--fast", str(Path("tools/plant.jl").absolute())]
    folders = ProgramFolders(inputs.folder, words)
    write({"case/trace.txt": "written by the first calls", "case/new.txt": ""})
    folders.finish_loading(inputs)
    assert set(inputs.digests) == {"file:../tools/plant.jl"} | {
        f"near:{os.path.relpath(name, 'case')}" for name in near
    }
    assert (list(dict(inputs.identity)), inputs.warning) == (["file:plant.jl"], None)

    monkeypatch.setattr(program_folders, "MAX_FOLDER_FILES", 3)
    ProgramFolders(inputs.folder, words).finish_loading(inputs)
    assert "more than 3 files" in inputs.warning

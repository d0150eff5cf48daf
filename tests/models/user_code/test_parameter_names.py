"""What a parameter's name sets, against the same file edited by hand. The files are loaded in this process."""

import random
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.files import write
from support.seeds import seeds

from gridgap.models.function.answers import Stopped
from gridgap.models.function.target import Target
from gridgap.models.scripts.parameters import ParameterSetter
from gridgap.models.user_code.inputs import Inputs

#: In a file's text, `<old|new>` is a place that is edited by hand.
EDIT = re.compile(r"<([^<>|]*)\|([^<>|]*)>")
RETURNS_P = "\ndef cost(x):\n    return p\n"


@pytest.fixture(autouse=True)
def as_in_a_process_of_its_own(own_folder, monkeypatch):
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    monkeypatch.setattr("gridgap.models.scripts.parameters._CACHING", ())
    monkeypatch.setattr("gridgap.models.function.target._SPAWNING", ())


def load(texts, values, edited=False, **changes):
    """`texts` is that of mine.py, or else has each file's."""
    texts = {"mine.py": texts} if isinstance(texts, str) else texts
    write({name: EDIT.sub(r"\2" if edited else r"\1", text) for name, text in texts.items()})
    target = Target("file", "mine.py:cost", Inputs(Path.cwd()), "mine.py", "cost", parameters=values)
    finders = list(sys.meta_path)
    try:
        return replace(target, **changes).load()
    finally:
        sys.meta_path[:] = finders


def assert_is_as_edited(texts, values):
    """The text of a value shows its type too."""
    as_set = repr(load(texts, values)([1.0]))
    assert ParameterSetter.current.settled.notices == []
    assert as_set == repr(load(texts, {}, edited=True)([1.0]))
    assert as_set != repr(load(texts, {})([1.0]))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a = <1.3|2.0>\np = 2 * a", {"a": 2}),
        ("p = <20|25>", {"p": 25.0}),
        ("p = <20|20.5>", {"p": 20.5}),
        ("p = <1.3|0.0>", {"p": 0}),
        ("p = <True|False>", {"p": False}),
        ("p = <'a'|'b'>", {"p": "b"}),
        ("p = <None|[1, 'b']>", {"p": [1, "b"]}),
        ("p = <(1.5, 2)|(3.0, 4)>", {"p": [3, 4.0]}),
        ("p = <[1.5, 2.5]|[3.0, 4.0, 5.0]>", {"p": [3, 4, 5]}),
        ("import numpy as np\np = np.array(<[1.5, 2]|[3.0, 4.0]>)", {"p": [3, 4]}),
        ("import numpy as np\np = np.array(<[1, 2]|[3, 4.5]>)", {"p": [3, 4.5]}),
        ("import numpy as np\np = np.float64(<1|2>)", {"p": 2}),
        ("from pathlib import Path\np = Path(<'a'|'b'>)", {"p": "b"}),
        ("r, n = <0.06|0.08>, <20|15>\np = r / (1 - (1 + r) ** -n)", {"r": 0.08, "n": 15}),
        ("(a, [b, c]), *d = (1, [<2|7>, 3]), 4\np = a, b, c, d", {"b": 7}),
        ("a, b = <divmod(7, 2)|3, 5>\np = a, b", {"b": 5}),
        ("p: float\np: float = <1.3|2.5>", {"p": 2.5}),
        ("<a = b = 0.9|a, b = 0.8, 0.9>\np = a, b", {"a": 0.8}),
        ("a = <1|2>; p = a + 1", {"a": 2}),
        ("p = <1.3|2.0>\np *= 1.1\np = p + 1", {"p": 2}),
        ("p = <1.0|2.0>\nfor _ in range(3):\n    p *= 1.1", {"p": 2}),
        ("if 1 > 2:\n    p = 1\nelse:\n    p = <2|3>", {"p": 3}),
        ("try:\n    p = float('x')\nexcept ValueError:\n    p = <2|3>", {"p": 3}),
        ("with open(__file__):\n    p = <2|3>", {"p": 3}),
        ("p = <2|3>\nif __name__ == '__main__':\n    p = 4", {"p": 3}),
        ("a = <2|3>\ndef f(b=a):\n    return b\np = f()", {"a": 3}),
        ("a = <2|3>\np = [a * t for t in range(3)]", {"a": 3}),
        ("d = {'a': <2|3>, 'b': {'c': <1.0|5.0>}}\np = d['a'] * d['b']['c']", {"d.a": 3, "d.b.c": 5}),
        ("d = {2030: <2|3>}\nfor k in d:\n    d[k] *= 2\np = d[2030]", {"d.2030": 3}),
        ("d = dict(a=<2|3>)\np = d", {"d.a": 3}),
        ("d = {}\nd['a'] = <2|3>\nd['b'] = 2 * d['a']\np = d", {"d.a": 3}),
        ("class C:\n    a = <2|3>\n    b = 2 * a\np = C.b", {"C.a": 3}),
        (
            "import dataclasses as d\n@d.dataclass(slots=True)\nclass C:\n    a: int = <2|3>\np = C()",
            {"C.a": 3},
        ),
        ("class C:\n    def __init__(s, a):\n        s.a = a / 100\np = C(a=<2|3>).a\n", {"p": 0.03}),
        ("class C:\n    def __init__(s, a):\n        s.a = a / 100\nc = C(a=<2|3>)\np = c.a", {"c.a": 3}),
        # These reach the function by their effects, and must raise no alarm.
        ("a = <2|3>\np = []\np.append(a)", {"a": 3}),
        ("a = <2|3>\np = [0]\nq = p\nq[0] = a", {"a": 3}),
        ("a = <2|3>\np = [[0]]\nfor q in p:\n    q[0] = a", {"a": 3}),
        ("a = <2|3>\ndef f():\n    global p\n    p = a\nf()", {"a": 3}),
        ("a = <2|3>\np = [1]\ndef f(q, k):\n    q[0] *= k\n    return 1\nn = f(p, a)", {"a": 3}),
        ("a = <True|False>\np = 1\nif a:\n    p += 1", {"a": False}),
        ("import random\na = <2|3>\nrandom.seed(a)\np = random.random()", {"a": 3}),
        ("d = {'a': <2|3>}\np = sum(d.values())", {"d.a": 3}),
        ("d = {'a': <2|3>}\np = [d[k] for k in 'a']", {"d.a": 3}),
        ("d = e = {'a': <2|3>}\np = sum(e.values())", {"d.a": 3}),
        ("class C:\n    a = <2|3>\n    def f(s):\n        return s.a\np = C().f()", {"C.a": 3}),
        ("a = <2|3>\np = globals()['a']", {"a": 3}),
        (
            "a = <2|3>\nwith open('t', 'w') as f:\n    f.write(str(a))\nwith open('t') as g:\n    p = g.read()",
            {"a": 3},
        ),
    ],
)
def test_a_top_level_name_is_set_as_by_an_edit(text, values):
    assert_is_as_edited(text + RETURNS_P, values)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("def cost(x, a=<1.3|2.0>, *, b=<2|3>):\n    return a, b", {"a": 2, "b": 3}),
        ("def cost(x, a<|=2>):\n    return a\n<cost.__defaults__ = (1,)|>", {"a": 2}),
        ("a = <1|2>\ndef cost(x, a=a):\n    return a", {"a": 2}),
        ("a = 5\ndef cost(x, a=<1|2>):\n    return a", {"cost.a": 2}),
        ("a = <5|2>\nb = a\ndef cost(x, a=1):\n    return a, b", {"mine.a": 2}),
        ("def cost(x, a=<None|2>):\n    if a is None:\n        a = 1\n    return a", {"a": 2}),
        ("import functools\ncost = functools.partial(lambda x, a: a, a=<1.0|2.0>)", {"a": 2}),
        ("class C:\n    def __call__(s, x, a=<1|2>):\n        return a\ncost = C()", {"a": 2}),
        ("def cost(x, a=<1|2>):\n    return cost([5]) if x[0] < 5 else a", {"a": 2}),
        ("def cost(x, a=<1|2>):\n    return a\nshown = cost([0])", {"a": 2}),
        (
            "import functools\ndef f(x, a=<1|2>):\n    return a\ncost = functools.wraps(f)(lambda x, **_: f(x))",
            {"a": 2},
        ),
    ],
)
def test_an_argument_is_set_as_by_an_edit(text, values):
    assert_is_as_edited(text, values)


@pytest.mark.parametrize(
    ("main", "name"),
    [
        ("from config import *\np = b" + RETURNS_P, "a"),
        ("from config import b as p" + RETURNS_P, "config.a"),
        ("from config import *\na *= 2\np = a" + RETURNS_P, "a"),
        ("import config as c\ndef cost(x):\n    return c.b", "a"),
        ("import config\nconfig.a += 1\ndef cost(x):\n    return config.a", "a"),
        ("import config\na = 7\ndef cost(x):\n    return config.b, a", "config.a"),
        ("def cost(x):\n    import config\n    return config.b", "a"),
        ("def cost(x):\n    from config import b\n    return b", "config.a"),
    ],
)
def test_a_helper_modules_name_is_set_as_by_an_edit(main, name):
    assert_is_as_edited({"mine.py": main, "config.py": "a = <1|2>\nb = 10 * a"}, {name: 2})


def test_a_function_in_a_package_takes_a_name_of_that_package():
    files = {
        "plant/__init__.py": "",
        "plant/prices.py": "a = 1",
        "plant/model.py": "from .prices import a\np = 2 * a" + RETURNS_P,
    }
    for name in ("a", "prices.a", "plant.prices.a"):
        assert load(files, {name: 4}, kind="module", what="plant.model")([1.0]) == 8


@seeds(20)
def test_a_random_chain_of_assignments_follows_as_by_an_edit(seed):
    dice = random.Random(seed)
    forms = [
        "{name} = {value}",
        "{name}: float = {value}",
        "_, {name} = 0, {value}",
        "[{name}, *_] = [{value}]",
        "{name} = _ = {value}",
        "if True:\n    {name} = {value}",
        "try:\n    {name} = {value}\nfinally:\n    {name} += 1",
    ]
    lines, values = ["p = 0"], {}
    for number in range(6):
        value = f"p + {number}.5"
        if number == 0 or dice.random() < 0.5:
            values[f"n{number}"] = dice.choice([0.0, -0.0, -3.0, 1e-300, 1e15, dice.random()])
            value = f"<{value}|{values[f'n{number}']}>"
        lines += [dice.choice(forms).format(name=f"n{number}", value=value), f"p = 2 * p + n{number}"]
    assert_is_as_edited("\n".join(lines) + RETURNS_P, values)


@pytest.mark.parametrize(
    ("texts", "values", "said"),
    [
        ("p = 1\np = 2" + RETURNS_P, {"p": 3}, r"more than once \(mine.py, line 1; mine.py, line 2\)"),
        (
            "p = 1\nfor p in (2, 4):\n    pass" + RETURNS_P,
            {"p": 3},
            r"line 1, and then replaced \(mine.py, line 2\)",
        ),
        ("e = 0.9\nfrom math import *\np = e" + RETURNS_P, {"e": 3}, r"replaced \(mine.py, line 2\)"),
        ("p = {'a': 1}\np.update(a=2)" + RETURNS_P, {"p.a": 3}, r"replaced \(mine.py, line 2\)"),
        ("p = {'a': 1}\np['a'] = 2" + RETURNS_P, {"p.a": 3}, "more than once"),
        ("for t in (1, 2):\n    p = t" + RETURNS_P, {"p": 3}, "again and again at mine.py, line 2"),
        (
            "p = 1\ndef cost(x):\n    global p\n    p = 2\n    return p",
            {"p": 3},
            "overwrites it at mine.py, line 4",
        ),
        (
            "p = {'a': 1}\ndef cost(x):\n    p['a'] = 2\n    return p",
            {"p.a": 3},
            "overwrites it at mine.py, line 3",
        ),
        ("def cost(x, p=1):\n    p = 2\n    return p", {"p": 3}, "overwrites it at mine.py, line 2"),
        (
            "p = 1\ndef cost(x, p=1):\n    return p",
            {"p": None},
            r'both .* line 2, .* line 1\. .* "cost.p" or "mine.p"',
        ),
        (
            "n = 1\ndef cost(x, p=1):\n    return p / n\nn = cost([9])",
            {"p": 2},
            "own default at mine.py, line 4",
        ),
        (
            "seen = {}\ndef cost(x, p=1):\n    seen[0] = seen.get(0, p)\n    return seen[0]\nprint(cost([0]))",
            {"p": 2},
            "own default at mine.py, line 5",
        ),
        (
            "import functools\n@functools.cache\ndef cost(x, p=1):\n    return p\nprint(cost(0))",
            {"p": 2},
            "own default at mine.py, line 5",
        ),
        (
            "class C:\n  def __init__(s):\n    s.n = s.f(0)\n  def f(s, x, p=1):\n    return p\ncost = C().f",
            {"p": 2},
            "own default at mine.py, line 6",
        ),
        ("p = 1" + RETURNS_P, {"p": 2, "mine.p": 3}, "is the same as p"),
        ("def cost(x, p):\n    return p", {"p": None}, "needs a value"),
        ("def cost(x):\n    return 1", {"x": 1}, "belongs to a function"),
        ("def cost(x):\n    p = 1\n    return p", {"p": 2}, "belongs to a function, at mine.py, line 2"),
        ("if __name__ == '__main__':\n    p = 1" + RETURNS_P, {"p": 2}, "line 2, but that line does not run"),
        ("SOCmin = p = 1" + RETURNS_P, {"soc_min": 2}, 'Did you mean "SOCmin"'),
        ("p = {'fuel': 1}" + RETURNS_P, {"fuel": 2}, 'Did you mean "p.fuel"'),
        ("p = 1" + RETURNS_P, {"p": "two"}, "must be a number"),
        ("p = 1" + RETURNS_P, {"p": True}, "must be a number"),
        ("p = True" + RETURNS_P, {"p": 0}, "must be true or false"),
        ("p = [1, 2]" + RETURNS_P, {"p": 3}, "must be a list"),
        ("p = {}" + RETURNS_P, {"p": 3}, "is a dict"),
        (
            {"mine.py": "from config import *\np = 2" + RETURNS_P, "config.py": "p = 1"},
            {"p": 3},
            r'\(config.py, line 1; mine.py, line 2\).* "mine.p"',
        ),
        (
            {"mine.py": "from config import *\np = 2" + RETURNS_P, "config.py": "p = 1"},
            {"config.p": 3},
            r"replaced \(mine.py, line 2\)",
        ),
        (
            {"mine.py": "import config as c\nc.p = 2\ndef cost(x):\n    return c.p", "config.py": "p = 1"},
            {"p": 3},
            r"replaced \(mine.py, line 2\)",
        ),
    ],
)
def test_what_is_unsure_or_would_not_last_is_refused(texts, values, said):
    with pytest.raises(Stopped, match=said):
        load(texts, values)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a = 1\nb = 2 * a\nprint(a, b)\np = 3" + RETURNS_P, "never read by the function"),
        ("a = 1\np = 3\nif __name__ == '__main__':\n    p *= a" + RETURNS_P, "never read by the function"),
        ("a = 1\ndef cost(x):\n    a = 2\n    return a", "A local of the same name .* line 3"),
        ("d = {'a': 1, 'b': 2}\ndef cost(x):\n    return d['b']", "never read by the function"),
        ("class d:\n    a = 1\n    b = 2\ndef cost(x):\n    return d.b", "never read by the function"),
        ("def cost(x, a=1):\n    return 2", "cost never reads this argument"),
    ],
)
def test_a_parameter_that_is_never_read_is_pointed_out(text, said):
    name = "d.a" if text.startswith(("d ", "class d")) else "a"
    load(text, {name: 5})
    [notice] = ParameterSetter.current.settled.notices
    assert re.search(said, notice)
    assert notice.place == f"model.parameters.{name}"


def test_the_possible_parameters_are_the_literal_numbers_that_the_function_rests_on():
    text = """
import numpy as np
from config import *
import enum, other
SEED, scale, unused, flag = 1, 1 / 4, 5, True
load = np.random.default_rng(SEED).random(4) * scale
T = len(load)
twice = 1
twice = 2
calls = 0
tax = -0.5
tax *= 2
swarm = 30
fees = {'fixed': 2, 'extra': 3}
class Mode(enum.Enum):
    on, off = range(2)
class Engine:
    litres, rate = 0.0, 0.25
    def run(self):
        self.litres += self.rate
ones = np.ones(shape=4)
positions = np.zeros(swarm)
positions[0] = unused
def cost(x, years=20, name="a", idle=1, same=tax):
    global calls
    calls += 1
    return load.sum() * T * twice * flag * price * years * same * other.tax + fees['fixed'] * ones + Engine().run()
if __name__ == "__main__":
    price = 3
"""
    files = {"mine.py": text, "config.py": "price = 1.3\nspare = 2", "other.py": "tax = 3"}
    load(files, {}, seeks_parameters=True)
    expected = {
        "price": 1.3,
        "other.tax": 3,
        "scale": 0.25,
        "mine.tax": -0.5,
        "years": 20,
        "fees.fixed": 2,
        "Engine.rate": 0.25,
    }
    assert ParameterSetter.current.possible() == expected


def test_the_values_in_use_are_plain_data():
    text = "import numpy as np\na, b, c, d = np.float64(1.5), (1, 2), np.zeros(8760), np.inf\np = a, b, c, d"
    load(text + RETURNS_P, dict.fromkeys("abcd"))
    in_use = ParameterSetter.current.settled.in_use
    assert in_use == {"a": 1.5, "b": [1, 2], "c": None, "d": None}
    assert not isinstance(in_use["a"], np.generic)

"""What is read from a script's text and from its calls, with no process of its own."""

import ast
import linecache
import sys
import textwrap
from collections import namedtuple
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from gridgap.models.function.answers import Stopped
from gridgap.models.function.fellow_answers import FellowAnswers
from gridgap.models.parameters import Span
from gridgap.models.scripts import named_function, wrappers
from gridgap.models.scripts.further_calls import Ahead
from gridgap.models.scripts.guessing import widened
from gridgap.models.scripts.magics import as_python
from gridgap.models.scripts.repairs import HiddenModules
from gridgap.models.scripts.script import Unreadable
from gridgap.models.scripts.search import Call
from gridgap.models.scripts.sources import Sources
from gridgap.models.scripts.variable_names import variable_names


def run(text, **names):
    path = Path("study.py").absolute()
    path.write_text(textwrap.dedent(text))
    linecache.checkcache(str(path))
    sources = Sources(path.parent)
    names |= {"sources": sources, "__name__": "__main__"}
    exec(sources.compile_file(path), names)
    return names


@pytest.mark.parametrize(
    ("body", "names"),
    [
        ("pv, battery = x", ["pv", "battery"]),
        ("pv, battery = map(int, x)", ["pv", "battery"]),
        ("pv, battery = [round(size) for size in x]", ["pv", "battery"]),
        ("pv, battery = np.round(x).astype(int).T", ["pv", "battery"]),
        ("battery, pv = int(x[1]), x[0]", ["pv", "battery"]),
        ("pv = x[:, 0]; plant.battery = x[:, 1]", ["pv", "battery"]),
        ("x = np.asarray(x); pv, _ = x", ["pv", None]),
        ("return simulate(0, *x)", ["pv", "battery"]),
        ("return simulate(0, x[1], battery=x[0])", ["battery", "pv"]),
        ("return inner(0, x)", ["panels", "packs"]),
        ("watts = 1000 * x[0]; battery = x[1]", [None, "battery"]),
        ("pv = x[0]; solar = x[0]", [None, None]),
        ("size = x[0]; size = x[1]", [None, None]),
        ("x = 100 * x; pv, battery = x", [None, None]),
        ("pv, battery = x[::-1]", [None, None]),
        ("cost, lpsp = unknown(x)", [None, None]),
    ],
)
def test_a_variable_is_named_only_where_the_code_leaves_no_doubt(body, names):
    defined = run(f"""
        def simulate(sun, pv, battery): ...
        def inner(sun, sizes):
            panels, packs = sizes
        def cost(price, x):
            {body}
    """)
    assert variable_names(partial(defined["cost"], 1), 0, 2) == names


Sizes = namedtuple("Sizes", "a b")
WHOLE, MIXED = {"p": True, "q": True}, {"p": True, "q": False}


def passed(variables, *arguments, vector=None, **keywords):
    """What the function gets for the design (4, 3), after this call of the script's."""

    def echo(first=None, a=None, *rest, b=0, **more):
        return {"first": first, "a": a, "rest": rest, "b": b, **more}

    search = named_function.read(Call(echo, arguments, keywords, "here"), variables, vector)
    return search.function(np.array([4.0, 3.0]))


@pytest.mark.parametrize(
    ("example", "variables", "expected"),
    [
        ([1, 2], WHOLE, [4, 3]),
        ([1, 2], MIXED, [4, 3.0]),
        ((1.0, np.int32(2)), WHOLE, (4.0, np.int64(3))),
        (Sizes(1, 2.0), WHOLE, Sizes(4, 3.0)),
        ({"q": 1, "rule": "x", "p": 2}, WHOLE, {"q": 3, "rule": "x", "p": 4}),
        (np.array([1, 2]), WHOLE, np.array([4, 3])),
        (np.array([1, 2]), MIXED, np.array([4.0, 3.0])),
        (np.ones((7, 2)), WHOLE, np.array([[4.0, 3.0]])),
        ([[1, 2], [3, 4]], WHOLE, [[4, 3]]),
    ],
)
def test_a_vector_has_the_types_that_the_script_passes(example, variables, expected):
    assert repr(passed(variables, example)["first"]) == repr(expected)


def test_variables_are_arguments_by_name_however_they_are_passed():
    assert repr(passed({"a": True, "b": False}, "sun", 1, price=7)) == repr(
        {"first": "sun", "a": 4, "rest": (), "b": 3.0, "price": 7}
    )
    assert passed(WHOLE, "sun", "load", 1, 2)["rest"] == (4, 3)
    assert passed(WHOLE, q=1, p=2)["p"] == 4


@pytest.mark.parametrize(
    ("arguments", "vector", "said"),
    [
        (([1, 2], [5, 6]), None, "first and a could each hold"),
        (([1, 2, 3],), None, 'passes no number as "p"'),
        (([1, 2, 3],), "first", "does not hold 2 numbers"),
        (([1, 2],), "frist", "no argument"),
        ((np.ones(2, dtype=np.float32),), None, "float32"),
    ],
)
def test_what_could_hold_the_variables_in_two_ways_or_none_is_refused(arguments, vector, said):
    with pytest.raises(Unreadable, match=said):
        passed(WHOLE, *arguments, vector=vector)


def test_a_vector_that_the_code_unpacks_in_another_order_is_refused():
    def cost(price, x):
        q, p = x
        return price * p + q

    call = Call(cost, (10, [1, 2]), {}, "here")
    with pytest.raises(Unreadable, match=r"p at place 2 of x, but model\.variables has it at place 1"):
        named_function.read(call, WHOLE, None)
    for names in ("qp", "ab"):
        assert (
            named_function.read(call, dict.fromkeys(names, True), None).function(np.array([4.0, 3.0])) == 34
        )


@pytest.mark.parametrize(
    "returned", [np.array, list, np.vstack, lambda costs: {0: costs}, lambda costs: (costs, -costs)]
)
@pytest.mark.parametrize(
    "mixed",
    [
        lambda swarm: (
            swarm[:, 0] + swarm[:, 1] / swarm[:, 1].max()
        ),  # which the first two designs do not show
        lambda swarm: np.sort(swarm.sum(axis=1)),
    ],
)
def test_a_function_of_a_swarm_must_score_each_design_by_itself(mixed, returned):
    designs = np.array([[3.0, 2.0], [1.0, 2.0], [3.0, 4.0]])

    def check(costs):
        function = wrappers.called_with(
            lambda swarm: returned(costs(swarm)), wrappers.as_row(wrappers.as_array)
        )
        FellowAnswers.of(function, designs).check_as_a_swarm(function)

    check(lambda swarm: swarm.sum(axis=1))
    with pytest.raises(Stopped, match="otherwise within a swarm"):
        check(mixed)


@pytest.mark.parametrize(
    ("rest", "lines"),
    [
        ("study()", []),
        ("study(); study()", [7]),
        ("[study() for price in (1,)]", [7]),
        ("while study() is None: break", [7]),
        ("study(); cost(1)", []),
        ("study()\nif False: optimize.brute()", [9]),
        ("if True: study()\nelse: optimize.brute()", []),
        ("study()\ndef unused(): optimize.brute()", []),
        ("study()\nif False: optimize.curve_fit()", []),
    ],
)
def test_further_calls_of_an_optimiser_are_those_that_lie_ahead(rest, lines):
    text = textwrap.dedent("""\
        if False:
            from scipy import optimize
            from scipy.optimize import shgo as search
        def cost(x):
            return False and optimize.minimize()
        def study():
            search(cost)
    """)
    places = []
    names = {}
    sources = Sources(Path.cwd())
    names["search"] = lambda _: places.append(Ahead(sources, passing_over="cost").optimiser_calls())
    exec(sources.compile_text(text + rest.replace("; ", "\n"), str(Path("study.py").absolute())), names)
    assert places[0] == [f"study.py, line {line}" for line in lines]


def test_a_drafted_range_ends_at_the_scripts_own_bounds_or_else_is_rounded():
    seen = [Span(0.31, 57.2, whole=False), Span(6, 19)]
    assert widened(seen) == [Span(0, 58, whole=False), Span(6, 19)]
    nearby = np.array([[0, 5], [60, 20], [100, 30], [1000, 20], [-900, 0]])
    assert widened(seen, nearby) == [Span(0, 60, whole=False), Span(5, 20)]


@pytest.mark.parametrize(
    ("cell", "python"),
    [
        ("rest = (7\n% 4)", "rest = 7 % 4"),
        ("text = '''\n!ls\n'''\nnp.sum?", "text = '\\n!ls\\n'\npass"),
        ("%%time\n%time a = 1\nb = %time 2", "a = 1\nb = 2"),
        ("if a != 1:\n    !echo it's", 'if a != 1:\n    get_ipython().system("echo it\'s")'),
        ("names = !ls \\\n-a\nb = 1", "names = get_ipython().getoutput('ls  -a')\nb = 1"),
        ("  pip install x", "get_ipython().run_line_magic('pip', 'install x')"),
        ("\n%%R -i a\nb <- a", "get_ipython().run_cell_magic('R', '-i a', 'b <- a')"),
    ],
)
def test_a_cell_becomes_python_and_keeps_its_lines(cell, python):
    tree = ast.parse(as_python(cell))
    assert ast.unparse(tree) == python
    assert "%%R" in cell or tree.body[-1].end_lineno == len(cell.split("\n"))


HIDDEN = """
price, load = 1, 2
def plant(): pass
def read_load():
    global load
    load = 3
def cost(): return price * load
"""


@pytest.mark.parametrize(
    ("before", "after", "found", "is_told"),
    [
        ("", "found = plant.cost()", 2, True),
        ("def main(): return plant.cost()", "found = main()", 2, True),
        ("found = plant.cost()", "", 2, False),  # which does not fail as it stands
        ("", "plant.price = 5; found = plant.cost()", None, False),  # 10 was meant, and 2 would be found
        ("", "plant.read_load(); found = plant.load", None, False),  # 3 was meant, and 2 would be found
    ],
)
def test_a_hidden_module_is_mended_only_if_that_has_one_reading(monkeypatch, before, after, found, is_told):
    sources = Sources(Path.cwd())
    hidden = HiddenModules(sources)
    module = ModuleType("plant")
    module.__file__ = "plant.py"
    exec(sources.compile_text(HIDDEN, "plant.py"), vars(module))
    monkeypatch.setitem(sys.modules, "plant", module)
    names = {}
    with suppress(AttributeError):
        exec(
            sources.compile_text(f"import plant\n{before}\nfrom plant import plant\n{after}", "study.py"),
            names,
        )
    assert (names.get("found"), bool(hidden.notices)) == (found, is_told)

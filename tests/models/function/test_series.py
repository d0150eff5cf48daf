"""Which series a function has, under which names, in each of the ways in which studies keep them."""

import itertools
import json
import sys
import textwrap
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gridgap

HEAD = "import numpy as np\nLOAD = np.arange(48.0) % 7 + 1\n"
LOAD = np.arange(48.0) % 7 + 1
_NUMBERS = itertools.count()


def handed_over(code, **model):
    """The case of the function `cost` in this code, which has a file of its own and runs in this process."""
    file = Path(f"study{next(_NUMBERS)}.py").absolute()
    file.write_text(HEAD + textwrap.dedent(code))
    module = {"__name__": file.stem}
    exec(compile(file.read_text(), str(file), "exec"), module)
    return gridgap.load({"model": {"function": module["cost"], "variables": {"a": {"max": 9}}, **model}})


def shown(problem, size=3):
    [series] = problem.series_of([np.array([float(size)])])
    return series


def values(problem, size=3):
    return {series.name: series.values.tolist() for series in shown(problem, size).series}


#: Each keeps 3 × LOAD as `out`, and nothing else but the load.
WAYS = {
    "local": "def cost(x):\n out = x[0] * LOAD\n return out.sum()",
    "list": "def cost(x):\n out = []\n for v in LOAD: out.append(x[0] * v)\n return sum(out)",
    "dict by hour": "def cost(x):\n out = {t: x[0] * LOAD[t] for t in range(48)}\n return out[3]",
    "returned dict": "def cost(x):\n return {'cost': x[0], 'out': x[0] * LOAD}",
    "tuple of a local": "def cost(x):\n out = x[0] * LOAD\n return x[0], out",
    "nested dict": "def cost(x):\n return x[0], {'hours': {'out': x[0] * LOAD}}",
    "dataclass": """
        import dataclasses
        Result = dataclasses.make_dataclass('Result', ['cost', 'out'], slots=True)
        def cost(x): return Result(x[0], x[0] * LOAD)""",
    "table": """
        import pandas as pd
        def cost(x):
            table = pd.DataFrame({'out': x[0] * LOAD, 'remark': 'text'})
            return table.out.sum()""",
    "rows": "def cost(x):\n rows = [{'out': x[0] * v, 'mode': 'a'} for v in LOAD]\n return rows[0]['out']",
    "inner function": """
        def total(series): return series.sum()
        def simulate(size):
            out = size * LOAD
            return total(out)
        cost = lambda x: simulate(x[0])""",
    "attribute of self": """
        class Plant:
            def __init__(self): self.out = np.zeros(48)
            @property
            def trap(self): raise SystemExit
            def step(self, t, size): self.out[t] = size * LOAD[t]
            def cost(self, x):
                for _ in range(2):
                    for t in range(48): self.step(t, x[0])
                return self.out.sum()
        cost = Plant().cost""",
    "buffer that is overwritten": """
        def simulate(size, buffer):
            out = buffer[:48]
            out[:] = size * LOAD
            return out.sum()
        def cost(x):
            scratch = np.zeros(53)
            total = simulate(x[0], scratch)
            scratch[:] = -1
            return total""",
    "day by hour": "def cost(x):\n out = x[0] * LOAD.reshape(2, 24)\n return out.sum()",
    "hour by day": "def cost(x):\n out = x[0] * LOAD.reshape(2, 24).T\n return out.sum()",
    "column": "def cost(x):\n out = x[0] * LOAD[:, None]\n return out.sum()",
    "level": "def cost(x):\n out = np.append(5, x[0] * LOAD)\n return out.sum()",
    "beside years": "def cost(x):\n out = x[0] * LOAD\n paid = np.ones(20)\n return out.sum() + paid.sum()",
    "closure": """
        def make():
            out = np.zeros(48)
            def cost(x):
                out[:] = x[0] * LOAD
                return out.sum()
            return cost
        cost = make()""",
}


@pytest.mark.parametrize("way", WAYS)
def test_a_series_is_found_under_its_own_name(way):
    assert values(handed_over(WAYS[way])) == {"out": (3 * LOAD).tolist(), "LOAD": LOAD.tolist()}


def test_a_level_keeps_its_start():
    assert shown(handed_over(WAYS["level"])).series[0].start == 5


def test_verdicts_gaps_and_the_columns_of_a_matrix():
    code = """
        def cost(x):
            runs = LOAD > x[0]
            hidden = np.ma.masked_greater(LOAD, 6)
            flows = np.column_stack([LOAD + 1, LOAD + 2])
            return x[0]"""
    found = values(handed_over(code))
    assert found["runs"] == (LOAD > 3).tolist()
    assert np.array_equal(found["hidden"], np.where(LOAD > 6, np.nan, LOAD), equal_nan=True)
    assert found["flows[:,1]"] == (LOAD + 2).tolist()


TWO_POWERS = """
    def panels(size):
        power = size * LOAD
        same = LOAD + 1
        return power.sum()
    def turbine(size):
        power = size + LOAD
        same = LOAD + 1
        return power.sum()
    def cost(x): return panels(x[0]) + turbine(x[0])"""


def test_a_name_is_qualified_only_where_two_differ():
    found = values(handed_over(TWO_POWERS))
    assert list(found) == ["panels.power", "same", "turbine.power", "LOAD"]
    assert found["turbine.power"] == (3 + LOAD).tolist()


def test_a_function_of_each_year_gives_its_last_unless_the_case_names_another():
    code = """
        def year(size, number):
            out = size * LOAD + number
            return out.sum()
        def cost(x): return sum(year(x[0], number) for number in range(20))"""
    last = shown(handed_over(code))
    assert last.series[0].values.tolist() == (3 * LOAD + 19).tolist()
    assert "calls year 20 times" in last.notes[0]
    assert values(handed_over(code, series={"year#1.out": {}}))["year#1.out"] == (3 * LOAD).tolist()


def test_only_what_the_function_reads_is_taken_of_its_module():
    code = "UNUSED = LOAD + 1\nDATA = {'sun': LOAD + 2, 'wind': LOAD + 3}\ndef cost(x): return x[0] * DATA['sun'][0]"
    assert values(handed_over(code)) == {"sun": (LOAD + 2).tolist()}


def test_a_length_in_doubt_is_settled_by_the_case():
    code = "def cost(x):\n week = np.ones(168) * x[0]\n other = np.ones(200) * x[0]\n return x[0]"
    with pytest.raises(gridgap.InputError, match=r"168 values, as week has, or 200.*model\.steps"):
        gridgap.simulate(handed_over(code), [3], hourly=True)
    assert list(values(handed_over(code, steps=200))) == ["other"]
    assert list(values(handed_over(code, series={"week": {}}))) == ["week"]


def test_sums_by_day_and_a_longer_file_do_not_set_the_length():
    code = """
        YEAR = np.ones(8760)
        def cost(x):
            out = x[0] * YEAR[:240]
            daily = out.reshape(10, 24).sum(axis=1)
            return daily.max()"""
    assert shown(handed_over(code)).steps == 240


@pytest.mark.parametrize(
    ("code", "series", "message"),
    [
        (WAYS["local"], {"load": {}}, 'no series of this name. Did you mean "LOAD"'),
        (TWO_POWERS, {"power": {}}, 'Write "panels.power" or "turbine.power"'),
        (WAYS["list"], {"v": {}}, "is one number"),
        (WAYS["beside years"], {"out": {}, "LOAD": {}, "paid": {}}, "has 20 values, and the series have 48"),
        (WAYS["level"], {"out": {"role": "supply"}}, "49 values for 48 steps"),
        (
            WAYS["local"],
            {"LOAD": {"role": "demand", "unit": "kW"}, "out": {"role": "supply", "unit": "L/h"}},
            "cannot be added",
        ),
    ],
)
def test_a_wrong_entry_is_refused_as_the_case_is_loaded(code, series, message):
    with pytest.raises(gridgap.InputError, match=message):
        handed_over(code, series=series)


def test_a_series_behind_a_penalty_is_no_error_and_leaves_no_false_balance():
    code = """
        def cost(x):
            spare = 0 * LOAD
            if x[0] != 3: return 1e10
            out = LOAD.copy()
            return out.sum()"""
    roles = {"LOAD": "demand", "out": "supply", "spare": "supply"}
    problem = handed_over(code, series={name: {"role": role} for name, role in roles.items()})
    assert shown(problem, 3).balance.closes
    penalised = shown(problem, 2)
    assert penalised.balance is None
    assert "model.series.out: for this design" in penalised.notes[0]


@pytest.mark.parametrize("allowed", ["x[0] > 6", "x[0] == 3"])
def test_a_size_may_have_the_name_of_a_series_that_a_penalty_keeps_from_being_made(allowed):
    code = f"""
        def simulate(size):
            diesel = np.minimum(LOAD, size)
            return diesel.sum()
        def cost(x):
            diesel = x[0]
            return simulate(diesel) if {allowed} else 1e10"""
    size = 7 if ">" in allowed else 3
    assert values(handed_over(code, series={"diesel": {}}), size)["diesel"] == np.minimum(LOAD, size).tolist()


def test_a_call_that_fails_or_gives_other_scores_has_no_series():
    failing = handed_over("def cost(x):\n out = LOAD * x[0]\n assert x[0] != 3\n return x[0]")
    with pytest.raises(gridgap.InputError, match="AssertionError"):
        gridgap.simulate(failing, [3], hourly=True)
    shy = handed_over(
        "import sys\ndef cost(x):\n out = LOAD * x[0]\n return x[0] + ('Watcher' in str(sys.gettrace()))"
    )
    assert not shown(shy).series
    assert "other scores" in shown(shy).notes[0]


def test_beyond_the_limit_on_memory_only_listed_series_are_copied(monkeypatch):
    monkeypatch.setattr("gridgap.models.function.capture.MAX_VALUES", 100)
    code = "def cost(x):\n a = LOAD + 1\n b = LOAD + 2\n c = LOAD + 3\n d = LOAD + 4\n return x[0]"
    result = shown(handed_over(code, series={"d": {}}))
    assert [series.name for series in result.series] == ["d", "a", "b"]
    assert "to save memory: c" in result.notes[0]


def test_a_function_that_remembers_its_answers_is_called_in_a_new_process():
    code = """
        import functools
        @functools.cache
        def simulate(size):
            out = size * LOAD
            return float(out.sum())
        def cost(x): return simulate(x[0])"""
    Path("mine.py").write_text(HEAD + textwrap.dedent(code))
    case = {"model": {"function": "mine.py:cost", "variables": {"a": {"max": 9}}}}
    assert gridgap.simulate(case, [3], hourly=True)["hourly"]["out"].tolist() == (3 * LOAD).tolist()


@pytest.mark.slow
def test_a_jitted_function_is_run_as_python_unless_that_takes_too_long(monkeypatch):
    pytest.importorskip("numba")
    code = """
        import numba
        @numba.njit
        def simulate(size, load):
            out = size * load
            total = 0.0
            for t in range(30_000_000 if size == 7 else 48): total += out[t % 48]
            return total
        def cost(x): return simulate(x[0], LOAD)"""
    monkeypatch.setattr("gridgap.models.function.caller.UNCOMPILED_S", 0.5)
    problem = handed_over(code)
    assert values(problem, 3)["out"] == (3 * LOAD).tolist()
    assert list(values(problem, 7)) == ["LOAD"]
    assert "simulate are not seen" in shown(problem, 7).notes[0]


def test_objects_that_hold_each_other_or_refuse_to_be_read_do_no_harm():
    code = """
        class Hostile(dict):
            def __len__(self): raise RuntimeError
        class Part:
            def __init__(self, whole): self.whole = whole
        def cost(x):
            parts = []
            parts += [Part(parts) for _ in range(30)]
            hostile = Hostile()
            out = x[0] * LOAD
            return out.sum()"""
    assert list(values(handed_over(code))) == ["out", "LOAD"]


def test_another_program_is_told_that_it_has_no_series():
    program = "import sys\nfor line in sys.stdin: print(line.strip(), flush=True)"
    model = {"command": [sys.executable, "-c", program], "variables": {"a": {"max": 9}}}
    with pytest.raises(gridgap.InputError, match="only from a Python function"):
        gridgap.simulate({"model": model}, [3], hourly=True)


@pytest.mark.slow
def test_a_notebook_gives_the_series_and_costs_of_what_its_objective_calls():
    cells = [
        HEAD
        + "def simulate(size):\n    out = size * LOAD\n    return {'panels': size + 1, 'fuel': 9 / out.sum()}",
        "from scipy.optimize import minimize\nminimize(lambda x: sum(simulate(x[0]).values()), [2], bounds=[(1, 9)])",
    ]
    notebook = {
        "cells": [{"cell_type": "code", "source": cell} for cell in cells],
        "nbformat": 4,
        "metadata": {},
    }
    Path("study.ipynb").write_text(json.dumps(notebook))
    result = gridgap.simulate("study.ipynb", [3], hourly=True)
    assert result["hourly"]["out"].tolist() == (3 * LOAD).tolist()
    assert result["cost_by_component"] == {"panels": 4, "fuel": 9 / (3 * LOAD).sum()}


FLOWS = {"LOAD": {"role": "demand"}, "out": {"role": "supply"}}


@pytest.mark.parametrize(
    "code",
    [
        """
        out = np.zeros(48)
        def cost(x):
            if x[0] > 6: return 1e9
            out[:] = x[0] * LOAD
            return out.sum()""",
        """
        class Plant:
            def cost(self, x):
                if x[0] > 6: return 1e9
                self.out = x[0] * LOAD
                return self.out.sum()
        cost = Plant().cost""",
    ],
    ids=["module", "object"],
)
def test_what_another_design_left_in_an_array_is_not_shown(code):
    problem = handed_over(code, series=FLOWS)
    designs = [3, 8, 9, 0, 7]
    for size, design in zip(designs, problem.series_of(np.array(designs, dtype=float)[:, None]), strict=True):
        if size > 6:
            assert not design.series and "what another design left" in design.notes[0]
        else:
            assert design.supplies[0].values.tolist() == (size * LOAD).tolist()


def test_the_series_of_a_base_case_are_not_shown_as_the_designs():
    code = """
        def simulate(size):
            out = size * LOAD
            return out.sum()
        def cost(x): return simulate(x[0]) - simulate(1)"""
    design = shown(handed_over(code, series=FLOWS))
    assert not design.series and 'as in "simulate#1.out"' in design.notes[0]
    first = handed_over(code, series={"LOAD": FLOWS["LOAD"], "simulate#1.out": FLOWS["out"]})
    assert shown(first).supplies[0].values.tolist() == (3 * LOAD).tolist()


def test_a_flow_that_only_some_designs_share_is_no_input():
    problem = handed_over("def cost(x):\n out = np.minimum(LOAD, 2 * x[0])\n return out.sum() + x[0]")
    ample, _ = problem.series_of([np.array([8.0]), np.array([1.0])], marks_inputs=True)
    assert {series.name: series.is_input for series in ample.series} == {"out": False, "LOAD": True}


@pytest.mark.parametrize(
    "code",
    [
        """
        history, tried = [], []
        def cost(x):
            history.append(x[0] * LOAD.sum())
            tried.append({'size': x[0], 'cost': history[-1]})
            return history[-1]""",
        """
        class Study:
            def __init__(self): self.history = []
            def cost(self, x):
                self.history.append(x[0] * LOAD.sum())
                return self.history[-1]
        study = Study()
        cost = lambda x: study.cost(x)""",
    ],
    ids=["module", "object"],
)
def test_a_history_of_the_search_is_no_series_even_as_it_passes_their_length(code):
    problem = handed_over(code)
    for _ in range(15):
        design = shown(problem)
        assert ([series.name for series in design.series], design.notes) == (["LOAD"], ())


def test_a_series_in_a_tuple_goes_by_its_own_name_alone():
    code = """
        def simulate(size):
            out = size * LOAD
            return out.sum(), out
        def cost(x):
            result = simulate(x[0])
            return result[0]"""
    assert list(values(handed_over(code))) == ["out", "LOAD"]


def test_the_hourly_table_takes_no_further_call():
    problem = handed_over("def cost(x):\n out = x[0] * LOAD\n return out.sum()")
    with mock.patch.object(problem, "series_of", wraps=problem.series_of) as series_of:
        for size in (3, 4):
            assert gridgap.simulate(problem, [size], hourly=True)["hourly"]["out"][0] == size
    assert series_of.call_count == 2

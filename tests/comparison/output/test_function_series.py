"""What a study shows of a function's own series and costs. The expected figures are worked out by hand."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.figures import assert_fit_to_print, column, picture, rows_of
from support.latex import build, need_latex
from support.seeds import seeds

import gridgap
from gridgap.comparison.output.contents import contents_of
from gridgap.comparison.output.figures.catalogue import pictures_of
from gridgap.comparison.output.tables.catalogue import tables_of_inputs
from gridgap.comparison.output.text.methods_section import problem_sentences
from gridgap.comparison.output.view import View
from gridgap.comparison.results.study import Study
from gridgap.models.errors import InputError
from gridgap.models.solve.function.design_series import CostParts, DesignSeries
from gridgap.models.solve.function.named_series import NamedSeries

#: A unit of PV costs 8 net. It saves 24 up to a size of 2 and 12 up to 4, so the optimum is 4.
PLANT = """
import numpy as np

load = np.array([2.0] * 24 + [4.0] * 24)
sun = np.array(([0.0] * 6 + [1.0] * 12 + [0.0] * 6) * 2)
price = 1.0


def plant(x):
    pv = x[0] * sun
    engine = np.maximum(load - pv, 0)
    dumped = np.maximum(pv - load, 0)
    parts = {"capital": 10 * x[0], "fuel": price * engine.sum(), "salvage": -2 * x[0]}
    return {"cost": sum(parts.values()), **parts}
"""
ROLES = {
    "load": {"label": "Load", "unit": "kW", "role": "demand"},
    "pv": {"label": "PV", "unit": "kW", "role": "supply"},
    "engine": {"label": "Engine", "unit": "kW", "role": "supply"},
    "dumped": {"label": "Dumped", "unit": "kW", "role": "demand"},
}


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    script = tmp_path_factory.mktemp("plant") / "plant.py"
    script.write_text(PLANT)
    model = {"function": f"{script}:plant", "unit": "$", "record": False, "step_hours": 1, "series": ROLES}
    model["parameters"] = {"price": {"label": "Fuel price", "unit": "$/kWh"}}
    return {"name": "Plant", "model": model | {"variables": {"size": {"max": 9}}}}


@pytest.fixture(scope="module")
def study(case):
    return gridgap.compare(case, "random", runs=1, budget=1)


def named(name, role, values, unit="kW"):
    return NamedSeries(name, name, unit, role, np.array(values, dtype=float))


def with_series(study, optimum, random=None):
    series = {"rule": optimum, "random": random or optimum}
    return Study(study.plan, [replace(study.cases[0], series=series)], {})


def table_of(study, name):
    sections = contents_of(study).further(None).values()
    return next(table for tables in sections for table in tables if table.name == name)


def first_column(table):
    return {row[0]: getattr(row[1], "value", row[1]) for row in table.rows}


def figure_names(study, **view):
    return [drawn.name for drawn in pictures_of(study, View(**view)) if drawn.section != "search"]


def test_a_balance_that_closes_is_tabulated_drawn_and_said_to_close(study):
    energy = table_of(study, "energy")
    assert first_column(energy) == {
        "PV": 96,
        "Engine": 72,
        "Total supplied": 168,
        "Load": 144,
        "Dumped": 24,
        "Total used": 168,
    }
    assert energy.columns[0].title == "Flow (kWh)"
    first_day = rows_of(study, "dispatch-day", day=1)
    assert column(first_day, "Dumped (kW)") == [0] * 6 + [-2] * 12 + [0] * 6
    assert column(rows_of(study, "dispatch-day"), "Hour of day 2") == list(range(24))
    assert column(rows_of(study, "inputs", ["Mean day"]), "Load (kW)") == [3] * 24
    assert any("closes in each of their 48 steps" in finding for finding in contents_of(study).findings)


def test_the_load_is_the_first_use_even_beside_a_flow_that_runs_both_ways(study):
    series = named("load", "demand", [2, 2]), named("pv", "supply", [3, 0]), named("store", "supply", [-1, 2])
    rows = list(first_column(table_of(with_series(study, DesignSeries(series, 1)), "energy")))
    assert rows[-3:] == ["load", "store, as a demand", "Total used"]


def test_a_returned_dict_gives_the_costs_with_a_negative_part(study):
    costs = first_column(table_of(study, "cost-by-component"))
    assert [costs[f"{part} ($)"] for part in ("Capital", "Fuel", "Salvage", "Total")] == [40, 72, -8, 104]
    assert first_column(contents_of(study).leading[0].in_print())["Cost: Salvage ($)"] == -8
    shares = column(rows_of(study, "cost-shares-by-component", ["Optimum"]), "Share of the total (%)")
    assert shares == pytest.approx([4000 / 104, 7200 / 104, -800 / 104])


def test_a_notebook_shows_the_balance_the_costs_and_the_parameters(study):
    page = study._repr_html_()
    assert all(f"<td>{row}</td>" in page for row in ("Total supplied", "Salvage ($)", "Fuel price"))


def test_a_dict_of_dicts_is_summed_both_ways(study):
    parts = {"pv.capital": 40, "pv.om": 4, "engine.capital": 10, "fuel": 50}
    nested = with_series(study, DesignSeries(costs=CostParts(parts, "cost")), DesignSeries())
    by_outer, by_inner = (table_of(nested, f"cost-by-{kind}") for kind in ("component", "element"))
    assert list(first_column(by_outer).items())[:3] == [("PV ($)", 44), ("Engine ($)", 10), ("Fuel ($)", 50)]
    assert list(first_column(by_inner).items())[:3] == [("Capital ($)", 50), ("O&M ($)", 4), ("Fuel ($)", 50)]
    assert "Left out for want of these parts: random." in by_outer.note


def test_the_parameters_are_tabulated_and_the_methods_say_which_were_set(case, study):
    assert table_of(study, "parameters").rows == [["Fuel price", "price", 1, "$/kWh", "code"]]
    assert "The case set" not in str(contents_of(study).methods)
    dearer = gridgap.load(case, {"model.parameters.price": 1.5})
    [_, table] = tables_of_inputs([dearer], "Plant")
    assert table.rows == [["Fuel price", "price", 1.5, "$/kWh", "case"]]
    assert "The case set the function's price to 1.5 $/kWh" in problem_sentences([dearer], by_rule=True)[-1]
    [_, table] = tables_of_inputs([study.cases[0].problem, dearer], "Plant")
    assert table.rows == [["Fuel price", "price", "varied", "$/kWh", "case"]]


def test_a_methods_design_is_drawn_on_request(study):
    size = study.cases[0].runs["random"][0].design["size"]
    rows = rows_of(study, "dispatch", design="random")
    assert set(column(rows, "Design")) == {"random"}
    assert max(row.get("PV (kW)", 0) for row in rows) == size
    assert study.figure("dispatch-day", design="random", day=2).axes[0].get_xlabel() == "Hour of day 2"


def test_what_the_series_leave_over_is_unexplained_in_each_direction(study):
    """A store of 10 kWh takes 4 of the 6 that are left over, and then gives 3."""
    series = (
        named("load", "demand", [2, 2, 3, 1]),
        named("pv", "supply", [6, 4, 0, 1]),
        named("soc", "level", [0.2, 0.4, 0.1, 0.1], unit=""),
    )
    opened = with_series(study, DesignSeries(series, 0.5))
    energy = first_column(table_of(opened, "energy"))
    assert (energy["Unexplained supply"], energy["Unexplained use"]) == (1.5, 3)
    rows = rows_of(opened, "dispatch")
    assert column(rows, "Unexplained supply (kW)") == [0, 0, 3, 0]
    assert column(rows, "Unexplained use (kW)") == [-4, -2, 0, 0]
    assert column(rows, "soc") == column(rows_of(opened, "stores"), "Level") == [0.2, 0.4, 0.1, 0.1]
    assert any("does not close" in finding for finding in contents_of(opened).findings)


def test_a_balance_in_doubt_for_a_methods_design_alone_is_a_finding(study):
    def design(supply):
        return DesignSeries((named("load", "demand", [2, 2]), named("pv", "supply", supply)), 1)

    findings = contents_of(with_series(study, design([2, 2]), design([2, 1]))).findings
    assert any(text.startswith("For the best design of random, the energy balance") for text in findings)


def test_the_methods_say_when_the_series_are_of_the_last_of_several_calls(case, study, tmp_path):
    script = tmp_path / "years.py"
    script.write_text(f"{PLANT}\ndef years(x): return sum(plant(x * ageing)['cost'] for ageing in (1, 0.9))")
    model = case["model"] | {"function": f"{script}:years"}
    aged = gridgap.compare({"model": model}, "random", runs=1, budget=1)
    assert "those of the last call" in str(contents_of(aged).methods)
    assert "last call" not in str(contents_of(study).methods)


def test_the_hardest_day_has_the_most_load_while_the_store_is_low(study):
    load = np.repeat([5, 4, 3], 24)
    flows = (named("load", "demand", load), named("pv", "supply", load))
    level = named("stored", "level", np.repeat([9, 1, 1], 24), "kWh")
    assert "Hour of day 1" in rows_of(with_series(study, DesignSeries(flows, 1)), "dispatch-day")[0]
    assert "Hour of day 2" in rows_of(with_series(study, DesignSeries((*flows, level), 1)), "dispatch-day")[0]


@seeds(12)
def test_the_drawn_flows_add_up_to_the_load_and_the_table_balances(study, seed):
    """With flows of both signs, unknown steps, and steps of any length."""
    rng = np.random.default_rng(seed)
    steps = rng.choice([2, 12, 100, 400])
    step_hours = [None, 0.25, 5, 24, 730][seed % 5]
    lowest = rng.choice([-1, 0], 4)

    def design():
        values = rng.uniform(lowest[:, None], 1, (4, steps)) * (rng.random((4, 1)) < 0.8)
        values[rng.integers(4), 0] = rng.choice([0, np.nan, np.inf])
        roles = {"load": "demand", "pv": "supply", "battery": "supply", "export": "demand"}
        return DesignSeries(tuple(map(named, roles, roles.values(), values)), step_hours)

    optimum = design()
    random = with_series(study, optimum, design())
    totals = {row[0]: row[1:] for row in table_of(random, "energy").rows}
    assert totals["Total supplied"] == pytest.approx(totals["Total used"])
    flows = np.array([series.values for series in optimum.series]).T
    inflows = flows[np.isfinite(flows).all(axis=1)] * [-1, 1, 1, -1]
    larger_side = np.maximum(inflows.clip(min=0).sum(axis=1), -inflows.clip(max=0).sum(axis=1))
    assert totals["Total used"][0] == pytest.approx(larger_side.sum() * (step_hours or 1))
    for row in rows_of(random, "dispatch"):
        _, _, load, *stacked = row.values()
        assert sum(stacked) == pytest.approx(load or 0, abs=1e-5)


def test_without_roles_there_is_one_plain_figure_and_advice(study):
    plain = with_series(
        study, DesignSeries((named("P", None, range(200), ""), named("E", None, [1] * 200, "")))
    )
    assert figure_names(plain) == ["series"]
    assert column(rows_of(plain, "series", week=2), "P") == list(range(168, 200))
    assert column(rows_of(plain, "series-day", day=2), "P") == list(range(24, 48))
    assert "A step is taken for 1 h." in picture(plain, "series").caption
    contents = contents_of(plain)
    assert any("P and E" in advice and "[model.series]" in advice for advice in contents.advice)
    assert not any("[model.series]" in text for text in contents.findings)


def test_a_function_that_only_reads_series_is_told_so_and_its_hours_are_not_drawn(study):
    read = [
        replace(named(name, None, values, ""), is_input=True)
        for name, values in (("t", range(3)), ("sun", [0, 1, 0]))
    ]
    reading = with_series(study, DesignSeries(tuple(read)))
    assert list(rows_of(reading, "series")[0]) == ["Day of the series", "sun"]
    assert "The function reads sun, but" in contents_of(reading).advice[0]


def test_a_design_that_lacks_a_series_is_left_out_with_a_note(study):
    flows = (named("load", "demand", [2, 2]), named("pv", "supply", [2, 2]))
    partial = with_series(study, DesignSeries(flows, 1), DesignSeries(flows[:1], 1))
    energy = table_of(partial, "energy")
    assert [column.title for column in energy.columns[1:]] == ["Optimum"]
    assert "random" in energy.note
    assert 'no design of its own for "random"' in picture(partial, "dispatch", design="random").caption


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"day": 3}, "no day 3. Give a whole number from 1 to 2"),
        ({"week": 2}, "no week 2. Give 1"),
        ({"design": "foresight"}, "it is a function"),
        ({"period": 1}, "has no periods"),
    ],
)
def test_a_view_that_a_function_cannot_show_is_refused_before_the_work(study, view, message):
    with pytest.raises(InputError, match=message):
        gridgap.compare(study.cases[0].problem, "random", out="study", **view)
    assert not Path("study/study.json").exists()
    with pytest.raises(InputError, match=message):
        study.figure("dispatch", **view)


def test_a_day_is_refused_where_there_are_no_days(study):
    with pytest.raises(InputError, match="No series of Plant are known"):
        figure_names(with_series(study, DesignSeries()), day=1)
    with pytest.raises(InputError, match="longer than a day"):
        figure_names(with_series(study, DesignSeries((named("P", None, range(12)),), 730)), week=1)


@pytest.mark.slow
def test_awkward_series_are_fit_to_print(study):
    rng = np.random.default_rng(0)
    roles = ["demand", "supply", "supply", "level", "level", *[None] * 16]
    series = [
        named(
            f"series_{number}", role, [np.nan, np.inf, *rng.uniform(-1, 1, 2398)], "" if number == 3 else "MW"
        )
        for number, role in enumerate(roles)
    ]
    series[0] = replace(series[0], is_input=True)
    assert_fit_to_print(
        with_series(study, DesignSeries(tuple(series))), skip=("gaps", "targets", "convergence")
    )


@pytest.mark.slow
def test_a_report_draws_another_day_and_the_paper_compiles(case):
    gridgap.compare(case, "random", runs=1, budget=5, out="study")
    gridgap.report("study", day=1)
    with open("study/figures/dispatch-day.csv", encoding="utf-8-sig") as file:
        assert [float(row["Load (kW)"]) for row in csv.DictReader(file)] == [2] * 24
    sections = Path("study/sections.tex").read_text()
    assert all(name in sections for name in ("tables/energy}", "tables/cost-by-component}", "dispatch.pdf"))
    assert "The demands are load (Load) and dumped (Dumped)" in Path("study/methods.md").read_text()
    need_latex()
    assert build("study/paper.tex") == []

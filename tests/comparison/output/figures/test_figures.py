import io
import math
import shutil
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from support.cases import profile, village
from support.figures import assert_fit_to_print, column, picture, rows_of

import gridgap
from gridgap.comparison.output.figures.catalogue import pictures_of
from gridgap.comparison.output.figures.costs import Breakdown
from gridgap.comparison.output.figures.drawing.lettering import fitted, plain_number, width_in
from gridgap.comparison.output.penalties import highest_to_show
from gridgap.comparison.output.tables.cost_parts import costs_of
from gridgap.comparison.output.view import View, check_view
from gridgap.comparison.results.designs import ReportedDesign
from gridgap.comparison.results.study import Study
from gridgap.comparison.storage.folder import Folder
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.studies import load_study
from gridgap.heuristics.running import Run
from gridgap.models.errors import InputError
from gridgap.models.system.system import System

DOLLARS = r"$\nonsense$"
LONG_NAMES = {
    f"_ga(selection=tournament, crossover=0.75, population={size}, mutation_eta=20, elite=1)": f"ga(population={size})"
    for size in range(10, 22)
}


def valley():
    """Every kind of input, with hydrogen. Only the battery is sized."""
    rotor = {"area_m2": 40, "efficiency": 0.4, "cut_in_m_s": 3, "rated_m_s": 12, "cut_out_m_s": 20}
    return {
        "name": "Valley",
        "economics": {"years": 20, "discount_rate": 0},
        "reliability": {"max_elf": 0.5},
        "load": {"power_kw": {"values": [10.0] * 24 + [20.0] * 24, "label": "reconstructed"}},
        "sources": {
            "wind": {
                "kind": "wind",
                "units": 1,
                "speed_m_s": [15.0] * 12 + [0.5] * 36,
                "rotor": rotor,
                "rated_kw": 15,
                "capital": 3000,
            },
            "hydro": {
                "kind": "hydro",
                "units": 2,
                "flow_m3_s": [4.0] * 12 + [1.0] * 36,
                "design_flow_m3_s": 0.5,
                "head_m": 1,
                "capital": 1000,
            },
        },
        "battery": {"units": {"min": 1, "max": 5}, "capacity_kwh": 10, "capital": 2000},
        "electrolyser": {"units": 1, "rated_kw": 20, "capital": 1000},
        "tank": {"units": 1, "capacity_kg": 10, "capital": 1000},
        "fuel_cell": {"units": 1, "rated_kw": 5, "capital": 1000},
    }


def with_diesel_and_grid():
    case = village(48)
    case["economics"]["salvage"] = True
    case["sources"]["pv"]["label"] = "The photovoltaic array on the roof of the school, facing south"
    case["sources"]["wind"]["label"] = "The photovoltaic array on the roof of the church, facing south"
    case["generator"] = {"units": 1, "rated_kw": 5, "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 0.3}
    case["generator"] |= {"capital": 4000, "life_years": 15}
    case["grid"] = {"import_price_per_kwh": 0.1, "export_price_per_kwh": 0.09, "max_export_kw": 20}
    return case


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("study")


@pytest.fixture(scope="module")
def study(folder):
    methods = {DOLLARS: "ga(population=10)", "pso": "pso", "random": "random"}
    return gridgap.compare(valley(), methods, runs=3, budget=100, out=folder)


@pytest.fixture(scope="module")
def sweep():
    """One unit gives 1 kW to a load of 100 kW, so a limit of x needs 100 (1 - x) units, and there are only 99."""
    case = {
        "economics": {"years": 10, "discount_rate": 0},
        "reliability": {"max_elf": 0.1},
        "load": {"power_kw": [100.0] * 24},
        "sources": {"pv": profile([1.0] * 24, {"max": 99}, capital=876, unit_label="2 kW")},
        "inverter": {"capital": 8760},
    }
    return gridgap.sweep(case, {"reliability.max_elf": [0.5, 0.1, 0.01, 0]}, "ga", runs=2, budget=200)


@pytest.mark.slow
def test_every_figure_is_written(study, folder):
    names = {
        "inputs",
        "power-curve",
        "flow-duration",
        "convergence",
        "convergence-by-generation",
        "gaps",
        "gap-split",
        "targets",
        "cost-by-component",
        "cost-by-element",
        "cost-shares-by-component",
        "cost-shares-by-element",
        "stores",
        "dispatch",
        "dispatch-day",
    }
    for kind in ("pdf", "png"):
        assert {path.stem for path in (folder / "figures").glob(f"*.{kind}")} == names
    assert int.from_bytes((folder / "figures/gaps.png").read_bytes()[16:20]) == 3.5 * 300


def test_listing_the_pictures_simulates_nothing(study, monkeypatch):
    fresh = Study(study.plan, [replace(case) for case in study.cases], {})
    for name in ("describe", "schedule"):
        monkeypatch.delattr(System, name)
    assert pictures_of(fresh, View(design="pso", day=2))


def test_the_inputs_have_plain_titles_and_a_mean_day(study):
    day = rows_of(study, "inputs", ["Mean day"])
    assert column(day, "Load (kW)") == [15] * 24
    assert column(day, "Wind speed (m/s)") == [(15 + 0.5) / 2] * 12 + [0.5] * 12
    assert column(day, "River flow (m³/s)") == [2.5] * 12 + [1] * 12
    assert "reconstructed" in picture(study, "inputs").data().data_note


def test_a_rotors_curve_is_cubic_between_cut_in_and_its_rating(study):
    curve = rows_of(study, "power-curve", ["Power curve"])
    speeds, outputs = (
        column(curve, "Wind speed at the hub (m/s)"),
        column(curve, "Output of one turbine (kW)"),
    )
    at_7_5 = 0.5 * 1.225 * 40 * 7.5**3 * 0.4 / 1000
    assert np.interp([2.99, 7.5, 15, 20.01], speeds, outputs) == pytest.approx([0, at_7_5, 15, 0])
    shares = column(rows_of(study, "power-curve", ["Wind at the site"]), "Share of the time (%)")
    assert shares == [75, *[0] * 14, 25]


def test_the_flow_duration_curve_marks_the_design_flow(study):
    rows = rows_of(study, "flow-duration")
    river = {row["Time that the flow is equalled or exceeded (%)"]: row["Flow (m³/s)"] for row in rows}
    assert [river[share] for share in (0, 25, 25.2, 100)] == [4, 4, 1, 1]
    assert {row["Curve"]: row["Flow (m³/s)"] for row in rows if row["Curve"] != "River"} == {
        "Design flow of one unit": 0.5,
        "Design flow: MILP optimum and Rule optimum": 1.0,
    }


def test_dispatch_names_each_flow_and_balances(study):
    rows = rows_of(study, "dispatch", ["Rule optimum"])
    flows = [title for title in rows[0] if title.endswith("(kW)") and title != "Load (kW)"]
    assert {"Battery charge (kW)", "Battery discharge (kW)", "Electrolyser (kW)", "Fuel cell (kW)"} < set(
        flows
    )
    assert [sum(row[title] for title in flows) for row in rows] == pytest.approx(column(rows, "Load (kW)"))
    # The battery is full within the first hour. After that the electrolyser takes 15 + 9.81 - 10 kW.
    assert rows[5]["Electrolyser (kW)"] == pytest.approx(-14.81)


def test_a_view_chooses_the_day_and_the_design(study):
    hardest = rows_of(study, "dispatch-day", ["Rule optimum"])
    assert column(hardest, "Hour of day 2") == list(range(24))
    chosen = rows_of(study, "dispatch-day", day=1, design="pso")
    assert column(chosen, "Design") == ["pso"] * 24
    assert column(chosen, "Wind (kW)") == [15] * 12 + [0] * 12
    assert set(column(rows_of(study, "stores", design="foresight"), "Design")) == {"MILP optimum"}


def test_weeks_count_from_one_and_the_last_may_be_short():
    solved = gridgap.compare(village(24 * 9), "random", runs=1, budget=10)
    days = column(rows_of(solved, "dispatch", design="rule", week=2), "Day of the series")
    assert days == pytest.approx(8 + np.arange(48) / 24)


def test_a_method_without_a_feasible_design_leaves_the_optima_and_says_so(study):
    lost = Study(study.plan, [replace(study.cases[0], runs={"pso": [Run("pso", 0, 1, 0.1)]})], {})
    assert 'no design of its own for "pso"' in picture(lost, "dispatch", design="pso").caption
    assert "Rule optimum" in column(rows_of(lost, "dispatch", design="pso"), "Design")


def test_cost_shares_are_given_for_each_methods_design(study):
    shares = column(rows_of(study, "cost-shares-by-component", ["pso"]), "Share of the total (%)")
    assert shares == pytest.approx([30, 20, 20, 10, 10, 10])


def test_income_has_a_negative_share_and_a_total_below_zero_has_none(study):
    def breakdown(income):
        design = ReportedDesign(
            "rule", "Rule", {}, {"cost": 0, "cost_by_element": {"capital": 100, "grid": -income}}
        )
        return Breakdown(costs_of([design], "element", study.cases[0].labels))

    assert breakdown(20).shares.tolist() == [[125, -25]]
    assert breakdown(150).shares.tolist() == [[100, -150]]
    assert breakdown(150).share_title == "Share of the cost before income (%)"


def test_convergence_by_generation_is_the_best_at_each_generations_end(study):
    traces = [[(3, 30e3), (10, 20e3), (11, 12e3)], [(15, 16e3)], [(1, 40e3), (21, 11e3)]]
    runs = [Run(DOLLARS, 0, 25, 0.1, {}, trace[-1][1], True, trace=trace) for trace in traces]
    case = replace(study.cases[0], runs=study.cases[0].runs | {DOLLARS: runs})
    rows = rows_of(Study(study.plan, [case], {}), "convergence-by-generation", [DOLLARS])
    assert column(rows, "Generation") == [1, 2, 3]
    assert column(rows, "Median of NPC ($)") == [40e3, 16e3, 12e3]
    assert column(rows, "Search gap (%)") == pytest.approx([300, 60, 20])  # the optimum costs 10,000
    assert "left out: random." in picture(study, "convergence-by-generation").caption


def test_convergence_shows_the_early_designs_but_not_a_penalty():
    assert highest_to_show(np.array([np.inf, 1e10, 1e10, 400, 150, 101, 100]), 100) == 400
    assert highest_to_show(np.array([1e10, 80, 9, 1, 1e-3, 1e-9]), 0) == 80


def test_a_sweep_gives_sizes_in_the_users_units_and_marks_what_is_infeasible(sweep):
    rows = rows_of(sweep, "sweep-sizes", ["Rule"]) + rows_of(sweep, "sweep-sizes", ["Rule optimum"])
    assert column(rows, "ELF limit") == [0, 0.01, 0.1, 0.5]
    assert column(rows, "PV (kW)") == [None, 198, 180, 100]
    assert rows[0]["Status"] == "infeasible"
    assert column(rows_of(sweep, "sweep-methods", ["ga"]), "NPC ($)") == [
        876 * units for units in (109, 100, 60)
    ]


def test_a_sweep_draws_the_lcoe_with_its_logarithmic_fit(sweep):
    lcoes = column(rows_of(sweep, "sweep-lcoe", ["Rule optimum", "optimal"]), "LCOE ($/kWh)")
    assert lcoes == pytest.approx([876 * (units + 10) / (10 * 8760 * units) for units in (99, 90, 50)])
    slope, intercept = np.polyfit(np.log([0.01, 0.1, 0.5]), lcoes, 1)
    fit = column(rows_of(sweep, "sweep-lcoe", ["Logarithmic fit"]), "LCOE ($/kWh)")
    assert (fit[0], fit[-1]) == pytest.approx([slope * math.log(limit) + intercept for limit in (0.01, 0.5)])
    assert f"LCOE = {slope:.4g} ln(ELF)" in picture(sweep, "sweep-lcoe").figure().axes[0].get_title()


def test_what_is_not_proven_is_called_neither_an_optimum_nor_exact(sweep):
    def opened(solution):
        return replace(solution, status="time_limit") if solution.scores else solution

    points = [
        replace(
            point, benchmarks=replace(point.benchmarks, foresight=None, rule=opened(point.benchmarks.rule))
        )
        for point in sweep.cases[:3]
    ]
    drawn = picture(Study(sweep.plan, points, {}), "front")
    texts = [text.get_text() for text in drawn.figure().legends[0].get_texts()]
    assert texts == ["Rule, unproven", "Hollow: not proven"]
    assert "optimum" not in drawn.caption

    front = gridgap.front(village(48), methods="nsga2", points=3, runs=1, budget=100)
    assert picture(front, "front").caption.startswith("The exact points")
    front.points[0] = opened(front.points[0])
    assert "exact" not in picture(front, "front").caption
    assert_fit_to_print(front)


def test_labels_are_wrapped_and_stay_distinct_if_they_must_be_cut():
    assert fitted(["Battery discharge", "ga(population=100)"], 0.9) == [
        "Battery\ndischarge",
        "ga(population=\n100)",
    ]
    texts = fitted([f"{'long ' * 30}{letter} {'name ' * 30}" for letter in "ab"], 1.5, 2)
    assert len(set(texts)) == 2
    assert all(width_in(text) <= 1.5 and text.count("\n") == 1 for text in texts)
    assert [plain_number(value) for value in (0, 1e-4, -2500, 1e9, 2.5e-8)] == [
        "0",
        "0.0001",
        "−2,500",
        "1e9",
        "2.5e−8",
    ]


@pytest.mark.slow
def test_a_study_and_a_sweep_are_fit_to_print(study, sweep):
    assert_fit_to_print(study)
    assert_fit_to_print(sweep)


@pytest.mark.slow
def test_a_dozen_methods_with_long_names_are_fit_to_print():
    def crashes(bounds, evaluate, rng):
        raise ValueError

    result = gridgap.compare(
        [with_diesel_and_grid(), valley()], LONG_NAMES | {"crashes": crashes}, runs=2, budget=50
    )
    assert_fit_to_print(result, skip=("-2",))
    assert "Export (kW)" in rows_of(result, "dispatch-1")[0]


@pytest.mark.slow
def test_scenarios_with_long_names_are_fit_to_print():
    scenarios = {
        f"a dry year with little wind, the {word} of the study": {} for word in ("first", "second", "third")
    }
    result = gridgap.compare(gridgap.load(village(48), {"scenarios": scenarios}), "random", runs=1, budget=20)
    assert_fit_to_print(result, skip=("element", "component", "gaps", "split", "targets"), design="random")


def test_a_sweep_over_several_keys_and_over_text_is_fit_to_print():
    vary = {"battery.capital": [500, 900], "economics.objective": ["npc", "acs"]}
    assert_fit_to_print(gridgap.sweep(village(48), vary, "random", dispatch="rule", runs=1, budget=20))


def test_a_sweep_of_a_function_is_fit_to_print():
    Path("bowl.py").write_text(
        "def scores(x):\n    a, b = x\n    return {'cost': 5 + 2 * a + b, 'lpsp': 1 / (1 + a * b)}\n"
    )
    variables = {"a": {"min": 0, "max": 20}, "b": {"min": 0, "max": 20}}
    model = {"function": "bowl.py:scores", "objective": "cost", "limits": {"lpsp": {"max": 0.1}}}
    case = {"model": model | {"variables": variables}}
    result = gridgap.sweep(case, {"model.limits.lpsp.max": [0.01, 0.1]}, "random", runs=1, budget=20)
    assert [drawn.name for drawn in pictures_of(result, View())] == ["front", "sweep-sizes", "sweep-methods"]
    assert_fit_to_print(result)


def test_an_audit_is_fit_to_print():
    claims = [
        {"label": f"The design of the paper's table {number}", "design": {"battery": 1}, "npc": 9000 + number}
        for number in range(45)
    ]
    assert_fit_to_print(gridgap.audit(valley() | {"claims": claims}))


@pytest.mark.parametrize("version", [1, 3])  # a system and a function
@pytest.mark.slow
def test_studies_of_earlier_releases_get_the_new_figures(version):
    saved = Folder(shutil.copytree(Path(__file__).parents[1].with_name(f"saved-format-{version}"), "saved"))
    result = load_study(SavedStudy.of(saved, saved.manifest()))
    assert column(rows_of(result, "convergence-by-generation", ["ga"]), "Generation") == [1, 2]
    assert_fit_to_print(result)


def test_a_figure_keeps_its_style_when_it_is_saved_later(study):
    before = dict(matplotlib.rcParams)
    figure = picture(study, "gaps").figure()
    figure.savefig(pdf := io.BytesIO(), format="pdf")  # mathtext would refuse the method's label
    assert b"/Type3" not in pdf.getvalue()
    assert b"/FontFile2" in pdf.getvalue()
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("view", "message"),
    [
        (View(day=3), "no day 3. Give a whole number from 1 to 2"),
        (View(day=0), "no day 0"),
        (View(day=1.5), "no day 1.5"),
        (View(week=2), "no week 2. Give 1"),
        (View(design="psoo"), 'no design "psoo".*pso'),
        (View(period="dry"), 'no period "dry"'),
    ],
)
def test_a_view_that_cannot_be_shown_is_refused(study, view, message):
    problems = [study.cases[0].problem]
    check_view(View(design="pso", day=2, week=1), problems, ["pso"])
    with pytest.raises(InputError, match=message):
        check_view(view, problems, ["pso"])

"""A function's sensitivity study, and how its table, its tornado and its sentences give each kind of end."""

from dataclasses import replace
from pathlib import Path

import pytest
from support import figures
from support.files import write

import gridgap
from gridgap.comparison.output.contents import contents_of
from gridgap.comparison.output.publishing import all_pictures
from gridgap.comparison.running.function_moves import caution_about, selection_of_function


@pytest.fixture(autouse=True)
def with_the_tornado(monkeypatch):
    monkeypatch.setattr(figures, "pictures_of", all_pictures)


def case_of(function, most=30, **model):
    return {
        "name": "Hut",
        "model": {"function": function, "record": False, "variables": {"pv": {"max": most}}} | model,
    }


def hut(x, price=100.0, demand=10.0, eta=1.0, colour=2.0):
    """Panels must meet the demand."""
    return price * x[0] + 0 * colour if eta * x[0] >= demand else 1e10


def printed(study):
    [table] = contents_of(study).leading
    return table.in_print().texts(), table.note


def findings(study):
    return " ".join(contents_of(study).findings)


def filled_bars(study):
    """The lengths of those that are drawn as proven, from the top."""
    bars = study.figure("tornado").axes[0].patches
    return [pytest.approx(bar.get_width()) for bar in bars if bar.get_facecolor()[:3] != (1, 1, 1)]


SCRIPT = """
price = 100.0
years = 10
hours = 4
eta_c = 0.9
subsidy = 0
load = [2, 3, 9, 4]
yearly = price / years

def cost(x):
    short = sum(max(load[hour] - eta_c * x[0], 0) for hour in range(hours))
    return (yearly - subsidy) * x[0] + 15 * short
"""


@pytest.mark.slow
def test_the_numbers_of_a_script_are_found_and_each_end_is_that_of_the_script_edited_by_hand():
    write({"hut.py": SCRIPT})
    study = gridgap.sensitivity(case_of("hut.py:cost"))
    assert len(study.points) == 6
    for row in study.points.to_dict("records"):
        name = row["key"].rpartition(".")[2]
        [line] = [line for line in SCRIPT.splitlines() if line.startswith(f"{name} =")]
        edited = {}
        exec(SCRIPT.replace(line, f"{name} = {row['value']}"), edited)
        assert row["objective"] == pytest.approx(min(edited["cost"]([pv]) for pv in range(31)))
    left_out = study.to_dict()["left_out"]
    assert "fails with hours = 5" in left_out["model.parameters.hours"]
    assert "IndexError" in left_out["model.parameters.hours"]
    assert "subsidy is 0" in left_out["model.parameters.subsidy"]
    assert "The case lists no parameters" in contents_of(study).advice[0]
    assert "from 0.9 to 1.08" in study.warnings[-1]
    assert "--set model.parameters.eta_c.max=1" in study.warnings[-1]
    assert printed(study)[1].endswith("from 0.9 to 1.08, which is above 1.")


@pytest.mark.parametrize(("entry", "ends"), [({}, [1, 3]), (2, [1, 3]), (2.0, [1.6, 2.4])])
def test_a_whole_number_moves_by_a_share_if_the_case_gives_it_with_a_point(entry, ends):
    study = gridgap.sensitivity(case_of(lambda x, price=2: price + x[0], parameters={"price": entry}))
    assert study.points["value"].tolist() == study.points["objective"].tolist() == ends


def test_listed_parameters_are_moved_within_their_limits_under_their_labels():
    listed = {"price": {"label": "Panel price", "unit": "€", "max": 110}, "eta": {"max": 1}, "colour": {}}
    study = gridgap.sensitivity(case_of(hut, parameters=listed, unit="€"))
    rows, note = printed(study)
    assert rows == [
        ["Base case", "", "", "1,000", "–", "10"],
        ["Panel price (€)", "100", "80", "800", "-20.00", "10"],
        ["", "", "110*", "1,100", "+10.00", "10"],
        ["eta", "1", "0.8", "1,300", "+30.00", "13"],
        ["", "", "1*", "1,000", "0", "10"],
        ["colour", "2", "1.6", "1,000", "0", "10"],
        ["", "", "2.4", "1,000", "0", "10"],
    ]
    assert "* The move was cut short" in note
    assert " or eta at 1, the move is less than 20%" in findings(study)
    assert len(study.cases) == 6  # eta has no room to rise
    assert study.warnings == []
    assert "Moving colour changes no optimum" in findings(study)
    assert "Panel price moved from 100 € to 80 €, the optimal cost falls by 20.00%" in findings(study)
    assert "most sensitive" not in findings(study)  # since two are as wide
    assert filled_bars(study) == [-20, 10, 30]
    assert {"110*", "1*"} < {text.get_text() for text in study.figure("tornado").axes[0].texts}
    assert figures.column(figures.rows_of(study, "tornado"), "Value") == [80, 110, 0.8, 1, 1.6, 2.4]
    figures.assert_fit_to_print(study)


@pytest.mark.parametrize(
    ("name", "value", "warns"),
    [
        ("eta_c", 0.93, True),
        ("etaInv", 1.0, True),
        ("SOCmax", 0.9, True),
        ("inverter_efficiency", 95, True),
        ("DoD", 0.8, False),
        ("beta", 0.9, False),
        ("coefficient", 0.9, False),
        ("soc_start", 90, False),
    ],
)
def test_only_what_is_named_like_a_share_and_passes_the_whole_gets_a_warning(name, value, warns):
    space = {}
    exec(f"def cost(x, {name}={value}): return {name} * x[0]", space)
    [movable] = selection_of_function(
        gridgap.load(case_of(space["cost"], parameters={name: {}})), ()
    ).movables
    assert bool(caution_about(movable, movable.moved(0.2))) == warns


def rising_penalty(x, demand=10.0, price=100.0):
    return price * x[0] + (1e9 if x[0] < demand else 0)


@pytest.mark.parametrize("function", [hut, rising_penalty])
def test_a_penalty_is_not_given_as_an_optimum(function):
    study = gridgap.sensitivity(case_of(function, most=11), parameters=["demand", "price"])
    [end] = study.points.query("status != 'optimal'").to_dict("records")
    assert (end["value"], end["status"], end["change_is_proven"]) == (12, "penalty", False)
    assert "With demand at 12, the best value seems to be only the function's penalty" in findings(study)
    assert "proven again for 3 of the 4 moves" in findings(study)
    assert filled_bars(study) == [-20, 20, -20]


def test_a_share_that_rises_steeply_is_no_penalty():
    def unserved(x, demand=10.01):
        return max(demand - x[0], 0) / demand

    study = gridgap.sensitivity(case_of(unserved, most=10))
    assert list(study.points.status) == ["optimal", "optimal"]
    assert study.points.change[1] > 100


def test_designs_that_fail_only_after_a_move_are_a_finding():
    def cost(x, spare=5):
        return 7 - x[0] + 1 / (spare - int(x[0]))

    study = gridgap.sensitivity(case_of(cost, most=4))
    assert "At spare = 4: The function failed on 1 of the 5 designs" in findings(study)


def test_nothing_is_measured_from_a_base_that_is_a_penalty():
    study = gridgap.sensitivity(case_of(hut, most=9), parameters="demand")
    assert list(study.points.status) == ["optimal", "penalty"]
    assert study.points.change.isna().all()
    assert "The proven optimum" not in findings(study)
    with pytest.raises(gridgap.InputError, match="It has none"):
        study.figure("tornado")


def test_an_infeasible_end_has_no_bar_and_a_size_at_its_bound_is_marked():
    def cost(x, demand=10.0, eta=0.9):
        return {"cost": x[0], "short": demand - eta * x[0]}

    study = gridgap.sensitivity(case_of(cost, most=14, limits={"short": {"max": 0}}), 0.25, ["demand", "eta"])
    rows, note = printed(study)
    assert [row[2:] for row in rows[1:]] == [
        ["7.5", "9", "-25.00", "9", "optimal"],
        ["12.5", "14", "+16.67", "14‡", "optimal"],
        ["0.675", "–", "–", "–", "infeasible"],
        ["1.125", "9", "-25.00", "9", "optimal"],
    ]
    assert "‡ At a bound" in note
    assert "It is proven that no design is feasible with eta at 0.675." in findings(study)
    assert "With demand at 12.5, a size reaches a bound" in findings(study)
    assert "most sensitive" not in findings(study)
    assert len(filled_bars(study)) == 3
    figures.assert_fit_to_print(study)


@pytest.mark.parametrize("status", ["time_limit", "best_known", "unchecked"])
@pytest.mark.parametrize(("position", "proven_bars"), [(0, []), (2, [-20])])
def test_what_is_not_proven_is_never_shown_as_proven(status, position, proven_bars):
    study = gridgap.sensitivity(case_of(hut), parameters="price")
    case = study.cases[position]
    case.benchmarks = replace(case.benchmarks, rule=replace(case.main, status=status, lower_bound=900.0))
    rows, note = printed(study)
    assert rows[position][3].endswith("†") and rows[2][4] == "+20.00†"
    assert "† Not proven" in note
    assert "the best known cost" in findings(study) and "the optimal cost" not in findings(study)
    assert filled_bars(study) == proven_bars


def test_a_maximised_score_is_shown_as_itself():
    def profit(x, income=5.0):
        return {"profit": income * min(x[0], 4) - x[0]}

    study = gridgap.sensitivity(case_of(profit, maximise=True))
    assert [row[3:5] for row in printed(study)[0]] == [["16", "–"], ["12", "-25.00"], ["20", "+25.00"]]
    assert list(study.points.objective) == [-12, -20]
    assert "to 4, the optimal profit falls by 25.00%" in findings(study)


@pytest.mark.parametrize(("offset", "changes"), [(0, ["-2", "+2"]), (-40, ["-5.00", "+5.00"])])
def test_a_change_from_zero_is_an_amount_and_one_from_below_keeps_its_direction(offset, changes):
    def cost(x, fee=10.0):
        return abs(x[0] - 3) + fee - 10 + offset

    study = gridgap.sensitivity(case_of(cost), parameters="fee")
    assert [row[4] for row in printed(study)[0][1:]] == changes
    assert filled_bars(study) == list(map(float, changes))


def test_a_change_within_the_tolerance_is_none():
    def cost(x, fee=1.0):
        return 1000 + x[0] + fee

    assert list(gridgap.sensitivity(case_of(cost), gap=1e-3).points.change) == [0, 0]
    assert list(gridgap.sensitivity(case_of(cost)).points.change) == pytest.approx([-0.2 / 1001, 0.2 / 1001])


@pytest.mark.parametrize(
    ("function", "request_", "message"),
    [
        (lambda x: x[0], {}, r"lists no number under \[model.parameters\]"),
        (hut, {"parameters": "prize"}, "(?s)prize.*price"),
        (lambda x, name="a": x[0], {"parameters": "name"}, "name is not one number"),
        (hut, {"dispatch": "foresight"}, "it is a function"),
    ],
)
def test_a_bad_request_is_refused_before_the_folder_is_made(function, request_, message):
    with pytest.raises(gridgap.InputError, match=message):
        gridgap.sensitivity(case_of(function), out="study", **request_)
    assert not Path("study").exists()


def test_setting_one_parameter_lists_none_and_a_whole_one_says_how_far_it_moved():
    def cost(x, fee=2, eta=0.9):
        return x[0] + fee / eta

    study = gridgap.sensitivity(gridgap.load(case_of(cost), {"model.parameters.eta.max": 1}))
    assert list(study.points.value) == [1, 3, 0.72, 1]
    assert "To stay a whole number, fee moved by 50%." in findings(study)
    assert study.warnings == []


def test_a_sweep_titles_a_parameter_by_its_label_and_unit():
    case = case_of(hut, parameters={"price": {"label": "Panel price", "unit": "€/kW"}})
    study = gridgap.sweep(case, {"model.parameters.price": [50, 70], "model.parameters.eta": [1.0]})
    [points] = contents_of(study).leading
    assert [(column.title, column.shown_title) for column in points.columns[:2]] == [
        ("price", "Panel price (€/kW)"),
        ("eta", "eta"),
    ]
    assert list(study.points.objective) == [500, 700]

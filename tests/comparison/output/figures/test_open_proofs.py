"""The figures of a search where the proof is open, and where a run ends on a penalty."""

from dataclasses import replace

import pytest
from support.cases import village
from support.figures import assert_fit_to_print, column, picture, rows_of

import gridgap
from gridgap.comparison.output.figures.catalogue import pictures_of
from gridgap.comparison.output.tables.heuristics import targets
from gridgap.comparison.output.tables.study_frame import StudyFrame
from gridgap.comparison.output.text.advice import STATE_THE_LIMIT, study_advice
from gridgap.comparison.output.text.findings import study_findings
from gridgap.comparison.output.view import View
from gridgap.comparison.results.study import Study
from gridgap.heuristics.running import Run

TO_BEST_KNOWN = "Gap to the best known (%)"


def bowl(x):
    return 100 + (x[0] - 3) ** 2


@pytest.fixture(scope="module")
def solved():
    """The optimum is 100."""
    case = {"model": {"function": bowl, "record": False, "variables": {"a": {"max": 9}}}}
    return gridgap.compare(case, "random,trial", runs=1, budget=10)


def run(method, *objectives):
    trace = list(enumerate(objectives, 1))
    return Run(method, 0, 10, 0.1, {"a": 1}, objectives[-1], True, trace=trace, objective=objectives[-1])


def ended(study, trial=(125, 104), **proof):
    case = study.cases[0]
    runs = {"random": [run("random", 136, 101), run("random", 116, 100)], "trial": [run("trial", *trial)]}
    benchmarks = replace(case.benchmarks, rule=replace(case.main, **proof))
    return Study(study.plan, [replace(case, runs=runs, benchmarks=benchmarks)], {})


@pytest.mark.parametrize(
    ("proof", "to_bound", "caveat"),
    [
        ({"status": "time_limit", "lower_bound": 10}, [910, 900, 940], "900.00% above the lower bound"),
        ({"status": "time_limit", "lower_bound": -1e9}, [None] * 3, "the lower bound is -1,000,000,000"),
    ],
)
def test_an_open_proofs_runs_are_drawn_against_the_best_known_design(solved, proof, to_bound, caveat):
    study = ended(solved, **proof)
    rows = rows_of(study, "gaps", ["Run"])
    assert column(rows, TO_BEST_KNOWN) == pytest.approx([1, 0, 4])
    assert column(rows, "Search gap, at most (%)") == pytest.approx(to_bound)
    axes = picture(study, "gaps").figure().axes[0]
    assert axes.get_xlabel() == TO_BEST_KNOWN
    assert axes.lines[0].get_xdata() == pytest.approx([1, 0])

    # Of the targets 0, 0.1, 1 and 5%, one run reaches all and the other two.
    last = rows_of(study, "targets", ["random"])[-1]
    assert (last["Targets reached (%)"], last["Targets reached above the best known (%)"]) == (0, 75)

    assert rows_of(study, "convergence", ["trial"])[-1][TO_BEST_KNOWN] == pytest.approx(4)
    objectives, _ = picture(study, "convergence").figure().axes
    assert 95 < objectives.get_ylim()[0] < 100
    assert all(caveat in picture(study, name).caption for name in ("gaps", "targets", "convergence"))


def test_an_open_proofs_targets_are_printed_to_the_best_known_and_kept_to_the_bound(solved):
    table = targets(StudyFrame(ended(solved, status="time_limit", lower_bound=10)))
    assert table.rows[0][:5] == ["random", 0, 0, 0, 0]
    # One run ends on 100 at its second evaluation, and the other on 101 after its 10.
    assert table.in_print().rows[0] == ["random", 50, 50, 100, 100, 12, 12, 2, 2]
    assert "near the best known" in table.in_print().caption


def test_a_near_bound_is_drawn_below_the_best_known_design(solved):
    study = ended(solved, status="time_limit", lower_bound=90)
    [legend] = picture(study, "convergence").figure().legends
    assert {"Best known", "Lower bound"} < {text.get_text() for text in legend.get_texts()}
    assert_fit_to_print(study)


def test_the_gap_is_not_split_at_a_milps_far_bound():
    study = gridgap.compare(village(48), "random", runs=1, budget=20)
    [case] = study.cases
    best = case.main.objective

    def has_split(objective, bound):
        milp = replace(case.benchmarks.foresight, status="time_limit", objective=objective, lower_bound=bound)
        opened = replace(case, benchmarks=replace(case.benchmarks, foresight=milp))
        return "gap-split" in [drawn.name for drawn in pictures_of(Study(study.plan, [opened], {}), View())]

    assert has_split(0.9 * best, 0.89 * best)
    assert not has_split(0.9 * best, 0.3 * best)
    assert not has_split(best, 0.99 * best)


def test_a_run_that_ends_on_a_penalty_is_off_the_scale_and_gets_advice(solved):
    study = ended(solved, trial=[1e10])
    gaps = picture(study, "gaps")
    assert gaps.figure().axes[0].get_xlim()[1] < 10
    assert "beyond the scale, at 9,999,999,900% or more" in gaps.caption
    assert column(rows_of(study, "gaps", ["trial", "Run"]), "Search gap (%)") == [pytest.approx(1e10 - 100)]
    assert picture(study, "convergence").figure().axes[1].get_ylim()[1] < 100
    assert "Above the scale throughout: trial." in picture(study, "convergence").caption
    assert any(text.startswith("One run of trial ends at 10,000,000,000") for text in study_findings(study))
    assert study_advice(study) == [STATE_THE_LIMIT]
    assert study_advice(ended(solved, trial=[1e10, 104])) == []
    assert STATE_THE_LIMIT not in study_advice(ended(solved, trial=[1e7, 1e5]))  # it is only a poor search

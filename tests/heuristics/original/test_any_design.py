"""A design that the case does not allow gets its own scores, and stands for what the function makes of it."""

import math

import numpy as np
import pytest

import gridgap
from gridgap.heuristics.original.any_design import AnyDesign


def scoring_of(function, variable, **model):
    problem = gridgap.load({"model": {"function": function, "variables": {"size": variable}, **model}})
    problem.warm_up()
    return AnyDesign(problem)


@pytest.mark.parametrize("record", [True, False])
@pytest.mark.parametrize(
    ("function", "step", "counts", "is_that_design"),
    [
        (lambda x: 3 * int(x[0]), None, [2, 7], True),
        (lambda x: 3 * round(x[0]), None, [2, 8], True),
        (lambda x: 3 * math.ceil(x[0]), None, [3, 8], True),
        (lambda x: 3 * math.floor(x[0] / 2), 2, [1, 3], True),
        (lambda x: 3 * x[0], None, [2, 8], False),
        (lambda x: 3 * x[0], 2, [1, 4], False),
    ],
)
def test_a_design_between_steps(function, step, counts, is_that_design, record):
    scoring = scoring_of(function, {"min": 0, "max": 10} | ({"step": step} if step else {}), record=record)
    designs = np.array([[2.3], [7.6]])
    placed = scoring.place(designs)
    assert placed.counts[:, 0].tolist() == counts and placed.is_inside.all()
    assert placed.is_that_design[:, 0].tolist() == [is_that_design] * 2
    assert scoring.table(designs)[:, 0].tolist() == [function(design) for design in designs]


def test_a_design_outside_the_ranges_is_called():
    """The trace knows that the size is at most 10, and has no branch for more."""
    scoring = scoring_of(lambda x: 99.0 if x[0] > 10.5 else x[0], {"min": 0, "max": 10, "continuous": True})
    designs = np.array([[4.5], [11.0], [-1.0]])
    assert scoring.table(designs)[:, 0].tolist() == [4.5, 99, -1]
    assert scoring.place(designs).is_inside.tolist() == [True, False, False]


def test_a_design_just_outside_needs_no_call_once_one_further_out_has_agreed(monkeypatch):
    scoring = scoring_of(lambda x: 2 * x[0], {"min": 0, "max": 10, "continuous": True})
    asked, answers = [], scoring.answers
    monkeypatch.setattr(scoring, "answers", lambda designs: asked.append(designs[0, 0]) or answers(designs))
    assert scoring.table(np.array([[11.0], [10.5], [12.0], [-0.5]]))[:, 0].tolist() == [22, 21, 24, -1]
    assert asked == [11, 12, -0.5]


def test_rounding_towards_zero_is_not_taken_for_rounding_down():
    scoring = scoring_of(lambda x: 3.0 * int(x[0]) - 40, {"min": -10, "max": 10})
    assert scoring.table(np.array([[-2.6], [2.6]]))[:, 0].tolist() == [-46, -34]

"""What is made from scores is what the function returns."""

import collections
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

from gridgap.models.scripts.original.shapes import AnswerShape

Pair = collections.namedtuple("Pair", "cost lpsp")
COLUMNS = {0: 0, "cost": 0, 1: 1, "lpsp": 1}


@dataclasses.dataclass(frozen=True)
class Result:
    cost: float
    lpsp: float


@pytest.mark.parametrize(
    "returning",
    [
        lambda cost, lpsp: cost,
        lambda cost, lpsp: np.float64(cost),
        lambda cost, lpsp: (cost,),
        lambda cost, lpsp: np.array([cost]),
        lambda cost, lpsp: np.array(cost),
        lambda cost, lpsp: [cost, np.float64(lpsp)],
        lambda cost, lpsp: np.array([cost, lpsp]),
        lambda cost, lpsp: {"lpsp": lpsp, "cost": np.array([cost])},
        lambda cost, lpsp: pd.Series({"cost": cost, "lpsp": lpsp}),
        Pair,
        Result,
    ],
)
def test_one_designs_answer(returning):
    shape = AnswerShape(returning(7.5, 0.5), COLUMNS, 1)
    assert shape.is_complete and shape.numbers[0] == [7.5]
    assert repr(shape.filled([[2.5, 0.25]])) == repr(returning(2.5, 0.25))


@pytest.mark.parametrize(
    "returning",
    [
        lambda costs, lpsps: np.array(costs),
        lambda costs, lpsps: list(costs),
        lambda costs, lpsps: np.array(costs)[:, None],
        lambda costs, lpsps: np.array(costs)[None, :],
        lambda costs, lpsps: (np.array(costs), np.array(lpsps)),
        lambda costs, lpsps: {"cost": np.array(costs), "lpsp": list(lpsps)},
    ],
)
def test_a_swarms_answer_may_have_another_length(returning):
    shape = AnswerShape(returning([1.5, 2.5], [0.1, 0.2]), COLUMNS, 2)
    rows = [[3.5, 0.3], [4.5, 0.4], [5.5, 0.5]]
    assert repr(shape.filled(rows)) == repr(returning([3.5, 4.5, 5.5], [0.3, 0.4, 0.5]))


def test_a_whole_example_cuts_no_fraction_off():
    shape = AnswerShape((0, True), COLUMNS, 1)
    assert repr(shape.filled([[3.0, 0.0]])) == "(3, False)"
    assert shape.filled([[2.5, 1.0]]) == (2.5, True)
    assert AnswerShape(np.array([0]), COLUMNS, 1).filled([[2.5]]).tolist() == [2.5]


@pytest.mark.parametrize("use", [bool, len, float, lambda series: series == "ok", lambda series: series + 1])
def test_what_is_no_score_cannot_be_used(use):
    shape = pickle.loads(pickle.dumps(AnswerShape({"cost": 1.0, "hourly": np.ones(24)}, COLUMNS, 1)))
    answer = shape.filled([[2.0]])
    assert answer["cost"] == 2 and not shape.is_complete
    with pytest.raises(TypeError):
        use(answer["hourly"])

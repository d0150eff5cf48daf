"""When two answers count as the same."""

from math import inf, nan

import numpy as np
import pytest

from gridgap.models.function.agreement import agree


@pytest.mark.filterwarnings("error")
def test_each_score_has_its_own_scale_beside_answers_that_are_not_finite():
    traced = np.array([[1e-7, 1e-7], [inf, nan], [inf, 1.0], [1 + 1e-10, 1 + 1e-8], [1e308, 1.0]])
    called = np.array([[0.0, 0.0], [inf, nan], [-inf, nan], [1.0, 1.0], [1e307, inf]])
    scale = np.array([1e6, 1.0])
    assert agree(traced[:1], called[:1], scale).tolist() == [[True, False]]
    assert agree(traced[1:], called[1:], scale).tolist() == [
        [True, True],
        [False, False],
        [True, False],
        [False, False],
    ]

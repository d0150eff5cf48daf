"""The range of a row, from the bounds of its variables."""

from math import inf

import numpy as np
from scipy import sparse

from gridgap.models.milp.solvers.scaling import maximum_of_rows, minimum_of_rows


def test_an_infinite_bound_counts_only_at_the_end_of_the_row_that_it_moves():
    matrix = sparse.csr_array(np.array([[1.0, -2.0], [3.0, 0.0], [0.0, -1.0]]))
    low, high = np.array([1.0, -4.0]), np.array([inf, 5.0])
    assert minimum_of_rows(matrix, low, high).tolist() == [-9, 3, -5]
    assert maximum_of_rows(matrix, low, high).tolist() == [inf, inf, 4]

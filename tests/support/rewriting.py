"""Holds a rewritten program against its original, by the table of operations."""

import numpy as np

from gridgap.models.ir.interpretation import interpret
from gridgap.models.ir.operations import BY_NAME
from support.programs import outputs_by_the_table


def points_of(region, rng, count=200):
    """As (inputs, points). Many lie on the region's faces, and a third at whole numbers, where ties are."""
    low, high = np.array(region.low), np.array(region.high)
    points = low + np.clip(rng.uniform(-0.2, 1.2, (count, len(low))), 0, 1) * (high - low)
    points[::3] = np.rint(points[::3])
    return np.clip(np.where(region.whole, np.rint(points), points), low, high).T


def assert_same_results(program, original, points):
    np.testing.assert_array_equal(
        outputs_by_the_table(program, points), outputs_by_the_table(original, points)
    )


def assert_facts_hold(program, points):
    """Of every instruction, in every run."""

    def of_number(number):
        return np.full(points.shape[1], number)

    def of_operation(name, operands):
        return BY_NAME[name].value(*operands).astype(float)

    with np.errstate(all="ignore"):
        for block, values in interpret(program, list(points), of_number, of_operation):
            table = np.array(values)
            low, high, whole = np.array([(each.low, each.high, each.whole) for each in block.facts]).T[
                :, :, None
            ]
            breaks = (table < low) | (table > high) | ((whole == 1) & (np.floor(table) < table))
            assert not breaks.any(), np.argwhere(breaks)[0]

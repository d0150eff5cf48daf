"""A value of one whole or stepped input is held to the range that it has on that input's values."""

import numpy as np
import pytest
from support.tracing import grid, trace_of

from gridgap.models.bounds.paths.of_a_trace import TraceBounds
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.rewriting.editing import tidied
from gridgap.models.rewriting.facts import with_facts
from gridgap.models.rewriting.lattice_ranges import within_lattice_ranges
from gridgap.models.rewriting.region import Purpose, Region

HIGHS = (6, 5, 4)
SHIFTS = np.array([3.4, 0.7, 2.5])


def forms_of(program):
    region = Region((0.0,) * 3, tuple(map(float, HIGHS)), (True,) * 3)
    values = {number: np.arange(high + 1.0) for number, high in enumerate(HIGHS)}
    purpose = Purpose(region, [(0, 1)], np.ones((3, 1)), values)
    return [with_facts(tidied(form), region) for form in within_lattice_ranges(program, purpose)]


@pytest.mark.parametrize(
    "term",
    [
        lambda x, shift: (x - shift) ** 2,
        lambda x, shift: x * x - 2 * shift * x,
        lambda x, shift: abs(x - shift),
        lambda x, shift: (x - shift) ** 2 - 10 * np.cos(2 * np.pi * (x - shift)),
        lambda x, shift: shift * x + 7 / (x + 1),
    ],
)
def test_a_sum_of_terms_in_one_input_each_has_its_minimum_for_a_bound(term):
    def cost(x):
        return sum(term(x[k], SHIFTS[k]) for k in range(3))

    program = trace_of(cost, HIGHS).program
    [form] = forms_of(program)
    designs = grid(HIGHS)
    np.testing.assert_array_equal(Engine(form).run(designs.T), Engine(program).run(designs.T))
    [[bound]], _ = TraceBounds(form, [(0, 1)]).lower_bounds(np.zeros((3, 1)), np.array([HIGHS], float).T)
    assert bound == pytest.approx(min(map(cost, designs)), abs=1e-8)


def test_a_program_that_gains_nothing_has_no_such_form():
    assert not forms_of(trace_of(lambda x: 3 * x[0] + x[1] ** 2 + (x[0] - x[2]) ** 2, HIGHS).program)

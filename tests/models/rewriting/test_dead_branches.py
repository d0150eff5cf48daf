"""Invariants by induction, and the branches that they rule out. Each loop is short enough to be followed by hand."""

import numpy as np
import pytest
from support.rewriting import assert_facts_hold, assert_same_results, points_of
from support.tracing import cost_function_in, trace_of

from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.specialising import specialised

pytestmark = pytest.mark.filterwarnings("ignore:invalid value")

REGION = Region((0.0, 1e-6), (6.0, 50.0), (False, False))
#: A number that only a dead branch uses.
MARK = 777.0

SHARE = """
if net > 0 and level < 0.9:
    level = min(level + 0.95 * min(net, (0.9 - level) * size / 0.95) / size, 0.9)
if net < 0 and level > 0.3:
    level = max(level + max(net, (0.3 - level) * size * 0.95) / 0.95 / size, 0.3)
"""
BY_IF = """
drop = -net / size
if drop > level:
    total += (drop - level) * size
level -= min(drop, level)
if level > 1:
    level = 1
"""
WITHIN_SIZE = """
if net > 0:
    level = min(level + 0.9 * net, size)
else:
    level -= min(-net, level)
"""
BY_ROOM = """
level += min(max(net, -level), size - level)
"""


def specialised_loop(step, start, folder):
    """Checked against its trace."""
    lines = [
        "import numpy as np\nneeds = np.random.default_rng(1).uniform(0.1, 6, 70).tolist()",
        f"def cost(x):\n    size = x[1] * 1.01\n    level, total = {start}, 0.0\n    for need in needs:",
        "        net = x[0] * 1.01 - need",
        *(f"        {line}" for line in step.splitlines()),
        "    return total + level\n",
    ]
    trace = trace_of(cost_function_in("\n".join(lines), folder), (6, 50), whole=False).program
    program = specialised(trace, REGION)
    points = points_of(REGION, np.random.default_rng(0), 60)
    assert_same_results(program, trace, points)
    assert_facts_hold(program, points)
    return program


def loop_of(program):
    return max(program.blocks, key=lambda block: len(block.turns))


def carried_ranges(program):
    loop = loop_of(program)
    return sorted(loop.facts[output][:2] for output in loop.outputs)


def is_marked(program):
    return any(instruction.argument == MARK for instruction in loop_of(program).instructions)


def test_a_share_stays_between_its_limits(tmp_path):
    assert carried_ranges(specialised_loop(SHARE, 0.6, tmp_path)) == [(0.3, 0.9)]


def test_a_level_that_an_if_clips_and_a_total_that_only_rises(tmp_path):
    level, total = carried_ranges(specialised_loop(BY_IF, 0.5, tmp_path))
    assert level == (0, 1)
    assert total[0] == 0


def test_a_total_stays_above_its_start(tmp_path):
    step = "total += 0.01 + (need / size if net > 0 else 0) * level"
    assert carried_ranges(specialised_loop(step, 1, tmp_path))[0][0] >= 0.01


def test_a_level_that_takes_the_room_left_passes_its_size_by_rounding_alone(tmp_path):
    [(low, high)] = carried_ranges(specialised_loop(BY_ROOM, "0.5 * size", tmp_path))
    assert (low, high) == pytest.approx((0, 50.5), abs=1e-6)


@pytest.mark.parametrize(
    ("step", "start", "test"),
    [
        (SHARE, 0.6, "level > 0.9"),
        (SHARE, 0.6, "level < 0.3 or level == 2"),
        (BY_IF, 0.5, "level < 0"),
        (BY_IF, 0.5, "(1 - level) * size * 167 / size > 170"),
        (BY_IF, 0.5, "net > 0 and -0.9 * net / size > 0"),
        (BY_IF, 0.5, "net > 2 * level and net / 2 < level - 0.01"),
        (WITHIN_SIZE, "0.5 * size", "level > size"),
        (WITHIN_SIZE, "0.5 * size", "level < 0"),
        (WITHIN_SIZE, "0.5 * size", "round(size) != 0 and 3 * round(size) == 0"),
    ],
)
def test_a_branch_that_cannot_be_taken_goes(step, start, test, tmp_path):
    assert not is_marked(specialised_loop(f"{step}if {test}:\n    total += {MARK}", start, tmp_path))


@pytest.mark.parametrize(
    ("step", "start", "test"),
    [
        (SHARE, 0.6, "level >= 0.9"),
        (SHARE, 0.95, "level > 0.9"),
        (BY_IF, 0.5, "(1 - level) * size * 167 / size > 167"),  # which rounding may make true
        (WITHIN_SIZE, "size + 1", "level > size"),
        (BY_ROOM, "0.5 * size", "level > size"),  # likewise
        (BY_IF, 0.5, "not np.sqrt(net) >= 0"),  # NaN
    ],
)
def test_a_branch_that_may_be_taken_stays(step, start, test, tmp_path):
    assert is_marked(specialised_loop(f"{step}if {test}:\n    total += {MARK}", start, tmp_path))


def test_a_repeated_test_and_equal_arms_go(tmp_path):
    step = """
made = max(-net, 0)
if made > 0:
    total += 2 * net
elif made == 0:
    total += net * 2
"""
    loop = loop_of(specialised_loop(step, 0, tmp_path))
    assert not {instruction.operation for instruction in loop.instructions} & {"where", "max", "lt", "eq"}

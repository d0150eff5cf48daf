"""A step, small traces and their bounds, in full. Each can be checked by hand against what stands above it."""

from textwrap import dedent

import numpy as np
from support.cases import bare, profile
from support.tracing import problem_of

import gridgap
from gridgap.models.bounds.paths.box_program import on_boxes
from gridgap.models.bounds.paths.parts import LOWER, UPPER
from gridgap.models.ir.printer import listing
from gridgap.models.ir.step_program import step_program


def trace_of(function):
    """With x[0] from 0 to 6 and x[1] from 0 to 5. Its results are the score, and three flags that are 0 here."""
    return problem_of(function, highs=(6, 5)).source.trace.program


def text(lines):
    return dedent(lines).strip()


def test_a_step_is_a_set_up_block_and_a_block_that_carries_the_level():
    """%4 is the surplus, and %8 what it would add to the level, %5. The new level is %13, and %19 is unserved."""
    case = bare(
        [4, 1, 3],
        operation={"start": 0},
        sources={"pv": profile([0, 2, 1], {"max": 6}, capital=1)},
        battery={"units": {"max": 5}, "capacity_kwh": 2, "charge_efficiency": 0.8, "capital": 1},
    )
    step = gridgap.load(case).horizon.plants[0].step
    program, _ = step_program(step.graph, [step.terms["unserved"]], np.arange(3))
    assert listing(program) == text("""
        inputs $0 $1
        block 0, run once
          %0 = read $0
          %1 = read $1
          %2 = 0
          %3 = column 2
          %4 = mul %1 %3
          %5 = column 0.8
          %6 = column 1.25
          write %0 to $2
          write %5 to $4
          write %4 to $5
          write %6 to $6
          write %2 to $3
        block 1, run 3 times
          %0 = column [0, 2, 1]
          %1 = read $2
          %2 = mul %1 %0
          %3 = column [-4, -1, -3]
          %4 = add %2 %3
          %5 = read $3
          %6 = read $4
          %7 = mul %4 %6
          %8 = minimum %7 %4
          %9 = add %5 %8
          %10 = 0
          %11 = maximum %9 %10
          %12 = read $5
          %13 = minimum %11 %12
          %14 = sub %9 %13
          %15 = read $6
          %16 = mul %14 %15
          %17 = maximum %16 %14
          %18 = maximum %17 %10
          %19 = sub %18 %17
          write %19 to $7
          write %13 to $3
        """)


def test_an_if_becomes_a_choice_between_its_branches():
    def cost(x):
        price = 3.0
        if x[0] > 4:
            price = 2.5
        return price * x[0]

    assert listing(trace_of(cost)) == text("""
        inputs $0 $1
        block 0, run once
          %0 = 4
          %1 = read $0
          %2 = lt %0 %1
          %3 = 2.5
          %4 = 3
          %5 = where %2 %3 %4
          %6 = mul %5 %1
          %7 = 0
          write %6 to $2
          write %7 to $3
          write %7 to $4
          write %7 to $5
        """)


def test_a_loop_becomes_one_block_with_a_column_and_a_carried_total():
    def cost(x):
        lost = 0.0
        for need in [4.0, 1.0, 3.0, 2.0] * 6:
            lost += max(need - x[0], 0)
        return lost

    loop = listing(trace_of(cost)).split("block ")[2]
    assert loop.strip() == text("""
        1, run 22 times
          %0 = column [1, 3, 2, 4, ...]
          %1 = read $0
          %2 = sub %0 %1
          %3 = 0
          %4 = max %2 %3
          %5 = read [$2, $3, $2, $3, ...]
          %6 = add %5 %4
          write %6 to [$3, $2, $3, $2, ...]
        """)


# In a program of bounds, x[0] lies between $0 and $1, and x[1] between $3 and $4.


def test_a_product_of_sizes_is_at_least_that_of_their_lower_ends():
    bounds = on_boxes(trace_of(lambda x: x[0] * x[1]), [(0, LOWER)])
    assert listing(bounds).split("block ")[2].strip() == text("""
        1, run once
          %0 = 0
          %1 = read $0
          %2 = max %0 %1
          %3 = read $3
          %4 = max %0 %3
          %5 = mul %2 %4
          %6 = max %0 %5
          write %6 to $6
        """)


def test_what_cancels_on_every_path_does_not_widen_the_bound():
    """Plain intervals would add the whole width of x[0]. The result is never above 11, by its range."""
    bounds = on_boxes(trace_of(lambda x: (x[0] + x[1]) - x[0]), [(0, UPPER)])
    assert listing(bounds).split("block ")[2].strip() == text("""
        1, run once
          %0 = 11
          %1 = read $4
          %2 = min %0 %1
          write %2 to $7
        """)

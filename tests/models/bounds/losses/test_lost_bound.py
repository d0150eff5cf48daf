"""An open proof names the line at which its bound is lost. In each function here, a comment marks that line."""

import inspect
from pathlib import Path

import numpy as np
import pytest
from support.tracing import problem_of

import gridgap
from gridgap.models.bounds.losses.causes import Obstacle
from gridgap.models.search.box_proof import BoxProof
from gridgap.models.search.incumbents import Incumbents
from gridgap.models.search.local_search import good_design
from gridgap.models.stopwatch import Stopwatch

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

HOURS = np.arange(24 * 9)
_rng = np.random.default_rng(7)
SUN = np.clip(np.sin((HOURS % 24 - 6) * np.pi / 12), 0, None) * np.repeat(_rng.uniform(0.3, 1, 9), 24)
LOAD = 6 + 3 * np.sin((HOURS % 24 - 14) * np.pi / 12) + _rng.uniform(0, 2, HOURS.size)


def unserved_kwh(x):
    level = lost = 0.0
    for sun, load in zip(SUN, LOAD, strict=True):
        level += x[0] * sun + 0.02 * x[2] - load
        lost += max(-level, 0)
        level = min(max(level, 0), x[1])
    return lost


def purchases(x):
    return 130 * x[0] + 45 * x[1] + 22 * x[2]


def flat_penalty(x):
    if unserved_kwh(x) > 100:  # here
        return 1e9
    return purchases(x)


def added_penalty(x):
    cost = purchases(x)
    cost += 1e6 * (unserved_kwh(x) > 100)  # here
    return cost / 12


def steep_penalty(x):
    excess = max(unserved_kwh(x) - 100, 0)  # here
    return purchases(x) + 1e7 * excess


def steep_penalty_under_an_if(x):
    cost, lost = purchases(x), unserved_kwh(x)
    if lost > 100:  # here
        cost += 1e7 * (lost - 100) ** 2
    return cost


def division(x):
    lost = unserved_kwh(x) + 1
    mismatch = abs(lost / (x[0] - 0.31 * x[1] - 0.01))  # here
    return purchases(x) + 1000 * np.cos(mismatch) + mismatch * np.sin(x[2])


def division_in_the_loop(x):
    total = 0.0
    for sun, load in zip(SUN, LOAD, strict=True):
        net = x[0] * sun - load
        total += min(net / (x[0] - 0.31 * x[1] + 0.01), 20)  # here
    return purchases(x) + total


def root(x):
    spare = np.sqrt(x[0] * x[1] - 30 * x[2] - x[1])  # here
    return purchases(x) + (0.0 if spare > 3 else 100.0) + unserved_kwh(x)


def generator_that_starts(x):
    level = fuel = 0.0
    for sun, load in zip(SUN, LOAD, strict=True):
        level += x[0] * sun - load
        if level > x[1]:
            level = x[1]
        if level < 0:  # here
            level += 10 + 0.2 * x[2]
            fuel += 4 + 0.05 * x[2]
    return purchases(x) + 60 * fuel


def residue(x):
    level, hours = 0.0, 0
    for sun, load in zip(SUN, LOAD, strict=True):
        net = load - x[0] * sun
        given = min(net / 0.93, level)
        level = min(level - given, x[1])
        if net - given * 0.93 > 0:  # here
            hours += 1
    return purchases(x) + 200 * hours


def exact_tie(x):
    level, spills = 0.0, 0
    for sun, load in zip(SUN, LOAD, strict=True):
        level = max(level + x[0] * sun - load, 0)
        level = min(level, x[1])
        if level / (x[1] + 1) == 0.5:  # here
            spills += 1
    return purchases(x) + 20 * unserved_kwh(x) - 3000 * spills


def staircase(x):
    lost = unserved_kwh(x)
    tankers = np.ceil((lost + x[0] + x[2]) / 170)  # here
    return purchases(x) + 4000 * tankers


def runaway(x):
    level = total = 0.0
    for sun, load in zip(SUN, LOAD, strict=True):
        leak = level * np.cos(0.001 * level) ** 2
        level = 2 * level - 1.5 * leak + 0.01 * x[0] * sun  # here
        total += load * level
    return purchases(x) - total


def many_paths(x):
    level = lost = 0.0
    for sun, load in zip(SUN, LOAD, strict=True):
        given = min(load - x[0] * sun, level)
        lost += max(load - x[0] * sun - given, 0)  # here
        level = min(max(level - given, 0), x[1])  # here
    return purchases(x) + 30 * lost


def smooth(x):
    return purchases(x) + 20 * unserved_kwh(x)


def advice_after_some_steps(function, steps=16):
    problem = problem_of(function, highs=(60, 200, 100), continuous=True)
    oracle, watch = problem.oracle(), Stopwatch(600)
    proof = BoxProof(oracle, Incumbents(3, 1e-9), good_design(oracle, watch)[None], -np.inf, watch, None)
    for _ in range(steps):
        proof.search.step()
    return proof.advice()


def marked_lines(function):
    lines, first = inspect.getsourcelines(function)
    return [first + k for k, line in enumerate(lines) if line.endswith("# here\n")]


@pytest.mark.parametrize(
    ("function", "obstacle"),
    [
        (flat_penalty, Obstacle.PENALTY),
        (added_penalty, Obstacle.PENALTY),
        (steep_penalty, Obstacle.PENALTY),
        (steep_penalty_under_an_if, Obstacle.PENALTY),
        (division, Obstacle.DIVISION),
        (division_in_the_loop, Obstacle.DIVISION),
        (root, Obstacle.DOMAIN),
        (generator_that_starts, Obstacle.SWITCH),
        (residue, Obstacle.TIE),
        (exact_tie, Obstacle.TIE),
        (staircase, Obstacle.STEP),
        (runaway, Obstacle.GROWTH),
    ],
)
def test_the_advice_names_the_line_and_its_remedy(function, obstacle):
    advice = advice_after_some_steps(function)
    _, remedy = obstacle.value
    assert remedy in advice
    assert any(f"at {Path(__file__).name}, line {line}," in advice for line in marked_lines(function)), advice


def test_a_step_with_more_paths_than_are_followed_is_named(monkeypatch):
    monkeypatch.setattr("gridgap.models.bounds.paths.pieces.max_pieces", lambda block: 1)
    test_the_advice_names_the_line_and_its_remedy(many_paths, Obstacle.PATHS)


def test_no_line_is_blamed_for_what_any_interval_loses():
    assert advice_after_some_steps(smooth, steps=12) is None


@pytest.mark.slow
def test_the_line_reaches_the_user():
    solution = gridgap.solve(problem_of(division, highs=(60, 200, 100), continuous=True), time_limit=1.5)
    assert f"line {marked_lines(division)[0]}," in solution.advice

"""Traces a function, and holds its trace and its bounds against the function itself."""

import copy
import itertools
import math
import warnings

import numpy as np

import gridgap
from gridgap.models.bounds.paths.of_a_trace import TraceBounds
from gridgap.models.function.scorer import Scorer
from gridgap.models.function.trace import TraceRequest, trace_function
from gridgap.models.parameters import Span
from gridgap.models.problem import Problem
from gridgap.models.scores import REMAINDER


def cost_function_in(text, folder, name="cost"):
    """The text is also saved in the folder, since the tracer reads a function's file."""
    (file := folder / "drawn.py").write_text(text)
    exec(compile(text, str(file), "exec"), names := {"__name__": "drawn"})
    return names[name]


def problem_of(function, highs=(6, 5), continuous=False, lows=None, **model):
    variables = {
        f"x{k}": {"min": low, "max": high, "continuous": continuous}
        for k, (low, high) in enumerate(zip(lows or [0] * len(highs), highs, strict=True))
    }
    problem = gridgap.load({"model": {"function": function, "variables": variables, **model}})
    problem.prepare()
    return problem


def trace_of(function, highs=(6, 5), may_roll=True, whole=True):
    """The trace of a function with one score, as the tracer gives it: no check has had the chance to drop it."""
    space = Problem("drawn", {f"x{k}": Span(0, high, whole) for k, high in enumerate(highs)})
    variables = {name: (0.0, float(high), whole) for name, high in zip(space.variables, highs, strict=True)}
    request = TraceRequest(
        variables, space.values(space.sample(16)), {0: "cost"}, ["cost"], space, space.values
    )
    return trace_function(function, request, may_roll)


def skipping_trace_of(function, names, highs=(6, 5)):
    """Likewise of a function that returns a dict of these scores. What cannot be followed may be skipped."""
    space = Problem("drawn", {f"x{k}": Span(0, high, True) for k, high in enumerate(highs)})
    variables = {name: (0.0, float(high), True) for name, high in zip(space.variables, highs, strict=True)}
    places = {name: name for name in names}
    sample = space.values(space.sample(16))
    return trace_function(
        function, TraceRequest(variables, sample, places, names, space, space.values, may_skip=True)
    )


def grid(highs):
    return np.array(list(itertools.product(*(range(high + 1) for high in highs))), dtype=float)


def called(function, designs):
    """NaN where it raises."""
    scores = []
    for design in designs:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                scores.append(float(function(design.copy())))
        except Exception:
            scores.append(math.nan)
    return np.array(scores)


def scored_by(traced, designs):
    """The scores, and the designs that the trace leaves to the function."""
    scores, is_left = Scorer(traced.program, traced.ties, 1).run(designs.T)
    return scores[0], is_left


def assert_gives_what_a_call_does(traced, function, highs=(6, 5)):
    """On every design that the trace speaks for. Gives the share of those that it does not."""
    assert not isinstance(traced, str), traced
    designs = grid(highs)
    scores, is_left = scored_by(traced, designs)
    np.testing.assert_allclose(scores[~is_left], called(function, designs)[~is_left], rtol=1e-10, atol=1e-10)
    return is_left.mean()


def all_designs(problem):
    return np.array(
        list(itertools.product(*(range(int(low), int(high) + 1) for low, high in problem.bounds))),
        dtype=float,
    )


def assert_traced_and_bounded(problem, boxes=60, seed=0):
    """Every design agrees with a call, and no box's bound passes a design in it. Gives the true scores."""
    source, whole = problem.source, problem.integral.all()
    assert source.trace, source.refusal
    designs = all_designs(problem) if whole else problem.sample(150)
    by_calls = source.caller.table(designs)
    np.testing.assert_allclose(source.table(designs), by_calls, rtol=1e-9, atol=1e-9)
    assert_bounds_hold(problem, designs, by_calls, seed, boxes)
    if not whole:
        assert_relaxations_hold(problem, seed)
    return by_calls


def assert_bounds_hold(problem, designs, scores, seed=0, boxes=60):
    """On each design alone, and on boxes between two. A score that is NaN counts for nothing."""
    corners = designs[np.random.default_rng(seed).integers(len(designs), size=(2, boxes))]
    lows, highs = np.vstack([corners.min(axis=0), designs]), np.vstack([corners.max(axis=0), designs])
    inside = ((lows[:, None] <= designs) & (designs <= highs[:, None])).all(axis=2)
    for name, column in zip(problem.scores, scores.T, strict=True):
        for sign in (1, -1):
            oracle = _oracle(problem, name, sign)
            bounds = np.maximum(
                *(way(lows, highs)[REMAINDER] for way in (oracle.lower_bounds, oracle.coarse_bounds))
            )
            lowest = np.where(inside & ~np.isnan(column), sign * column, np.inf).min(axis=1)
            for box in np.flatnonzero(~(bounds <= lowest * (1 + 1e-12 * np.sign(lowest))))[:1]:
                raise AssertionError((name, sign, lows[box], highs[box], bounds[box], lowest[box]))


def assert_relaxations_hold(problem, seed=0, boxes=96, points=24):
    """On boxes from wide to tiny, no affine relaxation passes a corner or an inner design."""
    rng, size, span = np.random.default_rng(seed), len(problem.low), problem.high - problem.low
    centres = rng.uniform(problem.low, problem.high, (boxes, size))
    centres[::3] = np.rint(centres[::3])  # where ties and jumps are
    reach = span * 10 ** rng.uniform(-5, 0, (boxes, 1)) * rng.choice([0, 0.3, 1, 1], (2, boxes, size))
    lows, highs = (
        np.clip(corner, problem.low, problem.high) for corner in (centres - reach[0], centres + reach[1])
    )
    shares = np.clip(rng.uniform(-0.5, 1.5, (points, boxes, size)), 0, 1)
    designs = np.minimum(lows + shares * (highs - lows), highs)
    scores = problem.source.table(designs.reshape(-1, size)).T.reshape(-1, points, boxes)
    asked = list(itertools.product(range(len(scores)), (1, -1)))
    heights, gains = TraceBounds(problem.source.trace.program, asked, range(size)).underestimators(
        lows.T, highs.T
    )
    truth = np.array([sign * scores[score] for score, sign in asked])
    misses = truth - heights[:, None] - (gains[:, None] * shares).sum(axis=3)
    wrong = misses < -1e-12 * np.maximum(np.abs(truth), 1)
    wrong |= (truth == -np.inf) & (heights[:, None] > -np.inf)
    assert not wrong.any(), [(lows[box], highs[box]) for box in np.flatnonzero(wrong.any(axis=(0, 1)))[:3]]


def _oracle(problem, score, sign):
    changed = copy.copy(problem)
    changed._minimise(score, {score: sign})
    return changed.new_oracle(None)

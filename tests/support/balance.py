"""The balance bound of a function by itself, with no search around it."""

import numpy as np

from gridgap.models.bounds.balance.of_a_trace import Balance
from gridgap.models.bounds.paths.usual_sizes import resized
from gridgap.models.codegen.block_engine import Engine
from gridgap.models.rewriting.fusion import fused
from gridgap.models.rewriting.region import Region
from gridgap.models.rewriting.registers import on_registers
from gridgap.models.rewriting.specialising import specialised
from support.rewriting import points_of
from support.tracing import problem_of


def program_of(function, lows, highs, whole=False):
    """Its trace, as it is handed to the balance bound, and the region."""
    region = Region(tuple(map(float, lows)), tuple(map(float, highs)), (whole,) * len(lows))
    trace = problem_of(function, highs, not whole, lows).source.trace.program
    return resized(specialised(trace, region), points_of(region, np.random.default_rng(0), 8)), region


def boxes_in(region, rng, shares):
    """Their corners, as (inputs, boxes). Each one's edges are this share of the region's."""
    low, high = np.array([region.low, region.high])[:, :, None]
    lows = low + rng.random((len(low), len(shares))) * (1 - shares) * (high - low)
    highs = np.minimum(lows + shares * (high - low), high)
    return (np.rint(lows), np.rint(highs)) if all(region.whole) else (lows, highs)


def balance_bounds(program, region, asked=((0, 1),)):
    """None if its carried values do not fit in registers."""
    form = on_registers(fused(program))
    trials = boxes_in(region, np.random.default_rng(1), np.geomspace(0.5, 0.002, 16))
    return form and Balance(form, asked).bounds_for(*trials)


def sampled_results(program, lows, highs, rng, count=96, whole=False):
    """The first result at points of each box, as (points, boxes). Many are corners, and some are whole numbers."""
    shares = np.clip(rng.uniform(-0.5, 1.5, (len(lows), count, 1)), 0, 1)
    points = lows[:, None] + shares * (highs - lows)[:, None]
    rounded = slice(None, None, 1 if whole else 3)
    points[:, rounded] = np.rint(points[:, rounded])
    points = np.clip(points, lows[:, None], highs[:, None])
    return Engine(program).run(points.reshape(len(lows), -1))[0].reshape(count, -1)

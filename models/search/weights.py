"""Which side of a box to halve: the one whose length costs the bound most, measured near a good design."""

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.system.judge import Judge


def side_weights(judge: Judge, centre: Floats) -> Floats:
    """For each column, the objective that the bound loses for each unit of a side's length.

    Slack in a limit is priced at what it costs to buy that much margin.
    """
    problem = judge.problem
    span, price = problem.high - problem.low, np.abs(problem.accounts.unit_price)
    reach = np.maximum(0.03 * np.abs(centre), 0.005 * span)
    reach = np.where(problem.integral, np.ceil(reach), reach)
    steps = np.vstack([np.diag(reach), 0 * reach])
    lows, highs = np.maximum(centre - steps, problem.low), np.minimum(centre + steps, problem.high)
    lengths = np.maximum((highs - lows).diagonal(), 1e-300)
    found = judge.bounds.least(lows, highs)
    losses = {name: 2 * np.maximum(own[-1] - own[:-1], 0.0) / lengths for name, own in found.items()}
    weights = price + np.minimum(losses.pop("rest"), 1e3 * price.max(initial=0) + 1e30 * (not price.any()))
    ends = judge.figures(np.vstack([lows[:-1], highs[:-1]]))
    for name, loss in losses.items():
        slope = np.abs(np.subtract(*np.split(ends[name] + np.zeros(2 * len(span)), 2))) / lengths
        useful = (slope > 0) & (price > 0) & (centre > problem.low)
        binding = name == judge.second or found[name][:-1].min(initial=0) < 0 < np.max(ends[name], initial=0)
        if useful.any() and binding:
            weights = weights + loss * np.min(price[useful] / slope[useful])
    # A side that seems to cost nothing still has to be split in the end.
    whole = max(float(price @ span), float(np.max(weights * span, initial=0)) / 10, 1e-9)
    return np.maximum(weights, 0.02 * whole / np.maximum(span, 1e-9) / max(len(span), 1))

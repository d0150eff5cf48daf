"""The parts of the series that shortfalls come from. A bound on shortfalls may skip the rest.

Any choice of steps gives a valid bound, since each window starts with nothing known of the stores and a
skipped step counts as no shortfall. A good choice gives nearly the whole bound for a fraction of the work.
"""

import numpy as np

from gridgap.models.parameters import Flags, Floats
from gridgap.models.system.simulator.batches import Simulator

#: A step is kept if this share of the sample needs it.
NEEDED_BY = 0.15


def _needed(flows: dict[str, Floats], levels: dict[str, Floats], cyclic: bool) -> Flags:
    """Each shortfall, and for each store that it finds empty, the steps since that store was last full."""
    short = flows["unserved"] > 1e-9
    needed, laps = short.copy(), 2 if cyclic else 1
    for level in levels.values():
        empty, full = short & (level[1:] <= 0.05 * level.max()), level[:-1] >= 0.99 * level.max()
        places = np.arange(laps * len(short))
        next_empty, next_full = (
            np.minimum.accumulate(np.where(np.tile(own, laps), places, len(places))[::-1])[::-1]
            for own in (empty, full)
        )
        needed |= (next_empty < np.append(next_full[1:], len(places)))[: len(short)]
    return needed


def telling_steps(simulator: Simulator, sample: Floats, cyclic: bool) -> Flags:
    return np.mean([_needed(*simulator.record(counts), cyclic) for counts in sample], axis=0) >= NEEDED_BY

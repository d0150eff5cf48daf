"""An on/off schedule for the generator, by rounding the relaxed dispatch a few steps at a time.

This finds good schedules and proves nothing: the bound beside them comes from the relaxation.
"""

import math
from itertools import product

import numpy as np

from gridgap.models.exact.decomposition import Decomposition
from gridgap.models.exact.solution import Progress
from gridgap.models.exact.stopwatch import Stopwatch
from gridgap.models.milp.reading import DUST_KW
from gridgap.models.parameters import Floats

#: Steps that are rounded together lie about this far apart, so that the stores can make up for each.
SPACING = 12
#: Beyond this many steps, a solver given all the on/off binaries gets no further than rounding does.
MAX_ON_OFF_STEPS = 2500


def _dive(
    search: Decomposition, counts: Floats, keenness: float, to_beat: float, watch: Stopwatch
) -> Floats | None:
    """Flows with every step decided. A step is switched on if its output is `keenness` of the way there."""
    problem, subproblem = search.problem, search.subproblem
    machine = problem.case.generator
    assert machine is not None
    output, running = (search.matrices.flow(search.model.flows[name]) for name in ("generator", "running"))
    units = float(counts[problem.names.index("generator")])
    free_to_run = not machine.costs_to_run
    enough_kw = units * machine.rated_kw * (machine.min_load_ratio if free_to_run else 1.0)
    sizes = search.matrices.point(counts)
    low, high = subproblem.bounds(sizes)
    lp = subproblem.lps[subproblem.has_operating_cost or not search.matrices.limits]
    switched_off = running[:0]
    while True:
        if (
            not lp.solve(sizes, low.copy(), high.copy(), 0.0, watch)
            or search.matrices.excess(sizes, lp.flows) > 1e-8
        ):
            if len(switched_off) == 0:
                return None
            low[switched_off] = high[switched_off] = units  # some of those steps cannot do without it
            switched_off = running[:0]
            continue
        flows = lp.flows
        if search.matrices.cost(sizes, flows) >= to_beat:  # deciding more steps can only cost more
            return None
        output_kw = flows[output]
        open_steps = np.flatnonzero(
            (output_kw > DUST_KW) & (output_kw < enough_kw - DUST_KW) & (low[running] < units)
        )
        if len(open_steps) == 0:
            flows[running] = np.where(output_kw > DUST_KW, units, 0)
            return flows
        chosen = open_steps[np.unique(open_steps // SPACING, return_index=True)[1]]
        on = output_kw[chosen] >= keenness * enough_kw
        switched_off = running[chosen[~on]]
        low[running[chosen[on]]], high[switched_off] = units, 0


def commit(search: Decomposition, designs: list[Floats], progress: Progress, watch: Stopwatch) -> None:
    """Offer schedules for these designs, and then for the best one's neighbours, until none is better."""
    problem, tried = search.problem, dict[tuple, float]()

    def attempt(counts: Floats, keenness: float) -> float:
        sizes, name = search.matrices.point(counts), (keenness, *counts)
        if name not in tried and not progress.closed and search.within_budget(sizes):
            tried[name] = math.inf
            if (flows := _dive(search, counts, keenness, progress.objective, watch)) is not None:
                tried[name] = progress.offer_schedule(counts, search.schedule(counts, flows))
        return tried.get(name, math.inf)

    keenness, best = min(product((0.5, 0.15, 0.0), designs), key=lambda pair: attempt(pair[1], pair[0]))
    for share in (0.2, 0.05, 0.01) if problem.case.clock.steps > MAX_ON_OFF_STEPS else ():
        for axis in np.eye(len(best))[: len(problem.case.components)]:
            for direction in (1, -1):
                step = axis * direction * max(round(share * int(best @ axis)), 1)
                while attempt(moved := np.clip(best + step, problem.low, problem.high), keenness) < attempt(
                    best, keenness
                ):
                    best = moved

"""Functions on which bounds do badly: gridgap's best design against SciPy's differential evolution in the same time.

SciPy scores the same compiled function, a generation at a time, and starts again whenever it has converged. The
series are synthetic.
"""

import sys
import time

import numpy as np
from scipy.optimize import differential_evolution

import gridgap

SECONDS = float(sys.argv[1]) if len(sys.argv) > 1 else 20.0
SCIPY_SEEDS = 3
_rng = np.random.default_rng(3)
HOURS = np.arange(8760)
SUN = np.clip(np.sin((HOURS % 24 - 6) * np.pi / 12), 0, None) * np.repeat(_rng.uniform(0.2, 1, 365), 24)
WIND = np.clip(np.convolve(_rng.normal(0.3, 1.2, HOURS.size), np.ones(18) / 18, "same"), 0, 1)
LOAD = 20 + 8 * np.sin((HOURS % 24 - 14) * np.pi / 12) + _rng.uniform(0, 6, HOURS.size)


def cycling(x, hours=24 * 28):
    """A generator that runs until the battery is nearly full, a price for each start, and a flat penalty."""
    pv, wind, battery, generator = x
    level, running, fuel, starts, lost = 0.5 * battery, 0.0, 0.0, 0.0, 0.0
    for t in range(hours):
        net = pv * SUN[t] + wind * WIND[t] - LOAD[t]
        if level + net < 0.2 * battery:
            starts += 1 - running
            running = 1.0
        elif level > 0.8 * battery:
            running = 0.0
        fuel += running * 0.33 * generator
        level = min(level + net + running * generator, battery)
        lost += max(-level, 0)
        level = max(level, 0)
    if lost > 0.002 * LOAD[:hours].sum():
        return 1e7
    return 110 * pv + 260 * wind + 55 * battery + 90 * generator + 8760 / hours * (1.2 * fuel + 15 * starts)


def rugged(x):
    """Eight coupled sizes, with a local optimum at every whole step."""
    mixed = [x[k] + 0.4 * x[k - 1] - 1.7 * k for k in range(len(x))]
    return 50 + sum(0.3 * value**2 + 40 * abs(value - round(value)) for value in mixed)


def hydrogen(x):
    """An electrolyser with a minimum load, a tank, and a fuel cell that waits until the tank has refilled."""
    pv, electrolyser, tank = 4 * x[0], 2 * x[1], 10 * x[2]
    kg, is_ready, bought, switches = 0.0, 0.0, 0.0, 0.0
    for t in range(8760):
        net = pv * SUN[t] + 30 * WIND[t] - LOAD[t]
        if net > 0.2 * electrolyser:
            load = min(net, electrolyser) / electrolyser
            kg = min(kg + electrolyser * load * (0.022 - 0.005 * load) * (1 - 0.1 * kg / tank), tank)
        if kg > 0.3 * tank:
            switches += 1 - is_ready
            is_ready = 1.0
        elif kg < 0.05 * tank:
            is_ready = 0.0
        if net < 0:
            given = is_ready * min(-net, 16 * kg)
            kg -= given / 16
            bought += -net - given
    return 70 * pv + 90 * electrolyser + 45 * tank + 0.9 * bought + 20 * switches


def load(function, highs, **kind):
    variables = {f"x{k}": {"min": 1, "max": high, **kind} for k, high in enumerate(highs)}
    return gridgap.load({"model": {"function": function, "variables": variables}})


def by_scipy(problem, seconds, seed):
    ends_at = time.perf_counter() + seconds
    rng = np.random.default_rng(seed)
    best = np.inf
    while time.perf_counter() < ends_at:
        result = differential_evolution(
            lambda designs: problem.evaluate(designs.T).objective,
            problem.bounds,
            seed=rng,
            tol=1e-8,
            polish=False,
            vectorized=True,
            updating="deferred",
            callback=lambda intermediate_result: time.perf_counter() > ends_at,
        )
        best = min(best, result.fun)
    return best


def against_scipy(title, problem):
    solution = gridgap.solve(problem, time_limit=SECONDS)
    theirs = [by_scipy(problem, solution.seconds, seed) / solution.objective for seed in range(SCIPY_SEEDS)]
    lattice = solution.lattice
    on_a_lattice = (
        f"; a lattice of {lattice['designs']:,}: {lattice['objective'] / solution.objective:.6f}"
        if lattice
        else ""
    )
    ratios = ", ".join(f"{ratio:.6f}" for ratio in theirs)
    print(
        f"{title}: {solution.status} in {solution.seconds:.0f} s; as a ratio to ours, SciPy: {ratios}{on_a_lattice}",
        flush=True,
    )


def against_scoring(title, problem):
    solution = gridgap.solve(problem)
    designs = np.random.default_rng(0).integers(*problem.bounds.T, (50_000, len(problem.bounds)))
    began = time.perf_counter()
    problem.evaluate(designs)
    scoring_s = (time.perf_counter() - began) * problem.size / len(designs)
    ratio = solution.seconds / scoring_s
    print(f"{title}: {solution.status} in {solution.seconds:.0f} s, {ratio:.2f} times the scoring of all")


if __name__ == "__main__":
    against_scipy("Cycle charging", load(cycling, [200, 100, 600, 60], continuous=True))
    against_scipy("Rugged", load(rugged, [30] * 8, continuous=True))
    against_scoring("A hydrogen chain of 980,000 designs", load(hydrogen, [140, 70, 100]))

"""The peak memory of a solve, on functions that strain it in each way. All their data is synthetic.

python benchmarks/memory.py [SECONDS [NAME ...]]
"""

import sys
import tempfile
import time

import numpy as np
from common import apart, peak_mib

import gridgap
from gridgap.models.memory_cap import MEMORY_CAP_BYTES

WHOLE = {"min": 0, "max": 9}
CONTINUOUS = WHOLE | {"continuous": True}


def random(*shape):
    return np.random.default_rng(0).uniform(0, 9, shape)


def squares(x):
    return 1 + sum((v - 3) ** 2 for v in x)


def ratios(x):
    return 1 + sum(v + 5 / v for v in x.tolist())


def many_scores():
    targets = random(300)

    def scores(x):
        return {"cost": squares(x), **{f"s{k}": x[k % len(x)] * target for k, target in enumerate(targets)}}

    return scores


def shortfall(*shape):
    load = random(*shape)
    return lambda x: np.maximum(load - x[0], 0).mean() + x[1]


def outer_product(length):
    load = random(length)
    return lambda x: np.outer(load - x[0], load - x[1]).max(axis=1).sum()


def many_arrays():
    load = random(1_000_000)

    def cost(x):
        left = load - x[0]
        for _ in range(300):
            left = np.maximum(0.99 * left - x[1], 0)
        return left.sum()

    return cost


def unrolled(steps):
    load = random(steps).tolist()

    def cost(x):
        level = lost = 0.0
        for hour, need in enumerate(iter(load)):  # an iterator keeps the loop from being traced once
            if hour % 7:
                level = min(level + x[0] - need, x[1])
                lost += max(-level, 0.0)
                level = max(level, 0.0)
        return lost + x[0] + x[1]

    return cost


def one_long_formula(terms):
    """Its loops are too short to be steps, so its bounds are derived for all of it at once."""
    groups = random(terms // 400, 20, 20, 3).tolist()

    def cost(x):
        level = 1.0
        for group in groups:
            for rows in group:
                for gain, loss, floor in rows:
                    level = min(max(level + gain * x[0] - loss * x[1], floor), 9 + x[0] * level / 20)
        return level + x[0]

    return cost


#: By name: what makes the function, how many variables it has, their range, and its limits.
SHAPES = {
    "100 variables": (lambda: squares, 100, WHOLE, {}),
    "200 variables": (lambda: squares, 200, WHOLE, {}),
    "200 continuous variables": (lambda: squares, 200, CONTINUOUS, {}),
    "200 divisors": (lambda: ratios, 200, WHOLE, {}),
    "300 limits": (many_scores, 20, CONTINUOUS, {f"s{k}": {"max": 60} for k in range(300)}),
    "1,000 x 8,760 array": (lambda: shortfall(1000, 8760), 2, WHOLE, {}),
    "300 x 8,760 array": (lambda: shortfall(300, 8760), 2, WHOLE, {}),
    "30 million elements": (lambda: shortfall(30_000_000), 2, WHOLE, {}),
    "outer product of 8,760": (lambda: outer_product(8760), 2, WHOLE, {}),
    "900 long arrays": (many_arrays, 2, WHOLE, {}),
    "5.9 million operations": (lambda: unrolled(980_000), 2, WHOLE, {}),
    "one long formula": (lambda: one_long_formula(8000), 2, CONTINUOUS, {}),
}


def solve(name, seconds):
    """The function runs in this process, so that one process bears the trace, the search and its checkpoints."""
    make, variables, span, limits = SHAPES[name]
    function = make()
    function(np.ones(variables))
    own_mib = peak_mib()
    model = {"function": function, "variables": {f"x{k}": span for k in range(variables)}, "limits": limits}
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        solution = gridgap.solve({"model": model}, time_limit=seconds, out=folder)
    said = [text for text in solution.warnings if "not compiled" in text] or [solution.advice or ""]
    return peak_mib(), own_mib, time.process_time() - began, solution.status, said[0]


if __name__ == "__main__":
    limit_s = float(sys.argv[1]) if sys.argv[1:] else 120
    print(f"The cap is {MEMORY_CAP_BYTES / 2**20:,.0f} MiB.")
    for shape in sys.argv[2:] or SHAPES:
        peak, own, seconds, status, why = apart(solve, shape, limit_s)
        print(
            f"{shape}: {peak:,.0f} MiB ({own:,.0f} to call it), {seconds:.0f} s, {status}. {why}", flush=True
        )

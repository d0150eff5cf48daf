"""Users' functions, unchanged: tracing, speed against a call, and proofs. Then what calling alone costs.

Name some of `village`, `fleet`, `hamlet`, `microgrids`, `prices`, `checks`, `steps` and `calls` to run only those.
"""

import os
import sys
import time
from functools import cache, partial
from typing import NamedTuple

import common
import numpy as np

import gridgap
from gridgap.models.codegen.jit import host_features

SHARED = common.CASES.parent
HOURS = 8760
#: The evaluations of one heuristic run.
BUDGET = 5000


class Prices(NamedTuple):
    fuel_per_l: float = 1.0
    generator_per_kw: float = 400.0
    battery_per_kwh: float = 350.0
    pv_per_kw: float = 1200.0
    wind_per_kw: float = 3500.0


EXAMPLE = "the usual prices"
PRICES = {
    EXAMPLE: Prices(),
    "cheap renewables": Prices(1.5, 400.0, 250.0, 900.0, 2500.0),
    "cheap fuel": Prices(0.7, 600.0, 450.0, 1500.0, 4000.0),
    "cheap storage": Prices(2.0, 400.0, 150.0, 700.0, 3500.0),
}


@cache
def _ouessant():
    load, sun = np.loadtxt(SHARED / "data/ouessant_2016.csv", delimiter=",", skiprows=2, usecols=(1, 2)).T
    return (
        load,
        sun / 1000,
        np.loadtxt(SHARED / "data/ouessant_wind_2016.csv", delimiter=",", skiprows=1, usecols=0),
    )


def in_microgrids(prices, x):
    import microgrids as mgs

    load, sun, wind = _ouessant()
    operation, costs = mgs.Microgrid(
        mgs.Project(25, 0.05, 1.0),
        load,
        mgs.DispatchableGenerator(x[3], 0.0, 0.24, prices.fuel_per_l, prices.generator_per_kw, 0.02, 15000.0),
        mgs.Battery(x[2], prices.battery_per_kwh, 10.0, 15.0, 3000.0, 1.0, 1.0, 0.05),
        {
            "pv": mgs.Photovoltaic(x[0], sun, prices.pv_per_kw, 20.0, 25.0, 1.0),
            "wind": mgs.WindPower(x[1], wind, prices.wind_per_kw, 100.0, 25.0),
        },
    ).simulate()
    return {"lcoe": costs.lcoe, "lpsp": operation.shed_rate}


def load(name, prices=PRICES[EXAMPLE]):
    if name != "microgrids":
        return gridgap.load(name if name == "hamlet" else SHARED / f"scripts/{name}.toml")
    highs = {"pv": 17070, "wind": 8535, "battery": 17070, "generator": 2048.4}
    variables = {name: {"max": high, "continuous": True} for name, high in highs.items()}

    def scores(x):
        return in_microgrids(prices, x)

    return gridgap.load({"model": {"function": scores, "variables": variables, "objective": "lcoe"}})


def proof_in_calls(label, count=50):
    """A whole solve under these prices, from tracing on, in the time of so many calls of the function."""
    designs = np.random.default_rng(1).uniform(0, [17070, 8535, 17070, 2048], (count, 4))
    in_microgrids(PRICES[label], designs[0])  # which imports it, and reads the series
    [calls_s] = common.fastest([lambda: [in_microgrids(PRICES[label], x) for x in designs]], rounds=3)
    call_s = calls_s / count
    problem = load("microgrids", PRICES[label]).changed({"model.limits.lpsp.max": 0.01})
    began = time.process_time()
    seconds, solution = common.timed(partial(gridgap.solve, problem, time_limit=3 * BUDGET * call_s))
    cpu_s = time.process_time() - began
    return f"{solution.status} in {seconds / call_s:,.0f} calls, and {cpu_s / call_s:,.0f} of this process's CPU time"


def under_prices():
    """On two cores, with AVX-512 if the processor has it, and with LLVM told to use none."""
    settings = {"with AVX-512": ""} if "+avx512f" in host_features() else {}
    settings["without AVX-512"] = "1"
    for label in PRICES:
        for setting, value in settings.items():
            os.environ["GRIDGAP_NO_AVX512"] = value
            print(f"{label}, {setting}: {common.apart(proof_in_calls, label, cores=2)}", flush=True)
    del os.environ["GRIDGAP_NO_AVX512"]


def compiled(name, count=200):
    os.environ["GRIDGAP_THREADS"] = "1"
    problem = load(name)
    seconds, _ = common.timed(problem.prepare)
    source = problem.source
    designs = problem.values(
        problem.widen(np.random.default_rng(1).uniform(*problem.bounds.T, (count, len(problem.low))))
    )
    calls_s, called = common.timed(lambda: source.caller.table(designs))
    [batch_s] = common.fastest([lambda: source.table(designs)])
    error = np.nanmax(np.abs(source.table(designs) - called) / np.maximum(np.abs(called), 1e-6))
    tracing_s = source.trace.seconds - source.trace.witnesses.seconds
    memory = common.peak_mib() if name == "microgrids" else _childs_peak(source)
    print(
        f"{name}: {source.trace.operations:,} operations, traced in {tracing_s:.1f} s and "
        f"{memory:.0f} MiB, checked by {seconds:.1f} s. A call takes {1e3 * calls_s / count:.0f} ms and a design "
        f"{1e6 * batch_s / count:.0f} µs: {calls_s / batch_s:,.0f} times as fast, and equal to {error:.0e}",
        file=sys.stderr,
    )
    os.environ["GRIDGAP_THREADS"] = "2"
    for limit in (0.01, 0.001, 0) if name == "microgrids" else (None,):
        asked = problem if limit is None else problem.changed({"model.limits.lpsp.max": limit})
        seconds, solution = common.timed(
            lambda asked=asked: gridgap.solve(asked, time_limit=BUDGET * calls_s / count)
        )
        print(
            f"  {'' if limit is None else f'lpsp {limit}: '}{solution.status} after {seconds:.0f} s on two cores, the "
            f"time of {seconds * count / calls_s:,.0f} calls. {solution.objective:.9g}, bound {solution.lower_bound}",
            file=sys.stderr,
        )


def checks(name):
    """What the checks against the function take, beside the whole of a tracing and a proof."""
    problem = load(name)
    source, spent = problem.source, []
    mismatch = source._mismatch

    def timed_mismatch(*given):
        seconds, result = common.timed(lambda: mismatch(*given))
        spent.append(seconds)
        return result

    source._mismatch = timed_mismatch
    seconds, solution = common.timed(lambda: gridgap.solve(problem))
    print(
        f"{name}: of {seconds:.1f} s to trace and prove it, the search for witnesses takes "
        f"{source.trace.witnesses.seconds:.1f} s and the calls {sum(spent):.1f} s. {solution.checked[0]['text']}",
        file=sys.stderr,
    )


def _childs_peak(source):
    status = f"/proc/{source.caller.channel._process.pid}/status"
    with open(status) as lines:
        return next(int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM"))


def steps(hours):
    need = np.random.default_rng(0).normal(size=hours)

    def cost(x):
        stored = lost = 0.0
        for demand in need:
            if demand > stored + x[0]:
                lost += demand - stored - x[0]
            stored = min(max(stored - demand, 0), x[1])
        return lost + x[0] + x[1]

    problem = gridgap.load({"model": {"function": cost, "variables": {"a": {"max": 9}, "b": {"max": 9}}}})
    problem.prepare()
    return problem.source.trace.seconds


def busy(x):
    until = time.perf_counter() + 0.01
    while time.perf_counter() < until:
        pass
    return ((x - 40.3) ** 2).sum()


def calls(workers):
    """Seconds for 4,000 calls of 10 ms."""
    variables = {name: {"max": 100, "continuous": True} for name in "abc"}
    case = {"model": {"function": busy, "variables": variables, "record": False}}
    return common.timed(
        lambda: gridgap.compare(case, "random", runs=8, budget=500, time_limit=0, workers=workers)
    )[0]


if __name__ == "__main__":
    has_data = (SHARED / "scripts").exists()
    for name in sys.argv[1:] or [
        "hamlet",
        *["village", "fleet", "microgrids", "prices"] * has_data,
        "checks",
        "steps",
        "calls",
    ]:
        if name == "steps":
            print(
                f"Ten times the steps take {common.apart(steps, 10 * HOURS) / common.apart(steps, HOURS):.1f} times"
            )
        elif name == "prices":
            under_prices()
        elif name == "checks":
            for script in ["hamlet", *["village", "fleet"] * has_data]:
                common.apart(checks, script, cores=2)
        elif name == "calls":
            one, two = (common.apart(calls, count, cores=count) for count in (1, 2))
            print(
                f"Calls of 10 ms: {one / 40 - 1:.1%} overhead, and two workers are {one / two:.2f} times as fast"
            )
        else:
            common.apart(compiled, name, cores=2)

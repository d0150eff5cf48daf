"""The time and the peak memory of tracing, on functions as studies write them. Their data is synthetic.

Each is set against a call of the function. One year is also set against its trace with every loop unrolled, which for
fifteen is past the limits. The time is the processor's, and covers following the function, the search for
witnesses and compiling.

python benchmarks/tracing.py [NAME ...]
"""

import sys
import time
from functools import partial

import numpy as np
from common import apart, peak_mib

from gridgap.models.function.scorer import Scorer
from gridgap.models.function.trace import TraceRequest, trace_function
from gridgap.models.parameters import Span
from gridgap.models.problem import Problem

HOURS = 8760
RANGES = {"pv": (0.0, 150.0), "battery": (0.0, 400.0), "diesel": (0.0, 40.0)}

_hour = np.arange(HOURS) % 24
_noise = np.random.default_rng(0).uniform(0.6, 1.0, (2, HOURS))
LOAD = (14 + 6 * np.sin(_hour / 3.8) + 12 * ((_hour > 17) & (_hour < 23))) * _noise[0]
SUN = np.maximum(np.sin((_hour - 6) * np.pi / 12), 0) * _noise[1]
PRICE = [0.3 if 17 < hour < 23 else 0.2 for hour in range(24)]


def dispatch(hour, net, level, battery, diesel):
    """The generator comes before the battery in the evening. Gives the level, its output and the unmet load."""
    made = 0.0
    if net <= 0:
        return min(level - 0.9 * net, battery), made, 0.0
    if hour > 17:
        made = min(net, diesel)
        given = min(net - made, 0.95 * max(level - 0.2 * battery, 0))
    else:
        given = min(net, 0.95 * max(level - 0.2 * battery, 0))
        if net - given > 1e-6:
            made = min(max(net - given, 0.3 * diesel), diesel)
    return level - given / 0.95, made, max(net - given - made, 0.0)


def capital(x):
    return 900 * x[0] + 300 * x[1] + 500 * x[2]


def years_days_and_hours(years, x):
    pv, battery, diesel = x
    level, cost = 0.5 * battery, capital(x)
    for year in range(years):
        capacity = battery * (1 - 0.015 * year)
        fuel, unmet = np.zeros(HOURS), []
        for day in range(365):
            season = 1.1 if day < 90 or day > 300 else 1.0
            for hour in range(24):
                t = 24 * day + hour
                net = season * LOAD[t] * 1.02**year - pv * SUN[t] * 0.995**year
                level, made, short = dispatch(hour, net, level, capacity, diesel)
                if made > 0:
                    fuel[t] = 0.08 * diesel + 0.25 * made
                unmet.append(short)
        cost += (1.2 * fuel.sum() + 5 * sum(unmet)) / 1.06**year
    return cost


def years_and_hours(years, x):
    pv, battery, diesel = x
    level, cost = np.zeros(HOURS + 1), capital(x)
    level[-1] = 0.5 * battery
    for year in range(years):
        net = LOAD * 1.02**year - pv * SUN * 0.995**year
        made, unmet = np.zeros(HOURS), np.zeros(HOURS)
        level[0] = level[-1]
        for t in range(HOURS):
            level[t + 1], made[t], unmet[t] = dispatch(
                t % 24, net[t], level[t], battery * 0.985**year, diesel
            )
        cost += (np.sum(0.3 * made + 0.1 * diesel * (made > 0)) + 5 * unmet.sum()) / 1.06**year
    return cost


def counters_and_lists(years, x):
    pv, battery, diesel = x
    steps = years * HOURS
    level, fuel = [0.5 * battery] * (steps + 1), [0.0] * steps
    hour, year, ageing, unmet = 0, 0, 1.0, 0.0
    for t in range(steps):
        net = LOAD[t - HOURS * year] - pv * SUN[t % HOURS] * ageing
        level[t + 1], made, short = dispatch(hour, net, level[t], battery, diesel)
        fuel[t] = PRICE[hour] * made / 1.06**year
        unmet += short
        hour += 1
        if hour == 24:
            hour = 0
        if (t + 1) % HOURS == 0:
            year += 1
            ageing *= 0.995
    return capital(x) + sum(fuel) + 5 * unmet


def loops_that_read_each_other(years, x):
    pv, battery, diesel = x
    steps = years * HOURS
    load, sun = np.tile(LOAD, years), np.tile(SUN, years)
    net, level, made, unmet = np.zeros(steps), np.zeros(steps + 1), np.zeros(steps), np.zeros(steps)
    for t in range(steps):
        net[t] = load[t] - min(pv * sun[t], 0.8 * pv) if sun[t] > 0 else load[t]
    for t in range(steps):
        level[t + 1], made[t], unmet[t] = dispatch(t % 24, net[t], level[t], battery, diesel)
    starts = 0
    for t in range(1, steps):
        if made[t] > 0 and made[t - 1] == 0:
            starts += 1
    return capital(x) + 0.3 * made.sum() + starts + 5 * unmet.sum()


FUNCTIONS = {
    function.__name__: function
    for function in (loops_that_read_each_other, years_and_hours, years_days_and_hours, counters_and_lists)
}


def traced(name, years, may_roll):
    """The seconds of a call and of the trace, and the peak MiB before and after it."""
    function = partial(FUNCTIONS[name], years)
    space = Problem(name, {size: Span(low, high, False) for size, (low, high) in RANGES.items()})
    designs = space.values(space.sample(16))
    began = time.process_time()
    called = function(designs[-1])
    call_s, own_mib = time.process_time() - began, peak_mib()

    variables = {size: (low, high, False) for size, (low, high) in RANGES.items()}
    request = TraceRequest(variables, designs, {0: "cost"}, ["cost"], space, space.values)
    began = time.process_time()
    trace = trace_function(function, request, may_roll)
    assert not isinstance(trace, str), trace
    scores, _ = Scorer(trace.program, trace.ties, 1).run(designs[-1:].T)
    assert abs(scores.item() / called - 1) < 1e-9
    return call_s, time.process_time() - began, own_mib, peak_mib()


if __name__ == "__main__":
    for name in sys.argv[1:] or FUNCTIONS:
        print(name)
        for years in (15, 1):
            call_s, seconds, own_mib, mib = apart(traced, name, years, True)
            time_taken = f"{seconds:.1f} s, or {seconds / call_s:,.0f} calls"
            print(
                f"  {years} x 8,760 hours: {time_taken}; {mib:,.0f} MiB, {mib / own_mib:.1f} times a call's"
            )
        _, unrolled_s, _, unrolled_mib = apart(traced, name, 1, False)
        ratios = f"{unrolled_s / seconds:.1f} times as long, and {unrolled_mib / mib:.1f} times the memory"
        print(f"  that year unrolled: {ratios}", flush=True)

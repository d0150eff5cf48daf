"""A loop that is traced once, against the same loop unrolled and against calls of the function."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from support.tracing import assert_gives_what_a_call_does, grid, scored_by, trace_of

from gridgap.models.bounds.paths.of_a_trace import TraceBounds

STEPS = 203
RNG = np.random.default_rng(0)
LOAD = RNG.uniform(1, 5, STEPS)
SUN = RNG.uniform(0, 1.5, STEPS) * (np.arange(STEPS) % 24 > 8)
SITE = pd.DataFrame({"load": LOAD, "sun": SUN})
DATED = SITE.assign(season=np.where(LOAD > 2, "wet", "dry")).set_index(
    pd.date_range("2020", periods=STEPS, freq="h")
)
RECORDS, PAIRS = SITE.to_dict("records"), list(zip(LOAD, SUN, strict=True))
CURVE = [0, 2], [0.8, 1.0]
KEPT = np.zeros(STEPS + 1)
ROLLED, UNROLLED = [], []


@pytest.fixture(autouse=True)
def short_loops_are_rolled(monkeypatch):
    monkeypatch.setattr("gridgap.models.tracing.core.trace.WORTH_ROLLING", 100)
    monkeypatch.setattr("gridgap.models.tracing.python.iteration.MIN_ROUNDS", 8)


def rolled(function):
    ROLLED.append(function)
    return function


def unrolled(function):
    UNROLLED.append(function)
    return function


@rolled
def plain(x):
    level, lost = 0.5 * x[1], 0.0
    for t in range(STEPS):
        net = x[0] * SUN[t] - LOAD[t]
        if net > 0:
            level = min(level + 0.9 * net, x[1])
            continue
        given = min(-net, level)
        level -= given
        lost += -net - given
    return x[0] + x[1] + lost


@rolled
def arrays_before_within_and_after(x):
    made, level, short = x[0] * SUN, np.zeros(STEPS + 1), np.zeros(STEPS)
    for t in range(STEPS):
        level[t + 1] = min(level[t] + made[t] - LOAD[t], x[1])
        if level[t + 1] < 0:
            short[t] = -level[t + 1]
            level[t + 1] = 0
    return np.sum(0.25 * short + 2 * (short > 1e-6)) + short.max() + level[-1] + np.mean(level) + made.sum()


@rolled
def from_the_second_step_in_a_table(x):
    state = np.zeros((STEPS, 2))
    state[0, 0] = x[1]
    for t in range(1, STEPS):
        state[t, 1] = max(LOAD[t] - x[0] * SUN[t] - state[t - 1, 0], 0)
        state[t, 0] = min(max(state[t - 1, 0] + x[0] * SUN[t] - LOAD[t], 0), x[1])
    return state[:, 1].sum()


@rolled
def an_array_of_the_module(x):
    KEPT[0] = x[1]
    for t in range(STEPS):
        KEPT[t + 1] = max(0.9 * KEPT[t] + x[0] * SUN[t] - 1, 0)
    return KEPT.sum()


@rolled
def lists_that_grow(x):
    level, short = [0.0], []
    for need, sun in zip(LOAD.tolist(), SUN, strict=True):
        left = level[-1] + x[0] * sun - need
        short.append(max(-left, 0))
        level.append(min(max(left, 0), x[1]))
    return sum(short) / len(short) + max(short) + np.array(level).mean() + level[-1]


@rolled
def comprehensions(x):
    short = [max(need - x[0] * sun, 0) for need, sun in zip(LOAD, SUN, strict=True)]
    return sum(min(need, x[1]) for need in LOAD) + np.sum(short) + any(need < x[0] - 4.5 for need in LOAD)


@rolled
def what_no_design_changes(x):
    total, hours, before, lost = 0.0, 0, 0.0, 0.0
    for t, need in enumerate(LOAD, 1):
        total += need
        hours += 1
        price = (1 + 0.1 * math.sin(t)) * max(need - before, 0) * np.interp(SUN[t - 1], *CURVE)
        lost += price * max(need - x[0], 0) * 1.001 ** (t // 24)
        before = need
    return lost / total + x[1] * len(range(hours)) + need + t


@dataclasses.dataclass
class Store:
    size: float
    level: float = 0.0

    def take(self, wanted):
        given = min(max(wanted, self.level - self.size), self.level)
        self.level -= given
        self.size -= 1e-4 * abs(given)
        return given


@rolled
def objects_and_tables(x):
    stores, totals = [Store(x[1]), Store(2.0 + x[0])], {"lost": 0.0, "starts": 0, "running": False}
    for t in range(len(SITE)):
        need = SITE["load"][t] - x[0] * SITE.loc[t, "sun"] + 0.1 * SITE.sun.iloc[t]
        for store in stores:
            need -= store.take(need)
        if need > 1e-6 and not totals["running"]:
            totals["starts"] += 1
        totals["running"] = need > 1e-6
        totals["lost"] += max(need, 0)
    return totals["lost"] + totals["starts"] + stores[0].size


@rolled
def leaves_early(x):
    lost = 0.0
    for t in range(STEPS):
        lost += max(LOAD[t] - x[0] * SUN[t] - x[1], 0)
        if lost > 150:
            return 1e6
        if lost > 100 and x[0] > 3:
            break
    return lost


@rolled
def raises_in_some_step(x):
    cost = 0.0
    for t in range(STEPS):
        assert LOAD[t] < 4.9 + x[0] / 10
        cost += 1 / float(x[1] + t - 150)
    return cost


@rolled
def within_a_branch_and_for_each_year(x):
    if x[0] + x[1] > 9:
        return 1e6
    level, cost = 0.0, 0.0
    for year in range(3):
        short = np.zeros(STEPS)
        for t in range(STEPS):
            left = level + x[0] * SUN[t] - 1.1**year * LOAD[t]
            short[t], level = max(-left, 0), min(max(left, 0), x[1])
        cost += short.sum() / 1.05**year
    return cost


@rolled
def grows_past_all_bounds(x):
    value = x[0] / 6
    for t in range(STEPS):
        value = 3.2 * value * (1 - value) * (0.9 + 0.01 * SUN[t])
    return value + x[1]


@rolled
def whole_arrays_alone(x):
    net = LOAD - x[0] * SUN
    net[net < 0] = 0
    net *= 1.5
    return np.where(net > x[1], net - x[1], 0).sum() + net[net > 2].sum() + np.count_nonzero(net) + net.min()


@rolled
def terms_that_cancel(x):
    return x[1] + (np.sum(2 * x[0] * SUN - LOAD) > 0) + (np.sum(x[0] * SUN - LOAD) > 0)


@rolled
def a_curve_that_changes_within_the_step(x):
    cost = 0.0
    for t in range(STEPS):
        efficiencies = [0.8, 1.0]
        cost += x[0] * np.interp(SUN[t], CURVE[0], efficiencies)
        efficiencies[1] = 0.5
        cost += x[1] * np.interp(SUN[t], CURVE[0], efficiencies)
    return cost


@rolled
def an_array_of_each_branch(x):
    if x[0] > 2:
        short = np.zeros(STEPS)
        for t in range(STEPS):
            if LOAD[t] > x[1]:
                short[t] = LOAD[t] - x[1]
    else:
        short = LOAD.copy()
    return short.sum()


@rolled
def writes_one_early_cell_in_every_step(x):
    level, cost = np.zeros(STEPS), 0.0
    for t in range(STEPS):
        level[2] = x[0] * LOAD[t]
        cost += level[t]
    return cost + x[1]


@rolled
def a_test_on_the_steps_own_data(x):
    cost = 0.0
    for t in range(STEPS):
        cost += x[0] * LOAD[t] if t % 24 > 17 else min(x[1], LOAD[t])
    return cost


@rolled
def reads_two_steps_back(x):
    level = np.zeros(STEPS)
    for t in range(STEPS):
        level[t] = min(0.5 * level[t - 2] + x[0] * SUN[t], x[1])
    return level.sum()


@rolled
def reads_one_step_afterwards(x):
    level = np.zeros(STEPS + 1)
    for t in range(STEPS):
        level[t + 1] = min(level[t] + x[0] * SUN[t] - 1, x[1])
    return level[100] + level.sum()


@rolled
def writes_ahead_of_its_own_items(x):
    needs = LOAD.copy()
    cost = 0.0
    for t, need in enumerate(needs[:-3]):
        needs[t + 3] += 0.1 * max(need - x[0], 0)
        cost += min(need, x[1])
    return cost


@rolled
def counts_the_hours_itself(x):
    hour, cost = 0, 0.0
    for need in LOAD:
        hour = hour + 1
        cost += min(need * hour, 100 * x[0]) + x[1] * SUN[hour - 1]
    return cost


@rolled
def days_and_hours_with_lists_by_index(x):
    level, short, cost = [0.5 * x[1]] * 193, [], 0.0
    for day in range(8):
        sun = SUN[24 * day : 24 * day + 24]
        for hour in range(24):
            t = 24 * day + hour
            left = level[t] + x[0] * sun[hour] - LOAD[t] * (2 if hour > 17 else 1)
            level[t + 1] = min(max(left, 0), x[1])
            short.append(max(-left, 0))
        if day % 7 > 4:
            cost += level[t + 1]
    return cost + sum(short) + max(level)


@rolled
def a_while_with_a_clock_of_its_own(x):
    t = hour = 0
    level = lost = 0.0
    while t < len(LOAD):
        period = "peak" if 17 < hour < 22 else "base"
        if SUN[t] == 0 and period == "base":
            level *= 0.99
        else:
            level = min(level + x[0] * SUN[t], x[1])
        lost += {"peak": 3, "base": 1}[period] * max(LOAD[t] - level, 0)
        t, hour = t + 1, (hour + 1) % 24
    return lost + t


@rolled
def reads_what_other_loops_have_left(x):
    made, level, starts = np.zeros(STEPS), np.zeros(STEPS), 0
    for t in range(STEPS):
        made[t] = min(x[0] * LOAD[t] / SUN[t], 4) if SUN[t] else 0
    for t in range(1, STEPS):
        level[t] = min(max(level[t - 1] + made[t] - LOAD[t], 0), x[1])
    for t, now in enumerate(level[1:]):
        starts += now > level[t] + 0.1
    return starts + level.sum()


@rolled
def reads_what_an_unrolled_loop_has_left(x):
    made, mode, lost = [], "off", 0.0
    for t in range(STEPS):
        made.append(x[0] * SUN[t] if mode == "on" else 0.0)
        mode = "on" if SUN[t] else "off"
    for t in range(STEPS):
        lost += max(LOAD[t] - made[t] - x[1], 0)
    return lost


@rolled
def arrays_from_before_a_branch(x):
    level, short, log = np.zeros(STEPS + 1), LOAD.copy(), []
    if x[0] + x[1] > 9:
        return 1e6
    if x[1] > 1:
        for t in range(STEPS):
            left = level[t] + x[0] * SUN[t] - LOAD[t]
            level[t + 1], short[t] = min(max(left, 0), x[1]), max(-left, 0)
            log.append(left)
    else:
        short[0] = x[0]
    return short.sum() + level[-1]


@rolled
def arrays_that_are_joined(x):
    made, cost = np.concatenate([x[0] * SUN, 0.9 * x[0] * SUN]), np.zeros(2)
    for t in range(2 * STEPS):
        cost[t // STEPS] += max(LOAD[t % STEPS] - made[t] - x[1], 0)
    return cost[0] + 0.9 * cost[1]


@rolled
def rows_and_dates(x):
    cost = 0.0
    for row in DATED.itertuples():
        cost += max(row.load - x[0] * row.sun, 0) * (2 if row.Index.hour > 17 and row.season == "wet" else 1)
    for t, (when, row) in enumerate(DATED.iterrows()):
        cost += min(row["load"], x[1]) * (when.weekday() < 5) + x[0] * DATED.index[t].day
    return cost


@rolled
def records_and_pairs(x):
    cost = 0.0
    for record, (need, sun) in zip(RECORDS, PAIRS, strict=True):
        cost += max(need - x[0] * sun, 0) + min(record["load"], x[1])
    return cost


@rolled
def last_digits_of_a_sum_of_the_steps_own_data(x):
    cost = 0.0
    for t in range(STEPS - 24):
        ahead = LOAD[t : t + 24]
        cost += x[0] * LOAD[t] if ahead.sum() > sum(ahead) else x[1]
    return cost


@unrolled
def counts_items_that_only_some_designs_have(x):
    outages, cost = [t for t in iter(range(STEPS)) if LOAD[t] > x[0]], x[1]
    for _ in outages:
        cost = 0.99 * cost + 1
    return cost


@unrolled
def adds_late_to_the_list_that_it_reads(x):
    needs, cost = LOAD.tolist(), 0.0
    for t, need in enumerate(needs):
        cost += min(need, x[0]) + x[1]
        if t == 150:
            needs.append(9.0)
    return cost


@unrolled
def writes_ahead_in_the_table_that_it_reads(x):
    table, cost = SITE.copy(), 0.0
    for number, row in enumerate(table.itertuples()):
        if number == 100:
            table.iloc[150, table.columns.get_loc("load")] = x[1]
        cost += abs(row.load - x[0])
    return cost


@unrolled
def asks_for_the_type_of_a_row(x):
    cost = 0.0
    for record in RECORDS:
        cost += min(record["load"], x[1]) if isinstance(record, dict) else x[0]
    return cost


@unrolled
def reads_a_list_that_only_some_designs_have_filled(x):
    short = [1.0]
    if x[1] > 1:
        for t in range(STEPS):
            short.append(max(LOAD[t] - x[0], 0))
    return sum(short)


@unrolled
def writes_to_an_array_of_which_it_has_a_slice(x):
    needs, cost = LOAD.copy(), 0.0
    for t in range(STEPS - 2):
        ahead = needs[t : t + 2]
        needs[t + 1] = min(needs[t + 1], x[0])
        cost += ahead[1]
    return cost + x[1]


@unrolled
def keeps_a_text(x):
    mode, starts = "off", 0
    for t in range(STEPS):
        starts += mode == "off" and LOAD[t] > x[0]
        mode = "on" if LOAD[t] > x[0] else "off"
    return starts + x[1]


@unrolled
def reads_a_list_as_it_grows(x):
    short = []
    for t in range(STEPS):
        short.append(max(LOAD[t] - x[0], 0) / (1 + len(short)))
    return sum(short) + x[1]


@unrolled
def goes_through_what_a_loop_has_made(x):
    short, count = [max(need - x[0], 0) for need in LOAD], 0
    for _ in short:
        count += 1
    return count + x[1] * np.cumsum(short)[50]


@unrolled
def stops_at_a_known_step(x):
    cost = 0.0
    for t in range(STEPS):
        if t >= 2:
            break
        cost += min(LOAD[t], x[0])
    return cost + t + x[1]


@unrolled
def needs_a_total_first(x):
    level = np.zeros(STEPS + 1)
    for t in range(STEPS):
        level[t + 1] = min(level[t] + x[0] * SUN[t] - 1, x[1])
    return np.std(level)


def lower_bounds(traced):
    """Of the score and of its negative, on some boxes."""
    corners = grid((6, 5))[np.random.default_rng(0).integers(42, size=(2, 40))]
    lows, highs = corners.min(axis=0), corners.max(axis=0)
    return lows, highs, TraceBounds(traced.program, [(0, 1), (0, -1)]).lower_bounds(lows.T, highs.T)[0]


@pytest.mark.parametrize("function", ROLLED)
def test_a_loop_of_one_shape_is_traced_once_and_gives_what_unrolling_does(function):
    once, step_by_step = trace_of(function), trace_of(function, may_roll=False)
    assert_gives_what_a_call_does(once, function)
    assert once.rolled_loops and not step_by_step.rolled_loops
    designs = grid((6, 5))
    scores, is_left = scored_by(once, designs)
    np.testing.assert_array_equal([scores, is_left], scored_by(step_by_step, designs))
    assert once.findings == step_by_step.findings
    assert once.witnesses.check("", 0) == step_by_step.witnesses.check("", 0)

    lows, highs, bounds = lower_bounds(once)
    is_inside = ((lows[:, None] <= designs) & (designs <= highs[:, None])).all(axis=2) & ~np.isnan(scores)
    for sign, bound in zip((1, -1), bounds, strict=True):
        assert (bound <= np.where(is_inside, sign * scores, np.inf).min(axis=1)).all()
    unrolled_bounds = lower_bounds(step_by_step)[2]
    assert (bounds >= unrolled_bounds - 1e-3 * np.abs(unrolled_bounds) - 1e-6).all()


@pytest.mark.parametrize("function", UNROLLED)
def test_any_other_is_unrolled(function):
    traced = trace_of(function)
    assert assert_gives_what_a_call_does(traced, function) == 0
    assert not traced.rolled_loops


def test_each_step_is_left_with_its_own_path():
    program = trace_of(a_test_on_the_steps_own_data).program
    operations = [{instruction.operation for instruction in block.instructions} for block in program.blocks]
    assert not any("where" in used or {"mul", "min"} <= used for used in operations)
    assert program.work <= 1.05 * trace_of(a_test_on_the_steps_own_data, may_roll=False).program.work


@pytest.mark.parametrize("function", [needs_a_total_first, goes_through_what_a_loop_has_made])
def test_a_trace_that_is_slow_to_unroll_stays_rolled_whatever_is_asked_of_its_arrays(function, monkeypatch):
    monkeypatch.setattr("gridgap.models.tracing.core.trace.QUICK_TO_UNROLL", 100)
    traced = trace_of(function)
    assert assert_gives_what_a_call_does(traced, function) == 0
    assert traced.rolled_loops


def test_the_limit_on_time_holds_for_a_list_that_grows_as_it_is_read(monkeypatch):
    def cost(x):
        jobs = [x[0]]
        for job in jobs:
            jobs.append(job)

    monkeypatch.setattr("gridgap.models.tracing.core.budget.MAX_SECONDS", 0.3)
    assert "more than the limit of 0.3 s" in trace_of(cost)


def test_the_users_array_is_left_as_it_was():
    KEPT[:] = 7.0
    assert trace_of(an_array_of_the_module).rolled_loops
    assert (KEPT == 7).all()


def test_ten_times_the_steps_are_no_more_instructions():
    def traced_for(steps):
        need = np.resize(LOAD, steps)

        def cost(x):
            level = lost = 0.0
            for t in range(steps):
                lost += max(need[t] - level, 0)
                level = min(max(level - need[t], 0) + x[0], x[1])
            return lost

        return trace_of(cost)

    short, long = traced_for(8760), traced_for(87_600)
    assert long.program.instruction_count == short.program.instruction_count
    assert long.operations == pytest.approx(10 * short.operations, rel=0.01)


def test_slips_are_found_within_a_rolled_loop():
    year = np.tile(LOAD, 3)

    def cost(x):
        total = 0
        for t in range(STEPS):
            need = year[t] - 0.1 * x[0]
            if 17 > t % 24 + 30 > 23:
                total += x[1]
            if need - 0.3 * (need / 0.3) > 0:
                total += 1
        return total

    once = trace_of(cost)
    assert once.rolled_loops and once.findings == trace_of(cost, may_roll=False).findings
    kinds = {finding["kind"] for finding in once.findings}
    assert kinds == {"unread series", "dead branch", "rounding residue", "idle variable"}

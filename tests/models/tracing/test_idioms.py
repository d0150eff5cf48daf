"""Ways of writing Python that are easily followed wrongly. Each is followed rightly, or refused with its line.

The right values are those of calling the function on every design. Only public functions are used.
"""

import collections
import contextlib
import copy
import functools
import itertools
import math
import operator
import runpy
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support.tracing import called, grid

import gridgap

DESIGNS = grid((6, 5))
FOLLOWED, REFUSED = [], []


def followed(function):
    FOLLOWED.append(function)
    return function


def refused(function):
    REFUSED.append(function)
    return function


class Tank:
    def __init__(self, level=0.0):
        self.level = level

    def fill(self, amount):
        self.level += amount


# Objects that both branches make, and their other names.


@followed
def an_array_that_an_inner_branch_writes(x):
    if x[0] > 2:
        costs = np.zeros(3)
        if x[1] > 2:
            costs[0] = x[0]
    else:
        costs = np.ones(3)
    return costs.sum()


@followed
def arrays_of_two_types(x):
    costs = np.array([1, 2]) if x[0] > 2 else np.array([1.5, 2.0])
    costs[0] = x[1] / 2
    return costs[0]


@followed
def one_list_under_two_names_in_one_branch(x):
    if x[0] > 2:
        first = second = [0.0]
    else:
        first, second = [1.0], [2.0]
    first[0] = x[1]
    return second[0]


@followed
def an_object_that_one_branch_also_lists(x):
    filled = []
    if x[0] > 2:
        tank = Tank(x[0])
        filled.append(tank)
    else:
        tank = Tank()
    for listed in filled:
        listed.fill(x[1])
    return tank.level


@followed
def an_object_that_a_closure_or_a_method_holds(x):
    def new_account(start):
        account = [start]

        def book(amount):
            account[0] += amount

        tank = Tank(start)
        return account, book, tank, tank.fill

    account, book, tank, fill = new_account(x[0]) if x[0] > 2 else new_account(1.0)
    book(x[1])
    fill(2 * x[1])
    return account[0] + tank.level


@followed
def an_object_under_a_temporary_name(x):
    if x[0] > 2:
        tank = large = Tank(x[0])
    else:
        tank = Tank()
    tank.fill(x[1])
    return large.level if x[0] > 2 else -1


@followed
def an_array_that_a_library_only_fetches(x):
    costs = {"fuel": np.zeros(2)}
    if x[0] > 2:
        operator.itemgetter("fuel")(costs)[0] = 5
    return costs["fuel"][0] + x[1]


# Names and attributes that may be written in two ways.

TARIFF = 0.0


@followed
def an_attribute_and_its_entry(x):
    tank = Tank()
    if x[0] > 2:
        tank.level = x[1]
    else:
        vars(tank)["level"] = 7.0
    return tank.level


@followed
def a_global_and_the_attribute_of_its_module(x):
    global TARIFF
    if x[0] > 2:
        TARIFF = x[1]
    else:
        sys.modules[__name__].TARIFF = 7.0
    return TARIFF


@followed
def a_global_behind_a_local(x):
    Tank = x[0]

    def level():
        global Tank
        return Tank(2.0).level

    return level() + Tank + x[1]


class Private:
    def __init__(self):
        self.__price = 2.0

    def cost(self, size):
        return self.__price * size


PRIVATE = Private()


@followed
def a_private_attribute(x):
    return PRIVATE.cost(x[0]) + x[1]


@followed
def the_result_of_several_returns_is_used_at_once(x):
    def price(size):
        for limit, offer in ((2, 5.0), (4, 4.0)):
            if size < limit:
                return offer
        return 3.0

    return price(x[0]) * x[0] + x[1]


# Statements that set a name before they need a count.


@followed
def a_name_and_then_an_item(x):
    count, costs = 1, [0.0] * 7
    count, costs[int(x[0])] = count + 1, x[1]
    return count + sum(costs)


@followed
def a_walrus_and_then_an_item(x):
    count, prices = 1, range(1, 8)
    cost = (count := count + 1) * prices[int(x[0])]
    return cost + sum([(count := count + more) * prices[int(x[1])] for more in (1, 2)])


@followed
def a_later_item_is_one_of_two_lists(x):
    small, large = [1.0, 2.0], [3.0, 4.0]
    units, cost = [small, small], 0.0
    if x[0] > 2:
        units[1] = large
    for price, fee in units:
        cost += price * x[1] + fee
    return cost


# Generators that write, and iterators that a loop writes ahead of.


def filling(tank, x):
    for hour in range(5):
        if x[0] > hour:
            tank.fill(1)
            yield x[1]
        else:
            tank.fill(x[1])
            yield 2.0
        tank.fill(10)
    tank.fill(1000)


def prices_by_hour(x):
    for hour in range(6):
        if x[0] > hour:
            yield x[1]
        else:
            yield 2.0


@followed
def a_generator_that_writes_is_paired(x):
    tank = Tank()
    cost = sum(hour * price + tank.level for hour, price in enumerate(filling(tank, x), 1))
    cost += sum(map(lambda price: price + tank.level, filling(tank, x)))  # noqa: C417
    for hours in (0, 3, 5, 9):
        cost += sum(a * b + tank.level for a, b in zip(range(hours), filling(tank, x), strict=False))
        cost += sum(a * b + tank.level for a, b in zip(filling(tank, x), range(hours), strict=False))
    return cost + tank.level


@followed
def a_loop_changes_what_its_generator_reads(x):
    level = 0.0
    for hour, room in enumerate(x[1] - level for _ in range(3)):
        level += room / (2 + hour)
    return level + x[0]


@followed
def a_paired_generator_is_left_early(x):
    cost = 0.0
    for hour, price in zip(range(4), prices_by_hour(x), strict=False):
        cost += hour * price
        if cost > 9:
            break
    return cost + hour


@followed
def an_endless_generator_is_paired(x):
    def discounted(cost):
        while True:
            cost /= 1.05
            yield cost

    return sum(cost for cost, _ in zip(discounted(x[0]), range(20), strict=False)) + x[1]


@followed
def generators_that_write_nothing_are_read_ahead(x):
    prices = prices_by_hour(x)
    first = next(prices)
    return first + sum(a * b for a, b in zip(prices, prices_by_hour(x[::-1]), strict=False))


@followed
def a_generator_does_not_catch_what_its_reader_raises(x):
    def divisors():
        try:
            yield 0
        except ZeroDivisionError:
            yield 1

    try:
        cost = sum(1 / divisor for divisor in divisors())
    except ZeroDivisionError:
        cost = 5
    return cost + x[0]


@refused
def the_next_of_a_generator_that_writes(x):
    tank = Tank()
    next(filling(tank, x))
    return tank.level


@refused
def a_generator_changes_an_item_that_it_has_given(x):
    def states():
        state = {"level": 0.0}
        for _ in range(4):
            state["level"] += x[0]
            yield state

    return sum(state["level"] * price for state, price in zip(states(), prices_by_hour(x), strict=False))


@refused
def a_name_changes_between_two_nexts(x):
    price = x[0]
    costs = (price * size for size in (1, 2))
    first = next(costs)
    price = x[1]
    return first + next(costs)


@refused
def a_generator_writes_in_a_branch_after_some_designs_have_left(x):
    tank, cost = Tank(), 0.0

    def prices():
        for hour in range(4):
            if x[0] > hour:
                yield 1.0
            else:
                tank.fill(1)
                yield 2.0

    for price in prices():
        for _ in range(32):
            cost += price / 32
        if cost > x[1]:
            break
    return tank.level


@refused
def an_iterator_is_read_on_after_a_break(x):
    sizes = iter(range(8))
    for size in sizes:
        if size > x[0]:
            break
    return sum(sizes) + x[1]


@refused
def a_list_gets_a_gap_while_it_is_enumerated(x):
    jobs, count = [1.0, 2.0], 0
    for number, _ in enumerate(jobs):
        if number == 0 and x[0] > 2:
            jobs.append(2.0)
        count += 1
    return count + x[1]


@followed
def loops_write_ahead_of_an_iterator(x):
    rising, falling = np.zeros(5), np.zeros(5)
    for hour, level in enumerate(itertools.islice(rising, 4)):
        rising[hour + 1] = level + x[0]
    for hour, level in enumerate(reversed(falling[1:])):
        falling[3 - hour] = level + x[1]
    return sum(itertools.chain.from_iterable([rising, falling]))


@followed
def a_loop_writes_ahead_of_the_items_of_a_column(x):
    levels = pd.Series(np.zeros(4))
    for hour, level in levels.items():
        levels[min(hour + 1, 3)] = level + x[0]
    return levels[3] + x[1]


@refused
def a_loop_writes_ahead_of_numpys_iterator(x):
    levels = np.zeros(5)
    for hour, level in enumerate(levels[:-1].flat):
        levels[hour + 1] = level + x[0]
    return levels[-1] + x[1]


# What only one branch sets.


@followed
def keys_of_one_branch(x):
    bill = {"capital": x[0]}
    if x[0] > x[1]:
        bill["fine"] = 9.0
    if x[1] > 3:
        bill.update(fine=2.0, fee=x[1])
    return bill.get("fine", -1) + 10 * ("fee" in bill) + 100 * len(bill) + (bill["fee"] if x[1] > 2 else 0)


@followed
def counters(x):
    starts, fuel = collections.Counter(), collections.defaultdict(float)
    for hour in range(4):
        if x[0] > hour + 1:
            starts["diesel"] += 1
            fuel["diesel"] += x[1]
    return starts["diesel"] + 10 * len(fuel) + fuel["diesel"]


@followed
def values_of_a_dict_with_gaps(x):
    bill = {"capital": x[0]}
    if x[1] > 3:
        bill["fine"] = 9.0
    return sum(bill.values()) + sum(len(name) * amount for name, amount in bill.items())


@followed
def attributes_of_one_branch(x):
    result = SimpleNamespace()
    if x[0] > x[1]:
        result.fault = x[0]
    return hasattr(result, "fault") + 10 * getattr(result, "fault", -1)


@followed
def a_name_of_one_branch(x):
    if x[0] > 0:
        fine = 9.0
    try:
        return fine + x[1]
    except NameError:
        return -x[1]


# One cell under two names.


@followed
def views(x):
    yearly, table = np.zeros(3), np.ones((2, 2))
    if x[0] > x[1]:
        yearly[1:] += x[0]
        table[0][1] = 5
        table.T[0, 1] = 7
    else:
        yearly[::-1][0] = -x[1]
        table[-2, -1] = x[0]
    return yearly @ [1, 10, 100] + 1000 * table[0, 1] + table[1, 0]


@followed
def ends_of_lists(x):
    costs = [1.0]
    if x[0] > x[1]:
        costs[0] = 4.0
        costs.append(x[0])
    else:
        costs[-1] = 2.0
        costs.append(10.0)
        costs[-1] += x[1]
    return 100 * costs[0] + costs[1]


@followed
def loc_and_at(x):
    table = pd.DataFrame({"cost": [1.0, 2.0]})
    if x[0] > x[1]:
        table.loc[0, "cost"] = x[0]
    else:
        table.at[0, "cost"] = -x[1]
    return table["cost"].sum()


@followed
def a_mask_gives_a_copy(x):
    costs = np.array([x[0] - 2, x[1] - 2])
    mask = costs > 0
    paid = costs[mask]
    costs[0], mask[1] = 50.0, True
    return paid.sum() + 100 * (costs[costs > 1] - costs[costs > 1] / 2).sum()


@refused
def shifted_indices(x):
    [hours] = np.where(np.array([x[0], x[1], 0.0]) > 2)
    return np.array([1.0, 10.0, 100.0])[hours + 1].sum()


@refused
def two_masks(x):
    a, b = np.array([x[0], 3 - x[0]]), np.array([1.5 - x[0], x[0] - 1.5])
    return (a[a > 1.5] * b[b > 0]).sum()


@followed
def changes_in_place(x):
    column, terms = pd.Series(x), {"grant": 0.0}
    same_column, same_terms = column, terms
    same_column *= 0.5
    if x[0] > x[1]:
        same_terms |= {"grant": 30.0}
    return column.sum() - terms["grant"]


@followed
def an_object_under_two_names(x):
    if x[0] > 3:
        store = SimpleNamespace(level=x[1])
        parts = [store]
    else:
        store = SimpleNamespace(level=2 * x[1])
        parts = [store]
    store.level -= 1
    return parts[0].level


@followed
def a_table_filled_in_place(x):
    table = pd.DataFrame({"load": [math.nan, 1.0]})
    first = table["load"].iloc[1]
    table.fillna(4.0, inplace=True)
    return first * x[0] + table["load"].iloc[0] * x[1]


@refused
def an_iterator_that_one_branch_reads(x):
    prices, total = iter([1.0, 2.0]), 0.0
    if x[0] > 3:
        for price in prices:
            total += price
    return total + 10 * sum(prices) + x[1]


# Types.


@followed
def identity_of_truths(x):
    over, under, is_met = bool(x[0] > x[1]), not x[0] > 2, False
    if x[1] == 2:
        is_met = True
    return (over is True) + 2 * (under is False) + 4 * (is_met is not True) + 8 * (is_met + over)


@refused
def identity_of_numpys_truth(x):
    return x[1] + ((x[0] > 2) is True)


@followed
def arithmetic_of_truths(x):
    flags, hours = x > 2, np.zeros(2)
    hours[0], hours[1] = x[0] > 1, x[1] > 1
    mixed = np.array([x[0] > 1, 0.5])
    return (
        (flags + flags).sum()
        + 10 * ((x[0] > 1) + (x[1] > 1))
        + 100 * (hours[0] + hours[1])
        + 1000 * np.cumsum(flags)[1]
        + 1e4 * (mixed + mixed)[0]
        + 1e5 * sum(flags)
    )


@followed
def arrays_of_integers(x):
    counts, copied, made = x.astype(int), np.zeros(3, dtype=int).copy(), np.array([int(x[0]), 1])
    copied[0], copied[1:][0], made[1], counts[1] = x[0] / 2, x[1] / 2, x[1] / 2, 2.5
    return (~counts)[0] + 10 * copied.sum() + 100 * made[1] + 1000 * counts[1]


@refused
def a_fraction_for_an_array_that_may_be_of_integers(x):
    short = 2 * np.array([max(0, x[0] - 3.5), max(0, x[1] - 3.5)])
    short[0] = 0.5
    return short.sum()


@refused
def or_for_one_like_it(x):
    short = np.zeros_like(np.array([max(0, x[0] - 3.5), 1]))
    short[0] = 0.5
    return short.sum() + x[1]


@followed
def but_a_whole_number_fits_either(x):
    short = np.array([max(0, x[0] - 3.5), max(0, x[1] - 3.5)])
    as_floats, halves = np.array(short, dtype=float), short / 2
    short[short > 1] = 1
    as_floats[0] = halves[1] = 0.5
    return short.sum() + 10 * as_floats.sum() + 100 * halves.sum()


@refused
def single_precision(x):
    return (x / 3).astype(np.float32)[0] + x[1]


# Lists whose items depend on the design.


@followed
def lists_with_gaps(x):
    faults, others = [], []
    if x[0] > x[1]:
        others.append(1)
    faults += others
    return (faults == []) + 2 * (others != []) + 4 * len(faults) + 8 * (1 in faults) + 16 * len(tuple(others))


@followed
def searching_arrays(x):
    return (2 in x) + 2 * x.tolist().count(3) + 8 * (1 not in np.array([[x[0]], [4.0]]))


@followed
def out_and_where(x):
    cost, share = np.full(2, 9.0), np.zeros(2)
    np.multiply(x, 2.0, out=cost, where=x > 2)
    np.add(x, 1.0, share)
    return cost @ [1, 100] + share.sum() + np.divide(1.0, x, out=np.zeros(2), where=x > 0).sum()


class Log:
    def __init__(self, x):
        self.events = [size for size in x if size > 2]

    def __setattr__(self, name, value):
        super().__setattr__(name, value if name == "events" else max(value, 0))

    def __len__(self):
        return len(self.events)

    @functools.cached_property
    def total(self):
        return np.sum(self.events) if self else -1.0


@followed
def methods_that_python_calls(x):
    log = Log(x)
    log.spare = x[0] - x[1]
    return bool(log.events) + 2 * len(copy.deepcopy(log)) + 10 * log.total + 1000 * log.spare


@followed
def comparisons_that_the_ranges_settle(x):
    return (x[0] >= 0) + (x[1] >= 0) + 5 * ~(x[0] < 0) + x[0] + 10 * np.diff(x > 2).sum()


# What raises.


@followed
def numpy_divides_by_zero_without_raising(x):
    return min(20, 30 // x[0]) + min(20, 30 / np.clip(float(x[1]) - 2, 0, 5))


@followed
def a_total_that_stays_pythons_zero(x):
    fine = 0.0
    if x[0] > 0:
        fine += x[0]
    try:
        return min(1 / fine, 1) + x[1]
    except ZeroDivisionError:
        return -x[1]


@followed
def the_same_without_a_handler(x):
    return x[1] - min(1 / max(0.0, x[0]), 7)


@followed
def the_domains_of_math(x):
    return max(math.log10(x[0]), -9) + min(math.exp(150 * x[1]), 1) + max(math.log1p(x[0] - 2), -9)


@followed
def a_suppressed_raise(x):
    cost = x[1]
    with contextlib.suppress(ZeroDivisionError):
        cost = 10 / float(x[0])
    return cost


@followed
def a_chain_stops_early(x):
    short = float(x[0])
    return x[1] + 10 * (0 < short < 5 / short)


@followed
def any_stops_early(x):
    return (
        x[1]
        + 10 * any(size == 0 or 1 / size > 9 for size in (1.0, float(x[0])))
        + all(1 / size > 1 for size in (2, 0))
    )


@followed
def finally_runs_on_the_way_out(x):
    cost = 0.0
    try:
        try:
            raise ValueError("no quote")
        finally:
            cost = x[0] - x[1]
    except ValueError:
        return cost


@refused
def numpy_set_to_raise(x):
    try:
        with np.errstate(divide="raise"):
            return min(1 / x[0], 9)
    except FloatingPointError:
        return -x[1]


@refused
def warnings_set_to_raise(x):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return min(1 / x[0], 9)
        except RuntimeWarning:
            return -x[1]


# pandas and NumPy.


@followed
def pandas_skips_nan(x):
    column = pd.Series([x[0], math.nan if x[1] > 2 else x[1], 4.0, math.nan])
    return (
        column.sum()
        + 10 * column.mean()
        + 100 * column.min()
        + column.std()
        + column.cumsum()[2]
        + np.max(column)
    )


@followed
def a_column_that_starts_as_integers(x):
    hours = pd.DataFrame({"load": [1.0, 3.0, 2.0, 4.0]})
    hours["level"] = 0
    for hour in range(1, 4):
        level = hours.loc[hour - 1, "level"] + x[0] - hours.loc[hour, "load"]
        if level > x[1]:
            hours.loc[hour, "level"] = x[1]
        elif level > 0:
            hours.loc[hour, "level"] = level
    return hours["level"].sum()


@followed
def nothing_selected(x):
    column = pd.Series([x[0], x[1]])
    least = column[column > 3].min()
    return -1 if np.isnan(least) else least + x[x > 4].max()


@followed
def differences_and_spreads(x):
    column = pd.Series([x[0], x[1], 1.0])
    table = np.array([[0.0, x[0]], [x[1], 9.0]])
    return (
        np.diff(table)[0, 0] + 10 * column.diff()[1] + np.std(column) + column.var() + np.linalg.norm(table)
    )


@refused
def other_labels(x):
    return (pd.Series(x, index=["pv", "wind"]) * pd.Series([0.0, 1.0], index=["wind", "pv"])).sum()


@followed
def what_numpy_makes_of_nan(x):
    share = x[0] / x[1]
    curve, sign = np.interp(share, [0, 1], [3, 2]), np.sign(share)
    return (
        np.nan_to_num(curve) + np.nan_to_num(sign, nan=5) + 10 * pd.isna(share) + 100 * np.isclose(1.0, share)
    )


@refused
def pandas_looks_for_nan(x):
    return float(pd.Series(x / x).hasnans)


# What is read late.


@followed
def a_generator_function_that_is_left_early(x):
    def sizes():
        yield from x

    total = 0.0
    for size in sizes():
        total += size
        if total > 3:
            break
    return total + 10 * any(size == 2 for size in sizes())


@followed
def loops_that_write_ahead(x):
    credit, later = [x[0], 0.0, 0.0], np.array([x[1], 0.0, 0.0])
    for year, (amount, other) in enumerate(zip(credit, later, strict=True)):
        if year < 2:
            credit[year + 1] += amount
            later[year + 1] = 2 * other
    return credit[2] + 10 * later[2]


@followed
def generators_are_lazy(x):
    price, state = 1.0, {"level": x[0]}
    halves = (price / 2 for _ in range(2))
    price = x[1]

    def levels():
        for _ in range(3):
            yield state["level"]

    total = sum(halves)
    for level in levels():
        state["level"] = level + 1
        total += 10 * level
    for share in map(lambda size: 1 / size, (1.0, float(x[0] - 3))):  # noqa: C417
        total += share
        if x[0] == 3:
            break
    return total


@refused
def a_generator_read_twice(x):
    sizes = (size + 1 for size in x)
    return sum(sizes) + 10 * sum(sizes)


@followed
def a_walrus_binds_outside(x):
    cost = -1.0
    any(size > 2 and (cost := size) for size in x)
    return cost


@followed
def inner_decorators(x):
    def with_cached_price(inner):
        return lambda: x[0] + inner()

    @with_cached_price
    @functools.lru_cache(maxsize=None)  # noqa: UP033
    def cost():
        return x[1]

    return cost()


# Last digits.


@followed
def floor_division(x):
    return (
        (17 * x[0]) // 0.34
        + 1e3 * (x[1] // 0.1)
        + 1e5 * (-x[0] // (0.1 * (x[1] + 1)))
        + 1e8 * (x[1] % 0.1 > 0.05)
    )


@followed
def the_order_of_a_sum(x):
    tenths = np.ones(10) * x[0] / 10
    return x[1] + 10 * (np.sum(tenths) >= 1) + 100 * (math.fsum(tenths) >= 2) + 1000 * (tenths.mean() < 0.4)


@followed
def a_sum_whose_terms_cancel(x):
    flows = np.array([0.1, 0.2, 0.7, -0.3, 0.6, -0.4, -0.2, -0.7, 0.0, 0.0]) * (x[0] == 3) + x[0] - 3
    return x[1] + 10 * (np.sum(flows) < 0) + 100 * (np.sum(flows) > 0)


@followed
def rounding_to_digits(x):
    return round(float(x[0]) * 0.015, 2) * (x[1] == 1) + np.round(x[0] * 0.015, 2)


# Functions of whole rows.


@refused
def a_function_that_writes_to_its_row(x):
    def capped_sum(row):
        try:
            if row[0] > 5:
                row[0] = 5.0
        except ValueError:
            return -1.0
        return row.sum()

    return np.apply_along_axis(capped_sum, 1, np.outer(x, [2.0, 1.0])).sum()


@followed
def a_merit_order(x):
    sizes = np.array([x[0], x[1], 2.0])
    left, cost = 7.0, 0.0
    prices = np.array([1 + x[1], 4 - x[0] / 2, 3.0])
    for unit in np.argsort(prices, kind="stable"):
        given = min(left, sizes[unit])
        left -= given
        cost += given * prices[unit]
    return cost + 9 * left + x[0]


def problem_of(function):
    return gridgap.load({"model": {"function": function, "variables": {"a": {"max": 6}, "b": {"max": 5}}}})


def assert_right(function):
    """Gives the warning that it is not compiled, if there is one."""
    problem, truth = problem_of(function), called(function, DESIGNS)
    solution = gridgap.solve(problem)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(np.nanmin(truth)))
    np.testing.assert_allclose(problem.evaluate(DESIGNS).objective, truth, rtol=1e-12, atol=1e-12)
    return next((warning for warning in solution.warnings if "not compiled" in warning), None)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("function", FOLLOWED)
def test_it_is_followed_rightly(function):
    assert assert_right(function) is None


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("function", REFUSED)
def test_it_is_refused_with_its_line(function):
    assert "not compiled: test_idioms.py, line " in assert_right(function)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_view_of_integers_is_not_followed_wrongly_after_a_float_is_written():
    def price(x):
        prices = pd.Series([1, 2])
        view = prices.iloc[:]
        if x[0] > 2:
            prices.iloc[0] = x[1]
        else:
            prices.iloc[0] = 7
        return view.sum()

    refusal = assert_right(price)  # before pandas 3, the view sees what is written
    assert refusal is None or "test_idioms.py, line " in refusal


@pytest.mark.parametrize(
    "edit", [("> 2", "> 9"), ("> 2", "< 2"), ("        cost -= 1", "    cost -= 1"), ("cost += 5", "pass")]
)
def test_a_file_that_has_changed_since_its_import_is_not_followed(edit, tmp_path):
    text = "def price(x):\n    cost = x[1]\n    if x[0] > 2:\n        cost += 5\n        cost -= 1\n    return cost\n"
    path = tmp_path / "prices.py"
    path.write_text(text)
    price = runpy.run_path(str(path))["price"]
    assert assert_right(price) is None
    path.write_text(text.replace(*edit))
    assert "is not the code that Python has loaded" in assert_right(price)


def test_a_notebook_that_compiles_each_statement_alone_is_followed(tmp_path):
    path, names = tmp_path / "cell.py", {}
    path.write_text("import math\ndef cost(x):\n    return math.sqrt(x[0]) - x[1]\n")
    exec("import math", names)
    exec(compile(path.read_text().replace("import math", ""), str(path), "exec"), names)
    assert assert_right(names["cost"]) is None


class TestUnderNumba:
    @pytest.fixture
    def njit(self):
        return pytest.importorskip("numba").njit

    def test_math_gives_nan_and_a_division_raises(self, njit):
        @njit
        def cost(x):
            root = math.sqrt(x[0] - 1)
            return (-9.0 if math.isnan(root) else root) - min(1 / x[1], 50.0)

        assert assert_right(cost) is None

    def test_a_signature_that_converts_is_refused(self, njit):
        whole, same = (njit(types)(lambda size: size / 2) for types in ("int64(float64)", "float64(float64)"))
        assert "numba converts" in assert_right(lambda x: whole(x[0]) - x[1])
        assert assert_right(lambda x: same(x[0]) - x[1]) is None

    def test_a_value_that_has_changed_since_it_was_frozen_is_refused(self, njit):
        price = 2.0

        @njit
        def cost(x):
            return price * x[0] - x[1]

        assert assert_right(cost) is None
        price = -2.0
        assert "`price` has changed since numba compiled" in assert_right(cost)

    def test_so_is_an_array_that_has_been_changed_in_place(self, njit):
        prices = np.linspace(1.0, 2.0, 7)

        @njit
        def cost(x):
            return prices[int(x[0])] - x[1]

        assert assert_right(cost) is None
        prices[3] = -9.0
        assert "`prices` has changed since numba compiled" in assert_right(cost)

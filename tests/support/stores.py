"""Functions of three sizes that carry a level through a synthetic series, each written in another way."""

import math
import random

import numpy as np

HOURS = 24 * 4
_rng = np.random.default_rng(3)
_HOUR = np.arange(HOURS) % 24
SUN = np.clip(np.sin((_HOUR - 6) * np.pi / 12), 0, None) * np.repeat(_rng.uniform(0.3, 1, HOURS // 24), 24)
LOAD = 5 + 2 * np.sin((_HOUR - 13) * np.pi / 12) + _rng.uniform(0, 2, HOURS)
PRICE = np.where((_HOUR > 7) & (_HOUR < 22), 0.3, 0.1)

#: The ranges of the panels, the store and a third size.
LOWS, HIGHS = (0.0, 1.0, 0.5), (40.0, 120.0, 9.0)


def percent_with_ties(x):
    """A share in percent, loops for each stage, watts beside kilowatts, and nothing done at an exact tie."""
    supply = np.zeros(HOURS)
    for t in range(HOURS):
        supply[t] = min(0.8 * x[0] * SUN[t], 3 * x[2])
    given = np.zeros(HOURS)
    percent = 100.0
    for t in range(HOURS):
        need_w = 1000 * LOAD[t] - 1000 * supply[t]
        after = percent - (need_w / 0.95 if need_w > 0 else need_w * 0.95) / (x[1] * 1000) * 100
        if 20 < after < 100:
            given[t] = need_w / 1000
            percent = after
        elif after < 20:
            given[t] = (percent - 20) / 100 * x[1] * 0.95
            percent = 20.0
        elif after > 100:
            percent = 100.0
    lost = LOAD - supply - given
    for t in range(HOURS):
        if lost[t] < 0:
            lost[t] = 0
    return 6 * x[0] + 2 * x[1] + x[2] + 4 * np.sum(lost)


def cycle_charging(x):
    """A share of a rounded count, and a machine that runs at full power if the store cannot cover the hour."""
    size = 2.5 * math.ceil(x[1] / 2.5)
    share, burnt, lost = 0.5, 0.0, 0.0
    for t in range(HOURS):
        need = LOAD[t] - x[0] * SUN[t]
        if need > (share - 0.1) * size * 0.9:
            burnt += 0.33 * x[2]
            need -= x[2]
        share -= need / size / 0.9 if need > 0 else need / size * 0.9
        if share < 0.1:
            lost += (0.1 - share) * size * 0.9
        share = min(max(share, 0.1), 1)
    return 2.5 * x[0] + 0.6 * size + 2 * x[2] + 2 * burnt + 5 * lost


def two_stores(x):
    """Levels in their own unit. The first leaks, and the second takes what the first leaves."""
    first, second, lost = 0.0, 0.0, 0.0
    for t in range(HOURS):
        first *= 0.999
        spare = x[0] * SUN[t] - LOAD[t]
        if spare > 0:
            taken = min(spare, (x[1] - first) / 0.9)
            first += 0.9 * taken
            second = min(second + 0.5 * (spare - taken), 10 * x[2])
        else:
            given = min(-spare, first)
            first -= given
            backed = min(-spare - given, second)
            second -= backed
            lost += -spare - given - backed
    return 3 * x[0] + x[1] + 3 * x[2] + 2 * lost


def thermostat(x):
    """A machine that starts at one share and stops at another."""
    share, running, burnt, lost = 0.6, False, 0.0, 0.0
    for t in range(HOURS):
        if share < 0.35:
            running = True
        elif share > 0.7:
            running = False
        made = x[2] if running else 0.0
        burnt += 0.3 * made
        share += (x[0] * SUN[t] + made - LOAD[t]) / x[1]
        if share < 0:
            lost -= share * x[1]
            share = 0
        share = min(share, 1)
    return 2.5 * x[0] + 0.6 * x[1] + 2 * x[2] + 2 * burnt + 5 * lost


def priced_by_the_hour(x):
    """What the store cannot give is bought at a price that varies, and wear is a sum of shares."""
    share, paid, wear = 0.5, 0.0, 0.0
    for t in range(HOURS):
        need = LOAD[t] - x[0] * SUN[t]
        flow = max(min(need, x[2], share * x[1]), -x[2], (share - 1) * x[1])
        share = share - flow / x[1]
        wear += abs(flow) / x[1]
        paid += PRICE[t] * max(need - flow, 0)
    return 1.5 * x[0] + 0.2 * x[1] * (1 + 0.05 * wear) + 0.5 * x[2] + 2 * paid


VARIANTS = [percent_with_ties, cycle_charging, two_stores, thermostat, priced_by_the_hour]


def drawn_store(seed):
    """The text of such a function. Its series are often whole numbers, so that whole designs meet ties."""
    rng = random.Random(seed)
    pick = rng.choice
    load, sun = ([round(rng.uniform(0, top), pick([0, 0, 2])) for _ in range(30)] for top in (6, 1))
    size = pick(["b", "0.8 * b", "(b + 1)", "2 * math.ceil(b / 2)"])
    top, held, change = pick(
        [(1, "s * size", "/ size"), (100, "s / 100 * size", "/ size * 100"), ("size", "s", "")]
    )

    def test():
        left = pick(["need", "need - c", "s", held, "made", "load[t]"])
        right = pick(["0", f"0.5 * {top}", top] if left == "s" else ["0", "2", held, "c"])
        return f"{left} {pick(['<', '<=', '>', '>=', '==', '!='])} {right}"

    def statement():
        action = pick(
            [
                f"made = {pick(['c', f'min(max(need - {held}, 0.5 * c), c)', 'min(need, c)', 'math.floor(need)'])}",
                f"total += {pick(['made', '0.25 * made + c', 'abs(need)', 'sun[t] * need', 'math.sqrt(abs(need))'])}",
                f"total -= {pick([held, '0.5 * max(need, 0)'])}",
                f"s = {pick(['0.5 * s', 's * (1 - 0.1 * sun[t])', f'0.25 * {top}'])}",
                "count += 1",
                f"cycles += {pick(['s', f'abs(need) {change}'])}",
            ]
        )
        return f"if {test()}: {action}" if rng.random() < 0.7 else action

    step = [
        "need, made = load[t] - a * sun[t], 0",
        *(statement() for _ in range(rng.randint(1, 3))),
        f"s -= {pick(['(need - made)', '(need - made) * (0.5 if need < made else 2)'])} {change}",
        f"if s < 0: total -= {held}; s = 0",
        pick([f"s = min(s, {top})", f"if s > {top}: s = {top}"]),
        *(statement() for _ in range(rng.randint(0, 1))),
    ]
    return "\n".join(
        [
            f"import math\nload, sun = {load}, {sun}\ndef cost(x):\n    a, b, c = x\n    size = {size}",
            f"    s, total, count, cycles = 0.5 * {top}, 0.0, 0, 0.0\n    for t in range(30):",
            *(f"        {line}" for line in step),
            f"    return total + a {pick('+-')} count {pick('+-')} cycles {pick('+-')} s\n",
        ]
    )

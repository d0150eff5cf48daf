"""Writes seeded functions whose long loops have all that a loop may have and still be traced once."""

import random

DAYS, HOURS = 6, 24
STEPS = 70

_HEAD = """import math
import numpy as np
rng = np.random.default_rng({seed})
N = {steps}
LOAD, SUN = rng.uniform(1, 5, N).round(1), rng.uniform(0, 1.5, N).round(2) * (rng.random(N) > 0.3)
LISTED, PRICE = LOAD.tolist(), [1 + hour / 7 for hour in range(24)]
RATE = {{"day": 0.5, "night": 0.25}}
def cost(x):
    a, b = x
    s, u, total, plain = 0.5 * b, 0.0, 0.0, 0.0
    hour = day = count = 0
    made, by_hour = a * SUN, [0.0] * 24
"""


class Looper:
    """`s` is a level, `t` the step and `hour` a counter. Each loop has an array, a list by index and a growing list."""

    def __init__(self, seed, is_nested=False):
        self.rng = random.Random(seed)
        self.seed, self.is_nested = seed, is_nested
        self.series = ["LOAD", "LISTED", "made"]  # what may be read at any step
        self.loops = 0

    def pick(self, *options):
        return self.rng.choice(options)

    def of_the_step(self):
        return self.pick(
            "LOAD[t]", "SUN[t]", "LISTED[t]", "PRICE[t % 24]", "PRICE[hour]", "0.1 * day", "plain", "1.01 ** count",
            "LOAD[count]", "(0 if t % 5 else 2.5)", "(1 / SUN[t] if SUN[t] else 0)",
            "(LOAD[t + 1] if t < N - 1 else 0)",
        )  # fmt: skip

    def value(self, depth=2):
        if not depth or self.rng.random() < 0.25:
            series = self.pick(*self.series)
            read = self.pick(f"{series}[t]", f"{series}[t - 1]", f"{series}[N - 1 - t]", f"{series}[t // 2]")
            return self.pick("a", "b", "s", "s", "u", read, read, self.of_the_step())
        one, other = self.value(depth - 1), self.value(depth - 1)
        return self.pick(
            f"({one} + {other})", f"({one} - {other})", f"min({one}, {other})", f"max({one}, {other})",
            f"({one} * {self.of_the_step()})", f"({one} if {self.test(0)} else {other})",
        )  # fmt: skip

    def test(self, depth=1):
        by_step = self.pick(
            "t % 24 > 17", "4 < hour <= 17", "SUN[t] > 0", "not t % 7", "t == N - 1", "t > N // 2", "day % 2",
            "SUN[t]", "hour in (3, 4, 9)", "t >= 0",
        )  # fmt: skip
        by_design = f"{self.value(0)} > {self.value(0)} + 0.0123"
        if depth and self.rng.random() < 0.3:
            return f"({self.test(0)} {self.pick('and', 'or', 'and not')} {self.test(0)})"
        return self.pick(by_step, by_step, by_design)

    def statement(self, depth):
        k, value = self.loops, self.value()
        if depth and self.rng.random() < 0.45:
            lines = [f"if {self.test()}:", *self.indented(self.block(depth - 1))]
            return lines + self.pick([], ["else:", *self.indented(self.block(depth - 1))])
        return self.pick(
            [f"s = min(max({value}, 0), b + 1)"],
            [f"u = min(max({value}, -3), 3)"],
            [f"total += {value}"],
            [f"array{k}[t] = {value}"],
            [f"array{k}[t] += {value}"],
            [f"indexed{k}[t] = {value}"],
            [f"s = min(abs(array{k}[t - {self.pick(1, 1, 2)}]), 4)"],
            [f"u = min(abs(indexed{k}[t - 1] - {self.pick(f'grown{k}[t]', f'grown{k}[-1]')}), 4)"],
            ["by_hour[t % 3] += s"],
            ["period = 'day' if 6 < t % 24 < 18 else 'night'", "total += RATE[period] * s"],
            [f"only_here = {value}", "total += only_here"],
        )

    def block(self, depth):
        return [line for _ in range(self.rng.randint(1, 2)) for line in self.statement(depth)]

    @staticmethod
    def indented(lines):
        return ["    " + line for line in lines]

    def loop(self):
        self.loops = k = self.loops + 1
        body = ["total += s", *self.block(2), *self.block(1), f"grown{k}.append({self.value(1)})"]
        body += self.pick([], ["count += 1"], ["plain = 0.5 * plain + SUN[t]"])
        body += self.pick(
            [], ["hour = (hour + 1) % 24"], ["hour += 1", "if hour == 24:", "    hour, day = 0, day + 1"]
        )
        ending = [f"if {self.test()}:", "    continue", *self.block(0)]
        if self.is_nested:
            hours = [
                f"for h in range({HOURS}):",
                *self.indented([f"t = {HOURS} * d + h", *body, *self.pick([], ending)]),
            ]
            day = [
                f"today = {self.pick(*self.series[:3])}[{HOURS} * d : {HOURS} * (d + 1)]",
                "before = total",
            ]
            night = [
                f"if d % 3 > 1 {self.pick('', 'and total > before + 30.123')}:",
                "    s = 0.5 * s",
                "total += max(today)",
            ]
            loop = [f"for d in range({DAYS}):", *self.indented(day + hours + night)]
        else:
            loop = self.pick(
                ["for t in range(N):", *self.indented(body + self.pick([], ending))],
                [
                    f"for t, item in enumerate({self.pick(*self.series)}):",
                    *self.indented([*body, "total += item"]),
                ],
                ["t = 0", "while t < N:", *self.indented([*body, "t += 1"])],
            )
        before = [f"array{k}, indexed{k}, grown{k}, count = np.zeros(N), [0] * N, [1.0], 0"]
        self.series += [f"array{k}", f"indexed{k}"]
        after = self.rng.sample(
            [
                f"array{k}.sum()", f"sum(indexed{k})", f"sum(grown{k})", f"max(grown{k})", f"array{k}[N // 3]",
                f"np.sum(np.array(indexed{k}) * LOAD)", f"np.abs(np.diff(array{k})).sum()",
                f"grown{k}[7] + len(grown{k})",
                f"np.maximum(array{k} - total / N, 0).sum()", f"np.concatenate([array{k}, array1]).max()",
                f"sum(item for item in grown{k})", f"np.cumsum(array{k})[N // 2]", f"indexed{k}[-1]",
            ],
            2,
        )  # fmt: skip
        again = ["for year in range(2):", "    count = 0", *self.indented(loop)]
        for_some = ["if a + b > 1.5:", *self.indented(loop), "else:", f"    array{k}[3] = a"]
        if f"indexed{k}[t] =" not in "".join(body + ending) and f"grown{k}" not in "".join(after):
            again = self.pick(again, for_some)
        return [*before, *self.pick(loop, again), f"total += {' + '.join(after)}"]

    def program(self):
        lines = [line for _ in range(1 if self.is_nested else self.pick(1, 2)) for line in self.loop()]
        lines.append("return total + s + sum(by_hour) + hour + plain")
        steps = DAYS * HOURS if self.is_nested else STEPS
        return _HEAD.format(seed=self.seed, steps=steps) + "\n".join(self.indented(lines)) + "\n"

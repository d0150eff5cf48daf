"""Seeded functions of three sizes, with loops, branches and states, as text."""

import random


class Author:
    def __init__(self, seed):
        self.rng = random.Random(seed)

    def value(self, depth=2):
        pick, value = self.rng.choice, lambda: self.value(depth - 1)
        if depth == 0 or self.rng.random() < 0.2:
            return pick(["a", "b", "c", "s", "s", "u", "load[t]", "sun[t]", "0", "1", "0.3", "2.5"])
        return pick(
            [
                lambda: f"({value()} + {value()})",
                lambda: f"({value()} - {value()})",
                lambda: f"({value()} - {value()})",
                lambda: f"({pick(['0.93', 'sun[t]', '-0.5', '0.1 * a'])} * {value()})",
                lambda: f"({value()} / {pick(['0.95', '(b + 1)', '(1 + abs(u))'])})",
                lambda: f"({value()} / b if b > 0 else {value()})",
                lambda: f"min({value()}, {value()})",
                lambda: f"max({value()}, {value()})",
                lambda: f"abs({value()})",
                lambda: f"({value()} if {self.test(0)} else {value()})",
                lambda: pick(["math.floor({})", "math.sqrt(abs({}))", "math.sin({})", "round({}, 1)"]).format(
                    value()
                ),
            ]
        )()

    def test(self, depth=1):
        one = f"{self.value(depth)} {self.rng.choice(['<', '<=', '>', '>=', '==', '!='])} {self.value(depth)}"
        return one if self.rng.random() < 0.8 else f"{one} {self.rng.choice(['and', 'or'])} {self.test(0)}"

    def block(self, depth, indent):
        lines = []
        for _ in range(self.rng.randint(1, 3)):
            if depth and self.rng.random() < 0.5:
                lines += [f"{indent}if {self.test()}:", *self.block(depth - 1, indent + "    ")]
                if (ending := self.rng.random()) < 0.4:
                    lines += [f"{indent}else:", *self.block(depth - 1, indent + "    ")]
                elif ending < 0.65:
                    lines.append(
                        f"{indent}    {self.rng.choice(['continue', 'continue', 'break', 'return 1e6 + a'])}"
                    )
            else:
                forms = ["s = min(max({}, 0), 2 * b)", "u = max(min({}, 9), -9)", "total += {}", "count += 1"]
                lines.append(indent + self.rng.choice(forms).format(self.value()))
        return lines

    def program(self):
        load, sun = (
            [round(self.rng.uniform(0, top), self.rng.choice([0, 3])) for _ in range(24)] for top in (4, 1)
        )
        return "\n".join(
            [
                f"import math\nload, sun = {load}, {sun}\ndef cost(x):",
                "    a, b, c = x\n    s, u, total, count = 0.5 * b, 0.0, 0.0, 0\n    for t in range(24):",
                *self.block(2, " " * 8),
                *self.block(2, " " * 8),
                f"    return total + s - 0.1 * count + 0.7 * a + {self.value()}\n",
            ]
        )


class Accountant(Author):
    """Formulas with no loop, and with curves within curves."""

    CURVES = (
        "math.sqrt(abs({}))", "math.log(1 + abs({}))", "math.exp(min({}, 3))", "abs({}) ** 0.7",
        "math.ceil({})", "round({})", "round({}, 1)", "math.cos({})", "({}) ** 2", "({} % 1.5)", "({} // 2)",
        "0.9 ** min(abs({}), 9)",
    )  # fmt: skip

    def value(self, depth=2):
        if depth and self.rng.random() < 0.4:
            return self.rng.choice(self.CURVES).format(self.value(depth - 1))
        return super().value(depth)

    def program(self):
        return (
            "import math\nload, sun, t = [1.7], [0.4], 0\ndef cost(x):\n    a, b, c = x\n    s = u = a * c\n"
            f"    s = {self.value()}\n    u = {self.value()}\n    return {self.value(3)} + s * {self.value(1)} - u\n"
        )


class Storekeeper(Author):
    """Loops that clip a level in the ways that scripts do, among tests of it that may or may not be able to hold."""

    MOVES = (
        "s = min(s + 0.9 * max(net, 0), b)", "s -= min(max(-net, 0), s)", "s += min(max(net, -s), b - s)",
        "s = max(s + min(net, 0) / 0.9, 0.2 * b)", "s *= 0.99", "s = b if s > b else s",
        "u = min(max(u + net / (b + 1), 0.3), 0.9)", "u -= min(u, abs(net) / b) if b > 0 else 0",
        "u = 1 if u + net > 1 else u + net if u + net >= 0 else 0", "net -= min(net, c)",
    )  # fmt: skip
    SIDES = (
        "s", "s", "u", "u", "b", "0", "0", "1", "0.9", "0.3", "0.2 * b", "net", "net", "b - s", "u * b", "s + net",
        "(u * (b + 1)) / (b + 1)", "0.1 * 3 * u / 0.3", "s / b if b > 0 else 0", "max(0, np.sqrt(net))",
        "np.sum([s, u, -s])",
    )  # fmt: skip

    def value(self, depth=2):
        return f"({self.rng.choice(self.SIDES)})"

    def block(self, depth, indent):
        lines = [indent + "net = a * sun[t] - load[t]"] if depth == 2 else []
        for _ in range(self.rng.randint(2, 3)):
            if depth and self.rng.random() < 0.4:
                lines += [f"{indent}if {self.test()}:", *self.block(depth - 1, indent + "    ")]
            else:
                total = f"total += {self.rng.choice(['min', 'max'])}({self.value()}, {self.value()})"
                lines.append(indent + self.rng.choice([*self.MOVES, total, total, "count += 1"]))
        return lines

    def program(self):
        return f"import numpy as np\n{super().program()}"

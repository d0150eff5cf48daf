"""Bounds on the operations that are no polynomials, from bounds on their operands."""

from gridgap.models.compiler.tapes.formulas import HUGE, Formulas

#: The library's functions are taken to be right to this share.
ERROR = 1e-14


def _widened(f: Formulas, line: int, side: int) -> int:
    further = f.do("mul", f.line("abs", line), f.number(side * ERROR))
    return f.do("add", line, further)


def _within(f: Formulas, line: int) -> int:
    return f.do("min", f.do("max", line, f.number(-HUGE)), f.number(HUGE))


def bounds(f: Formulas, name: str, operands: list[tuple[int, int]], least: float) -> tuple[int, int, int]:
    """The lower bound, the upper, and whether it may be undefined. The first operand is never below `least`."""
    (lower, upper), doubt = operands[0], f.no
    if name in ("floor", "rint"):
        return f.line(name, lower), f.line(name, upper), doubt
    if name in ("sin", "cos"):  # whose slope is at most 1
        middle = f.line(name, f.do("mul", f.do("add", lower, upper), f.number(0.5)))
        reach = f.do("add", f.do("mul", f.do("sub", upper, lower), f.number(0.5)), f.number(1e-9))
        return (
            f.do("max", f.do("sub", middle, reach), f.number(-1)),
            f.do("min", f.do("add", middle, reach), f.yes),
            doubt,
        )
    if name != "exp":
        at_zero = f.yes if name == "log" else f.do("lt", operands[1][0], f.no) if name == "pow" else f.no
        doubts = [f.do("lt", lower, f.no)] * (least < 0) + [f.all([at_zero, f.do("le", lower, f.no)])] * (
            least <= 0
        )
        lower, upper, doubt = f.do("max", lower, f.no), f.do("max", upper, f.no), f.any(doubts)
    if name == "pow":
        corners = [f.line(name, base, power) for base in (lower, upper) for power in operands[1]]
        lower, upper = f.best("min", corners), f.best("max", corners)
    else:
        lower, upper = f.line(name, lower), f.line(name, upper)
    return _widened(f, _within(f, lower), -1), _widened(f, _within(f, upper), 1), doubt

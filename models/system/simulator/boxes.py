"""Bounds on the scores of every design in a box, from one run of the step on intervals.

docs/exact-methods.md says why they hold. The run is in single precision, with every result rounded outward.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridgap.models.compiler.arithmetic import Quantity
from gridgap.models.compiler.derivation import Derivation
from gridgap.models.compiler.graph import Graph, Node, evaluate
from gridgap.models.compiler.intervals import HUGE, Intervals, rounded_up
from gridgap.models.compiler.kernel import Kernel
from gridgap.models.compiler.planes import Planes
from gridgap.models.parameters import Flags, Floats
from gridgap.models.system.accounts import Accounts
from gridgap.models.system.simulator.energy import MOST_PREMIUM, accounts_of, tighten
from gridgap.models.system.simulator.laps import Laps
from gridgap.models.system.simulator.step import Step


def _ledger(step: Step) -> tuple[Graph, list[Node], dict[str, Quantity]]:
    """A graph whose inputs are the counts and the totals."""
    graph, steps = Graph(), step.case.clock.steps
    counts = [graph.input(size.value, size.low, size.high) for size in step.sizes.values()]
    totals = {
        name: graph.input(name, term.low * steps, term.high * steps) for name, term in step.terms.items()
    }
    return graph, counts, totals


def totals_behind(step: Step, accounts: Accounts, figures: Sequence[str]) -> list[str]:
    """The totals that these figures of `Accounts.figures` rest on."""
    graph = Graph()  # with no ranges, since a total that is the same for every design still counts
    counts = [graph.input(size.value, -np.inf, np.inf) for size in step.sizes.values()]
    totals = {name: graph.input(name, -np.inf, np.inf) for name in step.terms}
    found = accounts.figures(counts, totals)
    needed = graph.needed([graph.given(found[name]) for name in figures])
    return [node.value for node in needed if node.operation == "input" and node.value in totals]


class BoxBounds:
    """`signs` names figures of `Accounts.figures`: with 1 they are bounded from below, with −1 their negatives.

    The bounds hold for those designs in a box that leave no more than `most_unserved_kwh` unserved. The
    intervals may be `derived` way by way as well. If the bounds are `tilted`, they are planes.
    """

    def __init__(
        self,
        step: Step,
        accounts: Accounts,
        signs: dict[str, int],
        most_unserved_kwh: float,
        derived: bool = False,
        tilted: bool = False,
    ) -> None:
        self._step, self._derived, self._tilted, case = step, derived, tilted, step.case
        self._accounts = {f"account of {name}": own for name, own in accounts_of(step).items()}
        self._free = [k for k, span in enumerate(case.spans.values()) if span.high > span.low]
        graph, counts, totals = _ledger(step)
        totals |= {name: graph.input(name, 0.0, HUGE) for name in self._accounts}
        if case.generator:
            units, premium = (
                counts[list(case.spans).index("generator")],
                graph.input(len(counts), 0.0, MOST_PREMIUM),
            )
            tighten(case, units, premium, totals, most_unserved_kwh / case.clock.step_hours)
        found = accounts.figures(counts, totals)
        wanted = [graph.given(found[name]) for name in signs]
        ledger = Intervals(graph, np.float64)
        ledger = Planes(ledger, self._free, {*step.terms, *self._accounts}) if tilted else ledger
        self._results = {
            name: ledger.parts(ledger.pairs[node][sign > 0])
            for (name, sign), node in zip(signs.items(), wanted, strict=True)
        }
        self._nodes = ledger.graph.needed(part for own in self._results.values() for part in own)
        #: What the run has to sum: a total, its sign and, of a plane, a part.
        self._halves = [x.value for x in self._nodes if x.operation == "input" and type(x.value[0]) is str]
        self.premium: Any = 1.0
        self.look_at(None)

    @property
    def can_skip_steps(self) -> bool:
        """Whether all that is needed is a lower bound on shortfalls."""
        return all(
            sign < 0 and name in ("unserved", "loss_ratio", "short_steps") for name, sign, *_ in self._halves
        )

    def look_at(self, chosen: Flags | None) -> None:
        """From now on, run these steps alone; or all, given None."""
        step, clock, cyclic = self._step, self._step.case.clock, self._step.case.operation.start == "cyclic"
        order, laps, forget = np.arange(clock.steps), 2 if cyclic else 1, None
        if chosen is not None:
            # Under a plain rule the scored lap starts no fuller than it ends, so a window may span the new year
            # as far as "no fuller than" goes.
            wraps = cyclic and step.plain
            order = np.roll(order, -int(np.argmin(chosen)) * wraps)
            order, laps = order[chosen[order]], 1
            opens = ~np.roll(chosen, 1)
            opens[0] = opens[0] if wraps else cyclic
            rooms = [store.states.room for store in step.stores.values()]

            def forget(state: Node, sign: int) -> Floats:
                from_above = (sign < 0) == (state in rooms)
                return np.where(
                    opens | ((np.arange(clock.steps) == 0) & (wraps and not from_above)), 0.0, -HUGE
                )

        self._laps = Laps(step) if laps == 2 and not step.plain and step.stores else None
        if self._derived:
            terms = step.terms | {name: own.term for name, own in self._accounts.items()}
            wanted = [terms[name] for name, sign, *_ in self._halves if sign < 0]
            plain: Intervals = Derivation(step.graph, np.float32, forget, wanted)
        else:
            plain = Intervals(step.graph, np.float32, forget)
        runs = [plain, Planes(plain, self._free)] if self._tilted else [plain]
        gains = [
            {name: own.least_gain(run, clock.steps) for name, own in self._accounts.items()} for run in runs
        ]
        sums = []
        for name, sign, *part in self._halves:
            run, own = runs[len(part)], gains[len(part)]
            sums.append(
                run.parts(own[name] if name in own else run.pairs[step.terms[name]][sign < 0])[sum(part)]
            )
        ends = self._laps.ends(plain) if self._laps else []
        self.kernel = Kernel(plain.graph, len(order), laps, sums, ends, upward=True, order=order)

    def tune(self, lows: Floats, highs: Floats) -> None:
        """Choose the premium that bounds the running cost best on these few boxes."""
        if any(name in self._accounts for name, *_ in self._halves):
            premiums = np.float32(np.append(np.linspace(0.8, 1.2, 21), np.geomspace(1.25, 4, 11))).astype(
                float
            )
            self.premium = np.tile(premiums, len(lows))  # which both precisions hold exactly
            found = self.least(*(np.repeat(own, len(premiums), axis=0) for own in (lows, highs)))
            self.premium = premiums[found["rest"].reshape(len(lows), -1).sum(axis=0).argmax()]

    def _sides(self, lows: Floats, highs: Floats) -> dict[Any, Floats]:
        """Lower sides are negated."""
        premium = self.premium + np.zeros(len(lows))
        sides = {(column, 1): side for column, side in enumerate([*highs.T, premium])}
        return sides | {(column, -1): -side for column, side in enumerate([*lows.T, premium])}

    def reach(self, lows: Floats, highs: Floats) -> Floats:
        """The sides of each box that the run reads, as (sides, boxes)."""
        sides = self._sides(lows, highs)
        return np.array([sides[key] for key in self.kernel.inputs]).reshape(
            len(self.kernel.inputs), len(lows)
        )

    def _parts(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        laps = self.kernel.run(rounded_up(self.reach(lows, highs), np.float32)).astype(float)
        totals = self._laps.scored(laps, len(self._halves)) if self._laps else laps[-1]
        values = evaluate(
            self._nodes, self._sides(lows, highs) | dict(zip(self._halves, totals, strict=True))
        )
        zeros = np.zeros(len(lows))
        return {name: np.array([zeros - values[x] for x in parts]) for name, parts in self._results.items()}

    def least(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        return {name: own[0] for name, own in self._parts(lows, highs).items()}

    def planes(self, lows: Floats, highs: Floats) -> dict[str, tuple[Floats, Floats]]:
        """For each figure, a plane below it: its height at each box's lower corner, and its slope along each side."""
        wide_lows, wide_highs = (
            sign * rounded_up(sign * own, np.float32).astype(float) for sign, own in ((-1, lows), (1, highs))
        )
        lengths, found = np.maximum(wide_highs - wide_lows, 1e-300)[:, self._free], {}
        for name, parts in self._parts(wide_lows, wide_highs).items():
            slopes = np.zeros_like(lows)
            slopes[:, self._free] = parts[1:].T / lengths
            found[name] = parts[0] + (slopes * (lows - wide_lows)).sum(axis=1), slopes
        return found

"""Bounds on the scores of every design in a box, from one run of the step on intervals.

docs/exact-methods.md says why they hold. The run is in single precision, with every result rounded outward.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridgap.models.compiler.arithmetic import Quantity
from gridgap.models.compiler.graph import Graph, Node, evaluate
from gridgap.models.compiler.intervals import HUGE, Intervals, rounded_up
from gridgap.models.compiler.kernel import Kernel
from gridgap.models.parameters import Flags, Floats
from gridgap.models.system.accounts import Accounts
from gridgap.models.system.simulator.energy import MOST_PREMIUM, tighten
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

    The bounds hold for those designs in a box that leave no more than `most_unserved_kwh` unserved.
    """

    def __init__(
        self, step: Step, accounts: Accounts, signs: dict[str, int], most_unserved_kwh: float
    ) -> None:
        case = step.case
        graph, counts, totals = _ledger(step)
        if case.generator:
            units, premium = (
                counts[list(case.spans).index("generator")],
                graph.input(len(counts), 0.0, MOST_PREMIUM),
            )
            tighten(case, units, premium, totals, most_unserved_kwh / case.clock.step_hours)
        found = accounts.figures(counts, totals)
        wanted = [graph.given(found[name]) for name in signs]
        ledger = Intervals(graph, np.float64)
        self._results = {
            name: ledger.pairs[node][sign > 0]
            for (name, sign), node in zip(signs.items(), wanted, strict=True)
        }
        self._nodes = ledger.graph.needed(self._results.values())
        self._halves = [x.value for x in self._nodes if x.operation == "input" and x.value[0] in step.terms]
        self._step = step
        self.premium: Any = 1.0
        self.look_at(None)

    @property
    def can_skip_steps(self) -> bool:
        """Whether all that is needed is a lower bound on shortfalls."""
        return all(
            sign < 0 and name in ("unserved", "loss_ratio", "short_steps") for name, sign in self._halves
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

        run = Intervals(step.graph, np.float32, forget)
        sums = [run.pairs[step.terms[name]][sign < 0] for name, sign in self._halves]
        self.kernel = Kernel(run.graph, len(order), laps, sums, upward=True, order=order)

    def tune(self, counts: Floats, figure: str) -> None:
        """Choose the premium that bounds this figure best on a small box below this design."""
        if ("overspent", -1) in self._halves:
            premiums, designs = np.geomspace(0.05, MOST_PREMIUM, 256), np.tile(counts, (256, 1))
            self.premium = premiums.astype(np.float32).astype(float)  # which both precisions hold exactly
            self.premium = self.premium[
                self.least(designs - 0.02 * np.abs(designs), designs)[figure].argmax()
            ]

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

    def least(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        laps = self.kernel.run(rounded_up(self.reach(lows, highs), np.float32)).astype(float)
        totals = laps.max(axis=0) if not self._step.plain else laps[-1]
        values = evaluate(
            self._nodes, self._sides(lows, highs) | dict(zip(self._halves, totals, strict=True))
        )
        return {name: 0.0 - values[node] + np.zeros(len(lows)) for name, node in self._results.items()}

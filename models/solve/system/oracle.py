"""How a search sees a system: it scores designs and bounds boxes, simulating only the totals that it asks about.

The search works in counts, and the system in units: a count of steps stands for `origin + stride × count` units.
"""

import math
import time
from functools import cached_property
from typing import Any

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.scores import REMAINDER, TOLERANCE
from gridgap.models.search.initial_pseudocosts import measured_pseudocosts, probes_around
from gridgap.models.search.oracle import Evaluations, LinearLimit, LowerBounds, Oracle
from gridgap.models.search.scales import scale_of
from gridgap.models.search.underestimators import Underestimators
from gridgap.models.solve.system.box_bounds import BoxBounds
from gridgap.models.solve.system.figure_bounds import totals_behind
from gridgap.models.solve.system.simulator import Simulator
from gridgap.models.system.bounds.windows import steps_behind_shortfalls
from gridgap.models.system.economics.accounts import Accounts
from gridgap.models.system.economics.linear_forms import NotLinear, excess_form
from gridgap.models.system.scores import direction, on_sizes
from gridgap.models.system.system import System

#: Bounds are run on every step of the series until this many boxes have been bounded, and then on windows of it.
FIRST_FOCUS = 3_000
#: Windows are used only if they hold less than this share of the steps.
MAX_IN_WINDOWS = 0.8
#: Deriving bounds along paths takes seconds, so it waits until this many boxes have been bounded.
FIRST_DERIVATION = 60_000
#: How many boxes of a batch serve to tune the bounds, to put the plants in order, and to choose the windows.
BOXES_TO_TUNE, BOXES_TO_ORDER, BOXES_FOR_WINDOWS = 8, 16, 24
#: A step of a simulation counts as this many operations.
OPERATIONS_PER_STEP = 50


def _evenly_spaced(rows: Floats, max_rows: int) -> Floats:
    return rows[:: math.ceil(len(rows) / max_rows)]


class SystemOracle(Oracle):
    """The purchases are the units at their present prices. The remainder is what running the system adds."""

    problem: System

    def __init__(self, problem: System, second: str | None = None, first_focus: int = FIRST_FOCUS) -> None:
        super().__init__(problem, second)
        horizon = problem.horizon
        self._user_accounts = [
            accounts.user_accounts for accounts in horizon.accounts if accounts.user_accounts
        ]
        self.bounded = all(accounts.program for accounts in self._user_accounts)
        self.bounds_may_fail = not self.bounded
        self.price = horizon.unit_price * problem.stride
        #: The price of the units that counts of 0 stand for. To the search it is part of the remainder.
        self._price_of_origin = float(horizon.unit_price @ problem.origin)

        #: The figures that are asked about beside the objective, each with 1 where less is better and else −1.
        self._signs = {limit.key: 1 for limit in problem.limits}
        if second:
            self._signs[second] = direction(second)
        totals_by_plant = totals_behind(problem, ["objective", *self._signs])
        self._simulators = {
            plant: Simulator(horizon.plants[plant].step, totals) for plant, totals in totals_by_plant.items()
        }
        #: The limits that `linear_limits` state in full, so that they need no other bound.
        self._linear_keys = {
            limit.key
            for limit in problem.limits
            if on_sizes(limit.key)
            and all(self._add_linear_limit(accounts, limit.key) for accounts in horizon.accounts)
        }

        self._boxes_bounded = 0
        self._tune_at = 0
        self._focus_at = first_focus
        self._plants_to_focus: set[int] = set()

    def _add_linear_limit(self, accounts: Accounts, key: str) -> bool:
        """Hand the search a limit on the sizes alone, if it is linear. Says whether that states all of it.

        A term for a component being built at all, such as a fixed cost, is left out if it is positive. What remains
        is a relaxation, which every feasible design meets.
        """
        problem = self.problem
        limit = next((limit for limit in accounts.limits if limit.key == key), None)
        if limit is None:
            return True
        try:
            excess = excess_form(accounts, limit) * limit.scale
        except NotLinear:
            return False
        if_built = [coefficient for name, coefficient in excess.items() if name.startswith("built.")]
        if excess.flows or not all(coefficient > 0 for coefficient in if_built):
            return False
        per_unit = np.array([excess.get(f"units.{name}", 0.0) for name in problem.names])
        # Twice the tolerance, so that rounding cannot discard a design that scores as feasible.
        right_side = 2 * TOLERANCE * limit.scale - excess.get("1", 0.0) - per_unit @ problem.origin
        self.linear_limits.append(LinearLimit(per_unit * problem.stride, right_side))
        return not if_built

    # Designs.

    def _figures_by_period(self, units: Floats) -> list[dict[str, Any]]:
        """A total that nothing asked about rests on is not simulated, and stands as 0."""
        horizon = self.problem.horizon
        totals = {
            plant: dict.fromkeys(horizon.plants[plant].step.terms, 0.0) | simulator.totals(units)
            for plant, simulator in self._simulators.items()
        }
        return horizon.figures_by_period(list(units.T), horizon.by_period(totals))

    def figures(self, counts: Floats) -> dict[str, Floats]:
        """Over all periods. Only the objective, its remainder and those in `_signs` are right."""
        units = self.problem.values(counts)
        return self.problem.horizon.combined(list(units.T), self._figures_by_period(units))

    def score(self, counts: Floats) -> Evaluations:
        figures = self.figures(counts)
        second = figures[self.second] * self._signs[self.second] if self.second else 0.0
        zeros = np.zeros(len(counts))  # a figure that is the same for every design is a single number
        return Evaluations(
            figures["objective"] + zeros, self.problem.horizon.violation(figures) + zeros, second + zeros
        )

    @cached_property
    def _seconds_each(self) -> float:
        """Timed once, since a search asks at every step. The first of the two timings may include compiling."""
        sample = self.problem.sample(32)
        times = []
        for _ in range(2):
            began = time.perf_counter()
            self.score(sample)
            times.append(time.perf_counter() - began)
        return min(times) / len(sample)

    def seconds_for(self, designs: float, in_all: bool = False) -> float:
        return designs * self._seconds_each

    def warm_up(self) -> None:
        self.score(self.problem.low[None, :])

    # Boxes.

    def _new_bounds(self, **kind: bool) -> BoxBounds:
        signs = {name: sign for name, sign in self._signs.items() if name not in self._linear_keys}
        return BoxBounds(self.problem, {REMAINDER: 1} | signs, **kind)

    @cached_property
    def bounds(self) -> BoxBounds:
        """The interval bounds in use. A long search may change them for those along paths."""
        return self._new_bounds()

    @cached_property
    def _kinds_of_bounds(self) -> tuple[BoxBounds, BoxBounds]:
        """The plain intervals, and those along paths."""
        return self.bounds, self._new_bounds(along_paths=True)

    @cached_property
    def _affine_relaxations(self) -> BoxBounds:
        return self._new_bounds(affine=True)

    @property
    def _has_no_switches(self) -> bool:
        return all(plant.step.plain for plant in self.problem.horizon.plants.values())

    def lower_bounds(self, lows: Floats, highs: Floats) -> dict[str, Floats]:
        return self._lower_bounds(lows, highs, also_if_infeasible=True)

    def bound(self, lows: Floats, highs: Floats) -> LowerBounds:
        return self._with_one_violation(self._lower_bounds(lows, highs, also_if_infeasible=False))

    def _lower_bounds(self, lows: Floats, highs: Floats, also_if_infeasible: bool) -> dict[str, Floats]:
        """A box of one design is simulated. Even there an interval may widen, or not tell which pass is scored.

        The search has no use for that once the intervals have shown the design to be infeasible.
        """
        self._boxes_bounded += len(lows)
        bounds = self.bounds.lower_bounds(self.problem.values(lows), self.problem.values(highs))
        is_simulated = (lows == highs).all(axis=1)
        if is_simulated.any() and not also_if_infeasible:
            is_simulated &= self._with_one_violation(bounds).violation == 0
        if is_simulated.any():
            figures = self.figures(lows[is_simulated])
            for name, column in bounds.items():
                signed = self._signs.get(name, 1) * figures[name]
                column[is_simulated] = np.fmax(signed, -np.inf)  # NaN is no bound
        return bounds | {REMAINDER: bounds[REMAINDER] + self._price_of_origin}

    def affine_bounds(self, lows: Floats, highs: Floats) -> dict[str, Underestimators]:
        """They pay only where boxes get very small, and where no switch of the rule flattens them."""
        problem = self.problem
        if problem.integral.all() or not self._has_no_switches or self._user_accounts:
            return {}
        in_units = self._affine_relaxations.affine_bounds(problem.values(lows), problem.values(highs))
        relaxations = {}
        for name, (height, slopes) in in_units.items():
            constant = self._price_of_origin if name == REMAINDER else 0.0
            relaxations[name] = Underestimators(height + constant, slopes * problem.stride)
        return relaxations

    def signature(self, lows: Floats, highs: Floats) -> Floats:
        return self.bounds.signature(lows, highs)

    # What steers the search.

    @property
    def steps_per_run(self) -> int:
        return max(self.problem.case.clock.steps, self.bounds.work // OPERATIONS_PER_STEP)

    @property
    def bounding_cost(self) -> float:
        """Halved, since bounds are in single precision, which has twice the vector lanes."""
        scoring_work = sum(simulator.work for simulator in self._simulators.values())
        return self.bounds.work / max(scoring_work, 1) / 2

    def focus_on(self, lows: Floats, highs: Floats) -> None:
        """Fit the bounds to these boxes, ever more seldom. Every choice that is made here gives valid bounds."""
        if self._boxes_bounded >= self._tune_at:
            self._tune_at = 2 * self._boxes_bounded + 300
            self._tune(lows, highs)
        if self._boxes_bounded >= self._focus_at and self.problem.integral.all():
            self._focus_at = 3 * self._boxes_bounded
            self._plants_to_focus = {plant for plant, run in self.bounds.runs.items() if run.can_skip_steps}
        for plant in self._plants_to_focus.intersection(self.bounds.active):
            self._choose_windows(plant, highs)
            self._plants_to_focus.remove(plant)

    def _tune(self, lows: Floats, highs: Floats) -> None:
        few_lows = _evenly_spaced(lows, BOXES_TO_TUNE)
        few_highs = _evenly_spaced(highs, BOXES_TO_TUNE)
        self.bounds.tune(self.problem.values(few_lows), self.problem.values(few_highs))
        uses_windows = all(run.can_skip_steps for run in self.bounds.runs.values())
        paths_may_pay = not (self._has_no_switches or uses_windows or len(self._simulators) > 1)
        if paths_may_pay and self._boxes_bounded >= FIRST_DERIVATION:
            self._choose_kind_of_bounds(few_lows, few_highs)
        self._put_hardest_plants_first(_evenly_spaced(highs, BOXES_TO_ORDER))

    def _choose_kind_of_bounds(self, lows: Floats, highs: Floats) -> None:
        """Bounds that lose half as much let a box be twice as wide in every dimension, which may repay their work.

        So the number of boxes that a proof needs goes as loss ^ dimensions.
        """
        at_centres = self.figures((lows + highs) / 2)[REMAINDER]
        loss_in_purchases = (highs - lows).mean(axis=0) @ np.abs(self.price)
        low_units = self.problem.values(lows)
        high_units = self.problem.values(highs)
        dimensions = np.count_nonzero((high_units > low_units).any(axis=0))

        def effort(kind: BoxBounds) -> float:
            kind.tune(low_units, high_units)
            loss = (
                np.median(at_centres - kind.lower_bounds(low_units, high_units)[REMAINDER])
                + loss_in_purchases
            )
            # A longer step no longer fits the registers, so its time grows faster than its operations.
            return kind.work**1.5 * max(float(loss), 0.0) ** dimensions

        self.bounds = min(self._kinds_of_bounds, key=effort)

    def _choose_windows(self, plant: int, highs: Floats) -> None:
        """Have a plant's bounds skip the steps that cause no shortfall for these boxes' largest designs."""
        system = self.problem.horizon.plants[plant]
        sample = self.problem.values(_evenly_spaced(highs, BOXES_FOR_WINDOWS))
        schedules = map(system.simulator.flows_and_levels, sample)
        kept_steps = steps_behind_shortfalls(schedules, system.case.operation.start == "cyclic")
        self.bounds.runs[plant].restrict_to(kept_steps if 0 < kept_steps.mean() < MAX_IN_WINDOWS else None)

    def _put_hardest_plants_first(self, counts: Floats) -> None:
        """Order the plants that only limits need, by how many of these designs come nearest a limit in each."""
        if not self.bounds.pruning_rates:
            return
        by_period = self._figures_by_period(self.problem.values(counts))
        plants = list(self._simulators)
        keys = [limit.key for limit in self.problem.limits if limit.key not in self._linear_keys]
        zeros = np.zeros(len(counts))
        worst_excess = [
            np.max([by_period[plant].get(key, -1.0) + zeros for key in keys], axis=0) for plant in plants
        ]
        times_worst = np.bincount(np.argmax(worst_excess, axis=0), minlength=len(plants))
        easiest_first = np.lexsort((np.sum(worst_excess, axis=1), times_worst))
        self.bounds.put_first([plants[place] for place in reversed(easiest_first)])

    def initial_pseudocosts(self, centre: Floats) -> Floats:
        """A dimension's price, plus what the remainder's bound loses, plus what the limits' bounds lose in money.

        `measured_pseudocosts` estimates the same thing from the same kind of probes. There are two because this one
        rests on the prices: a limit's margin costs what the cheapest size that widens it does. A user's accounts may
        put the purchases in the remainder, so they get the other.
        """
        if self._user_accounts:
            return measured_pseudocosts(self, centre)
        problem = self.problem
        self._put_hardest_plants_first(centre[None, :])
        scale = scale_of(problem, centre)
        price = np.abs(self.price)
        lows, highs, lengths = probes_around(problem, centre, 0.005 * scale)
        on_probes = self.lower_bounds(lows, highs)
        # A probe's bound loses over half its length, from the centre to one end.
        losses = {
            name: 2 * np.maximum(bounds[-1] - bounds[:-1], 0.0) / lengths
            for name, bounds in on_probes.items()
        }

        max_loss = 1e3 * price.max() if price.any() else 1e30  # a probe with no bound loses infinity
        pseudocosts = price + np.minimum(losses.pop(REMAINDER), max_loss)

        at_ends = self.figures(np.vstack([lows[:-1], highs[:-1]]))
        for name, loss in losses.items():
            at_lows, at_highs = np.split(at_ends[name] + np.zeros(2 * len(scale)), 2)
            slope = np.abs(at_lows - at_highs) / lengths
            buys_margin = (slope > 0) & (price > 0) & (centre > problem.low)
            binds = on_probes[name][:-1].min(initial=0) < 0 < np.max(at_ends[name], initial=0)
            if buys_margin.any() and (binds or name == self.second):
                price_of_margin = np.min(price[buys_margin] / slope[buys_margin])
                pseudocosts = pseudocosts + loss * price_of_margin

        # A dimension that seems to lose nothing still has to be halved in the end. It gets 2% of an even share.
        total_loss = max(float(price @ scale), float(np.max(pseudocosts * scale, initial=0)) / 10, 1e-9)
        return np.maximum(pseudocosts, 0.02 * total_loss / np.maximum(scale, 1e-9) / max(len(scale), 1))

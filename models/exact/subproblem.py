"""The dispatch of the whole series for given sizes: a warm-started LP, and the cut that its duals give."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from gridgap.models.errors import InconsistencyError
from gridgap.models.exact.cuts import Cut
from gridgap.models.exact.stopwatch import Stopwatch
from gridgap.models.milp.matrices import Matrices
from gridgap.models.parameters import Floats
from gridgap.models.scores import TOLERANCE

Status = highspy.HighsModelStatus


def new_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


class DispatchLp:
    """With `on_cost`, the least operating cost within the limits. Without, the least excess over them.

    A single limit becomes the objective of the second form, so that no row couples all the steps.
    """

    def __init__(self, matrices: Matrices, on_cost: bool) -> None:
        self.matrices, self.on_cost = matrices, on_cost
        rows, flows = matrices.balances, matrices.flows
        self._limit_is_objective = not on_cost and matrices.limits == 1
        self._rows = rows[:-1] if self._limit_is_objective else rows
        matrix, low, high = self._rows.flows, flows.low, flows.high
        if on_cost:
            cost = flows.cost
        elif self._limit_is_objective:
            cost = -rows.flows[[-1]].toarray().ravel()
        else:  # one more column, the excess, which all limits share
            shared = (np.arange(len(rows)) >= len(rows) - matrices.limits).astype(float)
            matrix = sparse.hstack([matrix, sparse.csr_array(shared[:, None])], format="csr")
            cost, low, high = (
                np.append(0 * low, 1.0),
                np.append(low, -matrices.steps),
                np.append(high, np.inf),
            )
        self._scale = float(np.abs(cost[cost != 0]).mean()) if cost.any() else 1.0
        # Devex pricing needs no weights to be rebuilt at a warm start. The iteration limit only hands
        # control back now and then, so that Ctrl-C is heard.
        self.highs = highs = new_highs(
            presolve="off",
            simplex_dual_edge_weight_strategy=1,
            simplex_update_limit=500,
            simplex_iteration_limit=30_000,
            primal_feasibility_tolerance=1e-8,
            dual_feasibility_tolerance=1e-9,
        )
        highs.addVars(len(cost), low, high)
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost / self._scale)
        rhs = self._rows.rhs
        self._low, self._high, self._rhs = flows.low, flows.high, rhs
        highs.addRows(
            len(rhs),
            rhs,
            np.where(self._rows.equal, rhs, np.inf),
            matrix.nnz,
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )

    def solve(self, sizes: Floats, low: Floats, high: Floats, excess: float, watch: Stopwatch) -> bool:
        """Whether a dispatch exists with these bounds on the flows and the limits eased by `excess`."""
        highs, rhs = self.highs, self._rows.rhs - self._rows.sizes @ sizes
        rhs[len(rhs) - self.matrices.limits :] -= excess * self.matrices.steps
        columns = np.flatnonzero((low != self._low) | (high != self._high)).astype(np.int32)
        rows = np.flatnonzero(rhs != self._rhs).astype(np.int32)
        highs.changeColsBounds(len(columns), columns, low[columns], high[columns])
        highs.changeRowsBounds(len(rows), rows, rhs[rows], np.where(self._rows.equal, rhs, np.inf)[rows])
        self._low, self._high, self._rhs = low, high, rhs
        restarted = False
        while True:
            watch.check()
            highs.setOptionValue("time_limit", highs.getRunTime() + watch.remaining)
            highs.run()
            status = highs.getModelStatus()
            if status in (Status.kOptimal, Status.kInfeasible):
                return status == Status.kOptimal
            if status not in (Status.kIterationLimit, Status.kTimeLimit):
                if restarted:
                    return False
                restarted = True  # a warm start that went astray numerically
                highs.clearSolver()

    def flows(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)[: len(self.matrices.flows.low)]

    def prices(self) -> Floats:
        """A dual for each balance and limit."""
        duals = np.array(self.highs.getSolution().row_dual) * self._scale
        return np.append(duals, 1.0) if self._limit_is_objective else duals


@dataclass(frozen=True)
class Outcome:
    """The best dispatch for some sizes. `cost` is the total, and None where the limits cannot be met."""

    cuts: list[Cut]
    excess: float
    cost: float | None
    flows: Floats


class Subproblem:
    def __init__(self, matrices: Matrices) -> None:
        self.matrices = matrices
        self.has_operating_cost = bool(matrices.flows.cost.any())
        self.lps = {False: DispatchLp(matrices, False)} if matrices.limits else {}
        if self.has_operating_cost or not matrices.limits:
            self.lps[True] = DispatchLp(matrices, True)
        self.prices: list[tuple[bool, Floats]] = []
        self._transposed = matrices.balances.flows.T.tocsr()
        self._capped, self._cap_weight = matrices.caps.flows.indices, matrices.caps.flows.data

    def _cap_values(self, sizes: Floats) -> Floats:
        return (self.matrices.caps.rhs - self.matrices.caps.sizes @ sizes) / self._cap_weight

    def bounds(self, sizes: Floats) -> tuple[Floats, Floats]:
        """The bounds that these sizes put on each flow."""
        low, high = self.matrices.flows.low.copy(), self.matrices.flows.high.copy()
        values, lower = self._cap_values(sizes), self._cap_weight > 0
        np.maximum.at(low, self._capped[lower], values[lower])
        np.minimum.at(high, self._capped[~lower], values[~lower])
        return low, np.maximum(high, low)

    def cut(self, on_cost: bool, prices: Floats, sizes: Floats) -> Cut:
        """The Lagrangian bound for these prices, linearised at these sizes.

        It is worked out here rather than read from the solver, and holds for any prices at all. So neither
        the solver's tolerances nor prices borrowed from another case can make it invalid.
        """
        matrices, rows = self.matrices, self.matrices.balances
        prices = np.where(rows.equal, prices, np.maximum(prices, 0.0))
        if not on_cost:
            prices = prices / (max(prices[len(rows) - matrices.limits :].sum(), 1e-12) * matrices.steps)
        reduced = on_cost * matrices.flows.cost - self._transposed @ prices
        # Each flow rests on the bound that its reduced cost prefers: one of its caps, or else its own.
        low, high = self.bounds(sizes)
        resting = np.where(reduced > 0, low, high)
        holds = (self._cap_values(sizes) == resting[self._capped]) & (
            reduced[self._capped] * self._cap_weight > 0
        )
        candidates = np.flatnonzero(holds)
        columns, firsts = np.unique(self._capped[candidates], return_index=True)
        cap_prices = np.zeros(len(matrices.caps))
        cap_prices[candidates[firsts]] = reduced[columns] / self._cap_weight[candidates[firsts]]
        reduced[columns] = 0.0
        own = np.where(reduced > 0, matrices.flows.low, matrices.flows.high)
        constant = prices @ rows.rhs + cap_prices @ matrices.caps.rhs + reduced @ own
        return Cut(on_cost, float(constant), -(prices @ rows.sizes) - cap_prices @ matrices.caps.sizes)

    def _learn(self, on_cost: bool, sizes: Floats) -> Cut:
        prices = self.lps[on_cost].prices()
        self.prices = [*self.prices[-23:], (on_cost, prices)]
        return self.cut(on_cost, prices, sizes)

    def solve(self, sizes: Floats, watch: Stopwatch) -> Outcome:
        matrices, (low, high) = self.matrices, self.bounds(sizes)
        cuts, excess = [], 0.0
        if matrices.limits:
            if not self.lps[False].solve(sizes, low, high, 0.0, watch):
                raise InconsistencyError("HiGHS could not solve a dispatch that always has a solution.")
            flows = self.lps[False].flows()
            excess = matrices.excess(sizes, flows)
            cuts.append(self._learn(False, sizes))
            if excess > TOLERANCE:
                return Outcome(cuts, excess, None, flows)
        if True in self.lps:
            eased = (max(excess, 0.0) + more for more in (0.0, TOLERANCE, 100 * TOLERANCE))
            if not any(self.lps[True].solve(sizes, low, high, by, watch) for by in eased):
                raise InconsistencyError("HiGHS could not solve a dispatch that it had found feasible.")
            flows = self.lps[True].flows()
            cuts.append(self._learn(True, sizes))
        return Outcome(cuts, excess, matrices.cost(sizes, flows), flows)

"""The MILP as matrices, sorted into what belongs to the master problem and what to the subproblem.

The columns are the *sizes* n (the counts in the problem's order, then the thresholds' binaries) and the *flows* x (all
that belongs to the dispatch, the stores' levels included). The binaries of single steps are left out, which relaxes
the MILP. The rows are sorted by how many flows they hold, and not by their names, so an extension's are sorted too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gridgap.models.milp.formulation.model import Formulation
from gridgap.models.milp.formulation.program import (
    ConstraintBlock,
    Linear,
    MixedIntegerProgram,
    positive_part,
)
from gridgap.models.milp.formulation.thresholds import Thresholds
from gridgap.models.parameters import Flags, Floats, Integers


@dataclass(frozen=True)
class RowGroup:
    """Constraints `flows @ x + sizes @ n ≥ rhs`, or `=` where `equal`."""

    flows: sparse.csr_array
    sizes: sparse.csr_array
    rhs: Floats
    equal: Flags
    steps: Integers  # to which each row belongs
    blocks: Integers  # the position of each row's name in `Matrices.block_names`

    def __len__(self) -> int:
        return len(self.rhs)

    def __getitem__(self, chosen: slice | Flags | Integers) -> "RowGroup":
        return RowGroup(
            self.flows[chosen],
            self.sizes[chosen],
            self.rhs[chosen],
            self.equal[chosen],
            self.steps[chosen],
            self.blocks[chosen],
        )


@dataclass(frozen=True)
class ColumnGroup:
    places: Integers  # among the program's columns
    steps: Integers  # to which each column belongs
    cost: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Matrices:
    """Minimise `constant + sizes.cost @ n + flows.cost @ x`, subject to `sizing`, `caps` and `balances`."""

    sizes: ColumnGroup
    flows: ColumnGroup
    constant: float
    sizing: RowGroup  # the rows on sizes alone, which go to the master
    caps: RowGroup  # the inequalities on a single flow, which are bounds once the sizes are known
    balances: RowGroup  # the other rows, with the limits last
    limit_count: int
    thresholds: Thresholds
    steps: int
    levels: Integers  # as (stores, steps): the flows that are levels. Empty if the series cannot be split.
    block_names: list[str]

    # The sizes.

    def sizes_of(self, counts: Floats) -> Floats:
        """The sizes of a design: its counts, and each threshold's binary at 1 wherever it may be."""
        return np.concatenate([counts, self.thresholds.holding(counts)]).astype(float)

    def counts_of(self, sizes: Floats, whole: Flags) -> Floats:
        """The design that a solution of the master stands for."""
        counts, binaries = np.split(sizes, [len(whole)])
        return self.thresholds.meant_counts(counts, whole, binaries)

    def meets_sizing_rows(self, sizes: Floats) -> bool:
        """Whether the sizes keep to the budget, and to all else that does not depend on the dispatch."""
        rows = self.sizing
        rounding = 1e-9 * np.maximum(np.abs(rows.rhs), 1.0)
        return bool(np.all(rows.sizes @ sizes >= rows.rhs - rounding))

    # The flows.

    def flow_positions(self, variable: Linear) -> Integers:
        """Where a variable stands among the flows."""
        return np.searchsorted(self.flows.places, variable.columns)

    @property
    def capped_flows(self) -> Integers:
        """For each cap, its flow."""
        return self.caps.flows.indices

    @property
    def cap_weights(self) -> Floats:
        """For each cap, the coefficient of its flow. A positive one makes it a lower bound."""
        return self.caps.flows.data

    def cap_values(self, sizes: Floats) -> Floats:
        """For each cap, the bound that it puts on its flow at these sizes."""
        return (self.caps.rhs - self.caps.sizes @ sizes) / self.cap_weights

    def flow_bounds(self, sizes: Floats) -> tuple[Floats, Floats]:
        """The tightest lower and upper bound on each flow at these sizes."""
        low, high = self.flows.low.copy(), self.flows.high.copy()
        values = self.cap_values(sizes)
        is_lower = self.cap_weights > 0
        np.maximum.at(low, self.capped_flows[is_lower], values[is_lower])
        np.minimum.at(high, self.capped_flows[~is_lower], values[~is_lower])
        return low, np.maximum(high, low)

    @cached_property
    def balances_by_flow(self) -> sparse.csr_array:
        """The transpose of `balances.flows`."""
        return self.balances.flows.T.tocsr()

    # The cost and the limits.

    @property
    def minimum_operating_cost(self) -> float:
        """With each flow at whichever of its bounds is cheaper."""
        flows = self.flows
        cheapest = np.select([flows.cost > 0, flows.cost < 0], [flows.low, flows.high], 0.0)
        return float(flows.cost @ cheapest)

    def cost(self, sizes: Floats, flows: Floats) -> float:
        return float(self.constant + self.sizes.cost @ sizes + self.flows.cost @ flows)

    @property
    def first_limit(self) -> int:
        """The row of `balances` at which the limits begin."""
        return len(self.balances) - self.limit_count

    def excess(self, sizes: Floats, flows: Floats) -> float:
        """The largest excess over a limit, as a fraction; negative where all have room."""
        limits = self.balances[self.first_limit :]
        violations = limits.rhs - limits.sizes @ sizes - limits.flows @ flows
        return float(violations.max(initial=-np.inf)) / self.steps


def matrices_of(formulation: Formulation) -> Matrices:
    """Where an extension's row or cost has a binary of a single step, that is taken at its more favourable value."""
    program = formulation.program
    roles = program.of_columns("role")
    costs = program.objective.weights(program.width)
    sizes = _columns(program, costs, np.flatnonzero(roles == "size"))
    flows = _columns(program, costs, np.flatnonzero(roles == "flow"))
    switches = np.flatnonzero(roles == "switch")

    blocks = [block for block in program.constraints if block.role != "switch"]
    if not blocks:
        blocks = [ConstraintBlock("nothing", None, Linear([]), False, "rule")]
    rows = _rows(program, blocks, sizes, flows, switches)

    flows_in_row = np.diff(rows.flows.indptr)
    has_flows = flows_in_row > 0
    has_sizes = np.diff(rows.sizes.indptr) > 0
    is_limit = np.array([block.role == "limit" for block in blocks])[rows.blocks] & has_flows
    is_cap = (flows_in_row == 1) & ~rows.equal & ~is_limit
    is_balance = has_flows & ~is_cap & ~is_limit

    stores = {} if formulation.couples_steps else formulation.dispatches[0].levels
    levels = [np.searchsorted(flows.places, level.columns) for level in stores.values()]
    return Matrices(
        sizes=sizes,
        flows=flows,
        constant=float(program.objective.constant + np.minimum(costs[switches], 0.0).sum()),
        sizing=rows[~has_flows & has_sizes],
        caps=rows[is_cap],
        balances=rows[np.concatenate([np.flatnonzero(is_balance), np.flatnonzero(is_limit)])],
        limit_count=int(is_limit.sum()),
        thresholds=formulation.thresholds,
        steps=program.steps,
        levels=np.array(levels, dtype=np.int64).reshape(-1, program.steps),
        block_names=[block.name for block in blocks],
    )


def _columns(program: MixedIntegerProgram, costs: Floats, places: Integers) -> ColumnGroup:
    steps = np.concatenate(
        [
            block.index if block.role == "flow" else np.zeros(len(block.index), int)
            for block in program.variables
        ]
    )
    low, high = program.of_columns("low"), program.of_columns("high")
    return ColumnGroup(places, steps[places], costs[places], low[places], high[places])


def _rows(
    program: MixedIntegerProgram,
    blocks: list[ConstraintBlock],
    sizes: ColumnGroup,
    flows: ColumnGroup,
    switches: Integers,
) -> RowGroup:
    parts = [program.rows_of(block) for block in blocks]
    matrix = sparse.vstack([part.matrix for part in parts], format="csc")
    block_of_row = np.repeat(np.arange(len(blocks)), [len(part.rhs) for part in parts])
    max_from_switches = positive_part(matrix[:, switches]) @ np.ones(len(switches))
    return RowGroup(
        flows=matrix[:, flows.places].tocsr(),
        sizes=matrix[:, sizes.places].tocsr(),
        rhs=np.concatenate([part.rhs for part in parts]) - max_from_switches,
        equal=np.array([block.equal for block in blocks])[block_of_row],
        steps=np.concatenate([[0] if block.steps is None else block.steps for block in blocks]),
        blocks=block_of_row,
    )


def program_values(formulation: Formulation, matrices: Matrices, counts: Floats, flows: Floats) -> Floats:
    """A value for each of the program's columns. The binaries that were left out are 1, which forbids no flow."""
    values = np.ones(formulation.program.width)
    values[matrices.sizes.places] = matrices.sizes_of(counts)
    values[matrices.flows.places] = flows
    return values

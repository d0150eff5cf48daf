"""The Pyomo model compiled to matrices, and sorted into what concerns sizing and what concerns dispatch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from gridgap.models.parameters import Flags, Floats, Integers


@dataclass(frozen=True)
class Rows:
    """Constraints `flows @ x + sizes @ n ≥ rhs`, or `=` where `equal`."""

    flows: Any
    sizes: Any
    rhs: Floats
    equal: Flags

    def __len__(self) -> int:
        return len(self.rhs)

    def __getitem__(self, chosen: Any) -> "Rows":
        return Rows(self.flows[chosen], self.sizes[chosen], self.rhs[chosen], self.equal[chosen])


@dataclass(frozen=True)
class Columns:
    variables: list[Any]
    cost: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Matrices:
    """Sizes n are the counts, in the problem's order, then hydro's thresholds. Flows x are all the rest."""

    sizes: Columns
    flows: Columns
    sizing: Rows  # rows on sizes alone
    caps: Rows  # rows on a single flow, which are bounds once the sizes are known
    balances: Rows  # the other rows, with the limits last
    limits: int
    thresholded: Integers  # for each threshold size, the component's column
    thresholds: Floats  # and the count
    steps: int
    constant: float

    def point(self, counts: Any) -> Floats:
        """The sizes of a design: its counts, and each threshold true wherever it may be."""
        return np.concatenate([counts, counts[self.thresholded] <= self.thresholds]).astype(float)

    def counts(self, sizes: Floats, whole: Flags) -> Floats:
        """The design that a solver means by these sizes, with its rounding undone."""
        counts, chosen = (
            np.where(whole, np.rint(sizes[: len(whole)]), sizes[: len(whole)]),
            sizes[len(whole) :] > 0.5,
        )
        np.minimum.at(counts, self.thresholded[chosen], self.thresholds[chosen])
        return counts + 0.0

    def cost(self, sizes: Floats, flows: Floats) -> float:
        return float(self.constant + self.sizes.cost @ sizes + self.flows.cost @ flows)

    def excess(self, sizes: Floats, flows: Floats) -> float:
        """The largest excess over a limit, as a fraction; negative where all have room."""
        limits = self.balances[len(self.balances) - self.limits :]
        return (
            float((limits.rhs - limits.sizes @ sizes - limits.flows @ flows).max(initial=-np.inf))
            / self.steps
        )


def _columns(variables: list[Any], cost: Floats) -> Columns:
    bounds = (
        np.array([variable.lb for variable in variables], float),
        np.array([variable.ub for variable in variables], float),
    )
    return Columns(variables, cost, *bounds)


def compile_model(model: Any) -> Matrices:
    """Compile the model. The binaries of single steps are left out, which relaxes it."""
    sizes, thresholds = list(model.units.values()), []
    for column, block in enumerate(model.source.values()):
        for count, variable in (block.component("at_most") or {}).items():
            sizes.append(variable)
            thresholds.append((column, count))
    model.switching.deactivate()
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    model.switching.activate()

    # The compiler leaves out a variable that appears nowhere; the extra, empty column stands for those.
    place = {id(variable): column for column, variable in enumerate(form.columns)}
    at_sizes = [place.get(id(variable), len(place)) for variable in sizes]
    at_flows = np.setdiff1d(np.arange(len(place)), at_sizes)
    sense = np.array([int(row.bound_type) for row in form.rows])  # 1 is ≤, 0 is =, -1 is ≥
    sign = np.where(sense == 1, -1.0, 1.0)
    matrix = sparse.hstack(
        [sparse.diags_array(sign) @ form.A, sparse.csc_array((len(sign), 1))], format="csc"
    )
    matrix.eliminate_zeros()
    cost = np.append(form.c.toarray().ravel(), 0.0)
    rows = Rows(matrix[:, at_flows].tocsr(), matrix[:, at_sizes].tocsr(), sign * form.rhs, sense == 0)

    width = np.diff(rows.flows.indptr)
    limit_rows = {id(constraint) for constraint in model.limit.values()}
    is_limit = np.array([id(row.constraint) in limit_rows for row in form.rows]) & (width > 0)
    is_cap = (width == 1) & ~rows.equal & ~is_limit
    balances = np.flatnonzero((width > 0) & ~is_cap & ~is_limit)
    return Matrices(
        sizes=_columns(sizes, cost[at_sizes]),
        flows=_columns([form.columns[column] for column in at_flows], cost[at_flows]),
        sizing=rows[(width == 0) & (np.diff(rows.sizes.indptr) > 0)],
        caps=rows[is_cap],
        balances=rows[np.concatenate([balances, np.flatnonzero(is_limit)])],
        limits=int(is_limit.sum()),
        thresholded=np.array([column for column, _ in thresholds], dtype=np.int64),
        thresholds=np.array([count for _, count in thresholds], dtype=float),
        constant=float(form.c_offset[0]),
        steps=len(model.steps),
    )

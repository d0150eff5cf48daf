"""The sizing problem: a case, ready to have designs scored."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gridgap.models.errors import InputError, suggest
from gridgap.models.parameters import Floats, Units
from gridgap.models.system.accounts import Accounts
from gridgap.models.system.case import Case
from gridgap.models.system.rules.trace import trace_of
from gridgap.models.system.schedule import Schedule
from gridgap.models.system.scores import Scores
from gridgap.models.system.simulator.batches import Simulator
from gridgap.models.system.simulator.energy import BOUND_TERMS
from gridgap.models.system.simulator.step import Step


class Problem:
    """A case with its simulator.

    `name`, `variables`, `bounds`, `whole` and `evaluate` are public. A design lists the variables alone;
    `counts`, used inside gridgap, list the fixed components too.
    """

    def __init__(self, case: Case) -> None:
        self.trace = trace_of(case)
        if case.operation.rule is not None:  # from here on, nothing needs the user's code
            case = replace(case, operation=case.operation.model_copy(update={"rule": self.trace}))
        self.case, self.name, self.names = case, case.name, list(case.spans)
        fixed = [name for name, part in case.components.items() if not isinstance(part.units, Units)]
        self.variables = [name for name in self.names if name not in fixed]
        self.columns = [self.names.index(name) for name in self.variables]
        spans = np.array(list(case.spans.values()), dtype=float).reshape(-1, 3)
        spans.flags.writeable = False
        self.low, self.high, self.integral = spans[:, 0], spans[:, 1], spans[:, 2] > 0
        self.supplies = {name: source.supply(case.site, case.clock) for name, source in case.sources.items()}
        self.accounts = Accounts(case)
        self.warnings: list[str] = []  # about the inputs
        self._free = [
            (column, *case.spans[name]) for column, name in zip(self.columns, self.variables, strict=True)
        ]

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, variables={self.variables})"

    def __getstate__(self) -> dict[str, Any]:
        """Machine code stays behind."""
        return {
            name: value for name, value in vars(self).items() if name not in ("step", "simulator", "judges")
        }

    @cached_property
    def step(self) -> Step:
        return Step(self.case, self.supplies, self.trace)

    @cached_property
    def judges(self) -> dict[str | None, Any]:
        return {}

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.step, [name for name in self.step.terms if name not in BOUND_TERMS])

    @property
    def bounds(self) -> np.ndarray:
        """The least and largest value of each variable, as (variables, 2): integers, unless one is continuous."""
        bounds = np.column_stack([self.low, self.high])[self.columns]
        return bounds.astype(np.int64) if self.integral.all() else bounds

    @property
    def whole(self) -> np.ndarray:
        """For each variable, whether it takes whole values only."""
        return self.integral[self.columns]

    def evaluate(self, designs: Any) -> Scores:
        """Score an (n, variables) array of designs under the dispatch rule."""
        if (counts := self._one(designs)) is not None:
            return self.score_one(counts)
        return self.score(self.counts(designs))

    def _one(self, designs: Any) -> list[float] | None:
        """The counts of a single valid design, found without the cost of arrays; else None."""
        values = (
            designs.tolist() if type(designs) is np.ndarray and designs.size == len(self._free) else designs
        )
        values = (
            values[0] if type(values) is list and len(values) == 1 and type(values[0]) is list else values
        )
        if type(values) not in (list, tuple) or len(values) != len(self._free):
            return None
        counts = self.low.tolist()
        for value, (column, low, high, whole) in zip(values, self._free, strict=True):
            if type(value) not in (int, float) or not low <= value <= high or (whole and value % 1):
                return None
            counts[column] = float(value)
        return counts

    def score_one(self, counts: list[float]) -> Scores:
        return self.accounts.scores(counts, self.simulator.totals_of_one(counts))

    def score(self, counts: Floats) -> Scores:
        counts = np.asarray(counts, dtype=float)
        if len(counts) == 1:
            return self.score_one(counts[0].tolist())
        return self.accounts.scores(list(counts.T), self.simulator.totals(counts))

    def counts(self, designs: Any) -> Floats:
        """Checked designs, widened by the fixed components. A mapping or DataFrame is read by name."""
        if hasattr(designs, "columns"):
            designs = {name: designs[name].to_numpy() for name in designs.columns}
        try:
            if isinstance(designs, Mapping):
                designs = np.array(self._by_name(designs), dtype=float).T
            values = np.atleast_2d(np.asarray(designs, dtype=float))
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"Designs must be an array of numbers: {error}") from None
        if values.ndim != 2 or values.shape[1] != len(self.variables):
            raise InputError(
                f"A design has {len(self.variables)} counts ({', '.join(self.variables)}), "
                f"but the array's shape is {values.shape}."
            )
        low, high = self.bounds.T
        wrong = ~((values >= low) & (values <= high) & ((values == np.round(values)) | ~self.whole))
        if wrong.any():
            faults = [
                f"{name} = {values[wrong[:, k], k][0]:.12g}: must be a {'whole ' * int(self.whole[k])}number from "
                f"{low[k]:.12g} to {high[k]:.12g}, the bounds that {self.case.span_key(name)} sets."
                for k, name in enumerate(self.variables)
                if wrong[:, k].any()
            ]
            raise InputError.listing("The design", faults)
        return self.widen(values)

    def widen(self, designs: Any) -> Floats:
        counts = np.empty((len(designs), len(self.low)))
        counts[:] = self.low
        counts[:, self.columns] = designs
        return counts

    def _by_name(self, design: Mapping[str, Any]) -> list[Any]:
        faults = [f"{name}: is missing." for name in self.variables if name not in design]
        for name, count in design.items():
            if name not in self.names:
                faults.append(
                    f"{name}: is not a component of this case. {suggest(str(name), self.variables)}"
                )
            elif name not in self.variables and np.any(count != (fixed := self.low[self.names.index(name)])):
                faults.append(f"{name}: is fixed at {fixed:.0f} by its `units` key.")
        if faults:
            raise InputError.listing("The design", faults)
        return [design[name] for name in self.variables]

    def design(self, counts: Floats) -> dict[str, float]:
        """The variables' values by name: integers where they are whole, and else with every digit."""
        return {
            name: (int if whole else float)(counts[column])
            for name, (column, _, _, whole) in zip(self.variables, self._free, strict=True)
        }

    def by_name(self, counts: Floats) -> dict[str, float]:
        return dict(zip(self.names, np.asarray(counts, dtype=float).tolist(), strict=True))

    def sources_kw(self, counts: Floats) -> dict[str, Any]:
        return {name: supply.output_kw(counts[k]) for k, (name, supply) in enumerate(self.supplies.items())}

    def schedule(self, counts: Floats) -> Schedule:
        """One design's flows under the dispatch rule."""
        return Schedule(self.sources_kw(counts), *self.simulator.record(np.asarray(counts, dtype=float)))

    def describe(self, counts: Floats, schedule: Schedule | None = None) -> dict[str, Any]:
        """One design's scores and cost breakdown, under the rule or under a schedule that was checked."""
        plain = list(self.by_name(counts).values())
        if schedule is None:
            totals = self.simulator.totals_of_one(plain)
            scores = self.accounts.scores(plain, totals)
        else:
            totals = schedule.totals(self.case)
            scores = self.accounts.scores(plain, totals, tolerance=np.inf)
        return {"design": self.design(counts), **scores.row(0), **self.accounts.breakdown(plain, totals)}

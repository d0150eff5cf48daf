"""The sizing problem: a case, ready to have designs scored."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridgap.models.case import Case
from gridgap.models.errors import InputError, suggest
from gridgap.models.parameters import Integers, Units
from gridgap.models.schedule import FLOWS, Schedule
from gridgap.models.scores import Accounts, Scores
from gridgap.models.simulator.batches import Simulator


class Problem:
    """A case with its simulator.

    `name`, `variables`, `bounds` and `evaluate` are public. A design lists the variables alone; `counts`,
    used inside gridgap, list every component, the fixed ones too.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.name = case.name
        components = case.components
        self.names = list(components)
        self.variables = [name for name, part in components.items() if isinstance(part.units, Units)]
        self.columns = [self.names.index(name) for name in self.variables]
        spans = np.array([part.span for part in components.values()], dtype=np.int64).reshape(-1, 2)
        spans.flags.writeable = False
        self.low, self.high = spans.T
        self.supplies = {name: source.supply(case.site, case.clock) for name, source in case.sources.items()}
        self.simulator = Simulator(case, self.supplies)
        self.accounts = Accounts(case)

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, variables={self.variables})"

    @property
    def bounds(self) -> Integers:
        """The least and largest count of each variable, as (variables, 2). Both ends are allowed."""
        return np.column_stack([self.low, self.high])[self.columns]

    def evaluate(self, designs: Any) -> Scores:
        """Score an (n, variables) array of counts under the dispatch rule."""
        return self.score(self.counts(designs))

    def score(self, counts: Integers) -> Scores:
        return self.accounts.scores(counts, self.simulator.totals(counts))

    def counts(self, designs: Any) -> Integers:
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
            raise InputError(f"Designs must be an array of whole numbers: {error}") from None
        if values.ndim != 2 or values.shape[1] != len(self.variables):
            raise InputError(
                f"A design has {len(self.variables)} counts ({', '.join(self.variables)}), "
                f"but the array's shape is {values.shape}."
            )
        low, high = self.bounds.T
        wrong = ~((values >= low) & (values <= high) & (values == np.round(values)))
        if wrong.any():
            faults = [
                f"{name} = {values[wrong[:, k], k][0]:g}: must be a whole number from {low[k]} to {high[k]}, "
                "the bounds that its `units` key sets."
                for k, name in enumerate(self.variables)
                if wrong[:, k].any()
            ]
            raise InputError.listing("The design", faults)
        return self.widen(values)

    def widen(self, designs: Any) -> Integers:
        counts = np.tile(self.low, (len(designs), 1))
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
                faults.append(f"{name}: is fixed at {fixed} by its `units` key.")
        if faults:
            raise InputError.listing("The design", faults)
        return [design[name] for name in self.variables]

    def design(self, counts: Integers) -> dict[str, int]:
        """The variables' counts by name."""
        return {name: int(counts[column]) for name, column in zip(self.variables, self.columns, strict=True)}

    def sources_kw(self, counts: Integers) -> dict[str, Any]:
        return {name: supply.output_kw(counts[k]) for k, (name, supply) in enumerate(self.supplies.items())}

    def schedule(self, counts: Integers) -> Schedule:
        """One design's flows under the dispatch rule."""
        energy, battery_kwh, tank_kwh = self.simulator.flows(counts)
        return Schedule(
            sources_kw=self.sources_kw(counts),
            flows_kw={name: energy[name] / self.case.clock.step_hours for name in FLOWS},
            battery_kwh=battery_kwh,
            tank_kwh=tank_kwh,
        )

    def describe(self, counts: Integers, schedule: Schedule | None = None) -> dict[str, Any]:
        """One design's scores and cost breakdown, under the rule or under a schedule that was checked."""
        if schedule is None:
            totals = self.simulator.totals(counts[None, :])[:, 0]
            scores = self.accounts.scores(counts[None, :], totals[:, None])
        else:
            totals = schedule.totals(self.case)
            scores = self.accounts.scores(counts[None, :], totals[:, None], tolerance=np.inf)
        return {"design": self.design(counts), **scores.row(0), **self.accounts.breakdown(counts, totals)}

    def operating_range(self) -> tuple[float, float]:
        """Bounds on the operating part of any design's cost: below for any dispatch, above for the rule."""
        unit_kw = [supply.unit_kw.sum() for supply in self.supplies.values()]
        most_kwh = float(np.dot(unit_kw, self.high[: len(unit_kw)])) * self.case.clock.step_hours
        for store in (self.case.battery, self.case.tank):  # foresight may buy, store and sell
            most_kwh += store.usable_kwh * store.span[1] * self.case.clock.steps if store else 0.0
        return self.accounts.operating_range(self.high, most_kwh)

"""A case, ready to have designs simulated and priced."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gridgap.models.parameters import Floats, Units
from gridgap.models.problem import Problem
from gridgap.models.scores import Scores
from gridgap.models.system.accounts import Accounts
from gridgap.models.system.case import Case
from gridgap.models.system.labels import labels_of
from gridgap.models.system.rules.trace import trace_of
from gridgap.models.system.schedule import Schedule
from gridgap.models.system.simulator.batches import Simulator
from gridgap.models.system.simulator.step import Step


class System(Problem):
    """A case with its simulator and its accounts. `SystemProblem` adds what the proofs derive from them."""

    def __init__(self, case: Case) -> None:
        self.trace = trace_of(case)
        if case.operation.rule is not None:  # from here on, nothing needs the user's code
            case = replace(case, operation=case.operation.model_copy(update={"rule": self.trace}))
        fixed = [name for name, part in case.components.items() if not isinstance(part.units, Units)]
        super().__init__(case.name, case.spans, fixed)
        self.case, self.supplies, self.accounts = case, case.supplies, Accounts(case)
        self.limits, self.unit_cost = self.accounts.limits, self.accounts.unit_cost * self.stride
        #: The least and the most units of each column.
        self.smallest, self.largest = self.values(self.low), self.values(self.high)
        self.labels, self.data_labels = labels_of(case, self.trace.name), case.data_labels
        self._free = [(column, *case.spans[self.names[column]][:3]) for column in self.columns]

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: own for name, own in super().__getstate__().items() if name not in ("step", "simulator")
        }

    @cached_property
    def step(self) -> Step:
        return Step(self.case, self.supplies, self.trace)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.step, list(self.step.terms))

    def span_key(self, name: str) -> str:
        return self.case.span_key(name)

    def evaluate(self, designs: Any) -> Scores:
        """Score an (n, variables) array of designs under the dispatch rule."""
        if not self._stepped and (counts := self._one(designs)) is not None:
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
        counts = self.values(np.asarray(counts, dtype=float))
        if len(counts) == 1:
            return self.score_one(counts[0].tolist())
        return self.accounts.scores(list(counts.T), self.simulator.totals(counts))

    def sources_kw(self, counts: Floats) -> dict[str, Any]:
        return {name: supply.output_kw(self.by_name(counts)[name]) for name, supply in self.supplies.items()}

    def schedule(self, counts: Floats) -> Schedule:
        """One design's flows under the dispatch rule."""
        return Schedule(
            self.sources_kw(counts), *self.simulator.record(self.values(np.asarray(counts, dtype=float)))
        )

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

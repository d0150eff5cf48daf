"""All that the core keeps while it traces, for a language's interpreter to build on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gridgap.models.parameters import Floats
from gridgap.models.tracing.core.branching import Branching
from gridgap.models.tracing.core.budget import Budget
from gridgap.models.tracing.core.caveats import Caveats
from gridgap.models.tracing.core.coverage import Coverage
from gridgap.models.tracing.core.evaluation import values_of
from gridgap.models.tracing.core.findings import Findings
from gridgap.models.tracing.core.merging import Merger, Objects
from gridgap.models.tracing.core.partial import MISSING, Maybe, OneOf, PartlySet, Unusable
from gridgap.models.tracing.core.path import Path
from gridgap.models.tracing.core.step_splits import StepSplits
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.undo_log import UndoLog
from gridgap.models.tracing.core.values import Traced, both, negation

#: What may be held in place of a value, and must be resolved when it is read.
UNRESOLVED = frozenset({PartlySet, OneOf, Unusable})


class TracerState:
    """`sample` has some seeded designs, as rows."""

    def __init__(
        self, trace: Trace, sample: Floats, objects: Objects, is_the_codes_own: Callable[[Exception], bool]
    ) -> None:
        self.trace = trace
        self._sample = sample
        self.log = UndoLog()
        self.path = Path()
        self.coverage = Coverage()
        self.findings = Findings()
        self.budget = Budget(trace)
        self.caveats = Caveats(self.path, self.coverage)
        self.merger = Merger(trace, self.log, objects)
        self.branching = Branching(
            trace, self.log, self.path, self.caveats, self.coverage, self.merger, is_the_codes_own
        )
        self.branch = self.branching.branch
        self.cases = StepSplits(
            self.log, self.path, self.caveats, self.coverage, self.branching, self.merger, self.sampled
        )

    def sampled(self, value: Any) -> Floats:
        """Its finite values for those of the sampled designs that get here."""
        operands = [self.trace.lift(value).index, self.trace.lift(self.path.reaching()).index]
        values, gets_here = values_of(self.trace, operands, self._sample)
        return values[(gets_here > 0) & np.isfinite(values)]

    def resolved(self, held: Any) -> Any:
        """The value of a name, an item or an attribute that holds this."""
        if type(held) not in UNRESOLVED:
            return held
        if type(held) is PartlySet:
            # Reading it raises where it is not set. For a name that matters only to a handler: without one, the trace
            # at worst scores a design that the code finds infeasible.
            if self.caveats.handlers or not held.is_name:
                self.caveats.raises_if(negation(self.path.presence(held)))
            held = held.item
        if type(held) is Unusable:
            raise held.refusal()
        if type(held) is OneOf:
            position = held.position
            return held.options[self.cases.known(position) if isinstance(position, Traced) else position]
        return held

    def held_or(self, held: Any, default: Callable[[], Any]) -> Any:
        """What a key or an attribute holds, for the designs that have set it; and for the others the default."""
        if type(held) is PartlySet:
            return self.resolved(self.branch(self.path.presence(held), lambda: held.item, default))
        return self.resolved(default() if held is MISSING else held)

    def use_item(self, item: Any, use: Callable[[Any], Any], goes_on: Callable[[], Any]) -> None:
        """Uses an item of a loop, for the designs that have it and are still in the loop."""
        wanted = goes_on()
        if type(item) is Maybe:
            wanted = both(item.present, wanted)
            item = item.item

        def use_it() -> None:
            use(item)

        self.cases.attempt(lambda: self.branch(wanted, use_it, lambda: None))

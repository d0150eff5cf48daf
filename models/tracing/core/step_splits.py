"""A number that the interpreter must know, where it differs from step to step of a rolled loop and not by design."""

from collections.abc import Callable
from typing import Any

from gridgap.models.tracing.core.case_splits import CaseSplits
from gridgap.models.tracing.core.counters import in_the_first_step
from gridgap.models.tracing.core.per_step import PerStep
from gridgap.models.tracing.core.values import Traced


class StepSplits(CaseSplits):
    def known(self, value: Traced) -> int:
        """What may be a count of the steps is not known until the body has been run through: see `counters.py`."""
        loop = value.trace.loops.get(value.time)
        if loop and value.index < 0:
            numbers = PerStep.of_array(loop, value.trace.columns[value.index].array[loop.steps])
            return int(numbers.one_number() if type(numbers) is PerStep else numbers)
        makeshift = in_the_first_step(loop, value) if loop and loop.allows_makeshifts else None
        if loop is None or makeshift is None:
            return super().known(value)
        loop.has_makeshift = True
        return int(makeshift)

    def split(self, run: Callable[[], Any], mark: int, value: Any, answers: tuple[int, ...] = ()) -> Any:
        """The statement is followed for the steps that have the first step's number, and then for the others."""
        if type(value) is not PerStep:
            return super().split(run, mark, value, answers)
        self._log.undo(mark)

        def again() -> Any:
            return self.attempt(run, answers)

        return self._branching.branch(value == value.item(0), again, again)

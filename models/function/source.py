"""Where a function's scores come from: its record, for as long as that agrees with it, and else calls."""

import time
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gridgap.models.compiler.kernel import thread_limit
from gridgap.models.errors import InputError, StartAgain
from gridgap.models.function.caller import Caller, agree
from gridgap.models.function.settings import Model
from gridgap.models.function.target import Target
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem

if TYPE_CHECKING:
    from gridgap.models.compiler.tapes.engine import Engine
    from gridgap.models.function.recording.record import Record

#: A record is checked on at least and at most this many seeded designs: as many as take `CHECKING_S`.
FEWEST_CHECKS, MOST_CHECKS, CHECKING_S = 6, 48, 1.5
#: A batch of this many designs is worth a recording.
WORTH_IT = 16


class Source:
    """Problems that differ only in their limits share one. `refusal` says why a Python function has no record."""

    def __init__(self, target: Target, model: Model, space: Problem) -> None:
        self._space, self._sample = space, space.values(space.sample(MOST_CHECKS))
        self.caller = Caller(target, model, self._sample)
        self.names = self.caller.names
        self.record: Record | None = None
        self.refusal: str | None = None
        self.findings: list[dict[str, Any]] = []
        self._untried = model.record and target.kind not in ("octave", "command")
        self._usual: Any = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "engine"}

    @cached_property
    def engine(self) -> "Engine":
        from gridgap.models.compiler.tapes.engine import Engine

        assert self.record
        return Engine(self.record.program)

    def compile(self, begin: Callable[[str], None] | None = None) -> None:
        """Record the function, if that has not been tried, and hold the record against it."""
        untried, self._untried, caller = self._untried, False, self.caller
        if not untried or caller.erratic:
            return
        from gridgap.models.function.recording.budget import MOST_SECONDS
        from gridgap.models.function.recording.record import Request, record

        if begin:
            begin("Recording the function")
        space = self._space
        ranges = zip(*space.bounds.astype(float).T.tolist(), space.whole.tolist(), strict=True)
        request = Request(
            dict(zip(space.variables, ranges, strict=True)), self._sample[:16], caller.key_names, self.names
        )
        try:
            found = caller.line.apply(record, (request,), 4 * MOST_SECONDS)
        except InputError as error:
            found = (
                f"while it was followed, {str(error).removeprefix(f'The function {caller.target.shown} ')}"
            )
        if isinstance(found, str):
            return self.drop(found)
        self.record, self.findings = found, found.findings
        if (self.engine.run(self._sample.T)[-1] != 0).mean() > 0.5:
            return self.drop(f"{found.why_beyond}, for most designs. Write that more plainly.")
        self._usual = np.median(
            np.abs(np.nan_to_num(self.table(self._sample), posinf=0.0, neginf=0.0)), axis=0
        )
        caller.table(self._sample[: max(int(CHECKING_S / caller.seconds_each), FEWEST_CHECKS)])
        if mismatch := self._mismatch(caller.memory.table()[0][:20_000]):
            self.drop(mismatch)

    def drop(self, reason: str) -> None:
        self.record, self.findings = None, []
        self.refusal = f"The function {self.caller.target.shown} is called, not compiled: {reason}"

    def _mismatch(self, designs: Floats) -> str | None:
        called, recorded = self.caller.table(designs), self.table(designs)
        for row, column in np.argwhere(~agree(recorded, called, self._usual))[:1]:
            return (
                f"at {self.caller.shown(designs[row])} it gives {self.names[column]} = {called[row, column]:.12g}, and "
                f"its record gives {recorded[row, column]:.12g}. It may keep a state between calls, or turn on "
                "the last digit of a sum: compare with a margin there."
            )
        return None

    def confirm(self, designs: Floats) -> None:
        """Before they are reported."""
        if self.record and (mismatch := self._mismatch(designs)):
            self.drop(mismatch)
            raise StartAgain(self.caller.target.shown, mismatch)

    def table(self, designs: Floats) -> Floats:
        """A row of scores for each design. Those on which the function raises are NaN."""
        if len(designs) >= WORTH_IT:
            self.compile()
        if not (self.record and len(designs)):
            return self.caller.table(designs)
        found = self.engine.run(designs.T)
        table = np.where(found[-2] != 0, np.nan, found[:-2]).T
        if (beyond := found[-1] != 0).any():
            table[beyond] = self.caller.table(designs[beyond])
        return table

    @cached_property
    def seconds_compiled(self) -> float:
        """For one design of a batch, on one core."""
        designs, times = np.resize(self._sample, (128, self._sample.shape[1])).T, []
        with thread_limit(1):
            for _ in range(2):
                began = time.perf_counter()
                self.engine.run(designs)
                times.append(time.perf_counter() - began)
        return min(times) / 128

    def report(self) -> dict[str, Any]:
        self.compile()
        each, record = self.caller.seconds_each, self.record
        how = f"It is called, at {1e3 * each:.3g} ms a design."
        if record:
            how = (
                f"It is compiled: {record.operations:,} operations were recorded in {record.seconds:.1f} s. In a "
                f"batch, a design takes {1e6 * self.seconds_compiled:.3g} µs on one core, against "
                f"{1e3 * each:.3g} ms a call: {each / self.seconds_compiled:,.0f} times as fast."
            )
        return {
            "compiled": bool(record),
            "seconds_a_call": each,
            "speed_up": each / self.seconds_compiled if record else None,
            "how": how,
            "findings": self.findings,
        }

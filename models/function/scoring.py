"""Where a function's scores come from: its trace, for as long as that agrees with it, and else calls."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gridgap.models.checks import Check
from gridgap.models.errors import InputError, StartAgain
from gridgap.models.function.agreement import Comparison, usual_sizes
from gridgap.models.function.caller import Caller
from gridgap.models.function.channel import Overdue
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.function.target import Target
from gridgap.models.function.watching import Unvisited
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Flags, Floats
from gridgap.models.problem import Problem
from gridgap.models.stopwatch import Stopwatch, duration
from gridgap.models.threads import thread_limit

if TYPE_CHECKING:
    from gridgap.models.codegen.block_engine import Engine
    from gridgap.models.function.scorer import Scorer
    from gridgap.models.function.trace import TracedFunction

#: A new trace is checked on as many designs as take this many seconds, and at least on `MIN_CHECKS`.
#: A proof is checked for as long again, or for as long as its witnesses need.
CHECKING_S, MIN_CHECKS = 0.75, 6
#: This many seeded designs are among those, and a proof needs this many from the boxes that it discarded.
SEEDED, MIN_DISCARDED = 48, 4
#: The tracer gets this many of them, to see how far a count or a `while` goes.
SEEDED_FOR_THE_TRACER = 16
#: A new trace is also held against this many of the designs that were called before it.
MAX_REMEMBERED = 20_000
#: Seconds for which designs are called a second time.
REPEATING_S = 0.2
#: A batch of this many designs is worth a trace.
WORTH_IT = 16
#: A trace that leaves more than this share of the seeded designs to the function saves too few calls to be kept.
MAX_LEFT = 0.5


class ScoreSource:
    """Problems that differ only in their limits share one. `refusal` says why a Python function has no trace."""

    def __init__(self, target: Target, model: FunctionSettings, space: Problem) -> None:
        self._space, self._sample = space, space.values(space.sample(SEEDED))
        self.caller = Caller(target, model, self._sample)
        self.names = self.caller.names
        self.trace: TracedFunction | None = None
        self.refusal: Notice | None = None
        self.findings: list[dict[str, Any]] = []
        self._untried = model.record and target.kind not in ("octave", "command")
        #: The seconds after which the time limit cut its trace off, if it did.
        self.cut_off_after_s: float | None = None
        #: One that a study has kept, for the same inputs. It is checked as a new one is.
        self.kept_trace: TracedFunction | None = None
        self._usual: Any = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_scorer"}

    @cached_property
    def _scorer(self) -> "Scorer":
        from gridgap.models.function.scorer import Scorer

        assert self.trace
        return Scorer(self.trace.program, self.trace.ties, len(self.names))

    @property
    def engine(self) -> "Engine":
        return self._scorer.engine

    def compile_within(self, allowed_s: float, begin: Callable[[str], None] | None) -> None:
        """`compile` under a time limit. A trace that was cut off before is tried again if there is now more time."""
        if self.cut_off_after_s is not None and allowed_s > self.cut_off_after_s:
            self._untried = True
            self.cut_off_after_s = None
            self.refusal = None
        self.compile(begin, allowed_s)

    def compile(self, begin: Callable[[str], None] | None = None, allowed_s: float = math.inf) -> None:
        """Trace the function, if that has not been tried, and hold the trace against it."""
        is_untried, self._untried = self._untried, False
        if not is_untried or self.caller.erratic:
            return
        if begin:
            begin("Tracing the function")
        watch = Stopwatch(allowed_s)
        kept, self.kept_trace = self.kept_trace, None
        if kept and not self._objection_to(kept, watch):
            return
        try:
            trace = self._new_trace(allowed_s)
        except Overdue:
            self.cut_off_after_s = allowed_s
            return self.drop(
                f"tracing it was cut off by the time limit, after {duration(allowed_s)}. With a longer "
                "--time-limit it is tried again."
            )
        if isinstance(trace, str):
            return self.drop(trace)
        if objection := self._objection_to(trace, watch):
            self.drop(objection)

    def _objection_to(self, trace: "TracedFunction", watch: Stopwatch) -> str | None:
        """Takes the trace into use, and says why it may not stay, if so."""
        self.trace, self.findings = trace, trace.findings
        vars(self).pop("_scorer", None)  # which ran an earlier one
        scores, left_to_the_function = self.by_the_trace(self._sample)
        if left_to_the_function.mean() > MAX_LEFT:
            why = trace.why_beyond or "a last digit or the type of a number decides what it does"
            return f"{why}, for most designs. Write that more plainly."
        self._usual = usual_sizes(scores)
        with watch:
            mismatch = self._first_mismatch(trace)
        if watch.interrupted:  # there is no result yet for a first Ctrl-C to keep
            raise KeyboardInterrupt
        return mismatch

    def _new_trace(self, allowed_s: float) -> "TracedFunction | str":
        """It is made where the function lives, which may be another process."""
        from gridgap.models.function.trace import TraceRequest, trace_function
        from gridgap.models.tracing.core.budget import MAX_SECONDS

        space, caller = self._space, self.caller
        ranges = zip(*space.bounds.astype(float).T.tolist(), space.whole.tolist(), strict=True)
        variables = dict(zip(space.variables, ranges, strict=True))
        sample = self._sample[:SEEDED_FOR_THE_TRACER]
        request = TraceRequest(
            variables, sample, caller.layout.places, self.names, space, space.values, may_skip=True
        )
        try:
            return caller.channel.apply(trace_function, (request,), 4 * MAX_SECONDS, allowed_s)
        except Overdue:
            raise
        except InputError as error:
            return f"while it was followed, {str(error).removeprefix(f'The function {caller.target.shown} ')}"

    def _first_mismatch(self, trace: "TracedFunction") -> str | None:
        """On the witnesses, on the designs that have been called already, and on as many more as there is time for."""
        needed, further = trace.witnesses.needed, trace.witnesses.further
        designs = np.vstack([needed, further[:SEEDED], self._sample, further[SEEDED:]])
        called_before = self.caller.memory.table()[0][:MAX_REMEMBERED]
        began = time.perf_counter()
        with self.caller.checking(MIN_CHECKS, lambda: False):
            mismatch = self._mismatch(designs[:MIN_CHECKS], trace.unvisited)
        mismatch = mismatch or self._mismatch(called_before, {})
        with self._while_it_is_quick(began):
            return mismatch or self._mismatch(designs[MIN_CHECKS:], trace.unvisited)

    def _while_it_is_quick(self, began: float) -> AbstractContextManager[None]:
        """No call is made that would end later than `CHECKING_S` after this time."""
        last_start = began + CHECKING_S - self.caller.seconds_each
        return self.caller.checking(0, lambda: time.perf_counter() > last_start)

    def drop(self, reason: str) -> None:
        self.trace, self.findings = None, []
        self._untried = False
        self.refusal = self._not_compiled(reason)

    def _not_compiled(self, reason: str) -> Notice:
        return Notice(
            f"The function {self.caller.target.shown} is called, not compiled: {reason}", Kind.NOT_COMPILED
        )

    @property
    def untraced(self) -> dict[str, str]:
        """The scores that its trace leaves out, each with the line and the reason."""
        return self.trace.untraced if self.trace else {}

    def traces(self, scores: Iterable[str]) -> bool:
        """Whether there is a trace that gives all these scores."""
        return bool(self.trace) and self.untraced.keys().isdisjoint(scores)

    def refusal_for(self, scores: Iterable[str]) -> Notice | None:
        """Why a problem that needs these scores must call the function."""
        for name in scores:
            if name in self.untraced:
                return self._not_compiled(f"{self.untraced[name]} The score {name} rests on that.")
        return self.refusal

    def _mismatch(self, designs: Floats, unvisited: Unvisited) -> str | None:
        """How the function differs from its trace, on those of the designs that there is time for."""
        had_time, called, stray_lines = self.caller.watched(designs, unvisited)
        designs = designs[had_time]
        if not len(designs):
            return None
        by_the_trace, left_to_the_function = self.by_the_trace(designs)
        called = np.where([name in self.untraced for name in self.names], np.nan, called)
        skipped = self.trace.skipped if self.trace else []
        comparison = Comparison(self.names, called, by_the_trace, left_to_the_function, stray_lines, skipped)
        return comparison.mismatch(self._usual, lambda row: self.caller.shown(designs[row]))

    def _hold_to_the_function(self, designs: Floats, unvisited: Unvisited) -> None:
        if mismatch := self._mismatch(designs, unvisited):
            self.drop(mismatch)
            raise StartAgain(self.caller.target.shown, mismatch)

    def confirm(self, designs: Floats) -> None:
        """Before they are reported."""
        self.caller.check_in_step()
        if self.trace:
            self._hold_to_the_function(designs, {})

    def check(
        self, best: Floats, neighbours: Floats, discarded: Floats, time_is_up: Callable[[], bool]
    ) -> Check:
        """Before a proof is reported. A mismatch drops the trace, and raises `StartAgain`.

        The witnesses and the first discarded designs are needed, and get all the time that the search has left.
        The others are called only if the function is quick.
        """
        assert self.trace
        witnesses, unvisited, caller = self.trace.witnesses, self.trace.unvisited, self.caller
        began = time.perf_counter()
        self._hold_to_the_function(best, unvisited)
        needed = np.vstack([witnesses.needed, discarded[:MIN_DISCARDED]])
        calls = int((~caller.was_called(needed, unvisited)).sum())
        with caller.checking(calls, lambda: time_is_up() and time.perf_counter() - began > 2 * CHECKING_S):
            self._hold_to_the_function(needed, unvisited)
        others = np.vstack([neighbours, discarded[MIN_DISCARDED:]])
        with self._while_it_is_quick(began):
            self._hold_to_the_function(others, unvisited)
        chosen = np.unique(np.vstack([best, needed, others, witnesses.further, self._sample]), axis=0)
        checked = chosen[caller.was_called(chosen, unvisited)]
        self._hold_to_the_function(checked, unvisited)  # of which some were called for another reason
        unchecked = ~caller.was_called(np.unique(np.vstack([best, needed]), axis=0), unvisited)
        check = witnesses.check("function", len(checked), int(unchecked.sum()))
        return replace(check, skipped=self.trace.skipped)

    def notice_a_change(self) -> None:
        """A function that was handed over shares its globals with the caller, who may have changed them since."""
        caller = self.caller
        if caller.target.kind == "object":
            witnesses = [self.trace.witnesses.needed, self.trace.witnesses.further] if self.trace else []
            designs = np.vstack([*witnesses, self._sample])
            affordable = int(REPEATING_S / caller.seconds_each)
            if len(called := designs[caller.was_called(designs, {})][:affordable]):
                caller.repeat(called)

    def by_the_trace(self, designs: Floats) -> tuple[Floats, Flags]:
        """The scores by the trace, and the designs for which it does not speak."""
        scores, left_to_the_function = self._scorer.run(designs.T + 0.0)  # a call never gets −0 either
        return scores.T, left_to_the_function

    def table(self, designs: Floats, needed: Iterable[str] | None = None) -> Floats:
        """A row of scores for each design. Those on which the function raises are NaN.

        If only some scores are `needed`, those of the others that are `untraced` may be NaN too.
        """
        if len(designs) >= WORTH_IT:
            self.compile()
        if not (self.traces(self.names if needed is None else needed) and len(designs)):
            return self.caller.table(designs)
        table, left_to_the_function = self.by_the_trace(designs)
        if left_to_the_function.any():
            table[left_to_the_function] = self.caller.table(designs[left_to_the_function])
        return table

    @cached_property
    def seconds_compiled(self) -> float:
        """For one design of a batch, on one core."""
        from gridgap.models.codegen.remembered_loops import remembering

        designs, times = np.resize(self._sample, (128, self._sample.shape[1])).T, []
        with thread_limit(1), remembering(None):
            for _ in range(2):
                began = time.perf_counter()
                self._scorer.run(designs)
                times.append(time.perf_counter() - began)
        return min(times) / 128

    def report(self, needed: Iterable[str] = ()) -> dict[str, Any]:
        """For a problem that needs these scores."""
        self.compile()
        each = self.caller.seconds_each
        trace = self.trace if self.traces(needed) else None
        how = f"It is called, at {1e3 * each:.3g} ms a design."
        if trace:
            how = (
                f"It is compiled: {trace.operations:,} operations were traced in {trace.seconds:.1f} s. In a "
                f"batch, a design takes {1e6 * self.seconds_compiled:.3g} µs on one core, against "
                f"{1e3 * each:.3g} ms a call: {each / self.seconds_compiled:,.0f} times as fast."
            )
            for name, why in trace.untraced.items():
                how += f" The score {name} comes from calls: {why}"
        return {
            "compiled": bool(trace),
            "seconds_a_call": each,
            "speed_up": each / self.seconds_compiled if trace else None,
            "how": how,
            "findings": self.findings,
        }

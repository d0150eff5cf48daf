"""The balance bound on the results of a trace, for a batch of boxes: the derived program, compiled and run."""

from collections.abc import Sequence

import numpy as np

from gridgap.models.bounds.balance.accounts import End, LastBlock
from gridgap.models.bounds.balance.box_program import BoxProgram, on_boxes
from gridgap.models.bounds.balance.linear_paths import PathCount
from gridgap.models.bounds.balance.step_bounds import StepBounds
from gridgap.models.bounds.balance.steps import LinearStep
from gridgap.models.bounds.balance.templates import Template, relations
from gridgap.models.bounds.balance.trials import BlockTrials, trials_of, with_bounds
from gridgap.models.bounds.balance.variables import Registers
from gridgap.models.codegen.block_engine import Engine, compiled_bytes
from gridgap.models.ir.program import Program
from gridgap.models.parameters import Flags, Floats
from gridgap.models.rewriting.registers import OnRegisters
from gridgap.models.rewriting.shares import sizes_of_shares


class BalanceBounds:
    """It serves as `TraceBounds` does, but has no affine underestimators."""

    def __init__(self, program: Program, accounts: LastBlock) -> None:
        self.program = program
        self._accounts = accounts
        self.engine = Engine(program)
        self.size_bytes = compiled_bytes(program) + accounts.bounds.size_bytes

    def lower_bounds(self, lows: Floats, highs: Floats) -> tuple[Floats, Flags]:
        """From corners as (inputs, boxes): the bounds, which may be −infinity, and where the function surely raises."""
        outputs = self.engine.run(np.vstack([lows, -highs]))
        ends, alarm = outputs[:-1], outputs[-1]
        holds = (alarm == 0) & np.isfinite(ends).all(axis=0)
        bounds, always_raises = self._accounts.lower_bounds(lows, highs, np.where(holds, ends, 0.0))
        return np.where(holds, bounds, -np.inf), always_raises & holds


class Balance:
    """A trace's steps as piecewise-linear maps, from which bounds can be derived for boxes of any kind.

    `asked` is as for `TraceBounds`. Deriving may raise `TooIntricate`.
    """

    def __init__(self, form: OnRegisters, asked: Sequence[tuple[int, int]]) -> None:
        self._form = form
        self._accounts = LastBlock(form, asked)
        self._registers = Registers.of(form, sizes_of_shares(form))
        count = PathCount()
        self.steps = [LinearStep(block, self._registers, count) for block in form.program.blocks[:-1]]

    @property
    def has_a_level(self) -> bool:
        """If no total rests on one, there is nothing to gain over bounds along paths."""
        return any(step.levels_behind(total) for step in self.steps for total in step.totals)

    def bounds_for(self, lows: Floats, highs: Floats) -> BalanceBounds:
        """They hold on any box, and are tightest on those like these, whose corners are (inputs, boxes)."""
        trials = trials_of(self._form, lows, highs)
        tight = self._of_totals(self._accounts.ends_that_matter(lows, highs, trials[-1]))
        templates = relations([step for step in self.steps if step.runs > 1], tight)
        first = self._derived(templates, trials)
        trials = with_bounds(trials, self._form, first.program, first.templates, np.vstack([lows, -highs]))
        return BalanceBounds(self._derived(templates, trials).program, self._accounts)

    def _derived(self, templates: list[Template], trials: list[BlockTrials]) -> BoxProgram:
        steps = [StepBounds(step, templates, trials[number]) for number, step in enumerate(self.steps)]
        return on_boxes(self._registers, steps, self._accounts.ends)

    def _of_totals(self, ends: list[End]) -> list[End]:
        """The ends of the loops' totals that these rest on. A last step, for one, hands a total to another register."""
        totals = {total for step in self.steps for total in step.totals}
        found = list(ends)
        for end in found:
            for step in self.steps:
                if end.register in step.written and end.register not in totals:
                    found += [source for source in _passed_on(step, end) if source not in found]
        return sorted(end for end in found if end.register in totals)


def _passed_on(step: LinearStep, end: End) -> list[End]:
    """The ends before a step that this end after it rests on, by the signs of their coefficients."""
    values = np.array([piece.values[0] for piece in step.map_of([end.register]).pieces])
    return [
        End(source, sign)
        for source in sorted(step.sources_of(end.register))
        for sign in (1, -1)
        if (sign * end.sign * values[:, step.variables.of_register(source)] > 0).any()
    ]

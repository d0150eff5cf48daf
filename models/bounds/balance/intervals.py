"""Between the templates' bounds and the intervals that bounds along paths work with, in both directions."""

from gridgap.models.bounds.balance.templates import Template, alone
from gridgap.models.bounds.balance.variables import Registers, reads_of
from gridgap.models.bounds.paths.formulas import Enclosure, Formula, Formulas
from gridgap.models.bounds.paths.pieces import BlockPaths
from gridgap.models.bounds.paths.rounding import PRODUCT_MARGIN
from gridgap.models.ir.program import Block
from gridgap.models.rewriting.registers import registers_written

#: A size that is no larger than this divides nothing. Whatever has written the share has then raised the alarm.
SMALLEST_SIZE = 1e-60


def bound_of(f: Formulas, template: Template) -> Formula:
    """Reads the lower bound that is carried for a template."""
    return f.emit("read", template)


class RegisterIntervals(BlockPaths):
    """Gives the `enclosure` of any instruction of a block, from the bounds on the registers that it reads."""

    def __init__(self, block: Block, registers: Registers) -> None:
        super().__init__(block)
        self._enclosed: set[int] = set()
        self._registers = registers

    def _enclose_read(self, read: int, may_be_undefined: bool) -> Enclosure:
        """No register that has an end carried is undefined, or else the alarm is raised. See `failures`."""
        f = self.formulas
        register = int(self.block.reads[0, read])
        self._enclosed.add(register)
        return Enclosure(self.end(register, 1), f.sub(f.zero, self.end(register, -1)), f.false)

    def failures(self) -> list[Formula]:
        """The checks of the enclosures so far. They read an end of each register in those, so that it is carried."""
        f = self.formulas
        ends = (bound_of(f, alone(register, 1)) for register in sorted(self._enclosed))
        return [*self.checks.watch_failures(), *(f.negation(f.is_a_number(end)) for end in ends)]

    def end(self, register: int, sign: int) -> Formula:
        """A lower bound on sign × what a register holds. That of a share is that of its product, over its size."""
        f = self.formulas
        bound = bound_of(f, alone(register, sign))
        if register in self._registers.size_of:
            size = self._registers.size_of[register]
            ends = bound_of(f, alone(size, 1)), f.sub(f.zero, bound_of(f, alone(size, -1)))
            bound = f.smallest(f.div(bound, f.maximum(end, f.number(SMALLEST_SIZE))) for end in ends)
            bound = f.sub(bound, f.mul(f.number(PRODUCT_MARGIN), f.emit("abs", bound)))
        return self._within(reads_of(self.block)[register], sign, bound)

    def within_facts(self, template: Template, bound: Formula) -> Formula:
        """A template's bound after the step, tightened by what always holds of a register that stands alone in it."""
        if len(template) > 1:
            return bound
        [(register, sign)] = template
        return self._within(registers_written(self.block)[register], int(sign), bound)

    def _within(self, position: int, sign: int, bound: Formula) -> Formula:
        f = self.formulas
        facts = self.block.facts[position]
        if facts.whole:
            bound = f.sub(f.zero, f.emit("floor", f.sub(f.zero, bound)))
        return f.clamped(bound, -1, -min(sign * facts.low, sign * facts.high))

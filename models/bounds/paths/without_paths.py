"""Plain intervals alone, for the boxes on which paths give no bound.

The algebra of paths needs its values to be finite and defined, and gives a box up where they may not be. Plain
intervals need nothing of the kind: a quotient by what may be 0 is simply any number, and what it is then clipped to,
or added to, may still have a bound. So they say something of nearly every box, if seldom much.
"""

import math
from dataclasses import replace

from gridgap.models.bounds.paths.formulas import Enclosure
from gridgap.models.bounds.paths.pieces import BlockPaths
from gridgap.models.ir.program import Block, InstructionFacts


class BlockWithoutPaths(BlockPaths):
    """It follows no pieces, and so asks for no checks. Each value says for itself whether it may be NaN."""

    def __init__(self, block: Block, gives_results: bool) -> None:
        super().__init__(replace(block, facts=list(map(_cautious, block.facts))), gives_results)

    def enclosure(self, instruction: int) -> Enclosure:
        """A point at which a result is NaN needs no bound."""
        enclosure = self.plain.within_range(instruction, self.plain.of(instruction))
        return enclosure._replace(undefined=self.formulas.false) if self.gives_results else enclosure

    def follow_first(self, instruction: int) -> None:
        pass


def _cautious(facts: InstructionFacts) -> InstructionFacts:
    """The range of a quotient takes a divisor of 0 for +0. It may be −0, so no range that rests on one is used."""
    if facts.may_be_undefined:
        return facts._replace(low=-math.inf, high=math.inf)
    return facts._replace(may_be_undefined=True)

"""One block as piecewise-linear maps, from its variables to some of the registers that it writes."""

from collections.abc import Iterable

import numpy as np

from gridgap.models.bounds.balance.linear_paths import LinearMap, PathCount, linear_map
from gridgap.models.bounds.balance.variables import Registers, StepVariables, reads_of
from gridgap.models.ir.program import Block
from gridgap.models.parameters import Floats
from gridgap.models.rewriting.fusion import behind


class LinearStep:
    """A *total* is a register that the step only adds to. A *level* is any other that it carries, but for a count."""

    def __init__(self, block: Block, registers: Registers, count: PathCount) -> None:
        self._count = count
        self.variables = StepVariables(block, registers)
        self.block = self.variables.block
        self.written = self.variables.written
        self.totals = self.variables.totals
        self.runs = len(block.turns)
        self._maps: dict[tuple[int, ...], LinearMap] = {}

    def only_passes_on(self, register: int) -> bool:
        """Whether it is a total here, or a carried register that the step does not touch."""
        is_touched = register in self.written or register in reads_of(self.block)
        return register in self.totals or not (is_touched or self.variables.registers.is_fixed(register))

    def sources_of(self, register: int) -> set[int]:
        """The registers on which the next value of a register rests."""
        parts = behind(self.block, [self.written[register]])
        return {source for source, read in reads_of(self.block).items() if read in parts}

    def levels_behind(self, register: int) -> list[int]:
        """The levels on which the next value of a register rests."""
        carried = self.sources_of(register) & self.written.keys() - self.totals
        return sorted(level for level in carried if not self.block.facts[self.written[level]].whole)

    def group_of(self, registers: Iterable[int]) -> list[int]:
        """Those of them that the step writes, and with a total its levels, so that all its bounds share one map."""
        group = self.written.keys() & registers
        for total in group & self.totals:
            group.update(self.levels_behind(total))
        return sorted(group)

    def map_of(self, registers: list[int]) -> LinearMap:
        if tuple(registers) not in self._maps:
            outputs = [self.written[register] for register in registers]
            self._maps[tuple(registers)] = linear_map(self.variables, outputs, self._count)
        return self._maps[tuple(registers)]

    def row_of(self, terms: Iterable[tuple[int, float]]) -> Floats:
        """A sum of multiples of registers, as they are before the step."""
        variables = self.variables
        return variables.row({variables.of_register(register): value for register, value in terms})

    def in_fixed_registers(self, row: Floats) -> list[tuple[int, float]] | None:
        """A row as multiples of fixed registers, without its constant. None if it has any other variable."""
        terms = []
        for index in np.flatnonzero(row).tolist():
            kind, number = self.variables.listed[index]
            if kind == "register" and self.variables.registers.is_fixed(number):
                terms.append((number, float(row[index] / self.variables.units[index])))
            elif kind != "one":
                return None
        return sorted(terms)

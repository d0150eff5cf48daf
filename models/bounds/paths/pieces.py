"""The pieces of each instruction of a block: its value on each path that affects it.

This is symbolic execution, an instruction at a time. An instruction's pieces come from every consistent pair of its
operands' pieces, and a comparison splits each in two. Paths would multiply without end, so two things hold them back:

- Pieces with the same value, whose paths differ in one answer, are merged.
- Where there are still too many, an operand is *collapsed*: it is bounded by the hull of its pieces, and goes on as
  one new unknown. That forgets how it depends on the others, which is always sound.

Either way the paths of an instruction cover every input.
"""

from collections.abc import Iterator

from gridgap.models.bounds.paths import curves
from gridgap.models.bounds.paths.algebra import Algebra
from gridgap.models.bounds.paths.comparisons import CHOICES, Comparisons
from gridgap.models.bounds.paths.decisions import ALWAYS, Decisions, PathCondition
from gridgap.models.bounds.paths.facts import (
    is_looped,
    operands_of,
    operation_of,
    self_contained,
    still_needed,
)
from gridgap.models.bounds.paths.formulas import Enclosure, Formula, Formulas
from gridgap.models.bounds.paths.hulls import Hulls
from gridgap.models.bounds.paths.magnitudes import MagnitudeChecks
from gridgap.models.bounds.paths.multipliers import Multipliers
from gridgap.models.bounds.paths.parts import LOWER, UNDEFINED, UPPER
from gridgap.models.bounds.paths.plain_intervals import PlainIntervals
from gridgap.models.bounds.paths.polynomial_bounds import PolynomialBounds
from gridgap.models.bounds.paths.rounding import Rounding
from gridgap.models.bounds.paths.values import CurveCall, PathValue, PathValues, Piece
from gridgap.models.ir.program import LEAVES, Block
from gridgap.models.memory_cap import claim

#: Before they are merged, an instruction may have this many times the pieces that it may keep.
UNMERGED_ALLOWANCE = 3


def max_pieces(block: Block) -> int:
    """For one instruction. A long block in a loop gets few, since every piece is paid for in every step."""
    operations = sum(instruction.operation not in LEAVES for instruction in block.instructions)
    if operations > 20_000:
        return 1
    if not is_looped(block):
        return 160
    if operations <= 120:
        return 32
    if operations <= 250:
        return 8
    return 3


class BlockPaths:
    """Derives `formulas` for the bounds on a block's instructions. The last block of a program `gives_results`.

    The formulas read ("read", (k, part)) for a part of the block's k-th read.
    """

    # A subclass may do its algebra or its comparisons in another way.
    algebra_type: type[Algebra] = Algebra
    comparisons_type: type[Comparisons] = Comparisons
    decisions_type: type[Decisions] = Decisions

    def __init__(self, block: Block, gives_results: bool = False) -> None:
        self.block = block
        self.gives_results = gives_results
        self.max_pieces = max_pieces(block)
        #: The instructions for which an operand has had to be collapsed.
        self.too_many_at: list[int] = []
        self._self_contained = self_contained(block)
        self._pieces: dict[int, list[Piece]] = {}

        self.formulas = Formulas()
        self.bounds = PolynomialBounds(self.formulas)
        self.plain = PlainIntervals(block, self.formulas, self._enclose_leaf)
        self.values = PathValues(self.bounds, block.facts, self._within_the_plain_interval)
        self.checks = MagnitudeChecks(block, self.values, gives_results)
        self.decisions = self.decisions_type(self.bounds)
        self.multipliers = Multipliers(self.values, self.decisions)
        self._algebra = self.algebra_type(block, self.values, self.checks, self._enclose_curve)
        self._comparisons = self.comparisons_type(block, self.values, self.checks, self.decisions)
        self._hulls = Hulls(self.values, self.decisions, self.multipliers, self.checks)

    def enclosure(self, instruction: int) -> Enclosure:
        """Of one of the block's outputs."""
        pieces = self.pieces(instruction)
        hull = self._hulls.of_result if self.gives_results else self._hulls.of_intermediate
        return self._within_the_plain_interval(instruction, hull(pieces, instruction))

    def _within_the_plain_interval(self, instruction: int, enclosure: Enclosure) -> Enclosure:
        if enclosure.undefined == self.formulas.false and self._has_its_exact_range(instruction):
            return self.plain.within_range(instruction, enclosure)
        return self.plain.narrowed(instruction, enclosure)

    def _has_its_exact_range(self, instruction: int) -> bool:
        """Whether it is one polynomial in which no unknown appears twice, so that the plain interval can add nothing.

        A sum that has one sign does not count, since its plain interval has no margin at 0.
        """
        [(_, value), *other_pieces] = self._pieces[instruction]
        facts = self.block.facts[instruction]
        is_a_sum_of_one_sign = value.rounding is Rounding.ABSOLUTE and not facts.low < 0 < facts.high
        if other_pieces or value.caveats or is_a_sum_of_one_sign or self.values.may_be_extreme(value):
            return False
        factors = [unknown for monomial in value.polynomial for unknown, _ in monomial]
        varying = [unknown for unknown in factors if not self.formulas.unknowns[unknown].is_point]
        return len(varying) == len(set(varying))

    def part(self, output: int, part: int, enclosure: Enclosure) -> Formula:
        """The formula for one part of the slot that an output with this enclosure is written to."""
        return enclosure[part]

    def follow_first(self, instruction: int) -> None:
        """For a carried value. An unknown that its checks watch needs no more care for infinities."""
        self.pieces(instruction)

    def pieces(self, wanted: int) -> list[Piece]:
        """Only the instructions that the wanted one rests on are followed."""
        for instruction in still_needed(self.block, wanted, self._pieces):
            claim()
            self._pieces[instruction] = self._follow(instruction)
            if self._collapses_freely(instruction):
                self._collapse(instruction)
        return self._pieces[wanted]

    def _follow(self, instruction: int) -> list[Piece]:
        if operation_of(self.block, instruction) in LEAVES:
            return [Piece(ALWAYS, self._leaf(instruction))]
        while (pieces := self._pieces_if_few(instruction)) is None:
            self.too_many_at.append(instruction)
            for operand in self._operands_to_collapse(instruction):
                self._collapse(operand)
        return pieces

    # Leaves and curves.

    def _leaf(self, instruction: int) -> PathValue:
        operation, _, argument = self.block.instructions[instruction]
        if operation == "number":
            return self.values.number(argument)
        value = self.values.unknown("leaf", instruction, self._enclose_leaf(instruction))
        self.checks.note_leaf(value.identity, instruction)
        return value

    def _enclose_leaf(self, instruction: int) -> Enclosure:
        operation, _, argument = self.block.instructions[instruction]
        enclose = self._enclose_read if operation == "read" else self._enclose_column
        return enclose(argument, self.values.facts[instruction].may_be_undefined)

    def _enclose_read(self, read: int, may_be_undefined: bool) -> Enclosure:
        f = self.formulas
        lower, upper, undefined = (f.emit("read", (read, part)) for part in (LOWER, UPPER, UNDEFINED))
        return Enclosure(lower, upper, undefined if may_be_undefined else f.false)

    def _enclose_column(self, column: int, may_be_nan: bool) -> Enclosure:
        """A column has one number for each run, which is the same throughout a box."""
        f = self.formulas
        number = f.emit("column", column)
        is_defined = f.is_a_number(number) if may_be_nan else f.true
        point = f.where(is_defined, number, f.zero)
        return Enclosure(point, point, f.negation(is_defined))

    def _enclose_curve(self, call: CurveCall) -> Enclosure:
        operands = [self.formulas.unknowns[unknown] for unknown in call.operands]
        return curves.enclose(self.formulas, call.operation, operands)

    # Operations.

    def _all_pieces(self, instruction: int) -> Iterator[Piece]:
        operation = operation_of(self.block, instruction)
        if operation == "where":
            yield from self._pieces_of_where(instruction)
            return
        for path, operands in self._operand_values(instruction):
            if operation in CHOICES:
                yield from self._comparisons.choose(instruction, path, operands)
            elif operation == "near":
                yield Piece(path, self.values.inexact(operands[0]))
            else:
                yield Piece(path, self._algebra.apply(instruction, operands))

    def _pieces_of_where(self, instruction: int) -> Iterator[Piece]:
        """A path takes on the caveats of the condition and of the chosen branch, but not those of the other."""
        condition, then, otherwise = operands_of(self.block, instruction)
        for path, test in self._pieces[condition]:
            for fork in self._comparisons.compare(path, self.values.number(0.0), "lt", test):
                for piece in self._pieces_along(fork.path, then if fork.answer else otherwise):
                    yield Piece(piece.path, piece.value.with_more_caveats(test.caveats))

    def _operand_values(self, instruction: int) -> Iterator[tuple[PathCondition, tuple[PathValue, ...]]]:
        """Each path on which the one or two operands have a single value each, with those values."""
        first, *others = operands_of(self.block, instruction)
        for path, a in self._pieces[first]:
            if others:
                for joined_path, b in self._pieces_along(path, others[0]):
                    yield joined_path, (a, b)
            else:
                yield path, (a,)

    def _pieces_along(self, path: PathCondition, instruction: int) -> Iterator[Piece]:
        """Those of its pieces that are consistent with a path, each narrowed to that path."""
        for piece in self._pieces[instruction]:
            if not path.contradicts(piece.path):
                joined_path = path.joined(piece.path)
                if self.decisions.is_consistent(joined_path):
                    yield Piece(joined_path, piece.value)

    # Keeping the pieces few.

    def _pieces_if_few(self, instruction: int) -> list[Piece] | None:
        """None if there are too many, and an operand could have fewer."""
        can_collapse = any(len(self._pieces[operand]) > 1 for operand in operands_of(self.block, instruction))
        pieces = []
        for piece in self._all_pieces(instruction):
            pieces.append(piece)
            if can_collapse and len(pieces) > UNMERGED_ALLOWANCE * self.max_pieces:
                return None
        pieces = _merged(pieces)
        return None if can_collapse and len(pieces) > self.max_pieces else pieces

    def _operands_to_collapse(self, instruction: int) -> tuple[int, ...]:
        operands = operands_of(self.block, instruction)
        if operation_of(self.block, instruction) in ("add", "sub") and not is_looped(self.block):
            return operands  # outside a loop, the terms of a long sum seldom share a decision
        return (max(operands, key=lambda operand: len(self._pieces[operand])),)

    def _collapses_freely(self, instruction: int) -> bool:
        """Whether collapsing loses nothing, and saves work in every step of a loop."""
        if instruction not in self._self_contained or not is_looped(self.block):
            return False
        pieces = self._pieces[instruction]
        is_plain_product = len(pieces) == 1 and pieces[0].value.rounding <= Rounding.RELATIVE
        return not is_plain_product

    def _collapse(self, instruction: int) -> None:
        pieces = self._pieces[instruction]
        enclosure = self._within_the_plain_interval(
            instruction, self._hulls.of_intermediate(pieces, instruction)
        )
        self.plain.go_on_from(instruction, enclosure)
        value = self.values.unknown("collapsed", instruction, enclosure)
        self.checks.note_unconditional(value.identity)
        self.values.pieces_behind.setdefault(value.identity, pieces)
        self._pieces[instruction] = [Piece(ALWAYS, value)]


def _merged(pieces: list[Piece]) -> list[Piece]:
    """Two pieces with the same value, whose paths differ in one answer alone, are one."""
    by_identity: dict[int, list[Piece]] = {}
    for piece in pieces:
        _merge_into(by_identity.setdefault(piece.value.identity, []), piece)
    return [piece for alike in by_identity.values() for piece in alike]


def _merge_into(alike: list[Piece], piece: Piece) -> None:
    """The union of two pieces may in turn merge with a third."""
    for other in alike:
        union = piece.path.union(other.path)
        if union is not None:
            alike.remove(other)
            _merge_into(alike, Piece(union, piece.value.with_more_caveats(other.value.caveats)))
            return
    alike.append(piece)

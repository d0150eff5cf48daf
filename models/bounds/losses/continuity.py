"""Which of a block's tests make an output jump.

`a if a < b else b` is a minimum, and a box that leaves its test open loses little by that. `fuel + idle if running`
is not. The two are told apart by numbers: take two points at which the test has different answers, bisect between them
until they meet, and see whether the outputs have met too.
"""

import numpy as np

from gridgap.models.bounds.losses.observing import ObservedBlock, evaluate
from gridgap.models.ir.operations import COMPARISONS
from gridgap.models.ir.program import Instruction
from gridgap.models.parameters import Floats

#: For each test, so many pairs of points are bisected so many times.
PAIRS, BISECTIONS = 24, 30
#: An output jumps if more than this share of its difference between the two points is left.
LEFT_BY_A_JUMP = 1e-5


class Continuity:
    def __init__(self, observed: ObservedBlock) -> None:
        instructions = observed.block.instructions
        self._instructions = instructions
        self._outputs = observed.block.outputs
        self._leaves = [leaf for leaf in dict.fromkeys(instructions) if leaf.operation in ("read", "column")]
        self._points = np.array(
            [observed.values(instructions.index(leaf)).ravel() for leaf in self._leaves]
        )  # as (leaves, points)
        self._observed = observed
        self._jumps: dict[int, bool] = {}

    def jumps_at(self, test: int) -> bool:
        """If no two points answer it differently, it counts as a jump."""
        if test not in self._jumps:
            answers = self._observed.values(test).ravel() != 0
            self._jumps[test] = answers.all() or not answers.any() or self._some_pair_jumps(test, answers)
        return self._jumps[test]

    def _some_pair_jumps(self, test: int, answers: np.ndarray) -> bool:
        rng = np.random.default_rng(0)
        holding = self._points[:, rng.choice(np.flatnonzero(answers), PAIRS)]
        failing = self._points[:, rng.choice(np.flatnonzero(~answers), PAIRS)]
        at_first = np.abs(self._at(holding, self._outputs) - self._at(failing, self._outputs))
        for _ in range(BISECTIONS):
            middle = (holding + failing) / 2
            holds = self._at(middle, [test])[0] != 0
            holding, failing = np.where(holds, middle, holding), np.where(holds, failing, middle)
        left = np.abs(self._at(holding, self._outputs) - self._at(failing, self._outputs))
        return bool((left > LEFT_BY_A_JUMP * at_first.max(axis=1, keepdims=True)).any())

    def _at(self, points: Floats, wanted: list[int]) -> Floats:
        by_leaf = dict(zip(self._leaves, points, strict=True))

        def leaf(instruction: Instruction) -> Floats:
            return by_leaf[instruction] if instruction in by_leaf else np.full(PAIRS, instruction.argument)

        known: dict[int, Floats] = {}
        return np.array([evaluate(self._instructions, position, known, leaf) for position in wanted])


def comparisons_in(instructions: list[Instruction], test: int) -> list[int]:
    """Those that a test joins with `and`, `or` and `not`."""
    found, waiting = [], [test]
    for position in waiting:
        operation, operands, _ = instructions[position]
        if operation in COMPARISONS:
            found.append(position)
        elif operation in ("where", "min", "max", "mul"):
            waiting += [operand for operand in operands if operand not in waiting]
    return found

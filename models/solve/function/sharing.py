"""What the solves of a study's functions share: the results of their long loops, and the derivation of their bounds.

Who shares with whom follows from the list of problems alone. What a process happens to remember saves it time, and
changes no bound and no score. So it does not matter which worker solves which problem.
"""

from collections import Counter, OrderedDict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from gridgap.models.codegen.remembered_loops import LoopMemory, remembering
from gridgap.models.ir.lifting import lifted, numbers_in, shape_of
from gridgap.models.ir.program import Program
from gridgap.models.ir.splitting import split_after_loops
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.search.scales import is_wide
from gridgap.models.solve.function.family_bounds import FamilyBounds, Member
from gridgap.models.solve.function.problem import FunctionProblem

#: A family has at least so many members, since its bounds take longer to derive than one member's, and at most so many.
MIN_MEMBERS, MAX_MEMBERS = 3, 64
#: A number of one member is within this factor of the first member's, so that one margin for rounding suits them all.
MAX_FACTOR = 16.0
#: The bounds of the families that are not at work are kept for as long as they take no more than this.
IDLE_FAMILIES_BYTES = 50_000_000


def _are_alike(first: Floats, other: Floats) -> bool:
    """So a number that is 0 or infinite in one member is so in all, and each has one sign throughout."""
    with np.errstate(all="ignore"):
        factors = other / first
    is_same = first.view(np.int64) == other.view(np.int64)  # to the bit, since a NaN and −0 count too
    return bool((is_same | ((factors >= 1 / MAX_FACTOR) & (factors <= MAX_FACTOR))).all())


def _kind_of(problem: Problem, trace: Program) -> Hashable:
    """The trace's shape, and what decides the regions for which it is rewritten."""
    thresholds = {column: sides.tolist() for column, sides in problem.new_oracle(None).thresholds().items()}
    return shape_of(trace), repr((problem.spans, thresholds))


def _families(problems: Sequence[Problem], traces: dict[int, Program]) -> list[list[int]]:
    """Each as the indices of its members, which are of one kind.

    Continuous sizes need affine relaxations, and very wide ranges margins of their own. Neither is shared.
    """
    by_kind: dict[Hashable, list[list[int]]] = {}
    numbers = {index: numbers_in(trace) for index, trace in traces.items()}
    for index, trace in traces.items():
        problem = problems[index]
        if not problem.integral.all() or is_wide(problem).any():
            continue
        of_its_kind = by_kind.setdefault(_kind_of(problem, trace), [])
        for family in of_its_kind:
            if len(family) < MAX_MEMBERS and _are_alike(numbers[family[0]], numbers[index]):
                family.append(index)
                break
        else:
            of_its_kind.append([index])
    return [family for families in by_kind.values() for family in families if len(family) >= MIN_MEMBERS]


def _loops_of(trace: Program) -> bytes | None:
    halves = split_after_loops(trace)
    return halves.loops.digest() if halves else None


class Sharing:
    """For problems that have been prepared, within one process."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self._problems = problems
        self._traces = {
            index: problem.source.trace.program
            for index, problem in enumerate(problems)
            if isinstance(problem, FunctionProblem) and problem.source.trace and not problem.scores_by_calls
        }
        loops = {index: _loops_of(trace) for index, trace in self._traces.items()}
        users = Counter(loops.values())
        self._with_shared_loops = {index for index, digest in loops.items() if digest and users[digest] > 1}
        self._memory = LoopMemory()

        self._family_of = {index: family for family in _families(problems, self._traces) for index in family}
        #: By each family's first member, with the latest to be used last.
        self._bounds: OrderedDict[int, FamilyBounds] = OrderedDict()

    @contextmanager
    def solving(self, index: int) -> Iterator[None]:
        """While this problem is solved."""
        problem = self._problems[index]
        if index in self._family_of and not problem.scores_by_calls:
            family = self._family_of[index]
            problem.oracle().member = Member(self._bounds_of(family), family.index(index))
        with remembering(self._memory if index in self._with_shared_loops else None):
            yield

    def _bounds_of(self, family: list[int]) -> FamilyBounds:
        bounds = self._bounds.pop(family[0], None)
        while sum(idle.size_bytes for idle in self._bounds.values()) > IDLE_FAMILIES_BYTES:
            self._bounds.popitem(last=False)
        self._bounds[family[0]] = bounds or FamilyBounds(lifted([self._traces[index] for index in family]))
        return self._bounds[family[0]]

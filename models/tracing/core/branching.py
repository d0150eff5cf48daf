"""How an `if` is traced when its test depends on the design.

Both branches are followed, each from the same state. What a branch writes is noted and then undone. At last, each place
that either wrote gets a choice between the two values. So

    if net > 0:                         level = where(net > 0, level + net, level)
        level += net         becomes    lost = where(net > 0, lost, lost - net)
    else:
        lost -= net

and the trace goes on as one straight line, which is right for every design. A compiler calls this if-conversion.

The invariant: outside any branch, every name and object holds what it would hold for each design. Within a branch, it
does so for the designs that take the branch. The exceptions are the designs for which a branch raises an error, or does
something that the trace does not have. `caveats.py` keeps a condition for each of those.
"""

from collections.abc import Callable
from typing import Any

from gridgap.models.tracing.core.caveats import Caveats
from gridgap.models.tracing.core.coverage import Coverage
from gridgap.models.tracing.core.errors import MustUnroll, Raised
from gridgap.models.tracing.core.merging import BranchEnd, Merger
from gridgap.models.tracing.core.path import Branch, Path
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.undo_log import UndoLog
from gridgap.models.tracing.core.values import Traced, steps_where, truth


class Branching:
    """`is_the_codes_own` says of an error whether the user's code would surely raise it too."""

    def __init__(
        self,
        trace: Trace,
        log: UndoLog,
        path: Path,
        caveats: Caveats,
        coverage: Coverage,
        merger: Merger,
        is_the_codes_own: Callable[[Exception], bool],
    ) -> None:
        self._trace = trace
        self._log = log
        self._path = path
        self._caveats = caveats
        self._coverage = coverage
        self._merger = merger
        self._is_the_codes_own = is_the_codes_own

    def branch(self, test: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """Gives what the branch that a design takes gives."""
        test = truth(test)
        if isinstance(test, Traced):
            test = self._path.known.get(test.index, test)
        if not isinstance(test, Traced):
            return then() if test else otherwise()
        if test.index < 0 < test.time:
            return self._branch_by_step(test, then, otherwise)
        # A design takes the first branch whose condition holds, so the last one's is simply true.
        ends = [
            self.follow(test, [Branch(test, True)], then),
            self.follow(True, [Branch(test, False)], otherwise),
        ]
        return self._merger.join(ends)

    def _branch_by_step(self, test: Traced, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """In a rolled loop, a test on the step's own data. `specialising.py` takes the choices out again."""
        loop, holds = self._trace.loops[test.time], steps_where(test)
        if holds[loop.steps].all():
            return then()
        if not holds[loop.steps].any():
            return otherwise()
        with loop.only(holds):
            first = self.follow(test, [Branch(test, True)], then)
        with loop.only(~holds):
            second = self.follow(True, [Branch(test, False)], otherwise)
        if first is None or second is None:  # a step raises for all designs, which a handler may catch
            raise MustUnroll
        return self._merger.join([first, second])

    def follow(self, condition: Any, branches: list[Branch], run: Callable[[], Any]) -> BranchEnd | None:
        """Runs code for the designs that take these branches, and takes back its writes. None if it always raises."""
        log, path, coverage = self._log, self._path, self._coverage
        mark = len(log.entries)
        outer_known = path.known
        outer_depth = len(path.branches)
        outer_path = coverage.path

        log.open_branch()
        path.known = dict(outer_known)
        for branch in branches:
            path.branches.append(branch)
            path.known[branch.test.index] = branch.taken
            coverage.branch_off(branch)
        try:
            result = run()
            return BranchEnd(condition, result, log.changes_since(mark), log.fresh)
        except Raised:  # all the branches of an `if` within it raise, which is noted already
            return None
        except Exception as error:
            self._note_failure(error)
            return None
        finally:
            # What the branch itself has made is fresh. No other branch can see that, so it keeps its contents.
            log.undo(mark, but_for=log.fresh)
            log.close_branch()
            path.known = outer_known
            del path.branches[outer_depth:]
            coverage.path = outer_path

    def _note_failure(self, error: Exception) -> None:
        """The code's own error makes the designs that get here infeasible.

        Any other may be the tracer's doing. If a loop was traced only once, unrolling it may help. If not, these
        designs are beyond the trace: only the code itself can score them.
        """
        if self._is_the_codes_own(error):
            self._caveats.raises_if(True)
        elif self._trace.is_rolled:
            raise MustUnroll
        else:
            self._caveats.beyond_if(True, f"{getattr(error, 'place', '')}{type(error).__name__}: {error}")

"""The optima of a study's problems: many side by side on the workers, or one shared out among them.

The problems are solved in chains. Within a chain, each gets a warm start from the one before, which is what makes
the neighbouring points of a sweep cheap. A chain is one task, so its results do not depend on the number of workers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from gridgap.comparison.results.gaps import Benchmarks, reconcile
from gridgap.comparison.running.options import Options
from gridgap.comparison.running.parcel import Work
from gridgap.comparison.running.workers import Workers
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage import parts
from gridgap.comparison.storage.folder import Folder
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.search.parallel import Assignment, WorkDone, work_on
from gridgap.models.solution import Solution
from gridgap.models.solve.kinds import solver_for
from gridgap.models.solve.optima import Support

#: What a chain on a worker has, since no one watches its progress there.
UNWATCHED = Options()
#: An open MILP has no checkpoint, so it is solved afresh only if it now has this many times the seconds that it had.
MORE_TIME_TO_RETRY = 1.5


def _on_the_problem(work: Work, workload: Workload, task: Any) -> Any:
    return work(workload.problems[0], task)


@dataclass(frozen=True)
class ProofWorkers:
    """The workers, as one proof of the study's only problem sees them."""

    workers: Workers

    def size(self) -> int:
        return self.workers.size()

    def run(self, assignments: list[Assignment]) -> list[WorkDone]:
        return self.each(work_on, assignments)

    def each(self, work: Work, tasks: list[Any]) -> list[Any]:
        return self.workers.one_each(partial(_on_the_problem, work), tasks)

    @property
    def remote(self) -> bool:
        return bool(self.workers.scheduler)


def proof_support(
    dispatch: str, index: int, folder: Folder, pool: ProofWorkers | None, options: Options
) -> Support:
    """What the study lends to one proof: its workers, a checkpoint store, and those who watch the progress."""
    listener = partial(options.listen, dispatch) if options.listen else None
    checkpoints = parts.SavedBoxes(folder, index) if folder.path else None
    return Support(listener, pool, checkpoints, options.watch)


@dataclass(frozen=True)
class Chain:
    """Problems that are solved in turn."""

    #: By the index of each problem, and then by dispatch: the saved solutions that need no more work.
    settled: dict[int, dict[str, Solution]]
    checkpoint_folder: Folder


def solve_chain(
    workload: Workload, chain: Chain, pool: ProofWorkers | None = None, options: Options = UNWATCHED
) -> list[Benchmarks]:
    warm_start = WarmStart()
    results = []
    for index, settled in chain.settled.items():
        solver = solver_for(workload.problems[index], warm_start)
        solutions = dict(settled)
        for dispatch in workload.dispatches_of(index):
            if dispatch in settled:
                continue
            support = proof_support(dispatch, index, chain.checkpoint_folder, pool, options)
            solutions[dispatch] = solver.solve(
                dispatch, workload.time_limit, gap=workload.gap, support=support, **workload.exact
            )
        if len(workload.problems) > 1:
            workload.problems[index].forget_oracles()
        # Ctrl-C ends a lone proof with its best design so far, but a study of many problems altogether.
        if len(workload.problems) > 1 and any(solution.interrupted for solution in solutions.values()):
            raise KeyboardInterrupt
        results.append(Benchmarks(*reconcile(solutions.get("foresight"), solutions.get("rule"))))
    return results


def _is_settled(solution: Solution, time_limit: float | None) -> bool:
    """An open proof under the rule goes on from its checkpoint. One with foresight starts again, given more time."""
    if not solution.is_open:
        return True
    return solution.dispatch != "rule" and (time_limit or 0) < MORE_TIME_TO_RETRY * solution.seconds


def _settled_solutions(folder: Folder, index: int, time_limit: float | None) -> dict[str, Solution]:
    saved = parts.load_optima(folder, index)
    if saved is None:
        return {}
    return {solution.dispatch: solution for solution in saved.solutions if _is_settled(solution, time_limit)}


def _unfinished_chains(
    settled: list[dict[str, Solution]], finished: set[int], length: int, checkpoint_folder: Folder
) -> list[Chain]:
    """A finished problem in an unfinished chain is solved again, so that the next gets the same warm start."""
    chains = []
    for start in range(0, len(settled), length):
        indices = range(start, min(start + length, len(settled)))
        if not finished.issuperset(indices):
            kept = {index: {} if index in finished else settled[index] for index in indices}
            chains.append(Chain(kept, checkpoint_folder))
    return chains


def _solve_chains(
    workers: Workers, chains: list[Chain], options: Options
) -> Iterator[tuple[Chain, list[Benchmarks]]]:
    """A study's only problem is led from this process, which shares its boxes out. Many go to the workers whole."""
    workload = workers.workload
    is_alone = len(workload.problems) == 1
    if not is_alone and not workers.is_here(chains):
        return workers.map(solve_chain, chains)
    pool = ProofWorkers(workers) if is_alone and workers.spreads else None
    return ((chain, solve_chain(workload, chain, pool, options)) for chain in chains)


def solve_all(
    workers: Workers, folder: Folder, options: Options, chain_length: int, with_schedules: bool
) -> list[Benchmarks]:
    """The optima of every problem: from the folder where it has them, and else solved and saved there."""
    workload = workers.workload
    total = len(workload.problems)
    settled = [_settled_solutions(folder, index, workload.time_limit) for index in range(total)]
    optima = {
        index: Benchmarks(solutions.get("foresight"), solutions.get("rule"))
        for index, solutions in enumerate(settled)
        if len(solutions) == len(workload.dispatches_of(index))
    }
    # A cluster's workers may not see the folder.
    checkpoint_folder = Folder(None) if options.scheduler and total > 1 else folder
    chains = _unfinished_chains(settled, set(optima), chain_length, checkpoint_folder)

    options.watch("Proving the optima", len(optima), total)
    for chain, results in _solve_chains(workers, chains, options):
        for index, benchmarks in zip(chain.settled, results, strict=True):
            if index not in optima:
                optima[index] = benchmarks
                parts.save_optima(folder, index, benchmarks, with_schedules)
        options.watch("Proving the optima", len(optima), total)
    return [optima[index] for index in range(total)]

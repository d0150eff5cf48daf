"""The optima of a study's problems: many side by side on the workers, or one shared out among them.

The problems are solved in chains. Within a chain, each gets a warm start from the one before, which is what makes
the neighbouring points of a sweep cheap. A chain is one task, so its results do not depend on the number of workers.

A function with other parameters begins another chain. It needs no warm start, and may go to any worker. What it has in
common with other problems, each process works out once: see `models/solve/function/sharing.py`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from gridgap.comparison.results.gaps import Benchmarks, reconcile
from gridgap.comparison.running.options import Options
from gridgap.comparison.running.parcel import Work
from gridgap.comparison.running.workers import Workers
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage import parts
from gridgap.comparison.storage.parts import BoxesFile, SavedBoxes
from gridgap.comparison.storage.request import key_of
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.models.milp.warm_start import WarmStart
from gridgap.models.problem import Problem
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


def saved_boxes(file: BoxesFile | None, problem: Problem, earlier_seconds: float) -> SavedBoxes | None:
    return SavedBoxes(file, problem, earlier_seconds) if file else None


def proof_support(
    dispatch: str, boxes: SavedBoxes | None, pool: ProofWorkers | None, options: Options
) -> Support:
    """What the study lends to one proof: its workers, a checkpoint store, and those who watch the progress."""
    listener = partial(options.listen, dispatch) if options.listen else None
    return Support(listener, pool, boxes, options.watch)


class Link(NamedTuple):
    """One problem of a chain."""

    position: int  # in the study
    settled: dict[str, Solution]  # by dispatch: the saved solutions that need no more work
    boxes: BoxesFile | None
    earlier_seconds: float  # that an open proof under the rule has had


@dataclass(frozen=True, eq=False)
class Chain:
    """Problems that are solved in turn. `key` is that of them all, if they are several."""

    links: list[Link]
    key: str | None


def solve_chain(
    workload: Workload, chain: Chain, pool: ProofWorkers | None = None, options: Options = UNWATCHED
) -> list[Benchmarks]:
    warm_start = WarmStart()
    results = []
    for index, settled, boxes_file, earlier_seconds in chain.links:
        solver = solver_for(workload.problems[index], warm_start)
        solutions = dict(settled)
        for dispatch in workload.dispatches_of(index):
            if dispatch in settled:
                continue
            boxes = saved_boxes(boxes_file, workload.problems[index], earlier_seconds)
            support = proof_support(dispatch, boxes, pool, options)
            with workload.sharing(index):
                solution = solver.solve(
                    dispatch, workload.time_limit, gap=workload.gap, support=support, **workload.exact
                )
            if dispatch == "rule":  # which has gone on from its earlier legs
                earlier_seconds = boxes.earlier_seconds if boxes else earlier_seconds
                solution = replace(solution, seconds=earlier_seconds + solution.seconds)
            solutions[dispatch] = solution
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


def _link(saved: SavedStudy, index: int, time_limit: float | None, sees_the_folder: bool) -> Link:
    optima = parts.load_optima(saved, index) or Benchmarks(None, None)
    settled = {
        solution.dispatch: solution for solution in optima.solutions if _is_settled(solution, time_limit)
    }
    boxes = BoxesFile.of(saved, index) if sees_the_folder else None
    return Link(index, settled, boxes, optima.rule.seconds if optima.rule else 0.0)


def _in_chains(workload: Workload, links: list[Link], length: int) -> Iterator[list[Link]]:
    for _, group in groupby(links, key=lambda link: workload.function_of(link.position)):
        neighbours = list(group)
        for start in range(0, len(neighbours), length):
            yield neighbours[start : start + length]


def _unfinished_chains(saved: SavedStudy, in_chains: Iterable[list[Link]], finished: set[int]) -> list[Chain]:
    """Where a kill came between the savings of one chain, it is solved again whole, for the same warm starts.

    A problem that was finished in another chain, before the study grew, is left out.
    """
    chains = []
    for members in in_chains:
        if all(link.position in finished for link in members):
            continue
        key = (
            key_of([saved.index.optima(link.position).key for link in members]) if len(members) > 1 else None
        )
        kept = []
        for link in members:
            if link.position not in finished:
                kept.append(link)
            elif parts.chain_of(saved, link.position) == key:
                kept.append(link._replace(settled={}))
        chains.append(Chain(kept, key))
    return chains


def _solve_chains(
    workers: Workers, chains: list[Chain], options: Options
) -> Iterator[tuple[Chain, list[Benchmarks]]]:
    """A study's only problem is led from this process, which shares its boxes out. Many go to the workers whole."""
    workload = workers.workload
    is_alone = len(workload.problems) == 1
    if not is_alone and not workers.is_here(chains):
        return workers.map(solve_chain, chains)
    # Runs have the spare cores already, and so have the calls of a function that is not traced.
    cores_are_taken = any(workload.methods) or workload.scores_by_calls
    if workers.uses_spare_cores and len(chains) > 1 and not cores_are_taken:
        # A proof takes about as long as its trace, at least, and the first is this process's anyway.
        later = [link for chain in chains[1:] for link in chain.links]
        least_s = sum(workload.problems[link.position].tracing_s for link in later)
        return workers.share(partial(solve_chain, options=options), solve_chain, chains, least_s)
    pool = ProofWorkers(workers) if is_alone and workers.spreads else None
    return ((chain, solve_chain(workload, chain, pool, options)) for chain in chains)


def solve_all(
    workers: Workers, saved: SavedStudy, options: Options, chain_length: int, with_schedules: bool
) -> list[Benchmarks]:
    """The optima of every problem: from the folder where it has them, and else solved and saved there."""
    workload = workers.workload
    total = len(workload.problems)
    sees_the_folder = total == 1 or not options.scheduler  # which a cluster's workers may not
    links = [_link(saved, index, workload.time_limit, sees_the_folder) for index in range(total)]
    optima = {
        link.position: Benchmarks(link.settled.get("foresight"), link.settled.get("rule"))
        for link in links
        if len(link.settled) == len(workload.dispatches_of(link.position))
    }
    chains = _unfinished_chains(saved, _in_chains(workload, links, chain_length), set(optima))

    options.watch("Proving the optima", len(optima), total)
    for chain, results in _solve_chains(workers, chains, options):
        for link, benchmarks in zip(chain.links, results, strict=True):
            if link.position not in optima:
                optima[link.position] = benchmarks
                parts.save_optima(saved, link.position, benchmarks, with_schedules, chain.key)
        options.watch("Proving the optima", len(optima), total)
    return [optima[index] for index in range(total)]

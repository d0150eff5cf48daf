"""Where tasks run: in this process, on local cores, or on a Dask cluster. Results do not depend on which."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple, Self

from gridgap.comparison.running.dask_cluster import DaskCluster
from gridgap.comparison.running.local_processes import LocalProcesses
from gridgap.comparison.running.parcel import Work
from gridgap.comparison.running.spare_cores import SpareCores
from gridgap.comparison.running.workload import Workload
from gridgap.models.errors import InputError
from gridgap.models.user_code.inputs import News

#: No method spends less on an evaluation, so this tells before any run is timed that the runs will be long.
MIN_EVALUATION_S = 1e-5


class _Reply(NamedTuple):
    result: Any
    news: dict[int, News]  # by the place of the inputs in the workload


def _with_news(work: Work, workload: Workload, task: Any) -> _Reply:
    """Each reply has all that its worker has learnt, since replies may be taken in any order."""
    result = work(workload, task)
    return _Reply(
        result, {place: news for place, inputs in enumerate(workload.inputs) if (news := inputs.news)}
    )


class Workers:
    """Runs `work(workload, task)`. The workload is sent to each worker once, and workers start only when needed.

    With a `count` of None there are no workers to lead, and this process shares its tasks with its spare cores.
    """

    _pool: LocalProcesses | DaskCluster

    def __init__(self, workload: Workload, count: int | None = 1, scheduler: str | None = None) -> None:
        if scheduler and count not in (1, None):
            raise InputError("Give either a number of workers or a scheduler, not both.")
        self.workload = workload
        self.count = count or 1
        self.uses_spare_cores = count is None and not scheduler
        self._begun: dict[Work, SpareCores] = {}
        self.scheduler = scheduler
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self.scheduler:
            self._pool = DaskCluster(self.workload, self.scheduler, self._cleanup)
        else:
            self._pool = LocalProcesses(self.workload, self.count, self._cleanup)
        return self

    def __exit__(self, *ending: Any) -> None:
        self._cleanup.__exit__(*ending)

    def is_here(self, tasks: Sequence[Any]) -> bool:
        """Whether `map` would run these tasks in this process."""
        return not self.scheduler and (self.count == 1 or len(tasks) <= 1)

    @property
    def spreads(self) -> bool:
        """Whether there are other processes to give work to."""
        return bool(self.scheduler) or self.count > 1

    def size(self) -> int:
        """How many tasks can run at once just now."""
        return self._pool.size()

    def one_each(self, work: Work, tasks: Sequence[Any]) -> list[Any]:
        """The results of about as many tasks as there are workers. Those of a lost worker are run again."""
        return list(map(self._heard, self._pool.one_each(partial(_with_news, work), tasks)))

    def begin(self, work: Work, tasks: Sequence[Any]) -> None:
        """Let the spare cores get on with these runs, of which `map` will ask for some or all."""
        workload = self.workload
        # Calls that a proof makes are remembered, so runs that need calls are cheaper after it.
        least_s = 0.0 if workload.scores_by_calls else len(tasks) * workload.budget * MIN_EVALUATION_S
        with_news = partial(_with_news, work)
        self._begun[work] = SpareCores(workload, work, with_news, self._heard, tasks, self._cleanup, least_s)

    def share(
        self, work_here: Work, work: Work, tasks: Sequence[Any], least_s: float
    ) -> Iterator[tuple[Any, Any]]:
        """As `map`, by this process and the spare cores as equals. The tasks take at least so many seconds in all."""
        with_news = partial(_with_news, work)
        cores = SpareCores(
            self.workload, work_here, with_news, self._heard, tasks, self._cleanup, least_s, give_way=False
        )
        return cores.results(tasks)

    def map(self, work: Work, tasks: Sequence[Any]) -> Iterator[tuple[Any, Any]]:
        """Each task with its result, as it ends."""
        if work in self._begun:
            return self._begun.pop(work).results(tasks)
        if self.is_here(tasks):
            return ((task, work(self.workload, task)) for task in tasks)
        return (
            (task, self._heard(reply)) for task, reply in self._pool.map(partial(_with_news, work), tasks)
        )

    def _heard(self, reply: _Reply) -> Any:
        """A worker's result counts only if the files that it read are those that the others have read."""
        for place, news in reply.news.items():
            self.workload.inputs[place].hear(news)
            self.workload.inputs[place].refuse_a_mixture()
        return reply.result

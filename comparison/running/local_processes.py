"""Workers that are processes on this machine."""

import os
import pickle
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from gridgap.comparison.running.parcel import Work, parcel_of
from gridgap.comparison.running.workload import Workload
from gridgap.models.errors import InputError
from gridgap.models.processes import follow

#: This many tasks for each process are handed over ahead of time, so that none waits for its next.
TASKS_AHEAD = 3
#: How often `one_each` runs its tasks again after a process has died.
RETRIES = 2
#: The processes fill the cores between them, so each keeps to one thread.
ONE_THREAD = {"GRIDGAP_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

#: In a worker's process, the workload with which it began.
_workload: Workload | None = None


class _WorkerDied(InputError):
    pass


def _begin(parcel: bytes, parent: int) -> None:
    """Ctrl-C is the parent's to handle. A worker ends when its parent does."""
    global _workload
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    follow(parent)
    _workload = pickle.loads(parcel)


def _do(work: Work, task: Any) -> Any:
    return work(_workload, task)


class LocalProcesses:
    """They start with the first task, and are shut down by `cleanup`, which kills them unless it is to wait."""

    def __init__(
        self, workload: Workload, count: int, cleanup: ExitStack, waits_at_the_end: bool = True
    ) -> None:
        self._waits_at_the_end = waits_at_the_end
        self._workload = workload
        self._count = count
        self._cleanup = cleanup
        self._executor: Any = None

    def size(self) -> int:
        return self._count

    def one_each(self, work: Work, tasks: Sequence[Any]) -> list[Any]:
        for _ in range(RETRIES):
            with suppress(_WorkerDied):
                return [result for _, result in self.map(work, tasks)]
        return [result for _, result in self.map(work, tasks)]

    def submit(self, work: Work, task: Any) -> Future:
        if self._executor is None:
            self._start()
        return self._executor.submit(_do, work, task)

    def map(self, work: Work, tasks: Sequence[Any]) -> Iterator[tuple[Any, Any]]:
        waiting = iter(tasks)
        running: dict[Future, Any] = {}
        try:
            while True:
                room = TASKS_AHEAD * self._count - len(running)
                for task in islice(waiting, room):
                    running[self.submit(work, task)] = task
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenExecutor:
            self._executor = None
            raise _WorkerDied(
                "A worker died, for lack of memory or inside a method. With --out, the same command resumes."
            ) from None

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        executor = ProcessPoolExecutor(
            self._count, initializer=_begin, initargs=(parcel_of(self._workload), os.getpid()), env=ONE_THREAD
        )
        self._cleanup.push(
            lambda failure, *_: executor.shutdown(kill_workers=bool(failure) or not self._waits_at_the_end)
        )
        self._executor = executor

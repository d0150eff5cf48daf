"""The cores that a study would leave idle, put to work on its tasks. The command line does this by default.

Where there are runs, this process proves the optima, as it would alone, and then takes runs like any other. The others
work at a low priority, so that a proof with a time limit loses nothing to them. A study of many optima and no runs,
such as a sweep, shares the optima out instead. Processes are started only if the work outlasts their start, and
whatever they cannot do is done here. So only the times depend on them.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, nullcontext, suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any, NamedTuple

import psutil

from gridgap.comparison.running.local_processes import LocalProcesses
from gridgap.comparison.running.parcel import Work
from gridgap.comparison.running.workload import Workload
from gridgap.models.errors import InputError
from gridgap.models.threads import thread_limit, usable_threads

#: Seconds of work that make up for the start of one more process.
WORTH_A_START_S = 3.0
#: A process is started only where the free memory would hold so many times what this one and its children hold.
MEMORY_MARGIN = 1.5
LOW_PRIORITY = psutil.BELOW_NORMAL_PRIORITY_CLASS if psutil.WINDOWS else 10


class _Outcome(NamedTuple):
    task: Any
    result: Any = None
    error: BaseException | None = None


def room_for_processes() -> int:
    """Beside this one: as many as there are other cores, and as fit in the free memory."""
    this = psutil.Process()
    held_bytes = 0
    for process in (this, *this.children(recursive=True)):
        with suppress(psutil.Error):  # it has just ended
            held_bytes += process.memory_info().rss
    fitting = psutil.virtual_memory().available / (MEMORY_MARGIN * held_bytes)
    return int(min(usable_threads() - 1, fitting))


def _get_ready(workload: Workload, gives_way: bool) -> None:
    if gives_way:
        with suppress(psutil.AccessDenied):  # its priority is lower already
            psutil.Process().nice(LOW_PRIORITY)
    workload.problems[0].warm_up()


class SpareCores:
    """Runs `work(workload, task)` for each task. `heard` turns what another process sends back into its result.

    The tasks are known to take `least_s` seconds in all. If the other processes `give_way`, they have a low priority.
    """

    def __init__(
        self,
        workload: Workload,
        work: Work,
        work_elsewhere: Work,
        heard: Callable[[Any], Any],
        tasks: Sequence[Any],
        cleanup: ExitStack,
        least_s: float,
        give_way: bool = True,
    ) -> None:
        self._workload = workload
        self._work = work
        self._work_elsewhere = work_elsewhere
        self._heard = heard
        self._cleanup = cleanup
        self._waiting = deque(tasks)
        self._unfinished = set(tasks)
        self._outcomes: SimpleQueue[_Outcome] = SimpleQueue()
        self._has_tried_to_start = False
        self._started = 0
        self._give_way = give_way
        self._start_if_worth(least_s)

    def results(self, wanted: Sequence[Any]) -> Iterator[tuple[Any, Any]]:
        """Each of these tasks with its result, as it ends. The others are given up."""
        self._waiting.extend(task for task in wanted if task not in self._unfinished)
        self._unfinished = set(wanted)
        done_here, seconds_here = 0, 0.0
        while self._unfinished:
            if self._outcomes.empty() and (task := self._take()) is not None:
                began = time.perf_counter()
                result = self._do_here(task)
                seconds = time.perf_counter() - began
                if done_here:
                    seconds_here += seconds
                    self._start_if_worth(len(self._waiting) * seconds_here / done_here)
                else:  # the first may have imported and compiled, as a process does at its start
                    self._start_if_worth(len(self._waiting) * (seconds - WORTH_A_START_S))
                done_here += 1
            else:
                task, reply, error = self._outcomes.get()
                if task not in self._unfinished:
                    continue
                if error and not isinstance(error, BrokenExecutor):
                    raise error
                result = self._do_here(task) if error else self._heard(reply)
            self._unfinished.remove(task)
            yield task, result

    def _take(self) -> Any:
        """The next task that is still wanted, or None. Any thread may call it."""
        with suppress(IndexError):
            while (task := self._waiting.popleft()) not in self._unfinished:
                pass
            return task
        return None

    def _do_here(self, task: Any) -> Any:
        with thread_limit(1) if self._started else nullcontext():
            return self._work(self._workload, task)

    def _start_if_worth(self, seconds_of_work: float) -> None:
        if self._has_tried_to_start or seconds_of_work < WORTH_A_START_S:
            return
        self._has_tried_to_start = True
        count = min(room_for_processes(), len(self._waiting) - 1)
        for _ in range(count):
            process = LocalProcesses(self._workload, 1, self._cleanup, waits_at_the_end=False)
            try:
                ready = process.submit(_get_ready, self._give_way)
            except InputError:  # the workload cannot be sent
                return
            self._started += 1
            Thread(target=self._feed, args=(process, ready), daemon=True).start()
        self._cleanup.callback(self._waiting.clear)

    def _feed(self, process: LocalProcesses, ready: Any) -> None:
        """On a thread of its own. A process gets no task until it is ready, so that nobody waits for its start."""
        if ready.exception():
            return
        while (task := self._take()) is not None:
            try:
                self._outcomes.put(_Outcome(task, process.submit(self._work_elsewhere, task).result()))
            except BaseException as error:
                return self._outcomes.put(_Outcome(task, error=error))

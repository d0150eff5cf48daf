"""Workers that belong to a Dask cluster."""

import hashlib
import logging
import pickle
import threading
import warnings
from asyncio import CancelledError
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError as FuturesCancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any

from gridgap.comparison.running.parcel import Work, parcel_of
from gridgap.comparison.running.workload import Workload
from gridgap.comparison.storage.installation import installation
from gridgap.models.errors import InconsistencyError, InputError, StartAgain
from gridgap.models.threads import thread_limit
from gridgap.models.user_code.input_kinds import described

#: How long a scheduler may take to answer.
CONNECT_S = 10
#: How long it may be without workers before the study stops.
WAIT_FOR_WORKERS_S = 120
#: When no task has ended for this long, the study looks whether any workers are left.
POLL_S = 2
#: The scheduler holds this many tasks for each thread, and at least the minimum, for workers that join later.
TASKS_FOR_A_THREAD = 4
MINIMUM_TASKS = 64

#: These fill with tracebacks when a scheduler is lost, of which the study tells in its own words.
_DASK_LOGS = ("distributed.client", "distributed.batched", "distributed.core", "tornado.application")

#: In a worker's process, the latest study's workload, by the digest of its parcel.
_workloads: dict[str, Workload] = {}
#: The heuristics' libraries keep global state, so the threads of one worker take turns.
_ONE_AT_A_TIME = threading.Lock()


def _check_inputs(workload: Workload) -> None:
    for inputs in workload.inputs:
        if inputs.are_binding and (differing := inputs.differing_here()):
            raise InputError(
                f"On a worker, {described(differing[0])} is not as your code was loaded with. "
                "Make it the same everywhere."
            )


def _open(parcel: bytes, digest: str, expected: str) -> Workload:
    if expected != installation():
        raise InputError(
            f"A worker has gridgap {installation()}, not {expected}. Install the same everywhere, and start "
            "the workers again."
        )
    if digest not in _workloads:
        _workloads.clear()
        try:
            workload = pickle.loads(parcel)
        except ImportError as error:
            raise InputError(
                f"A worker cannot load a method: {error}. Install what it imports there too."
            ) from None
        _check_inputs(workload)
        _workloads[digest] = workload
    return _workloads[digest]


def _do(work: Work, task: Any, parcel: bytes, digest: str, expected: str) -> Any:
    from distributed import get_worker

    with _ONE_AT_A_TIME, thread_limit(get_worker().state.nthreads):
        return work(_open(parcel, digest, expected), task)


def _connect(scheduler: str, cleanup: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install gridgap with its extra, as in pip install ".[cluster]".'
        ) from None
    for name in _DASK_LOGS:
        log = logging.getLogger(name)
        cleanup.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
    try:
        client = Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None

    def leave() -> None:
        with suppress(Exception, CancelledError):  # the scheduler may be gone, and the results are saved
            client.close()

    cleanup.callback(leave)
    return client


@contextmanager
def _talking_to_dask() -> Iterator[None]:
    """Dask tells of a lost scheduler by errors of many kinds, which depend on what it was doing just then."""
    try:
        yield
    except (InputError, InconsistencyError, StartAgain):
        raise
    except (Exception, CancelledError) as error:
        is_a_lost_link = isinstance(error, OSError | CancelledError | FuturesCancelledError)
        why = (
            "its scheduler or all its workers were lost"
            if is_a_lost_link
            else f"{type(error).__name__}: {error}"
        )
        raise InputError(
            f"The cluster could not finish the study: {why}. With --out, the same command resumes."
        ) from None


class DaskCluster:
    """It is connected to at once, and left by `cleanup`. Dask itself runs a lost worker's tasks again."""

    def __init__(self, workload: Workload, scheduler: str, cleanup: ExitStack) -> None:
        self._client = _connect(scheduler, cleanup)
        parcel = parcel_of(workload)
        self._digest = hashlib.sha256(parcel).hexdigest()
        with _talking_to_dask(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, not scattered data: the scheduler keeps it, and sends it again if its holder dies.
            self._parcel = self._client.submit(bytes, parcel, pure=False)

    def _threads_by_address(self) -> dict[str, int]:
        with _talking_to_dask():
            return self._client.nthreads()

    def size(self) -> int:
        return len(self._threads_by_address())

    def one_each(self, work: Work, tasks: Sequence[Any]) -> list[Any]:
        return [result for _, result in self.map(work, tasks, list(self._threads_by_address()))]

    def map(
        self, work: Work, tasks: Sequence[Any], addresses: Sequence[str] = ()
    ) -> Iterator[tuple[Any, Any]]:
        """The first tasks go to the workers at `addresses`, one each, as long as those workers live."""
        waiting = iter(tasks)
        preferred = iter(addresses)
        running: dict[Any, Any] = {}
        with _talking_to_dask():
            while True:
                threads = sum(self._threads_by_address().values())
                room = max(MINIMUM_TASKS, TASKS_FOR_A_THREAD * threads) - len(running)
                for task in islice(waiting, max(room, 0)):
                    running[self._submit(work, task, next(preferred, None))] = task
                if not running:
                    return
                for future in self._ended(list(running)):
                    yield running.pop(future), future.result()

    def _submit(self, work: Work, task: Any, address: str | None) -> Any:
        placement = {"workers": [address], "allow_other_workers": True} if address else {}
        return self._client.submit(
            _do, work, task, self._parcel, self._digest, installation(), pure=False, **placement
        )

    def _ended(self, futures: list[Any]) -> set[Any]:
        """Those that end within a short wait, which may be none."""
        import distributed

        try:
            with self._client.as_current():
                return distributed.wait(futures, timeout=POLL_S, return_when="FIRST_COMPLETED").done
        except TimeoutError:
            self._client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_S)
            return set()

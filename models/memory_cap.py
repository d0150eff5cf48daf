"""The cap on the memory of each process, and the share of it that each kind of work may take.

The cap is on top of what the user's own code and series hold. Python and the libraries take about 250 MB of it.
Tracing comes first, and gives its memory back. The rest then holds either the remembered calls, or the compiled
programs together with the search or a derivation of bounds.

What a search or a program takes is counted beforehand. What tracing and deriving take is mostly Python's objects,
which cannot be counted. So they run `within_share`, which measures the process, and `claim` each large piece first.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

MEMORY_CAP_BYTES = 2_000_000_000

#: The scores of the designs on which a function was called.
REMEMBERED_CALLS_BYTES = 300_000_000
#: Following a function, re-rolling its loops and seeking its witnesses.
TRACING_BYTES = 1_600_000_000
#: Deriving one program of bounds.
DERIVING_BYTES = 800_000_000
#: A compiled trace, with the tables that it was compiled from.
PROGRAM_BYTES = 300_000_000
#: Likewise, all the programs of bounds that one search has.
BOUNDS_BYTES = 350_000_000
#: What the long loops of a study's programs have given, for its other problems.
REMEMBERED_LOOPS_BYTES = 150_000_000
#: The values that a program holds while it runs, on all its threads.
RUNNING_BYTES = 100_000_000
#: The open boxes of a search. They are held up to four times over while they are sorted, dealt out or saved.
OPEN_BOXES_BYTES = 200_000_000
#: One array about a batch of boxes or designs. A step of the search holds a few dozen.
BATCH_BYTES = 16_000_000

BYTES_PER_NUMBER = 8

#: Measuring takes some 20 µs, so a claim of less than this is measured only...
_SMALL_CLAIM_BYTES = 4_000_000
#: ...if so many seconds have passed, in which a process can hardly grow by 50 MB.
_MEASURE_EVERY_S = 0.01


def rows_in_a_batch(numbers_per_row: int) -> int:
    """How many boxes or designs may be handled at once, if each takes so many numbers in the widest array."""
    return max(BATCH_BYTES // (BYTES_PER_NUMBER * numbers_per_row), 1)


def _resident_bytes() -> int:
    import psutil

    return psutil.Process().memory_info().rss


class _Share:
    def __init__(self, size_bytes: int, refusal: Callable[[], BaseException]) -> None:
        self._ceiling_bytes = _resident_bytes() + size_bytes
        self._refusal = refusal
        self._measure_at = 0.0

    def claim(self, more_bytes: float) -> None:
        now = time.perf_counter()
        if more_bytes < _SMALL_CLAIM_BYTES and now < self._measure_at:
            return
        self._measure_at = now + _MEASURE_EVERY_S
        if _resident_bytes() + more_bytes > self._ceiling_bytes:
            raise self._refusal()


_SHARE: ContextVar[_Share | None] = ContextVar("share", default=None)


@contextmanager
def within_share(size_bytes: int, refusal: Callable[[], BaseException]) -> Iterator[None]:
    """Meanwhile, a `claim` that would make the process larger by more than this raises the refusal."""
    token = _SHARE.set(_Share(size_bytes, refusal))
    try:
        yield
    finally:
        _SHARE.reset(token)


def claim(more_bytes: float = 0) -> None:
    """Before about so much is taken. With 0 it checks what has been taken, as work that grows bit by bit must."""
    if share := _SHARE.get():
        share.claim(more_bytes)


def megabytes(size_bytes: float) -> str:
    return f"{size_bytes / 1e6:,.0f} MB"

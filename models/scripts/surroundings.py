"""What a script finds around it: no screen, the same random numbers in every process, and no pool of processes."""

import os
import random
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from gridgap.models.scripts.import_hook import ImportHook

#: These would choose a screen, open a window, or wait for somebody to look.
_LEFT_OUT = (
    ("matplotlib", "use"),
    ("matplotlib.pyplot", "show"),
    ("matplotlib.pyplot", "pause"),
    ("matplotlib.pyplot", "waitforbuttonpress"),
    ("plotly.basedatatypes", "BaseFigure.show"),
    ("PIL.Image", "Image.show"),
    ("webbrowser", "open"),
)
#: The last words are sought among this many bytes.
_LAST_WORDS_BYTES = 300
_STDOUT = 1
_STDERR = 2


def _nothing(*_: Any, **__: Any) -> None:
    pass


def prepare(hook: ImportHook, seed: int) -> None:
    os.environ["MPLBACKEND"] = "Agg"
    for screen in ("DISPLAY", "WAYLAND_DISPLAY"):
        os.environ.pop(screen, None)
    for module, attribute in _LEFT_OUT:
        hook.replace(module, attribute, lambda _: _nothing)
    seed_what_is_unseeded(seed)


def seed_what_is_unseeded(seed: int) -> None:
    """NumPy's generators take a seed from `randbits` if they are given none."""
    random.seed(seed)
    np.random.seed(seed)
    np.random.bit_generator.randbits = random.Random(seed).getrandbits  # type: ignore[attr-defined]


class ScriptOutput:
    """Until the script is paused, what it prints joins its errors, in a file. One that gives up often says why."""

    def __init__(self) -> None:
        self._original = os.dup(_STDOUT)
        os.dup2(_STDERR, _STDOUT)

    def stop(self) -> None:
        os.dup2(self._original, _STDOUT)

    def last_words(self) -> str:
        for stream in (sys.__stdout__, sys.__stderr__):
            if stream and not stream.closed:
                stream.flush()
        size = os.lseek(_STDERR, 0, os.SEEK_END)
        os.lseek(_STDERR, max(size - _LAST_WORDS_BYTES, 0), os.SEEK_SET)
        lines = os.read(_STDERR, _LAST_WORDS_BYTES).decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else ""


def keep_pools_in_this_process(hook: ImportHook, is_wanted: Callable[[], bool]) -> None:
    """A call in another process could not be paused. So while that `is_wanted`, a pool of processes is one thread."""

    def pool(processes: Any = None, initializer: Any = None, initargs: Any = (), *_: Any, **__: Any) -> Any:
        from multiprocessing.pool import ThreadPool

        return ThreadPool(1, initializer, initargs)

    def executor(max_workers: Any = None, mp_context: Any = None, *start: Any, **named: Any) -> Any:
        named.pop("max_tasks_per_child", None)
        return ThreadPoolExecutor(1, "", *start, **named)

    def put_in_place(module: str, attribute: str, substitute: Callable[..., Any]) -> None:
        def either(real: Callable[..., Any]) -> Callable[..., Any]:
            return lambda *given, **named: (substitute if is_wanted() else real)(*given, **named)

        hook.replace(module, attribute, either)

    put_in_place("multiprocessing", "Pool", pool)
    put_in_place(
        "multiprocessing.context", "BaseContext.Pool", lambda _, *given, **named: pool(*given, **named)
    )
    put_in_place("concurrent.futures", "ProcessPoolExecutor", executor)
    os.environ["JOBLIB_MULTIPROCESSING"] = "0"

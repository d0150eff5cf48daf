"""What a script finds around it: no screen, the same random numbers in every process, and no pool of processes."""

import os
import random
import signal
import sys
import tempfile
from collections.abc import Callable
from typing import Any, NoReturn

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
    """Keeps what the script prints, until it is paused. A script that gives up often says why."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._streams = {stream.fileno(): os.dup(stream.fileno()) for stream in (sys.stdout, sys.stderr)}
        for descriptor in self._streams:
            os.dup2(self._file.fileno(), descriptor)

    def stop(self) -> None:
        for descriptor, original in self._streams.items():
            os.dup2(original, descriptor)

    def last_words(self) -> str:
        for stream in (sys.__stdout__, sys.__stderr__):
            if stream and not stream.closed:
                stream.flush()
        size = self._file.seek(0, os.SEEK_END)
        self._file.seek(max(size - _LAST_WORDS_BYTES, 0))
        lines = self._file.read().decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else ""


def keep_pools_in_this_process(hook: ImportHook, is_wanted: Callable[[], bool]) -> None:
    """A call in another process could not be paused. So a pool of processes becomes one thread."""

    def pool_in_a_thread(real: Any) -> Any:
        def make(
            context: Any, processes: Any = None, initializer: Any = None, initargs: Any = (), **more: Any
        ) -> Any:
            from multiprocessing.pool import ThreadPool

            if is_wanted():
                return ThreadPool(1, initializer, initargs)
            return real(context, processes, initializer, initargs, **more)

        return make

    hook.replace("multiprocessing.context", "BaseContext.Pool", pool_in_a_thread)


def end_for_a_call_elsewhere(script_process: int, place: str) -> NoReturn:
    os.kill(script_process, signal.SIGTERM)
    os._exit(1)

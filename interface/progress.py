"""Progress on standard error: a bar on a terminal, and a line now and then elsewhere."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from gridgap.comparison.output.text.numbers import percent, precise
from gridgap.models.stopwatch import duration

# Where there is no terminal, a line is printed this often, in seconds:
#: for a proof,
PROOF_EVERY_S = 2.0
#: for a search that has no bound yet,
SEARCH_EVERY_S = 10.0
#: and for a stage that counts its work, which also reports each quarter of it.
STAGE_EVERY_S = 30.0
#: A bound that is further off than this share of the best objective says nothing of it.
MAX_GAP_TO_SHOW = 1.0


def _proof_in_words(dispatch: str, best: float, bound: float) -> str:
    """Nothing is an optimum while its proof runs."""
    incumbent = f"best {precise(best)}" if math.isfinite(best) else "nothing feasible yet"
    if not math.isfinite(bound):
        return f"Searching: {incumbent}"
    proving = "Proving with foresight" if dispatch == "foresight" else "Proving"
    gap = (best - bound) / max(abs(best), 1e-3)
    if not math.isfinite(best):
        return f"{proving}: {incumbent}, bound {precise(bound)}"
    if gap > MAX_GAP_TO_SHOW:
        return f"{proving}: {incumbent}, no close bound yet"
    return f"{proving}: {incumbent}, bound {precise(bound)}, gap {percent(100 * gap)}%"


class _StageStart(NamedTuple):
    """When a stage was first heard of, and how much of it was done by then, as in a study that is resumed."""

    time_s: float
    done: int


class ProgressDisplay:
    """Its `watch` and `listen` are what a study's options take."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        self.on_terminal = console.is_terminal
        self.bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            disable=not self.on_terminal,
            redirect_stdout=False,
        )
        self._bar_ids: dict[str, TaskID] = {}
        self._starts: dict[str, _StageStart] = {}
        self._quarters_printed: set[tuple[str, int]] = set()
        self._last_line_s = time.monotonic()
        self._last_stage_line_s = self._last_line_s

    def _draw(self, name: str, text: str, done: int | None = None, total: int | None = None) -> None:
        if name not in self._bar_ids:
            self._bar_ids[name] = self.bars.add_task(text, total=None)
        self.bars.update(self._bar_ids[name], description=text, completed=done, total=total)

    def watch(self, stage: str, done: int, total: int) -> None:
        now_s = time.monotonic()
        start = self._starts.setdefault(stage, _StageStart(now_s, done))
        elapsed_s = now_s - start.time_s
        text = f"{stage}: {done:,} of {total:,}"
        if start.done < done < total and elapsed_s > 1:
            left_s = elapsed_s * (total - done) / (done - start.done)
            text += f", about {duration(max(left_s, 1))} left"
        self._draw(stage, text, done, total)
        if self.on_terminal:
            return
        quarter = (stage, 4 * done // max(total, 1))
        if quarter not in self._quarters_printed or now_s - self._last_stage_line_s > STAGE_EVERY_S:
            self._quarters_printed.add(quarter)
            self._last_line_s = now_s
            self._last_stage_line_s = now_s
            print(text, file=sys.stderr)

    def listen(self, dispatch: str, best: float, bound: float) -> None:
        text = _proof_in_words(dispatch, best, bound)
        self._draw("proof", text)
        every_s = PROOF_EVERY_S if math.isfinite(bound) else SEARCH_EVERY_S
        if not self.on_terminal and time.monotonic() - self._last_line_s > every_s:
            self._last_line_s = time.monotonic()
            print(text, file=sys.stderr)


@contextmanager
def progress() -> Iterator[ProgressDisplay]:
    display = ProgressDisplay()
    with display.bars if display.on_terminal else nullcontext():
        yield display

"""Follows a script line by line up to its first call, to learn which of its lines draw random numbers."""

import linecache
import sys
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any

from gridgap.models.scripts.original.orders import Line
from gridgap.models.scripts.original.seeding import Seeding
from gridgap.models.scripts.sources import Sources


class FirstDraws:
    """Only the first visit of a line counts. What is drawn until the next new line is put down to it.

    `before` hears of each new line, just before that runs.
    """

    def __init__(self, sources: Sources, seeding: Seeding, before: Callable[[Line], None]) -> None:
        self.lines: list[Line] = []
        self._sources = sources
        self._seeding = seeding
        self._before = before
        self._is_of_the_study: dict[CodeType, bool] = {}
        self._visited: set[tuple[str, int]] = set()
        self._latest: Line | None = None
        sys.settrace(self._on_call)

    def _on_call(self, frame: FrameType, *_: Any) -> Any:
        if frame.f_code not in self._is_of_the_study:
            self._is_of_the_study[frame.f_code] = self._sources.has(frame)
        return self._on_line if self._is_of_the_study[frame.f_code] else None

    def _on_line(self, frame: FrameType, event: str, _: Any) -> None:
        place = frame.f_code.co_filename, frame.f_lineno
        if event == "line" and place not in self._visited:
            self._visited.add(place)
            self._note_a_draw()
            self._latest = Line(*place)
            self._before(self._latest)

    def _note_a_draw(self) -> None:
        """What a library draws as it is imported is no part of a search."""
        has_drawn = self._seeding.has_drawn()
        if has_drawn and self._latest:
            is_import = linecache.getline(*self._latest).lstrip().startswith(("import ", "from "))
            if not is_import:
                self.lines.append(self._latest)

    def stop(self) -> None:
        sys.settrace(None)
        self._note_a_draw()
        self._latest = None

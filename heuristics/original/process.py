"""The process in which a script waits to search, seen from gridgap's side."""

import tempfile
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from gridgap.heuristics.original.any_design import AnyDesign
from gridgap.models.function.channel import ChildChannel
from gridgap.models.function.target import Target
from gridgap.models.scripts.original.orders import (
    Design,
    Line,
    MoveOn,
    Row,
    ScoresWanted,
    SeededOrder,
    Waiting,
)
from gridgap.models.scripts.original.rerun import RerunTarget


class ScriptProcess:
    """It is started again whenever it has ended, or has passed the line at which it is wanted."""

    def __init__(self, target: Target, limit_s: float, scoring: AnyDesign) -> None:
        self._target = {field.name: getattr(target, field.name) for field in fields(target)}
        self._limit_s = limit_s
        self._scoring = scoring
        self._channel: ChildChannel | None = None
        self.start: Line | None = None
        self._passed: set[Line | None] = set()
        #: The scores that the latest order has asked for.
        self.rows: dict[Design, Row] = {}

    def _open(self) -> ChildChannel:
        if not (self._channel and self._channel.open):
            self._channel = ChildChannel(RerunTarget(**self._target, start=self.start), self._limit_s)
            self._waiting: Waiting = self._channel.code
        return self._channel

    def close(self) -> None:
        if self._channel:
            self._channel.close()

    @property
    def waiting(self) -> Waiting:
        """What the script has done up to the place at which it waits."""
        self._open()
        return self._waiting

    def wait_at(self, line: Line | None) -> None:
        """None is the first call. A line is one of those that have drawn before that."""
        if line != self.start:
            if self.start is None or line in self._passed:
                self.close()
            self._passed.add(self.start)
            self.start = line
            if self._channel and self._channel.open:
                self._waiting = self._channel.reply(MoveOn(line), self._limit_s)

    def carry_out(self, order_with: Callable[..., SeededOrder]) -> Any:
        """The order is made with its scratch folder. The script's questions are answered until it is done."""
        channel = self._open()
        self.rows = {}
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            try:
                message = channel.reply(order_with(scratch=scratch), self._limit_s)
                while isinstance(message, ScoresWanted):
                    message = channel.reply(self._rows_for(message), self._limit_s)
            except BaseException:
                channel.close()  # it would be out of step
                raise
            if not self._waiting.can_fork:
                channel.close()
        return message

    def _rows_for(self, question: ScoresWanted) -> list[Row]:
        score = self._scoring.called if question.by_a_call else self._scoring.table
        rows = score(np.array(question.designs)).tolist()
        self.rows.update(zip(question.designs, rows, strict=True))
        return rows

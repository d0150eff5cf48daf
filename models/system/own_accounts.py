"""A user's own accounts, `f(units, totals)`: recorded once, and then scored and bounded like gridgap's."""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridgap.models.compiler.arithmetic import Quantity
from gridgap.models.compiler.graph import Node
from gridgap.models.compiler.intervals import HUGE
from gridgap.models.errors import InputError
from gridgap.models.function.answers import Stopped, answer_of
from gridgap.models.parameters import Floats


def arguments(names: Sequence[str], totals: Sequence[str], inputs: Any) -> list[dict[str, Any]]:
    return [
        dict(zip(names, inputs[: len(names)], strict=True)),
        dict(zip(totals, inputs[len(names) :], strict=True)),
    ]


def on_array(
    function: Callable[..., Any], names: Sequence[str], totals: Sequence[str], inputs: Floats
) -> Any:
    return function(*arguments(names, totals, inputs))


def answers(function: Callable[[Any], Any], inputs: Floats) -> list[Any]:
    """For each column of inputs, the scores by name, or why there are none. A bare number is the cost."""
    try:
        with redirect_stdout(sys.stderr), np.errstate(all="ignore"):
            found = [answer_of(function, own) for own in inputs.T]
    except Stopped as error:
        raise InputError(f"economics.function {error}.") from None
    return [{"cost": own[0]} if isinstance(own, dict) and list(own) == [0] else own for own in found]


@dataclass
class OwnAccounts:
    """Its inputs are the units and then `offered`, of which it reads `totals`. A saved one has no function.

    `linear` is what `linear_in` gives for the case as written.
    """

    name: str
    digest: str
    scores: list[str] = field(default_factory=list)
    totals: list[str] = field(default_factory=list)
    linear: dict[str, dict[str, float]] = field(default_factory=dict)
    offered: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    function: Any = None  # of one array
    program: Any = None  # its record, if it has one

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    def to_dict(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("name", "digest", "scores", "totals", "linear")}

    @cached_property
    def _engine(self) -> Any:
        from gridgap.models.compiler.tapes.engine import Engine

        return Engine(self.program)

    def linear_in(self, constants: Mapping[str, float]) -> dict[str, dict[str, float]]:
        """For each score that is linear: the weight of each total, of each "units.NAME", and of "1"."""
        if self.program is None:
            return self.linear
        names = [*(f"units.{own}" for own in self.units), *self.offered, "1"]
        *weights, failed, beyond = self.program.linear_results(
            {names.index(name): own for name, own in constants.items()}
        )
        return {
            score: {key: weight for key, weight in zip(names, own.tolist(), strict=True) if weight}
            for score, own in zip(self.scores, weights, strict=True)
            if own is not None and all(flag is not None and not flag.any() for flag in (failed, beyond))
        }

    def called(self, inputs: Floats) -> Floats:
        """As (scores, designs). Those on which it raises are NaN."""
        if self.function is None:
            raise InputError("A saved study runs no code, so it cannot score designs. Load its case instead.")
        rows = [
            [own.get(name, np.nan) if isinstance(own, dict) else np.nan for name in self.scores]
            for own in answers(self.function, inputs)
        ]
        return np.array(rows).reshape(-1, len(self.scores)).T

    def table(self, inputs: Floats) -> Floats:
        if self.program is None:
            return self.called(inputs)
        *found, failed, beyond = self._engine.run(inputs)
        table = np.where(failed != 0, np.nan, found)
        table[:, beyond != 0] = self.called(inputs[:, beyond != 0])
        return table

    def inputs(self, units: Sequence[Quantity], totals: Mapping[str, Quantity]) -> list[Quantity]:
        return [*units, *(totals[name] if name in self.totals else 0.0 for name in self.offered)]

    def scored(self, units: Sequence[Quantity], totals: Mapping[str, Quantity]) -> dict[str, Quantity]:
        inputs = self.inputs(units, totals)
        if graph := next((own.graph for own in (*inputs, *totals.values()) if isinstance(own, Node)), None):
            operands = tuple(map(graph.given, inputs))
            return {
                name: Node(graph, "outside", partial(self._bounding, k), operands, -np.inf, np.inf)
                for k, name in enumerate(self.scores)
            }
        table = self.table(np.array(np.broadcast_arrays(np.zeros(1), *inputs)[1:]).reshape(len(inputs), -1))
        return dict(zip(self.scores, table, strict=True))

    @cached_property
    def _boundings(self) -> dict[tuple[int, int], Any]:
        return {}

    def _bounding(self, score: int, sign: int) -> tuple[list[tuple[int, int]], Callable[..., Floats]]:
        """Which halves of which inputs an upper bound on the signed score reads, and that bound."""
        from gridgap.models.compiler.tapes.boxes import RecordBounds

        if (score, sign) not in self._boundings:
            self._boundings[score, sign] = RecordBounds(self.program, [(score, -sign)])
        bounds = self._boundings[score, sign]
        read = bounds.ends_read

        def upper(*halves: Quantity) -> Floats:
            given = np.broadcast_arrays(np.zeros(1), *halves)
            ends = np.zeros((2, self.program.inputs, len(given[0])))
            for (k, is_upper), own in zip(read, given[1:], strict=True):
                ends[is_upper, k] = own if is_upper else -own
            return np.minimum(-bounds.least(*ends)[0][0], HUGE)

        return [(k, 1 - is_upper) for k, is_upper in read], upper

"""Each process runs a script anew. These answers, which one process gave, show that another holds the same problem."""

import time
from collections.abc import Callable
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from gridgap.models.function.agreement import agree
from gridgap.models.function.answers import Answer, NumberArray, Stopped, answer_of, entries
from gridgap.models.parameters import Floats

#: Designs are called until there are so many of them, and those after the first have taken so many seconds.
ENOUGH = ((4, 0.15), (2, 1.0))


def _numbers(answer: Answer) -> dict[Any, Any]:
    """None for a call that failed. Its words may hold an address in memory."""
    if isinstance(answer, str):
        return {}
    arrays = {key: astuple(value) for key, value in answer.items() if isinstance(value, NumberArray)}
    return arrays | {key: value for key, value in answer.items() if isinstance(value, float)}


def _first_number(answer: Answer) -> float | None:
    first = next(iter(_numbers(answer).values()), None)
    return first if isinstance(first, float) else None


def _objectives(returned: Any, designs: int) -> list[float]:
    """Of a swarm, one for each design. They are the first of several scores, or else the first column."""
    if isinstance(returned, tuple | dict):
        returned = next(iter(entries(returned).values()))
    return np.array(returned, dtype=float).reshape(designs, -1)[:, 0].tolist()


def are_alike(one: Answer, other: Answer) -> bool:
    first, second = _numbers(one), _numbers(other)
    if first.keys() != second.keys():
        return False
    pairs = [(np.array(first[key]), np.array(second[key])) for key in first]
    return all(left.shape == right.shape and agree(left, right).all() for left, right in pairs)


def holds_another_problem(design: Floats) -> str:
    """In words that follow the script's name."""
    return (
        f"holds another problem each time that it is run: its scores for the design {design.tolist()} differ between "
        "two runs. If it draws random data, seed that, as in np.random.seed(1) or np.random.default_rng(1). Nor may "
        "its data rest on the time, or on a file that it changes."
    )


@dataclass(frozen=True)
class FellowAnswers:
    designs: Floats
    answers: list[Answer]

    @classmethod
    def of(cls, function: Callable[..., Any], designs: Floats) -> "FellowAnswers":
        answers = [answer_of(function, designs[0])]  # which may read files or compile
        began = time.perf_counter()
        for design in designs[1:]:
            spent_s = time.perf_counter() - began
            if any(len(answers) >= count and spent_s > seconds for count, seconds in ENOUGH):
                break
            answers.append(answer_of(function, design))
        return cls(designs[: len(answers)], answers)

    def first_alone(self) -> "FellowAnswers":
        return FellowAnswers(self.designs[:1], self.answers[:1])

    def first_holds_for(self, function: Callable[..., Any]) -> bool:
        return are_alike(self.answers[0], answer_of(function, self.designs[0]))

    def check(self, function: Callable[..., Any]) -> None:
        for design, expected in zip(self.designs, self.answers, strict=True):
            if not are_alike(expected, answer_of(function, design)):
                raise Stopped(holds_another_problem(design))

    def check_as_a_swarm(self, function: Callable[..., Any]) -> None:
        """A function of a swarm is called with one design at a time. So its scores must not rest on the others."""
        alone = {row: _first_number(answer) for row, answer in enumerate(self.answers)}
        rows = [row for row, number in alone.items() if number is not None]
        if len(rows) < 2:
            return
        together = _numbers(
            answer_of(lambda swarm: _objectives(function(swarm), len(swarm)), self.designs[rows])
        )
        if len(together) != len(rows):  # it takes no swarm of this size, which says nothing of its scores
            return
        if not agree(np.array(list(together.values())), np.array([alone[row] for row in rows])).all():
            raise Stopped(
                "scores a design otherwise within a swarm than alone, so a design has no cost of its own. Return one "
                "cost for each design, and do not scale it by those of the swarm."
            )

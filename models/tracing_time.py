"""Tracing a user's code counts towards the time limit, and towards the seconds of the first optimum that follows.

A function is traced before its study begins: see `Problem.prepare`. A rule and accounts are traced as their case is
loaded, which is why the limit reaches them through `loaded_within`.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from gridgap.models.alarm import Alarm, alarm
from gridgap.models.errors import InputError
from gridgap.models.problem import Problem

_AnyProblem = TypeVar("_AnyProblem", bound=Problem)

#: A function's trace may take this share of the limit. If it is cut off, the rest goes into a search by calls.
SHARE_OF_THE_LIMIT = 0.75
#: Under any limit, even one of 0, tracing may take so many seconds. They are enough for an ordinary script.
MIN_FUNCTION_S = 2.0
#: A rule or accounts get longer, since the command cannot go on without their trace.
MIN_LOADING_S = 3.0


def allowed_for_a_function(time_limit: float | None) -> float:
    return math.inf if time_limit is None else max(SHARE_OF_THE_LIMIT * time_limit, MIN_FUNCTION_S)


@dataclass
class TracingClock:
    limit_s: float
    spent_s: float = 0.0


_clock: ContextVar[TracingClock | None] = ContextVar("tracing_clock", default=None)


def loaded_within(time_limit: float | None, load: Callable[[], _AnyProblem]) -> _AnyProblem:
    """Load a case for a solve that has this limit."""
    clock = TracingClock(math.inf if time_limit is None else time_limit)
    token = _clock.set(clock)
    try:
        problem = load()
    finally:
        _clock.reset(token)
    problem.tracing_s = clock.spent_s
    return problem


@contextmanager
def timed_tracing(key: str) -> Iterator[None]:
    """While the code under this key of a case is traced. Each scenario has a trace of its own."""
    clock = _clock.get() or TracingClock(math.inf)
    began = time.perf_counter()
    try:
        with alarm(max(MIN_LOADING_S, clock.limit_s - clock.spent_s)):
            yield
    except Alarm:
        raise InputError(
            f"{key}: tracing it was cut off by the time limit of {clock.limit_s:g} s. Allow more with --time-limit."
        ) from None
    finally:
        clock.spent_s += time.perf_counter() - began

"""From a function to its trace: a program that gives the same scores, and what was seen on the way."""

import gc
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.codegen.block_engine import compiled_bytes
from gridgap.models.function.answers import entries
from gridgap.models.function.survey import rounding_residues, survey_of
from gridgap.models.function.ties import tie_test
from gridgap.models.function.watching import Unvisited
from gridgap.models.function.witnesses import Witnesses, find_witnesses
from gridgap.models.ir.program import Program
from gridgap.models.memory_cap import PROGRAM_BYTES, TRACING_BYTES, within_share
from gridgap.models.parameters import Floats
from gridgap.models.problem import Problem
from gridgap.models.tracing.core.budget import Explosive, TooLarge
from gridgap.models.tracing.core.coverage import Coverage
from gridgap.models.tracing.core.errors import MustUnroll, NotListed, Raised, Untraceable
from gridgap.models.tracing.core.findings import Finding, Findings
from gridgap.models.tracing.core.partial import Unusable
from gridgap.models.tracing.core.rerolling import program_of
from gridgap.models.tracing.core.scheduling import times_of
from gridgap.models.tracing.core.specialising import specialised
from gridgap.models.tracing.core.trace import Trace
from gridgap.models.tracing.core.values import Traced
from gridgap.models.tracing.python.foreign import holds_traced
from gridgap.models.tracing.python.interpreter import tracing, unhindered
from gridgap.models.tracing.python.returned import call_with_inputs, scores_in
from gridgap.models.tracing.python.state import Tracer

#: Usual sizes and ties are measured on this many of the sampled designs.
SURVEYED = 8


@dataclass(frozen=True)
class TraceRequest:
    variables: dict[str, tuple[float, float, bool]]  # the least and largest value, and whether all are whole
    sample: Floats  # designs
    key_names: Mapping[Any, str]  # the score at each place of an answer
    names: list[str]
    space: Problem  # in which witnesses are sought
    inputs_of: Callable[[Floats], Floats]  # the variables' values, from counts of the space
    arguments: Callable[[Any], Any] | None = None  # from the variables, unless it takes them as one array
    work_each: int = 0  # what `inputs_of` takes for one design, in operations
    may_skip: bool = False  # whether code that cannot be followed may be skipped, and leave scores untraced
    given_up: Mapping[str, Unusable] = field(default_factory=dict)  # statements to skip at once


@dataclass(frozen=True)
class TracedFunction:
    """`Scorer` says what the program gives, and `tie_test` what `ties` does."""

    program: Program
    ties: Program | None
    needs_calls: bool  # whether some designs may be left to the function
    operations: int  # as if every loop were unrolled
    rolled_loops: int
    seconds: float
    findings: list[Finding]
    why_beyond: str
    witnesses: Witnesses
    unvisited: Unvisited
    untraced: dict[str, str]  # the scores for which the program gives NaN, each with the line and the reason
    skipped: list[tuple[str, int]]  # the files and lines of the code that was skipped


class _Followed(NamedTuple):
    """What is kept of the interpreter's state."""

    trace: Trace
    scores: list[Traced]
    caveats: list[Traced]
    why_beyond: str
    coverage: Coverage
    findings: Findings
    slips: list[Finding]
    untraced: dict[str, str]
    skipped: list[tuple[str, int]]


def trace_function(
    function: Callable[..., Any], request: TraceRequest, may_roll: bool = True
) -> TracedFunction | str:
    """The trace, or else where and why there is none, and a way round. The user's objects are left as they were."""
    try:
        with within_share(TRACING_BYTES, TooLarge):
            return _rolled_if_it_can_be(function, request, may_roll)
    except TooLarge as refusal:
        reason = str(refusal)
    gc.collect()  # the trace that was given up
    return reason


def _rolled_if_it_can_be(
    function: Callable[..., Any], request: TraceRequest, may_roll: bool
) -> TracedFunction | str:
    began = time.perf_counter()
    while True:
        try:
            followed = _follow(function, request, may_roll)
            if isinstance(followed, str):
                return followed
            with unhindered():
                gc.collect()  # the interpreter's objects, of which there may be millions
                return _finish(followed, request, began)
        except MustUnroll:
            assert may_roll
            may_roll = False
        except Explosive as explosion:  # on which the objective and the limits may not rest
            request = replace(request, given_up=explosion.given_up())
        gc.collect()  # the trace that was given up


def _follow(function: Callable[..., Any], request: TraceRequest, may_roll: bool) -> _Followed | str:
    with tracing(request.sample, may_roll) as tracer:
        try:
            return _run(tracer, function, request)
        except TooLarge:
            raise
        except (Untraceable, Exception, SystemExit) as error:
            if tracer.trace.is_rolled and not isinstance(error, NotListed):  # rolling may be the cause
                raise MustUnroll from None
            if isinstance(error, Explosive) and request.may_skip and not request.given_up:
                raise
            if isinstance(error, Untraceable):
                return str(error)
            if isinstance(error, Raised):
                return f"{tracer.caveats.why_beyond or 'it raises for every design'}."
            said = f"{type(error).__name__}: {str(error)[:200]}"
            return f"{getattr(error, 'place', '')}it cannot be followed there ({said}). Write that line more plainly."


def _run(tracer: Tracer, function: Callable[..., Any], request: TraceRequest) -> _Followed:
    trace, caveats, findings = tracer.trace, tracer.caveats, tracer.findings
    tracer.skipped.is_allowed = request.may_skip
    tracer.skipped.given_up = request.given_up
    returned = call_with_inputs(tracer, function, list(request.variables.values()), request.arguments)

    def scores() -> tuple[Any, ...]:
        by_place = scores_in(tracer, returned, entries, request.key_names)
        by_name = {request.key_names.get(place): score for place, score in by_place.items()}
        return tuple(by_name.get(name, np.nan) for name in request.names)

    by_name = dict(zip(request.names, tracer.cases.attempt(scores), strict=True))
    refusals = {name: score.refusal() for name, score in by_name.items() if type(score) is Unusable}
    if len(refusals) == len(by_name):
        raise refusals[request.names[0]]
    results = [trace.lift(np.nan if name in refusals else score) for name, score in by_name.items()]
    flags = [trace.lift(getattr(caveats, name)) for name in caveats.NAMES]
    if any(result.time in trace.loops for result in (*results, *flags)):
        raise MustUnroll
    tracer.budget.check()
    slips = [*findings.dead_branches(), *findings.unread_series(partial(holds_traced, tracer))]
    trace.finish()
    untraced = {name: str(refusal) for name, refusal in refusals.items()}
    skipped = sorted(tracer.skipped.lines)
    return _Followed(
        trace, results, flags, caveats.why_beyond, tracer.coverage, findings, slips, untraced, skipped
    )


def _finish(followed: _Followed, request: TraceRequest, began: float) -> TracedFunction:
    trace, sample = followed.trace, request.sample[:SURVEYED]
    results = [*followed.scores, *followed.caveats]
    times = times_of(trace, results)
    ties, tested = tie_test(trace, results, times, sample)
    results = [*followed.scores, *tested, *followed.caveats]
    if trace.count > len(times):
        times = times_of(trace, results)
    survey = survey_of(trace, times, sample)
    program = program_of(trace, results, len(request.variables), times, survey.sizes)
    if trace.loops:
        program = specialised(program)
    if compiled_bytes(program) + (compiled_bytes(ties) if ties else 0) > PROGRAM_BYTES:
        raise TooLarge("its compiled trace", PROGRAM_BYTES)
    operations = trace.operations()

    slips = [*followed.slips, *rounding_residues(trace, survey, followed.findings, sample)]
    for name, time_of_the_input in zip(request.variables, times, strict=False):
        if time_of_the_input < 0 and not followed.untraced:
            text = f"No score depends on the variable {name}."
            slips.append({"kind": "idle variable", "file": None, "line": None, "text": text})
    witnesses = find_witnesses(
        trace, followed.coverage, request.space, request.inputs_of, request.work_each, survey.sizes
    )
    may_raise = followed.caveats[0]
    return TracedFunction(
        program,
        ties,
        bool(ties or followed.why_beyond or may_raise.high),
        operations,
        len(trace.loops),
        time.perf_counter() - began,
        list({slip["text"]: slip for slip in slips}.values()),
        followed.why_beyond,
        witnesses,
        followed.coverage.unvisited_lines(),
        followed.untraced,
        followed.skipped,
    )

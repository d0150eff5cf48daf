"""Tracing a rule: it is called on tracers, and what it did is kept as plain data. All else is derived from that.

One call stands for every step and every design. So a rule must give the same trace each time, which is checked.
"""

import inspect
import io
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path
from typing import Any

from gridgap.models.errors import InputError, suggest
from gridgap.models.parameters import Range
from gridgap.models.system.case import Case
from gridgap.models.system.dispatch.rules import builtin
from gridgap.models.system.dispatch.rules.instructions import RuleInstruction, read_instructions
from gridgap.models.system.dispatch.rules.language import BusInRule, NowInRule, SystemInRule
from gridgap.models.system.dispatch.rules.values import RuleMistake, TraceWriter
from gridgap.models.tracebacks import MODELS_FOLDER
from gridgap.models.tracing_time import timed_tracing

#: A user's rule is called again for as many steps as a week has hours,
REPEATS = 168
#: or as often as fits into these seconds.
REPEATING_S = 0.1
#: `bus`, `system` and `now`, which come before a rule's settings.
TRACER_ARGUMENTS = 3

RuleFunction = Callable[..., Any]


@dataclass(frozen=True)
class RuleTrace:
    name: str
    instructions: tuple[RuleInstruction, ...]

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "RuleTrace":
        name = str(stored["name"])
        return cls(name, read_instructions(stored["trace"], name))

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "trace": self.instructions}


def trace_of(case: Case) -> RuleTrace:
    """The trace of the case's rule: a stored one, the user's, or the one that `operation.strategy` names."""
    operation = case.operation
    if isinstance(operation.rule, RuleTrace):
        return operation.rule
    if operation.rule is not None:
        name = getattr(getattr(operation.rule, "function", operation.rule), "__name__", "rule")
        return _trace_rule(operation.rule, name, case, operation.settings)
    settings = {"charge_to": operation.charge_to} if operation.charge_to else {}
    return _trace_rule(getattr(builtin, operation.strategy), operation.strategy, case, settings)


def _trace_rule(rule: RuleFunction, name: str, case: Case, settings: Mapping[str, Any]) -> RuleTrace:
    # A rule's prints must not spoil --json.
    with redirect_stdout(sys.stderr), timed_tracing("operation.rule"):
        trace = RuleTrace(name, _instructions_of(rule, case, settings))
    if inspect.getmodule(rule) is not builtin:
        _check_that_it_repeats(rule, trace, case, settings)
    return trace


def _instructions_of(
    rule: RuleFunction, case: Case, settings: Mapping[str, Any]
) -> tuple[RuleInstruction, ...]:
    """Call a rule once. A setting that is a variable arrives as a traced value."""
    writer = TraceWriter()
    arguments = dict(settings)
    for name, setting in settings.items():
        if isinstance(setting, Range):
            arguments[name] = writer.write("size", name)
    try:
        _check_signature(rule, settings)
        returned = rule(
            BusInRule(writer, "bus"), SystemInRule(writer, case), NowInRule(writer, case), **arguments
        )
        if writer.refused:  # the rule caught it, and its handler would stand for every step
            raise writer.refused
        if returned is not None:
            raise RuleMistake("a rule returns nothing. It calls actions, such as store.balance(bus).")
        _check_memory(writer.instructions)
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, RuleMistake) else f"{type(error).__name__}: {error}"
        raise InputError(f"operation.rule: {_place_of(error, rule)}: {cause}") from None
    return tuple(writer.instructions)


def _check_signature(rule: RuleFunction, settings: Mapping[str, Any]) -> None:
    parameters = list(inspect.signature(rule).parameters.values())
    kinds = {parameter.kind for parameter in parameters}
    if len(parameters) < TRACER_ARGUMENTS and inspect.Parameter.VAR_POSITIONAL not in kinds:
        raise RuleMistake("a rule takes (bus, system, now), and then its settings by name.")
    named = {
        parameter.name: parameter
        for parameter in parameters[TRACER_ARGUMENTS:]
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }
    for name in settings:
        if name not in named and inspect.Parameter.VAR_KEYWORD not in kinds:
            raise RuleMistake(f'the rule has no setting "{name}". {suggest(name, named)}')
    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in settings:
            raise RuleMistake(f"the rule needs operation.settings.{name}, which the case does not give.")


def _check_memory(instructions: list[RuleInstruction]) -> None:
    remembered = [name for word, name, *_ in instructions if word == "remember"]
    recalled = [name for word, name, *_ in instructions if word == "recall"]
    for name in recalled:
        if name not in remembered:
            raise RuleMistake(f'"{name}" is recalled but never remembered. {suggest(name, remembered)}')


def _check_that_it_repeats(
    rule: RuleFunction, trace: RuleTrace, case: Case, settings: Mapping[str, Any]
) -> None:
    began = time.perf_counter()
    for call in range(2, REPEATS + 2):
        with redirect_stdout(io.StringIO()):
            instructions = _instructions_of(rule, case, settings)
        if instructions != trace.instructions:
            raise InputError(
                f"operation.rule: {trace.name} did something else in call {call} than in the first. One call "
                "stands for every step, so a rule must not count its calls, keep a state or draw random numbers. "
                "Use now.hour and now.day, or now.remember and now.recall."
            )
        if time.perf_counter() - began > REPEATING_S:
            return


def _place_of(error: BaseException, rule: RuleFunction) -> str:
    """The innermost line of the rule's own file that led to an error."""
    function = inspect.unwrap(rule)
    function = inspect.unwrap(getattr(function, "func", function))  # inside a partial, or a decorator
    code = getattr(function, "__code__", None)
    stack = traceback.extract_tb(error.__traceback__)
    frames = list(dropwhile(lambda frame: frame.filename.startswith(MODELS_FOLDER), stack))
    in_rules_file = [frame for frame in frames if code and frame.filename == code.co_filename]
    if frames:
        frame = in_rules_file[-1] if in_rules_file else frames[0]
        return f"{Path(frame.filename).name}, line {frame.lineno}"
    if code:
        return f"{Path(code.co_filename).name}, line {code.co_firstlineno}"
    return "the rule"

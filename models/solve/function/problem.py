"""A user's function as a problem.

Its `ScoreSource` scores designs by the function's trace while there is one that agrees with it, and else by calls.
What is reported of a design always comes from a call.
"""

import hashlib
import json
import math
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from gridgap.models.checks import Check, Evidence
from gridgap.models.errors import InputError, StartAgain, suggest
from gridgap.models.function import call_log
from gridgap.models.function.parameters import Parameter, listed_parameters
from gridgap.models.function.score_layout import limited_scores
from gridgap.models.function.scoring import ScoreSource
from gridgap.models.function.series_settings import FLOW_ROLES, SERIES_KEYS
from gridgap.models.function.settings import FunctionSettings
from gridgap.models.function.unused_constraints import may_be_a_limit, unused_constraints
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Flags, Floats, Span
from gridgap.models.problem import SAVED_STUDY_RUNS_NO_CODE, Certificate, Problem
from gridgap.models.scores import CEILING, FAILED, Scores, limits_between, violation
from gridgap.models.solve.function.called_scores import PartlyCalledScores
from gridgap.models.solve.function.design_series import DesignSeries
from gridgap.models.solve.function.labels import labels_of
from gridgap.models.solve.function.named_series import check_units
from gridgap.models.solve.function.oracle import CallOracle, TraceOracle
from gridgap.models.solve.function.series_reader import ONLY_PYTHON, FunctionSeriesReader
from gridgap.models.tracing_time import allowed_for_a_function
from gridgap.models.user_code.input_kinds import MISMATCH

#: Results have keys of these names. A score that has one too is reported as `model.NAME`.
_RESERVED_NAMES = {
    "objective", "feasible", "violation", "design", "row", "status", "lower_bound", "tolerance", "warnings",
    "warning_details", "data_note", "cost_by_component", "cost_by_element", "life_years", "method", "seed", "label",
    "hourly",
}  # fmt: skip
#: The settings that change no score, and so are no part of the fingerprint.
_NOT_IN_FINGERPRINT = ("call_limit_s", "unit", "record", "parameters", *SERIES_KEYS)


def _as_notice(finding: dict[str, Any]) -> Notice:
    place = f"{finding['file']}, line {finding['line']}" if finding["line"] else None
    return Notice(f"The function is worth a look. {finding['text']}", Kind.FINDING, place)


def reported(score: str) -> str:
    """The name under which a function's score stands in results."""
    return f"model.{score}" if score in _RESERVED_NAMES else score


def _spans(model: FunctionSettings) -> dict[str, Span]:
    return {name: variable.span for name, variable in model.variables.items()}


def space_of(name: str, model: FunctionSettings) -> Problem:
    """The variables alone, for use before the function's scores are known."""
    return Problem(name, _spans(model))


def _objective_of(case_name: str, model: FunctionSettings, scores: list[str]) -> str:
    """The score to minimise. Every score that the settings name must be one that the function gives."""
    named = [("limits", score) for score in limited_scores(model, scores)]
    if model.objective is not None:
        named.append(("objective", model.objective))
    faults = [
        f'model.{key}: the function gives no score "{score}". {suggest(score, scores)}'
        for key, score in named
        if score not in scores
    ]
    if faults:
        raise InputError.listing(case_name, faults)

    for candidate in (model.objective, "cost", "objective", *model.scores[:1]):
        if candidate in scores:
            return candidate
    if len(scores) > 1:
        raise InputError.listing(
            case_name, [f"model.objective: is missing. Choose from {', '.join(scores)}."]
        )
    return scores[0]


class FunctionProblem(Problem):
    """`scores` are the names of the function's scores, as they are reported. A saved one has no `source`.

    The objective is `sign` times the score `target`.
    """

    keeps_calls = True

    def __init__(
        self,
        name: str,
        model: FunctionSettings,
        shown: str,
        scores: list[str],
        source: ScoreSource | None = None,
    ) -> None:
        super().__init__(name, _spans(model))
        self.model = model
        self.shown = shown  # the function's name in messages
        self.scores = list(map(reported, scores))
        self.data_labels = {"model.function": model.label} if model.label else {}
        self._source = source
        self.inputs = [source.caller.target.inputs] if source else []
        self._scores_as_given = scores
        #: How many designs the trace has scored, and on how many of them the function fails.
        self._traced_designs = 0
        self._traced_failures = 0
        self._offered_trace: Any = None
        #: The model and the design that `in_full` last read, and its series. A watched call may be slow.
        self._last_read: tuple[FunctionSettings, list[float], DesignSeries] | None = None
        #: By name, the value of each parameter that the case lists: the script's own, where none is set.
        self.parameter_values: dict[str, Any] = {}

        self._objective = _objective_of(name, model, scores)
        self._stated_target = reported(self._objective)
        self.limits = []
        for score, (limit_name, ends) in limited_scores(model, scores).items():
            self.limits += limits_between(f"model.limits.{limit_name}", reported(score), ends)
        self._minimise(self._stated_target, {self._stated_target: -1 if model.maximise else 1})
        if source and (model.series or model.costs):
            self._check_series()

    def _minimise(self, target: str, directions: dict[str, int]) -> None:
        """`directions` has the target's sign, and that of a front's second score."""
        self.target = target
        self.sign = directions[target]
        self._directions = directions
        unit = self.model.unit if target == self._stated_target else ""
        self.labels = labels_of(self.model, self.shown, self.scores, self.limits, target, self.sign, unit)

    @property
    def source(self) -> ScoreSource:
        if self._source is None:
            raise InputError(SAVED_STUDY_RUNS_NO_CODE)
        return self._source

    @property
    def parameters(self) -> list[Parameter]:
        return listed_parameters(self.model, self.parameter_values)

    @property
    def needed(self) -> list[str]:
        """The objective, the limited scores and a front's second one, as the function names them."""
        in_use = {*self._directions, *(limit.score for limit in self.limits)}
        return [name for name in self._scores_as_given if reported(name) in in_use]

    @property
    def scores_by_calls(self) -> bool:
        """Problems that share a trace may differ in that."""
        return not self.source.traces(self.needed)

    @property
    def runs_code_apart(self) -> bool:
        return self.source.caller.target.kind != "object"

    def span_key(self, name: str) -> str:
        return f"model.variables.{name}"

    def upper_bound(self, score: str) -> float:
        return CEILING

    def direction(self, score: str) -> int:
        return self._directions.get(score, 1)

    # Scoring.

    def _failed(self, columns: dict[str, Floats]) -> Flags:
        """NaN in a score that decides nothing is harmless. An objective of +infinity only means infeasible.

        A design whose second score is not finite has no place on a front.
        """
        failed = self.sign * columns[self.target] == -np.inf
        for second in self._directions.keys() - {self.target}:
            failed |= ~np.isfinite(columns[second])
        for score in (self.target, *(limit.score for limit in self.limits)):
            failed |= np.isnan(columns[score])
        return failed

    def scores_from(self, columns: dict[str, Floats]) -> Scores:
        """From a column for each of the function's scores."""
        objective = self.sign * columns[self.target] + 0.0  # which turns −0 into 0
        excesses = {limit.key: limit.excess(columns[limit.score]) for limit in self.limits}
        violations = violation(self.limits, excesses) + np.where(objective == np.inf, 1.0, 0.0)
        # A design that was scored, however badly, ranks before one that failed.
        violations = np.where(self._failed(columns), FAILED, np.minimum(violations, FAILED / 2))
        scores = Scores()
        vars(scores).update(columns, objective=objective, feasible=violations == 0, violation=violations)
        return scores

    def scores_in(self, table: Floats) -> Scores:
        return self.scores_from(dict(zip(self.scores, table.T.copy(), strict=True)))

    def score(self, counts: Floats) -> Scores:
        source = self.source
        designs = self.values(np.asarray(counts, dtype=float))
        scores = self.scores_in(source.table(designs, self.needed))
        if not self.scores_by_calls:
            failed = np.flatnonzero(scores.violation == FAILED)
            if len(failed) and not self._traced_failures:
                source.caller.table(designs[failed[:1]])  # only a call tells why
            self._traced_failures += len(failed)
            self._traced_designs += len(designs)
            if source.untraced:
                return PartlyCalledScores(scores, set(map(reported, source.untraced)), designs, self._called)
        return scores

    def _called(self, designs: Floats) -> Scores:
        return self.scores_in(self.source.caller.table(designs))

    def evaluate(self, designs: Any) -> Scores:
        """Any score may be read of it, so it comes from calls unless all are traced."""
        scores = super().evaluate(designs)
        return self._called(self.values(self.counts(designs))) if self.source.untraced else scores

    def describe(self, counts: Floats) -> dict[str, Any]:
        """By a call, whether or not there is a trace."""
        scores = self._called(self.values(np.array([counts], dtype=float)))
        self.source.caller.check_in_step()
        return {"design": self.design(counts), **scores.row(0)}

    def prepare(
        self,
        begin: Callable[[str], None] | None = None,
        time_limit: float | None = None,
        evaluations: int = 0,
    ) -> None:
        """The heuristics have no time limit. So the trace may take as long as it can save them, whatever the limit."""
        source = self.source
        began = time.perf_counter()
        calls_s = evaluations * source.caller.seconds_each
        source.caller.overdue = None
        source.compile_within(max(allowed_for_a_function(time_limit), calls_s), begin)
        self.tracing_s = time.perf_counter() - began

    def warm_up(self) -> None:
        self.source.compile()

    def confirm(self, counts: Floats) -> None:
        self.source.confirm(self.values(counts))

    # Its own series and costs.

    def _series_reader(self) -> FunctionSeriesReader:
        return FunctionSeriesReader(self.source.caller, self.model, self, self._objective)

    def _check_series(self) -> None:
        """The names in the case, once for all the problems that share the function."""
        flows = [(name, entry.unit) for name, entry in self.model.series.items() if entry.role in FLOW_ROLES]
        check_units(self.name, flows)
        checked = self.source.caller.tables_checked
        table = self.model.model_dump_json(include=set(SERIES_KEYS))
        if table not in checked and (faults := self._series_reader().faults()):
            raise InputError.listing(self.name, faults)
        checked.add(table)

    def series_of(self, designs: Sequence[Floats], marks_inputs: bool = False) -> list[DesignSeries]:
        """Each by a new call of the function itself. The designs are rows of counts, the most important first."""
        return self._series_reader().read(designs, marks_inputs)

    def sample_series(self, marks_inputs: bool = False) -> DesignSeries:
        """Of a seeded design, to tell before any work which series there are, and how long."""
        return self._series_reader().sample(marks_inputs)

    def in_full(self, counts: Floats) -> tuple[dict[str, Any], list[Notice]]:
        scores = self.describe(counts)
        if scores["violation"] == FAILED:
            return scores, []
        [shown] = self.series_of([counts])
        self._last_read = self.model, counts.tolist(), shown
        further: dict[str, Any] = {}
        if shown.costs:
            further |= {"cost_by_component": shown.costs.parts, "cost_components_of": shown.costs.total}
        if shown.balance:
            further["energy_balance"] = shown.balance.to_dict()
        return scores | {key: value for key, value in further.items() if key not in scores}, shown.notices

    def step_columns(self, counts: Floats) -> dict[str, Any]:
        model, design, shown = self._last_read or (None, None, DesignSeries())
        if model is not self.model or design != counts.tolist():
            [shown] = self.series_of([counts])
        self._refuse_without(shown)
        return shown.columns()

    def check_step_columns(self) -> None:
        self._refuse_without(self.sample_series())

    def _refuse_without(self, shown: DesignSeries) -> None:
        if shown.series:
            return
        why = " ".join(note for note in shown.notes if note.place == "model.series")
        if not self.source.caller.target.is_python:
            why = ONLY_PYTHON
        why = (
            why or "Its function must return an array with a value for each step, or hold one as it returns."
        )
        raise InputError(f"{self.name} has no series to give. {why}")

    # Proofs.

    def oracle(self, second: str | None = None) -> Any:
        """The trace may be dropped at any time, so which kind it is gets decided afresh."""
        self.source.compile()
        if self.scores_by_calls:
            return CallOracle(self, second, self.source.caller)
        return super().oracle(second)

    @property
    def resumes_by_calls_alone(self) -> bool:
        """If the trace was cut off, the checkpoint may hold the boxes of a leg that had more time.

        And a checkpoint would count a program's answers as scored before they have been checked to be in step.
        """
        caller = self.source.caller
        is_a_remembered_program = caller.target.kind == "command" and self.size <= caller.memory.capacity
        return self.source.cut_off_after_s is not None or is_a_remembered_program

    def new_oracle(self, second: str | None) -> TraceOracle:
        return TraceOracle(self, second)

    def check_originals(self, evidence: Evidence) -> list[Check]:
        if self.scores_by_calls:
            return []
        best = self.values(evidence.best)
        neighbours = self.values(evidence.neighbours)
        discarded = self.values(evidence.discarded)
        return [self.source.check(best, neighbours, discarded, evidence.time_is_up)]

    def certify(self, counts: Floats | None, schedule: Any) -> Certificate:
        """The design is called twice. A function that ever gave two answers has no optimum to prove."""
        self.source.notice_a_change()
        caller = self.source.caller
        if counts is None:
            return Certificate({}, None, objection=caller.erratic)
        had_time = caller.repeat(self.values(counts[None, :]))
        return Certificate(
            self.describe(counts), None, objection=caller.erratic if had_time else caller.overdue
        )

    # Fronts.

    def _front_score(self, given: str) -> tuple[str, int]:
        """Less of a score is better, unless it is maximised, has only a `min`, or is written `max:NAME`."""
        name = given[len("max:") :] if given.startswith(("max:", "min:")) else given
        if name not in self.scores:
            name = reported(name)
        if name not in self.scores:
            raise InputError(f'The function gives no score "{name}". {suggest(name, self.scores)}')

        if given.startswith("max:"):
            return name, -1
        if given.startswith("min:"):
            return name, 1
        if name == self.target:
            return name, self.sign
        has_only_a_minimum = {limit.sign for limit in self.limits if limit.score == name} == {-1}
        return name, -1 if has_only_a_minimum else 1

    def for_front(self, objectives: Sequence[str]) -> tuple["FunctionProblem", list[str]]:
        if not objectives:
            others = [score for score in self.labels.beside_run if score != self.target]
            objectives = [self.target, *others[:1]]
        directions = dict(map(self._front_score, objectives))
        if len(directions) != 2:
            raise InputError(
                f"A front needs two of the function's scores. It gives {', '.join(self.scores)}."
            )
        first, second = directions
        changed = copy(self)
        changed._minimise(first, directions)
        return changed, [first, second]

    # Studies.

    @contextmanager
    def working(self, file: Path | None, shared: bool) -> Iterator[None]:
        memory = self.source.caller.memory
        with ExitStack() as stack:
            if (file or shared) and not memory.file:
                if file is None:
                    file = Path(stack.enter_context(tempfile.TemporaryDirectory()), "calls.bin")
                    file.write_bytes(call_log.heading(""))
                memory.attach(file)
                stack.callback(memory.attach, None)
            [inputs] = self.inputs
            if reason := inputs.digest_of(MISMATCH):  # which an earlier leg has found
                self.source.drop(reason)
            try:
                yield
            except StartAgain as again:  # which may have come from a worker
                function, reason = again.args
                if function == self.shown and not inputs.digest_of(MISMATCH):
                    self.source.drop(reason)
                    inputs.note(MISMATCH, reason)
                raise

    def _failed_calls(self) -> Notice | None:
        caller = self.source.caller
        designs, table = caller.memory.table()
        failed = np.flatnonzero(self._failed(dict(zip(self.scores, table.T, strict=True))))
        if not len(failed):
            return None
        first = caller.memory.failure or f"{caller.shown(designs[failed[0]])}: it gave NaN or an infinity"
        if not self.scores_by_calls and self._traced_failures:
            share = f"{self._traced_failures:,} of the {self._traced_designs:,}"
        else:
            share = f"{len(failed):,} of the {len(designs):,}"
        return Notice(
            f"The function failed on {share} designs that were scored, and those count as infeasible. "
            f"The first was {first}",
            Kind.FAILED_CALLS,
        )

    def unused_answers(self) -> list[Notice]:
        """What the function returns to no effect, by the designs that have been called."""
        caller = self.source.caller
        suspects = [name for name in caller.names if may_be_a_limit(name) and name not in self.needed]
        if not suspects:
            return list(caller.layout.notices)
        scores = self.scores_in(caller.memory.table()[1])
        unlimited = {name: scores[reported(name)] for name in suspects}
        subject = f"The function {self.shown}"
        return [
            *caller.layout.notices,
            *unused_constraints(subject, "model.limits", unlimited, scores.feasible),
        ]

    def remarks(self) -> list[Notice]:
        source = self.source
        notices = [
            *self.unused_answers(),
            source.caller.erratic,
            source.refusal_for(self.needed),
            source.caller.overdue,
            self._failed_calls(),
        ]
        return [notice for notice in notices if notice] + [_as_notice(finding) for finding in source.findings]

    def pack(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        model = self.model.model_dump(exclude={"function", "command"}, exclude_defaults=True)
        stored = {
            "name": self.name,
            "model": model | {"function": self.shown},
            "scores": self._scores_as_given,
            "minimised": self.target,
            "directions": self._directions,
        }
        if self.parameter_values:
            stored["parameters"] = self.parameter_values
        return stored, {}

    @classmethod
    def unpack(cls, stored: dict[str, Any]) -> "FunctionProblem":
        model = FunctionSettings.model_validate(stored["model"])
        problem = FunctionProblem(stored["name"], model, model.function, stored["scores"])
        problem._minimise(stored["minimised"], stored["directions"])
        problem.parameter_values = stored.get("parameters", {})
        return problem

    def trace_to_keep(self) -> Any:
        return None if self.source.trace is self._offered_trace else self.source.trace

    def offer_trace(self, trace: Any) -> None:
        if self.source.trace is None:
            self.source.kept_trace = self._offered_trace = trace

    def _first_scores(self) -> list[str]:
        """Those of one design. They may tell of a change in data that cannot be seen to be read."""
        caller = self.source.caller
        scores = [] if caller.erratic else caller.table(caller.first[None, :])[0].tolist()
        return [f"{score:.8g}" for score in scores if not math.isnan(score)]

    def _values_set(self) -> dict[str, Any]:
        """Of the parameters. A label, a unit or a range changes no score."""
        return {parameter.key: parameter.value for parameter in self.parameters if parameter.is_set}

    def identity(self, with_calls: bool = True) -> dict[str, Any]:
        stored, _ = self.pack()
        model = stored["model"]
        values = {f"model.{key}": model[key] for key in model if key not in (*_NOT_IN_FINGERPRINT, "label")}
        values["model.variables"] = list(self.spans)
        for name, span in self.spans.items():
            values[f"model.variables.{name}"] = [span.low, span.high, span.whole, span.step]
        values |= self._values_set()
        values["the list of scores"] = stored["scores"]
        values["what is minimised"] = [self.target, list(map(list, self._directions.items()))]
        if with_calls and self._source:
            values["the first scores"] = self._first_scores()
        return values

    def fingerprint(self) -> str:
        stored, _ = self.pack()
        stored["model"] = {
            key: value for key, value in stored["model"].items() if key not in _NOT_IN_FINGERPRINT
        }
        stored.pop("parameters", None)
        described = [stored | self._values_set(), self.source.caller.code, self._first_scores()]
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()

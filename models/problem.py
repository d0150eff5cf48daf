"""A sizing problem, as everything outside `models/` knows it.

It has variables, named scores for a batch of designs, an objective and limits, and it says what else it can do. A
system that gridgap models is one kind of problem, and a user's own function is another. `design_space` explains the
counts in which designs are passed.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridgap.models.checks import Check, Evidence
from gridgap.models.design_space import DesignSpace
from gridgap.models.labels import Labels
from gridgap.models.notices import Kind, Notice
from gridgap.models.parameters import Floats, Span
from gridgap.models.scores import Limit, Scores
from gridgap.models.stopwatch import Stopwatch
from gridgap.models.user_code.inputs import Inputs

#: The kinds of `Problem.remarks`. More scoring may change those, so the later ones replace the earlier.
REMARK_KINDS = (
    Kind.ERRATIC,
    Kind.NOT_COMPILED,
    Kind.FAILED_CALLS,
    Kind.UNUSED_ANSWER,
    Kind.TIME_LIMIT,
    Kind.FINDING,
)
#: Why a problem that was read from a saved study scores nothing that needs the user's code.
SAVED_STUDY_RUNS_NO_CODE = "A saved study runs no code, so it cannot score designs. Load its case instead."


class Certificate(NamedTuple):
    """A design that is about to be reported, scored afresh."""

    scores: dict[str, Any]  # empty if there is no design
    schedule: Any  # its flows at each step, if the problem has series
    objection: str | None = None  # why the search is no proof


class Problem(DesignSpace):
    """`name`, `variables`, `bounds`, `whole`, `warnings` and `evaluate` are public."""

    # What it can do. Callers ask these, and do not probe for attributes.

    #: The optima that it offers, the default first. "rule" is the optimum of `evaluate`.
    dispatches: tuple[str, ...] = ("rule",)
    #: Why it has no optimum with foresight, if it has none.
    no_foresight = "it is a function. Leave out the dispatch."
    #: Whether its optimum with foresight is that of a model to which the user has added.
    is_extended = False
    #: Whether a diagnosis may score designs that lie outside the bounds.
    scores_beyond_bounds = False
    #: Whether gridgap sees its series, and so can give its periods and a design's flows at each step.
    has_series = False
    #: Whether its scores are calls of a user's function, which a study keeps.
    keeps_calls = False

    @property
    def scores_by_calls(self) -> bool:
        """Whether each new design takes a call of such a function, for want of a trace."""
        return False

    @property
    def runs_code_apart(self) -> bool:
        """Whether such a function runs in a process of its own, so that several can be prepared at once."""
        return False

    @property
    def has_costs(self) -> bool:
        """Whether gridgap's accounts price it, so that a cost can be broken down, and without the user's code."""
        return False

    # What its case says.

    limits: list[Limit]
    labels: Labels
    #: For each series that was generated, by its key: "reconstructed" or "synthetic".
    data_labels: dict[str, str]
    #: The designs that are listed for trial and error, and the methods that are named.
    tries: Sequence[dict[str, float]] = ()
    methods: Sequence[Any] = ()
    #: What each piece of the user's code in it rests on.
    inputs: Sequence[Inputs] = ()

    def __init__(self, name: str, spans: Mapping[str, Span], fixed: Sequence[str] = ()) -> None:
        super().__init__(spans, fixed)
        self.name = name
        self.unit_cost = np.zeros(len(self.names))  # of one more count, as far as it is known
        #: The seconds that tracing the user's code has taken, until a solve counts them as its own.
        self.tracing_s = 0.0
        self.warnings: list[Notice] = []  # about the inputs
        #: By dotted key, where an input comes from: its `mark`, and a series' `file`. None if that was not kept.
        self.origins: dict[str, dict[str, str]] | None = None

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, variables={self.variables})"

    def __getstate__(self) -> dict[str, Any]:
        """Machine code stays behind."""
        return {name: value for name, value in vars(self).items() if name != "_oracles"}

    # Scoring.

    def score(self, counts: Floats) -> Scores:
        """Of a batch of counts, which are not checked."""
        raise NotImplementedError

    def evaluate(self, designs: Any) -> Scores:
        """Score an (n, variables) array of designs."""
        return self.score(self.counts(designs))

    def describe(self, counts: Floats) -> dict[str, Any]:
        """All that is known of one design."""
        return {"design": self.design(counts), **self.score(counts[None, :]).row(0)}

    def schedule(self, counts: Floats) -> Any:
        """One design's flows at every step, if the problem has series."""
        return None

    def in_full(self, counts: Floats) -> tuple[dict[str, Any], list[Notice]]:
        """As `describe`, with what takes further calls of a user's function to know; and any notices of that."""
        return self.describe(counts), []

    def step_columns(self, counts: Floats) -> dict[str, Any]:
        """A function's own series for one design, as a table with a row for each step."""
        raise NotImplementedError

    def check_step_columns(self) -> None:
        """Refuses, before any work, a problem that will have no such table."""

    def direction(self, score: str) -> int:
        """1 where less of a score is better, and −1 where more is."""
        return 1

    def prepare(
        self,
        begin: Callable[[str], None] | None = None,
        time_limit: float | None = None,
        evaluations: int = 0,
    ) -> None:
        """Do now what every worker would otherwise have to do. `begin` hears what that is, if it takes a while.

        The study has this `time_limit` for an optimum, and its heuristics will make so many `evaluations`.
        """

    def warm_up(self) -> None:
        """Do now what only the first batch would have to do."""

    @contextmanager
    def working(self, file: Path | None, shared: bool) -> Iterator[None]:
        """While a study runs. Calls of a function may be kept in `file`, a `call_log`, and be `shared` with workers."""
        yield

    # What a proof asks.

    def upper_bound(self, score: str) -> float:
        """No feasible design has more of this score, or of the "objective"."""
        raise NotImplementedError

    def lower_bound(self, score: str) -> float:
        """Nor less, with the score signed so that less is better. −infinity if nothing is known."""
        return -math.inf

    @property
    def resumes_by_calls_alone(self) -> bool:
        """Whether an enumeration must do without checkpoints, and go on from the calls that were kept."""
        return False

    def start_stopwatch(self, limit_s: float | None) -> Stopwatch:
        """For a solve. The first has the seconds of tracing on it."""
        spent_s, self.tracing_s = self.tracing_s, 0.0
        return Stopwatch(limit_s, spent_s)

    def new_oracle(self, second: str | None) -> Any:
        raise NotImplementedError

    @cached_property
    def _oracles(self) -> dict[str | None, Any]:
        return {}

    def oracle(self, second: str | None = None) -> Any:
        """What a search scores and bounds with. It is kept, since building one takes longer than a small search.

        `second` is a front's second score.
        """
        if second not in self._oracles:
            self._oracles[second] = self.new_oracle(second)
        return self._oracles[second]

    def forget_oracles(self) -> None:
        """Gives their memory back, which in a study of many problems would add up."""
        self._oracles.clear()

    def check_originals(self, evidence: Evidence) -> list[Check]:
        """Hold each trace that a proof rests on against the user's own code. May raise `StartAgain`."""
        return []

    def certify(self, counts: Floats | None, schedule: Any) -> Certificate:
        """Check what is about to be reported, by another route than the search took."""
        raise NotImplementedError

    # What a front asks.

    def for_front(self, objectives: Sequence[str]) -> tuple["Problem", list[str]]:
        """The problem that minimises the first of a front's two scores, and their names. Empty is the usual two."""
        raise NotImplementedError

    def limited(self, score: str, level: float) -> "Problem":
        """With a signed score held to a level. Only a problem that has an optimum with foresight needs this."""
        raise NotImplementedError

    # What the heuristics ask.

    def initial_sizing(self, settings: Any) -> Floats:
        """The counts from which trial and error starts."""
        return (self.low + self.high) / 2

    def technologies(self) -> list[list[str]]:
        """What a design might do without, each as the variables that size it. By default, each variable alone."""
        return [[name] for name in self.variables]

    def confirm(self, counts: Floats) -> None:
        """Hear of designs whose scores are about to be reported. May raise `StartAgain`."""

    # Saving and reporting.

    def pack(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """As JSON and arrays, from which a saved study's results can be shown again."""
        raise NotImplementedError

    def trace_to_keep(self) -> Any:
        """The trace of a user's function as plain data, unless it is the one that was offered."""
        return None

    def offer_trace(self, trace: Any) -> None:
        """One that a study has kept for the same inputs, to be checked and used in place of a new one."""

    def identity(self, with_calls: bool = True) -> dict[str, Any]:
        """All that its results rest on, but for the `inputs` of the user's code, by dotted key. Labels are left out.

        `with_calls` adds what only the user's code can tell, and so a saved problem cannot.
        """
        raise NotImplementedError

    def fingerprint(self) -> str:
        """One digest of it, by which a study of format 3 or older knows its case."""
        raise NotImplementedError

    def remarks(self) -> list[Notice]:
        """Warnings about what scoring has met so far."""
        return []

    def readout(self, scores: dict[str, Any]) -> list[tuple[str, Any, str]]:
        """One design's figures for a reader, each with its title and its unit."""
        return [(title, scores[name], "") for name, title in self.labels.scores.items()]

    @property
    def data_note(self) -> str:
        """The sentence that goes with every result that rests on generated series; else empty."""
        parts = []
        for label in sorted(set(self.data_labels.values())):
            keys = [key for key in self.data_labels if self.data_labels[key] == label]
            parts.append(f"{label} series ({', '.join(keys)})")
        return f"Rests on {' and '.join(parts)}, not on measurements." if parts else ""

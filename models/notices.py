"""What gridgap tells a user beside a result: a sentence with a kind, a severity and a place."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import StrEnum
from typing import Any, Self


class Kind(StrEnum):
    """What a notice is about. The values are saved and printed, and docs/interface.md lists them."""

    SERIES = "series"  # how a series was read or adjusted
    INPUT = "input"  # an input that is valid, but may not be what was meant
    PLACEHOLDER = "placeholder"  # what `init` guessed or made up
    ACCOUNTS = "accounts"  # the user's accounts fail on some designs, or cannot be traced
    EXTENSION = "extension"  # how the user's addition to the MILP was taken in
    UPPER_BOUND = "upper_bound"  # a variable of the best design sits on its upper bound
    ROUNDED = "rounded"  # a continuous variable is only used rounded, and was searched as a whole one
    FOUND_BY_HEURISTIC = "found_by_heuristic"  # a run gave the best known design
    INFEASIBLE = "infeasible"  # why no design is feasible
    NOT_COMPILED = "not_compiled"  # the user's function cannot be traced
    FAILED_CALLS = "failed_calls"  # it raised, or gave NaN
    UNUSED_ANSWER = "unused_answer"  # it returns constraints or unnamed numbers that limit nothing
    TIME_LIMIT = "time_limit"  # the time limit cut a call of it off
    FINDING = "finding"  # its trace shows a likely slip
    ERRATIC = "erratic"  # it gave two answers for one design
    OLDER_STUDY = "older_study"  # it was begun in a format that kept no record of its inputs
    TRACE_MISMATCH = "trace_mismatch"  # the user's code differs from its trace


class Severity(StrEnum):
    NOTE = "note"  # says what was done, and casts no doubt on it
    WARNING = "warning"  # the result may not be the one that was wanted
    CRITICAL = "critical"  # nothing is proven


#: The severity of each kind whose notices are not warnings.
_SEVERITIES = {
    Kind.EXTENSION: Severity.NOTE,
    Kind.ROUNDED: Severity.NOTE,
    Kind.FOUND_BY_HEURISTIC: Severity.NOTE,
    Kind.ERRATIC: Severity.CRITICAL,
    Kind.TRACE_MISMATCH: Severity.CRITICAL,
}


class Notice(str):
    """It is its sentence, and compares as that, so a list of notices serves wherever a list of strings does.

    `place` is a dotted key of the case, a variable's name, a file's name, or a line as in "cost.py, line 12".
    """

    kind: Kind
    severity: Severity
    place: str | None

    def __new__(
        cls, text: str, kind: Kind, place: str | None = None, severity: Severity | None = None
    ) -> Self:
        notice = super().__new__(cls, text)
        notice.kind = kind
        notice.place = place
        notice.severity = severity or _SEVERITIES.get(kind, Severity.WARNING)
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (str(self), self.kind, self.place, self.severity)

    def reworded(self, text: str) -> "Notice":
        return Notice(text, self.kind, self.place, self.severity)

    def at(self, place: str) -> "Notice":
        """With its place, which then opens the sentence."""
        return Notice(f"{place}: {self}", self.kind, place, self.severity)

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind.value,
            "severity": self.severity.value,
            "place": self.place,
            "text": str(self),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Notice":
        return cls(stored["text"], Kind(stored["kind"]), stored["place"], Severity(stored["severity"]))


def input_warning(place: str | None, text: str) -> Notice:
    """Of an input that is valid, but may not be what was meant."""
    return Notice(text, Kind.INPUT, place)


def as_notice(warning: str) -> Notice:
    """A user's program may have added a plain string to a public list of warnings."""
    return warning if isinstance(warning, Notice) else from_plain_text(warning)


def write_warnings(warnings: Iterable[str]) -> dict[str, list[Any]]:
    """The two keys under which notices are saved and printed."""
    notices = [as_notice(warning) for warning in warnings]
    return {
        "warnings": [str(notice) for notice in notices],
        "warning_details": [notice.to_dict() for notice in notices],
    }


def read_warnings(stored: Mapping[str, Any]) -> list[Notice]:
    """What `write_warnings` wrote. Older studies have no details, and the oldest no warnings."""
    detailed = {}
    for details in stored.get("warning_details", []):
        with suppress(ValueError):  # a kind or a severity of a later version
            detailed[details["text"]] = Notice.from_dict(details)
    return [detailed.get(text) or from_plain_text(text) for text in stored.get("warnings", [])]


#: How the versions that saved plain strings began each kind of sentence. The first match counts.
_OLD_OPENINGS = [
    (Kind.FINDING, r"The function is worth a look\. (?:(?P<place>[^:]+, line \d+): )?"),
    (Kind.ERRATIC, r"The function gave two answers"),
    (Kind.FAILED_CALLS, r"The function failed on"),
    (Kind.NOT_COMPILED, r"The function .* is called, not compiled"),
    (Kind.TRACE_MISMATCH, r"The trace does not equal"),
    (Kind.UPPER_BOUND, r"(?P<place>.+) = \S+ sits on its upper bound"),
    (Kind.FOUND_BY_HEURISTIC, r"It was found by the method"),
    (Kind.EXTENSION, r"The model was solved whole|.+ was called for each period"),
    (Kind.ACCOUNTS, r"(?:In [^:]+: )?(?P<place>economics\.function) (?:fails on|is called for)"),
    (Kind.SERIES, r"(?:In [^:]+: )?(?P<place>(?:load|grid|series|sources\.[^.\s]+)\.\S+): "),
]


def from_plain_text(text: str) -> Notice:
    """For a warning that was saved without its kind. Nothing else may tell notices apart by their words."""
    for kind, opening in _OLD_OPENINGS:
        if match := re.match(opening, text):
            place = "milp.extend" if kind == Kind.EXTENSION else match.groupdict().get("place")
            return Notice(text, kind, place)
    return Notice(text, Kind.INPUT)

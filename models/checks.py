"""What a proof was checked against: the user's own code, called on designs that were chosen to test its trace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gridgap.models.parameters import Floats

#: A sentence names at most this many lines of one file.
MAX_LINES_NAMED = 12


@dataclass(frozen=True)
class Evidence:
    """What a search hands over for the check. Its designs are counts."""

    dispatch: str
    best: Floats  # one design, or none
    neighbours: Floats  # of the best
    discarded: Floats  # designs from boxes that the proof discarded, those whose bounds came nearest first
    time_is_up: Callable[[], bool]


@dataclass(frozen=True)
class Check:
    """How one trace fared against the code that it was made from."""

    subject: str  # "function", "accounts" or "rule"
    designs: int  # on which the two were compared
    directions: int = 0  # of the branches that depend on the design
    directions_taken: int = 0  # by one of those designs
    untaken: Sequence[tuple[str, int]] = ()  # the files and lines of the others
    unchecked: int = 0  # designs that were needed, and for which there was no time
    mismatch: str | None = None  # how the code differs from its trace, which voids the proof
    skipped: Sequence[tuple[str, int]] = ()  # the files and lines of the code that the trace leaves out

    def to_dict(self) -> dict[str, Any]:
        return {
            "subject": self.subject,
            "agrees": not self.mismatch,
            "designs": self.designs,
            "directions": self.directions,
            "directions_taken": self.directions_taken,
            "lines_not_taken": [{"file": file, "line": line} for file, line in sorted(set(self.untaken))],
            "designs_unchecked": self.unchecked,
            "text": self.sentence(),
        }

    def sentence(self) -> str:
        if not self.skipped or self.mismatch:
            return self._of_the_designs()
        return (
            f"{self._of_the_designs()} The trace skips code at {lines_named(self.skipped)}, on which neither the "
            "objective nor a limit rests."
        )

    def _of_the_designs(self) -> str:
        if self.mismatch:
            return f"The trace does not equal the {self.subject}, so nothing is proven: {self.mismatch}"
        if self.subject == "rule":
            return "The rule does not branch in Python on a traced value, and repeated calls gave the same trace."
        equal = f"The trace equals the {self.subject} on {_counted(self.designs, 'design')}"
        if self.unchecked:
            return f"{equal}, but the check is unfinished: there was no time for {self.unchecked:,} more."
        if not self.directions:
            return f"{equal}. It has no branch that depends on the design."
        share = "all" if self.directions_taken == self.directions else f"{self.directions_taken:,} of"
        taken = f"{equal}, which take {share} its {self.directions:,} branch directions"
        return (
            f"{taken}; no design was found for {lines_named(self.untaken, ', nor for ')}."
            if self.untaken
            else f"{taken}."
        )


def lines_named(places: Sequence[tuple[str, int]], between_files: str = ", and ") -> str:
    """From files and lines, a phrase such as "lines 4 and 7 of cost.py"."""
    lines_by_file: dict[str, list[str]] = {}
    for file, line in sorted(set(places)):
        lines_by_file.setdefault(file, []).append(str(line))
    return between_files.join(f"{_listed(lines)} of {file}" for file, lines in lines_by_file.items())


def _listed(lines: list[str]) -> str:
    if len(lines) == 1:
        return f"line {lines[0]}"
    if len(lines) > MAX_LINES_NAMED:
        named = lines[: MAX_LINES_NAMED - 1]
        lines = [*named, f"{len(lines) - len(named)} more"]
    return f"lines {', '.join(lines[:-1])} and {lines[-1]}"


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" if count == 1 else f"{count:,} {thing}s"

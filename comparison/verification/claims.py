"""A study's claims, each with its verdict, and the sentence that sums them up."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from gridgap.comparison.output.text.prose import listed
from gridgap.data.notes import plural
from gridgap.models.errors import InputError

CONFIRMED = "confirmed"
NOT_CHECKED = "not checked"
CONTRADICTED = "contradicted"
#: The kinds of claim, in the order in which they are shown.
KINDS = ("files", "case", "design", "series", "optimum", "runs", "audit", "outputs")


#: What reading a part may raise, if it was sealed again with other keys or types than gridgap writes.
MALFORMED = (LookupError, TypeError, ValueError, AttributeError)


def malformed(error: Exception) -> str:
    return f"A part is not as gridgap writes it ({error!r})."


@dataclass
class StudyClaim:
    """It is not checked until it is shown to be, and nothing takes a contradiction back."""

    kind: str
    subject: str
    verdict: str = NOT_CHECKED
    #: How it was confirmed, why it was not checked, or what contradicts it. Empty until its turn has come.
    text: str = ""

    def confirm(self, how: str) -> None:
        if self.verdict != CONTRADICTED:
            self.verdict = CONFIRMED
            self.text = how

    def leave(self, why: str) -> None:
        if self.verdict == NOT_CHECKED:
            self.text = why

    def contradict(self, by_what: str) -> None:
        if self.verdict != CONTRADICTED:
            self.verdict = CONTRADICTED
            self.text = by_what

    def to_dict(self) -> dict[str, str]:
        return {"kind": self.kind, "subject": self.subject, "verdict": self.verdict, "text": self.text}


class Contradiction(Exception):
    """Its text says what the study states, and what was found."""


@contextmanager
def checking(*claims: StudyClaim) -> Iterator[None]:
    """Whatever stops this check, such as a crash of the user's function, stops no other."""
    try:
        yield
    except Contradiction as contradiction:
        for claim in claims:
            claim.contradict(str(contradiction))
    except InputError as error:
        for claim in claims:
            claim.leave(str(error))
    except MALFORMED as error:
        for claim in claims:
            claim.leave(malformed(error))


@dataclass
class Verification:
    """Public: `verdict`, `summary`, `claims`, `notes`, `code`, `interrupted` and `to_dict`."""

    #: The study's own files of code that were run, and any other function or command that it names.
    code: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    interrupted: bool = False
    seconds: float = 0.0
    _claims: list[StudyClaim] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"Verification({self.summary!r})"

    def __str__(self) -> str:
        """What the command prints."""
        lines = [f"Note: {note}" for note in self.notes]
        for claim in self.claims:
            verdict = claim["verdict"].upper() if claim["verdict"] == CONTRADICTED else claim["verdict"]
            lines.append(f"{verdict:<12}  {claim['subject']}: {claim['text']}")
        return "\n".join([*lines, self.summary])

    def add(self, kind: str, subject: str) -> StudyClaim:
        """A claim is listed before it is checked, so that one which is never reached is still shown."""
        self._claims.append(StudyClaim(kind, subject))
        return self._claims[-1]

    def leave_the_rest(self, why: str) -> None:
        for claim in self._claims:
            if not claim.text:
                claim.leave(why)

    @property
    def claims(self) -> list[dict[str, str]]:
        in_order = sorted(self._claims, key=lambda claim: KINDS.index(claim.kind))
        return [claim.to_dict() for claim in in_order]

    @property
    def _counts(self) -> Counter[str]:
        return Counter(claim.verdict for claim in self._claims)

    @property
    def verdict(self) -> str:
        """That of the claim which fared worst."""
        return next((verdict for verdict in (CONTRADICTED, NOT_CHECKED) if self._counts[verdict]), CONFIRMED)

    @property
    def summary(self) -> str:
        total = len(self._claims)
        if self.verdict == CONFIRMED:
            return f"All {total:,} claims are confirmed."
        counts = self._counts
        tally = [
            f"{counts[verdict]:,} {'is' if counts[verdict] == 1 else 'are'} {verdict}"
            for verdict in (CONTRADICTED, CONFIRMED, NOT_CHECKED)
            if counts[verdict]
        ]
        if self.verdict == CONTRADICTED:
            return f"The study does not hold as it stands: of {plural(total, 'claim')}, {listed(tally)}."
        return f"The study is not fully verified: of {plural(total, 'claim')}, {listed(tally)}."

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "verdict": self.verdict,
            "summary": self.summary,
            "claims": self.claims,
            "code": self.code,
            "notes": self.notes,
            "interrupted": self.interrupted,
            "seconds": self.seconds,
        }

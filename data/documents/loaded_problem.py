"""What every problem that was loaded from a case has, whatever its kind."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self, cast

from gridgap.data.documents.case_file import CaseFile
from gridgap.data.files import noting_reads
from gridgap.models.notices import Notice, write_warnings
from gridgap.models.problem import Problem


class LoadedProblem(Problem):
    """A problem that remembers the case it came from."""

    #: Among its warnings: how its script was mended, and what else that searches.
    script_notices: Sequence[Notice] = ()
    #: The SHA-256 of each file that gridgap itself read for it, with the case's own file first.
    files_read: Mapping[Path, str] = {}
    #: The keys whose values were replaced, as by `--set` or `changed`.
    keys_set: Sequence[str] = ()

    def remember(self, source: CaseFile) -> None:
        self.document = source.document
        self.subject = source.subject
        self.folders = source.folders
        self.claims = source.claims
        self.lcoe_fit = source.lcoe_fit
        self.tries = source.top_level.tries
        self.methods = source.top_level.methods

    def report(self) -> dict[str, Any]:
        """What `check` shows."""
        spans = {name: self.spans[name] for name in self.variables}
        return {
            "case": self.name,
            "data_note": self.data_note,
            "variables": {name: [span.low, span.high] for name, span in spans.items()},
            "continuous": [name for name, span in spans.items() if not (span.whole or span.step)],
            **write_warnings(self.warnings),
        }

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        """The same case with other values. Its files are not read again."""
        with noting_reads(self.files_read) as files_read:
            problem = cast(Self, self._changed(overrides))
        problem.files_read = files_read
        problem.keys_set = list(dict.fromkeys([*self.keys_set, *overrides]))
        return problem

    def _changed(self, overrides: Mapping[str, Any]) -> "LoadedProblem":
        raise NotImplementedError

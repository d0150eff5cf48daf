"""How this machine and its libraries differ from those that made a study, which may excuse a run or a table."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError

from gridgap.comparison.storage.claiming import this_machine
from gridgap.comparison.storage.installation import installed_version

#: No run and no table rests on these.
_SOLVERS = ("pyomo", "highspy")


def _version_here(package: str) -> str:
    try:
        return platform.python_version() if package == "python" else installed_version(package)
    except (PackageNotFoundError, ValueError):
        return "none"


@dataclass(frozen=True)
class Environment:
    """As the study has recorded it. `machines` is empty for a study that kept no such record."""

    versions: Mapping[str, str]
    machines: list[str]

    def _other_versions(self, left_out: tuple[str, ...] = ()) -> list[str]:
        return [
            f"{package} {version} (here {_version_here(package)})"
            for package, version in self.versions.items()
            if package not in left_out and version != _version_here(package)
        ]

    @property
    def _other_machine(self) -> str:
        if self.machines == [this_machine()]:
            return ""
        if not self.machines or "unknown" in self.machines:
            return "the study does not say on which machine it was made"
        return "the study was made on another kind of machine, or by another build of gridgap"

    @property
    def notes(self) -> list[str]:
        notes = []
        if others := self._other_versions():
            notes.append(f"The study was made with other versions: {', '.join(others)}.")
        if self._other_machine:
            notes.append(f"{self._other_machine[0].upper()}{self._other_machine[1:]}.")
        return notes

    @property
    def other_libraries(self) -> str:
        """Completes "That may be because ...". Empty if they are the same."""
        others = self._other_versions(_SOLVERS)
        return f"the study was made with {', '.join(others)}" if others else ""

    @property
    def excuse_for_a_run(self) -> str:
        return self.other_libraries or self._other_machine

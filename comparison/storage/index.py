"""Which file holds the part with a given key.

Each key gets a number when the folder first meets it, and keeps it whatever is asked later. So `run-0-2-7.json` is
the run with seed 7 of the third method that the study has known, on its first case. The file's seal repeats the key.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridgap.comparison.results.plans import SENSITIVITY
from gridgap.comparison.storage.folder import Part
from gridgap.comparison.storage.request import key_of


class RunTask(NamedTuple):
    """Which run of a study is meant. The case and the method are places in the plan's lists."""

    case: int
    method: int
    seed: int


def manifests_in(manifest: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each study that a folder holds, the manifest that it would have alone. The main study is the first.

    The studies that were added to it share its parts and their numbers. Each has only its own request and its keys.
    """
    added = [
        {**manifest, "asked": entry["asked"], "index": manifest["index"] | {"latest": entry["latest"]}}
        for entry in manifest.get("added", ())
    ]
    return [dict(manifest), *added] if manifest else []


def joined_manifest(own: dict[str, Any], others: list[dict[str, Any]]) -> dict[str, Any]:
    """The reverse of `manifests_in`. `own` is that of the latest request, and has all that the studies share."""
    main, *added = sorted([own, *others], key=lambda manifest: manifest["asked"]["kind"] == SENSITIVITY)
    joined = own | {"asked": main["asked"], "index": own["index"] | {"latest": main["index"]["latest"]}}
    if added:
        joined["added"] = [{"asked": other["asked"], "latest": other["index"]["latest"]} for other in added]
    return joined


@dataclass
class Index:
    """An empty one is that of an older format, whose parts are numbered by their places in the request."""

    #: By the kind of part: the number of every key that the folder has met.
    numbers: dict[str, dict[str, int]] = field(default_factory=dict)
    #: By the kind of part: the keys of the latest request, in its order.
    latest: dict[str, list[str]] = field(default_factory=dict)
    aliases: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # as in a `Request`

    def to_dict(self) -> dict[str, Any]:
        return {"numbers": self.numbers, "latest": self.latest, "aliases": self.aliases}

    @classmethod
    def of(cls, manifest: Mapping[str, Any] | None) -> "Index":
        stored = (manifest or {}).get("index")
        return cls(stored["numbers"], stored["latest"], stored["aliases"]) if stored else cls()

    def extended(self, keys: dict[str, list[str]]) -> "Index":
        """For a request with these keys."""
        numbers = {kind: dict(known) for kind, known in self.numbers.items()}
        for kind, of_this_kind in keys.items():
            known = numbers.setdefault(kind, {})
            for key in of_this_kind:
                known.setdefault(key, len(known))
        return Index(numbers, keys, self.aliases)

    def _entry(self, kind: str, position: int) -> tuple[int, str]:
        if not self.latest:
            return position, ""
        key = self.latest[kind][position]
        return self.numbers[kind][key], key

    def case(self, position: int) -> Part:
        number, key = self._entry("case", position)
        return Part(f"case-{number}.json", key)

    def calls(self, position: int) -> Part:
        number, key = self._entry("calls", position)
        return Part(f"calls-{number}.bin", key)

    def optima(self, position: int) -> Part:
        number, key = self._entry("optima", position)
        return Part(f"optima-{number}.json", key)

    def boxes(self, position: int) -> Part:
        number, key = self._entry("optima", position)
        return Part(f"boxes-{number}.npz", key)

    def run(self, task: RunTask, asked: Mapping[str, Any]) -> Part:
        """The designs that trial and error is to score are listed for each case."""
        case_number, case_key = self._entry("case", task.case)
        method_number, method_key = self._entry("method", task.method)
        tries_by_case = asked["methods"][task.method].get("tries")
        tries = tries_by_case[task.case] if tries_by_case else None
        key = key_of(case_key, method_key, task.seed, tries or [])
        return Part(f"run-{case_number}-{method_number}-{task.seed}.json", key)

    def front(self) -> Part:
        return Part("front.json", self._entry("optima", 0)[1])

    def imported(self, asked: Mapping[str, Any]) -> Part:
        return Part("imported.json", key_of(self._entry("case", 0)[1], asked.get("imported")))

    def audit(self, asked: Mapping[str, Any]) -> Part:
        return Part("audit.json", key_of(self.latest.get("case"), {**asked, "time_limit": None}))

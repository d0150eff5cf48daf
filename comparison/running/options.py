"""The settings that every kind of study shares."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridgap.models.errors import InputError
from gridgap.models.solution import check_gap
from gridgap.models.solve.optima import check_time_limit

#: Told what is being done, how much of it is finished, and how much there is.
Watcher = Callable[[str, int, int], None]
#: Told what is being proven, its best objective and its bound.
Listener = Callable[[str, float, float], None]
PathLike = str | os.PathLike[str]

#: Of one method, over all the cases of a study.
MAX_RUNS = 10**6
#: The minimum and the maximum of each option that is a whole number.
_RANGES = {"runs": (1, MAX_RUNS), "budget": (1, 10**9), "seed": (0, 2**31), "workers": (1, 1024)}


def check_bundle_request(bundle: bool, include: object, out: PathLike | None) -> None:
    if bundle and out is None:
        raise InputError("--bundle copies the code and the data into a study's folder. Name that with --out.")
    if include and not bundle:
        raise InputError("--include says what else a bundle may take. Add --bundle.")


@dataclass(frozen=True)
class Options:
    """How a study is to be run. `gridgap.compare` has an argument for most of these."""

    methods: Any = None
    runs: int = 30
    budget: int = 5000
    seed: int = 0
    time_limit: float | None = None
    workers: int | None = 1  # None uses the spare cores, where that pays
    scheduler: str | None = None
    out: PathLike | None = None
    overwrite: bool = False
    watch: Watcher = field(default=lambda *_: None)
    gap: float | None = None
    listen: Listener | None = None
    period: str | int | None = None  # the one that figures of the dispatch show
    #: Hears the methods' labels before any work is done, and may refuse the request.
    check_labels: Callable[[list[str]], None] = field(default=lambda labels: None)
    bundle: bool = False
    #: The files and folders outside the case's own, from which the bundle may take what was read.
    include: PathLike | Sequence[PathLike] | None = None
    #: The SHA-256 of each table of tries, imported results or claims.
    tables: Mapping[Path, str] = field(default_factory=dict)
    #: Hears what the user should read last.
    tell_last: Callable[[str], None] = field(default=lambda text: print(text, file=sys.stderr))

    def __post_init__(self) -> None:
        check_bundle_request(self.bundle, self.include, self.out)
        check_time_limit(self.time_limit)
        check_gap(self.gap)
        faults = []
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if name == "workers" and value is None:
                continue
            if not (hasattr(value, "__index__") and low <= value <= high):
                faults.append(f"{name} = {value!r}: must be a whole number from {low} to {high:,}.")
        if faults:
            raise InputError.listing("The request", faults)

    @property
    def stored_limit(self) -> float | None:
        """The time limit as JSON can hold it, which is never infinite."""
        return None if self.time_limit is None else min(float(self.time_limit), 1e12)

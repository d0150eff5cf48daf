"""Shares and yearly rates that are within their range, and yet so large that a percentage was likely meant."""

from collections.abc import Iterator

from gridgap.models.notices import Notice, input_warning
from gridgap.models.system.case import Case

#: The scores that are shares.
_SHARES = ("elf", "lpsp", "lolp", "renewable_share")


def warnings_of_percentages(case: Case) -> Iterator[Notice]:
    for key, value in _suspects(case):
        yield input_warning(
            key, f"{key} = {value:g} means {100 * value:,g}%. For {value:g}%, write {value / 100:g}."
        )


def _suspects(case: Case) -> Iterator[tuple[str, float]]:
    for path, table in case.tables.items():
        for name, unusual_from in table.unusual_shares().items():
            value = getattr(table, name) or 0.0
            is_no_limit = path == "reliability" and value == 1
            if abs(value) >= unusual_from and not is_no_limit:
                yield f"{path}.{name}", value
    for score, limit in case.limits.scores.items():
        for side, value in limit:
            if score in _SHARES and (value or 0) > 1:
                yield f"limits.scores.{score}.{side}", value

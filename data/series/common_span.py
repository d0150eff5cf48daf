"""The span of time that a case runs on: `time.hours`, or else what all the series that do not repeat must cover."""

from gridgap.data.dates import YEAR, format_duration
from gridgap.data.series.placement import PlacedSeries
from gridgap.models.errors import InputError


def common_span(series: dict[str, PlacedSeries], hours: float | None, step: int) -> tuple[int, int]:
    """Its start, in minutes since 1 January, and its length.

    Series with dates may end less than a `step` apart, as loggers do. The span then ends with the first.
    """
    unrepeated = {key: placed for key, placed in series.items() if not placed.raw.repeats}
    # Whole years wrap around, and undated series begin wherever the case does. Only the others fix a start.
    starts = {
        key: int(placed.edges[0])
        for key, placed in unrepeated.items()
        if placed.dated and not placed.whole_years
    }
    start = max(starts.values(), default=0)
    length = round(hours * 60) if hours else _natural_length(series)

    faults = []
    for key, placed in unrepeated.items():
        ends_with_others = placed.length == length or (placed.dated and abs(placed.length - length) < step)
        early_by = start - starts.get(key, start)
        if hours:
            covered = placed.length - early_by
            if covered < length:
                faults.append(f"{key}: covers {format_duration(max(covered, 0))} of time.hours = {hours:g}.")
        elif not ends_with_others:
            faults.append(_wrong_length(key, series, length))
        elif early_by:
            latest = max(starts, key=starts.__getitem__)
            faults.append(
                f"{key}: begins {format_duration(early_by)} before {latest}, in the site's time. "
                "They must begin together."
            )
    if faults:
        raise InputError.listing("The span", faults)
    return start, min([length, *(placed.length for placed in unrepeated.values())])


def _natural_length(series: dict[str, PlacedSeries]) -> int:
    """That of the first series, so of the load if it can serve. A year or more is preferred to less."""
    unrepeated = [placed for placed in series.values() if not placed.raw.repeats]
    repeated = [placed for placed in series.values() if placed.raw.repeats]
    long = [placed for placed in unrepeated if placed.length >= YEAR]
    typical_years = [placed for placed in repeated if placed.dated and placed.whole_years]
    # Dated days or months, such as a river's, never set a span of less than a year.
    short = [placed for placed in unrepeated if placed.finer_than_days or not placed.dated]
    candidates = long + typical_years + short
    return candidates[0].length if candidates else YEAR


def _wrong_length(key: str, series: dict[str, PlacedSeries], length: int) -> str:
    placed = series[key]
    other = next((other for other in series if series[other].length == length), None)
    sentences = [
        f"{key}: {len(placed.raw.values):,} values cover {format_duration(placed.length)}, "
        f"but {other or 'a case'} covers {format_duration(length)}."
    ]
    for name in filter(None, (key, other)):
        if remark := series[name].odd_length():
            sentences.append(f"In {name}, {remark}")
    if placed.length > length and placed.dated and length >= YEAR:
        sentences.append("Choose one with `year`, or add repeat = true to the shorter series.")
    elif placed.length > length:
        sentences.append("They must match.")
    elif placed.whole_years:
        sentences.append("Add repeat = true to it, or choose a `year` of the longer.")
    else:
        sentences.append("It is too short.")
    return " ".join(sentences)

"""The settings that the methods really had, in sentences."""

from typing import Any

from gridgap.comparison.output.text.numbers import is_number
from gridgap.comparison.output.text.own_search import is_own_search
from gridgap.comparison.results.settings import MethodSettings
from gridgap.heuristics.settings import GRIDGAP, LIBRARY, SCRIPT, USER

#: How the settings of a library's method are introduced, by who set them.
_GROUPS = {
    USER: "given",
    SCRIPT: "set by the script",
    GRIDGAP: "set by gridgap",
    LIBRARY: "left to the library",
}


def setting_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list):
        return f"[{', '.join(map(setting_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{name} {setting_text(item)}' for name, item in value.items())}}}"
    return str(value)


def _from_library(method: dict[str, Any]) -> bool:
    return ":" in method["name"] and "code" not in method


def _phrase(rows: list[dict[str, Any]], case_count: int) -> str:
    """One setting with every value that it had, such as "mutation from 0.125 to 0.25"."""
    values = [row["value"] for row in rows]
    if len(values) > 2 and all(map(is_number, values)):
        text = f"from {setting_text(min(values))} to {setting_text(max(values))}"
    else:
        text = " or ".join(map(setting_text, values))
    used_in = len({case for row in rows for case in row["cases"]})
    if used_in < case_count:
        text += f" in {used_in:,} of {case_count:,} cases"
    return f"{rows[0]['setting']} {text}"


def _details(settings: MethodSettings, method: dict[str, Any]) -> list[str]:
    if method.get("tries") and all(method["tries"]):
        return ["a given list of designs"]
    if not settings.is_recorded(method["label"]):
        asked = method["settings"].items()
        return [
            f"{name} {setting_text(value)}"
            for name, value in asked
            if value is not None and name not in ("tries", "listed")
        ]
    by_name: dict[str, list[dict[str, Any]]] = {}
    for row in settings.rows_of(method["label"]):
        by_name.setdefault(row["setting"], []).append(row)
    phrases = [(rows[0]["set_by"], _phrase(rows, len(settings.cases))) for rows in by_name.values()]
    if not (_from_library(method) or is_own_search(method)):
        return [phrase for _, phrase in phrases]
    groups = {
        heading: ", ".join(phrase for set_by, phrase in phrases if set_by == who)
        for who, heading in _GROUPS.items()
    }
    return ["; ".join(f"{heading}: {group}" for heading, group in groups.items() if group)]


def _described(settings: MethodSettings, method: dict[str, Any]) -> str:
    named = [] if method["label"] == method["name"] else [method["name"]]
    details = ", ".join(filter(None, named + _details(settings, method)))
    return f"{method['label']} ({details})" if details else method["label"]


def settings_sentences(settings: MethodSettings) -> list[str]:
    """For a methods paragraph."""
    methods = settings.methods
    sentences = [f"The methods were {'; '.join(_described(settings, method) for method in methods)}."]
    if any(map(_from_library, methods)):
        sentences.append(
            "A library's method was started afresh if it stopped within its budget. Its settings are those "
            "of its first start, and a later start's epochs or evaluations were fitted to what was left."
        )
    labels = [method["label"] for method in methods]
    if unrecorded := [label for label in labels if not settings.is_recorded(label)]:
        sentences.append(
            f"The runs of {', '.join(unrecorded)} were saved without the settings that they had, so only those "
            "asked for are given: there may have been others, and some may have had no effect."
        )
    for label in filter(settings.is_recorded, labels):
        if count := settings.unrecorded[label]:
            sentences.append(f"The settings of {label} were not saved for {count:,} of its runs.")
    return sentences


def ignored_sentences(settings: MethodSettings) -> list[str]:
    """A warning for each method that was given settings without effect."""
    return [
        f"{method['label']} was given {' and '.join(ignored)}, which had no effect on its runs."
        for method in settings.methods
        if (ignored := settings.ignored_by(method["label"]))
    ]

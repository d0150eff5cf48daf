"""What a study rests on: generated series, doubtful inputs and software."""

from gridgap.comparison.results.study import Study
from gridgap.models.notices import Notice, as_notice

#: Every study records their versions, but gridgap has no use for them on a function.
_FOR_SYSTEMS = ("pyomo", "highspy", "pvlib")


def data_note(study: Study) -> str:
    if study.plan.suite:
        return brief_data_note(study)
    notes = {case.label: case.problem.data_note for case in study.cases}
    if len(set(notes.values())) == 1:
        return study.cases[0].problem.data_note
    return " ".join(f"{label}: {note}" for label, note in notes.items() if note)


def brief_data_note(study: Study) -> str:
    """For what stands for many cases at once."""
    labels = sorted({label for case in study.cases for label in case.problem.data_labels.values()})
    return f"Rests in part on {' and '.join(labels)} series, not on measurements." if labels else ""


def input_warnings(study: Study) -> list[Notice]:
    """Each names its case, unless all the cases have the same."""
    if len({tuple(case.warnings) for case in study.cases}) == 1:
        return list(dict.fromkeys(study.cases[0].warnings))
    named = (
        as_notice(text).reworded(f"{case.label}: {text}") for case in study.cases for text in case.warnings
    )
    return list(dict.fromkeys(named))


def software(versions: dict[str, str], has_a_system: bool) -> str:
    unused = () if has_a_system else _FOR_SYSTEMS
    named = [f"{name} {version}" for name, version in versions.items() if name not in unused]
    return f"Software: {', '.join(named)}."

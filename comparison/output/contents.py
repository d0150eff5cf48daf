"""What each kind of result has to show: its findings, its methods and its tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from gridgap.comparison.audit.result import Audit
from gridgap.comparison.output.failures import Failures
from gridgap.comparison.output.tables.audit import audit_tables
from gridgap.comparison.output.tables.catalogue import further_tables, leading_tables, tables_of_inputs
from gridgap.comparison.output.tables.front import front_tables
from gridgap.comparison.output.tables.sensitivity import sensitivity_table, unlisted_parameters_table
from gridgap.comparison.output.tables.study_frame import StudyFrame
from gridgap.comparison.output.tables.table import Table
from gridgap.comparison.output.text.advice import study_advice
from gridgap.comparison.output.text.audit import audit_findings, audit_methods
from gridgap.comparison.output.text.data_notes import data_note, input_warnings
from gridgap.comparison.output.text.findings import study_findings
from gridgap.comparison.output.text.front import front_findings, front_methods
from gridgap.comparison.output.text.method_settings import ignored_sentences
from gridgap.comparison.output.text.methods_section import Cited, Paragraph, study_methods
from gridgap.comparison.output.text.sensitivity import (
    added_paragraph,
    base_findings,
    sensitivity_advice,
    sensitivity_findings,
    sensitivity_methods,
    warnings_at_ends,
)
from gridgap.comparison.results.front import Front
from gridgap.comparison.results.sensitivity import Sensitivity
from gridgap.comparison.results.study import Study
from gridgap.models.notices import Notice

Result = Study | Audit | Front

_TITLES = {"sweep": "Sweep of", "solve": "The optimum of", "compare": "Heuristics against the optimum on"}
#: Where a proof is open.
_OPEN_TITLES = _TITLES | {
    "solve": "The best design found for",
    "compare": "Heuristics against the best known design on",
}


@dataclass(frozen=True)
class Contents:
    title: str
    findings: list[str]
    data_note: str
    methods: list[Paragraph]
    leading: list[Table]  # what a reader sees first, and all that the terminal shows
    #: The other tables by section, given the period to show. They take simulations, so they are made on request.
    further: Callable[[str | int | None], dict[str, list[Table]]]
    warnings: Sequence[Notice]
    advice: list[str] = field(default_factory=list)  # for the researcher, and not for their paper
    #: A further section: that of a sensitivity study in the same folder. Its methods are among those above.
    added: "Contents | None" = None


def warnings_beside_json(result: Result) -> list[str]:
    """The findings that a reader of the JSON alone must not miss."""
    if isinstance(result, Audit):
        return [finding["text"] for finding in result.findings if finding["kind"] == "optimum warning"]
    if isinstance(result, Sensitivity):
        return [*sensitivity_advice(result), *result.base.solution.warnings, *warnings_at_ends(result)]
    ignored = ignored_sentences(result.method_settings)
    if isinstance(result, Front):
        return Failures(result.by_method).sentences + ignored
    failures = Failures(*(case.runs for case in result.cases))
    return failures.sentences + ignored + [warning for case in result.cases for warning in case.main.warnings]


def _of_audit(audit: Audit) -> Contents:
    return Contents(
        title=f"Audit of {audit.case}",
        findings=audit_findings(audit),
        data_note=audit.data_note,
        methods=[[Cited(audit_methods(audit), "gridgap")]],
        leading=audit_tables(audit),
        further=lambda period: {},
        warnings=audit.warnings,
    )


def _of_front(front: Front) -> Contents:
    sections = front_tables(front)
    return Contents(
        title=f"The front of {front.problem.name}",
        findings=front_findings(front) + ignored_sentences(front.method_settings),
        data_note=front.problem.data_note,
        methods=front_methods(front),
        leading=sections.pop("leading"),
        further=lambda period: sections,
        warnings=front.problem.warnings,
    )


def _with_parameters(sections: dict[str, list[Table]], study: Sensitivity) -> dict[str, list[Table]]:
    inputs = [*sections["inputs"], unlisted_parameters_table(study)]
    return sections | {"inputs": [table for table in inputs if table and table.rows]}


def _of_sensitivity(study: Sensitivity) -> Contents:
    problem = study.cases[0].problem
    return Contents(
        title=f"Sensitivity of {problem.name}",
        findings=sensitivity_findings(study) + base_findings(study),
        data_note=problem.data_note,
        methods=sensitivity_methods(study),
        leading=[sensitivity_table(study)],
        further=lambda period: _with_parameters({"inputs": tables_of_inputs([problem], problem.name)}, study),
        warnings=study.warnings,
        advice=sensitivity_advice(study),
    )


def _with_sensitivity(contents: Contents, study: Sensitivity) -> Contents:
    """The added section repeats nothing that the main study says of the case itself."""
    alone = _of_sensitivity(study)
    added = replace(
        alone,
        findings=sensitivity_findings(study),
        data_note="",
        warnings=[warning for warning in alone.warnings if warning not in contents.warnings],
    )
    *paragraphs, closing = contents.methods
    return replace(
        contents,
        methods=[*paragraphs, added_paragraph(study), closing],
        further=lambda period: _with_parameters(contents.further(period), study),
        added=added,
    )


def _of_study(study: Study) -> Contents:
    frame = StudyFrame(study)
    titles = _TITLES if all(case.main.proven for case in study.cases) else _OPEN_TITLES
    return Contents(
        title=frame.subject if study.plan.suite else f"{titles[study.plan.kind]} {frame.subject}",
        findings=study_findings(study) + ignored_sentences(study.method_settings),
        data_note=data_note(study),
        methods=study_methods(study),
        leading=leading_tables(frame),
        further=lambda period: further_tables(frame, period),
        warnings=input_warnings(study),
        advice=study_advice(study),
    )


def contents_of(result: Result) -> Contents:
    if isinstance(result, Audit):
        return _of_audit(result)
    if isinstance(result, Front):
        return _of_front(result)
    if isinstance(result, Sensitivity):
        return _of_sensitivity(result)
    if isinstance(result.sensitivity, Sensitivity):
        return _with_sensitivity(_of_study(result), result.sensitivity)
    return _of_study(result)

"""Writes everything that a saved study gives: tables, figures, the methods, the paper and the HTML report."""

import hashlib
import os
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from gridgap.comparison.audit.result import Audit
from gridgap.comparison.output.contents import Result, contents_of
from gridgap.comparison.output.figures.catalogue import pictures_of
from gridgap.comparison.output.formats import spreadsheets
from gridgap.comparison.output.formats.markdown import markdown_table, markdown_text
from gridgap.comparison.output.formats.paper import Paper, bibliography
from gridgap.comparison.output.formats.web_page import report_html
from gridgap.comparison.output.formulation.section import formulation_tex
from gridgap.comparison.output.tables.catalogue import described_cases
from gridgap.comparison.output.tables.study_frame import StudyFrame
from gridgap.comparison.output.tables.table import Table
from gridgap.comparison.output.view import View, check_view
from gridgap.comparison.results.study import Study
from gridgap.comparison.storage.folder import MANIFEST, Folder
from gridgap.comparison.storage.fronts import load_front
from gridgap.comparison.storage.outputs import LABEL_MARK, write_outputs
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.studies import load_study
from gridgap.comparison.storage.writing import to_json
from gridgap.models.errors import InputError
from gridgap.models.system.system import System

#: A program that names no sheet reads a workbook's first, so that is always the first of these that a study has.
FIRST_SHEETS = ("problems", "points", "front", "arithmetic", "simulated", "optima", "designs")
FIRST_POINT = "\nThe values in this formulation are those of the sweep's first point.\n"


def check_view_of(result: Result, view: View) -> None:
    if isinstance(result, Study) and result.plan.kind != "sweep" and not result.plan.suite:
        methods = dict.fromkeys(method for case in result.cases for method in case.runs)
        check_view(view, [case.problem for case in result.cases], methods)
    elif view != View(view.period):
        raise InputError(
            "Only a comparison or a solve of a system has a dispatch to draw for a design, day or week."
        )


def _formulations(result: Result) -> dict[str, str]:
    """For each case with a MILP, by the name of its file. The points of a sweep share their first one's."""
    if not isinstance(result, Study) or result.plan.suite:
        return {}
    frame = StudyFrame(result)
    files = {}
    for case, suffix in described_cases(frame):
        if isinstance(case.problem, System) and "foresight" in case.problem.dispatches:
            remark = FIRST_POINT if frame.is_sweep else ""
            files[f"formulation{suffix}.tex"] = formulation_tex(case.problem) + remark
    return files


def _label_key(result: Result, folder: Folder) -> str:
    """Such as "valley-3f9a". The mark is drawn from the first study in the folder, so later runs keep each \\ref."""
    mark = folder.get(LABEL_MARK)
    if not isinstance(mark, str) or not re.fullmatch("[0-9a-f]{4}", mark):
        mark = hashlib.sha256(to_json((folder.manifest() or {}).get("asked")).encode()).hexdigest()[:4]
        folder.put(LABEL_MARK, mark)
    if isinstance(result, Study):
        name = "suite" if result.plan.suite else result.cases[0].problem.name
    else:
        name = result.case if isinstance(result, Audit) else result.problem.name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return "-".join([*re.findall("[a-z0-9]+", letters)[:3], mark])


def _sheet_order(table: Table) -> int:
    return FIRST_SHEETS.index(table.name) if table.name in FIRST_SHEETS else len(FIRST_SHEETS)


def _csv(table: Table) -> bytes:
    return spreadsheets.csv_text(table).encode("utf-8-sig", errors="replace")


def _files(result: Result, key: str, view: View) -> dict[str, str | bytes]:
    contents = contents_of(result)
    pictures = pictures_of(result, view)
    formulations = _formulations(result)
    sections = dict(contents.further(view.period))
    data_only = sections.pop("data", [])  # too long for print
    further = [table for tables in sections.values() for table in tables]
    printed = [*contents.leading, *further]
    paper = Paper(key, contents, sections | {"leading": contents.leading}, pictures, formulations)
    latex = {table.name: paper.table_tex(table) for table in printed}
    files: dict[str, str | bytes] = {
        "results.json": to_json(result.to_dict(), 1) + "\n",
        "methods.md": "\n\n".join(markdown_text(" ".join(text)) for text in contents.methods) + "\n",
        "paper.tex": paper.document(),
        "sections.tex": paper.sections(latex),
        "references.bib": bibliography(contents.methods),
        **formulations,
        "tables/all.tex": paper.all_tables(latex),
        "tables/all.xlsx": spreadsheets.xlsx(sorted([*printed, *data_only], key=_sheet_order)),
    }
    for table in (*printed, *data_only):
        files[f"tables/{table.name}.csv"] = _csv(table)
    for table in printed:
        files[f"tables/{table.name}.tex"] = latex[table.name]
        files[f"tables/{table.name}.md"] = markdown_table(table)
    images = []
    for picture in pictures:
        files[f"figures/{picture.name}.pdf"], image = picture.render("pdf", "png")
        files[f"figures/{picture.name}.png"] = image
        files[f"figures/{picture.name}.csv"] = _csv(picture.data())
        images.append(image)
    files["report.html"] = report_html(contents, further, pictures, images)
    return files


def _write(result: Result, folder: Folder, view: View) -> None:
    files = _files(result, _label_key(result, folder), view)
    write_outputs(
        folder,
        {
            name: text.encode(errors="replace") if isinstance(text, str) else text
            for name, text in files.items()
        },
    )


def publish(result: Result, path: str | os.PathLike[str], view: View) -> None:
    """Write a result's tables, figures, paper and report into its folder."""
    folder = Folder(path)
    with folder.locked():
        _write(result, folder, view)


def _load(saved: SavedStudy) -> Result:
    kind = saved.asked["kind"]
    if kind == "front":
        return load_front(saved)
    if kind != "audit":
        return load_study(saved)
    if not (stored := saved.folder.get(saved.index.audit(saved.asked))):
        raise saved.folder.unfinished("audit")
    audit = Audit.from_dict(stored)
    return replace(audit, warnings=list(dict.fromkeys([*audit.warnings, *saved.notices])))


def report(path: str | os.PathLike[str], view: View) -> Result:
    """Rebuild the tables, figures and report of a saved study, solving nothing, and return its results."""
    folder = Folder(path)
    manifest = folder.manifest()
    if manifest is None and folder.holds_sealed_parts():
        raise InputError(
            f"{Path(path, MANIFEST)} is missing, damaged or edited, so the study cannot be shown. Run the command "
            "that began it again, and that file is made afresh."
        )
    if manifest is None:
        raise InputError(
            f"{path} holds no saved study: it has no {MANIFEST} of gridgap's. Make one with --out."
        )
    with folder.locked():
        try:
            result = _load(SavedStudy.of(folder, manifest))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"The study in {path} is damaged ({error!r}). Run its command again with --overwrite."
            ) from None
        check_view_of(result, view)
        _write(result, folder, view)
    return result

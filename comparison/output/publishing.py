"""Writes everything that a saved study gives: tables, figures, the methods, the paper and the HTML report."""

import hashlib
import os
import re
import unicodedata
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from gridgap.comparison.audit.result import Audit
from gridgap.comparison.output.contents import Result, contents_of
from gridgap.comparison.output.figures.catalogue import pictures_of
from gridgap.comparison.output.figures.drawing.picture import Picture
from gridgap.comparison.output.figures.tornado import tornado_pictures
from gridgap.comparison.output.formats import spreadsheets
from gridgap.comparison.output.formats.markdown import markdown_table, markdown_text
from gridgap.comparison.output.formats.paper import Paper, bibliography
from gridgap.comparison.output.formats.web_page import report_html
from gridgap.comparison.output.formulation.section import formulation_tex
from gridgap.comparison.output.tables.catalogue import described_cases
from gridgap.comparison.output.tables.study_frame import StudyFrame
from gridgap.comparison.output.tables.table import Table
from gridgap.comparison.output.view import View, check_view
from gridgap.comparison.results.plans import SENSITIVITY
from gridgap.comparison.results.sensitivity import Sensitivity
from gridgap.comparison.results.study import Study
from gridgap.comparison.storage.folder import MANIFEST, Folder
from gridgap.comparison.storage.fronts import load_front
from gridgap.comparison.storage.installation import installation
from gridgap.comparison.storage.outputs import LABEL_MARK, WRITTEN_WITH, write_outputs
from gridgap.comparison.storage.saved_study import SavedStudy
from gridgap.comparison.storage.studies import held_studies, load_study
from gridgap.comparison.storage.writing import to_json, warn
from gridgap.models.errors import InputError
from gridgap.models.system.system import System

#: A program that names no sheet reads a workbook's first, so that is always the first of these that a study has.
FIRST_SHEETS = ("problems", "points", "front", "arithmetic", "simulated", "optima", "designs")
FIRST_POINT = "\nThe values in this formulation are those of the sweep's first point.\n"


def check_view_of(result: Result, view: View) -> None:
    if isinstance(result, Study) and result.plan.kind in ("compare", "solve") and not result.plan.suite:
        methods = dict.fromkeys(method for case in result.cases for method in case.runs)
        check_view(view, [case.problem for case in result.cases], methods)
    elif view != View(view.period):
        raise InputError("Only a comparison or a solve has a dispatch to draw for a design, day or week.")


def _added_pictures(result: Result) -> list[Picture]:
    added = result.sensitivity if isinstance(result, Study) else None
    return tornado_pictures(added) if isinstance(added, Sensitivity) else []


def _own_pictures(result: Result, view: View) -> list[Picture]:
    return tornado_pictures(result) if isinstance(result, Sensitivity) else pictures_of(result, view)


def all_pictures(result: Result, view: View) -> list[Picture]:
    """With those of a study that was added to it."""
    return _own_pictures(result, view) + _added_pictures(result)


def _formulations(result: Result) -> dict[str, str]:
    """For each case with a MILP, by the name of its file. The points of a sweep share their first one's."""
    if not isinstance(result, Study) or result.plan.suite:
        return {}
    frame = StudyFrame(result)
    described = described_cases(frame)
    if isinstance(result, Sensitivity):
        described = [(result.cases[0], "")] if "foresight" in result.plan.dispatches else []
    files = {}
    for case, suffix in described:
        if isinstance(case.problem, System) and "foresight" in case.problem.dispatches:
            remark = FIRST_POINT if frame.is_sweep else ""
            files[f"formulation{suffix}.tex"] = formulation_tex(case.problem) + remark
    return files


def _label_mark(folder: Folder) -> str:
    """It is drawn from the first study in the folder, so later runs keep each \\ref."""
    mark = folder.get(LABEL_MARK)
    if isinstance(mark, str) and re.fullmatch("[0-9a-f]{4}", mark):
        return mark
    return hashlib.sha256(to_json((folder.manifest() or {}).get("asked")).encode()).hexdigest()[:4]


def _label_key(result: Result, folder: Folder) -> str:
    """Such as "valley-3f9a"."""
    if isinstance(result, Study):
        name = "suite" if result.plan.suite else result.cases[0].problem.name
    else:
        name = result.case if isinstance(result, Audit) else result.problem.name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return "-".join([*re.findall("[a-z0-9]+", letters)[:3], _label_mark(folder)])


def _sheet_order(table: Table) -> int:
    return FIRST_SHEETS.index(table.name) if table.name in FIRST_SHEETS else len(FIRST_SHEETS)


def _csv(table: Table) -> bytes:
    return spreadsheets.csv_text(table).encode("utf-8-sig", errors="replace")


def _files(result: Result, key: str, view: View) -> dict[str, str | bytes]:
    contents = contents_of(result)
    own_pictures = _own_pictures(result, view)
    added_pictures = _added_pictures(result)
    pictures = own_pictures + added_pictures
    formulations = _formulations(result)
    sections = dict(contents.further(view.period))
    data_only = sections.pop("data", [])  # too long for print
    further = [table for tables in sections.values() for table in tables]
    printed = [*contents.leading, *further, *(contents.added.leading if contents.added else ())]
    by_section = sections | {"leading": contents.leading}
    paper = Paper(key, contents, by_section, own_pictures, formulations, added_pictures)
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


def outputs_of(result: Result, folder: Folder, view: View) -> dict[str, bytes]:
    """Every output by its name, as it would be written into this folder."""
    files = _files(result, _label_key(result, folder), view)
    return {
        name: text.encode(errors="replace") if isinstance(text, str) else text for name, text in files.items()
    }


def _write(result: Result, folder: Folder, view: View) -> None:
    files = outputs_of(result, folder, view)
    folder.put(LABEL_MARK, _label_mark(folder))
    write_outputs(folder, files)
    folder.put(WRITTEN_WITH, {"view": asdict(view), "installation": installation()})


def last_view(folder: Folder) -> View:
    """That with which its outputs were last written."""
    return View(**(folder.get(WRITTEN_WITH) or {}).get("view", {}))


def load_saved(saved: SavedStudy) -> Result:
    kind = saved.asked["kind"]
    if kind == "front":
        return load_front(saved)
    if kind != "audit":
        return load_study(saved)
    if not (stored := saved.folder.get(saved.index.audit(saved.asked))):
        raise saved.folder.unfinished("audit")
    audit = Audit.from_dict(stored)
    return replace(audit, warnings=list(dict.fromkeys([*audit.warnings, *saved.notices])))


def _if_finished(saved: SavedStudy) -> Result | None:
    """One study of a folder does not hold up the other's results."""
    try:
        return load_saved(saved)
    except InputError as error:
        warn(f"The results of the command {saved.asked['kind']} are left out. {error}")
        return None


def _joined(main: Result, added: Result | None) -> Result:
    if isinstance(main, Study) and isinstance(added, Sensitivity):
        main.sensitivity = added
    return main


def publish(result: Result, path: str | os.PathLike[str], view: View) -> None:
    """Write a result's tables, figures, paper and report into its folder, with those of any other study there."""
    folder = Folder(path)
    with folder.locked():
        is_added = isinstance(result, Sensitivity)
        for saved in held_studies(folder, folder.manifest() or {}):
            is_the_other = (saved.asked["kind"] == SENSITIVITY) != is_added
            other = _if_finished(saved) if is_the_other else None
            if other and is_added:
                result = _joined(other, result)
                view = last_view(folder)
            elif other:
                result = _joined(result, other)
        _write(result, folder, view)


def load_result(folder: Folder, manifest: dict[str, Any]) -> Result:
    """The folder's main study, with any that was added to it and is finished. Damage to either is refused."""
    main, *added = held_studies(folder, manifest)
    result = load_saved(main)
    for saved in added:
        other = _if_finished(saved)
        if other is None and folder.damaged:
            raise folder.unfinished()
        result = _joined(result, other)
    return result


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
            result = load_result(folder, manifest)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"The study in {path} is damaged ({error!r}). Run its command again with --overwrite."
            ) from None
        check_view_of(result, view)
        _write(result, folder, view)
    return result

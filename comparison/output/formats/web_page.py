"""A result as HTML: the whole report, which works offline, and the short form that a notebook shows."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gridgap.comparison.output.contents import Contents
from gridgap.comparison.output.figures.drawing.picture import Picture
from gridgap.comparison.output.tables.table import Table


def _rendered(template: str, **values: Any) -> str:
    from jinja2 import Environment, FileSystemLoader

    environment = Environment(loader=FileSystemLoader(Path(__file__).with_name("templates")), autoescape=True)
    environment.globals["zip"] = zip
    return environment.get_template(template).render(**values)


def report_html(
    contents: Contents, further: Sequence[Table], pictures: Sequence[Picture], images: Sequence[bytes]
) -> str:
    figures = [
        {"caption": picture.caption, "wide": picture.is_wide, "png": base64.b64encode(image).decode()}
        for picture, image in zip(pictures, images, strict=True)
    ]
    return _rendered("report.html.jinja", contents=contents, tables=further, figures=figures)


def notebook_html(contents: Contents, pictures: Sequence[Picture]) -> str:
    """The tables of the inputs and of the designs are folded away below the findings."""
    sections = contents.further(None)
    tables = [*sections.get("inputs", ()), *sections.get("designs", ())]
    figures = [picture.name for picture in pictures]
    return _rendered("notebook.html.jinja", contents=contents, tables=tables, figures=figures)

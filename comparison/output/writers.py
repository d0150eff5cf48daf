"""A table as LaTeX, Markdown, CSV and xlsx. In each, a user's text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from gridgap.comparison.output.table import MARKS, Bounded, Table

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}", "`": r"\textasciigrave{}",
    "[": "{[}", "]": "{]}",
    "*": "{*}", "≤": r"$\leq$", "≥": r"$\geq$", "−": "$-$", "–": "--", "—": "---", "×": r"$\times$", "²": "$^2$",
    "³": "$^3$", "₂": "$_2$", "…": r"\ldots{}", "€": r"\texteuro{}", "£": r"\pounds{}", "¥": r"\textyen{}",
    "°": r"\textdegree{}", "’": "'", "‘": "`", "“": "``", "”": "''", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}",
    "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
}  # fmt: skip
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
#: LaTeX cannot break a table across pages, so a longer one is continued in a second.
ROWS_PER_PAGE = 40


def latex_text(text: str) -> str:
    """What pdflatex has no glyph for is shown by its code point, as (U+98A8), rather than stop the build."""

    def one(character: str) -> str:
        if character in _LATEX or " " <= character <= "~":
            return _LATEX.get(character, character)
        letter, *marks = list(unicodedata.normalize("NFD", character))
        if letter.isascii() and letter.isalpha() and marks and all(mark in _ACCENTS for mark in marks):
            for mark in marks:
                letter = f"\\{_ACCENTS[mark]}{{{letter}}}"
            return letter
        return f"(U+{ord(character):04X})"

    return "".join(map(one, " ".join(text.split())))


def _stacked(title: str, side: str) -> str:
    """A long heading on two lines, its unit on the second."""
    words = title.split(" (") if " (" in title else title.rsplit(" ", 1)
    if len(title) <= 10 or len(words) != 2:
        return latex_text(title)
    return f"\\shortstack[{side}]{{{latex_text(words[0])}\\\\{latex_text('(' * (' (' in title) + words[1])}}}"


def latex(table: Table) -> str:
    """Needs booktabs and graphicx. A table wider than the text is scaled down to it."""
    rows, pages = table.texts(), []
    sides = ["r" if column.write else "l" for column in table.columns]
    long = [max((len(row[k]) for row in rows), default=0) > 36 for k in range(len(sides))]
    per_page = ROWS_PER_PAGE // (2 if any(long) else 1)
    for start in range(0, max(len(rows), 1), per_page):
        caption = (
            f"\\caption{{{latex_text(table.full_caption)}}}\\label{{tab:{table.name}}}"
            if start == 0
            else "(continued)\\par"
        )
        body = [
            " & ".join(
                f"\\parbox[t]{{15em}}{{\\raggedright {latex_text(cell)}\\strut}}"
                if wrap
                else latex_text(cell)
                for cell, wrap in zip(row, long, strict=True)
            )
            + r" \\"
            for row in rows[start : start + per_page]
        ]
        pages += [
            r"\begin{table}[htbp]\centering\small",
            caption + r"\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            f"\\begin{{tabular}}{{{''.join(sides)}}}",
            r"\toprule",
            " & ".join(
                _stacked(column.title, side) for column, side in zip(table.columns, sides, strict=True)
            )
            + r" \\",
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
    return "\n".join(pages) + "\n"


def latex_document(title: str, paragraph: str, tables: Sequence[Table], after: Sequence[str] = ()) -> str:
    preamble = (
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,booktabs,graphicx,amsmath}"
    )
    preamble += r"\usepackage[margin=2cm]{geometry}"
    body = [
        f"\\section*{{\\raggedright {latex_text(title)}}}",
        f"{{\\raggedright {latex_text(paragraph)}\\par}}",
    ]
    body += [
        latex(table) + "\\clearpage" * (k % 3 == 2 or len(table.rows) > 15) for k, table in enumerate(tables)
    ]
    return "\n".join(
        [preamble, r"\begin{document}", *body, *[r"\clearpage"] * bool(after), *after, r"\end{document}", ""]
    )


def markdown_text(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|$#~])", r"\\\1", text)


def markdown(table: Table) -> str:
    lines = [
        [markdown_text(column.title) for column in table.columns],
        ["--:" if column.write else "---" for column in table.columns],
    ]
    lines += [list(map(markdown_text, row)) for row in table.texts()]
    return "\n".join(
        [markdown_text(table.full_caption), "", *(f"| {' | '.join(line)} |" for line in lines), ""]
    )


def _plain_rows(table: Table) -> list[list[Any]]:
    """The heading and the rows with numbers in full, and columns for what the other formats mark in print."""
    marks = sorted({value.mark for row in table.rows for value in row if isinstance(value, Bounded)})
    titles = [column.title for column in table.columns]
    rows: list[list[Any]] = [
        titles + [MARKS[mark].capitalize() for mark in marks] + ["Data"] * bool(table.data_note)
    ]
    for row in table.rows:
        marked = [
            "; ".join(
                title for title, own in zip(titles, row, strict=True) if getattr(own, "mark", "") == mark
            )
            for mark in marks
        ]
        plain = [value.value if isinstance(value, Bounded) else value for value in row]
        rows.append(plain + marked + [table.data_note] * bool(table.data_note))
    return rows


def as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def csv_text(table: Table) -> str:
    rows = [list(map(as_text, row)) for row in _plain_rows(table)]
    csv.writer(buffer := io.StringIO(), lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def xlsx(tables: Sequence[Table]) -> bytes:
    """A sheet for each table. Numbers are stored in full and shown with the digits that print has."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    for table in tables:
        sheet, texts = book.create_sheet(table.name[:31]), table.texts()
        for line, row in enumerate(
            [[table.full_caption], [column.title for column in table.columns], *table.rows], 1
        ):
            for k, value in enumerate(row):
                cell = sheet.cell(line, k + 1)
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                    cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@"))
                elif value is not None:
                    shown = texts[line - 3][k]
                    cell.value = value.value if isinstance(value, Bounded) else value
                    digits = (
                        "0.00E+00"
                        if "e" in shown or "<" in shown
                        else ("#,##0." + "0" * len(shown.partition(".")[2])).rstrip(".")
                    )
                    cell.number_format = (f'"{value.mark} "' if isinstance(value, Bounded) else "") + digits
        for k, column in enumerate(table.columns):
            sheet.cell(2, k + 1).font, sheet.cell(2, k + 1).alignment = (
                Font(bold=True),
                Alignment(wrap_text=True),
            )
            width = max([len(row[k]) for row in texts] + [len(column.title) * 0.6, 8])
            sheet.column_dimensions[get_column_letter(k + 1)].width = min(width + 3, 70)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()

"""From a text such as CSV to rows of cells. The separator is found from the text itself.

`csv.Sniffer` cannot do that here: it splits a single column at its decimal commas, and is misled by titles and notes.
"""

import csv
import re

from gridgap.data.size_limits import MAX_FILE_STEPS, check_row_count
from gridgap.data.tables.cells import Cell, tidy
from gridgap.data.tables.rows import (
    SINGLE_COLUMN,
    CellKind,
    Row,
    Sheet,
    holds_value,
    is_text,
    kind_of,
    sample_of,
)
from gridgap.models.errors import InputError

#: A quote that is not closed within so many lines is a stray one.
MAX_LINES_IN_A_CELL = 30
#: Commas that can only be within a number: as in 1.234,5 or 1,05 or 1 234,5.
_SIGNS_OF_DECIMAL_COMMA = re.compile(r"\d\.\d{3},|,0\d|^\d{1,3}\s\d{3}")


def split_text(text: str, decimal: str | None, file: str) -> Sheet:
    lines = text.split("\n")
    try:
        if stated := re.fullmatch(r'"?sep=(.)"?', lines[0]):  # as Excel reads it
            separator = stated[1]
            lines[0] = ""
        else:
            separator = _find_separator(lines, decimal, file)
        if separator and max(lines, key=len).count(separator) > MAX_FILE_STEPS:
            raise InputError(f"{file} has a row longer than the limit of {MAX_FILE_STEPS:,} steps.")
        return Sheet(file, _split_lines(lines, separator), separator, decimal=decimal)
    except csv.Error as error:
        raise InputError(f"{file} cannot be read as a table: {error}.") from None


def check_length(data: bytes, file: str) -> None:
    """Refuse a text that has too many rows, before anything is done for each."""
    newline = b"\n" if b"\n" in data else b"\r"
    count = data.count(newline)
    if MAX_FILE_STEPS <= count <= 3 * MAX_FILE_STEPS:  # beyond that, it is too long however many are blank
        figures = data.translate(None, delete=bytes(set(range(256)) - set(b"0123456789" + newline))) + newline
        count = sum(figures.count(b"%d" % digit + newline) for digit in range(10))  # the lines that hold one
    check_row_count(count, file)


def _split_lines(lines: list[str], separator: str) -> list[list[Cell]]:
    """A row for each line. One that runs over several lines stands on the last of them."""
    rows: list[list[Cell]] = []
    for number, line in enumerate(lines):
        if number < len(rows):  # it belongs to the row before
            continue
        if '"' in line and line.count('"') % 2 == 1:
            line_count = _count_lines_in_row(lines[number : number + MAX_LINES_IN_A_CELL], separator)
            line = " ".join(lines[number : number + line_count])
            rows += [[""]] * (line_count - 1)
        is_plain = line.isascii() and "  " not in line  # then trimming is enough, and faster
        rows.append([*map(str.strip if is_plain else tidy, _split_line(line, separator))])
    return rows


def _split_line(line: str, separator: str) -> Row:
    if separator == SINGLE_COLUMN:
        return [line.strip().strip('"')]
    if separator == " ":
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^ \t]+)', line)] or [""]
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _count_lines_in_row(lines: list[str], separator: str) -> int:
    """A quoted cell may hold line breaks. But a stray quote must not swallow the rows below it."""
    reader = csv.reader(lines, delimiter=separator or "\t", skipinitialspace=True, strict=True)
    try:
        next(reader)
    except csv.Error:  # the quote is not closed at the end of a cell
        return 1
    for line in lines[1 : reader.line_num]:
        within_quotes = line.partition('"')[0]
        is_as_wide = not separator or within_quotes.count(separator) >= lines[0].count(separator)
        if is_as_wide and re.match(r"[-+\d]", within_quotes):
            return 1
    return reader.line_num


def _find_separator(lines: list[str], decimal: str | None, file: str) -> str:
    """The first of semicolon, tab, bar, comma and space that splits most lines of data.

    The comma comes late because it may be a decimal mark, and the space last because dates and names hold spaces.
    """
    filled = [line.strip(" ") for line in lines if line.strip() and not line.startswith("#")]
    sample = sample_of(filled)
    sample = [line for line in sample if re.match(r"\W*\d", line)] or sample
    for separator in ";\t|, ":
        if separator == "," and sum(map(_is_one_number, sample)) >= 0.95 * len(sample):
            return (
                "," if _commas_separate(sample, _line_above_numbers(filled), decimal, file) else SINGLE_COLUMN
            )
        if sum(_splits(line, separator) for line in sample) > len(sample) / 2:
            return separator
    return SINGLE_COLUMN


def _splits(line: str, separator: str) -> bool:
    if separator not in line:
        return False
    if separator == ",":
        return not _has_decimal_commas_between_spaces(line)
    cells = list(map(tidy, _split_line(line, separator)))
    # It does not if it only stands within a cell of text, in a line that commas split.
    return len(cells) > 1 and ("," not in line or any(map(holds_value, cells)))


def _has_decimal_commas_between_spaces(line: str) -> bool:
    """As "00:00 12,5" has: a split at commas leaves the scrap "00:00 12", and one at spaces leaves whole numbers."""
    cells = map(tidy, line.split(","))
    leaves_scraps = any(re.match(r"[-+\d].* [-+\d]", cell) and is_text(cell) for cell in cells)
    return leaves_scraps and all(_is_one_number(word) for word in line.split() if "," in word)


def _is_one_number(line: str) -> bool:
    return kind_of(tidy(line.strip('"'))) == CellKind.NUMBER


def _line_above_numbers(lines: list[str]) -> str:
    first = next((k for k, line in enumerate(lines) if _is_one_number(line)), 0)
    return lines[first - 1] if first else ""


def _commas_separate(sample: list[str], header: str, decimal: str | None, file: str) -> bool:
    """For lines that could each be one number, such as 12,5: whether they are several."""
    if decimal == "," or any("," not in line or '"' in line for line in sample):
        return False
    comma_counts = {line.count(",") for line in sample}
    if comma_counts == {header.count(",")}:
        return True
    if header or len(comma_counts) > 1 or any(map(_SIGNS_OF_DECIMAL_COMMA.search, sample)):
        return False
    if decimal is None and comma_counts == {1} and not any("." in line for line in sample):
        raise InputError(
            f"{file}: a line such as {sample[-1]!r} is ambiguous, as it may be one number or two. Add "
            'decimal = "," if it is one, or decimal = "." and a `column` if they are two.'
        )
    return True

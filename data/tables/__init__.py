"""From a file to columns of numbers with their times. `opening.py` leads a file through these stages:

1. Rows of cells, from a text (`delimited_text.py`) or a workbook (`workbooks.py`).
2. A `TextTable`: the data, without the titles and notes around it, under its headings (`finding.py`).
3. A `TextTable` with one step to a row, whatever the file's layout was (`layouts/`).
4. A `ParsedTable`: numbers, units and timestamps (`parsing.py`).

A known format, such as EPW, has a reader in `formats/`. It skips stage 3, and adds what the header says.

Where a file can be read in two ways, it is refused with the key that settles the matter, or else the guess is noted.
"""

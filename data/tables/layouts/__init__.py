"""Layouts other than a plain table. Each function returns the table as it was, or a plainer one with a note."""

from gridgap.data.tables.layouts import extra_rows
from gridgap.data.tables.layouts.day_matrices import unfold_days
from gridgap.data.tables.layouts.side_columns import starts_of_ranges, units_from_their_column
from gridgap.data.tables.layouts.step_labels import with_ordinary_times
from gridgap.data.tables.layouts.typical_days import expand_listed_days
from gridgap.data.tables.text_table import TextTable


def one_step_to_a_row(table: TextTable, column_named: bool) -> TextTable:
    table = extra_rows.without_labelled_totals(table)
    table = extra_rows.without_unlabelled_totals(table)
    table = starts_of_ranges(table)
    table = units_from_their_column(table)
    if not column_named:
        table = unfold_days(table)
    table = expand_listed_days(table)
    table = with_ordinary_times(table)
    return extra_rows.without_closing_midnight(table)

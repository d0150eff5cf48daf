"""Finds an extension that takes the same month of several years for one month.

`month[t]` runs from 1 to 12 in every year. A peak for each month that is indexed by it alone is paid 12 times on a
series of two years, and not 24 times. The sign of it is a constraint or an added variable that reaches the same month
in two years, and no other month.
"""

import numpy as np
from scipy import sparse

from gridgap.models.milp.extension.rows import AddedRows
from gridgap.models.milp.formulation.model import Formulation
from gridgap.models.milp.months import years_and_months

#: Up to this length, a series that begins within a month has the rest of that month at its end, and the two are one.
LONGEST_YEAR_HOURS = 366 * 24
#: A step is followed through this many added variables, as from an import to its excess, and from that to the peak.
LONGEST_CHAIN = 3


def _months_of_columns(formulation: Formulation, width: int) -> sparse.csr_array | None:
    """A 1 for each variable of a step, in the column 12 × year + month. None if no series is longer than a year."""
    clocks = {
        dispatch.program.period: years_and_months(dispatch.case.clock)
        for dispatch in formulation.dispatches
        if dispatch.case.clock.hours > LONGEST_YEAR_HOURS
    }
    if not clocks:
        return None
    dates = np.zeros(width, dtype=int)  # 0 for a variable that belongs to no step
    begin = 0
    for block in formulation.program.variables:
        end = begin + len(block.index)
        if block.role != "size" and block.period in clocks and len(block.index) > 1:
            years, months = clocks[block.period]
            dates[begin:end] = 12 * years[block.index] + months[block.index] - 1
        begin = end
    dated = np.flatnonzero(dates)
    return sparse.csr_array((np.ones(len(dated)), (dated, dates[dated])), (width, dates.max() + 1))


def _joins_years(reached: sparse.csr_array) -> bool:
    """Whether any row reaches several dates, all of one month of the year."""
    dates = np.arange(reached.shape[1])
    month_of_dates = sparse.csr_array((np.ones(len(dates)), (dates, dates % 12)))
    return bool(((np.diff(reached.indptr) > 1) & (np.diff((reached @ month_of_dates).indptr) == 1)).any())


def joins_years(formulation: Formulation, rows: AddedRows) -> bool:
    """Ask before the added variables have joined the program."""
    of_the_dispatch = _months_of_columns(formulation, rows.matrix.shape[1])
    if of_the_dispatch is None:
        return False
    links = abs(rows.matrix).sign()
    of_columns = of_the_dispatch
    for _ in range(LONGEST_CHAIN):
        of_rows = sparse.csr_array(links @ of_columns)
        of_added = sparse.csr_array(sparse.diags_array(rows.columns.added.astype(float)) @ links.T @ of_rows)
        of_added.eliminate_zeros()
        if _joins_years(of_rows) or _joins_years(of_added):
            return True
        # An added variable that lies within one month passes that month on.
        has_one_date = np.diff(of_added.indptr) == 1
        of_columns = of_the_dispatch + sparse.diags_array(has_one_date.astype(float)) @ of_added
    return False

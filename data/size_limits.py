"""The largest inputs that gridgap reads. docs/limits.md lists these; each is far above real use."""

from gridgap.models.errors import InputError

MAX_CASE_BYTES = 20_000_000
MAX_FILE_BYTES = 250_000_000  # for xlsx, unpacked
MAX_COLUMNS = 2_000
MAX_FILE_STEPS = 6_000_000  # eleven years of minutes
MAX_STEPS = 1_100_000  # on which a case runs: two years of minutes, or 125 of hours
MAX_SOURCES = 50
MAX_EXTENDS = 20
MAX_NESTING = 30  # tables and arrays within each other, of which a real case has fewer than ten
MAX_PERIODS = 2_000  # years times scenarios
MAX_PERIOD_STEPS = 18_000_000  # in all of them


def check_unpacked_size(size_bytes: int, file: str) -> None:
    """For a compressed file, before it is unpacked."""
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{file} unpacks to {size_bytes / 1e6:,.0f} MB, above the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB."
        )


def check_column_count(count: int, file: str) -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"{file} has more than the limit of {MAX_COLUMNS:,} columns.")


def check_row_count(count: int, file: str) -> None:
    if count > MAX_FILE_STEPS:
        raise InputError(f"{file} has {count:,} rows, above the limit of {MAX_FILE_STEPS:,}.")

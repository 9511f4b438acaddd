"""How large an input may be. The largest that users bring, the UN's tables, have some millions of rows."""

from mortality_assets.errors import InputError

FILE_BYTES = 2_000_000_000
UNPACKED_BYTES = 2_000_000_000
"""Of everything in one gzip file, zip archive or workbook."""
JSON_BYTES = 250_000_000
ROWS = 20_000_000
COLUMNS = 16_384
CELLS = 250_000_000
MEMBERS = 2_000
NESTING = 3
"""Archives inside archives."""
SPREADSHEET_ROWS = 1_048_576


def enforce(name: str, found: int, limit: int, what: str) -> None:
    """Refuses a file that is past a limit."""
    if found > limit:
        raise InputError(name, f"it is past the limit of {limit:,} {what}. Split it, or keep only what is needed")


def refuse_full_sheet(name: str, last_line: int) -> None:
    """Refuses a table that ends exactly where a spreadsheet drops the rest."""
    if last_line == SPREADSHEET_ROWS:
        raise InputError(name, f"it ends at row {last_line:,}, where Excel cuts a file short. Import the original")


def enforce_shape(name: str, rows: int, columns: int) -> None:
    """Refuses a table that is too large, before it is loaded."""
    enforce(name, rows, ROWS, "rows")
    enforce(name, columns, COLUMNS, "columns")
    enforce(name, rows * columns, CELLS, "cells")

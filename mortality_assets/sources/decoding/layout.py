"""Finds the table in a grid of cells: its header below any titles, and its rows above any footer or notes."""

import re
from collections.abc import Sequence

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding.document import LINE
from mortality_assets.sources.decoding.headers import normalise

HEADER_WITHIN = 60
"""The header is looked for in this many rows."""
RULE = "---"
"""Alone in a row, or above `Dataset:`, it starts WONDER's footer."""

_DATA_BELOW = f"it has data below the '{RULE}' that ends its table. One file, one table"
_NUMBER = re.compile(r"[-+]?[\d.,\s]+(e[-+]?\d+)?", re.IGNORECASE)
_NOTE = re.compile(r"(sources?|notes?|footnotes?)\s*:|[*#]|```", re.IGNORECASE)

Row = Sequence[str | None]


def filled(row: Row) -> list[str]:
    """A row's cells that are not blank, trimmed."""
    return [cell.strip() for cell in row if cell and not cell.isspace()]


def find_header(name: str, rows: Sequence[Row]) -> int:
    """The index of the row with the most distinct names. Of equals, the first that no empty row parts from the rest."""
    cells = [filled(row) for row in rows]
    names = [{cell for cell in row if not _NUMBER.fullmatch(cell)} for row in cells]
    scores = [(len(row), sum(cell.lower() != cell.upper() for cell in row)) for row in names]
    if not any(cells):
        raise InputError(name, "it is empty")
    # Eurostat's header may be all years, above rows whose flags look like names.
    if marked := [n for n, row in enumerate(cells) if len(row) > 1 and "\\time" in row[0].lower()]:
        return marked[0]
    top = max(scores)
    best = [n for n, score in enumerate(scores) if score == top and cells[n]]
    gap = max((n for n in range(best[-1]) if not cells[n]), default=-1)
    return cells.index(cells[next(n for n in best if n > gap)])


def preamble(rows: Sequence[Row]) -> list[list[str]]:
    """The filled cells of the rows above a header."""
    return [cells for cells in map(filled, rows) if cells]


def name_columns(header: Row) -> dict[str, str]:
    """A distinct normalised name for each cell of the header, with its spelling."""
    headers: dict[str, str] = {}
    for position, cell in enumerate(header, 1):
        spelling = " ".join((cell or "").split())
        key = stem = normalise(spelling) or f"unnamed_{position}"
        repeat = 1
        while key in headers:
            repeat += 1
            key = f"{stem}_{repeat}"
        headers[key] = spelling
    return headers


def is_note(row: Row, *, after_gap: bool) -> bool:
    """Whether a row at the end of a table is a remark, such as `Source: CDC`, and no data."""
    cells = filled(row)
    if len(cells) != 1:
        return False
    return bool(_NOTE.match(cells[0])) or (after_gap and len(re.findall(r"[^\W\d]{2,}", cells[0])) > 2)


def table_end(rows: Sequence[Row]) -> int:
    """How many of a table's last rows are left without the empty rows and remarks below it."""
    end = len(rows)
    while end and len(filled(rows[end - 1])) <= 1:
        end -= 1
    after_gap = False
    for n in range(end, len(rows)):
        if not filled(rows[n]):
            after_gap = True
        elif not is_note(rows[n], after_gap=after_gap):
            end = n + 1
    return end


def footer_lines(name: str, rows: Sequence[Row], first_line: int, separator: str) -> tuple[str, ...]:
    """The text of a footer. Data below it would go unread, so it is refused."""
    if rows and len(filled(rows[0])) > 1:  # An added column was filled down beside the footer.
        rows = [row[:1] if filled(row[:1]) else row for row in rows]
    for line, cells in enumerate(map(filled, rows), first_line):
        if len(cells) > 1 and ": " not in cells[0] and _NUMBER.fullmatch(cells[-1]) and len(cells[0]) < 40:
            raise InputError(name, _DATA_BELOW, line=line)
    return tuple(" ".join(f"{separator} ".join(cells).split()) for cells in map(filled, rows) if cells)


def footer_in_notes(name: str, rows: pl.DataFrame) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """The rows above WONDER's footer, and its lines, where R or pandas has read them as rows and numbered them."""
    if "notes" not in rows.columns or RULE not in rows["notes"]:
        return rows, ()
    start = (rows["notes"] == RULE).arg_true()[0]
    below = rows[start:]
    if not below["notes"].str.starts_with("Dataset: ").any():
        return rows, ()
    if "deaths" in rows.columns and (lines := below.filter(pl.col("deaths").str.contains(r"\d"))[LINE]).len():
        raise InputError(name, _DATA_BELOW, line=lines[0])
    return rows[:start], tuple(" ".join(line.split()) for line in below["notes"].drop_nulls())


def tidy(header: Row, body: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str]]:
    """A body (one column for each header cell, then `LINE`) trimmed and named, without empty rows and columns."""
    headers = name_columns(header)
    body.columns = [*headers, LINE]
    cells = pl.exclude(LINE)
    untidy = (cells.str.strip_chars().str.len_bytes() < cells.str.len_bytes().clip(lower_bound=1)).any()
    trimmed = pl.col([column.name for column in body.select(untidy) if column[0]]).str.strip_chars()
    rows = body.with_columns(pl.when(trimmed != "").then(trimmed).name.keep())
    nulls = rows.null_count().row(0, named=True)
    headers = {key: spelling for key, spelling in headers.items() if spelling or nulls[key] < rows.height}
    rows = rows.select(*headers, LINE)
    if headers and all(nulls[key] for key in headers):
        rows = rows.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    return rows, headers

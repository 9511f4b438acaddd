"""CSV and its kin. Polars reads a regular file; the `csv` module reads the rest, and finds the line at fault."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import layout, limits
from mortality_assets.sources.decoding.document import LINE, Document

_SEPARATORS = "\t;|,"
_RULE = re.compile(rb'[\t;|, "]*---[\t;|, "]*')
_FOOTER = re.compile(rb'"?---.*\n"?Dataset: ')
_TELLING_HEADERS = {
    " ": re.compile(rb'"[^"\n]+"( "[^"\n]+")+\n'),
    "\t": re.compile(rb'"?[a-z_,]+\\time(_period)?"? *\t', re.IGNORECASE),
}
"""First lines that show their separator: that of R's `write.table`, and Eurostat's, whose first cell holds commas."""
_BATCH_ROWS = 50_000
_TAIL_LINES = 40
_TITLE_LINES = 2
"""A `---` in these lines underlines a title, and starts no footer."""


def read_delimited(name: str, data: bytes) -> Document:
    """The table in UTF-8 text."""
    marks = next((mark for mark, header in _TELLING_HEADERS.items() if header.match(data)), _SEPARATORS)
    try:
        separator, top = max(((mark, _top(data, mark)) for mark in marks), key=lambda found: _fit(found[1]))
        header, header_line = top[layout.find_header(name, [row for row, _ in top])]
        start = _after_line(data, header_line)
        if _has_row_names(data[start : start + 20], header, [row for row, line in top if line > header_line]):
            header = ["", *header]
        rule = _footer_start(data, start)
        footer_rows = list(_reader(data[rule:], separator))
        end = rule if footer_rows else _without_notes(data, start, separator)
    except csv.Error as error:
        raise InputError(name, f"it is not a table, or a quotation mark is never closed ({error})") from error
    if len(header) < 2:
        raise InputError(name, "it is not a table: no commas, semicolons or tabs part its lines into columns")
    body = data[start:end]
    lines = body.count(b"\n") + (not body.endswith(b"\n"))
    limits.enforce_shape(name, lines, len(header))
    limits.refuse_full_sheet(name, header_line + lines)
    footer = layout.footer_lines(name, footer_rows, header_line + lines + 1, separator)
    cells = _read_regular(body, separator, len(header), lines)
    if cells is None:
        cells = _read_irregular(name, body, separator, header, header_line)
    rows, headers = layout.tidy(header, cells.with_columns(pl.col(LINE) + header_line))
    if not footer:
        rows, footer = layout.footer_in_notes(name, rows)
    above = layout.preamble([row for row, line in top if line < header_line])
    return Document(name, rows, headers, footer, decimal_point=separator == ",", preamble=above)


def _has_row_names(start: bytes, header: list[str], rows: list[list[str]]) -> bool:
    """Whether each row starts with its quoted number, for which R's `write.table` writes no header."""
    return (
        re.match(rb'"\d+"', start) is not None
        and all(len(row) == len(header) + 1 for row in rows)
        and len({row[0] for row in rows if row[0].isdecimal()}) == len(rows)
        # Otherwise the extra cell is that after a trailing separator.
        and any(row[-1] for row in rows)
    )


def _reader(data: bytes, separator: str, *, strict: bool = False) -> "csv.Reader":  # type: ignore[name-defined]
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _top(data: bytes, separator: str) -> list[tuple[list[str], int]]:
    """The first rows above any footer, each with the line on which it ends."""
    top = data[: _after_line(data, layout.HEADER_WITHIN)]
    reader = _reader(top[: _footer_start(top, _after_line(top, _TITLE_LINES))], separator)
    rows: list[tuple[list[str], int]] = []
    try:
        for row in reader:
            rows.append((row, reader.line_num))
    except csv.Error:  # A cell of over 128 KB: the wrong separator, or a fault that reading the rows will name.
        pass
    return rows


def _fit(top: list[tuple[list[str], int]]) -> tuple[int, int]:
    """How well a separator fits: the number of rows that it cuts to the commonest width, and that width."""
    widths = Counter(len(row) for row, _ in top if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, len(top)))


def _after_line(data: bytes, line: int) -> int:
    position = 0
    for _ in range(line):
        position = data.find(b"\n", position) + 1 or len(data)
    return position


def _footer_start(data: bytes, position: int) -> int:
    while (found := data.find(layout.RULE.encode(), position)) >= 0:
        start = data.rfind(b"\n", 0, found) + 1
        position = data.find(b"\n", found) + 1 or len(data)
        if _RULE.fullmatch(data[start:position].rstrip(b"\n")) or _FOOTER.match(data, start):
            return start
    return len(data)


def _without_notes(data: bytes, start: int, separator: str) -> int:
    """Where the table ends."""
    edges = [len(data)]
    while edges[0] > start and len(edges) <= _TAIL_LINES:
        edges.insert(0, max(data.rfind(b"\n", start, edges[0] - 1) + 1, start))
    lines = [data[a:b] for a, b in pairwise(edges)]
    # A line with an odd quotation mark is part of a cell that spans lines.
    whole = max((n + 1 for n, line in enumerate(lines) if line.count(b'"') % 2), default=0)
    return edges[whole + layout.table_end([next(_reader(line, separator), ()) for line in lines[whole:]])]


def _read_regular(body: bytes, separator: str, width: int, lines: int) -> pl.DataFrame | None:
    """The cells, if each line is one row as wide as the header."""
    quoted = b'"' in body
    if not body or (quoted and (body.startswith(b' "') or re.search(rb' "(?<=[%s\n ] ")' % separator.encode(), body))):
        return None
    schema = {str(n): pl.String for n in range(width)}
    try:
        cells = pl.read_csv(body, has_header=False, separator=separator, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    if cells.height != lines:
        return None
    if cells[:, -1].has_nulls():  # Polars pads a short row, which may have lost any of its cells.
        inside = cells.select(pl.all().str.count_matches(separator, literal=True).sum()).row(0) if quoted else ()
        if body.count(separator.encode()) - sum(inside) != lines * (width - 1):
            return None
    return cells.with_columns(pl.int_range(1, lines + 1).alias(LINE))


def _read_irregular(name: str, body: bytes, separator: str, header: list[str], header_line: int) -> pl.DataFrame:
    width = len(header)
    schema = {**{str(n): pl.String for n in range(width)}, LINE: pl.Int64}
    rows = _even_rows(name, body, separator, header, header_line)
    batches = [pl.DataFrame(schema=schema)]
    while batch := list(islice(rows, _BATCH_ROWS)):
        batches.append(pl.DataFrame(dict(zip(schema, zip(*batch, strict=True), strict=True)), schema=schema))
    return pl.concat(batches)


def _even_rows(
    name: str, body: bytes, separator: str, header: list[str], header_line: int
) -> Iterator[tuple[str | int, ...]]:
    """Each row with its line. Rows must be equally wide, for a cell too many or too few shifts its neighbours."""
    body = re.sub(rb'" +(?=[%s\n]|\Z)' % separator.encode(), b'"', body)
    reader = _reader(body, separator, strict=True)
    named = max((n for n, cell in enumerate(header, 1) if cell.strip()), default=0)
    first: tuple[int, int] | None = None
    end = 0
    try:
        for row in reader:
            line, end = end + 1, reader.line_num
            if not "".join(row).strip():
                continue
            if end > line and any(cell.count(separator) >= len(header) - 1 and "\n" in cell for cell in row):
                raise csv.Error("it swallows the rows below")
            first = first or (len(row), line)
            if len(row) != first[0] or len(row) < named or any(layout.filled(row[len(header) :])):
                count, place = first if len(row) == len(header) else (len(row), line)
                cut = place == line and not body.endswith(b"\n") and next(reader, None) is None
                raise InputError(name, _uneven(count, len(header), separator, cut=cut), line=header_line + place)
            yield (*row[: len(header)], *[""] * (len(header) - len(row)), line)
    except csv.Error as error:
        cause = f"a quotation mark is misplaced or never closed ({error})"
        raise InputError(name, cause, line=header_line + (end + 1 if reader.line_num > end else line)) from error


def _uneven(cells: int, width: int, separator: str, *, cut: bool) -> str:
    found = f"this row has {cells} cell{'s' * (cells != 1)}, but the header has {width}"
    if cells > width:
        return f"{found}. A value that holds {separator!r} needs quotation marks"
    return f"the file is truncated: {found}" if cut else f"{found}. Keep the separators around blank cells"

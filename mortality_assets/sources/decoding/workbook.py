"""The sheets of an Excel or OpenDocument workbook."""

import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import layout, limits
from mortality_assets.sources.decoding.document import LINE, Document

if TYPE_CHECKING:
    from fastexcel import ExcelReader

_TAIL_ROWS = 40
_LAST_CELL = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is a workbook."""
    names = set(archive.namelist())
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or {"mimetype", "content.xml"} <= names


def enforce_extent(name: str, archive: zipfile.ZipFile) -> None:
    """Refuses a sheet that states too large an extent. One stray cell far away makes the whole rectangle load."""
    for part in archive.namelist():
        if part.startswith("xl/worksheets/") and part.endswith(".xml"):
            with archive.open(part) as sheet:
                if last := _LAST_CELL.search(sheet.read(4096)):
                    columns = sum(26**place * (letter - 64) for place, letter in enumerate(reversed(last[1])))
                    limits.enforce_shape(name, int(last[2]), columns)


def sheets(name: str, data: bytes) -> Iterator[tuple[str, Callable[[str], Document | None]]]:
    """Each sheet's title, with a function that reads it under a name. An empty or hidden sheet reads as None."""
    import fastexcel

    try:
        reader = fastexcel.read_excel(data)
    except fastexcel.FastExcelError as error:
        raise InputError(name, f"the workbook is damaged or has a password ({_first_line(error)})") from error
    for title in reader.sheet_names:
        yield title, partial(_read, reader, title)


def _read(reader: "ExcelReader", title: str, name: str) -> Document | None:
    import fastexcel

    try:
        grid = _cells(reader, title)
    except fastexcel.FastExcelError as error:
        raise InputError(name, f"the sheet cannot be read ({_first_line(error)})") from error
    if grid.is_empty():
        return None
    limits.enforce_shape(name, *grid.shape)
    limits.refuse_full_sheet(name, grid.height)
    rules = grid.select(
        pl.any_horizontal(pl.all().str.strip_chars() == layout.RULE)
        & ((pl.sum_horizontal(pl.all().is_not_null()) == 1) | pl.first().shift(-1).str.starts_with("Dataset: "))
    ).to_series()
    start = layout.find_header(name, grid.head(layout.HEADER_WITHIN).rows()) + 1
    end = next((n for n in rules.arg_true() if n >= start), grid.height)
    footer = layout.footer_lines(name, grid[end:].rows(), end + 1, ",")
    if not footer:
        tail = max(start, end - _TAIL_ROWS)
        end = tail + layout.table_end(grid[tail:].rows())
    body = grid.with_columns(pl.int_range(1, pl.len() + 1).alias(LINE))[start:end]
    rows, headers = layout.tidy(grid.row(start - 1), body)
    if not footer:
        rows, footer = layout.footer_in_notes(name, rows)
    above = layout.preamble(grid.head(start - 1).rows())
    return Document(name, rows, headers, footer, decimal_point=True, unit="row", preamble=above)


def _cells(reader: "ExcelReader", title: str) -> pl.DataFrame:
    load = partial(reader.load_sheet, title, header_row=None, skip_rows=0)
    sheet = load(dtypes="string")
    if sheet.visible != "visible" or not sheet.width:
        return pl.DataFrame()
    batch, errors = sheet.to_arrow_with_errors()
    columns = pl.DataFrame(batch).get_columns()
    # As text, fastexcel rounds a number to nine decimals, and gives a blank for an error such as #N/A.
    for n, exact in enumerate(load(dtypes="float").to_polars()):
        rounded = columns[n].str.contains(r"^-?\d+(\.\d+)?$") & (columns[n].cast(pl.Float64, strict=False) != exact)
        columns[n] = exact.cast(pl.String).zip_with(rounded.fill_null(False), columns[n]).alias(str(n))
    for error in errors.errors if errors else ():
        row, column = error.offset_position
        columns[column][row] = "#ERROR"
    return pl.DataFrame(columns)


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]

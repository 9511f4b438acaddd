"""A table saved again as people and spreadsheets save it, and ways to read the result."""

import csv
import gzip
import io
import json
import re
import zipfile
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache

import xlsxwriter

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import decode
from mortality_assets.sources.registry import recognise

_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
_NO_QUANTITY = re.compile(r"year|time|period|code|id|fips|iso|^month$|week$", re.IGNORECASE)


def document_of(folder, content):
    """The one table in some text or bytes. Raises its error."""
    path = folder / "input"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (document,) = decode(path, name="input.csv")
    if isinstance(document, InputError):
        raise document
    return document


def parse(folder, content):
    """What the source that claims some content makes of it."""
    document = document_of(folder, content)
    source = recognise(document)
    parsed = source.parse(document)
    if source.check_totals:
        source.check_totals(document)
    return parsed


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "m/d/yy", "strings_to_urls": False}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


@dataclass(frozen=True)
class Table:
    header: list
    rows: list
    footer: list
    title: tuple = ()

    @classmethod
    def read(cls, path):
        data = path.read_bytes()
        text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode("utf-8-sig")
        rows = list(csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text.partition("\n")[0] else ","))
        end = rows.index(["---"]) if ["---"] in rows else len(rows)
        return cls(rows[0], rows[1:end], rows[end:])

    def grid(self):
        return [*self.title, self.header, *self.rows, *self.footer]

    def text(self, separator=",", end="\n", **options):
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=separator, lineterminator=end, **options).writerows(self.grid())
        return buffer.getvalue()

    def cells(self, change):
        """With `change(header, cell)` in place of each cell."""
        change = cache(change)
        changed = [[change(name, cell) for name, cell in zip(self.header, row, strict=True)] for row in self.rows]
        return replace(self, rows=changed)

    def each_row(self, change):
        return replace(self, header=change(self.header), rows=[change(row) for row in self.rows])

    def where(self, keep):
        return replace(self, rows=[row for row in self.rows if keep(dict(zip(self.header, row, strict=True)))])

    def without(self, column):
        position = self.header.index(column)
        return self.each_row(lambda row: row[:position] + row[position + 1 :])

    def with_cell(self, row, column, value):
        rows = [list(cells) for cells in self.rows]
        rows[row][self.header.index(column)] = value
        return replace(self, rows=rows)


def _day(cell):
    if match := re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", cell):
        return date(int(match[3]), int(match[1]), int(match[2]))
    return datetime.fromisoformat(cell).date() if re.match(r"\d{4}-\d\d-\d\d", cell) else None


def dated(table, spell):
    return table.cells(lambda _, cell: spell(day) if (day := _day(cell)) else cell)


def localised(table, thousands, decimal):
    def change(name, cell):
        if not _NUMBER.fullmatch(cell) or (_NO_QUANTITY.search(name) and "." not in cell and len(cell) <= 4):
            return cell
        whole, point, fraction = cell.partition(".")
        grouped = re.sub(r"(?<=\d)(?=(\d{3})+$)", thousands, whole) if not _NO_QUANTITY.search(name) else whole
        return grouped + (decimal if point else "") + fraction

    return table.cells(change)


def _typed(name, cell):
    """A cell as Excel takes it from a CSV file."""
    if name == "Month Code" and cell:
        return date(int(cell[:4]), int(cell[5:]), 1)
    if name.endswith("Groups Code") and (match := re.fullmatch(r"([1-9]|1[0-2])-(\d\d?)", cell)):
        return date(2024, int(match[1]), int(match[2]))
    return float(cell) if re.fullmatch(r"-?\d+(\.\d+)?", cell) else _day(cell) or cell


def _padded(table):
    width = len(table.header)
    return replace(table, footer=[[*row, *[""] * (width - len(row))] for row in table.footer])


def _untidy(table):
    rows = [*table.rows[:1], [], [""] * len(table.header), *table.rows[1:]]
    return replace(table, rows=rows, title=(["Deaths, as downloaded"], ["Saved on", "2024-05-06"], []))


def _records(table):
    records = [{key: cell for key, cell in zip(table.header, row, strict=True) if cell} for row in table.rows]
    return json.dumps([dict.fromkeys(table.header) | records[0], *records[1:]])


def _american(table):
    return dated(localised(table, ",", "."), lambda day: f"{day.month}/{day.day}/{day:%y}")


def _german(table):
    return replace(dated(localised(table, ".", ","), lambda day: f"{day:%d.%m.%Y}"), title=(["Todesfälle"],))


def _french(table):
    return dated(localised(table, "\u202f", ","), lambda day: f"{day:%d/%m/%Y}")


def _edited(table):
    return _untidy(table.each_row(lambda row: [f" {cell.upper()} " for cell in (*row[1:], "checked", row[0])]))


def _as_data_frame(table, rename, blank, spell):
    """As a statistics program holds a table: the footer as rows, names of its own, and a mark for each blank."""
    table = dated(table, spell)
    rows = [*table.rows, *_padded(table).footer]
    return Table(list(map(rename, table.header)), [[cell or blank for cell in row] for row in rows], [])


def _numbered(table, title):
    return replace(table, header=[*title, *table.header], rows=[[n, *row] for n, row in enumerate(table.rows, 1)])


def _r(table, title, separator):
    def rename(name):
        return re.sub(r"^(?=\d)", "X", re.sub(r"\W", ".", name))

    return _numbered(_as_data_frame(table, rename, "NA", str), title).text(separator, quoting=csv.QUOTE_ALL)


def _sas(table):
    def rename(name):
        return re.sub(r"^(?=\d)", "_", re.sub(r"\W", "_", name))[:32]

    return _as_data_frame(table, rename, ".", lambda day: f"{day:%d%b%Y}:00:00:00".upper()).text()


def _stata(table):
    def rename(name):
        return name if name[0].isdigit() else re.sub(r"\W", "", name).lower()[:32]

    return _as_data_frame(table, rename, "", lambda day: f"{day:%d%b%Y}".lower()).text()


def _pandas(table):
    table = table.cells(lambda name, cell: f"{cell}.0" if cell.isdigit() and not _NO_QUANTITY.search(name) else cell)
    return _numbered(_as_data_frame(table, str, "NaN", str), [""]).text()


def _with_extra_columns(table):
    extra = {"Pneumonia Deaths": "3", "Region": "West", "Region Code": "4", "Diabetes rate": "0.5", "Share": "0.1"}
    extra = {name: cell for name, cell in extra.items() if name not in table.header}
    return replace(table, header=[*table.header, *extra], rows=[[*row, *extra.values()] for row in table.rows]).text()


SAVINGS = {
    "r_write_csv": lambda t: _r(t, [""], ","),
    "r_write_table": lambda t: _r(t, [], " "),
    "sas": _sas,
    "stata": _stata,
    "pandas": _pandas,
    "extra_columns": _with_extra_columns,
    "bom_and_crlf": lambda t: _american(t).text(end="\r\n", quoting=csv.QUOTE_ALL).encode("utf-8-sig"),
    "unicode_text": lambda t: _padded(_american(t)).text("\t", "\r\n").encode("utf-16"),
    "german": lambda t: _german(t).text(";").encode("cp1252"),
    "french_gzip_in_zip": lambda t: zipped({"data/table.csv.gz": gzip.compress(_french(t).text(";").encode(), 1)}),
    "edited": lambda t: _edited(t).text(),
    "xlsx": lambda t: workbook({"Data": _untidy(t.cells(_typed)).grid()}),
    "json": _records,
}
"""The common re-savings, by name."""

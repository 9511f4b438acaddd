"""Eurostat's tables, in each form that it gives them, as one long table of `geo`, `sex`, `age`, `time` and `value`.

TSV has the dimensions in its first cell, parted by commas, and a column for each period. The Data Browser's workbook
has them in its first columns, or above the table where a sheet has one category only. SDMX-CSV and JSON-stat are long.
"""

import re
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from mortality_assets.sources.decoding import LINE, Document, normalise
from mortality_assets.sources.decoding.dates import read_date
from mortality_assets.sources.decoding.numerals import as_code

_PERIOD_HEADER = re.compile(r"\d{4}(_?w\d\d)?")
_TSV_HEADER = re.compile(r"(.+,)?geo(,.+)?\\time(_period)?", re.IGNORECASE)
_SHEET_DIMENSION = re.compile(r"(\w+) \((codes|labels)\)", re.IGNORECASE)
_LEGEND = r"(?i)^(special value|.* flags:)"
_ABOVE_SHEET = {"sex": "sex", "age": "age", "geopolitical": "geo", "unit": "unit"}
_LONG_COLUMNS = {
    **{name: (name,) for name in ("geo", "sex", "age", "unit")},
    "time": ("time_period", "time"),
    "value": ("obs_value", "value"),
    "geo_label": ("geo_label", "geopolitical_entity_reporting"),
}
_UPDATED = ("last_update", "updated")
_DATASET = ("dataflow", "structure_id", "dataset")


@dataclass(frozen=True)
class LongTable:
    """A table with one value a row."""

    document: Document
    updated: date | None = None


def first_period(document: Document) -> str | None:
    """A period of the table, such as `2020_w05` or `2020`; None if this is not one of Eurostat's tables."""
    if _is_long(document):
        periods = document.rows[document.find(*_LONG_COLUMNS["time"]) or ""].head(1).drop_nulls()
        period = normalise(as_code(periods[0].partition(":")[0])) if len(periods) else ""
        return period if _PERIOD_HEADER.fullmatch(period) else None
    return next(iter(_periods(document)), None) if _tsv_column(document) or _is_sheet(document) else None


def dataset_named(document: Document) -> str | None:
    """The text in which the file names its table, in lower case. TSV has none."""
    if (column := document.find(*_DATASET)) and document.rows.height:
        return str(document.rows[column][0]).lower()
    return _above(document, "dataset")


def long_table(document: Document) -> LongTable:
    """The table, with a row for each cell that is not blank."""
    if column := _tsv_column(document):
        return LongTable(_unpivot(document, _tsv_dimensions(document, column)))
    if _is_sheet(document):
        return _sheet(document)
    names = {document.find(*aliases): name for name, aliases in _LONG_COLUMNS.items()}
    kept = {column: name for column, name in names.items() if column}
    rows = document.rows.select(LINE, *(pl.col(column).alias(name) for column, name in kept.items()))
    headers = {name: document.headers[column] for column, name in kept.items()}
    column = document.find(*_UPDATED)
    updated = _day(document, document.rows[column][0]) if column else None
    return LongTable(replace(document, rows=rows, headers=headers), updated)


def _is_long(document: Document) -> bool:
    return document.has("geo") and all(document.find(*_LONG_COLUMNS[name]) for name in ("time", "value"))


def _periods(document: Document) -> list[str]:
    return [column for column in document.headers if _PERIOD_HEADER.fullmatch(column)]


def _tsv_column(document: Document) -> str | None:
    return next((column for column, text in document.headers.items() if _TSV_HEADER.fullmatch(text)), None)


def _tsv_dimensions(document: Document, column: str) -> pl.DataFrame:
    names = document.headers[column].lower().partition("\\")[0].split(",")
    codes = document.rows[column].str.split(",")
    document.refuse((codes.list.len() != len(names)).fill_null(True), column, f"does not hold {', '.join(names)}")
    return pl.DataFrame({name.strip(): codes.list.get(n) for n, name in enumerate(names)})


def _is_sheet(document: Document) -> bool:
    if "time" not in document.headers or document.rows.is_empty():
        return False
    return bool(_SHEET_DIMENSION.fullmatch(document.rows["time"][0] or ""))


def _sheet(document: Document) -> LongTable:
    columns = {}
    for column, cell in document.rows.drop(LINE).row(0, named=True).items():
        if match := _SHEET_DIMENSION.fullmatch(cell or ""):
            columns[match[1].lower() + ("_label" if match[2].lower() == "labels" else "")] = column
    for name in ("geo", "sex", "age"):
        if name not in columns and f"{name}_label" in columns:
            columns[name] = columns[f"{name}_label"]
    in_legend = pl.col("time").str.contains(_LEGEND).fill_null(False).cum_sum() > 0
    body = replace(document, rows=document.rows[1:]).where(~in_legend)
    dimensions = body.rows.select(pl.col(column).alias(name) for name, column in columns.items())
    for heading, name in _ABOVE_SHEET.items():
        if name not in columns and (category := _above(document, heading)):
            dimensions = dimensions.with_columns(pl.lit(category).alias(name))
    if "sex" not in dimensions.columns:
        raise document.error("nothing above its table says which sex it holds. Import the workbook as downloaded")
    updated = _above(document, "last updated")
    return LongTable(_unpivot(body, dimensions), _day(document, updated) if updated else None)


def _above(document: Document, heading: str) -> str | None:
    """What a row above the table gives beside this heading, in lower case."""
    rows = [[cell.lower() for cell in row] for row in document.preamble]
    return next((row[1] for row in rows if len(row) > 1 and row[0].startswith(heading)), None)


def _unpivot(document: Document, dimensions: pl.DataFrame) -> Document:
    dimensions = dimensions.with_columns(document.rows[LINE])
    cells = document.rows.select(LINE, *_periods(document)).unpivot(
        index=LINE, variable_name="time", value_name="value"
    )
    rows = cells.filter(pl.col("value") != ":").join(dimensions, on=LINE, maintain_order="left")
    return replace(document, rows=rows, headers={column: column for column in rows.columns if column != LINE})


def _day(document: Document, text: str | None) -> date:
    if day := read_date((text or "").lower(), "day first"):
        return day
    raise document.error(f"'{text}' is not the date of an update")

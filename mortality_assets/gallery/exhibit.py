"""What the gallery says of one of a paper's figures, and how a query's rows become its charts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from textwrap import dedent
from typing import Literal

import polars as pl

from mortality_assets.report.blocks import Chart, Lines, Rows, Table
from mortality_assets.report.fields import Field
from mortality_assets.report.names import in_words, name

_CODES = ("cause", "model", "sex", "measure")
"""Columns whose values are put into words."""


@dataclass(frozen=True)
class Drawing:
    """A chart of a query's columns."""

    mark: Literal["line", "points", "dot", "bar"]
    """`line` and `points` run along a date or a number. `dot` and `bar` give each row of the query a row."""
    along: str
    series: Sequence[str]
    unit: str
    series_by: str | None = None
    """A column each of whose values gets a series. Then `series` names one column."""
    charts_by: str | None = None
    """A column each of whose values gets a chart."""
    interval: tuple[str, str] | None = None
    reference: float | None = None
    only: pl.Expr | None = None
    """The rows to draw, if not all."""


@dataclass(frozen=True)
class Exhibit:
    """One figure or table of a paper."""

    original: str
    title: str
    needs: Sequence[str]
    """The tables that must have rows. Without `--release`, the newest release in which they do is shown."""
    sql: str
    """`$release` stands for the release's date."""
    fields: Sequence[Field]
    drawings: Sequence[Drawing]
    note: str = ""
    if_empty: str = "`mortality status` says which inputs are missing."
    """Why the query may find nothing, although its tables have rows."""
    real: bool = True
    """Whether the project's tests run it on real data."""

    def query(self, release: object) -> str:
        """The SQL as it is run and shown."""
        return dedent(self.sql).strip().replace("$release", f"'{release}'")

    def table(self, rows: pl.DataFrame) -> Table:
        """The query's rows, for people."""
        return Table(
            self.original, self.title, in_words(rows, *(c for c in _CODES if c in rows.columns), by=_words), self.fields
        )


@dataclass(frozen=True)
class Paper:
    """A paper, and those of its figures that the gallery has."""

    key: str
    authors: str
    title: str
    exhibits: Sequence[Exhibit]


def charts(table: Table, drawing: Drawing) -> list[Chart]:
    """A drawing's charts. One without a value to show is left out."""
    rows = table.frame if drawing.only is None else table.frame.filter(drawing.only)
    by = drawing.charts_by
    parts = rows.partition_by(by, maintain_order=True) if by else [rows]
    drawn = [part for part in parts if any(part[column].count() for column in drawing.series)]
    return [_chart(table, part, drawing, part[by][0] if by else "") for part in drawn]


def _chart(table: Table, rows: pl.DataFrame, drawing: Drawing, title: str) -> Chart:
    fields, series = table.fields, list(drawing.series)
    if drawing.series_by:
        value, label = table.field(series[0]), table.field(drawing.series_by)
        rows = rows.pivot(drawing.series_by, index=drawing.along, values=value.name)
        series = rows.columns[1:]
        named = "{}" if label.axis is None else f"{label.label} {{}}"
        like_value = partial(Field, value.python, value.excel, value.axis)
        fields = [table.field(drawing.along), *(like_value(column, named.format(column)) for column in series)]
    if drawing.mark == "dot" or drawing.mark == "bar":
        part = Table(table.sheet, table.title, rows, fields)
        return Rows(part, drawing.along, series, drawing.unit, title, drawing.interval, drawing.reference, drawing.mark)
    part = Table(table.sheet, table.title, rows.sort(drawing.along), fields)
    dots = drawing.mark == "points"
    return Lines(part, drawing.along, series, drawing.unit, title, drawing.interval, drawing.reference, points=dots)


def _words(code: str) -> str:
    return name(code) if code.islower() else code

"""What a section is made of. The page and the workbook are two renderings of these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import polars as pl

from mortality_assets.report.fields import Field


@dataclass(frozen=True)
class Table:
    """A table of the page, and a sheet of the workbook."""

    sheet: str
    """Its short name: unique, and at most 31 characters."""
    title: str
    frame: pl.DataFrame
    fields: Sequence[Field]
    note: str = ""
    folded: bool = False
    """A long table, which the page shows on request and does not print."""
    warnings: Sequence[str] = ()
    """The failed checks that its figures rest on. A sheet repeats them, because it may be read alone."""

    def field(self, name: str) -> Field:
        """The field of a column."""
        return next(field for field in self.fields if field.name == name)

    def rows(self) -> list[tuple[object, ...]]:
        """The values, in the order of the fields."""
        return self.frame.select(field.name for field in self.fields).rows()

    def where(self, *conditions: pl.Expr, **equal: object) -> "Table":
        """Some of the rows, for a chart."""
        return replace(self, frame=self.frame.filter(*conditions, **equal))


@dataclass(frozen=True)
class _Chart:
    """Some columns of a table, all in one unit. Its tooltips show the table's whole row."""

    table: Table
    along: str
    """The column that names a row: the date, the lag or the category."""
    series: Sequence[str]
    unit: str
    title: str = ""
    interval: tuple[str, str] | None = None
    """The bounds of the first series."""
    reference: float | None = None
    """A value to mark with a rule."""


@dataclass(frozen=True)
class Lines(_Chart):
    """Series over time, or over a number."""

    shaded: Sequence[date] = ()
    """Each date starts a shade that runs to the end, so that later ones are darker."""
    zero: bool = False
    points: bool = False
    styles: Mapping[str, Literal["dashed", "faint"]] = field(default_factory=dict)


@dataclass(frozen=True)
class Rows(_Chart):
    """A row for each category, in the table's order."""

    mark: Literal["dot", "bar"] = "dot"
    """Bars of several series are stacked."""


Chart = Lines | Rows


@dataclass(frozen=True)
class Figure:
    """One chart, or several side by side."""

    title: str
    caption: str
    charts: Sequence[Chart]
    same_scale: bool = True


@dataclass(frozen=True)
class Text:
    """A paragraph. A warning stands out."""

    words: str
    warning: bool = False


@dataclass(frozen=True)
class Gap:
    """What could not be shown, and how to get it."""

    subject: str
    reason: str


@dataclass(frozen=True)
class Tile:
    """One headline figure."""

    field: Field
    value: float | None
    detail: str


@dataclass(frozen=True)
class Tiles:
    """The headline figures, side by side."""

    tiles: Sequence[Tile]


Block = Text | Gap | Tiles | Figure | Table


@dataclass(frozen=True)
class Section:
    """One subject."""

    key: str
    title: str
    blocks: Sequence[Block]
    caveats: Sequence[str] = ()
    remedies: Sequence[str] = ()
    """The caveats that are directions to a missing input: for the analyst, and not for every reader."""

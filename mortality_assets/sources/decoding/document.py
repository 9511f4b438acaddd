"""A decoded table of text cells, and the conversions that name the place of a bad cell."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Self

import polars as pl

from mortality_assets.errors import InputError

LINE = "_line"


def normalise(header: str) -> str:
    """A header as the readers name it: `COVID-19 Deaths` is `covid_19_deaths`."""
    return re.sub(r"[^a-z0-9]+", "_", header.lower()).strip("_")


@dataclass(frozen=True)
class Document:
    """One table from one file."""

    name: str
    rows: pl.DataFrame
    """Trimmed text under normalised headers (a repeat gets `_2`); a blank cell is null. `LINE` numbers the rows."""
    headers: Mapping[str, str]
    """Each normalised header, with its spelling in the file."""
    footer: Sequence[str] = field(default_factory=tuple)
    """The lines from the first `---` on, without quotes, as WONDER writes them."""
    member: str = ""
    """The table's name inside an archive or workbook."""
    markup: str = ""
    """The text of an XML file, which has no rows."""

    def find(self, *aliases: str) -> str | None:
        """The first of these normalised headers that the file has."""
        return next((alias for alias in aliases if alias in self.headers), None)

    def has(self, *columns: str) -> bool:
        """Whether the file has all of these normalised headers."""
        return all(column in self.headers for column in columns)

    def require(self, *aliases: str) -> str:
        """Like `find`, but refuses a file that has none."""
        if (column := self.find(*aliases)) is None:
            raise self.error(f"it has no column '{aliases[0]}'")
        return column

    def where(self, keep: pl.Expr | pl.Series) -> Self:
        """The same document with fewer rows."""
        return replace(self, rows=self.rows.filter(keep))

    def error(self, cause: str, *, line: int | None = None, column: str | None = None) -> InputError:
        """An error to raise, naming this file."""
        return InputError(self.name, cause, line=line, column=self.headers.get(column, column) if column else None)

    def refuse(self, bad: pl.Series, column: str, cause: str) -> None:
        """Refuses the file at the first row that is `bad`, quoting its cell before the cause."""
        rows = self.rows.filter(bad)
        if rows.height:
            cell = "a blank cell" if rows[column][0] is None else f"'{rows[column][0]}'"
            raise self.error(f"{cell} {cause}", line=rows[LINE][0], column=column)

    def text(self, column: str) -> pl.Series:
        """A column in lower case with single spaces, for comparing."""
        return self.rows[self.require(column)].str.to_lowercase().str.replace_all(r"\s+", " ")

    def labels(self, column: str, meaning: Mapping[str, str] | Callable[[str], str]) -> pl.Series:
        """A column translated from its lower-case text, by a mapping or by a function that raises ValueError."""
        text = self.text(column)
        self.refuse(text.is_null(), column, "is not allowed here")
        translated = {}
        for value in text.unique(maintain_order=True):
            if isinstance(meaning, Mapping) and value not in meaning:
                self.refuse(text == value, column, f"is not one of: {', '.join(meaning)}")
            try:
                translated[value] = meaning[value] if isinstance(meaning, Mapping) else meaning(value)
            except ValueError as error:
                self.refuse(text == value, column, f"cannot be used: {error}")
        return text.replace_strict(translated, return_dtype=pl.String)

    def numbers(self, column: str, *, blank: bool = False, missing: Collection[str] = ()) -> pl.Series:
        """A column of real numbers. Blanks (if allowed) and the lower-case words in `missing` become null."""
        text = self.text(column)
        values = text.str.replace_all(r",(\d{3})", "${1}").cast(pl.Float64, strict=False)
        excused = text.is_in(list(missing)).fill_null(blank)
        self.refuse(~values.is_finite().fill_null(False) & ~excused, column, "is not a number")
        return values

    def counts(self, column: str, *, blank: bool = False, missing: Collection[str] = ()) -> pl.Series:
        """A column of whole numbers, none negative. Nulls as in `numbers`."""
        values = self.numbers(column, blank=blank, missing=missing)
        self.refuse(values < 0, column, "is negative, which a count cannot be")
        self.refuse(values != values.floor(), column, "is not a whole number")
        return values.cast(pl.Int64)

    def dates(
        self, column: str, *, weekday: int | None = None, blank: bool = False, not_before: date | None = None
    ) -> pl.Series:
        """A column of dates. The ISO `weekday` that all must fall on, and `not_before`, tell day from month."""
        text = self.text(column)
        known = {value: _date(value) for value in text.drop_nulls().unique()}
        values = text.replace_strict(known, default=None, return_dtype=pl.Date)
        self.refuse(values.is_null() & (text.is_not_null() | (not blank)), column, "is not a date")
        if weekday is not None:
            self.refuse(values.dt.weekday() != weekday, column, f"is not a {date(2024, 1, weekday):%A}")
        return values

    def single_date(self, column: str, *, not_before: date | None = None) -> date:
        """The date that every row repeats, such as a release's. `not_before` only tells day from month."""
        values = self.dates(column, not_before=not_before)
        if values.is_empty():
            raise self.error("it has a header but no rows")
        self.refuse(values != values[0], column, f"differs from the first row's {values[0]}: one file, one release")
        first: date = values[0]
        return first

    def distinct(self, frame: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
        """A frame made row for row from this document, sorted by key. Repeats go; conflicting ones are refused."""
        rows = frame.with_columns(self.rows[LINE]).unique(frame.columns, keep="first", maintain_order=True)
        clash = rows.filter(pl.len().over(key) > 1).sort(*key, LINE)
        if clash.height:
            cell = ", ".join(f"{name} {clash[name][0]}" for name in key)
            raise self.error(f"conflicting duplicate of line {clash[LINE][0]} ({cell})", line=clash[LINE][1])
        return rows.drop(LINE).sort(key)


def _date(text: str) -> date | None:
    for layout in ("%Y-%m-%d", "%m/%d/%Y", "%m/%d/%y", "%Y-%m-%dt%H:%M:%S.%f"):
        try:
            return datetime.strptime(text, layout).date()
        except ValueError:
            continue
    return None

"""A decoded table of text cells, and the conversions that name the place of a bad cell."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import numerals
from mortality_assets.sources.decoding.dates import ORDERS, Order, read_date, read_month
from mortality_assets.sources.decoding.encoding import UNREADABLE

LINE = "_line"

_LARGEST_COUNT = 2**53
_EVIDENCE_CELLS = 200_000


def normalise(header: str) -> str:
    """A header as the readers name it: `COVID-19 Deaths` is `covid_19_deaths`."""
    return re.sub(r"[^a-z0-9]+", "_", unicodedata.normalize("NFKC", header).lower()).strip("_")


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
    decimal_point: bool = True
    """Whether the format implies a decimal point. Every locale writes semicolons and tabs, so they do not."""
    unit: str = "line"
    """What `LINE` counts."""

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
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        return InputError(place, cause, column=self.headers.get(column, column) if column else None)

    def refuse(self, bad: pl.Series, column: str, cause: str) -> None:
        """Refuses the file at the first row that is `bad`, quoting its cell before the cause."""
        if bad.any():
            rows = self.rows.select(column, LINE).filter(bad)
            cell = "a blank cell" if rows[column][0] is None else f"'{rows[column][0][:80]}'"
            raise self.error(f"{cell} {cause}", line=rows[LINE][0], column=column)

    def names(self, column: str) -> pl.Series:
        """A column as it is spelled, with single spaces and composed accents."""
        return self._each_distinct(column, _spelled)

    def text(self, column: str) -> pl.Series:
        """A column in lower case with single spaces, for comparing."""
        return self._each_distinct(column, lambda cells: _spelled(cells).str.to_lowercase())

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
        return self._numbers(column, blank, missing, whole=False)

    def counts(self, column: str, *, blank: bool = False, missing: Collection[str] = ()) -> pl.Series:
        """A column of whole numbers, none negative. Nulls as in `numbers`."""
        values = self.rows[self.require(column)].cast(pl.Int64, strict=False)
        if missing or values.null_count() > (self.rows[column].null_count() if blank else 0):
            values = self._numbers(column, blank, missing, whole=True)
            self.refuse(values != values.floor(), column, "is not a whole number")
        self.refuse(values < 0, column, "is negative, which a count cannot be")
        self.refuse(values >= _LARGEST_COUNT, column, "is too large for a count")
        return values.cast(pl.Int64)

    def dates(
        self, column: str, *, weekday: int | None = None, blank: bool = False, not_before: date | None = None
    ) -> pl.Series:
        """A column of dates. The ISO `weekday` that all must fall on, and `not_before`, tell day from month."""
        values = self._dates(column, read_date, "is not a date", blank, weekday, not_before)
        if weekday is not None:
            self.refuse(values.dt.weekday() != weekday, column, f"is not a {date(2024, 1, weekday):%A}")
        return values

    def months(self, column: str) -> pl.Series:
        """A column of months, each as its first day."""
        return self._dates(column, read_month, "is not a month such as 2019-01", False, None, None)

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
            raise self.error(f"conflicting duplicate of {self.unit} {clash[LINE][0]} ({cell})", line=clash[LINE][1])
        return rows.drop(LINE).sort(key)

    def _each_distinct(self, column: str, change: Callable[[pl.Series], pl.Series]) -> pl.Series:
        cells = self.rows[self.require(column)]
        distinct = cells.unique().drop_nulls()
        if distinct.str.contains(UNREADABLE, literal=True).any():
            cause = "is in a code page that the file does not name. Save the file as CSV UTF-8"
            self.refuse(cells.str.contains(UNREADABLE, literal=True), column, cause)
        changed = change(distinct)
        return cells if changed.equals(distinct) else cells.replace_strict(distinct, changed, default=None)

    def _numbers(self, column: str, blank: bool, missing: Collection[str], *, whole: bool) -> pl.Series:
        cells = self.rows[self.require(column)]
        excused = cells.is_null() & blank
        values = cells.cast(pl.Float64, strict=False)
        if missing:
            excused |= self.text(column).is_in(list(missing)).fill_null(False)
        if (values.is_null() & ~excused).any() or self._may_part_thousands(cells):
            text = numerals.plain(cells)
            values = numerals.read(text, self._decimal_mark(column, text, whole=whole))
        self.refuse(~values.is_finite().fill_null(False) & ~excused, column, "is not a number")
        return values.set(excused, None)

    @staticmethod
    def _may_part_thousands(cells: pl.Series) -> bool:
        """Whether the points in a column may be other than decimal. Its first rows usually prove that they are not."""
        return "." not in numerals.proofs(cells.head(500)) and numerals.ambiguous(cells).any()

    def _decimal_mark(self, column: str, text: pl.Series, *, whole: bool) -> numerals.Mark:
        proofs, unsure = numerals.proofs(text), numerals.ambiguous(text)
        if len(proofs) > 1:
            rarer = min(proofs.values(), key=lambda cells: cells.sum())
            self.refuse(rarer, column, "is in a column that mixes decimal points and decimal commas")
        if not unsure.any():
            return next(iter(proofs), ".")
        if "," in proofs and self.decimal_point and proofs[","].sum() == 1:
            # One cell against the format may be a slip, and would change its neighbours a thousandfold.
            self.refuse(proofs[","], column, "is the only decimal comma in its column. Write it with a point")
        marks = list(proofs) or self._decimal_marks
        if len(marks) == 1:
            return marks[0]
        if self.decimal_point and not marks:
            return "."
        if whole and (mark := numerals.mark_of_counts(text)):
            return mark
        cause = "is ambiguous: nothing in the file tells a decimal mark from a thousands separator"
        self.refuse(unsure, column, f"{cause}. Save it with commas between columns and no thousands separators")
        return "."

    @cached_property
    def _evidence(self) -> pl.DataFrame:
        """Distinct cells from all over the file, to learn its conventions from."""
        rows = self.rows.drop(LINE).gather_every(self.rows.height * self.rows.width // _EVIDENCE_CELLS + 1)
        return rows.unpivot(variable_name="_column", value_name="_cell").drop_nulls().unique()

    @cached_property
    def _decimal_marks(self) -> list[numerals.Mark]:
        """The marks that any column proves, except one of months such as `01.2020`."""
        cells = self._evidence.filter(
            ~pl.col("_cell").str.contains(r"^\d\d?\.(19|20)\d\d$|[^-+\d.,\s]").all().over("_column")
        )
        return list(numerals.proofs(numerals.plain(cells["_cell"])))

    @cached_property
    def _date_orders(self) -> set[Order]:
        """The orders of day and month that some cell of the file proves."""
        cells = self._evidence["_cell"].unique()
        spelled = cells.filter(cells.str.contains(r"^\d\d?[-/.]\d\d?[-/.]\d{2,4}\b")).str.to_lowercase()
        fits = [[order for order in ORDERS if read_date(text, order)] for text in spelled]
        return {orders[0] for orders in fits if len(orders) == 1}

    def _dates(
        self,
        column: str,
        read: Callable[[str, Order], date | None],
        cause: str,
        blank: bool,
        weekday: int | None,
        not_before: date | None,
    ) -> pl.Series:
        text = self.text(column)
        spelled = text.drop_nulls().unique().to_list()
        days = {order: [read(cell, order) for cell in spelled] for order in ORDERS}

        def faults(order: Order) -> int:
            return sum(day is None or weekday not in (None, day.isoweekday()) for day in days[order])

        def values(order: Order) -> pl.Series:
            return text.replace_strict(spelled, days[order], default=None, return_dtype=pl.Date)

        best, other = sorted(ORDERS, key=faults)
        if not faults(other) and days[best] != days[other]:
            late = [order for order in ORDERS if not_before and all(day and day >= not_before for day in days[order])]
            if settled := next((orders for orders in (self._date_orders, late) if len(orders) == 1), None):
                (best,) = settled
            else:
                unsure = "is ambiguous: nothing in the file tells the day from the month. Write dates as 2021-01-31"
                self.refuse(values(best) != values(other), column, unsure)
        result = values(best)
        swapped = result.is_null() & values(other).is_not_null()
        self.refuse(result.is_null() & ~swapped & (text.is_not_null() | (not blank)), column, cause)
        self.refuse(swapped, column, f"{cause} in a column whose other dates are {best}")
        return result


def _spelled(cells: pl.Series) -> pl.Series:
    return cells.str.normalize("NFKC").str.replace_all(r"[\u200b\ufeff]", "").str.replace_all(r"\s+", " ")

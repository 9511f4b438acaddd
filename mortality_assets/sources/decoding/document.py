"""A decoded table of text cells, and the conversions that name the place of a bad cell."""

import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import numerals
from mortality_assets.sources.decoding.conventions import Conventions
from mortality_assets.sources.decoding.dates import ORDERS, Order, read_date, read_month, readings
from mortality_assets.sources.decoding.encoding import UNREADABLE
from mortality_assets.sources.decoding.headers import Alias, Needs, match
from mortality_assets.sources.decoding.headers import normalise as normalise

LINE = "_line"

_LARGEST_COUNT = 2**53
_NO_VALUE = r"(?i)^(na|n/a|nan|nat|<na>|null|none|\\n|\.[a-z_]?)$"
"""How R, pandas, SAS, Stata and databases write a blank cell."""
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff"))
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u2013\u2014", "''--")
_REPEATED_BY_PUBLISHERS = ("lx", "0_14", "15_64", "65_74", "75_84", "85", "total")
"""The UN's and STMF's layouts have these headers twice. Their readers check that they took the right one."""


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
    as_of: date | None = None
    """The date that `--as-of` gives, or that a stored file is catalogued under. It only tells a day from a month."""
    preamble: Sequence[Sequence[str]] = field(default_factory=tuple)
    """The rows above the header, each without its blank cells."""

    def find(self, *aliases: Alias) -> str | None:
        """The file's own normalised header for the first of these aliases that it has."""
        return next((header for alias in aliases for header in match(alias, self.headers)), None)

    def has(self, *columns: str) -> bool:
        """Whether the file has all of these columns."""
        return all(self.find(column) for column in columns)

    def lacks(self, needs: Needs) -> list[str]:
        """The names of the needed columns that the file does not have."""
        return [str(aliases[0]) for aliases in needs if self.find(*aliases) is None]

    def require(self, *aliases: Alias) -> str:
        """Like `find`, but refuses a file that has none, or two that differ."""
        if (column := self.find(*aliases)) is None:
            raise self.error(f"it has no column '{aliases[0]}'")
        repeated = self.headers.get(twin := f"{column}_2", "").lower() == self.headers[column].lower() != ""
        if repeated and column not in _REPEATED_BY_PUBLISHERS and not self.rows[column].equals(self.rows[twin]):
            raise self.error("two columns have this name and different values. Remove or rename one", column=column)
        return column

    def where(self, keep: pl.Expr | pl.Series) -> Self:
        """The same document with fewer rows."""
        return replace(self, rows=self.rows.filter(keep))

    def blanked(self, *columns: str) -> Self:
        """The same document with `NA`, `NaN`, `.` and the like as blank cells, in those of these columns that it has.

        Numbers and dates are always read so. In text it is the reader's choice, since `NA` is also Namibia.
        """
        cells = pl.col(list(dict.fromkeys(filter(None, map(self.find, columns)))))
        return replace(self, rows=self.rows.with_columns(pl.when(~cells.str.contains(_NO_VALUE)).then(cells)))

    def error(self, cause: str, *, line: int | None = None, column: str | None = None) -> InputError:
        """An error to raise, naming this file."""
        place = self.name if line is None else f"{self.name}, {self.unit} {line}"
        spelling = self.headers.get(self.find(column) or column, column) if column else None
        return InputError(place, cause, column=spelling)

    def refuse(self, bad: pl.Series, column: str, cause: str) -> None:
        """Refuses the file at the first row that is `bad`, quoting its cell before the cause."""
        if bad.any():
            column = self.find(column) or column
            rows = self.rows.select(column, LINE).filter(bad)
            cell = "a blank cell" if rows[column][0] is None else f"'{rows[column][0][:80]}'"
            raise self.error(f"{cell} {cause}", line=rows[LINE][0], column=column)

    def names(self, column: str) -> pl.Series:
        """A column as it is spelled, with single spaces and composed accents."""
        return self._translate(column, self._spellings(column), pl.String)

    def text(self, column: str) -> pl.Series:
        """A column in lower case with single spaces, for comparing."""
        return self._translate(column, self._spellings(column, lower=True), pl.String)

    def labels(self, column: str, meaning: Mapping[str, str] | Callable[[str], str]) -> pl.Series:
        """A column translated from its lower-case text, by a mapping or by a function that raises ValueError."""
        spellings, cells = self._spellings(column, lower=True), self._cells(column)
        if cells.has_nulls():
            self.refuse(cells.is_null(), column, "is not allowed here")
        translated = {}
        for cell, spelling in spellings.items():
            text = numerals.as_code(spelling)
            if isinstance(meaning, Mapping) and text not in meaning:
                self.refuse(cells == cell, column, f"is not one of: {', '.join(meaning)}")
            try:
                translated[cell] = meaning[text] if isinstance(meaning, Mapping) else meaning(text)
            except ValueError as error:
                self.refuse(cells == cell, column, f"cannot be used: {error}")
        return self._translate(column, translated, pl.String)

    def numbers(self, column: str, *, blank: bool = False, missing: Collection[str] = ()) -> pl.Series:
        """A column of real numbers. Blanks (if allowed) and the lower-case words in `missing` become null."""
        return self._numbers(column, blank, missing, whole=False)

    def counts(self, column: str, *, blank: bool = False, missing: Collection[str] = ()) -> pl.Series:
        """A column of whole numbers, none negative. Nulls as in `numbers`."""
        cells = self._cells(column)
        values = cells.cast(pl.Int64, strict=False)
        if any(word[-1:].isdigit() for word in missing) or values.null_count() > (cells.null_count() if blank else 0):
            values = self._numbers(column, blank, missing, whole=True)
            self.refuse(values != values.floor(), column, "is not a whole number")
        self.refuse(values < 0, column, "is negative, which a count cannot be")
        self.refuse(values >= _LARGEST_COUNT, column, "is too large for a count")
        return values.cast(pl.Int64)

    def dates(
        self,
        column: str,
        *,
        weekday: int | None = None,
        blank: bool = False,
        not_before: date | None = None,
        usual: Order | None = None,
    ) -> pl.Series:
        """A column of dates. The ISO `weekday` that all must fall on, and `not_before`, tell day from month.

        `usual` is the publisher's order for dates with slashes. It counts only where the file itself does not tell.
        """
        values = self._dates(column, read_date, "is not a date", blank, weekday, not_before, usual)
        if weekday is not None:
            self.refuse(values.dt.weekday() != weekday, column, f"is not a {date(2024, 1, weekday):%A}")
        return values

    def months(self, column: str) -> pl.Series:
        """A column of months, each as its first day."""
        return self._dates(column, read_month, "is not a month such as 2019-01", False, None, None, None)

    def single_date(self, column: str, *, not_before: date | None = None) -> date:
        """The date that every row repeats, such as a release's. `not_before` only tells day from month."""
        stamps = self.text(column).unique()
        if self.as_of and stamps.count() == len(stamps) == 1 and self.as_of in readings(stamps[0]).values():
            return self.as_of
        values = self.dates(column, not_before=not_before)
        if values.is_empty():
            raise self.error("it has a header but no rows")
        self.refuse(values != values[0], column, f"differs from the first row's {values[0]}: one file, one release")
        first: date = values[0]
        return first

    def distinct(self, frame: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
        """A frame made row for row from this document, sorted by key. Repeats go; conflicting ones are refused."""
        if frame.n_unique(key) == frame.height:
            return frame.sort(key)
        rows = frame.with_columns(self.rows[LINE]).unique(frame.columns, keep="first", maintain_order=True)
        clash = rows.filter(pl.len().over(key) > 1).sort(*key, LINE)
        if clash.height:
            cell = ", ".join(f"{name} {clash[name][0]}" for name in key)
            raise self.error(f"conflicting duplicate of {self.unit} {clash[LINE][0]} ({cell})", line=clash[LINE][1])
        return rows.drop(LINE).sort(key)

    def _cells(self, column: str) -> pl.Series:
        return self.rows[self.require(column)]

    def _spellings(self, column: str, *, lower: bool = False) -> dict[str, str]:
        """Each distinct cell, in order of appearance, with its tidy spelling."""
        cells = self._cells(column)
        spellings = {}
        for cell in cells.unique(maintain_order=True).drop_nulls().to_list():
            if UNREADABLE in cell:
                self.refuse(cells == cell, column, "is in a code page that the file does not name. Save it as UTF-8")
            text = " ".join(unicodedata.normalize("NFKC", cell).translate(_INVISIBLE).split())
            spellings[cell] = text.lower().translate(_TYPOGRAPHY) if lower else text
        return spellings

    def _translate(self, column: str, values: Mapping[str, object], kind: type[pl.DataType]) -> pl.Series:
        old, new = pl.Series(list(values), dtype=pl.String), pl.Series(list(values.values()), dtype=kind)
        return self._cells(column).replace_strict(old, new, default=None, return_dtype=kind)

    def _numbers(self, column: str, blank: bool, missing: Collection[str], *, whole: bool) -> pl.Series:
        cells = self._cells(column)
        excused = cells.str.contains(_NO_VALUE).fill_null(True) & blank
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
        marks = list(proofs) or self.conventions.decimal_marks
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
    def conventions(self) -> Conventions:
        """What the file as a whole shows of how it writes numbers and dates."""
        return Conventions(self.rows.drop(LINE))

    def _dates(
        self,
        column: str,
        read: Callable[[str, Order], date | None],
        cause: str,
        blank: bool,
        weekday: int | None,
        not_before: date | None,
        usual: Order | None,
    ) -> pl.Series:
        given = self.blanked(column) if blank else self
        spellings, cells = given._spellings(column, lower=True), given._cells(column)
        days = {order: [read(text, order) for text in spellings.values()] for order in ORDERS}

        def faults(order: Order) -> int:
            return sum(day is None or weekday not in (None, day.isoweekday()) for day in days[order])

        def values(order: Order) -> pl.Series:
            return self._translate(column, dict(zip(spellings, days[order], strict=True)), pl.Date)

        best, other = sorted(ORDERS, key=faults)
        if not faults(other) and days[best] != days[other]:
            late = [order for order in ORDERS if not_before and all(day and day >= not_before for day in days[order])]
            habit = [usual] if usual and all("/" in text for text in spellings.values()) else []
            evidence = (self.conventions.date_orders, late, habit)
            if settled := next((orders for orders in evidence if len(orders) == 1), None):
                (best,) = settled
            else:
                unsure = "is ambiguous: nothing in the file tells the day from the month. Write dates as 2021-01-31"
                self.refuse(values(best) != values(other), column, unsure)
        result = values(best)
        if result.has_nulls():
            swapped = result.is_null() & values(other).is_not_null()
            self.refuse(result.is_null() & ~swapped & (cells.is_not_null() | (not blank)), column, cause)
            self.refuse(swapped, column, f"{cause} in a column whose other dates are {best}")
        return result

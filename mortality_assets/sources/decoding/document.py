"""A table's columns as numbers and dates, in whatever way the file writes them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from mortality_assets.sources.decoding import numerals
from mortality_assets.sources.decoding.conventions import Conventions
from mortality_assets.sources.decoding.dates import ORDERS, Order, read_date, read_month, readings
from mortality_assets.sources.decoding.headers import normalise as normalise
from mortality_assets.sources.decoding.table import LINE as LINE
from mortality_assets.sources.decoding.table import NO_VALUE, Table

_LARGEST_COUNT = 2**53


@dataclass(frozen=True)
class Document(Table):
    """One table from one file, with the conversions of its columns."""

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

    def _numbers(self, column: str, blank: bool, missing: Collection[str], *, whole: bool) -> pl.Series:
        cells = self._cells(column)
        excused = cells.str.contains(NO_VALUE).fill_null(True) & blank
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

"""A decoded table of text cells: its columns, its text, and errors that name the place of a bad cell."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import polars as pl

from mortality_assets.errors import InputError
from mortality_assets.sources.decoding import numerals
from mortality_assets.sources.decoding.encoding import UNREADABLE
from mortality_assets.sources.decoding.headers import Alias, Needs, match, squash

LINE = "_line"

NO_VALUE = r"(?i)^(na|n/a|nan|nat|<na>|null|none|\\n|\.[a-z_]?)$"
"""How R, pandas, SAS, Stata and databases write a blank cell."""
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff"))
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u2013\u2014", "''--")
_REPEATED_BY_PUBLISHERS = ("lx", "014", "1564", "6574", "7584", "85", "total")
"""The UN's and STMF's layouts have these squashed headers twice. Their readers check that they took the right one."""


@dataclass(frozen=True)
class Table:
    """One table from one file, as text."""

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
        if repeated and squash(column) not in _REPEATED_BY_PUBLISHERS and not self.rows[column].equals(self.rows[twin]):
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
        return replace(self, rows=self.rows.with_columns(pl.when(~cells.str.contains(NO_VALUE)).then(cells)))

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

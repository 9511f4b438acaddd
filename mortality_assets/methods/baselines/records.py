"""One place's periods and deaths as arrays, which is the form that the forecasts work on."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha1
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.vocabulary.frames import ALL, STRATA
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Stratum = tuple[str, str]
"""A sex and an age group."""

EVERYONE: list[Stratum] = [(ALL, ALL)]
CACHED_FITS = 256
"""Enough for the fits of fifty places."""
_LEAST_KNOWN = 0.9
"""Hidden cells are filled in where the other cells usually hold this share of a period's deaths."""


class CannotFit(Exception):
    """A baseline cannot be given. The message is the reason, for the user."""


class ByContent:
    """Makes a dataclass of arrays a key of a cache. One release after another asks for the same fits of old years."""

    @cached_property
    def _content(self) -> tuple[object, ...]:
        values = (getattr(self, name) for name in vars(type(self))["__dataclass_fields__"])
        return tuple(
            sha1(value.tobytes()).digest()
            if isinstance(value, np.ndarray)
            else tuple(value)
            if isinstance(value, list)
            else value
            for value in values
        )

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._content == other._content


@dataclass(frozen=True, eq=False)
class Periods(ByContent):
    """Weeks or months in order, by their last days (counted from 1970) and their lengths."""

    ends: Integers
    days: Integers

    @classmethod
    def of(cls, frame: pl.DataFrame) -> Self:
        """From distinct rows of `period_end` and `days`."""
        ends = frame["period_end"].to_physical().to_numpy().astype(np.int64)
        order = np.argsort(ends)
        return cls(ends[order], frame["days"].to_numpy().astype(np.int64)[order])

    def __getitem__(self, rows: NDArray[Any]) -> "Periods":
        return Periods(self.ends[rows], self.days[rows])

    @cached_property
    def middles(self) -> Floats:
        """The middle day of each period."""
        return self.ends - (self.days - 1) / 2

    @cached_property
    def years(self) -> Integers:
        """The calendar year that holds most of each period."""
        return year_of(self.ends - self.days // 2)

    @property
    def weekly(self) -> Flags:
        """Which periods are weeks."""
        return self.days <= DAYS_PER_WEEK


def year_of(days: Integers) -> Integers:
    """The calendar year of days counted from 1970."""
    return days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970


@dataclass(frozen=True, eq=False)
class Record(ByContent):
    """A place's settled deaths: a row for each period whose deaths are known, and a column for each stratum."""

    periods: Periods
    strata: list[Stratum]
    deaths: Floats

    def __getitem__(self, rows: NDArray[Any]) -> "Record":
        return Record(self.periods[rows], self.strata, self.deaths[rows])

    def __len__(self) -> int:
        return len(self.deaths)

    @cached_property
    def totals(self) -> Floats:
        """Each period's deaths in all strata."""
        totals: Floats = self.deaths.sum(axis=1)
        return totals

    def summed(self) -> "Record":
        """The same deaths without strata."""
        return Record(self.periods, EVERYONE, self.totals[:, None])


NO_RECORD = Record(Periods(np.empty(0, np.int64), np.empty(0, np.int64)), EVERYONE, np.empty((0, 1)))


def by_place(frame: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Each place's rows."""
    return {str(place): rows for (place,), rows in frame.partition_by("place", as_dict=True).items()}


def numbered_by_stratum(frame: pl.DataFrame) -> pl.DataFrame:
    """Adds `stratum`, a number for each sex and age group that follows their alphabetical order."""
    strata = frame.select(STRATA).unique().sort(STRATA).with_row_index("stratum")
    return frame.join(strata, on=STRATA, validate="m:1")


def strata_of(rows: pl.DataFrame) -> tuple[list[Stratum], Integers]:
    """The strata of rows that are numbered by stratum, and each row's position among them."""
    _, first, positions = np.unique(rows["stratum"].to_numpy(), return_index=True, return_inverse=True)
    sexes, ages = rows["sex"], rows["age_group"]
    return [(sexes[row], ages[row]) for row in first.tolist()], positions


def records(history: pl.DataFrame) -> dict[str, Record]:
    """Each place's record, from a HISTORY frame."""
    return {place: _record(rows) for place, rows in by_place(numbered_by_stratum(history)).items()}


def _record(rows: pl.DataFrame) -> Record:
    strata, columns = strata_of(rows)
    ends, first, positions = np.unique(rows["period_end"].to_physical().to_numpy(), True, True)
    deaths = np.full((len(ends), len(strata)), np.nan)
    deaths[positions, columns] = rows["deaths"].to_numpy()
    periods = Periods(ends.astype(np.int64), rows["days"].to_numpy().astype(np.int64)[first])

    known = ~np.isnan(deaths)
    usual = (np.nansum(deaths, axis=0) + 1e-9) / np.maximum(known.sum(axis=0), 1)
    shares = usual / usual.sum()
    usable = known @ shares >= _LEAST_KNOWN
    totals = np.nansum(deaths, axis=1) / np.maximum(known @ shares, _LEAST_KNOWN)
    return Record(periods, strata, np.where(known, deaths, np.outer(totals, shares)))[usable]


def joined(own: Record, imported: Record) -> Record:
    """Each year from the record that has more of its days. Strata are kept where the two agree on them."""
    if not len(own) or not len(imported):
        return own if len(own) else imported
    size = max(own.periods.years[-1], imported.periods.years[-1]) + 1
    own_days, imported_days = (np.bincount(r.periods.years, r.periods.days, size) for r in (own, imported))
    from_own = own_days + DAYS_PER_WEEK >= imported_days
    own, imported = own[from_own[own.periods.years]], imported[~from_own[imported.periods.years]]
    if not len(own) or not len(imported):
        return own if len(own) else imported
    if own.strata != imported.strata:
        own, imported = own.summed(), imported.summed()
    periods = Periods(np.r_[own.periods.ends, imported.periods.ends], np.r_[own.periods.days, imported.periods.days])
    return Record(periods, own.strata, np.r_[own.deaths, imported.deaths])[np.argsort(periods.middles)]


@dataclass(frozen=True)
class Forecast:
    """Expected deaths by period and stratum, and further columns that describe each period's total."""

    periods: Periods
    strata: list[Stratum]
    expected: Floats
    columns: dict[str, Floats]
    note: str | None = None
    """A caveat, or the reason why `expected` is NaN."""

    @classmethod
    def lacking(cls, periods: Periods, reason: object) -> Self:
        """No forecast for some periods."""
        return cls(periods, EVERYONE, np.full((len(periods.ends), 1), np.nan), {}, f"No baseline: {reason}")

    def only(self, rows: Flags, note: str | None) -> "Forecast":
        """Some of the periods, with another note."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Forecast(self.periods[rows], self.strata, self.expected[rows], columns, note)


def significant(values: Floats, digits: int) -> Floats:
    """Rounds to some significant digits, so that a small revision of the history changes few stored rows."""
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.maximum(np.abs(values), 1e-3))))
    rounded: Floats = np.round(np.round(values * scale) / scale, 6)
    return rounded

"""Turns a panel's frames into what the nowcast knows of each place, all strata together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Self

import numpy as np
import polars as pl

from mortality_assets.methods.completion import curves
from mortality_assets.methods.completion.delay_model import Flags, Floats, Ints
from mortality_assets.vocabulary.frames import ALL, CELL, COVID, STRATA, TRIANGLE

_REPORT = ["place", "dataset", "data_as_of", "period_end", "days"]
TYPICAL_HIDDEN, _LARGE_HIDDEN, _TOO_LARGE_TO_HIDE = 4.0, 7.0, 30.0
"""NCHS hides counts of 1 to 9. A blank in a cell that is usually far larger has some other cause."""


@dataclass(frozen=True)
class Counts:
    """A place's counts, by release and then by period. Dates are days since 1970, and NaN is an unknown count."""

    end: Ints
    days: Ints
    as_of: Ints
    delay: Floats
    """The working delay, at which curves are read."""
    foreign: Flags
    """Whether the count is of another dataset than today's."""
    deaths: Floats
    covid: Floats
    visible: Floats
    """The deaths in cells that are not hidden."""
    visible_covid: Floats

    def where(self, rows: Flags | Ints) -> Self:
        """Some of the counts."""
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def of_periods(self, calendar: Self) -> Self:
        """One release's counts of the periods of `calendar`, with its dates. A period that has no row is unknown."""
        rows = np.minimum(np.searchsorted(self.end, calendar.end), len(self.end) - 1)
        found = self.end[rows] == calendar.end
        values = ("deaths", "covid", "visible", "visible_covid")
        return replace(calendar, **{name: np.where(found, getattr(self, name)[rows], np.nan) for name in values})

    def followed_by(self, other: Self) -> Self:
        """These counts and the other's."""
        return type(self)(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))


@dataclass(frozen=True)
class Place:
    """All that is known of one place on a release's date."""

    id: str
    parent: str | None
    data_as_of: date
    today: Counts
    earlier: Counts
    """Other releases' counts, of this dataset or another."""
    history: tuple[Ints, Ints, Floats]
    """The ends, lengths and deaths of imported periods before today's first."""


def gather(
    counts: pl.DataFrame, places: pl.DataFrame, reports: pl.DataFrame, history: pl.DataFrame, family: str | None
) -> Iterator[Place]:
    """Each place that has counts. Of `reports`, a triangle, those dated after the place's data are left out."""
    dated = places.select("place", "dataset", "data_as_of")
    ended = pl.col("period_end") <= pl.col("data_as_of")
    today = counts.join(dated, on="place", validate="m:1").filter(ended).select(TRIANGLE.names())
    earlier = (
        reports.join(dated, on="place", suffix="_today", validate="m:1")
        .with_columns(foreign=pl.col("dataset") != pl.col("dataset_today"))
        .filter(pl.col("data_as_of") <= pl.col("data_as_of_today"), ended)
        .filter(pl.col("foreign") | (pl.col("data_as_of") < pl.col("data_as_of_today")))
        .select(TRIANGLE.names())
    )
    totals = (
        _totals(pl.concat([earlier, today]), family)
        .join(dated, on="place", suffix="_today", validate="m:1")
        .with_columns(foreign=pl.col("dataset") != pl.col("dataset_today"))
        .with_columns(today=~pl.col("foreign") & (pl.col("data_as_of") == pl.col("data_as_of_today")))
        .sort("place", "data_as_of", "dataset", "period_end")
    )
    if totals.is_empty():
        return
    calendar = totals.select(_REPORT[1:]).unique()
    delays = curves.working_delays(
        family, calendar["dataset"].to_list(), *(_ints(calendar[name]) for name in ("period_end", "days", "data_as_of"))
    )
    by_place = totals.join(
        calendar.with_columns(delay=delays), on=_REPORT[1:], validate="m:1", maintain_order="left"
    ).partition_by("place", as_dict=True)
    past = history.group_by("place", "period_end", "days").agg(pl.sum("deaths")).sort("period_end")
    past_by_place = past.partition_by("place", as_dict=True)
    for name, parent, as_of in places.sort("place").select("place", "parent", "data_as_of").iter_rows():
        if (rows := by_place.get((name,))) is None or not rows["today"].any():
            continue
        every, is_today = _counts(rows), rows["today"].to_numpy()
        own, years = every.where(is_today), past_by_place.get((name,), past.clear())
        before = _ints(years["period_end"]) <= own.end[0] - own.days[0]
        settled = (_ints(years["period_end"])[before], _ints(years["days"])[before], years["deaths"].to_numpy()[before])
        yield Place(name, parent, as_of, own, every.where(~is_today), settled)


def fill_hidden(cells: pl.DataFrame, period: Sequence[str], family: str | None) -> pl.DataFrame:
    """Adds `filled`: the count, or a hidden cell's usual share of its `period`, within what NCHS would hide.

    It stays null where the whole period is hidden: that may be a sum with one hidden part, so its size is unknown.
    """
    deaths, shown = pl.col("deaths"), pl.col("deaths").is_not_null()
    if not cells["deaths"].has_nulls():
        return cells.with_columns(filled=deaths)
    guess = pl.col("usual") * (deaths.sum() / pl.col("usual").filter(shown).sum()).over(period).fill_nan(None)
    if family == curves.NCHS:
        small = guess.fill_null(TYPICAL_HIDDEN).clip(1, _LARGE_HIDDEN)
        guess = pl.when(guess > _TOO_LARGE_TO_HIDE).then(guess).otherwise(small)
    return (
        cells.with_columns(usual=deaths.mean().over("cause", *CELL))
        .with_columns(filled=pl.when(shown.any().over(period)).then(deaths.fill_null(guess).fill_null(0)))
        .drop("usual")
    )


def _totals(cells: pl.DataFrame, family: str | None) -> pl.DataFrame:
    period = ["cause", *_REPORT]
    if cells.select(pl.all_horizontal(pl.col(STRATA) == ALL).all()).item():
        sums = cells.select(*period, total="deaths", visible=pl.col("deaths").fill_null(0))
    else:
        total = pl.when(pl.col("filled").count() > 0).then(pl.sum("filled"))
        sums = fill_hidden(cells, period, family).group_by(period).agg(total=total, visible=pl.sum("deaths"))
    covid = sums.filter(cause=COVID).select(*_REPORT, covid="total", visible_covid="visible")
    return sums.filter(cause=ALL).join(covid, on=_REPORT, how="left", validate="1:1")


def _counts(rows: pl.DataFrame) -> Counts:
    return Counts(
        _ints(rows["period_end"]),
        _ints(rows["days"]),
        _ints(rows["data_as_of"]),
        rows["delay"].to_numpy(),
        rows["foreign"].to_numpy(),
        *(rows[name].to_numpy() for name in ("total", "covid", "visible", "visible_covid")),
    )


def _ints(column: pl.Series) -> Ints:
    return column.to_numpy().astype(np.int64)

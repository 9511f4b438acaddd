"""What the pipeline derives from a panel's counts before any statistics."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.vocabulary.frames import ALL, CELL, COUNTS, HISTORY, PLACES, TRIANGLE
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, lag, period_start

_WEEKS_IN_A_YEAR = 53


def with_extent(places: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    """The places that have counts, each with its `first_day` and `last_day`."""
    extent = counts.group_by("place").agg(first_day=period_start().min(), last_day=pl.max("period_end"))
    return places.select(PLACES.names()).cast(PLACES).join(extent, on="place", validate="1:1")


def with_every_cell(counts: pl.DataFrame) -> pl.DataFrame:
    """Adds a null count for each cell that a period of its place lacks, so that no sum takes it for zero."""
    counts = counts.select(COUNTS.names()).cast(COUNTS)
    cells, periods = (
        counts.select("cause", *CELL).unique(),
        counts.select("cause", "place", "period_end", "days").unique(),
    )
    grid = cells.join(periods, on=["cause", "place"])
    if grid.height == counts.height:
        return counts
    return grid.join(counts, on=grid.columns, how="left", validate="1:1")


def dated(counts: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """Counts with their place's `dataset` and `data_as_of`, and their `lag`."""
    origin = places.select("place", "dataset", "data_as_of")
    return counts.join(origin, on="place", validate="m:1", maintain_order="left").with_columns(lag())


def diagonals(
    counts: pl.DataFrame, places: pl.DataFrame, earlier: Sequence[pl.DataFrame], max_lag: int
) -> pl.DataFrame:
    """Today's counts and any `earlier` reports, for the lags of a year, or through `max_lag` + 1 if that is later."""
    reports = [frame.select(TRIANGLE.names()).cast(TRIANGLE) for frame in (*earlier, dated(counts, places))]
    return distinct_reports(pl.concat(reports).filter(lag() <= max(_WEEKS_IN_A_YEAR, max_lag + 1)))


def distinct_reports(versions: pl.DataFrame) -> pl.DataFrame:
    """The triangle in some versions of it, oldest first. Where two give the same date's report, the later counts."""
    key = ["data_as_of", "cause", *CELL, "period_end"]
    # Where a version has a date of its own, as nearly all do, its rows need no comparing.
    if "release_date" in versions.columns:
        dates = versions.select("release_date", "data_as_of").unique()["data_as_of"]
        if not dates.is_duplicated().any():
            return versions.select(TRIANGLE.names())
    return versions.select(TRIANGLE.names()).unique(key, keep="last", maintain_order=True)


def settled(counts: pl.DataFrame, places: pl.DataFrame, settled_lag: int) -> pl.DataFrame:
    """The deaths from all causes that baselines may learn from."""
    return dated(counts.filter(cause=ALL), places).filter(pl.col("lag") >= settled_lag).select(HISTORY.names())


def without_late_months(monthly: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """Leaves out a history's last six months if they are provisional, since they may be far from complete.

    Months through `last_year` stay: the user has asked to learn from them, and a check warns of it.
    """
    month = pl.col("month")
    return monthly.filter(
        ~(pl.col("provisional") & (month > month.max().dt.offset_by("-6mo")) & (month.dt.year() > last_year))
    )


def periods_to_year_end(counts: pl.DataFrame) -> pl.DataFrame:
    """Each place's periods, and those that follow through the one that holds the next 31 December."""
    known = counts.select("place", "period_end", "days").unique()
    end, days = pl.col("period_end"), pl.col("days")
    newest = known.filter(days >= DAYS_PER_WEEK).group_by("place").agg(end.max(), monthly=days.max() > DAYS_PER_WEEK)
    year_end = pl.date(end.dt.year(), 12, 31)
    weeks = newest.filter(~pl.col("monthly")).select(
        "place", period_end=pl.date_ranges(end, year_end + pl.duration(days=DAYS_PER_WEEK - 1), "1w")
    )
    months = newest.filter("monthly").select("place", period_end=pl.date_ranges(end.dt.month_start(), year_end, "1mo"))
    later = pl.concat(
        [
            weeks.explode("period_end").with_columns(days=pl.lit(DAYS_PER_WEEK, pl.Int32)),
            months.explode("period_end").with_columns(
                end.dt.month_end(), days=end.dt.month_end().dt.day().cast(pl.Int32)
            ),
        ]
    )
    last = known.group_by("place").agg(last=end.max())
    later = later.join(last, on="place", validate="m:1").filter(period_start() > pl.col("last")).drop("last")
    return pl.concat([known, later])

"""Counts for whole weeks or months, from a table by day or a list of deaths, and the population behind an exposure.

Days are summed into weeks that end on Sunday. A period that is only partly covered is left out, and so is never read
as a low one.
"""

from datetime import date, timedelta

import polars as pl

from mortality_assets.vocabulary.frames import CELL, HISTORY, POPULATION
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, lag, period_start
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR, WEEK

_TRIANGLE_WEEKS = 104
"""How far back a list's triangle goes, in report dates and in lags."""
_POPULATION_DIGITS = 6


def table_counts(table: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """A table's HISTORY columns, in the periods that had ended by `as_of`."""
    table = table.filter(pl.col("period_end") <= as_of).select(HISTORY.names())
    if not (table["days"] == 1).all():
        return table
    deaths = pl.when(~pl.col("deaths").has_nulls()).then(pl.sum("deaths"))
    weeks = table.group_by(*CELL, period_end=_sunday()).agg(pl.sum("days"), deaths=deaths)
    return weeks.filter(days=DAYS_PER_WEEK).sort(*CELL, "period_end")


def list_counts(deaths: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """A list's HISTORY columns. Within the span that it covers, a period without a death has zero."""
    grid = deaths.select(CELL).unique().join(_covered_periods(deaths, as_of), how="cross")
    sums = _in_periods(deaths).group_by(*CELL, "period_end").agg(pl.sum("deaths"))
    counts = grid.join(sums, on=[*CELL, "period_end"], how="left")
    return counts.with_columns(pl.col("deaths").fill_null(0).round(3)).sort(*CELL, "period_end")


def list_triangle(deaths: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The recent counts as they stood on `as_of` and on the same weekday of earlier weeks, with `data_as_of`."""
    weeks = range(_TRIANGLE_WEEKS if deaths["date_reported"].is_not_null().all() else 1)
    days = pl.DataFrame({"data_as_of": [as_of - WEEK * back for back in weeks]})
    counts = list_counts(deaths, as_of).filter(pl.col("period_end") > as_of - 2 * WEEK * _TRIANGLE_WEEKS)
    grid = counts.join(days, how="cross").filter(lag().is_between(0, _TRIANGLE_WEEKS))
    # What was known on a day is what is known today, less what was reported after that day.
    reports = _in_periods(deaths).filter(pl.col("date_reported") > days["data_as_of"][-1])
    reports = reports.group_by(*CELL, "period_end", "date_reported").agg(pl.sum("deaths"))
    later = (
        reports.join_where(days, pl.col("date_reported") > pl.col("data_as_of"))
        .group_by(*CELL, "period_end", "data_as_of")
        .agg(later=pl.sum("deaths"))
    )
    known = (pl.col("deaths") - pl.col("later").fill_null(0)).round(3).clip(0)
    triangle = grid.join(later, on=[*CELL, "period_end", "data_as_of"], how="left")
    return triangle.with_columns(deaths=known).drop("later").sort("data_as_of", *CELL, "period_end")


def yearly_population(table: pl.DataFrame) -> pl.DataFrame:
    """The POPULATION that a column `exposure`, in person-years, implies, in the years that have it for every cell.

    A period counts for the year of its middle day.
    """
    if "exposure" not in table.columns:
        return pl.DataFrame(schema=POPULATION)
    year = (pl.col("period_end") - pl.duration(days=pl.col("days") // 2)).dt.year()
    people = (pl.sum("exposure") / pl.sum("days") * DAYS_PER_YEAR).round_sig_figs(_POPULATION_DIGITS)
    known = table.filter(pl.col("exposure").is_not_null())
    years = known.group_by(*CELL, year=year).agg(population=people)
    cells = table.select(CELL).unique().group_by("place").len("cells")
    whole = years.join(cells, on="place").filter(pl.len().over("place", "year") == pl.col("cells"))
    return whole.drop("cells").sort(*CELL, "year")


def _sunday() -> pl.Expr:
    return pl.col("period_end") + pl.duration(days=DAYS_PER_WEEK - pl.col("period_end").dt.weekday())


def _in_periods(deaths: pl.DataFrame) -> pl.DataFrame:
    return deaths.with_columns(period_end=pl.when(days=1).then(_sunday()).otherwise("period_end"))


def _covered_periods(deaths: pl.DataFrame, as_of: date) -> pl.DataFrame:
    """The whole periods from the list's first death to its end."""
    first, last = deaths.select(period_start().min()).item(), _last_day(deaths, as_of)
    first_end = _in_periods(deaths).select(pl.min("period_end")).item()
    is_monthly = (deaths["days"] > DAYS_PER_WEEK).any()
    ends = pl.date_range(first_end, last, "1mo" if is_monthly else "1w", eager=True)
    periods = pl.DataFrame({"period_end": ends.dt.month_end() if is_monthly else ends})
    periods = periods.with_columns(days=pl.col("period_end").dt.day() if is_monthly else DAYS_PER_WEEK)
    return periods.cast({"days": pl.Int32}).filter(period_start() >= first, pl.col("period_end") <= last)


def _last_day(deaths: pl.DataFrame, as_of: date) -> date:
    """`as_of`, if late reports and chance explain the silence since the last death. If not, the list was cut there."""
    days = deaths["period_end"].unique().sort()
    delay = (pl.col("date_reported") - pl.col("period_end")).dt.total_days().median()
    longest_gap = days.diff().dt.total_days().fill_null(1).sort()[-1]
    silence = timedelta(days=longest_gap - 1 + (deaths.select(delay).item() or 0))
    last: date = days[-1]
    return as_of if as_of - last <= silence else last

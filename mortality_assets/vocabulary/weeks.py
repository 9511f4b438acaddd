"""MMWR weeks, which run from Sunday to Saturday and are named here by their Saturday."""

from datetime import date, timedelta

import polars as pl
from epiweeks import Week

SATURDAY = 6
DAYS_PER_YEAR = 365.25
WEEK = timedelta(days=7)


def week_end(year: int, week: int) -> date:
    """The Saturday that ends an MMWR week; a ValueError if the year has no such week."""
    return Week(year, week).enddate()


def mmwr_week(day: date) -> tuple[int, int]:
    """The MMWR year and week that hold a day."""
    week = Week.fromdate(day)
    return week.year, week.week


def weeks_between(first: date, last: date) -> list[date]:
    """Every seventh day from `first` through `last`."""
    return [first + WEEK * n for n in range((last - first).days // 7 + 1)]


def lag() -> pl.Expr:
    """Whole weeks from `week_end` to `data_as_of`."""
    return ((pl.col("data_as_of") - pl.col("week_end")).dt.total_days() // 7).cast(pl.Int32).alias("lag")


def days_by_month(weeks: pl.DataFrame) -> pl.DataFrame:
    """For each distinct `week_end`, how many of its `days` fall in each `year` and `month`."""
    days = weeks.select("week_end").unique().join(pl.DataFrame({"back": range(7)}), how="cross")
    day = pl.col("week_end") - pl.duration(days=pl.col("back"))
    return (
        days.group_by("week_end", year=day.dt.year().cast(pl.Int32), month=day.dt.month().cast(pl.Int32))
        .agg(days=pl.len().cast(pl.Int32))
        .sort("week_end", "year", "month")
    )

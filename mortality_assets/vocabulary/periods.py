"""Periods of death: weeks that end on any weekday, or calendar months.

A period is named by its last day, `period_end`, and has a length in `days`.
"""

import polars as pl

DAYS_PER_WEEK = 7


def period_start() -> pl.Expr:
    """The first day of each period."""
    return (pl.col("period_end") - pl.duration(days=pl.col("days") - 1)).alias("period_start")


def delay() -> pl.Expr:
    """Days from `period_end` to `data_as_of`."""
    return (pl.col("data_as_of") - pl.col("period_end")).dt.total_days().cast(pl.Int32).alias("delay")


def lag() -> pl.Expr:
    """Whole weeks from `period_end` to `data_as_of`, for months too."""
    return (delay() // DAYS_PER_WEEK).alias("lag")


def as_weeks(frame: pl.DataFrame) -> pl.DataFrame:
    """Turns a column `week_end` into `period_end` and `days`."""
    return frame.rename({"week_end": "period_end"}).with_columns(days=pl.lit(DAYS_PER_WEEK, pl.Int32))


def as_months(frame: pl.DataFrame) -> pl.DataFrame:
    """Turns a column `month`, any day of it, into `period_end` and `days`."""
    end = pl.col("month").dt.month_end()
    return frame.with_columns(period_end=end, days=end.dt.day().cast(pl.Int32)).drop("month")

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


def periods_late() -> pl.Expr:
    """Whole periods from `period_end` to `data_as_of`: the lag for weeks, and calendar months for months."""
    months = [pl.col(name).dt.year() * 12 + pl.col(name).dt.month() for name in ("data_as_of", "period_end")]
    in_months = (months[0] - months[1] - 1).clip(0)
    return pl.when(pl.col("days") > DAYS_PER_WEEK).then(in_months).otherwise(lag()).cast(pl.Int32).alias("lag")


def split_by_month(periods: pl.DataFrame) -> pl.DataFrame:
    """Each row once for each calendar month that it touches, with `month`, its first day, and `days_in_month`."""
    start, end = period_start(), pl.col("period_end")
    in_last = pl.min_horizontal(end.dt.day().cast(pl.Int32), "days")
    return pl.concat(
        [
            periods.with_columns(month=end.dt.month_start(), days_in_month=in_last),
            periods.filter(in_last < pl.col("days")).with_columns(
                month=start.dt.month_start(), days_in_month=pl.col("days") - in_last
            ),
        ]
    )

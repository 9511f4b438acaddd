"""Expected deaths by period, and their comparison with actual deaths."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.methods.baselines.rates import CELL
from mortality_assets.vocabulary.periods import as_weeks, split_by_month
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR


def daily_deaths(
    rates: pl.DataFrame, population: pl.DataFrame, seasons: pl.DataFrame, by: Sequence[str]
) -> pl.DataFrame:
    """The `daily` deaths of each baseline, cell and `month`: population x rate x seasonal factor."""
    return (
        rates.join(population.select("year", *by, "population"), on=["year", *by], validate="m:1")
        .join(seasons, on=list(by))
        .select(
            "baseline",
            *by,
            month=pl.date("year", "month", 1),
            daily=pl.col("population") * pl.col("rate") * pl.col("factor") / DAYS_PER_YEAR,
        )
    )


def by_period(periods: pl.DataFrame, daily: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Sums `daily_deaths` over each period's days. Periods that name a place apply to that place alone."""
    return (
        split_by_month(periods)
        .join(daily, on=["month", *(name for name in by if name in periods.columns)])
        .group_by("baseline", "period_end", *by)
        .agg(expected=(pl.col("daily") * pl.col("days_in_month")).sum())
    )


def weekly_expected(
    weeks: pl.DataFrame, rates: pl.DataFrame, population: pl.DataFrame, seasons: pl.DataFrame, by: Sequence[str] = CELL
) -> pl.DataFrame:
    """Sums, over each week's seven days, population x rate x seasonal factor for the day's own year and month."""
    periods = as_weeks(weeks.select("week_end").unique())
    return by_period(periods, daily_deaths(rates, population, seasons, by), by).rename({"period_end": "week_end"})


def actual_to_expected(completed: pl.DataFrame, expected: pl.DataFrame) -> pl.DataFrame:
    """Completed deaths (`actual`, of which `covid`) beside `expected`, for each completion method and baseline."""
    cell = ["completion", "week_end", *CELL]
    covid = completed.filter(cause="covid").select(*cell, covid="completed")
    return (
        completed.filter(cause="all")
        .select(*cell, "lag", actual="completed")
        .join(covid, on=cell, how="left", validate="1:1")
        .join(expected, on=["week_end", *CELL])
    )

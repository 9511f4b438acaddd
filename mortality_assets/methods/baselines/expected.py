"""Expected deaths by week, and their comparison with actual deaths."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.methods.baselines.rates import CELL
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR, days_by_month


def weekly_expected(
    weeks: pl.DataFrame, rates: pl.DataFrame, population: pl.DataFrame, seasons: pl.DataFrame, by: Sequence[str] = CELL
) -> pl.DataFrame:
    """Sums, over each week's seven days, population x rate x seasonal factor for the day's own year and month."""
    annual = rates.join(population.select("year", *by, "population"), on=["year", *by], validate="m:1")
    daily = pl.col("population") * pl.col("rate") * pl.col("factor") / DAYS_PER_YEAR
    return (
        days_by_month(weeks)
        .join(annual, on="year")
        .join(seasons, on=[*by, "month"], validate="m:1")
        .group_by("baseline", "week_end", *by)
        .agg(expected=(daily * pl.col("days")).sum())
    )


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

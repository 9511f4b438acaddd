"""How a month's daily deaths compare with its year's (Leavitt, Society of Actuaries, 2021, Table 5)."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.methods.baselines.rates import CELL, MONTHS, annual_deaths, usable_years
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR


def seasonal_factors(monthly: pl.DataFrame, settings: BaselineSettings, by: Sequence[str] = CELL) -> pl.DataFrame:
    """A month's deaths over the average month's, without the highest and lowest years, per day of the month."""
    annual = annual_deaths(monthly, by)
    years = usable_years(set(annual["year"]), settings.seasonal_years, settings, "monthly deaths")
    month = pl.col("month")
    months = (
        monthly.select(*by, "deaths", year=month.dt.year(), month=month.dt.month(), days=month.dt.month_end().dt.day())
        .filter(pl.col("year").is_in(years))
        .join(annual.select(*by, "year", average=pl.col("deaths") / MONTHS), on=[*by, "year"], validate="m:1")
    )
    kept = pl.all().slice(settings.seasonal_trim, len(years) - 2 * settings.seasonal_trim)
    return (
        months.sort(pl.col("deaths") / pl.col("average"), "year")
        .group_by(*by, "month")
        .agg(kept)
        .select(
            *by,
            "month",
            factor=pl.col("deaths").list.sum()
            / pl.col("average").list.sum()
            * (DAYS_PER_YEAR / MONTHS)
            / pl.col("days").list.mean(),
        )
    )

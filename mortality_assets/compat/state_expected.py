"""Expected deaths for frames with the columns `state` and `week_end`."""

import polars as pl

from mortality_assets.compat.state_completion import STATE
from mortality_assets.methods.baselines import expected, rates, seasonality
from mortality_assets.methods.baselines.census_bases import on_one_base
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.weeks import days_by_month


def baseline_fits(monthly: pl.DataFrame, population: pl.DataFrame, settings: BaselineSettings) -> pl.DataFrame:
    """A line through each state's crude death rates, for each baseline."""
    return rates.baseline_fits(rates.historical_rates(monthly, on_one_base(population), STATE), settings, STATE)


def weekly_expected(
    weeks: pl.DataFrame,
    fits: pl.DataFrame,
    monthly: pl.DataFrame,
    population: pl.DataFrame,
    baseline: BaselineSettings,
    settings: StateSettings,
) -> pl.DataFrame:
    """The deaths `expected` to occur in each state: those of its residents, times its occurrence ratio."""
    years = days_by_month(weeks).select("year").unique()
    residents = expected.weekly_expected(
        weeks,
        rates.project(fits, years, "rate"),
        rates.projected_population(on_one_base(population), years, baseline, STATE),
        seasonality.seasonal_factors(monthly, baseline, STATE),
        STATE,
    )
    ratio = pl.col("state").replace_strict(settings.occurrence_ratios, default=1.0, return_dtype=pl.Float64)
    return residents.with_columns(pl.col("expected") * ratio)

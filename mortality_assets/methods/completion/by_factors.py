"""The completion factors of `factors`, for the frames of the nation's tables: weeks by sex, age and cause."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.methods.completion import chain_ladder, published_factors
from mortality_assets.methods.completion import factors as general
from mortality_assets.methods.completion.factors import CHAIN_LADDER, PUBLISHED
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.states import MAX_WINDOW_WEEKS
from mortality_assets.vocabulary.frames import NCHS
from mortality_assets.vocabulary.periods import as_weeks
from mortality_assets.vocabulary.places import UNITED_STATES
from mortality_assets.vocabulary.weeks import lag

__all__ = ["CELL", "CHAIN_LADDER", "PUBLISHED", "complete", "completion_factors", "week_to_week_factors"]

CELL = ("cause", "sex", "age_group")


def week_to_week_factors(triangle: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """Both methods' factors. Where the chain ladder has too few pairs, a first guess is its `stand_in`."""
    reports = as_weeks(triangle).with_columns(place=pl.lit(UNITED_STATES))
    places = reports.sort("data_as_of").tail(1).select("place", "dataset", "data_as_of", parent=pl.lit(None, pl.String))
    recent = general.recent(reports, places, MAX_WINDOW_WEEKS)
    every_cell = published_factors.totals(0).select(*CELL, place=pl.lit(UNITED_STATES))
    factors = general.completion_factors(recent, places, NCHS, settings, series=every_cell)
    return factors.select("completion", *CELL, "lag", "pairs", factor="step", stand_in="step_stand_in")


def completion_factors(factors: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """Total factors. `stand_in` marks a product that holds any first guess in place of our own factor."""
    own = chain_ladder.total_factors(factors.filter(completion=CHAIN_LADDER), CELL).with_columns(
        stand_in=pl.col("stand_in").cast(pl.Int8).cum_max(reverse=True).over(CELL) > 0
    )
    published = published_factors.totals(settings.max_lag).with_columns(completion=pl.lit(PUBLISHED), stand_in=False)
    return pl.concat([own.drop("pairs"), published], how="diagonal")


def complete(deaths: pl.DataFrame, factors: pl.DataFrame, by: Sequence[str] = CELL) -> pl.DataFrame:
    """`reported` deaths, and those times their factor as `completed`. A week past the last factor is complete."""
    factor = pl.when(pl.col("lag") > factors["lag"].max()).then(1.0).otherwise(pl.col("factor"))
    return (
        deaths.with_columns(lag())
        .join(factors.select("completion").unique(), how="cross")
        .join(factors, on=["completion", *by, "lag"], how="left", validate="m:1")
        .with_columns(reported="deaths", completed=pl.col("deaths") * factor)
    )

"""Completes late-reported deaths by sex, age and cause, with our own factors and with the published ones."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.methods.completion import chain_ladder, published_factors
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.vocabulary.ages import age_start
from mortality_assets.vocabulary.weeks import lag

CELL = ("cause", "sex", "age_group")
CHAIN_LADDER, PUBLISHED = "chain_ladder", "published"


def week_to_week_factors(triangle: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """Both methods' factors. Where the chain ladder has too few pairs, the published factor is its `stand_in`.

    Only the newest release's dataset teaches: another is cut on another day, so its lags mean something else.
    """
    newest = triangle["dataset"][triangle["data_as_of"].arg_max() or 0]
    pairs = chain_ladder.development_pairs(
        triangle.filter(pl.col("lag") <= settings.max_lag + 1, dataset=newest), CELL, settings.max_lag
    )
    own = _borrow_for_children(chain_ladder.week_to_week(pairs, CELL, settings), pairs, settings)
    published = published_factors.week_to_week(settings.max_lag)
    filled = published.join(own, on=[*CELL, "lag"], how="left", suffix="_own", validate="1:1").select(
        *CELL,
        "lag",
        factor=pl.coalesce("factor_own", "factor"),
        completion=pl.lit(CHAIN_LADDER),
        pairs=pl.col("pairs").fill_null(0),
        stand_in=pl.col("factor_own").is_null(),
    )
    return pl.concat([filled, published.with_columns(completion=pl.lit(PUBLISHED), stand_in=False)], how="diagonal")


def _borrow_for_children(factors: pl.DataFrame, pairs: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """Children's COVID factor is their all-cause factor, times their sex's ratio of COVID to all-cause factors."""
    all_ages = pairs.group_by("dataset", "cause", "sex", "week_end", "lag").agg(pl.col("earlier", "later").sum())
    pooled = chain_ladder.week_to_week(all_ages, ["cause", "sex"], settings)
    ratios = (
        pooled.filter(cause="covid")
        .join(pooled.filter(cause="all"), on=["sex", "lag"], suffix="_all", validate="1:1")
        .select("sex", "lag", ratio=pl.col("factor") / pl.col("factor_all"))
    )
    is_child = age_start() < settings.covid_borrow_below_age
    borrowed = (
        factors.filter(is_child, cause="all")
        .join(ratios, on=["sex", "lag"], validate="m:1")
        .with_columns(cause=pl.lit("covid"), factor=pl.col("factor") * pl.col("ratio"))
    )
    return pl.concat([factors.filter(~(is_child & (pl.col("cause") == "covid"))), borrowed.drop("ratio")])


def completion_factors(factors: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """Total factors. `stand_in` marks a product that holds any published factor in place of our own."""
    own = chain_ladder.total_factors(factors.filter(completion=CHAIN_LADDER), CELL).with_columns(
        stand_in=pl.col("stand_in").cast(pl.Int8).cum_max(reverse=True).over(CELL) > 0
    )
    published = published_factors.totals(settings.max_lag).with_columns(completion=pl.lit(PUBLISHED), stand_in=False)
    return pl.concat([own.drop("pairs"), published], how="diagonal")


def complete(deaths: pl.DataFrame, factors: pl.DataFrame, by: Sequence[str] = CELL) -> pl.DataFrame:
    """`reported` and `completed` deaths for each completion method. A week past the last factor is complete."""
    return (
        deaths.with_columns(lag())
        .join(factors.select("completion").unique(), how="cross")
        .join(factors, on=["completion", *by, "lag"], how="left", validate="m:1")
        .with_columns(
            reported="deaths",
            completed=pl.col("deaths")
            * pl.when(pl.col("lag") > factors["lag"].max()).then(1.0).otherwise(pl.col("factor")),
        )
    )

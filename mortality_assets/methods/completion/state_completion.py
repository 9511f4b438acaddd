"""Chain-ladder factors for each state, drawn towards the nation's where the state has few deaths."""

import polars as pl

from mortality_assets.methods.completion import by_factors, chain_ladder, published_factors
from mortality_assets.methods.completion.by_factors import CHAIN_LADDER, PUBLISHED
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.states import STATES
from mortality_assets.vocabulary.weeks import lag

STATE = ("state",)
DEATHS_PER_1000 = dict(zip(AGE_GROUPS, (7, 1, 2, 10, 21, 29, 56, 131, 195, 241, 306), strict=True))
"""US deaths of 2019 by age (NCHS): the weights that turn the published factors into one for all ages."""


def recent(triangle: pl.DataFrame, current: pl.DataFrame, settings: StateSettings) -> pl.DataFrame:
    """The all-cause counts, with `lag`, that the `current` file may learn from: recent ones of its own dataset.

    The datasets are cut on different days, so that one lag means a different stage of reporting in each.
    """
    start = pl.lit(current["data_as_of"][0]) - pl.duration(weeks=settings.window_weeks)
    return triangle.filter(pl.col("data_as_of") >= start, dataset=current["dataset"][0]).with_columns(lag())


def published_all_ages(max_lag: int) -> pl.DataFrame:
    """The published week-to-week `factor` of each lag, for both sexes and all ages together."""
    weight = pl.col("age_group").replace_strict(DEATHS_PER_1000)
    reported = (
        published_factors.totals(max_lag)
        .filter(cause="all")
        .group_by("lag")
        .agg(share=(weight / pl.col("factor")).sum() / weight.sum())
        .sort("lag")
    )
    return reported.select("lag", factor=pl.col("share").shift(-1, fill_value=1.0) / pl.col("share"))


def completion_factors(
    states: pl.DataFrame, nation: pl.DataFrame, general: CompletionSettings, settings: StateSettings
) -> pl.DataFrame:
    """Total factors from the states' and the nation's triangles, for both completion methods.

    A week-to-week factor is `credibility` x the state's own + the rest x the nation's, where credibility is
    n / (n + `credibility_deaths`) for the n deaths that the state's pairs start from.
    """
    published = published_all_ages(general.max_lag)
    learnt = chain_ladder.week_to_week(chain_ladder.development_pairs(nation, (), general.max_lag), (), general)
    national = published.join(learnt, on="lag", how="left", suffix="_own", validate="1:1").select(
        "lag", national_factor=pl.coalesce("factor_own", "factor"), stand_in=pl.col("factor_own").is_null()
    )
    sums = chain_ladder.trimmed_sums(chain_ladder.development_pairs(states, STATE, general.max_lag), STATE, general)
    grid = pl.DataFrame({"state": STATES})
    enough = pl.col("pairs") >= general.min_pairs
    earlier, later = (pl.when(enough).then(pl.col(name)).otherwise(0) for name in ("earlier", "later"))
    prior = settings.credibility_deaths
    own = (
        grid.join(national, how="cross")
        .join(sums, on=["state", "lag"], how="left", validate="1:1")
        .with_columns(
            completion=pl.lit(CHAIN_LADDER),
            factor=(later + prior * pl.col("national_factor")) / (earlier + prior),
            credibility=earlier / (earlier + prior),
            pairs=pl.col("pairs").fill_null(0),
        )
    )
    fixed = grid.join(published, how="cross").with_columns(
        completion=pl.lit(PUBLISHED), national_factor="factor", stand_in=False
    )
    cell = ["completion", "state"]
    return chain_ladder.total_factors(pl.concat([own, fixed], how="diagonal"), cell).with_columns(
        pl.col("national_factor").cum_prod(reverse=True).over(cell),
        stand_in=pl.col("stand_in").cast(pl.Int8).cum_max(reverse=True).over(cell) > 0,
    )


def complete(deaths: pl.DataFrame, factors: pl.DataFrame) -> pl.DataFrame:
    """`reported` and `completed` deaths from all causes, with the factors used: null past the last lag."""
    return by_factors.complete(deaths.filter(cause="all"), factors, STATE).with_columns(
        pl.col("stand_in").fill_null(False)
    )

"""Completion factors for any cells: the chain ladder's, and Leavitt's published ones where they apply.

A lag counts the place's own periods, weeks or months. A `step` takes a count from one lag to the next, and a `factor`
from its lag to the end.
"""

import math

import polars as pl

from mortality_assets.methods.completion import chain_ladder, stand_ins
from mortality_assets.settings.completion import CompletionSettings
from mortality_assets.vocabulary.ages import age_start
from mortality_assets.vocabulary.frames import ALL, CELL, COVID, STRATA
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, periods_late
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR

CHAIN_LADDER, PUBLISHED = "chain_ladder", "published"
SERIES = ("cause", *CELL)
_WEEKS_PER_MONTH = DAYS_PER_YEAR / 12 / DAYS_PER_WEEK


def recent(triangle: pl.DataFrame, places: pl.DataFrame, window_weeks: int) -> pl.DataFrame:
    """The reports that today's factors learn from, with their `lag`: recent ones, of each place's present dataset.

    CDC's files close on Wednesday and WONDER's on Sunday, so the same lag means a different delay in each.
    """
    today = places.select("place", "dataset", today="data_as_of")
    return (
        triangle.join(today, on=["place", "dataset"], validate="m:1", maintain_order="left")
        .filter(pl.col("data_as_of") >= pl.col("today") - pl.duration(weeks=window_weeks))
        .drop("today")
        .with_columns(periods_late())
    )


def completion_factors(
    reports: pl.DataFrame,
    places: pl.DataFrame,
    family: str | None,
    settings: CompletionSettings,
    credibility_deaths: float = 1.0,
    *,
    series: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Each method's `step` and `factor` for each series and lag, from `recent` reports.

    A place with a parent borrows: its step is `credibility` x its own + the rest x its parent's, where credibility is
    n / (n + `credibility_deaths`) for the n deaths that its pairs start from. Any other place with too few pairs takes
    a stand-in: the family's dated curve, or else its cells' step together. `series` adds series with no reports.
    """
    pairs = chain_ladder.development_pairs(reports.rename({"period_end": "week_end"}), SERIES, settings.max_lag)
    wanted = [] if series is None else [series.with_columns(days=pl.lit(DAYS_PER_WEEK, pl.Int32))]
    grid = _grid(pl.concat([reports.select(*SERIES, "days"), *wanted], how="diagonal"), settings.max_lag)
    if family:
        published = stand_ins.published(grid, settings.max_lag)
        grid = stand_ins.at_todays_speed(published, reports, family, settings.max_lag)
    else:
        grid = _pooled(grid.join(pairs, on="place", how="semi"), pairs, settings)
    grid = grid.join(places.select("place", "parent"), on="place", validate="m:1")
    has_parent = pl.col("parent").is_in(grid["place"].unique().implode()).fill_null(False)
    steps = _on_their_own(grid.filter(~has_parent), pairs, settings)
    waiting = grid.filter(has_parent)
    while (ready := waiting.join(steps, left_on="parent", right_on="place", how="semi")).height:
        steps = pl.concat([steps, _borrowing(ready, steps, pairs, settings, credibility_deaths)], how="diagonal")
        waiting = waiting.join(ready, on="place", how="anti")
    own = _totals(steps).with_columns(completion=pl.lit(CHAIN_LADDER))
    if not family:
        return own
    fixed = published.with_columns(completion=pl.lit(PUBLISHED), step_stand_in=False, stand_in=False)
    return pl.concat([own, fixed], how="diagonal")


def _grid(reports: pl.DataFrame, max_lag: int) -> pl.DataFrame:
    """Every series and lag. `max_lag` is in weeks."""
    last = pl.when(pl.max("days") > DAYS_PER_WEEK).then(math.floor(max_lag / _WEEKS_PER_MONTH)).otherwise(max_lag)
    series = reports.group_by(SERIES).agg(last=last)
    return series.select(*SERIES, lag=pl.int_ranges(0, pl.col("last") + 1, dtype=pl.Int32)).explode("lag")


def _pooled(grid: pl.DataFrame, pairs: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """The `guess` of a place's cells together. Past the last lag that has a step of its own, counts are complete."""
    by = ["cause", "place"]
    totals = pairs.group_by(*by, "week_end", "lag").agg(pl.col("earlier", "later").sum())
    steps = chain_ladder.week_to_week(totals, by, settings).select(*by, "lag", guess="factor")
    last_known = pl.col("lag").filter(pl.col("guess").is_not_null()).max().over(by)
    return (
        grid.join(steps, on=[*by, "lag"], how="left", validate="m:1")
        .filter(last_known.is_not_null())
        .with_columns(guess=pl.when(pl.col("lag") > last_known).then(1.0).otherwise("guess"))
    )


def _on_their_own(grid: pl.DataFrame, pairs: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    pairs = pairs.join(grid.select("place").unique(), on="place", how="semi")
    learnt = _borrow_for_children(chain_ladder.week_to_week(pairs, SERIES, settings), pairs, settings)
    return grid.join(learnt, on=[*SERIES, "lag"], how="left", validate="1:1").select(
        *SERIES,
        "lag",
        step=pl.coalesce("factor", "guess"),
        pairs=pl.col("pairs").fill_null(0),
        step_stand_in=pl.col("factor").is_null(),
        credibility=pl.lit(None, pl.Float64),
    )


def _borrow_for_children(steps: pl.DataFrame, pairs: pl.DataFrame, settings: CompletionSettings) -> pl.DataFrame:
    """Children's COVID step is their all-cause step, times their sex's ratio of COVID to all-cause steps."""
    group = ["place", "sex"]
    all_ages = pairs.group_by("cause", *group, "week_end", "lag").agg(pl.col("earlier", "later").sum())
    pooled = chain_ladder.week_to_week(all_ages, ["cause", *group], settings)
    ratios = (
        pooled.filter(cause=COVID)
        .join(pooled.filter(cause=ALL), on=[*group, "lag"], suffix="_all", validate="1:1")
        .select(*group, "lag", ratio=pl.col("factor") / pl.col("factor_all"))
    )
    is_child = (pl.col("age_group") != ALL) & (age_start() < settings.covid_borrow_below_age)
    borrowed = (
        steps.filter(is_child, cause=ALL)
        .join(ratios, on=[*group, "lag"], validate="m:1")
        .with_columns(cause=pl.lit(COVID), factor=pl.col("factor") * pl.col("ratio"))
    )
    return pl.concat([steps.filter(~(is_child & (pl.col("cause") == COVID))), borrowed.drop("ratio")])


def _borrowing(
    grid: pl.DataFrame, parents: pl.DataFrame, pairs: pl.DataFrame, settings: CompletionSettings, prior: float
) -> pl.DataFrame:
    lent = parents.select("cause", *STRATA, "lag", "step_stand_in", parent="place", parent_step="step")
    enough = pl.col("pairs") >= settings.min_pairs
    earlier, later = (pl.when(enough).then(pl.col(name)).otherwise(0) for name in ("earlier", "later"))
    return (
        grid.join(lent, on=["cause", "parent", *STRATA, "lag"], how="left", validate="m:1")
        .join(chain_ladder.trimmed_sums(pairs, SERIES, settings), on=[*SERIES, "lag"], how="left", validate="1:1")
        .select(
            *SERIES,
            "lag",
            step=(later + prior * pl.coalesce("parent_step", "guess")) / (earlier + prior),
            pairs=pl.col("pairs").fill_null(0),
            step_stand_in=pl.col("step_stand_in").fill_null(True),
            credibility=earlier / (earlier + prior),
        )
    )


def _totals(steps: pl.DataFrame) -> pl.DataFrame:
    """Multiplies the steps from each lag on. One unknown step leaves the factors before it unknown."""

    def here_or_later(condition: pl.Expr) -> pl.Expr:
        return condition.cast(pl.Int8).cum_max(reverse=True).over(SERIES) > 0

    step = pl.col("step")
    return steps.sort(*SERIES, "lag").with_columns(
        factor=pl.when(~here_or_later(step.is_null())).then(step.cum_prod(reverse=True).over(SERIES)),
        stand_in=here_or_later(pl.col("step_stand_in")),
    )

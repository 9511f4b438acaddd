"""Finds the weeks that no factor can complete, because a state has stopped reporting or is clearing a backlog."""

import polars as pl

from mortality_assets.methods.completion.by_factors import CHAIN_LADDER
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.states import MAX_HIDDEN

_DAYS_PER_WEEK = 7


def flag(completed: pl.DataFrame, triangle: pl.DataFrame, settings: StateSettings) -> pl.DataFrame:
    """Adds `stalled` and `catching_up`. They are null while a state has no settled week to go by.

    A week has stalled, under every completion method, if its count is far too low for its lag, or if it has not
    settled and the state has added next to nothing since the previous release. A hidden count is taken at its largest.
    A week is catching up if a factor far above the nation's makes it far larger than usual: the chain ladder takes a
    cleared backlog for the state's normal pace. A week past the last factor is complete, and is neither.
    """
    cells = completed.filter(completion=CHAIN_LADDER)
    usual = (
        cells.filter(pl.col("lag") >= settings.settled_lag)
        .sort("week_end")
        .group_by("state")
        .agg(usual=pl.col("reported").tail(settings.usual_weeks).fill_null(MAX_HIDDEN).median())
    )

    def falls_short(seen: pl.Expr, due: pl.Expr, share: float) -> pl.Expr:
        return (seen < share * due) & (seen < due - settings.stalled_sigmas * due.sqrt())

    reported, factor, ratio = pl.col("reported").fill_null(MAX_HIDDEN), pl.col("factor"), settings.catching_up_ratio
    low = factor.is_not_null() & falls_short(reported, pl.col("usual") / factor, settings.stalled_level)
    silent = falls_short(pl.col("added"), pl.col("usual") * pl.col("weeks"), settings.stalled_intake).fill_null(False)
    flags = (
        cells.join(usual, on="state", how="left", validate="m:1")
        .join(_intake(triangle, settings), on="state", how="left", validate="m:1")
        .select("state", "week_end", "usual", stalled=low | (silent & (pl.col("lag") < settings.settled_lag)))
    )
    steep = (factor > ratio * pl.col("national_factor")).fill_null(False) & pl.col("completed").is_not_null()
    return completed.join(flags, on=["state", "week_end"], validate="m:1").with_columns(
        catching_up=steep & (pl.col("completed") > ratio * pl.col("usual"))
    )


def _intake(triangle: pl.DataFrame, settings: StateSettings) -> pl.DataFrame:
    """The deaths `added` to each state's unsettled weeks, in the `weeks` since a release about a week or more before.

    Releases only days apart are not compared: many states send their deaths once a week.
    """
    newest = pl.col("data_as_of").max()
    now = triangle.filter(pl.col("data_as_of") == newest, pl.col("lag") < settings.settled_lag)
    before = (
        triangle.with_columns(days=(newest - pl.col("data_as_of")).dt.total_days())
        .filter(pl.col("days") >= _DAYS_PER_WEEK - 1)
        .filter(pl.col("data_as_of") == newest)
    )
    gaps = before.group_by("state").agg(
        weeks=(pl.col("days").first() / _DAYS_PER_WEEK).clip(upper_bound=settings.settled_lag)
    )
    return (
        now.join(before.select("state", "week_end", earlier="deaths"), on=["state", "week_end"], how="left")
        .group_by("state")
        .agg(added=pl.col("deaths").fill_null(MAX_HIDDEN).sum() - pl.col("earlier").sum())
        .join(gaps, on="state", validate="1:1")
    )

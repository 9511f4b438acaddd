"""Finds the periods that no factor can complete, because a place has stopped reporting or is clearing a backlog."""

import polars as pl

from mortality_assets.methods.completion.factors import CHAIN_LADDER
from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.frames import ALL, CELL
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, lag
from mortality_assets.vocabulary.states import MAX_HIDDEN

_TOO_LOW, _TOO_HIGH = 0.1, 3
"""An estimate is absurd below this share of the usual period, or above this many times the highest recent count."""
_RECENT_PERIODS = 12


def usual_periods(today: pl.DataFrame, settings: StateSettings) -> pl.DataFrame:
    """Each place's `usual` count, null while it has no settled period, and the `highest` of its newest counts."""
    deaths = pl.col("deaths")
    return (
        today.filter(cause=ALL)
        .group_by("place", "period_end", "weeks_late")
        .agg(deaths.fill_null(MAX_HIDDEN).sum())
        .sort("period_end")
        .group_by("place")
        .agg(
            usual=deaths.filter(pl.col("weeks_late") >= settings.settled_lag).tail(settings.usual_weeks).median(),
            highest=deaths.tail(_RECENT_PERIODS).max(),
        )
    )


def intake(reports: pl.DataFrame, settings: StateSettings) -> pl.DataFrame:
    """The deaths `added` to each place's unsettled periods, in the `days_apart` from a release a week or more before.

    Releases only days apart are not compared: many states send their deaths once a week.
    """
    reports = reports.filter(cause=ALL)
    newest = pl.col("data_as_of").max().over("place")
    now = reports.filter(pl.col("data_as_of") == newest, lag() < settings.settled_lag)
    before = (
        reports.with_columns(days_apart=(newest - pl.col("data_as_of")).dt.total_days())
        .filter(pl.col("days_apart") >= DAYS_PER_WEEK - 1)
        .filter(pl.col("data_as_of") == newest)
    )
    longest = DAYS_PER_WEEK * settings.settled_lag
    gaps = before.group_by("place").agg(pl.col("days_apart").first().clip(upper_bound=longest))
    return (
        now.join(before.select(*CELL, "period_end", earlier="deaths"), on=[*CELL, "period_end"], how="left")
        .group_by("place")
        .agg(added=pl.col("deaths").fill_null(MAX_HIDDEN).sum() - pl.col("earlier").sum())
        .join(gaps, on="place", validate="1:1")
    )


def of_periods(
    totals: pl.DataFrame, usual: pl.DataFrame, intake: pl.DataFrame, settings: StateSettings
) -> pl.DataFrame:
    """`stalled`, `catching_up` and the `reason` for no estimate, for each method, place and period.

    A period has stalled, under every method, if its count is far too low for its lag, or if it has not settled and the
    place has added next to nothing since the previous release. It is catching up if a factor far above its parent's
    makes it far larger than usual: the chain ladder takes a cleared backlog for the place's normal pace.
    """

    def falls_short(seen: pl.Expr, due: pl.Expr, share: float) -> pl.Expr:
        return (seen < share * due) & (seen < due - settings.stalled_sigmas * due.sqrt())

    reported, factor, ratio = pl.col("reported"), pl.col("factor"), settings.catching_up_ratio
    normal, estimate = pl.col("usual"), reported * factor
    low = factor.is_not_null() & falls_short(reported, normal / factor, settings.stalled_level)
    due_since = normal * pl.col("days_apart") / pl.col("days")
    silent = falls_short(pl.col("added"), due_since, settings.stalled_intake).fill_null(False)
    stalled = low | (silent & (pl.col("weeks_late") < settings.settled_lag))
    steep = (factor > ratio * pl.col("parent_factor")).fill_null(False) & ~pl.col("hidden")
    reason = (
        pl.when(factor.is_null())
        .then(pl.lit("too few earlier releases have this lag"))
        .when(falls_short(reported, normal.fill_null(pl.col("highest")) / factor, _TOO_LOW))
        .then(pl.lit("too few deaths are reported yet to be scaled up"))
        .when(estimate > _TOO_HIGH * (pl.max_horizontal("highest", "usual", "reported") + MAX_HIDDEN))
        .then(pl.lit("the factor is absurdly high, since earlier first reports were tiny"))
    )
    periods = totals.join(usual, on="place", how="left", validate="m:1")
    periods = periods.join(intake, on="place", how="left", validate="m:1")
    key = ["place", "period_end"]
    by_chain_ladder = periods.filter(completion=CHAIN_LADDER).select(*key, stalled=stalled)
    return periods.select("completion", *key, catching_up=steep & (estimate > ratio * normal), reason=reason).join(
        by_chain_ladder, on=key, how="left", validate="m:1"
    )

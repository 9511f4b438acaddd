"""Questions asked of weekly counts. Each returns one sentence for each problem."""

import polars as pl

from mortality_assets.settings.completion import RevisionSettings
from mortality_assets.vocabulary.weeks import lag, weeks_between


def broken_weeks(deaths: pl.DataFrame) -> list[str]:
    """Weeks, between the first and the last, that lack a row which other weeks have."""
    rows = dict(deaths.group_by("week_end").len().iter_rows())
    full = max(rows.values())
    return [
        f"the week ending {week} has {rows.get(week, 0)} of {full} rows"
        for week in weeks_between(min(rows), max(rows))
        if rows.get(week, 0) != full
    ]


def hidden_counts(deaths: pl.DataFrame) -> list[str]:
    """Weeks in which the publisher suppressed or left out a count."""
    hidden = deaths.filter(pl.col("deaths").is_null()).group_by("cause").agg(pl.col("week_end").sort()).sort("cause")
    return [
        f"{len(weeks):,} counts of cause {cause} are hidden, in the weeks ending {weeks[0]} to {weeks[-1]}"
        for cause, weeks in hidden.iter_rows()
    ]


def sums_off_totals(deaths: pl.DataFrame, totals: pl.DataFrame, tolerance: float) -> list[str]:
    """Weeks whose cells do not add up to the publisher's own total, within a share for unknown sex and age."""
    sums = deaths.group_by("cause", "week_end").agg(ours=pl.col("deaths").sum(), hidden=pl.col("deaths").has_nulls())
    gap = pl.col("deaths") - pl.col("ours")
    off = (
        totals.join(sums, on=["cause", "week_end"], validate="1:1")
        .filter((gap < 0) | (~pl.col("hidden") & (gap > (tolerance * pl.col("deaths")).clip(lower_bound=1))))
        .sort("week_end", "cause")
    )
    return [
        f"week ending {week}, cause {cause}: the cells sum to {ours:,}, but CDC's total is {total:,}"
        for week, cause, ours, total in off.select("week_end", "cause", "ours", "deaths").iter_rows()
    ]


def cut_weeks(deaths: pl.DataFrame, settings: RevisionSettings) -> list[str]:
    """Settled weeks with far fewer deaths than each week beside them, as when a file holds only some of their days."""
    weeks = deaths.filter(cause="all").group_by("data_as_of", "week_end").agg(pl.col("deaths").sum()).sort("week_end")
    low = weeks.with_columns(beside=pl.min_horizontal(pl.col("deaths").shift(1), pl.col("deaths").shift(-1))).filter(
        lag() >= settings.settled_lag, pl.col("deaths") < settings.min_share_of_neighbours * pl.col("beside")
    )
    return [
        f"the week ending {week} has {count:,} deaths, and the weeks beside it at least {beside:,}"
        for week, count, beside in low.select("week_end", "deaths", "beside").iter_rows()
    ]


def implausible_revisions(earlier: pl.DataFrame, later: pl.DataFrame, settings: RevisionSettings) -> list[str]:
    """Weeks whose national count fell, or rose after it had settled, by more than late reports explain."""

    def national(deaths: pl.DataFrame) -> pl.DataFrame:
        return deaths.filter(cause="all").group_by("data_as_of", "week_end").agg(pl.col("deaths").sum())

    change = pl.col("deaths_later") / pl.col("deaths") - 1
    odd = (
        national(earlier)
        .join(national(later), on="week_end", suffix="_later", validate="1:1")
        .filter(pl.col("deaths") > 0)
        .filter((change < -settings.max_fall) | ((lag() >= settings.settled_lag) & (change > settings.max_rise)))
        .sort("week_end")
    )
    return [
        f"the week ending {week} went from {before:,} deaths on {day} to {after:,} ({after / before - 1:+.0%})"
        for week, day, before, after in odd.select("week_end", "data_as_of", "deaths", "deaths_later").iter_rows()
    ]

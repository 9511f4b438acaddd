"""How well two panels agree on a country's deaths in a calendar year."""

import polars as pl

from mortality_assets.vocabulary.periods import split_by_month

LARGE_DIFFERENCE = 0.03
"""Publishers differ by a percent or two over residents abroad and late registrations. More than this needs a reason."""


def whole_years(history: pl.DataFrame) -> pl.DataFrame:
    """Each place's deaths in the calendar years of which a HISTORY frame has every day."""
    total = pl.when(~pl.col("deaths").has_nulls()).then(pl.sum("deaths"))
    periods = history.group_by("place", "period_end", "days").agg(deaths=total).drop_nulls()
    years = (
        split_by_month(periods)
        .group_by("place", year=pl.col("month").dt.year())
        .agg(deaths=(pl.col("deaths") * pl.col("days_in_month") / pl.col("days")).sum(), days=pl.sum("days_in_month"))
    )
    whole = years.filter(pl.col("days") == pl.date("year", 12, 31).dt.ordinal_day())
    return whole.select("place", "year", pl.col("deaths").round(1))


def differences(years: pl.DataFrame) -> pl.DataFrame:
    """Each pair of panels that has the same place and year, with the share by which the first exceeds the other."""
    other = years.select("place", "year", other_panel="panel", other_deaths="deaths")
    pairs = years.join(other, on=["place", "year"]).filter(pl.col("panel") < pl.col("other_panel"))
    share = pl.when(pl.col("other_deaths") > 0).then(pl.col("deaths") / pl.col("other_deaths") - 1)
    return pairs.with_columns(difference=share.round(5))


def large_differences(pairs: pl.DataFrame) -> list[str]:
    """A sentence for each place and pair of panels that differ much, about their worst year."""
    large = pairs.filter(pl.col("difference").abs() > LARGE_DIFFERENCE).sort(pl.col("difference").abs(), "year")
    worst = large.unique(["place", "panel", "other_panel"], keep="last").sort("place", "panel", "other_panel")
    return [
        "{place} has {deaths:,.0f} deaths for {year} in {panel}, and {other_deaths:,.0f} in {other_panel} "
        "({difference:+.1%}). See compare_panels('{place}')".format(**row)
        for row in worst.iter_rows(named=True)
    ]

"""Questions asked of the results by state. Each returns one sentence for each problem."""

import polars as pl

from mortality_assets.settings.states import StateSettings
from mortality_assets.vocabulary.weeks import lag


def sums_off_nation(states: pl.DataFrame, nation: pl.DataFrame, settings: StateSettings) -> list[str]:
    """Settled weeks in which the states do not add up to the nation."""
    sums = states.filter(cause="all").group_by("week_end").agg(ours=pl.col("deaths").sum())
    off = (
        nation.filter(lag() >= settings.settled_lag, cause="all")
        .join(sums, on="week_end", validate="1:1")
        .filter((pl.col("ours") - pl.col("deaths")).abs() > settings.max_gap_to_nation * pl.col("deaths"))
        .sort("week_end")
    )
    return [
        f"week ending {week}: the states sum to {ours:,}, but CDC's national count is {total:,}"
        for week, ours, total in off.select("week_end", "ours", "deaths").iter_rows()
    ]

"""Questions asked of the results by state. Each returns one sentence for each problem."""

import polars as pl

from mortality_assets.methods.completion.by_factors import CHAIN_LADDER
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


def caveats(completed: pl.DataFrame) -> list[str]:
    """Where the chain ladder's completed deaths are not to be trusted."""
    cells = completed.filter(completion=CHAIN_LADDER)
    notes = []
    if weeks := cells.filter("stand_in")["week_end"].n_unique():
        notes.append(
            f"chain_ladder has too few recent releases of {cells['dataset'][0]} to complete {weeks} weeks. The "
            "published national factors stand in. They are from 2020, and overstate deaths where reporting is faster"
        )
    for flag, meaning in (
        ("stalled", "Stalled, so likely too low"),
        ("catching_up", "Catching up, so likely too high"),
    ):
        states = cells.filter(flag).group_by("state").len().sort("state")
        listed = [f"{state} ({weeks} week{'s' * (weeks > 1)})" for state, weeks in states.iter_rows()]
        notes += [f"{meaning}: {', '.join(listed)}"] if listed else []
    return notes

"""The history of deaths and of population, from which baselines learn."""

import polars as pl

from mortality_assets.graph import Noted, count, day, files, flag, integer, table, text
from mortality_assets.graph.columns import AGE_GROUP, SEX, YEAR
from mortality_assets.methods.snapshots import layer, overruled
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.census import CENSUS_POPULATION
from mortality_assets.sources.wonder.export import NOT_STATED
from mortality_assets.sources.wonder.history import WONDER_HISTORY


@table(
    group="inputs",
    inputs={"snapshots": files(WONDER_HISTORY)},
    key=[day("month", "The first day of the month of death."), SEX, AGE_GROUP],
    values=[count("deaths", "Deaths from all causes."), flag("provisional", "Whether the count is not yet final.")],
)
def monthly_history(snapshots: list[Snapshot]) -> Noted:
    """US deaths by month, sex and age, from WONDER, without those of unstated age.

    Where exports overlap, final data beats provisional data, and then the export that reaches further wins.
    """
    frames = [snapshot.frame.filter(pl.col("age_group") != NOT_STATED) for snapshot in snapshots]
    frames.sort(key=lambda frame: (not frame["provisional"][0], frame["month"].sort()[-1]))
    chosen = layer(frames, "month")
    differing = overruled(frames, chosen, ["month", "sex", "age_group"], "deaths").filter(~pl.col("provisional"))
    if differing.is_empty():
        return Noted(chosen, [])
    months = differing["month"]
    note = f"Final exports disagree on {differing.height:,} counts, {months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    return Noted(chosen, [f"{note}. The export that reaches further was used"])


@table(
    group="inputs",
    inputs={"snapshots": files(CENSUS_POPULATION)},
    key=[YEAR, SEX, integer("age", "Age in years. The highest age of each year is an open group.")],
    values=[count("population", "Residents on 1 July."), text("vintage", "The Census series behind the row.")],
)
def population(snapshots: list[Snapshot]) -> pl.DataFrame:
    """US population by single age. Each year comes from the newest Census vintage known on the release date."""
    return layer([snapshot.frame.with_columns(vintage=pl.lit(snapshot.part)) for snapshot in snapshots], "year")

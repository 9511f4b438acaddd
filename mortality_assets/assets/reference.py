"""The history of deaths and of population, from which baselines learn."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.graph import Noted, check, count, day, files, flag, integer, number, table, text
from mortality_assets.graph.columns import AGE_GROUP, SEX, YEAR
from mortality_assets.methods.baselines import census_bases, rates
from mortality_assets.methods.known_history import known_rows
from mortality_assets.methods.snapshots import layer, overruled
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.census import CENSUS_POPULATION
from mortality_assets.sources.wonder.export import NOT_STATED
from mortality_assets.sources.wonder.history import WONDER_HISTORY
from mortality_assets.vocabulary.ages import group_of_age

MONTH = day("month", "The first day of the month of death.")
HISTORY_VALUES = [
    count("deaths", "Deaths from all causes."),
    flag("provisional", "Whether the count is not yet final."),
]
VINTAGE = text("vintage", "The Census series behind the row.")
DEFAULT_BASELINE = BaselineSettings.model_validate({})


def layer_history(exports: Sequence[pl.DataFrame], by: Sequence[str]) -> Noted:
    """One series from WONDER exports that may overlap, noting where final counts disagree."""
    frames = sorted(exports, key=lambda frame: (not frame["provisional"][0], frame["month"].sort()[-1]))
    chosen = layer(frames, "month")
    differing = overruled(frames, chosen, ["month", *by], "deaths").filter(~pl.col("provisional"))
    if differing.is_empty():
        return Noted(chosen, [])
    months = differing["month"]
    note = f"Final exports disagree on {differing.height:,} counts, {months[0]:%Y-%m} to {months[-1]:%Y-%m}"
    return Noted(chosen, [f"{note}. The export that reaches further was used"])


def layer_vintages(snapshots: Sequence[Snapshot]) -> pl.DataFrame:
    """Each year's population from the newest vintage that has the year."""
    return layer([snapshot.frame.with_columns(vintage=pl.lit(snapshot.part)) for snapshot in snapshots], "year")


@table(group="inputs", inputs={"snapshots": files(WONDER_HISTORY)}, key=[MONTH, SEX, AGE_GROUP], values=HISTORY_VALUES)
def monthly_history(
    snapshots: list[Snapshot], release: date = date.max, settings: BaselineSettings = DEFAULT_BASELINE
) -> Noted:
    """US deaths by month, sex and age, from WONDER, without those of unstated age.

    A year after baseline.last_year is known from the next July. Where exports overlap, final data beats provisional
    data, and then the export that reaches further wins.
    """
    exports = [item.frame.filter(pl.col("age_group") != NOT_STATED) for item in snapshots]
    if not (known := known_rows(exports, "month", release, settings.last_year)):
        raise MissingInput(f"The imported history is all later than this release. {WONDER_HISTORY.how_to_get}")
    return layer_history(known, rates.CELL)


@table(
    group="inputs",
    inputs={"snapshots": files(CENSUS_POPULATION)},
    key=[YEAR, SEX, integer("age", "Age in years. The highest age of each year is an open group.")],
    values=[
        count("population", "Residents on 1 July, as published."),
        VINTAGE,
        number("linked_population", "The same on the census base of baseline.last_year. Use it for trends."),
    ],
)
def population(snapshots: list[Snapshot], settings: BaselineSettings = DEFAULT_BASELINE) -> pl.DataFrame:
    """US population by single age. Each year comes from the newest Census vintage known on the release date."""
    ages = group_of_age(pl.col("age"))
    vintages = [item.frame.with_columns(vintage=pl.lit(item.part), age_group=ages) for item in snapshots]
    return census_bases.link(vintages, rates.CELL, settings.last_year)


@check(monthly_history, inputs={"monthly": monthly_history})
def baseline_years_are_final(monthly: pl.DataFrame, settings: BaselineSettings) -> list[str]:
    """The last year that baselines may learn from has final counts. Provisional ones are low, and tilt a trend."""
    return rates.provisional_last_year(monthly, settings)

"""The United States by week, sex and ten-year age group."""

import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.releases import without_late_months
from mortality_assets.panels.base import Panel, Reading, Supply
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.weekly_deaths import TOTAL, WEEKLY_DEATHS
from mortality_assets.sources.wonder.weekly import WONDER_WEEKLY
from mortality_assets.vocabulary.frames import ALL, COVID, NCHS
from mortality_assets.vocabulary.periods import as_months, as_weeks
from mortality_assets.vocabulary.places import UNITED_STATES
from mortality_assets.vocabulary.states import NATION


def read(snapshots: list[Snapshot]) -> Reading:
    """One release of one dataset: the newest that has all causes. It may have no rows for COVID."""
    whole = [snapshot for snapshot in snapshots if snapshot.part != COVID]
    if not whole:
        raise MissingInput(f"There are weekly COVID deaths, but none from all causes. {WONDER_WEEKLY.how_to_get}")
    newest = max(whole, key=lambda snapshot: (snapshot.as_of, snapshot.source == WEEKLY_DEATHS.name))
    parts = [part.frame for part in snapshots if (part.source, part.as_of) == (newest.source, newest.as_of)]
    cells = pl.concat(parts).filter(pl.col("sex") != TOTAL, pl.col("age_group") != TOTAL)
    # The two queries may begin in different years. Both causes get the weeks of all causes.
    grid = cells.filter(cause=ALL).drop("cause", "deaths").join(cells.select("cause").unique(), how="cross")
    counts = grid.join(cells, on=grid.columns, how="left", validate="1:1").with_columns(place=pl.lit(UNITED_STATES))
    place = {
        "place": UNITED_STATES,
        "name": NATION,
        "parent": None,
        "dataset": newest.source,
        "data_as_of": newest.as_of,
    }
    notes = []
    if COVID not in cells["cause"]:
        notes.append(f"The data of {newest.as_of} has no COVID deaths, so every COVID figure is null")
    return Reading(pl.DataFrame([place]), as_weeks(counts), notes)


def national_history(monthly: pl.DataFrame, baseline: BaselineSettings) -> pl.DataFrame:
    """WONDER's months."""
    return as_months(without_late_months(monthly, baseline.last_year)).with_columns(place=pl.lit(UNITED_STATES))


def national_population(people: pl.DataFrame) -> pl.DataFrame:
    """The Census's single ages."""
    age = pl.col("age")
    return people.with_columns(
        place=pl.lit(UNITED_STATES),
        age_group=pl.when(age == age.max().over("year"))
        .then(pl.format("{}+", age))
        .otherwise(pl.format("{}-{}", age, age)),
        population="linked_population",
        published_population="population",
    )


US = Panel(
    name="us",
    sources=(WEEKLY_DEATHS, WONDER_WEEKLY),
    read=read,
    history=Supply(national_history, {"monthly": "monthly_history"}),
    population=Supply(national_population, {"people": "population"}),
    family=NCHS,
    peer="states",
)

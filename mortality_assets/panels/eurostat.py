"""Eurostat's countries and regions by week, each in the finest cells that its newest table gives."""

import polars as pl

from mortality_assets.graph import files
from mortality_assets.panels.base import Panel, Reading, Supply
from mortality_assets.panels.by_country import newest_rows, places_of
from mortality_assets.sources.base import Snapshot
from mortality_assets.sources.countries.eurostat import EUROSTAT_DEATHS, EUROSTAT_POPULATION, table_name
from mortality_assets.sources.partition import UNKNOWN, finest_cells
from mortality_assets.vocabulary.frames import ALL, CELL, HISTORY

_TOP_AGE = 85
"""Deaths go up to 90+, and the population only to 85+."""


def read(snapshots: list[Snapshot]) -> Reading:
    """Each place from the table that reaches its latest week: of several, the newest, and then the finest."""
    extents = pl.concat(
        snapshot.frame.group_by("place", "sex")
        .agg(last=pl.max("period_end"), groups=pl.n_unique("age_group"), name=pl.first("name"))
        .with_columns(file=n, dataset=pl.lit(table_name(snapshot.frame)), data_as_of=snapshot.as_of)
        for n, snapshot in enumerate(snapshots)
    ).sort("last", "data_as_of", "groups", "file")
    tables = extents.unique("place", keep="last").select("place", "dataset", "data_as_of")
    # A workbook has each sex on a sheet of its own, so a table may be in several files.
    chosen = extents.join(tables, on=tables.columns, how="semi", maintain_order="left")
    chosen = chosen.unique(["place", "sex"], keep="last")
    rows = pl.concat(
        snapshot.frame.select(HISTORY.names()).join(chosen.filter(file=n), on=["place", "sex"], how="semi")
        for n, snapshot in enumerate(snapshots)
    )
    counts = _join_oldest(finest_cells(rows))
    # A download of totals alone is another series than the whole table: its cells and its first week differ.
    is_total = (pl.col("sex") == ALL).all().over("place")
    chosen = chosen.with_columns(
        pl.col("dataset") + pl.when(is_total).then(pl.lit(", both sexes")).otherwise(pl.lit(""))
    )
    return Reading(places_of(chosen), counts.with_columns(cause=pl.lit(ALL)))


def _join_oldest(cells: pl.DataFrame) -> pl.DataFrame:
    oldest = [label for label in cells["age_group"].unique() if label in (f"{_TOP_AGE}-89", "90+")]
    is_old = pl.col("age_group").is_in(oldest if len(oldest) > 1 else [])
    deaths = pl.when(~pl.col("deaths").has_nulls()).then(pl.sum("deaths").round(3))
    joined = cells.filter(is_old).group_by("place", "sex", "period_end", "days").agg(deaths=deaths)
    return pl.concat([cells.filter(~is_old), joined.with_columns(age_group=pl.lit(f"{_TOP_AGE}+"))], how="diagonal")


def _population(snapshots: list[Snapshot]) -> pl.DataFrame:
    """The mean of a year's 1 January and the next one's. The newest year has only its own."""
    in_order = sorted(snapshots, key=lambda snapshot: snapshot.frame.select(pl.max("year")).item())
    people = newest_rows(in_order).filter(pl.col("age_group") != UNKNOWN)
    # Some years have a total only, or a younger top group. The years with all of a place's groups are comparable.
    groups = pl.len().over("place", "year")
    people = people.with_columns(groups=groups).filter(pl.col("groups") == pl.max("groups").over("place"))
    cells = finest_cells(people.select(*CELL, period_end="year", deaths="population"))
    january = cells.rename({"period_end": "year", "deaths": "population"})
    following = january.select(*CELL, pl.col("year") - 1, following="population")
    years = january.join(following, on=[*CELL, "year"], how="left", validate="1:1")
    return years.select(*CELL, "year", population=pl.mean_horizontal("population", "following").round(1))


PANEL = Panel(
    name="eurostat",
    sources=(EUROSTAT_DEATHS,),
    read=read,
    population=Supply(_population, {"snapshots": files(EUROSTAT_POPULATION)}),
)

"""Each place's cumulative COVID-19 deaths, observed and projected, from users' files and from JHU."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from mortality_assets.methods.life.jhu import Series

BASES = ("observed", "projected")
JHU, PLAIN = "jhu_deaths", "place_deaths"

PLACES = pl.Schema(
    {
        "place_id": pl.String,
        "place": pl.String,
        "parent_id": pl.String,
        "population": pl.Float64,
        "listed_population": pl.Float64,
        "first_death": pl.Date,
    }
)
_COUNTS = pl.Schema(
    {
        "place_id": pl.String,
        "basis": pl.String,
        "through": pl.Date,
        "deaths": pl.Float64,
        "dataset": pl.String,
        "first_seen": pl.Date,
        "year_deaths": pl.Float64,
    }
)


def places(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """One row for each place. Each of its facts comes from the last frame that gives it."""
    stacked = pl.concat([PLACES.to_frame(), *frames], how="diagonal_relaxed").select(PLACES.names())
    return stacked.group_by("place_id").agg(pl.all().drop_nulls().last())


def from_files(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Each place's count on each basis, from the last of the users' files that gives it."""
    counts = [
        frame.select("place_id", basis=pl.lit(basis), through=f"{basis}_through", deaths=f"{basis}_deaths")
        for frame in frames
        for basis in BASES
    ]
    stacked = pl.concat([_COUNTS.to_frame(), *counts], how="diagonal").drop_nulls("deaths")
    return stacked.unique(["place_id", "basis"], keep="last").with_columns(dataset=pl.lit(PLAIN))


def from_series(series: Series, year: int) -> pl.DataFrame:
    """Each place's observed count, from JHU."""
    counts = series.totals(year).with_columns(basis=pl.lit("observed"), dataset=pl.lit(JHU))
    return counts.select(_COUNTS.names()).cast(_COUNTS)


def newest(known: pl.DataFrame, counts: pl.DataFrame, year: int) -> pl.DataFrame:
    """The count that reaches furthest, a user's before JHU's, with the place's facts.

    `year_deaths` is null unless the deaths of `year` can be told from those of other years. A projection to 1 January
    counts as one to the year's end.
    """
    first_seen = counts.group_by("place_id").agg(pl.min("first_seen"))
    first, through = pl.col("first_death"), pl.col("through")
    within = ((first.dt.year() >= year) | (pl.col("deaths") == 0)) & (through <= date(year + 1, 1, 1))
    year_deaths = pl.coalesce("year_deaths", pl.when(within).then("deaths"))
    return (
        counts.drop("first_seen")
        .sort("through", pl.col("dataset") == PLAIN)
        .unique(["place_id", "basis"], keep="last")
        .join(first_seen, on="place_id", validate="m:1")
        .join(known, on="place_id", validate="m:1")
        .with_columns(
            first_death=pl.coalesce(pl.when(pl.col(day) <= through).then(day) for day in ("first_death", "first_seen")),
            population=pl.coalesce("population", "listed_population"),
        )
        .with_columns(year_deaths=pl.when(through.dt.year() >= year, year_deaths >= 0).then(year_deaths))
    )

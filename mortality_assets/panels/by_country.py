"""What the panels of many countries share. A file may hold any of the countries, so each has its own newest file."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.panels.base import Reading
from mortality_assets.sources.base import Snapshot
from mortality_assets.vocabulary.countries import country_name, enclosing_places
from mortality_assets.vocabulary.frames import ALL, COUNTS, PLACES


def newest_rows(snapshots: Sequence[Snapshot]) -> pl.DataFrame:
    """Each place's rows in the newest file that has it, with that file's `dataset` and `data_as_of`."""
    frames: list[pl.DataFrame] = []
    seen: set[str] = set()
    for snapshot in reversed(snapshots):
        rows = snapshot.frame.filter(~pl.col("place").is_in(list(seen)))
        frames.append(rows.with_columns(dataset=pl.lit(snapshot.source), data_as_of=pl.lit(snapshot.as_of, pl.Date)))
        seen.update(rows["place"].unique())
    return pl.concat(frames)


def read_newest(snapshots: list[Snapshot]) -> Reading:
    """Each country as its newest file has it."""
    rows = newest_rows(snapshots)
    return Reading(places_of(rows), rows.with_columns(cause=pl.lit(ALL)).select(COUNTS.names()))


def places_of(rows: pl.DataFrame) -> pl.DataFrame:
    """The places in rows with `dataset` and `data_as_of`. A region takes the rows' `name`, or else its id."""
    given = pl.col("name") if "name" in rows.columns else pl.lit(None, pl.String)
    found = rows.select("place", "dataset", "data_as_of", name=given).unique().sort("name", nulls_last=True)
    found = found.unique("place", keep="first").sort("place")
    ids = set(found["place"])
    places = pl.DataFrame(
        [
            (place, country_name(place) or name or place, _parent(place, ids), dataset, as_of)
            for place, dataset, as_of, name in found.rows()
        ],
        PLACES,
        orient="row",
    )
    # Luxembourg is a country, a region of that country, and a province of Belgium.
    is_shared = pl.col("name").is_duplicated() & pl.col("parent").is_not_null()
    return places.with_columns(name=pl.when(is_shared).then(pl.format("{} ({})", "name", "place")).otherwise("name"))


def _parent(place: str, places: set[str]) -> str | None:
    return next((parent for parent in enclosing_places(place) if parent in places), None)

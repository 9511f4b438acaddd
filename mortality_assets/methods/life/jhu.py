"""JHU's series by place id, as far as a given day.

A parsed file has every day for every row, sorted by row and then day. So it is handled as a matrix, which keeps a
backfill of hundreds of releases cheap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

_NAMES = ["country", "province"]


@dataclass(frozen=True)
class Series:
    """One file's cumulative deaths, with a row for each place and a column for each day."""

    places: pl.DataFrame
    days: pl.Series
    deaths: NDArray[np.int64]
    unknown: list[str]
    """The places with deaths that the place table lacks."""

    def daily(self) -> pl.DataFrame:
        """`deaths` by `place_id` and `day`."""
        grid = self.places.select("place_id").join(self.days.to_frame(), how="cross", maintain_order="left_right")
        return grid.with_columns(deaths=self.deaths.ravel())

    def totals(self, year: int) -> pl.DataFrame:
        """Each place's last count, its first day with a death, and the deaths of one calendar year."""

        def by(day: date) -> NDArray[np.int64]:
            days = (self.days <= day).sum()
            return self.deaths[:, int(days) - 1] if days else np.zeros(len(self.deaths), dtype=np.int64)

        dead = self.deaths > 0
        return self.places.select(
            "place_id",
            through=self.days[-1],
            deaths=self.deaths[:, -1],
            first_seen=pl.when(pl.Series(dead.sum(axis=1)) > 0).then(self.days.gather(dead.argmax(axis=1))),
            year_deaths=by(date(year, 12, 31)) - by(date(year - 1, 12, 31)),
        )


def through(files: Sequence[pl.DataFrame], lookup: pl.DataFrame, day: date) -> list[Series]:
    """The world's series and that of the US, each from the first file to reach a day (or else the longest), cut there.

    So a longer download, with JHU's later revisions, changes no release that an earlier one covers.
    """
    chosen: dict[str, pl.DataFrame] = {}
    for frame in sorted(files, key=lambda frame: frame["day"][-1]):
        scope = frame["scope"][0]
        if frame["day"][0] <= day and (scope not in chosen or chosen[scope]["day"][-1] < day):
            chosen[scope] = frame
    series: list[Series] = []
    for scope in sorted(chosen, key=lambda scope: scope != "global"):
        taken = [place for earlier in series for place in earlier.places["place_id"]]
        series.append(_by_place(chosen[scope], lookup, day, taken))
    return series


def _by_place(frame: pl.DataFrame, lookup: pl.DataFrame, day: date, taken: list[str]) -> Series:
    """Each row counts towards its own place, and towards its country if that has no row.

    A territory with an ISO code of its own, such as Hong Kong, is no part of such a sum. The US is the exception,
    because JHU's own row for it includes its territories.
    """
    length = (frame["day"][-1] - frame["day"][0]).days + 1
    days = frame["day"].head(length)
    days = days.filter(days <= day)
    deaths = frame["deaths"].to_numpy().reshape(-1, length)[:, : len(days)]
    names = frame.gather_every(length).select("scope", *_NAMES, last=deaths[:, -1]).with_row_index("row")
    rows = names.join(lookup, on=_NAMES, how="left", validate="m:1")
    territory = pl.col("place_id").is_not_null() & pl.col("parent_id").is_null() & (pl.col("scope") == "global")
    parts = rows.filter(~(pl.col("province") == "").any().over("country"), ~territory)
    wholes = parts.select("row", "country").join(lookup.filter(province=""), on="country")
    routes = pl.concat([rows, wholes], how="diagonal").drop_nulls("place_id")
    routes = routes.filter(~pl.col("place_id").is_in(taken)).sort("place_id", "row")
    first = routes["place_id"].is_first_distinct()
    sums = np.add.reduceat(deaths[routes["row"].to_numpy()], first.arg_true().to_numpy(), axis=0)
    unknown = names.filter(pl.col("last") > 0).join(lookup, on=_NAMES, how="anti").select(_NAMES)
    return Series(
        routes.filter(first).select("place_id", "place", "parent_id", listed_population="population"),
        days,
        sums,
        sorted(province or country for country, province in unknown.iter_rows()),
    )

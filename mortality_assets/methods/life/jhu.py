"""JHU's series by place id, as far as a given day."""

from collections.abc import Sequence
from datetime import date

import polars as pl

_NAMES = ["country", "province"]


def covering(series: Sequence[pl.DataFrame], day: date) -> pl.DataFrame:
    """The days through `day`, from the first file to reach it (or else the longest), for the world and for the US.

    So a longer download, with JHU's later revisions, changes no release that an earlier one covers.
    """
    chosen: dict[str, pl.DataFrame] = {}
    for frame in sorted(series, key=lambda frame: frame["day"][-1]):
        scope = frame["scope"][0]
        if scope not in chosen or chosen[scope]["day"][-1] < day:
            chosen[scope] = frame
    return pl.concat(chosen.values()).filter(pl.col("day") <= day)


def routing(series: pl.DataFrame, lookup: pl.DataFrame) -> pl.DataFrame:
    """The `place_id`s towards which each of JHU's rows counts: its own, and its country's if that has no row.

    A territory with an ISO code of its own, such as Hong Kong, is no part of a sum. The US is the exception, because
    JHU's own row for it includes them.
    """
    rows = series.select("scope", *_NAMES).unique().join(lookup, on=_NAMES, how="left", validate="m:1")
    territory = pl.col("place_id").is_not_null() & pl.col("parent_id").is_null() & (pl.col("scope") == "global")
    parts = rows.filter(~(pl.col("province") == "").any().over("country"), ~territory)
    wholes = parts.select("scope", *_NAMES).join(lookup.filter(province="").drop("province"), on="country")
    return pl.concat([rows, wholes], how="diagonal").drop_nulls("place_id")


def daily(series: pl.DataFrame, lookup: pl.DataFrame) -> pl.DataFrame:
    """Cumulative `deaths` by `place_id` and `day`."""
    routes = routing(series, lookup).select("scope", *_NAMES, "place_id")
    return series.join(routes, on=["scope", *_NAMES]).group_by("place_id", "day").agg(pl.sum("deaths"))


def unknown_places(series: pl.DataFrame, lookup: pl.DataFrame) -> list[str]:
    """The places with deaths that the place table lacks."""
    rows = series.filter(pl.col("deaths") > 0).select(_NAMES).unique().join(lookup, on=_NAMES, how="anti")
    return sorted(province or country for country, province in rows.iter_rows())

"""Counts that one release had, and the next one lacks."""

import polars as pl

from mortality_assets.methods.checks.findings import Finding, subject_of
from mortality_assets.methods.checks.series import DEATHS
from mortality_assets.vocabulary.frames import CELL

_KEY = (*CELL, "period_end")
_LARGEST_HIDDEN = 20
"""A publisher may begin to hide a count this small."""
_WITHDRAWN_LAG = 26
_LATER_START = pl.duration(weeks=5)
_OLD_LAG = 104
_LONG_AGO = pl.duration(weeks=520)
"""A file that starts later than the last, but still holds ten years, was probably meant to."""


def rows_gone(earlier: pl.DataFrame, later: pl.DataFrame) -> list[Finding]:
    """One finding for each place that has lost counts. It takes two releases as `revisions.dated` gives them."""
    missing = earlier.filter(DEATHS > 0).join(later.drop_nulls("deaths"), on=_KEY, how="anti")
    if missing.is_empty():
        return []
    end = pl.col("period_end")
    files = later.group_by("data_as_of").agg(pl.col("place").unique(), oldest=end.min(), newest=end.max())
    extent = files.drop("data_as_of").explode("place")
    lost = (
        _unexplained(missing, earlier, later)
        .group_by("place")
        .agg(DEATHS.sum(), pl.max("data_as_of"), rows=pl.len(), first=end.min(), last=end.max())
        .join(extent, on="place", how="left", validate="1:1")
        .with_columns(meant=(pl.col("last") < pl.col("oldest")) & (pl.col("oldest") + _LONG_AGO < pl.col("newest")))
    )
    return [
        Finding(
            subject_of(row, f"gone from {row['first']} to {row['last']}"),
            row["deaths"],
            f"the release of {row['data_as_of']} had these {row['rows']:,} counts, with {row['deaths']:,.0f} deaths",
            damage=not row["meant"],
        )
        for row in lost.sort("deaths", "place", descending=True).iter_rows(named=True)
    ]


def _unexplained(missing: pl.DataFrame, earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    now = later.group_by("place").agg(dataset_now=pl.first("dataset"), start_now=pl.min("period_end"))
    start = earlier.group_by("place").agg(start=pl.min("period_end"))
    regrouped = later.join(earlier, on=CELL, how="anti")
    hidden = missing.filter(DEATHS <= _LARGEST_HIDDEN).join(later, on=_KEY, how="semi")

    dataset, start_now, lag = pl.col("dataset"), pl.col("start_now"), pl.col("lag")
    # Another dataset may cover other years and places.
    other_dataset = (dataset != pl.col("dataset_now")).fill_null(~dataset.is_in(later["dataset"].unique().implode()))
    # A part may withdraw its recent reports, and a file may hold the parent alone.
    withdrawn = pl.col("is_part") & ((lag < _WITHDRAWN_LAG) | (start_now.is_null() & (not later["is_part"].any())))
    # An archive's copy may start a few weeks after the publisher's file.
    trimmed = (pl.col("period_end") < start_now) & (start_now <= pl.col("start") + _LATER_START) & (lag > _OLD_LAG)
    return (
        missing.join(regrouped, on=["place", "period_end"], how="anti")
        .join(hidden, on=_KEY, how="anti")
        .join(now, on="place", how="left", validate="m:1")
        .join(start, on="place", validate="m:1")
        .filter(~(other_dataset | withdrawn | trimmed.fill_null(False)))
    )

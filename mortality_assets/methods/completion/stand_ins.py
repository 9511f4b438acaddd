"""Leavitt's factors for the cells of a US panel, and what stands in where the chain ladder has too few pairs."""

import numpy as np
import polars as pl

from mortality_assets.methods.completion import curves, published_factors
from mortality_assets.vocabulary.frames import ALL, CELL, STRATA
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, delay

_NEARLY_COMPLETE = 0.01
"""Added to log factors before they are compared, so that no cell is slower where all are nearly complete."""


def published(grid: pl.DataFrame, max_lag: int) -> pl.DataFrame:
    """The published `step` and `factor`. A cell that the paper lacks takes those of all ages, for all causes only."""
    key = ["cause", *STRATA, "lag"]
    steps = published_factors.week_to_week(max_lag).rename({"factor": "step"})
    by_cell = steps.join(published_factors.totals(max_lag), on=key, validate="1:1")
    others = grid.filter(cause=ALL).join(by_cell, on=key, how="anti")
    return pl.concat(
        [
            grid.join(by_cell, on=key, validate="m:1"),
            others.join(published_factors.all_ages(max_lag), on="lag", validate="m:1"),
        ],
        how="diagonal",
    )


def at_todays_speed(published: pl.DataFrame, reports: pl.DataFrame, family: str, max_lag: int) -> pl.DataFrame:
    """A `guess` at each step: the family's newest curve, with the paper's pattern of slower and faster cells.

    Reporting is twice as fast as when the paper was written, so its factors would inflate today's weeks. They stand in
    as they are only for a release older than every curve.
    """
    series = ["cause", *CELL]
    newest = reports.filter(pl.col("data_as_of") == pl.max("data_as_of")).with_columns(delay())
    delays = (newest["delay"][0] % DAYS_PER_WEEK + DAYS_PER_WEEK * np.arange(max_lag + 1)).tolist()
    shares = curves.first_guess(family, newest["dataset"][0], newest["data_as_of"][0], delays)
    if shares is None:
        return published.select(*series, "lag", guess="step")
    usual = published_factors.all_ages(max_lag).select("lag", paper="factor", today=pl.Series(1 / shares))
    slowness = (pl.col("factor").log().clip(0) + _NEARLY_COMPLETE) / (pl.col("paper").log().clip(0) + _NEARLY_COMPLETE)
    total = pl.col("today") ** slowness
    return (
        published.join(usual, on="lag", validate="m:1")
        .sort(*series, "lag")
        .select(*series, "lag", guess=total / total.shift(-1, fill_value=1.0).over(series))
    )

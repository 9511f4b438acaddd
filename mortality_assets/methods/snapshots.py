"""Joins input files that overlap into one series."""

from collections.abc import Sequence

import polars as pl


def layer(frames: Sequence[pl.DataFrame], period: str) -> pl.DataFrame:
    """Each period's rows from the last frame that has the period, so that no period mixes two files."""
    stacked = pl.concat([frame.with_columns(_layer=n) for n, frame in enumerate(frames)])
    return stacked.filter(pl.col("_layer") == pl.col("_layer").max().over(period)).drop("_layer")


def overruled(frames: Sequence[pl.DataFrame], chosen: pl.DataFrame, key: Sequence[str], value: str) -> pl.DataFrame:
    """The rows of any frame whose value differs from the chosen one."""
    joined = pl.concat(frames).join(chosen.select(*key, chosen=value), on=key, validate="m:1")
    return joined.filter(pl.col(value) != pl.col("chosen")).sort(key)

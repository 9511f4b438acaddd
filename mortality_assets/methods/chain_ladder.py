"""Development factors from a reporting triangle (Leavitt, Society of Actuaries, 2021)."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.settings.completion import CompletionSettings


def development_pairs(triangle: pl.DataFrame, by: Sequence[str], max_lag: int) -> pl.DataFrame:
    """The deaths of one week at `lag` (`earlier`) and at the next lag (`later`), for each cell of `by`.

    A gap between releases gives no pair. Of two releases in one week the later counts. Datasets are never paired with
    each other, because they differ in coverage.
    """
    cell = ["dataset", *by, "week_end"]
    counts = (
        triangle.filter(pl.col("lag") <= max_lag + 1, pl.col("deaths").is_not_null())
        .sort("data_as_of")
        .unique([*cell, "lag"], keep="last")
    )
    later = counts.select(*cell, lag=pl.col("lag") - 1, later="deaths")
    return counts.select(*cell, "lag", earlier="deaths").join(later, on=[*cell, "lag"], validate="1:1")


def trimmed_sums(pairs: pl.DataFrame, by: Sequence[str], settings: CompletionSettings) -> pl.DataFrame:
    """For each cell and lag, the number of `pairs`, and the sums of `earlier` and `later` without the extreme ratios.

    A pair of zeros says nothing about growth, and is not counted.
    """
    cell = [*by, "lag"]
    ranked = (
        pairs.filter(pl.col("earlier") + pl.col("later") > 0)
        .sort(pl.col("later") / pl.col("earlier"), "week_end", "dataset")
        .with_columns(rank=pl.int_range(pl.len()).over(cell), pairs=pl.len().over(cell).cast(pl.Int64))
    )
    trim = pl.when(pl.col("pairs") >= settings.trim_min_pairs).then(settings.trim).otherwise(0)
    return (
        ranked.filter(pl.col("rank") >= trim, pl.col("rank") < pl.col("pairs") - trim)
        .group_by(cell)
        .agg(pl.col("pairs").first(), pl.col("earlier", "later").sum())
    )


def week_to_week(pairs: pl.DataFrame, by: Sequence[str], settings: CompletionSettings) -> pl.DataFrame:
    """For each cell and lag, the number of `pairs` and the trimmed ratio of sums; a null `factor` if too few."""
    usable = (pl.col("pairs") >= settings.min_pairs) & (pl.col("earlier") > 0) & (pl.col("later") > 0)
    factor = pl.when(usable).then(pl.col("later") / pl.col("earlier"))
    return trimmed_sums(pairs, by, settings).select(*by, "lag", "pairs", factor=factor)


def total_factors(factors: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Replaces each week-to-week `factor` by its product with those of all later lags."""
    return factors.sort(*by, "lag").with_columns(pl.col("factor").cum_prod(reverse=True).over(by))

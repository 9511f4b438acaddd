"""Sums of the ten-year age groups into coarser ones."""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from mortality_assets.vocabulary.ages import AGE_GROUPS, age_bounds, containing_group


def starts_of(groups: pl.Series) -> tuple[int, ...]:
    """The grouping behind a column of labels."""
    return tuple(sorted(age_bounds(label)[0] for label in groups.unique()))


def regroup(cells: pl.DataFrame, starts: Sequence[int], by: Sequence[str], value: str) -> pl.DataFrame:
    """The sum of `value` by `by`, `sex` and the coarser `age_group`. Null where any term is null or has no row."""
    coarse = {group: containing_group(group, starts) for group in AGE_GROUPS}
    size = pl.col("age_group").replace_strict(Counter(coarse.values()), return_dtype=pl.UInt32)
    return (
        cells.group_by(*by, "sex", pl.col("age_group").replace_strict(coarse, return_dtype=pl.String))
        .agg(pl.col(value).sum(), terms=pl.col(value).count())
        .select(*by, "sex", "age_group", pl.when(pl.col("terms") == size).then(value))
    )

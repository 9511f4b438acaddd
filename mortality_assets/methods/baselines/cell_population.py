"""Sums a population into the cells that deaths are counted in."""

import polars as pl

from mortality_assets.vocabulary.ages import age_bounds
from mortality_assets.vocabulary.frames import ALL, CELL

_OLDEST = 200


def of_cells(population: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """The `population` of each cell and `year`, where the population's own groups make up the cell exactly."""
    wanted = cells.select("sex", "age_group").unique().pipe(_with_bounds)
    given = population.select("sex", "age_group").unique().pipe(_with_bounds)
    inside = wanted.join(given, how="cross", suffix="_given").filter(
        (pl.col("sex") == pl.col("sex_given")) | (pl.col("sex") == ALL),
        pl.col("first") <= pl.col("first_given"),
        pl.col("last_given") <= pl.col("last"),
    )
    share_of_sexes = pl.when(pl.col("sex") != pl.col("sex_given")).then(0.5).otherwise(1.0)
    return (
        population.drop_nulls("population")
        .rename({"sex": "sex_given", "age_group": "age_group_given"})
        .join(inside, on=["sex_given", "age_group_given"])
        .group_by(*CELL, "year", ages=pl.col("last") - pl.col("first") + 1)
        .agg(pl.sum("population"), covered=((pl.col("last_given") - pl.col("first_given") + 1) * share_of_sexes).sum())
        .filter(pl.col("covered") == pl.col("ages"), pl.col("population") > 0)
        .join(cells, on=CELL, how="semi")
        .select(*CELL, "year", "population")
    )


def _with_bounds(strata: pl.DataFrame) -> pl.DataFrame:
    bounds = [(0, None) if label == ALL else age_bounds(label) for label in strata["age_group"]]
    return strata.with_columns(
        first=pl.Series([first for first, _ in bounds], dtype=pl.Int32),
        last=pl.Series([_OLDEST if last is None else last for _, last in bounds], dtype=pl.Int32),
    )

"""From rows that mix totals with their parts, to cells that count each death once.

A table may hold a place's deaths at four levels: by sex and age, by age, by sex, and in total. Each place keeps the
finest level that accounts for nearly all of its deaths. The few that this level lacks, such as those of unknown age,
are spread over its cells, so that the cells add up to the publisher's total.
"""

import polars as pl

from mortality_assets.vocabulary.frames import ALL, CELL, STRATA

UNKNOWN = "unknown"
"""The label of deaths whose sex or age was not stated."""
MOST_SPREAD = 0.05
"""The largest share of a place's deaths that may be spread over cells."""

_DECIMALS = 3
_LEVEL = (2 * (pl.col("age_group") != ALL).cast(pl.Int8) + (pl.col("sex") != ALL).cast(pl.Int8)).alias("level")
"""0 for totals, 1 by sex, 2 by age, 3 by both."""
_IS_STATED = (pl.col("sex") != UNKNOWN) & (pl.col("age_group") != UNKNOWN)


def level_sums(rows: pl.DataFrame) -> pl.DataFrame:
    """The deaths of each place and period at each level, beside the period's `total`.

    The total is the table's own, or else the largest sum of a level that lacks no cell. It is null if there is neither.
    """
    key = _period_key(rows)
    rows = rows.filter(pl.col("deaths").is_not_null()).with_columns(_LEVEL, is_stated=_IS_STATED)
    cells = rows.filter("is_stated").select(*CELL, "level").unique().group_by("place", "level").len("cells")
    sums = rows.group_by(*key, "level").agg(
        deaths=pl.sum("deaths"), stated=(pl.col("deaths") * pl.col("is_stated")).sum(), given=pl.sum("is_stated")
    )
    is_whole = pl.col("given") == pl.col("cells").fill_null(0)
    sums = sums.join(cells, on=["place", "level"], how="left")
    totals = sums.group_by(key).agg(
        total=pl.coalesce(pl.when(level=0).then("deaths").max(), pl.when(is_whole).then("deaths").max())
    )
    return sums.join(totals, on=key)


def finest_cells(rows: pl.DataFrame) -> pl.DataFrame:
    """Every cell of each place's finest usable level, in every period that has a count.

    `rows` has a cell, `period_end`, `days` and `deaths`, and perhaps `data_as_of` and `exposure`. The age groups of a
    place must not overlap. A cell without a count stays null, unless a total tells what is left for it.
    """
    key = _period_key(rows)
    sums = level_sums(rows)
    periods = sums.select(*key, "total").unique()
    levels = _finest_levels(sums, periods)
    chosen = rows.filter(_IS_STATED).with_columns(_LEVEL).join(levels, on=["place", "level"], how="semi").drop("level")
    cells = chosen.filter(pl.col("deaths").is_not_null()).group_by(CELL).agg(usual=pl.mean("deaths") + 1e-6)
    totals_only = levels.join(cells, on="place", how="anti").select("place", sex=pl.lit(ALL), age_group=pl.lit(ALL))
    cells = pl.concat([cells, totals_only.with_columns(usual=1.0)])
    grid = periods.join(cells, on="place").join(chosen, on=[*key, *STRATA], how="left")
    return _spread_remainder(grid, key).select(rows.columns).sort(*key, *STRATA)


def _period_key(rows: pl.DataFrame) -> list[str]:
    return [column for column in ("data_as_of", "place", "period_end", "days") if column in rows.columns]


def _finest_levels(sums: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Each place's `level`. Totals will always do."""
    deaths = periods.group_by("place").agg(pl.sum("total"))
    accounted = pl.col("total") - (pl.col("total") - pl.col("stated")).abs()
    levels = sums.group_by("place", "level").agg(accounted=accounted.sum()).join(deaths, on="place")
    is_usable = pl.col("accounted") >= (1 - MOST_SPREAD) * pl.col("total")
    return levels.group_by("place").agg(level=pl.when(is_usable).then("level").max().fill_null(0))


def _spread_remainder(grid: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Gives what a period's cells lack of its total to those without a count, or else to all in proportion."""
    deaths, usual = pl.col("deaths"), pl.col("usual")
    sums = grid.group_by(key).agg(stated=deaths.sum(), has_gap=deaths.has_nulls())
    remainder = pl.col("total") - pl.col("stated")
    weight = (
        pl.when(pl.col("has_gap") & (remainder >= 0))
        .then(usual * deaths.is_null())
        .when(pl.col("stated") > 0)
        .then(deaths.fill_null(0))
        .otherwise(usual)
    )
    grid = grid.join(sums, on=key).with_columns(weight=weight)
    spread = deaths.fill_null(0) + remainder * pl.col("weight") / pl.sum("weight").over(key)
    return grid.with_columns(deaths=pl.coalesce(spread, deaths).round(_DECIMALS))

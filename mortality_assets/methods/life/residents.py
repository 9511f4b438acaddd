"""The people who were really there, whom a year's actual deaths belong over."""

import polars as pl

from mortality_assets.vocabulary.ages import group_of_age

_COUNTS = ("population", "linked_population")


def by_year(people: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """The Census's `population` and `linked_population` by `year`, `sex` and `age_group`, and whether it is `carried`.

    After the last estimate, each cohort changes as the one before it did in the last known year (Hamilton and Perry).
    """
    known: int = people["year"].sort()[-1]
    years = [people.select("year", "sex", "age", *_COUNTS, carried=False)]
    newest, before = (years[0].filter(year=year) for year in (known, known - 1))
    if before.height == newest.height:
        ratios = newest.join(_a_year_older(before, "linked_population"), on=["sex", "age"], validate="1:1").select(
            "sex",
            "age",
            ratio=(pl.col("linked_population") / pl.col("older")).fill_nan(1),
            base=(pl.col("population") / pl.col("linked_population")).fill_nan(1),
        )
        for year in range(known + 1, last_year + 1):
            linked = pl.col("older") * pl.col("ratio")
            newest = (
                _a_year_older(newest, "linked_population")
                .join(ratios, on=["sex", "age"], validate="1:1")
                .select("sex", "age", year=year, population=linked * pl.col("base"), linked_population=linked)
            )
            years.append(newest.with_columns(carried=True))
    groups = pl.concat(years, how="diagonal_relaxed").group_by(
        "year", "sex", "carried", age_group=group_of_age(pl.col("age"))
    )
    return groups.agg(pl.col(_COUNTS).sum()).cast({"year": pl.Int32})


def _a_year_older(people: pl.DataFrame, column: str) -> pl.DataFrame:
    """Who would be at each age a year later, if nobody died or moved and as many were born."""
    aged = people.select("sex", age=(pl.col("age") + 1).clip(upper_bound=pl.max("age")), older=column)
    infants = people.filter(age=0).select("sex", "age", older=column)
    return pl.concat([infants, aged]).group_by("sex", "age").agg(pl.sum("older"))

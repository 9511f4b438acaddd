"""Damage in the tables that baselines learn from: settled deaths, and population."""

import polars as pl

from mortality_assets.methods.checks.findings import Finding, subject_of
from mortality_assets.methods.checks.neighbours import CELL_FACTOR, TOTAL_FACTOR, apart_from_neighbours
from mortality_assets.methods.checks.series import (
    AFTER,
    BEFORE,
    BEYOND_CHANCE,
    DEATHS,
    EXPECTED,
    beside_neighbours,
    distance,
    is_dip,
    is_spike,
)
from mortality_assets.vocabulary.frames import ALL, CELL

_FULL_POPULATION = 1_000
"""A smaller group, such as a portfolio's oldest members, may really double in a year."""


def in_history(history: pl.DataFrame) -> list[Finding]:
    """Takes HISTORY, perhaps with `cause` and `provisional`. A provisional series may end in incomplete periods."""
    defaults = {"cause": pl.lit(ALL), "provisional": pl.lit(False)}
    counts = history.with_columns(**{name: value for name, value in defaults.items() if name not in history.columns})
    return apart_from_neighbours(counts.with_columns(complete=~pl.col("provisional"), is_part=False))


def in_population(population: pl.DataFrame) -> list[Finding]:
    """Takes POPULATION. Compares each count with the years beside it, and a lone year's with the ages beside it."""
    people = population.rename({"population": "deaths"})
    by_year = beside_neighbours(people, CELL, pl.lit(1.0), along="year")
    # Two years that differ say nothing of which is wrong, so both are named. A new level after two years is named too.
    stepped = (pl.max_horizontal(DEATHS / BEFORE, BEFORE / DEATHS) > TOTAL_FACTOR) & (AFTER / DEATHS).is_between(
        0.8, 1.25
    )
    stepped &= (BEFORE / pl.col("two_before")).is_between(0.8, 1.25)
    odd_years = by_year.with_columns(expected=pl.when(stepped).then(BEFORE).otherwise(EXPECTED))
    odd_years = odd_years.filter(_is_apart() | stepped)

    ages = pl.col("age_group").str.extract_groups(r"^(?<age>\d+)-(?<last>\d+)$")
    single = by_year.filter(EXPECTED.is_null()).select(*people.columns, ages.struct.unnest())
    single = single.filter(pl.col("age") == pl.col("last")).cast({"age": pl.Int32})
    odd_ages = beside_neighbours(single, ["place", "sex", "year"], pl.lit(1.0), along="age").filter(
        _is_apart(), AFTER.is_not_null()
    )
    return [*_findings(odd_years, "years"), *_findings(odd_ages, "ages")]


def _is_apart() -> pl.Expr:
    return is_spike(CELL_FACTOR) | is_dip(CELL_FACTOR)


def _findings(rows: pl.DataFrame, neighbours: str) -> list[Finding]:
    large = rows.filter(
        pl.max_horizontal(DEATHS, EXPECTED) >= _FULL_POPULATION, distance(DEATHS, EXPECTED).abs() > BEYOND_CHANCE
    )
    return [
        Finding(
            subject_of(row, f"population of {row['year']}"),
            row["deaths"],
            f"{row['deaths']:,.0f} people, where the {neighbours} beside it suggest about {row['expected']:,.0f}",
        )
        for row in large.sort("deaths", *CELL, "year", descending=True).iter_rows(named=True)
    ]

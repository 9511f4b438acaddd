"""Person-years lived in a month: a twelfth of the population on 1 July."""

from collections.abc import Sequence

import polars as pl

from mortality_assets.methods.baselines.census_bases import on_one_base
from mortality_assets.settings.causes import CauseSettings
from mortality_assets.vocabulary.ages import group_of_age
from mortality_assets.vocabulary.causes import AGE_STARTS


def monthly_exposure(population: pl.DataFrame, by: Sequence[str], settings: CauseSettings) -> pl.DataFrame:
    """`exposure` by `year`. Beyond the estimates it follows the nearest two years, and has no `vintage`."""
    years = (
        on_one_base(population)
        .with_columns(age_group=group_of_age(pl.col("age"), AGE_STARTS))
        .group_by("year", *by)
        .agg(pl.first("vintage"), exposure=pl.sum("population") / 12)
    )
    known = years["year"].sort()
    frames = [years]
    for edge, direction, reach in (
        (known[0], -1, settings.population_years_back),
        (known[-1], 1, settings.population_years_ahead),
    ):
        neighbour = years.filter(year=edge - direction).select(*by, neighbour="exposure")
        pairs = years.filter(year=edge).join(neighbour, on=list(by) or None, how="inner" if by else "cross")
        frames += [
            pairs.with_columns(
                year=pl.col("year") + direction * n,
                vintage=pl.lit(None, pl.String),
                exposure=pl.col("exposure") + n * (pl.col("exposure") - pl.col("neighbour")),
            ).drop("neighbour")
            for n in range(1, reach + 1)
        ]
    return pl.concat(frames).filter(pl.col("exposure") > 0)


def exposure_notes(exposure: pl.DataFrame, months: pl.Series, settings: CauseSettings) -> list[str]:
    """What a reader should know of the population behind the estimates for these months."""
    vintages = dict(exposure.select("year", "vintage").unique().iter_rows())
    years = [year for year in months.dt.year().unique().sort() if year >= settings.pandemic_start.year]
    notes = []
    if extrapolated := [str(year) for year in years if year in vintages and vintages[year] is None]:
        notes.append(f"The population of {', '.join(extrapolated)} is extrapolated: no Census estimate was known")
    return notes

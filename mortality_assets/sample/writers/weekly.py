"""Weekly releases, as data.cdc.gov exports `vsak-wrfu`."""

from datetime import date
from pathlib import Path

import polars as pl

from mortality_assets.sample.simulation import Simulation
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.weeks import mmwr_week

_AGES = {group: f"{group} Years" for group in AGE_GROUPS} | {"<1": "Under 1 year", "85+": "85 Years and Over"}


def write(simulation: Simulation, folder: Path) -> None:
    """One file for each release."""
    for release in simulation.releases:
        release_table(simulation.reported(release), release).write_csv(folder / f"simulated_{release}.csv")


def release_table(reported: pl.DataFrame, release: date) -> pl.DataFrame:
    """`Simulation.reported` in CDC's columns and spellings, with its total rows."""
    cells = reported.with_columns(pl.col("sex").str.to_titlecase(), pl.col("age_group").replace_strict(_AGES))
    sums = pl.col("all", "covid").sum()
    for column, label, others in (("age_group", "All Ages", "sex"), ("sex", "All Sex", "age_group")):
        totals = cells.group_by("week_end", others, maintain_order=True).agg(sums)
        cells = pl.concat([totals.with_columns(pl.lit(label).alias(column)).select(cells.columns), cells])
    numbers = {week: mmwr_week(week)[1] for week in cells["week_end"].unique()}
    return cells.sort("week_end", maintain_order=True).select(
        pl.lit(f"{release:%m/%d/%Y}").alias("Data as of"),
        pl.lit("United States").alias("State"),
        pl.col("week_end").replace_strict(numbers).alias("MMWR Week"),
        pl.col("week_end").dt.strftime("%m/%d/%Y").alias("End Week"),
        pl.col("sex").alias("Sex"),
        pl.col("age_group").alias("Age Group"),
        pl.col("all").alias("Total Deaths"),
        pl.col("covid").alias("COVID-19 Deaths"),
    )

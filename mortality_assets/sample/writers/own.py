"""An insurer's deaths and exposure by month, in the plain layout, as of the last release."""

from pathlib import Path

import polars as pl

from mortality_assets.sample.countries import Population
from mortality_assets.sample.simulation import Simulation
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR

_LIVES = {("female", "25-64"): 400_000, ("male", "25-64"): 500_000, ("female", "65+"): 60_000, ("male", "65+"): 70_000}
_RATES = {("female", "25-64"): 0.002, ("male", "25-64"): 0.003, ("female", "65+"): 0.025, ("male", "65+"): 0.035}
"""Invented."""


def write(simulation: Simulation, folder: Path) -> None:
    """One file, with a row for each month, sex and age group."""
    as_of, tables = max(simulation.releases), []
    for (sex, ages), lives in _LIVES.items():
        cell = Population(f"insured {sex} {ages}", "", lives * _RATES[sex, ages] / DAYS_PER_YEAR, 0.25, monthly=True)
        table = cell.periods(simulation, as_of).select(
            data_as_of=pl.lit(as_of),
            place=pl.lit("Simulated insurer"),
            month=pl.col("period_end").dt.strftime("%Y-%m"),
            sex=pl.lit(sex),
            age_group=pl.lit(ages),
            deaths="reported",
            exposure=(lives * pl.col("days") / DAYS_PER_YEAR).round(1),
        )
        tables.append(table)
    pl.concat(tables).write_csv(folder / "simulated_insurer.csv")

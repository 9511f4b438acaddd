"""Population estimates, as the Census Bureau publishes a vintage."""

from pathlib import Path

import numpy as np
import polars as pl

from mortality_assets.sample.simulation import TOP_AGE, Simulation
from mortality_assets.sources.census import ALL_AGES
from mortality_assets.vocabulary.sexes import SEXES


def write(simulation: Simulation, folder: Path) -> None:
    """One vintage that covers the years of the history. SEX is 0 for both, 1 for male and 2 for female."""
    ages = [*range(TOP_AGE + 1), ALL_AGES]
    columns = {"SEX": np.repeat([0, 1, 2], len(ages)), "AGE": np.tile(ages, 3)}
    for year in simulation.history_years:
        people = dict(zip(SEXES, simulation.population_by_age(year), strict=True))
        blocks = (people["male"] + people["female"], people["male"], people["female"])
        columns[f"POPESTIMATE{year}"] = np.concatenate([np.append(block, block.sum()) for block in blocks])
    pl.DataFrame(columns).write_csv(folder / f"simulated_nc-est{simulation.history_years[-1]}-agesex-res.csv")

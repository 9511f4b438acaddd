"""Immigrant visas by month, and immigrants by sex and age."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from mortality_assets.sample.simulation import Simulation
from mortality_assets.vocabulary.sexes import SEXES

_USUAL_VISAS = 38_000
_BORDERS_CLOSE = date(2020, 4, 1)
_MONTHS_TO_RECOVER = 24
_AGE_SHARES = {"<15": 0.16, "15-24": 0.15, "25-34": 0.24, "35-44": 0.2, "45-64": 0.19, "65-74": 0.045, "75+": 0.015}
"""Invented."""


def write(simulation: Simulation, folder: Path) -> None:
    """Visas that collapse with the epidemic and then recover, from the history's last year to the last release."""
    rng = simulation.rng("migration")
    months = pl.date_range(date(simulation.history_years[-1], 1, 1), max(simulation.releases), "1mo", eager=True)
    since = np.array([(month - _BORDERS_CLOSE).days / 30 for month in months])
    level = np.where((since >= 0) & bool(simulation.waves), np.clip(since / _MONTHS_TO_RECOVER, 0.03, 1), 1)
    visas = {"month": months.dt.strftime("%Y-%m"), "immigrant_visas": rng.poisson(_USUAL_VISAS * level)}
    pl.DataFrame(visas).write_csv(folder / "simulated_immigrant_visas.csv")
    rows = [(sex, ages, round(6 * _USUAL_VISAS * share)) for sex in SEXES for ages, share in _AGE_SHARES.items()]
    immigrants = pl.DataFrame(rows, schema=["sex", "age_group", "immigrants"], orient="row")
    immigrants.write_csv(folder / "simulated_immigrants_by_sex_age.csv")

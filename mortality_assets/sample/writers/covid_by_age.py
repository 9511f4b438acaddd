"""Cumulative COVID-19 deaths by sex, age and state, as data.cdc.gov exports `9bhg-hcku`."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from mortality_assets.methods.life.by_age import FEWEST, MOST
from mortality_assets.sample.simulation import Simulation
from mortality_assets.sample.writers.world import PRORATED, STANDARD
from mortality_assets.vocabulary.ages import AGE_GROUPS
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.states import NATION

_AREAS = {NATION: (STANDARD, 1), "New York": (PRORATED[0], 0.4), "New York City": (PRORATED[0], 0.6)}
_AREAS["Vermont"] = PRORATED[1], 1
_AGES = ["All Ages", "Under 1 year", *(f"{group} years" for group in AGE_GROUPS[1:-1]), "85 years and over"]


def write(simulation: Simulation, folder: Path) -> None:
    """A file for the first release and one for the last, with the small counts of the states left blank."""
    for release in {min(simulation.releases), max(simulation.releases)}:
        _release(simulation, release).write_csv(folder / f"simulated_{release}.csv")


def _release(simulation: Simulation, release: date) -> pl.DataFrame:
    last_week = max(week for week in simulation.weeks if week <= release)
    dates = [f"{day:%m/%d/%Y}" for day in (release, simulation.first_week, last_week)]
    rows = []
    for area, (place, share) in _AREAS.items():
        counts = np.rint(share * place.covid_deaths(simulation, release)).astype(int)
        for sex, by_age in zip(SEXES, counts.tolist(), strict=True):
            for ages, deaths in zip(_AGES, [sum(by_age), *by_age], strict=True):
                hidden = area != NATION and FEWEST <= deaths <= MOST
                rows.append((*dates, "By Total", area, sex.title(), ages, None if hidden else deaths))
    columns = ["Data As Of", "Start Date", "End Date", "Group", "State", "Sex", "Age Group", "COVID-19 Deaths"]
    return pl.DataFrame(rows, schema=columns, orient="row")

"""Invented countries and regions, in the layouts of the UN and of JHU and in our own. Each region takes another route.

The standard is the simulation's own country. The other places scale its people, its mortality and its epidemic.
"""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from mortality_assets.methods.life import table
from mortality_assets.sample.calibration import YEAR
from mortality_assets.sample.simulation import TOP_AGE, Floats, Simulation
from mortality_assets.vocabulary.ages import TEN_YEAR_STARTS
from mortality_assets.vocabulary.sexes import SEXES


@dataclass(frozen=True)
class Place:
    """A place, relative to the standard."""

    id: str
    name: str
    parent: str | None
    size: float
    ageing: float
    """The log of how much commoner each year of age is."""
    mortality: float
    ccmr: float
    """Its COVID-19 death rates over the standard's, which is the truth that the indicators should find."""

    def people_by_age(self, simulation: Simulation, year: int = YEAR) -> Floats:
        """By sex and single age."""
        tilt: Floats = np.exp(self.ageing * (np.arange(TOP_AGE + 1) - 40))
        return simulation.population_by_age(year) * self.size * tilt

    def people(self, simulation: Simulation, year: int = YEAR) -> Floats:
        """By sex and age group."""
        return np.add.reduceat(self.people_by_age(simulation, year), TEN_YEAR_STARTS, axis=1)

    def covid_deaths(self, simulation: Simulation, day: date) -> Floats:
        """The mean deaths by a day, by sex and age group."""
        weeks = simulation.truth.filter(pl.col("week_end") <= day)
        national = weeks["covid"].to_numpy().reshape(-1, len(SEXES), table.AGES).sum(axis=0)
        deaths: Floats = national * self.ccmr * self.people(simulation) / simulation.population(YEAR)
        return deaths


STANDARD = Place("USA", "Simulated United States", None, 1, 0, 1, 1)
COUNTRIES = (
    STANDARD,
    Place("XAA", "Simulated Oldland", None, 0.15, 0.012, 0.8, 0.9),
    Place("XBB", "Simulated Youngland", None, 0.1, -0.025, 1.5, 2.4),
    Place("XCC", "Simulated Farland", None, 0.02, 0, 1.1, 0.05),
)
ISLAND = Place("XDD", "Simulated Isle", None, 0.0002, 0, 1, 0.5)
"""Too small for the UN's files."""
PRORATED = (
    Place("US36", "Simulated New York", "USA", 0.06, 0.002, 0.9, 1.8),
    Place("US50", "Simulated Vermont", "USA", 0.004, 0.006, 0.95, 0.3),
)
SUPPLIED = Place("XA01", "Simulated Oldland North", "XAA", 0.05, 0.018, 0.75, 1.4)
INTERPOLATED = Place("XB01", "Simulated Youngland Coast", "XBB", 0.04, -0.025, 1.3, 3.1)
PLACES = (*COUNTRIES, ISLAND, *PRORATED, SUPPLIED, INTERPOLATED)


def write(simulation: Simulation, folder: Path) -> None:
    """The UN's two files, JHU's series and place table, and the user's three files."""
    files = {
        "wpp_population": _un_population(simulation),
        "wpp_life_tables": _un_life_tables(simulation),
        "UID_ISO_FIPS_LookUp_Table": _jhu_places(simulation),
        "time_series_covid19_deaths_global": _jhu_series(simulation),
        "place_deaths": _place_deaths(simulation),
        "subnational_population": _population(simulation),
        "subnational_death_rates": _death_rates(simulation),
    }
    for name, frame in files.items():
        frame.write_csv(folder / f"simulated_{name}.csv")


def _un_population(simulation: Simulation) -> pl.DataFrame:
    ages = {"AgeGrpStart": range(TOP_AGE + 1), "AgeGrpSpan": [1] * TOP_AGE + [-1]}
    frames = []
    for place in COUNTRIES:
        female, male = np.round(place.people_by_age(simulation) / 1000, 3)
        frames.append(pl.DataFrame({"ISO3": place.id, "Time": YEAR, **ages, "PopMale": male, "PopFemale": female}))
    return pl.concat(frames)


def _un_life_tables(simulation: Simulation) -> pl.DataFrame:
    periods = [(place, first) for place in COUNTRIES for first in (YEAR - 5, YEAR)]
    labels = pl.DataFrame([{"ISO3": place.id, "Time": f"{first}-{first + 5}"} for place, first in periods])
    rates = [place.mortality * (simulation.rates(first) + simulation.rates(first + 5)) / 2 for place, first in periods]
    cells = table.cells(labels, mx=rates)
    mx = table.rows(cells, "mx")
    ax = table.usual_years_lived(mx, 0.09)
    tables = table.complete(cells, table.dying(mx, ax), ax).with_columns(pl.col(pl.Float64).round(8))
    return tables.with_columns(pl.col("sex").str.to_titlecase()).rename({"sex": "Sex", "age": "AgeGrpStart"})


def _jhu_places(simulation: Simulation) -> pl.DataFrame:
    return pl.DataFrame(
        {
            **{"UID": 900 + n, "iso3": place.id, "code3": 900 + n, "Admin2": None, "Province_State": None},
            **{"Country_Region": place.name, "Population": round(place.people(simulation).sum())},
        }
        for n, place in enumerate((*COUNTRIES, ISLAND))
    )


def _daily(simulation: Simulation, place: Place) -> dict[date, int]:
    """Cumulative deaths, which rise evenly through each week and follow the standard's."""
    weekly = simulation.truth.group_by("week_end", maintain_order=True).agg(pl.sum("covid"))
    days = pl.date_range(simulation.first_week, max(simulation.releases), eager=True)
    national = np.interp(days.to_physical(), weekly["week_end"].to_physical(), weekly["covid"].cum_sum())
    share = place.covid_deaths(simulation, days[-1]).sum() / max(np.max(national), 1)
    return dict(zip(days, np.ceil(np.round(national * share, 6)).astype(int).tolist(), strict=True))


def _jhu_series(simulation: Simulation) -> pl.DataFrame:
    return pl.DataFrame(
        {"Province/State": None, "Country/Region": place.name, "Lat": 0, "Long": 0}
        | {f"{day.month}/{day.day}/{day:%y}": deaths for day, deaths in _daily(simulation, place).items()}
        for place in (*COUNTRIES, ISLAND)
    )


def _place_deaths(simulation: Simulation) -> pl.DataFrame:
    """As of the first release, with a projection that carries on the last four weeks' deaths to the year's end."""
    as_of, end = min(simulation.releases), date(YEAR + 1, 1, 1)
    rows = []
    for place in PLACES:
        known = {day: deaths for day, deaths in _daily(simulation, place).items() if day <= as_of}
        recent = list(known.values())[-29:]
        rows.append(
            {
                **{"data_as_of": as_of, "place_id": place.id, "place": place.name, "parent_id": place.parent},
                "population": None if place in (*PRORATED, INTERPOLATED) else round(place.people(simulation).sum()),
                "first_death": next((day for day, deaths in known.items() if deaths), None),
                **{"observed_through": as_of, "observed_deaths": recent[-1], "projected_through": max(end, as_of)},
                "projected_deaths": round(recent[-1] + (recent[-1] - recent[0]) / 28 * max((end - as_of).days, 0), 2),
            }
        )
    return pl.DataFrame(rows)


def _population(simulation: Simulation) -> pl.DataFrame:
    counted = [(place, YEAR - 2) for place in (STANDARD, *PRORATED)] + [(SUPPLIED, YEAR)]
    labels = pl.DataFrame([{"place_id": place.id, "year": year} for place, year in counted])
    cells = table.cells(labels, population=[place.people(simulation, year) for place, year in counted])
    totals = pl.DataFrame(
        {"place_id": place.id, "year": YEAR - 1, "population": place.people(simulation, YEAR - 1).sum()}
        for place in (COUNTRIES[2], INTERPOLATED)
    )
    return pl.concat([cells, totals], how="diagonal").with_columns(pl.col("population").round().cast(pl.Int64))


def _death_rates(simulation: Simulation) -> pl.DataFrame:
    given = [(place, YEAR - 4) for place in (STANDARD, *PRORATED)]
    given += [(SUPPLIED, YEAR), (INTERPOLATED, YEAR - 3), (INTERPOLATED, YEAR + 2)]
    labels = pl.DataFrame([{"place_id": place.id, "year": year} for place, year in given])
    cells = table.cells(labels, death_rate=[np.round(p.mortality * simulation.rates(year), 8) for p, year in given])
    return cells.filter((pl.col("age") >= 25) | (pl.col("year") != YEAR - 4))

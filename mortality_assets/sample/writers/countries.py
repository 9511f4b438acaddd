"""A few countries in the layout of the World Mortality Dataset, as of the last release."""

from datetime import date
from pathlib import Path

import polars as pl

from mortality_assets.sample.countries import COUNTRIES, Population
from mortality_assets.sample.simulation import Simulation


def world_mortality(simulation: Simulation, countries: tuple[Population, ...], as_of: date) -> pl.DataFrame:
    """The dataset's table on a day."""
    end = pl.col("period_end").dt
    return pl.concat(
        country.periods(simulation, as_of).select(
            iso3c=pl.lit(country.id),
            country_name=pl.lit(country.name),
            year=end.year() if country.monthly else end.iso_year(),
            time=end.month() if country.monthly else end.week(),
            time_unit=pl.lit("monthly" if country.monthly else "weekly"),
            deaths="reported",
        )
        for country in countries
    )


def write(simulation: Simulation, folder: Path) -> None:
    """The real file has no date. This one has a column for it, so that the sample imports without `--as-of`."""
    as_of = max(simulation.releases)
    table = world_mortality(simulation, COUNTRIES, as_of).with_columns(data_as_of=as_of)
    table.write_csv(folder / "simulated_world_mortality.csv")

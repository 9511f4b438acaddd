"""Invented populations outside the United States, each with its own season, epidemic and late reporting."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from mortality_assets.sample.simulation import Floats, Simulation
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK, as_months, as_weeks

_PEAK = date(2020, 10, 15)
_WAVE_DAYS = 40
_SEASON = 0.12
_DELAY_DAYS = 6
"""The mean time from the end of a period to the report of a death."""


@dataclass(frozen=True)
class Population:
    """A population whose deaths rise by 1% a year."""

    id: str
    name: str
    deaths_per_day: float
    wave: float
    """The excess at the epidemic's peak, as a share of expected deaths."""
    monthly: bool = False
    southern: bool = False
    first_year: int = 2015

    def periods(self, simulation: Simulation, as_of: date) -> pl.DataFrame:
        """The periods ended by a day, with their `expected`, final `deaths` and `reported` deaths."""
        first = date.fromisocalendar(self.first_year, 1, DAYS_PER_WEEK)
        if self.monthly:
            periods = as_months(pl.date_range(first, as_of, "1mo", eager=True).to_frame("month"))
        else:
            periods = as_weeks(pl.date_range(first, as_of, "1w", eager=True).to_frame("week_end"))
        periods = periods.filter(pl.col("period_end") <= as_of)
        days = periods["days"].to_numpy()
        ends = (periods["period_end"] - _PEAK).dt.total_days().to_numpy()
        expected = days * self._usual(ends - days / 2)
        epidemic = self.wave * np.exp(-0.5 * ((ends - days / 2) / _WAVE_DAYS) ** 2)
        deaths = simulation.rng(f"deaths in {self.id}").poisson(expected * (1 + epidemic))
        share = 1 - 0.8 * np.exp(-((as_of - _PEAK).days - ends) / _DELAY_DAYS)
        return periods.with_columns(expected=expected, deaths=deaths, reported=np.rint(deaths * share).astype(int))

    def _usual(self, days_from_peak: Floats) -> Floats:
        years = (days_from_peak + _PEAK.timetuple().tm_yday - 20) / 365.25
        season = (-1 if self.southern else 1) * _SEASON * np.cos(2 * np.pi * years)
        return self.deaths_per_day * (1 + 0.01 * years) * (1 + season)


COUNTRIES = (
    Population("XAA", "Simulated Oldland", 1500, 0.3),
    Population("XBB", "Simulated Youngland", 600, 0.8, monthly=True),
    Population("XCC", "Simulated Farland", 180, 0, southern=True),
    Population("XDD", "Simulated Isle", 2, 0.2, monthly=True, first_year=2020),
)
"""The last has too short a history for any baseline."""

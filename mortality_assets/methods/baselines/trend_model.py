"""The model behind `recent` and `counterfactual`: exposure x a yearly level x a season.

The level is one figure a year for the whole place: deaths over what fixed rates by stratum would give. It is as steady
for forty small strata as for one large one. The strata then share out the place's expected deaths.
"""

from dataclasses import dataclass

import numpy as np

from mortality_assets.methods.baselines import ordinary_year, yearly_level
from mortality_assets.methods.baselines.exposure import Population
from mortality_assets.methods.baselines.records import Floats, Forecast, Integers, Periods, Record, significant

_MEMORY = 0.6
"""In a stratum's rate, each year weighs this much of the next."""
_STRATUM_SLOPE = 0.015
_STRATUM_SEASON = 0.07
"""How far a stratum's yearly slope and its season usually lie from the place's."""
_FIRST_HARMONIC = np.array([1])


@dataclass(frozen=True)
class Pandemic:
    """How the pandemic bears on the years learnt from. The first two fields are those of `Level`."""

    breaks: tuple[tuple[int, float], ...] = ()
    aftermath: int | None = None
    doubt: float = 0
    """A further standard deviation of the level, where it was learnt in the pandemic."""


@dataclass(frozen=True, eq=False)
class TrendModel:
    """A fit to the ordinary periods of some years."""

    record: Record
    shape: ordinary_year.OrdinaryYear

    @classmethod
    def of(cls, record: Record) -> "TrendModel":
        """Learns the season, and leaves out the periods that were shocks."""
        shape = ordinary_year.fit(record.periods, record.totals)
        return cls(record[shape.ordinary], shape)

    def forecast(self, periods: Periods, population: Population | None, pandemic: Pandemic) -> Forecast:
        """Expected deaths in later periods."""
        past = self.record.periods
        years, of_year = np.unique(past.years, return_inverse=True)
        ahead, of_ahead = np.unique(periods.years, return_inverse=True)
        exposure, later_exposure = np.split(self._exposure(population, np.r_[years, ahead]), [len(years)])

        past_season, season = self.shape.season(past), self.shape.season(periods)
        lengths = past_season * past.days
        deaths = np.eye(len(years))[of_year].T @ self.record.deaths
        at_risk = exposure * np.bincount(of_year, lengths)[:, None]
        memory = _MEMORY ** (years[-1] - years)
        rates = (memory @ deaths + 1e-9) / (memory @ at_risk)
        totals = np.maximum(deaths.sum(axis=1), 0.5)
        ratios = totals / (at_risk @ rates)
        fitted = (ratios * (exposure @ rates))[of_year] * lengths

        precisions = self.shape.precisions(past, past_season, fitted)
        variances = 1 / np.bincount(of_year, precisions)
        corrections = np.bincount(of_year, precisions * self.record.totals / fitted) * variances
        levels = np.log(ratios * np.maximum(corrections, 0.5))
        level = yearly_level.Level(
            years, levels, variances, _usual_slope(population), pandemic.breaks, pandemic.aftermath
        )
        level = level.without_shocks()
        mean, variance = level.at(ahead)
        expected = (np.exp(mean) * (later_exposure @ rates))[of_ahead] * season * periods.days

        shares = np.ones((len(expected), 1))
        if len(rates) > 1:
            weights = _stratum_trends(years, ahead, deaths, ratios[:, None] * at_risk * rates, memory)
            shares = (later_exposure * rates * weights)[of_ahead] * self._stratum_seasons(periods)
            shares /= shares.sum(axis=1, keepdims=True)

        wave, noise = self.shape.variances(periods, season, expected)
        # The season was learnt from years that had waves and noise of their own.
        learning = 1 + 0.6 * 365 / max(past.days.sum(), 365)
        columns = {
            "last_year": np.full(len(expected), float(level.years[-1])),
            "level_error": significant(expected * np.sqrt(variance + pandemic.doubt**2)[of_ahead], 2),
            "wave_error": significant(np.sqrt(wave * learning), 2),
            "noise_error": significant(np.sqrt(noise), 2),
        }
        return Forecast(periods, self.record.strata, significant(expected[:, None] * shares, 4), columns)

    def _exposure(self, population: Population | None, years: Integers) -> Floats:
        if population is None:
            return np.ones((len(years), len(self.record.strata)))
        return population.exposure(self.record.strata, years)

    def _stratum_seasons(self, periods: Periods) -> Floats:
        """How each stratum's share of deaths moves through the year: the young die more in summer."""
        deaths, totals = self.record.deaths, self.record.totals
        waves = ordinary_year.harmonics(self.record.periods, _FIRST_HARMONIC)
        centre = totals @ waves / totals.sum()
        information = np.outer(totals @ (waves - centre) ** 2 / totals.sum(), deaths.sum(axis=0))
        coefficients = (waves - centre).T @ deaths / (information + _STRATUM_SEASON**-2)
        factors: Floats = np.exp((ordinary_year.harmonics(periods, _FIRST_HARMONIC) - centre) @ coefficients)
        return factors


def _usual_slope(population: Population | None) -> yearly_level.UsualSlope:
    if population is None:
        return yearly_level.OF_COUNTS
    return yearly_level.OF_RATES_BY_AGE if population.shows_ageing else yearly_level.OF_CRUDE_RATES


def _stratum_trends(years: Integers, ahead: Integers, deaths: Floats, fitted: Floats, memory: Floats) -> Floats:
    """Each stratum's damped trend against the place's, as a factor for each year ahead."""
    centre = memory @ years / memory.sum()
    weights = memory[:, None] / (1 / fitted + _STRATUM_SLOPE**2)
    offsets = years - centre
    slopes = offsets @ (weights * (deaths / fitted - 1)) / (offsets**2 @ weights + _STRATUM_SLOPE**-2)
    damping = yearly_level.DAMPING
    reach = years[-1] - centre + damping * (1 - damping ** (ahead - years[-1])) / (1 - damping)
    factors: Floats = np.exp(np.outer(reach, slopes))
    return factors

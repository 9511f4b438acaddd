"""What an ordinary year looks like in one place: its season, how far periods stray from it, and which were shocks.

A period strays by a wave, which lasts some weeks as influenza and heat do and is larger in the high season, and by
noise, which is independent between periods and at least Poisson's.
"""

from dataclasses import dataclass

import numpy as np

from mortality_assets.methods.baselines.records import Flags, Floats, Integers, Periods
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK

WAVE_DAYS = 28
"""Waves this many days apart have a correlation of 1/e. The macro `store.wave_variance` holds the same number."""
_YEAR = 365.2425
_ORDERS = np.arange(1, 7)
_HARMONIC_SIZES = np.tile(0.1 / _ORDERS**1.5, 2)
"""The usual size of each harmonic. A short or noisy history is drawn towards a smooth season."""
_USUAL_WAVE = 0.02
_USUAL_NOISE = 0.008
"""Weekly standard deviations beyond Poisson's, as shares of deaths."""
_USUAL_DAYS = 120
"""The usual sizes weigh as much as this many days of a place's own history."""
_SHOCK = 4.0
"""A period is a shock if it lies this many robust standard deviations from the fit."""
_BEYOND_WAVES = 7.0
"""Lesser shocks, such as a bad winter, still count towards the size of waves, since they will come again."""
_ROUNDS = 4
_BLOCK_DAYS = 61
_WAVE_IN_JUMPS = 1 - 4 / 3 * np.exp(-DAYS_PER_WEEK / WAVE_DAYS) + np.exp(-2 * DAYS_PER_WEEK / WAVE_DAYS) / 3
"""The share of a wave's variance that stays in weekly second differences."""


def harmonics(periods: Periods, orders: Integers = _ORDERS) -> Floats:
    """The mean, over each period, of the cosines and then the sines of the time of year."""
    angles = np.outer(periods.middles, 2 * np.pi * orders / _YEAR)
    flattening = np.sinc(np.outer(periods.days, orders / _YEAR))
    return np.concatenate([np.cos(angles) * flattening, np.sin(angles) * flattening], axis=1)


def _wave_shape(season: Floats) -> Floats:
    return np.clip(season**7, 0.8, 3.5)


def _run_length(days: Integers) -> Floats:
    """How many days' worth of a wave move as one, in a long sum of periods of this length."""
    return days / np.tanh(days / (2 * WAVE_DAYS))


@dataclass(frozen=True)
class OrdinaryYear:
    """The fit to some years. Arrays by year follow `years`."""

    coefficients: Floats
    wave: float
    """The variance of a weekly wave, as a squared share of deaths."""
    noise: float
    """The same for weekly noise beyond Poisson's."""
    ordinary: Flags
    """Which of the fitted periods were not shocks."""
    years: Integers

    def season(self, periods: Periods) -> Floats:
        """Each period's daily deaths, relative to the year's level."""
        return np.exp(harmonics(periods) @ self.coefficients)

    def variances(self, periods: Periods, season: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """The variances of each period's wave and of its noise, in deaths."""
        scale = (expected * _wave_shape(season)) ** 2
        wave = self.wave * scale * 2 * WAVE_DAYS / _run_length(periods.days)
        return wave, expected + self.noise * scale * DAYS_PER_WEEK / periods.days

    def precisions(self, periods: Periods, season: Floats, expected: Floats) -> Floats:
        """How much each period tells of its year's level, as 1 over a variance. A quiet season tells the most."""
        wave, noise = self.variances(periods, season, expected)
        return expected**2 / (wave * _run_length(periods.days) / periods.days + noise)


def fit(periods: Periods, deaths: Floats) -> OrdinaryYear:
    """Fits a level for each year and one season for all, leaving shocks out."""
    years, of_year = np.unique(periods.years, return_inverse=True)
    waves = harmonics(periods)
    design = np.concatenate([waves, np.eye(len(years))[of_year]], axis=1)
    penalty = np.diag(np.r_[_HARMONIC_SIZES**-2, np.full(len(years), 1e-6)])
    daily = (np.bincount(of_year, deaths) + 0.5) / np.bincount(of_year, periods.days)
    coefficients = np.r_[np.zeros(waves.shape[1]), np.log(daily)]
    expected: Floats = daily[of_year] * periods.days.astype(np.float64)
    season = np.ones(len(deaths))

    # The first rounds bound each period's pull, so that a shock cannot hide by bending the fit towards itself.
    for step in range(_ROUNDS + 2):
        scores = _scores(deaths, expected, season)
        ordinary = np.abs(scores) < _SHOCK
        trust = 1 / np.maximum(np.abs(scores), 1) ** 2 if step < _ROUNDS - 1 else ordinary + 1e-9
        weights = trust / (1 / expected + _USUAL_WAVE**2 * _run_length(periods.days) / periods.days)
        weighted = design.T * weights
        working = design @ coefficients + np.clip(deaths / expected - 1, -1, 10)
        information = weighted @ design
        coefficients = np.linalg.solve(information + penalty, weighted @ working)
        expected = np.exp(design @ coefficients) * periods.days
        season = np.exp(waves @ coefficients[: waves.shape[1]])

    wave, noise = _sizes(periods, deaths, expected, season, np.abs(scores) < _BEYOND_WAVES)
    return OrdinaryYear(coefficients[: waves.shape[1]], wave, noise, ordinary, years)


def _scores(deaths: Floats, expected: Floats, season: Floats) -> Floats:
    """Residuals in robust standard deviations. The power of 2/3 makes small counts nearly symmetric."""
    residuals = 1.5 * ((deaths / expected) ** (2 / 3) - 1)
    shape = _wave_shape(season) ** 2
    usual = 1 / expected + _USUAL_WAVE**2 * shape
    typical = np.partition(residuals**2 / usual, len(usual) // 2)[len(usual) // 2] / 0.455  # the median of chi-square
    scores: Floats = residuals / np.sqrt(usual * max(typical, 1))
    return scores


def _sizes(periods: Periods, deaths: Floats, expected: Floats, season: Floats, ordinary: Flags) -> tuple[float, float]:
    """The variances of the wave, which shows in sums of two months, and of the noise between weeks."""
    scale = expected * _wave_shape(season)
    residuals, poisson = (deaths - expected) / scale, expected / scale**2
    # Where Poisson's noise drowns the rest, the periods say little about its size.
    clarity = ordinary * (_USUAL_WAVE**2 / (_USUAL_WAVE**2 + poisson)) ** 2
    # The season has taken up part of the residuals, and more so where the years are few.
    left = 1 - 0.6 * _YEAR / max(float(periods.days @ ordinary), _YEAR)

    # A second difference removes most of a wave.
    steps = np.minimum(np.minimum(clarity[2:], clarity[:-2]), clarity[1:-1] * periods.weekly[1:-1]) * DAYS_PER_WEEK
    jumps = np.diff(residuals, 2) ** 2 / 6 - poisson[1:-1]
    roughness = _towards_usual(jumps, steps, _USUAL_NOISE**2 + _WAVE_IN_JUMPS * _USUAL_WAVE**2)

    blocks = np.unique(periods.middles // _BLOCK_DAYS, return_inverse=True)[1]
    days = periods.days * ordinary
    lengths = np.maximum(np.bincount(blocks, days), 1)
    means = np.bincount(blocks, residuals * days) / lengths
    of_rest = np.bincount(blocks, (poisson + _USUAL_NOISE**2 * DAYS_PER_WEEK / periods.days) * days**2) / lengths**2
    spans = lengths / WAVE_DAYS
    # Each year's own level has taken up part of every wave.
    of_wave = 2 * (spans - 1 + np.exp(-spans)) / spans**2 - 2 * WAVE_DAYS / _YEAR
    sizes = (means**2 / left - of_rest * (1 - lengths / _YEAR)) / of_wave
    weights = np.bincount(blocks, days) * (_USUAL_WAVE**2 / (_USUAL_WAVE**2 + of_rest / of_wave)) ** 2
    wave = max(_towards_usual(sizes, weights, _USUAL_WAVE**2), (_USUAL_WAVE / 5) ** 2)
    return wave, max(roughness - _WAVE_IN_JUMPS * wave, 0)


def _towards_usual(values: Floats, days: Floats, usual: float) -> float:
    return float((days @ values + _USUAL_DAYS * usual) / (days.sum() + _USUAL_DAYS))

"""What an ordinary year looks like in one place: its season, how far periods stray from it, and which were shocks.

A period strays by a wave, which lasts some weeks as influenza and heat do and is larger in the high season, and by
noise, which is independent between periods and at least Poisson's.
"""

from dataclasses import dataclass

import numpy as np

from mortality_assets.methods.baselines.records import Flags, Floats, Integers, Periods
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK

WAVE_DAYS = 28
"""Waves this many days apart have a correlation of 1/e. The macro `forecast_variance` holds the same number."""
_YEAR = 365.2425
_ORDERS = np.arange(1, 7)
_HARMONIC_SIZES = np.tile(0.1 / _ORDERS**1.5, 2)
"""The usual size of each harmonic. A short or noisy history is drawn towards a smooth season."""
_USUAL_WAVE = 0.03
_USUAL_NOISE = 0.012
"""Weekly standard deviations beyond Poisson's, as shares of deaths."""
_USUAL_DAYS = 120
"""The usual sizes weigh as much as this many days of a place's own history."""
_SHOCK = 4.0
"""A period is a shock if it lies this many robust standard deviations from the fit."""
_ROUNDS = 4


def harmonics(periods: Periods, orders: Integers = _ORDERS) -> Floats:
    """The mean, over each period, of the cosines and then the sines of the time of year."""
    angles = np.outer(periods.middles, 2 * np.pi * orders / _YEAR)
    flattening = np.sinc(np.outer(periods.days, orders / _YEAR))
    return np.concatenate([np.cos(angles) * flattening, np.sin(angles) * flattening], axis=1)


def _wave_shape(season: Floats) -> Floats:
    return np.clip(season**4, 0.6, 2.5)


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

    def variance_of_sums(self, periods: Periods, season: Floats, expected: Floats, groups: Integers) -> Floats:
        """The variance of each group's deaths, for groups that are long beside a wave."""
        wave, noise = self.variances(periods, season, expected)
        return np.bincount(groups, wave * _run_length(periods.days) / periods.days + noise).astype(np.float64)


def fit(periods: Periods, deaths: Floats) -> OrdinaryYear:
    """Fits a level for each year and one season for all, leaving shocks out."""
    years, of_year = np.unique(periods.years, return_inverse=True)
    waves = harmonics(periods)
    design = np.concatenate([waves, np.eye(len(years))[of_year]], axis=1)
    penalty = np.diag(np.r_[_HARMONIC_SIZES**-2, np.full(len(years), 1e-6)])
    daily = (np.bincount(of_year, deaths) + 0.5) / np.bincount(of_year, periods.days)
    coefficients = np.r_[np.zeros(waves.shape[1]), np.log(daily)]
    expected, season = daily[of_year] * periods.days, np.ones(len(deaths))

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

    wave, noise = _sizes(periods, deaths, expected, season, ordinary)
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
    """The variances of the wave and the noise. Neighbouring periods share the wave, and not the noise."""
    scale = expected * _wave_shape(season)
    residuals = (deaths - expected) / scale
    days = periods.days * ordinary
    of_wave = 2 * WAVE_DAYS / _run_length(periods.days)
    pairs = np.minimum(days[1:], days[:-1]) * (np.diff(periods.ends) == periods.days[1:])
    # Each year's own level has taken up part of every wave, and the season has taken more where years are few.
    taken = 2 * WAVE_DAYS / _YEAR
    left = 1 - 0.6 * _YEAR / max(days.sum(), _YEAR)
    shared = (np.exp(-periods.days / WAVE_DAYS) * of_wave - taken)[1:] * left
    # Where Poisson's noise drowns the wave, the periods say little about its size.
    clarity = (_USUAL_WAVE**2 / (_USUAL_WAVE**2 + expected / scale**2)) ** 2
    pairs = pairs * clarity[1:]
    wave = (pairs @ (residuals[1:] * residuals[:-1] / shared) + _USUAL_DAYS * _USUAL_WAVE**2) / (
        pairs.sum() + _USUAL_DAYS
    )
    wave = max(wave, (_USUAL_WAVE / 5) ** 2)
    beyond = residuals**2 - expected / scale**2 - wave * (of_wave - taken) * left
    weights = days * clarity * (DAYS_PER_WEEK / periods.days) ** 2
    noise = (weights @ (beyond * periods.days / DAYS_PER_WEEK) + _USUAL_DAYS * _USUAL_NOISE**2) / (
        weights.sum() + _USUAL_DAYS
    )
    return float(wave), float(max(noise, 0))

"""Farrington's thresholds as improved by Noufaily and others (2013), with the settings that CDC used for excess deaths.

Each week has its own quasi-Poisson regression on ten seasonal levels and a trend, over the four years before it. Given
the trend, the levels have a closed form, so all weeks are fitted at once by Newton's method on the trend alone.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy  # Its parts load when they are used, so planning a build does not wait for them.

from mortality_assets.methods.baselines.records import (
    EVERYONE,
    CannotFit,
    Floats,
    Forecast,
    Integers,
    Periods,
    Record,
    significant,
    year_of,
)
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK

_YEARS_BACK = 4
_HALF_WINDOW = 2
_LEVELS = 10
_OUTLIER = 2.58
_TREND_SIGNIFICANCE = 0.1
_ALPHA = 0.05
_LEAST_KNOWN = 0.8
"""The share of its weeks of history that a week needs."""
_TINY = 1e-10
_TOO_SHORT = f"it needs {_YEARS_BACK} years of weekly deaths before the week tested"


@dataclass(frozen=True)
class Fits:
    """One regression for each week tested."""

    expected: Floats
    dispersion: Floats
    log_error: Floats
    """The standard error of the logarithm of `expected`."""
    trend_holds: np.ndarray

    def threshold(self) -> Floats:
        """CDC's bound ("muan"): the 95% point of a negative binomial whose mean is itself at its 95% point."""
        mean = self.expected * np.exp(np.minimum(scipy.special.ndtri(1 - _ALPHA) * self.log_error, 5))
        dispersion = np.maximum(self.dispersion, 1 + 1e-7)
        return negative_binomial_quantile(1 - _ALPHA, mean / (dispersion - 1), 1 / dispersion)


def negative_binomial_quantile(level: float, size: Floats, chance: Floats) -> Floats:
    """Equals `scipy.stats.nbinom.ppf`, whose module would take a fifth of a weekly build to load."""
    count = np.ceil(scipy.special.nbdtrik(level, size, chance))
    fewer = np.maximum(count - 1, 0)
    count = np.where(scipy.special.betainc(size, fewer + 1, chance) >= level, fewer, count)
    return np.where(size > 0, count, np.nan)


def forecast(periods: Periods, own: Record, settings: BaselineSettings) -> list[Forecast]:
    """Expected deaths and a `threshold`, for the weeks that have four years of weeks before them."""
    if not periods.weekly.all() or not own.periods.weekly.all():
        raise CannotFit("it works on weeks, and these deaths are by month")
    tested, fits = fit(periods, own, settings.farrington_weeks_left_out, reweight=settings.farrington_reweights)
    result = Forecast(tested, EVERYONE, significant(fits.expected, 5)[:, None], {"threshold": fits.threshold()})
    newest = year_of(tested.ends - 7 * (settings.farrington_weeks_left_out + 1))
    pandemic = np.array(settings.pandemic_years)[:, None]
    affected = ((tested.years - _YEARS_BACK <= pandemic) & (pandemic <= newest)).sum(axis=0) > 0
    return [
        Forecast.lacking(periods[~np.isin(periods.ends, tested.ends)], _TOO_SHORT),
        result.only(~affected, None),
        result.only(affected, "The baseline learns from pandemic years, so it may be far off"),
    ]


def fit(periods: Periods, own: Record, left_out: int, *, reweight: bool) -> tuple[Periods, Fits]:
    """The weeks that can be tested, and their fits. The `left_out` weeks before each are not learnt from."""
    periods, own = periods[periods.days == DAYS_PER_WEEK], own[own.periods.days == DAYS_PER_WEEK]
    if not len(own) or not len(periods.ends):
        raise CannotFit(_TOO_SHORT)
    first = own.periods.ends[0]
    series = np.full((own.periods.ends[-1] - first) // 7 + 1, np.nan)
    series[(own.periods.ends - first) // 7] = own.totals
    positions, anniversaries = (periods.ends - first) // 7, _anniversaries(periods.ends)
    reached = (positions >= anniversaries[:, -1] + _HALF_WINDOW) & (positions - left_out <= len(series))
    if not reached.any():
        raise CannotFit(_TOO_SHORT)
    periods, positions, anniversaries = periods[reached], positions[reached], anniversaries[reached]

    back = np.arange(left_out + 1, anniversaries.max() + _HALF_WINDOW + 1)
    levels = np.array([_levels(tuple(weeks))[back] for weeks in anniversaries.tolist()])
    deaths = series[np.maximum(positions[:, None] - back, 0)]
    known = (levels >= 0) & ~np.isnan(deaths)
    usable = (known.mean(axis=1) >= _LEAST_KNOWN) & (known & (levels == 0) & (deaths > 0)).any(axis=1)
    if not usable.any():
        raise CannotFit(_TOO_SHORT)
    history = _History(np.where(known, deaths, 0)[usable], known[usable], np.maximum(levels, 0)[usable], -back / 52)

    fits = history.fit(trend=True, reweight=reweight)
    if not fits.trend_holds.all():
        rows = ~fits.trend_holds
        flat = _History(history.deaths[rows], history.known[rows], history.levels[rows], history.time)
        refits = flat.fit(trend=False, reweight=reweight)
        for name in ("expected", "dispersion", "log_error"):
            getattr(fits, name)[rows] = getattr(refits, name)
    return periods[usable], fits


def _anniversaries(ends: Integers) -> Integers:
    """How many weeks back the same date lies, one to four years earlier, to the nearest week."""
    days = ends.astype("datetime64[D]")[:, None]
    months = days.astype("datetime64[M]")
    earlier = (months - 12 * np.arange(1, _YEARS_BACK + 1)).astype("datetime64[D]") + (days - months)
    weeks: Integers = ((days - earlier).astype(np.int64) + 3) // 7
    return weeks


@cache
def _levels(anniversaries: tuple[int, ...]) -> Integers:
    """The seasonal level of each week back: 0 around an anniversary, 1 to 9 between two, and -1 before the oldest."""
    levels = np.full(53 * _YEARS_BACK + _HALF_WINDOW + 1, -1)
    for newer, older in zip((0, *anniversaries), anniversaries, strict=False):
        levels[max(newer - _HALF_WINDOW, 0) : older + _HALF_WINDOW + 1] = 0
        between = np.arange(older - _HALF_WINDOW - 1, newer + _HALF_WINDOW, -1)
        for level, weeks in enumerate(np.array_split(between, _LEVELS - 1), start=1):
            levels[weeks] = level
    return levels


class _History:
    """A row for each week tested, and a column for each week back."""

    def __init__(self, deaths: Floats, known: np.ndarray, levels: Integers, time: Floats) -> None:
        self.deaths, self.known, self.levels, self.time = deaths, known, levels, time
        self._groups = levels + _LEVELS * np.arange(len(levels))[:, None]

    def _by_level(self, values: Floats) -> Floats:
        sums = np.bincount(self._groups.ravel(), values.ravel(), len(values) * _LEVELS)
        return np.asarray(sums.reshape(-1, _LEVELS) + _TINY, np.float64)

    def _by_week(self, of_levels: Floats) -> Floats:
        return np.take(of_levels, self._groups)

    def fit(self, *, trend: bool, reweight: bool) -> Fits:
        weights = self.known.astype(np.float64)
        fits, fitted, leverage, slope = self._regress(weights, trend, np.zeros(len(weights)))
        if not reweight:
            return fits
        root = np.cbrt(fitted)
        spread = np.sqrt(root * fits.dispersion[:, None] * np.maximum(1 - leverage, _TINY))
        anscombe = 1.5 * (np.cbrt(self.deaths) ** 2 - root**2) / spread
        weights /= np.where(anscombe > _OUTLIER, anscombe**2, 1)
        weights *= (self.known.sum(axis=1) / weights.sum(axis=1))[:, None]
        return self._regress(weights, trend, slope)[0]

    def _regress(self, weights: Floats, trend: bool, slope: Floats) -> tuple[Fits, Floats, Floats, Floats]:
        """The fits, each week's fitted deaths and leverage, and the slopes."""
        totals, moment = self._by_level(weights * self.deaths), (weights * self.deaths) @ self.time
        for _ in range(25):
            growth = np.exp(np.outer(slope, self.time))
            exposure = self._by_level(weights * growth)
            centres = self._by_level(weights * growth * self.time) / exposure
            fitted = self._by_week(totals / exposure) * growth
            information = (weights * fitted) @ self.time**2 - (totals * centres**2).sum(axis=1)
            step = (moment - (totals * centres).sum(axis=1)) / np.maximum(information, _TINY)
            if not trend or np.abs(step).max() < 1e-7:
                break
            slope = slope + np.clip(step, -0.2, 0.2)

        of_slope = trend / np.maximum(information, _TINY)
        freedom = self.known.sum(axis=1) - _LEVELS - trend
        dispersion = np.maximum((weights * (self.deaths - fitted) ** 2 / fitted).sum(axis=1) / freedom, 1)
        expected = totals[:, 0] / exposure[:, 0]
        log_error = np.sqrt(dispersion * (1 / totals[:, 0] + centres[:, 0] ** 2 * of_slope))
        chance = 2 * scipy.special.stdtr(freedom, -np.abs(slope) * np.sqrt(np.maximum(information, 0) / dispersion))
        holds = (chance < _TREND_SIGNIFICANCE) & (expected <= self.deaths.max(axis=1))
        spread = self._by_week(1 / totals) + (self.time - self._by_week(centres)) ** 2 * of_slope[:, None]
        return Fits(expected, dispersion, log_error, holds), fitted, weights * fitted * spread, slope

"""How far a cause's expected deaths may be from the deaths that would have happened.

Glei's intervals take the trend to be right and every cell to be independent. But a flu season lifts all ages for
months, and the level of mortality wanders from any polynomial. So the history's monthly residuals, summed over ages,
are taken as short-lived noise plus a slow drift. Candidate sizes of the two are weighed by their restricted likelihood,
and the error of a total follows from carrying the fitted trend past its last year under both. The constants were
chosen on placebo years of the US's history.
"""

from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.methods.causes.negative_binomial import Floats

_MONTHS = 12
_PERSISTENCE = 0.5
"""The correlation of the noise from one month to the next."""
_WINTERS = (1.0, 2.5)
"""The candidates for the noise of December to February, over that of other months. Flu upsets only some series."""
_DRIFTS = np.logspace(-3, 1, 13)
"""The candidates for the variance of the level's monthly step, over that of the noise."""
_BEND_MONTHS = 36
"""The slope wanders too: its monthly step is that of the level, over this."""


def _design(months: NDArray[np.int64], years: int, degree: int) -> Floats:
    """A level for each calendar month, and a polynomial in the year."""
    year = (months // _MONTHS - years / 2) / years
    return np.column_stack([np.eye(_MONTHS)[months % _MONTHS], *(year**power for power in range(1, degree + 1))])


def _covariances(months: NDArray[np.int64], winter: float) -> tuple[Floats, Floats]:
    """Of the noise, and of the drift: a random walk in the level and one in the slope."""
    size = np.where(np.isin(months % _MONTHS, (11, 0, 1)), winter, 1.0)
    earlier, later = np.minimum(months[:, None], months) + 1.0, np.maximum(months[:, None], months) + 1.0
    slope = earlier**2 * (3 * later - earlier) / 6 / _BEND_MONTHS**2
    return np.outer(size, size) * _PERSISTENCE ** (later - earlier), earlier + slope


@lru_cache(maxsize=32)
def _contrasts(years: int, degree: int, winter: float) -> tuple[Floats, Floats, float]:
    """Independent combinations of the months that no trend affects, and the log determinant of their scaling.

    Each has variance 1 from the noise, and its weight from the drift.
    """
    from scipy.linalg import eigh, null_space

    months = np.arange(years * _MONTHS)
    free = null_space(_design(months, years, degree).T)
    noise, drift = (free.T @ covariance @ free for covariance in _covariances(months, winter))
    weights, vectors = eigh(drift, noise)
    return (free @ vectors).T, weights, float(np.linalg.slogdet(noise)[1])


@lru_cache(maxsize=32)
def _forecast_covariances(years: int, degree: int, winter: float, months_ahead: int) -> tuple[Floats, Floats]:
    """Of the errors of the months after the history, from noise and from drift."""
    months = np.arange(years * _MONTHS + months_ahead)
    design = _design(months, years, degree)
    past, future = design[:-months_ahead], design[-months_ahead:]
    errors = np.hstack([-future @ np.linalg.pinv(past), np.eye(months_ahead)])
    noise, drift = (errors @ covariance @ errors.T for covariance in _covariances(months, winter))
    return noise, drift


def error_covariance(ratios: Floats, degree: int, months_ahead: int) -> Floats:
    """Of the relative errors of the months after a history, given observed over fitted deaths in its whole years."""
    years = len(ratios) // _MONTHS
    scales, deviances = [], []
    for winter in _WINTERS:
        contrasts, weights, log_determinant = _contrasts(years, degree, winter)
        variances = 1 + _DRIFTS[:, None] * weights
        scales.append(np.maximum(((contrasts @ (ratios - 1)) ** 2 / variances).mean(axis=1), np.finfo(float).tiny))
        deviances.append(len(weights) * np.log(scales[-1]) + np.log(variances).sum(axis=1) + log_determinant)
    likelihoods = np.exp((np.min(deviances) - np.array(deviances)) / 2)
    covariance = np.zeros((months_ahead, months_ahead))
    for winter, weighted in zip(_WINTERS, likelihoods / likelihoods.sum() * scales, strict=True):
        noise, drift = _forecast_covariances(years, degree, winter, months_ahead)
        covariance += weighted.sum() * noise + weighted @ _DRIFTS * drift
    return covariance


class Calibration:
    """The errors of one fit's totals. `cells` begin in a January, and the history is the years before `first_year`."""

    def __init__(self, cells: pl.DataFrame, expected: Floats, degree: int, first_year: int) -> None:
        months = cells["month"].to_numpy().astype("datetime64[M]").astype(np.int64)
        self._month = months - months[0]
        self._history = (first_year - cells["year"][0]) * _MONTHS
        self._observed = ((cells["at_least"] + cells["at_most"]) / 2).to_numpy()
        self._bands, self._expected, self._degree = cells["age_band"], expected, degree
        self._covariances: dict[str | None, Floats] = {}

    def error(self, band: str | None, rows: NDArray[np.int64], at_least: float) -> float:
        """The standard error of the deaths in some rows of an age band, or of all ages (None)."""
        expected = self._by_month(self._expected, rows)[self._history :]
        if band not in self._covariances:
            own = np.flatnonzero((self._bands == band).to_numpy()) if band else np.arange(len(self._month))
            observed, fitted = (
                self._by_month(deaths, own)[: self._history] for deaths in (self._observed, self._expected)
            )
            ratios = np.divide(observed, fitted, out=np.ones(self._history), where=fitted > 0)
            self._covariances[band] = error_covariance(ratios, self._degree, len(expected))
        return float(np.maximum(np.sqrt(expected @ self._covariances[band] @ expected), at_least))

    def _by_month(self, deaths: Floats, rows: NDArray[np.int64]) -> Floats:
        return np.bincount(self._month[rows], deaths[rows], self._month[-1] + 1).astype(np.float64)

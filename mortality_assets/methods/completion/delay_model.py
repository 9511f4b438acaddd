"""A weekly series that is seen again and again while its reports come in, as a Gaussian process.

    log reported(week, release) = log final(week) + log completeness(lag, release)

The final series is smooth. Completeness strays from its usual curve for good, in a drift that lasts for months, in a
backlog that hits one release, and in a delay that sticks to some weeks. The sizes of the passing parts, and the
series' own roughness, are learnt from the releases, so erratic reporting widens the intervals.
Every part is a function of dates, so a gap between releases needs no special case.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mortality_assets.settings.nowcast import NowcastSettings

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_REACHES = (1.0, 3.0, 10.0)
"""The lags over which each of a disturbance's three parts dies out."""
_LAG_RANGE = 5.0
"""How far apart, in log(1 + lag), two lags still move together."""
_LASTING, _STICKY = 0.7, 0.5
"""The lasting part's spread as a share of the drift's, and the sticky part's as a share of the backlog's."""
_BACKLOG_WEEKS, _STICKY_WEEKS, _MONTH, _SEASON = 1.0, 3.0, 4.0, 16.0
_SMOOTH_WEEKS = 26
"""Older weeks are known well enough without their neighbours, and their roughness says little of today's."""
_JITTER = 0.001
"""Corrections to single records move any count by about this share."""
_ERRATIC_LAG, _OUTLIER = 1, 2.0
"""A report up to this lag that is over this many standard deviations too low counts less. A high one may be a wave."""
_ROUNDS, _STEP = 6, 0.7


@dataclass(frozen=True)
class Reports:
    """One entry for each week in each release. `ages` are the distinct weeks' lags today; `week` indexes them."""

    ages: Ints
    week: Ints
    lag: Ints
    value: Floats
    """The log of the report, over its usual completeness."""
    sampling: Floats
    """The variance of `value` that comes from the chance of which deaths were reported first."""


@dataclass(frozen=True)
class Fit:
    """The final series' prior, and what the reports say about it."""

    centre: Floats
    prior: Floats
    pull: Floats
    whitened: Floats

    def given_reports(self, mean: Floats, covariance: Floats, with_series: Floats) -> tuple[Floats, Floats]:
        """Updates the prior of anything that has the covariance `with_series` with the final series."""
        explained = self.whitened @ with_series.T
        return mean + with_series @ self.pull, covariance - explained.T @ explained

    def series(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the final series."""
        return self.given_reports(self.centre, self.prior, self.prior)


def fit(
    reports: Reports,
    known: Floats,
    roughness: tuple[float, float, float],
    max_lag: int,
    settings: NowcastSettings,
    *,
    noise: float = 1.0,
) -> Fit:
    """Learns the size of each part. `known` is covariance of the series that needs no learning.

    `noise` scales the first guesses about reporting.
    """
    from scipy.linalg import cho_solve, cholesky, solve_triangular

    centre, level, shapes = _series_parts(reports, roughness)
    fixed, disturbances = _reporting_parts(reports, max_lag, noise, settings)
    pairs = np.ix_(reports.week, reports.week)
    fixed += (known + level)[pairs]
    parts = np.array([*disturbances, *(shape[pairs] for shape in shapes)]).reshape(-1, fixed.size)
    surprise = reports.value - centre[reports.week]
    sizes, outlying, unit = np.ones(len(parts)), np.zeros(len(surprise)), np.eye(len(surprise))

    def factorise() -> Floats:
        return np.asarray(cholesky(fixed + (sizes @ parts).reshape(fixed.shape) + np.diag(outlying), lower=True))

    for _ in range(_ROUNDS):
        precision = cho_solve((factorise(), True), unit)
        pull = precision @ surprise
        # A damped step towards the likeliest sizes: a part grows if the reports show more of it than it predicts.
        seen, predicted = sizes * (parts @ np.outer(pull, pull).ravel()), sizes * (parts @ precision.ravel())
        sizes *= ((seen + settings.prior_weight / sizes) / (predicted + settings.prior_weight)) ** _STEP
        left_out, variance = pull / precision.diagonal(), 1 / precision.diagonal() - outlying
        outlying = np.maximum((left_out / _OUTLIER) ** 2 - variance, 0) * (reports.lag <= _ERRATIC_LAG) * (pull < 0)

    factor = factorise()
    whitened = solve_triangular(factor, np.eye(len(centre))[reports.week], lower=True)
    prior = known + level + np.tensordot(sizes[-len(shapes) :], shapes, axes=1)
    return Fit(centre, prior, whitened.T @ solve_triangular(factor, surprise, lower=True), whitened)


def _series_parts(reports: Reports, roughness: tuple[float, float, float]) -> tuple[Floats, Floats, Floats]:
    """A rough centre, a vague covariance for the level around it, and the three shapes of roughness."""
    recent = reports.ages <= _SMOOTH_WEEKS
    counts = np.bincount(reports.week, minlength=len(recent))
    own = np.bincount(reports.week, reports.value, len(recent)) / np.maximum(counts, 1)
    guides = recent & (counts > 0)
    centre = np.where(recent | (counts == 0), np.median(own[guides if guides.any() else counts > 0]), own)
    together = np.outer(recent, recent).astype(float)
    apart = _distances(reports.ages)
    shapes = [np.eye(len(recent)), together * _smooth(apart / _MONTH), together * _smooth(apart / _SEASON)]
    return centre, together + np.diag(~recent), np.square(roughness)[:, None, None] * np.array(shapes)


def _reporting_parts(
    reports: Reports, max_lag: int, noise: float, settings: NowcastSettings
) -> tuple[Floats, list[Floats]]:
    """The covariance of reporting that is taken as given, and that of each part whose size is learnt."""
    weeks_apart = _distances(reports.ages[reports.week])
    releases_apart = _distances(reports.ages[reports.week] - reports.lag)
    lasts, hits = np.exp(-releases_apart / settings.drift_weeks), np.exp(-releases_apart / _BACKLOG_WEEKS)
    sticks = _STICKY**2 * np.exp(-weeks_apart / _STICKY_WEEKS)
    lags_agree = np.exp(-_distances(np.log1p(reports.lag)) / _LAG_RANGE)
    fixed = (weeks_apart == 0) * np.minimum.outer(reports.sampling, reports.sampling)
    fixed += _JITTER**2 * np.eye(len(fixed))
    parts = []
    for reach, drift, backlog in zip(_REACHES, settings.drift, settings.backlog, strict=True):
        profile = noise * np.exp(-reports.lag / reach) * (reports.lag <= max_lag)
        shape = np.outer(profile, profile) * lags_agree
        fixed += (_LASTING * drift) ** 2 * shape
        parts += [drift**2 * shape * lasts, backlog**2 * shape * hits, backlog**2 * shape * sticks]
    return fixed, parts


def _distances(points: Ints | Floats) -> Floats:
    return np.abs(np.subtract.outer(points, points)).astype(np.float64)


def _smooth(distance: Floats) -> Floats:
    """The Matern 3/2 correlation: a series with a slope, which it keeps for a while."""
    scaled: Floats = np.sqrt(3) * distance
    return (1 + scaled) * np.exp(-scaled)

"""A series that is seen again and again while its reports come in, as a Gaussian process.

    log reported(period, release) = log final(period) + log completeness(lag, release)

The final series is smooth. Completeness strays from its usual curve for good, in a drift that lasts for months, in a
backlog that hits one release, and in a delay that sticks to some periods. Each is in proportion to the usual
shortfall. Their sizes, and the series' own roughness, are learnt from the releases, so erratic
reporting widens the intervals. Every part is a function of dates, so a gap between releases needs no special case.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mortality_assets.methods.completion import nowcast_shocks
from mortality_assets.settings.nowcast import NowcastSettings

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_REACHES = np.array([1.0, 3.0, 10.0])
"""The lags over which each of a disturbance's three parts dies out."""
_LAG_RANGE = 3.0
"""How far apart, in log(1 + lag), two lags still move together."""
_LASTING, _STICKY = 0.7, 0.5
"""The lasting part's spread as a share of the drift's, and the sticky part's as a share of the backlog's."""
_BACKLOG_WEEKS, _STICKY_WEEKS, _MONTH, _SEASON = 1.0, 3.0, 4.0, 16.0
_SMOOTH_PERIODS = 30
"""Older periods are known well enough without their neighbours, and their roughness says little of today's."""
_JITTER, _DATASETS = 0.0005, 0.004
"""Corrections to single records move any count by about this share, and two datasets differ by about that."""
_OUTLIER = 2.5
"""A report that is this many standard deviations too low is taken for a stall. One as high may be a wave."""
_SETTLED_LAG, _REVISION = 12, 0.1
"""Past this lag, a count that is too low by less than this share is believed: it may have been revised."""
_LONGEST_LAG = 20
ROUNDS, _STEP = 6, 0.7
"""How many steps learn the sizes, and how far each goes."""


@dataclass(frozen=True)
class Reports:
    """One entry for each period in each release. `ages` are the distinct periods' lags today; `week` indexes them."""

    ages: Ints | Floats
    week: Ints
    lag: Ints | Floats
    value: Floats
    """The log of the report, over its usual completeness."""
    sampling: Floats
    """The variance of `value` that comes from the chance of which deaths were reported first."""
    shortfall: Floats | None = None
    """Minus the log of the usual completeness. Without it, reporting is as slow as the settings' spreads assume."""
    foreign: Flags | None = None
    """Whether the report is of another dataset, whose counts settle a little higher or lower."""
    unsteadiness: float = 0.0
    """The variance of every `value` that comes from counts going up and down between releases."""

    def where(self, rows: Flags) -> Self:
        """Some of the reports, of the same periods."""
        by_report = {name: value for name, value in vars(self).items() if name != "ages" and np.ndim(value)}
        return replace(self, **{name: value[rows] for name, value in by_report.items()})

    def newest(self, values: Floats) -> Floats:
        """For each period, the one of `values` that belongs to its newest report, or NaN."""
        found, order = np.full(len(self.ages), np.nan), np.argsort(-self.lag, kind="stable")
        periods, first = np.unique(self.week[order], return_index=True)
        found[periods] = values[order[first]]
        return found


@dataclass(frozen=True)
class Fit:
    """The final series' prior, and what the reports say about it."""

    centre: Floats
    prior: Floats
    pull: Floats
    whitened: Floats
    evidence: float = 0.0
    """The log likelihood of the reports, up to a constant, less a penalty for straying from the first guesses."""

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
    unrest: Floats | float = 1.0,
    stalls: bool = True,
    rounds: int = ROUNDS,
) -> Fit:
    """Learns the size of each part. `known` is covariance of the series that needs no learning.

    `noise` scales the first guesses about reporting, and `unrest` those about the series in each period. Reports past
    `max_lag` are complete, unless they give their own shortfall. With `stalls`, one that is far too low counts less,
    and a period that is far too high does not lift its neighbours.
    """
    from scipy.linalg import cholesky, lapack, solve_triangular

    centre, level, shapes = _series_parts(reports, roughness, unrest)
    fixed, profiles, patterns = _reporting_parts(reports, max_lag, noise, settings)
    pairs, in_period = np.ix_(reports.week, reports.week), np.eye(len(centre))[reports.week]
    surprise = reports.value - centre[reports.week]
    limit = _OUTLIER if stalls else np.inf
    # A row for each disturbance, and a last one for the series' roughness.
    sizes = np.ones((len(patterns) + 1, len(_REACHES)))

    def covariance() -> Floats:
        total: Floats = fixed + (known + np.tensordot(sizes[-1], shapes, axes=1))[pairs]
        for profile, pattern, size in zip(profiles, patterns, sizes, strict=False):
            total += pattern * ((profile * size) @ profile.T)
        return total

    def stalled(miss: Floats, variance: Floats) -> Floats:
        # A report at the series' level is no stall, however high its neighbours are.
        lacking = np.minimum(np.maximum(miss, surprise), 0)
        believed = np.maximum(np.sqrt(variance) * limit, _REVISION * (reports.lag > _SETTLED_LAG))
        return np.asarray(variance * np.maximum((lacking / believed) ** 4 - 1, 0))

    if stalls:
        unsmooth = covariance().diagonal() - shapes[1:].sum(axis=0).diagonal()[reports.week]
        known = known + np.diag(nowcast_shocks.variances(*(reports.newest(each) for each in (reports.value, unsmooth))))

    # A run of stalled reports would vouch for each other, so each is first set against the series' level alone.
    outlying = stalled(surprise, covariance().diagonal())
    for _ in range(rounds):
        factor = cholesky(covariance() + level[pairs] + np.diag(outlying), lower=True, check_finite=False)
        half = lapack.dpotri(factor, lower=True)[0]
        precision = half + np.tril(half, -1).T
        pull = precision @ surprise
        # A damped step towards the likeliest sizes: a part grows if the reports show more of it than it predicts.
        seen, predicted = (
            sizes * _overlaps(matrix, profiles, patterns, shapes, in_period)
            for matrix in (np.outer(pull, pull), precision)
        )
        sizes *= ((seen + settings.prior_weight / sizes) / (predicted + settings.prior_weight)) ** _STEP
        left_out = 1 / precision.diagonal()
        outlying = stalled(pull * left_out, np.maximum(left_out - outlying, _JITTER**2))

    factor = cholesky(covariance() + level[pairs] + np.diag(outlying), lower=True, check_finite=False)
    whitened = solve_triangular(factor, in_period, lower=True)
    prior = known + level + np.tensordot(sizes[-1], shapes, axes=1)
    misses = solve_triangular(factor, surprise, lower=True)
    strayed = settings.prior_weight * (np.log(sizes) + 1 / sizes - 1).sum()
    evidence = -(misses @ misses + strayed) / 2 - np.log(factor.diagonal()).sum()
    return Fit(centre, prior, whitened.T @ misses, whitened, evidence)


def scaled(roughness: tuple[float, float, float], by: float) -> tuple[float, float, float]:
    """Three spreads, each times `by`."""
    return roughness[0] * by, roughness[1] * by, roughness[2] * by


def _overlaps(
    matrix: Floats, profiles: list[Floats], patterns: list[Floats], shapes: Floats, in_period: Floats
) -> Floats:
    """For each part whose size is learnt, the sum of its covariance times `matrix`."""
    reporting = [((matrix * pattern) @ each * each).sum(0) for each, pattern in zip(profiles, patterns, strict=True)]
    return np.array([*reporting, np.tensordot(shapes, in_period.T @ matrix @ in_period)])


def _series_parts(
    reports: Reports, roughness: tuple[float, float, float], unrest: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """A rough centre, a vague covariance for the level around it, and the three shapes of roughness."""
    recent = np.arange(len(reports.ages)) < _SMOOTH_PERIODS
    counts = np.bincount(reports.week, minlength=len(recent))
    own = np.bincount(reports.week, reports.value, len(recent)) / np.maximum(counts, 1)
    centre = np.where(recent | (counts == 0), np.median(own[counts > 0]), own)
    together, moving = np.outer(recent, recent), np.outer(recent * unrest, recent * unrest)
    apart = _distances(reports.ages)
    shapes = [np.eye(len(recent)), moving * _smooth(apart / _MONTH), together * _smooth(apart / _SEASON)]
    return centre, together + np.diag(~recent * 1.0), np.square(roughness)[:, None, None] * np.array(shapes)


def _reporting_parts(
    reports: Reports, max_lag: int, noise: float, settings: NowcastSettings
) -> tuple[Floats, list[Floats], list[Floats]]:
    """The covariance that is taken as given; then each disturbance's spread in three parts, and its correlation."""
    lags = np.clip(reports.lag, 0, None)
    weeks_apart = _distances(reports.ages[reports.week])
    releases_apart = _distances(reports.ages[reports.week] - reports.lag)
    lags_agree = np.exp(-_distances(np.log1p(lags)) / _LAG_RANGE)
    if reports.shortfall is None:
        reach = noise * np.exp(-lags[:, None] / _REACHES) * (lags <= max_lag)[:, None]
    else:
        lags = np.minimum(lags, _LONGEST_LAG)
        slowness = reports.shortfall / _slow_shortfall(lags.astype(float))
        reach = noise * np.exp(-lags[:, None] / _REACHES) * slowness[:, None]
    drift, backlog = reach * settings.drift, reach * settings.backlog
    fixed = (weeks_apart == 0) * np.minimum.outer(reports.sampling, reports.sampling)
    fixed += (_JITTER**2 + reports.unsteadiness) * np.eye(len(fixed))
    if reports.foreign is not None:
        fixed += _DATASETS**2 * (np.outer(reports.foreign, reports.foreign) + np.diag(reports.foreign) / 16)
    patterns = [
        lags_agree,
        lags_agree * np.exp(-releases_apart / settings.drift_weeks),
        lags_agree * np.exp(-releases_apart / _BACKLOG_WEEKS),
        lags_agree * np.exp(-weeks_apart / _STICKY_WEEKS),
    ]
    return fixed, [_LASTING * drift, drift, backlog, _STICKY * backlog], patterns


def _slow_shortfall(lags: Floats) -> Floats:
    """The shortfall for which the settings give their spreads: a quarter reported at lag 0, and 94% at lag 8."""
    return 1.4 / (1 + lags) ** 1.45


def _distances(points: Ints | Floats) -> Floats:
    return np.abs(np.subtract.outer(points, points)).astype(np.float64)


def _smooth(distance: Floats) -> Floats:
    """The Matern 3/2 correlation: a series with a slope, which it keeps for a while."""
    scaled: Floats = np.sqrt(3) * distance
    return (1 + scaled) * np.exp(-scaled)

"""Negative binomial regression (variance mu + alpha mu^2, log link) by Newton's method.

A count may be a range, as a suppressed one is. Leaving those out would keep only the high counts of a small series.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mortality_assets.errors import MortalityError

Floats = NDArray[np.float64]

_POISSON = float(np.log(1e-12))
"""The floor of log alpha, where the distribution is Poisson to every digit that matters."""
_DAMPING = 1e-12
"""Added to the unit diagonal of the information, so that a design without full rank can still be solved."""
_TOLERANCE = 1e-8
_ITERATIONS = 200
_NO_INFORMATION = 100.0
"""A log rate with a standard error above this rests on cells without deaths: its estimate is minus infinity."""
_STIRLING_FROM = 30.0


class NotConverged(MortalityError):
    """A likelihood whose maximum was not found."""


@dataclass(frozen=True)
class Fit:
    """Maximum likelihood estimates. Standard errors are from the observed information, with alpha estimated."""

    coefficients: Floats
    alpha: float
    alpha_error: float | None
    """None where the counts vary no more than Poisson counts, and alpha is 0."""
    _root: Floats
    """The covariance of the coefficients is this times its transpose."""
    _unit_root: Floats

    def errors(self, contrasts: Floats) -> Floats:
        """The standard error of each row's combination of coefficients. NaN where the data cannot identify it."""
        spread = contrasts @ self._root
        variance = (spread**2).sum(axis=1)
        from_damping = _DAMPING * ((spread @ self._unit_root.T) ** 2).sum(axis=1)
        return np.where(from_damping > variance / 2, np.nan, np.sqrt(variance))

    def log_rate_errors(self, contrasts: Floats) -> Floats:
        """Like `errors`, and NaN too for a log rate that runs off to minus infinity."""
        errors = self.errors(contrasts)
        return np.where(errors > _NO_INFORMATION, np.nan, errors)


@dataclass(frozen=True)
class _Point:
    """The log likelihood, and each count's derivatives by its log mean (eta) and by log alpha (theta)."""

    value: float
    eta: Floats
    theta: Floats
    eta_eta: Floats
    eta_theta: Floats
    theta_theta: Floats


class _Likelihood:
    """Holds each value that each count may have: `_y[i]` is one of the count `_row[i]`."""

    def __init__(self, at_least: Floats, at_most: Floats) -> None:
        from scipy.special import gammaln

        widths = np.rint(at_most - at_least).astype(np.int64) + 1
        self._starts = np.cumsum(widths) - widths
        self._row = np.repeat(np.arange(len(widths)), widths)
        self._y = at_least[self._row] + np.arange(len(self._row)) - self._starts[self._row]
        self._log_factorial = gammaln(self._y + 1)

    def at(self, eta: Floats, theta: float) -> _Point:
        y, r, eta = self._y, float(np.exp(-theta)), np.clip(eta, -200, 50)[self._row]
        mu = np.exp(eta)
        z = (y - mu) / (r + mu)
        tail, tail_r, tail_rr = (a - b for a, b in zip(_stirling(r + y), _stirling(np.array([r])), strict=True))
        log_ratio = np.where(z > -0.5, np.log1p(np.maximum(z, -0.5)), np.log((r + y) / (r + mu)))
        value = (r + y) * log_ratio - np.log1p(y / r) / 2 + y * (eta - 1) + tail - self._log_factorial
        by_r = log_ratio - z + y / (2 * r * (r + y)) + tail_r
        by_rr = z**2 / (r + y) - y * (2 * r + y) / (2 * (r * (r + y)) ** 2) + tail_rr
        by_eta, by_theta = r * z, -r * by_r
        second = (-r * mu * (r + y) / (r + mu) ** 2, -r * mu * z / (r + mu), r * r * by_rr + r * by_r)
        if len(y) == len(self._starts):
            return _Point(float(value.sum()), by_eta, by_theta, *second)
        # A range's score is the mean of its values' scores, and its curvature gains their covariance.
        top = np.maximum.reduceat(value, self._starts)
        weight = np.exp(value - top[self._row])
        total = np.add.reduceat(weight, self._starts)

        def mean(values: Floats) -> Floats:
            means: Floats = np.add.reduceat(weight * values, self._starts) / total
            return means

        a, b = by_eta - mean(by_eta)[self._row], by_theta - mean(by_theta)[self._row]
        curvatures = (mean(own + product) for own, product in zip(second, (a * a, a * b, b * b), strict=True))
        return _Point(float((top + np.log(total)).sum()), mean(by_eta), mean(by_theta), *curvatures)


def _stirling(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Log gamma less Stirling's formula, with two derivatives. Differences of log gamma itself cancel near Poisson."""
    u = 1 / x
    v = u * u
    if x.min() >= _STIRLING_FROM:
        return (
            u * (1 / 12 - v * (1 / 360 - v / 1260)),
            -v * (1 / 12 - v * (1 / 120 - v / 252)),
            u * v * (1 / 6 - v * (1 / 30 - v / 42)),
        )
    from scipy.special import digamma, gammaln, polygamma

    formula = (x - 0.5) * np.log(x) - x + np.log(2 * np.pi) / 2
    return gammaln(x) - formula, digamma(x) - np.log(x) + u / 2, polygamma(1, x) - u - v / 2


def _inverse_root(design: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A root of the inverse of X'WX, and the same for that matrix scaled to a unit diagonal."""
    from scipy.linalg.lapack import dtrtri

    weighted = design * np.sqrt(np.maximum(weights, 0))[:, None]
    information = weighted.T @ weighted
    scale = np.sqrt(np.diag(information))
    scale = np.where(scale > 0, scale, 1)
    lower = np.linalg.cholesky(information / np.outer(scale, scale) + _DAMPING * np.eye(len(scale)))
    unit_root = dtrtri(lower, lower=1)[0].T
    return unit_root / scale[:, None], unit_root


def _maximise(
    likelihood: _Likelihood, design: Floats, offset: Floats, beta: Floats, theta: float
) -> tuple[Fit, _Point]:
    """Newton steps, halved until they climb. Alpha stays at its floor once it is there."""
    point, last = likelihood.at(design @ beta + offset, theta), False
    for _ in range(_ITERATIONS):
        root, unit_root = _inverse_root(design, -point.eta_eta)
        score, cross = point.eta @ design @ root, point.eta_theta @ design @ root
        slope, curvature = point.theta.sum() + cross @ score, -point.theta_theta.sum() - cross @ cross
        free = theta > _POISSON
        if last:
            if not free or curvature <= 0:
                return Fit(beta, 0.0, None, root, unit_root), point
            alpha, error = float(np.exp(theta)), float(curvature**-0.5)
            root, unit_root = (np.column_stack([part, part @ cross * error]) for part in (root, unit_root))
            return Fit(beta, alpha, alpha * error, root, unit_root), point
        move = float(np.clip(slope / curvature, -2, 2) if curvature > 0 else np.sign(slope)) if free else 0.0
        step, gain = root @ (score + cross * move), score @ score + slope * move
        last = gain < _TOLERANCE
        for share in 0.5 ** np.arange(40):
            trial_theta = max(theta + share * move, _POISSON)
            trial = likelihood.at(design @ (beta + share * step) + offset, trial_theta)
            # The likelihood is a sum of large terms, so a tiny gain is lost in its rounding.
            if trial.value >= point.value or share * gain < 1e-4:
                break
        beta, theta, point = beta + share * step, trial_theta, trial
    raise NotConverged(f"the fit did not converge in {_ITERATIONS} steps")


def fit(design: Floats, offset: Floats, at_least: Floats, at_most: Floats | None = None) -> Fit:
    """Fits counts that lie between `at_least` and `at_most`, or equal `at_least`. They need not be whole."""
    at_most = at_least if at_most is None else at_most
    likelihood = _Likelihood(at_least, at_most)
    middle = (at_least + at_most) / 2 + 0.5
    root, _ = _inverse_root(design, middle)
    start = root @ (middle * (np.log(middle) - offset) @ design @ root)
    poisson, point = _maximise(likelihood, design, offset, start, _POISSON)
    # At the floor, the score of log alpha is alpha times half the sum of (y - mu)^2 - y.
    overdispersion = 2 * point.theta.sum() / np.exp(_POISSON)
    if overdispersion <= _TOLERANCE:
        return poisson
    moment = overdispersion / (np.exp(design @ poisson.coefficients + offset) ** 2).sum()
    return _maximise(likelihood, design, offset, poisson.coefficients, float(np.log(moment)))[0]

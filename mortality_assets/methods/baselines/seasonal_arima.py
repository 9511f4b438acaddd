"""SARIMA(p,0,q)(P,1,Q) with drift, for one series: the fit, its diagnostics and its forecast.

The changes from one year to the next are a stationary ARMA process, so their exact likelihood needs only its
autocovariances and one Cholesky factor. Searching on that is much faster than on a Kalman filter with 53 states.
statsmodels' SARIMAX then has the last word on the chosen model. A missing value is NaN.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Order = tuple[int, int, int, int]

_BOUND = 0.999
"""On each partial autocorrelation, which keeps the model stationary and invertible."""
_START = (0.3, 0.0, -0.4, 0.6)
_SEASONAL_MA_RIVALS = (-0.3, 0.0, 0.3, 0.6, 0.8)
_SPARE_CHANGES = 8
"""How many more changes than parameters a fit needs."""


class FitFailed(Exception):
    """A model that must not be used. The message says why."""


@dataclass(frozen=True)
class Model:
    """The ARMA coefficients of the yearly changes, in statsmodels' signs."""

    period: int
    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    seasonal_ar: tuple[float, ...] = ()
    seasonal_ma: tuple[float, ...] = ()

    def covariance(self, times: NDArray[np.intp]) -> Floats:
        """Of the changes at some times, for innovations of variance 1."""

        def polynomial(plain: tuple[float, ...], seasonal: tuple[float, ...], sign: int) -> Floats:
            spaced = np.zeros(len(seasonal) * self.period + 1)
            spaced[:: self.period] = [1, *(sign * value for value in seasonal)]
            return np.convolve([1, *(sign * value for value in plain)], spaced)

        ar, ma = polynomial(self.ar, self.seasonal_ar, -1), polynomial(self.ma, self.seasonal_ma, 1)
        covariance: Floats = autocovariances(ar, ma, times[-1] - times[0] + 1)[np.abs(times[:, None] - times)]
        return covariance


def autocovariances(ar: Floats, ma: Floats, count: int) -> Floats:
    """Of a stationary ARMA process, from its lag polynomials (Brockwell and Davis, equations 3.3.8 and 3.3.9).

    statsmodels has this as `arma_acovf`, but importing it would add two seconds to every weekly build.
    """
    from scipy.linalg.lapack import dtbtrs

    size = max(len(ar), len(ma))
    lags = np.arange(size)

    def padded(values: Floats, length: int) -> Floats:
        return np.concatenate([values, np.zeros(max(length - len(values), 0))])

    def over_ar(values: Floats) -> Floats:
        quotient: Floats = dtbtrs(np.tile(ar, (len(values), 1)).T, values, uplo="L")[0]
        return quotient

    ma = padded(ma, size)
    system = np.zeros((size, size))
    for lag in np.flatnonzero(ar):
        system[lags, np.abs(lags - lag)] += ar[lag]
    first = np.linalg.solve(system, np.correlate(ma, over_ar(ma), "full")[size - 1 :])
    return over_ar(padded(np.convolve(ar, first)[:size], count))[:count]


@dataclass(frozen=True)
class Fit:
    """A model with the drift and innovation variance that suit it best."""

    model: Model
    drift: float
    variance: float
    log_likelihood: float
    observations: int


def changes(series: Floats, period: int) -> Floats:
    """Each value less that of a year before."""
    return series[period:] - series[:-period]


def profile(series: Floats, model: Model) -> Fit:
    """The exact Gaussian likelihood of the changes, with drift and variance by generalised least squares."""
    from scipy.linalg import cholesky, solve_triangular

    change = changes(series, model.period)
    seen = np.flatnonzero(~np.isnan(change))
    root = cholesky(model.covariance(seen), lower=True, check_finite=False)
    ones, values = solve_triangular(root, np.c_[np.ones(len(seen)), change[seen]], lower=True, check_finite=False).T
    drift = ones @ values / (ones @ ones)
    variance = np.mean((values - drift * ones) ** 2)
    log_likelihood = -len(seen) / 2 * (np.log(2 * np.pi * variance) + 1) - np.log(root.diagonal()).sum()
    return Fit(model, float(drift), float(variance), float(log_likelihood), len(seen))


def fit(series: Floats, period: int, order: Order, max_iterations: int) -> Fit:
    """The maximum-likelihood fit of the order (p, q, P, Q). Raises `FitFailed` unless it converges."""
    from scipy.optimize import minimize

    change = changes(series, period)
    change = change[~np.isnan(change)]
    if len(change) < sum(order) + 2 + _SPARE_CHANGES:
        raise FitFailed(f"the history has only {len(change)} changes from one year to the next")
    if np.ptp(change) <= 1e-9 * np.nanmax(series):
        raise FitFailed("the history changes by the same amount every year, so it has no noise to fit")

    def model(partials: Floats) -> Model:
        parts = np.split(partials, np.cumsum(order)[:-1])
        return Model(period, *(_coefficients(part, sign) for part, sign in zip(parts, (1, -1, 1, -1), strict=True)))

    if not any(order):
        return profile(series, Model(period))
    scaled = series / change.std()

    def cost(partials: Floats) -> float:
        return -profile(scaled, model(partials)).log_likelihood / len(change)

    options = {"maxiter": max_iterations, "ftol": 1e-10, "eps": 1e-7}
    search = partial(minimize, cost, method="L-BFGS-B", bounds=[(-_BOUND, _BOUND)] * sum(order), options=options)
    try:
        found = search(np.repeat(_START, order))
        if order[-1]:
            # The likelihood is always level at a seasonal MA of -1, so a search can stop there short of the maximum.
            rival = min((np.append(found.x[:-1], value) for value in _SEASONAL_MA_RIVALS), key=cost)
            found = search(rival) if cost(rival) < found.fun else found
    except ValueError as error:
        raise FitFailed(f"its likelihood cannot be computed: {error}") from error
    if not (found.success and np.isfinite(found.fun)):
        raise FitFailed(f"it had not converged after {found.nit} iterations")
    return profile(series, model(found.x))


def _coefficients(partials: Floats, sign: int) -> tuple[float, ...]:
    """The Durbin-Levinson step from partial autocorrelations to a stable polynomial."""
    values = np.zeros(0)
    for step in partials:
        values = np.append(values - step * values[::-1], step)
    return tuple(float(sign * value) for value in values)


def ljung_box(series: Floats, fitted: Fit) -> float:
    """The p-value of no autocorrelation in SARIMAX's residuals. Raises `FitFailed` if its likelihood is not ours."""
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    model, scale = fitted.model, np.sqrt(fitted.variance)
    standard = (changes(series, model.period) - fitted.drift) / scale
    coefficients = [*model.ar, *model.ma, *model.seasonal_ar, *model.seasonal_ma]
    filtered = SARIMAX(
        standard,
        order=(len(model.ar), 0, len(model.ma)),
        seasonal_order=(len(model.seasonal_ar), 0, len(model.seasonal_ma), model.period),
    ).filter([*coefficients, 1.0], cov_type="none")
    if not abs(filtered.llf - fitted.observations * np.log(scale) - fitted.log_likelihood) < 0.01:
        raise FitFailed("it is numerically unstable: two ways of computing its likelihood disagree")
    residuals = filtered.standardized_forecasts_error[0, ~np.isnan(standard)]
    lags = max(min(2 * model.period, len(residuals) // 5), len(coefficients) + 3)
    return float(acorr_ljungbox(residuals, lags=[lags], model_df=len(coefficients))["lb_pvalue"].iloc[0])


def forecast(series: Floats, model: Model, steps: int) -> tuple[Floats, Floats]:
    """The mean and error variance of the next values, the drift's own error included. The last year must be whole."""
    from scipy.linalg import solve

    change, fitted = changes(series, model.period), profile(series, model)
    seen, ahead = np.flatnonzero(~np.isnan(change)), np.arange(steps)
    n, covariance = len(seen), model.covariance(np.r_[seen, len(change) + ahead])
    solved = solve(covariance[:n, :n], np.c_[np.ones(n), covariance[:n, n:]], assume_a="pos")
    precision, weights = solved[:, 0].sum(), solved[:, 1:].T
    on_drift = 1 - weights.sum(axis=1)
    mean = weights @ change[seen] + on_drift * fitted.drift
    errors = covariance[n:, n:] - weights @ covariance[:n, n:] + np.outer(on_drift, on_drift) / precision
    # A level is the last known value of its season, plus that season's changes since.
    apart = ahead[:, None] - ahead
    summing = ((apart >= 0) & (apart % model.period == 0)).astype(np.float64)
    levels = series[-model.period :][ahead % model.period] + summing @ mean
    return levels, fitted.variance * (summing @ errors * summing).sum(axis=1)

import warnings
from dataclasses import replace

import numpy as np
import pytest

from mortality_assets.methods.baselines import seasonal_arima
from mortality_assets.methods.baselines.seasonal_arima import FitFailed, Model

PERIOD = 12


def sarimax(*args, **options):
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    return SARIMAX(*args, **options)


@pytest.fixture(scope="module")
def series():
    """Ten years of SARIMA(1,0,0)(0,1,1) with AR 0.6, seasonal MA -0.5 and drift 2."""
    from scipy.signal import lfilter

    noise = np.random.default_rng(4).normal(size=300)
    changes = 2 + lfilter([1, *[0] * 11, -0.5], [1, -0.6], noise)[-120:]
    return (100 + 10 * np.cos(np.arange(PERIOD) / 2) + changes.reshape(-1, PERIOD).cumsum(axis=0)).ravel()


@pytest.mark.parametrize("order", [(1, 0, 0, 1), (2, 0, 1, 0), (0, 2, 0, 1)])
def test_the_fit_is_the_one_that_statsmodels_finds(series, order):
    p, q, seasonal_p, seasonal_q = order
    orders = {"order": (p, 0, q), "seasonal_order": (seasonal_p, 1, seasonal_q, PERIOD)}
    with warnings.catch_warnings(action="ignore"):
        theirs = sarimax(series, **orders, trend="c", simple_differencing=True).fit(disp=False, cov_type="none")
    ours = seasonal_arima.fit(series, PERIOD, order, 200)
    model = ours.model
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-4)
    found = [*model.ar, *model.ma, *model.seasonal_ar, *model.seasonal_ma, ours.variance]
    assert found == pytest.approx(theirs.params[1:], abs=2e-3)


@pytest.mark.parametrize("count", [1, 30, 600])
@pytest.mark.parametrize(
    ("ar", "ma"),
    [
        ([1], [1]),
        ([1, -0.999], [1]),
        ([1], [1, 0.4, -0.2]),
        ([1, -0.5, 0.3], [1, *[0] * 51, -0.9]),
        (np.convolve([1, -0.8], [1, *[0] * 51, 0.6]), [1, 0.5]),
    ],
)
def test_the_autocovariances_are_those_of_statsmodels(ar, ma, count):
    from statsmodels.tsa.arima_process import arma_acovf

    ar, ma = np.array(ar, float), np.array(ma, float)
    assert seasonal_arima.autocovariances(ar, ma, count) == pytest.approx(arma_acovf(ar, ma, count), rel=1e-9)


def test_the_forecast_is_that_of_a_kalman_filter_on_the_levels(series):
    model, steps = Model(PERIOD, ar=(0.6,), ma=(0.2,), seasonal_ma=(-0.9,)), 30
    years = np.arange(len(series) + steps) / PERIOD
    filtered = sarimax(
        series,
        exog=years[:-steps],
        order=(1, 0, 1),
        seasonal_order=(0, 1, 1, PERIOD),
        mle_regression=False,
        use_exact_diffuse=True,
    ).filter([0.6, 0.2, -0.9, seasonal_arima.profile(series, model).variance], cov_type="none")
    theirs = filtered.get_forecast(steps, exog=years[-steps:])
    mean, variance = seasonal_arima.forecast(series, model, steps)
    assert mean == pytest.approx(theirs.predicted_mean, rel=1e-8)
    assert variance == pytest.approx(theirs.var_pred_mean, rel=1e-6)


def test_a_missing_year_is_left_out_and_not_read_as_zero(series):
    holed = series.copy()
    holed[36:48] = np.nan
    fit = seasonal_arima.fit(holed, PERIOD, (1, 0, 0, 1), 200)
    assert fit.observations == 108 - 24
    assert fit.drift == pytest.approx(2, abs=0.4)
    assert seasonal_arima.ljung_box(holed, fit) > 0.05


def test_ljung_box_notices_a_model_that_is_too_simple(series):
    assert seasonal_arima.ljung_box(series, seasonal_arima.fit(series, PERIOD, (0, 0, 0, 0), 200)) < 0.001


def test_the_search_does_not_stop_at_a_seasonal_ma_of_minus_one():
    for seed in range(6):
        wandering = 100 + np.random.default_rng(seed).normal(size=72).cumsum()
        grid = [Model(PERIOD, seasonal_ma=(value,)) for value in np.linspace(-0.99, 0.99, 23)]
        best = max(seasonal_arima.profile(wandering, model).log_likelihood for model in grid)
        assert seasonal_arima.fit(wandering, PERIOD, (0, 0, 0, 1), 200).log_likelihood >= best - 1e-3


def test_a_fit_that_cannot_be_trusted_says_why(series):
    with pytest.raises(FitFailed, match="not converged after 1 iter"):
        seasonal_arima.fit(series, PERIOD, (1, 0, 0, 1), 1)
    with pytest.raises(FitFailed, match="only 6 changes"):
        seasonal_arima.fit(series[:18], PERIOD, (1, 0, 0, 1), 200)
    with pytest.raises(FitFailed, match="no noise"):
        seasonal_arima.fit(np.arange(72.0), PERIOD, (1, 0, 0, 1), 200)
    fit = seasonal_arima.profile(series, Model(PERIOD, ar=(0.6,)))
    with pytest.raises(FitFailed, match="disagree"):
        seasonal_arima.ljung_box(series, replace(fit, log_likelihood=fit.log_likelihood + 1))

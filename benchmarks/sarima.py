"""The twelve seasonal ARIMA fits at period 52, on simulated deaths, beside statsmodels' own search."""

import warnings

import polars as pl

from benchmarks.figure import Figure, seconds
from mortality_assets.methods.baselines import sarima, sarima_history, seasonal_arima
from mortality_assets.sample.simulation import Simulation
from mortality_assets.sample.weekly_history import weekly_history
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.settings.sarima import SarimaSettings

_BUDGET_SECONDS = 30
_PERIOD = 52


def run() -> list[Figure]:
    """All groups and candidates against the budget, and one group's candidates against SARIMAX.fit."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    settings, baseline = SarimaSettings(), BaselineSettings()
    deaths = weekly_history(Simulation(), baseline.window(settings.years)[0])
    history, _ = sarima_history.choose({sarima_history.WONDER_WEEKLY: deaths}, baseline, settings)
    series = history.filter(sex="male", age_group="85+").sort("period_end")["deaths"].cast(pl.Float64).to_numpy()
    series = series / seasonal_arima.changes(series, _PERIOD).std()
    found: list[float] = []
    reference: list[float] = []
    fits: list[pl.DataFrame] = []

    def with_ours() -> None:
        found[:] = [seasonal_arima.fit(series, _PERIOD, order, 200).log_likelihood for order in settings.orders]

    def with_sarimax() -> None:
        for p, q, seasonal_p, seasonal_q in settings.orders:
            orders = {"order": (p, 0, q), "seasonal_order": (seasonal_p, 1, seasonal_q, _PERIOD)}
            with warnings.catch_warnings(action="ignore"):
                model = SARIMAX(series, **orders, trend="c", simple_differencing=True)
                reference.append(float(model.fit(disp=False, cov_type="none").llf))

    ours, theirs = seconds(with_ours, repeats=2), seconds(with_sarimax)
    twelve = seconds(lambda: fits.append(sarima.fit_groups(history, settings)))
    chosen, lost = fits[0]["selected"].sum(), max(b - a for a, b in zip(found, reference, strict=True))
    return [
        Figure(
            f"Twelve sarima groups, {fits[0].height} candidates, period 52 (simulated)",
            f"{twelve:.1f} s; {chosen} groups have a model",
            f"under {_BUDGET_SECONDS} s",
            twelve < _BUDGET_SECONDS and chosen == 12,
        ),
        Figure(
            "One group's candidates, against SARIMAX.fit with simple differencing",
            f"{theirs / ours:.0f}x faster; log-likelihood at most {max(lost, 0):.3f} lower",
            "5x faster; within 0.01",
            theirs / ours >= 5 and lost < 0.01,
        ),
    ]

"""The seasonal ARIMA baseline of Faust and others (2021): a model for each sex and age group, and its weekly forecast.

Each series is deaths per day, so that months of different lengths compare.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import date
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines import seasonal_arima
from mortality_assets.methods.baselines.rates import CELL
from mortality_assets.methods.baselines.sarima_errors import with_calibrated_errors
from mortality_assets.methods.baselines.sarima_history import PERIODS, WONDER_MONTHLY, period_ends
from mortality_assets.methods.baselines.seasonal_arima import Fit, FitFailed, Floats, Model, Order
from mortality_assets.settings.sarima import SarimaSettings
from mortality_assets.vocabulary.weeks import SATURDAY, WEEK, days_by_month

SARIMA = "sarima"
LEVELS = (80, 95)
COEFFICIENTS = {
    "ar": ("ar_1", "ar_2"),
    "ma": ("ma_1", "ma_2"),
    "seasonal_ar": ("seasonal_ar",),
    "seasonal_ma": ("seasonal_ma",),
}
_ESTIMATES = (
    *(name for names in COEFFICIENTS.values() for name in names),
    *("drift", "sigma", "observations", "log_likelihood", "aic", "aicc", "bic", "ljung_box_p"),
)


def fit_groups(history: pl.DataFrame, settings: SarimaSettings) -> pl.DataFrame:
    """A row for each group and candidate order. A group in which none converges has no `selected` row."""
    name, ends = history["history"][0], history["period_end"].sort()
    common = {"history": name, "period": PERIODS[name], "first_year": ends[0].year, "last_year": ends[-1].year}
    rows = [
        {**common, **group, **row}
        for group, series in _series(history)
        for row in _candidates(series, PERIODS[name], settings)
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


def _series(history: pl.DataFrame) -> Iterator[tuple[dict[str, str], Floats]]:
    ends = history["period_end"].sort()
    grid = period_ends(history["history"][0], ends[0], ends[-1]).to_frame("period_end")
    for group, rows in history.group_by(CELL, maintain_order=True):
        filled = grid.join(rows, on="period_end", how="left", validate="1:1", maintain_order="left")
        yield dict(zip(CELL, group, strict=True)), (filled["deaths"] / filled["days"]).to_numpy()


def _candidates(series: Floats, period: int, settings: SarimaSettings) -> list[dict[str, Any]]:
    rows: dict[Order, dict[str, Any]] = {}
    fits: dict[Order, Fit] = {}
    for order in settings.orders:
        label = "({},0,{})({},1,{})".format(*order)
        rows[order] = {"model": label, "selected": False, "problem": None, **dict.fromkeys(_ESTIMATES)}
        try:
            fits[order] = seasonal_arima.fit(series, period, order, settings.max_iterations)
            rows[order] |= _estimates(fits[order], parameters=sum(order) + 2)
        except FitFailed as problem:
            rows[order]["problem"] = str(problem)
    for order in sorted(fits, key=lambda order: rows[order][settings.criterion]):
        try:
            rows[order] |= {"ljung_box_p": seasonal_arima.ljung_box(series, fits[order]), "selected": True}
            break
        except FitFailed as problem:
            rows[order] |= {"problem": str(problem), **dict.fromkeys(_ESTIMATES)}
    return [{**row, "converged": row["problem"] is None} for row in rows.values()]


def _estimates(fit: Fit, parameters: int) -> dict[str, float]:
    from statsmodels.tools import eval_measures

    model = asdict(fit.model)
    return {
        **{
            name: value for part, names in COEFFICIENTS.items() for name, value in zip(names, model[part], strict=False)
        },
        **{
            name: float(getattr(eval_measures, name)(fit.log_likelihood, fit.observations, parameters))
            for name in ("aic", "aicc", "bic")
        },
        "drift": fit.drift,
        "sigma": fit.variance**0.5,
        "observations": fit.observations,
        "log_likelihood": fit.log_likelihood,
    }


def failed_groups(fits: pl.DataFrame) -> list[str]:
    """A sentence for each group that has no model."""
    failed = fits.filter(~pl.col("selected").any().over(CELL)).unique(CELL, keep="first", maintain_order=True)
    return [
        f"no sarima model fits {row['sex']}, ages {row['age_group']}; for {row['model']}, {row['problem']}"
        for row in failed.iter_rows(named=True)
    ]


def weekly_forecast(history: pl.DataFrame, fits: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """`expected`, its `variance` and intervals, for each whole week from the history's end to that of `last_year`."""
    if failed := failed_groups(fits):
        others = f" (and {len(failed) - 1} more groups)" * (len(failed) > 1)
        raise MissingInput(f"There is no sarima baseline, because {failed[0]}{others}. See the table sarima_fits")
    name, origin = history["history"][0], history["period_end"].sort()[-1]
    first_week = origin + WEEK + WEEK / 7 * ((SATURDAY - origin.isoweekday()) % 7)
    horizon = date(last_year + 1, 1, 6)
    if horizon < first_week:
        raise MissingInput(f"The sarima baseline starts after {origin}, where its history ends: after this release")
    ends = period_ends(name, origin, horizon)[1:]
    groups = []
    for group, series in _series(history):
        model = _model(fits.filter(selected=True, **group).row(0, named=True))
        mean, variance = seasonal_arima.forecast(series, model, len(ends))
        groups.append(pl.DataFrame({"period_end": ends, "daily": mean, "sd": np.sqrt(variance), **group}))
    daily = pl.concat(groups)
    if name == WONDER_MONTHLY:
        weekly = _months_to_weeks(daily, pl.date_range(first_week, horizon, "1w", eager=True).to_frame("week_end"))
    else:
        weekly = daily.select(
            *CELL, week_end="period_end", expected=7 * pl.col("daily"), variance=(7 * pl.col("sd")) ** 2
        )
    return with_calibrated_errors(weekly, _correlations(history)).with_columns(
        (pl.col("expected") + sign * NormalDist().inv_cdf(0.5 + level / 200) * pl.col("variance").sqrt()).alias(
            f"{side}_{level}"
        )
        for level in LEVELS
        for side, sign in (("lower", -1), ("upper", 1))
    )


def _correlations(history: pl.DataFrame) -> pl.DataFrame:
    """How the groups' changes from one year to the next move together: a row for each pair."""
    groups, series = zip(*_series(history), strict=True)
    changes = np.array([seasonal_arima.changes(values, PERIODS[history["history"][0]]) for values in series])
    matrix = np.atleast_2d(np.corrcoef(changes[:, ~np.isnan(changes).any(axis=0)]))
    cells = pl.DataFrame(groups)
    pairs = cells.join(cells, how="cross", suffix="_other", maintain_order="left_right")
    return pairs.with_columns(correlation=matrix.ravel())


def _model(row: Mapping[str, Any]) -> Model:
    parts = {part: tuple(row[name] for name in names if row[name] is not None) for part, names in COEFFICIENTS.items()}
    return Model(row["period"], **parts)


def _months_to_weeks(daily: pl.DataFrame, weeks: pl.DataFrame) -> pl.DataFrame:
    """Each day takes its month's forecast and error. A week also has the Poisson noise that a month averages out."""
    end, days = pl.col("period_end"), pl.col("days")
    months = daily.with_columns(year=end.dt.year(), month=end.dt.month().cast(pl.Int32), length=end.dt.day())
    noise = (days * pl.col("daily").clip(0) * (1 - days / pl.col("length"))).sum()
    return (
        days_by_month(weeks)
        .join(months, on=["year", "month"])
        .group_by("week_end", *CELL)
        .agg(expected=(days * pl.col("daily")).sum(), variance=(days * pl.col("sd")).sum() ** 2 + noise)
    )

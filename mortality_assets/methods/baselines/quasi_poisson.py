"""The field's usual baseline: a log-linear trend and yearly harmonics, with person-time as the offset.

It is fitted to months, for each sex and age group. A month's variance beyond Poisson is taken as shared by its weeks,
since a flu season lifts them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.errors import MissingInput
from mortality_assets.methods.baselines.rates import CELL, MONTHS, annual_deaths, fit_lines, usable_years
from mortality_assets.settings.baseline import BaselineSettings
from mortality_assets.vocabulary.periods import as_weeks
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR, SATURDAY

Floats = NDArray[np.float64]

QUASI_POISSON = "quasi_poisson"
Z_95 = 1.96
_STEPS, _TOLERANCE = 50, 1e-10


@dataclass(frozen=True)
class Noise:
    """What a series' residuals say of its errors."""

    dispersion: float
    extra: float
    """The variance of a month beyond Poisson, over the square of its mean."""
    persistence: float
    """The correlation of one month's residual with the next's."""
    coefficients: Floats
    """Their covariance."""


@dataclass(frozen=True)
class Model:
    """A fit for each row of `cells`, which also holds the line that carries its population forward."""

    cells: pl.DataFrame
    coefficients: Floats
    noise: list[Noise]
    national: Noise
    """From the residuals of the total, because the cells' errors move together."""
    origin: float
    harmonics: int


def fit(monthly: pl.DataFrame, population: pl.DataFrame, settings: BaselineSettings, by: Sequence[str] = CELL) -> Model:
    """Fits the last `quasi_poisson_years` years that have both deaths and a population by age group."""
    known = set(annual_deaths(monthly, by)["year"]) & set(population["year"])
    years = usable_years(known, settings.quasi_poisson_years, settings, "deaths and population")
    counts = monthly.filter(pl.col("month").dt.year().is_in(years)).sort(*by, "month")
    window = usable_years(set(population["year"]), settings.population_years, settings, "population")
    cells = fit_lines(population, "population", window, by).join(counts, on=by, how="semi").sort(by)
    middle, length = _months(counts["month"].unique().sort())
    deaths = counts["deaths"].to_numpy().reshape(cells.height, len(middle)).astype(float)
    residents = population.filter(pl.col("year").is_in(years)).join(cells, on=by, how="semi").sort(*by, "year")
    people = [
        _through_midyears(middle, years, row) for row in residents["population"].to_numpy().reshape(len(deaths), -1)
    ]
    design = _design(middle, length, years[-1], settings.harmonics)
    coefficients, means = _poisson_regressions(design, deaths, np.array(people) * length)
    noise = [_noise(design, middle, *series) for series in zip(deaths, means, strict=True)]
    national = _noise(design, middle, deaths.sum(axis=0), means.sum(axis=0))
    return Model(cells, coefficients, noise, national, years[-1], settings.harmonics)


def by_week(model: Model, years: Sequence[int]) -> pl.DataFrame:
    """`expected` deaths and their 95% prediction interval, for every week with a day in some years."""
    days = pl.date_range(date(min(years), 1, 1), date(max(years) + 1, 1, 6), eager=True)
    weeks = days.filter(days.dt.weekday() == SATURDAY).to_frame("week_end")
    return by_period(model, as_weeks(weeks)).rename({"period_end": "week_end"})


def by_period(model: Model, periods: pl.DataFrame) -> pl.DataFrame:
    """The same for any periods, each a `period_end` with its `days`."""
    days = periods["days"].to_numpy()
    middle = _in_years(periods["period_end"]) + (1 - days / 2) / DAYS_PER_YEAR
    return _predict(model, periods["period_end"], middle, days / DAYS_PER_YEAR)


def by_month(model: Model, year: int) -> pl.DataFrame:
    """The same for each `month` of a year."""
    months = pl.date_range(date(year, 1, 1), date(year, MONTHS, 1), "1mo", eager=True).alias("month")
    return _predict(model, months, *_months(months))


def national_covariance(model: Model, years: Sequence[int]) -> pl.DataFrame:
    """For each pair of months, the covariance of the nation's relative errors, without Poisson's own variance."""
    months = pl.date_range(date(min(years) - 1, MONTHS, 1), date(max(years) + 1, 1, 1), "1mo", eager=True)
    middle, length = _months(months)
    design, noise = _design(middle, length, model.origin, model.harmonics), model.national
    covariance = design @ noise.coefficients @ design.T + noise.extra * _correlation(middle, noise.persistence)
    return (
        months.to_frame("month")
        .join(months.to_frame("other_month"), how="cross", maintain_order="left_right")
        .with_columns(covariance=covariance.ravel())
    )


def _predict(model: Model, periods: pl.Series, middle: Floats, length: Floats) -> pl.DataFrame:
    """Bounds are even on Farrington's (1996) two-thirds power scale, which allows for the skew of small counts."""
    design = _design(middle, length, model.origin, model.harmonics)
    level, slope, last = (model.cells[name].to_numpy()[:, None] for name in ("level", "slope", "last_year"))
    mean = np.maximum(level + slope * (middle - last - 0.5), 1) * length * np.exp(model.coefficients @ design.T)
    beyond = np.array([noise.extra + (design @ noise.coefficients * design).sum(axis=1) for noise in model.noise])
    half = 2 / 3 * Z_95 * np.sqrt(1 / mean + beyond)
    return (
        model.cells.drop("level", "slope", "first_year", "last_year")
        .join(periods.to_frame(), how="cross", maintain_order="left_right")
        .with_columns(
            expected=mean.ravel(),
            lower_95=(mean * np.maximum(1 - half, 0) ** 1.5).ravel(),
            upper_95=(mean * (1 + half) ** 1.5).ravel(),
        )
    )


def _poisson_regressions(design: Floats, deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Reweighted least squares for all cells at once: a backtest has hundreds of these small fits."""
    means = deaths + 0.5
    for _ in range(_STEPS if deaths.any(axis=1).all() else 0):
        working = np.log(means / exposure) + (deaths - means) / means
        information = np.einsum("cm,mi,mj->cij", means, design, design)
        coefficients = np.linalg.solve(information, ((means * working) @ design)[..., None])[..., 0]
        before, means = means, exposure * np.exp(coefficients @ design.T)
        if np.abs(means / before - 1).max() < _TOLERANCE:
            return coefficients, means
    raise MissingInput("A sex and age group has too few deaths in the history for the quasi_poisson baseline")


def _noise(design: Floats, middle: Floats, deaths: Floats, means: Floats) -> Noise:
    """Pearson's dispersion, at least 1, and a sandwich covariance that allows for runs of high or low months."""
    residuals = (deaths - means) / np.sqrt(means)
    dispersion = max(float(residuals @ residuals) / (len(deaths) - design.shape[1]), 1.0)
    adjacent = np.rint(np.diff(middle) * MONTHS) == 1
    persistence = max(float((residuals[1:] * residuals[:-1]) @ adjacent / (residuals @ residuals + _TOLERANCE)), 0.0)
    influence = np.linalg.pinv(design * np.sqrt(means)[:, None])
    covariance = dispersion * influence @ _correlation(middle, persistence) @ influence.T
    return Noise(dispersion, (dispersion - 1) / float(means.mean()), persistence, covariance)


def _correlation(middle: Floats, persistence: float) -> Floats:
    correlation: Floats = persistence ** np.rint(np.abs(np.subtract.outer(middle, middle)) * MONTHS)
    return correlation


def _design(middle: Floats, length: Floats, origin: float, harmonics: int) -> Floats:
    """Each term's mean over a period, so that weeks and months share their coefficients."""
    waves = [
        wave(2 * np.pi * k * middle) * np.sinc(k * length) for k in range(1, harmonics + 1) for wave in (np.cos, np.sin)
    ]
    return np.column_stack([np.ones_like(middle), middle - origin, *waves])


def _through_midyears(times: Floats, years: Sequence[int], people: Floats) -> Floats:
    """Straight lines from one 1 July to the next, which run on at both ends."""
    knots = np.array(years) + 0.5
    left = np.clip(np.searchsorted(knots, times) - 1, 0, len(knots) - 2)
    line: Floats = people[left] + (times - knots[left]) * (np.diff(people) / np.diff(knots))[left]
    return line


def _months(months: pl.Series) -> tuple[Floats, Floats]:
    """Their middles and lengths, in years."""
    length = months.dt.month_end().dt.day().to_numpy() / DAYS_PER_YEAR
    return _in_years(months) + length / 2, length


def _in_years(days: pl.Series) -> Floats:
    return (1970 + days.dt.epoch("d") / DAYS_PER_YEAR).to_numpy()

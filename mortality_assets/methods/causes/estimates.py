"""What is read from one fit: coefficients, expected deaths, rate ratios and errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from mortality_assets.methods.causes import negative_binomial
from mortality_assets.methods.causes.design import Design, design
from mortality_assets.methods.causes.negative_binomial import Floats
from mortality_assets.methods.causes.trend_error import Calibration
from mortality_assets.settings.causes import CauseSettings, Model

_NO_DEATHS = 1e-6
_UNBOUNDED = 1e4
"""Expected deaths whose error is this many times their size rest on no data."""


class Estimate(NamedTuple):
    """One number from a fit. NaN stands for no estimate until the rows become a frame."""

    quantity: str
    estimate: float
    standard_error: float | None = None
    term: str | None = None
    ages: str | None = None
    wave: int | None = None
    month: date | None = None
    calibrated_error: float | None = None


SCHEMA = pl.Schema(
    zip(
        Estimate._fields,
        (pl.String, pl.Float64, pl.Float64, pl.String, pl.String, pl.Int32, pl.Date, pl.Float64),
        strict=True,
    )
)


@dataclass(frozen=True)
class Fitted:
    """A model of one cause and sex. `cells` has what `series.model_cells` gives."""

    cells: pl.DataFrame
    design: Design
    fit: negative_binomial.Fit

    @classmethod
    def to(cls, cells: pl.DataFrame, columns: Design, before: int | None = None) -> Self:
        """Fits all the cells but the carried ones, or those before a year."""
        rows = ~cells["carried"].to_numpy() if before is None else cells["year"].to_numpy() < before
        offset, at_least, at_most = (cells[name].to_numpy()[rows] for name in ("offset", "at_least", "at_most"))
        return cls(cells, columns, negative_binomial.fit(columns.matrix[rows], offset, at_least, at_most))

    @cached_property
    def fitted(self) -> Floats:
        """Each cell's mean deaths."""
        return self._means(self.design.matrix)

    @cached_property
    def expected(self) -> Floats:
        """Each cell's mean deaths with the pandemic terms switched off."""
        return self._means(self.design.without_pandemic)

    def _means(self, matrix: Floats) -> Floats:
        with np.errstate(over="ignore"):
            means: Floats = np.exp(matrix @ self.fit.coefficients + self.cells["offset"].to_numpy())
        return means

    def rmse(self, year: int | None = None) -> float:
        """The root mean squared error of the cells whose count is shown, in one year or in all."""
        errors = self.cells["deaths"].to_numpy() - self.fitted
        wanted = self.cells["year"].to_numpy() == year if year else ~self.cells["carried"].to_numpy()
        errors = errors[~np.isnan(errors) & wanted]
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else np.nan

    def coefficients(self) -> Iterator[Estimate]:
        """Every term, and alpha. A term that the data cannot identify has no estimate."""
        errors = self.fit.log_rate_errors(np.eye(len(self.design.terms)))
        for term, value, error in zip(self.design.terms, self.fit.coefficients, errors, strict=True):
            yield Estimate("coefficient", np.nan if np.isnan(error) else value, error, term)
        yield Estimate("coefficient", self.fit.alpha, self.fit.alpha_error, "alpha")

    @cached_property
    def since_pandemic(self) -> np.ndarray:
        """Whether each cell is of the pandemic's first month or later."""
        since: np.ndarray = (self.cells["wave"].to_numpy() > 0) | self.cells["carried"].to_numpy()
        return since

    def expected_before(self) -> pl.DataFrame:
        """Expected deaths in each cell before the pandemic, in the columns of `Estimate`."""
        cells = self.cells.select("month", quantity=pl.lit("expected_before"), ages="age_group")
        return cells.with_columns(estimate=self.expected.round(2)).filter(~self.since_pandemic)

    def expected_cells(self, calibration: Calibration | None = None) -> Iterator[Estimate]:
        """Expected deaths in each cell from the pandemic on."""
        rows = np.flatnonzero(self.since_pandemic)
        values, errors = self._predicted(self.design.without_pandemic[rows] * self.expected[rows, None], rows[:, None])
        places = zip(*(self.cells[name][rows] for name in ("age_group", "wave", "month")), strict=True)
        for row, value, error, (ages, wave, month) in zip(rows, values, errors, places, strict=True):
            wider = calibration.error(None, np.array([row]), error) if calibration and ages is None else None
            yield Estimate("expected", value, error, None, ages, wave or None, month, wider)

    def yearly_totals(self, calibration: Calibration) -> Iterator[Estimate]:
        """Expected deaths of all ages in each year's months from the pandemic on, under the first of those months."""
        years = self.cells["year"].to_numpy()
        for year in np.unique(years[self.since_pandemic]):
            rows = np.flatnonzero(self.since_pandemic & (years == year))
            gradient = self.expected[rows] @ self.design.without_pandemic[rows]
            (total,), (error,) = self._predicted(gradient[None], rows[None])
            month, wider = self.cells["month"][int(rows[0])], calibration.error(None, rows, error)
            yield Estimate("expected_in_year", total, error, month=month, calibrated_error=wider)

    def totals(self, *, by_wave: bool, calibration: Calibration | None = None) -> Iterator[Estimate]:
        """Expected deaths and the log rate ratio over the pandemic or each wave, for each age band and for all ages."""
        pandemic = np.flatnonzero(self.cells["wave"].to_numpy())
        groups: dict[tuple[str | None, int | None], list[int]] = {}
        for row, band, wave in zip(
            pandemic, self.cells["age_band"][pandemic], self.cells["wave"][pandemic], strict=True
        ):
            for ages in {band, None}:
                groups.setdefault((ages, wave if by_wave else None), []).append(int(row))
        for (band, wave), index in groups.items():
            rows = np.array(index)
            expected, fitted = self.expected[rows], self.fitted[rows]
            gradient = expected @ self.design.without_pandemic[rows]
            (total,), (error,) = self._predicted(gradient[None], rows[None])
            wider = calibration.error(band, rows, error) if calibration else None
            yield Estimate("expected_total", total, error, None, band, wave, None, wider)
            contrast = fitted @ self.design.matrix[rows] / fitted.sum() - gradient / expected.sum()
            (error,) = self.fit.log_rate_errors(contrast[None])
            ratio = np.nan if np.isnan(error) else np.log(fitted.sum() / expected.sum())
            yield Estimate("log_rate_ratio", ratio, error, None, band, wave)

    def _predicted(self, gradients: Floats, rows: np.ndarray) -> tuple[Floats, Floats]:
        """Sums of expected deaths, with errors that cover both the coefficients and the counts' own variation."""
        means = self.expected[rows]
        errors = np.sqrt(self.fit.errors(gradients) ** 2 + (means + self.fit.alpha * means**2).sum(axis=1))
        totals = means.sum(axis=1)
        # A series without deaths expects none, although its log rate has no estimate.
        errors = np.where(totals < _NO_DEATHS, 0, errors)
        return np.where(errors <= _UNBOUNDED * totals, totals, np.nan), errors


def held_out_rmse(cells: pl.DataFrame, cause: str, model: Model, settings: CauseSettings) -> float:
    """The error in the last year before the pandemic, of the model fitted to the years before that one."""
    last = settings.pandemic_start.year - 1
    history = cells.filter(pl.col("year") <= last)
    return Fitted.to(history, design(history, cause, model, settings), before=last).rmse(last)

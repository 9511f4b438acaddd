"""An invented country the size of the United States, with an epidemic and with late reporting."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.methods.completion import published_factors
from mortality_assets.sample import calibration
from mortality_assets.vocabulary.ages import AGE_GROUPS, TEN_YEAR_STARTS
from mortality_assets.vocabulary.sexes import SEXES
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR, WEEK, weeks_between

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]

TOP_AGE = 100
LAST_LAG = 37
_ONSET = date(2020, 3, 15)
_IMPROVEMENT = 0.006
"""The yearly fall in death rates, as a share of 2020's."""


def wednesdays(first: date, count: int) -> tuple[date, ...]:
    """Weekly release dates."""
    return tuple(first + WEEK * n for n in range(count))


@dataclass(frozen=True)
class Wave:
    """A bell-shaped epidemic wave. A height of 1 is the COVID mortality of Leavitt's Table 3."""

    peak: date
    width_weeks: float
    height: float


@dataclass(frozen=True)
class Simulation:
    """Arrays end in the axes (sex, age group). The same seed gives the same week's deaths, whatever the releases."""

    seed: int = 2020
    releases: tuple[date, ...] = (date(2020, 11, 18), *wednesdays(date(2020, 12, 2), 10))
    first_week: date = date(2020, 1, 4)
    history_years: tuple[int, ...] = tuple(range(2005, 2020))
    waves: tuple[Wave, ...] = (
        Wave(date(2020, 4, 18), 2.8, 1.9),
        Wave(date(2020, 7, 25), 5.0, 0.9),
        Wave(date(2021, 1, 2), 6.0, 2.4),
    )
    backlog: float = 0.08
    """The standard deviation of the log pace of reporting, from one calendar week to the next."""

    def rng(self, name: str) -> np.random.Generator:
        """A random stream of its own for each name, so that a new kind of file changes no other."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def population_by_age(self, year: int) -> Counts:
        """People on 1 July, by sex and single age: a growing population that dies at the calibrated rates."""
        ages = np.arange(TOP_AGE + 1)
        hazard = _table(calibration.RATES_PER_1000)[:, np.searchsorted(TEN_YEAR_STARTS, ages, side="right") - 1] / 1000
        shape = np.exp(-np.cumsum(hazard, axis=1) - 0.00016 * ages**2)
        growth = 1 + (year - calibration.YEAR) * np.where(ages >= 65, 0.015, 0.002)
        people: Counts = np.rint(shape / shape.sum() * calibration.POPULATION * growth).astype(np.int64)
        return people

    def population(self, year: int) -> Counts:
        """People on 1 July."""
        return np.add.reduceat(self.population_by_age(year), TEN_YEAR_STARTS, axis=1)

    def rates(self, year: int) -> Floats:
        """Death rates per person-year, without the epidemic."""
        return _table(calibration.RATES_PER_1000) / 1000 * (1 - _IMPROVEMENT * (year - calibration.YEAR))

    def expected_on(self, day: date) -> Floats:
        """The mean deaths of one day, without the epidemic. The old die in winter, the young in summer."""
        swing = (calibration.JANUARY_FACTOR_AT_85 - 1) * np.clip((np.array(TEN_YEAR_STARTS) - 35) / 50, -0.3, 1)
        season = 1 + swing * np.cos(2 * np.pi * (day.month - 1) / 12)
        daily: Floats = self._annual_deaths[day.year] * season / DAYS_PER_YEAR
        return daily

    def epidemic(self, day: date) -> float:
        """The waves' combined height."""
        return sum(w.height * float(np.exp(-(((day - w.peak).days / 7 / w.width_weeks) ** 2) / 2)) for w in self.waves)

    @cached_property
    def weeks(self) -> list[date]:
        """Every week that has ended by the last release."""
        return weeks_between(self.first_week, max(self.releases))

    @cached_property
    def monthly_history(self) -> pl.DataFrame:
        """`deaths` by `month`, `sex` and `age_group`, before the epidemic."""
        months = [date(year, month, 1) for year in self.history_years for month in range(1, 13)]
        days = pl.Series(months).dt.month_end().dt.day()
        means = np.array([self.expected_on(month) * length for month, length in zip(months, days, strict=True)])
        return _cells("month", months, deaths=self.rng("history").poisson(means))

    @cached_property
    def truth(self) -> pl.DataFrame:
        """By `week_end`, `sex` and `age_group`: `expected` without the epidemic, and the final `all` and `covid`."""
        covid, other = self._reported_by_lag[:, :, -1].transpose(1, 0, 2, 3)
        return _cells("week_end", self.weeks, expected=self._expected, all=covid + other, covid=covid)

    def reported(self, release: date) -> pl.DataFrame:
        """By `week_end`, `sex` and `age_group`: the `all` and `covid` deaths reported by a date."""
        weeks = [week for week in self.weeks if week <= release]
        lags = [min((release - week).days // 7, LAST_LAG) for week in weeks]
        covid, other = self._reported_by_lag[np.arange(len(weeks)), :, lags].transpose(1, 0, 2, 3)
        return _cells("week_end", weeks, all=covid + other, covid=covid)

    @cached_property
    def _annual_deaths(self) -> dict[int, Floats]:
        return {year: self.population(year) * self.rates(year) for year in range(1995, 2050)}

    @cached_property
    def _expected(self) -> Floats:
        return np.array([sum(self.expected_on(week - WEEK * back / 7) for back in range(7)) for week in self.weeks])

    @cached_property
    def _reported_by_lag(self) -> Counts:
        """Cumulative reports, with the axes (week, COVID or other, lag, sex, age group)."""
        covid_share = _table(calibration.COVID_PERCENT_OF_EXPECTED) / 100
        other_share = _table(calibration.ACTUAL_TO_EXPECTED_PERCENT) / 100 - covid_share
        pace = np.exp(self.rng("pace").normal(0, self.backlog, len(self.weeks) + LAST_LAG))
        hazards = _reporting_hazards()
        reported = np.zeros((len(self.weeks), 2, LAST_LAG + 1, len(SEXES), len(AGE_GROUPS)), dtype=np.int64)
        for n, week in enumerate(self.weeks):
            rng = self.rng(f"week {week}")
            others = other_share if self.waves and week > _ONSET else np.ones_like(other_share)
            final = rng.poisson(self._expected[n] * np.array([covid_share * self.epidemic(week), others]))
            waiting = final.copy()
            for lag in range(LAST_LAG):
                waiting -= rng.binomial(waiting, 1 - (1 - hazards[:, lag]) ** pace[n + lag])
                reported[n, :, lag] = final - waiting
            reported[n, :, LAST_LAG] = final
        return reported


def _table(figures: Mapping[str, Sequence[float]]) -> Floats:
    return np.array([figures[sex] for sex in SEXES])


def _reporting_hazards() -> Floats:
    """The chance that a death still unreported comes in at each lag, from the published completion factors."""
    factors = {row[:4]: row[4] for row in published_factors.totals(LAST_LAG - 1).iter_rows()}
    grid = [
        [[[factors[cause, sex, group, lag] for group in AGE_GROUPS] for sex in SEXES] for lag in range(LAST_LAG)]
        for cause in ("covid", "all")
    ]
    unreported = np.minimum.accumulate(np.clip(1 - 1 / np.array(grid), 1e-9, 1), axis=1)
    before = np.concatenate([np.ones_like(unreported[:, :1]), unreported[:, :-1]], axis=1)
    hazards: Floats = 1 - unreported / before
    return hazards


def _cells(name: str, periods: list[date], **values: Floats | Counts) -> pl.DataFrame:
    grid = pl.DataFrame({name: periods}, schema={name: pl.Date})
    for axis in (pl.DataFrame({"sex": SEXES}), pl.DataFrame({"age_group": AGE_GROUPS})):
        grid = grid.join(axis, how="cross", maintain_order="left_right")
    return grid.with_columns(pl.Series(column, array.ravel()) for column, array in values.items())

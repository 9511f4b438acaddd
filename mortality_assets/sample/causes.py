"""Simulated monthly deaths by cause, drawn from negative binomial models whose parameters are known."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortality_assets.sample.simulation import Floats, Simulation
from mortality_assets.vocabulary.causes import AGE_STARTS, ALL, CAUSE_AGE_GROUPS, COVID, EXTERNAL, NATURAL
from mortality_assets.vocabulary.sexes import SEXES

YEAR = 2020
ONSET = date(YEAR, 3, 1)
UNDER_45 = np.array(AGE_STARTS) < 45


@dataclass(frozen=True)
class Truth:
    """An invented cause. Effects are on the log of its death rate."""

    shares: tuple[float, float, float]
    """Its share of all deaths in `YEAR` at ages 0, 25 and 85, with straight lines between."""
    trend: float
    """Per decade."""
    curve: float
    """Per squared decade."""
    winter: float
    alpha: float
    wave: float
    """The pandemic's effect for each unit of the simulation's epidemic."""
    young: float
    """Its further effect under age 45."""


TRUTHS = {
    "influenza_pneumonia": Truth((0.01, 0.01, 0.025), -0.1, 0.0, 0.45, 0.02, 0.08, 0.1),
    "other_respiratory": Truth((0.02, 0.02, 0.07), -0.04, -0.03, 0.2, 0.002, -0.03, 0.2),
    "heart_disease": Truth((0.02, 0.06, 0.26), -0.02, 0.06, 0.1, 0.001, 0.04, 0.12),
    "cerebrovascular": Truth((0.005, 0.015, 0.07), 0.03, 0.08, 0.08, 0.001, 0.03, 0.1),
    "cancer": Truth((0.02, 0.1, 0.17), -0.18, -0.03, 0.01, 0.0002, -0.005, 0.0),
    "alzheimers": Truth((0.0, 0.0, 0.05), 0.1, -0.05, 0.15, 0.004, 0.07, 0.0),
    "diabetes": Truth((0.001, 0.02, 0.025), 0.08, 0.07, 0.1, 0.001, 0.12, 0.12),
    EXTERNAL: Truth((0.1, 0.45, 0.02), 0.2, 0.07, -0.05, 0.003, 0.01, 0.17),
}
"""Of about the sizes in Glei's Web Table 2."""
_COVID_SHARE = (0.005, 0.05, 0.17)
INJURY_SHARES = {"accidents": 0.68, "traffic": 0.16, "suicide": 0.18, "homicide": 0.08, "overdose": 0.28}


def _by_age(figures: tuple[float, float, float]) -> Floats:
    return np.interp(AGE_STARTS, (0, 25, 85), figures)


def _under_five(array: Floats | NDArray[np.int64]) -> Floats:
    """Merges the first two of the simulation's age groups."""
    return np.add.reduceat(array.astype(np.float64), [0, *range(2, array.shape[-1])], axis=-1)


@dataclass(frozen=True)
class CauseSimulation:
    """The deaths by cause of a `Simulation`. Arrays have the axes (month, sex, age group)."""

    simulation: Simulation

    @cached_property
    def months(self) -> list[date]:
        """From the first year of the history through the month of the last release."""
        first = date(self.simulation.history_years[0], 1, 1)
        months: list[date] = pl.date_range(first, max(self.simulation.releases), "1mo", eager=True).to_list()
        return months

    @cached_property
    def exposure(self) -> Floats:
        """Person-years."""
        people = {year: self.simulation.population(year) for year in {month.year for month in self.months}}
        return _under_five(np.array([people[month.year] for month in self.months])) / 12

    def month_effect(self, cause: str, month: date) -> float:
        """The pandemic's effect from age 45."""
        return TRUTHS[cause].wave * self.simulation.epidemic(month.replace(day=15)) if month >= ONSET else 0.0

    def expected(self, cause: str) -> Floats:
        """Mean deaths without the pandemic."""
        truth, simulation = TRUTHS[cause], self.simulation
        rates = _under_five(simulation.population(YEAR) * simulation.rates(YEAR)) / _under_five(
            simulation.population(YEAR)
        )
        decades = np.array([(month.year - YEAR) / 10 for month in self.months])
        season = truth.winter * np.cos(2 * np.pi * np.array([month.month - 1 for month in self.months]) / 12)
        change = np.exp(truth.trend * decades + truth.curve * decades**2 + season)
        means: Floats = self.exposure * rates * _by_age(truth.shares) * change[:, None, None]
        return means

    def draw(self, cause: str, means: Floats, name: str) -> NDArray[np.int64]:
        """Counts around some means, with the cause's overdispersion."""
        size = 1 / TRUTHS[cause].alpha
        return self.simulation.rng(f"{name} {cause}").negative_binomial(size, size / (size + means))

    def frame(self, **arrays: Floats | NDArray[np.int64]) -> pl.DataFrame:
        """A column for each array, by `month`, `sex` and `age_group`."""
        grid = pl.DataFrame({"month": self.months})
        for axis in ({"sex": SEXES}, {"age_group": CAUSE_AGE_GROUPS}):
            grid = grid.join(pl.DataFrame(axis), how="cross", maintain_order="left_right")
        return grid.with_columns(pl.Series(name, array.ravel()) for name, array in arrays.items())

    @cached_property
    def deaths(self) -> pl.DataFrame:
        """A column for each cause, with the two parts of `other_respiratory` and the kinds of injury."""
        rng, pandemic = self.simulation.rng("causes"), np.array([month >= ONSET for month in self.months])
        lengths = pl.Series(self.months).dt.month_end().dt.day()
        total = _under_five(
            np.array([self.simulation.expected_on(m) * n for m, n in zip(self.months, lengths, strict=True)])
        )
        counts, remaining = {}, total.copy()
        for cause, truth in TRUTHS.items():
            effect = np.array([self.month_effect(cause, month) for month in self.months])[:, None, None]
            effect = effect + truth.young * pandemic[:, None, None] * UNDER_45
            expected = self.expected(cause)
            counts[cause] = self.draw(cause, expected * np.exp(effect), "deaths")
            remaining -= expected
        heights = np.array([self.simulation.epidemic(month.replace(day=15)) for month in self.months]) * pandemic
        counts[COVID] = rng.poisson(total * _by_age(_COVID_SHARE) * heights[:, None, None])
        counts[ALL] = sum(counts.values()) + rng.poisson(remaining)
        counts[NATURAL] = counts[ALL] - counts[EXTERNAL]
        counts["chronic_lower_respiratory"] = rng.binomial(counts["other_respiratory"], 0.78)
        counts["remaining_respiratory"] = counts["other_respiratory"] - counts["chronic_lower_respiratory"]
        counts |= {injury: rng.binomial(counts[EXTERNAL], share) for injury, share in INJURY_SHARES.items()}
        return self.frame(**counts)

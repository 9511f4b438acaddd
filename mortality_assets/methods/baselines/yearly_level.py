"""Carries the logarithm of a place's yearly level forward, and says how far off that may be.

The level follows a lasting slope, a passing slope that fades each year, and a random walk. The forecast is the mean
given the years seen (a Gaussian process): a damped trend, drawn towards the usual slope when years are few or noisy.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mortality_assets.methods.baselines.records import Floats, Integers


@dataclass(frozen=True)
class UsualSlope:
    """The yearly change to expect of a place before its history is seen, and the standard deviation among places."""

    mean: float
    spread: float


OF_RATES_BY_AGE = UsualSlope(-0.004, 0.001)
"""Improvement in rates has often stalled, so little of it is taken to last. Growth and ageing do last."""
OF_CRUDE_RATES = UsualSlope(0.007, 0.007)
OF_COUNTS = UsualSlope(0.011, 0.009)

DAMPING = 0.8
_PASSING_SLOPE = 0.007
_WALK = 0.002
_UNREST = np.array([0.5, 1, 2, 5])
_UNREST_CHANCES = np.array([0.3, 0.55, 0.12, 0.03])
"""Places differ in how much their level wanders. Each multiple is weighed by how well it explains the history."""
BREAK = 0.03
"""The standard deviation of the lasting change over years that were left out as shocks."""
_AFTERMATH = 0.03
_FADING = 0.5
"""The excess that remains in the first year after a pandemic (and its standard deviation) halves each year."""
_SHOCK = 3.5
_LONGEST_SHOCK = 3
"""A rise that lasts longer than this many years is the new level."""


@dataclass(frozen=True)
class Level:
    """The years that were learnt from, with the logarithm of each one's level and that figure's variance."""

    years: Integers
    values: Floats
    variances: Floats
    slope: UsualSlope
    breaks: tuple[tuple[int, float], ...] = ()
    """Years from which the level may have changed for good, each with the change's standard deviation."""
    aftermath: int | None = None
    """The first year after a pandemic, from which a remaining excess fades."""

    def at(self, years: Integers) -> tuple[Floats, Floats]:
        """The forecast for some years, and its variance."""
        seen = len(self.years)
        covariance = self._covariance(np.r_[self.years, years])
        factor = np.linalg.cholesky(covariance[:, :seen, :seen] + np.diag(self.variances))
        known = np.broadcast_to(self._departures()[:, None], (len(_UNREST), seen, 1))
        solved = np.linalg.solve(factor, np.concatenate([known, covariance[:, :seen, seen:]], axis=2))
        surprises, loadings = solved[:, :, :1], solved[:, :, 1:]
        fit = -0.5 * (surprises**2).sum(axis=(1, 2)) - np.log(np.diagonal(factor, 0, 1, 2)).sum(axis=1)
        chances = _UNREST_CHANCES * np.exp(fit - fit.max())
        chances /= chances.sum()
        means = (surprises * loadings).sum(axis=1)
        variances = np.diagonal(covariance, 0, 1, 2)[:, seen:] - (loadings**2).sum(axis=1)
        mean = chances @ means
        # The mixture has long tails. Its 95% interval follows the mean standard deviation, not the mean variance.
        return self._usual(years) + mean, (chances @ np.sqrt(variances + (means - mean) ** 2)) ** 2

    def _departures(self) -> Floats:
        return self.values - self._usual(self.years)

    def _usual(self, years: Integers) -> Floats:
        usual: Floats = self.values[0] + self.slope.mean * (years - self.years[0]) + _AFTERMATH * self._remains(years)
        return usual

    def _remains(self, years: Integers) -> Floats:
        if self.aftermath is None:
            return np.zeros(len(years))
        return np.where(years >= self.aftermath, _FADING ** np.abs(years - self.aftermath), 0)

    def _covariance(self, years: Integers) -> Floats:
        since = years - self.years[0]
        covariance = 1 + self.slope.spread**2 * np.outer(since, since)
        covariance += _AFTERMATH**2 * np.outer(self._remains(years), self._remains(years))
        for year, size in self.breaks:
            covariance += size**2 * np.outer(years >= year, years >= year)
        wandering = _wandering(int(since.max()))[since[:, None], since]
        stacked: Floats = covariance + _UNREST[:, None, None] ** 2 * wandering
        return stacked

    def _only(self, rows: list[int], breaks: tuple[tuple[int, float], ...]) -> "Level":
        return Level(self.years[rows], self.values[rows], self.variances[rows], self.slope, breaks, self.aftermath)

    def without_shocks(self) -> "Level":
        """Leaves out each year that lies far above the forecast from the years before it.

        A year far below it, or a rise that does not pass, starts a new level.
        """
        covariance = self._covariance(self.years)[1] + np.diag(self.variances)
        if np.abs(np.linalg.solve(np.linalg.cholesky(covariance), self._departures())).max() < _SHOCK:
            return self
        kept, breaks, run = [0], self.breaks, 0
        for row in range(1, len(self.years)):
            mean, variance = self._only(kept, breaks).at(self.years[row : row + 1])
            gap = float(self.values[row] - mean[0])
            far = abs(gap) > _SHOCK * np.sqrt(variance[0] + self.variances[row])
            if far and gap > 0 and run < _LONGEST_SHOCK:
                run += 1
                continue
            if far or run:
                breaks += ((int(self.years[row]), abs(gap) if far else BREAK),)
            kept.append(row)
            run = 0
        return self._only(kept, breaks)


@cache
def _wandering(span: int) -> Floats:
    """The covariance of the passing slope's and the walk's sums, 0 to `span` years from the start."""
    steps = np.arange(span)
    yearly = _PASSING_SLOPE**2 * DAMPING ** np.abs(steps[:, None] - steps) + _WALK**2 * np.eye(span)
    return np.pad(yearly.cumsum(axis=0).cumsum(axis=1), (1, 0))

"""The usual shape of a place's year, which tells the nowcast where the newest periods are heading."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from mortality_assets.methods.completion import first_guesses
from mortality_assets.methods.completion.delay_model import Floats, Ints
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR

_ORDERS = np.arange(1, 9)
_SPREADS = 0.07 / _ORDERS**1.5
"""The first guess about each harmonic's size: the finer it is, the more years it takes to show."""
_YEARS, _FEWEST_DAYS = 9, 540
_NOISE, _OUTLIER, _ROUNDS = 0.03, 1.0, 4
"""Weeks stray from the usual shape in runs, so each one counts as if it strayed by more than it does."""
_LEVEL_STEP = 0.03


@dataclass(frozen=True)
class Season:
    """Yearly harmonics of log deaths per day."""

    weights: Floats

    def at(self, end: Ints, days: Ints) -> Floats:
        """The mean over each period."""
        return _harmonics(end, days) @ self.weights


FLAT = Season(np.zeros(2 * len(_ORDERS)))


def packaged(family: str | None, day: date) -> Season:
    """The family's usual season if it is dated before `day`: the first guess for a release without earlier years."""
    rows = first_guesses.rows_before("season", family, day)
    return Season(np.array([row[part] for part in ("cosine", "sine") for row in rows])) if rows else FLAT


def fit(end: Ints, days: Ints, deaths: Floats, guess: Season = FLAT, doubt: float = 1) -> Season:
    """Fits settled periods, with a level that bends each year. Epidemics count less. Too few periods give `guess`."""
    usable = np.isfinite(deaths)
    if days[usable].sum() < _FEWEST_DAYS:
        return guess
    usable &= np.cumsum((days * usable)[::-1])[::-1] <= _YEARS * DAYS_PER_YEAR
    end, days, deaths = end[usable], days[usable], deaths[usable]
    years = (end[-1] - end) / DAYS_PER_YEAR
    steps = np.clip(years[:, None] - np.arange(np.ceil(years.max())), 0, 1)
    design = np.column_stack([_harmonics(end, days), steps, np.ones(len(end))])
    spreads = np.concatenate([np.tile(doubt * _SPREADS, 2), np.full(steps.shape[1], _LEVEL_STEP), [100]])
    value = np.log((deaths + 0.5) / days) - guess.at(end, days)
    noise = np.sqrt(_NOISE**2 * 7 / days + 1 / (np.median(deaths / days) * days + 0.5))
    miss = value - np.median(value)
    for _ in range(_ROUNDS):
        weight = 1 / (noise**2 + (miss / _OUTLIER) ** 2)
        fitted = np.linalg.solve((design.T * weight) @ design + np.diag(spreads**-2), design.T @ (weight * value))
        miss = value - design @ fitted
    return Season(guess.weights + fitted[: len(guess.weights)])


def _harmonics(end: Ints, days: Ints) -> Floats:
    angle = 2 * np.pi * np.outer(end - (days - 1) / 2, _ORDERS) / DAYS_PER_YEAR
    damping = np.sinc(np.outer(days, _ORDERS) / DAYS_PER_YEAR)
    return np.column_stack([damping * np.cos(angle), damping * np.sin(angle)])

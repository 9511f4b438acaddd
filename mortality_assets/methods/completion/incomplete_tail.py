"""Tells from one release alone whether a series' newest periods are incomplete.

They are, if they fall short of the season and level of the earlier years by more than the series' past endings would
have. Only a shortfall counts, so a wave is left as it is, and so is the return to normal after one.
"""

from dataclasses import dataclass

import numpy as np

from mortality_assets.methods.completion.delay_model import Floats
from mortality_assets.methods.completion.nowcast_inputs import Counts
from mortality_assets.methods.completion.nowcast_season import Season
from mortality_assets.vocabulary.weeks import DAYS_PER_YEAR

FEWEST_PERIODS = 8

_FRESH_EVIDENCE, _OLD_EVIDENCE = 2.0, 4.0
"""How many standard deviations short the newest periods must be: in a series that reaches its file's date, and in one
that ended a year or more before it, which is less likely to be incomplete."""
_FADES = (2, 5, 8, 12, 18, 30, 50, 90)
"""The days, going back from the newest period, in which a shortfall may fade to a third."""
_DAYS_PER_EVIDENCE = 90
"""A long shortfall may be a real fall in deaths, so a fade of this length takes a standard deviation more."""
_YEARS, _SPREAD_YEARS = 6, 3
"""The years that give the level, and the fewer that give the spread, which a pandemic should not widen for long."""
_LEAST_SPREAD, _UNKNOWN_SEASON = 0.015, 0.12
"""A series that is too short to show its season may end in a summer, which can be a quarter under its winter."""
_DEEPEST, _VISIBLE = 0.9, 0.01


@dataclass(frozen=True)
class Tail:
    """The share of deaths that the newest period lacks, and the days in which that fades to a third."""

    depth: float
    fade: float

    def shortfall(self, days_back: Floats) -> Floats:
        """Minus the log of the share reported, in periods that end so long before the newest."""
        return -np.log1p(-np.minimum(self.depth * np.exp(-days_back / self.fade), _DEEPEST))


def find(today: Counts, season: Season) -> Tail | None:
    """The tail that explains most, or None if the series looks complete."""
    known = today.where(np.isfinite(today.deaths) & (today.end > today.end[-1] - _YEARS * DAYS_PER_YEAR))
    if len(known.end) < FEWEST_PERIODS:
        return None
    shape = known.days * np.exp(season.at(known.end, known.days))
    rate, length = known.deaths / shape, float(known.days[-1])
    age = min((today.as_of[-1] - today.end[-1]) / DAYS_PER_YEAR, 1)
    tails, evidence = [], -np.inf
    for fade in _FADES:
        weights = np.exp(-np.arange(0, 3 * fade, length) / fade)
        before, ends = rate[: -len(weights)], known.end[: -len(weights)]
        if len(before) < max(2 * len(weights), FEWEST_PERIODS - 1):
            break
        level = min(_typical(before[ends > ends[-1] - DAYS_PER_YEAR]), _typical(before))
        if not level:
            continue
        depths = np.convolve(1 - rate / level, weights / (weights @ weights), mode="valid")
        past, chance = depths[: -len(weights)], 1 / np.sqrt(level * shape[-1] * (weights @ weights))
        years_back = (known.end[-1] - ends[len(weights) - 1 :]) / DAYS_PER_YEAR
        usual_spread = _spread(past[years_back <= years_back[-1] + _SPREAD_YEARS])
        spread = max(usual_spread, chance, _LEAST_SPREAD if season.weights.any() else _UNKNOWN_SEASON)
        anniversaries = past[np.abs(years_back - years_back.round()) * DAYS_PER_YEAR <= length / 2]
        # Registers that close for a holiday fall short at the same time every year.
        usual = max(float(np.median(anniversaries)), 0) if len(anniversaries) > 1 else 0
        evidence = max(evidence, (depths[-1] - usual) / spread - fade / _DAYS_PER_EVIDENCE)
        if depths[-1] > max(_FRESH_EVIDENCE * spread, _VISIBLE):
            tails.append((depths[-1] ** 2 * (weights @ weights), Tail(depths[-1], fade)))
    if not tails or evidence <= _FRESH_EVIDENCE + (_OLD_EVIDENCE - _FRESH_EVIDENCE) * age**2:
        return None
    return max(tails, key=lambda tail: tail[0])[1]


def _typical(values: Floats) -> float:
    """The mean without the waves. A median would not do for counts near zero."""
    return float(np.minimum(values, np.quantile(values, 0.5) + 2 * _spread(values) or np.inf).mean())


def _spread(values: Floats) -> float:
    """A standard deviation that ignores outliers."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))

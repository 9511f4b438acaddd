"""COVID's final share of a place's deaths, which shows long before a period is complete."""

from dataclasses import dataclass, replace

import numpy as np

from mortality_assets.methods.completion import delay_model
from mortality_assets.methods.completion.delay_model import Fit, Floats, Reports
from mortality_assets.methods.completion.nowcast_inputs import TYPICAL_HIDDEN, Counts
from mortality_assets.settings.nowcast import NowcastSettings

PADDING = 2.0
"""COVID deaths added to each period, as if reported with the others, so that zero has a log."""

_PROMPT_NOISE, _WAITING_NOISE = 0.15, 1.5
"""How the share strays, beside completeness, where certificates are coded at once and where they wait."""
_WAITING, _LONGEST_WAIT = 0.7, 1.5
"""Where they wait, the log share is too low by this part of the shortfall, up to a shortfall of that."""
_WAITING_ODDS = 2.0
"""The log likelihood by which waiting must fit better, before it is believed."""
_LARGEST_HIDDEN = 15
_CHILD_ROUNDS = 1
_CHILD_NOISE, _CHILD_ROUGHNESS = 0.5, 0.6
"""How a child's share strays from its parent's: in its reports, and for good."""


@dataclass(frozen=True)
class Share:
    """The log of the final share in each period, with its covariance."""

    log: Floats
    error: Floats
    surprise: Floats
    """How far today's reported share is from it, in logs."""


def fit(seen: Counts, layout: Reports, size: Floats, parent: Share | None, settings: NowcastSettings) -> Share | None:
    """None where no COVID deaths are given. `seen` starts with today's periods, whose usual deaths are `size`.

    Through January 2021, COVID certificates waited to be coded, and the share in a week's first reports was a third
    of its final value. Today's counts show which case holds, by how sharply the share falls at their end.
    """
    week, today = layout.week, np.arange(len(layout.week)) < len(size)
    reported = np.minimum(seen.deaths / size[week], 1)
    covid = _with_hidden(seen, layout, reported)
    usable = np.isfinite(covid) & (seen.deaths > 0)
    if not covid[usable & today].sum():
        return None
    share = np.log(np.divide(covid + PADDING * reported, seen.deaths, out=np.ones(len(week)), where=usable))
    # The two periods before it speak for one that is barely reported.
    shown = np.pad(np.nan_to_num(covid[today]), (0, 2))
    count = np.max([shown[:-2], shown[1:-1], shown[2:]], axis=0)
    chance = (count + 1) / (count + PADDING) ** 2
    shortfall = np.asarray(layout.shortfall)
    unreported = np.maximum(np.expm1(shortfall), np.where(reported < 0.5, 1 / np.maximum(reported, 1e-3) - 1, 0))
    reports = replace(layout, value=share, sampling=unreported * chance[week])

    def fitted(which: Reports, noise: float, by: float = 1, rounds: int = delay_model.ROUNDS) -> Fit:
        spreads = delay_model.scaled(settings.covid_share, by)
        return delay_model.fit(which, np.diag(chance), spreads, 0, settings, noise=noise, stalls=False, rounds=rounds)

    if parent:
        departures = replace(reports, value=share - (parent.log + parent.surprise)[week])
        mean, error = fitted(departures.where(usable & today), _CHILD_NOISE, _CHILD_ROUGHNESS, _CHILD_ROUNDS).series()
        mean += parent.log
    else:
        best = fitted(reports.where(usable & today), _PROMPT_NOISE)
        waiting = replace(reports, value=share + _WAITING * np.minimum(shortfall, _LONGEST_WAIT))
        if fitted(waiting.where(usable & today), _WAITING_NOISE).evidence > best.evidence + _WAITING_ODDS:
            best = fitted(waiting.where(usable), _WAITING_NOISE)
        mean, error = best.series()
    return Share(mean, error, np.where(usable[today], share[today] - mean, 0))


def _with_hidden(seen: Counts, layout: Reports, reported: Floats) -> Floats:
    """A hidden count is small, unless its neighbours are large: then only one part of it is hidden."""
    periods = np.arange(len(layout.ages))
    shown = np.isfinite(seen.covid[periods])
    if not shown.any():
        return seen.covid
    nearby = np.interp(periods, periods[shown], seen.covid[periods][shown])[layout.week] * reported
    hidden = np.isnan(seen.covid) & np.isfinite(seen.visible_covid)
    return np.where(hidden & (nearby < _LARGEST_HIDDEN), TYPICAL_HIDDEN, seen.covid)

"""A place that has stopped reporting is some days behind: its counts are those of an earlier date."""

from dataclasses import replace

import numpy as np

from mortality_assets.methods.completion.delay_model import Floats
from mortality_assets.methods.completion.nowcast_inputs import Counts
from mortality_assets.methods.completion.nowcast_usual import Usual

_PERIODS = 26
_LOW, _EVIDENCE = 0.5, 3.0
"""A stall is looked for where the newest period has under this share of its due, and by this many standard errors."""
_DAYS_BEHIND = np.arange(120.0)
_SILENT_DELAY = 2
"""Up to this delay next to nothing is reported, so the count says nothing."""


def backdated(counts: Counts, usual: Usual) -> Counts:
    """Takes the days that each release is behind off its delays. The periods that it has not reached are unknown."""
    behind = np.zeros(len(counts.end))
    for day in np.unique(counts.as_of):
        release = counts.as_of == day
        behind[release] = _stall(counts.where(release), usual)[0]
    silent = (behind > 0) & (counts.delay - behind <= _SILENT_DELAY)
    return replace(counts, delay=counts.delay - behind, deaths=np.where(silent, np.nan, counts.deaths))


def with_withheld(parent: Counts, children: list[tuple[Counts, Usual]]) -> Counts:
    """A parent's release as it would be if no child had stalled, so that one child's stall misleads no other."""
    deaths = parent.deaths.copy()
    for child, usual in children:
        deaths += _stall(child.of_periods(parent), usual)[1]
    scale = np.divide(deaths, parent.deaths, out=np.ones(len(deaths)), where=parent.deaths > 0)
    return replace(parent, deaths=deaths, covid=parent.covid * scale)


def _stall(release: Counts, usual: Usual) -> tuple[float, Floats]:
    """The days by which one release is behind, and the deaths that each period lacks for it."""
    rows = np.argsort(-release.end)[:_PERIODS]
    rows, withheld = rows[np.isfinite(release.deaths[rows])], np.zeros(len(release.end))
    if len(rows) < 2:
        return 0, withheld
    deaths, delay = release.deaths[rows], release.delay[rows]
    shape = release.days[rows] * np.exp(usual.season.at(release.end[rows], release.days[rows]))
    on_time = shape * np.exp(-usual.curve.shortfall(delay))
    due = on_time[0] * np.median(deaths / on_time)
    if deaths[0] >= min(_LOW * due, due - _EVIDENCE * np.sqrt(due)):
        return 0, withheld
    # For each number of days, the level that fits best; square roots give every count the same noise.
    late = delay - _DAYS_BEHIND[:, None]
    roots = np.sqrt(shape * np.exp(-usual.curve.shortfall(late)) * (late > 0))
    levels = roots @ np.sqrt(deaths) / ((roots**2).sum(axis=1) + 1e-9)
    best = ((np.sqrt(deaths) - levels[:, None] * roots) ** 2).sum(axis=1).argmin()
    withheld[rows] = levels[best] ** 2 * (on_time - roots[best] ** 2)
    return _DAYS_BEHIND[best], withheld

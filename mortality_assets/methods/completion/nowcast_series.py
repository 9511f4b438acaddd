"""One place's final deaths in its newest periods, and how their errors move together.

Deaths without COVID follow the place's usual season, at a level that moves slowly. Waves come with COVID, whose share
of the reports is estimated first. A fall in reports with no fall in the share is thus read as a backlog, and a rise
of both as a wave. A child starts from its parent's course, and from how slow the parent turned out in each release.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortality_assets.methods.completion import delay_model, nowcast_covid, nowcast_stalls
from mortality_assets.methods.completion.delay_model import Floats, Ints, Reports
from mortality_assets.methods.completion.nowcast_covid import Share
from mortality_assets.methods.completion.nowcast_inputs import Counts
from mortality_assets.methods.completion.nowcast_usual import FIRST_DELAY, Usual
from mortality_assets.settings.nowcast import NowcastSettings
from mortality_assets.vocabulary.periods import DAYS_PER_WEEK

_PERIODS = 54
"""How many of today's periods the model reads."""
_EVERY_LAG, _THINNING = 9, 5
"""Past this lag, earlier releases give only every fifth week: neighbours say the same, and the fit stays quick."""
_CHILD_RELEASES, _DAYS_APART = 4, 3
"""A child gains nothing from more releases than this, since it borrows what its parent learnt from them."""
_PADDING = 20.0
"""Deaths added to each period, as if reported at the usual speed, so that the logs of small counts behave."""
_SPILL = 0.2
"""The spread of the rise in other deaths that comes with a wave, as a share of the wave."""
_AMPLITUDE = 0.3
"""The spread of this year's season around the usual one, as a share of it."""
_WINTER = 6.0
"""The log of how much rougher a series is in its high season, for each unit of the season's log."""
_RECODED = 0.01
"""Certificates are amended for months, which moves all periods' COVID deaths by about this share."""
_HIGHEST_SHARE = 0.7
_CHILD_ROUNDS = 3
_CHILD_ROUGHNESS = 0.4
"""How far a child's series strays from its parent's, as a share of the settings' spreads."""
_FOLLOWS, _MOST_FOLLOWED = 0.8, 1.5
"""The part of its parent's delay that a child shares, and how much more of it at most where the child is slower."""


@dataclass(frozen=True)
class Estimate:
    """Final deaths in each period, and the covariance of their errors in deaths squared."""

    deaths: Floats
    covariance: Floats


@dataclass(frozen=True)
class Nowcast:
    """A place's newest `periods`, newest first. The fields after `covid` are what its children borrow."""

    periods: Counts
    all: Estimate
    covid: Estimate | None
    share: Share | None
    course: Floats
    """For each period, the log of deaths without COVID, over the season."""
    error: Floats
    seen: Counts
    shortfall: Floats
    surprise: Floats
    """For each count that was `seen`, how much more was reported than the usual curve gives, in logs."""


def newest_periods(today: Counts) -> Counts:
    """The periods that the model reads, newest first."""
    return today.where(np.arange(len(today.end))[::-1][:_PERIODS])


def fit(periods: Counts, earlier: Counts, usual: Usual, parent: Nowcast | None, settings: NowcastSettings) -> Nowcast:
    """Fits a place's `periods`, which are those of its `parent` if it has one."""
    releases = min(settings.releases, _CHILD_RELEASES) if parent else settings.releases
    seen = nowcast_stalls.backdated(periods.followed_by(_worth_reading(earlier, periods, releases - 1)), usual)
    today, week = slice(len(periods.end)), np.searchsorted(-periods.end, -seen.end)
    shortfall, season = usual.curve.shortfall(seen.delay), usual.season.at(periods.end, periods.days)
    completed, lag = seen.deaths * np.exp(shortfall), (seen.as_of - seen.end - FIRST_DELAY) / DAYS_PER_WEEK
    layout = Reports(lag[today], week, lag, np.zeros(len(lag)), np.zeros(len(lag)), shortfall, seen.foreign)
    shape = periods.days * np.exp(season + (parent.course if parent else 0))
    size = (
        shape
        * (np.nansum(seen.deaths[today]) + 0.5)
        / (shape * np.exp(-shortfall[today]))[seen.deaths[today] >= 0].sum()
    )

    share = nowcast_covid.fit(seen, layout, size, parent.share if parent else None, settings)
    guide = share if settings.use_covid else None
    level = np.minimum(np.exp(guide.log), _HIGHEST_SHARE) if guide else np.zeros(len(size))
    wave, slope = -np.log1p(-level), level / (1 - level)
    expected = np.log(size * np.exp(wave - wave.mean()) + _PADDING)
    padded, chance = np.log(completed + _PADDING), size / (size + _PADDING) ** 2
    slowed, inherited = _from_parent(parent, seen, shortfall) if parent else (0, 0)
    reports = replace(layout, value=padded - expected[week] - slowed, sampling=np.expm1(shortfall) * chance[week])
    reports = replace(reports, unsteadiness=_hops(seen, week))
    # A period with no report yet, where many were due, is late: it is not a period without deaths.
    usable = (seen.deaths > 0) | ((seen.deaths == 0) & (size[week] * np.exp(-shortfall) < _PADDING))
    roughness = _CHILD_ROUGHNESS if parent else 1
    known = (
        np.diag(chance) + _SPILL**2 * np.outer(wave, wave) + (_AMPLITUDE * roughness) ** 2 * np.outer(season, season)
    )
    total = delay_model.fit(
        reports.where(usable),
        known + np.outer(slope, slope) * guide.error if guide else known,
        delay_model.scaled(settings.other_deaths if guide else settings.all_deaths, roughness),
        0,
        settings,
        noise=usual.doubt,
        rounds=_CHILD_ROUNDS if parent else delay_model.ROUNDS,
        unrest=np.exp(_WINTER * np.maximum(season, 0)),
    )
    rest, error = total.series()
    final = np.exp(expected + rest)
    deaths = Estimate(np.maximum(final - _PADDING, 0), np.outer(final, final) * (error + inherited))
    covid = None
    if share:
        # Log COVID deaths are the share plus log all deaths, whose errors are linked through the wave.
        linked = share.error * slope
        mean, spread = total.given_reports(
            share.log + expected + total.centre, share.error + linked + linked.T + total.prior, linked + total.prior
        )
        count = np.exp(mean) * deaths.deaths / final
        spread += _RECODED**2
        covid = Estimate(np.maximum(count - nowcast_covid.PADDING, 0), np.outer(count, count) * (spread + inherited))
    course = np.log((deaths.deaths + 0.5) / periods.days) - wave - season
    surprise = np.where(usable, padded - np.log(final)[week], 0)
    return Nowcast(periods, deaths, covid, share, course, error + inherited, seen, shortfall, surprise)


def _worth_reading(earlier: Counts, periods: Counts, releases: int) -> Counts:
    """The newest releases' counts of today's periods. Of two releases that are days apart, the later counts."""
    earlier = earlier.where(np.isin(earlier.end, periods.end))
    dates = np.unique(earlier.as_of)
    dates = dates[np.diff(dates, append=periods.as_of[0]) >= _DAYS_APART][::-1][:releases]
    fresh = (earlier.as_of - earlier.end) // DAYS_PER_WEEK <= _EVERY_LAG
    kept = (earlier.end // DAYS_PER_WEEK % _THINNING == 0) | (earlier.days > DAYS_PER_WEEK)
    return earlier.where(np.isin(earlier.as_of, dates) & (fresh | kept))


def _hops(seen: Counts, week: Ints) -> float:
    """The variance of counts that hop up and down between releases, as Vermont's do by a sixth.

    It shows in single periods that have fallen since an earlier release. Where a run of them has, that is a revision.
    """
    falls = np.log((seen.deaths + _PADDING) / (seen.deaths[week] + _PADDING))
    falls = np.maximum(falls[(seen.as_of < seen.as_of[0]) & ~seen.foreign & np.isfinite(falls)], 0)
    alone = np.maximum(falls[1:-1] - np.maximum(falls[:-2], falls[2:]), 0)
    return float(np.mean(alone**2)) if len(alone) else 0.0


def _from_parent(parent: Nowcast, seen: Counts, shortfall: Floats) -> tuple[Floats, Floats]:
    """What the parent's surprises add to each of a child's counts, and the covariance of the error that it inherits."""
    rows = {key: row for row, key in enumerate(zip(parent.seen.end, parent.seen.as_of, strict=True))}
    match = np.array([rows.get(key, -1) for key in zip(seen.end, seen.as_of, strict=True)])
    follows = _FOLLOWS * (match >= 0) * np.minimum(np.sqrt(shortfall / parent.shortfall[match]), _MOST_FOLLOWED)
    exposed = np.minimum(np.expm1(-shortfall) / np.expm1(-parent.shortfall[match]), _MOST_FOLLOWED)[
        : len(parent.course)
    ]
    return follows * parent.surprise[match], np.outer(exposed, exposed) * parent.error

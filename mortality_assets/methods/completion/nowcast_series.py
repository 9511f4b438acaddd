"""One place's final deaths in its newest periods, and how their errors move together.

Deaths without COVID follow the place's usual season, at a level that moves slowly. Waves come with COVID, whose share
of the reports shows long before a period is complete, so that share is estimated first. A fall in reports with no
fall in the share is thus read as a backlog, and a rise of both as a wave. A place with a parent starts from the
parent's course, and from how slow the parent's reporting turned out to be in each release.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortality_assets.methods.completion import delay_model
from mortality_assets.methods.completion.curves import Curve
from mortality_assets.methods.completion.delay_model import Flags, Floats, Ints, Reports
from mortality_assets.methods.completion.nowcast_inputs import Counts, Place
from mortality_assets.methods.completion.nowcast_season import Season
from mortality_assets.settings.nowcast import NowcastSettings

PERIODS = 54
"""How many of today's periods the model reads."""

_EVERY_LAG, _THINNING = 9, 5
"""Past this lag, earlier releases give only every fifth period: neighbours say the same, and the fit stays quick."""
_CHILD_RELEASES = 6
_PADDING, _COVID_PADDING = 20.0, 2.0
"""Deaths added to each period, as if reported at the usual speed, so that the logs of small counts behave."""
_SHARE_NOISE = 1.5
"""COVID's share has moved more than completeness has, when certificates waited to be coded."""
_SPILL = 0.2
"""The spread of the rise in other deaths that comes with a wave, as a share of the wave."""
_HIGHEST_SHARE = 0.7
_WINTER = 6.0
"""How much rougher the series is in its high season: the log of that factor, for each unit of the season's log."""
_CHILD_NOISE, _CHILD_ROUGHNESS = 1.0, 0.6
_FOLLOWS = 0.8
_LARGEST_HIDDEN, _TYPICAL_HIDDEN = 15, 4.0


@dataclass(frozen=True)
class Estimate:
    """Final deaths in each period, newest first, and the covariance of their errors in deaths squared."""

    deaths: Floats
    covariance: Floats


@dataclass(frozen=True)
class Course:
    """What a place's children borrow from its fit. The first three are by period, and the others by report."""

    other: Floats
    """The log of deaths without COVID, over the season."""
    share: Floats
    error: Floats
    seen: Counts
    shortfall: Floats
    surprise: Floats
    """How much more was reported, in logs, than the usual curve gives."""
    share_surprise: Floats


@dataclass(frozen=True)
class Nowcast:
    """A place's newest periods, newest first."""

    periods: Counts
    all: Estimate
    covid: Estimate | None
    course: Course


def fit(
    place: Place, curve: Curve, season: Season, parent: Nowcast | None, settings: NowcastSettings, doubt: float = 1
) -> Nowcast:
    """Fits a place. `parent` has the same periods, and `doubt` scales the first guesses about reporting."""
    periods = place.today.where(np.arange(len(place.today.end))[::-1][:PERIODS])
    releases = min(settings.releases, _CHILD_RELEASES) if parent else settings.releases
    seen = periods.followed_by(_earlier(place.earlier, periods, releases - 1))
    week = np.searchsorted(-periods.end, -seen.end)
    shortfall = curve.shortfall(seen.delay)
    complete = np.exp(-shortfall)
    lag = (seen.as_of - seen.end - 4) / 7
    usual = np.log(periods.days) + season.at(periods.end, periods.days)
    borrowed = _borrow(parent, seen, shortfall, len(periods.end))
    size = np.exp(usual + borrowed.other)
    size *= max(np.nanmean((periods.deaths / complete[: len(size)] / size)[len(size) // 4 :]), 1e-9)
    blank = Reports(lag[: len(size)], week, lag, 0 * lag, 0 * lag, shortfall, seen.foreign)
    roughness = _CHILD_ROUGHNESS if parent else 1.0
    noise = doubt * (_CHILD_NOISE if parent else 1.0)

    share, share_error, share_surprise = _covid_share(seen, blank, size, borrowed, settings, roughness)
    guided = settings.use_covid and np.isfinite(share).all()
    level = np.minimum(np.exp(share), _HIGHEST_SHARE) if guided else np.zeros(len(size))
    wave, slope = -np.log1p(-level), level / (1 - level)
    expected = np.log(size + _PADDING) + (wave - wave.mean()) * size / (size + _PADDING)
    padded = np.log(seen.deaths / complete + _PADDING)
    chance = size / (size + _PADDING) ** 2
    # A period with no report yet, where many were due, is late: it is not a period without deaths.
    usable = (seen.deaths > 0) | ((seen.deaths == 0) & (size[week] * complete < _PADDING))
    reports = replace(
        blank, value=padded - expected[week] - borrowed.surprise, sampling=np.expm1(shortfall) * chance[week]
    )
    calm = settings.other_deaths if guided or np.any(season.weights) else settings.all_deaths
    total = delay_model.fit(
        _where(reports, usable),
        np.diag(chance) + np.outer(slope, slope) * share_error + _SPILL**2 * np.outer(wave, wave),
        _scaled(calm, roughness),
        PERIODS,
        settings,
        noise=noise,
        unrest=np.exp(_WINTER * season.at(periods.end, periods.days)),
    )
    rest, error = total.series()
    error = error + borrowed.error
    final = np.exp(expected + rest)
    deaths = Estimate(np.maximum(final - _PADDING, 0), np.outer(final, final) * error)
    covid = None
    if np.isfinite(share).all():
        # Log COVID deaths are the share plus log all deaths, whose errors are linked through the wave.
        linked = share_error * slope
        mean, spread = total.given_reports(
            share + expected + total.centre, share_error + linked + linked.T + total.prior, linked + total.prior
        )
        count = np.exp(mean) * deaths.deaths / final
        covid = Estimate(np.maximum(count - _COVID_PADDING, 0), np.outer(count, count) * (spread + borrowed.error))
    other = np.log(deaths.deaths + 0.5) - wave - usual
    surprise = np.where(usable, padded - np.log(final)[week], 0)
    return Nowcast(periods, deaths, covid, Course(other, share, error, seen, shortfall, surprise, share_surprise))


def _earlier(earlier: Counts, periods: Counts, releases: int) -> Counts:
    """The newest releases' counts of today's periods. Of two releases within three days, the later counts."""
    earlier = earlier.where(np.isin(earlier.end, periods.end))
    dates = np.unique(earlier.as_of)
    dates = dates[np.diff(dates, append=periods.as_of[0]) >= 3][::-1][:releases]
    fresh = earlier.as_of - earlier.end < 7 * (_EVERY_LAG + 1)
    return earlier.where(
        np.isin(earlier.as_of, dates) & (fresh | (earlier.end // 7 % _THINNING == 0) | (earlier.days > 7))
    )


def _borrow(parent: Nowcast | None, seen: Counts, shortfall: Floats, periods: int) -> Course:
    """The parent's course as it bears on a child's reports: nothing, for a place without a parent."""
    if parent is None:
        flat, none = np.zeros(periods), np.zeros(len(shortfall))
        return Course(flat, flat, np.zeros((periods, periods)), seen, shortfall, none, none)
    course = parent.course
    rows = {key: row for row, key in enumerate(zip(course.seen.end, course.seen.as_of, strict=True))}
    match = np.array([rows.get(key, -1) for key in zip(seen.end, seen.as_of, strict=True)])
    follows = (match >= 0) * np.minimum(np.sqrt(shortfall / course.shortfall[match]), 1.5)
    exposed = np.minimum(np.expm1(-shortfall) / np.expm1(-course.shortfall[match]), 1.5)[:periods]
    return replace(
        course,
        share=np.nan_to_num(course.share, neginf=0),
        error=np.outer(exposed, exposed) * course.error,
        surprise=_FOLLOWS * follows * course.surprise[match],
        share_surprise=(match >= 0) * course.share_surprise[match],
    )


def _covid_share(
    seen: Counts, blank: Reports, size: Floats, borrowed: Course, settings: NowcastSettings, roughness: float
) -> tuple[Floats, Floats, Floats]:
    """The log of COVID's final share, its covariance, and how far each report's share was from it."""
    week, periods = blank.week, len(size)
    given = np.isfinite(seen.visible_covid)
    if not given[:periods].any() or not seen.visible_covid[given].sum():
        return np.full(periods, -np.inf), np.zeros((periods, periods)), np.zeros(len(week))
    reported = np.minimum(seen.deaths / size[week], 1)
    # A count that is hidden as a whole is small, unless its neighbours show that only a part of it is.
    shown = np.isfinite(seen.covid[:periods])
    nearby = (
        np.interp(np.arange(periods), np.flatnonzero(shown), seen.covid[:periods][shown]) if shown.any() else size * 0
    )
    covid = np.where(
        np.isnan(seen.covid) & given & (nearby[week] * reported < _LARGEST_HIDDEN), _TYPICAL_HIDDEN, seen.covid
    )
    usable = np.isfinite(covid) & (seen.deaths > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.log((covid + _COVID_PADDING * reported) / seen.deaths)
    most = np.zeros(periods)
    np.maximum.at(most, week[usable], covid[usable])
    # The periods before it speak for one that is barely reported.
    count = np.max([np.concatenate([most[shift:], most[-1:].repeat(shift)])[:periods] for shift in range(3)], axis=0)
    chance = (count + 1) / (count + _COVID_PADDING) ** 2
    sampling = np.maximum(1 / np.maximum(reported, 1e-3) - 1, 0)
    assert blank.shortfall is not None
    sampling = np.maximum(np.expm1(blank.shortfall), sampling * (reported < 0.5)) * chance[week]
    reports = replace(blank, value=share - borrowed.share[week] - borrowed.share_surprise, sampling=sampling)
    mean, error = delay_model.fit(
        _where(reports, usable),
        np.diag(chance),
        _scaled(settings.covid_share, roughness),
        PERIODS,
        settings,
        noise=_SHARE_NOISE,
        stalls=False,
    ).series()
    mean += borrowed.share
    return mean, error, np.where(usable, share - mean[week], 0)


def _scaled(spreads: tuple[float, float, float], by: float) -> tuple[float, float, float]:
    return spreads[0] * by, spreads[1] * by, spreads[2] * by


def _where(reports: Reports, rows: Flags | Ints) -> Reports:
    by_report = ("week", "lag", "value", "sampling", "shortfall", "foreign")
    return replace(reports, **{name: getattr(reports, name)[rows] for name in by_report})

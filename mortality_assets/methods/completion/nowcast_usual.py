"""What is usual for a place before today's reports are weighed: its season, and its speed of reporting."""

from dataclasses import dataclass, replace

import numpy as np

from mortality_assets.methods.completion import curve_fitting, incomplete_tail, nowcast_season
from mortality_assets.methods.completion.curve_fitting import Growth
from mortality_assets.methods.completion.curves import KNOTS, Curve
from mortality_assets.methods.completion.delay_model import Floats
from mortality_assets.methods.completion.nowcast_inputs import Counts, Place
from mortality_assets.methods.completion.nowcast_season import Season

FIRST_DELAY = 4
"""The days of delay that the model counts as lag 0."""

_OPEN_DAYS = 259
"""With a packaged curve, lags 0 to 36 are open."""
_NOTABLE, _VISIBLE = 0.002, 0.01
"""A period is open while this share of it is lacking: by earlier releases, or by its own tail alone."""
_NOTHING = 1e-6
_BORROWED_DOUBT, _LEARNT_DOUBT, _TAIL_DOUBT = 2.0, 0.6, 3.0
"""The doubt about a parent's curve, about one from the place's own releases, and about one from its tail alone."""
_UNSETTLED_DAYS, _SETTLED_DAYS = 120, 300
_CHILD_SEASON = 0.25
"""How far a child's season may stray from its parent's, as a share of the first guess about a whole season."""


@dataclass(frozen=True)
class Packaged:
    """The package's first guesses that are dated before a release."""

    curves: dict[str | None, Curve]
    season: Season


@dataclass(frozen=True)
class Usual:
    """A place's season and curve."""

    season: Season
    curve: Curve
    doubt: float
    """Scales the settings' first guesses of how far reporting strays from the curve."""
    first_open: int
    """The end of the oldest period that is not settled."""


def find(place: Place, packaged: Packaged, parent: Usual | None) -> tuple[Place, Usual] | None:
    """The curve is the packaged one, or else that of earlier releases, or else what today's tail shows.

    None means that the place is complete. In the last case the place comes back dated just after its newest period,
    since a file's date does not tell when each of its series was collected.
    """
    today, season = place.today, _season(place, packaged.season, parent)
    if packaged.curves:
        curve = packaged.curves.get(place.id, packaged.curves[None])
        doubt = 1 if place.id in packaged.curves else _BORROWED_DOUBT
        return place, Usual(season, curve, doubt, today.as_of[0] - _OPEN_DAYS + 1)
    pairs = _growth(place)
    if _shows_delay(pairs, today):
        curve = curve_fitting.fit(pairs, curve_fitting.VAGUE, curve_fitting.VAGUE_SPREAD)
        # Growth does not show what is still lacking after the last knot, so that counts as nothing.
        curve = Curve(np.log(np.exp(curve.logs) - np.exp(curve.logs[-1]) + _NOTHING))
        lacking = (curve.shortfall(today.delay) > _NOTABLE) & (today.delay <= KNOTS[-1])
        if lacking.any():
            return place, Usual(season, curve, _LEARNT_DOUBT, today.end[lacking][0])
    if (tail := incomplete_tail.find(today, season)) is None:
        return None
    back = (today.end[-1] - today.end).astype(np.float64)
    redated = replace(today, as_of=np.full(len(back), today.end[-1] + FIRST_DELAY), delay=back + FIRST_DELAY)
    curve = Curve(np.log(np.maximum(tail.shortfall(KNOTS - float(FIRST_DELAY)), _NOTHING)))
    usual = Usual(season, curve, _TAIL_DOUBT, today.end[tail.shortfall(back) > _VISIBLE][0])
    return replace(place, today=redated, earlier=place.earlier.where(place.earlier.end < -np.inf)), usual


def _season(place: Place, guess: Season, parent: Usual | None) -> Season:
    """The season of deaths without COVID, from imported history and the place's own settled periods."""
    settled = place.today.where(place.today.end <= place.today.end[-1] - _UNSETTLED_DAYS)
    own = (settled.end, settled.days, np.maximum(settled.deaths - np.nan_to_num(settled.covid), 0))
    end, days = np.concatenate([place.history[0], own[0]]), np.concatenate([place.history[1], own[1]])
    deaths = np.concatenate([place.history[2], own[2]])
    if parent:
        return nowcast_season.fit(end, days, deaths, parent.season, _CHILD_SEASON)
    return nowcast_season.fit(end, days, deaths, guess)


def _growth(place: Place) -> Growth:
    """Each earlier count beside today's. A revision that moves a release's settled periods too is no growth."""
    later = place.today.of_periods(place.earlier)
    paired = np.isfinite(later.deaths + place.earlier.deaths) & (place.earlier.as_of < place.today.as_of[0])
    before, after = place.earlier.where(paired), later.where(paired)
    age = (place.today.as_of[0] - before.as_of).astype(np.float64)
    delay = place.today.delay[np.searchsorted(place.today.end, before.end)]
    return Growth(before.deaths * _revision(before, after), before.delay, after.deaths, delay, age)


def _shows_delay(pairs: Growth, today: Counts) -> bool:
    """Whether earlier counts that were about as new as today's newest have grown since."""
    as_new = pairs.earlier_delay <= today.delay[-1] + 2 * today.days[-1]
    return bool(pairs.later[as_new].sum() > pairs.earlier[as_new].sum() * (1 + _NOTABLE))


def _revision(before: Counts, after: Counts) -> Floats:
    release = np.unique(before.as_of, return_inverse=True)[1]
    then, now = (np.bincount(release, counts.deaths * (before.delay > _SETTLED_DAYS)) for counts in (before, after))
    return ((now + 1) / (then + 1))[release]

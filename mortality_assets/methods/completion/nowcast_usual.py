"""What is usual for a place before today's reports are weighed: its season, and its speed of reporting."""

from dataclasses import dataclass, replace

import numpy as np

from mortality_assets.methods.completion import curve_fitting, incomplete_tail, nowcast_season
from mortality_assets.methods.completion.curve_fitting import Growth
from mortality_assets.methods.completion.curves import KNOTS, Curve
from mortality_assets.methods.completion.nowcast_inputs import Counts, Place
from mortality_assets.methods.completion.nowcast_season import FLAT, Season

FIRST_DELAY = 4
"""The days of delay that the model counts as lag 0."""

_OPEN_DAYS = 259
"""With a packaged curve, lags 0 to 36 are open."""
_NOTABLE, _VISIBLE = 0.002, 0.01
"""A period is open while this share of it is lacking: by earlier releases, or by its own tail alone."""
_BORROWED_DOUBT, _LEARNT_DOUBT, _TAIL_DOUBT = 2.0, 1.0, 3.0
_UNSETTLED_DAYS, _SETTLED_DAYS = 120, 300
_CHILD_SEASON = 0.25
"""How far a child's season may stray from its parent's, as a share of the first guess about a whole season."""


@dataclass(frozen=True)
class Usual:
    """A place's season and curve."""

    season: Season
    curve: Curve
    doubt: float
    """Scales the settings' first guesses of how far reporting strays from the curve."""
    first_open: int
    """The end of the oldest period that is not settled."""


def find(place: Place, packaged: dict[str | None, Curve], parent: Usual | None) -> tuple[Place, Usual] | None:
    """The curve is the packaged one, or else that of earlier releases, or else what today's tail shows.

    None means that the place is complete. In the last case the place comes back dated just after its newest period,
    since a file's date does not tell when each of its series was collected.
    """
    today, season = place.today, _season(place, parent.season if parent else None)
    if packaged:
        curve, doubt = (packaged[place.id], 1.0) if place.id in packaged else (packaged[None], _BORROWED_DOUBT)
        return place, Usual(season, curve, doubt, today.as_of[0] - _OPEN_DAYS + 1)
    pairs = _growth(place)
    if len(pairs.age) and pairs.earlier_delay.min() <= today.delay[-1] + today.days[-1]:
        curve = curve_fitting.fit(pairs, curve_fitting.VAGUE, curve_fitting.VAGUE_SPREAD)
        lacking = (curve.shortfall(today.delay) > _NOTABLE) & (today.delay <= KNOTS[-1])
        if lacking.any():
            return place, Usual(season, curve, _LEARNT_DOUBT, today.end[lacking][0])
    if (tail := incomplete_tail.find(today, season)) is None:
        return None
    back = (today.end[-1] - today.end).astype(np.float64)
    redated = replace(today, as_of=np.full(len(back), today.end[-1] + FIRST_DELAY), delay=back + FIRST_DELAY)
    curve = Curve(np.log(np.maximum(tail.shortfall(KNOTS - float(FIRST_DELAY)), 1e-6)))
    usual = Usual(season, curve, _TAIL_DOUBT, today.end[tail.shortfall(back) > _VISIBLE][0])
    return replace(place, today=redated, earlier=place.earlier.where(place.earlier.end < -np.inf)), usual


def _season(place: Place, parent: Season | None) -> Season:
    """The season of deaths without COVID, from imported history and the place's own settled periods."""
    settled = place.today.where(place.today.end <= place.today.end[-1] - _UNSETTLED_DAYS)
    own = (settled.end, settled.days, np.maximum(settled.deaths - np.nan_to_num(settled.covid), 0))
    end, days, deaths = (np.concatenate(pair) for pair in zip(place.history, own, strict=True))
    return nowcast_season.fit(end, days, deaths, parent or FLAT, _CHILD_SEASON if parent else 1)


def _growth(place: Place) -> Growth:
    """Each earlier count beside today's. A revision of a whole release, which moves settled periods too, is no growth."""
    later = place.today.of_periods(place.earlier)
    paired = np.isfinite(later.deaths + place.earlier.deaths) & (place.earlier.as_of < place.today.as_of[0])
    before, after = place.earlier.where(paired), later.where(paired)
    age = (place.today.as_of[0] - before.as_of).astype(np.float64)
    delay = place.today.delay[np.searchsorted(place.today.end, before.end)]
    return Growth(before.deaths * _revision(before, after), before.delay, after.deaths, delay, age)


def _revision(before: Counts, after: Counts) -> np.ndarray:
    release = np.unique(before.as_of, return_inverse=True)[1]
    then, now = (np.bincount(release, counts.deaths * (before.delay > _SETTLED_DAYS)) for counts in (before, after))
    return ((now + 1) / (then + 1))[release]
